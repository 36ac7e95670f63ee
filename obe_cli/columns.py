"""Every column of obe's results, declared once.

A result is a list of rows called `levels`, whose columns are `COLUMNS`, and may hold further lists of rows,
which `LISTS` declares. The order of the columns in files, their headings, units and digits in tables, and
the names that a deck's observables must avoid all follow from these declarations.
docs/results.md says what each column means, and docs/contributing.md how to add one.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial
from itertools import combinations, takewhile
from typing import TYPE_CHECKING, Literal, NamedTuple, get_args

from obe_cli.frozen import Frozen

if TYPE_CHECKING:  # importing it loads NumPy, which must wait until the number of threads is set
    from obe_cli.problem import Pair, Problem

# The parts of a printed table, from left to right. A deck's observables stand just before the basis.
Part = Literal[
    "name",  # the user's own words for the row
    "sector",  # quantum numbers
    "index",  # what tells apart the rows of one sector
    "energy",
    "correction",  # by a perturbation
    "fit",
    "verdict",  # the status, and the threshold that it was judged against
    "distance",
    "property",  # any other computed quantity
    "basis",
]
PARTS: tuple[Part, ...] = get_args(Part)

# How a printed table rounds a column. report/cells.py applies these rules; files of data are never rounded.
Digits = Literal[
    "text",  # no number, even if it looks like one
    "exact",  # a count or a quantum number
    "given",  # a number from the deck: six digits, or as many more as tell the rows apart
    "tuned",  # a parameter that was solved for: ten digits
    "bar",  # by the error bar in the column NAME_error, which a `RowList` adds after it
    # The rest are for `levels` alone.
    "energy",  # to the last place that the level's error bar, or else its drift, allows
    "error",  # that error bar, rounded up
    "width",  # like the energy, but as an upper limit if it is smaller than its bar
    "threshold",  # enough to show how far the nearest level lies from it
    "binding",  # no digit that either the energy or the threshold lacks
    "average",  # by its own bar in details.errors, or else by its drift in details.drifts
    "shift",  # like an average, but "0" if it is only the noise of a zero
    "corrected",  # no digit that either the energy or the shift lacks
    "oscillator length",  # four digits
]

DETAILS = "details"  # the one key of a row under which goes all that is not a column
REASON = "reason"  # the last column: why a deck or a point of a sweep failed
DECK = "deck"  # the first column where several decks were solved: the name of the row's own
BAR_SUFFIX = "_error"
# With a parameter's name: a last column of levels and scattering, for what [tune] made of it.
TUNED = "tuned_"


class Unit(NamedTuple):
    """The deck's unit of energy to the power `energy`, times its unit of length to the power `length`."""

    energy: int = 0
    length: int = 0
    fixed: str = ""  # instead, the name of a unit that is the same in every deck, such as "deg"
    per_L: int = 0  # further powers of the length for each unit of a row's L


NO_UNIT, ENERGY, LENGTH = Unit(), Unit(energy=1), Unit(length=1)


class Column(Frozen):
    """One column of a list of rows.

    `symbol` is its heading in TeX, which LaTeX and Matplotlib both read; by default that is its name.

    `in_deck` says whether the levels of a deck have the column; without it, those of all decks do. In a deck
    that lacks the column an observable may take its name, unless the name is `reserved`.
    """

    name: str
    part: Part
    digits: Digits
    unit: Unit = NO_UNIT
    symbol: str = ""
    in_deck: Callable[[Problem], bool] | None = None
    reserved: bool = False

    @property
    def optional(self) -> bool:
        """Whether its name may also be that of an observable."""
        return self.in_deck is not None and not self.reserved


class RowList(Frozen):
    """A list of rows beside `levels`, in the results of the decks for which `in_deck` holds.

    `name` is its key in files, and `title` heads its table. `declared` are its columns, in order. A row may
    leave any of them out, and may have `details`. If it has a `status`, that counts as a level's does.
    """

    name: str
    title: str
    declared: Sequence[Column]
    in_deck: Callable[[Problem], bool]

    @cached_property
    def columns(self) -> list[str]:
        """The names of the declared columns, each followed by that of its error bar if it has one."""
        names = []
        for column in self.declared:
            names += [column.name, column.name + BAR_SUFFIX] if column.digits == "bar" else [column.name]
        return names


