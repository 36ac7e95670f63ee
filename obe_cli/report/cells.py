"""The text of a table's cells: each rule of `columns.Digits`, applied to a whole column."""

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal, InvalidOperation
from typing import Any, NamedTuple

from obe_cli.columns import BAR_SUFFIX, DETAILS, Digits
from obe_cli.report import digits
from obe_cli.report.rows import Record, binding_error, corrected_error, threshold_error
from obe_cli.report.text import printable, spelled

_DOUBLE_DIGITS = 15  # a float holds no more
_OSCILLATOR_LENGTH_DIGITS = 4
_FINEST_ZERO = -8  # the place beyond which a zero is written as "0", without its decimals


class Precision(NamedTuple):
    """What is known of the accuracy of one level's numbers. A place is defined in digits.py."""

    energy_place: int
    average_digits: int  # the most significant digits of an average that has no bar
    bars: Mapping[str, float | None]  # by column
    drifts: Mapping[str, float | None]  # likewise


def precision_of(row: Record, converging: bool) -> Precision:
    """With `converging`, an average shows the digits that still move as the basis grows, like the energy."""
    if row.get("energy") is None:
        return Precision(0, 0, {}, {})
    bars, drifts = (row.get(DETAILS, {}).get(key, {}) for key in ("errors", "drifts"))
    if converging:
        bars, drifts = {name: drift or None for name, drift in drifts.items()}, {}
    return Precision(digits.energy_place(row), digits.average_digits(row), bars, drifts)


def cells(rows: Sequence[Record], name: str, rule: Digits, precisions: Sequence[Precision] = ()) -> list[str]:
    """The column `name` as text, with "" for a null. The rules for levels need each row's precision."""
    values = [row.get(name) for row in rows]
    match rule:
        case "text" | "exact":
            return ["" if value is None else printable(str(value)) for value in values]
        case "given":
            return _given(values)
        case "tuned":
            return ["" if value is None else f"{value:.10g}" for value in values]
        case "bar":
            return [_within_bar(row, name) for row in rows]
        case "threshold":
            return _thresholds(list(map(digits.threshold, rows)), digits.threshold_digits(rows))
    cell = _LEVEL_RULES[rule]
    return [
        "" if value is None else value if isinstance(value, str) else cell(row, name, precision)
        for row, value, precision in zip(rows, values, precisions, strict=True)
    ]


def bar_cells(rows: Sequence[Record], name: str) -> list[str]:
    """The error bars of the column `name`, each rounded up to the last place that its value shows."""
    pairs = [(row.get(name), row.get(name + BAR_SUFFIX)) for row in rows]
    return [
        "" if value is None or bar is None else digits.rounded(bar, _place(value, bar), upwards=True)
        for value, bar in pairs
    ]


def level_bars(rows: Sequence[Record], name: str, rule: Digits) -> list[str]:
    """The error bars of a column of levels that has none of its own beside it, with "" for no bar."""

    def bar(row: Record) -> float | None:
        if rule == "binding":
            return binding_error(row)
        if rule == "corrected":
            return corrected_error(row)
        return row.get(DETAILS, {}).get("errors", {}).get(name) if rule in ("average", "shift") else None

    bars = [repr(each) if (each := bar(row)) else "" for row in rows]
    return bars if any(bars) else []


def shortened(cell: str, bar: str, most: int) -> tuple[str, str]:
    """A number with at most `most` significant digits, and its bar, unless the rounding hides that.

    The bar grows by what was rounded away. Digits before the decimal point stay, and so does an upper limit.
    """
    try:
        number = Decimal(cell)
    except InvalidOperation:
        return cell, bar
    place = digits.significant(float(number), most)
    place = place if "e" in cell else min(place, 0)
    if not number or place <= int(number.as_tuple().exponent):
        return cell, bar
    short = digits.rounded(float(number), place)
    if not bar or float(bar) < 10.0**place / 2:
        return short, ""
    return short, str(Decimal(bar) + abs(Decimal(short) - number))


def shortened_bars(numbers: Sequence[str], bars: Sequence[str], most: int) -> list[str]:
    """The column of bars beside numbers that are `shortened`.

    Each is rounded up to its number's last place, so one that the rounding hides is one unit of that.
    """

    def cut(number: str, bar: str) -> str:
        short, widened = shortened(number, bar, most)
        if short == number or not bar:
            return bar
        place = int(Decimal(short).as_tuple().exponent)
        return digits.rounded(float(widened or f"1e{place}"), place, upwards=True)

    return list(map(cut, numbers, bars))


