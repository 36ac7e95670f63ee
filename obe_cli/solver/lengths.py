"""The lengths a and b that give one level its lowest energy."""

import math
from collections.abc import Sequence

import numpy as np

from obe_cli.coefficients.profile import IntegralError
from obe_cli.errors import DeckError
from obe_cli.problem import Array
from obe_cli.solver.eigen import is_dense, matrix_of
from obe_cli.solver.freedom import Point
from obe_cli.solver.minimise import Search
from obe_cli.solver.scales import Scales
from obe_cli.solver.solution import FINE, ROUGH, Solution, first_qmax, solve_at
from obe_cli.solver.system import System

STEP = 0.4  # of the first scan, in the logarithm of a length


class Optimiser:
    """Scans a small basis over the problem's scales, then follows the minimum up through larger ones."""

    def __init__(self, system: System, scales: Scales, threshold: float) -> None:
        """`threshold` is inf if the forces confine."""
        self._system, self._scales, self._threshold = system, scales, threshold
        self._spectra: dict[tuple[int, Point], Array] = {}  # of small bases, shared by all levels

    def optimum(self, level: int, qmax: int, start: Solution | None = None, exact: bool = True) -> Solution:
        """The best solution for `level` (from 0). `start` is the optimum in a smaller basis."""
        system, freedom = self._system, self._system.freedom
        if not freedom.dimensions:
            return solve_at(system, qmax, freedom.lengths(()), [ROUGH] * level + [FINE], start)
        first = first_qmax(system, 2 * level + 1)
        if start is None and qmax > first and not is_dense(system.family.size(qmax), level + 1):
            start = self.optimum(level, max(first, qmax // 2), exact=False)
        return self._optimise(level, qmax, start, exact)

    def limit(self, level: int) -> float:
        """How far a length may grow while the level is unbound; wide enough for a Rydberg level."""
        return 8 * (level + self._system.sector.L + 2) ** 1.5 * self._scales.longest

    def _optimise(self, level: int, qmax: int, start: Solution | None, exact: bool) -> Solution:
        system, freedom, size = self._system, self._system.freedom, self._system.family.size(qmax)
        small, accuracy = is_dense(size, level + 1), [ROUGH] * level + [FINE]
        floor, ceiling = math.log(self._scales.shortest * 1e-4), math.log(self.limit(level))
        failures: dict[Point, IntegralError] = {}
        best: Solution | None = None

        def energy(point: Point) -> float:
            nonlocal best
            bound = min(search.values.values(), default=math.inf) < self._threshold
            if min(point) < floor or max(point) > ceiling + 10 * bound:
                return math.inf
            try:
                if small:
                    return float(self._spectrum(qmax, point)[level])
                system.report(f"level {level + 1}: lengths at qmax = {qmax}, trial {len(search.values) + 1}")
                found = solve_at(system, qmax, freedom.lengths(point), accuracy, best or start)
            except IntegralError as error:
                failures[point] = error
                return math.inf
            if best is None or found.energies[level] < best.energies[level]:
                best = found
            return float(found.energies[level])

        search = Search(energy, self._scales.energy * (1e-13 if small else 1e-11 if size < 2000 else 1e-10))
        if start is None or start.energies[level] >= self._threshold:
            seeds, step = self._scan(search, ceiling if start else -math.inf), STEP
        else:
            seeds, step = [freedom.point(start.lengths)], STEP / 2
        if not math.isfinite(search(seeds[0])):
            raise min(failures.items(), key=lambda item: abs(item[0][0] - math.log(self._scales.longest)))[1]
        # Local minima lie about 1/qmax apart, and their depths differ by less than the basis error.
        thorough = exact and size < 2000
        last_step, breadth = (max(0.7 / (qmax + 2), 0.025), 3) if thorough else (STEP / 4, 1)
        if not exact and size > 2000:
            last_step = STEP / 2
        minima = []
        for seed in seeds:
            coarse = search.explore(seed, step, max(last_step, STEP / 2), 1)[0]
            if search(coarse) < self._threshold or max(coarse) < ceiling - STEP:
                minima.append(coarse)
        if minima:
            while step / 2 > last_step / 2 and step > last_step:
                step /= 2
            found = search.explore(min(minima, key=search), STEP / 2, last_step, breadth)
            for point in found if exact else ():
                search.refine(point, step)
        point = search.best
        for failed, error in failures.items():
            if math.dist(failed, point) < 1.5 * STEP:
                raise error  # the optimum may be where the force cannot be integrated
        if min(point) < floor + STEP:
            raise DeckError(
                "potential: the system collapses: its energy keeps falling as it shrinks to a point; "
                "weaken the attraction at short distance, or soften it"
            )
        return best or solve_at(system, qmax, freedom.lengths(point), accuracy)

    def _scan(self, search: Search, reach: float) -> list[Point]:
        """The lowest few local minima along lines of fixed shape, the lowest first."""
        low, high = math.log(self._scales.shortest / 3), max(math.log(self._scales.longest * 3), reach - 1)
        sizes = np.exp(np.arange(low, high, STEP * math.ceil((high - low) / STEP / 30)))
        minima = []
        for line in zip(*map(self._system.freedom.lines, sizes), strict=True):
            minima += [line[i] for i in _local_minima([search(point) for point in line])]
        return sorted(minima, key=search)[:3]

    def _spectrum(self, qmax: int, point: Point) -> Array:
        if (qmax, point) not in self._spectra:
            basis = self._system.basis(qmax)
            operator = self._system.hamiltonian(basis, self._system.freedom.lengths(point))
            self._spectra[qmax, point] = np.asarray(
                np.linalg.eigvalsh(matrix_of(operator, basis.size)), float
            )
        return self._spectra[qmax, point]


def _local_minima(values: Sequence[float]) -> list[int]:
    padded = [math.inf, *values, math.inf]
    return [i for i, value in enumerate(values) if padded[i] > value <= padded[i + 2]] or [0]
