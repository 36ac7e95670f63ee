"""One solved level, and its row in a table."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, NamedTuple

from obe_cli.columns import COLUMNS
from obe_cli.methods.interface import Eigenstate
from obe_cli.methods.poles import Pole
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.problem import Sector
from obe_cli.solver.wavefunction import WaveFunction

Status = Literal["ok", "unbound", "unconverged"]
Cell = int | float | str | None

AVERAGES = ("T", "V", "W", "rms_radius")  # the keys of `Level.averages`


class Origin(NamedTuple):
    """What a level was made from. It holds on to the basis."""

    H: Hamiltonian  # with its walls capped
    found: Eigenstate | Pole


@dataclass(frozen=True, kw_only=True)
class Level:
    """A level of a sector, or a pole; docs/results.md gives the meaning of each field.

    `make_level` builds one.
    """

    kind: Literal["level", "pole"] = field(repr=False)  # a pole is from a block with `near`
    L: int | None  # None on a line
    parity: str
    S: float | None
    I: float | None
    Iz: float | None = None
    J: float | None = None  # L and S are then those of the largest of the `components`
    components: Sequence[Mapping[str, float]] | None = None  # each with "L", "S" and "weight"
    anc: Sequence[float] | None = None  # of each wave, for a bound level on the mesh
    level: int
    energy: float
    width: float | None = None  # in a deck with `near`; nan, like the energy, if no pole was found
    scaling: Mapping[str, object] | None = None  # of a pole: "near", "angle", "thresholds" and "continuum"
    forbidden: Mapping[str, float] | None = None  # what is left of each forbidden state, by its block's key
    shift: float | None = None  # by the perturbation, if the deck has one
    distances: Mapping[str, float]  # "r12", and those of the other pairs that have columns
    properties: Mapping[str, Cell] = field(repr=False)  # the columns that have no field of their own, by name
    method: str  # "oscillator", "gaussians" or "mesh"
    names_method: bool = field(repr=False)  # whether that is a column
    a: float | None
    b: float | None
    qmax: int | None
    size: int
    status: Status
    threshold: float | None
    breakup: Mapping[str, object] | None = None  # the threshold's "fragments", and the "binding" below them
    tolerance: float | None  # as asked for
    estimate: float | None
    error: float | None
    errors: Mapping[str, float | None] | None  # with a tolerance: a bar for each distance and observable
    drifts: Mapping[str, float]  # of each distance and observable, as `drift` is of the energy
    by_method: Mapping[str, Mapping[str, Cell]] | None = None  # what each found, where both were asked
    observables: Mapping[str, float]  # by column name
    averages: Mapping[str, float]  # by the names in `AVERAGES`; like the distances, nan for a pole
    weights: Mapping[str, list[dict[str, float | None]]]  # "12" -> [{"l", "s", "t", "weight"}, ...]
    drift: float  # how far the top shells moved the energy: a guide to its digits, not a bound
    warnings: tuple[str, ...]
    wavefunction: WaveFunction = field(repr=False, compare=False)
    # Why a row is not ok: the forces as given allow no better, or its method gave up early.
    limited_by_input: bool = field(default=False, repr=False, compare=False)
    abandoned: bool = field(default=False, repr=False, compare=False)
    # The parameters of [tune], by column.
    tuned: Mapping[str, float] = field(default_factory=dict, repr=False)
    origin: Origin | None = field(default=None, repr=False, compare=False)  # only if asked for
    # In a deck with [electromagnetic], the states that its moments and transitions are taken in.
    bound: Any = field(default=None, repr=False, compare=False)

    @property
    def name(self) -> str | None:
        """As its block of the deck gives it."""
        name = self.properties.get("name")
        return None if name is None else str(name)

    @property
    def corrected(self) -> float | None:
        """The best energy plus the shift."""
        best = self.energy if self.estimate is None else self.estimate
        return None if self.shift is None else best + self.shift

    def row(self) -> dict[str, Cell]:
        """The level's columns, as in CSV."""
        cells = {name: getattr(self, name) for name in (*_FIELDS, "corrected") if name in COLUMNS}
        # A column that only some decks have is left out where it is null, with three exceptions.
        present = {name: cell is not None or COLUMNS[name].in_deck is None for name, cell in cells.items()}
        present["method"] = self.names_method
        present["estimate"] = present["error"] = self.tolerance is not None or self.errors is not None
        cells = {name: cell for name, cell in cells.items() if present[name]}
        cells |= {**self.distances, **self.properties}
        return {name: cells[name] for name in COLUMNS if name in cells} | {**self.observables, **self.tuned}


_FIELDS = tuple(each.name for each in fields(Level))


def make_level(
    kind: Literal["level", "pole"], sector: Sector, cells: Mapping[str, Cell], **rest: Any
) -> Level:
    """The level of `sector` whose columns have these `cells`; `rest` are its fields that are not columns.

    Each cell goes to the field of its name, or else to `distances` or `properties`. Quantum numbers that are
    not given are the sector's, other columns are null, and averages and their like are unknown.
    """
    given: dict[str, Any] = dict.fromkeys(name for name in _FIELDS if name in COLUMNS)
    given |= {"L": sector.L, "parity": sector.parity_sign}
    given |= {name: getattr(sector, name) for name in ("S", "I", "Iz", "J")}
    distances: dict[str, Any] = {}
    properties: dict[str, Cell] = {}
    for name, cell in cells.items():
        if name in _FIELDS:
            given[name] = cell
        elif COLUMNS[name].part == "distance":
            distances[name] = cell
        else:
            properties[name] = cell
    if sector.column_L != sector.L:
        given["L"] = sector.column_L
    if sector.S is None:
        given["S"] = None
    given |= {"averages": dict.fromkeys(AVERAGES, math.nan), "weights": {}, "drifts": {}} | rest
    return Level(kind=kind, distances=distances, properties=properties, **given)


def with_warnings(level: Level, *warnings: str) -> Level:
    return replace(level, warnings=(*level.warnings, *warnings))