def _sectors_have(attribute: str) -> Callable[[Problem], bool]:
    return lambda problem: any(getattr(sector, attribute) is not None for sector in problem.sectors)


def _has_names(problem: Problem) -> bool:
    return any(sector.names for sector in problem.sectors)


def _has_odd_reflection(problem: Problem) -> bool:
    return any(sector.mirror_odd for sector in problem.sectors)


def _has_perturbation(problem: Problem) -> bool:
    return problem.perturbation is not None


def _has_bars(problem: Problem) -> bool:
    return problem.basis.tolerance is not None or problem.basis.method == "mesh"


def _names_method(problem: Problem) -> bool:
    """Only a deck that begins with the oscillator basis alone leaves its method unsaid."""
    return problem.basis.method != "oscillator"


def _only_in_a_fit(problem: Problem) -> bool:
    """No deck has such a column by itself: `obe fit` adds it."""
    return False


def _asks_for(name: str, problem: Problem) -> bool:
    return problem.electromagnetic is not None and name in problem.electromagnetic.properties


def _has_transitions(problem: Problem) -> bool:
    return problem.electromagnetic is not None and bool(problem.electromagnetic.transitions)


def _names_pair(pair: Pair, problem: Problem) -> bool:
    return pair[1] < problem.bodies and pair in problem.named_pairs


def _distance(i: int, j: int) -> Column:
    """⟨r⟩ of the particles i and j, counted from 1."""
    in_deck = partial(_names_pair, (i - 1, j - 1))
    symbol = rf"$\langle r_{{{i}{j}}} \rangle$"
    return Column(f"r{i}{j}", "distance", "average", LENGTH, symbol, in_deck, reserved=j <= 3)


# What `electromagnetic.properties` may ask for, each with its unit and its symbol.
PROPERTIES = {
    "magnetic_moment": (NO_UNIT, r"$\mu$"),
    "quadrupole_moment": (Unit(length=2), "$Q$"),
    "polarisability": (Unit(energy=-1, length=2), r"$\alpha$"),
}

# The columns of `levels`, in the order of files, where the observables follow them. Every optional column
# must come before `status`: that is how `own_columns` tells it from an observable of the same name.
COLUMNS = {
    column.name: column
    for column in (
        Column("name", "name", "text", in_deck=_has_names),
        Column("L", "sector", "exact", symbol="$L$"),
        Column("parity", "sector", "text"),
        Column("reflection", "sector", "text", in_deck=_has_odd_reflection),
        Column("S", "sector", "exact", symbol="$S$", in_deck=_sectors_have("S"), reserved=True),
        Column("I", "sector", "exact", symbol="$I$", in_deck=_sectors_have("I"), reserved=True),
        Column("Iz", "sector", "exact", symbol="$I_z$", in_deck=_sectors_have("Iz")),
        Column("J", "sector", "exact", symbol="$J$", in_deck=_sectors_have("J")),
        Column("level", "index", "exact", symbol="$n$"),
        Column("energy", "energy", "energy", ENERGY, "$E$"),
        Column("width", "energy", "width", ENERGY, r"$\Gamma$", _sectors_have("near")),
        Column("shift", "correction", "shift", ENERGY, in_deck=_has_perturbation),
        Column("corrected", "correction", "corrected", ENERGY, in_deck=_has_perturbation),
        *(_distance(i, j) for i, j in combinations(range(1, 7), 2)),
        *(Column(n, "property", "average", *PROPERTIES[n], partial(_asks_for, n)) for n in PROPERTIES),
        Column("method", "basis", "text", in_deck=_names_method),
        Column("a", "basis", "oscillator length", LENGTH, "$a$"),
        Column("b", "basis", "oscillator length", LENGTH, "$b$"),
        Column("qmax", "basis", "exact", symbol=r"$Q_\mathrm{max}$"),
        Column("size", "basis", "exact", symbol="states"),
        Column("measured", "fit", "energy", ENERGY, in_deck=_only_in_a_fit),
        Column("residual", "fit", "energy", ENERGY, in_deck=_only_in_a_fit),
        Column("status", "verdict", "text"),
        Column("threshold", "verdict", "threshold", ENERGY, r"$E_\mathrm{thr}$"),
        Column("estimate", "energy", "energy", ENERGY, r"$E_\infty$", _has_bars, reserved=True),
        Column("error", "energy", "error", ENERGY, in_deck=_has_bars, reserved=True),
    )
}

