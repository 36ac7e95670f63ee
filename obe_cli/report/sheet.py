"""Results laid out for a reader: rounded cells under headings with units."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise, takewhile, zip_longest
from typing import Any

from obe_cli.columns import (
    BAR_SUFFIX,
    COLUMNS,
    DECK,
    DERIVED,
    DETAILS,
    LISTS,
    PARTS,
    Column,
    Digits,
    Part,
    Unit,
    of_part,
)
from obe_cli.frozen import Frozen
from obe_cli.report import digits, selection
from obe_cli.report.cells import (
    bar_cells,
    cells,
    label_cells,
    level_bars,
    precision_of,
    shortened,
    shortened_bars,
)
from obe_cli.report.display import unconverted_note
from obe_cli.report.notes import NO_ROWS, breakup_notes, rough_length_notes, status_notes
from obe_cli.report.results import Results
from obe_cli.report.rows import Record, Row, derived_cells, name_of, size_column
from obe_cli.report.sector_text import sector_heading
from obe_cli.report.text import printable

# The TeX headings of the columns that only printed tables have.
_DERIVED_SYMBOLS = {"L^P": "$L^P$", "J^P": "$J^P$", "<r>": r"$\langle r \rangle$", "change": r"$\Delta E$"}
# An observable with one of these names is headed by that symbol too. Any other is headed by its name.
_SYMBOLS_FOR_OBSERVABLES = ("Iz", "J", "width", "change", *of_part("distance"))
_KEY_PARTS: tuple[Part, ...] = ("name", "sector", "index")  # their columns tell the rows apart
GAP = 2  # spaces between columns


class SheetColumn(Frozen):
    """A column as it is printed."""

    name: str
    cells: Sequence[str]
    unit: str = ""
    numeric: bool = True
    key: bool = False  # whether it tells the rows apart, and so is repeated when a table is split
    once: bool = False  # whether it moves to a note under the table if all its cells are equal
    symbol: str = ""  # its heading in TeX, if that is not its name
    bars: Sequence[str] = ()  # the error bar of each cell, for LaTeX to put in brackets
    named: bool = False  # whether its cells are the user's names, which may hold formulas

    def aligned(self) -> list[str]:
        """The heading, the unit and the cells at one width, with decimal points under each other."""
        cells = [cell or "-" for cell in self.cells]  # a gap would shift the fields for awk
        if self.numeric:
            tails = [len(cell) - len(cell.partition(".")[0]) for cell in cells]
            longest = max(tails, default=0)
            cells = [cell + " " * (longest - tail) for cell, tail in zip(cells, tails, strict=True)]
        lines = [self.name, f"[{self.unit}]" if self.unit else "", *cells]
        width = max(map(len, lines))
        return [line.rjust(width) if self.numeric else line.ljust(width) for line in lines]


class Sheet(Frozen):
    title: str
    columns: Sequence[SheetColumn]
    notes: Sequence[str] = ()


def symbol_of(name: str, observable: bool = False) -> str:
    """The heading in TeX of a column in the table of levels; empty if it has none but its name."""
    if observable and name not in _SYMBOLS_FOR_OBSERVABLES:
        return ""
    column = COLUMNS.get(name) or DERIVED.get(name)
    return column.symbol if column else _DERIVED_SYMBOLS.get(name, "")


def sector_columns(sectors: Sequence[Mapping[str, Any]]) -> list[SheetColumn]:
    """The columns of quantum numbers that are not empty. Where only some rows have J, all show their L^P."""
    headings = list(map(sector_heading, sectors))
    texts = {"J^P": [value if lead == "J" else "" for lead, value, _ in headings]}
    if any(lead == "L" and value for lead, value, _ in headings):
        texts["L^P"] = [
            value if lead == "L" else rest["L"] + value[-1] if "L" in rest else ""
            for lead, value, rest in headings
        ]
    for name in dict.fromkeys([*of_part("sector"), *(name for sector in sectors[:1] for name in sector)]):
        if name != "L" or "L^P" not in texts:
            texts[name] = [rest.get(name, "") for *_, rest in headings]
    return [
        SheetColumn(name, each, numeric=False, key=True, symbol=symbol_of(name))
        for name, each in texts.items()
        if any(each)
    ]


def label_column(name: str, rows: Sequence[Record]) -> SheetColumn:
    """The column of a swept key, or of the decks' names."""
    texts, numeric = label_cells([row.get(name) for row in rows])
    return SheetColumn(printable(name), texts, numeric=numeric, key=True)


def _printed(results: Results, column: Column, texts: Sequence[str], once: bool = False) -> SheetColumn:
    unit, numeric, key = results.unit_name(column.unit), column.digits != "text", column.part in _KEY_PARTS
    return SheetColumn(column.name, texts, unit, numeric, key, once, column.symbol)


