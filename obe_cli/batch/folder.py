"""A sweep's folder, and the four kinds of file in it.

The manifest holds the deck. Each run that solves points writes a journal of its own (journal.py). For each
submission of a job array, a deal records which points were finished when it began, so that all its tasks
share out the rest alike. A long point has a checkpoint until it is finished.
"""

import hashlib
import json
import os
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from obe_cli.batch import journal
from obe_cli.batch.journal import Journal, Outcome
from obe_cli.errors import DeckError, ObeError
from obe_cli.files import check_writable, publish
from obe_cli.frozen import Frozen
from obe_cli.version import __version__

FORMAT = 1
MANIFEST = "obe-sweep.json"
_APPEARANCE = ("title", "output")  # keys of a deck that change no result


class Manifest(Frozen):
    """Which sweep a folder holds. `id` starts each journal's name, so no other sweep's are mixed in."""

    format: int
    version: str
    id: str
    deck: Mapping[str, Any]


class SweepFolder:
    """The folder of one sweep. Any number of jobs may use it at the same time, with no lock."""

    def __init__(self, path: Path, warn: Callable[[str], None]) -> None:
        self.path = path
        self._warn = warn

    def manifest(self) -> Manifest | None:
        """The folder's manifest; None until a sweep has been validated and started here."""
        path = self.path / MANIFEST
        try:
            document = json.loads(path.read_bytes())
            if document["format"] != FORMAT:
                raise ObeError(f"{path} has format {document['format']}, not {FORMAT}; upgrade obe")
            manifest = Manifest(**document)
            if manifest.id != _fingerprint(manifest.deck):
                raise ValueError("its deck was changed")
        except FileNotFoundError:
            return None
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            fix = "delete it and run the same `obe sweep` again, which keeps the finished points"
            raise ObeError(f"{path} is damaged ({error}); {fix}") from error
        return manifest

    def holds(self, deck: Mapping[str, Any]) -> bool:
        """Whether this resolved deck's sweep was started here. Raises DeckError if another's was."""
        manifest = self.manifest()
        id = _fingerprint(deck)
        fix = "give another --dir, or use the deck and the --set options that it was started with"
        if manifest and manifest.id != id:
            keys = ", ".join(differences(manifest.deck, deck)) or "the order of the swept keys"
            raise DeckError(f"{self.path} holds the results of another deck, which differs in {keys}; {fix}")
        if strangers := [path for path in self._journals() if not path.name.startswith(id)]:
            raise DeckError(f"{self.path} holds the results of another deck in {strangers[0].name}; {fix}")
        return manifest is not None

    def check_writable(self) -> None:
        """Raise ObeError if no sweep could be started here, without making the folder yet."""
        path = self.path.absolute() / MANIFEST
        nearest = next(folder for folder in path.parents if folder.exists())
        try:
            check_writable(nearest / ".obe-probe")
        except ObeError as error:
            cause = getattr(error.__cause__, "strerror", f"{nearest} is not a folder")
            raise ObeError(f"cannot write in {self.path}: {cause}") from error

    def start(self, deck: Mapping[str, Any]) -> None:
        """Claim the folder for a resolved deck. Of jobs that start together, the first one's deck wins."""
        self.path.mkdir(parents=True, exist_ok=True)
        with suppress(FileExistsError):
            self._write(Manifest(FORMAT, __version__, _fingerprint(deck), deck), replace=False)
        self.holds(deck)

    def restyle(self, deck: Mapping[str, Any]) -> None:
        """Take on the [output] of a deck that this folder `holds`, if that has changed."""
        if (manifest := self.manifest()) and manifest.deck.get("output") != deck.get("output"):
            self._write(Manifest(manifest.format, manifest.version, manifest.id, deck), replace=True)

    def _write(self, manifest: Manifest, replace: bool) -> None:
        with publish(self.path / MANIFEST, replace=replace) as draft:
            draft.write_text(json.dumps(vars(manifest), indent=2, allow_nan=False) + "\n")

    def new_journal(self, deck: Mapping[str, Any]) -> Journal:
        return Journal(self.path / f"{_fingerprint(deck)}-{os.urandom(8).hex()}.points")

    def checkpoints(self, deck: Mapping[str, Any]) -> Callable[[int], Path]:
        """The path of each point's checkpoint."""
        id = _fingerprint(deck)
        return lambda point: self.path / f"{id}-{point + 1}.checkpoint"

    def deal(self, deck: Mapping[str, Any], submission: str, finished: bytes) -> bytes:
        """Which points were finished, a byte for each, as the first task of this submission saw them.

        `finished` is what this task sees. One that starts later sees more, and so could not work out the same
        shares of the rest by itself.
        """
        name = hashlib.sha256(os.fsencode(submission)).hexdigest()[:16]
        path = self.path / f"{_fingerprint(deck)}-{name}.deal"
        if not path.exists():
            with suppress(FileExistsError), publish(path, replace=False) as draft:
                draft.write_bytes(zlib.compress(finished))
        with suppress(zlib.error):
            if len(agreed := zlib.decompress(path.read_bytes())) == len(finished):
                return agreed
        self._warn(f"{path} is damaged, so this array may miss some points; if it does, submit it again")
        return bytes(len(finished))

    def outcomes(self) -> Iterator[Outcome]:
        """The outcomes in all the journals, in no useful order. A point may come more than once."""
        for path in self._journals():
            yield from journal.read(path, self._warn)

    def _journals(self) -> list[Path]:
        return sorted(self.path.glob(f"{'[0-9a-f]' * 16}-*.points"))


def _fingerprint(deck: Mapping[str, Any]) -> str:
    """A hash of all that fixes the results: not their appearance, nor any order but that of swept keys."""
    physics = {key: value for key, value in deck.items() if key not in _APPEARANCE}
    text = json.dumps([physics, list(deck["sweep"])], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def differences(old: Mapping[str, Any], new: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """The keys in which two resolved decks differ."""
    for key in {**old, **new}:
        before, after = old.get(key), new.get(key)
        if prefix + key in _APPEARANCE:
            continue
        if isinstance(before, Mapping) and isinstance(after, Mapping) and not prefix:
            yield from differences(before, after, f"{key}.")
        elif json.dumps(before, sort_keys=True) != json.dumps(after, sort_keys=True):
            yield prefix + key
