"""The `include` key: finding the files and models that it names, and laying the deck over them."""

import json
import os
import posixpath
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from obe_cli.deck import keys, limits, models
from obe_cli.deck.decoding import read_bytes
from obe_cli.deck.document import Document, canonical, check_format, load
from obe_cli.deck.faults import Faults, Refusal, Unreadable, shorten, show
from obe_cli.deck.formula.spelling import check_backslashes
from obe_cli.deck.include import Included, Override, Source, is_table, key_name, leaves
from obe_cli.deck.keys import KeyPath, Tree
from obe_cli.deck.units import unit_name
from obe_cli.errors import DeckError

DECK = "the deck"


def merge(own: Tree, folder: Path, faults: Faults) -> tuple[Tree, Included]:
    """The deck `own` laid over what it includes, without its `include`."""
    layers: list[tuple[Source, Tree]] = []
    _gather(own["include"], folder, "", (), layers, faults)
    faults.check()  # without a file, every key that it gives would be called missing

    tree: Tree = {}
    included = Included(tuple({source.path: source for source, _ in layers}.values()))
    for n, (source, layer) in enumerate(layers):
        again = any(source.path == earlier.path for earlier, _ in layers[:n])
        disagreements = Faults()
        included.check_units(merged := _merged(tree, layer), disagreements)
        if disagreements.found:
            raise source.blamed(disagreements.found)
        tree, included = merged, _covered(included, tree, layer, source, again=again)
    return _merged(tree, own), _covered(included, tree, own, None)


def _gather(
    value: object,
    folder: Path,
    prefix: str,
    chain: Sequence[Source],
    layers: list[tuple[Source, Tree]],
    faults: Faults,
) -> None:
    """Add to `layers` each file that `value` names, after those that it includes itself.

    `chain` is the files that led here; the last of them is in the folder `prefix`, seen from the deck's.
    """
    for entry in value if isinstance(value, list) else [value]:
        with faults.under("include"):
            name, path = _find(entry, folder, prefix)
            if path in (paths := [source.path for source in chain]):
                circle = " -> ".join([*(source.name for source in chain[paths.index(path) :]), name])
                raise Refusal(f"the files include each other in a cycle, {circle}; remove one of the links")
            if len(layers) + len(chain) >= limits.INCLUDES:
                raise Refusal(f"too many files are included: the limit is {limits.INCLUDES}")
            source, inner = Source(name, path, Document({})), Faults()
            try:
                source = replace(source, document=load(read_bytes(path, limits.DECK_BYTES), inner))
                tree = canonical(source.document.mapping, inner)
                check_format(tree)
                beside = posixpath.dirname(name)
                _gather(tree.get("include", []), folder, beside, (*chain, source), layers, inner)
                inner.check()
            except Refusal as refusal:
                raise DeckError(str(refusal)).within(name) from None
            except DeckError as error:
                raise source.blamed(error.faults) from None
            layers.append((source, _with_tables_from(beside, tree)))


def _find(entry: object, folder: Path, prefix: str) -> tuple[str, Path]:
    """The name and the file of one entry of `include`."""
    if isinstance(entry, Unreadable):
        raise Refusal
    if not isinstance(entry, str):
        raise Refusal(f"must be a model's name, a path ending in .toml, or a list of them, not {show(entry)}")
    check_backslashes(entry, "write the path with /, or in single quotes", strict=True)
    name = _joined(prefix, entry.replace("\\", "/"))
    path = folder / os.path.expanduser(name)
    if "," in entry and not os.path.isfile(path):
        raise Refusal(f"several files need a list; write {json.dumps([*map(str.strip, entry.split(','))])}")
    if not entry.lower().endswith(".toml"):
        try:
            path = models.find(entry)
        except Refusal as refusal:
            if os.path.isfile(f"{path}.toml"):
                raise Refusal(f'there is no model {show(entry)}; did you mean "{entry}.toml"?') from None
            raise Refusal(f"{refusal} (the path of a file must end in .toml)") from None
        return path.stem, path
    if not os.path.isfile(path):
        model = f', and the model is "{path.stem}", without .toml' * (path.stem in models.files())
        where = "a path is relative to the file that names it"
        raise Refusal(f"there is no file {shorten(str(path), 200)}; {where}{model}")
    return name, path.resolve()


def _joined(prefix: str, path: str) -> str:
    return path if path.startswith("~") or os.path.isabs(path) else posixpath.join(prefix, path)


def _with_tables_from(prefix: str, tree: Tree) -> Tree:
    """`tree` with the paths of its tables, swept ones too, and of its start, seen from the deck's folder."""

    def moved(entry: object) -> object:
        match entry:
            case str():
                return _joined(prefix, entry)
            case {"file": str(file), **rest} if "values" not in rest:
                return rest | {"file": _joined(prefix, file)}
            case list():
                return [moved(item) for item in entry]
        return entry

    def moved_in(section: str, holds_path: Callable[[str], bool]) -> Tree:
        given = tree.get(section, {})
        return {key: moved(value) if holds_path(key) else value for key, value in given.items()}

    changed = {
        "tables": moved_in("tables", lambda key: True),
        "sweep": moved_in("sweep", lambda key: keys.fold(key).startswith("tables.")),
        "basis": moved_in("basis", lambda key: key == "start"),
    }
    return tree | {section: table for section, table in changed.items() if table}


def _merged(under: Tree, over: Tree, path: KeyPath = ()) -> Tree:
    result = dict(under)
    for key, value in over.items():
        deeper = is_table((*path, key), value) and isinstance(under.get(key), dict)
        result[key] = _merged(under[key], value, (*path, key)) if deeper else value
    return result if path else {key: value for key, value in result.items() if key != "include"}


def _covered(
    included: Included, under: Tree, layer: Tree, source: Source | None, *, again: bool = False
) -> Included:
    """`included`, updated for the keys `layer` of `source` (None: the deck) overriding those `under`.

    `again` says that `source` has been included before.
    """
    given, merged = dict(leaves(layer)), dict(leaves(_merged(under, layer)))
    origins, overridden, units = dict(included.origins), list(included.overridden), dict(included.units)
    for path, value in leaves(under):
        if path in given or path not in merged:
            loser = origins.pop(path)
            # Units must agree anyway, and a file that is reached twice does not override itself.
            if path[0] != "units" and not (source and source.path == loser.path):
                undone = again and given.get(path) != value
                by = source.name if source else DECK
                overridden.append(Override(key_name(path), value, loser, by, undone))
    if source:
        origins |= dict.fromkeys(given, source)
        for kind, unit in layer.get("units", {}).items():
            with suppress(Refusal):
                units.setdefault(kind, (unit_name(kind, unit), source))
    return Included(included.sources, tuple(overridden), origins, units)
