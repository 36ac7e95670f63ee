"""The bases and states of a sector of total J.

Tensor and spin-orbit forces conserve J but not L and S, so a state is a sum of *components*:

    |ψ; J M⟩ = Σ over L, S of [ψ_L ⊗ χ_S]_JM.

Each component has the ordinary basis of its own L and S, and a vector is theirs laid end to end. Central
terms act within each component. Non-central ones join them, in `two_body.py` and `three_body.py`.
"""

import itertools
from collections.abc import Mapping
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from obe_cli.methods.oscillator.bases.coupled.radial import WaveTables
from obe_cli.methods.oscillator.bases.interface import Basis, Family, Lengths, Operator, Triangle
from obe_cli.methods.states import Component, CoupledState
from obe_cli.numerics.profile import Profile
from obe_cli.problem import Array

Part = TypeVar("Part", bound=Operator)


class Joining(Protocol):
    """Builds the operators of one `CoupledBasis`, with the non-central forces between its components.

    There is one kind for two bodies and one for three.
    """

    def __init__(self, basis: "CoupledBasis") -> None: ...

    def operator(self, lengths: Lengths) -> Operator: ...


class CoupledFamily:
    """The `Family` of a sector of total J."""

    def __init__(
        self, J: float, families: Mapping[tuple[int, float], Family], joining: type[Joining]
    ) -> None:
        """`families` holds the family of each component, by (L, S)."""
        self._J, self._families, self._joining = J, families, joining
        first = next(iter(families.values()))
        self.pairs, self.particles, self.triples = first.pairs, first.particles, first.triples
        self.largest_qmax, self.patient_qmax = first.largest_qmax, first.patient_qmax

    def size(self, qmax: int) -> int:
        return sum(each.size(qmax) for each in self._families.values())

    def memory(self, qmax: int) -> int:
        """That of the components, and a third more for the recoupled vectors and the non-central matrices."""
        return 4 * sum(each.memory(qmax) for each in self._families.values()) // 3

    def basis(self, qmax: int) -> "TotalJBasis":
        parts = {labels: each.basis(qmax) for labels, each in self._families.items() if each.size(qmax)}
        return TotalJBasis(CoupledBasis(self._J, parts, qmax), self._joining)


class CoupledBasis:
    """The bases `parts` of each (L, S) side by side. `places` are their stretches of a vector."""

    def __init__(self, J: float, parts: Mapping[tuple[int, float], Basis], qmax: int) -> None:
        self.J, self.qmax = J, qmax
        self.parts: Mapping[tuple[int, float], Any] = parts
        ends = [0, *itertools.accumulate(each.size for each in parts.values())]
        self.places = [slice(*each) for each in itertools.pairwise(ends)]
        self.size = ends[-1]
        self.quanta = np.concatenate([np.empty(0, np.intp), *(each.quanta for each in parts.values())])
        self.tables = WaveTables(max(qmax, 1))


class TotalJBasis:
    """The `Basis` of a sector of total J: a `CoupledBasis`, and the `Joining` that builds its operators.

    The joining refers to the coupled basis, which therefore must not refer to it: a cycle would keep the
    coefficients in memory after the basis is dropped.
    """

    def __init__(self, coupled: CoupledBasis, joining: type[Joining]) -> None:
        self.qmax, self.size, self.quanta = coupled.qmax, coupled.size, coupled.quanta
        self.parts, self._places = coupled.parts, coupled.places
        self._joining = joining(coupled)

    def operator(self, lengths: Lengths) -> Operator:
        return self._joining.operator(lengths)

    def state(self, vector: Array, lengths: Lengths) -> "CoupledState":
        return CoupledState(
            [
                Component(L, S, float(vector[place] @ vector[place]), each.state(vector[place], lengths))
                for ((L, S), each), place in zip(self.parts.items(), self._places, strict=True)
            ]
        )

    def rescale(self, vectors: Array, old: Lengths, new: Lengths) -> Array:
        pieces = zip(self.parts.values(), self._places, strict=True)
        return np.hstack([each.rescale(vectors[:, place], old, new) for each, place in pieces])


class Components(Generic[Part]):
    """The base of an operator of total J: it hands the terms that conserve L and S to each component."""

    def __init__(self, basis: CoupledBasis, lengths: Lengths) -> None:
        self._basis = basis
        self._parts: list[Part] = [each.operator(lengths) for each in basis.parts.values()]

    def add_momentum(self, particle: int, profile: Profile, weight: float) -> None:
        for each in self._parts:
            each.add_momentum(particle, profile, weight)

    def add_hyperradial(self, profile: Profile, weight: float) -> None:
        for each in self._parts:
            each.add_hyperradial(profile, weight)

    def add_triangle(self, function: Triangle, fineness: float) -> None:
        for each in self._parts:
            each.add_triangle(function, fineness)
