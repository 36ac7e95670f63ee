"""What a force looks like along one radius: its range, its core and its tail.

Choosing a basis, refusing a collapse and finding a threshold all need these, and none needs the operators
that go with the profile. A deck may be in any units, so nothing here assumes a length.
"""

import itertools
import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from obe_cli.arrays import NDArray
from obe_cli.frozen import Frozen
from obe_cli.numerics.profile import Profile
from obe_cli.numerics.survey import Curve
from obe_cli.physics.terms.term import Force
from obe_cli.problem import Array, Function

# The one grid on which forces are probed: fine enough to tell two apart, and wide enough for any units.
PER_DECADE = 100
RADII = 10.0 ** (np.arange(-30 * PER_DECADE, 30 * PER_DECADE) / PER_DECADE)
COARSE = RADII[::10]  # where a power of r matters, and a narrow feature does not
FLAT = 1e-11  # a smaller relative change from one radius to the next is rounding
SAME_POWER = 0.02  # two powers of r that differ by less are taken as equal
_OUTWARDS = RADII[:: PER_DECADE // 2] / RADII[0]


def radii_between(low: float, high: float, per_decade: int = PER_DECADE) -> Array:
    """Radii in a geometric series."""
    return np.geomspace(low, high, round(per_decade * math.log10(high / low)) + 1)


class Well(NamedTuple):
    radius: float
    wave_number: float  # of a particle at its bottom whose energy is that of its rim


class Scales(NamedTuple):
    """The least and the greatest of the ranges of a Hamiltonian's forces."""

    shortest: float
    longest: float
    energy: float  # the least kinetic energy that goes with one of the ranges
    wells: tuple[Well, ...] = ()  # those that lie outside a force's first

    @property
    def core(self) -> float:
        """A radius so small that each force follows its limiting power there."""
        return 1e-7 * self.shortest


class Core(NamedTuple):
    """Towards the origin a function grows like `value` × (radius/r)^`power`."""

    value: float
    power: float


class RadialForce(Frozen, eq=False):
    """One radial profile that a pair or a triple feels. `l` is the lowest orbital momentum that feels it."""

    members: tuple[int, ...]
    profile: Profile
    l: int
    function: Function | None  # the deck's formula that it comes from
    kinetic: Curve  # the members' kinetic energy, against their wave number
    scales: Callable[[], Scales]  # of the whole Hamiltonian
    separable: tuple[Force, ...] = ()  # what acts beside it, for those who solve its pair alone

    @cached_property
    def core(self) -> Core:
        return core_of(self.profile, self.scales().core)

    @cached_property
    def tail(self) -> float:
        """Its limit at large r, which may be ±inf."""
        return asymptote(self.profile, self.scales().longest)

    @cached_property
    def beats_barrier(self) -> bool:
        """Whether it lies below its tail anywhere once the centrifugal energy of its l is added.

        If not, the pair alone gains nothing from this wave.
        """
        r = radii_between(1e-3 * self.scales().shortest, 1e3 * self.scales().longest, 240)
        with np.errstate(all="ignore"):
            centrifugal = self.kinetic(math.sqrt(self.l * (self.l + 1)) / r)
            return bool(np.any(self.profile.on_grid(r) + centrifugal < self.tail))


def ranges_of(force: Profile, kinetic: Curve, sign: int = 1, faintest: float = 0.0) -> list[float]:
    """The radii at which an attraction grows to match the kinetic energy, or else comes closest to it.

    This is the virial theorem, r V′(r) ≈ T(1/r). With sign = −1 it looks at repulsion instead. A force
    that stays below the share `faintest` of the kinetic energy has no range.
    """
    with np.errstate(all="ignore"):
        values, energies = force.on_grid(COARSE), kinetic(1 / COARSE[1:])
        rise = sign * np.diff(values)
        usable = ((rise > FLAT * np.abs(values[1:])) | (rise == np.inf)) & (energies > 0)  # a wall counts too
        usable &= ~_noisy(force)
        ratio = np.where(usable, rise / math.log(COARSE[1] / COARSE[0]) / energies, 0.0)
    crossings = np.flatnonzero((ratio[:-1] < 1) & (ratio[1:] >= 1)) + 1
    if crossings.size:
        # The first, and that of a second force of longer range; wells further out are for `outer_wells`.
        return [float(r) for r in COARSE[crossings[:2] + 1]]
    best = int(ratio.argmax())
    if ratio[best] <= faintest or max(ratio[0], ratio[-1]) > 0.99 * ratio[best]:
        return []  # there is no such force, or it has no length of its own
    return [float(COARSE[best + 1])]


def _noisy(force: Profile) -> NDArray[np.bool_]:
    """Between the radii, where rounding has eaten a formula whose terms cancel; a step does not count."""
    values = force(COARSE)
    jumps = np.abs(force(COARSE * (1 + 1e-11)) - values) > 1e-3 * np.abs(values)
    return np.convolve(jumps, np.ones(21), "same")[1:] > 2.5


def outer_wells(force: Profile, kinetic: Curve, scale: float) -> list[Well]:
    """Each well after the first that is deep and wide enough to hold a level."""
    r = radii_between(1e-2 * scale, 1e3 * scale, 240)
    with np.errstate(all="ignore"):
        values = np.nan_to_num(force.on_grid(r), nan=np.inf)
        steps = np.diff(values)
        moving = np.flatnonzero(np.abs(steps) > FLAT * np.abs(values[1:]))
    rises = steps[moving] > 0
    bottoms = moving[rises & np.r_[True, ~rises[:-1]]]
    wells = []
    for before, bottom in itertools.pairwise(bottoms):
        depth = min(values[before:bottom].max(), values[bottom:].max()) - values[bottom]
        with np.errstate(all="ignore"):
            k = np.max(1 / r, where=kinetic(1 / r) <= depth, initial=0.0)
        if k * r[bottom] > 1:
            wells.append(Well(float(r[bottom]), float(k)))
    return wells


def core_of(curve: Curve, radius: float) -> Core:
    """From its values at this radius and at a tenth of it."""
    with np.errstate(all="ignore"):
        inner, outer = curve(np.array([radius / 10, radius]))
        power = float(np.log10(inner / outer))
    return Core(float(outer), power if math.isfinite(power) else 0.0)


def kinetic_core(kinetic: Curve, radius: float) -> Core:
    """`core_of` the kinetic energy at the wave number 1/r. Its `power` is the s of T ~ pˢ."""
    return core_of(lambda r: kinetic(1 / r), radius)


def diverges(power: float, dimensions: float) -> bool:
    """Whether r^−power has no integral about the origin, with a margin for a power found by `core_of`."""
    return power > dimensions - 0.05


def asymptote(curve: Curve, scale: float) -> float:
    """The limit far beyond `scale`, which may be ±inf."""
    with np.errstate(all="ignore"):
        values = curve(scale * _OUTWARDS)
    # Overflow, as in exp(r)/(1 + exp(r)), may leave only the nearer radii.
    values = values[: np.flatnonzero(~np.isnan(values)).max(initial=-1) + 1]
    if values.size < 3 or np.isinf(values[-1]):
        return float(values[-1]) if values.size else 0.0
    stride = max(1, values.size // 6)
    first, second, last = (float(values[-1 - back * stride]) for back in (2, 1, 0))
    step = abs(last - second)
    keeps_going = step > max(0.9 * abs(second - first), 1e-9 * abs(last)) and abs(last) > abs(first)
    if keeps_going:
        return math.copysign(math.inf, last - second)
    return 0.0 if abs(last) < 20 * step else last
