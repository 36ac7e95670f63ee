"""A sum of terms applied to three-body vectors, without ever forming its matrix.

In the frame of a pair, its force acts on nx alone and the third particle's kinetic energy on ny alone:

    H = Σ over frames of Uᵀ [ ⟨nx' lx|V(length × x)|nx lx⟩ + ⟨ny' ly|T(wave_number × q)|ny ly⟩ ] U + W,

where U is the change of basis of `layout.py`. A W that depends only on √(x² + y²) is one matrix in N for each
K, and so is p² + q². Any other W is applied by `shape_grid.py`. These are the matrix elements of Chevalier
and Youcef Khodja, arXiv:2405.18184, section II D, applied one factor at a time.
"""

import itertools
import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from obe_cli.methods.oscillator.bases.interface import Lengths, Triangle
from obe_cli.methods.oscillator.bases.preconditioner import first_gap, inverse_gaps
from obe_cli.methods.oscillator.bases.three_body.jacobi import Jacobi
from obe_cli.methods.oscillator.bases.three_body.layout import Layout, Workspace
from obe_cli.methods.oscillator.bases.three_body.shape_grid import GridTerm, ellipse_term, triangle_term
from obe_cli.numerics.eigen import Preconditioner
from obe_cli.numerics.profile import Power, Profile
from obe_cli.numerics.quadrature import legendre_rule
from obe_cli.numerics.threads import for_blocks
from obe_cli.physics.terms.central import PairChannel, PairProfiles
from obe_cli.physics.terms.kinetic import is_quadratic
from obe_cli.problem import Array, Pair

HYPERANGLES = 24  # nodes of the preconditioner's average, which sets the pace of a solve but not its result


class RadialTerm(NamedTuple):
    """weight × f(scale × x) of a pair's distance, or of a particle's momentum."""

    f: Profile
    scale: float
    weight: float
    momentum: bool


