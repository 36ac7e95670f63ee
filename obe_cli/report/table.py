"""The table of levels: by rich on a terminal, and as plain columns anywhere else."""

from collections.abc import Iterator, Sequence
from typing import TextIO

from obe_cli.report.results import Results
from obe_cli.report.sheet import Column, Sheet, level_sheet

GAP = 2
MOST_RICH_ROWS = 500  # rich takes 1.5 ms a row, and a sweep may have 100,000


def write(results: Results, stream: TextIO) -> None:
    show([level_sheet(part, name) for name, part in results.by_deck().items()], stream)


def show(sheets: Sequence[Sheet], stream: TextIO) -> None:
    for index, sheet in enumerate(sheets):
        if index:
            stream.write("\n")
        if stream.isatty() and len(sheet.columns[0].cells) <= MOST_RICH_ROWS:
            from obe_cli.report import terminal

            terminal.show(sheet, stream)
        else:
            stream.writelines(f"{line.rstrip()}\n" for line in _lines(sheet))


def aligned(column: Column) -> list[str]:
    """The heading, the unit and the cells at one width, with decimal points under each other."""
    cells = [cell or "-" for cell in column.cells]  # a gap would shift the fields for awk
    if column.numeric:
        tails = [len(cell) - len(cell.partition(".")[0]) for cell in cells]
        longest = max(tails)
        cells = [cell + " " * (longest - tail) for cell, tail in zip(cells, tails, strict=True)]
    lines = [column.name, f"[{column.unit}]" if column.unit else "", *cells]
    width = max(map(len, lines))
    return [line.rjust(width) if column.numeric else line.ljust(width) for line in lines]


def _lines(sheet: Sheet) -> Iterator[str]:
    """One line for each row, however long."""
    names, units, *rows = map((" " * GAP).join, zip(*map(aligned, sheet.columns), strict=True))
    if sheet.title:
        yield from (sheet.title, "")
    yield names
    if units.strip():
        yield units
    yield "-" * len(names)
    yield from rows
    if sheet.notes:
        yield from ("", *sheet.notes)
