"""Sweep curves: each level against a swept key, with the thresholds that they lie under."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import partial
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from obe_cli.errors import DeckError
from obe_cli.problem import Array
from obe_cli.report.plots.axes import ENERGIES, Abscissa, Drawn, Ordinate
from obe_cli.report.plots.canvas import (
    CROWDED,
    GREY,
    MOST_IN_LEGEND,
    Panel,
    best_energy,
    binding_axis,
    colours,
    energy_label,
    key_label,
    legend,
    level_label,
    literal,
    threshold_label,
)
from obe_cli.report.results import Results
from obe_cli.report.rows import Row, binding, name_of, near_of, sector_of
from obe_cli.report.sheet import label_column

Sweeps = Sequence[tuple[str, Results]]  # each with its label

MOST_MARKED = 60  # points of a curve; more make a line by themselves
BEST, BINDING = "best energy", "binding energy"  # what is drawn without --y; no formula is spelt so
FLAGS = {"unbound": "o", "unconverged": "X"}  # the markers of rows that are not ok
MARKERS = ".s^vDP*"  # of the levels in an overlay, where the colour tells the sweep
# The styles of thresholds, one for each set of fragments.
DASHES: list[Any] = ["--", ":", "-.", (0, (6, 1.5, 1, 1.5, 1, 1.5)), (0, (9, 3))]
SAME_THRESHOLD = 1e-4  # of the range that is drawn


class Curve(NamedTuple):
    """One level along the key on the x axis."""

    results: Results
    x: Abscissa
    setting: str  # which sweep it is from, and the values of its other keys
    level: str
    rows: list[Row]


def panels(results: Results, x: str | None = None, y: str | None = None) -> list[Panel]:
    """With one swept key, a curve for each level. With more, a panel for each level.

    Without `y` the best energies are drawn, with the widths of resonances, or with the binding energies if
    a curve hugs its threshold.
    """
    groups: dict[str, list[Curve]] = {}
    for curve in _curves(results, x, y):
        groups.setdefault(curve.level if curve.setting else "", []).append(curve)
    return [
        partial(_draw, curves, shown, title)
        for title, curves in groups.items()
        for shown in ([y] if y else _usual(curves))
    ]


def overlay(sweeps: Sweeps, x: str | None = None, y: str | None = None) -> list[Panel]:
    """One panel with all the levels of these sweeps."""
    curves = [curve for label, results in sweeps for curve in _curves(results, x, y, label)]
    return [partial(_draw, curves, y or BEST, "")] if curves else []


def check_alike(sweeps: Sweeps, x: str | None, y: str | None) -> None:
    """Raise DeckError unless the sweeps can share their axes: they need one key, and the same units."""
    if len(keys := dict.fromkeys(Abscissa(results, x).key for _, results in sweeps)) > 1:
        fix = "name one that they share with --x"
        raise DeckError.at("--overlay", f"the sweeps are over different keys, {' and '.join(keys)}; {fix}")
    of_levels = all(results.records for _, results in sweeps)
    for kind in ["energy"] if of_levels and y in (None, "binding", *ENERGIES) else ["energy", "length"]:
        if len(units := {results.unit(kind) for _, results in sweeps}) > 1:
            names = " and ".join(sorted(unit or "an unknown one" for unit in units))
            fix = f"give their decks the same output.{kind}"
            raise DeckError.at("--overlay", f"the sweeps have different units of {kind}, {names}; {fix}")


def _curves(results: Results, x: str | None, y: str | None, label: str = "") -> list[Curve]:
    abscissa, ordinate = Abscissa(results, x), Ordinate(results, y) if y else None
    others = {key: label_column(key, results.records).cells for key in results.labels if key != abscissa.key}
    symbols = {key: key_label(results, key) for key in others}
    curves: dict[tuple[Any, ...], Curve] = {}
    seen: Counter[tuple[Any, ...]] = Counter()  # two blocks may share a sector, as with two values of `near`
    for index, row in enumerate(results.records):
        level = (sector_of(row), row.get("level"))
        seen[place := (*level, *(str(row[key]) for key in results.labels))] += 1
        if row.get("energy") is None:
            continue
        values = (f"{symbols[key]} = {literal(cells[index])}" for key, cells in others.items())
        setting = ", ".join(filter(None, [label, *values]))
        if (key := (setting, *level, seen[place])) not in curves:
            name = level_label(row)
            if seen[place] > 1 and not (near_of(row) or name_of(row)):
                name += f" ({seen[place]})"
            curves[key] = Curve(results, abscissa, setting, name, [])
        curves[key].rows.append(row)
    found = [
        each for each in curves.values() if not ordinate or np.isfinite(ordinate.of(each.rows).values).any()
    ]
    if curves and not found:
        raise DeckError.at("--y", f"{y} has a finite real value in no row of a bound level")
    # Levels that share a name are told apart by their quantum numbers.
    names = Counter((each.setting, each.level) for each in found)
    return [
        each._replace(level=f"{each.level}, {level_label(each.rows[0] | {'name': None})}")
        if names[each.setting, each.level] > 1 and name_of(each.rows[0])
        else each
        for each in found
    ]


def _usual(curves: Sequence[Curve]) -> list[str]:
    if any(row.kind == "pole" and row["width"] for curve in curves for row in curve.rows):
        return [BEST, "width"]
    return [BEST, BINDING] if _crowded(curves) else [BEST]


def _crowded(curves: Sequence[Curve]) -> bool:
    """Whether some curve lies so close to its threshold throughout that the two would look like one."""
    energies = [best_energy(row)[0] for curve in curves for row in curve.rows]
    deepest = (max(binding(row) or 0.0 for row in curve.rows) for curve in curves)
    return any(0 < depth < CROWDED * (max(energies) - min(energies)) for depth in deepest)


def _drawn(curve: Curve, y: str) -> Drawn:
    numbers: list[tuple[float | None, ...]]
    if y == BEST:
        numbers = [(*best_energy(row), row.get("threshold")) for row in curve.rows]
    elif y == BINDING:
        numbers = [(binding(row), best_energy(row)[1], None) for row in curve.rows]
    else:
        return Ordinate(curve.results, y).of(curve.rows)
    return Drawn(*np.array(numbers, dtype=float).T)


class Threshold(NamedTuple):
    fragments: str
    x: Array
    y: Array
    colour: Any


def _draw(curves: Sequence[Curve], y: str, title: str, axes: Axes) -> None:
    first, sweeps = curves[0], {id(each.results): each for each in curves}.values()
    swept = {id(each.results): [row[each.x.key] for row in each.results.records] for each in sweeps}
    positions, places = first.x.lay_out(axes, [value for values in swept.values() for value in values])
    lines, marks, thresholds = [], {}, []
    for curve, look in zip(curves, _looks(curves), strict=True):
        # A curve has the points of its own sweep, with NaN where one failed, so that no line crosses that.
        own = sorted({places[str(value)] for value in swept[id(curve.results)]})
        indices = np.searchsorted(own, [places[str(row[curve.x.key])] for row in curve.rows])
        x, numbers = positions[own], np.full((3, len(own)), math.nan)
        numbers[:, indices] = _drawn(curve, y)
        values, bars, heights = numbers
        lines += axes.plot(x, values, **look)
        if (bars > 0).any():
            axes.errorbar(x, values, bars, fmt="none", color=look["color"])
        for status, flag in FLAGS.items():
            flagged = np.isin(range(len(own)), indices[[row["status"] == status for row in curve.rows]])
            if np.isfinite(values[flagged]).any():
                hollow: dict[str, Any] = {"ls": "", "marker": flag, "markersize": 5, "markerfacecolor": "w"}
                axes.plot(x, np.where(flagged, values, math.nan), color=look["color"], **hollow)
                marks[status] = Line2D([], [], color=GREY, label=status, **hollow)
        fragments = np.full(len(own), "", dtype=object)
        fragments[indices] = [threshold_label(row) for row in curve.rows]
        thresholds += _by_fragments(fragments, x, heights, look["color"])
    legend(axes, lines, [*marks.values(), *_draw_thresholds(axes, thresholds)])
    axes.set_title(title)
    if y == BINDING:
        binding_axis(axes, first.results.unit("energy"))
    else:
        axes.set_ylabel(energy_label(first.results) if y == BEST else Ordinate(first.results, y).label)


def _looks(curves: Sequence[Curve]) -> list[dict[str, Any]]:
    """A colour for each curve; or if both vary, a colour for each setting and a marker for each level."""
    settings = list(dict.fromkeys(each.setting for each in curves))
    levels = list(dict.fromkeys(each.level for each in curves))
    both = len(settings) > 1 and len(levels) > 1 and len(levels) <= len(MARKERS)
    palette, looks = colours(len(settings) if both else len(curves)), []
    for index, curve in enumerate(curves):
        marked = len(curve.rows) <= MOST_MARKED and len(palette) <= MOST_IN_LEGEND
        marker = MARKERS[levels.index(curve.level)] if both else "."
        label = [curve.setting, curve.level * (len(levels) > 1 or not curve.setting)]
        looks.append(
            {
                "color": palette[settings.index(curve.setting) if both else index],
                "marker": marker if marked or both else "",
                "markersize": 6 if marker == "." else 3.5,
                "markevery": 1 + len(curve.rows) // (MOST_MARKED + 1),
                "label": ", ".join(filter(None, label)),
            }
        )
    return looks


def _by_fragments(fragments: Array, x: Array, heights: Array, colour: Any) -> list[Threshold]:
    """The stretches of a threshold over which it has the same fragments. Each begins where the last ended."""
    found = []
    for name in dict.fromkeys(fragments[np.isfinite(heights)]):
        ours = (fragments == name) & np.isfinite(heights)
        ours[:-1] |= ours[1:]
        found.append(Threshold(name, x, np.where(ours, heights, math.nan), colour))
    return found


def _draw_thresholds(axes: Axes, thresholds: Sequence[Threshold]) -> list[Line2D]:
    """Each distinct one once, dashed by its fragments. Returns the legend.

    Those that all curves share are grey, with the continuum shaded. Any other has the colour of the first
    curve that lies under it.
    """
    near = SAME_THRESHOLD * np.ptp(axes.get_ylim())
    alike: list[list[Threshold]] = []
    for each in thresholds:
        if group := next((group for group in alike if _same(group[0], each, near)), None):
            group.append(each)
        else:
            alike.append([each])
    dashes = dict(zip(dict.fromkeys(each.fragments for each in thresholds), cycle(DASHES), strict=False))
    every = {str(each.colour) for each in thresholds}
    shared = [{str(each.colour) for each in group} == every for group in alike]
    for (first, *_), grey in zip(alike, shared, strict=True):
        colour = GREY if grey else first.colour
        axes.plot(first.x, first.y, ls=dashes[first.fragments], color=colour, lw=1.1, zorder=1)
    one_sweep = all(np.array_equal(each.x, thresholds[0].x) for each in thresholds)
    if alike and one_sweep and all(shared) and len(alike) == len(dashes):
        _shade_continuum(axes, [group[0] for group in alike])
    return [
        Line2D([], [], ls=style, color=GREY, lw=1.1, label=f"threshold {fragments}".rstrip())
        for fragments, style in dashes.items()
    ]


def _shade_continuum(axes: Axes, stretches: Sequence[Threshold]) -> None:
    """Beyond the only threshold, on the side away from the first curve. The shading ends with the sweep."""
    (bottom, top), levels = axes.get_ylim(), np.asarray(axes.lines[0].get_ydata())
    heights = np.fmin.reduce([each.y for each in stretches if each.y.shape == levels.shape] or [levels])
    if side := np.sign(np.nansum(np.sign(heights - levels))):
        axes.fill_between(stretches[0].x, heights, top if side > 0 else bottom, color="0.94", lw=0, zorder=0)
        axes.set(ylim=(bottom, top), xmargin=0)


def _same(one: Threshold, other: Threshold, near: float) -> bool:
    if one.fragments != other.fragments or not np.array_equal(one.x, other.x, equal_nan=True):
        return False
    return bool(np.allclose(one.y, other.y, rtol=0, atol=near, equal_nan=True))
