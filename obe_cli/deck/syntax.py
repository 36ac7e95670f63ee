"""TOML as people type it.

tomllib reads strict TOML, but stops at its first fault and cannot say where a key stands. This reader takes
over from there: it mends what has one meaning, reports everything else, and keeps the place of each key.
"""

import re
import tomllib
from contextlib import suppress
from typing import Any

from obe_cli.deck import keys, limits
from obe_cli.deck.decoding import PLAIN_CHARACTERS
from obe_cli.deck.faults import Faults, Refusal, Unreadable, shorten
from obe_cli.deck.formula.spelling import KIND, NUMBER, respell, to_float
from obe_cli.deck.keys import Tree

# Python 3.11.2 mishandles a possessive repeat of a group, so those are written as atomic groups.
_SPACE = r"(?>(?:[^\S\n]++|[\u200b-\u200f\u2060\ufeff])*)"
_GAP = re.compile(_SPACE)
_BLANK = re.compile(rf"(?>(?:{_SPACE}(?:[#!].*|(?:%|//|;(?= *[^\W\d])).*)?\n)*){_SPACE}")
_END = re.compile(rf"{_SPACE}[,;]?{_SPACE}(?:[#!].*)?\n")
_WORD = re.compile(r"[\w\-‐‑–]++(?>(?:[^\S\n][\w-]++)*)(?:\[\d+\])?")
_STATEMENT = re.compile(
    rf"""^{_SPACE}(?:\[+ *[^\W\d][\w. ]*\]|(?:[\w.-]++|"[\w.\[\]]++"){_SPACE}=(?!=))""", re.MULTILINE
)
_STRINGS = {
    '"""': re.compile(r'"""(?:\\.|[^\\])*?"{3,5}', re.DOTALL),
    "'''": re.compile(r"'''.*?'{3,5}", re.DOTALL),
    '"': re.compile(r'"(?>(?:\\.|[^"\\\n]++)*)"'),
    "'": re.compile(r"'[^'\n]*+'"),
}
_CURLY = re.compile("""["“”„‟«»″]([^"“”„‟«»″\n]*+)["“”„‟«»″]|['‘’‚‛`]([^'‘’‚‛`\n]*+)['‘’‚‛`]""")
_QUOTES = "\"'“”„‟«»″‘’‚‛`"
_WORDS: dict[str, object] = (
    dict.fromkeys(["true", ".true.", "yes"], True)
    | dict.fromkeys(["false", ".false.", "no"], False)
    | dict.fromkeys(["inf", "+inf", "infinity"], float("inf"))
)
# These keys take a word, which cannot be mistaken for anything else when its quotes are left out.
_CHOICES = {"symmetry", "kinematics", "parity", "spacing", "mass", "energy", "length", "method", "include"}
_NO_STATEMENT = "this is not key = value; put a [heading] in brackets, and # before a comment"


