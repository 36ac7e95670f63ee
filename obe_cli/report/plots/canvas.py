"""What the pictures share: their look, their labels and their files."""

import math
import re
import textwrap
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path, PurePath
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from obe_cli.columns import own_columns
from obe_cli.report.results import Results
from obe_cli.report.rows import Record, corrected_error, name_of, near_of, sector_of, unperturbed
from obe_cli.report.sector_text import fragments_of, sector_heading
from obe_cli.report.sheet import symbol_of
from obe_cli.report.tex_text import key_symbol, typeset, typeset_unit
from obe_cli.report.text import printable

Panel = Callable[[Axes], None]

PANEL_SIZE = (5.2, 4.0)  # inches
MOST_IN_LEGEND = 10  # as many as matplotlib has distinct colours
CROWDED = 0.04  # a share of an axis: the height of a label, and too little to tell levels apart
GREY = "0.45"
BAND = 0.25  # the opacity of an error bar

_STYLE: dict[Any, Any] = {
    "text.usetex": False,  # whatever the user's matplotlibrc says: `literal` relies on these two
    "text.parse_math": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 6),
    "axes.formatter.use_mathtext": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": "medium",
    "legend.frameon": False,
    "legend.fontsize": "small",
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "ps.fonttype": 42,
    "savefig.dpi": 150,
}


def draw(panels: Sequence[Panel], title: str, path: Path) -> list[str]:
    """Save the panels side by side, in the format that the ending names, and return any warnings."""
    columns = 2 if len(panels) == 4 else min(3, len(panels))
    rows = math.ceil(len(panels) / columns)
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        figure = Figure(figsize=(PANEL_SIZE[0] * columns, PANEL_SIZE[1] * rows), layout="constrained")
        for index, panel in enumerate(panels, 1):
            panel(figure.add_subplot(rows, columns, index))
        if title:
            figure.suptitle(literal("\n".join(textwrap.wrap(title, 55 * columns, max_lines=3))))
        figure.savefig(path)
    texts = (str(warning.message) for warning in caught if warning.category is UserWarning)
    missing = "the font lacks some letters of the picture's text; set font.family in your matplotlibrc"
    return list(dict.fromkeys(missing if text.startswith("Glyph") else text for text in texts))


def labelled(panel: Panel, xlabel: str | None, ylabel: str | None) -> Panel:
    """The panel with the user's labels on its axes, where these are given."""

    def draw_labelled(axes: Axes) -> None:
        panel(axes)
        given = {"xlabel": xlabel, "ylabel": ylabel}
        axes.set(**{key: named(text) for key, text in given.items() if text is not None})

    return draw_labelled


def literal(text: str) -> str:
    """A user's text, which matplotlib must not take for a formula."""
    return "\n".join(map(printable, text.split("\n"))).replace("$", r"\$")


def named(text: str) -> str:
    """A user's name for something, in which a formula may stand between dollar signs."""
    return typeset(text, literal)


def key_label(results: Results, key: str) -> str:
    """A swept key as `output.headings` names it, or else by its own name."""
    return named(results.heading_of(key) or key_symbol(key))


def with_unit(label: str, unit: str) -> str:
    return f"{label} [{typeset_unit(unit, literal)}]" if unit else label


def energy_label(results: Results) -> str:
    return with_unit(named(results.heading_of("energy") or "$E$"), results.unit("energy"))


def best_energy(row: Record) -> tuple[float, float]:
    """The energy at which a level is drawn, with any perturbation, and its error bar or NaN."""
    energy, error = unperturbed(row)
    if "corrected" not in own_columns(row) or row["corrected"] is None:
        return energy, error
    bar = corrected_error(row)
    return row["corrected"], math.nan if bar is None else bar


def binding_axis(axes: Axes, unit: str) -> None:
    """Logarithmic, with the threshold upwards as on an axis of energy."""
    axes.set(yscale="log", ylabel=with_unit(r"$E_\mathrm{thr} - E$", unit))
    axes.yaxis.set_inverted(True)


def sector_label(row: Record, separator: str = ", ") -> str:
    lead, value, rest = sector_heading(dict(sector_of(row)))
    total, sign = value[:-1], "-" if row["parity"] == "-" else "+"
    first = f"${lead}^P = {total}^{{{sign}}}$" if total else f"$P = {{{sign}}}$"
    return separator.join([first, *(f"{symbol_of(name) or name} = {j}" for name, j in rest.items())])


def level_label(row: Record, status: bool = False) -> str:
    flag = f" ({row['status']})" if status and row["status"] != "ok" else ""
    near = "" if near_of(row) is None else f" near {near_of(row):g}"
    if name := name_of(row):
        return named(name) + flag
    return f"{sector_label(row)}, level {row['level']}{near}{flag}"


def threshold_label(row: Record) -> str:
    """Its fragments, such as "(1 3: 0+) + (2)" with the parity raised; empty if they are not known."""
    return re.sub(r"(\d)([+-])(?=[,)])", r"\1$^{\2}$", fragments_of(row))


def deck_labels(results: Results) -> dict[str, str]:
    """The decks' names without folder and ending, if that still tells them apart."""
    stems = {name: PurePath(name).stem for name in results.by_deck()}
    distinct = len(set(stems.values())) == len(stems)
    return {name: literal(stem if distinct else name) for name, stem in stems.items()}


def colours(count: int) -> list[Any]:
    """Distinct colours for a few curves, and a gradient for many."""
    if count <= MOST_IN_LEGEND:
        return [f"C{index}" for index in range(count)]
    return [matplotlib.colormaps["viridis"](0.9 * index / (count - 1)) for index in range(count)]


def legend(axes: Axes, curves: Sequence[Any], marks: Sequence[Any] = ()) -> None:
    """Name the curves, or a sample of them if they are a gradient, and then the `marks`."""
    if len(curves) > MOST_IN_LEGEND:
        curves = [curves[round(step * (len(curves) - 1) / 4)] for step in range(5)]
    if handles := [*curves, *marks]:
        # A label that starts with an underscore would be left out.
        axes.legend(handles, [f" {handle.get_label()}" for handle in handles], loc="best")
