"""The oscillator basis behind the interface of a method.

The rules for error bars are imported only if there is a tolerance, to keep the start quick.
"""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import cast

import numpy as np

from obe_cli.methods.interface import (
    Doubt,
    Eigenstate,
    Estimate,
    Ket,
    Mask,
    Request,
    Response,
    Threshold,
    average,
    energy_of_motion,
)
from obe_cli.methods.oscillator.bases.interface import Lengths
from obe_cli.methods.oscillator.degeneracy import resolved, resolved_like
from obe_cli.methods.oscillator.errors.rounding import force_rounding
from obe_cli.methods.oscillator.expansion import Expansion
from obe_cli.methods.oscillator.ket import OscillatorKet
from obe_cli.methods.oscillator.lengths.optimiser import Optimiser
from obe_cli.methods.oscillator.planning import plan
from obe_cli.methods.oscillator.solution import (
    FINE,
    FULL,
    ROUGH,
    Attempt,
    Solution,
    first_qmax,
    solve_at,
    up_to,
)
from obe_cli.numerics.profile import IntegralError
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.long_distance import refuse_bottomless
from obe_cli.physics.short_distance import judge_shrunken, refuse_collapse
from obe_cli.physics.terms.one_body import Multipole
from obe_cli.problem import Array

SERIES_STEPS = 10  # about how many bases `obe converge` shows
SCAN_REACH = 0.9  # how far the length is scanned to either side, in its logarithm
SCAN_POINTS = 16  # on each side
COLLAPSE_STATES, COLLAPSE_QMAX = 1000, 100  # the limits of the basis in which a collapse is looked for
SHRUNKEN = 1e-6  # the length of that basis, against the shortest scale
RUNGS = 3  # smaller bases in which averages are taken too; they reach down to about half the last one's qmax
TALL = "rises so high that rounding blurs the energy; cap it lower with min(...)"
STALLED = "the eigensolver did not converge, so the energy is a loose upper bound"


