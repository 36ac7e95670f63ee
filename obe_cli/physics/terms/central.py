"""A central pair force: V = Σ_c V_c(r) P_c.

P_c projects on a channel c of the pair: its orbital momentum l, spin s, isospin t and colour product λ·λ. A
formula may depend on these in any way, as `where(ss > 0, ...)` does, since each is a number in a channel.

Charges that depend on the isospin projection tz are not numbers in a channel. Such a force is a sum over the
pair's two projections as well, V = Σ_c Σ_z V_cz(r) (P_c P_z + P_z P_c)/2.
"""

import operator
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial, reduce
from typing import NamedTuple, Self

import numpy as np

from obe_cli.frozen import Frozen
from obe_cli.numerics.profile import Power, Profile
from obe_cli.physics.spin import SpinSpace
from obe_cli.physics.terms.profiles import profile_of
from obe_cli.physics.terms.term import Members, Setting
from obe_cli.physics.terms.waves import Wave
from obe_cli.problem import Array, Function, Pair, Particle

# With these a force tells the channels of spin, isospin and colour apart; the charges may too, by their tz.
CHANNEL_VARIABLES = frozenset({"ss", "tt", "cc"})
INTERNAL_VARIABLES = CHANNEL_VARIABLES | {"qi", "qj"}


class PairChannel(NamedTuple):
    """The orbital momentum, spin, isospin and λ·λ of a pair. `cc` may be None if it has only one value."""

    l: int
    s: float = 0.0
    t: float = 0.0
    cc: float | None = None


PairProfiles = Callable[[PairChannel], Profile]  # channels that share a force get the same object
Parts = tuple[tuple[Profile, float], ...]  # a sum of profiles, each with its factor


class CentralForce(Frozen, eq=False):
    """`profile` gives V_c(r) for a channel.

    Where charges depend on tz, `charge_states` has the V_cz with their projectors P_z, and `profile` is
    their mean within the channel.
    """

    members: Pair
    profile: PairProfiles
    function: Function | None = None
    charge_states: Sequence[tuple[PairProfiles, Array]] = ()

    @classmethod
    def uniform(cls, pair: Pair, profile: Profile) -> Self:
        """The same in every channel."""
        return cls(pair, lambda _: profile)

    @classmethod
    def of(
        cls, setting: Setting, pair: Pair, function: Function, backwards: bool = False, j: float | None = None
    ) -> Self:
        """A deck's formula between two particles.

        Its i is the pair's lower particle, or with `backwards` the higher. `j` is the pair's total angular
        momentum, if the formula is the radial factor of a non-central term.
        """
        spins, Iz = SpinSpace.of(setting.particles, setting.sector), setting.sector.Iz
        first, second = (setting.particles[each] for each in pair)

        def between(one: Particle, other: Particle) -> PairProfiles:
            ends = (other, one) if backwards else (one, other)
            return partial(_profile, setting, function, *ends, j)

        if Iz is None or not (first.charges or second.charges) or not function.variables & {"qi", "qj"}:
            return cls(pair, _with_colour(spins, pair, between(first, second)), function)
        states = [
            (cache(between(first.in_state(one), second.in_state(other))), projector)
            for (one, other), projector in spins.charge_states(pair, Iz).items()
        ]
        mean = partial(_mean_over_charges, setting, spins, pair, states)
        return cls(pair, _with_colour(spins, pair, mean), function, states)

    def remade(self, setting: Setting, members: Members, function: Function | None) -> Self:
        pair = members[0], members[1]
        return self.of(setting, pair, function) if function else replace(self, members=pair)

    def element(self, bra: Wave, ket: Wave, backwards: bool = False) -> Parts:
        """⟨bra|V|ket⟩ as a function of r."""
        return ((self.profile(PairChannel(*ket[:3])), 1.0),) if bra == ket else ()

    def spin_parts(self, spins: SpinSpace, l: int) -> list[tuple[Profile, Array]]:
        """The force in one partial wave, as a sum of profiles times matrices between the `spins`."""
        parts: dict[Profile, Array] = {}
        # The projectors on charges leave the spin alone, so they serve for any S of a sector of total J.
        spin, rest = np.eye(spins.spin.size), spins.size // spins.spin.size
        states = [(profiles, np.kron(spin, each[:rest, :rest])) for profiles, each in self.charge_states]
        for labels, projector in spins.pair_projectors(self.members).items():
            for profiles, charges in states or [(self.profile, np.eye(len(projector)))]:
                if np.abs(matrix := (projector @ charges + charges @ projector) / 2).max() > 1e-14:
                    profile = profiles(PairChannel(l, *labels))
                    parts[profile] = parts.get(profile, 0) + matrix
        return list(parts.items())


