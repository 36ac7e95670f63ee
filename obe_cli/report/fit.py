"""A fit as results, as a table of parameters, and as a file to include."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from obe_cli.columns import DECK, DETAILS, LISTS
from obe_cli.report import digits
from obe_cli.report.producers import list_record
from obe_cli.report.results import FIT_FORMAT, Results, record
from obe_cli.report.rows import Row, with_methods
from obe_cli.report.sheet import Sheet, SheetColumn
from obe_cli.report.text import printable
from obe_cli.version import __version__

if TYPE_CHECKING:
    from obe_cli.fitting.outcome import Comparison, Fit


def results_of(fit: Fit) -> Results:
    summary = {
        "format": FIT_FORMAT,
        "parameters": {name: each._asdict() for name, each in fit.parameters.items()},
        "correlations": fit.correlations,
        "chi2": fit.chi2,
        "dof": fit.dof,
        "converged": fit.converged,
        "warnings": list(fit.warnings),
    }
    # Saved wave functions are matched with a deck's levels by their order, so it is all of them or none.
    whole = len(fit.rows) == sum(sector.levels for deck in fit.decks for sector in deck.problem.sectors)
    wavefunctions = {index: level.wavefunction for index, level in enumerate(fit.levels) if whole}
    scattering = [
        ({DECK: printable(row[DECK])} if len(fit.decks) > 1 else {})
        | list_record(LISTS["scattering"], {name: cell for name, cell in row.items() if name != DECK})
        for row in fit.scattering
    ]
    lists = {"scattering": scattering} if scattering else {}
    if len(fit.decks) == 1:
        return Results(fit.decks[0].resolved, list(map(_record, fit.rows)), {}, wavefunctions, summary, lists)
    records = with_methods([{"deck": printable(row.deck)} | _record(row) for row in fit.rows])
    decks = {printable(deck.name): deck.resolved for deck in fit.decks}
    return Results(None, records, decks, wavefunctions, summary, lists)


def _record(compared: Comparison) -> Row:
    row = record(compared.level)
    row[DETAILS]["uncertainty"] = compared.uncertainty
    return row.with_columns({"measured": compared.measured, "residual": compared.residual})


def parameter_sheet(fit: Mapping[str, Any]) -> Sheet:
    """Each parameter with its error, and its correlations with those above it."""
    parameters, names = fit["parameters"], list(fit["parameters"])
    values, errors = zip(
        *(_rounded(each["value"], each.get("error")) for each in parameters.values()), strict=True
    )
    columns = [
        SheetColumn("parameter", names, numeric=False, key=True),
        SheetColumn("value", values),
        SheetColumn("error", errors),
    ]
    for index, name in enumerate(names[:-1]):
        below = (fit["correlations"][name].get(other) for other in names[index + 1 :])
        cells = [""] * (index + 1) + ["" if each is None else f"{each:.3f}" for each in below]
        columns.append(SheetColumn(f"corr({name})", cells))
    notes = [f"{_quality(fit['chi2'], fit['dof'], fit['converged'])}."]
    for name, each in parameters.items():
        notes += [f"{name} is not determined."] * (each.get("error") is None)
        notes += [f"{name} is at its {each.get('limit')}."] * bool(each.get("limit"))
    return Sheet("Fitted parameters", columns, notes)


def _rounded(value: float, error: float | None) -> tuple[str, str]:
    """A parameter and its error as text: to two digits of the error, but not so few as to hide the value."""
    if not error:
        return f"{value:.{digits.UNKNOWN}g}", ""
    place = digits.place_within(value, error)
    finer = max(digits.significant(value, digits.FEWEST), place - digits.UNKNOWN)
    return digits.rounded(value, min(place, finer)), digits.rounded(error, digits.significant(error, 2))


def _quality(chi2: float, dof: int, converged: bool) -> str:
    freedom = f"{dof} degree{'s' * (dof != 1)} of freedom"
    return f"chi2 = {chi2:.5g} for {freedom}" + "; the fit did not converge" * (not converged)


def parameter_file(fit: Fit) -> str:
    """The fitted parameters as TOML for `include`, at full precision, with the units if the decks agree."""
    import tomli_w

    from obe_cli.deck.include import FITTED

    sources = printable(", ".join(deck.name for deck in fit.decks))
    lines = [f"{FITTED} {__version__} to {sources}", f"# {_quality(fit.chi2, fit.dof, fit.converged)}", ""]
    units = [deck.resolved.get("units") for deck in fit.decks]
    if units[0] and all(each == units[0] for each in units):
        lines.append(tomli_w.dumps({"units": units[0]}))
    lines.append("[parameters]")
    for name, (value, error, limit) in fit.parameters.items():
        remark = "not determined" if error is None else f"+- {error:.2g}"
        remark += f", at its {limit}" if limit else ""
        lines.append(f"{tomli_w.dumps({name: value}).strip()}  # {remark}")
    tuned = {name: value for deck in fit.decks for name, value in deck.problem.tuned.items()}
    lines += [f"{tomli_w.dumps({name: value}).strip()}  # tuned" for name, value in tuned.items()]
    return "\n".join([*lines, ""])
