"""The mean of any force from a table of local polynomials in R; and by its transpose, a density."""

import cmath
import math
from collections import defaultdict
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from obe_cli.methods.gaussians.kernel.interpreter import cell_of, within_cell
from obe_cli.methods.gaussians.kernel.tracing import CELL_BITS, Cells, Complex, Value, apply
from obe_cli.methods.gaussians.means import Mean
from obe_cli.methods.gaussians.samples import Samples, kernel_grid
from obe_cli.problem import Array

DEGREE = 5  # of the Taylor polynomial in each cell
NODES = 28  # Chebyshev nodes for each doubling of R, at which the integral is done


class Table:
    """Any force, in `fewest` dimensions or more. Below `energy` its mean need not be known to rounding.

    Looking up a cell costs more than all the arithmetic. So with `slopes`, which functions with L > 0 need,
    one polynomial serves three numbers of dimensions:

        F_(D+2) = F + (2/D) R F′        F_(D+4) = F + (4/D) R F′ + 4/(D (D + 2)) R² F″
    """

    def __init__(
        self, samples: Samples, energy: float, fewest: int, slopes: bool, angle: float = 0.0
    ) -> None:
        self._samples, self._energy, self._fewest = samples, energy, fewest
        self._slopes, self._angle = slopes, angle
        self._rotated = cache(lambda turn: Table(samples, energy, fewest, slopes, angle + turn))
        self._first = int(cell_of(4.0**samples.octaves.start))
        self._tables: dict[int, tuple[list[Cells], float]] = {}

    def __call__(self, R: Value, D: int) -> Value:
        base, place, m, parts = self._base(D), apply("within_cell", R), apply("mantissa", R), []
        for table in self._table(base)[0]:
            cell = apply("cell", R, detail=(self._first, table.rows.shape[1]))
            value = slope = curve = 0.0  # F, F′ and F″/2, by Horner's rule
            for row in range(len(table.rows)):
                coefficient = apply("lookup", cell, detail=(table, row))
                value, slope, curve = (
                    value * place + coefficient,
                    slope * place + value,
                    curve * place + slope,
                )
            further = (D - base) / base * slope + (
                8 / (base * (base + 2)) * m * curve if base + 4 == D else 0.0
            )
            parts.append(value + m * further)
        return Complex(*parts) if self._angle else parts[0]

    def widest(self, D: int) -> float:
        return self._table(self._base(D))[1]

    def rotated(self, angle: float) -> Mean:
        return self._rotated(angle)

    def _base(self, D: int) -> int:
        return D - (D - self._fewest) % 6 if self._slopes and self._fewest < D else D

    def _table(self, D: int) -> tuple[list[Cells], float]:
        """The real part and any imaginary part; and the R at which too steep a rise makes the table fail."""
        if D not in self._tables:
            (to_series, to_cells), m = _expansions(), _chebyshev_nodes()
            means = [self._means(D + 2 * k) for k in range(3 if self._slopes else 1)]
            level = means[0][:, :1]  # taken out, so that rounding acts on the variation alone
            cells = (means[0] - level) @ to_series @ to_cells
            cells[-1] += level
            if self._slopes:  # differentiating a series would magnify its rounding
                slope = D / 2 * (means[1] - means[0])
                curve = D * (D + 2) / 4 * (means[2] - means[0] - 4 / D * slope) / m**2
                orders = np.arange(DEGREE, -1, -1)[:, None, None]
                higher = curve @ to_series @ to_cells / ((orders + 1) * (orders + 2))
                cells = np.concatenate([higher, (slope / m @ to_series @ to_cells[-1])[None], cells[-1:]])
            last = means[-1]
            tails = np.abs((last - last[:, :1]) @ to_series[:, -3:]).max(axis=1)
            rough = ~(tails < 1e-13 * (np.abs(last).min(axis=1) + self._energy))
            steep = np.flatnonzero(rough & ~(np.abs(last[:, -1]) > 1e-3 * np.abs(last[:, 0])))
            widest = 4.0**self._samples.octaves.start * 2.0 ** steep.min(initial=len(last))
            parts = (cells.real, cells.imag) if self._angle else (cells,)
            self._tables[D] = [Cells(each.reshape(len(cells), -1).copy()) for each in parts], float(widest)
        return self._tables[D]

    def _means(self, D: int) -> Array:
        """[doubling of R, node]."""
        return self._samples.convolved(_kernel(D, self._samples.window, self._angle), D).reshape(-1, NODES)


