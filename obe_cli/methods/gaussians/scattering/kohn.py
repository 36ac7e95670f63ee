"""The stationary value in a basis of the channel's functions and some free Gaussians.

With M the matrix of H − E among them, and m its column for the incoming wave, a = M₀₀ − m M⁻¹ m. M has a
negative eigenvalue for each bound level, so it is diagonalised where a search for levels would factorise it.
"""

import copy

import numpy as np

from obe_cli.arrays import NDArray
from obe_cli.methods.gaussians.functions import Functions
from obe_cli.methods.gaussians.pencil import RIDGE, STIFFER
from obe_cli.methods.gaussians.saving import kept
from obe_cli.methods.gaussians.scattering.channel import Channel
from obe_cli.methods.gaussians.selection import Candidates, add_best
from obe_cli.methods.gaussians.subspace import bordered
from obe_cli.problem import Array


class Kohn:
    """`length` is the stationary value, and `bound` counts the levels that the basis has below E.

    `penalty` is how far the length moves if the ridge (pencil.py) is made four times as high.
    """

    def __init__(self, channel: Channel) -> None:
        self._channel, self._sector = channel, channel.sector
        self.functions = channel.product.functions(1.0)[:0]
        self._M, self._sizes = channel.matrix, channel.sizes  # the incoming wave comes first
        self._binding = self.functions  # trials that would bind one more level
        self._solve()

    def grow(self, trials: Functions, most: int) -> None:
        """Add the best of these trials."""
        add_best(self, trials, np.ones(1), most)
        self._append(self._binding[:1])
        self._solve()

    def enlarged(self, functions: Functions) -> "Kohn":
        other = copy.copy(self)
        other._append(functions)
        other._solve()
        return other

    def within(self, width: float) -> "Kohn":
        """Without the free functions that are wider."""
        narrow = self._sector.space.variances(self.functions.alpha).max(axis=1) < width**2
        rows = np.r_[np.ones(len(self._channel.matrix), bool), narrow]
        other = copy.copy(self)
        other.functions = self.functions[narrow]
        other._M, other._sizes = self._M[np.ix_(rows, rows)], self._sizes[rows]
        other._solve()
        return other

    def screen(self, trials: Functions) -> Candidates:
        """A trial lowers a by its squared residual over its pivot."""
        (S, H, _), own = self._sector.diagonal(trials)
        channel = self._channel.coupling(trials)
        free = kept(self._sector, "screen", trials, lambda: self._between(trials, self.functions))
        rows = np.hstack([channel, free])
        W = rows[:, 1:] @ self._inverse_root
        below, above = W[:, : self.bound], W[:, self.bound :]

        def coupling(some: NDArray[np.intp], others: NDArray[np.intp] | slice) -> Array:
            return np.asarray(self._between(trials[some], trials[others]) + below[some] @ below[others].T)

        ridge = STIFFER * RIDGE * self._size(own)
        diagonal = self._channel.unit * (H - self._channel.energy * S)
        pivots = diagonal + ridge + np.sum(below**2, axis=1) - np.sum(above**2, axis=1)
        self._binding = trials[np.argsort(pivots / ridge)[: np.count_nonzero(pivots < -1e3 * ridge)]]
        return Candidates(own, ridge, above, pivots, (rows @ self._wave)[:, None], coupling)

    def extend(self, functions: Functions, own: Array, rows: Array) -> None:
        self._append(functions)

    def _append(self, functions: Functions) -> None:
        if len(functions):
            n, self.functions = len(self.functions), self.functions + functions
            S, H = kept(
                self._sector, "rows", functions, lambda: self._sector.elements.symmetric(self.functions, n)
            )
            free = self._channel.unit * (H - self._channel.energy * S)
            self._M = bordered(self._M, np.hstack([self._channel.coupling(functions), free]))
            self._sizes = np.r_[self._sizes, self._size(self._sector.diagonal(functions)[1])]

    def _between(self, bras: Functions, kets: Functions) -> Array:
        if not len(kets):
            return np.empty((len(bras), 0))
        S, H = self._sector.elements.between(bras, kets)
        return np.asarray(self._channel.unit * (H - self._channel.energy * S))

    def _size(self, own: Array) -> Array:
        """Of the terms that add up to a function's diagonal element."""
        return np.asarray(self._channel.unit * (abs(self._channel.energy) * own[0] + own[1]))

    def _solve(self) -> None:
        scale, m = self._sizes[1:] ** -0.5, self._M[0, 1:]
        values, vectors = np.linalg.eigh(self._M[1:, 1:] * scale * scale[:, None])
        values += STIFFER * RIDGE
        self.bound = int(np.count_nonzero(values < 0))
        self._inverse_root = scale[:, None] * vectors / np.sqrt(np.abs(values))
        self._wave = np.r_[1.0, -self._inverse_root @ (np.sign(values) * (m @ self._inverse_root))]
        self.length = float(self._wave @ self._M @ self._wave)
        stiffer = np.r_[1.0, -scale * (vectors @ ((m * scale) @ vectors / (values + 3 * STIFFER * RIDGE)))]
        self.penalty = abs(float(stiffer @ self._M @ stiffer) - self.length)
