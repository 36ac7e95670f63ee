"""Three-body forces that depend on the triangle's shape, applied on a grid.

The coordinates are the hyperradius ρ and the hyperangle α, with |x| = ρ sin α and |y| = ρ cos α, and the
cosine u = x̂·ŷ. With θ = 2α the radial volume element is ρ⁵ dρ sin²θ dθ/8, and

    W(ρ, θ, u) = Σ W_λ(ρ, θ) P_λ(u)    over the Legendre multipoles λ.

Within Q quanta, a product of two basis functions is exp(−ρ²) times a polynomial of degree at most Q in each
of ρ², θ (a trigonometric one) and u. So Q + 1 nodes in ρ and in θ are exact once W has been turned into
weights on them, as in `coefficients/radial.py`. The nodes in u are the eigenvalues of the matrix of x̂·ŷ.
Applying W is then: evaluate the vector on the grid, multiply by the weights, and project back.
"""

import math
from functools import lru_cache

import numpy as np

from obe_cli.frozen import Frozen
from obe_cli.methods.oscillator.bases.interface import Lengths, Triangle
from obe_cli.methods.oscillator.bases.three_body.jacobi import Jacobi
from obe_cli.methods.oscillator.bases.three_body.layout import BATCH, Layout
from obe_cli.methods.oscillator.bases.three_body.tables import blocks
from obe_cli.methods.oscillator.coefficients.radial import product_rule
from obe_cli.numerics.angular_momentum import cosine_matrix
from obe_cli.numerics.profile import Profile
from obe_cli.numerics.quadrature import legendre_rule, merged, panel_rule
from obe_cli.problem import Array


