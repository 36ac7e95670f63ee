"""What a force is far away: V → limit + (ħ²/2μ) [2γ/r + U(r)], where U falls faster than 1/r.

γ = ηk is the inverse of the Bohr radius, and is positive for a repulsion. All of this is read off the values
of V, so it serves formulas, tables and Python functions alike.
"""

import math
from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np

from obe_cli.arrays import NDArray
from obe_cli.errors import DeckError
from obe_cli.frozen import Frozen
from obe_cli.methods.mesh.equation import RadialEquation
from obe_cli.numerics.profile import Profile
from obe_cli.physics.radial_force import COARSE, SAME_POWER, Scales, asymptote, ranges_of
from obe_cli.problem import Array

FARTHEST = 1e30  # of the longest scale: where a force has long been its slowest power of r
EPSILON = 2.0**-52
CLEAR = 1e4  # times its rounding: the least difference that still shows a power of r
BARELY_CLEAR = 200.0  # likewise, to tell 1/r from other powers
NEGLIGIBLE = 1e-16  # of r² U, which is the force against the kinetic energy at that radius
WEAK = 0.25  # likewise: by Hardy's inequality, a force below this makes no node
FAINTEST = 1e-14  # likewise: a force below this has no range
FAR_APART = 100.0  # the ratio of two ranges beyond which the scale of one does not serve the other


class Tail(Frozen, eq=False):
    """`equation` is measured from the limit. The arrays are [wave, wave].

    U falls like r^−`powers`, which is inf for a force of short range. Beyond the radius `trusted` it is lost
    in rounding, and is continued by that power from its value `last` there. The relative error of that value
    is in `doubts`.
    """

    equation: RadialEquation
    limit: float
    gamma: float
    powers: Array
    trusted: Array
    last: Array
    doubts: Array
    rounding: tuple[float, float]  # of U, from taking away the limit and the Coulomb force: a + b/r

    @classmethod
    def of(cls, equation: RadialEquation) -> "Tail":
        """Raises DeckError unless the particles, far apart, move freely or as two charges."""
        hbar2_over_2mu = equation.hbar2_over_2mu
        assert hbar2_over_2mu
        limit = _limit(equation)
        equation, floor = equation.measured_from(limit), EPSILON * abs(limit) / hbar2_over_2mu
        r, U = _sampled(equation, hbar2_over_2mu)
        strength, doubt = _coulomb(r, U[:, 0, 0], np.full(r.size, floor))
        rounding = floor, doubt
        if (scales := _scales_of_rest(equation, hbar2_over_2mu, strength, rounding)) != equation.scales:
            r, U = _sampled(equation := replace(equation, scales=scales), hbar2_over_2mu)
        U = U - strength / r[:, None, None] * np.eye(equation.waves)
        powers, trusted, last, doubts = np.empty((4, *U.shape[1:]))
        for a, b in product(range(equation.waves), repeat=2):
            own = U[:, a, b], (floor + doubt / r) * (a == b)
            powers[a, b], place = _power(r, *own)
            place, doubts[a, b] = _clearest(r, *own, powers[a, b], place)
            trusted[a, b], last[a, b] = r[place], U[place, a, b]
        if powers.min() < 1 + SAME_POWER:
            cause = "differs between the waves" if powers.min() == 1 else "falls more slowly than 1/r"
            raise _refusal(equation, f"has a tail like r^-{powers.min():.3g} that {cause}")
        # Between two of these radii a force may end abruptly, so one of short range is kept to the next. It
        # may also have a thin shell further out, which none of them has met.
        outermost = np.r_[equation.features.corners, equation.walls].max(initial=0.0)
        trusted = np.where(np.isinf(powers), 1.5 * np.maximum(trusted, outermost), trusted)
        return cls(equation, limit, strength / 2, powers, trusted, last, doubts, rounding)

    @property
    def hbar2_over_2mu(self) -> float:
        assert self.equation.hbar2_over_2mu
        return self.equation.hbar2_over_2mu

    @property
    def l(self) -> Array:  # noqa: E743
        """The orbital momentum of each wave."""
        return self.equation.nu - 0.5

    def U(self, r: Array) -> Array:
        """[..., wave, wave], at radii in rising order."""
        x = r[..., None, None]
        coulomb = 2 * self.gamma / x * np.eye(self.equation.waves)
        given = self.equation.values(r) / self.hbar2_over_2mu - coulomb
        with np.errstate(all="ignore"):
            return np.where(x <= self.trusted, given, self.last * (self.trusted / x) ** self.powers)

    @cached_property
    def radii(self) -> Array:
        """A grid that shows U, out to where only its slowest power is left."""
        r, ratio = self.equation.radii, 1.5
        count = math.log(FARTHEST * self.equation.scales.longest / r[-1], ratio)
        return np.r_[r, r[-1] * ratio ** np.arange(1, count)]

    @cached_property
    def sizes(self) -> Array:
        """r² |U| at each of the `radii`, for its largest element."""
        with np.errstate(over="ignore"):
            return np.asarray(np.abs(self.U(self.radii)).max(axis=(1, 2)) * self.radii**2)

    def beyond(self, chosen: NDArray[np.bool_]) -> float:
        """The first of the `radii` past all the chosen ones; 0 if none is chosen."""
        last = int(np.flatnonzero(chosen).max(initial=-1))
        return float(self.radii[min(last + 1, self.radii.size - 1)]) if last >= 0 else 0.0

    @cached_property
    def least_radius(self) -> float:
        """The least R for the mesh. It must hold every wall, step and kink, and whatever is not local."""
        equation = self.equation
        corners = self._felt(np.r_[equation.features.corners, equation.walls])
        reach = equation.separable.reach(equation.nu) if equation.separable else 0.0
        return max(1.1 * corners.max(initial=0.0), equation.scales.shortest, reach)

    @cached_property
    def weak_radius(self) -> float:
        """An R beyond which U is too weak to make a node, if it ever becomes so."""
        return max(self.least_radius, self.beyond(self.sizes > WEAK) if self.powers.min() > 2 else 0.0)

    @cached_property
    def smooth_radius(self) -> float:
        """An R beyond which U is as smooth as a power of r; or else zero, if that is not much further."""
        smooth = max(self.least_radius, self._felt(self.equation.features.panels).max(initial=0.0))
        return max(smooth, self.end) if self.end < 2 * smooth else smooth

    @cached_property
    def end(self) -> float:
        """The radius beyond which U is nothing, or inf."""
        return self.beyond(self.sizes > NEGLIGIBLE) if np.isinf(self.powers).all() else math.inf

    @cached_property
    def clear_end(self) -> float:
        """The radius beyond which U has no two digits left."""
        r = self.radii
        return self.beyond(self.sizes > 100 * (self.rounding[0] * r + self.rounding[1]) * r)

    def _felt(self, r: Array) -> Array:
        """Those of these radii beside which U is not negligible."""
        place = np.searchsorted(self.radii, r)[:, None] + np.arange(-2, 2)
        return r[(self.sizes[place.clip(0, self.radii.size - 1)] > NEGLIGIBLE).any(axis=1)]


