"""Finite elements of high degree for the radial functions u(r).

On each element u is a polynomial. Its shapes are two hat functions, which join the elements, and "bubbles",
the integrals of Legendre's polynomials, which vanish at both ends. The bubbles' derivatives are orthonormal,
so the kinetic energy is a sum of squares, and the highest coefficients show the error. This is the p-version
of the finite-element method. Any mesh gives upper bounds, and they converge exponentially with the degree.

On the first element u = xˢ f(x), with x = r/h and f a polynomial, since u need not be one at the origin.
There

    ∫₀ʰ [u′² + s(s − 1) u²/r²] dr = [∫₀¹ x²ˢ f′² dx + s f(1)²]/h,

so the derivatives of its bubbles are Jacobi's polynomials, which are orthogonal with the weight x²ˢ.
"""

import cmath
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.polynomial import legendre

from obe_cli.arrays import NDArray
from obe_cli.frozen import Frozen
from obe_cli.numerics.quadrature import merged, panel_rule
from obe_cli.problem import Array

EXTRA_POINTS = 8  # of the quadrature on a panel, beyond the degree
PANELS_AT_ORIGIN = 36  # each a quarter as far out as the next, which tames any integrable power of r


class Quadrature(NamedTuple):
    """Panels within the elements of a mesh. Radii and weights are complex where the mesh is rotated."""

    r: NDArray[Any]  # [panel, point]
    weights: NDArray[Any]
    element: NDArray[np.intp]  # [panel]
    shapes: Array  # [wave, panel, point, shape]


class Mesh(Frozen, eq=False):
    """`edges` rise from 0, and `open` says as [wave, element] where u may differ from zero.

    u vanishes at the last edge, unless there is a `free_end`. With an `angle`, the radius turns into the
    complex plane at the edge `pivot`: r → pivot + (r − pivot) exp(i angle). Its matrices are SciPy's if it is
    `sparse`.
    """

    edges: Array
    open: NDArray[np.bool_]
    degree: int
    powers: tuple[float, ...]  # the s of each wave
    panels_at_origin: int = PANELS_AT_ORIGIN
    free_end: bool = False
    pivot: float = 0.0
    angle: float = 0.0
    sparse: bool = False

    @cached_property
    def index(self) -> NDArray[np.intp]:
        """The place of each [wave, element, shape] among the unknowns; `size` for one that must be zero."""
        (waves, elements), p = self.open.shape, self.degree
        used = np.zeros((waves, elements * p + 1), bool)
        used[:, :-1] = self.open.repeat(p, axis=1)
        used[:, p:-1:p] &= self.open[:, :-1]
        used[:, -1] = self.free_end & self.open[:, -1]
        place = np.where(used, np.cumsum(used).reshape(used.shape) - 1, used.sum())
        return np.asarray(place[:, p * np.arange(elements)[:, None] + np.arange(p + 1)])

    @cached_property
    def size(self) -> int:
        nodes = np.sum(self.open[:, 1:] & self.open[:, :-1]) + self.open[:, 0].sum()
        return int((self.degree - 1) * self.open.sum() + nodes + self.free_end * self.open[:, -1].sum())

    @cached_property
    def outwards(self) -> NDArray[np.intp]:
        """The unknowns, element by element. In this order a local operator has a banded matrix."""
        unknowns, first = np.unique(self.index.transpose(1, 2, 0), return_index=True)
        return np.asarray(unknowns[: self.size][np.argsort(first[: self.size])])

    @cached_property
    def used(self) -> NDArray[np.bool_]:
        """Whether each element is open in any wave."""
        return np.asarray(self.open.any(axis=0))

    @cached_property
    def widths(self) -> NDArray[Any]:
        return np.diff(self.rotated(self.edges))

    def rotated(self, r: Array) -> NDArray[Any]:
        if not self.angle:
            return r
        return np.where(r > self.pivot, self.pivot + (r - self.pivot) * cmath.exp(1j * self.angle), r)

    def by_element(self, vectors: NDArray[Any]) -> NDArray[Any]:
        """[vector, unknown] as coefficients [vector, wave, element, shape]."""
        return np.pad(vectors, ((0, 0), (0, 1)))[:, self.index]

    def shapes(self, element: NDArray[np.intp], r: Array) -> Array:
        """[wave, ..., shape] at radii that lie in these elements."""
        x = (r - self.edges[element]) / np.diff(self.edges)[element]
        plain = legendre.legvander(2 * x - 1, self.degree)
        shapes = np.repeat((plain @ _series(self.degree, None))[None], len(self.powers), axis=0)
        first = np.broadcast_to(element == 0, x.shape)
        for wave, s in enumerate(self.powers):
            shapes[wave, first] = x[first, None] ** s * (plain[first] @ _series(self.degree, s))
        return shapes

    def at_origin(self, wave: int) -> Array:
        """Each shape of the first element, divided by rˢ, at r = 0."""
        s = self.powers[wave]
        return np.asarray((-1.0) ** np.arange(self.degree + 1) @ _series(self.degree, s) / self.edges[1] ** s)

    def quadrature(self, breaks: Array) -> Quadrature:
        """On the open elements, with panels that also end at these radii."""
        graded = self.edges[1] * 0.25 ** np.arange(self.panels_at_origin)
        ends = merged(self.edges, graded, breaks[breaks < self.edges[-1]])
        element = np.searchsorted(self.edges, ends[1:]) - 1
        kept = self.used[element]
        r, weights = panel_rule(ends[:-1][kept], ends[1:][kept], self.degree + EXTRA_POINTS)
        element = element[kept]
        turn = (self.widths / np.diff(self.edges))[element, None]
        return Quadrature(self.rotated(r), weights * turn, element, self.shapes(element[:, None], r))

    def integral(self, rule: Quadrature, values: NDArray[Any]) -> NDArray[Any]:
        """The matrix of a function, from its values [panel, point, wave, wave], or [panel, point, wave]."""
        waves, starts = range(len(self.powers)), np.flatnonzero(np.diff(rule.element, prepend=-1))
        diagonal, index = values.ndim == 3, self.index[:, rule.element[starts]]
        parts = []
        for a, b in ((a, b) for a in waves for b in waves if a == b or not diagonal):
            weights = rule.weights * (values[..., a] if diagonal else values[..., a, b])
            if a == b or weights.any():
                blocks = np.add.reduceat((rule.shapes[a].mT * weights[:, None]) @ rule.shapes[b], starts)
                parts.append((index[a], index[b], blocks))
        return self._assembled(*map(np.array, zip(*parts, strict=True)))

    def overlap(self, rule: Quadrature) -> NDArray[Any]:
        return self.integral(rule, np.ones((*rule.r.shape, len(self.powers))))

    def barrier(self, rule: Quadrature, nu: Array) -> NDArray[Any]:
        """The matrix of (ν² − ¼)/r², less what `slopes` has of it in the first element."""
        s = np.array(self.powers)
        strengths = nu**2 - 0.25 - np.outer(rule.element == 0, s * (s - 1))
        return self.integral(rule, strengths[:, None] / rule.r[..., None] ** 2)

    def slopes(self, vectors: NDArray[Any]) -> NDArray[Any]:
        """[vector, term], whose squares add up to ∫ u′² dr without any cancellation."""
        c = self.by_element(vectors)
        c[:, :, 1:, -1] -= c[:, :, 1:, 0]
        c[:, :, 1:, 0] = 0
        c[:, :, 0, -1] *= np.sqrt(self.powers)
        return np.asarray((c / np.sqrt(self.widths)[:, None]).reshape(len(vectors), -1))

    def stiffness(self) -> NDArray[Any]:
        """The matrix of ∫ u′² dr."""
        blocks = np.tile(np.eye(self.degree + 1), (*self.open.shape, 1, 1))
        blocks[:, 1:, 0, -1] = blocks[:, 1:, -1, 0] = -1
        blocks[:, 0, -1, -1] = self.powers
        return self._assembled(self.index, self.index, blocks / self.widths[:, None, None])

    def _assembled(
        self, bras: NDArray[np.intp], kets: NDArray[np.intp], blocks: NDArray[Any]
    ) -> NDArray[Any]:
        """The sum of the blocks [..., bra, ket], whose places among the unknowns are [..., shape]."""
        rows, columns = np.broadcast_arrays(bras[..., None], kets[..., None, :])
        if self.sparse:
            from obe_cli.methods.mesh.sparse import assembled

            return cast(NDArray[Any], assembled(rows, columns, blocks, self.size))
        matrix = np.zeros((self.size + 1,) * 2, blocks.dtype)
        np.add.at(matrix, (rows, columns), blocks)
        return matrix[:-1, :-1]


