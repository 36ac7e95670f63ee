"""Where results go: `--format`, `--table`, `-o` and pictures."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from obe_cli.batch.signals import finishing
from obe_cli.cli.streams import note, standard_output, warn
from obe_cli.columns import LISTS
from obe_cli.files import check_writable, holds_data, publish
from obe_cli.report import FORMATS, Format, Results, format_of, save

if TYPE_CHECKING:
    from obe_cli.problem import Problem
    from obe_cli.report.plots.canvas import Panel

PICTURE_ENDINGS = (".png", ".pdf", ".svg", ".eps")
SCREEN_ROWS = 40  # up to so many rows are shown on a terminal too, when they go to a file


class Output:
    """The file or stream that results go to. Make it before any long work, since that checks the file.

    `inputs` are the files that the command reads, which it must not overwrite.
    """

    def __init__(self, format_name: str | None, path: Path | None, inputs: Iterable[str | Path] = ()) -> None:
        self.path = None if path == Path("-") else path
        self.format = _choose_format(format_name, self.path)
        self._table: str | None = None
        if self.path:
            check_target(self.path, inputs)

    def pick(self, table: str | None, problems: Sequence[Problem]) -> None:
        """Write only the list of rows that `--table` names, which one of these problems must ask for."""
        asked = [name for name, listed in LISTS.items() if any(map(listed.in_deck, problems))]
        if table not in (None, "levels", *asked):
            cause = "The deck asks for no" if table in LISTS else "There is no list called"
            raise click.UsageError(f"{cause} {table}; --table takes {' or '.join(['levels', *asked])}.")
        self._table = table

    def _picked(self, results: Results) -> Results:
        tables = [name for name, rows in results.tables().items() if rows]
        if self._table is None:
            if self.format is FORMATS["csv"] and len(tables) > 1:
                note(f"a CSV file holds one list; --table {tables[-1]} picks that one", "Note")
            return results
        if self._table not in results.tables():
            warn(f"the work did not get as far as the {self._table}, so the levels are written instead")
            return results
        return results.only(self._table)

    def write(self, results: Results) -> None:
        results = self._picked(results)
        if self.path is None:
            _show(results, self.format)
            return
        try:
            with finishing(), publish(self.path) as draft:
                save(results, draft, self.format)
        except BrokenPipeError:
            raise
        except Exception:
            warn(f"{self.path} could not be written, so the results go to standard output")
            _show(results, self.format if self.format.text else FORMATS["json"])
            raise
        if sys.stdout.isatty() and self.path.is_file():
            if sum(map(len, results.tables().values())) <= SCREEN_ROWS:
                _show(results, FORMATS["table"])
            note(f"Wrote {self.path}")

    def write_unfinished(self, results: Results) -> None:
        """The rows of a run that was stopped. They do not take the place of an earlier result."""
        if self.path and holds_data(self.path):
            warn(f"{self.path} is left as it was, so the rows so far go to standard output")
            _show(results, self.format if self.format.text else FORMATS["json"])
        else:
            self.write(results)


class Picture:
    """The file of a picture. Like `Output`, it is checked when it is made, and so is matplotlib."""

    def __init__(self, path: Path) -> None:
        if path.suffix.lower() not in PICTURE_ENDINGS:
            raise click.UsageError(
                f"The name of a picture ends in one of {', '.join(PICTURE_ENDINGS)}; {path} does not."
            )
        check_writable(path)
        from obe_cli.report.plots import canvas

        self.path, self._draw = path, canvas.draw

    def draw(self, panels: Sequence[Panel], title: str) -> None:
        with publish(self.path) as draft:
            for text in self._draw(panels, title, draft):
                warn(text)
        note(f"Wrote {self.path}")


def check_target(path: Path, inputs: Iterable[str | Path]) -> None:
    """Refuse a file that cannot be written, or that the command reads."""
    if path.is_file() and any(Path(each).is_file() and path.samefile(each) for each in inputs):
        raise click.UsageError(f"Writing {path} would overwrite the input; give another name.")
    check_writable(path)


def _choose_format(name: str | None, path: Path | None) -> Format:
    by_ending = format_of(path) if path else FORMATS["table"]
    if name is None:
        if by_ending is None:
            endings = ", ".join(format.endings[0] for format in FORMATS.values())
            fix = f"use one of {endings}, or add --format"
            raise click.UsageError(f"The ending of {path} names no format; {fix}.")
        return by_ending
    if by_ending not in (None, FORMATS[name], FORMATS["table"]):  # any text may go in a .txt
        raise click.UsageError(f"--format {name} does not go with the ending of {path}; leave one out.")
    return FORMATS[name]


def _show(results: Results, format: Format) -> None:
    with standard_output(None if format is FORMATS["table"] else "utf-8") as stream:
        format.write(results, stream)