class ThreeBodyOperator:
    """The `Operator` of a `ThreeBodyBasis`.

    Terms are summed as quadrature weights (`coefficients/radial.py`), which become matrices on first use.
    """

    def __init__(self, layout: Layout, jacobi: Jacobi, lengths: Lengths) -> None:
        self._layout, self._jacobi, self._lengths = layout, jacobi, lengths
        self._frames = jacobi.frames(lengths)
        # Weights for the layout's radial and hyperradial rules: [layer, l, node] and [node].
        layers, table = len(layout.space.layers), layout.radial
        self._on_x = np.zeros((layers, len(table.ls), table.rule.nodes.size))
        self._on_y = np.zeros((layers, 1, table.rule.nodes.size))
        self._on_rho = np.zeros(layout.top + 1)
        # Factors of p² in each layer, and of p² + q².
        self._p2_on_x, self._p2_on_rho = np.zeros(layers), 0.0
        self._grids: list[GridTerm] = []
        self._to_average: list[RadialTerm] = []  # for the preconditioner

    def add_pair(self, pair: Pair, profiles: PairProfiles, weight: float) -> None:
        rule = self._layout.radial.rule
        scale = self._frames[self._jacobi.pairs.index(pair)].length
        for profile, where in self.foresee_pair(pair, profiles, weight).items():
            self._on_x[*zip(*where, strict=True)] += weight * rule.weights(profile, scale)

    def foresee_pair(
        self, pair: Pair, profiles: PairProfiles, weight: float
    ) -> dict[Profile, list[tuple[int, int]]]:
        """Tell the preconditioner of a force. Returns each profile's layers, and the rows of its l."""
        layout, frame = self._layout, self._jacobi.pairs.index(pair)
        labels = layout.space.internal.labels(frame)
        scale = self._frames[frame].length
        places: dict[Profile, list[tuple[int, int]]] = {}
        for row, l in layout.pair_ls:
            for i, layer in enumerate(layout.space.layers):
                if layer.frame == frame and (state := layer.states[l % 2]) is not None:
                    places.setdefault(profiles(PairChannel(l, *labels[state][:2])), []).append((i, row))
        lowest_row = min(where[0][1] for where in places.values())
        lowest = [profile for profile, where in places.items() if where[0][1] == lowest_row]
        self._to_average += [RadialTerm(profile, scale, weight / len(lowest), False) for profile in lowest]
        return places

    def add_momentum(self, particle: int, profile: Profile, weight: float) -> None:
        layout, frame = self._layout, self._jacobi.spectators.index(particle)
        layers = [i for i, layer in enumerate(layout.space.layers) if layer.frame == frame]
        scale = self._frames[frame].wave_number
        if not is_quadratic(profile):
            self._to_average.append(RadialTerm(profile, scale, weight, True))
            self._on_y[layers] += weight * layout.radial.rule.weights(profile, scale)
            return
        # With q² = (p² + q²) − p², the term joins the matrices on N and on nx, and none is needed on ny.
        factor = weight * profile.coefficient * scale**2
        if layout.space.identical == 3:
            self._p2_on_rho += factor / 2  # p² and q² are equal between symmetrised states
        else:
            self._p2_on_rho += factor
            self._p2_on_x[layers] -= factor

    def add_hyperradial(self, profile: Profile, weight: float) -> None:
        angle, gx, gy = self._jacobi.principal_axes(self._lengths)
        if math.isclose(gx, gy, rel_tol=1e-14) or (isinstance(profile, Power) and not profile.exponent):
            self._on_rho += weight * self._layout.hyperradial.rule.weights(profile, gx)
        else:
            self._grids.append(ellipse_term(self._layout, profile, weight, angle, gx, gy))

    def add_triangle(self, function: Triangle, fineness: float) -> None:
        self._grids.append(triangle_term(self._layout, self._jacobi, self._lengths, function, fineness))

    def apply(self, vectors: Array) -> Array:
        result = np.empty(vectors.shape)
        for batch, work in self._layout.batches(len(vectors)):
            some = vectors[batch]
            if self._stacks:
                result[batch] = self.finish(self.begin(some), some)
            else:
                result[batch] = self._terms_without_frames(work, some)
        return result

    def begin(self, vectors: Array) -> Workspace:
        """The first half of a product: into the frames, and through the radial matrices.

        A caller may add further terms to the workspace's `result` before it calls `finish`.
        """
        work = self._layout.workspace(len(vectors))
        work.into_frames(vectors, self._maps)
        self.apply_radial(work)
        return work

    def finish(self, work: Workspace, vectors: Array) -> Array:
        """The second half of a product: back from the frames, plus the terms that need no frame."""
        result = work.from_frames(self._maps)
        result += self._terms_without_frames(work, vectors)
        return result

    def _terms_without_frames(self, work: Workspace, vectors: Array) -> Array | float:
        """The terms in N and on grids, times the vectors. The next use of `work` overwrites the result."""
        if not self._grids:
            return work.along_N(self._hyperradial, vectors) if self._hyperradial else 0.0
        on_grids = sum((grid.apply(vectors) for grid in self._grids), 0 * vectors)
        return on_grids + work.along_N(self._hyperradial, vectors) if self._hyperradial else on_grids

    @property
    def _maps(self) -> list[Array]:
        return self._layout.frame_maps([frame.angle for frame in self._frames])

    def apply_radial(self, work: Workspace) -> None:
        """Fill `work.result` with the matrices on nx and on ny times `work.product`."""
        if not self._stacks:
            return work.clear_result()

        def multiply(matrices: tuple[Any, Any], block: Array, out: Array) -> None:
            on_x, on_y = matrices
            if on_x is None:
                np.matmul(block, on_y, out=out)
                return
            np.matmul(on_x, block, out=out)
            if on_y is not None:
                out += block @ on_y

        for_blocks(work.numbers, multiply, self._stacks, work.product, work.result)

    @cached_property
    def _stacks(self) -> list[tuple[Any, Any]]:
        """For each lx + ly, the matrices [layer, channel, n, n] that act on nx and on ny, or None."""
        layout, table = self._layout, self._layout.radial
        on_x = on_y = None
        if self._on_x.any() or self._p2_on_x.any():
            table.add_squared_momentum(stack := table.stack(self._on_x), self._p2_on_x)
            on_x = layout.by_lx(stack)
        if self._on_y.any():
            on_y = layout.by_ly(table.stack(self._on_y, momentum=True))
        return list(itertools.zip_longest(on_x or (), on_y or ()))

    @cached_property
    def _hyperradial(self) -> list[Array]:
        """For each K, the matrix that acts on N; empty if there is nothing to apply."""
        if not (self._on_rho.any() or self._p2_on_rho):
            return []
        table = self._layout.hyperradial
        table.add_squared_momentum(stack := table.stack(self._on_rho), self._p2_on_rho)
        return list(table.corners(stack).values())

    def preconditioner(self) -> Preconditioner:
        """The approximate inverse from H averaged over the hypersphere: one small matrix in N for each K."""
        layout, table = self._layout, self._layout.hyperradial
        potential, kinetic = (table.rule.rough_weights(self._average(momentum)) for momentum in (False, True))
        averaged = table.stack(potential + self._on_rho + sum(grid.average for grid in self._grids))
        if kinetic.any():
            averaged += table.stack(kinetic, momentum=True)
        by_frame = dict(zip((layer.frame for layer in layout.space.layers), self._p2_on_x, strict=True))
        table.add_squared_momentum(averaged, self._p2_on_rho + sum(by_frame.values()) / 2)
        solved = for_blocks(averaged.size, np.linalg.eigh, table.corners(averaged).values())
        shapes = zip(solved, layout.shapes, strict=True)
        spectrum = np.concatenate([np.repeat(values, count) for (values, _), (_, count) in shapes])
        floor = first_gap(np.concatenate([values[:2] for values, _ in solved]))
        from_modes, to_modes = [modes for _, modes in solved], [modes.T for _, modes in solved]

        def precondition(residuals: Array, energies: Array) -> Array:
            result = np.empty(residuals.shape)
            for batch, work in layout.batches(len(residuals)):
                gaps = inverse_gaps(spectrum, energies[batch], floor)
                result[batch] = work.along_N(from_modes, work.along_N(to_modes, residuals[batch]) * gaps)
            return result

        return precondition

    def _average(self, momentum: bool) -> Callable[[Array], Array]:
        """The pair (or kinetic) terms averaged over the hypersphere, as a function of the hyperradius ρ.

        The average of f(x) is (16/π) ∫ f(ρ sin α) sin²α cos²α dα.
        """
        nodes, weights = legendre_rule(HYPERANGLES)
        sines, weights = np.sin(nodes * np.pi / 2), 2 * weights * np.sin(nodes * np.pi) ** 2
        terms = [term for term in self._to_average if term.momentum == momentum]
        return lambda rho: sum(
            (weight * f(np.outer(scale * rho, sines)) @ weights for f, scale, weight, _ in terms), 0 * rho
        )
