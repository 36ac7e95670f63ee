"""The lines of a file of numbers, each split into its cells.

An empty cell keeps the others in their columns. Commas and semicolons show it plainly. Two tabs or two spaces
in a row may stand for an empty cell too, or may only align the columns; `_with_empty_cells` tells which.
"""

import csv
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from obe_cli.deck import limits
from obe_cli.deck.decoding import PLAIN_CHARACTERS
from obe_cli.deck.faults import Refusal, escaped, shorten
from obe_cli.deck.formula.spelling import NUMBER, to_float
from obe_cli.deck.tables.headings import find_headings

_CELL_ERROR = r"#(?:N/A|DIV/0!|[A-Z]+[!?])"  # a spreadsheet's, which is no comment
_COMMENT = re.compile(rf"{_CELL_ERROR}|((?:[#!]|(?<!\S)(?:[%@]|//)).*)")
_NUMBER = re.compile(rf"[+-]?(?>{NUMBER})")
# Fortran drops the E from an exponent of three digits, and the space before a sign in a full field.
_BARE_EXPONENT = re.compile(r"([+-]?[0-9]*\.[0-9]+)([+-][0-9]{3})")
_RUN_TOGETHER = re.compile(r"(?<=[0-9])(?=-[0-9]*\.[0-9])")
_PARTING_COMMA = re.compile(r"^,|,$|,[^\W\d]{2}")  # one that cannot be a decimal mark
_QUOTED_WORDS = re.compile(r'"[^\W\d][^"]*"')  # one cell, whatever separators it holds
_DRAWN = re.compile(r"^\|.*\|$|\s\||\|\s")  # a row of a drawn table, whose outer bars mark no empty cells
# A number, or what a program writes where it has none.
CELL = re.compile(rf"[-+(]?(?:nan|inf|infinity|n/?a|\*+|-|{_CELL_ERROR}|\.?[0-9].*)", re.IGNORECASE)


