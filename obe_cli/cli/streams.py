"""Messages and progress on standard error, and care for a stream that is full or closed."""

import io
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

import click

from obe_cli.report import printable

LOG_INTERVAL = 10.0  # seconds between lines of progress in a log file


def note(text: str, label: str = "", colour: str | None = None) -> None:
    """Write to standard error. A log that is full or closed must not cost the user a result."""
    head = f"{label}: " if label else ""
    message = "\n".join(map(printable, (head + text).split("\n")))
    if sys.stderr.isatty() and "\n" not in message:  # several lines are laid out already
        import shutil
        import textwrap

        width = shutil.get_terminal_size().columns
        message = textwrap.fill(
            message, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
        )
    if head and not os.environ.get("NO_COLOR"):
        message = click.style(label, fg=colour, bold=True) + message.removeprefix(label)
    try:
        # sys.stderr is named because a progress display replaces it, to keep its own line last.
        click.echo(message, file=sys.stderr)
    except OSError:
        abandon(sys.stderr)


def warn(text: str) -> None:
    note(text, "Warning", "yellow")


def complain(text: str) -> None:
    note(text, "Error", "red")


@contextmanager
def progress(heading: str = "") -> Iterator[Callable[[str], None]]:
    """A function that reports what is being done: a spinner on a terminal, a rare line in a log."""
    head = f"{heading}: " if heading else ""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.text import Text

        with Console(stderr=True).status(Text(printable(heading))) as status:
            yield lambda text: status.update(Text(printable(head + text)))
        return

    last = time.monotonic()

    def log(text: str) -> None:
        nonlocal last
        if time.monotonic() - last >= LOG_INTERVAL:
            note(head + text)
            last = time.monotonic()

    yield log


@contextmanager
def standard_output(encoding: str | None = None) -> Iterator[TextIO]:
    """Standard output, flushed at the end so that a failure is ours to report.

    What is meant for the screen keeps the screen's encoding; what is meant for a file names its own.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding=encoding, errors="replace")
    try:
        yield sys.stdout
        sys.stdout.flush()
    except OSError as error:
        error.filename = error.filename or "standard output"
        raise


def reopen_closed() -> None:
    """Python makes a stream None when the shell has closed it. Messages may then vanish, but not results."""
    if sys.stdout is None:
        sys.stdout = os.fdopen(os.open(os.devnull, os.O_RDONLY), "w")  # so that writing fails
    if sys.stderr is None:
        sys.stderr = os.fdopen(os.open(os.devnull, os.O_WRONLY), "w")


def abandon(stream: TextIO) -> None:
    """Drop what a broken stream still holds, or Python would try again at exit and complain."""
    with suppress(OSError), open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())
