"""One row of `levels` as plain data: its kind, and what can be read off its columns."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, Literal

from obe_cli.columns import COLUMNS, DETAILS, REASON, of_part, own_columns

Record = dict[str, Any]  # the cells of a row of any list, by column, and perhaps its details

# A "level" is an eigenstate with a wave function, whether or not it was shown to be bound. A "pole" is from
# a block with `near`: it has no averages, and no energy if none was found. A "failure" stands for a deck, or
# a point of a sweep, that gave no result.
Kind = Literal["level", "pole", "failure"]

STATUSES = ("ok", "unbound", "unconverged", "failed")


class Row(dict[str, Any]):
    """The cells of a row of `levels`, and its `kind`. Joining it with more cells by `|` keeps the kind."""

    __slots__ = ("kind",)

    def __init__(self, kind: Kind, cells: Mapping[str, Any]) -> None:
        super().__init__(cells)
        self.kind = kind

    def __or__(self, more: Mapping[str, Any]) -> Row:  # type: ignore[override]
        return Row(self.kind, {**self, **more})

    def __ror__(self, labels: Mapping[str, Any]) -> Row:  # type: ignore[override]
        return Row(self.kind, {**labels, **self})

    def with_columns(self, cells: Mapping[str, Any]) -> Row:
        """The row with some more of obe's own columns, put where the order of files has them."""
        own = set(own_columns(self))
        order = list(COLUMNS)
        following = next(name for name in order[order.index(next(iter(cells))) :] if name in own)
        items, place = list(self.items()), list(self).index(following)
        return Row(self.kind, dict([*items[:place], *cells.items(), *items[place:]]))


def failure(reason: str) -> Row:
    """The row that stands for a deck, or a point of a sweep, that gave no result."""
    return Row("failure", {"status": "failed", REASON: reason})


def stored_row(cells: Record) -> Row:
    """A row that was read from a file or a sweep's journal. These do not hold its kind, so it is inferred."""
    if cells.get("status") == "failed":
        return Row("failure", cells)
    if DETAILS in cells:
        is_pole = "scaling" in cells[DETAILS]
    else:  # CSV has no details, and there a pole shows only by having a width and no distances
        is_pole = cells.get("r12") is None and "width" in own_columns(cells)
    return Row("pole" if is_pole else "level", cells)


def near_of(row: Record) -> float | None:
    """The `near` of the row's block; None if it has none, or if the row has no details."""
    return row.get(DETAILS, {}).get("scaling", {}).get("near")


def method_of(row: Record) -> str:
    """The method that gave a level.

    The oldest files name it only in a column, and only if it is not the default.
    """
    named = row["method"] if "method" in own_columns(row) else None
    return str(row.get(DETAILS, {}).get("method") or named or "oscillator")


def size_column(row: Record) -> str:
    """The column that says how large the row's basis is: "qmax", or for Gaussians "size"."""
    return "size" if row.get("qmax") is None else "qmax"


def sector_of(row: Record) -> tuple[tuple[str, Any], ...]:
    """The row's quantum numbers, as (name, value). L or S is left out where the level mixes several."""
    components = row.get(DETAILS, {}).get("components", ())
    mixed = [name for name in "LS" if len({each[name] for each in components}) > 1]
    names = of_part("sector", own_columns(row))
    return tuple((name, row[name]) for name in names if row[name] is not None and name not in mixed)


def name_of(row: Record) -> str:
    """The user's name for a level; empty if it has none."""
    return str(row["name"] or "") if "name" in row and "name" in own_columns(row) else ""


def unperturbed(row: Record) -> tuple[float, float]:
    """The estimate and its bar where there are both; else the upper bound and NaN."""
    if row.get("estimate") is None or row.get("error") is None:
        return row["energy"], math.nan
    return row["estimate"], row["error"]


def binding(row: Record) -> float | None:
    """How far the level lies below its threshold, if it has one and is bound. Neither is perturbed."""
    if row.get("threshold") is None or row.get("energy") is None or row["status"] == "unbound":
        return None
    depth = row["threshold"] - unperturbed(row)[0]
    return depth if depth > 0 else None


def threshold_error(row: Record) -> float:
    return row.get(DETAILS, {}).get("breakup", {}).get("threshold_error") or 0.0


def derived_cells(row: Record) -> Record:
    """The values of the columns in `columns.DERIVED`."""
    return {"binding": binding(row), "rms_radius": row.get(DETAILS, {}).get("rms_radius")}


def binding_error(row: Record) -> float | None:
    """The bar of `binding`: that of the energy plus that of the threshold."""
    return None if row.get("error") is None else row["error"] + threshold_error(row)


def corrected_error(row: Record) -> float | None:
    """The bar of `corrected`: that of the energy plus that of the shift."""
    of_shift = row.get(DETAILS, {}).get("errors", {}).get("shift")
    return None if row.get("error") is None or of_shift is None else row["error"] + of_shift


def with_methods(rows: list[Row]) -> list[Row]:
    """The rows of several decks or points. If some name their method, the others do too."""
    if not any("method" in own_columns(keys) for keys in set(map(tuple, rows))):
        return rows
    return [
        row if "method" in row or row.kind == "failure" else row.with_columns({"method": method_of(row)})
        for row in rows
    ]


def plain(value: Any) -> Any:
    """A copy that holds only what strict JSON can: Python's own types, and None for nan and infinity."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "item"):  # a NumPy scalar
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
