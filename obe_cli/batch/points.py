"""The work on a sweep's points, as it is done in a worker process."""

from collections.abc import Callable, Sequence
from pathlib import Path

from obe_cli.batch.checkpoints import for_point
from obe_cli.batch.journal import Outcome
from obe_cli.cache import Store
from obe_cli.checkpoint import saving_in
from obe_cli.deck import Deck
from obe_cli.errors import DeckError, Fault, ObeError
from obe_cli.problem import Problem
from obe_cli.report import failure, record
from obe_cli.report.producers import lists_of
from obe_cli.solver import Level, outcomes, plan

# These words mark a refusal for lack of memory. Such a point is tried again, perhaps on a larger machine.
SHORT_OF_MEMORY = "GB of memory"


class Points:
    """Checks and solves points. Only the cache passes between them, so their order cannot change a result."""

    def __init__(self, deck: Deck, cache: Path, warn: Callable[[str], None]) -> None:
        assert deck.sweep is not None
        self._deck, self._sweep = deck, deck.sweep
        self._store, self._warn = Store(cache, warn), warn

    def check(self, points: Sequence[int]) -> tuple[dict[int, list[Fault]], int]:
        """The faults of those points that have any, and the most memory that one of the others needs."""
        faults, memory = {}, 0
        for point in points:
            try:
                memory = max([memory, *(each.memory for each in plan(self._problem(point)))])
            except DeckError as error:
                faults[point] = _faults(error)
        return faults, memory

    def resume(self, task: tuple[int, Path]) -> Outcome:
        """`solve` for a point and its checkpoint, which is made only if the point takes long."""
        point, path = task
        with saving_in(for_point(path, self._warn)):
            return self.solve(point)

    def solve(self, point: int) -> Outcome:
        """A sector that fails on the way ends in a `failed` row, beside the rows of the others."""
        try:
            problem = self._problem(point)
            found = list(outcomes(problem, self._store))
            levels = [each for each in found if isinstance(each, Level)]
            if len(levels) == len(found):
                lists, cause = lists_of(problem, levels, self._store)
                if cause and not (isinstance(cause, Exception) and (levels or any(lists.values()))):
                    raise cause
                failed = [failure(_reason(cause))] if cause else []
                retry = bool(cause and _may_pass(cause))
                return Outcome(point, [*map(record, levels), *failed], lists=lists, retry=retry)
        except Exception as error:
            return Outcome(point, [failure(_reason(error))], retry=_may_pass(error))
        rows = [record(each) if isinstance(each, Level) else failure(_reason(each.cause)) for each in found]
        retry = any(_may_pass(each.cause) for each in found if not isinstance(each, Level))
        return Outcome(point, rows if levels else rows[:1], retry=retry)

    def _problem(self, point: int) -> Problem:
        return self._deck.at(self._sweep[point]).problem


def _reason(error: BaseException) -> str:
    if isinstance(error, DeckError):
        return "; ".join(map(str, _faults(error)))
    if isinstance(error, MemoryError):
        return "out of memory"
    return str(error) if isinstance(error, ObeError) else f"{type(error).__name__}: {error}"


def _may_pass(error: BaseException) -> bool:
    """Whether its cause lies outside the deck, so that the point is worth another try."""
    return not isinstance(error, DeckError) or SHORT_OF_MEMORY in _reason(error)


def _faults(error: DeckError) -> list[Fault]:
    """The faults without the deck's name, which is the same for every point."""
    return [fault._replace(source="") for fault in error.faults]
