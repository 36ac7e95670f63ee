"""One vector of an oscillator basis, and the matrix elements that it has with others."""

import math
from copy import copy
from typing import Self

import numpy as np

from obe_cli.methods.oscillator.dormant import DormantState
from obe_cli.methods.oscillator.expansion import KEPT_STATES, Expansion, expectation
from obe_cli.methods.oscillator.solution import Solution
from obe_cli.methods.states import BasisColumns, State
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.terms.one_body import OneBody
from obe_cli.physics.terms.term import Operator, of_kind
from obe_cli.problem import Array

KEPT_SHELLS = 0.8  # the share of the quanta that is left when the top shells are cut off
LEAST_LEFT = 0.1  # of the squared norm; with less, the cut vector says nothing about the level


class OscillatorKet:
    """Level `index` of a solution. `multiplet` holds the levels that a perturbation takes as degenerate."""

    def __init__(
        self,
        expansion: Expansion,
        solution: Solution,
        index: int,
        qmax: int | None = None,
        multiplet: range | None = None,
    ) -> None:
        """`qmax` names a larger basis to work in, if the solution's own is too large to have been kept."""
        self._expansion, self.solution, self._index = expansion, solution, index
        self.multiplet = multiplet or range(index, index + 1)
        if not qmax or solution.quanta.size < KEPT_STATES:
            qmax = solution.qmax
        self._basis = expansion.basis(qmax)
        self._vectors, self._row = np.zeros((1, self._basis.size)), 0
        self._vectors[0, self._basis.quanta <= solution.qmax] = solution.vectors[index]
        self._averages: dict[Operator, list[float]] = {}  # in each of the vectors
        self._images: dict[tuple[Operator, int], Array] = {}  # of one of them, for its elements with others

    @property
    def basis(self) -> BasisColumns:
        return BasisColumns(self.solution.quanta.size, self.solution.qmax, *self.solution.lengths)

    @property
    def length(self) -> float:
        return self.solution.lengths.a

    @property
    def H(self) -> Hamiltonian:
        return self._expansion.H

    @property
    def quanta(self) -> int:
        """The most quanta of any basis state that the vector holds."""
        return int(self._basis.quanta[self._vectors[self._row] != 0].max())

    @property
    def state(self) -> State:
        """The wave function of this very vector, also if it has been `truncated`."""
        return self._basis.state(self._vectors[self._row], self.solution.lengths)

    def matrix_element(self, operator: Operator, ket: Self) -> float:
        """The two may have different lengths. The ket is then expanded anew in the bra's basis."""
        if ket is self and (terms := of_kind(OneBody, operator)):
            from obe_cli.methods.oscillator.multipoles import one_body_average

            return one_body_average(self, terms)
        if ket is not self:
            if (operator, self._row) not in self._images:
                self._images[operator, self._row] = self._applied(operator, self._vectors[self._row, None])[0]
            return float(self._images[operator, self._row] @ self._expanded(ket))
        if operator not in self._averages:
            images = self._applied(operator, self._vectors)
            self._averages[operator] = list(map(float, map(np.vdot, self._vectors, images)))
        return self._averages[operator][self._row]

    def wavefunction(self, release: bool = False) -> State:
        expansion, solution = self._expansion, self.solution
        state = expansion.basis(solution.qmax).state(solution.vectors[self._index], solution.lengths)
        return DormantState(state, expansion.H.sector) if release else state

    def truncated(self) -> Self | None:
        """The same level without its top shells, if enough of the vector is left.

        From then on each operator is applied to both vectors at once.
        """
        if (kept := self._without_top()) is None:
            return None
        self._vectors, self._averages = np.array([self._vectors[0], kept]), {}
        other = copy(self)
        other._row = 1
        return other

    def drift(self, energy: float) -> float:
        """How much the energy rises if the last fifth of the shells is cut off."""
        if (kept := self._without_top()) is None:
            return self.matrix_element((self._expansion.H.T,), self)
        return abs(expectation(self._expansion.operator(self._basis, self.solution.lengths), kept) - energy)

    def _without_top(self) -> Array | None:
        quanta = self._basis.quanta
        # At a pair's best length its last coefficient vanishes, so the one before must go too.
        least = 4 if self._expansion.H.bodies == 2 and quanta.size > 3 else 2
        top = min(KEPT_SHELLS * quanta.max(), quanta.max() - least)
        kept = np.where(quanta <= top, self._vectors[0], 0.0)
        return None if (norm := kept @ kept) < LEAST_LEFT else kept / math.sqrt(norm)

    def _applied(self, operator: Operator, vectors: Array) -> Array:
        in_basis = self._expansion.operator(self._basis, self.solution.lengths, operator, mean=True)
        return in_basis.apply(vectors)

    def _expanded(self, ket: Self) -> Array:
        """Another vector of the same sector, projected on this one's basis."""
        larger = max(self._basis, ket._basis, key=lambda basis: basis.qmax)
        vector = np.zeros((1, larger.size))
        vector[0, larger.quanta <= ket._basis.qmax] = ket._vectors[ket._row]
        if ket.solution.lengths != self.solution.lengths:
            vector = larger.rescale(vector, ket.solution.lengths, self.solution.lengths)
        return np.asarray(vector[0, larger.quanta <= self._basis.qmax])
