"""Groups of identical particles, and which exchanges leave the forces as they are."""

import itertools
from collections.abc import Callable, Sequence
from typing import TypeVar, cast

import numpy as np

from obe_cli.errors import DeckError
from obe_cli.physics.radial_force import RADII
from obe_cli.physics.spin import SpinSpace
from obe_cli.physics.terms.central import PairChannel
from obe_cli.physics.terms.pair import LocalForces, blocks, in_channel, is_central, matrix, waves_of
from obe_cli.physics.terms.term import Force, NonLocal, of_kind, uses
from obe_cli.physics.terms.three_body import ThreeBodyForce
from obe_cli.problem import Array, Group, Pair

Members = TypeVar("Members", bound=tuple[int, ...])

ForcesOn = Callable[[Pair], tuple[Force, ...]]  # the forces on a pair


def exchange_sign(pair: Pair, groups: Sequence[Group]) -> int | None:
    """The sign that exchanging the pair must give, if any."""
    return next((group.sign for group in groups if set(pair) <= set(group.members)), None)


def equivalent(particles: Members, groups: Sequence[Group]) -> Members:
    """The first set of particles that the imposed symmetry turns these into."""
    chosen = set(particles)
    for members, symmetry in groups:
        if symmetry != "none":
            chosen = chosen.difference(members).union(members[: len(chosen.intersection(members))])
    return cast(Members, tuple(sorted(chosen)))


def alike_pairs(
    spins: Sequence[SpinSpace],
    groups: Sequence[Group],
    V: ForcesOn,
    shape_force: ThreeBodyForce | None,
) -> dict[Pair, list[Pair]]:
    """For each pair, the pairs that the forces cannot tell from it (itself included)."""
    bodies = len(spins[0].spin.parts)
    alike = {pair: {pair} for pair in itertools.combinations(range(bodies), 2)}
    for members, symmetry in groups:
        for i, j in itertools.combinations(members, 2):
            others = (k for k in range(bodies) if k not in (i, j))
            trades = [((min(i, k), max(i, k)), (min(j, k), max(j, k))) for k in others]
            if (culprit := _culprit(spins, V, shape_force, (i, j), trades)) is None:
                for first, second in trades:
                    joined = alike[first] | alike[second]
                    alike |= dict.fromkeys(joined, joined)
            elif symmetry != "none":
                raise DeckError.at(
                    culprit,
                    f"changes when the identical particles {i + 1} and {j + 1} are exchanged, which breaks "
                    f'system.symmetry = "{symmetry}"; make it symmetric, name only the truly identical '
                    'particles in system.identical, or set system.symmetry = "none"',
                )
    return {pair: sorted(others) for pair, others in alike.items()}


def _culprit(
    spins: Sequence[SpinSpace],
    V: ForcesOn,
    shape_force: ThreeBodyForce | None,
    exchanged: Pair,
    trades: Sequence[tuple[Pair, Pair]],
) -> str | None:
    """The key of a force that changes when two particles are exchanged, by which other pairs trade places."""
    directed = not is_central(V(exchanged))  # only such a force can tell the pair's own two ends apart
    if directed and (key := _pair_culprit(spins, V, exchanged, exchanged, backwards=True)):
        return key
    for one, other in trades:
        backwards = one[1] == other[0]
        if key := _pair_culprit(spins, V, one, other, backwards) or _shape_culprit(shape_force, one, other):
            return key
    return None


def _pair_culprit(
    spins: Sequence[SpinSpace], V: ForcesOn, first: Pair, second: Pair, backwards: bool
) -> str | None:
    """The key of a pair force that changes when the two pairs trade places, perhaps end for end."""
    one, other = (cast(LocalForces, V(pair)) for pair in (first, second))
    every = {labels for each in spins for labels in each.pair_projectors(first)}
    if of_kind(NonLocal, one + other):
        from obe_cli.physics.terms.separable import differing

        if key := differing(one, other, every):
            return key
    if not is_central(one + other):
        for block in blocks(waves_of(PairChannel(l, *labels) for l in range(4) for labels in every)):
            ours, theirs = matrix(one, block, RADII[::4]), matrix(other, block, RADII[::4], backwards)
            if not all(_same(ours[:, *at], theirs[:, *at]) for at in np.ndindex(ours.shape[1:])):
                return max(force.function.key for force in one + other if force.function)
        return None
    for l, labels in itertools.product(range(6 if uses(one + other, "l") else 1), every):
        profiles = [in_channel(forces, PairChannel(l, *labels)) for forces in (one, other)]
        if profiles[0] is not profiles[1] and not _same(*(each.on_grid(RADII) for each in profiles)):
            return max(force.function.key for force in one + other if force.function)
    return None


def _shape_culprit(W: ThreeBodyForce | None, first: Pair, second: Pair) -> str | None:
    if W is None:
        return None
    corners = np.random.default_rng(0).normal(size=(3, RADII.size, 2))
    pairs = itertools.combinations(range(3), 2)
    sides = {(i, j): RADII * np.linalg.norm(corners[i] - corners[j], axis=1) for i, j in pairs}
    swapped = sides | {first: sides[second], second: sides[first]}
    return None if _same(W(*sides.values()), W(*swapped.values())) else W.function.key


def _same(one: Array, other: Array) -> bool:
    """Equal to rounding, which is judged by the size of the values at nearby radii."""
    one, other = (np.nan_to_num(values).clip(-1e300, 1e300) for values in (one, other))
    nearby = np.lib.stride_tricks.sliding_window_view(np.pad(np.abs(one), 20), 41).max(axis=1)
    return bool(np.all(np.abs(one - other) <= 1e-10 * nearby + 1e-200))
