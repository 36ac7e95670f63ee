"""Products with block-diagonal matrices whose blocks are scattered through a long vector.

A recoupling or a radial operator changes one quantum number and keeps all the others. We call the components
that differ only in that number a *line*. The operator is one small matrix on each line, and all lines of one
length go into one batched product.

Arrays of vectors have the axes [component, vector], so that picking components moves whole rows.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from obe_cli.arrays import Index
from obe_cli.numerics.threads import for_blocks
from obe_cli.problem import Array


class Lines(NamedTuple):
    """Disjoint lines of equal length, and the small matrix that acts on each."""

    rows: Index  # [line, place]: the index in the vector of each component of each line
    matrices: Array  # [line, place, place], or one for all lines

    def times(self, vectors: Array, transposed: bool = False) -> Array:
        """Each matrix, or its transpose, times its line of the vectors, as [line, place, vector]."""
        matrices = self.matrices.mT if transposed else self.matrices
        picked = vectors.take(self.rows, axis=0)
        return matrices * picked if self.rows.shape[1] == 1 else matrices @ picked


def transform(lines: Sequence[Lines], vectors: Array, transposed: bool = False) -> None:
    """Multiply the vectors in place by each of `lines` in turn. Components on no line stay as they are."""
    for each in lines:
        vectors[each.rows] = each.times(vectors, transposed)


def accumulate(lines: Sequence[Lines], vectors: Array, total: Array) -> None:
    """Add to `total` the product of each of `lines` with the vectors."""
    for each in lines:
        total[each.rows] += each.times(vectors)


def block_product(blocks: Sequence[tuple[Array, int]], vectors: Array, transposed: bool = False) -> Array:
    """The direct sum of matrix ⊗ identity(width), over the blocks (matrix, width), times the vectors."""
    if transposed:
        blocks = [(matrix.T, width) for matrix, width in blocks]
    result = np.empty((sum(len(matrix) * width for matrix, width in blocks), vectors.shape[1]))
    source, target, products = 0, 0, []
    for matrix, width in blocks:
        (rows, columns), wide = matrix.shape, width * vectors.shape[1]
        factor = vectors[source : source + columns * width].reshape(columns, wide)
        products.append((matrix, factor, result[target : target + rows * width].reshape(rows, wide)))
        source, target = source + columns * width, target + rows * width
    products.sort(key=lambda each: -each[0].size * each[1].shape[1])
    for_blocks(sum(matrix.size for matrix, _ in blocks) // 10, lambda each: np.matmul(*each), products)
    return result


def group_by(*columns: Index) -> Iterator[tuple[list[int], Index]]:
    """Group the rows of a table of labels: each distinct row, with the rising indices at which it occurs."""
    order = np.lexsort(columns[::-1])
    labels = np.stack(columns, axis=1)[order]
    starts = np.flatnonzero(np.diff(labels, axis=0, prepend=-1).any(axis=1))
    return zip(labels[starts].tolist(), np.split(order, starts[1:]), strict=False)


def evaluate_distinct(function: Callable[..., Array], *labels: Index) -> Array:
    """function(*labels), an array [case, ...], evaluated only once for cases with equal labels."""
    codes = np.ravel_multi_index(labels, [column.max() + 1 for column in labels])
    _, first, inverse = np.unique(codes, return_index=True, return_inverse=True)
    return function(*(column[first] for column in labels))[inverse]


def ragged_indices(counts: Index) -> tuple[Index, Index]:
    """Two arrays i and k that list every pair (i, k) with 0 ≤ k < counts[i], by i and then by k."""
    owner = np.repeat(np.arange(counts.size), counts)
    return owner, np.arange(owner.size) - (np.cumsum(counts) - counts)[owner]
