"""Reading the decks of a command line, and passing on what there is to say about them."""

from __future__ import annotations

import gc
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from obe_cli.cli.common import explain
from obe_cli.cli.streams import note, warn
from obe_cli.columns import DETAILS
from obe_cli.errors import DeckError, Fault, ObeError

if TYPE_CHECKING:
    from obe_cli.deck import Deck
    from obe_cli.report import Record


def read_deck(path: str, overrides: Sequence[str]) -> Deck:
    from obe_cli.deck import read

    deck = read(path, overrides)
    for line in deck.notes:
        note(line, "Note")
    for line in deck.included.warnings:
        warn(f"{deck.name}: {line}")
    return deck


def read_decks(paths: Sequence[str], overrides: Sequence[str], forces: bool = False) -> list[Deck]:
    """The decks, read and planned (with `forces`, those checked too). All faults are raised together."""
    if list(paths).count("-") > 1:
        raise click.UsageError("Standard input (-) can be read only once.")
    with _collector_paused():
        from obe_cli.solver import check_forces, plan

    decks: list[Deck] = []
    faults: list[Fault] = []
    for path in dict.fromkeys(paths):
        try:
            with _collector_paused(), blaming(deck := read_deck(path, overrides)):
                plans = plan(deck.problem)
            for line in dict.fromkeys(each.note for each in plans if each.note):
                note(f"{deck.name}: {line}", "Note")
            if forces:
                with blaming(deck):
                    check_forces(deck.problem)
            decks.append(deck)
        except DeckError as error:
            faults += error.faults
    if faults:
        raise DeckError(*faults)
    return decks


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Pause Python's garbage collector while modules load: they leave no garbage, and it slows them."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.unfreeze()  # the two move all that there is to the oldest generation, which is seldom searched
        gc.enable()


@contextmanager
def blaming(deck: Deck) -> Iterator[None]:
    """Put the deck's name on the faults that the solver finds, and its keys in the advice on memory."""
    try:
        with deck.blaming():
            yield
    except MemoryError as error:
        raise ObeError(*explain(error, deck)) from error


def check_columns(decks: Sequence[Deck]) -> None:
    """The decks share their columns, so one's observable may not be named like another's column."""
    from obe_cli.deck.observables import optional_columns

    owners = {name: deck.name for deck in decks for name in optional_columns(deck.problem)}
    for deck in decks:
        for name, function in deck.problem.single_columns.items():
            if name in owners:
                cause = f"the results of {owners[name]} have a column {name}"
                error = DeckError.at(function.key, f"{cause}; rename this, or solve them apart")
                raise error.within(deck.name)


def sources(decks: Iterable[Deck]) -> Iterator[Path]:
    """The files that these decks, what they include and their tables were read from."""
    for deck in decks:
        yield Path(deck.name)
        yield from (source.path for source in deck.included.sources)
        for table in deck.resolved.get("tables", {}).values():
            yield Path(deck.name).parent / table["file"]


def mention_sweep(deck: Deck) -> None:
    if deck.sweep is not None:
        note(f"{deck.name}: solving the base point only; `obe sweep` runs its [sweep]", "Note")


def pass_on_warnings(deck: Deck, rows: Iterable[Record]) -> None:
    for text in dict.fromkeys(text for row in rows for text in row.get(DETAILS, {}).get("warnings", ())):
        warn(f"{deck.name}: {text}")
