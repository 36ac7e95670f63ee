"""Plots of the densities of single particles, and of the form factor.

Each level has a colour, and each kind of particle a line style.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from obe_cli.problem import Array
from obe_cli.report.densities import Density
from obe_cli.report.display import displayed, scale_of
from obe_cli.report.plots.canvas import GREY, Panel, colours, deck_labels, legend, level_label, with_unit
from obe_cli.report.plots.density import SHOWN, Radius, draw_densities, inverse_unit, stretched
from obe_cli.report.results import Results
from obe_cli.solver.level import Level

POINTS = 300
REACH = 12.0  # of the form factor: k times the smallest of the levels' mean distances
PROBES = np.geomspace(1e-6, 1e6, 241)  # against a density's scale


def panels(results: Results, levels: Mapping[int, Level], name: str) -> list[Panel]:
    """For each deck, the panel "density", "momentum" or "form-factor". `levels` are by row.

    The results are in the deck's units. Lengths are drawn in those of its [output], and momenta in its own.

    Raises ValueError, with the reason, if the wave functions have no such thing.
    """
    decks, titles, shown = results.by_deck(), deck_labels(results), displayed(results).by_deck()
    found: list[Panel] = []
    for deck, own in decks.items():
        ours = {k: each for k, each in levels.items() if results.records[k].get("deck", "") == deck}
        if not ours:
            continue
        length, factor = shown[deck].unit("length"), scale_of(own, {}).length
        if name == "form-factor":
            bound = [each for each in ours.values() if each.status != "unbound"] or ours.values()
            k = np.linspace(0, REACH / min(map(_size, bound)), POINTS)
            curves = {row: each.wavefunction.form_factor(k) for row, each in ours.items()}
            found.append(
                partial(_form_factors, results, k / factor, curves, inverse_unit(length), titles[deck])
            )
            continue
        bodies = len((own.deck or {})["system"]["masses"])
        densities = {row: _densities(each, bodies, name == "momentum") for row, each in ours.items()}
        if name != "momentum":
            densities = {n: {key: stretched(P, factor) for key, P in d.items()} for n, d in densities.items()}
        radius = Radius("p", _momentum_unit(own)) if name == "momentum" else Radius("r", length)
        found.append(partial(draw_densities, results, densities, radius, titles[deck]))
    return found


def _size(level: Level) -> float:
    return max(level.distances.values())


def _densities(level: Level, bodies: int, momentum: bool) -> dict[str, Density]:
    """Each particle's density, by names such as "r1". A particle that is the centre of mass has none."""
    psi, found = level.wavefunction, {}
    psi.momentum_density([])  # which raises the error of a method that has no densities
    for particle in range(1, bodies + 1):
        with suppress(ValueError):
            density = partial(psi.momentum_density if momentum else psi.density, particle=particle)
            found[f"r{particle}"] = _sampled(density, 1 / _size(level) if momentum else _size(level))
    return found


def _sampled(density: Callable[[Array], Array], scale: float) -> Density:
    """The density on a grid that leaves out only a tenth as much of it as the axis of a plot does."""
    x = scale * PROBES
    within = np.cumsum(np.nan_to_num(density(x)) * x)
    x = x[np.searchsorted(within, (9 + SHOWN) / 10 * within[-1])] * np.linspace(0, 1.1, POINTS) ** 2
    return Density(x, density(x))


def _momentum_unit(results: Results) -> str:
    mass, energy = results.unit("mass"), results.unit("energy")
    return mass and (f"{energy}/c" if mass == energy else f"√({mass} {energy})")


def _form_factors(
    results: Results, k: Array, curves: Mapping[int, Array], unit: str, title: str, axes: Axes
) -> None:
    handles = []
    axes.axhline(0, color=GREY, linewidth=0.6)
    for (row, values), colour in zip(curves.items(), colours(len(curves)), strict=True):
        axes.plot(k, values, color=colour)
        handles.append(Line2D([], [], color=colour, label=level_label(results.records[row], status=True)))
    legend(axes, handles)
    axes.set(xlim=(0, k[-1]), xlabel=with_unit("$k$", unit), ylabel="$F(k)$", title=title)