class GridTerm(Frozen):
    """One three-body force as weights on the grid. Without `to_cosines` it does not depend on u."""

    layout: Layout
    maps: list[Array]  # into the frame of the grid
    weights: Array  # [θ, ρ], or [u, θ, ρ]
    average: Array  # [ρ]: the weights of W averaged over the hypersphere
    to_cosines: Array | None = None  # [channel, u]

    def apply(self, vectors: Array) -> Array:
        layout = self.layout
        batch = max(1, 4 * BATCH // (len(self.maps[0]) * layout.lx.size * len(layout.Ks) * (layout.top + 1)))
        return np.concatenate([self._apply(vectors[i : i + batch]) for i in range(0, len(vectors), batch)])

    def _apply(self, vectors: Array) -> Array:
        layout, layers, nodes = self.layout, len(self.maps[0]), self.layout.top + 1
        radial = [layout.hyperradial.functions[K] for K in layout.Ks]
        on_rho = np.empty((layout.lx.size, len(layout.Ks), len(vectors), layers, nodes))
        by_K = [on_rho[:width, i].transpose(1, 2, 0, 3) for i, width in enumerate(layout.widths)]
        given = blocks(vectors, layout.shapes)
        for block, matrix, R, out in zip(given, self.maps, radial, by_K, strict=True):
            np.matmul((block[:, None] @ matrix).mT, R, out=out)
        flat = on_rho.reshape(*on_rho.shape[:2], -1)
        by_group = [flat[group, i:] for i, group in enumerate(layout.groups)]  # [channel, n, row × ρ]
        if self.to_cosines is None:
            for block, P in zip(by_group, layout.hyperangular, strict=True):
                grid = P.mT @ block
                grid.reshape(len(grid), nodes, len(vectors) * layers, nodes)[...] *= self.weights[:, None]
                np.matmul(P, grid, out=block)
        else:
            self._through_cosines(by_group, self.to_cosines)
        result = np.empty(vectors.shape)
        for block, matrix, R, out in zip(by_K, self.maps, radial, blocks(result, layout.shapes), strict=True):
            np.add.reduce((R @ block.mT) @ matrix.mT, axis=1, out=out)
        return result

    def _through_cosines(self, by_group: list[Array], to_cosines: Array) -> None:
        """Multiply in place by a W that depends on u, a few θ at a time to bound the memory."""
        layout, nodes = self.layout, self.layout.top + 1
        grid = np.empty((layout.lx.size, nodes, by_group[0].shape[-1]))
        for block, P, group in zip(by_group, layout.hyperangular, layout.groups, strict=True):
            np.matmul(P.mT, block, out=grid[group])
        step = max(1, BATCH // (to_cosines.shape[1] * grid.shape[2]))
        for start in range(0, nodes, step):
            slab = grid[:, start : start + step].reshape(len(grid), -1)
            weights = self.weights[:, start : start + step, None]
            values = to_cosines.T @ slab
            values.reshape(*weights.shape[:2], -1, nodes)[...] *= weights
            np.matmul(to_cosines, values, out=slab)
        for block, P, group in zip(by_group, layout.hyperangular, layout.groups, strict=True):
            np.matmul(P, grid[group], out=block)


def ellipse_term(layout: Layout, f: Profile, weight: float, angle: float, gx: float, gy: float) -> GridTerm:
    """weight × f(ρ), where the force's own ρ² is (gx x̃)² + (gy ỹ)² in the frame at `angle`."""
    flatness = min(gx, gy) / max(gx, gy)
    even = np.linspace(0, np.pi, 3 + math.ceil(layout.top * (np.pi - math.log(flatness)) / 24))
    # If gx and gy differ much, f changes quickly around the short axis, so the panels shrink towards it.
    near = flatness * 3.0 ** np.arange(40)
    near = near[near < even[1] / 2]
    edges = merged(even, near if gy < gx else np.pi - near)
    theta, w = (part.ravel() for part in panel_rule(edges[:-1], edges[1:]))
    scales = np.hypot(gx * np.sin(theta / 2), gy * np.cos(theta / 2))
    radial = weight * layout.hyperradial.rule.weights_at_scales(f, scales)
    weights = _theta_kernel(layout, theta, w, odd=False) @ radial
    return GridTerm(layout, layout.frame_maps([angle]), weights, _average(weights))


def triangle_term(layout: Layout, jacobi: Jacobi, lengths: Lengths, f: Triangle, fineness: float) -> GridTerm:
    """f(r12, r13, r23), through its Legendre multipoles in u."""
    Q = layout.top
    rho, rho_kernel = _hyperradial_grid(Q, fineness)
    # Two particles meet at u = ±1 and one θ, and there their distance has a cusp like the tip of a cone.
    # With a panel edge at that θ, and nodes in arccos u, the cusp lies on a corner and does little harm.
    meetings = [2 * abs(math.remainder(frame.angle, np.pi)) for frame in jacobi.frames(lengths)]
    edges = merged(np.round([0, np.pi, *meetings], 12))
    rules = [
        panel_rule(edges[i : i + 1], edges[i + 1 : i + 2], math.ceil(fineness * (16 + 0.5 * Q * width)))
        for i, width in enumerate(np.diff(edges))
    ]
    theta, w = (np.concatenate([part.ravel() for part in parts]) for parts in zip(*rules, strict=True))
    u, to_multipoles = _cosine_grid(Q, fineness)
    shapes = jacobi.sides(lengths, np.sin(theta / 2)[:, None], np.cos(theta / 2)[:, None], u)
    multipoles = np.empty((theta.size, Q + 1, Q + 1))  # [θ, multipole, ρ]
    for i in range(theta.size):
        multipoles[i] = to_multipoles @ f(*(side[i, :, None] * rho for side in shapes)) @ rho_kernel
    weights = np.zeros((Q + 1, Q + 1, Q + 1))  # [multipole, θ, ρ]
    # A force that is symmetric in particles 1 and 2 has no odd multipoles.
    for odd in (False,) if layout.space.identical else (False, True):
        kernel = _theta_kernel(layout, theta, w, odd)
        weights[int(odd) :: 2] = kernel @ multipoles[:, int(odd) :: 2].transpose(1, 0, 2)
    cosines, vectors = _cosine_eigenvectors(Q, layout.space.L)
    on_nodes = np.tensordot(np.polynomial.legendre.legvander(cosines, Q), weights, 1)
    to_cosines = vectors[layout.space.used(Q)]
    return GridTerm(layout, layout.frame_maps([0.0]), on_nodes, _average(weights[0]), to_cosines)


def _average(weights: Array) -> Array:
    return 16 / np.pi * weights.sum(axis=0)  # 16/π is the square of the lowest harmonic


def _theta_kernel(layout: Layout, theta: Array, w: Array, odd: bool) -> Array:
    """[node, point]: turns values on the quadrature (theta, w) into weights on the layout's nodes.

    Products of harmonics are sums of cos kθ, or of sin kθ where an odd multipole joins them.
    """
    count = layout.top + 1
    k = np.arange(count) + odd
    wave = np.sin if odd else np.cos
    norm = np.where(k % count == 0, 1, 2) / count
    interpolation = (wave(np.outer(layout.theta, k)) * norm) @ wave(np.outer(k, theta))
    return interpolation * (w * np.sin(theta) ** 2 / 8)


@lru_cache(maxsize=8)
def _hyperradial_grid(Q: int, fineness: float) -> tuple[Array, Array]:
    """Points ρ, and the matrix [point, node] that turns values there into weights on the Q + 1 nodes."""
    width, reach = min(1.5, 18 / math.sqrt(8 * Q + 6)), math.sqrt(2 * Q + 6) + 4
    edges = np.r_[0, width / 9, width / 3, np.linspace(width, reach, math.ceil(reach / width))]
    rho, w = (part.ravel() for part in panel_rule(edges[:-1], edges[1:], round(16 * fineness)))
    return rho, product_rule(Q, 6, 0).kernel(rho, w)


@lru_cache(maxsize=8)
def _cosine_grid(Q: int, fineness: float) -> tuple[Array, Array]:
    """Points u, and the matrix [multipole, point] that expands a function in Legendre polynomials."""
    nodes, weights = legendre_rule(math.ceil(fineness * (24 + 1.2 * Q)))
    u, w = np.cos(np.pi * nodes), np.pi * weights * np.sin(np.pi * nodes)
    return u, (np.arange(Q + 1)[:, None] + 0.5) * np.polynomial.legendre.legvander(u, Q).T * w


@lru_cache(maxsize=8)
def _cosine_eigenvectors(Q: int, L: int) -> tuple[Array, Array]:
    """The eigenvalues and eigenvectors of x̂·ŷ among the channels with up to about 2Q quanta.

    With so many, every power of x̂·ŷ up to the Q-th is exact between the channels of the basis.
    """
    cosines, vectors = np.linalg.eigh(cosine_matrix(2 * Q + Q % 2, L))
    return cosines, vectors
