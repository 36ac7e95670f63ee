"""How finely Gaussians must be spaced to follow a force, and what of its energy they can never reach.

Each force is taken by itself as a radial problem, with a spring k r² that holds it at a given size:

    (T + V(r) + k r²) ψ = E ψ

For a three-body force r is ρ. Its levels in a *ladder*, which is Gaussians whose widths form a geometric
series, are held against those in the finest ladder that double precision allows, and those against the radial
mesh. What the finest ladder lacks is the force's *defect*. It is large at a step, near a collapse, in a thin
outer well, and for heavy particles that keep a sharp distance.
"""

import bisect
import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from obe_cli.methods.gaussians.means import Powers, summed
from obe_cli.methods.gaussians.pencil import MOST_SHIFTS, RIDGE, BelowShift, Levels, Singular, lowest
from obe_cli.methods.gaussians.sector import GaussianSector
from obe_cli.physics.radial_force import RadialForce
from obe_cli.physics.scales import kinetic_energy
from obe_cli.physics.terms.kinetic import energy_at_rest
from obe_cli.problem import Array

RATIOS = (2.0, 1.68, 1.41)  # of neighbouring widths, from which a ladder's is chosen
FINEST = 1.1  # the overlap of such a ladder is singular to rounding
FAITHFUL = 0.01  # of the distance to the next level: the error that a coarser ladder may have


class Spacing(NamedTuple):
    """Of a ladder that follows a force."""

    narrowest: float
    ratio: float


