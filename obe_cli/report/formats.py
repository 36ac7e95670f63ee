"""The formats of results. To add one, write a module with `write` and list it here."""

from importlib import import_module
from pathlib import Path
from typing import TextIO

from obe_cli.errors import DeckError, ObeError
from obe_cli.frozen import Frozen
from obe_cli.report.results import Results


class Format(Frozen):
    """A text format's module has write(results, stream); any other has write(results, path).

    The module of a readable format also has read(path).
    """

    module: str
    endings: tuple[str, ...]
    text: bool = True
    readable: bool = True

    def write(self, results: Results, target: TextIO | Path) -> None:
        import_module(f"obe_cli.report.{self.module}").write(results, target)

    def read(self, path: Path) -> Results:
        return import_module(f"obe_cli.report.{self.module}").read(path)


FORMATS = {
    "table": Format("table", (".txt",), readable=False),
    "csv": Format("csv_file", (".csv",)),
    "json": Format("json_file", (".json",)),
    "toml": Format("toml_file", (".toml",)),
    "latex": Format("latex", (".tex",), readable=False),
    "hdf5": Format("hdf5", (".h5", ".hdf5"), text=False),
}


def format_of(path: Path) -> Format | None:
    """The format that a file's ending names."""
    return next((format for format in FORMATS.values() if path.suffix.lower() in format.endings), None)


def save(results: Results, path: Path, format: Format) -> None:
    """Write straight to `path`; publishing it atomically is the caller's business."""
    if format.text:
        with path.open("w", encoding="utf-8", errors="replace", newline="") as stream:
            format.write(results, stream)
    else:
        format.write(results, path)


def read(path: Path) -> Results:
    """The results in a file that obe wrote."""
    format = format_of(path)
    if format is None or not format.readable:
        endings = ", ".join(each.endings[0] for each in FORMATS.values() if each.readable)
        raise DeckError(f"{path}: results are read from files that end in {endings}")
    try:
        results = format.read(path)
        results.validate()
    except ObeError as error:
        raise DeckError(f"{path}: {error}") from error
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        fix = "write one with `obe solve DECK -o result.h5`"
        raise DeckError(f"{path}: not a file of results ({error}); {fix}") from error
    return results
