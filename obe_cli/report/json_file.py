"""Strict JSON: no NaN and no Infinity."""

import json
from pathlib import Path
from typing import TextIO

from obe_cli.report.results import Results


def write(results: Results, stream: TextIO) -> None:
    """One level to a line, which keeps a long sweep small and lets `grep` and `diff` work on it."""
    header = json.dumps(results.header(), indent=2, allow_nan=False)
    stream.write(header.removesuffix("\n}") + ',\n  "levels": [')
    encode = json.JSONEncoder(allow_nan=False).encode
    for index, row in enumerate(results.records):
        stream.write(f"{',' if index else ''}\n    {encode(row)}")
    stream.write("\n  ]\n}\n")


def read(path: Path) -> Results:
    return Results.from_document(json.loads(path.read_bytes()))
