"""A deck, from a file, from bytes or from a mapping."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from obe_cli.deck import keys, limits
from obe_cli.deck.decoding import read_bytes
from obe_cli.deck.document import Document, canonical, check_format, load, override
from obe_cli.deck.faults import Faults, Refusal, closest, shorten
from obe_cli.deck.formula.callables import describe
from obe_cli.deck.include import Included
from obe_cli.deck.keys import Tree
from obe_cli.deck.schema import Reading, interpret
from obe_cli.deck.sweep import Sweep, label, read_sweep
from obe_cli.deck.tables import load_tables
from obe_cli.deck.tables.table import Table
from obe_cli.errors import DeckError
from obe_cli.problem import Problem


class Deck:
    """A deck without faults.

    `problem` is its base point, `sweep` its other points (None if there is no [sweep]),
    `notes` are lines for standard error, and `included` tells what came from other files.
    """

    def __init__(
        self,
        name: str,
        folder: Path,
        reading: Reading,
        sweep: Sweep | None,
        notes: Iterable[str],
        included: Included,
    ) -> None:
        self.name = name
        self.problem: Problem = reading.problem
        if start := (basis := reading.problem.basis).start:
            self.problem = replace(reading.problem, basis=replace(basis, start=folder / start))
        self.fit = reading.fit
        self.goals = reading.goals
        self.sweep = sweep
        self.included = included
        self.notes = tuple(f"{name}: {note}" for note in (*notes, *reading.notes))
        self._folder = folder
        self._reading = reading

    @cached_property
    def resolved(self) -> dict[str, Any]:
        """The deck with its defaults filled in and all that it reads from other files embedded.

        It is fit for strict JSON and TOML. With a sweep, defaults that follow from other keys (parity from L)
        are left for each point to fill.
        """
        tree = self._reading.filled(derived=self.sweep is None)
        return _plain(tree | {"sweep": self.sweep.table()} if self.sweep else tree)

    @property
    def parameters(self) -> dict[str, float | None]:
        """The value of each parameter; None for one that depends on a variable."""
        values = {name: self._reading.scope.values[name] for name in self._reading.tree.get("parameters", ())}
        return {name: value if isinstance(value, float) else None for name, value in values.items()}

    @contextmanager
    def blaming(self) -> Iterator[None]:
        """Put the deck's name on the faults that the block finds, and that of an included file on its own."""
        try:
            with self.included.blaming():
                yield
        except DeckError as error:
            raise error.within(self.name) from error

    def at(self, point: Mapping[str, object]) -> "Deck":
        """The deck with these keys changed, such as one point of its sweep, and without a sweep."""
        faults, sweep = Faults(), self.sweep or Sweep({})
        changes = [(key, sweep.value(key, cell)) for key, cell in point.items()]
        try:
            tree = _changed(self._reading.tree, [*changes, ("sweep", None)], faults)
            if "include" in tree:
                faults.add("include", "cannot be changed once the deck has been read; change it in the deck")
            included = self.included.after(self._reading.tree, tree, "an override")
            with included.blaming():
                included.check_units(tree, faults)
                reading = interpret(load_tables(tree, self._folder, faults), faults)
                faults.check()
        except DeckError as error:
            raise error.within(self.name) from None
        return Deck(self.name, self._folder, reading, None, (), included)


def read(path: str | Path, overrides: Sequence[str] = ()) -> Deck:
    """The deck in a file, or on standard input for "-". Each override reads like "basis.qmax=40"."""
    file = None if str(path) == "-" else Path(path)
    name = "<stdin>" if file is None else str(path)
    try:
        data = read_bytes(file, limits.DECK_BYTES)
    except Refusal as refusal:
        raise DeckError(f"{refusal}{_instead_of(file) if file else ''}").within(name) from None
    return parse(data, name, Path() if file is None else file.parent, overrides)


def _instead_of(file: Path) -> str:
    """Advice for a deck that is not there, if its name is near that of a file or an example."""
    from obe_cli.deck import examples

    if os.path.lexists(file):
        return ""
    if os.path.isfile(f"{file}.toml"):
        return f"; did you mean {file}.toml?"
    if file.stem in examples.names():
        return f"; `obe init {file.stem} -o {file.stem}.toml` writes the example of that name"
    return ""


