"""Parentage coefficients: the symmetrised hyperspherical harmonics of n bodies from those of n − 1.

The Jacobi vectors are normalised, so exchanging particles is an orthogonal map of them and keeps
the grand angular momentum K. A harmonic (K, L) of n bodies is a combination of products of a
parent (K', L') of n − 1 bodies, an orbital momentum l on the last Jacobi vector, and a Jacobi
polynomial of degree (K − K' − l)/2 in the hyperangle between the two.

Among these products the symmetriser is (1 ± (n − 1) P)/n, where P exchanges the last two
particles. The coefficients are an orthonormal basis of its range, found by symmetrising random
vectors. Which basis comes out depends on rounding, so a block of coefficients is meaningful only
together with the very parents that it was built on. docs/internals/oscillator.md describes the method.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from obe_cli.arrays import Index, NDArray
from obe_cli.errors import ObeError
from obe_cli.methods.oscillator.coefficients.block_sparse import (
    Lines,
    block_product,
    evaluate_distinct,
    group_by,
    ragged_indices,
    transform,
)
from obe_cli.methods.oscillator.coefficients.brackets import Rotor
from obe_cli.methods.oscillator.coefficients.counting import Counts, harmonic_counts
from obe_cli.methods.oscillator.coefficients.racah import (
    angular_recoupling,
    hyperradial_recoupling,
    lowest_coupling,
)
from obe_cli.numerics.angular_momentum import orbital_channels
from obe_cli.problem import Array

VECTORS_AT_ONCE = 128  # in one product: enough to keep BLAS busy, few enough to bound the memory


class Block(NamedTuple):
    """The harmonics of some identical bodies that share K and L."""

    bodies: int
    K: int
    L: int


class Products(NamedTuple):
    """The labels of a block's rows: the parent's K, L and index in its own block, and the last vector's l."""

    K: Index
    L: Index
    harmonic: Index
    l: Index


def products(parents: Counts, K: int, L: int) -> Products:
    """Every product that couples to (K, L), given the number of parents as [K', L']."""
    parent_K, parent_L = np.nonzero(parents[: K + 1])
    lowest, count = _orbitals(K - parent_K, parent_L, L)
    parent, row = ragged_indices(parents[parent_K, parent_L] * count)
    index, step = np.divmod(row, count[parent])
    return Products(parent_K[parent], parent_L[parent], index, lowest[parent] + 2 * step)


