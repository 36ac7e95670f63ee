"""From a problem to its levels, one sector at a time."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from obe_cli.cache import Store
from obe_cli.checkpoint import current_page, on_page
from obe_cli.columns import columns_of, tuned_cells
from obe_cli.methods.features import MESH
from obe_cli.methods.interface import Plan, Progress, Threshold
from obe_cli.methods.poles import FindsPoles
from obe_cli.physics.short_distance import contact_warnings
from obe_cli.problem import Problem, Sector
from obe_cli.solver.assembly import SectorRows, assemble
from obe_cli.solver.averages import Observable
from obe_cli.solver.caps import outgrown, with_shifts
from obe_cli.solver.choice import advice_for, fragments_for, precompute_sector
from obe_cli.solver.cross_check import cross_checked
from obe_cli.solver.finished import solved_on
from obe_cli.solver.handover import with_handover
from obe_cli.solver.level import Level, Origin, with_warnings
from obe_cli.solver.opening import Opened, open_sectors
from obe_cli.solver.perturbation import SHIFT, Perturbation
from obe_cli.solver.reflection import with_odd_ground_state
from obe_cli.solver.resonances import pole_levels, with_width
from obe_cli.solver.thresholds.fragments import Fragments, Solved
from obe_cli.solver.thresholds.sector import threshold_of, thresholds_up_to

WORTH_RELEASING = 110 << 20  # bytes in a sector's plan, of which Python and its libraries take 100 MB
RETRIES = 2  # with higher caps


class SectorSolver:
    """Solves the sectors of one problem. They share the fragments that their thresholds need."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._columns = problem, columns_of(problem)
        # By method and heights of caps.
        self._solved: dict[tuple[str | float, ...], Solved] = defaultdict(dict)
        self._fragments_page = current_page().page("fragments")

    def rows(self, sector: Opened) -> SectorRows:
        """What the sector's rows share. This is where its threshold is found."""
        problem, H, direct = self._problem, sector.H, sector.name == MESH
        observables = [Observable(H, *each, direct, sector.written) for each in problem.observables.items()]
        if problem.one_body:
            from obe_cli.solver.one_body import OneBodySum

            observables += [OneBodySum(H, *each, direct, sector.written) for each in problem.one_body.items()]
        return SectorRows(
            H,
            observables,
            self.threshold(sector),
            sector.name,
            "method" in self._columns,
            [*sector.warnings, *contact_warnings(H, problem.averaged)],
            advice_for(sector.name, H, sector.case),
            Perturbation(H, SHIFT, problem.perturbation, direct, sector.written)
            if problem.perturbation
            else None,
            labels={"reflection": H.sector.reflection} if "reflection" in self._columns else {},
            tuned=tuned_cells(problem),
            named="name" in self._columns,
            bars="error" in self._columns,
        )

    def threshold(self, sector: Opened) -> Threshold:
        with on_page(self._fragments_page):
            return threshold_of(sector.H, self._fragments(sector))

    def levels(self, sector: Opened, release: bool = False) -> Iterator[Level]:
        """The sector's levels by its method, each with its `origin`, as soon as it is found."""
        if sector.H.sector.near is not None:
            yield from self.poles(sector, self.rows(sector))
            return
        tolerance = self._problem.basis.tolerance
        for retries in reversed(range(RETRIES + 1)):
            rows, H = self.rows(sector), sector.H
            levels = []  # that are held back
            energy = 0.0  # for which the caps must be chosen anew, if they must
            for found in sector.method.solve(rows.threshold):
                if retries and rows.threshold.binds(found.energy):
                    energy = max(energy, outgrown(H, sector.caps, found))
                level = assemble(rows, with_shifts(H, sector.caps, found), tolerance, release)
                levels.append(replace(level, origin=Origin(H, found)))
                # A level that comes nearer to a cap than was foreseen has them all solved again.
                if not energy and (not sector.caps or level.status != "ok" or level.level == H.sector.levels):
                    yield from levels
                    levels, retries = [], 0
            if not energy:
                return
            sector = sector.by(sector.name, energy)

    def poles(self, sector: Opened, rows: SectorRows) -> list[Level]:
        H = rows.H
        assert isinstance(sector.method, FindsPoles)
        assert H.sector.near is not None
        poles = sector.method.poles(rows.threshold)
        top = max([H.sector.near - H.rest_energy, *(each.value.real for each in poles.found)])
        with on_page(self._fragments_page):
            thresholds = thresholds_up_to(H, self._fragments(sector), rows.threshold.energy, top)
        return pole_levels(rows, poles, thresholds, self._problem.basis.tolerance)

    def _fragments(self, sector: Opened) -> Fragments:
        solved = self._solved[sector.name, *(cap.function.height for cap in sector.caps)]
        return fragments_for(sector.method, sector.request, sector.case, solved)