class Oscillator:
    def __init__(self, H: Hamiltonian, request: Request) -> None:
        self._H, self._request = H, request
        self._expansion = Expansion(H, request)
        self.plan = plan(self._expansion)
        self._qmax = self.plan.qmax or 0

    def inspect(self) -> list[str]:
        expansion, scales = self._expansion, self._expansion.scales
        lowest_K = next(filter(expansion.family.size, itertools.count())) if self._H.bodies == 3 else 0
        marginal = refuse_collapse(self._H, scales, lowest_K)
        refuse_bottomless(self._H, scales.longest)
        # Setting up any matrix element tries the forces at all the radii that matter.
        point = expansion.free.lines(scales.shortest)[0]
        qmax = first_qmax(expansion, 1)
        expansion.operator(expansion.basis(qmax), expansion.free.lengths(point[: expansion.free.dimensions]))
        if not marginal:
            return []
        # Whether the whole system collapses shows at lengths far below any scale.
        while expansion.family.size(qmax + 4) < COLLAPSE_STATES and qmax < COLLAPSE_QMAX:
            qmax += 4
        free = expansion.with_free_lengths().free
        tiny = free.lengths(free.lines(SHRUNKEN * scales.shortest)[0])
        found = solve_at(expansion, qmax, tiny, [ROUGH])
        kinetic = average(OscillatorKet(expansion, found, 0), (self._H.T,))
        return judge_shrunken(self._H, marginal, found.energies[0], kinetic)

    def solve(self, threshold: Threshold, start: Sequence[Eigenstate] = ()) -> Iterator[Eigenstate]:
        if start:
            return self._in_the_same_bases(start)
        purpose = self._request.purpose
        optimiser = Optimiser(self._expansion, threshold)
        if purpose == "threshold" and self._request.basis.tolerance is None:
            return self._energies_alone(optimiser)
        return self._series(optimiser) if purpose in ("series", "scan") else self._levels(optimiser)

    @staticmethod
    def transitions(
        operator: Sequence[Multipole], bras: Sequence[Ket], kets: Sequence[Ket], wanted: Mask
    ) -> Array:
        from obe_cli.methods.oscillator.multipoles import transitions

        return transitions(operator, cast(list[OscillatorKet], bras), cast(list[OscillatorKet], kets), wanted)

    def response(self, operator: Sequence[Multipole], ket: Ket, energy: float, accuracy: float) -> Response:
        from obe_cli.methods.oscillator.multipoles import response

        return response(self._expansion, operator)

    def _levels(self, optimiser: Optimiser) -> Iterator[Eigenstate]:
        threshold, count = optimiser.threshold, self._H.sector.levels
        if self._request.basis.tolerance is None and not self._expansion.free.dimensions:
            self._request.report(f"solving at qmax = {self._qmax}")
            found = solve_at(self._expansion, self._qmax, self._expansion.free.lengths(()), [FULL] * count)
            yield from (self._eigenstate(optimiser, found, index) for index in range(count))
            return
        waiting: list[Attempt] = []
        for index, attempt in enumerate(self._attempts(optimiser)):
            waiting.append(attempt)
            if index == count - 1 or threshold.binds(attempt.energy) or self._request.may_give_up:
                yield from (self._judged(optimiser, each) for each in self._in_order(waiting))
                waiting = []

    def _series(self, optimiser: Optimiser) -> Iterator[Eigenstate]:
        own = Optimiser(self._expansion, optimiser.threshold)
        finals = self._levels(own) if self._request.basis.tolerance else itertools.repeat(None)
        for index, final in zip(range(self._H.sector.levels), finals, strict=False):
            top = (final.ket.basis.qmax or 0) if final else self._qmax
            # With a optimised, one more shell often gains nothing, which would look like convergence.
            step = 4 * max(1, round(top / SERIES_STEPS / 4))
            rungs = [q for q in range(top % step, top + 1, step) if self._expansion.family.size(q) > index]
            found = [self._optimised(optimiser, index, q) for q in rungs]
            steps = [self._eigenstate(optimiser, each, index) for each in found]
            scan = self._scan(found[-1], index) if self._request.purpose == "scan" else []
            yield replace(final or steps[-1], steps=steps, scan=scan)

    def _in_the_same_bases(self, levels: Sequence[Eigenstate]) -> Iterator[Eigenstate]:
        expansion, free = self._expansion, self._expansion.free
        for each in levels:
            assert isinstance(each.ket, OscillatorKet)
            start, members = each.ket.solution, each.ket.multiplet
            lengths = free.lengths(free.point(start.lengths))  # the masses may prescribe b/a
            found = solve_at(expansion, start.qmax, lengths, up_to(each.index, FULL), start)
            found = resolved_like(expansion, found, members)
            ket = OscillatorKet(expansion, found, each.index, multiplet=members)
            energy = float(found.energies[each.index])
            yield Eigenstate(index=each.index, energy=energy, drift=each.drift, ket=ket)

    def _energies_alone(self, optimiser: Optimiser) -> Iterator[Eigenstate]:
        """The lengths are only brought near their best, and no averages are prepared."""
        for index in range(self._H.sector.levels):
            found = optimiser.optimum(index, self._qmax, exact=False)
            ket = OscillatorKet(self._expansion, found, index)
            energy = float(found.energies[index])
            yield Eigenstate(index=index, energy=energy, drift=ket.drift(energy), ket=ket)

    def _attempts(self, optimiser: Optimiser) -> Iterator[Attempt]:
        request, levels = self._request, range(self._H.sector.levels)
        if (tolerance := request.basis.tolerance) is None:
            yield from (Attempt(index, self._optimised(optimiser, index, self._qmax)) for index in levels)
            return
        from obe_cli.methods.oscillator.errors.overtaking import OrderedLevels

        ordered = OrderedLevels(self._expansion, optimiser, tolerance, self._qmax)
        for each in map(ordered.attempt, levels):
            abandoned = each.estimate and each.estimate.abandoned
            found = each.found if abandoned else self._polished(each.found, each.level, each.qmax)
            yield each._replace(found=found)

    def _in_order(self, attempts: list[Attempt]) -> list[Attempt]:
        """Unbound levels sink as far as their lengths may grow, so a higher one's basis may serve better."""
        ordered = attempts[-1:]
        for each in reversed(attempts[:-1]):
            above = ordered[0]
            if above.energy < each.energy:
                each = each._replace(found=self._polished(above.found, each.level, above.found.qmax))
            ordered.insert(0, each)
        return ordered

    def _judged(self, optimiser: Optimiser, attempt: Attempt) -> Eigenstate:
        """The level, with bars for its averages if its energy has one."""
        index, found, estimate, rungs, *_ = attempt
        threshold = optimiser.threshold
        state = self._eigenstate(optimiser, found, index, estimate)
        members = cast(OscillatorKet, state.ket).multiplet
        state = replace(state, notes=[*state.notes, *attempt.notes])
        below = [each for each in rungs if each.qmax < found.qmax and threshold.binds(each.energies[index])]
        if (estimate := state.estimate) is None or estimate.error is None or len(below) < 2:
            return state
        from obe_cli.methods.oscillator.errors.extrapolation import average_trend

        series = [*(resolved_like(self._expansion, each, members) for each in below[-RUNGS:]), found]
        left = [max(each.energies[index] - estimate.value, 0.0) + estimate.error for each in series]
        gaps = np.abs(np.array([E for k, E in enumerate(found.energies) if k not in members]) - state.energy)
        kinetic = energy_of_motion(state.ket, self._H)
        gap = min(kinetic, threshold.energy - state.energy, *gaps[gaps > estimate.error])
        coarser: list[Ket] = [OscillatorKet(self._expansion, each, index, found.qmax) for each in series[:-1]]
        return replace(state, trend=average_trend(coarser, [each.qmax for each in series], left, gap))

    def _stalled(self) -> str:
        cures = (
            f"the wall of {cap.function.key} is too high for it, so give basis.tolerance, which caps it, or "
            f"write min(..., {cap.function.height:.6g})"
            for cap in self._expansion.tall_walls
        )
        return f"{STALLED}; {next(cures, 'soften the hardest core, or try other lengths or a smaller qmax')}"

    def _optimised(self, optimiser: Optimiser, index: int, qmax: int) -> Solution:
        optimise_at = self._request.basis.optimise_at
        found = optimiser.optimum(index, qmax if optimise_at is None else min(optimise_at, qmax))
        return self._polished(found, index, qmax)

    def _polished(self, found: Solution, index: int, qmax: int) -> Solution:
        self._expansion.report(index, f"solving at qmax = {qmax}", found.energies)
        return solve_at(self._expansion, qmax, found.lengths, up_to(index, FULL), found)

    def _scan(self, best: Solution, index: int) -> list[tuple[float, float]]:
        """E(a) at the same b/a."""
        a, b = best.lengths
        points = []
        outwards = np.linspace(0, SCAN_REACH, SCAN_POINTS)
        for logarithms in (-outwards, outwards[1:]):
            found = best
            for factor in np.exp(logarithms).tolist():
                self._request.report(f"level {index + 1}: scanning a = {factor * a:.4g}")
                lengths = Lengths(factor * a, b and factor * b)
                with suppress(IntegralError):
                    found = solve_at(self._expansion, best.qmax, lengths, up_to(index, FINE), found)
                    points.append((lengths.a, float(found.energies[index])))
        return sorted(points)

    def _eigenstate(
        self, optimiser: Optimiser, found: Solution, index: int, estimate: Estimate | None = None
    ) -> Eigenstate:
        found, members, notes = resolved(self._expansion, found, index, optimiser.threshold)
        expansion = self._expansion
        energy = float(found.energies[index])
        ket = OscillatorKet(expansion, found, index, multiplet=members)
        searched = optimiser.threshold.binds(energy) and (expansion.free.dimensions or estimate)
        noise, key = force_rounding(expansion, found.qmax, found.lengths)
        if estimate and not found.converged[index]:
            estimate = estimate._replace(error=None)
        if searched:
            notes = [*optimiser.compact_levels.warnings(found, index), *notes]
        drift = ket.drift(energy)
        if self._H.separable and self._H.bodies > 2:
            from obe_cli.methods.oscillator.forbidden import dependence_on_cut

            notes = [*notes, *dependence_on_cut(expansion, found, index, drift, optimiser.threshold)]
        if not optimiser.threshold.binds(energy):
            advice = self._if_unbound(optimiser, found, index)
            estimate = (estimate or Estimate(energy, None))._replace(error=None, advice=advice)
        return Eigenstate(
            index=index,
            energy=energy,
            estimate=estimate,
            drift=drift,
            ket=ket,
            before_drift=ket.truncated(),
            doubts=[Doubt(noise, f"{key} {TALL}", voids_bound=True)],
            notes=notes,
            multiplet=members,
            failure="" if all(found.converged[: index + 1]) else self._stalled(),
        )

    def _if_unbound(self, optimiser: Optimiser, found: Solution, index: int) -> str:
        runaway = self._expansion.free.dimensions and found.lengths.longest > optimiser.limit(index) / 2
        growth = "the lengths grew without limit, so " if runaway else ""
        setting = "qmax" if self._request.basis.optimise_at is None else "optimise_at and qmax"
        return (
            f"{growth}either no such level exists, or it is bound so weakly that it needs a larger {setting}"
        )
