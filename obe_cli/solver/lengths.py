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
from obe_cli.solver.rounding import force_rounding
from obe_cli.solver.scales import Scales
from obe_cli.solver.solution import FINE, ROUGH, Solution, first_qmax, solve_at
from obe_cli.solver.system import System

STEP = 0.4  # of the first scan, in the logarithm of a length
LARGE = 2000  # states: from here on, only the nearest minimum is followed


class Optimiser:
    """Scans a small basis over the problem's scales, then follows the minimum up through larger ones."""

    def __init__(self, system: System, scales: Scales, threshold: float) -> None:
        """`threshold` is inf if the forces confine."""
        self._system, self.scales, self._threshold = system, scales, threshold
        self._spectra: dict[int, dict[Point, Array]] = {}  # of small bases, shared by all levels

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
        return 8 * (level + self._system.sector.L + 2) ** 1.5 * self.scales.longest

    def _optimise(self, level: int, qmax: int, start: Solution | None, exact: bool) -> Solution:
        size, freedom = self._system.family.size(qmax), self._system.freedom
        floor, ceiling = math.log(self.scales.shortest * 1e-4), math.log(self.limit(level))
        landscape = Landscape(
            self._system, qmax, level, start, self._spectra.setdefault(qmax, {}), self.scales.energy
        )

        def energy(point: Point) -> float:
            bound = min(search.values.values(), default=math.inf) < self._threshold
            inside = floor <= min(point) and max(point) <= ceiling + 10 * bound
            return landscape.energy(point) if inside else math.inf

        noise = 1e-13 if landscape.dense else 1e-11 if size < LARGE else 1e-10
        search = Search(energy, noise * self.scales.energy)
        if start is None or start.energies[level] >= self._threshold:
            seeds, step = self._scan(search, ceiling if start else -math.inf), STEP
        elif self.scales.least_qmax:  # a larger basis may prefer another well
            seeds, step = [*self._scan(search, -math.inf), freedom.point(start.lengths)], STEP
        else:
            seeds, step = [freedom.point(start.lengths)], STEP / 2
        if math.isinf(search(seeds[0])) and (error := landscape.failure_near(seeds[0], math.inf)):
            raise error
        seeds += landscape.inside_walls(seeds[0], floor + 2 * STEP)
        minima = [search.explore(seed, step, STEP / 2, 1)[0] for seed in seeds]
        # An unbound level that has run off to the ceiling has no minimum to refine.
        minima = [point for point in minima if search(point) < self._threshold or max(point) < ceiling - STEP]
        # Local minima lie about 1/qmax apart, and their depths differ by less than the basis error.
        if size >= LARGE or not exact:
            last_step, breadth = STEP / 4 if freedom.dimensions == 1 and size < LARGE else STEP / 2, 1
        else:
            last_step, breadth = (
                STEP / (4 if qmax < 6 else 8 if qmax < 14 or freedom.dimensions > 1 else 16),
                3,
            )
        if minima:
            for point in search.explore(min(minima, key=search), STEP / 2, last_step, breadth):
                if exact:
                    search.refine(point, last_step)
        point = search.best
        if error := landscape.failure_near(point, 1.5 * STEP):
            raise error  # the optimum may be where the force cannot be integrated
        if min(point) < floor + STEP:
            raise DeckError(
                "potential: the system collapses: its energy keeps falling as it shrinks to a point; "
                "weaken the attraction at short distance, or soften it"
            )
        return landscape.solution(point)

    def _scan(self, search: Search, reach: float) -> list[Point]:
        """The lowest few local minima along lines of fixed shape, the lowest first."""
        low, high = math.log(self.scales.shortest / 3), max(math.log(self.scales.longest * 3), reach - 1)
        sizes = np.exp(np.arange(low, high, STEP * math.ceil((high - low) / STEP / 30)))
        minima = []
        for line in zip(*map(self._system.freedom.lines, sizes), strict=True):
            minima += [line[i] for i in _local_minima([search(point) for point in line])]
        return sorted(minima, key=search)[:3]


class Landscape:
    """One level's energy against the free lengths, in one basis. Each solve starts from the best so far."""

    def __init__(
        self,
        system: System,
        qmax: int,
        level: int,
        start: Solution | None,
        spectra: dict[Point, Array],
        unit: float,
    ) -> None:
        self._system, self._qmax, self._level, self._start, self._spectra = (
            system,
            qmax,
            level,
            start,
            spectra,
        )
        self.dense = is_dense(system.family.size(qmax), level + 1)
        self._best: Solution | None = None
        self._failures: dict[Point, IntegralError] = {}
        self._trials, self._lowest, self._unit = 0, math.inf, unit

    def energy(self, point: Point) -> float:
        """The energy, raised by what rounding may have taken from it, so that noise is no minimum.

        It is inf where a force cannot be integrated, which does no harm far from the optimum.
        """
        if not self.dense and (noise := self._noise(point)) > 1e3 * self._unit:
            return self._unit * 1e3 + noise  # the eigensolver would only flounder
        try:
            found = None if self.dense else self._solve(point)
            energy = float((self._spectrum(point) if found is None else found.energies)[self._level])
        except IntegralError as error:
            self._failures[point] = error
            return math.inf
        if energy < self._lowest:
            energy += self._noise(point)
        if energy < self._lowest:
            self._lowest, self._best = energy, found
        return energy

    def solution(self, lowest: Point) -> Solution:
        return self._best or self._solve(lowest)

    def failure_near(self, point: Point, distance: float) -> IntegralError | None:
        nearest = min(self._failures, key=lambda failed: math.dist(failed, point), default=None)
        return self._failures[nearest] if nearest and math.dist(nearest, point) < distance else None

    def inside_walls(self, point: Point, floor: float) -> list[Point]:
        """If rounding drowns the energy at `point`, the first shorter lengths where it does not, if any.

        A basis that reaches a tall wall sees noise at every length, and no slope that leads back.
        """
        shorter = point
        while self._noise(shorter) > self._unit and min(shorter) > floor:
            shorter = tuple(x - STEP / 2 for x in shorter)
        return [shorter] if shorter != point and min(shorter) > floor else []

    def _noise(self, point: Point) -> float:
        noise = force_rounding(self._system, self._qmax, self._system.freedom.lengths(point))[0]
        return max(noise - 1e-9 * self._unit, 0.0)

    def _solve(self, point: Point) -> Solution:
        self._trials += 1
        self._system.report(f"level {self._level + 1}: lengths at qmax = {self._qmax}, trial {self._trials}")
        lengths, accuracy = self._system.freedom.lengths(point), [ROUGH] * self._level + [FINE]
        return solve_at(self._system, self._qmax, lengths, accuracy, self._best or self._start)

    def _spectrum(self, point: Point) -> Array:
        if point not in self._spectra:
            basis = self._system.basis(self._qmax)
            operator = self._system.hamiltonian(basis, self._system.freedom.lengths(point))
            self._spectra[point] = np.asarray(np.linalg.eigvalsh(matrix_of(operator, basis.size)), float)
        return self._spectra[point]


def _local_minima(values: Sequence[float]) -> list[int]:
    padded = [math.inf, *values, math.inf]
    return [i for i, value in enumerate(values) if padded[i] > value <= padded[i + 2]] or [0]