def parse(data: bytes, name: str, folder: Path, overrides: Sequence[str] = ()) -> Deck:
    """The deck in TOML or JSON, or within a result in either. Its tables are looked for in `folder`."""
    faults, document = Faults(), Document({})
    try:
        document = load(data, faults)
        return _build(document, name, folder, overrides, faults)
    except Refusal as refusal:
        raise DeckError(str(refusal)).within(name) from None
    except DeckError as error:
        raise DeckError(*document.locate(error.faults, overrides)).within(name) from None


def from_mapping(mapping: Mapping[str, Any], name: str = "deck") -> Deck:
    """The deck with these keys. A Python callable may stand wherever a formula in variables does."""
    try:
        return _build(Document(mapping), name, Path(), (), Faults())
    except Refusal as refusal:
        raise DeckError(str(refusal)).within(name) from None
    except DeckError as error:
        raise error.within(name) from None


def _build(document: Document, name: str, folder: Path, overrides: Sequence[str], faults: Faults) -> Deck:
    folder = folder.absolute()
    own = canonical(document.mapping, faults)
    changes = []
    for text in overrides:
        with faults.under(f"--set {shorten(text.partition('=')[0])}"):
            changes.append(override(text))
    # --set include=... chooses the files, and every other change applies to what they give.
    early = [change for change in changes if keys.fold(change[0]) == "include"]
    typed, included = _changed(own, early, faults, "--set "), Included()
    if "include" in typed:
        from obe_cli.deck.merging import merge

        typed, included = merge(typed, folder, faults)
    tree = _changed(typed, [change for change in changes if change not in early], faults, "--set ")
    included = included.after(typed, tree, "--set")
    check_format(tree)

    with included.blaming():
        included.check_units(tree, faults)
        tree = _with_swept_keys(load_tables(tree, folder, faults), folder)
        reading = interpret(tree, faults)
        sweep = read_sweep(tree, reading.scope, folder, faults)
        faults.check()
        _check_effect(reading, typed, sweep, faults)
        faults.check()
    notes = (*document.notes, *included.notes, *included.side_effects(tree, reading.scope.used))
    return Deck(name, folder, reading, sweep, notes, included)


def _changed(tree: Tree, changes: Iterable[tuple[str, object]], faults: Faults, prefix: str = "") -> Tree:
    for key, value in changes:
        with faults.under(prefix + shorten(key)):
            path = keys.path(key, tree.get("parameters", ()))
            section = str(path[0])
            tree = keys.assign(tree, path, keys.native(value))
            if len(path) == 1 or isinstance(path[-1], int):  # a whole table may have come in
                tree |= canonical({section: tree.get(section)}, faults)
    return tree


def _with_swept_keys(tree: Tree, folder: Path) -> Tree:
    """A deck that is incomplete without the keys that it sweeps takes their first values."""
    if not tree.get("sweep"):
        return tree
    of_deck, of_sweep = Faults(), Faults()  # both are found again, and reported, by the caller
    scope = interpret(tree, of_deck).scope
    if not of_deck.found or (sweep := read_sweep(tree, scope, folder, of_sweep)) is None or of_sweep.found:
        return tree
    missing = [(key, axis[0]) for key, axis in sweep.axes.items() if not keys.holds(tree, keys.path(key))]
    completed = load_tables(_changed(tree, missing, of_sweep), folder, of_sweep)
    return tree if of_sweep.found else completed


def _check_effect(reading: Reading, typed: Tree, sweep: Sweep | None, faults: Faults) -> None:
    """Refuse a parameter that is swept, or added by --set, but that nothing uses: its name is misspelt."""
    added = reading.tree.get("parameters", {}).keys() - typed.get("parameters", {}).keys()
    suspects = {name: f"--set parameters.{name}" for name in sorted(added)}
    for key, axis in sweep.axes.items() if sweep else ():
        if isinstance(axis, list) and not all(isinstance(value, int | float) for value in axis):
            return  # a swept formula may use what the base point does not
        section, *steps = keys.path(key)
        if section == "parameters" and steps:
            suspects[str(steps[0])] = label(key)
    for name, key in suspects.items():
        if name not in reading.scope.used:
            match = closest(name, reading.scope.used)
            fix = f"did you mean {match}?" if match else "check its name"
            faults.add(key, f"no formula uses {name}; {fix}")


def _plain(value: object) -> Any:
    match value:
        case dict():
            return {key: _plain(item) for key, item in value.items()}
        case list():
            return [_plain(item) for item in value]
        case Table():
            return value.embedded()
        case float() if not math.isfinite(value):
            return str(value)
        case bool() | int() | float() | str():
            return value
    return describe(value) if callable(value) else str(value)
