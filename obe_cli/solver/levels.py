"""From a problem to its levels."""

import math
from functools import cached_property

from obe_cli.cache import Store
from obe_cli.problem import Problem
from obe_cli.solver.accuracy import Estimate, Refinement
from obe_cli.solver.averages import Averages
from obe_cli.solver.doubts import energy_doubts, observable_doubts
from obe_cli.solver.families import Progress
from obe_cli.solver.forces import inspect_forces
from obe_cli.solver.lengths import Optimiser
from obe_cli.solver.level import Level, Status
from obe_cli.solver.planning import plan
from obe_cli.solver.scales import energy_at_rest, scales_of
from obe_cli.solver.solution import FULL, ROUGH, Solution, solve_at
from obe_cli.solver.system import System, sector_name
from obe_cli.solver.threshold import Clusters, Threshold, threshold_of
from obe_cli.solver.wavefunction import WaveFunction
from obe_cli.terms.kinetic import rest_energy


def solve(problem: Problem, store: Store, progress: Progress | None = None) -> list[Level]:
    """The levels of every sector, in the deck's order."""
    solvers = sector_solvers(problem, store, progress)
    levels = []
    while solvers:
        levels += solvers.pop(0).levels()  # which frees the sector's coefficients
    return levels


def check_forces(problem: Problem) -> None:
    """Raise DeckError if a force cannot be integrated, or leaves no lowest level."""
    sector_solvers(problem, Store(None))


def sector_solvers(problem: Problem, store: Store, progress: Progress | None = None) -> list["SectorSolver"]:
    """One for each sector, after every check that needs no long work."""
    clusters: Clusters = {}
    return [
        SectorSolver(System(problem, each.sector, store, progress), each.qmax, clusters)
        for each in plan(problem)
    ]