def parentage(block: Block, sign: int, known: Mapping[Block, Array]) -> Array:
    """The coefficients [product, harmonic] of a block, given those of all its parents."""
    bodies, K, L = block
    rank = int(harmonic_counts(bodies, sign, K)[K, L])
    size = int(harmonic_counts(bodies - 1, sign, K, orbitals=1)[K, L])
    exchange = _exchange_of_three(block, sign) if bodies == 3 else _Exchange(block, sign, known)
    # The symmetriser's images of a few more random vectors than its rank span its range. The spare
    # ones keep them well conditioned, and show whether the rank is what counting says.
    images = np.random.default_rng(block).standard_normal((size, rank + rank // 8 + 6))
    for start in range(0, images.shape[1], VECTORS_AT_ONCE):
        some = images[:, start : start + VECTORS_AT_ONCE]
        some += sign * (bodies - 1) * exchange(some)
    squares, directions = np.linalg.eigh(images.T @ images)
    if not np.abs(squares[:-rank]).max() < 1e-10 * squares[-rank]:
        raise ObeError(
            f"the symmetriser of {bodies} bodies with K = {K} and L = {L} does not have the rank "
            f"{rank} that counting gives; use a smaller basis.qmax, and please report this"
        )
    return images @ (directions[:, -rank:] / np.sqrt(squares[-rank:]))


def hyperradial_index(bodies: int, K: Index) -> NDArray[Any]:
    """The l for which the three-dimensional R_nl has the Laguerre index of the hyperradial function R_NK.

    That is K + (d − 3)/2 with d = 3 (bodies − 1), and may be half an integer.
    """
    return K + 1.5 * (bodies - 2)


def _orbitals(quanta: Index, parent_L: Index, L: int) -> tuple[Index, Index]:
    """Among l = quanta, quanta − 2, …, the lowest that couples a parent to L, and how many do."""
    lowest = np.abs(parent_L - L) + (quanta + parent_L + L) % 2
    return lowest, np.maximum((np.minimum(quanta, parent_L + L) - lowest) // 2 + 1, 0)


@lru_cache(maxsize=1024)
def _reflection(bodies: int, K: int, L: int) -> Array:
    """P between the harmonics (K, L) of the last two Jacobi vectors.

    It rotates them by the angle arccos(1/(bodies − 1)), and inverts the second.
    """
    return Rotor.of(K, L).rotation(math.acos(1 / (bodies - 1))) * (-1.0) ** orbital_channels(K, L)[1]


def _exchange_of_three(block: Block, sign: int) -> Callable[[Array], Array]:
    """P between the products of three bodies, where the parent is a pair and needs no recoupling."""
    rows = products(harmonic_counts(2, sign, block.K), block.K, block.L)
    lx, ly = orbital_channels(block.K, block.L)
    _, channel = np.nonzero((rows.L[:, None] == lx) & (rows.l[:, None] == ly))
    return partial(np.matmul, _reflection(*block)[np.ix_(channel, channel)])


class _Exchange:
    """P between a block's products, as a function of vectors [product, vector].

    Each parent is expanded in turn, into a core of n − 2 bodies and an orbital l1. The orbitals l1
    and l are then joined to each other instead of to the core, where P is a small matrix. Recoupling
    works in place: the k-th value of a new label takes the row of the k-th value of the old one.
    """

    def __init__(self, block: Block, sign: int, known: Mapping[Block, Array]) -> None:
        self._bodies, K, L = block
        cores = harmonic_counts(block.bodies - 2, sign, K)
        parent_K, parent_L = np.tril_indices(K + 1)
        parents = np.stack([parent_K, parent_L, *_orbitals(K - parent_K, parent_L, L)], axis=1)
        self._parents: list[tuple[Array, int]] = []  # their coefficients, and how many l go with them
        labels = []
        for K1, L1, lowest, count in parents[parents[:, -1] > 0].tolist():
            rows = np.stack(products(cores, K1, L1))
            # A block without harmonics still has products, and the recoupling needs their rows.
            nothing = np.empty((rows.shape[1], 0))
            self._parents.append((known.get(Block(block.bodies - 1, K1, L1), nothing), count))
            l = np.tile(lowest + 2 * np.arange(count), rows.shape[1])
            labels.append(
                np.vstack([rows.repeat(count, axis=1), np.full_like(l, K1), np.full_like(l, L1), l])
            )
        core_K, core_L, harmonic, l1, K1, L1, l = np.hstack(labels)

        core, total = [core_K, core_L, harmonic], np.full_like(l, L)
        degree, excess = (K1 - core_K - l1) // 2, L1 - lowest_coupling(core_L, l1, l, total)
        self._recoupling = [
            *_lines(self._overlaps, [core_K, l1, l], [*core, L1], place=degree),
            *_lines(angular_recoupling, [core_L, l1, l, total], [*core, degree], place=excess),
        ]
        joined_K, joined_L = l1 + l + 2 * degree, lowest_coupling(l1, l, core_L, total) + excess
        order = np.lexsort([l1, l1 + l, *core])  # for each core, as in `orbital_channels`
        self._reflection = []
        for joined, rows in group_by(joined_K[order], joined_L[order]):
            matrix = _reflection(block.bodies, *joined)
            self._reflection.append(Lines(order[rows].reshape(-1, len(matrix)), matrix))

    def __call__(self, vectors: Array) -> Array:
        expanded = block_product(self._parents, vectors)
        transform(self._recoupling, expanded, transposed=True)
        transform(self._reflection + self._recoupling[::-1], expanded)
        return block_product(self._parents, expanded, transposed=True)

    def _overlaps(self, core_K: Index, l1: Index, l: Index, size: int) -> Array:
        return hyperradial_recoupling(hyperradial_index(self._bodies - 2, core_K), l1, l, size)


def _lines(
    matrices: Callable[..., Array], labels: list[Index], others: list[Index], place: Index
) -> Iterator[Lines]:
    """The rows that differ only in `place`, with matrices(*labels, size); those of size 1 are 1."""
    order = np.lexsort([place, *labels, *others])
    starts = np.flatnonzero(place[order] == 0)
    for (size,), lines in group_by(np.diff(starts, append=order.size)):
        if size > 1:
            rows = order[starts[lines, None] + np.arange(size)]
            yield Lines(
                rows,
                evaluate_distinct(partial(matrices, size=size), *(label[rows[:, 0]] for label in labels)),
            )
