"""obe solve"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from obe_cli.checkpoint import current_page, on_page
from obe_cli.cli import common
from obe_cli.cli.decks import blaming, check_columns, mention_sweep, pass_on_warnings, read_decks, sources
from obe_cli.cli.output import Output
from obe_cli.cli.streams import complain, progress
from obe_cli.report import Record, Results, Row, failure, printable, record
from obe_cli.report.producers import lists_of
from obe_cli.report.results import Lists, extend_lists
from obe_cli.report.rows import with_methods

if TYPE_CHECKING:
    from obe_cli.cache import Store
    from obe_cli.deck import Deck
    from obe_cli.solver import Unfinished
    from obe_cli.solver.wavefunction import WaveFunction

STOPPED = "the run was stopped"  # the reason in the row that stands for those that are missing


@click.command("solve", short_help="Solve decks and print their levels.")
@click.argument("paths", metavar="DECK...", nargs=-1, required=True, type=common.DECK)
@common.solve_options
@common.checkpoint_option
@common.table_option
def command(
    paths: Sequence[str],
    overrides: Sequence[str],
    format_name: str | None,
    output: Path | None,
    cache: Path | None,
    threads: int | None,
    checkpoint: Path | None,
    table: str | None,
) -> None:
    """Solve each DECK and print its levels. A DECK of - is standard input.

    An .h5 file keeps the wave functions and densities too. Ctrl-C gives the rows so far.

    \b
    Examples:
      obe solve deck.toml
      obe solve deck.toml --set basis.qmax=40 -o result.h5
      obe solve deck.toml --set basis.method=gaussians
      obe solve deck.toml --checkpoint deck.ckpt --threads auto
      obe solve a.toml b.toml --format csv
    """
    common.start_threads(threads)
    decks = read_decks(paths, overrides, forces=len(paths) > 1)  # a lone deck waits for no other
    check_columns(decks)
    destination = Output(format_name, output, sources(decks))
    destination.pick(table, [deck.problem for deck in decks])
    for deck in decks:
        mention_sweep(deck)
    store = common.open_store(cache)
    common.start_checkpoint(checkpoint, decks, output)
    if len(paths) == 1:
        with blaming(decks[0]):
            results, stopped = _solve_one(decks[0], store)
    else:
        results, stopped = _solve_each(decks, store)
    if not stopped:
        destination.write(results)
    elif any(row.kind != "failure" for row in results.records):
        destination.write_unfinished(results)
    else:
        raise click.Abort
    if not results.complete:
        click.get_current_context().exit(common.INCOMPLETE)


def _solve_one(deck: Deck, store: Store) -> tuple[Results, bool]:
    """The results, and whether Ctrl-C has cut them short.

    A sector or a list that fails on the way ends in a `failed` row, unless there is no row to be kept.
    """
    from obe_cli.solver import Level, outcomes

    found: list[Level | Unfinished] = []
    lists: Lists = {}
    late: Exception | KeyboardInterrupt | None = None  # what came between the levels and the end
    try:
        with progress(deck.name) as report:
            for each in outcomes(deck.problem, store, report):
                found.append(each)
            levels = [each for each in found if isinstance(each, Level)]
            if len(levels) == len(found):
                lists, late = lists_of(deck.problem, levels, store, report)
    except KeyboardInterrupt as interrupt:
        late = interrupt
    stopped = isinstance(late, KeyboardInterrupt)
    if isinstance(late, Exception) and (common.debugging() or not (found or any(lists.values()))):
        raise late
    causes = [each.cause for each in found if not isinstance(each, Level)]
    errors = [each for each in causes if isinstance(each, Exception)]
    if errors and (common.debugging() or len(errors) == len(found)):
        raise errors[0]
    rows = [record(each) if isinstance(each, Level) else _failed(deck, each) for each in found]
    rows += [failure(STOPPED)] * stopped
    if isinstance(late, Exception):
        rows.append(_reported(deck, late))
    wavefunctions = {n: each.wavefunction for n, each in enumerate(found) if isinstance(each, Level)}
    results = Results(deck.resolved, rows, wavefunctions=wavefunctions, lists=lists)
    pass_on_warnings(deck, results.all_rows())
    return results, stopped or len(errors) < len(causes)


def _failed(deck: Deck, unfinished: Unfinished) -> Row:
    sector, cause = unfinished
    if isinstance(cause, KeyboardInterrupt):
        return failure(f"{STOPPED}, in {sector}")
    return _reported(deck, cause, f"{sector}: ")


def _reported(deck: Deck, error: Exception, heading: str = "") -> Row:
    """Tell the user of an error, and return the `failed` row that stands for it."""
    reason = heading + "; ".join(common.explain(error, deck))
    complain(f"{deck.name}: {reason}")
    return failure(reason)


def _solve_each(decks: Sequence[Deck], store: Store) -> tuple[Results, bool]:
    """A deck that fails on the way becomes a `failed` row, so that the work on the others is kept."""
    records: list[Row] = []
    lists: dict[str, list[Record]] = {}
    wavefunctions: dict[int, WaveFunction] = {}
    stopped = False
    for number, deck in enumerate(decks):
        label = {"deck": printable(deck.name)}
        if stopped:
            records.append(label | failure(STOPPED))
            continue
        try:
            with on_page(current_page().page(number)):
                solved, stopped = _solve_one(deck, store)
        except Exception as error:
            if common.debugging():
                raise
            records.append(label | _reported(deck, error))
        else:
            wavefunctions |= {len(records) + index: each for index, each in solved.wavefunctions.items()}
            records += [label | row for row in solved.records]
            extend_lists(lists, label, solved.lists)
    resolved = {printable(deck.name): deck.resolved for deck in decks}
    return Results(None, with_methods(records), resolved, wavefunctions, lists=lists), stopped
