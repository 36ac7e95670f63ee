"""The span of the functions chosen so far: its levels, and what a trial function would add to it.

It keeps the matrices L and K of pencil.py. Both only grow at their edges when functions are added.
"""

import copy
from contextlib import suppress
from typing import Any

import numpy as np

from obe_cli.arrays import NDArray
from obe_cli.methods.gaussians.functions import Functions
from obe_cli.methods.gaussians.pencil import (
    HIGHEST_RIDGE,
    MOST_SHIFTS,
    RIDGE,
    ROUNDING,
    BelowShift,
    Congruent,
    Levels,
    Singular,
    factorised,
    ritz,
    shifted,
)
from obe_cli.methods.gaussians.saving import kept
from obe_cli.methods.gaussians.sector import GaussianSector
from obe_cli.methods.gaussians.selection import Candidates, in_strips
from obe_cli.numerics.lanczos import largest
from obe_cli.numerics.threads import MOVE, gram, in_parallel, strips
from obe_cli.numerics.triangular import Triangle
from obe_cli.problem import Array

# Of its distance from σ. A level that is so near to the threshold cannot be told from the continuum by
# iteration.
CROWDED = 1e-3


class Subspace:
    """Its arrays are replaced and never changed, so a `copy` may grow by itself."""

    def __init__(self, sector: GaussianSector, none: Functions, shift: float, threshold: float) -> None:
        self.sector, self.functions, self.shift, self._threshold = sector, none, shift, threshold
        self.share = RIDGE / (2 if sector.space.bodies == 2 else 1)  # fewer functions, so less noise
        self.S, self.H, self._K = np.empty((3, 0, 0))
        self.own = np.empty((2, 0))  # as in `GaussianSector.diagonal`
        self.L, self._vectors, self._images = Triangle(), np.empty((0, 0)), np.empty((0, 0))
        self._unscaled, self._values, self._accuracy = np.empty((0, 0)), np.empty(0), np.empty(0)
        self.levels = Levels(np.empty(0), np.empty((0, 0)), np.empty(0))

    def copy(self) -> "Subspace":
        other = copy.copy(self)
        other.L = self.L.copy()
        return other

    def ridge(self, own: Array, shift: float | None = None) -> Array:
        return self.share * (abs(self.shift if shift is None else shift) * own[0] + own[1])

    def screen(self, trials: Functions) -> Candidates:
        """Each trial against the whole basis."""
        (S, H, _), own = self.sector.diagonal(trials)
        Y = np.empty((len(trials), len(self.functions)))
        residuals = np.empty((len(trials), len(self._images)))

        def fill(some: slice) -> None:
            s, h = self.sector.elements.between(trials[some], self.functions)
            h -= self.shift * s
            Y[some] = self.L.solve(h)
            # This is (h − Es)·c less what the vector's own residual adds, which would favour duplicates.
            residuals[some] = (Y[some] @ self._images.T - s @ self._unscaled.T) / self._values**1.5

        def coupling(rows: NDArray[np.intp], columns: NDArray[np.intp] | slice) -> Array:
            s, h = self.sector.elements.between(trials[rows], trials[columns])
            return np.asarray(h - self.shift * s)

        def filled() -> tuple[Array, Array]:
            in_strips(fill, *Y.shape)
            return Y, residuals

        Y, residuals = kept(self.sector, "screen", trials, filled)
        ridge = self.ridge(own)
        pivots = H - self.shift * S + ridge - np.einsum("ij,ij->i", Y, Y)
        if np.any(pivots < -1e6 * ridge):
            raise BelowShift
        return Candidates(own, ridge, Y, pivots, residuals, coupling)

    def extend(self, functions: Functions, own: Array, rows: Array) -> None:
        """`rows` are the functions' rows of L."""
        self._append(functions, own)
        self.L.extend(rows)

    def take(self, functions: Functions, stiffer: float = 1.0) -> None:
        """Add all of these, with a ridge that is so many times higher. σ is lowered as far as they need."""
        n = len(self.functions)
        self._append(functions, stiffer * self.sector.diagonal(functions)[1])
        M = shifted(self.H[n:], self.S[n:], self.shift)
        Y = self.L.solve(M[:, :n])
        try:
            self.L.extend(np.hstack([Y, factorised(M[:, n:] - gram(Y), self.ridge(self.own[:, n:])).rows()]))
        except BelowShift:
            self.lower_shift()

    def replace(self, functions: Functions, coefficients: Array) -> None:
        """Begin again with other functions, and a guess at the levels' vectors."""
        self.functions = functions[:0]
        self.own = self.own[:, :0]
        self.S = self.S[:0, :0]
        self.H = self.H[:0, :0]
        self._append(functions, self.sector.diagonal(functions)[1])
        self.levels = Levels(self.levels.energies, coefficients, self.levels.penalties + np.inf)
        try:
            self.move_shift(self.shift)
        except BelowShift:
            self.lower_shift()

    def lower_shift(self) -> None:
        lowest, distance = self.levels.energies[0], self.levels.energies[0] - self.shift
        for times in range(1, MOST_SHIFTS):
            with suppress(BelowShift):
                return self.move_shift(lowest - 4**times * distance)
        raise Singular

    def stiffen(self) -> None:
        """Factorise anew with a higher ridge, after rounding has overcome the last."""
        self.levels = self.levels._replace(penalties=self.levels.penalties + np.inf)  # so the levels may rise
        while (share := 4 * self.share) <= HIGHEST_RIDGE:
            self.share = share
            with suppress(BelowShift, Singular):
                self.move_shift(self.shift)
                self.solve()
                return
        raise Singular

    def move_shift(self, shift: float) -> None:
        """If it raises BelowShift, nothing has changed."""
        self.L = factorised(shifted(self.H, self.S, shift), self.ridge(self.own, shift))
        self.shift, self._K = shift, np.empty((0, 0))
        self._vectors = self.L.times(self.levels.coefficients)

    def solve(self, accuracy: Array | None = None, once: bool = False, same: bool = False) -> Levels:
        """The lowest levels, each to about its `accuracy` or as before; fewer if the functions span fewer.

        With `once`, K is not formed, since the subspace will not be solved often. Its eigenvalues are
        then less accurate, which does not harm the energies. With `same`, it starts from the levels that it
        had, which is several times as quick, but may overlook a new one.
        """
        self._accuracy = accuracy = self._accuracy if accuracy is None else accuracy
        if len(self._K) < len(self.S) and not once:
            self._K = bordered(self._K, self.L.congruent_rows(self.S[len(self._K) :], self._K))
        K = self._K if len(self._K) == len(self.S) else Congruent(self.L, self.S)
        count = min(len(accuracy), len(self.S))
        known = self.levels.energies[: len(accuracy) - 1]
        crowded = np.any(
            (known < self._threshold) & (self._threshold - known < CROWDED * (known - self.shift))
        )
        # A survey may have brought a level of another symmetry, which only a further, random start would see.
        allowed = np.r_[accuracy[:count], accuracy[-1:]][: min(count + once, len(self.S))] * (not crowded)
        start = np.pad(self._vectors, ((0, 0), (0, (len(K) - self._vectors.shape[1]) * same)))
        values, vectors = largest(K, start, len(allowed), lambda value: allowed * value**2)
        real = (values > 1e-11 * values[0]) & (np.arange(len(values)) < count)
        values, self._vectors = values[real], vectors[real]
        self._values, self._images = values, self._vectors @ K
        self._unscaled = self.L.solve_transposed(self._vectors)
        energies, c, penalties = ritz(
            self.S, self.H, self._unscaled / np.sqrt(values[:, None]), self.ridge(self.own)
        )
        # The two routes to the lowest level must agree, no level may be lost, and the lowest may not rise.
        old, slack = self.levels, 1e-9 / values[0]
        disagreement = abs(self.shift + 1 / values[0] - energies[0])
        if (disagreement > 2 * penalties.max() + slack and not once) or len(values) < len(old.energies):
            raise Singular
        energies += penalties * (ROUNDING / self.share)
        if len(old.energies) and energies[0] + penalties[0] > old.energies[0] + 10 * old.penalties[0] + slack:
            raise Singular
        self.levels = Levels(energies, c, penalties)
        return self.levels

    def _append(self, functions: Functions, own: Array) -> None:
        n = len(self.functions)
        self.functions = self.functions + functions
        self.own = np.hstack([self.own, own])
        s, h = kept(self.sector, "rows", functions, lambda: self.sector.elements.symmetric(self.functions, n))
        self.S = bordered(self.S, s)
        self.H = bordered(self.H, h)


def bordered(matrix: NDArray[Any], rows: NDArray[Any]) -> NDArray[Any]:
    """A symmetric matrix with more rows."""
    if not (n := len(matrix)):
        return rows
    grown = np.empty((rows.shape[1],) * 2, rows.dtype)

    def fill(some: slice) -> None:
        old = slice(some.start, min(some.stop, n))
        new = slice(max(some.start, n), max(some.stop, n))
        grown[old, :n], grown[old, n:] = matrix[old], rows[:, old].T
        grown[new] = rows[new.start - n : new.stop - n]

    in_parallel(fill, strips(len(grown), MOVE * grown.size))
    return grown
