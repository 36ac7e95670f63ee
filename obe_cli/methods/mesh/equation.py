"""The radial equation of a pair, or several coupled ones.

In d dimensions, write the wave of orbital momentum l as ψ = u(r) Y(r̂) / r^((d−1)/2). Then

    p² u = −u″ + (ν² − ¼) u/r²,   with ν = |l + d/2 − 1|,

and the equation is T(p) u + V(r) u = E u, where V is a matrix between the waves. An infinite V is a hard
wall.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from obe_cli.arrays import NDArray
from obe_cli.frozen import Frozen
from obe_cli.numerics.profile import Profile
from obe_cli.numerics.quadrature import merged
from obe_cli.numerics.survey import Curve
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.radial_force import Scales, core_of, radii_between
from obe_cli.physics.terms.pair import LocalForces, matrix, profiles_of
from obe_cli.physics.terms.waves import Wave
from obe_cli.problem import Array

if TYPE_CHECKING:
    from obe_cli.methods.mesh.separable import SeparablePart

# The radii that are looked at, against the shortest scale and the longest. A level that is wider still
# is bound by less than the rounding of a force of that scale.
INNERMOST, OUTERMOST = 1e-6, 1e9
ASYMPTOTIC = 1e40  # of the longest scale: where only a force's slowest power of r is left
SURVEYED = 50.0  # of its scale: how far out any survey reaches
WALL = 1e18  # of the scale of energy: a force as high as this is a hard wall to double precision
HIGHEST_POWER = 8  # of r in the first element; with more, its polynomials would lose digits
TALL = (10.0, 1e5)  # of V at its bottom: a higher core would hide a force's other features from its survey
MOST_CORNERS = 60  # steps and kinks that get an edge of the mesh; any others are only integrated with care


class Features(NamedTuple):
    """The radii at which some forces are not smooth."""

    panels: Array  # between these, each force is a polynomial to rounding
    corners: Array  # its steps, kinks and narrow peaks
    doubt: float  # a bound on what the panels leave unresolved, as an energy


class RadialEquation(Frozen, eq=False):
    """`dimensions` holds d + 2l for each wave, and `profiles` the functions that `potential` is made of."""

    dimensions: tuple[int, ...]
    potential: Callable[[Array], Array]  # V as [..., wave, wave]
    profiles: Sequence[Profile]
    kinetic: Curve  # T against the wave number, less its value at rest
    hbar2_over_2mu: float | None  # None unless T is quadratic
    scales: Scales
    separable: "SeparablePart | None" = None  # forces that are added to V; the `profiles` show their features

    @classmethod
    @lru_cache(maxsize=1)  # a sector's rows and its second opinion ask for the same one in turn
    def of(cls, H: Hamiltonian) -> "RadialEquation":
        forces, waves = cast(LocalForces, H.forces), waves_in(H)
        separable = None
        if H.separable:
            from obe_cli.methods.mesh.separable import SeparablePart

            separable = SeparablePart.of(forces, waves) or None
        return cls(
            tuple(H.sector.dimensions + 2 * each.l for each in waves),
            partial(matrix, forces, waves),
            profiles_of(forces, waves) + (separable.outlines(H.T.of((0, 1))) if separable else []),
            H.T.of((0, 1)),
            H.T.hbar2_over_2mu((0, 1)),
            H.scales,
            separable,
        )

    @classmethod
    def single(cls, V: Profile, dimensions: int, hbar2_over_2mu: float, scales: Scales) -> "RadialEquation":
        """One non-relativistic wave."""
        return cls(
            (dimensions,),
            lambda r: V(r)[..., None, None],
            [V],
            lambda k: hbar2_over_2mu * k * k,
            hbar2_over_2mu,
            scales,
        )

    @property
    def waves(self) -> int:
        return len(self.dimensions)

    @property
    def nu(self) -> Array:
        """The ν of each wave."""
        return np.abs(np.array(self.dimensions) / 2 - 1)

    def values(self, r: Array) -> Array:
        """V as [..., wave, wave], at radii in rising order. A wall is finite here, and an overflow is mended.

        Far from every scale a formula may give nan, as ∞/∞ or ∞ − ∞. It has reached its limit by then.
        """
        with np.errstate(all="ignore"):
            values = np.array(self.potential(r)).reshape(r.size, self.waves, self.waves)
        if (lost := np.isnan(values).any(axis=(1, 2))).any():
            radii = r.ravel()
            near = lost & (1e-4 * self.scales.shortest < radii) & (radii < 8 * self.scales.longest)
            for each in self.profiles if near.any() or lost.all() else ():
                if np.isnan(each(radii[near | lost.all()])).any():
                    each.finite(radii[near | lost.all()])
            kept = np.flatnonzero(~lost)
            values = values[kept[np.searchsorted(kept, np.arange(r.size)).clip(max=kept.size - 1)]]
        return np.asarray(values.clip(-1e200, 1e200).reshape(*r.shape, self.waves, self.waves))

    def with_potential(
        self, potential: Callable[[Array], Array], profiles: Sequence[Profile]
    ) -> "RadialEquation":
        return replace(self, potential=potential, profiles=profiles)

    def measured_from(self, energy: float) -> "RadialEquation":
        """With this energy as the zero of V. Where V differs from it only by rounding, it is exactly zero."""

        def potential(r: Array) -> Array:
            V = self.potential(r) - energy * np.eye(self.waves)
            return np.where(np.abs(V) < 1e-15 * abs(energy), 0.0, V)

        return self.with_potential(potential, self.profiles) if energy else self

    def endless_series(self, threshold: float) -> bool:
        """Whether a tail has infinitely many levels, as it does if it outweighs Langer's barrier ν²/r²."""
        r = np.array([ASYMPTOTIC * self.scales.longest])
        with np.errstate(all="ignore"):
            V = self.measured_from(threshold).potential(r)[0]
            barrier = self.kinetic(np.hypot(self.nu, 1e-3) / r)
        return bool(np.isfinite(V).all() and np.linalg.eigvalsh(V + np.diag(barrier))[0] < 0)

    def check(self) -> None:
        """Raise DeckError if the potential is not a number, has a pole, or is a wall everywhere."""
        r = self.radii
        if self.walled(r).all():
            raise self.profiles[0].error("is infinite everywhere")
        if (sunk := r[(self._diagonal(r) <= -1e200).any(axis=1)]).size:
            raise self.profiles[0].error(
                f"is -inf at r = {sunk[0]:.3g} to {sunk[-1]:.3g}, so there is no lowest level; "
                "a hard wall is +inf"
            )
        for each in self.profiles:
            pole = min(each.survey(scale).pole for scale in (self.scales.shortest, self.scales.longest))
            if pole < 30 * self.scales.longest and not self.walled(pole * np.array([0.99, 1.01])).any():
                raise each.not_integrable(pole)

    @property
    def powers(self) -> tuple[float, ...]:
        """The `exact_powers`, but high ones lowered by whole numbers, for which polynomials can make up."""
        return tuple(1.0 if math.isinf(s) else min(s, HIGHEST_POWER + s % 1) for s in self.exact_powers)

    @cached_property
    def exact_powers(self) -> list[float]:
        """For each wave, the s in u = rˢ × (a power series) near the origin.

        Under a force g/r² it is ½ + √(ν² + 2μg/ħ²).
        """
        r, found = 1e-30 * self.scales.shortest, []
        for wave, (dimensions, nu) in enumerate(zip(self.dimensions, self.nu, strict=True)):
            value, power = core_of(lambda r: self.potential(r)[..., wave, wave], r)  # noqa: B023
            s = (dimensions - 1) / 2
            if self.hbar2_over_2mu and abs(power - 2) < 1e-3:
                square = nu * nu + value * r * r / self.hbar2_over_2mu
                s = 0.5 + math.sqrt(square) * (square > 1e-14) if square > 0 else 0.5
            elif value > 0 and power > min(dimensions, 2) - 1e-3:
                # u must vanish; beyond 1/r², faster than any power.
                s = math.inf if power > 2 else 1.0
            found.append(s)
        return found

    @cached_property
    def features(self) -> Features:
        """Those of the forces levelled off at each of two heights, so that high levels are served too."""
        bottom = float(self._diagonal(self._usual_radii).min())
        size = max(self.scales.energy, abs(bottom) if bottom < WALL * self.scales.energy else 0.0)
        return _levelled_features(tuple(self.profiles), size, self.scales)

    @cached_property
    def walls(self) -> Array:
        """The radii at which a wall begins or ends, in any wave."""
        r = self._probed
        walled = self.walled(r)
        index, wave = np.nonzero(walled[:-1] != walled[1:])
        lower, upper, each = r[index], r[index + 1], np.arange(index.size)
        for _ in range(10 if index.size else 0):  # each pass narrows the brackets 32 times
            points = np.linspace(lower, upper, 33, axis=1)
            points[:, -1] = upper
            change = np.diff(self.walled(points)[each, :, wave], axis=1).argmax(axis=1)
            lower, upper = points[each, change], points[each, change + 1]
        return merged(upper)

    def walled(self, r: Array) -> NDArray[np.bool_]:
        """Whether each radius lies in a wall, as [..., wave]."""
        return self._diagonal(r) > WALL * self.scales.energy

    @cached_property
    def corners(self) -> Array:
        """The radii that must be edges of a mesh. Of two that differ only by rounding, one is kept."""
        corners = self.features.corners[:MOST_CORNERS]
        apart = np.abs(corners[:, None] / self.walls - 1).min(axis=1, initial=1.0) > 1e-9
        every = merged(corners[apart], self.walls)
        return np.asarray(every[np.diff(every, prepend=0) > 1e-9 * every])

    @cached_property
    def radii(self) -> Array:
        """A grid that shows the whole potential, with each of the `corners` among its points."""
        r = self._probed
        return merged(r[np.abs(r[:, None] / self.corners - 1).min(axis=1, initial=1.0) > 1e-9], self.corners)

    @cached_property
    def _probed(self) -> Array:
        panels = self.features.panels
        grid = radii_between(INNERMOST * self.scales.shortest, OUTERMOST * self.scales.longest, 40)
        marks = np.concatenate([grid, *(each.telling_radii for each in self.profiles)])
        marks = marks[(grid[0] <= marks) & (marks <= grid[-1])]
        return merged(marks, self._usual_radii, (panels[1:] + panels[:-1]) / 2)

    @cached_property
    def _usual_radii(self) -> Array:
        return radii_between(self.scales.shortest / 10, 30 * self.scales.longest)

    def _diagonal(self, r: Array) -> Array:
        return np.diagonal(self.values(r), axis1=-2, axis2=-1)


