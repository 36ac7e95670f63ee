"""What the oscillator basis of all the bodies misses of a single pair, as the mesh shows it.

A short force that all but binds a pair acts far more strongly than second order says, but only once the basis
resolves it. Until then the energies look converged. Tried on the pair alone, the basis shows what is to come.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from obe_cli.errors import DeckError
from obe_cli.methods.interface import average
from obe_cli.methods.oscillator.bases.interface import Lengths
from obe_cli.methods.oscillator.expansion import Expansion
from obe_cli.methods.oscillator.solution import ROUGH, Solution, solve_at, spectrum_at
from obe_cli.numerics.profile import Power
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.radial_force import RadialForce, radii_between
from obe_cli.physics.terms.central import distance
from obe_cli.physics.terms.pair import LocalForces, element, summed, waves_of
from obe_cli.problem import Array, Pair

APART = 2.5  # a basis whose lengths are this many times a level's best ones may miss that level
LEAST_HELD = 0.5  # with a smaller squared overlap, the basis misses a pair's level
ACCURACY = 1e-7  # of the scale of energy: how well a relativistic pair is solved, which is slow


class CompactPair(NamedTuple):
    pair: Pair
    length: float  # the oscillator length that suits its lowest level


class _PairLevel(NamedTuple):
    """The lowest level of a pair on its own."""

    H: Hamiltonian
    length: float  # of the oscillator function that has its size
    r: Array
    density: Array  # at those radii


def pair_length(expansion: Expansion, pair: Pair, lengths: Lengths) -> float:
    """The oscillator length that the basis has along one pair."""
    on_x = lengths.b is None or pair == next(iter(expansion.family.pairs))
    return lengths.a if on_x else math.hypot(lengths.a / 2, lengths.b or 0.0)


def radial_equations(H: Hamiltonian) -> list[RadialForce]:
    """The forces of the pairs among three or more bodies; for a pair with separable ones, in each wave."""
    if H.bodies == 2:
        return []
    found: dict[object, RadialForce] = {}
    for force in H.pair_forces:
        pair = cast(Pair, force.members)
        if not (separable := [each for each in H.separable if each.members == pair]):
            found[force] = force
            continue
        for wave in waves_of(H.channels(pair, max(each.l for each in separable) + 1)):
            parts = element(cast(LocalForces, H.on(pair)), wave, wave)
            if (key := (pair, wave.l, parts, *(each.strength(wave) for each in separable))) not in found:
                alone = tuple(each.alone(wave) for each in separable)
                found[key] = replace(force, profile=summed(parts), l=wave.l, separable=alone)
    return list(found.values())


def held_pair(H: Hamiltonian, force: RadialForce, size: float) -> Hamiltonian:
    """A pair under one of its forces, with a spring that holds it to about this size.

    The spring stands for the other particles.
    """
    spring = Power(H.T.energy(force.members, 1 / size) / size**2, 2)
    return H.pair_alone(force.members, force.profile + spring, force.l, force.separable)


def unresolved_gain(expansion: Expansion, found: Solution, size: float) -> float:
    """The energy that a level of this size may yet gain where two of its particles meet."""
    from obe_cli.methods.mesh.pairs import pair_level

    H = expansion.H
    gains = dict.fromkeys(expansion.family.pairs, 0.0)
    for force in radial_equations(H):
        pair = cast(Pair, force.members)
        a = pair_length(expansion, pair, found.lengths)
        if a > APART * H.scales.shortest and force.l <= found.qmax:
            two = held_pair(H, force, size)
            exact = pair_level(two, accuracy=_accuracy(two)).energy
            in_basis = float(spectrum_at(expansion.of(two), found.qmax, Lengths(a))[0])
            gains[pair] = max(gains[pair], in_basis - exact)
    return sum(count * gains[pair] for pair, count in expansion.family.pairs.items())


class CompactPairs:
    """The lowest level of each pair on its own, which a much wider basis cannot hold."""

    def __init__(self, expansion: Expansion) -> None:
        self._expansion = expansion
        self._known: dict[RadialForce, _PairLevel | None] = {}

    @cached_property
    def _forces(self) -> list[RadialForce]:
        return radial_equations(self._expansion.H)

    def missed(self, found: Solution) -> Iterator[CompactPair]:
        expansion, H = self._expansion, self._expansion.H
        for force in self._forces:
            pair = cast(Pair, force.members)
            a = pair_length(expansion, pair, found.lengths)
            if a < APART * H.scales.shortest or force.l > found.qmax or not (level := self._level(force)):
                continue
            if a <= APART * level.length:
                continue
            alone = expansion.of(level.H)
            vector = solve_at(alone, found.qmax, Lengths(a), [ROUGH]).vectors[0]
            wide = alone.basis(found.qmax).state(vector, Lengths(a)).pair_density((0, 1), level.r)
            overlap = np.trapezoid(np.sqrt(wide * level.density), level.r)  # since neither has nodes
            if overlap**2 < LEAST_HELD:
                shorter = np.geomspace(level.length / 8, level.length, 10).tolist()
                best = min(shorter, key=lambda a: spectrum_at(alone, found.qmax, Lengths(a))[0])
                yield CompactPair(pair, best)

    def _level(self, force: RadialForce) -> _PairLevel | None:
        if force not in self._known:
            self._known[force] = _bound_level(self._expansion.H, force)
        return self._known[force]


def _bound_level(H: Hamiltonian, force: RadialForce) -> _PairLevel | None:
    """That of a pair under one of its forces; None if the force does not bind it."""
    from obe_cli.methods.mesh.pairs import pair_level

    two = H.pair_alone(force.members, force.profile, force.l, force.separable)
    with suppress(DeckError):  # alone, it may have no lowest level
        if force.tail > -math.inf and (level := pair_level(two, accuracy=_accuracy(two))).bound:
            length = math.sqrt(average(level.ket, (distance((0, 1), 2),)) / (force.l + 1.5))
            r = radii_between(length / 100, 30 * length)
            return _PairLevel(two, length, r, level.ket.wavefunction().pair_density((0, 1), r))
    return None


def _accuracy(H: Hamiltonian) -> float | None:
    return None if H.T.hbar2_over_2mu((0, 1)) else ACCURACY * H.scales.energy
