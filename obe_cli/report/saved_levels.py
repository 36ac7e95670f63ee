"""The levels in an HDF5 file, as the solver gave them."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from obe_cli import deck
from obe_cli.cache import Store
from obe_cli.columns import COLUMNS, DETAILS, columns_of, tuned_cells
from obe_cli.errors import DeckError
from obe_cli.methods.states import BasisColumns, SavedState
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.problem import Problem, Sector
from obe_cli.report import formats, hdf5
from obe_cli.report.densities import Density
from obe_cli.report.results import OPTIONAL_DETAILS, Results
from obe_cli.report.rows import Row, method_of
from obe_cli.solver.averages import Observable
from obe_cli.solver.level import AVERAGES, Level, make_level
from obe_cli.solver.restoring import restore
from obe_cli.solver.wavefunction import NoWaveFunction, WaveFunction

SAME_DENSITY = 1e-5  # of a density's peak; a level that had to be solved again agrees to about 1e-8
CHECKED_RADII = 32


def read_levels(path: Path, store: Store) -> tuple[list[Level], list[str]]:
    """The levels with their wave functions, and why any deck gave none."""
    levels, failures = read_by_row(path, store)
    return list(levels.values()), failures


def read_by_row(path: Path, store: Store) -> tuple[dict[int, Level], list[str]]:
    """The same, with the levels by their row in the file, from 0."""
    try:
        results = formats.read(path)
        is_hdf5 = formats.format_of(path) is formats.FORMATS["hdf5"]
        expansions = hdf5.read_expansions(path) if is_hdf5 else {}
    except OSError as error:
        raise DeckError(f"{path}: cannot be read: {error.strerror}") from error
    kinds = {row.kind for row in results.records} - {"failure"}
    if not expansions and not (is_hdf5 and kinds == {"pole"}):
        raise DeckError(f"{path}: it has no wave functions; `obe solve DECK -o result.h5` keeps them")
    try:
        levels = dict(_levels(results, expansions, hdf5.read_densities(path), store))
    except DeckError as error:
        raise error.within(str(path)) from None
    except (ValueError, KeyError, IndexError) as error:
        raise DeckError(f"{path}: its wave functions cannot be restored ({error}); solve it again") from error
    solved = {row.get("deck") for row in results.records if row.kind != "failure"}
    failed = (row for row in results.records if row.kind == "failure")
    lacks = ((row, "lacks some levels" if row.get("deck") in solved else "has no levels") for row in failed)
    return levels, [f"{path}: {row.get('deck', 'it')} {lack}: {row['reason']}" for row, lack in lacks]


def _levels(
    results: Results,
    expansions: Mapping[int, hdf5.Expansion],
    densities: Mapping[int, Mapping[str, Density]],
    store: Store,
) -> Iterator[tuple[int, Level]]:
    # By deck: its problem, the block of its last row, and that row's level, which is inf for a failure.
    places: dict[str, tuple[Problem, int, float]] = {}
    for index, row in enumerate(results.records):
        name = "" if results.deck else row["deck"]
        if name not in places:
            places[name] = deck.from_mapping(results.deck or results.decks[name]).problem, -1, math.inf
        problem, block, last = places[name]
        # A `failed` row ends the block that was under way, or else stands for the whole of the next.
        if block < 0 or last >= problem.sectors[block].levels:
            block = (block + 1) % len(problem.sectors)  # a deck may have been named twice
        places[name] = problem, block, row.get("level") or math.inf
        if index not in expansions and row.kind != "pole":
            continue
        sector = problem.sectors[block]
        method = method_of(row)
        if row.kind == "pole":
            yield index, _level(results, row, problem, sector, method, NoWaveFunction())
            continue
        saved = SavedState(
            row["level"] - 1,
            row["r12"],
            BasisColumns(*(row[column] for column in BasisColumns._fields)),
            *expansions[index],
        )
        wavefunction = restore(problem, sector, method, saved, store)
        _check(wavefunction, densities[index]["r12"], index)
        yield index, _level(results, row, problem, sector, method, wavefunction)


def _check(wavefunction: WaveFunction, saved: Density, index: int) -> None:
    """Raise ValueError unless the restored wave function gives the pair density that was saved with it."""
    allowed = SAME_DENSITY * saved.P.max()
    likely = np.flatnonzero(allowed < saved.P)
    some = likely[:: 1 + len(likely) // CHECKED_RADII]
    if not np.abs(wavefunction.pair_density(saved.r[some]) - saved.P[some]).max() < allowed:
        raise ValueError(f"the coefficients of row {index} do not give the density that was saved with them")


def _level(
    results: Results, row: Row, problem: Problem, sector: Sector, method: str, wavefunction: WaveFunction
) -> Level:
    def number(value: float | None) -> float:
        """A file has a null where a level has nan."""
        return math.nan if value is None else value

    # Several decks share their columns in a file, so a null may be in a column that this deck lacks.
    in_deck = columns_of(problem)
    cells = {
        name: number(row[name]) if name in ("energy", "width") or part == "distance" else row[name]
        for name in results.own_columns
        if (part := COLUMNS[name].part) != "fit" and name != "corrected"
        if name in in_deck or row[name] is not None
    }
    H = Hamiltonian.of(problem, sector)
    observed = [each for name, f in problem.observables.items() for each in Observable(H, name, f).names]
    observed += problem.one_body
    details = row[DETAILS]
    return make_level(
        "pole" if row.kind == "pole" else "level",
        sector,
        cells | {"method": method},
        names_method="method" in in_deck,
        tolerance=problem.basis.tolerance,
        tuned={name: number(row[name]) for name in tuned_cells(problem)},
        observables={name: number(row[name]) for name in observed},
        averages={name: number(details[name]) for name in AVERAGES},
        weights=details["weights"],
        drift=number(details["drift"]),
        drifts=details.get("drifts", {}),
        warnings=tuple(details["warnings"]),
        wavefunction=wavefunction,
        **{attribute: details.get(name) for name, attribute in OPTIONAL_DETAILS.items()},
    )