def waves_in(H: Hamiltonian) -> list[Wave]:
    """Those of a sector of two bodies."""
    sectors = (each.sector for each in H.components)
    return [Wave(each.L, each.S or 0.0, each.I or 0.0, H.sector.J or 0.0) for each in sectors]


@lru_cache(maxsize=1)  # sectors of different L mostly have the same force
def _levelled_features(profiles: tuple[Profile, ...], size: float, scales: Scales) -> Features:
    levelled = {each.bounded(tall * size, scales.shortest): None for tall in TALL for each in profiles}
    return features_of(list(levelled), scales)


def features_of(profiles: Sequence[Profile], scales: Scales) -> Features:
    """A survey covers a few decades, so further ones are made where a formula has landmarks beyond those."""
    far = radii_between(SURVEYED * scales.longest, OUTERMOST * scales.longest, 10)
    surveys = [
        (each, each.survey(scale))
        for each in profiles
        for scale in {scales.shortest, scales.longest, *each.landmarks_among(far)[:MOST_CORNERS].tolist()}
    ]
    none = np.empty(0)
    return Features(
        merged(none, *(survey.edges for _, survey in surveys)),
        merged(none, *(_corners(each, survey.edges, survey.widths) for each, survey in surveys)),
        sum(each.survey(scales.shortest).doubt for each in profiles),
    )


def _corners(f: Profile, edges: Array, widths: Array) -> Array:
    """A survey's marked edges, and the places that it closed in on by halving its panels again and again."""
    narrow = np.flatnonzero((widths > 0) & (widths < 1e-5 * edges))
    found = edges[widths == 0].tolist()
    seen: list[float] = []
    for k in narrow[np.argsort(widths[narrow])].tolist():
        if len(seen) < MOST_CORNERS and all(abs(edges[k] / each - 1) > 1e-4 for each in seen):
            seen.append(edges[k])
            r = edges[k] + widths[k] * np.array([-4, 4])
            for _ in range(7):  # a step is where f changes most; each pass narrows the bracket 32 times
                r = np.linspace(r[0], r[-1], 33)
                r = r[np.argmax(np.abs(np.diff(f(r)))) :][:2]
            found.append(r[1])
    return np.array(found)
