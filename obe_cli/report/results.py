"""Results as plain data: what every format writes, and what reading a file gives back."""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import field, replace
from functools import cached_property
from itertools import chain, takewhile
from typing import TYPE_CHECKING, Any

from obe_cli.columns import COLUMNS, DECK, DETAILS, LISTS, REASON, TUNED, Column, Unit, own_columns
from obe_cli.errors import ObeError
from obe_cli.frozen import Frozen
from obe_cli.report.rows import STATUSES, Record, Row, near_of, plain, sector_of, size_column, stored_row
from obe_cli.version import __version__

if TYPE_CHECKING:
    from obe_cli.solver.level import Level
    from obe_cli.solver.wavefunction import WaveFunction

FORMAT = 1
FIT_FORMAT = 1  # of what a fit adds

# The details that a row has only where they apply, and the attribute of `Level` that holds each.
OPTIONAL_DETAILS = {
    "errors": "errors",
    "methods": "by_method",
    "breakup": "breakup",
    "anc": "anc",
    "components": "components",
    "scaling": "scaling",
    "forbidden": "forbidden",
}

Lists = Mapping[str, Sequence[Record]]  # the rows of each list beside `levels`, by its name in `LISTS`


def record(level: Level) -> Row:
    """A level's columns and its details, as files hold them."""
    details = {**level.averages, "drift": level.drift, "weights": level.weights, "warnings": level.warnings}
    details |= {"drifts": level.drifts, "method": level.method}
    for name, attribute in OPTIONAL_DETAILS.items():
        if (value := getattr(level, attribute)) is not None:
            details[name] = value
    return Row(level.kind, plain({**level.row(), DETAILS: details}))


def extend_lists(gathered: dict[str, list[Record]], labels: Record, lists: Lists) -> None:
    """Add the lists of one deck or point to those gathered so far, with its `labels` in front of each row."""
    for name, rows in lists.items():
        gathered.setdefault(name, []).extend(labels | row for row in rows)


