"""All that the solver may ask of a method.

A method declares the `features` that it takes, and does three things with a sector's Hamiltonian: it inspects
the forces, solves for the levels, and gives matrix elements between the states that it has found. The solver
builds the rest on these. A threshold comes from solving each fragment as a problem of its own, and a fit's
derivatives from solving a nearby Hamiltonian from the states in hand.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import field, replace
from typing import Literal, NamedTuple, Protocol, Self

import numpy as np

from obe_cli.arrays import NDArray
from obe_cli.cache import Store
from obe_cli.frozen import Frozen
from obe_cli.methods.states import BasisColumns, State
from obe_cli.numerics.remainder import AverageTrend
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.terms.one_body import Multipole
from obe_cli.physics.terms.term import Operator
from obe_cli.problem import Array, BasisSettings, Function, Sector

Mask = NDArray[np.bool_]
Progress = Callable[[str], None]
# What levels are for: rows; a threshold, which needs only their energies; a rough look at one; or `obe
# converge`.
Purpose = Literal["rows", "threshold", "rough", "series", "scan"]
BASIS_SHARE = 0.9  # of the tolerance, for the error of the basis; the rest is left for hard integrals


class Ket(Protocol):
    """A normalised state in a method's basis. It keeps that basis in memory."""

    @property
    def basis(self) -> BasisColumns: ...

    @property
    def length(self) -> float:
        """Of the order of the state's size, or of its finest structure."""

    def matrix_element(self, operator: Operator, ket: Self) -> float:
        """⟨self|operator|ket⟩.

        Each term is first averaged over the pairs or triples that the exchange symmetry turns its own into.
        """

    def wavefunction(self, release: bool = False) -> State:
        """The state alone. With `release` it lets go of a large basis, and reads it again when it is used."""


class Response(NamedTuple):
    """Σₙ ⟨n|operator|ket⟩² / (Eₙ − E) over all the states n of a sector, its continuum included."""

    of: Callable[[Ket, float], float]  # for the ket and the E that were asked about, or for some near them
    error: float | None  # from the basis of that sector, if it is known


class Measures(Protocol):
    """A method that takes the operators of physics/terms/one_body.py.

    Its kets give the `average` of an operator made of `OneBody` terms too.
    """

    @staticmethod
    def transitions(
        operator: Sequence[Multipole], bras: Sequence[Ket], kets: Sequence[Ket], wanted: Mask
    ) -> Array:
        """[bra, ket], at least where `wanted`.

        The bras are of one sector and the kets of one, and each may have its own basis.
        """

    def response(self, operator: Sequence[Multipole], ket: Ket, energy: float, accuracy: float) -> Response:
        """Of this method's sector to a level of another, whose energy lies below this one's threshold.

        `accuracy` is the error that is wanted, as a share of the result.
        """


def average(ket: Ket, operator: Operator) -> float:
    return ket.matrix_element(operator, ket)


def energy_of_motion(ket: Ket, H: Hamiltonian) -> float:
    """⟨T⟩ without the energy at rest that a formula may hold: the scale that errors are judged by."""
    return abs(average(ket, (H.T,)) - H.T.at_rest)


class Fragment(NamedTuple):
    """Particles that stay together at a threshold, in the lowest level of one of their sectors."""

    members: tuple[int, ...]
    sector: Sector
    energy: float
    margin: float = 0.0  # how far the true level may lie below
    ket: Ket | None = None  # its wave function; a lone particle has none


class Threshold(NamedTuple):
    """The lowest energy at which a sector can break up."""

    energy: float  # inf if the forces confine
    margin: float = 0.0  # how far the true one may lie below
    fragments: tuple[Fragment, ...] = ()

    def binds(self, energy: float) -> bool:
        return energy < self.energy - self.margin


class Length(NamedTuple):
    """A scattering length. The true one lies within `error` of `value`, if there is an error."""

    value: float
    error: float | None
    tolerance: float  # that it was sought to
    size: int  # of the basis
    advice: str  # why the error is not smaller


