"""A frozen description of the physics. It knows neither TOML nor any basis."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import field, replace
from pathlib import Path
from typing import Literal, NamedTuple, Protocol

import numpy as np

from obe_cli.arrays import NDArray
from obe_cli.frozen import Frozen

Array = NDArray[np.float64]
Pair = tuple[int, int]  # particles counted from 0, the lower first
Triple = tuple[int, int, int]
Colour = Literal["3", "3bar", "8", "1"]
MethodName = Literal["oscillator", "gaussians", "mesh", "both"]
Symmetry = Literal["symmetric", "antisymmetric", "mixed", "none"]

NON_CENTRAL = frozenset({"S12", "LS", "LA", "j"})
PAIR_VARIABLES = frozenset({"r", "mi", "mj", "qi", "qj", "l", "ss", "tt", "cc"}) | NON_CENTRAL
PAIR_OBSERVABLE_VARIABLES = PAIR_VARIABLES | {"delta"}  # δ³(r), which has an average but binds no level
TRIANGLE_VARIABLES = frozenset({"r12", "r13", "r23", "ystring"})
TRIPLE_VARIABLES = TRIANGLE_VARIABLES | {"rho", "m1", "m2", "m3"}
CHARGE_VARIABLES = frozenset({"tz"})
KINETIC_VARIABLES = frozenset({"p", "m"})
ONE_BODY_VARIABLES = frozenset({"r", "p", "m", "q", "tz"})


class Function(Protocol):
    """A formula of a deck with its parameters filled in, or a Python callable."""

    @property
    def key(self) -> str:
        """Where the user wrote it, such as "potential.V"."""

    @property
    def text(self) -> str:
        """How to show it."""

    @property
    def variables(self) -> frozenset[str]:
        """The variables that it depends on, directly or through parameters."""

    def __call__(self, **values: Array | float) -> Array:
        """Its value, which broadcasts against `values`. Variables that it does not use are ignored.

        Where it is not real or overflows the value is nan or inf; nothing is raised or printed.
        """

    def landmarks(self, **values: Array | float) -> list[Array]:
        """The parts whose change of sign may mark a step, a kink or a narrow peak.

        These are its sums and differences, and the two sides of each comparison, min and max
        subtracted. A Python callable has none.
        """

    def exponents(self, **values: Array | float) -> list[Array]:
        """The argument of each exponential in it."""

    def linear_in(self, variable: str) -> tuple["Function", "Function"]:
        """A and B such that it is A + B × variable. The deck reader has made sure that there are such."""

    def is_linear(self, variable: str) -> bool:
        """Whether it can be seen from its form that `linear_in` applies."""

    def given(self, values: Mapping[str, float]) -> "Function":
        """The same function with some of its variables set to numbers."""

    def alternatives(self) -> Mapping[str, "Function"]:
        """The same function with one table continued differently past one end.

        The key says which, in words that complete "the energy depends on ...". A result that
        changes under one of these rests on data that the user did not give.
        """

    def share(self, doubt: str) -> "Function":
        """A part of it that this alternative changes as much as the whole; it may be the whole."""

    def differing(self, other: "Function") -> tuple["Function", "Function"] | None:
        """Parts of the two that have the same difference as they do, or None if they are plainly the same."""


Kinematics = Literal["nonrelativistic", "semirelativistic"] | Function


class Particle(Frozen):
    """`mass` is as typed; `rest_energy` is mc² in the energy unit (the same number without units)."""

    mass: float
    rest_energy: float
    charge: float = 0.0
    spin: float = 0.0
    isospin: float = 0.0
    charges: tuple[float, ...] = ()  # by rising tz, if they differ; `charge` is then their mean
    colour: Colour = "1"
    g: tuple[float, ...] = ()  # of its spin, by rising tz, unless that is twice its charge

    @property
    def multiplicity(self) -> int:
        """Its number of states of spin, isospin and colour."""
        return round((2 * self.spin + 1) * (2 * self.isospin + 1)) * int(self.colour[0])

    def difference(self, other: "Particle", i: int, j: int) -> str | None:
        """In words, where this is particle i and the other j."""
        for name in ("mass", "charge", "charges", "spin", "isospin", "colour", "g"):
            if (x := getattr(self, name)) != (y := getattr(other, name)):
                return f"particles {i + 1} and {j + 1} differ in {name} ({x!r} and {y!r})"
        return None

    def in_state(self, projection: int) -> "Particle":
        """With the charge of one isospin projection, counted from the lowest."""
        return replace(self, charge=self.charges[projection], charges=()) if self.charges else self

    def exchange_sign(self, L: int, S: float, I: float) -> int:
        """What a state of two such particles takes on when they are exchanged."""
        return -1 if round(L + 2 * self.spin - S + 2 * self.isospin - I) % 2 else 1


class Group(NamedTuple):
    """Identical particles in rising order, and what the wave function does when they are exchanged."""

    members: tuple[int, ...]
    symmetry: Symmetry

    @property
    def sign(self) -> int | None:
        return {"symmetric": 1, "antisymmetric": -1}.get(self.symmetry)


class Sector(Frozen):
    """Quantum numbers, and how many levels are wanted. S (or I) is None where the deck has no spin."""

    L: int = 0
    parity: int = 1
    levels: int = 1
    S: float | None = None
    I: float | None = None
    Iz: float | None = None  # where a charge depends on the projection
    dimensions: int = 3  # in two, L is |M|; in one, it is 0 or 1 for the two parities
    near: float | None = None  # the levels are then the poles nearest to this energy, rest energy included
    J: float | None = None
    components: tuple[tuple[int, float], ...] = ()  # with J, its values of L and S; the fields hold the first
    threshold: float | None = None  # as the user gave it, rest energy included
    names: tuple[str, ...] = field(default=(), compare=False, repr=False)  # of each level, or one for all

    def name_of(self, level: int) -> str | None:
        """The user's name for a level, counted from 1."""
        names = self.names if len(self.names) == 1 else self.names[level - 1 : level]
        return (names[0] or None) if names else None

    @property
    def mirror_odd(self) -> bool:
        """In a plane, L = 1+ stands for M = 0 and odd under reflection: both go as a cross product."""
        return (self.dimensions, self.L, self.parity) == (2, 1, 1)

    @property
    def shown_L(self) -> int:
        """L as a deck gives it."""
        return 0 if self.mirror_odd else self.L

    @property
    def column_L(self) -> int | None:
        """L as results give it. On a line there is none."""
        return None if self.dimensions == 1 else self.shown_L

    @property
    def parity_sign(self) -> str:
        return "+" if self.parity > 0 else "-"

    @property
    def reflection(self) -> str | None:
        """The sign under a mirror, for L = 0 in a plane."""
        return None if self.dimensions != 2 or self.shown_L else "-" if self.mirror_odd else "+"

    def __str__(self) -> str:
        mixed = len(self.components) > 1
        named = (("S", None if mixed else self.S), ("I", self.I), ("Iz", self.Iz))
        spins = "".join(f", {name} = {j:g}" for name, j in named if j is not None)
        sign = self.parity_sign
        if self.J is not None:
            return f"J = {self.J:g}{sign}{'' if mixed else f', L = {self.L}'}{spins}"
        orbital = "parity " if self.dimensions == 1 else f"L = {self.shown_L}"
        return f"{orbital}{sign}{', reflection -' * self.mirror_odd}{spins}"


