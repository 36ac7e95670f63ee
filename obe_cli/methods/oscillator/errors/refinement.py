"""Grow the basis until a level's energy is known to within the tolerance."""

import math

import numpy as np

from obe_cli.methods.interface import BASIS_SHARE, Estimate, average, energy_of_motion
from obe_cli.methods.oscillator.bases.interface import Lengths
from obe_cli.methods.oscillator.errors.extrapolation import OFFSET, SAFETY, Limit, by_series, by_tail
from obe_cli.methods.oscillator.errors.forecast import core_defeats, gap_stays, series_fails
from obe_cli.methods.oscillator.errors.rounding import force_rounding
from obe_cli.methods.oscillator.errors.short_range import FineStructure, cusp_power
from obe_cli.methods.oscillator.expansion import Expansion
from obe_cli.methods.oscillator.isolated_pairs import pair_length, unresolved_gain
from obe_cli.methods.oscillator.ket import OscillatorKet
from obe_cli.methods.oscillator.lengths.optimiser import Optimiser, quanta_for_wells
from obe_cli.methods.oscillator.solution import FINE, Attempt, Solution, solve_at, up_to
from obe_cli.physics.terms.central import distance

# A series is fitted at these multiples of the lengths that are best for its smallest basis. There
# the wave function's tail has converged, and only the cusp is left.
STRETCHES = (1.6, 2.0)
SERIES_BASES = 6
NEAR_ROUNDING = 3  # a bar within so many times the rounding cannot be improved
BEYOND = 1.1  # a bar that another method widens reaches this far past that method's value
SHORTEST_SERIES = 40  # quanta
WORK = 400  # nanoseconds for each state and quantum of a rung, with the search for its lengths
# Without a qmax, give up after so many rungs that look converged above another method's bound.
MOST_CONTRADICTED = 3
UNBOUND_STATES = 20_000  # without a qmax, give up on a level that is still unbound in a basis this large
# The bases of a series reach down to about half its top, and it takes its lengths from a rung near there.
TOP_OVER_RUNG = (1.48, 2.1)
ROOM_FOR_SERIES = 1.4  # the ceiling over the rung, below which the tail rule does as well
TOP_OVER_FIRST_RUNG = 2.8  # at least, so that the smallest basis of a series holds the level
SERIES_GROWTH = (1.25, 3.0)  # of the top, from one series to the next


def ladder(expansion: Expansion, level: int, ceiling: int) -> list[int]:
    """Values of qmax that rise by about 30% up to the ceiling.

    They differ by multiples of four, because the error has a part that alternates from shell to shell.
    """
    rungs = [ceiling]
    while True:
        lower = rungs[-1] - 4 * max(1, round((rungs[-1] + OFFSET) * 0.06))
        if lower < expansion.H.sector.L + 2 or expansion.family.size(lower) <= level + 1:
            return rungs[::-1]
        rungs.append(lower)


