"""Reading the values of one table of a deck, and keeping them for the resolved deck."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from obe_cli.deck.faults import Faults, Refusal, Unreadable, closest, listing, show
from obe_cli.deck.formula.scope import Scope
from obe_cli.deck.formula.spelling import check_backslashes
from obe_cli.deck.keys import Tree, fold

T = TypeVar("T")

_LARGEST = 1e9  # of a count
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass
class Section:
    """One table. `kept` is what was given plus the defaults; formulas stay formulas.

    The methods that take a value raise `Refusal`; `get` runs one of them and records the fault.
    """

    name: str
    given: Tree
    scope: Scope
    faults: Faults
    kept: Tree = field(default_factory=dict)
    derived: Tree = field(default_factory=dict)  # defaults that follow from other keys

    def get(self, key: str, read: Callable[[Any], T], default: object = None) -> T | None:
        """The value of `key`, or of its default; None if it has neither or is faulty."""
        value = self.given.get(key, default)
        if value is None:
            return None
        self.kept[key] = value
        with self.faults.under(f"{self.name}.{key}"):
            if isinstance(value, Unreadable):
                raise Refusal
            return read(value)
        return None

    def refuse(self, key: str, message: str) -> None:
        self.faults.add(f"{self.name}.{key}", message)

    def real(self, value: object) -> float:
        if math.isinf(number := self.scope.number(value)):
            raise Refusal("must be finite")
        return number

    def positive(self, value: object) -> float:
        if (number := self.real(value)) <= 0:
            raise Refusal(f"must be positive, not {number:g}")
        return number

    def whole(self, value: object, least: int = 0, most: float = _LARGEST) -> int:
        number = self.real(value)
        if number < least or not number.is_integer():
            raise Refusal(f"must be a whole number, {least} or more, not {number:.12g}")
        if number > most:
            raise Refusal(f"{number:g} is far too large")
        return int(number)

    def get_whole(
        self, key: str, least: int = 0, default: int | None = None, most: float = _LARGEST
    ) -> int | None:
        number = self.get(key, lambda value: self.whole(value, least, most), default)
        if isinstance(self.kept.get(key), float):
            self.kept[key] = number
        return number

    def get_flag(self, key: str, default: bool | None = None) -> bool | None:
        if (flag := self.get(key, _flag, default)) is not None:
            self.kept[key] = flag
        return flag


def _flag(value: object) -> bool:
    if isinstance(value, str) and (word := fold(value).strip(".")) in _TRUTH:
        return _TRUTH[word]
    if value not in (True, False):
        raise Refusal(f"must be true or false, not {show(value)}")
    return bool(value)


def plain_text(value: object, advice: str, formulas: bool = False) -> str:
    """A title or a name. `advice` is for a lost backslash, and `formulas` says that it may hold some."""
    if isinstance(value, Unreadable):
        raise Refusal
    if not isinstance(value, str):
        raise Refusal(f"must be text, not {show(value)}; put it in quotes")
    check_backslashes(value, advice, strict=formulas and "$" in value)
    return value.encode(errors="replace").decode()  # a shell can hand over bytes that are not text


def choice(value: object, choices: Mapping[str, T]) -> T:
    """What the word `value` stands for, in any letter case and with or without hyphens."""
    if isinstance(value, str):
        if (word := fold(value)) in choices:
            return choices[word]
        if match := closest(word, choices):
            raise Refusal(f'{show(value)} is not a choice; did you mean "{match}"?')
    raise Refusal(f"must be {listing(map(show, choices), 'or')}, not {show(value)}")