class Mixture:
    """A sum of many Gaussians' densities P(r), gathered on the nodes of a table."""

    def __init__(self) -> None:
        self._moments: dict[tuple[int, int], Array] = defaultdict(
            partial(np.zeros, (DEGREE + 1, 1 << CELL_BITS))
        )

    def add(self, R: Array, D: int, weights: Array) -> None:
        cell, place = cell_of(R).ravel(), within_cell(R).ravel()
        first = int(cell.min()) >> CELL_BITS
        last = int(cell.max()) >> CELL_BITS
        moments = []
        cell, weights = cell - (first << CELL_BITS), weights.ravel()
        for _ in range(DEGREE + 1):
            moments.append(np.bincount(cell, weights, (last + 1 - first) << CELL_BITS))
            weights = weights * place
        by_doubling = np.reshape(moments[::-1], (DEGREE + 1, -1, 1 << CELL_BITS)).swapaxes(0, 1)
        for exponent, each in enumerate(by_doubling, first - 1023):  # less the bias of a double's exponent
            self._moments[D, exponent] += each

    def __call__(self, r: Array) -> Array:
        (to_series, to_cells), density = _expansions(), np.zeros(r.shape)
        for (D, exponent), moments in self._moments.items():
            weights = to_series @ np.einsum("pkc,pc->k", to_cells, moments)
            density += _radial_density(r[:, None], 2.0**exponent * _chebyshev_nodes(), D) @ weights
        return density


def _chebyshev_nodes() -> Array:
    """The R at which one doubling, from 1 to 2, is sampled; falling."""
    return 1.5 + np.cos(np.pi * (np.arange(NODES) + 0.5) / NODES) / 2


@cache
def _to_chebyshev() -> Array:
    """[node, order]: from values at `_chebyshev_nodes` to a series."""
    order = np.arange(NODES)
    turns = np.outer(2 * order + 1, order) % (4 * NODES)  # reduced exactly, since the cosine would round
    return np.cos(np.pi * turns / (2 * NODES)) * np.where(order, 2, 1) / NODES


@cache
def _expansions() -> tuple[Array, Array]:
    """From values to a series, and from that to Taylor's coefficients as [falling power, order, cell]."""
    centres = (np.arange(1 << CELL_BITS) + 0.5) / (1 << CELL_BITS)
    values = chebyshev.chebvander(2 * centres - 1, NODES - 1).T
    slope = chebyshev.chebder(np.eye(NODES), scl=2)
    taylor = [values]
    for power in range(1, DEGREE + 1):
        taylor.append(slope.T @ taylor[-1][:-1] / power)
    return _to_chebyshev(), np.array(taylor[::-1])


def _radial_density(r: Array, R: Array, D: int) -> Array:
    """P(r) of the Gaussian, with ∫ P dr = 1."""
    square = np.maximum(r * r / (2 * R), 1e-300)
    logarithm = (D - 1) / 2 * np.log(square) - square - math.lgamma(D / 2)
    return np.sqrt(2 / R) * np.exp(np.maximum(logarithm, -600)) * (logarithm > -600)


@lru_cache(maxsize=64)
def _kernel(D: int, window: int, angle: float) -> Any:
    """[sample, node] for the doublings of R from 1 to 4, with R turned by twice the angle.

    Only the Gaussian turns, so a force is never needed at a complex r.
    """
    x, w = kernel_grid(window)
    R, damping = np.outer([1, 2], _chebyshev_nodes()).ravel(), math.cos(2 * angle)
    kernel = w[:, None] * _radial_density(x[:, None], R / damping, D) / damping ** (D / 2)
    if not angle:
        return kernel
    turned = kernel * cmath.exp(-1j * D * angle)
    outer = x * x > np.finfo(float).eps  # most of the grid lies further in, where the phase below is 1
    turned[outer] *= np.exp(1j * (math.sin(2 * angle) * x[outer, None] ** 2 / (2 * R)))
    return turned