class Refinement:
    """One level on its way up the ladder."""

    def __init__(self, expansion: Expansion, optimiser: Optimiser, level: int, tolerance: float) -> None:
        self._bound = Estimate(math.inf, None)  # the second opinion: an upper bound, and its bar
        self._expansion, self._optimiser, self._threshold = expansion, optimiser, optimiser.threshold
        self._level, self._tolerance = level, BASIS_SHARE * tolerance
        self._cusp = cusp_power(expansion.H, optimiser.scales)
        self._kinetic, self._rounding = optimiser.scales.energy, 0.0  # as of the last rung
        self._qmax: list[int] = []
        self._energies: list[float] = []
        self._series_bars: dict[int, float] = {}  # by the largest qmax of each
        self._gains: dict[int, float] = {}  # by qmax
        self._passing: dict[float, Estimate] = {}  # by the limit of the series that showed it
        self._rungs: list[Solution] = []

    def reach(self, ceiling: int) -> Attempt:
        found, qmax, estimate = self._ascend(ceiling)
        passing = self._passing.get(estimate.value)
        return Attempt(self._level, found, estimate, self._rungs, qmax, self._pinned, passing)

    def _ascend(self, ceiling: int) -> tuple[Solution, int, Estimate]:
        """The last rung that was climbed, the largest qmax that the estimate rests on, and the estimate."""
        found = limit = series = None
        contradicted = 0  # rungs that look converged above the other method's bound
        no_ceiling = self._expansion.request.basis.qmax is None
        rungs = ladder(self._expansion, self._level, ceiling)
        top = max(SHORTEST_SERIES, _whole_shells(TOP_OVER_FIRST_RUNG * rungs[0]))  # of the next series
        for qmax in rungs:
            found = self._climb(qmax, found)
            limit = None
            ask = self._expansion.request.second_opinion
            if ask and (bound := ask(self._threshold, self._level, WORK * found.quanta.size * qmax)):
                self._bound = bound
            if qmax < ceiling and self._is_hopeless(ceiling):
                return found, qmax, Estimate(self._energies[-1], None, abandoned=True)
            if not self._threshold.binds(self._energies[-1]):
                if no_ceiling and found.quanta.size > UNBOUND_STATES:
                    break
                continue
            if not self._sees_all_levels(found):
                continue
            own = _better(self._by_tail(found, last=qmax == ceiling), series)
            limit = self._checked(own)
            if own and own.error <= self._tolerance < own.value - self._bound.value:
                contradicted += 1
            if no_ceiling and contradicted > MOST_CONTRADICTED:
                break
            if limit and limit.error <= max(self._tolerance, NEAR_ROUNDING * self._rounding):
                advice = "that is the limit of double precision here, so ask for less"
                return found, qmax, Estimate(*limit, advice)
            series_fits = top <= min(TOP_OVER_RUNG[1] * qmax, ceiling) and ROOM_FOR_SERIES * qmax <= ceiling
            if self._cusp and series_fits:
                top = min(max(top, _whole_shells(TOP_OVER_RUNG[0] * qmax)), ceiling)
                series = self._by_series(found, top)
                if (checked := self._covering_bound(series)) and checked.error <= self._tolerance:
                    return found, top, Estimate(*checked)
                self._series_bars[top] = series.error
                if self._is_hopeless(ceiling):
                    return found, qmax, Estimate(self._energies[-1], None, abandoned=True)
                top = self._next_top(top, series.error, ceiling)
        assert found is not None
        value, error = limit or (self._energies[-1], None)
        return found, found.qmax, Estimate(value, error, self._advice(ceiling))

    def _is_hopeless(self, ceiling: int) -> bool:
        """Whether to leave the level to another method. Under a cusp, the series must be hopeless too."""
        H = self._expansion.H
        bound = self._threshold.binds(self._energies[-1])
        if not self._expansion.request.may_give_up:
            return False
        if H.bodies > 2 and core_defeats(self._qmax[-1], bound, H.hard_core):
            return True
        gaps = [each - self._bound.value for each in self._energies]
        return gap_stays(self._qmax, gaps, ceiling, self._tolerance) and (
            not self._cusp or series_fails(self._series_bars, ceiling, self._tolerance)
        )

    @property
    def _pinned(self) -> bool:
        """Whether the other method has settled the level, so that what is unseen need not be guessed."""
        return self._bound.error is not None and self._bound.error < self._tolerance / 2

    def _checked(self, own: Limit | None) -> Limit | None:
        """What the rungs show, if anything, together with what the other method does."""
        if own:
            return self._covering_bound(own)
        if self._pinned and self._energies[-1] - self._bound.value > self._tolerance:
            return self._covering_bound(Limit(self._energies[-1], 0.0))  # no trend, but a known gap
        return None

    def _covering_bound(self, limit: Limit) -> Limit | None:
        """The bar, widened to reach as low as the other method shows, or suggests, that the level lies."""
        error = self._bound.error
        above = limit.value - self._bound.value
        if error is not None and (self._pinned or above > limit.error):
            return Limit(limit.value, max(limit.error, BEYOND * above + error))
        if above > max(limit.error, self._tolerance):
            return None
        return Limit(limit.value, max(limit.error, SAFETY * above))

    def _sees_all_levels(self, found: Solution) -> bool:
        """Whether the basis reaches every well, and misses no compact level that may lie below."""
        if found.qmax < quanta_for_wells(self._optimiser.scales):
            return False
        if self._pinned:
            return True
        compact = self._optimiser.compact_levels
        return not (
            compact.missed(found, self._level, self._energies[-1], found.qmax)
            or any(compact.pairs.missed(found))
        )

    def _next_top(self, top: int, error: float, ceiling: int) -> int:
        """The top of the next series, or one past the ceiling once that has been tried.

        The bar shrinks about like qmax⁻⁴, and the aim is half the tolerance.
        """
        growth = min(max((2 * error / self._tolerance) ** 0.25, SERIES_GROWTH[0]), SERIES_GROWTH[1])
        return min(_whole_shells(growth * top), ceiling) if top < ceiling else ceiling + 1

    def _climb(self, qmax: int, below: Solution | None) -> Solution:
        expansion, optimise_at = self._expansion, self._expansion.request.basis.optimise_at
        lags = below is not None and self._energies[-1] - self._bound.value > self._tolerance
        hint = " (another method is ahead)" if lags and not expansion.request.may_give_up else ""
        so_far = below.energies if below else None
        expansion.report(self._level, f"growing the basis, qmax = {qmax}{hint}", so_far)
        if below is None or optimise_at is None or qmax <= optimise_at:
            below = self._optimiser.optimum(self._level, qmax, below, exact=False)
        solved = below.qmax == qmax and self._accuracy >= FINE
        found = below if solved else self._solve(qmax, below.lengths, below)
        self._rungs.append(found)
        self._qmax.append(qmax)
        self._energies.append(float(found.energies[self._level]))
        ket = OscillatorKet(expansion, found, self._level)
        self._kinetic = energy_of_motion(ket, expansion.H) or self._kinetic
        # That of the eigensolver, and then that of tall forces and of a kinematics formula.
        self._rounding = 2e-13 * (qmax + 10) * self._kinetic + 1e-14 * abs(self._energies[-1])
        of_forces = force_rounding(expansion, qmax, found.lengths)[0]
        self._rounding += of_forces + expansion.H.T.rounding(1 / found.lengths.a)
        return found

    @property
    def _accuracy(self) -> float:
        """For eigenvectors: enough to keep their energies' errors a million times below the tolerance."""
        return min(max(1e-3 * math.sqrt(self._tolerance / self._kinetic), FINE / 10), 10 * FINE)

    def _solve(self, qmax: int, lengths: Lengths, start: Solution) -> Solution:
        return solve_at(self._expansion, qmax, lengths, up_to(self._level, self._accuracy), start)

    def _by_tail(self, found: Solution, last: bool) -> Limit | None:
        """The limit from the last rungs, with room for what is finer than they resolve."""
        rounding = self._rounding
        # Energies from before the level was bound belong to the continuum, and say nothing about it.
        bound = [i for i, energy in enumerate(self._energies) if self._threshold.binds(energy)]
        qmax, energies = [self._qmax[i] for i in bound], [self._energies[i] for i in bound]
        limit = by_tail(qmax, energies, rounding, 0.0)
        if limit is None or not found.converged[self._level]:
            return None
        if limit.error > max(self._tolerance, NEAR_ROUNDING * rounding) and not last:
            return limit  # not good enough to stop at, so the costlier check can wait
        structure = self._structure(found)
        cutoff = _cutoff(self._expansion, qmax[-1], found.lengths)
        unseen = 0.0
        for i in (-2, -3):  # a step in the force makes the energy stall now and then
            growth = math.sqrt((qmax[-1] + OFFSET) / (qmax[i] + OFFSET))
            unseen = max(unseen, structure.left(cutoff, growth, max(energies[i] - energies[-1], rounding)))
        if not self._pinned:
            unseen = max(unseen, self._unresolved(found, structure.size))
        return by_tail(qmax, energies, rounding, unseen)

    def _by_series(self, found: Solution, top: int) -> Limit:
        """The limit from the series of a cusp, in bases up to `top` at stretched, fixed lengths."""
        assert self._cusp is not None
        expansion = self._expansion
        a, b = found.lengths
        step = 4 * max(1, round(top / 40))
        window = [top - step * i for i in reversed(range(SERIES_BASES))]
        stretches = STRETCHES if expansion.free.dimensions else (1.0, STRETCHES[1] / STRETCHES[0])
        levels = range(max(self._level - 1, 0), self._level + 1)  # the one below may turn out to be above
        accuracy = up_to(levels[0], self._accuracy) + [self._accuracy] * (len(levels) - 1)
        starts = [found] * len(stretches)
        runs = np.zeros((len(levels), len(stretches), len(window)))
        for i, qmax in enumerate(window):
            expansion.report(self._level, f"extrapolating from qmax = {qmax}", found.energies)
            for j, stretch in enumerate(stretches):
                stretched = Lengths(stretch * a, b and stretch * b)
                starts[j] = solve_at(expansion, qmax, stretched, accuracy, starts[j])
                runs[:, j, i] = starts[j].energies[levels]
                if not starts[j].converged[self._level]:
                    return Limit(self._energies[-1], math.inf)
        cutoffs = (_cutoff(expansion, qmax, starts[0].lengths) for qmax in (window[0], top))
        noise = self._rounding / 100 + 10 * self._accuracy**2 * self._kinetic
        structure = self._structure(found)
        missed = structure.share_missed(*cutoffs)
        *lower, series = (by_series(window, each.tolist(), self._cusp, noise, missed) for each in runs)
        apart = np.ptp(runs[:, :, -1], axis=0).min()  # next to nothing for partners, which converge alike
        if lower and lower[0].value > series.value and apart > series.error + lower[0].error:
            self._passing[lower[0].value] = Estimate(*series)
            series = Limit(lower[0].value, max(lower[0].error, series.value + series.error - lower[0].value))
        return series if self._is_credible(series, found, structure.size) else Limit(series.value, math.inf)

    def _is_credible(self, series: Limit, found: Solution, size: float) -> bool:
        """The stretched bases may have lost a compact level, or may not see a short force."""
        gain = 0.0 if self._pinned else self._unresolved(found, size)
        energy, lowest = self._energies[-1], series.value - series.error
        return gain <= 3 * (energy - lowest) and lowest <= energy + self._rounding

    def _unresolved(self, found: Solution, size: float) -> float:
        """`unresolved_gain`, which is kept, since the tail rule and a series may both ask about one rung."""
        if found.qmax not in self._gains:
            self._gains[found.qmax] = unresolved_gain(self._expansion, found, size)
        return self._gains[found.qmax]

    def _structure(self, found: Solution) -> FineStructure:
        H = self._expansion.H
        ket = OscillatorKet(self._expansion, found, self._level)
        return FineStructure(H, min(average(ket, (distance(pair, 1),)) for pair in H.distinct_pairs))

    def _advice(self, ceiling: int) -> str:
        cures = ["loosen basis.tolerance"]
        if not self._expansion.free.dimensions:
            cures.insert(0, "let the lengths be optimised")
        if ceiling < self._expansion.family.largest_qmax:
            cures.insert(0, f"raise basis.qmax above {ceiling}")
        if (above := self._energies[-1] - self._bound.value) > self._tolerance:
            bound = self._bound.value + self._expansion.H.rest_energy
            other = "the radial mesh gives" if self._expansion.H.bodies == 2 else "a few Gaussians give"
            cures[0] = f"{other} the upper bound {bound:.9g}, lower by {above:.2g}, so {cures[0]}"
        return ", or ".join(cures)


def _whole_shells(quanta: float) -> int:
    """Rounded up to a multiple of four, as the steps of the `ladder` are."""
    return 4 * math.ceil(quanta / 4)


def _cutoff(expansion: Expansion, qmax: int, lengths: Lengths) -> float:
    """The highest wave number that the basis holds for every pair."""
    longest = max(pair_length(expansion, pair, lengths) for pair in expansion.family.pairs)
    return math.sqrt(2 * qmax + 3) / longest


def _better(tail: Limit | None, series: Limit | None) -> Limit | None:
    """The tighter of the two, unless they contradict each other."""
    if series is None or math.isinf(series.error):
        return tail
    if tail is None:
        return series
    best = min(tail, series, key=lambda limit: limit.error)
    gap = abs(tail.value - series.value)
    agree = gap <= tail.error + series.error
    return best if agree else Limit(best.value, gap + max(tail.error, series.error))