class Results(Frozen):
    """The rows of `levels` (here `records`), any further `lists`, and the resolved deck that they are from.

    In a sweep each row of each list starts with the swept keys. With several decks it starts with "deck", a
    key of `decks`, and `deck` is None. These leading columns are the labels. A CSV file gives back no deck.
    A deck that asks only for other lists has no `records`, but a failure is always among them.
    """

    deck: Mapping[str, Any] | None
    records: Sequence[Row]
    decks: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    wavefunctions: Mapping[int, WaveFunction] = field(default_factory=dict)  # by index in `records`
    fit: Mapping[str, Any] | None = None  # parameters, correlations and χ², from `obe fit`
    lists: Lists = field(default_factory=dict)

    @cached_property
    def labels(self) -> list[str]:
        """The leading columns, which say where a row comes from: the deck's name or the swept keys."""
        found = [_labels(self._layouts, COLUMNS)]
        found += [_labels(_layouts(rows), LISTS[name].columns) for name, rows in self.lists.items()]
        return list(dict.fromkeys(chain(*found)))

    @property
    def is_sweep(self) -> bool:
        return self.labels not in ([], [DECK])

    @cached_property
    def own_columns(self) -> list[str]:
        """The columns of obe's own, as against labels and observables, that some level has."""
        present = {name for layout in self._layouts for name in own_columns(layout)}
        return [name for name in COLUMNS if name in present]

    @cached_property
    def observables(self) -> list[str]:
        known = {*self.labels, *self.own_columns, REASON, DETAILS}
        return list(dict.fromkeys(name for layout in self._layouts for name in layout if name not in known))

    @cached_property
    def columns(self) -> list[str]:
        """Every column that some row of `levels` has, in the order of files."""
        present = set(chain(*self._layouts))
        return [n for n in (*self.labels, *self.own_columns, *self.observables, REASON) if n in present]

    def columns_of(self, name: str) -> list[str]:
        """Likewise for one of the `lists`. An empty one has all its columns."""
        present = set(chain(*_layouts(self.lists[name])))
        own = (each for each in LISTS[name].columns if each in present or not present)
        return [*self.labels, *own, *sorted(each for each in present if each.startswith(TUNED))]

    @cached_property
    def tuned(self) -> list[str]:
        """The columns that hold what [tune] made of a parameter."""
        return list(dict.fromkeys(TUNED + name for deck in self.all_decks for name in deck.get("tune", ())))

    @property
    def all_decks(self) -> list[Mapping[str, Any]]:
        return list(self.decks.values()) or [self.deck or {}]

    def heading_of(self, column: str) -> str:
        """What `output.headings` calls a column or a swept key; empty if no deck names it."""
        given = (deck.get("output", {}).get("headings", {}).get(column) for deck in self.all_decks)
        return next(filter(None, given), "")

    @property
    def most_digits(self) -> int | None:
        """The largest `output.digits` of the decks, if any has one."""
        given = (deck.get("output", {}).get("digits") for deck in self.all_decks)
        return max(filter(None, given), default=None)

    @property
    def chosen(self) -> list[str]:
        """The columns that any of the decks lists in `output.columns`."""
        lists = (deck.get("output", {}).get("columns", ()) for deck in self.all_decks)
        return list(dict.fromkeys(chain(*lists)))

    @cached_property
    def _layouts(self) -> list[tuple[str, ...]]:
        return _layouts(self.records)

    def all_rows(self) -> Iterator[Record]:
        """The rows of `levels`, and then those of each list."""
        return chain(self.records, *self.lists.values())

    @property
    def empty(self) -> bool:
        """Whether there is nothing to report. A list without rows is something: it says that none exist."""
        return not self.records and not self.lists

    @property
    def complete(self) -> bool:
        """Whether every row is an answer; `unbound` is one."""
        return not any(row.get("status") in ("unconverged", "failed") for row in self.all_rows())

    @property
    def title(self) -> str:
        return (self.deck or {}).get("title", "")

    def unit(self, quantity: str) -> str:
        """The name of the "energy", "length" or "mass" unit, if all rows have the same one."""
        names = {deck.get("units", {}).get(quantity, "") for deck in self.all_decks}
        swept = f"units.{quantity}" in self.labels and quantity not in self.all_decks[0].get("converted", ())
        return names.pop() if len(names) == 1 and not swept else ""

    def unit_name(self, unit: Unit) -> str:
        """A column's unit in those of the deck, such as "fm^2/MeV"; empty if these are not known."""
        powers: Counter[str] = Counter()
        for quantity, power in (("length", unit.length), ("energy", unit.energy)):
            name = self.unit(quantity)
            if power and not name:
                return ""
            powers[name.removesuffix("^-1")] += -power if name.endswith("^-1") else power
        return unit.fixed or _product(powers)

    def unit_among(self, column: Column, rows: Iterable[Record]) -> str:
        """Likewise in these rows of a list, where it may depend on their L, as "fm^(1+2L)"."""
        unit = column.unit
        Ls = {row.get("L") or 0 for row in rows if unit.per_L and row.get(column.name) is not None} or {0}
        if len(Ls) == 1:
            return self.unit_name(unit._replace(length=unit.length + unit.per_L * Ls.pop()))
        return (name := self.unit("length")) and f"{name}^({unit.length}{unit.per_L:+}L)"

    def unit_of(self, column: str) -> str:
        """The name of the unit of a column of `levels`, if it is known."""
        return self.unit_name(COLUMNS[column].unit) if column in self.own_columns else ""

    def only(self, name: str) -> Results:
        """These results with just one list: "levels", or one of the `lists` together with the failures."""
        if name == "levels":
            return replace(self, lists={})
        failures = [row for row in self.records if row.kind == "failure"]
        return replace(self, records=failures, wavefunctions={}, lists={name: self.lists[name]})

    def by_deck(self) -> dict[str, Results]:
        """The results of each deck alone, by its name; the name is empty if there is only one."""
        if self.labels != [DECK]:
            return {"": self}

        def unlabelled(row: Record) -> Record:
            return {key: value for key, value in row.items() if key != DECK}

        records: dict[str, list[Row]] = {row[DECK]: [] for row in self.all_rows()}
        lists: dict[str, dict[str, list[Record]]] = {deck: {} for deck in records}
        for row in self.records:
            records[row[DECK]].append(Row(row.kind, unlabelled(row)))
        for name, rows in self.lists.items():
            for cells in rows:
                lists[cells[DECK]].setdefault(name, []).append(unlabelled(cells))
        return {deck: Results(self.decks.get(deck), records[deck], lists=lists[deck]) for deck in records}

    def series(self) -> list[list[Row]]:
        """Runs of rows that hold one level in ever larger bases of one method."""
        runs: list[list[Row]] = []
        for row in self.records:
            if runs and _continues(row, runs[-1][-1]):
                runs[-1].append(row)
            else:
                runs.append([row])
        return runs

    @cached_property
    def converging(self) -> bool:
        """Whether these are the rows of `obe converge`."""
        return not self.labels and len(self.series()) < len(self.records)

    def validate(self) -> None:
        """Raise ValueError unless the rows, which were read from a file, are such as obe writes."""
        if self.empty:
            raise ValueError("it lists no levels")
        needed: dict[str, Any] = {"L": int | None, "parity": str, "level": int, "energy": int | float}
        for number, row in enumerate(self.records, 1):
            if row.get("status") not in STATUSES:
                raise ValueError(f"row {number} has no proper `status`")
            no_pole = {"energy": int | float | None} if row.kind == "pole" and row["status"] != "ok" else {}
            for name, types in (needed | {size_column(row): int} | no_pole).items():
                if row.kind != "failure" and not isinstance(row.get(name), types):
                    raise ValueError(f"row {number} has no proper `{name}`")
        for name, rows in self.lists.items():
            texts = {column.name for column in LISTS[name].declared if column.digits == "text"}
            for number, cells in enumerate(rows, 1):
                for column in LISTS[name].columns:
                    if not isinstance(cells.get(column), (str if column in texts else int | float) | None):
                        raise ValueError(f"row {number} of `{name}` has no proper `{column}`")

    def header(self) -> dict[str, Any]:
        """What a file holds besides its rows."""
        header = {"format": FORMAT, "version": __version__, "deck": self.deck}
        return header | {name: value for name in ("decks", "fit") if (value := getattr(self, name))}

    def tables(self) -> dict[str, Sequence[Record]]:
        """Every list of rows by its name, in the order of files: `levels`, even if empty, and the others."""
        return {"levels": self.records} | {name: self.lists[name] for name in LISTS if name in self.lists}

    @classmethod
    def from_document(cls, document: Any) -> Results:
        """The results in a dictionary that holds their `header` and their `tables`."""
        check_format(document)
        records = list(map(stored_row, document["levels"] or ()))
        lists = {name: document[name] for name in LISTS if name in document}
        return cls(document.get("deck"), records, document.get("decks", {}), {}, document.get("fit"), lists)


