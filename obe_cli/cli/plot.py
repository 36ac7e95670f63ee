"""obe plot"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from obe_cli.cli import common
from obe_cli.cli.output import Picture
from obe_cli.cli.streams import warn
from obe_cli.errors import DeckError
from obe_cli.report import FORMATS, Results, format_of, read
from obe_cli.report.display import displayed, scale_of
from obe_cli.report.rows import name_of

if TYPE_CHECKING:
    from obe_cli.report.plots.canvas import Panel

PANELS = ("fit", "levels", "poles", "pair", "hyperradial", "phases")
# These are drawn only on request, since they restore the wave functions.
OF_PARTICLES = ("density", "momentum", "form-factor")
MOST_DECKS = 4  # each has its own panels of densities, so more are drawn only on request


@click.command("plot", short_help="Draw levels, poles, densities or sweep curves.")
@click.argument(
    "paths", metavar="RESULT...", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path)
)
@click.option(
    "-o",
    "--output",
    type=common.TARGET,
    metavar="FILE",
    help="The picture: .png, .pdf, .svg or .eps. Default: RESULT with the ending .png.",
)
@click.option(
    "--panel",
    "wanted",
    type=click.Choice(PANELS + OF_PARTICLES, case_sensitive=False),
    multiple=True,
    help="Draw only this. May be repeated.",
)
@click.option(
    "--x",
    metavar="KEY",
    help="The swept key to draw against, or a formula of one swept parameter. Default: the longest.",
)
@click.option(
    "--y",
    metavar="FORMULA",
    help="What to draw of a sweep: a column, `binding`, or a formula of these. Default: the best energy.",
)
@click.option("--overlay", is_flag=True, help="All the levels, of one sweep or of several, in one panel.")
@click.option("--title", metavar="TEXT", help='In place of the deck\'s title; "" for none.')
@click.option("--xlabel", metavar="TEXT", help="The label of every x axis. It may hold $formulas$.")
@click.option("--ylabel", metavar="TEXT", help="Likewise for the y axes.")
def command(
    paths: Sequence[Path],
    output: Path | None,
    wanted: Sequence[str],
    x: str | None,
    y: str | None,
    overlay: bool,
    title: str | None,
    xlabel: str | None,
    ylabel: str | None,
) -> None:
    """Draw RESULT: an .h5, .json, .toml or .csv file of results, or the folder of a sweep.

    Levels are drawn as a scheme with their thresholds, and a sweep as curves. An .h5 file from
    `obe solve` also gives the pair and hyperradial densities. A fit is drawn beside its measurements,
    resonances in the complex plane, and phase shifts against the energy. Transitions are arrows on the
    scheme. The panels density, momentum and form-factor are those of single particles, from an .h5 file.

    \b
    Examples:
      obe plot result.h5
      obe plot result.h5 --panel pair -o pair.pdf
      obe plot sweep.csv --y r12
      obe plot out --y "-sqrt(abs(estimate))"
      obe plot trion biexciton --overlay --y binding -o binding.pdf
    """
    picture = Picture(output or _beside(paths[0]))
    from obe_cli.report.plots.canvas import labelled

    found = {path: _collect(path) if path.is_dir() else read(path) for path in paths}
    for path, results in found.items():
        if (x or y or overlay) and not results.is_sweep:
            raise click.UsageError(f"--x, --y and --overlay are for sweeps, and {path} is not one.")
    if overlay and wanted:
        raise click.UsageError("--overlay makes one panel of curves; leave out --panel.")
    if overlay:
        panels = _overlay(found, x, y)
    else:
        panels = [panel for path, results in found.items() for panel in _panels(path, results, wanted, x, y)]
    titles = {results.title for results in found.values()}
    if title is None:
        title = titles.pop() if len(titles) == 1 else ""
    picture.draw([labelled(panel, xlabel, ylabel) for panel in panels], title)


def _panels(path: Path, results: Results, wanted: Sequence[str], x: str | None, y: str | None) -> list[Panel]:
    from obe_cli.report.plots import convergence, curves, phases

    swept = results.is_sweep
    of_phases = set(wanted) == {"phases"} and not (x or y)
    if wanted and not of_phases and (swept or results.converging):
        raise click.UsageError(f"--panel is for the results of `obe solve`, and {path} holds curves.")
    if swept and not of_phases:
        along_sweep = phases.sweep_panels if phases.is_wanted(results, y) else curves.panels
        panels = along_sweep(displayed(results), x, y)
    elif swept:
        panels = phases.panels(displayed(results))
    elif results.converging:
        panels = convergence.panels(results)
    else:
        panels = _level_panels(path, results, wanted)
    if not panels:
        phase = ", and no phase" if "scattering" in results.lists else ""
        raise DeckError(f"{path}: it has no solved level to draw{phase}")
    return panels


def _overlay(found: Mapping[Path, Results], x: str | None, y: str | None) -> list[Panel]:
    from obe_cli.report.plots import curves, phases

    kinds = {phases.is_wanted(results, y) for results in found.values()}
    if len(kinds) > 1:
        raise click.UsageError("--overlay draws levels or scattering, and these sweeps have some of each.")
    sweeps = list(zip(_sweep_labels(found), map(displayed, found.values()), strict=True))
    curves.check_alike(sweeps, x, y)
    if not (panels := (phases.overlay if kinds.pop() else curves.overlay)(sweeps, x, y)):
        raise DeckError(f"{', '.join(map(str, found))}: there is no solved row to draw")
    return panels


def _sweep_labels(found: Mapping[Path, Results]) -> list[str]:
    """What tells the sweeps apart: the names of their levels, or else their titles, or else their paths."""
    from obe_cli.report.plots.canvas import literal

    names = [{name_of(row) for row in each.records if row.kind != "failure"} for each in found.values()]
    every = [name for own in names for name in own]
    if len(found) == 1 or (all(names) and all(every) and len(set(every)) == len(every)):
        return [""] * len(found)
    choices = [each.title for each in found.values()], [path.stem for path in found], list(map(str, found))
    return list(map(literal, next(each for each in choices if all(each) and len(set(each)) == len(each))))


def _beside(path: Path) -> Path:
    if path.is_dir():
        folder = path.resolve() if path.name in ("", "..") else path
        return folder.parent / f"{folder.name}.png"
    return path.with_suffix(".png")


def _collect(folder: Path) -> Results:
    from obe_cli.batch.collect import collect
    from obe_cli.batch.journal import State

    collection = collect(folder, warn)
    if missing := collection.points[State.MISSING]:
        warn(f"{folder}: {len(missing)} points are missing from the picture; `obe collect` says which")
    return collection.results


def _particle_panels(path: Path, results: Results, wanted: Sequence[str]) -> dict[str, list[Panel]]:
    if not wanted:
        return {}
    from obe_cli.report.plots import particles
    from obe_cli.report.saved_levels import read_by_row

    saved, _ = read_by_row(path, common.open_store(None))
    levels = {row: level for row, level in saved.items() if level.kind == "level"}
    try:
        return {name: particles.panels(results, levels, name) for name in wanted}
    except ValueError as error:
        raise DeckError(f"{path}: {error}") from None


def _level_panels(path: Path, results: Results, wanted: Sequence[str]) -> list[Panel]:
    from obe_cli.report.hdf5 import read_densities
    from obe_cli.report.plots import density, fit, phases, poles, scheme

    saved = read_densities(path) if format_of(path) is FORMATS["hdf5"] else {}
    factors = {row: scale_of(results, results.records[row]).length for row in saved}
    densities = {n: {key: density.stretched(P, factors[n]) for key, P in saved[n].items()} for n in saved}
    of_particles = _particle_panels(path, results, [name for name in wanted if name in OF_PARTICLES])
    results = displayed(results)
    panels = {
        "fit": fit.panels(results),
        "levels": scheme.panels(results),
        "poles": poles.panels(results),
        "pair": density.pair_panels(results, densities),
        "hyperradial": density.hyperradial_panels(results, densities),
        "phases": phases.panels(results),
    }
    panels |= of_particles
    why = "two bodies have none" if densities else "`obe solve DECK -o result.h5` keeps those of bound levels"
    lacking = {
        "fit": "measured levels; `obe fit DECK -o result.json` keeps them",
        "levels": "levels but poles; use --panel poles",
        "poles": "poles; `near` in a [[states]] block asks for them",
        "phases": "phases; `energies` above 0 in a [[scattering]] block ask for them",
    }
    for name in wanted:
        if not panels[name]:
            raise DeckError(f"{path}: it has no {lacking.get(name, f'{name} densities; {why}')}")
    usual = PANELS if len(results.decks) <= MOST_DECKS else ["levels", "poles", "phases"]
    usual = ["fit", "phases"] if panels["fit"] else usual
    return [panel for name in dict.fromkeys(wanted or usual) for panel in panels[name]]
