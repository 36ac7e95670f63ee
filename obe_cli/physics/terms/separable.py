"""A separable pair force: V = λ |u⟩⟨u| in the waves of one orbital momentum l,

    ⟨r′|V|r⟩ = λ u(r′) u(r) Σₘ Y_lm(r̂′) Y*_lm(r̂),    with ∫ u² r² dr = 1.

The strength λ is a number in each wave, and may depend on the pair's spin, isospin and j. Where it is
infinite the state u is *forbidden*: every level is orthogonal to it, whatever the other particles do, and the
term adds nothing to an average.

It has no part that is a function of r. What looks at the forces along a radius therefore passes it over, and
is told of its range, and given a `stand_in`, where that matters.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import NamedTuple, Self, cast

import numpy as np

from obe_cli.errors import DeckError
from obe_cli.frozen import Frozen
from obe_cli.numerics.form_factor import FormFactor
from obe_cli.numerics.profile import Profile
from obe_cli.physics.terms.central import PairChannel, Parts, spin_product
from obe_cli.physics.terms.pair import waves_of
from obe_cli.physics.terms.profiles import profile_of
from obe_cli.physics.terms.term import Members, NonLocal, Setting, of_kind
from obe_cli.physics.terms.waves import Wave
from obe_cli.problem import Array, Function, Pair, Particle, Separable

DISTINCT = 1e-12  # of its squared norm: a forbidden state with less outside the others of its wave adds none
SATURATED = 10.0  # times the kinetic energy of u: a stronger repulsion acts much as if it were infinite


class Projector(NamedTuple):
    """strength × |u⟩⟨u| in one wave."""

    u: FormFactor
    strength: float

    @property
    def key(self) -> str:
        """That of its block in the deck."""
        return self.u.key.rpartition(".")[0]

    def stand_in(self, kinetic: float, power: int) -> Profile:
        """u r^power, as a local force of about the same effect. `kinetic` is the energy of a state like u."""
        u, size = self.u, self.u.scales[0]
        height = min(self.strength, SATURATED * kinetic) * size ** (u.dimensions / 2)
        return Profile(
            lambda r: height * u.profile(r) * (r / size) ** power, u.key, landmarks=u.profile.landmarks
        )


class SeparableForce(NonLocal, Frozen, eq=False):
    """One block of the deck, on one pair. `fixed` takes the place of its strength, if it is given."""

    members: Pair
    block: Separable
    particles: tuple[Particle, Particle]
    dimensions: int
    fixed: float | None = None

    @property
    def function(self) -> None:
        """It is not linear in u, so neither formula may be split, or capped, as that of a local force is."""

    @property
    def l(self) -> int:  # noqa: E743
        return self.block.l

    @property
    def u(self) -> FormFactor:
        return form_factor(id(self.block.u), cast(Hashable, self.block.u), self.dimensions)

    @property
    def variables(self) -> frozenset[str]:
        return self.block.strength.variables if self.fixed is None else frozenset()

    def remade(self, setting: Setting, members: Members, function: Function | None) -> Self:
        return replace(self, members=(members[0], members[1]))

    def alone(self, wave: Wave) -> Self:
        """As it acts in one wave, for its pair taken alone and without spin."""
        return replace(self, members=(0, 1), fixed=self.strength(wave))

    @cached_property
    def alternatives(self) -> dict[str, Self]:
        """The same force with a table in u continued otherwise, by what is in doubt.

        A continuation that cannot be normalised is none that the user can have meant.
        """
        found = {}
        for what, u in self.block.u.alternatives().items():
            with suppress(DeckError):
                _ = (other := replace(self, block=self.block._replace(u=u))).u
                found[what] = other
        return found

    def element(self, bra: Wave, ket: Wave, backwards: bool = False) -> Parts:
        return ()

    def strength(self, wave: Wave) -> float:
        if wave.l != self.l:
            return 0.0
        if self.fixed is not None:
            return self.fixed
        (i, k), formula = self.particles, self.block.strength
        ss, tt = spin_product(wave.s, i.spin, k.spin), spin_product(wave.t, i.isospin, k.isospin)
        values = {name: x for name, x in (("ss", ss), ("tt", tt), ("j", wave.j)) if name in self.variables}
        if not (value := float(formula(**values))) > -math.inf:
            where = ", ".join(f"{name} = {x:g}" for name, x in values.items())
            cause = "is -inf, so there is no lowest level" if value < 0 else "is not a number"
            cure = "; inf forbids the state, and where(..., inf, 0) does so in some waves only"
            raise DeckError.at(formula.key, f"{f'at {where} it ' * bool(where)}{cause}{cure}")
        return value

    def acting(
        self, channels: Callable[[Pair, int], list[PairChannel]]
    ) -> Iterator[tuple[Pair, int, Projector]]:
        """Its pair, its l and its projector, for each wave that it acts in. `channels` lists a pair's."""
        for wave in waves_of(channels(self.members, self.l)):
            yield from ((self.members, self.l, each) for each in projectors([self], wave))


class ForbiddenWeight(SeparableForce, eq=False):
    """The projector on the states that a force forbids. Its average is what a level has left of them."""

    def strength(self, wave: Wave) -> float:
        return float(super().strength(wave) == math.inf)


@lru_cache(maxsize=64)
def form_factor(identity: int, u: Hashable, dimensions: int) -> FormFactor:
    """Kept by `identity`, since formulas of the same text are equal whatever their parameters."""
    return FormFactor(profile_of(cast(Function, u), "r", {}), dimensions)


def separable_terms(setting: Setting, blocks: Iterable[Separable]) -> list[SeparableForce]:
    particles = setting.particles
    return [
        SeparableForce((i, k), block, (particles[i], particles[k]), setting.sector.dimensions)
        for block in blocks
        for i, k in block.pairs
    ]


def projectors(forces: Iterable[object], wave: Wave) -> tuple[Projector, ...]:
    """Those that the separable ones among a pair's forces have in one wave."""
    ours = of_kind(SeparableForce, forces)
    return tuple(Projector(each.u, strength) for each in ours if (strength := each.strength(wave)))


def differing(one: Sequence[object], other: Sequence[object], spins: Iterable[tuple[float, ...]]) -> str:
    """The key of a separable force that two pairs do not share, if there is one.

    `spins` are the labels of their channels, without l.
    """
    every = of_kind(SeparableForce, (*one, *other))
    r = np.concatenate([np.geomspace(each.u.scales[0] / 4, 2 * each.u.scales[1], 7) for each in every])

    def kernels(forces: Sequence[object], wave: Wave) -> Array:
        """Of the finite forces, and of the forbidden states."""
        total = np.zeros((2, r.size, r.size))
        for u, strength in projectors(forces, wave):
            forbids = math.isinf(strength)
            total[int(forbids)] += (1.0 if forbids else strength) * np.outer(u.reduced(r), u.reduced(r))
        return total

    for wave in waves_of(PairChannel(l, *labels) for labels in spins for l in {each.l for each in every}):
        for ours, theirs in zip(kernels(one, wave), kernels(other, wave), strict=True):
            if np.abs(ours - theirs).max() > 1e-10 * np.abs(ours).max():
                return max(each.block.key for each in every if each.strength(wave))
    return ""