class Resolution:
    """Of one force. Sizes and widths are root mean squares on one axis."""

    def __init__(self, sector: GaussianSector, force: RadialForce) -> None:
        self.force, self._sector = force, sector
        self.dimensions = sector.space.d * (len(force.members) - 1) + 2 * force.l

    def spacing(self, size: float, accuracy: float = math.inf) -> Spacing:
        """The coarsest and shortest ladder that gives the lowest level, when that is held to this size.

        Still narrower widths would lower it by less than `accuracy`.
        """
        k = self._quantum(size) / size**2
        best, second = self._levels(self._ladder(RATIOS[-1], 4 * size), k, 2).energies
        allowed = best + FAITHFUL * (second - best)

        def follows(S: Array, H: Array, ridge: Array) -> bool:
            """Whether a level lies below the energy allowed, so that H − ES has no Cholesky factor."""
            try:
                np.linalg.cholesky(H - allowed * S + np.diag(ridge))
            except np.linalg.LinAlgError:
                return True
            return False

        for ratio in RATIOS:
            widths = self._ladder(ratio, 4 * size)
            S, H, ridge = self._pencil(widths, k)
            if ratio == RATIOS[-1] or (
                follows(S, H, ridge) and follows(*self._pencil(widths[:-1] / ratio**0.5, k))
            ):
                break
        if accuracy < allowed - best:
            allowed = min(allowed, self._levels(widths, k, 1).energies[0] + accuracy)
        enough = bisect.bisect(
            range(1, len(widths)), False, key=lambda n: follows(S[:n, :n], H[:n, :n], ridge[:n])
        )
        return Spacing(float(widths[enough]), ratio)

    def defect(self, size: float, negligible: float, count: int = 1, spread: float = 0.0) -> float:
        """The most that the finest ladder lacks of the lowest `count` levels, at about this size.

        `spread` is that level's ⟨r²⟩/⟨r⟩² − 1, if it is known.
        """
        widths = self._ladder(RATIOS[-1], 30 * size)
        k, shrinkage = self._spring(widths, size, spread)
        return shrinkage**2 * self._defect(widths, k, shrinkage * size, negligible / shrinkage**2, count)

    def _spring(self, widths: Array, size: float, spread: float) -> tuple[float, float]:
        """The k that gives the lowest level this size; and 1.

        Heavy particles that repel each other need a much stiffer spring, and it holds them at a sharper
        distance than other particles would. It is then stiffened until the level has the right shape, and
        the second number is the factor by which that has shrunk it.
        """
        k = free = self._quantum(size) / size**2 / 4
        for _ in range(20):
            if self._moments(widths, k)[1] < 1.5 * self.dimensions * size**2:
                break
            k *= 4
        if k < 50 * free or not spread:
            return k, 1.0
        fine = self._ladder(FINEST, 10 * size, size / 100)
        mean, held = mean, square = self._moments(fine, k)
        for _ in range(4):
            other, smaller = self._moments(fine, 4 * k)
            if not square / mean**2 < min(smaller / other**2, 1 + spread):
                break
            k, mean, square = 4 * k, other, smaller
        return k, math.sqrt(square / held)

    def _moments(self, widths: Array, k: float) -> tuple[float, float]:
        """⟨r⟩ and ⟨r²⟩ of the lowest level."""
        (S, _, _, squares), c = self._matrices(widths), self._levels(widths, k, 1).coefficients[0]
        distances = summed([Powers(((1, 1.0),))], self.dimensions)(2 / np.add.outer(widths**-2, widths**-2))
        return float(c @ (S * distances) @ c), float(c @ squares @ c)

    def _defect(self, widths: Array, k: float, size: float, negligible: float, count: int) -> float:
        sector, coarse = self._sector, self._levels(widths, k, count).energies
        shorter = self._levels(widths[widths > 100 * sector.narrowest], k, count).energies
        # Far inside the forces' range the wave function is a power of r, which needs no finer steps.
        inner = max(min(size, sector.scales.shortest) / 1000, sector.narrowest)
        beyond = widths[(widths < inner) | (widths > 10 * size)]

        def refined(ratio: float) -> Levels:
            return self._levels(np.r_[self._ladder(ratio, 10 * size, inner), beyond], k, count)

        finest, _, penalties = refined(FINEST)
        by_range, by_ratio = np.abs(shorter - coarse), np.abs(coarse - finest)
        if sector.H.T.kinematics != "nonrelativistic":  # the mesh would be slow, so go by the trend
            before = np.abs(self._levels(widths[::2], k, count).energies - coarse) + 1e-300
            return float(np.max(10 * by_range + by_ratio * np.minimum(10 * by_ratio / before, 3)))
        # Where a ladder half-way to the finest is already as good, the mesh need not be asked.
        last_gain = np.abs(refined(math.sqrt(RATIOS[-1] * FINEST)).energies - finest)
        if 10 * np.max(by_range + last_gain) < negligible and not sector.scales.wells:
            return 0.0
        from obe_cli.methods.mesh.pairs import levels_in_spring

        exact = levels_in_spring(self.force, self.dimensions, k, count, negligible / 10)
        return max(float(np.max(finest - penalties - exact)), 0.0)  # a search counts its own penalty

    def _ladder(self, ratio: float, widest: float, narrowest: float = 0.0) -> Array:
        """Falling widths."""
        high = min(widest, self._sector.widest)
        low = max(narrowest, self._sector.narrowest)
        return np.asarray(high / ratio ** np.arange(max(math.log(high / low, ratio), 2)), float)

    def _matrices(self, widths: Array) -> tuple[Array, Array, Array, Array]:
        """S, T, V and r². These are the formulas of integrals.py for a single vector."""
        a, (kinetic, potential) = 1 / (2 * widths**2), self._means
        R, products = 1 / np.add.outer(a, a), np.outer(a, a)
        S = (2 * np.sqrt(products) * R) ** (self.dimensions / 2)
        return S, S * (kinetic(products * R) - self._at_rest), S * potential(R), S * self.dimensions * R

    @cached_property
    def _means(self) -> tuple[Callable[[Array], Array], Callable[[Array], Array]]:
        """Of the kinetic energy and of the force, as functions of a variance."""
        operators, dispersions = self._sector.operators, self._sector.H.T.dispersions
        kinetic = [
            mean for i in self.force.members for mean in operators.means(dispersions[i], momentum=True)
        ]
        return summed(kinetic, self.dimensions), summed(operators.means(self.force.profile), self.dimensions)

    @cached_property
    def _at_rest(self) -> float:
        return sum(energy_at_rest(self._sector.H.T.dispersions[i]) for i in self.force.members)

    def _quantum(self, size: float) -> float:
        """The kinetic energy on one axis at this size. A spring k = that / size² holds a free pair there."""
        return kinetic_energy(self.force.kinetic, 2 * size)

    def _pencil(self, widths: Array, k: float) -> tuple[Array, Array, Array]:
        """S, and H with the spring; and the ridge of pencil.py."""
        S, T, V, squares = self._matrices(widths)
        return S, T + V + k * squares, RIDGE * np.diagonal(np.abs(T) + np.abs(V) + k * squares)

    def _levels(self, widths: Array, k: float, count: int) -> Levels:
        S, H, ridge = self._pencil(widths, k)
        best = np.argmin(H.diagonal())
        for depth in self._matrices(widths[best, None])[1].item() * 4.0 ** np.arange(MOST_SHIFTS):
            with suppress(BelowShift):
                shift, none = H[best, best] - depth, np.empty((0, 0))
                return lowest(S, H, ridge + RIDGE * abs(shift), shift, none, np.zeros(count))[0]
        raise Singular