class Unfinished(NamedTuple):
    """It stands for the rest of a sector's levels, which an error or Ctrl-C has cut off."""

    sector: Sector
    cause: Exception | KeyboardInterrupt


def solve(
    problem: Problem, store: Store, progress: Progress | None = None, origins: bool = False
) -> list[Level]:
    """The levels of every sector, in the deck's order; with `origins`, each keeps its `origin`."""
    levels = []
    for each in outcomes(problem, store, progress, origins):
        if isinstance(each, Unfinished):
            raise each.cause
        levels.append(each)
    return levels


def outcomes(
    problem: Problem, store: Store, progress: Progress | None = None, origins: bool = False
) -> Iterator[Level | Unfinished]:
    """The levels of `solve`, a sector at a time. One that fails on the way does not cost the others.

    Faults that show before any work is done are raised. After Ctrl-C no further sector is begun.
    """
    solver, sectors = SectorSolver(problem), open_sectors(problem, store, progress)
    with_poles = any(each.near is not None for each in problem.sectors)
    with_states = origins or bool(problem.electromagnetic and problem.electromagnetic.transitions)
    while sectors:
        methods = sectors.pop(0)
        # The last sector may keep its basis, since nothing is added to it.
        release = bool(sectors) and max(each.method.plan.memory for each in methods) > WORTH_RELEASING
        page = current_page().next_page("sector", len(sectors))
        solve_sector = partial(_sector_levels, solver, methods, release, origins)
        levels, cause = solved_on(page, solve_sector, with_states)
        yield from map(with_width, levels) if with_poles else levels
        if cause:
            yield Unfinished(methods[0].H.sector, cause)
        if isinstance(cause, KeyboardInterrupt):
            return


def _sector_levels(
    solver: SectorSolver, methods: Sequence[Opened], release: bool, origins: bool
) -> tuple[list[Level], Exception | KeyboardInterrupt | None]:
    """A sector's levels; or those that it had reached, and what stopped it."""
    attempts: list[list[Level]] = []  # by each method that has been tried

    def levels_of(sector: Opened) -> Iterator[Level]:
        so_far: list[Level] = []
        if sector.name != MESH or methods[0].name == MESH:  # or else it may only be a check
            attempts.append(so_far)
        for level in solver.levels(sector, release):
            if sector.case.problem.electromagnetic:
                from obe_cli.solver.elements import Bound

                level = replace(level, bound=Bound.of(level))
            so_far.append(level if origins else replace(level, origin=None))
            yield so_far[-1]

    try:
        first, *second = with_handover(methods, levels_of)
        first = with_odd_ground_state(methods[0], first)
        levels = list(map(partial(cross_checked, methods[0].H.sector), first, *second)) if second else first
        if methods[0].case.problem.perturbation:
            from obe_cli.solver.mixing import with_mixing_warnings

            levels = with_mixing_warnings(methods[0], levels)
        if methods[0].case.problem.electromagnetic:
            from obe_cli.solver.moments import with_properties

            levels = with_properties(methods[0], levels, solver.threshold)
    except (Exception, KeyboardInterrupt) as cause:
        import traceback

        traceback.clear_frames(cause.__traceback__)  # they hold the basis
        note = f"{methods[0].H.sector} was not finished, so its rows have not had their last checks"
        kept = max(attempts, key=lambda each: sum(level.status == "ok" for level in each), default=[])
        kept = kept[: methods[0].H.sector.levels - 1]  # so that `Unfinished` stands for at least one
        return [with_warnings(each, note) for each in kept], cause
    return levels, None


def plan(problem: Problem, forces: bool = False) -> list[Plan]:
    """All that can be checked about the sectors before any work is done.

    With `forces` those are tried too, so that a sector which its first method refuses has its heir's plan.
    """
    if problem.collisions:
        from obe_cli.solver.scattering.collisions import check_collisions

        check_collisions(problem)
    return [
        each.method.plan for sector in open_sectors(problem, Store(None), inspect=forces) for each in sector
    ]


def total_memory(plans: Sequence[Plan]) -> int:
    """The bytes for all sectors in turn: the largest's, and the vector of every level."""
    return max(each.memory for each in plans) + sum(8 * each.size * each.sector.levels for each in plans)


def check_forces(problem: Problem) -> None:
    """Raise DeckError if a force cannot be integrated, or leaves no lowest level."""
    open_sectors(problem, Store(None))


def precompute(problem: Problem, store: Store, progress: Progress | None = None) -> None:
    """The coefficients of a deck's sectors; with a tolerance, up to its ceiling."""
    sectors = open_sectors(problem, store, progress, inspect=False)
    while sectors:
        for each in sectors.pop(0):
            precompute_sector(each.H, each.request, each.method)