@cache
def distance(pair: Pair, power: int) -> CentralForce:
    """The operator r, or a power of it."""
    return CentralForce.uniform(pair, _power(power))


@cache
def channel_projector(pair: Pair, labels: tuple[float, ...]) -> CentralForce:
    """One where the pair has this spin, isospin and colour, and zero elsewhere."""
    one, zero = Power(1.0, 0), Power(0.0, 0)
    return CentralForce(pair, lambda channel: one if channel[1:] == labels else zero)


def spin_product(total: float, first: float, second: float) -> float:
    """4 s₁·s₂ in a pair of total spin `total`."""
    return 2 * (total * (total + 1) - first * (first + 1) - second * (second + 1))


@cache
def _power(exponent: int) -> Power:
    return Power(1.0, exponent)


def _variables(i: Particle, j: Particle, channel: PairChannel, total: float | None) -> dict[str, float]:
    """All that a pair's formula may use, except r. `total` is the pair's j, or None in an S wave."""
    return {
        "mi": i.mass,
        "mj": j.mass,
        "qi": i.charge,
        "qj": j.charge,
        "l": float(channel.l),
        "ss": spin_product(channel.s, i.spin, j.spin),
        "tt": spin_product(channel.t, i.isospin, j.isospin),
        "cc": channel.cc or 0.0,
        "j": channel.s if total is None else total,
        "LS": 0.0 if total is None else Wave(*channel[:3], total).LS,
    }


def _profile(
    setting: Setting, function: Function, i: Particle, j: Particle, total: float | None, channel: PairChannel
) -> Profile:
    values = _variables(i, j, channel, total)
    key = (id(function), *(value for name, value in values.items() if name in function.variables))
    if key not in setting.profiles:
        profile = profile_of(function, "r", values)
        # In a sector of total J every wave's force is a sum of these few, sampled at the same radii.
        setting.profiles[key] = profile if setting.sector.J is None else profile.remembering()
    return setting.profiles[key]


def _mean_over_charges(
    setting: Setting,
    spins: SpinSpace,
    pair: Pair,
    states: Sequence[tuple[PairProfiles, Array]],
    channel: PairChannel,
) -> Profile:
    """The mean of the V_cz over z, each weighted by its share of the channel's isospin."""
    ours = [each for (_, t, _), each in spins.pair_projectors(pair).items() if t == channel.t]
    within = sum(ours) if ours else np.eye(spins.size)
    shares = ((profiles(channel), np.sum(within * each) / np.trace(within)) for profiles, each in states)
    parts = tuple((part, round(float(share), 14)) for part, share in shares if share > 1e-14)
    if parts not in setting.profiles:
        setting.profiles[parts] = reduce(operator.add, (part * share for part, share in parts))
    return setting.profiles[parts]


def _with_colour(spins: SpinSpace, pair: Pair, profiles: PairProfiles) -> PairProfiles:
    """The same profiles, also for channels that leave out the pair's only value of λ·λ."""
    only = next(iter(spins.pair_projectors(pair)), (0.0,))[-1]
    return cache(lambda channel: profiles(channel._replace(cc=only) if channel.cc is None else channel))
