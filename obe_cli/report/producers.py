"""The functions that compute the lists beside `levels`. `obe solve` and `obe sweep` both call them here."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from obe_cli.checkpoint import current_page, on_page
from obe_cli.columns import DETAILS, LISTS, TUNED, RowList
from obe_cli.report.rows import Record, plain

if TYPE_CHECKING:
    from obe_cli.cache import Store
    from obe_cli.methods.interface import Progress
    from obe_cli.problem import Problem
    from obe_cli.solver.level import Level

    Cells = Iterable[Mapping[str, Any]]  # of each row, by column


def _transitions(problem: Problem, levels: Sequence[Level], store: Store, progress: Progress | None) -> Cells:
    from obe_cli.solver.transitions import transitions

    for row in transitions(problem, levels, store):
        names = {end: name for end in ("upper", "lower") if (name := _label(levels, row[end] - 1))}
        yield row | {DETAILS: row[DETAILS] | {"names": names}} if names else row


def _label(levels: Sequence[Level], index: int) -> str | None:
    """A level's name, with its row if another has the same."""
    name = levels[index].name
    return f"{name} (row {index + 1})" if name and [each.name for each in levels].count(name) > 1 else name


def _scattering(problem: Problem, levels: Sequence[Level], store: Store, progress: Progress | None) -> Cells:
    from obe_cli.solver.scattering.collisions import scattering

    return scattering(problem, store, progress)


PRODUCERS = {"transitions": _transitions, "scattering": _scattering}  # one for each name in `LISTS`


def lists_of(
    problem: Problem, levels: Sequence[Level], store: Store, progress: Progress | None = None
) -> tuple[dict[str, list[Record]], Exception | KeyboardInterrupt | None]:
    """The rows of each list that the deck asks for, as files hold them.

    The second result is the error or the Ctrl-C that cut them short, if any did.
    """
    lists: dict[str, list[Record]] = {name: [] for name, each in LISTS.items() if each.in_deck(problem)}
    try:
        for name, rows in lists.items():
            with on_page(current_page().page(name)):
                for cells in PRODUCERS[name](problem, levels, store, progress):
                    rows.append(list_record(LISTS[name], cells))
    except (Exception, KeyboardInterrupt) as cause:
        return lists, cause
    return lists, None


def list_record(declared: RowList, cells: Mapping[str, Any]) -> Record:
    """The cells in the declared order. One that is not declared would be lost from some formats."""
    names = [*declared.columns, *(name for name in cells if name.startswith(TUNED)), DETAILS]
    if unknown := cells.keys() - names:
        raise KeyError(f"the list {declared.name} declares no column {min(unknown)}")
    return plain({name: cells[name] for name in names if name in cells})
