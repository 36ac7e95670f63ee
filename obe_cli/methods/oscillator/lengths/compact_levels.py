"""The search for compact levels that a basis of long oscillator lengths cannot represent.

Under a weak force of long range and a strong one of short range, E(a) has a minimum for each. The one at long
lengths is the lower in a small basis, and then converges with no sign of a compact level that lies below it.

So the minima at short lengths are followed through larger bases too. If a minimum's energy drops by ΔE from
qmax = q₁ to q₂, and its error falls as 1/qmax, it has ΔE q₁/(q₂ − q₁) still to fall. It is followed until
twice that would no longer bring it below the level in question.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from obe_cli.methods.oscillator.expansion import Expansion
from obe_cli.methods.oscillator.isolated_pairs import APART, CompactPairs
from obe_cli.methods.oscillator.lengths.landscape import STEP, Landscape, local_minima
from obe_cli.methods.oscillator.solution import Solution, first_qmax, projected
from obe_cli.numerics.minimise import LatticeMinimiser, Point
from obe_cli.physics.radial_force import Scales
from obe_cli.problem import Array


@dataclass
class CompactMinimum:
    """A local minimum of one level's energy, at shorter lengths than those in use."""

    level: int
    solution: Solution
    lowest: float = -math.inf  # the lowest energy that larger bases may still give it

    @property
    def energy(self) -> float:
        return float(self.solution.energies[self.level])


class CompactLevels:
    """Finds the compact minima of one Hamiltonian, and remembers how far each has been followed."""

    def __init__(self, expansion: Expansion, scales: Scales, spectra: dict[int, dict[Point, Array]]) -> None:
        """`spectra` holds the eigenvalues that the optimiser has found in small bases, by qmax and point."""
        self._basis, self._scales = expansion.basis, scales
        self._expansion = expansion.with_free_lengths()  # the search moves them even if the deck does not
        self._spectra = spectra if self._expansion.free == expansion.free else {}
        self.pairs = CompactPairs(expansion)
        self._known: dict[tuple[int, Point], CompactMinimum] = {}

    def missed(self, found: Solution, level: int, energy: float, qmax: int) -> list[CompactMinimum]:
        """The compact minima that may lie below `energy`, yet are not among the levels 0 to `level` found.

        To decide, they are followed through bases of up to `qmax` quanta.
        """
        if (widest := found.lengths.longest / APART) < self._scales.shortest:
            return []
        missed = []
        for minimum in (each for k in range(level + 1) for each in self._shorter_minima(k, widest)):
            while (
                minimum.lowest < energy
                and minimum.solution.lengths.longest < widest
                and not self._is_among(minimum, found, level)
            ):
                if minimum.energy < energy or minimum.solution.qmax >= qmax:
                    missed.append(minimum)
                    break
                self._follow(minimum, min(2 * minimum.solution.qmax + 2, qmax), widest)
        return missed

    def warnings(self, found: Solution, level: int) -> list[str]:
        """A message for the user if a level is certainly missing below this one, or a pair's level is."""
        energy = float(found.energies[level])
        for minimum in self.missed(found, level, energy, found.qmax):
            if minimum.energy < energy:
                below = minimum.energy + self._expansion.H.rest_energy
                return [
                    f"a more compact level, below {below:.4g} at a = {minimum.solution.lengths.a:.3g}, "
                    "is missing from this basis, so this row may belong to a higher level; raise qmax"
                ]
        return [
            f"particles {i + 1} and {j + 1} have a compact level of their own, at a = {length:.3g}, "
            "which this basis is too wide to hold, so lower levels may be missing; raise qmax"
            for (i, j), length in list(self.pairs.missed(found))[:1]
        ]

    def _shorter_minima(self, level: int, widest: float) -> list[CompactMinimum]:
        """The local minima of a level in a small basis, along a line of lengths up to `widest`."""
        landscape = self._landscape(level, first_qmax(self._expansion, 2 * level + 1), None)
        minimiser = LatticeMinimiser(landscape.energy, 0.0)
        sizes = np.exp(np.arange(math.log(self._scales.shortest / 3), math.log(widest) + STEP, STEP))
        line = [self._expansion.free.lines(size)[0] for size in sizes]
        energies = [minimiser(point) for point in line]
        minima = [line[i] for i in local_minima(energies) if i < len(line) - 1 and energies[i] < math.inf]
        for point in minima:
            if (level, point) not in self._known:
                self._known[level, point] = CompactMinimum(level, landscape.solve(point))
        return [self._known[level, point] for point in minima]

    def _follow(self, minimum: CompactMinimum, qmax: int, widest: float) -> None:
        """Move to the nearest minimum in a larger basis, but no further than just past `widest`."""
        free, before = self._expansion.free, replace(minimum)
        landscape = self._landscape(minimum.level, qmax, minimum.solution)

        def energy(point: Point) -> float:
            inside = free.lengths(point).longest < widest * math.exp(STEP)
            return landscape.energy(point) if inside else math.inf

        minimiser = LatticeMinimiser(energy, 1e-10 * self._scales.energy)
        minimiser.explore(free.point(minimum.solution.lengths), STEP / 2, STEP / 2, 1)
        minimum.solution = landscape.solution(minimiser.best)
        # Allow for twice the remainder that an error proportional to 1/qmax would leave.
        drop = max(before.energy - minimum.energy, 0.0)
        minimum.lowest = minimum.energy - 2 * drop * before.solution.qmax / (qmax - before.solution.qmax)

    def _is_among(self, minimum: CompactMinimum, found: Solution, level: int) -> bool:
        """Whether more than half of its wave function lies in the span of the levels 0 to `level` found."""
        vectors = projected(minimum.solution, self._basis(found.qmax), found.lengths, minimum.level + 1)
        return bool(np.sum((found.vectors[: level + 1] @ vectors[minimum.level]) ** 2) > 0.5)

    def _landscape(self, level: int, qmax: int, start: Solution | None) -> Landscape:
        spectra = self._spectra.setdefault(qmax, {})
        return Landscape(self._expansion, qmax, level, start, spectra, self._scales.energy)
