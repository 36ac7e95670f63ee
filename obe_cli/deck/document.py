"""From the bytes of a deck, or of a result that holds one, to its keys and values."""

import json
import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from obe_cli.deck import keys, limits
from obe_cli.deck.decoding import decode
from obe_cli.deck.faults import Faults, Refusal, Unreadable, escaped, shorten, show
from obe_cli.deck.formula.spelling import KIND
from obe_cli.deck.keys import Tree
from obe_cli.deck.sweep import flatten
from obe_cli.errors import DeckError, Fault
from obe_cli.frozen import Frozen

_TYPED_BY_HAND = 300_000  # characters; anything longer was generated, and must be strict
_DOTTED = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?>(?:\\.|[^"\\\n]++)*)"|'[^'\n]*+')[ \t]*+){8,300}""")
_NAMELIST = re.compile(r"(?>(?:[^\S\n]*+(?:[!#].*)?\n)*)[^\S\n]*+[&$][A-Za-z]")
_KIND_SUFFIX = re.compile(rf"""^(?:[^#"'\n]|"[^"\n]*+")*?[\d.]{KIND}(?=[ \t]*(?:[,\]}}#]|$))""", re.MULTILINE)
_UNEVEN_LIST = re.compile(r"^[^#\n\[]*+(\[(?=[-\d, ]*\d,\d)(?=[-\d, ]*, )[-\d, ]{1,200}\])", re.MULTILINE)


class Document(Frozen):
    """`text` is the TOML that `mapping` came from, if it did."""

    mapping: Mapping[str, Any]
    notes: tuple[str, ...] = ()
    text: str = ""

    def locate(self, faults: Iterable[Fault], overrides: Sequence[str]) -> list[Fault]:
        """The faults, each with the line of its key unless --set has replaced what stands there."""
        from obe_cli.deck.syntax import Reader

        reader = Reader(self.text if len(self.text) <= _TYPED_BY_HAND else "")
        with suppress(DeckError):
            reader.document(Faults())
        replaced = []
        for text in overrides:
            with suppress(Refusal):
                replaced.append(keys.path(text.partition("=")[0]))

        def located(fault: Fault) -> Fault:
            if fault.source:  # it is placed already, perhaps in an included file
                return fault
            with suppress(Refusal):
                if any(keys.overlap(keys.path(fault.key), path) for path in replaced):
                    # A line that could not be read must still be mended, so it stays in the message.
                    return Fault(fault.key, str(fault._replace(key="")), "from --set")
            if fault.place or fault.key not in reader.places:
                return fault
            line = escaped(reader.quote(reader.places[fault.key]))
            hint = "; write decimals with a point, not a comma" if _UNEVEN_LIST.match(line) else ""
            if fault.key in (f"{section}.include" for section in keys.NAMED):  # where any name is allowed
                hint = "; to include a model or a file, move this line to the top, before any [table]"
            return Fault(fault.key, fault.message + hint, line)

        return [located(fault) for fault in faults]


def load(data: bytes, faults: Faults) -> Document:
    if data.startswith(b"\x89HDF"):
        raise Refusal("this is an HDF5 file; only a .json or .toml result can be solved again as a deck")
    text, encoding = decode(data, limits.DECK_BYTES)
    guess = " (if letters come out wrong, save it as UTF-8)" * (encoding == "Windows-1252")
    notes = [] if encoding == "UTF-8" else [f"the text as {encoding}{guess}"]
    if text.lstrip().startswith("{"):
        return Document(_deck_within(_json(text)))
    if _NAMELIST.match(text, 0, _TYPED_BY_HAND):
        raise Refusal("this is a Fortran namelist, and a deck is TOML; `obe init` writes one to start from")
    # tomllib takes quadratic time and memory over a key of very many parts.
    if any(found[0].count(".") > 200 for found in _DOTTED.finditer(text)):
        raise keys.too_deep()
    try:
        mapping = tomllib.loads(text)
        if len({keys.fold(key) for key in mapping}) < len(mapping):
            raise ValueError("a heading is spelt in two ways")  # as [[states]] and [[States]]
        if _KIND_SUFFIX.search(text[:_TYPED_BY_HAND]):
            raise ValueError("a number ends in what may be a Fortran kind")
    except (ValueError, RecursionError) as error:
        if len(text) > _TYPED_BY_HAND:
            raise Refusal(f"not valid TOML: {shorten(str(error))}") from None
        mapping, mends = _lenient(text, faults)
        place = re.search(r"line \d+", str(error))
        notes += mends or [f"{place[0] if place else 'the headings'} as evidently meant"]
    if not mapping and not faults.found:
        raise Refusal("the deck is empty; `obe init` writes one to start from")
    if (deck := _deck_within(mapping)) is not mapping:
        return Document(deck)

    if notes:
        more = f" and {len(notes) - 4} more" * (len(notes) > 4)
        notes = [escaped(f"not strict TOML; read {', '.join(notes[:4])}{more}")]
    for found in list(_UNEVEN_LIST.finditer(text[:_TYPED_BY_HAND]))[:3]:
        notes.append(f"every comma in {shorten(found[1])} parts two numbers; write decimals with a point")
    return Document(mapping, tuple(notes), text)


def canonical(mapping: Mapping[str, Any], faults: Faults) -> Tree:
    """A copy with its keys spelt properly, and those of [sweep] written out."""
    tree = keys.canonical(mapping, faults)
    return tree | {"sweep": flatten(tree["sweep"], faults)} if "sweep" in tree else tree


def check_format(tree: Tree) -> None:
    if (version := tree.get("format", keys.FORMAT)) != keys.FORMAT and not isinstance(version, Unreadable):
        raise DeckError.at(
            "format", f"this obe reads decks of format {keys.FORMAT}, not {show(version)}; upgrade obe"
        )


def override(text: str) -> tuple[str, object]:
    """The key and value of --set KEY=VALUE. Text needs no quotes, and no value (None) removes the key."""
    from obe_cli.deck.syntax import Reader

    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise Refusal("write KEY=VALUE, as in basis.qmax=40")
    if not value:
        return key, None
    is_title = keys.fold(key) == "title"
    if re.fullmatch(r"states.*\.name", keys.fold(key)) and value[0] not in "\"'“‘[":
        return key, value
    if value[0] in ("\"'“‘" if is_title else "\"'“‘[{"):
        return key, Reader(value, bare=True).lone_value()
    if is_title or keys.fold(key).startswith("tables.") or re.search("[#!\n]", value):
        return key, value  # as it stands: there are no comments here
    return key, Reader(value, bare=True).lone_value()


def _lenient(text: str, faults: Faults) -> tuple[Tree, list[str]]:
    from obe_cli.deck.syntax import Reader  # a strict deck is spared its patterns at start-up

    reader = Reader(text)
    mapping = reader.document(faults)
    if not all(fault.key for fault in faults.found):
        faults.check()  # with a key or heading lost, what else seems wrong may not be
    firsts = {mend: position for position, mend in reversed(reader.mends)}
    earliest = sorted(firsts, key=firsts.__getitem__)[:100]
    return mapping, [f"{mend} (line {reader.line(firsts[mend])})" for mend in earliest]


def _json(text: str) -> Tree:
    def table(pairs: list[tuple[str, Any]]) -> Tree:
        result: Tree = {}
        for key, value in pairs:
            if key in result:
                raise Refusal(f"{escaped(shorten(key))} is given twice; keep one")
            result[key] = value
        return result

    try:
        return json.loads(text, object_pairs_hook=table)
    except RecursionError:
        raise keys.too_deep() from None
    except ValueError as error:
        raise Refusal(f"begins like JSON, but is not valid: {shorten(str(error))}") from None


def _deck_within(mapping: Tree) -> Tree:
    """The deck of a result, or `mapping` itself if that is not a result."""
    if "version" not in mapping or not mapping.keys() & {"deck", "decks"}:
        return mapping
    if not isinstance(mapping.get("deck"), dict):
        raise Refusal("this result holds several decks; copy the one to solve from its `decks`")
    return mapping["deck"]
