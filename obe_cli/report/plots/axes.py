"""What the two axes of a sweep's picture show: a swept key, and a column or a formula of the columns."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from obe_cli.columns import BAR_SUFFIX, DERIVED, DETAILS, LISTS, TUNED, of_part
from obe_cli.errors import DeckError
from obe_cli.problem import Array
from obe_cli.report.cells import all_numbers
from obe_cli.report.plots.canvas import key_label, literal, named, with_unit
from obe_cli.report.plots.formulas import Values, error_bars, evaluate, formula_label, read_formula
from obe_cli.report.results import Results
from obe_cli.report.rows import (
    Record,
    binding_error,
    corrected_error,
    derived_cells,
)
from obe_cli.report.sheet import symbol_of
from obe_cli.report.tex_text import key_symbol
from obe_cli.report.text import spelled

ENERGIES = ("energy", "estimate", "corrected")  # the columns that a threshold can stand in for


class Abscissa:
    """The swept `key` that `--x` names, or of which it is a formula.

    By default it is the key with the most values, and numeric if possible.
    """

    def __init__(self, results: Results, wanted: str | None) -> None:
        values = {key: [row[key] for row in results.all_rows()] for key in results.labels}
        self._formula = None
        if wanted is None:
            self.key = max(
                values, key=lambda key: (all_numbers(values[key]), len(set(map(str, values[key]))))
            )
        elif matches := [key for key in values if wanted in (key, short(key))]:
            self.key = matches[0]
        elif not (parameters := _swept_parameters(results)) or not set(wanted) & set("+-*/^("):
            raise DeckError.at("--x", f"{wanted} was not swept; choose from {', '.join(values)}")
        else:
            self._formula = read_formula("--x", wanted, parameters, "swept parameter")
            if len(self._formula.variables) > 1:
                raise DeckError.at("--x", "a formula may use only one of the swept parameters")
            self.key = parameters[min(self._formula.variables)]
        self.label = key_label(results, self.key)
        if self._formula:
            self.label = formula_label(self._formula, {short(self.key): self.label})

    def lay_out(self, axes: Axes, values: Sequence[Any]) -> tuple[Array, dict[str, int]]:
        """Set the axis for these swept values; return their positions, and the index of each by its text."""
        axes.set_xlabel(self.label)
        if not all_numbers(values):
            distinct = {str(value): value for value in values}
            axes.set_xticks(range(len(distinct)), [literal(spelled(value)) for value in distinct.values()])
            if sum(map(len, distinct)) > 45:
                axes.tick_params(axis="x", labelrotation=30, labelsize="small")
            return np.arange(len(distinct), dtype=float), {text: index for index, text in enumerate(distinct)}
        positions, indices = np.unique(np.array(values, dtype=float), return_inverse=True)
        if self._formula:
            positions = evaluate(self._formula, [{short(self.key): x} for x in positions])
        elif all(type(value) is int for value in values):
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        if len(positions) > 2 and positions.min() > 0 and positions.max() >= 30 * positions.min():
            steps, ratios = np.abs(np.diff(positions)), np.abs(np.diff(np.log(positions)))
            if ratios.std() / ratios.mean() < steps.std() / steps.mean():  # more even on a log scale
                axes.set_xscale("log")
        return positions, dict(zip(map(str, values), indices.tolist(), strict=True))


class Drawn(NamedTuple):
    """What an ordinate is in some rows, with NaN where a row has no such number."""

    values: Array
    bars: Array
    thresholds: Array


class Ordinate:
    """The column or the formula that `--y` gives, for the levels or, if `listed`, for that list's rows.

    A column hides a swept parameter of the same name, and both hide a derived column such as `binding`.
    """

    def __init__(self, results: Results, text: str, listed: str = "") -> None:
        self._results, self._listed = results, listed
        self.columns = numeric_columns(results, listed)
        self._swept = {n: key for n, key in _swept_parameters(results).items() if n not in self.columns}
        self._derived = [name for name in DERIVED if not listed and name not in (*self.columns, *self._swept)]
        variables = [*self.columns, *self._derived, *self._swept]
        self.formula = read_formula("--y", text, variables, "column of numbers")
        # The name of the one column that is drawn as it stands, or else None.
        self.column = self.formula.tree if isinstance(self.formula.tree, str) else None

    @property
    def label(self) -> str:
        if self.column is None:
            symbols = {name: self._symbol(name)[0] for name in self.formula.variables}
            return formula_label(self.formula, symbols)
        return with_unit(*self._symbol(self.column))

    def of(self, rows: Sequence[Record]) -> Drawn:
        """A formula is not drawn for an unbound level, whose energy says nothing about the system."""
        variables = [self._values(row) for row in rows]
        values = evaluate(self.formula, variables)
        if self.column is None:
            values[[row["status"] == "unbound" for row in rows]] = math.nan
        bars = error_bars(self.formula, variables, [self._bars(row) for row in rows])
        return Drawn(values, bars, self._thresholds(variables))

    def _thresholds(self, rows: Sequence[Values]) -> Array:
        """A formula of the energy has a threshold too: its value for a level that lies right there."""
        energies = set(ENERGIES).intersection(self.formula.variables, self._results.own_columns)
        if self._listed or not energies or self.formula.variables - {*energies, *self._swept, "threshold"}:
            return np.full(len(rows), math.nan)
        at_threshold = [{**row, **dict.fromkeys(energies, row.get("threshold"))} for row in rows]
        return evaluate(self.formula, at_threshold)

    def _values(self, row: Record) -> Values:
        values = {name: row.get(name) for name in self.columns} | {n: row[k] for n, k in self._swept.items()}
        if self._derived:
            values |= {name: value for name, value in derived_cells(row).items() if name in self._derived}
        return values

    def _bars(self, row: Record) -> Values:
        if self._listed:
            return {name: row.get(name + BAR_SUFFIX) for name in self.columns}
        bars = dict(row.get(DETAILS, {}).get("errors", {}))
        if (error := row.get("error")) is not None:
            bars["estimate"] = error
            bars |= {"binding": binding_error(row)} if "binding" in self._derived else {}
            bars |= {"corrected": corrected_error(row)} if bars.get("shift") is not None else {}
        return bars

    def _symbol(self, name: str) -> tuple[str, str]:
        """A variable's symbol and its unit."""
        results = self._results
        if name in self._swept:
            return key_label(results, self._swept[name]), ""
        declared = {each.name: each for each in LISTS[self._listed].declared} if self._listed else {}
        if column := DERIVED[name] if name in self._derived else declared.get(name):
            symbol, unit = column.symbol, results.unit_among(column, results.lists.get(self._listed, ()))
        elif name in results.tuned:
            symbol, unit = named(key_symbol(name.removeprefix(TUNED))), ""
        else:
            shown = "energy" if name == "estimate" and self.column is None else name
            symbol, unit = symbol_of(shown, observable=name in results.observables), results.unit_of(name)
        return named(results.heading_of(name)) or symbol or literal(name), unit


def numeric_columns(results: Results, listed: str = "") -> list[str]:
    """The columns of the levels, or of another list, that hold numbers other than quantum numbers."""
    rows = results.lists.get(listed, ()) if listed else results.records
    names = results.columns_of(listed) if listed in results.lists else [] if listed else results.columns
    skipped = {*results.labels, *(of_part("sector") if listed else of_part("sector", results.own_columns))}
    return [
        name
        for name in names
        if name not in (*skipped, "level") and any(type(row.get(name)) in (int, float) for row in rows)
    ]


def short(key: str) -> str:
    return key.removeprefix("parameters.")


def _swept_parameters(results: Results) -> dict[str, str]:
    """The key of each parameter that was swept over numbers, by its name."""
    keys = (key for key in results.labels if short(key) != key)
    return {short(key): key for key in keys if all_numbers([row[key] for row in results.all_rows()])}
