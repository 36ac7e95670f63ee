"""A LaTeX table. It needs the booktabs package and nothing else."""

import math
import unicodedata
from collections.abc import Iterator
from decimal import Decimal
from typing import TextIO

from obe_cli.report.results import Results
from obe_cli.report.sheet import SYMBOLS, Column, level_columns, status_notes
from obe_cli.report.text import printable

_ESCAPES = {c: f"\\{c}" for c in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After \\ or a rule these would be read as an option.
    "[": "{[}",
    "*": "{*}",
    "−": "$-$",
    "ħ": r"$\hbar$",
    "ℏ": r"$\hbar$",
    "∞": r"$\infty$",
    "≈": r"$\approx$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "√": r"$\surd$",
    "⟨": r"$\langle$",
    "⟩": r"$\rangle$",
    "′": "$'$",
}
# pdfLaTeX stops at the Greek letters and the raised and lowered signs that hadrons and nuclei are named with.
_ESCAPES |= {c: f"$^{{{plain}}}$" for c, plain in zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-", strict=True)}
_ESCAPES |= {c: f"$_{{{plain}}}$" for c, plain in zip("₀₁₂₃₄₅₆₇₈₉₊₋", "0123456789+-", strict=True)}
_ESCAPES |= dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
for _letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ":
    _name = unicodedata.name(_letter).split()[-1].lower().replace("lamda", "lambda")
    _ESCAPES[_letter] = f"$\\{_name.title() if _letter.isupper() else _name}$"


def write(results: Results, stream: TextIO) -> None:
    stream.writelines(f"{line}\n" for line in _lines(results))


def escape(text: str) -> str:
    """LaTeX that prints `text` as it stands."""
    return "".join(_ESCAPES.get(c, c) for c in unicodedata.normalize("NFC", printable(text)))


def _lines(results: Results) -> Iterator[str]:
    columns = {column.name: column for column in level_columns(results)}
    if set(columns["status"].cells) == {"ok"}:
        del columns["status"]
    errors = columns.pop("error", None)
    cells = {name: [_cell(column, cell) for cell in column.cells] for name, column in columns.items()}
    if errors and "estimate" in columns:
        cells["estimate"] = list(map(_with_error, columns["estimate"].cells, errors.cells))
    caption = " ".join(
        filter(None, [results.title and results.title.rstrip(".") + ".", *status_notes(results.records)])
    )

    yield r"% \usepackage{booktabs}"
    yield r"\begin{table}"
    yield r"  \centering"
    if caption:
        yield rf"  \caption{{{escape(caption)}}}"
    yield rf"  \begin{{tabular}}{{{''.join('r' if column.numeric else 'l' for column in columns.values())}}}"
    yield r"    \toprule"
    yield _row([SYMBOLS.get(name) or escape(name) for name in columns])
    if any(column.unit for column in columns.values()):
        yield _row([column.unit and f"({escape(column.unit)})" for column in columns.values()])
    yield r"    \midrule"
    yield from (_row(list(row)) for row in zip(*cells.values(), strict=True))
    yield r"    \bottomrule"
    yield r"  \end{tabular}"
    yield r"\end{table}"


def _row(cells: list[str]) -> str:
    return "    " + " & ".join(cells) + r" \\"


def _cell(column: Column, cell: str) -> str:
    if column.name == "L^P" and cell:
        return f"${cell[:-1]}^{cell[-1]}$"
    if column.numeric:
        return _number(cell)
    return escape(cell)


def _number(text: str, bar: str = "") -> str:
    mantissa, _, exponent = text.partition("e")
    power = rf" \times 10^{{{int(exponent)}}}" if exponent else ""
    return text and f"${mantissa}{bar}{power}$"


def _with_error(estimate: str, error: str) -> str:
    """−1.07178(12): the error in units of the last digit."""
    if not error:
        return _number(estimate)
    last = Decimal(estimate).as_tuple().exponent
    return _number(estimate, f"({math.ceil(Decimal(error).scaleb(-int(last)))})")
