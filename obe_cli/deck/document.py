"""From bytes to keys and values."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from obe_cli.deck import limits
from obe_cli.deck.decoding import decode
from obe_cli.deck.faults import Fault, Faults


@dataclass(frozen=True)
class Document:
    mapping: Mapping[str, Any]
    notes: tuple[str, ...] = ()

    def locate(self, fault: str) -> str:
        return fault


def load(data: bytes, faults: Faults) -> Document:
    try:
        return Document(tomllib.loads(decode(data, limits.DECK_BYTES)[0]))
    except tomllib.TOMLDecodeError as error:
        raise Fault(str(error)) from None


def override(text: str) -> tuple[str, object]:
    key, _, value = text.partition("=")
    try:
        return key, tomllib.loads(f"x = {value}")["x"]
    except tomllib.TOMLDecodeError:
        return key, value
