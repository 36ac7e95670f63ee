"""The coefficients of a three-body sector, read from the cache or computed.

They are the hyperspherical coefficients ⟨nx ny|N K⟩, and either the rotations of each K or, for three
identical particles, the symmetrised states. A cache file holds one *band*, a range of the number of quanta.
A band never changes once written, and a larger basis only adds bands. No file depends on the arbitrary signs
in another, so files from different runs can be mixed.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np

from obe_cli.arrays import Index
from obe_cli.cache import Store
from obe_cli.methods.oscillator.bases.three_body.space import Space
from obe_cli.methods.oscillator.coefficients.brackets import Rotor
from obe_cli.methods.oscillator.coefficients.hyperspherical import hyperspherical_coefficients
from obe_cli.numerics.angular_momentum import orbital_channels
from obe_cli.problem import Array

SMALL = 60  # up to this many quanta, what was read stays in memory for the next sector or sweep point

T = TypeVar("T")
Band = tuple[int, int]  # its first and last number of quanta


def blocks(rows: Array, shapes: Sequence[tuple[int, ...]]) -> list[Array]:
    """Views [..., *shape] of consecutive stretches of the last axis."""
    views, start = [], 0
    for shape in shapes:
        stop = start + math.prod(shape)
        views.append(rows[..., start:stop].reshape(*rows.shape[:-1], *shape))
        start = stop
    return views


def bands(qmax: int) -> list[Band]:
    """The bands that cover `qmax`: 0 to 40, and then 20 quanta at a time."""
    return [(0, 40)] + [(first, first + 19) for first in range(41, qmax + 1, 20)]


class Tables:
    """Everything that a sector needs up to `qmax`, which is rounded up to the end of a band."""

    def __init__(self, space: Space, qmax: int, store: Store) -> None:
        self.space, self.store, self._bands = space, store, bands(qmax)
        self.qmax = self._bands[-1][1]
        self.hyperspherical = self._hyperspherical()  # s -> [channel, nx, n]
        self.rotors: dict[int, Rotor] = {}  # by K
        self.symmetrised: dict[int, Array] = {}
        for band in self._bands:
            if band[1] < space.lowest_K:
                continue
            if space.identical == 3:
                self.symmetrised |= _load(_symmetrised, store, band, space)
            else:
                self.rotors |= _load(_rotors, store, band, space.L, space.lowest_K)

    def _hyperspherical(self) -> list[Array]:
        """The coefficients [channel, nx, n] for each s, from the files of each lx − ly and lx % 2."""
        Ks = self.space.Ks(self.qmax)
        lx, ly = self.space.channels(Ks[-1])
        shapes = [(int(np.sum(lx + ly + 2 * s <= self.qmax)), s + 1, s + 1) for s in range(len(Ks))]
        table = blocks(np.empty(sum(map(math.prod, shapes))), shapes)  # in one piece, for huge pages
        for difference, parity in sorted({(int(x - y), int(x % 2)) for x, y in zip(lx, ly, strict=True)}):
            ours = np.flatnonzero((lx - ly == difference) & (lx % 2 == parity))
            row = np.full(self.qmax + 1, -1)
            row[lx[ours]] = ours
            for band in self._bands:
                for s, block_lx, block in _load(_hyperspherical, self.store, band, difference, parity):
                    rows = row[block_lx]
                    if (wanted := rows >= 0).any():
                        table[s][rows[wanted]] = block if wanted.all() else block[wanted]
        return table


def _load(read: Callable[..., T], store: Store, band: Band, *key: object) -> T:
    """read(store, band, *key), from memory if the band is small and was read before."""
    return _read_once(read, store, band, *key) if band[1] <= SMALL else read(store, band, *key)


@lru_cache(maxsize=128)
def _read_once(read: Callable[..., Any], store: Store, band: Band, *key: object) -> Any:
    return read(store, band, *key)


def _hyperspherical(store: Store, band: Band, difference: int, parity: int) -> list[tuple[int, Index, Array]]:
    """(s, lx, coefficients) for the channels with lx − ly = difference and lx % 2 = parity."""
    lx = np.arange(parity, band[1] + 1, 2)
    lx = lx[lx >= difference]
    quanta = 2 * lx - difference + 2 * np.arange(band[1] // 2 + 1)[:, None]
    inside = (band[0] <= quanta) & (quanta <= band[1])
    parts = [(s, lx[row]) for s, row in enumerate(inside) if row.any()]
    stored = _packed(
        store,
        f"hyperspherical_d{difference:+}_{('even', 'odd')[parity]}_Q{band[0]}-{band[1]}",
        [(x.size, s + 1, s + 1) for s, x in parts],
        (hyperspherical_coefficients(x, x - difference, s) for s, x in parts),
    )
    return [(s, x, block) for (s, x), block in zip(parts, stored, strict=True)]


def _rotors(store: Store, band: Band, L: int, lowest_K: int) -> dict[int, Rotor]:
    """The diagonalised generator of rotations, for each K of a band."""
    Ks = [K for K in range(lowest_K, band[1] + 1, 2) if band[0] <= K]

    def compute() -> dict[str, Any]:
        rotors = [Rotor.of(K, L) for K in Ks]
        return {
            "planes": np.concatenate([rotor.planes.ravel() for rotor in rotors]),
            "m": np.concatenate([rotor.m for rotor in rotors]),
            "ranks": np.array([rotor.m.size for rotor in rotors], dtype=np.int64),
        }

    entry = store.get(f"rotations_L{L}{'+-'[lowest_K % 2]}_K{band[0]}-{band[1]}", compute)
    ranks = entry["ranks"].tolist()
    shapes = [(2 * rank, orbital_channels(K, L)[0].size) for K, rank in zip(Ks, ranks, strict=True)]
    planes, m = blocks(entry["planes"], shapes), blocks(entry["m"], [(rank,) for rank in ranks])
    return dict(zip(Ks, map(Rotor, planes, m), strict=True))


def _symmetrised(store: Store, band: Band, space: Space) -> dict[int, Array]:
    """`Space.symmetrised` for each K of a band."""
    Ks = [K for K in space.Ks(band[1]) if band[0] <= K]

    def compute() -> Iterator[Array]:
        rotors = _load(_rotors, store, band, space.L, space.lowest_K)
        yield from (space.symmetrised(K, rotors[K]) for K in Ks)

    spin, isospin = space.internal.spin, space.internal.isospin
    name = "symmetric" if space.sign > 0 else "antisymmetric"
    if space.internal.mixed:
        name = "mixed"
    if spin.parts[0] or isospin.parts[0]:
        name += f"_s{spin.parts[0]:g}_S{spin.total:g}_t{isospin.parts[0]:g}_I{isospin.total:g}"
    name += f"_L{space.L}{'+-'[space.parity < 0]}_K{band[0]}-{band[1]}"
    shapes = [(space.count(K), space.pair_states(K)[0].size) for K in Ks]
    return dict(zip(Ks, _packed(store, name, shapes, compute()), strict=True))


def _packed(
    store: Store, name: str, shapes: Sequence[tuple[int, ...]], contents: Iterator[Array]
) -> list[Array]:
    """Blocks of known shapes, stored as one flat array. `contents` is consumed only if it is missing."""

    def compute() -> dict[str, Any]:
        flat = np.empty(sum(map(math.prod, shapes)))
        for view, block in zip(blocks(flat, shapes), contents, strict=True):
            view[...] = block
        return {"values": flat}

    return blocks(store.get(name, compute)["values"], shapes)
