"""The largest eigenpairs of a symmetric matrix A, by the band Lanczos method from a good start.

For a block V of start vectors, A is diagonalised in the Krylov space of V, AV, A²V, …, which is kept
orthonormal in full. An approximate eigenpair with the residual r = Av − λv has an error in λ of about
|r|²/gap, where the gap reaches to the eigenvalues that are not wanted. The space grows until that error is
small enough, and is restarted from the current vectors if it gets too large. Where eigenvalues are so crowded
that this costs as much as LAPACK's full solution, that is taken instead.

In exact arithmetic r is orthogonal to the space, so the part of r within it measures the rounding of the
products with A. That can be far larger for a random start than for an eigenvector, and no further step
removes it. So the space is also restarted once that part is most of r.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from obe_cli.numerics.threads import product
from obe_cli.problem import Array

DENSE = 70  # up to about this many rows, LAPACK is as fast
MOST_STEPS = 60  # Krylov vectors for each eigenpair, before a restart
ROWS_PER_RESTART = 400
SMALL = 700  # rows; below, NumPy finds all eigenvectors in less time than it takes to import SciPy
SAFETY = 30  # a factor on |r|²/gap, since the next eigenvalue may not have shown up yet


def largest(matrix: Any, start: Array, count: int, accuracy: Callable[[Array], Array]) -> tuple[Array, Array]:
    """The `count` largest eigenvalues, falling, and their vectors as rows.

    `accuracy` gives the errors allowed in given eigenvalues. `start` may have too few rows, and too few
    columns if the matrix has grown since. What is missing is filled with random numbers, since vectors that
    had converged would otherwise hide a larger eigenvalue that the new columns bring. `matrix` may be
    any object that has a length, multiplies rows, and can be made an array.
    """
    size = len(matrix)
    if size <= max(DENSE, 12 * count) or not np.any(accuracy(np.ones(count))):
        return _by_lapack(np.asarray(matrix), count)
    vectors = np.random.default_rng(size).standard_normal((count, size)) / size**0.5
    known = np.s_[: len(start), : start.shape[1]]
    vectors[known] = start[:count] + 1e-9 * vectors[known]
    most = min(MOST_STEPS, size // count) * count
    space, images = np.empty((2, most, size))
    products_left = (2 + size // ROWS_PER_RESTART) * most
    while products_left > 0:
        new, check = vectors, 4 * count
        for used in range(count, most + 1, count):
            products_left -= count
            block = space[used - count : used] = _orthonormal(new, space[: used - count])
            new = product(block, matrix) if isinstance(matrix, np.ndarray) else block @ matrix
            images[used - count : used] = new
            if used >= check or used == most:
                every, ritz = np.linalg.eigh(images[:used] @ space[:used].T)
                values, mixing = every[::-1][:count], ritz.T[::-1][:count]
                vectors, check = mixing @ space[:used], 3 * used // 2
                residuals = mixing @ images[:used] - values[:, None] * vectors
                squares, gaps = np.sum(residuals**2, axis=1), values - every[-count - 1] + 1e-6 * values
                if np.all(converged := squares <= accuracy(values) * gaps / SAFETY):
                    return values, vectors
                if np.all(converged | (2 * np.sum((residuals @ space[:used].T) ** 2, axis=1) > squares)):
                    break
    return _by_lapack(np.asarray(matrix), count)


def _orthonormal(rows: Array, others: Array) -> Array:
    """Orthonormal rows that span what these have beyond the `others`, which are orthonormal already.

    The second pass removes what rounding has left in the first.
    """
    for _ in range(2):
        rows = np.asarray(np.linalg.qr((rows - rows @ others.T @ others).T)[0].T, float)
    return rows


def _by_lapack(matrix: Array, count: int) -> tuple[Array, Array]:
    if len(matrix) < SMALL:
        values, vectors = np.linalg.eigh(matrix)
    else:
        from scipy.linalg import eigh

        values, vectors = eigh(matrix, subset_by_index=(len(matrix) - count, len(matrix) - 1))
    return values[::-1][:count], vectors.T[::-1][:count]