class Collision(Frozen):
    """A [[scattering]] block. `sector` is that of its `members` alone, for `Hamiltonian.subsystem`."""

    key: str  # such as "scattering[1]", for faults
    fragments: tuple[tuple[int, ...], tuple[int, ...]]  # particles counted from 0, each list rising
    sector: Sector
    energies: tuple[float, ...] = (0.0,)  # in the centre of mass, above the fragments' own
    tolerance: float | None = None
    # For a fit, by energy: (length, range) at 0, and above it (phase, phase2, mixing); or the first of these.
    measured: tuple[tuple[float, ...], ...] = ()
    uncertainty: tuple[tuple[float, ...], ...] = ()

    @property
    def members(self) -> tuple[int, ...]:
        return tuple(sorted(self.fragments[0] + self.fragments[1]))

    @property
    def label(self) -> str:
        return fragments_label(self.fragments)


def fragments_label(fragments: Sequence[Sequence[int]]) -> str:
    """Fragments as text, such as "(1) + (2 3)"."""
    return " + ".join(f"({' '.join(str(i + 1) for i in each)})" for each in fragments)


class Goal(NamedTuple):
    """An entry of [tune]: the parameter `name` is adjusted until the pair's `quantity` has this `value`."""

    name: str
    quantity: str  # "inverse_length" or "energy"
    value: float
    pair: Pair
    sector: Sector  # of the pair alone

    @property
    def key(self) -> str:
        return f"tune.{self.name}"

    @property
    def label(self) -> str:
        return f"({self.pair[0] + 1} {self.pair[1] + 1})"