class Reader:
    """Reads `text` once. With `bare`, as on a command line, text needs no quotes."""

    def __init__(self, text: str, *, bare: bool = False) -> None:
        self.text = text + "\n"
        self.bare = bare
        self.position = 0
        self._item = 0  # where the last value began, which in a list may be on a later line
        self.mends: list[tuple[int, str]] = []  # position, and what was read as what
        self.places: dict[str, int] = {}  # the position of each key, by its name in faults

    def document(self, faults: Faults) -> Tree:
        """The keys and values; a value that cannot be read is reported and left as `Unreadable`."""
        root: Tree = {}
        table, prefix = root, ""
        while self._skip(_BLANK) < len(self.text):
            start, name = self.position, ""
            try:
                if self.text[start] == "[":
                    table = {}  # takes the keys below a faulty heading
                    table, prefix = self._heading(root)
                elif self._at("```"):
                    raise Refusal("this is the fence of a Markdown block; remove the line")
                else:
                    words = self._assignment()
                    name = _name(prefix, words)
                    self.places.setdefault(f"{prefix}.{words[0]}", start)  # as typed
                    self._entry(table, words, name, start)
            except Refusal as refusal:
                place = self.quote(max(start, self._item), numbered=bool(name))
                faults.add(name, str(refusal), place, source="" if name else f"line {self.line(start)}")
                following = _STATEMENT.search(self.text, self.text.index("\n", start) + 1)
                self.position = following.start() if following else len(self.text)
        return root

    def lone_value(self) -> object:
        value = self._value("", 0)
        self._end()
        return value

    def line(self, position: int) -> int:
        return self.text.count("\n", 0, position) + 1

    def quote(self, position: int, *, numbered: bool = True) -> str:
        """The line at `position`, to show beside a fault."""
        content = self.text[self.text.rfind("\n", 0, position) + 1 : self.text.index("\n", position)]
        return f"line {self.line(position)}: " * numbered + shorten(content.strip(), 70)

    def _heading(self, root: Tree) -> tuple[Tree, str]:
        """The table that a [heading] opens, and its name."""
        start = self.position
        closing = "]]" if self._take("[[") else "]"
        self._take("[")
        first, *rest = self._key()
        if not self._take(closing):
            raise Refusal(f"the heading lacks its {closing}; write it as [basis] or [[states]]")
        self._end()
        with suppress(Refusal):
            first = keys.spelling("", first)
        if first in keys.BLOCKS and not rest:
            if not isinstance(blocks := root.setdefault(first, []), list):
                raise Refusal(f"{first} is given twice; keep the [[{first}]] blocks")
            blocks.append({})
            return blocks[-1], f"{first}[{len(blocks)}]"
        if first == "potential" and [keys.fold(word) for word in rest] == ["separable"]:
            if not isinstance(blocks := _descend(root, [first]).setdefault("separable", []), list):
                raise Refusal("separable is given twice; keep the [[potential.separable]] blocks")
            blocks.append({})
            return blocks[-1], f"potential.separable[{len(blocks)}]"
        self.places.setdefault(name := ".".join([first, *rest]), start)
        return _descend(root, [first, *rest]), name

    def _entry(self, table: Tree, words: list[str], name: str, start: int, depth: int = 0) -> None:
        table = _descend(table, words[:-1])
        if words[-1] in table:
            first = self.line(self.places.get(name, start))
            raise Refusal(f"is given twice, first on line {first}; keep one")
        if name:  # the keys of an inline table have none
            self.places.setdefault(name, start)
        table[words[-1]] = Unreadable()
        value = self._value(words[-1], depth)
        if not depth:
            self._end()
        table[words[-1]] = value

    def _assignment(self) -> list[str]:
        """The words of a key, stepping over the = after them."""
        words = self._key()
        if self._take(":"):
            self.mends.append((self.position, ": as ="))
        elif not self._take("="):
            raise Refusal("a key takes no arguments; write V = ..., say" if self._at("(") else _NO_STATEMENT)
        return words

    def _key(self) -> list[str]:
        words: list[str] = []
        while not words or self._take("."):
            if self.text[self._skip(_GAP)] in _QUOTES:
                words.append(self._string())
            elif found := _WORD.match(self.text, self.position):
                words.append(found[0])
                self.position = found.end()
            else:
                raise Refusal(_NO_STATEMENT)
            if len(words) > limits.DECK_NESTING:
                raise keys.too_deep()
        return words

    def _value(self, key: str, depth: int) -> Any:
        self._item = self.position
        if depth > limits.DECK_NESTING:
            raise keys.too_deep()
        if self.text[self._skip(_GAP)] in _QUOTES:
            return self._string()
        if self._take("["):
            items: list[object] = []
            while self._another("]", first=not items):
                items.append(self._value(key, depth + 1))
            return items
        if self._take("{"):
            table: Tree = {}
            while self._another("}", first=not table):
                self._entry(table, self._assignment(), "", self.position, depth + 1)
            return table
        return self._unquoted(key, inside=depth > 0)

    def _another(self, closing: str, *, first: bool) -> bool:
        """Step to the next item of a list or an inline table, or past its end."""
        before = self.position
        self._skip(_BLANK)
        parted = first or self._take(",")
        self._skip(_BLANK)
        if self._take(closing):
            return False
        line_start = self.text.rfind("\n", 0, self.position) + 1
        new_statement = closing == "]" and _STATEMENT.match(self.text, line_start)
        if self.position == len(self.text) or (new_statement and new_statement.start() > before):
            raise Refusal(f"the closing {closing} is missing")
        if not parted:
            raise Refusal(f"a comma or the closing {closing} is missing")
        return True

    def _string(self) -> str:
        start = self.position
        opening = next((quote for quote in _STRINGS if self.text.startswith(quote, start)), None)
        if opening and (found := _STRINGS[opening].match(self.text, start)):
            self.position = found.end()
            try:
                return tomllib.loads(f"x = {found[0]}")["x"]
            except tomllib.TOMLDecodeError:
                # One backslash that is no escape shows that none was meant as one.
                mend = "backslashes as they stand" if "\\" in found[0] else "text as it stands"
                self.mends.append((start, mend))
                return found[0][len(opening) : -len(opening)]
        if (opening is None or len(opening) == 1) and (found := _CURLY.match(self.text, start)):
            self.position = found.end()
            self.mends.append((start, "curly quotes as straight ones"))
            return found[1] or found[2] or ""
        raise Refusal("the closing quote is missing; text over several lines goes between three quotes")

    def _unquoted(self, key: str, *, inside: bool) -> object:
        start, brackets = self.position, 0
        while (character := self.text[self.position]) not in "\n#":
            comment = character == "!" and self.text[self.position - 1].isspace() and not self._at("!=")
            if comment or (inside and not brackets and character in ",]}"):
                break
            brackets += (character == "(") - (character == ")")
            self.position += 1
        typed = self.text[start : self.position].translate(PLAIN_CHARACTERS).strip().rstrip(",; ")
        if len(typed) > limits.FORMULA_CHARACTERS:
            raise Refusal(f"too long: the limit is {limits.FORMULA_CHARACTERS:,} characters")
        if found := re.fullmatch(f"([+-]?{NUMBER}){KIND}", typed):
            fix = f"for a Fortran kind write {shorten(found[1])}"
            raise Refusal(f"in TOML the digits after _ belong to the number; {fix}")
        with suppress(ValueError):
            return tomllib.loads(f"x = {self.text[start : self.position]}")["x"]
        value = _literal(respell(typed))
        is_word = re.fullmatch(r"[+-]|[^\W\d][\w-]{2,}|[^\W\d]+", typed)
        if value is None and typed and (self.bare or (is_word and keys.fold(key) in _CHOICES)):
            value = typed
        if value is None:
            raise Refusal(_trouble(typed, inside))
        strict = f'"{value}"' if isinstance(value, str) else str(value).lower()
        self.mends.append((start, f"{shorten(typed, 20)} as {shorten(strict, 22)}"))
        return value

    def _end(self) -> None:
        if not (found := _END.match(self.text, self.position)):
            rest = shorten(self.text[self.position : self.text.find("\n", self.position)].strip(), 20)
            fix = "keep one key to a line, a formula within one pair of quotes, and # before a comment"
            raise Refusal(f"unexpected {rest}; {fix}")
        self.position = found.end()

    def _skip(self, pattern: re.Pattern[str]) -> int:
        if found := pattern.match(self.text, self.position):
            self.position = found.end()
        return self.position

    def _at(self, symbol: str) -> bool:
        return self.text.startswith(symbol, self.position)

    def _take(self, symbol: str) -> bool:
        self._skip(_GAP)
        if found := self._at(symbol):
            self.position += len(symbol)
        return found


