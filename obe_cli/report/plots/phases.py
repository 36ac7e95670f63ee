"""Phase shifts against the energy, with the measured ones; and a column of scattering along a sweep."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from obe_cli.columns import DETAILS, of_part
from obe_cli.report.plots.axes import Abscissa, Ordinate, numeric_columns
from obe_cli.report.plots.canvas import (
    GREY,
    Panel,
    colours,
    deck_labels,
    energy_label,
    key_label,
    legend,
    literal,
    with_unit,
)
from obe_cli.report.plots.curves import FLAGS, Sweeps
from obe_cli.report.results import Results
from obe_cli.report.rows import Record
from obe_cli.report.sector_text import half_integer, sector_heading
from obe_cli.report.sheet import symbol_of
from obe_cli.report.text import spelled

Curves = dict[str, list[Record]]  # by label

ANGLES = {"phase": ("-", r"$\delta_1$"), "phase2": ("--", r"$\delta_2$"), "mixing": (":", r"$\epsilon$")}
MOST_MARKED = 20  # points of a curve; more make a line by themselves
MOST_IN_PANEL = 4  # sectors
CROWDED_AT_ZERO = 30.0  # the highest energy against the median, from which the axis is logarithmic
LETTERS = "SPDFGHIK"
POLE = 8.0  # times the median size of a length: where its axis ends, if the length passes through a pole


class Curve(NamedTuple):
    """One block of [[scattering]], at one energy, along a sweep."""

    x: Abscissa
    y: Ordinate
    swept: list[Any]  # the values of all the sweep's points, with those that failed
    rows: list[Record]


def panels(results: Results) -> list[Panel]:
    """A few sectors share a panel. In a sweep each has its own, with a curve for each point."""
    rows = [row for row in results.lists.get("scattering", ()) if row.get("phase") is not None]
    if results.is_sweep:
        sectors = _grouped(results, rows, [])
        return [
            partial(_phases, results, _grouped(results, ours, results.labels, sector=False), title)
            for title, ours in sectors.items()
        ]
    curves = list(_grouped(results, rows, results.labels).items())
    count = -(-len(curves) // MOST_IN_PANEL)
    shares = (curves[n * len(curves) // count : (n + 1) * len(curves) // count] for n in range(count))
    return [partial(_phases, results, dict(each), "") for each in shares]


def is_wanted(results: Results, y: str | None) -> bool:
    """Whether a sweep is drawn by its scattering: if it has no levels, or `y` uses a column they lack."""
    if not results.lists.get("scattering"):
        return False
    own = set(numeric_columns(results, "scattering")) - set(results.columns)
    has_levels = any(row.kind != "failure" for row in results.records)
    return not has_levels or not own.isdisjoint(re.findall(r"\w+", y or ""))


def sweep_panels(results: Results, x: str | None, y: str | None) -> list[Panel]:
    """The column or formula `y` against a swept key. Without `y`: the lengths, and the phases."""
    rows, others = results.lists["scattering"], []
    if y is None and x is None and len({row["energy"] for row in rows}) > MOST_IN_PANEL:
        others = panels(results)
    present = numeric_columns(results, "scattering")
    usual = [name for name in (["length"] if others else ["length", "phase"]) if name in present]
    return [panel for each in ([y] if y else usual) for panel in overlay([("", results)], x, each)] + others


def overlay(sweeps: Sweeps, x: str | None, y: str | None) -> list[Panel]:
    """One panel with the scattering of all these sweeps."""
    curves = {}
    for label, results in sweeps:
        text = y or ("length" if "length" in numeric_columns(results, "scattering") else "phase")
        abscissa, ordinate = Abscissa(results, x), Ordinate(results, text, "scattering")
        every = results.lists["scattering"]
        rows = [
            row for row, value in zip(every, ordinate.of(every).values, strict=True) if np.isfinite(value)
        ]
        labels = [each for each in results.labels if each != abscissa.key]
        labels += ["energy"] * any(row["energy"] for row in rows)
        for name, ours in _grouped(results, rows, labels).items():
            swept = [row[abscissa.key] for row in results.all_rows()]
            curves[", ".join(filter(None, [label, name]))] = Curve(abscissa, ordinate, swept, ours)
    return [partial(_along_sweep, curves)] if curves else []


def _grouped(results: Results, rows: Sequence[Record], keys: Sequence[str], sector: bool = True) -> Curves:
    """The rows by a label that gives their values of the `keys`, and with `sector` their quantum numbers."""
    decks = deck_labels(results)

    def said(key: str, value: Any) -> str:
        if key == "deck":
            return decks[value]
        symbol = "$E$" if key == "energy" else key_label(results, key)
        return f"{symbol} = {literal(_short(value))}"

    curves: Curves = {}
    for row in rows:
        parts = [said(key, row[key]) for key in keys] + ([_sector(row)] if sector else [])
        curves.setdefault(", ".join(parts), []).append(row)
    return curves


def _short(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else spelled(value)


def _sector(row: Record) -> str:
    numbers = {name: row.get(name) for name in of_part("sector")}
    waves = row.get(DETAILS, {}).get("waves", [row])
    if row.get("J") is not None and row.get("S") is not None and waves[-1]["L"] < len(LETTERS):
        J = half_integer(row["J"])
        terms = [
            rf"$^{{{round(2 * each['S'] + 1)}}}\mathrm{{{LETTERS[each['L']]}}}_{{{J}}}$" for each in waves
        ]
        isospin = [f"{symbol_of(n)} = {half_integer(row[n])}" for n in ("I", "Iz") if row.get(n) is not None]
        return ", ".join([*filter(None, [row.get("fragments")]), "\N{EN DASH}".join(terms), *isospin])
    lead, value, rest = sector_heading(numbers)
    parts = [
        f"${lead}^P = {value[:-1]}^{{{value[-1]}}}$",
        *(f"{symbol_of(n)} = {j}" for n, j in rest.items()),
    ]
    return ", ".join([*filter(None, [row.get("fragments")]), *parts])


def _phases(results: Results, curves: Curves, title: str, axes: Axes) -> None:
    lines, marks = [], {}
    for (label, rows), colour in zip(curves.items(), colours(len(curves)), strict=True):
        rows = sorted(rows, key=lambda row: row["energy"])
        energies, marker = [row["energy"] for row in rows], "." * (len(rows) <= MOST_MARKED)
        for name, (style, symbol) in ANGLES.items():
            if rows[0].get(name) is None:
                continue
            drawn = axes.plot(
                energies, [row[name] for row in rows], style, color=colour, marker=marker, label=label
            )
            lines += drawn * (name == "phase")
            if rows[0].get("phase2") is not None:
                marks[name] = Line2D([], [], color=GREY, ls=style, label=symbol)
            marks |= _measured(axes, rows, name, colour)
            marks |= _flagged(axes, energies, [row[name] for row in rows], rows, colour)
    axes.axhline(0, color=GREY, linewidth=0.5, zorder=0)
    every = [row["energy"] for rows in curves.values() for row in rows]
    if max(every) > CROWDED_AT_ZERO * np.median(every):
        axes.set_xscale("log")
    legend(axes, lines, [marks[name] for name in sorted(marks, key=lambda name: name not in ANGLES)])
    axes.set(xlabel=energy_label(results), ylabel=with_unit("phase shift", "deg"), title=title)


def _measured(axes: Axes, rows: Sequence[Record], name: str, colour: Any) -> dict[str, Line2D]:
    """Each measured phase is drawn on the branch of the computed one."""
    points = []
    for row in rows:
        if given := row.get(DETAILS, {}).get("measured", {}).get(name):
            turns = 0 if name == "mixing" else round((row[name] - given["value"]) / 180)
            points.append((row["energy"], given["value"] + 180 * turns, given.get("uncertainty") or 0.0))
        elif name == "phase" and row.get("measured") is not None:  # a CSV file has no details
            points.append((row["energy"], row[name] - row["residual"], 0.0))
    if not points:
        return {}
    x, y, bars = np.transpose(points)
    axes.errorbar(x, y, bars, fmt="o", color=colour, markerfacecolor="none")
    return {
        "measured": Line2D([], [], color=GREY, ls="", marker="o", markerfacecolor="none", label="measured")
    }


def _flagged(
    axes: Axes, x: Sequence[float], y: Sequence[float], rows: Sequence[Record], colour: Any
) -> dict[str, Line2D]:
    points = [(across, up) for across, up, row in zip(x, y, rows, strict=True) if row["status"] != "ok"]
    if not points:
        return {}
    look: dict[str, Any] = {"ls": "", "marker": FLAGS["unconverged"], "markerfacecolor": "w"}
    axes.plot(*np.transpose(points), color=colour, **look)
    return {"unconverged": Line2D([], [], color=GREY, label="unconverged", **look)}


def _along_sweep(curves: Mapping[str, Curve], axes: Axes) -> None:
    first = next(iter(curves.values()))
    every, places = first.x.lay_out(axes, [value for curve in curves.values() for value in curve.swept])
    lines, sizes, poles = [], [], False
    marks: dict[str, Line2D] = {}
    for label, colour in zip(curves, colours(len(curves)), strict=True):
        abscissa, ordinate, swept, rows = curves[label]
        own = sorted({places[str(value)] for value in swept})
        indices = np.searchsorted(own, [places[str(row[abscissa.key])] for row in rows])
        positions, y, name = every[own], np.full(len(own), np.nan), ordinate.column
        values, bars, _ = ordinate.of(rows)
        y[indices] = values
        axes.errorbar(positions[indices], values, bars, fmt="none", color=colour)
        sizes += np.abs(y[indices]).tolist()
        # At a pole a length changes sign against the way that it was going, and no line joins the two sides.
        steps = np.diff(y, prepend=np.nan)
        gaps = np.flatnonzero((y[1:] * y[:-1] < 0) & (steps[1:] * steps[:-1] < 0) & (name == "length")) + 1
        poles |= bool(gaps.size)
        x, y = (np.insert(each, gaps, np.nan) for each in (positions, y))
        lines += axes.plot(x, y, color=colour, marker="." * (len(rows) <= 3 * MOST_MARKED), label=label)
        marks |= _flagged(axes, positions[indices].tolist(), values.tolist(), rows, colour)
    if poles and max(sizes) > (limit := POLE * float(np.median(sizes))):
        axes.set_ylim(-limit, limit)
    legend(axes, lines, list(marks.values()))
    axes.set_ylabel(first.y.label)
