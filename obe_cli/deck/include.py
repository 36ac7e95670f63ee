"""A record of which values a deck took from the files that it includes, and which were overridden."""

import re
from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import field, replace
from pathlib import Path
from typing import Any, NamedTuple

from obe_cli.deck import keys
from obe_cli.deck.document import Document
from obe_cli.deck.faults import Faults, Refusal, show
from obe_cli.deck.formula.spelling import NAME, respell
from obe_cli.deck.keys import KeyPath, Tree
from obe_cli.deck.sweep import label
from obe_cli.deck.units import unit_name
from obe_cli.errors import DeckError, Fault
from obe_cli.frozen import Frozen

FITTED = "# Fitted by obe"  # begins a file of fitted parameters


class Source(Frozen):
    """An included file. `name` is that of a model, or its path from the deck's folder."""

    name: str
    path: Path
    document: Document

    def blamed(self, faults: Iterable[Fault]) -> DeckError:
        """The faults, each with this file's name and its line there."""
        return DeckError(*self.document.locate(faults, ())).within(self.name)


class Override(NamedTuple):
    """`source` gave `key` this `value`, and `by` (the deck, a later file or --set) took its place."""

    key: str
    value: object
    source: Source
    by: str
    undone: bool = False  # `by` is a file that was included before `source` too, and gives another value


class Included(Frozen):
    """What a deck took from other files: the `sources` in rising order of precedence."""

    sources: tuple[Source, ...] = ()
    overridden: tuple[Override, ...] = ()
    origins: dict[KeyPath, Source] = field(default_factory=dict)  # of the values that the deck left alone
    units: dict[str, tuple[str, Source]] = field(default_factory=dict)  # by kind, with the first to name it

    @property
    def notes(self) -> list[str]:
        return [f"{source.name}: {note}" for source in self.sources for note in source.document.notes]

    @property
    def warnings(self) -> list[str]:
        """One for each override that is unlikely to be meant.

        A fitted value may be overridden by a starting value that was left in the deck. And a file that is
        included a second time brings back the values that were changed after the first.
        """
        files = [source.name for source in self.sources]
        in_force = {key_name(path): source.name for path, source in self.origins.items()}
        found = []
        for key, value, source, by, undone in self.overridden:
            if undone and in_force.get(key) == by:
                found.append(
                    f"{by} is included again after {source.name}, which undoes its {key} = {show(value)}; "
                    f"include {source.name} last to keep that"
                )
            elif key.startswith("parameters.") and source.document.text.startswith(FITTED):
                found.append(
                    f"{by} overrides {key}, which was fitted as {show(value)} in {source.name}; "
                    f"{f'include {source.name} last' if by in files else 'remove it there'} to use the fit"
                )
        return found

    def side_effects(self, tree: Tree, used: Container[str]) -> Iterator[str]:
        """Notes where a deck that seems to add to an included force changes it or drops it.

        `used` names the parameters that anything depends on.
        """
        ours, theirs = set[str](), set[str]()
        for path, value in leaves(tree) if self.overridden else ():
            if path[0] in ("parameters", "potential"):
                (theirs if path in self.origins else ours).update(re.findall(NAME, respell(str(value))))
        for key, value, source, *_ in self.overridden:
            section, _, name = key.partition(".")
            is_own_parameter = section == "parameters" and (section, name) not in self.origins
            if key == "potential.V" and str(value) in tree.get("parameters", ()) and value not in used:
                cure = f'to add to it, write V = "{value} + ..."'
                yield f"potential.V replaces the force of {source.name}; {cure}"
            elif is_own_parameter and name in ours & theirs:
                yield f"{key} changes the force of {source.name} too; if that is not meant, rename yours"

    def after(self, before: Tree, changed: Tree, by: str) -> "Included":
        """This record, updated for a change of the merged keys from `before` by `by`, such as "--set"."""
        if not self.origins:
            return self
        old, new = dict(leaves(before)), dict(leaves(changed))
        lost = {path: source for path, source in self.origins.items() if new.get(path) != old[path]}
        overridden = [Override(key_name(path), old[path], source, by) for path, source in lost.items()]
        origins = {path: source for path, source in self.origins.items() if path not in lost}
        return replace(self, overridden=(*self.overridden, *overridden), origins=origins)

    def check_units(self, tree: Tree, faults: Faults) -> None:
        """Refuse units other than those of an included file, since the numbers in it are not converted."""
        for kind, (unit, source) in self.units.items():
            given = tree.get("units", {}).get(kind)
            fix = "keep it" if given is None else f"write that in the place of {show(given)}"
            with suppress(Refusal):  # an unknown unit is reported with the rest of [units]
                if given is None or unit_name(kind, given) != unit:
                    cause = f'must be "{unit}", as in the included {source.name}, which is not converted'
                    faults.add(f"units.{kind}", f"{cause}; {fix}")

    @contextmanager
    def blaming(self) -> Iterator[None]:
        """Give the faults that the block finds in included values their file and line."""
        try:
            yield
        except DeckError as error:
            faults: list[Fault] = []
            for fault in error.faults:
                source = None if fault.source else self._giver_of(fault.key)
                faults += source.blamed([fault]).faults if source else [fault]
            raise DeckError(*faults) from error

    def _giver_of(self, key: str) -> Source | None:
        """The included file that gave the value at `key`, if any did."""
        return next((source for path, source in self.origins.items() if _within(key, key_name(path))), None)


def is_table(path: KeyPath, value: object) -> bool:
    """Whether `value` merges key by key. A tabulated function, a goal or a sweep's range is one value."""
    return isinstance(value, dict) and not (len(path) == 2 and path[0] in ("tables", "sweep", "tune"))


def leaves(tree: Tree, path: KeyPath = ()) -> Iterator[tuple[KeyPath, Any]]:
    """Each value that is replaced as a whole, with its path."""
    for key, value in tree.items():
        if is_table((*path, key), value):
            yield from leaves(value, (*path, key))
        elif path or key not in ("include", "format"):
            yield (*path, key), value


def key_name(path: KeyPath) -> str:
    """The key as faults spell it."""
    return label(str(path[1])) if path[0] == "sweep" else keys.name(path)


def _within(key: str, outer: str) -> bool:
    return key == outer or key.startswith((f"{outer}.", f"{outer}["))