def _refusal(equation: RadialEquation, cause: str) -> DeckError:
    return DeckError.at(equation.profiles[0].key, f"{cause}, so no phase shift or scattering length exists")


def _limit(equation: RadialEquation) -> float:
    """V at infinity. Raises DeckError unless it is finite, and the same in all the waves."""
    scale, waves = equation.scales.longest, range(equation.waves)
    limits = np.array(
        [[asymptote(lambda r: equation.potential(r)[:, a, b], scale) for a in waves] for b in waves]  # noqa: B023
    )
    if np.isinf(limits).any():
        confines = (limits.diagonal() == math.inf).any()
        raise _refusal(equation, "confines the pair" if confines else "has no lower bound at large distances")
    if np.abs(limits - limits[0, 0] * np.eye(equation.waves)).max() > 8 * EPSILON * abs(limits[0, 0]):
        raise DeckError.at(
            equation.profiles[0].key,
            "has unlike limits in the coupled waves; obe scatters only at one threshold",
        )
    return float(limits[0, 0])


def _sampled(equation: RadialEquation, hbar2_over_2mu: float) -> tuple[Array, Array]:
    """Radii half an octave apart, and 2μV/ħ² there."""
    scales = equation.scales
    r = scales.shortest * 2 ** np.arange(-4, math.log2(FARTHEST * scales.longest / scales.shortest), 0.5)
    return r, equation.values(r) / hbar2_over_2mu


