"""What every term of a Hamiltonian has in common.

A force is a radial profile f(r), times an operator in space, times one in spin, isospin and colour:

    central.py       Σ f(r) × 1 × (the projector on a channel of the pair)
    non_central.py   f(r) × l·s, or the tensor operator S₁₂, or l·(sᵢ − sⱼ)
    contact.py       δ(r) × 1 × (a number in each channel), in observables and perturbations
    three_body.py    f(ρ), or a function of a triple's three sides
    separable.py     |u⟩⟨u| × 1 × (a number in each wave), the one force that is not local

Observables are made of the same terms, so a method needs one kernel for each kind, and no other.
"""

from collections.abc import Iterable, Sequence
from dataclasses import field
from typing import Protocol, Self, TypeVar

from obe_cli.frozen import Frozen
from obe_cli.numerics.profile import Profile
from obe_cli.physics.terms.kinetic import Kinetic
from obe_cli.problem import Function, Particle, Sector

Members = tuple[int, ...]  # particles counted from 0, in rising order
Profiles = dict[tuple[object, ...], Profile]  # see `Setting`
Kind = TypeVar("Kind")


class Setting(Frozen, eq=False):
    """The particles and the sector, which give the variables of a formula (mi, qi, ss, ...) their values.

    Terms that give a formula the same values share one profile, which is kept in `profiles`. A profile
    remembers where its steps and kinks are, so a problem's sectors and their subsystems share that store.
    """

    particles: Sequence[Particle]
    sector: Sector
    profiles: Profiles = field(default_factory=dict, repr=False)


class Force(Protocol):
    """A term that acts on a pair or on a triple."""

    @property
    def members(self) -> Members: ...

    @property
    def function(self) -> Function | None:
        """The part of the deck's formula that it stands for. A term that obe made up has none."""

    def __hash__(self) -> int:
        """By identity, so that what is worked out for a term can be kept."""

    def remade(self, setting: Setting, members: Members, function: Function | None) -> Self:
        """The same kind of term in another system or sector, or with another formula."""


class NonLocal:
    """The base of a separable force, by which it is known without importing its module."""

    @property
    def l(self) -> int:  # noqa: E743
        """The one orbital momentum in which it acts."""
        raise NotImplementedError

    @property
    def variables(self) -> frozenset[str]:
        """Those of its strength."""
        raise NotImplementedError


Term = Kinetic | Force
Operator = tuple[Term, ...]  # their sum


def of_kind(kind: type[Kind], terms: Iterable[object]) -> list[Kind]:
    return [term for term in terms if isinstance(term, kind)]


def uses(terms: Iterable[Force], *variables: str) -> bool:
    """Whether the formula of any of these terms has one of the variables."""
    formulas = (term if isinstance(term, NonLocal) else term.function for term in terms)
    return any(each and not each.variables.isdisjoint(variables) for each in formulas)
