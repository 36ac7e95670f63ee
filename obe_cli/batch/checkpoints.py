"""Whose work a checkpoint holds: that of some decks, or of one point of a sweep."""

import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from obe_cli.batch.folder import differences
from obe_cli.checkpoint.file import Checkpoint, Unusable
from obe_cli.deck import Deck
from obe_cli.errors import DeckError
from obe_cli.files import check_writable
from obe_cli.version import __version__

LONG_POINT = 5.0  # seconds; a point that takes less makes no file


def for_decks(path: Path, command: str, decks: Sequence[Deck], warn: Callable[[str], None]) -> Checkpoint:
    """The checkpoint of a command, which is made if it is new. Raises DeckError if it is another's."""
    owner = {"command": command, "decks": [_physics(deck) for deck in decks]}
    settings = json.dumps([list(deck.problem.basis.effort.values()) for deck in decks])
    fix = "It is left as it is; give another --checkpoint, or delete it to begin again"
    try:
        file = Checkpoint(path, owner, settings, warn)
    except Unusable as error:
        raise DeckError(f"{path} {error}. {fix}") from None
    try:
        if file.found_owner is not None and (other := _other(file.found_owner, owner)):
            raise DeckError(f"{path} holds the work of {other}. {fix}")
        check_writable(path)
    except Exception:
        file.close()
        raise
    if file.found_version != __version__:
        warn(f"{path} was begun with obe {file.found_version}, and goes on with {__version__}")
    if file.found_owner is None:
        file.save()
    return file


def for_point(path: Path, warn: Callable[[str], None]) -> Checkpoint:
    """The checkpoint of a sweep's point. The file's name is obe's own, so a bad one is replaced."""
    try:
        file = Checkpoint(path, path.name, "", warn, LONG_POINT)
        if file.found_owner in (None, path.name):
            return file
        file.close()
        raise Unusable("holds other work")
    except Unusable as error:
        warn(f"{path} {error}, so its point is solved from the start")
    return Checkpoint(path, path.name, "", warn, LONG_POINT, afresh=True)


def _physics(deck: Deck) -> dict[str, Any]:
    """The resolved deck, less what may change between runs. `tied = false` asks for nothing."""
    given = deck.resolved.get("basis", {})
    effort = deck.problem.basis.effort
    basis = {key: value for key, value in given.items() if key not in effort and value is not False}
    rest = {key: value for key, value in deck.resolved.items() if key not in ("title", "sweep", "output")}
    return rest | {"basis": basis}


def _other(found: Any, owner: Mapping[str, Any]) -> str:
    """In words, whose work was found, if it is not the owner's."""
    if not isinstance(found, dict):
        return "a point of a sweep"
    if found["command"] != owner["command"]:
        return f"`obe {found['command']}`"
    if (count := len(found["decks"])) != len(owner["decks"]):
        return f"{count} deck{'s' * (count != 1)}"
    pairs = zip(found["decks"], owner["decks"], strict=True)
    keys = dict.fromkeys(key for old, new in pairs for key in differences(old, new))
    return f"another deck, which differs in {', '.join(keys)}" if keys else ""
