"""The overlaps of a basis with the states in which one pair has a given radial function u.

Such a state is |u; l⟩ of the pair, times an oscillator function |ny ly⟩ of the third particle, times spins.
Its angular and spin labels are its *channel*. With uₙ = ⟨n l|u⟩, its overlap with a three-body basis state is

    ⟨u, ny; channel|N K state⟩ = u_nx ⟨nx ny|N K⟩ M_K(state; channel),    where 2(nx + ny) + l + ly = 2N + K,

in the terms of `three_body/layout.py`. That is a radial factor [ny, (N, K)] times an angular one [state], and
both are small. A value of (N, K) is called a *site*. Two bodies have no ny, and each state is a site.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from obe_cli.arrays import Index
from obe_cli.methods.oscillator.bases.interface import Basis, Lengths
from obe_cli.methods.oscillator.coefficients.laguerre import radial_functions
from obe_cli.numerics.form_factor import FormFactor
from obe_cli.numerics.quadrature import merged, radial_rule
from obe_cli.physics.terms.waves import Wave
from obe_cli.problem import Array, Pair

INNERMOST = 1e-6  # the first edge of the quadrature, against the oscillator length or the size of u
TAIL = 8  # how many oscillator lengths it reaches beyond the last turning point


class Channel(NamedTuple):
    """The radial factor is `brackets` × u[`nx`], both as [ny, site]."""

    wave: Wave
    brackets: Array
    nx: Index
    angular: Array  # [state], in the order of the sites


class PairStates:
    """The channels of one basis.

    They do not depend on the lengths, since b/a is fixed if any pair but the first has a separable force.
    """

    def __init__(self, basis: Basis, J: float | None) -> None:
        self._J, self.size = J, basis.size
        self._known: dict[tuple[Pair, int], list[Channel]] = {}  # by pair and l
        self._parts: list[Any] = list(getattr(basis, "parts", {0: basis}).values())
        self._ends = np.cumsum([0, *(each.size for each in self._parts)])
        self._two_bodies = not hasattr(self._parts[0], "layout")
        self._base = basis.qmax + 1  # a site of three bodies is coded as K × base + N
        sites = np.arange(basis.size)
        if not self._two_bodies:
            Ks = np.concatenate([_Ks_of_states(each.layout) for each in self._parts])
            sites = Ks * self._base + (basis.quanta - Ks) // 2
        self._order = np.argsort(sites, kind="stable")
        self._sites, self._starts, self._counts = np.unique(
            sites[self._order], return_index=True, return_counts=True
        )

    def channels(self, pair: Pair, l: int, lengths: Lengths) -> list[Channel]:
        if (pair, l) not in self._known:
            found = self._of_two(l) if self._two_bodies else self._of_three(pair, l, lengths)
            self._known[pair, l] = list(found)
        return self._known[pair, l]

    def radial(self, pair: Pair, channel: Channel, u: FormFactor, lengths: Lengths) -> Array:
        """The radial factor, as [ny, site]."""
        length = lengths.a
        if not self._two_bodies:
            jacobi = self._parts[0].jacobi
            length = jacobi.frames(lengths)[jacobi.pairs.index(pair)].length
        return channel.brackets * coefficients(u, channel.wave.l, length, self._base // 2 + 1)[channel.nx]

    def by_site(self, vectors: Array) -> Array:
        """The same vectors, with their states in the order of the sites."""
        return vectors[:, self._order]

    def by_state(self, vectors: Array) -> Array:
        """The inverse of `by_site`."""
        result = np.empty(vectors.shape)
        result[:, self._order] = vectors
        return result

    def summed(self, values: Array) -> Array:
        """[..., site] from [..., state]."""
        return np.add.reduceat(values, self._starts, axis=-1)

    def spread(self, values: Array) -> Array:
        """[..., state] from [..., site]."""
        return np.repeat(values, self._counts, axis=-1)

    def _of_two(self, l: int) -> Iterator[Channel]:
        for part, start in zip(self._parts, self._ends, strict=False):
            if part.channel.l == l:
                n = np.arange(self.size)[None] - start
                ours = (n >= 0) & (n < part.size)
                wave = Wave(l, part.channel.s, part.channel.t, self._J or 0.0)
                yield Channel(wave, ours.astype(float), n * ours, np.ones(self.size))

    def _of_three(self, pair: Pair, l: int, lengths: Lengths) -> Iterator[Channel]:
        angular = defaultdict[tuple[Wave, int, float, int], Array](lambda: np.zeros(self.size))
        radial = {}
        for part, start, end in zip(self._parts, self._ends, self._ends[1:], strict=False):
            layout, frame = part.layout, part.jacobi.pairs.index(pair)
            maps = layout.frame_maps([each.angle for each in part.jacobi.frames(lengths)])
            for i, layer in enumerate(layout.space.layers):
                if layer.frame != frame or (state := layer.states[l % 2]) is None:
                    continue
                s, t, doublet = layout.space.internal.labels(frame)[state]
                for column in np.flatnonzero(layout.lx == l).tolist():
                    if (ly := int(layout.ly[column])) not in radial:
                        radial[ly] = self._brackets(layout, column, l + ly)
                    factors = [
                        np.tile(M[i, :, column] if column < M.shape[2] else np.zeros(count), depth)
                        for M, (depth, count) in zip(maps, layout.shapes, strict=True)
                    ]
                    for j, X, overlap in self._recoupled(layout.space, frame, l, ly, s):
                        angular[Wave(l, s, t, j), ly, X, doublet][start:end] += overlap * np.hstack(factors)
        for (wave, ly, *_), factor in angular.items():
            yield Channel(wave, *radial[ly], factor[self._order])

    def _recoupled(self, space: Any, frame: int, l: int, ly: int, s: float) -> Sequence[tuple[float, ...]]:
        """(j, X, overlap), as in `coupled/recoupling.py`. Without a total J no force depends on j."""
        if self._J is None:
            return [(l + s, 0.0, 1.0)]
        from obe_cli.methods.oscillator.bases.coupled.recoupling import overlaps

        spin = space.internal.spin
        return overlaps(l, ly, space.L, s, spin.parts[2 - frame], spin.total, self._J)

    def _brackets(self, layout: Any, column: int, total: int) -> tuple[Array, Index]:
        """⟨nx ny|N K⟩ and nx, as [ny, site], for the layout's channel `column`, which has lx + ly = total."""
        K, N = np.divmod(self._sites, self._base)
        n = (K - total) // 2
        depth = (layout.top - total) // 2 + 1
        brackets = np.zeros((depth, K.size))
        for s in range(depth):  # nx + ny
            ours = np.flatnonzero((n >= 0) & (N + n == s))
            brackets[: s + 1, ours] = layout.tables.hyperspherical[s][column][::-1, n[ours]]
        return brackets, (N + n - np.arange(depth)[:, None]).clip(0)


def _Ks_of_states(layout: Any) -> Index:
    return np.repeat(list(layout.Ks), [depth * count for depth, count in layout.shapes])


@lru_cache(maxsize=64)
def coefficients(u: FormFactor, l: int, length: float, count: int) -> Array:
    """⟨n l|u⟩ for n < count, with oscillator functions of this length."""
    turning = math.sqrt(4 * count + 2 * l + 3)  # the last function's turning point, and its top wave number
    own = u.edges / length
    first = INNERMOST * min(1.0, u.scales[0] / length)
    reach = min(turning + TAIL, own[-1])
    even = np.linspace(0, reach, math.ceil(reach * max(turning / 12, 1)) + 1)
    edges = merged(even, own[(first < own) & (own < reach)])
    x, w = (each.ravel() for each in radial_rule(edges[:-1], edges[1:]))
    return np.asarray(radial_functions(x, l, count) @ (w * x * u.reduced(length * x)) * math.sqrt(length))
