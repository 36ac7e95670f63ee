"""Which trials to add: Cholesky's steps, in the order of what each then gains.

A trial lowers a level by about r²/D, with r its residual and D its pivot. The best trials of a round mostly
mend the same flaw, so they are chosen in batches, and all the others are ranked anew after each.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from obe_cli.arrays import NDArray
from obe_cli.methods.gaussians.functions import Functions
from obe_cli.numerics.threads import gram, in_parallel, product, strips
from obe_cli.numerics.triangular import Triangle
from obe_cli.problem import Array

BATCH = 8  # functions, at least
MOST_BATCHES = 6
SHORTLIST = 4  # trials that compete within a batch, for each that is taken
ELEMENT = 500  # multiplications that take about as long as one element


class Candidates(NamedTuple):
    """What one more step in the factorisation of a positive matrix M = L Lᵀ needs to know of each trial."""

    own: Array  # as in `GaussianSector.diagonal`
    ridge: Array
    Y: Array  # [trial, function]: its row of L
    pivots: Array  # its diagonal element, less what the basis accounts for
    residuals: Array  # [trial, level]
    coupling: Callable[
        [NDArray[np.intp], NDArray[np.intp] | slice], Array
    ]  # M between some trials and others


class Growing(Protocol):
    """A basis with such a factor; see `Subspace`."""

    def screen(self, trials: Functions) -> Candidates: ...

    def extend(self, functions: Functions, own: Array, rows: Array) -> None: ...


def in_strips(work: Callable[[slice], None], rows: int, columns: int) -> None:
    """Do some work on the rows of a matrix of elements, a few at a time."""
    if rows and columns:
        in_parallel(work, strips(rows, ELEMENT * rows * columns))


def add_best(
    subspace: Growing, trials: Functions, weights: Array | None, most: int, least_gain: float = 0.0
) -> int:
    """Add up to `most` trials that lower the levels' weighted sum, and return how many.

    Without `weights`, those are taken that are most independent of the others.
    """
    own, ridge, Y, pivots, residuals, between = subspace.screen(trials)
    scaled = None if weights is None else (residuals * np.sqrt(weights)).T.copy()  # [level, trial]
    added, chosen = np.zeros((len(trials), most)), np.empty(0, dtype=np.intp)  # the new columns of L
    batch = math.ceil(most / min(math.ceil(most / BATCH), MOST_BATCHES))
    while (k := chosen.size) < most:
        short = np.argsort(-_gains(scaled, pivots, ridge))[: round(SHORTLIST * batch)]
        rows = np.hstack([Y[short], added[short, :k]])
        schur = between(short, short) - gram(rows)
        schur = (schur + schur.T) / 2 + np.diag(ridge[short])
        some = None if scaled is None else scaled[:, short]
        taken, corner = _pivoted(schur, some, ridge[short], min(batch, most - k), least_gain)
        if not taken.size:
            break
        taken, new = short[taken], slice(k, k + taken.size)
        chosen = np.r_[chosen, taken]
        if chosen.size < most:
            triangle = Triangle()
            triangle.extend(corner)
            coupling = between(taken, slice(None)) - product(Y[taken], Y.T)
            coupling -= product(added[taken, :k], added[:, :k].T)
            added[:, new] = triangle.solve(coupling.T)
            pivots -= np.einsum("ij,ij->i", added[:, new], added[:, new])
            pivots[taken] = 0
            if scaled is not None:
                scaled -= triangle.solve(scaled[:, taken]) @ added[:, new].T
        added[taken, new] = corner
    if chosen.size:
        rows = np.hstack([Y[chosen], np.tril(added[chosen, : chosen.size])])
        del Y, added
        subspace.extend(trials[chosen], own[:, chosen], rows)
    return chosen.size


def _gains(residuals: Array | None, pivots: Array, ridge: Array) -> Array:
    """What each trial would gain, or without residuals how independent it is.

    A pivot can fall below the ridge only by rounding; near it, the trial is a duplicate.
    """
    squares = pivots**2 / ridge if residuals is None else np.einsum("ij,ij->j", residuals, residuals)
    return squares / np.maximum(pivots, ridge) * (pivots > 1.5 * ridge)


def _pivoted(
    schur: Array, residuals: Array | None, ridge: Array, most: int, least: float
) -> tuple[NDArray[np.intp], Array]:
    """The trials taken, and their corner of L. It overwrites the residuals."""
    pivots, columns = schur.diagonal().copy(), np.empty((most, len(schur)))
    chosen: list[int] = []
    for k in range(min(most, len(schur))):
        gains = _gains(residuals, pivots, ridge)
        if not gains[best := int(gains.argmax())] > least:
            break
        root = pivots[best] ** 0.5
        column = np.divide(schur[best] - columns[:k, best] @ columns[:k], root, out=columns[k])
        column[best] = root
        pivots -= column * column
        if residuals is not None:
            residuals -= (residuals[:, best, None] / root) * column
        chosen.append(best)
    return np.array(chosen, dtype=np.intp), np.tril(columns[: len(chosen), chosen].T)


def most_needed(corner: Array, coefficients: Array, most: int) -> NDArray[np.intp]:
    """Of some functions that were added together, those that remain when the others are dropped one by one.

    `corner` is their part of L. With G = (corner cornerᵀ)⁻¹, dropping function j costs a level cⱼ²/Gⱼⱼ. The
    cheapest goes each time, until the costs of the rows of `coefficients` add up to one, and at most `most`
    are left.
    """
    triangle, count = Triangle(), len(corner)
    triangle.extend(corner)
    inverse = triangle.inverse()
    G, c, kept, lost = gram(inverse.T), coefficients.copy(), np.arange(count), 0.0
    while len(kept):
        diagonal = G.diagonal().copy()
        columns = np.empty((min(max(len(kept) // 4, 32), len(kept)), len(kept)))
        gone = np.zeros(len(kept), bool)
        for k, column in enumerate(columns):
            costs = np.einsum("ij,ij->j", c, c) / np.maximum(diagonal, 1e-300)
            costs[gone] = np.inf
            lost += costs[j := int(costs.argmin())]
            if lost > 1 and len(kept) - k <= most:
                return kept[~gone]
            root = max(diagonal[j], 1e-300) ** 0.5
            np.divide(G[j] - columns[:k, j] @ columns[:k], root, out=column)
            c -= (c[:, j, None] / root) * column
            diagonal -= column * column
            gone[j] = True
        G = G[np.ix_(~gone, ~gone)] - gram(columns[:, ~gone].T)
        c = c[:, ~gone]
        kept = kept[~gone]
    return kept