def _key_columns(results: Results, rows: Sequence[Record], declared: Sequence[Column]) -> list[SheetColumn]:
    """The labels, and those of the `declared` columns that tell the rows apart."""
    columns = [label_column(name, rows) for name in results.labels]
    for part in _KEY_PARTS:
        chosen = [column for column in declared if column.part == part]
        if part == "sector":
            columns += sector_columns([{each.name: row.get(each.name) for each in chosen} for row in rows])
        else:
            columns += [_printed(results, each, cells(rows, each.name, each.digits)) for each in chosen]
    return columns


def level_columns(results: Results) -> list[SheetColumn]:
    """The columns of the table of levels that are not empty, in the order of `columns.PARTS`.

    With `output.columns`, those that it chooses.
    """
    derived = [name for name in DERIVED if name in results.chosen and name not in results.observables]
    declared = [*(COLUMNS[name] for name in results.own_columns), *(DERIVED[name] for name in derived)]
    rows = [_with_derived(row, derived) for row in results.records] if derived else results.records
    columns = {column.name: column for column in _key_columns(results, rows, declared)}
    if "name" in columns:
        _name_rows(results, columns)
    if results.converging:
        for name in sorted(set(map(size_column, rows))):
            columns[name] = SheetColumn(name, cells(rows, name, "exact"), key=True, symbol=symbol_of(name))
    for column in _computed_columns(results, rows, [c for c in declared if c.part not in _KEY_PARTS]):
        columns.setdefault(column.name, column)
    # An observable that was left out still shows that it was asked for.
    asked = {name for row in rows if row.kind == "level" for name in results.observables if name in row}
    columns = {name: each for name, each in columns.items() if any(each.cells) or name in (*asked, *derived)}
    _attach_errors(results, columns)
    uncut = {"error", "size", "qmax"}.intersection(results.own_columns)
    columns = {name: each if name in uncut else _cut(results, each) for name, each in columns.items()}
    sizes = [name for name in ("qmax", "size") if name in columns and columns[name].key]
    needed = [*(name for name in columns if name in results.labels), *sizes]
    return _in_order(columns, selection.of_levels(results, columns, needed))


def _computed_columns(results: Results, rows: Sequence[Row], declared: list[Column]) -> Iterator[SheetColumn]:
    """The `declared` columns and the observables, rounded by their rules. Equal distances stand once."""
    deciding = rows  # the rows that say how many digits each row gets
    if results.converging:  # the digits that are wrong in a small basis are what the reader came to see
        deciding = [run[-1] for run in results.series() for _ in run]
    precisions = [precision_of(row, results.converging) for row in deciding]
    hidden = set()
    if all(row.kind != "level" for row in rows):  # the estimate of a pole is its energy
        hidden.add("estimate")
    distances = of_part("distance", results.own_columns)
    if alike := len(distances) > 1 and all(len({row.get(r) for r in distances}) == 1 for row in rows):
        hidden.update(distances[1:])
    shown = [column for column in declared if column.name not in hidden]
    for name in results.observables:
        rule: Digits = "tuned" if name in results.tuned else "average"
        shown.append(Column(name, "property", rule, symbol=symbol_of(name, observable=True)))
    for column in sorted(shown, key=lambda column: PARTS.index(column.part)):
        texts = cells(rows, column.name, column.digits, precisions)
        bars = level_bars(rows, column.name, column.digits)
        if alike and column.name in distances:
            column = replace(column, name="<r>", symbol=symbol_of("<r>"))
        once = column.part == "basis" or column.name == "threshold"
        yield replace(_printed(results, column, texts, once), bars=bars)
        if column.name == "energy" and results.converging:
            change = replace(column, name="change", symbol=symbol_of("change"))
            yield _printed(results, change, _changes(results))


def _with_derived(row: Row, names: Sequence[str]) -> Row:
    return row | {name: value for name, value in derived_cells(row).items() if name in names}


def _name_rows(results: Results, columns: dict[str, SheetColumn]) -> None:
    """Names take the place of the decks' file names, unless two decks share one."""
    names = [name_of(row) or row.get(DECK, "") for row in results.records]
    owners = {(name, row.get(DECK)) for name, row in zip(names, results.records, strict=True)}
    wanted = not results.chosen or ("name" in results.chosen and DECK not in results.chosen)
    if wanted and len(owners) == len(set(names)):
        columns.pop(DECK, None)
    else:
        names = list(map(name_of, results.records))
    columns["name"] = replace(columns["name"], cells=list(map(printable, names)), named=True, symbol="state")


