"""The cells of a table in LaTeX: numbers with their bars in brackets, quantum numbers and names."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from obe_cli.columns import of_part
from obe_cli.report.sheet import SheetColumn
from obe_cli.report.tex_text import escape, typeset

NEGLIGIBLE = 1e-12  # of a column's largest number: a zero that is known so well needs no bar
_WIDTHS = {".": 0.56, "(": 0.78, ")": 0.78, "-": 1.56, " ": 0.7}  # against a digit's


def tex_cells(column: SheetColumn) -> list[str]:
    if column.name in ("L^P", "J^P"):
        return [cell and f"${cell[:-1]}^{cell[-1]}$" for cell in column.cells]
    if column.numeric:
        return _aligned(column)
    if column.key and column.name in of_part("sector"):  # as a formula, a hyphen becomes a minus sign
        return [f"${cell}$" if re.fullmatch(r"[-+/\d]+", cell) else escape(cell) for cell in column.cells]
    return list(map(typeset if column.named else escape, column.cells))


def _aligned(column: SheetColumn) -> list[str]:
    """Numbers with their bars, padded on the right so that their decimal points stand under each other."""
    bars = column.bars or [""] * len(column.cells)
    numbers = [_parts(cell, bar) for cell, bar in zip(_decimals(column.cells), bars, strict=True)]
    if any(power for _, power in numbers):
        return [digits and f"${digits}{power}$" for digits, power in numbers]
    tails = [re.sub(r"\d", "0", digits.lstrip("<-0123456789")) for digits, _ in numbers]
    # A point, a bracket and a digit differ in width, so each kind is made up separately.
    most = {sign: max((tail.count(sign) for tail in tails), default=0) for sign in ".0()"}
    pads = ["".join(sign * (count - tail.count(sign)) for sign, count in most.items()) for tail in tails]
    return [
        digits and f"${digits}" + (pad and rf"\phantom{{{pad}}}") + "$"
        for (digits, _), pad in zip(numbers, pads, strict=True)
    ]


def with_bars_on_zeros(column: SheetColumn) -> SheetColumn:
    """The column of a list, with each "0" written to the last place of its bar, unless that is negligible."""
    if not column.bars:
        return column
    largest = max((abs(float(cell)) for cell in column.cells if cell), default=0.0)

    def written(cell: str, bar: str) -> str:
        place = int(Decimal(bar).as_tuple().exponent) if cell == "0" and bar else 0
        return f"0e{place}" if place < 0 and 10.0**place >= NEGLIGIBLE * largest > 0 else cell

    return replace(column, cells=list(map(written, column.cells, column.bars)))


def _decimals(cells: Sequence[str]) -> Sequence[str]:
    """A column in one notation: plain decimals, unless that would take many zeros or claim more digits."""
    numbers = [Decimal(cell) for cell in cells if "e" in cell and not cell.startswith("<")]
    plain = any(cell not in ("", "0") and "e" not in cell for cell in cells)
    if plain and all(each.adjusted() >= -7 and int(each.as_tuple().exponent) <= 0 for each in numbers):
        return [cell if not cell or cell.startswith("<") else format(Decimal(cell), "f") for cell in cells]
    return cells


def _parts(number: str, bar: str) -> tuple[str, str]:
    """The digits, as in −1.07178(12) with the bar in units of the last, and any power of ten.

    An upper limit and an exact zero have no bar.
    """
    digits, _, exponent = number.partition("e")
    if bar and number not in ("", "0") and not number.startswith("<"):
        last = int(Decimal(number).as_tuple().exponent)
        digits += f"({math.ceil(Decimal(bar).scaleb(-last))})"
    return digits, exponent and rf" \times 10^{{{int(exponent)}}}"


def width_of(texts: Sequence[str]) -> float:
    """Roughly, in digits: that of a column with these cells in LaTeX."""
    bare = (re.sub(r"\\(multicolumn\{1\}\{c\}|phantom|mathrm)|[${}^_]", "", text) for text in texts)
    signs = (re.sub(r"\\[a-zA-Z]+ ?", "-", text) for text in bare)
    return max(sum(_WIDTHS.get(c, 1.4 if c.isupper() else 1.0) for c in text) for text in signs)