@lru_cache(maxsize=64)
def _series(degree: int, s: float | None) -> Array:
    """The shapes as Legendre series [order, shape] in 2x − 1: of the first element if s is given."""
    series = np.zeros((degree + 1, degree + 1))
    if s is None:
        k = np.arange(2, degree + 1)
        series[k, k - 1], series[k - 2, k - 1] = np.outer([1, -1], 1 / np.sqrt(4 * (2 * k - 1)))
        series[:2, 0], series[:2, -1] = (0.5, -0.5), (0.5, 0.5)
        return series
    b, n = 2 * s, np.arange(1, degree + 1)
    times_x, integral = np.zeros((2, degree + 1, degree + 1))  # these operations on a Legendre series
    times_x[n, n - 1], times_x[n - 1, n] = n / (2 * n - 1), n / (2 * n + 1)
    integral[n, n - 1], integral[n - 1, n] = 0.5 / (2 * n - 1), -0.5 / (2 * n + 1)
    integral[0] -= integral.sum(axis=0)  # from x = 1, where every Legendre polynomial is 1
    jacobi = np.zeros((degree, degree + 1))  # P⁽⁰ᵇ⁾, by its recurrence
    jacobi[0, 0], jacobi[1, :2] = 1, (-s, s + 1)
    for j in range(2, degree):
        m = 2 * j + b
        rising = (m - 1) * (m * (m - 2) * times_x @ jacobi[j - 1] - b * b * jacobi[j - 1])
        falling = 2 * (j - 1) * (j + b - 1) * m * jacobi[j - 2]
        jacobi[j] = (rising - falling) / (2 * j * (j + b) * (m - 2))
    series[:, :-1] = integral @ jacobi.T * np.sqrt(2 * n + b - 1)
    series[0, -1] = 1
    return series
