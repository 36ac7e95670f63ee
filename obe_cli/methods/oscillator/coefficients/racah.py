"""Recoupling of three angular momenta, and of three hyperradii, for many sets of labels at once.

For angular momenta the matrix between the two orders of coupling is

    ⟨(j1 j2) j12, j3; J | j1, (j2 j3) j23; J⟩
        = (−1)^(j1 + j2 + j3 + J) √((2 j12 + 1)(2 j23 + 1)) {j1 j2 j12; j3 J j23}.

Its columns are the eigenvectors of (j2 + j3)², which is tridiagonal in j12. Diagonalising that gives all the
6j symbols at once, without the cancellation of Racah's sum. Hyperradii recouple in the same way, with the
Casimir operator of su(1,1) in place of that of su(2).

Arguments are arrays [case]; results are [case, label of (1 2), label of (2 3)].
"""

from typing import Any

import numpy as np

from obe_cli.arrays import Index, NDArray
from obe_cli.problem import Array


def lowest_coupling(j1: Index, j2: Index, j3: Index, J: Index) -> Index:
    """The smallest j12 that both (j1, j2) and (j3, J) allow."""
    return np.maximum(np.abs(j1 - j2), np.abs(j3 - J))


def angular_recoupling(j1: Index, j2: Index, j3: Index, J: Index, size: int) -> Array:
    """⟨(j1 j2) j12, j3; J | j1, (j2 j3) j23; J⟩ where j12 and j23 each have `size` values, rising."""
    j1, j2, j3, J = (j[:, None] for j in (j1, j2, j3, J))
    j12 = (lowest_coupling(j1, j2, j3, J) + np.arange(size))[:, ::-1].astype(float)
    square = j12 * (j12 + 1)
    projections = (square + j2 * (j2 + 1) - j1 * (j1 + 1)) * (J * (J + 1) - square - j3 * (j3 + 1))
    x = j12[:, :-1] ** 2
    areas = (x - (j1 - j2) ** 2) * ((j1 + j2 + 1) ** 2 - x) * (x - (j3 - J) ** 2) * ((j3 + J + 1) ** 2 - x)
    # In the Condon–Shortley convention it is the row of the largest j12 that is positive.
    return _eigenvectors(projections / np.maximum(square, 1), np.sqrt(areas / (x * (4 * x - 1))))[:, ::-1]


def hyperradial_recoupling(l1: NDArray[Any], l2: Index, l3: Index, size: int) -> Array:
    """The overlaps between the harmonics of three vectors that are joined as (1 2) 3 and as 1 (2 3).

    Joining two parts with momenta l and l' to a grand angular momentum K takes a Jacobi polynomial of degree
    (K − l − l')/2. Rows and columns go by the degree of the first join; the degrees of both joins sum to
    size − 1. A first vector of d dimensions enters with l1 + (d − 3)/2. The overlaps are Racah polynomials,
    with the phases of `hyperspherical_coefficients`.
    """
    a1, a2, a3 = (l[:, None] + 1.5 for l in (l1, l2, l3))
    n, top = np.arange(size), size - 1
    t = 2 * n + a1 + a2
    up = (n + a2) * (n + a1 + a2 - 1) * (n + a1 + a2 + a3 + top - 1) * (top - n) / (t * (t - 1))
    down = n * (n + a1 - 1) * (n + a1 + a2 + top - 1) * (a3 + top - n) / ((t - 1) * (t - 2))
    return _eigenvectors(up + down, -np.sqrt(up[:, :-1] * down[:, 1:]))


def _eigenvectors(diagonal: Array, beside: Array) -> Array:
    """The eigenvectors of symmetric tridiagonal matrices, as [case, component, rising eigenvalue].

    The first component of each is positive.
    """
    cases, size = diagonal.shape
    i = np.arange(size)
    matrices = np.zeros((cases, size, size))
    matrices[:, i, i], matrices[:, i[1:], i[:-1]] = diagonal, beside
    values, vectors = np.linalg.eigh(matrices)
    # The first component may be lost in rounding. The recurrence that starts from it is stable as far
    # as the largest one, so the sign is compared there.
    rows = np.ones_like(vectors)
    for k in range(size - 1):
        before = beside[:, k - 1, None] * rows[:, k - 1] if k else 0
        rows[:, k + 1] = ((values - diagonal[:, k, None]) * rows[:, k] - before) / beside[:, k, None]
    largest = np.abs(vectors).argmax(axis=1, keepdims=True)
    return vectors * np.sign(np.take_along_axis(rows * vectors, largest, axis=1))
