"""Results as LaTeX tables. They need the booktabs package and nothing else."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple, TextIO

from obe_cli.columns import BAR_SUFFIX, DECK, LISTS, TUNED, of_part, unit_of_B
from obe_cli.report.display import displayed, unconverted_note
from obe_cli.report.fit import parameter_sheet
from obe_cli.report.latex_cells import tex_cells, width_of, with_bars_on_zeros
from obe_cli.report.notes import NO_ROWS, status_notes
from obe_cli.report.results import Results
from obe_cli.report.sheet import Sheet, SheetColumn, fold, heading, level_columns, list_columns
from obe_cli.report.tex_text import escape, key_symbol, typeset, typeset_unit


class Font(NamedTuple):
    """A size of type, with widths in its digits, in LaTeX's article class at 10 pt."""

    commands: str
    page: float
    gap: float  # between columns


FULL = Font("", 69, 2.4)
SMALL = Font(r"\footnotesize\setlength{\tabcolsep}{3.5pt}", 81, 1.65)
SMALLEST = Font(r"\scriptsize\setlength{\tabcolsep}{2.5pt}", 86, 1.25)  # only where it saves a split
MOST_ROWS = 46  # lines of a page; a longer table goes on in another
_BLOCK = ("fragments", "J^P", "L^P", *of_part("sector"))  # what the rows of one [[scattering]] block share


class _Typed(NamedTuple):
    """A column in LaTeX."""

    heading: str
    unit: str
    cells: list[str]
    side: str  # "l" or "r"
    key: bool
    width: float

    @classmethod
    def of(cls, results: Results, column: SheetColumn) -> "_Typed":
        unit, cells = _unit(results, column), tex_cells(column)
        top = [_symbol(results, column), unit and f"({unit})"]
        centred = [text and rf"\multicolumn{{1}}{{c}}{{{text}}}" if column.numeric else text for text in top]
        return cls(centred[0], centred[1], cells, "lr"[column.numeric], column.key, width_of(top + cells))


def write(results: Results, stream: TextIO) -> None:
    """The levels, each other list and any fitted parameters. Decks share a table if their units agree."""
    results = displayed(results)
    decks = results.by_deck()
    units = {(part.unit("energy"), part.unit("length")) for part in decks.values()}
    stream.write("% \\usepackage{booktabs}\n")
    for name, part in decks.items() if len(units) > 1 else [("", results)]:
        tables = [_levels(part, name)] if part.records else []
        for listed in filter(part.lists.__contains__, LISTS):
            shares = _lengths_and_phases(part) if listed == "scattering" else [part]
            tables += [_list(each, name, listed) for each in shares]
        stream.writelines(f"{line}\n" for table in tables for line in table)
    if results.fit:
        stream.writelines(f"{line}\n" for line in _parameters(parameter_sheet(results.fit)))


def _levels(results: Results, name: str) -> Iterator[str]:
    columns, shared = fold(level_columns(results))
    if any(each.bars for each in columns if each.name in ("energy", "estimate")):
        columns = [each for each in columns if each.name != "error"]
    said = (
        f"{_symbol(results, each)} = {tex_cells(each)[0]} {_unit(results, each)}".rstrip() for each in shared
    )
    unheaded = [each.name for each in columns if not results.heading_of(each.name)]
    notes = list(map(escape, status_notes(results.records)))
    notes += map(typeset_unit, unconverted_note(results, unheaded))
    caption = [escape(heading(name, _title(results))), ", ".join(said), *notes]
    return _table(results, columns, caption)


def _list(results: Results, name: str, listed: str) -> Iterator[str]:
    """One of the lists beside `levels`, with each error bar in brackets after its number."""
    columns, rows = list_columns(results, listed), results.lists[listed]
    bars = {each.name + BAR_SUFFIX for each in columns}
    columns = [with_bars_on_zeros(each) for each in columns if each.name not in bars]
    remark = _units_of_B(results) if any(each.name == "B" for each in columns) else ""
    notes = status_notes(rows) if rows else [NO_ROWS]
    caption = [escape(heading(name, _title(results), LISTS[listed].title)), remark, *map(escape, notes)]
    shared = sum(each.name in (*results.labels, *_BLOCK) for each in columns if each.key)
    return _table(results, columns, caption, shared if listed == "scattering" else 0)


def _lengths_and_phases(results: Results) -> list[Results]:
    """Rows at zero energy have other columns than the rest, so each kind gets a table."""
    rows = results.lists["scattering"]
    kinds = (
        [row | {"energy": None} for row in rows if not row["energy"]],
        [row for row in rows if row["energy"]],
    )
    return [replace(results, lists={"scattering": each}) for each in kinds if each] or [results]


def _title(results: Results) -> str:
    """The deck's title, or the clauses that all the decks' titles share, such as the name of their model."""
    first, *others = (deck.get("title", "").split(", ") for deck in results.all_decks)
    shared = ", ".join(clause for clause in first if all(clause in other for other in others))
    return shared if shared.startswith(first[0]) else shared[:1].upper() + shared[1:]