class SectorSolver:
    def __init__(self, system: System, qmax: int, clusters: Clusters) -> None:
        self.system, self.qmax, self._clusters = system, qmax, clusters
        self.scales = scales_of(self.system)
        self._warnings = inspect_forces(self.system, self.scales)

    @cached_property
    def threshold(self) -> Threshold:
        return threshold_of(self.system, self.scales, self.qmax, self._clusters)

    @cached_property
    def optimiser(self) -> Optimiser:
        return Optimiser(self.system, self.scales, self.threshold.energy)

    def levels(self) -> list[Level]:
        system, count = self.system, self.system.sector.levels
        if (tolerance := system.problem.basis.tolerance) is not None:
            return [self._within(tolerance, i) for i in range(count)]
        if not system.freedom.dimensions:
            system.report(f"solving at qmax = {self.qmax}")
            solution = solve_at(system, self.qmax, system.freedom.lengths(()), [FULL] * count)
            return [self.level(solution, i) for i in range(count)]
        return [self.level(self.optimised(i, self.qmax), i) for i in range(count)]

    def _within(self, tolerance: float, index: int) -> Level:
        refinement = Refinement(self.system, self.optimiser, self.threshold, index, tolerance)
        found, estimate = refinement.reach(self.qmax)
        return self.level(self.polished(found, index, estimate.qmax), index, estimate)

    def optimised(self, index: int, qmax: int) -> Solution:
        optimise_at = self.system.problem.basis.optimise_at
        found = self.optimiser.optimum(index, qmax if optimise_at is None else min(optimise_at, qmax))
        return self.polished(found, index, qmax)

    def polished(self, found: Solution, index: int, qmax: int) -> Solution:
        self.system.report(f"level {index + 1}: solving at qmax = {qmax}")
        return solve_at(self.system, qmax, found.lengths, [ROUGH] * index + [FULL], found)

    def level(self, solution: Solution, index: int, estimate: Estimate | None = None) -> Level:
        system, sector, problem = self.system, self.system.sector, self.system.problem
        energy, rest, tolerance = (
            float(solution.energies[index]),
            rest_energy(problem),
            problem.basis.tolerance,
        )
        averages = Averages(system, solution, index)
        parts = {name: averages.of(term) for name, term in system.terms.items()}
        notes: list[str] = []
        observables: dict[str, float] = {}
        for name, function in problem.observables.items():
            values = averages.observable(name, function)
            notes += observable_doubts(system, averages, name, values)
            observables |= values
        doubts = energy_doubts(system, averages, parts, solution)
        doubt = sum(each.size for each in doubts)
        at_rest = sum(map(energy_at_rest, system.T.dispersions))
        noticeable = 1e-6 * abs(parts["T"] - at_rest) if tolerance is None else tolerance / 4
        notes += [
            f"{each.message} (it may be off by {each.size:.1g})" for each in doubts if each.size > noticeable
        ]
        if self.threshold.binds(energy) and (system.freedom.dimensions or tolerance is not None):
            notes += self._missing_level(solution, index)
        error = None if estimate is None or estimate.error is None else float(estimate.error + doubt)
        status, verdict = self._verdict(solution, index, estimate, error)
        if any(each.voids_bound and each.size > 1e-3 * abs(parts["T"] - at_rest) for each in doubts):
            status, verdict = "unconverged", []
        heading = f"{sector_name(sector)}, level {index + 1}"
        return Level(
            L=sector.L,
            parity="+" if sector.parity > 0 else "-",
            S=sector.S,
            I=sector.I,
            level=index + 1,
            energy=energy + rest,
            distances=averages.distances(),
            a=solution.lengths.a,
            b=solution.lengths.b,
            qmax=solution.qmax,
            size=solution.quanta.size,
            status=status,
            threshold=self.threshold.energy + rest if math.isfinite(self.threshold.energy) else None,
            tolerance=tolerance,
            estimate=None if estimate is None or status == "unbound" else min(estimate.value, energy) + rest,
            error=None if status == "unbound" or not solution.converged[index] else error,
            observables=observables,
            averages={
                "T": parts["T"] + rest,
                "V": parts.get("V", 0.0),
                "W": parts.get("W", 0.0),
                "rms_radius": averages.rms_radius(),
            },
            weights=averages.weights(),
            drift=max(averages.drift(energy), doubt),
            warnings=(*self._warnings, *(f"{heading}: {note}" for note in verdict + notes)),
            wavefunction=WaveFunction(averages.state, problem.bodies, sector.L, system.alike),
        )

    def _missing_level(self, solution: Solution, index: int) -> list[str]:
        energy = float(solution.energies[index])
        for rival in self.optimiser.rivals.missed(solution, index, energy, solution.qmax):
            if rival.energy < energy:
                return [
                    f"a more compact level, below {rival.energy + rest_energy(self.system.problem):.4g} at "
                    f"a = {rival.solution.lengths.a:.3g}, is missing from this basis, so this row may belong "
                    "to a higher level; raise qmax"
                ]
        return [
            f"particles {i + 1} and {j + 1} have a compact level of their own, at "
            f"a = {rival.solution.lengths.a:.3g}, which this basis is too wide to hold, so lower levels may "
            "be missing; raise qmax"
            for (i, j), rival in self.optimiser.rivals.missed_pairs(solution)[:1]
        ]

    def _verdict(
        self, solution: Solution, index: int, estimate: Estimate | None, error: float | None
    ) -> tuple[Status, list[str]]:
        energy, settings = float(solution.energies[index]), self.system.problem.basis
        if not all(solution.converged[: index + 1]):
            return "unconverged", [
                "the eigensolver did not converge, so the energy is a loose upper bound; "
                "soften the hardest core, or try other lengths or a smaller qmax"
            ]
        if not self.threshold.binds(energy):
            where = "is not clearly" if energy < self.threshold.energy else "is not"
            runaway = max(length or 0 for length in solution.lengths) > self.optimiser.limit(index) / 2
            cause = (
                ", and the lengths grew without limit" if runaway and self.system.freedom.dimensions else ""
            )
            setting = "qmax" if settings.optimise_at is None else "optimise_at and qmax"
            return "unbound", [
                f"the energy {where} below the break-up threshold at qmax = {solution.qmax}{cause}; "
                f"either no such level exists, or it is bound so weakly that it needs a larger {setting}"
            ]
        if (
            estimate is None
            or settings.tolerance is None
            or (error is not None and error <= settings.tolerance)
        ):
            return "ok", []
        reached = "no error bar can be given" if error is None else "the error bar is wider"
        return "unconverged", [
            f"the tolerance {settings.tolerance:g} was not reached by qmax = {solution.qmax}: {reached}; "
            f"{estimate.advice}"
        ]
