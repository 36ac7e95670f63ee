"""obe cache"""

from __future__ import annotations

import re
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from obe_cli.cli import common
from obe_cli.cli.streams import note, progress
from obe_cli.errors import ObeError
from obe_cli.report import printable

if TYPE_CHECKING:
    from obe_cli.cache.folder import Contents


@click.group("cache", short_help="Look after the cache of coefficients.")
def command() -> None:
    """Look after the cache of coefficients. Whatever it lacks is computed when it is needed.

    \b
    Examples:
      obe cache info
      obe cache verify --cache /shared/obe
    """


@command.command()
@common.cache_option
def info(cache: Path | None) -> None:
    """Show where the cache is and what it holds.

    \b
    Example:
      obe cache info
    """
    folder, found = _look(cache)
    click.echo(f"Folder: {printable(str(folder))}" + ("" if folder.exists() else " (not made yet)"))
    click.echo(f"Entries: {_amount(found.entries.values())}")
    kinds: dict[str, list[Path]] = {}
    for name, path in found.entries.items():
        kinds.setdefault(re.split("[-_]", name)[0], []).append(path)
    for kind, paths in kinds.items():
        click.echo(f"  {kind}: {_amount(paths)}")
    if found.drafts:
        click.echo(f"Being written, or left by a job that was killed: {_amount(found.drafts)}")
    if found.other_formats:
        click.echo(f"In the format of another version of obe: {_amount(found.other_formats)}")


@command.command()
@common.cache_option
def verify(cache: Path | None) -> None:
    """Check every file against its checksum.

    It changes nothing, and exits with status 1 if a file is damaged.

    \b
    Example:
      obe cache verify
    """
    from obe_cli.cache import entry

    folder, found = _look(cache)
    faults = []
    with progress("Verifying") as report:
        for name, path in found.entries.items():
            report(path.name)
            try:
                entry.read(path, name)
            except entry.Damaged as damage:
                faults.append(f"{path} is damaged: {damage}")
            except OSError as error:
                faults.append(f"{path} cannot be read: {error.strerror}")
    for fault in faults:
        click.echo(printable(fault))
    if found.other_formats:
        note(f"not checked, being of another version of obe: {_amount(found.other_formats)}", "Note")
    if faults:
        raise ObeError(
            f"{len(faults)} of {len(found.entries)} files cannot be used; delete them, or leave them "
            "to be computed again by the run that needs them"
        )
    click.echo(f"Intact: {_amount(found.entries.values())} in {printable(str(folder))}")


@command.command()
@common.cache_option
def clear(cache: Path | None) -> None:
    """Remove obe's own files from the cache, and nothing else.

    \b
    Example:
      obe cache clear
    """
    folder, found = _look(cache)
    paths = [*found.entries.values(), *found.drafts]
    amount = _amount(paths)
    for path in paths:
        path.unlink(missing_ok=True)
    click.echo(f"Removed {amount} from {printable(str(folder))}")
    if found.other_formats:
        note(f"left alone, being of another version of obe: {_amount(found.other_formats)}", "Note")


def _look(cache: Path | None) -> tuple[Path, Contents]:
    from obe_cli.cache.folder import contents, locate

    folder = locate(cache)
    return folder, contents(folder)


def _amount(paths: Collection[Path]) -> str:
    size = 0
    for path in paths:
        with suppress(FileNotFoundError):  # another job may be at work
            size += path.stat().st_size
    unit, scale = ("GB", 1e9) if size >= 1e9 else ("MB", 1e6) if size >= 1e6 else ("kB", 1e3)
    return f"{len(paths)} file{'s' * (len(paths) != 1)}, {size / scale:.1f} {unit}"