class Scatters(Protocol):
    """A method that scatters clusters. Its request's tolerance is then one of the length."""

    def length(self, fragments: Sequence[Fragment]) -> Length:
        """Of the two fragments of the sector's lowest threshold, in an s wave."""


class Estimate(NamedTuple):
    """A level in an infinite basis. The true energy lies within `error` of `value`, if there is an error."""

    value: float
    error: float | None
    advice: str = ""  # what to try if the error is too large
    abandoned: bool = False  # whether the method gave up before its ceiling


class Doubt(NamedTuple):
    """An error in the energy that a larger basis would not cure."""

    size: float
    message: str
    voids_bound: bool = False  # whether the energy may then lie below the true one
    of_input: bool = False  # whether it would be the same with any method

    @classmethod
    def of_roughness(cls, key: str, size: float) -> "Doubt":
        return cls(size, f"{key} is too rough to integrate fully; smooth it")


class Eigenstate(Frozen, kw_only=True):
    """One level as a method found it."""

    index: int  # from 0
    energy: float  # an upper bound
    drift: float  # how far the last part of the basis moved the energy
    ket: Ket
    estimate: Estimate | None = None  # with a tolerance
    before_drift: Ket | None = None  # the same level without that last part of the basis
    trend: AverageTrend[Ket] | None = None  # the same level in smaller bases, for the bars of averages
    doubts: Sequence[Doubt] = ()
    notes: Sequence[str] = ()  # for the user
    multiplet: range = range(0)  # with `Request.splitting`, the levels that were taken as degenerate with it
    failure: str = ""  # why the energy is only a loose bound, if it is
    settled: bool = True  # false if the method has looked for a lower level that it lacks, and could not tell
    # Of one that is neither bound nor settled: the most that it can be bound by.
    blind_depth: float = math.inf
    steps: Sequence["Eigenstate"] = ()  # for the purposes "series" and "scan": the level in ever larger bases
    scan: Sequence[tuple[float, float]] = ()  # for "scan": (length, energy) in the largest basis


class Request(Frozen):
    """What a method is told besides the Hamiltonian."""

    basis: BasisSettings
    observables: Sequence[Function] = ()
    store: Store = field(default_factory=lambda: Store(None))
    progress: Progress | None = None
    key: str = "states"  # of the sector, for faults
    purpose: Purpose = "rows"
    # Whether to stop once it is plain that the tolerance is out of reach, since another method will go on.
    may_give_up: bool = False
    # From degenerate levels, the combinations [new, old] to report: those that a perturbation does not join.
    splitting: Callable[[Sequence[Ket]], Array] | None = None
    # Another method's upper bound and bar for a level, at a small share of the caller's work in nanoseconds.
    second_opinion: Callable[[Threshold, int, float], Estimate | None] | None = None

    def report(self, text: str) -> None:
        if self.progress:
            self.progress(text)

    def under(self, heading: str) -> "Request":
        """The same request, with a heading on its lines of progress."""
        return replace(self, progress=lambda text: self.report(f"{heading}, {text}"))


class Plan(NamedTuple):
    """The largest basis that a sector may use, and the bytes that it needs."""

    sector: Sector
    size: int
    memory: int
    qmax: int | None = None
    method: str = "oscillator"
    note: str = ""  # to be said before any work is done


def shortage(needed: int, available: float) -> str:
    """In words, for a plan that needs more bytes than there are."""
    return f"about {needed / 1e9:.3g} GB of memory, and this process may use {available / 1e9:.3g} GB"


class Method(Protocol):
    """One way to solve one sector. Making it is cheap, and raises DeckError if its basis cannot be built."""

    plan: Plan

    def __init__(self, H: Hamiltonian, request: Request) -> None: ...

    def inspect(self) -> list[str]:
        """Refuse forces that have no lowest level or no matrix elements; warn of those that nearly do."""

    def solve(self, threshold: Threshold, start: Sequence[Eigenstate] = ()) -> Iterator[Eigenstate]:
        """As many levels as the sector asks for, from the lowest up, whether they are bound or not.

        `start` holds levels that this method found for a nearby Hamiltonian. Those are then solved again in
        the same bases. Nothing is searched for, so the energies are smooth in H, and have no estimates.
        """
