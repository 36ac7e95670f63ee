"""The levels at one set of values of the parameters, with their pulls and the Jacobian of those.

A derivative is the central difference [E(x + h) − E(x − h)] / 2h, with h = `STEP` × |x|, and with the change
of E taken as in values.py. Beside a limit, or where the deck refuses one side, it is one-sided.
"""

from collections.abc import Callable, Sequence
from dataclasses import field, replace
from functools import cached_property, partial

import numpy as np

from obe_cli.cache import Store
from obe_cli.checkpoint import Page, current_page, on_page, rounded
from obe_cli.deck import Deck
from obe_cli.errors import DeckError
from obe_cli.fitting import collisions
from obe_cli.fitting.computed import Computed, Evaluation, Row, Summary
from obe_cli.fitting.task import Task
from obe_cli.fitting.values import changes
from obe_cli.frozen import Frozen
from obe_cli.methods.features import Case
from obe_cli.methods.interface import Progress
from obe_cli.physics.terms.term import Profiles
from obe_cli.problem import Array, Problem
from obe_cli.solver import Level, solve
from obe_cli.solver.nearby import follow, is_same_pole, nears_to_try

STEP = 1e-4  # of a parameter, in a central difference: truncation and rounding are then both near 1e-8
LEAST_SIZE = 0.01  # for the step, |x| counts as at least this share of the parameter's typical size


class Point(Frozen):
    """The levels at the values `x` of the parameters.

    If they were solved from scratch, that was to `tolerance_factor` times the decks' tolerances. If they were
    solved in the bases of another point, it is None.
    """

    task: Task
    store: Store
    x: Array
    evaluation: Evaluation
    tolerance_factor: float | None
    progress: Progress
    # The Jacobian of a point close by, if that will do.
    borrowed: Array | None = field(default=None, repr=False)

    @classmethod
    def solved(
        cls,
        task: Task,
        store: Store,
        x: Array,
        tolerance_factor: float,
        progress: Progress,
        expected: "Point | None" = None,
    ) -> "Point":
        """The point x, solved from scratch. Raises DeckError if that fails or loses a measured level.

        Its measured poles are those of `expected`, the same point in other bases, wherever they have gone.
        """
        work = current_page().page("solves", rounded(*x), tolerance_factor)

        def compute(_: Page) -> Computed:
            rows, scattered = [], []
            for number, deck in enumerate(task.decks):
                problem = task.at(deck, x).problem
                if tolerance := problem.basis.tolerance:
                    basis = replace(problem.basis, tolerance=tolerance_factor * tolerance)
                    problem = replace(problem, basis=basis)
                with_poles = any(each.near is not None for each in problem.sectors)
                foreseen = expected.levels_of(deck) if expected and with_poles else {}
                poles = {block: ours for block, ours in foreseen.items() if ours[0].kind == "pole"}
                with deck.blaming(), on_page(work.page(number)):
                    rows += _rows(deck, _solved_with_poles(problem, poles, store, progress))
                    scattered.append(collisions.scattered(problem, range(len(problem.collisions)), store))
            return Computed(rows, scattered)

        return cls(task, store, x, Evaluation(task, x, tolerance_factor, compute), tolerance_factor, progress)

    def moved(self, x: Array) -> "Point":
        """The measured levels at other values, in the bases of this point. Raises DeckError."""

        def compute(page: Page) -> Computed:
            levels, scattered = [], []
            for number, (deck, data) in enumerate(zip(self.task.decks, self.task.data, strict=True)):
                problem = self.task.at(deck, x).problem
                with deck.blaming(), on_page(page.page(number)):
                    blocks = sorted({each.block for each in data})
                    scattered.append(collisions.scattered(problem, blocks, self.store))
                profiles: Profiles = {}
                for block, ours in self.levels_of(deck).items():
                    case = Case(problem, problem.sectors[block], profiles=profiles)
                    self.progress(f"{case.sector}: trying a step")
                    with deck.blaming(), on_page(page.page(number, block)):
                        levels += follow(case, ours, self.store)
            rows = [row._replace(level=level) for row, level in zip(self.measured_rows, levels, strict=True)]
            return Computed(rows, scattered)

        return Point(self.task, self.store, x, Evaluation(self.task, x, None, compute), None, self.progress)

    @property
    def summary(self) -> Summary:
        return self.evaluation.summary

    @property
    def rows(self) -> Sequence[Row]:
        return self.evaluation.computed.rows

    @property
    def scattered(self) -> Sequence[collisions.Scattered]:
        """By deck."""
        return self.evaluation.computed.scattered

    @cached_property
    def scattering_bars(self) -> list[float]:
        """The error bar of each measured number of scattering."""
        return [
            bar for each in zip(self.task.data, self.scattered, strict=True) for bar in collisions.bars(*each)
        ]

    def levels_of(self, deck: Deck) -> dict[int, list[Level]]:
        """The measured levels of one deck, by block."""
        blocks: dict[int, list[Level]] = {}
        for owner, level, measurement in self.rows:
            if measurement and owner is deck:
                blocks.setdefault(measurement.block, []).append(level)
        return blocks

    @cached_property
    def measured_rows(self) -> list[Row]:
        return [row for row in self.rows if row.measurement]

    @property
    def pulls(self) -> Array:
        """(computed − measured) / uncertainty."""
        return self.summary.pulls

    @property
    def chi2(self) -> float:
        return float(self.pulls @ self.pulls)

    @property
    def bars(self) -> Array:
        """The error that the finite basis may leave in each pull."""
        return self.summary.bars

    @cached_property
    def jacobian(self) -> Array:
        """∂pull/∂parameter, as [measurement, parameter]."""
        if self.borrowed is not None:
            return self.borrowed
        columns = []
        for index, name in enumerate(self.task.names):
            self.progress(f"chi2 = {self.chi2:.6g}: the slopes for {name}, {index + 1} of {len(self.x)}")
            slopes = [partial(self._level_slopes, deck, index) for deck in self.task.decks]
            slopes += [
                partial(self._scattering_slopes, index, *each)
                for each in zip(self.task.decks, self.task.data, strict=True)
            ]
            page = self.evaluation.page.page(index)
            columns.append(
                np.concatenate([page.page(k).remembered(each, passing=True) for k, each in enumerate(slopes)])
            )
        return np.array(columns).T / self.task.uncertainties[:, None]

    def _level_slopes(self, deck: Deck, index: int) -> Array:
        """∂E/∂x of one deck's measured levels, for the parameter with this index."""
        if not (blocks := self.levels_of(deck)) or self.task.names[index] not in deck.parameters:
            return np.zeros(sum(map(len, blocks.values())))
        return self._slopes(deck, index, STEP, lambda *ends: changes(ends[0], ends[1], blocks, self.store))

    def _scattering_slopes(self, index: int, deck: Deck, data: Sequence[collisions.Datum]) -> Array:
        if not data or self.task.names[index] not in deck.parameters:
            return np.zeros(len(data))
        clusters = any(len(deck.problem.collisions[each.block].members) > 2 for each in data)
        share = STEP * (collisions.CLUSTER_STEP if clusters else 1.0)
        return self._slopes(deck, index, share, partial(collisions.changes, data, store=self.store))

    def _slopes(
        self, deck: Deck, index: int, share: float, change: Callable[[Problem, Problem], Array]
    ) -> Array:
        """From the `change` between two problems that lie this share of the parameter to either side."""
        task, x = self.task, self.x[index]
        step = share * max(abs(x), LEAST_SIZE * task.typical[index])
        low, high = max(x - step, task.lower[index]), min(x + step, task.upper[index])
        for ends in ((low, high), (x, high), (low, x)):  # one side will do, where the deck allows no other
            if ends[0] == ends[1]:
                continue
            try:
                below, above = (self._problem(deck, index, end) for end in ends)
                return change(below, above) / float(ends[1] - ends[0])
            except DeckError as error:
                cause = f"{task.names[index]} cannot be varied from {x:g}: {error}"
        raise DeckError.at("fit.vary", cause)

    def _problem(self, deck: Deck, index: int, value: float) -> Problem:
        """The deck's problem at this point, but with one parameter changed to `value`."""
        if id(deck) not in self._decks_here:
            self._decks_here[id(deck)] = self.task.at(deck, self.x)
        return self._decks_here[id(deck)].at({f"parameters.{self.task.names[index]}": float(value)}).problem

    @cached_property
    def _decks_here(self) -> dict[int, Deck]:
        """The decks with this point's values, by the id of each as it was given."""
        return {}