def _scales_of_rest(
    equation: RadialEquation, hbar2_over_2mu: float, strength: float, rounding: tuple[float, float]
) -> Scales:
    """The ranges of U, which is what scatters; the Coulomb force is `strength`/r.

    The equation's own scales are those of its bound levels. They may be the Bohr radius of a faint Coulomb
    force, or the range of a faint attraction, against which an ordinary repulsion would pass for a hard wall.
    """

    def floor(r: Array) -> Array:
        return CLEAR * (rounding[0] + rounding[1] / r)

    def rest(r: Array) -> Array:
        """U in the wave where it is lowest, less what may be rounding."""
        U = np.diagonal(equation.potential(r), axis1=1, axis2=2).min(axis=1) / hbar2_over_2mu - strength / r
        return np.asarray(np.sign(U) * (np.abs(U) - floor(r)).clip(0))

    with np.errstate(all="ignore"):
        U = rest(COARSE)
        strong = np.flatnonzero(U * COARSE**2 > 1)
    # A repulsion has an edge where it gives way to the kinetic energy, but not where it is lost in rounding.
    edges = [float(COARSE[k]) for k in strong[-1:] if k < COARSE.size - 1 and U[k] > 10 * floor(COARSE)[k]]
    scales, profile = equation.scales, Profile(rest, "U")
    if edges and edges[0] > 10 * scales.longest and not (U < 0).any():  # the wave never sees what lies within
        return Scales(edges[0] / 3, edges[0], hbar2_over_2mu / edges[0] ** 2)
    attractive, repulsive = (ranges_of(profile, np.square, sign, FAINTEST) for sign in (1, -1))
    ranges = [*attractive, *(edges or repulsive)]
    within_bohr = [each for each in scales[:2] if FAR_APART * each * abs(strength) < 1]
    if attractive or equation.separable:  # otherwise they may come from an attraction too faint to matter
        ranges += within_bohr
    too_long = ranges and scales.longest > FAR_APART * min(ranges)
    too_short = ranges and within_bohr and FAR_APART * scales.longest < min(ranges)
    if not (too_long or too_short):
        return scales
    return Scales(min(ranges), max(ranges), hbar2_over_2mu / min(ranges) ** 2, scales.wells)


def _power(r: Array, U: Array, noise: Array) -> tuple[float, int]:
    """The n of a function that ends like r⁻ⁿ, or else inf; and the last place where it can be told from 0.

    The radii are half an octave apart.
    """
    floor = CLEAR * noise + 1e-250
    last = int(np.flatnonzero(np.abs(U) > floor).max(initial=0))
    if last < 4 or not (ends := np.abs(U[last - 4 : last + 1 : 2])).all():
        return math.inf, last
    before, power = -np.diff(np.log2(ends))
    if last == r.size - 1 and abs(power - before) > SAME_POWER:  # it oscillates, so take its envelope
        power = math.log2(np.abs(U[-100:-90]).max() / np.abs(U[-10:]).max()) / 45
    elif last < r.size - 1:
        cut_off = abs(U[last + 1]) < 0.5 * ends[-1] * 2 ** (-power / 2)
        if cut_off or power < 1 - SAME_POWER or abs(power - before) > SAME_POWER * power:
            return math.inf, last + int(np.argmin(np.abs(U[last + 1 :]) > 8 * noise[last + 1 :] + 1e-250))
    if abs(power - round(power)) < (SAME_POWER if noise.any() else 1e-6):
        return float(round(power)), last
    if noise.any() and last < r.size - 1:  # rounding has spoilt the last values, so read it further in
        with np.errstate(all="ignore"):
            local = np.log2(np.abs(U[: last - 1] / U[2 : last + 1]))
            doubts = np.abs(local[2:] - local[:-2]) + np.abs(noise / U)[4 : last + 1]
        doubts[: np.flatnonzero(~(np.abs(local[2:] - power) < SAME_POWER)).max(initial=-1) + 1] = math.inf
        power = local[2 + doubts.argmin()]
    return float(power), last


def _clearest(r: Array, U: Array, noise: Array, power: float, last: int) -> tuple[int, float]:
    """Where the coefficient of r⁻ⁿ is best read, between higher powers and rounding; and its error."""
    if math.isinf(power) or not noise.any():
        return last, 0.0
    with np.errstate(all="ignore"):
        products = (U * (r / r[last]) ** power / U[last])[: last + 1]
        doubts = np.abs(products[2:] - products[:-2]) + np.abs(noise / U)[2 : last + 1]
    # A force may follow the same power in places further in, with another coefficient.
    alike = 10 * max(1 / CLEAR, abs(noise[last] / U[last]))
    doubts[: np.flatnonzero(~(np.abs(products[2:] - 1) < alike)).max(initial=-1) + 1] = math.inf
    best = doubts.size - 1 - int(doubts[::-1].argmin())
    return best + 2, min(float(doubts[best]), 1.0)


def _coulomb(r: Array, U: Array, noise: Array) -> tuple[float, float]:
    """The limit of r U and its rounding, if U ends like 1/r; otherwise zeros."""
    power, last = _power(r, U, noise)
    if math.isinf(power):  # a faint one may show only just above the rounding of a constant
        power, last = _power(r, U, noise * BARELY_CLEAR / CLEAR)
    if power != 1:
        return 0.0, 0.0
    place, doubt = _clearest(r, U, noise, power, last)
    strength = float(r[place] * U[place])
    return strength, abs(strength) * (doubt + 2 * EPSILON)