def check_format(document: Any) -> None:
    """Raise ValueError if the document holds no results, and ObeError if they are from a later obe."""
    if not isinstance(document, dict) or not {"format", "levels"} <= document.keys():
        raise ValueError("it has no `format` and `levels`")
    if document["format"] != FORMAT:
        raise ObeError(f"it has format {document['format']}, and this obe reads {FORMAT}; upgrade obe")
    if (fit := document.get("fit")) and fit["format"] != FIT_FORMAT:
        raise ObeError(f"its fit has format {fit['format']}, and this obe reads {FIT_FORMAT}; upgrade obe")


def _layouts(rows: Iterable[Record]) -> list[tuple[str, ...]]:
    """The distinct sequences of keys among the rows. Even a long sweep has only a few."""
    return list(dict.fromkeys(map(tuple, rows)))


def _labels(layouts: Iterable[Sequence[str]], columns: Container[str]) -> list[str]:
    """The keys that come before the first of a list's own `columns`."""
    return [name for layout in layouts for name in takewhile(lambda name: name not in columns, layout)]


def _product(powers: Mapping[str, int]) -> str:
    """Units with their powers, as "fm^2/MeV", or as "GeV^-3" if no power is positive."""

    def factors(sign: int, shown_sign: int) -> list[str]:
        chosen = {name: shown_sign * abs(power) for name, power in powers.items() if sign * power > 0}
        return [name if power == 1 else f"{name}^{power}" for name, power in chosen.items()]

    above = factors(1, 1)
    return "/".join([" ".join(above), *factors(-1, 1)]) if above else " ".join(factors(-1, -1))


def _continues(row: Record, last: Record) -> bool:
    """Whether `row` is the level of `last` in a larger basis. Only the last row of such a run has a bar."""
    first, second = (
        (sector_of(each), each.get("level"), size_column(each), near_of(each)) for each in (row, last)
    )
    larger = (row.get(size_column(row)) or 0) > (last.get(size_column(row)) or 0)
    return first == second and larger and last.get("error") is None
