"""The search for the oscillator lengths a and b that give one level its lowest energy.

1. In a small basis, E is scanned over the lengths that the forces suggest.
2. From the lowest few minima, a `LatticeMinimiser` walks downhill in log a and log b.
3. The optimum starts the same walk in a basis of about twice the qmax, until that asked for is reached.

A level above the threshold has no optimum, since longer lengths always bring it closer to the continuum. Its
lengths grow until they meet `Optimiser.limit`. docs/internals/oscillator.md, "The lengths", says more.
"""

import math

import numpy as np

from obe_cli.checkpoint import BLANK
from obe_cli.errors import DeckError
from obe_cli.methods.interface import Threshold
from obe_cli.methods.oscillator.bases.interface import Lengths
from obe_cli.methods.oscillator.expansion import Expansion
from obe_cli.methods.oscillator.lengths.compact_levels import CompactLevels
from obe_cli.methods.oscillator.lengths.landscape import STEP, Landscape, local_minima
from obe_cli.methods.oscillator.solution import (
    FINE,
    Solution,
    first_qmax,
    solve_at,
    stalled_by_wall,
    up_to,
)
from obe_cli.numerics.eigen import is_dense
from obe_cli.numerics.minimise import LatticeMinimiser, Point
from obe_cli.physics.radial_force import Scales
from obe_cli.problem import Array

LARGE_BASIS = 2000  # from this many states on, only the nearest minimum is followed
COLLAPSED = 1e-4  # a length that falls to this share of the problem's shortest scale shows a collapse
BOUND_MARGIN = 10  # how far past `Optimiser.limit` the lengths of a bound level may go, in the logarithm
SCAN_MARGIN = 1  # how far short of that limit the scan for an unbound level stops, in the logarithm
MOST_SCANNED = 30  # the most points on one line of a scan
MINIMA_KEPT = 3  # how many local minima are followed at once


def quanta_for_wells(scales: Scales) -> int:
    """If a force has several wells, the qmax that it takes to reach and resolve them all; else 0."""
    return max((math.ceil(radius * wave_number) + 8 for radius, wave_number in scales.wells), default=0)


def _solver_noise(dense: bool, size: int) -> float:
    """The smallest difference of energies that the eigensolver resolves, as a share of the energy scale."""
    if dense:
        return 1e-13
    return 1e-11 if size < LARGE_BASIS else 1e-10