def _rows(deck: Deck, levels: dict[tuple[int, int], Level]) -> list[Row]:
    """From the levels by block and index. Raises DeckError if a measured one is lost."""
    measurements = {(each.block, each.level): each for each in deck.fit.measurements}
    for place, level in levels.items():
        if place in measurements and (level.status == "unbound" or level.origin is None):
            fault = "is unbound" if level.origin else "has no pole"
            raise DeckError.at(f"states[{place[0] + 1}].measured", f"level {level.level} {fault}")
    return [Row(deck, level, measurements.get(place)) for place, level in levels.items()]


def _solved_with_poles(
    problem: Problem, poles: dict[int, list[Level]], store: Store, progress: Progress
) -> dict[tuple[int, int], Level]:
    """The levels by block and index, with each `near` moved so that its block has the `poles` expected."""
    places = [(n, k) for n, sector in enumerate(problem.sectors) for k in range(sector.levels)]
    nears = {block: nears_to_try(problem.sectors[block], ours) for block, ours in poles.items()}
    while True:
        sectors = [
            replace(each, near=nears[n][0]) if n in nears else each for n, each in enumerate(problem.sectors)
        ]
        found = solve(replace(problem, sectors=sectors, electromagnetic=None), store, progress, origins=True)
        levels = dict(zip(places, found, strict=True))
        lost = {n for n, ours in poles.items() for p in ours if not is_same_pole(p, levels[n, p.level - 1])}
        if not lost:
            return levels
        for block in lost:
            del nears[block][0]
            if not nears[block]:
                raise DeckError.at(
                    f"states[{block + 1}].near", "the measured pole is lost, or another is nearer"
                )
