"""The change from the basis's own states to |nx lx ny ly⟩ in every frame, and back.

For the coefficients c of a vector, it is

    ψ(nx, lx, ny, ly) = Σ ⟨nx ny|N K⟩ M_K(state; lx, ly) c(N, K, state)    over N, K and state.

The *map* M_K undoes the symmetrisation, recouples the spins and rotates into the frame by Raynal–Revai
coefficients. The ⟨nx ny|N K⟩ are hyperspherical coefficients, with n = (K − lx − ly)/2 and
s = nx + ny = N + n. Together the two make up a Brody–Moshinsky transformation (Chevalier and Youcef Khodja,
arXiv:2405.18184, section II D), at a cost that grows only as qmax⁴.

Each step is a few large or batched BLAS calls. Between steps the numbers are reordered, so that the blocks of
the next step are contiguous. One layer of one vector passes through these orders:

    harmonic   blocks [N, channel]        for each K         what the maps give
    by_n       blocks [channel, n]        for each s         hyperspherical coefficients turn n …
    by_nx      blocks [channel, nx]       for each s         … into nx
    product    blocks [channel, nx, ny]   for each lx + ly   where radial matrices act; zero beyond qmax
"""

import itertools
import math
import threading
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache

import numpy as np

from obe_cli.arrays import Index
from obe_cli.cache import Store
from obe_cli.methods.oscillator.bases.sharing import shared_while_in_use
from obe_cli.methods.oscillator.bases.three_body.space import Layer, Space
from obe_cli.methods.oscillator.bases.three_body.tables import SMALL, Tables, bands, blocks
from obe_cli.methods.oscillator.coefficients.hyperspherical import hyperangular_functions
from obe_cli.methods.oscillator.coefficients.radial import RadialTable
from obe_cli.numerics.angular_momentum import orbital_channels
from obe_cli.numerics.threads import LARGE_ARRAY, for_blocks, in_parallel
from obe_cli.problem import Array

BATCH = 400_000  # numbers in a work array; vectors that do not fit are taken in several batches
WORKSPACES = 5  # kept for reuse: an eigensolver's blocks shrink through a few sizes as levels converge


def _as_slice(rows: Index) -> slice | Index:
    """The same rows as a slice if they are evenly spaced, so that taking them copies nothing."""
    step = int(rows[1] - rows[0]) if rows.size > 1 else 1
    if not rows.size or np.any(np.diff(rows) != step):
        return rows
    return slice(rows[0], rows[-1] + step if rows[-1] + step >= 0 else None, step)


class _Scratch(threading.local):
    """All that a Layout changes while in use. Each thread sees its own, so solves can share the Layout."""

    def __init__(self) -> None:
        self.workspaces: dict[int, Workspace] = {}  # by the number of vectors, the most recent last
        self.maps: dict[tuple[float, ...], list[Array]] = {}  # by the angles of the frames


