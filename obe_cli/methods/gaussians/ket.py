"""States in a basis of Gaussians. One pass over the matrix elements serves every level and every round."""

import itertools
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from obe_cli.checkpoint import current_page
from obe_cli.methods.gaussians.elements import Elements
from obe_cli.methods.gaussians.functions import Functions, Space
from obe_cli.methods.gaussians.operators import multipole_operator
from obe_cli.methods.gaussians.saving import Saved
from obe_cli.methods.gaussians.sector import GaussianSector
from obe_cli.methods.gaussians.state import PairWeights, state_of
from obe_cli.methods.interface import Mask
from obe_cli.methods.states import BasisColumns, State
from obe_cli.physics.terms.central import channel_projector, distance
from obe_cli.physics.terms.one_body import Multipole
from obe_cli.physics.terms.term import Operator
from obe_cli.problem import Array, Pair


class SharedBasis:
    """Some vectors [vector, function] in one basis, and the matrices that operators have between them.

    `lowest` is the basis's lowest level, and `multiplets` holds for each level those that a perturbation
    takes as degenerate with it. They serve to solve a nearby Hamiltonian in the same basis.
    """

    def __init__(
        self,
        sector: GaussianSector,
        functions: Functions,
        vectors: Array,
        lowest: float = 0.0,
        multiplets: Sequence[range] = (),
    ) -> None:
        self.sector, self.functions, self.vectors = sector, functions, vectors
        self.lowest, self.multiplets = lowest, multiplets
        self._matrices: dict[Operator, Array] = {}
        # The averages in each component of each vector, as [component, vector]; under None, their norms.
        self.by_component: dict[Operator | None, Array] = {}

    def matrix(self, operator: Operator) -> Array:
        if operator not in self._matrices:
            also = () if self._matrices else self._usual()  # the first pass takes these along
            self._evaluate(list(dict.fromkeys([operator, *also])))
        return self._matrices[operator]

    def _usual(self) -> Iterator[Operator]:
        """The operators that every row needs."""
        H = self.sector.H
        yield (H.T,)
        yield from (forces for forces, _ in H.distinct_forces)
        for pair in H.distinct_pairs:
            yield from ((distance(pair, power),) for power in (1, 2))
            if len(every := _pair_labels(self.sector.space, pair)) > 1:
                yield from ((channel_projector(pair, labels),) for labels in every)

    def _evaluate(self, operators: list[Operator]) -> None:
        sector = self.sector
        elements = Elements(sector.space, [sector.operators.of(each, symmetrise=True) for each in operators])
        c, components, channel = self.vectors, sector.space.components, self.functions.channel
        masks = [(each.first <= channel) & (channel < each.states.stop) for each in components]
        totals = elements.sandwiched(
            self.functions, np.vstack([c, *(c * each for each in masks)]) if masks[1:] else c
        )
        squares = totals[0].diagonal()[: len(c)]
        self._matrices |= zip(
            operators, totals[1:, : len(c), : len(c)] / np.sqrt(np.outer(squares, squares)), strict=True
        )
        parts = totals.diagonal(axis1=1, axis2=2)[:, -len(masks) * len(c) :].reshape(
            len(totals), len(masks), -1
        )
        self.by_component |= zip([None, *operators], parts / squares, strict=True)


class GaussianKet(NamedTuple):
    """One vector of a `SharedBasis`, which uses the first `size` of its functions."""

    shared: SharedBasis
    row: int
    size: int

    @property
    def basis(self) -> BasisColumns:
        return BasisColumns(self.size)

    @property
    def length(self) -> float:
        return self.shared.sector.scales.shortest

    @property
    def functions(self) -> Functions:
        return self.shared.functions[: self.size]

    @property
    def coefficients(self) -> Array:
        return np.asarray(self.shared.vectors[self.row, : self.size])

    def matrix_element(self, operator: Operator, ket: "GaussianKet") -> float:
        if ket.shared is self.shared:
            return float(self.shared.matrix(operator)[self.row, ket.row])
        sector = self.shared.sector
        elements = Elements(sector.space, [sector.operators.of(operator, symmetrise=True)])
        return float(
            ket.coefficients @ elements.between(ket.functions, self.functions)[1] @ self.coefficients
        )

    def wavefunction(self, release: bool = False) -> State:
        shared, H, space = self.shared, self.shared.sector.H, self.shared.sector.space
        weights: list[PairWeights] = [{} for _ in space.components]
        shared.matrix((H.T,))
        for pair in H.distinct_pairs:
            for labels in every if len(every := _pair_labels(space, pair)) > 1 else ():
                shared.matrix(projector := (channel_projector(pair, labels),))
                for ours, weight in zip(
                    weights, shared.by_component[projector][:, self.row].tolist(), strict=True
                ):
                    ours.setdefault(pair, {})[labels] = weight
        norms = shared.by_component[None][:, self.row].tolist()
        return state_of(space, self.functions, self.coefficients, norms, weights)


def _pair_labels(space: Space, pair: Pair) -> list[tuple[float, ...]]:
    """Each spin, isospin and colour that the pair can have."""
    return list({labels: None for each in space.components for labels in each.H.spins.pair_projectors(pair)})


def transitions(
    operator: Sequence[Multipole],
    bras: Sequence[GaussianKet],
    kets: Sequence[GaussianKet],
    wanted: Mask | None = None,
) -> Array:
    """[bra, ket], with one pass over the elements for each two bases that have a `wanted` one."""
    spaces = [each[0].shared.sector.space for each in (bras, kets)]
    elements = Elements(spaces[1], [multipole_operator(operator, *spaces)], spaces[0])

    @cache
    def matrix(one: SharedBasis, other: SharedBasis) -> Array:
        saved = Saved(current_page().next_page("transitions", one.vectors, other.vectors), other.sector)
        return saved.remembered(
            lambda: one.vectors @ elements.applied(one.functions, other.functions, other.vectors)[1]
        )

    found = np.zeros((len(bras), len(kets)))
    for i, k in np.ndindex(found.shape) if wanted is None else np.argwhere(wanted):
        found[i, k] = matrix(bras[i].shared, kets[k].shared)[bras[i].row, kets[k].row]
    return found


def kets_in(sector: GaussianSector, functions: Functions, vectors: Array) -> list[GaussianKet]:
    """One for each of the vectors [vector, function]. They share their passes."""
    shared = SharedBasis(sector, functions, vectors)
    return [GaussianKet(shared, k, len(functions)) for k in range(len(vectors))]


def kets_in_each(
    sector: GaussianSector,
    bases: Sequence[tuple[Functions, Array]],
    lowest: float,
    multiplets: Sequence[range],
) -> list[list[GaussianKet]]:
    """For some growing bases, each with its vectors.

    Those with which the last one begins share its passes.
    """
    last, kets = bases[-1][0], list[list[GaussianKet]]()

    def host(basis: tuple[Functions, Array]) -> int:
        return id(last if np.array_equal(basis[0].alpha, last.alpha[: len(basis[0])]) else basis[0])

    for _, group in itertools.groupby(bases, host):
        some, rows = list(group), itertools.count()
        functions = some[-1][0]
        vectors = np.vstack([np.pad(c, ((0, 0), (0, len(functions) - c.shape[1]))) for _, c in some])
        shared = SharedBasis(sector, functions, vectors, lowest, multiplets)
        kets += [[GaussianKet(shared, next(rows), len(each)) for each in c] for _, c in some]
    return kets