class Optimiser:
    """Scans a small basis over the problem's scales, then follows the minimum up through larger ones."""

    def __init__(self, expansion: Expansion, threshold: Threshold) -> None:
        self._expansion, self.scales, self.threshold = expansion, expansion.scales, threshold
        self._spectra: dict[int, dict[Point, Array]] = {}  # of small bases, shared by all levels
        self.compact_levels = CompactLevels(expansion, self.scales, self._spectra)

    def optimum(self, level: int, qmax: int, start: Solution | None = None, exact: bool = True) -> Solution:
        """The best solution for `level` (from 0). `start` is the optimum in a smaller basis.

        Unless `exact`, the lengths are only brought near a minimum.
        """
        expansion, free = self._expansion, self._expansion.free
        if not free.dimensions:
            return solve_at(expansion, qmax, free.lengths(()), up_to(level, FINE), start)
        first = first_qmax(expansion, 2 * level + 1)
        if start is None and qmax > first and not is_dense(expansion.family.size(qmax), level + 1):
            start = self.optimum(level, max(first, qmax // 2), exact=False)
        if start and stalled_by_wall(expansion, start):
            return solve_at(expansion, qmax, start.lengths, up_to(level, FINE), start)
        bound = start and bool(start.energies[level] < self.threshold.energy)
        compact = []
        if start and bound and not self.scales.wells:
            compact = self._seeds_for_compact_levels(start, level, qmax)
        page = BLANK
        if not is_dense(expansion.family.size(qmax), level + 1):
            page = expansion.next_page("optimum", level, qmax, exact, start and start.qmax, bound)
        return page.remembered(lambda: self._optimise(level, qmax, start, compact, exact))

    def limit(self, level: int) -> float:
        """How far a length may grow while the level is unbound; wide enough for a Rydberg level."""
        return 8 * (level + self._expansion.H.sector.L + 2) ** 1.5 * self.scales.longest

    def _optimise(
        self, level: int, qmax: int, start: Solution | None, compact: list[Point], exact: bool
    ) -> Solution:
        """The optimum in one basis. The logarithms of the lengths stay between a floor and a ceiling.

        `compact` has further points to start from.
        """
        size = self._expansion.family.size(qmax)
        floor, ceiling = math.log(COLLAPSED * self.scales.shortest), math.log(self.limit(level))
        spectra = self._spectra.setdefault(qmax, {})
        landscape = Landscape(self._expansion, qmax, level, start, spectra, self.scales.energy)
        lowest = math.inf if start is None else float(start.energies[level])

        def energy(point: Point) -> float:
            nonlocal lowest
            bound = lowest < self.threshold.energy
            inside = floor <= min(point) and max(point) <= (ceiling + BOUND_MARGIN if bound else ceiling)
            value = landscape.energy(point) if inside else math.inf
            lowest = min(lowest, value)
            return value

        minimiser = LatticeMinimiser(energy, _solver_noise(landscape.dense, size) * self.scales.energy)
        seeds, step = self._seeds(minimiser, level, start, compact)
        if math.isinf(minimiser(seeds[0])):
            landscape.raise_failure_near(seeds[0], math.inf)
        seeds += landscape.clear_of_rounding(seeds[0], floor + 2 * STEP)
        if minimiser(seeds[0]) < self.threshold.energy:
            # The level is bound, so the continuum at the long end of a scan need not be explored.
            far = ceiling - SCAN_MARGIN - 2 * STEP
            seeds = [p for p in seeds if max(p) < far or minimiser(p) < self.threshold.energy]
        minima = [minimiser.explore(seed, step, STEP / 2, 1)[0] for seed in seeds]
        # An unbound level that has run off to the ceiling has no minimum to refine.
        minima = [p for p in minima if minimiser(p) < self.threshold.energy or max(p) < ceiling - STEP]
        if minima:
            self._descend(minimiser, min(minima, key=minimiser), qmax, exact)
        point = minimiser.best
        landscape.raise_failure_near(point, 1.5 * STEP)  # the true optimum may lie where the integrals fail
        if min(point) < floor + STEP:
            raise DeckError.at(
                "potential",
                "the system collapses: its energy keeps falling as it shrinks to a point; weaken the "
                "attraction at short distance, or soften it",
            )
        return landscape.solution(point)

    def _seeds(
        self, minimiser: LatticeMinimiser, level: int, start: Solution | None, compact: list[Point]
    ) -> tuple[list[Point], float]:
        """The points to walk downhill from, and the first step."""
        if start is None:
            return self._scan(minimiser), STEP
        if start.energies[level] >= self.threshold.energy:
            return self._scan(minimiser, math.log(self.limit(level))), STEP
        here = self._expansion.free.point(start.lengths)
        if self.scales.wells:  # a larger basis may prefer another well
            return [*self._scan(minimiser), here], STEP
        return [here, *compact], STEP / 2

    def _descend(self, minimiser: LatticeMinimiser, point: Point, qmax: int, exact: bool) -> None:
        """Walk from `point` to the minimum, and if `exact` polish it by Newton's method.

        Local minima lie about 1/qmax apart in the logarithm, and their depths differ by less than the error
        of the basis. So only an exact optimum in a small basis gets a lattice that finds the deepest.
        """
        small = self._expansion.family.size(qmax) < LARGE_BASIS
        one_length = len(point) == 1
        if not (small and exact):
            last_step = STEP / 4 if small and one_length else STEP / 2
        elif qmax < 6:
            last_step = STEP / 4
        else:
            last_step = STEP / 16 if qmax >= 14 and one_length else STEP / 8
        for minimum in minimiser.explore(point, STEP / 2, last_step, MINIMA_KEPT if small and exact else 1):
            if exact:
                minimiser.refine(minimum, last_step)

    def _seeds_for_compact_levels(self, start: Solution, level: int, qmax: int) -> list[Point]:
        """Further starting points, one for each compact level that the lengths of `start` may miss.

        If it may be the level sought, the point is at its own lengths. Otherwise the point is halfway there,
        where the basis may hold both levels.
        """
        here = self._expansion.free.point(start.lengths)
        seeds = []
        for minimum in self.compact_levels.missed(start, level, float(start.energies[level]), qmax):
            there = self._expansion.free.point(minimum.solution.lengths)
            halfway = tuple((x + y) / 2 for x, y in zip(here, there, strict=True))
            seeds.append(there if minimum.level == level else halfway)
        for pair, short in self.compact_levels.pairs.missed(start):
            a, b = start.lengths
            if len(here) == 2 and pair == next(iter(self._expansion.family.pairs)):
                seeds.append(self._expansion.free.point(Lengths(short, b)))
            else:
                seeds.append(tuple(x + math.log(short / a) / 2 for x in here))
        return seeds

    def _scan(self, minimiser: LatticeMinimiser, reach: float = -math.inf) -> list[Point]:
        """The lowest few local minima along lines of fixed b/a, the lowest first.

        The lines cover the problem's scales, and go on towards the logarithm `reach` if that is longer.
        """
        low = math.log(self.scales.shortest / 3)
        high = max(math.log(self.scales.longest * 3), reach - SCAN_MARGIN)
        sizes = np.exp(np.arange(low, high, STEP * math.ceil((high - low) / STEP / MOST_SCANNED)))
        minima = []
        for line in zip(*map(self._expansion.free.lines, sizes), strict=True):
            minima += [line[i] for i in local_minima([minimiser(point) for point in line])]
        return sorted(minima, key=minimiser)[:MINIMA_KEPT]