def _units_of_B(results: Results) -> str:
    if not results.unit("length"):
        return ""
    sentences = []
    for multipole in sorted({row["multipole"] for row in results.lists["transitions"]}):
        area = results.unit_name(unit_of_B(multipole))
        unit = f"$e^2$\\,{typeset_unit(area)}" if multipole[0] == "E" else r"$\mu_N^2$"
        sentences.append(f"$B$({escape(multipole)}) is in {unit}")
    return ", and ".join(sentences)


def _table(
    results: Results, columns: Sequence[SheetColumn], sentences: Iterable[str], shared: int = 0
) -> Iterator[str]:
    """The lines of a `table` environment, or of several if one page is too short.

    The `sentences` of its caption are in LaTeX. The first `shared` columns are printed where they change.
    The status is left out if every row is `ok`, unless the deck has chosen it.
    """
    if "status" not in results.chosen:
        columns = [each for each in columns if each.name != "status" or set(each.cells) != {"ok"}]
    caption = " ".join(f"{sentence.rstrip('.')}." for sentence in sentences if sentence)
    typed = [_Typed.of(results, each) for each in columns]
    fitting = [font for font in (FULL, SMALL, SMALLEST) if _fits(typed, font)]
    font, parts = (fitting[0], [typed]) if fitting else (SMALL, _split(typed))
    keys = list(zip(*(each.cells for each in typed[:shared]), strict=True)) or range(len(typed[0].cells))
    blocks = [list(rows) for _, rows in groupby(range(len(keys)), keys.__getitem__)]
    for number, page in enumerate(_pages(blocks, max(MOST_ROWS // len(parts) - 4, 4))):
        yield from (r"\begin{table}", r"  \centering")
        if font.commands:
            yield f"  {font.commands}"
        if caption:
            yield r"  \addtocounter{table}{-1}\caption{Continued.}" if number else rf"  \caption{{{caption}}}"
        for index, part in enumerate(parts):
            yield from [r"  \par\medskip" if index else r"  \smallskip"] * bool(index or caption)
            yield from _tabular(part, page, shared)
        yield r"\end{table}"


def _fits(columns: Iterable[_Typed], font: Font) -> bool:
    return sum(each.width + font.gap for each in columns) <= font.page


def _split(columns: Sequence[_Typed]) -> list[list[_Typed]]:
    """Tables that each fit across a page, to stand one under another. All have the key columns."""
    keys = [each for each in columns if each.key]
    parts = [keys.copy()]
    for column in (each for each in columns if not each.key):
        if len(parts[-1]) > len(keys) and not _fits([*parts[-1], column], SMALL):
            parts.append(keys.copy())
        parts[-1].append(column)
    return parts


def _pages(blocks: Sequence[list[int]], most: int) -> list[list[list[int]]]:
    """The blocks of rows that go on each page. A block is cut only if it is longer than a page."""
    pages: list[list[list[int]]] = [[]]
    for block in (each[start : start + most] for each in blocks for start in range(0, len(each), most)):
        if sum(map(len, pages[-1])) + len(block) > most:
            pages.append([])
        pages[-1].append(block)
    return pages


def _tabular(columns: Sequence[_Typed], blocks: Sequence[Sequence[int]], shared: int) -> Iterator[str]:
    yield rf"  \begin{{tabular}}{{{''.join(each.side for each in columns)}}}"
    yield from (r"    \toprule", _row([each.heading for each in columns]))
    if any(each.unit for each in columns):
        yield _row([each.unit for each in columns])
    yield r"    \midrule"
    for number, block in enumerate(blocks):
        if number and any(each[1:] for each in blocks):
            yield r"    \addlinespace"
        for row in block:
            yield _row(["" if row > block[0] and n < shared else c.cells[row] for n, c in enumerate(columns)])
    yield from (r"    \bottomrule", r"  \end{tabular}")


def _parameters(sheet: Sheet) -> Iterator[str]:
    caption = escape(" ".join(sheet.notes)).replace("chi2", r"$\chi^2$")
    yield from (r"\begin{table}", r"  \centering", rf"  \caption{{{caption}}}")
    yield from (rf"  \begin{{tabular}}{{l{'r' * (len(sheet.columns) - 1)}}}", r"    \toprule")
    yield from (_row([escape(column.name) for column in sheet.columns]), r"    \midrule")
    yield from (_row(row) for row in zip(*map(tex_cells, sheet.columns), strict=True))
    yield from (r"    \bottomrule", r"  \end{tabular}", r"\end{table}")


def _symbol(results: Results, column: SheetColumn) -> str:
    if own := results.heading_of(column.name):
        return typeset(own)
    if column.name in (*results.labels, *results.tuned) and column.name != DECK:
        return typeset(key_symbol(column.name.removeprefix(TUNED)))
    return column.symbol or escape(column.name)


def _unit(results: Results, column: SheetColumn) -> str:
    if column.name == "magnetic_moment" and column.symbol and results.unit("energy"):
        return r"$\mu_N$"
    return typeset_unit(column.unit)


def _row(cells: Sequence[str]) -> str:
    return "    " + " & ".join(cells) + r" \\"