class Layout:
    """The shapes, index tables and radial functions of a Space up to qmax.

    They depend on neither masses nor lengths, so one Layout serves many solves, in any number of threads.
    """

    def __init__(self, tables: Tables, qmax: int) -> None:
        self.tables, self.space = tables, tables.space
        self.Ks = self.space.Ks(qmax)
        self.top = self.Ks[-1]  # the most quanta that a state has: qmax, or one less by parity
        self.lx, self.ly = self.space.channels(self.top)
        # For each K: how many values N takes (as do nx and ny if lx + ly = K), how many channels have
        # lx + ly ≤ K, which of them have lx + ly = K, and the shape [N, state] of a vector's block.
        self.depths = [(self.top - K) // 2 + 1 for K in self.Ks]
        self.widths = np.searchsorted(self.lx + self.ly, self.Ks, side="right").tolist()
        self.groups = [slice(*ends) for ends in itertools.pairwise([0, *self.widths])]
        self.shapes = [(depth, self.space.count(K)) for K, depth in zip(self.Ks, self.depths, strict=True)]
        shells = [np.repeat(K + 2 * np.arange(N), d) for K, (N, d) in zip(self.Ks, self.shapes, strict=True)]
        self.quanta = np.concatenate(shells)
        # The shapes of the blocks in each order. `by_s` is that of both by_n and by_nx.
        self.harmonic = list(zip(self.depths, self.widths, strict=True))
        self.by_s = [(width, s + 1) for s, width in enumerate(reversed(self.widths))]
        self.product = [(g.stop - g.start, n, n) for g, n in zip(self.groups, self.depths, strict=True)]
        self._orders = self._permutations()
        self.batch = max(1, BATCH // (len(self.space.layers) * self._orders[0].size))  # vectors at once
        self._scratch = _Scratch()

    @cached_property
    def radial(self) -> RadialTable:
        """The functions R_nl, for every l that lx or ly takes."""
        sizes: dict[int, int] = {}
        for lx, ly in zip(self.lx.tolist(), self.ly.tolist(), strict=True):
            for l in (lx, ly):
                sizes.setdefault(l, (self.top - lx - ly) // 2 + 1)
        return RadialTable(self.top, sizes)

    @cached_property
    def pair_ls(self) -> list[tuple[int, int]]:
        """(row in the radial table, lx) for each lx."""
        return [(self.radial.ls.index(l), l) for l in sorted(set(self.lx.tolist()))]

    def by_lx(self, stack: Array) -> list[Array]:
        """The radial matrix of each channel's lx, as [..., channel, nx', nx] for each block of `product`."""
        return self._cut(stack, self._rows[0])

    def by_ly(self, stack: Array) -> list[Array]:
        """The radial matrix of each channel's ly, as [..., channel, ny', ny] for each block of `product`."""
        return self._cut(stack, self._rows[1])

    def _cut(self, stack: Array, rows: list[slice | Index]) -> list[Array]:
        # The symmetry may leave a block without channels, and then the stack may be too small for it.
        return [
            stack[..., ours, :n, :n] if channels else np.empty((*stack.shape[:-3], 0, n, n))
            for ours, (channels, n, _) in zip(rows, self.product, strict=True)
        ]

    @cached_property
    def _rows(self) -> list[list[slice | Index]]:
        """For lx and for ly, and for each block of `product`: each channel's row in the radial table."""
        return [
            [_as_slice(np.searchsorted(self.radial.ls, l[group])) for group in self.groups]
            for l in (self.lx, self.ly)
        ]

    @cached_property
    def hyperradial(self) -> RadialTable:
        """The functions R_NK of the hyperradius √(x² + y²)."""
        return RadialTable(self.top, dict(zip(self.Ks, self.depths, strict=True)), dim=6, from_zero=True)

    @cached_property
    def theta(self) -> Array:
        """The nodes in θ = 2α for forces that depend on the triangle's shape."""
        return (np.arange(self.top + 1) + 0.5) * np.pi / (self.top + 1)

    @cached_property
    def hyperangular(self) -> list[Array]:
        """For each lx + ly, the harmonics at those nodes as [channel, n, θ]."""
        table = hyperangular_functions(self.lx, self.ly, len(self.Ks), self.theta / 2)
        return [table[group, :n].copy() for group, n in zip(self.groups, self.depths, strict=True)]

    def frame_maps(self, angles: Sequence[float]) -> list[Array]:
        """The maps M_K as [layer, state, channel] for each K, into frames 0, 1, … at these angles."""
        key, scratch = tuple(angles[: self.space.frames]), self._scratch
        if key not in scratch.maps:
            layers = [layer for layer in self.space.layers if layer.frame < len(key)]
            # Keep the last two sets of angles: the pair forces and a three-body force may need one each.
            scratch.maps = dict(list(scratch.maps.items())[-1:])
            scratch.maps[key] = [self._frame_map(i, layers, key) for i in range(len(self.Ks))]
        return scratch.maps[key]

    def _frame_map(self, i: int, layers: Sequence[Layer], angles: Sequence[float]) -> Array:
        K = self.Ks[i]
        orbital, used, spin_factors = self._couplings[i]
        channels = orbital_channels(K, self.space.L)[0].size
        spatial = [self.tables.rotors[K].rotation(angle) if angle else np.eye(channels) for angle in angles]
        if self.space.identical:
            spatial = [matrix[:, used] for matrix in spatial]
        maps = np.empty((len(layers), orbital.size, used.size))
        for layer, factors, out in zip(layers, spin_factors, maps, strict=False):
            np.multiply(spatial[layer.frame][orbital], factors[:, self.lx[: used.size] % 2], out=out)
        return self.tables.symmetrised[K] @ maps if self.space.identical == 3 else maps

    @cached_property
    def _couplings(self) -> list[tuple[Index, Index, Array]]:
        """What the maps need besides the angles, for each K.

        That is the channel of each of `Space.pair_states`, the channels in use, and the overlap of each pair
        state's spin with that of each layer, as [layer, pair state, lx % 2].
        """
        space = self.space
        overlaps = np.zeros((len(space.layers), space.allowed.shape[1], 2))
        for i, layer in enumerate(space.layers):
            for parity, state in enumerate(layer.states):
                if state is not None:
                    overlaps[i, :, parity] = space.internal.to_frames[layer.frame][:, state]
        states = [space.pair_states(K) for K in self.Ks]
        return [(o, space.used(K), overlaps[:, s]) for K, (o, s) in zip(self.Ks, states, strict=True)]

    def _permutations(self) -> tuple[Index, Index, Index, Index]:
        """The indices that reorder harmonic → by_n, by_nx → product, product → by_nx and by_n → harmonic.

        Each gives, for every entry of the new order, its place in the old one.
        """

        def starts(shapes: Sequence[tuple[int, ...]]) -> Index:
            return np.cumsum([0, *map(math.prod, shapes)])

        harmonic, product, widths = starts(self.harmonic), starts(self.product), np.array(self.widths)
        group = (self.lx + self.ly - self.Ks[0]) // 2
        depth = np.array(self.depths)[group]
        first = product[group] + (np.arange(group.size) - np.r_[0, widths][group]) * depth**2
        to_n, to_nx = [], []
        for width, count in self.by_s:
            channel, n, s = np.arange(width)[:, None], np.arange(count), count - 1
            K = group[channel] + n
            to_n.append((harmonic[K] + (s - n) * widths[K] + channel).ravel())
            to_nx.append((first[channel] + n * depth[channel] + s - n).ravel())
        from_harmonic, from_product = np.concatenate(to_n), np.concatenate(to_nx)
        size = from_harmonic.size
        to_product, to_harmonic = np.full(product[-1], size), np.full(size + 1, size)  # `size` holds a zero
        to_product[from_product] = to_harmonic[from_harmonic] = np.arange(size)
        return np.r_[from_harmonic, size], to_product, np.r_[from_product, 0], to_harmonic

    def batches(self, count: int) -> Iterator[tuple[slice, "Workspace"]]:
        """Split `count` vectors into batches: the slice of each, and the work arrays for it."""
        for start in range(0, count, self.batch):
            yield slice(start, start + self.batch), self.workspace(min(self.batch, count - start))

    def workspace(self, vectors: int) -> "Workspace":
        """This thread's work arrays for so many vectors. Its next call may return the same arrays."""
        scratch = self._scratch
        work = scratch.workspaces.pop(vectors, None) or Workspace(self, vectors, self._orders)
        scratch.workspaces = dict(list(scratch.workspaces.items())[1 - WORKSPACES :]) | {vectors: work}
        return work


def shared_layout(space: Space, qmax: int, store: Store) -> Layout:
    """A Layout that others may be using too. Small ones stay in memory for the next solve."""
    return (_small_layout if qmax <= SMALL else _large_layout)(space, qmax, store)


@lru_cache(maxsize=12)
def _small_layout(space: Space, qmax: int, store: Store) -> Layout:
    return Layout(_small_tables(space, bands(qmax)[-1][1], store), qmax)


_small_tables = lru_cache(maxsize=4)(Tables)


@shared_while_in_use
def _large_layout(space: Space, qmax: int, store: Store) -> Layout:
    return Layout(Tables(space, qmax, store), qmax)


class Workspace:
    """The work arrays for a product with a fixed number of vectors, and the steps that fill them.

    They are reused, since making them and their views anew would cost as much as the arithmetic does.
    """

    def __init__(self, layout: Layout, vectors: int, orders: tuple[Index, Index, Index, Index]) -> None:
        self._to_n, self._to_product, self._to_nx, self._to_harmonic = orders
        layers, size = len(layout.space.layers), self._to_n.size
        self.numbers = vectors * layers * size  # in each order
        self._native, self._spare = np.empty((2, vectors, layout.quanta.size))
        self._first, self._second = np.zeros((2, vectors * layers, size))
        self._padded, self._result = np.zeros((2, vectors, layers, self._to_product.size))
        self.native = blocks(self._native, layout.shapes)  # [vector, N, state]
        self._spare_blocks = blocks(self._spare, layout.shapes)
        self._harmonic = blocks(self._first.reshape(vectors, layers, size), layout.harmonic)
        self._by_nx, self._by_n = (
            [block.transpose(1, 0, 2) for block in blocks(rows, layout.by_s)]
            for rows in (self._first, self._second)
        )
        self._U = [layout.tables.hyperspherical[s][:width] for s, (width, _) in enumerate(layout.by_s)]
        self._U_transposed = [U.mT for U in self._U]
        self.product = blocks(self._padded, layout.product)  # [vector, layer, channel, nx, ny]
        self.result = blocks(self._result, layout.product)

    def along_N(self, matrices: Sequence[Array], vectors: Array) -> Array:
        """One matrix in N for each K, times the vectors. The result lasts until the next call."""
        self._native[...] = vectors
        for matrix, block, out in zip(matrices, self.native, self._spare_blocks, strict=True):
            np.matmul(matrix, block, out=out)
        return self._spare

    def into_frames(self, vectors: Array, maps: Sequence[Array]) -> None:
        """Fill `product` with the vectors' coefficients ψ(nx, lx, ny, ly) in every frame."""
        self._native[...] = vectors
        self.rotate_into_frames(maps)
        self.reorder(self._first, self._to_n, self._second)
        self.recouple(self._by_n, self._U_transposed, self._by_nx)
        self._first[:, -1] = 0  # what the states beyond qmax are filled with
        self.reorder(self._first, self._to_product, self._padded.reshape(len(self._first), -1))

    def clear_result(self) -> None:
        self._result[...] = 0

    def from_frames(self, maps: Sequence[Array]) -> Array:
        """Project `result` back on the basis and sum over the frames: the transpose of `into_frames`."""
        self.reorder(self._result.reshape(len(self._first), -1), self._to_nx, self._first)
        self.recouple(self._by_nx, self._U, self._by_n)
        self.reorder(self._second, self._to_harmonic, self._first)
        self.rotate_back(maps)
        return self._native.copy()

    def rotate_into_frames(self, maps: Sequence[Array]) -> None:
        """Raynal–Revai rotations from the basis's own states to the harmonics of each frame."""
        for_blocks(self.numbers, np.matmul, [block[:, None] for block in self.native], maps, self._harmonic)

    def rotate_back(self, maps: Sequence[Array]) -> None:
        """The transpose of `rotate_into_frames`, which sums over the layers."""

        def rotate(block: Array, matrix: Array, out: Array) -> None:
            if len(matrix) == 1:
                np.matmul(block[:, 0], matrix[0].T, out=out)
            else:
                np.add.reduce(block @ matrix.mT, axis=1, out=out)

        for_blocks(self.numbers, rotate, self._harmonic, maps, self.native)

    def recouple(self, sources: list[Array], coefficients: list[Array], targets: list[Array]) -> None:
        """Apply the hyperspherical coefficients, or their transposes, for each s and each channel."""
        for_blocks(self.numbers, np.matmul, sources, coefficients, targets)

    def reorder(self, source: Array, order: Index, target: Array) -> None:
        def take(rows: Array, places: Index, out: Array) -> None:
            rows.take(places, axis=-1, out=out, mode="wrap")  # the default mode would go through a buffer

        if self.numbers < LARGE_ARRAY:
            return take(source, order, target)
        halves = slice(order.size // 2), slice(order.size // 2, None)
        pieces = [
            (row, order[half], out[half]) for row, out in zip(source, target, strict=True) for half in halves
        ]
        in_parallel(lambda each: take(*each), pieces)