def _attach_errors(results: Results, columns: dict[str, SheetColumn]) -> None:
    """`error` is the bar of the estimate, or of a pole's energy. A width's is twice that."""
    if "error" not in columns:
        return
    errors, best = columns["error"].cells, "estimate" if "estimate" in columns else "energy"
    columns[best] = replace(columns[best], bars=errors)
    columns["error"] = replace(columns["error"], cells=_cut_bars(results, columns[best]))
    if "width" in results.own_columns and "width" in columns:
        doubled = [each and str(2 * Decimal(each)) for each in errors]
        columns["width"] = replace(columns["width"], bars=doubled)


def _cut(results: Results, column: SheetColumn) -> SheetColumn:
    """The column with no more digits than `output.digits` allows."""
    if not (most := results.most_digits) or column.key or not column.numeric:
        return column
    pairs = [shortened(cell, bar, most) for cell, bar in zip_longest(column.cells, column.bars, fillvalue="")]
    return replace(column, cells=[cell for cell, _ in pairs], bars=column.bars and [bar for _, bar in pairs])


def _cut_bars(results: Results, column: SheetColumn) -> Sequence[str]:
    """The column's bars, to stand in a column of their own once it has been `_cut`."""
    most = results.most_digits
    return shortened_bars(column.cells, column.bars, most) if most else column.bars


def _in_order(columns: Mapping[str, SheetColumn], names: Sequence[str]) -> list[SheetColumn]:
    """The chosen columns, or all if none is. Only leading ones are repeated in a split table."""
    if not names:
        return list(columns.values())
    keys = list(takewhile(lambda name: columns[name].key, names))
    return [replace(columns[name], key=name in keys, once=False) for name in names]


def list_columns(results: Results, name: str) -> list[SheetColumn]:
    """The columns of one of the other lists that are not empty; or all of them, if it has no rows."""
    rows, declared = results.lists[name], LISTS[name].declared
    columns = _key_columns(results, rows, declared)
    for column in declared:
        if column.part not in _KEY_PARTS:
            column = replace(column, unit=Unit(fixed=results.unit_among(column, rows)))
            bars = bar_cells(rows, column.name) if column.digits == "bar" else []
            printed = replace(_printed(results, column, cells(rows, column.name, column.digits)), bars=bars)
            columns.append(_cut(results, printed))
            if bars:
                beside = replace(column, name=column.name + BAR_SUFFIX, symbol="")
                columns.append(_printed(results, beside, _cut_bars(results, printed)))
    columns += [SheetColumn(each, cells(rows, each, "tuned")) for each in results.tuned]
    shown = {each.name: _with_names(each, rows) for each in columns if any(each.cells) or not rows}
    keys = [each.name for each in shown.values() if each.key]
    return _in_order(shown, selection.of_list(results, name, shown, keys))


def _with_names(column: SheetColumn, rows: Sequence[Record]) -> SheetColumn:
    """A transition's upper or lower level by its name, where it has one."""
    names = [row.get(DETAILS, {}).get("names", {}).get(column.name) for row in rows]
    if not any(names):
        return column
    texts = [printable(name or cell) for name, cell in zip(names, column.cells, strict=True)]
    return replace(column, cells=texts, numeric=False, named=True)


def fold(columns: Sequence[SheetColumn]) -> tuple[list[SheetColumn], list[SheetColumn]]:
    """The columns to tabulate, and those of the basis or threshold that can be said once for all rows."""
    shared = [each for each in columns if each.once and len(set(each.cells)) == 1]
    return [each for each in columns if each not in shared], shared


def sheets_of(results: Results, name: str = "") -> list[Sheet]:
    """The table of levels, if there are any, and that of each other list. `name` is the deck's."""
    sheets = [level_sheet(results, name)] if results.records else []
    for listed, rows in list(results.tables().items())[1:]:
        title = LISTS[listed].title if sheets else heading(name, results.title, LISTS[listed].title)
        sheets.append(Sheet(title, list_columns(results, listed), status_notes(rows) if rows else [NO_ROWS]))
    return sheets


def level_sheet(results: Results, name: str = "") -> Sheet:
    columns, shared = fold(level_columns(results))
    said = ", ".join(f"{each.name} = {each.cells[0]} {each.unit}".rstrip() for each in shared)
    notes = [*filter(None, [said]), *breakup_notes(results), *status_notes(results.records)]
    names = [column.name for column in columns]
    notes += rough_length_notes(results) * ("energy" in names) + unconverted_note(results, names)
    return Sheet(heading(name, results.title), columns, notes)


def heading(*names: str) -> str:
    return printable(": ".join(filter(None, names)))


def _changes(results: Results) -> list[str]:
    """The change of the energy from each basis to the next."""
    texts = []
    for run in results.series():
        texts.append("")
        for last, row in pairwise(run):
            change = row["energy"] - last["energy"]
            moved = abs(change) > digits.RESOLUTION * abs(row["energy"])
            texts.append(f"{Decimal(change):.1e}".replace("e+", "e") if moved else "0")  # e-5, as in `error`
    return texts