def all_numbers(values: Sequence[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)


def label_cells(values: Sequence[Any]) -> tuple[list[str], bool]:
    """The values of a swept key, or the names of decks, as text; and whether all of them are numbers."""
    if all_numbers(values):
        return _given(values), True
    return ["" if value is None else printable(spelled(value)) for value in values], False


def _given(values: Sequence[Any]) -> list[str]:
    distinct = set(values) - {None}
    shown = next(n for n in range(6, 18) if len({f"{value:.{n}g}" for value in distinct}) == len(distinct))
    return ["" if value is None else f"{value:.{shown}g}" for value in values]


def _within_bar(row: Record, name: str) -> str:
    """Without a bar, its drift in the row's details limits the digits."""
    if (value := row.get(name)) is None:
        return ""
    bar, drift = row.get(name + BAR_SUFFIX), row.get(DETAILS, {}).get("drifts", {}).get(name)
    place = _place(value, bar)
    if bar is None and drift and name == "energy":  # as for a level
        place = max(place, min(digits.place_within(value, drift), digits.significant(value, digits.FEWEST)))
    elif bar is None and drift:
        place = max(place, digits.drift_place(value, drift), digits.magnitude(drift))
    text = digits.rounded(value, place)
    return "0" if place < _FINEST_ZERO and not float(text) else text


def _place(value: float, bar: float | None) -> int:
    """The last place of a number with this bar, or with none. A zero that nothing puts in doubt is "0"."""
    if not value:
        return digits.magnitude(bar) - 1 if bar else 0
    return digits.significant(value, digits.UNKNOWN) if bar is None else digits.place_within(value, bar)


def _thresholds(values: Sequence[float | None], shown: int) -> list[str]:
    texts: dict[float | None, str] = {None: "", 0: "0"}
    texts |= {each: digits.rounded(each, digits.significant(each, shown)) for each in set(values) if each}
    return [texts[value] for value in values]


def _energy(row: Record, name: str, precision: Precision) -> str:
    value = row[name]
    return digits.rounded(value, max(precision.energy_place, digits.significant(value, _DOUBLE_DIGITS)))


def _error(row: Record, name: str, precision: Precision) -> str:
    return digits.rounded(*digits.error_bar(row))


def _width(row: Record, name: str, precision: Precision) -> str:
    return digits.width(row, precision.energy_place)


def _average(row: Record, name: str, precision: Precision) -> str:
    return digits.rounded(row[name], _average_place(row[name], name, precision))


def _shift(row: Record, name: str, precision: Precision) -> str:
    return "0" if _is_noise(row, precision) else _average(row, name, precision)


def _is_noise(row: Record, precision: Precision) -> bool:
    """Whether a shift is too small to show in the energy, and cannot be told from zero either."""
    size, drift = abs(row["shift"]), precision.drifts.get("shift") or 0.0
    doubt = precision.bars.get("shift") or digits.DRIFTS_PER_UNIT * drift
    return not size or (size < 10.0**precision.energy_place / 2 and size <= doubt)


def _binding(row: Record, name: str, precision: Precision) -> str:
    value, doubt = row[name], threshold_error(row)
    if (bar := binding_error(row)) is not None:
        place = digits.place_within(value, bar)
    else:
        place = max(precision.energy_place, digits.magnitude(doubt)) if doubt else precision.energy_place
    return digits.rounded(value, min(place, digits.significant(value, 1)))


def _corrected(row: Record, name: str, precision: Precision) -> str:
    places = [precision.energy_place, digits.significant(row[name], _DOUBLE_DIGITS)]
    if not _is_noise(row, precision):
        places.append(_average_place(row["shift"], "shift", precision))
    return digits.rounded(row[name], max(places))


def _oscillator_length(row: Record, name: str, precision: Precision) -> str:
    return _average(row, name, precision._replace(average_digits=_OSCILLATOR_LENGTH_DIGITS))


def _average_place(value: float, name: str, precision: Precision) -> int:
    if (bar := precision.bars.get(name)) is not None:
        return digits.place_within(value, bar)
    place = digits.significant(value, precision.average_digits)
    place = min(place, 0) if abs(value) < 1e4 else place  # 103 reads better than 1.0e2
    if (drift := precision.drifts.get(name)) is not None:
        place = max(place, digits.drift_place(value, drift))
    return place


_LEVEL_RULES: dict[Digits, Callable[[Record, str, Precision], str]] = {
    "energy": _energy,
    "error": _error,
    "width": _width,
    "binding": _binding,
    "average": _average,
    "shift": _shift,
    "corrected": _corrected,
    "oscillator length": _oscillator_length,
}
