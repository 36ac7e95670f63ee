"""Results in the units of the deck's [output], for tables and pictures. Files of data never come here."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from obe_cli.columns import BAR_SUFFIX, COLUMNS, DECK, DETAILS, LISTS, Unit, own_columns, unit_of_B
from obe_cli.report.results import Results
from obe_cli.report.rows import Record, Row

KINDS = ("energy", "length")
# The details of a level that are energies: numbers, or lists of them, at any depth.
_ENERGIES = {"T", "V", "W", "drift", "uncertainty", "near", "thresholds", "continuum"}
_ENERGIES |= {"energy", "estimate", "error", "binding", "binding_error", "threshold_error"}


class Scale(NamedTuple):
    """The factors that take an energy and a length from a deck's units to those that are shown."""

    energy: float = 1.0
    length: float = 1.0

    def of(self, unit: Unit, L: int = 0) -> float:
        return self.energy**unit.energy * self.length ** (unit.length + unit.per_L * L)


def scale_of(results: Results, row: Record) -> Scale:
    """For one row of results that are still in their decks' units, which a sweep may vary."""
    deck = results.deck or results.decks.get(row.get(DECK, ""), {})
    if not (wanted := _wanted(deck)):
        return Scale()
    from obe_cli.deck.units import ratio

    given = {kind: row.get(f"units.{kind}", deck["units"][kind]) for kind in wanted}
    return Scale(**{kind: ratio(kind, given[kind], wanted[kind]) for kind in wanted})


def displayed(results: Results) -> Results:
    """The results with every column of known dimension in the units of [output].

    Observables and swept values stay as they are: a formula does not say what its dimension is.
    """
    if not any(map(_wanted, results.all_decks)):
        return results
    return replace(
        results,
        deck=results.deck and _displayed_deck(results.deck),
        decks={name: _displayed_deck(deck) for name, deck in results.decks.items()},
        records=[_level(row, scale_of(results, row)) for row in results.records],
        lists={
            name: [_listed(name, row, scale_of(results, row)) for row in rows]
            for name, rows in results.lists.items()
        },
    )


def unconverted_note(results: Results, shown: list[str]) -> list[str]:
    """A note on the observables among the columns `shown`, if the units around them were changed."""
    own = dict.fromkeys(" and ".join(each) for deck in results.all_decks if (each := deck.get("own_units")))
    names = [name for name in results.observables if name in shown and name not in results.tuned]
    note = f"{', '.join(names)}: not converted; the deck's own units are {', or '.join(own)}."
    return [note] if own and names else []


def _wanted(deck: Mapping[str, Any]) -> dict[str, str]:
    return {kind: unit for kind, unit in deck.get("output", {}).items() if kind in KINDS}


def _displayed_deck(deck: Mapping[str, Any]) -> Mapping[str, Any]:
    if not (wanted := _wanted(deck)):
        return deck
    rest = {key: value for key, value in deck["output"].items() if key not in KINDS}
    own = [deck["units"][kind] for kind in KINDS]
    return {**deck, "units": deck["units"] | wanted, "output": rest, "own_units": own, "converted": [*wanted]}


def _level(row: Row, scale: Scale) -> Row:
    factors = {name: scale.of(COLUMNS[name].unit) for name in own_columns(row)}
    cells = _scaled(row, factors)
    if DETAILS in row:
        cells[DETAILS] = _scaled(_details(row[DETAILS], factors, scale.energy), {"rms_radius": scale.length})
    return Row(row.kind, cells)


def _listed(name: str, row: Record, scale: Scale) -> Record:
    units = {column.name: column.unit for column in LISTS[name].declared}
    if name == "transitions":
        units["B"] = unit_of_B(row["multipole"])
    if name == "scattering" and not row["energy"]:
        units |= dict.fromkeys(("measured", "residual"), units["length"])
    factors = {
        key + end: scale.of(unit, row.get("L") or 0)
        for key, unit in units.items()
        for end in ("", BAR_SUFFIX)
    }
    details = {DETAILS: _details(row[DETAILS], factors, scale.energy)} if DETAILS in row else {}
    return _scaled(row, factors) | details


def _details(details: Record, factors: Mapping[str, float], energy: float) -> Record:
    """A row's details, converted. Its `errors` and `drifts` take the `factors` of their columns."""

    def converted(key: str, value: Any) -> Any:
        if isinstance(value, dict) and key in ("errors", "drifts"):
            return _scaled(value, factors)
        if isinstance(value, dict):
            return {name: converted(name, item) for name, item in value.items()}
        if isinstance(value, list):
            return [converted(key, item) for item in value]
        return value * energy if key in _ENERGIES and isinstance(value, int | float) else value

    return {key: value if key == "measured" else converted(key, value) for key, value in details.items()}


def _scaled(cells: Record, factors: Mapping[str, float]) -> Record:
    return {
        name: cell if cell is None or factors.get(name, 1.0) == 1.0 else cell * factors[name]
        for name, cell in cells.items()
    }
