"""A lower triangular matrix L that grows by rows, such as the Cholesky factor of a growing basis.

Systems are solved by block substitution, xᵢ = Lᵢᵢ⁻¹ (bᵢ − Σ Lᵢⱼ xⱼ over j < i), with the inverses of the
small diagonal blocks kept. That needs only NumPy's matrix products. scipy.linalg has triangular solves, but
takes longer to import than most decks take to solve.
"""

import numpy as np

from obe_cli.numerics.threads import in_parallel, product, strips
from obe_cli.problem import Array

BLOCK = 64  # rows; only blocks this small are inverted
PANEL = 2  # blocks, whose columns of L⁻¹ are found together


class Triangle:
    """The matrix L. Vectors are rows, so `solve` gives X with X Lᵀ = B."""

    def __init__(self) -> None:
        self._strips: list[Array] = []  # each a block of rows, up to the diagonal
        self._inverses: list[Array] = []  # of their diagonal blocks

    def copy(self) -> "Triangle":
        """The same matrix, which may then grow apart from this one."""
        other = Triangle()
        other._strips, other._inverses = self._strips.copy(), self._inverses.copy()
        return other

    def rows(self, first: int = 0) -> Array:
        """The rows of L from `first` on."""
        size = self._strips[-1].shape[1]
        lower = np.zeros((size - first, size))
        for strip in self._strips[first // BLOCK :]:
            top, stop = max(strip.shape[1] - len(strip), first), strip.shape[1]
            lower[top - first : stop - first, :stop] = strip[top - stop :]
        return lower

    def extend(self, rows: Array) -> None:
        """Append rows, which must be as wide as the matrix will then be."""
        start = rows.shape[1] - len(rows)
        if self._strips and len(self._strips[-1]) < BLOCK:
            last, _ = self._strips.pop(), self._inverses.pop()
            rows, start = np.vstack([np.pad(last, ((0, 0), (0, len(rows)))), rows]), start - len(last)
        for top in range(0, len(rows), BLOCK):
            strip = rows[top : top + BLOCK, : start + top + BLOCK].copy()
            self._strips.append(strip)
            # The transpose needs no pivoting, so its inverse stays triangular.
            self._inverses.append(np.asarray(np.linalg.inv(strip[:, start + top :].T).T, float))

    def solve(self, B: Array) -> Array:
        """L⁻¹ times each vector. Vectors of only k components are solved with the leading k × k corner."""
        X = np.empty(B.shape)
        in_parallel(lambda some: self._substitute(B[some], X[some]), strips(len(B), B.size * B.shape[1] / 2))
        return X

    def _substitute(self, B: Array, X: Array) -> None:
        starts = range(0, B.shape[1], BLOCK)
        for start, strip, inverse in zip(starts, self._strips, self._inverses, strict=False):
            stop = min(start + BLOCK, B.shape[1])
            rest = B[:, start:stop] - X[:, :start] @ strip[: stop - start, :start].T
            block, inverse = strip[: stop - start, start:stop], inverse[: stop - start, : stop - start]
            X[:, start:stop] = _refined(rest, block.T, inverse.T)

    def solve_transposed(self, B: Array) -> Array:
        """L⁻ᵀ times each vector."""
        X = B.copy()
        for strip, inverse in zip(self._strips[::-1], self._inverses[::-1], strict=True):
            start, stop = strip.shape[1] - len(strip), strip.shape[1]
            X[:, start:stop] = _refined(X[:, start:stop], strip[:, start:], inverse)
            X[:, :start] -= X[:, start:stop] @ strip[:, :start]
        return X

    def inverse(self) -> Array:
        """L⁻¹ itself. Products with it are less accurate than `solve`."""
        size = self._strips[-1].shape[1]
        result = np.zeros((size, size))

        def fill(first: int) -> None:
            """The columns of some blocks, which are zero above the `first` of them."""
            left, right = first * BLOCK, (first + PANEL) * BLOCK
            for strip, inverse in zip(self._strips[first:], self._inverses[first:], strict=True):
                start, stop = strip.shape[1] - len(strip), strip.shape[1]
                known = strip[:, left:start] @ result[left:start, left:right]
                result[start:stop, left:right] = -inverse @ known
                if start < right:
                    result[start:stop, start:stop] = inverse

        in_parallel(fill, range(0, len(self._strips), PANEL))
        return result

    def times(self, X: Array) -> Array:
        """Lᵀ times each vector. Missing components at the end of the vectors count as zeros."""
        size = self._strips[-1].shape[1]
        X, total = np.pad(X, ((0, 0), (0, size - X.shape[1]))), np.zeros((len(X), size))
        for strip in self._strips:
            total[:, : strip.shape[1]] += X[:, strip.shape[1] - len(strip) : strip.shape[1]] @ strip
        return total

    def congruent_rows(self, rows: Array, known: Array) -> Array:
        """The last rows of L⁻¹ S L⁻ᵀ for a symmetric S.

        `rows` are the last rows of S, and `known` is the leading square of the result, above the new rows.
        """
        n, lower, corner = len(known), self.rows(len(known)), Triangle()
        corner.extend(lower[:, n:])
        halfway, result = self.solve(rows), np.empty(rows.shape)
        result[:, :n] = corner.solve((halfway[:, :n] - product(lower[:, :n], known)).T).T
        square = corner.solve((halfway[:, n:] - product(lower[:, :n], result[:, :n].T)).T)
        result[:, n:] = (square + square.T) / 2
        return result


def _refined(B: Array, block: Array, inverse: Array) -> Array:
    """B block⁻¹, refined once so that its residual is as small as substitution would leave it."""
    X = B @ inverse
    X += (B - X @ block) @ inverse
    return X