class BasisSettings(Frozen):
    """The [basis] table; None means not given."""

    qmax: int | None = None
    tolerance: float | None = None
    a: float | None = None
    b: float | None = None
    optimise_at: int | None = None
    tied: bool = False
    method: MethodName = "oscillator"  # as given, or else the one that begins each sector
    named: bool = False  # whether it was given
    size: int | None = None
    seed: int | None = None
    start: Path | None = None  # a result whose Gaussians the search begins with

    @property
    def effort(self) -> dict[str, float | None]:
        """The keys that say how far a solve goes. They may change between the runs of one checkpoint."""
        return {key: getattr(self, key) for key in ("tolerance", "size", "qmax", "optimise_at")}


class Separable(NamedTuple):
    """strength × |u⟩⟨u| in the waves of one l, for some pairs. `key` is that of its block in the deck."""

    key: str
    pairs: tuple[Pair, ...]
    l: int
    u: Function
    strength: Function


class Units(Frozen):
    """Names for headings, and ħc in energy × length."""

    mass: str
    energy: str
    length: str
    hbarc: float


class Electromagnetic(Frozen):
    """The [electromagnetic] table, and in the deck's units the constants that its quantities need."""

    transitions: tuple[str, ...] = ()
    properties: tuple[str, ...] = ()
    e2: float | None = None  # e²/4πε₀, if the deck has units
    electron: float = 1.0  # mc² of the mass in an oscillator strength
    proton: float = 1.0  # mc² of the mass in the unit of magnetic moments


class Problem(Frozen):
    """H = T + ΣV + ΣW, the levels wanted and the basis to find them in.

    Energies and lengths stay in the deck's units throughout.
    """

    particles: Sequence[Particle]
    basis: BasisSettings
    sectors: Sequence[Sector] = (Sector(),)
    kinematics: Kinematics = "nonrelativistic"
    rest_energy: bool = False
    groups: tuple[Group, ...] = ()
    V: Mapping[Pair, Function] = field(default_factory=dict)  # a pair that is absent is free
    W: Function | None = None
    observables: Mapping[str, Function] = field(default_factory=dict)
    units: Units | None = None
    title: str = ""
    perturbation: Function | None = None  # a force of every pair, taken in first order
    trap: float | None = None  # ħω of a harmonic trap that holds all the particles
    one_body: Mapping[str, Function] = field(default_factory=dict)  # observables summed over the particles
    electromagnetic: Electromagnetic | None = None
    separable: tuple[Separable, ...] = ()
    collisions: Sequence[Collision] = ()  # with these, there may be no `sectors`
    # The parameters that [tune] has set, for results.
    tuned: Mapping[str, float] = field(default_factory=dict)

    @property
    def bodies(self) -> int:
        return len(self.particles)

    @property
    def named_pairs(self) -> list[Pair]:
        return named_pairs(self.bodies, self.groups)

    @property
    def averaged(self) -> tuple[Function, ...]:
        """The formulas that are averaged in each level."""
        return (*self.observables.values(), *filter(None, [self.perturbation]))

    @property
    def single_columns(self) -> Mapping[str, Function]:
        """The observables whose column has just their name. A pair's columns have a suffix."""
        of_triples = {name: f for name, f in self.observables.items() if f.variables & TRIPLE_VARIABLES}
        return {**of_triples, **self.one_body}

    @property
    def hbarc(self) -> float:
        return self.units.hbarc if self.units else 1.0


def named_pairs(bodies: int, groups: Sequence[Group]) -> list[Pair]:
    """The pairs that get columns: all, unless the symmetry makes four or more bodies all the same."""
    one_kind = bodies > 3 and any(len(group.members) == bodies and group.sign for group in groups)
    return list(itertools.combinations(range(2 if one_kind else bodies), 2))