# Columns that no file has. A table shows one if `output.columns` asks, and no observable has its name.
DERIVED = {
    column.name: column
    for column in (
        Column("binding", "verdict", "binding", ENERGY, r"$E_\mathrm{b}$"),
        Column("rms_radius", "distance", "average", LENGTH, r"$r_\mathrm{rms}$"),
    )
}
# The headings of a printed table that stand for several columns. `output.columns` takes either.
SHOWN_AS = {
    "J^P": ("J", "parity"),
    "L^P": ("L", "parity"),
    "<r>": tuple(name for name, column in COLUMNS.items() if column.part == "distance"),
}

# The lists beside `levels`, by name and in the order of files. Each has a producer in report/producers.py.
LISTS: dict[str, RowList] = {}
LISTS["transitions"] = RowList(
    "transitions",
    "Transitions",
    (
        Column("upper", "index", "exact"),
        Column("lower", "index", "exact"),
        Column("multipole", "index", "text"),
        Column("energy", "energy", "bar", ENERGY, r"$\Delta E$"),
        Column("B", "property", "bar", symbol="$B$"),
        Column("f", "property", "bar", symbol="$f$"),
        Column("width", "property", "bar", ENERGY, r"$\Gamma$"),
    ),
    _has_transitions,
)

DEGREES = Unit(fixed="deg")
LISTS["scattering"] = RowList(
    "scattering",
    "Scattering",
    (
        Column("fragments", "name", "text"),
        *(COLUMNS[name] for name in ("L", "parity", "S", "I", "Iz", "J")),
        Column("energy", "index", "given", ENERGY, "$E$"),
        Column("length", "property", "bar", Unit(length=1, per_L=2), "$a$"),
        Column("range", "property", "bar", Unit(length=1, per_L=-2), r"$r_\mathrm{e}$"),
        Column("phase", "property", "bar", DEGREES, r"$\delta$"),
        Column("phase2", "property", "bar", DEGREES, r"$\delta_2$"),
        Column("mixing", "property", "bar", DEGREES, r"$\epsilon$"),
        Column("measured", "fit", "given"),  # of the length, or of the first phase
        Column("residual", "fit", "given"),
        COLUMNS["status"],
    ),
    lambda problem: bool(problem.collisions),
)


def unit_of_B(multipole: str) -> Unit:
    """B(Eλ) is in e² × length^2λ. B(M1) is in squared magnetons, which no deck changes."""
    return Unit(length=2 * int(multipole[1:])) if multipole.startswith("E") else NO_UNIT


def columns_of(problem: Problem) -> list[str]:
    """The names of the columns that this deck's levels have, besides its observables."""
    return [name for name, column in COLUMNS.items() if column.in_deck is None or column.in_deck(problem)]


def tuned_cells(problem: Problem) -> dict[str, float]:
    return {TUNED + name: value for name, value in problem.tuned.items()}


def reserved_names() -> set[str]:
    """The names that no observable may take, in any deck."""
    return {DECK, REASON, DETAILS, *(name for name, column in COLUMNS.items() if not column.optional)}


def own_columns(names: Iterable[str]) -> list[str]:
    """Of the keys of a level's row, given in its order, those that are obe's columns and not observables."""
    names = list(names)
    before_status = set(takewhile("status".__ne__, names))
    return [n for n in names if n in COLUMNS and (n in before_status or not COLUMNS[n].optional)]


def of_part(part: Part, names: Iterable[str] = COLUMNS) -> tuple[str, ...]:
    """Of these columns of `levels`, or of all, those that belong to one part of the table."""
    return tuple(name for name in names if COLUMNS[name].part == part)
