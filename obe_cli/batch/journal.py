"""The outcomes of a sweep's points, in files that only grow and have one writer each.

A line is the CRC-32 of a JSON object, a space and that object. One that is torn or damaged is
skipped, so its point counts as missing and is solved again.
"""

import json
import os
import time
import zlib
from collections.abc import Callable, Iterator
from dataclasses import field
from enum import IntEnum
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from obe_cli.frozen import Frozen
from obe_cli.report.results import Lists
from obe_cli.report.rows import Row, stored_row

SYNC_INTERVAL = 1.0  # seconds; a write outlives our process, but only fsync outlives the machine


class State(IntEnum):
    """How far a point has come. Of two outcomes of one point, the higher counts."""

    MISSING = 0
    CRASHED = 1  # failed for a cause outside the deck, so the next run tries it again
    FAILED = 2
    UNCONVERGED = 3
    SOLVED = 4

    @property
    def finished(self) -> bool:
        return self > State.CRASHED


class Outcome(Frozen):
    """The rows of one point, counted from 0, without its swept keys: its levels, and any other `lists`."""

    point: int
    records: list[Row]
    retry: bool = False  # whether a failure had a cause outside the deck
    lists: Lists = field(default_factory=dict)

    @property
    def state(self) -> State:
        statuses = {row.get("status") for row in chain(self.records, *self.lists.values())}
        if "failed" in statuses:
            return State.CRASHED if self.retry else State.FAILED
        return State.UNCONVERGED if "unconverged" in statuses else State.SOLVED


class Journal:
    """Appends to a new file, which is made when there is something to keep."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._stream: BinaryIO | None = None
        self._synced = -SYNC_INTERVAL

    def append(self, outcome: Outcome) -> None:
        stored = {key: value for key, value in vars(outcome).items() if key != "lists" or value}
        text = json.dumps(stored, separators=(",", ":"), allow_nan=False).encode()
        line = _checksum(text) + b" " + text + b"\n"
        try:
            self._stream = self._stream or self._path.open("xb", buffering=0)
            while line:  # a disk that is filling up takes a part before it refuses the rest
                line = line[self._stream.write(line) :]
            if time.monotonic() - self._synced >= SYNC_INTERVAL:
                os.fsync(self._stream.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self._path)) from error

    def close(self) -> None:
        if self._stream:
            with self._stream:
                os.fsync(self._stream.fileno())


def read(path: Path, warn: Callable[[str], None]) -> Iterator[Outcome]:
    """The intact outcomes in a journal, which another job may still be writing."""
    damaged = 0
    with path.open("rb") as stream:
        for line in stream:
            checksum, _, text = line.rstrip(b"\r\n").partition(b" ")
            if text and checksum == _checksum(text):
                stored = json.loads(text)
                yield Outcome(**stored | {"records": list(map(stored_row, stored["records"]))})
            elif line.endswith(b"\n"):
                damaged += 1
            else:
                break  # the writer was killed in this line, or has yet to end it
    if damaged:
        warn(f"{path}: skipped {damaged} damaged line{'s' * (damaged > 1)}")


def _checksum(text: bytes) -> bytes:
    return b"%08x" % zlib.crc32(text)