class Line(NamedTuple):
    number: int
    text: str
    cells: list[str]  # with the empty ones; a comment has none
    values: list[float | None]  # of each cell
    blank: str = ""  # the tab or space that parts the cells, unless a comma or the like does

    @property
    def fields(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def numbers(self) -> int:
        return len(self.values) - self.values.count(None)

    @property
    def has_digits(self) -> bool:
        return self.numbers > 0 or any(re.search("[0-9][.,][0-9]", cell) for cell in self.cells)

    def all_cells(self, places: Iterable[int] | None = None) -> bool:
        """Whether every field, or every one at these places, is a number or was meant to be one."""
        cells = self.cells if places is None else [self.cells[n] for n in places]
        return all(CELL.fullmatch(cell) for cell in cells if cell)

    def closed_up(self) -> "Line":
        """The line without its empty cells."""
        if all(self.cells):
            return self
        values = [value for cell, value in zip(self.cells, self.values, strict=True) if cell]
        return self._replace(cells=self.fields, values=values)

    def fitted(self, width: int, used: int) -> "Line":
        """The line with `width` cells, if it differs only in empty ones after the first `used`."""
        if len(self.cells) == width or len(self.cells) < used or any(self.cells[width:]):
            return self
        cells, values = self.cells + [""] * width, self.values + [None] * width
        return self._replace(cells=cells[:width], values=values[:width])

    def __str__(self) -> str:
        return f'line {self.number}, "{escaped(shorten(self.text.strip(), 50))}"'


def split_lines(text: str) -> list[Line]:
    """The lines that are not blank."""
    # A spreadsheet may leave a blank line or two after every row.
    if text.count("\n") > 3 * limits.TABLE_ROWS:
        raise too_many_rows()
    # A raised digit must not join the number before it, except in the name of a unit.
    text = re.sub("[⁰¹²³⁴-⁹]", "^", re.sub("(?<=[mV])⁻¹", "^-1", text))
    plain = unicodedata.normalize("NFKC", text).translate(PLAIN_CHARACTERS)
    contents = [(n, content) for n, content in enumerate(plain.split("\n"), 1) if content.strip()]
    if len(contents) > limits.TABLE_ROWS + 1000:
        raise too_many_rows()
    bare = [_COMMENT.sub(lambda found: "" if found[1] else found[0], content) for _, content in contents]
    tabbed = 2 * sum("\t" in each.strip() for each in bare) > sum(bool(each.strip()) for each in bare)
    lines = []
    for (number, content), each in zip(contents, bare, strict=True):
        try:
            cells, blank = _cells(each, tabbed=tabbed) if each.strip() else ([], "")
        except csv.Error:
            raise Refusal(f"line {number}: a cell in quotes is too long to be a number") from None
        cells = [cell.strip(" \t\"'") for cell in cells]
        lines.append(Line(number, content, cells, [to_number(cell) for cell in cells], blank))
    return _with_empty_cells(lines)


def too_many_rows() -> Refusal:
    return Refusal(f"too many rows: the limit is {limits.TABLE_ROWS:,}")


def extent(lines: list[Line]) -> tuple[int, int]:
    """How many cells most rows of numbers have, and how many of those remain without empty last columns."""
    rows = [line.cells for line in lines if line.numbers > 1]
    counts = Counter(map(len, rows))
    used = width = max(sorted(counts), key=counts.__getitem__, default=2)
    usual = [cells for cells in rows if len(cells) == width]
    while used > 2 and not any(cells[used - 1] for cells in usual):
        used -= 1
    return width, used


def to_number(field: str) -> float | None:
    if not field:
        return None
    field = field.replace(",", ".")
    if found := _BARE_EXPONENT.fullmatch(field):
        field = f"{found[1]}e{found[2]}"
    return value if _NUMBER.fullmatch(field) and math.isfinite(value := to_float(field)) else None


def _cells(line: str, *, tabbed: bool) -> tuple[list[str], str]:
    """The cells, and `Line.blank`. `tabbed` says that most lines of the file have tabs between cells."""
    line = _QUOTED_WORDS.sub(lambda found: re.sub(r"[\s;|,]", "_", found[0]), line)
    stripped = line.strip()
    if ";" in line or "|" in line:
        return re.split("[;|]", stripped.strip("|") if _DRAWN.search(stripped) else stripped), ""
    if re.search('",|, ?"', line) and "\t" not in line and '" "' not in line:
        cells = next(csv.reader([stripped], skipinitialspace=True))
        if len(cells) > 1:
            return cells, ""
    line = _RUN_TOGETHER.sub(" ", line)
    words = line.split()
    # Commas are decimal marks only where tabs or spaces already part the columns.
    if tabbed and "\t" in line and not any(word.endswith(",") and CELL.fullmatch(word) for word in words):
        return _parted(line, "\t"), "\t"
    if "," in line and (len(words) == 1 or any(map(_PARTING_COMMA.search, words))):
        return _parted(stripped, ","), ""
    return re.split(r"\s", line), " "


def _parted(line: str, mark: str) -> list[str]:
    """The cells between each `mark`. Spaces part numbers too, but not the words of a remark."""
    cells = []
    for piece in line.split(mark):
        words = piece.split()
        cells += words if words and CELL.fullmatch(words[0]) else [piece.strip()]
    return cells


def _with_empty_cells(lines: list[Line]) -> list[Line]:
    """The lines, closed up if their tabs or spaces only align the columns.

    In a sheet every row has equally many separators. Tabs are taken for a sheet's unless the rows or the
    heading fit only when closed up. Spaces are taken for a sheet's only if the heading fits no other way.
    """
    rows = [line for line in lines if line.numbers > 1 and CELL.fullmatch(line.fields[0])]
    blanks = {row.blank for row in rows}
    is_sheet = blanks == {"\t"}
    if blanks in ({"\t"}, {" "}) and not all(all(row.cells) for row in rows):
        above = [line for line in lines if line.number < rows[0].number]
        width, used = extent(rows)
        as_sheet = {len(row.fitted(width, used).cells) for row in rows}
        closed_up = {len(row.fields) for row in rows}
        first_column = [row.cells[0] for row in rows]
        texts = [line.text for line in above]
        sheet_headed, closed_headed = (
            len(widths) == 1 and any(find_headings(texts, min(widths), first_column))
            for widths in (as_sheet, closed_up)
        )
        if is_sheet:
            is_sheet = len(closed_up) > 1 or (len(as_sheet) == 1 and (sheet_headed or not closed_headed))
        elif _is_from_pandas(lines[0].cells, first_column):
            is_sheet = len(lines[0].cells) == width and len({len(row.cells) for row in rows}) == 1
        else:
            is_sheet = sheet_headed and not closed_headed
    return [line.closed_up() if line.blank and not is_sheet else line for line in lines]


def _is_from_pandas(heading: list[str], first_column: list[str]) -> bool:
    """Whether the heading is 0 1 2 …, or leaves one gap above a column of row numbers."""
    if heading[:1] == [""]:
        return all(heading[1:]) and all(map(str.isdigit, first_column[1:]))
    return len(heading) > 2 and heading == [str(n) for n in range(len(heading))]
