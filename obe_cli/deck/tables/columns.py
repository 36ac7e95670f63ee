"""Two columns of numbers, as Fortran, NumPy and spreadsheets write them."""

import csv
import math
import re

import numpy as np

from obe_cli.deck import limits
from obe_cli.deck.decoding import PLAIN_CHARACTERS
from obe_cli.deck.faults import Fault, shorten
from obe_cli.deck.formula.spelling import NUMBER, to_float
from obe_cli.problem import Array

_COMMENT = re.compile(r"(?:^|(?<=\s))(?:[#!%@]|//).*|[#!](?![A-Z]).*")
_NUMBER = re.compile(rf"[+-]?{NUMBER}")
# Fortran drops the E from an exponent of three digits, and the space before a sign in a full field.
_BARE_EXPONENT = re.compile(r"([+-]?[0-9]*\.[0-9]+)([+-][0-9]{3})")
_RUN_TOGETHER = re.compile(r"(?<=[0-9])(?=-[0-9]*\.[0-9])")
_NO_VALUE = re.compile(r"[+-]?(?:nan|inf|infinity|n/?a|\*+|#.*|-|[0-9.].*)", re.IGNORECASE)


def read_columns(text: str) -> tuple[Array, list[int]]:
    """The rows [row, column] in the order of the file, and the line that each stands on."""
    if text.count("\n") > 3 * limits.TABLE_ROWS:
        raise Fault(f"too many rows: the limit is {limits.TABLE_ROWS:,}")
    rows: list[list[float]] = []
    lines: list[int] = []
    heading: list[list[str]] = []
    count = footer = None
    marks: dict[str, int] = {}  # the first line with a decimal point, and with a decimal comma
    for line, content in enumerate(text.translate(PLAIN_CHARACTERS).split("\n"), 1):
        fields = _fields(_COMMENT.sub("", content[:2000]).strip())
        if not fields or fields in heading[-2:]:
            continue
        numbers = [number for field in fields if (number := _number(field)) is not None]
        place = f'line {line}, "{shorten(content.strip(), 50)}"'
        if len(numbers) == len(fields) == 2:
            if footer:
                raise Fault(f"{footer}: text among the rows; remove it, or start the line with #")
            rows.append(numbers)
            lines.append(line)
            marks = {mark: line for mark in ".," if mark in fields[0] + fields[1]} | marks
            if len(rows) > limits.TABLE_ROWS:
                raise Fault(f"too many rows: the limit is {limits.TABLE_ROWS:,}")
        elif len(numbers) == len(fields) == 1 and fields[0].isdigit() and not rows and count is None:
            count = place, numbers[0]
        elif all(map(_NO_VALUE.fullmatch, fields)) and (numbers or rows):
            raise Fault(f"{place}: {_trouble(fields, len(numbers))}")
        elif not rows:
            heading.append(fields)
        elif numbers:
            raise Fault(f"{place}: {_trouble(fields, len(numbers))}")
        else:
            footer = footer or place

    if len(marks) == 2:
        raise Fault(
            f"line {marks[',']} has a comma in a number and line {marks['.']} a point; "
            "use one decimal mark, and no thousands separators"
        )
    if count and count[1] != len(rows):
        raise Fault(f"{count[0]}: one column, and not the number of rows ({len(rows)}); each row needs two")
    if heading and len(heading[-1]) == 2 and [word.lower() == "r" for word in heading[-1]] == [False, True]:
        raise Fault("the header puts r in the second column; r must come first")
    return np.array(rows).reshape(-1, 2), lines


def _fields(line: str) -> list[str]:
    if ";" in line or "|" in line:
        fields = re.split("[;|]", line)
    elif '"' in line and "\t" not in line and '" "' not in line:
        fields = next(csv.reader([line], skipinitialspace=True))
    else:
        fields = _RUN_TOGETHER.sub(" ", line).split()
        # Commas are decimal marks only where spaces already part the columns.
        if len(fields) == 1 or any(field[0] == "," or field[-1] == "," for field in fields):
            fields = re.split(r"[,\s]+", line)
    return [bare for field in fields if (bare := field.strip(" \t\"'"))]


def _number(field: str) -> float | None:
    field = field.replace(",", ".")
    if found := _BARE_EXPONENT.fullmatch(field):
        field = f"{found[1]}e{found[2]}"
    return value if _NUMBER.fullmatch(field) and math.isfinite(value := to_float(field)) else None


def _trouble(fields: list[str], numbers: int) -> str:
    if numbers < len(fields):
        field = next(field for field in fields if _number(field) is None)
        if re.fullmatch(r"[+-]?[0-9]+([., '][0-9]+){2,}|[+-]?[0-9]+[ '][0-9]{3}", field):
            return f"{field} has a thousands separator; save the numbers without one"
        return f"{shorten(field, 20)} is not a finite number; mend or remove this row"
    if numbers == 1:
        return "only one column; each row needs r and a value"
    return f"{numbers} columns; keep two, r and the value (with decimal commas, part them by ; or a tab)"