def _descend(table: Tree, words: list[str]) -> Tree:
    for word in words:
        if not isinstance(table := table.setdefault(word, {}), dict):
            raise Refusal(f"{shorten(word)} is given twice, as a value and as a table; keep one")
    return table


def _name(prefix: str, words: list[str]) -> str:
    """The key as the other faults name it."""
    section, word = prefix.partition("[")[0], ".".join(words)
    if section == "sweep":
        return f'sweep."{shorten(word)}"'
    if section in ("", *keys.SECTIONS, *keys.NAMED):
        with suppress(Refusal):
            word = keys.spelling(section, word)
    return f"{prefix}.{shorten(word)}" if prefix else shorten(word)


def _literal(text: str) -> object:
    """A number or a truth value as Fortran or Python would write it; None if it is neither."""
    if re.fullmatch("[+-]?[0-9]{1,18}", text):
        return int(text)
    if found := re.fullmatch(f"([+-]?{NUMBER})(_dp|_wp)?", text):
        return to_float(found[1])
    return _WORDS.get(text.lower())


def _trouble(typed: str, inside: bool) -> str:
    """Why `typed` is not a value, and the cure."""
    short, parts = shorten(typed, 50), re.split(r"[\s,;]+", typed.strip("()/ "))
    if not typed:
        return "a value is missing"
    if re.fullmatch(r"[+-]?[0-9]+,[0-9]+([eEdD][+-]?[0-9]+)?", typed):
        return f"a decimal comma; write {short.replace(',', '.')} with a point, or a list in square brackets"
    if re.search(r"[,;\s]\s*\w+\s*=(?!=)", typed):
        return "two keys share a line; give each its own"
    if len(parts) > 1 and all(_literal(part) is not None for part in parts):
        if re.search(r"\d,\d", typed):  # either a decimal comma or the end of a number
            return "part the numbers of a list with commas, in square brackets; write decimals with a point"
        return f"a list goes in square brackets, with commas; write [{shorten(', '.join(parts), 50)}]"
    if inside and re.fullmatch(rf"[2-8]\*-?{NUMBER}", typed):
        return f'there are no repeat counts; write each value out, or "{short}" in quotes for a product'
    if found := re.fullmatch(rf"([+-]?{NUMBER}) +[^\W\d]+", typed):
        return f"write {shorten(found[1])} alone, with its unit under [units]; a formula needs quotes"
    if any(quote in typed for quote in '"“”'):
        return "the opening quote is missing"
    return f'a formula or text needs quotes; write "{short}"'
