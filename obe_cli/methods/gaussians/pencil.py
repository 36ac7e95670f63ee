"""The lowest levels of H c = E S c, where the functions are close to linearly dependent.

S itself cannot be factorised, but M = H − σS + a small diagonal can, if the shift σ lies below every level.
With M = L Lᵀ, the largest eigenvalues of K = L⁻¹ S L⁻ᵀ are 1/(E − σ).

The diagonal is called the ridge. A search seeks out rounding errors, which would pass for gains in energy;
the ridge outweighs them. Its price is the *penalty* Σ ridgeₖ cₖ², which keeps large coefficients out of
reach.
"""

from typing import Any, NamedTuple

import numpy as np

from obe_cli.numerics.lanczos import largest
from obe_cli.numerics.threads import MOVE, gram, in_parallel, product, strips
from obe_cli.numerics.triangular import Triangle
from obe_cli.problem import Array

RIDGE, HIGHEST_RIDGE = 3e-14, 1e-11  # as shares of the terms in a function's diagonal element
ROUNDING = 2e-15  # likewise, what rounding may take from an energy; it is added, so that the bound holds
STIFFER = 10.0  # the ridge against RIDGE, where the matrix is solved by less stable means than Cholesky's
# Likewise for functions that nothing else keeps from merging, with huge opposite coefficients: those that a
# survey adds all at once, and those that move along a gradient.
STIFFEST = 300.0
MOST_SHIFTS = 40  # that are tried, each four times as far down as the last
AT_ONCE = 512  # rows that LAPACK factorises; threads can share the substitution for those below


class Singular(ArithmeticError):
    """Rounding has overwhelmed the factorisation."""


class BelowShift(ArithmeticError):
    """There is a level below σ."""


class Levels(NamedTuple):
    energies: Array  # Rayleigh quotients without the ridge, and so upper bounds
    coefficients: Array  # [level, function], normalised
    penalties: Array  # what the ridge adds to each energy


def factorised(M: Array, ridge: Array) -> Triangle:
    """The Cholesky factor of M with the ridge, which is added in place."""
    M.flat[:: len(M) + 1] += ridge
    L = Triangle()
    try:
        for top in range(0, len(M), AT_ONCE):
            rows = slice(top, top + AT_ONCE)
            Y = L.solve(M[rows, :top])
            corner = np.linalg.cholesky(M[rows, rows] - gram(Y) if top else M[rows, rows])
            L.extend(np.hstack([Y, corner]) if top else np.asarray(corner, float))
    except np.linalg.LinAlgError:
        raise BelowShift from None
    return L


def shifted(H: Array, S: Array, shift: float) -> Array:
    """H − shift × S."""
    M = np.empty(H.shape)

    def fill(some: slice) -> None:
        np.multiply(S[some], -shift, out=M[some])
        M[some] += H[some]

    in_parallel(fill, strips(len(M), MOVE * M.size))
    return M


def ritz(S: Array, H: Array, vectors: Array, ridge: Array) -> Levels:
    """The levels within the span of some vectors. The k-th is an upper bound on the k-th true level."""
    try:
        to_orthonormal = np.linalg.inv(np.linalg.cholesky(product(vectors, S) @ vectors.T))
    except np.linalg.LinAlgError:
        raise Singular from None
    energies, mixing = np.linalg.eigh(to_orthonormal @ (product(vectors, H) @ vectors.T) @ to_orthonormal.T)
    c = mixing.T @ to_orthonormal @ vectors
    return Levels(energies, c, c**2 @ ridge)


def lowest(
    S: Array, H: Array, ridge: Array, shift: float, start: Array, accuracy: Array
) -> tuple[Levels, Triangle]:
    """Those levels, each to about its `accuracy`, and L.

    `start` has guesses at the first of their vectors.
    """
    L = factorised(shifted(H, S, shift), ridge)
    values, vectors = largest(
        Congruent(L, S), L.times(start), len(accuracy), lambda value: accuracy * value**2
    )
    if not values[-1] > 0:
        raise Singular
    return ritz(S, H, L.solve_transposed(vectors) / np.sqrt(values[:, None]), ridge), L


class Congruent:
    """K, which costs more to form than a few of its products do."""

    __array_ufunc__ = None

    def __init__(self, L: Triangle, S: Array) -> None:
        self._L, self._S = L, S

    def __len__(self) -> int:
        return len(self._S)

    def __rmatmul__(self, vectors: Array) -> Array:
        return self._L.solve(product(self._L.solve_transposed(vectors), self._S))

    def __array__(self, *_: Any, **__: Any) -> Array:
        """Rounding leaves its two halves unequal, and either alone would give poor eigenvectors."""
        K = self._L.solve(self._L.solve(self._S).T)
        return (K + K.T) / 2
