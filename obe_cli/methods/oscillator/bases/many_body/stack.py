"""Taking particles off a symmetrised wave function, one at a time.

A state of A bodies is |N K harmonic⟩, with Q = 2N + K quanta. Parentage and hyperspherical coefficients
expand it in the states of the first A − 1 bodies times an oscillator orbital (n l) of the last Jacobi vector:

    |N K harmonic; L⟩ = Σ parentage(K' L' harmonic', l) ⟨N' n|N K⟩ [ |N' K' harmonic'; L'⟩ ⊗ |n l⟩ ]_L.

So a vector of A bodies becomes one vector of A − 1 bodies for each n, l and L'. Such vectors laid end to end
are a *stack*, and each is a *member* of it. Taking off one more particle gives a longer stack. Arrays have
the axes [component, vector], and *lines* are those of `coefficients/block_sparse.py`.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from obe_cli.arrays import Index
from obe_cli.methods.oscillator.coefficients.block_sparse import (
    Lines,
    block_product,
    evaluate_distinct,
    group_by,
    ragged_indices,
    transform,
)
from obe_cli.methods.oscillator.coefficients.counting import harmonic_counts, state_counts
from obe_cli.methods.oscillator.coefficients.hyperspherical import hyperspherical_coefficients
from obe_cli.methods.oscillator.coefficients.parentage import Block, hyperradial_index, products
from obe_cli.problem import Array

RadialLines = list[tuple[Index, Index]]  # for each length of line: its rows [line, node], its l or K [line]


class Cluster:
    """The symmetrised states of a number of bodies; `smaller` holds those of one fewer.

    In a vector of one L and parity, the states are ordered by Q, then K, then harmonic.
    """

    def __init__(self, bodies: int, sign: int, qmax: int, coefficients: Mapping[Block, Array]) -> None:
        self.bodies, self.coefficients = bodies, coefficients
        self.harmonics = harmonic_counts(bodies, sign, qmax)  # [K, L]
        self._shells = state_counts(bodies, sign, qmax)  # [Q, L]
        self.sizes = self._shells.copy()  # [Q, L]: the states of Q's parity with at most Q quanta
        for odd in (0, 1):
            self.sizes[odd::2] = np.cumsum(self._shells[odd::2], axis=0)
        self.smaller = Cluster(bodies - 1, sign, qmax, coefficients) if bodies > 2 else None

    def place(self, L: Index | int, N: Index, K: Index | int) -> Index:
        """Where the states |N K ·⟩ start in a vector."""
        Q = 2 * N + K
        return self.sizes[Q, L] - self._shells[Q, L] + self._shells[K, L] - self.harmonics[K, L]


class Labels(NamedTuple):
    """The harmonics in a stack: one entry for each member, each K and each harmonic of that K."""

    member: Index
    K: Index
    harmonic: Index
    nodes: Index  # how many values N takes


class Stack:
    """Vectors over the states of one cluster, laid end to end.

    Member i has the angular momentum L[i], and Q = top_Q[i], top_Q[i] − 2, … quanta.
    """

    def __init__(self, cluster: Cluster, L: Index, top_Q: Index) -> None:
        self.cluster, self.L, self.top_Q = cluster, L, top_Q
        self.sizes = cluster.sizes[top_Q, L]
        self.starts = np.cumsum(self.sizes) - self.sizes
        self.size = int(self.sizes.sum())

    def place(self, member: Index, N: Index, K: Index | int) -> Index:
        """Where a member's states |N K ·⟩ start."""
        return self.starts[member] + self.cluster.place(self.L[member], N, K)

    def blocks(self) -> tuple[Index, Index, Index]:
        """Three arrays that list each member, each K that it holds, and how many values N then takes."""
        member, steps = ragged_indices(self.top_Q // 2 + 1)
        return member, self.top_Q[member] - 2 * steps, steps + 1

    def labels(self) -> Labels:
        member, K, nodes = self.blocks()
        block, index = ragged_indices(self.cluster.harmonics[K, self.L[member]])
        return Labels(member[block], K[block], index, nodes[block])

    @cached_property
    def hyperradial_lines(self) -> RadialLines:
        """The components that differ only in N. For two bodies K is l and N is n."""
        member, K, index, nodes = self.labels()
        return [
            (self.place(member[at, None], np.arange(length), K[at, None]) + index[at, None], K[at])
            for (length,), at in group_by(nodes)
        ]

    @cached_property
    def by_L_and_Q(self) -> list[tuple[int, int, Index]]:
        """The members grouped by L and `top_Q`: those two, and their components as [state, member]."""
        return [
            (L, top_Q, np.arange(self.sizes[members[0]])[:, None] + self.starts[members])
            for (L, top_Q), members in group_by(self.L, self.top_Q)
            if self.sizes[members[0]]
        ]

    @cached_property
    def removal(self) -> "RemovalStep":
        """What takes the last particle off this stack."""
        return RemovalStep(self)


class RemovalStep:
    """The map that takes the last particle off a stack, and leaves the stack `lower`. It keeps norms.

    It has two stages. The parentage coefficients turn |N K harmonic⟩ into |N, degree⟩ × parent × l, where
    degree = (K − K' − l)/2. The hyperspherical coefficients then turn |N, degree⟩ into |N', n⟩. They work in
    place, so between the stages (N, degree) is stored where (n, N') will be. `n` and `l` give the orbital of
    the particle taken off, for each member of `lower`.
    """

    def __init__(self, upper: Stack) -> None:
        assert upper.cluster.smaller is not None
        # `upper` holds this step. Holding it in turn would keep both alive after their basis is dropped.
        smaller, self._code_base = upper.cluster.smaller, len(upper.cluster.sizes)
        member, l, L, top_Q = _open_channels(upper, smaller)
        channel, self.n = ragged_indices(top_Q // 2 + 1)  # [member of lower]: those of one channel go by n
        self.l, self.lower = l[channel], Stack(smaller, L[channel], top_Q[channel] - 2 * self.n)
        self._channels, self._firsts = self._code(member, l, L), np.flatnonzero(self.n == 0)

        matrices, sources, targets = zip(*self._parentage(upper), strict=True)
        self._blocks = [(matrix, source.shape[1]) for matrix, source in zip(matrices, sources, strict=True)]
        self._sources = np.concatenate([source.ravel() for source in sources])
        self._targets = np.concatenate([target.ravel() for target in targets])
        self._from_sources, self._from_targets = _inverse(self._sources), _inverse(self._targets)
        self._to_orbitals = list(self._hyperspherical())

    def expand(self, vectors: Array) -> Array:
        """The same vectors as components of `lower`."""
        split = self._split_harmonics(vectors)
        transform(self._to_orbitals, split)
        return split

    def project(self, vectors: Array) -> Array:
        """The transpose of `expand`, which keeps the symmetrised part. It overwrites its argument."""
        transform(self._to_orbitals, vectors, transposed=True)
        return self._join_harmonics(vectors)

    def _split_harmonics(self, vectors: Array) -> Array:
        """The first stage: expand each harmonic in the products parent × l."""
        split = block_product(self._blocks, vectors.take(self._sources, axis=0))
        return split.take(self._from_targets, axis=0)

    def _join_harmonics(self, vectors: Array) -> Array:
        """The transpose of `_split_harmonics`."""
        joined = block_product(self._blocks, vectors.take(self._targets, axis=0), transposed=True)
        return joined.take(self._from_sources, axis=0)

    @cached_property
    def orbital_lines(self) -> RadialLines:
        """The components of `lower` that differ only in the n of the particle taken off."""
        lines = []
        for rows, _ in self.lower.hyperradial_lines:
            member = np.searchsorted(self.lower.starts, rows[:, 0], side="right") - 1
            rows, member = rows[self.n[member] == 0], member[self.n[member] == 0]
            within = rows - self.lower.starts[member, None]  # [line, N']
            lines += [
                (member, within[:, N], np.full_like(member, rows.shape[1] - N)) for N in range(rows.shape[1])
            ]
        member, within, lengths = map(np.concatenate, zip(*lines, strict=True))
        return [
            (self.lower.starts[member[at, None] + np.arange(length)] + within[at, None], self.l[member[at]])
            for (length,), at in group_by(lengths)
        ]

    def _code(self, member: Index, l: Index, L: Index) -> Index:
        """One sortable integer for each channel: a member of the upper stack, an l and an L'."""
        return (member * self._code_base + l) * self._code_base + L

    def _parentage(self, upper: Stack) -> Iterator[tuple[Array, Index, Index]]:
        """Each block of coefficients, and the components that it joins.

        Those are [harmonic, line] in the upper stack and [product, line] in the lower, with one line for each
        member and N.
        """
        cluster = upper.cluster
        members, Ks, nodes = upper.blocks()
        for (K, L), at in group_by(Ks, upper.L[members]):
            if L > K:
                continue
            line, N = ragged_indices(nodes[at])
            member = members[at][line]
            parent_K, parent_L, index, l = np.array(products(self.lower.cluster.harmonics, K, L))[..., None]
            count = cluster.harmonics[K, L]
            matrix = cluster.coefficients[Block(cluster.bodies, K, L)] if count else np.empty((len(l), 0))
            first = self._firsts[np.searchsorted(self._channels, self._code(member, l, parent_L))]
            targets = self.lower.place(first + N, (K - parent_K - l) // 2, parent_K)
            yield matrix, np.arange(count)[:, None] + upper.place(member, N, K), targets + index

    def _hyperspherical(self) -> Iterator[Lines]:
        """The second stage. Each line runs over one harmonic's (N', n) = (0, s), (1, s − 1), …, (s, 0)."""
        member, K, index, _ = self.lower.labels()
        for (n,), at in group_by(self.n[member]):
            if n:
                N = np.arange(n + 1)
                rows = self.lower.place(member[at, None] - N, N, K[at, None]) + index[at, None]
                yield Lines(rows, evaluate_distinct(partial(self._overlaps, s=n), K[at], self.l[member[at]]))

    def _overlaps(self, K: Index, l: Index, s: int) -> Array:
        return hyperspherical_coefficients(hyperradial_index(self.lower.cluster.bodies, K), l, s)


def _open_channels(upper: Stack, others: Cluster) -> tuple[Index, Index, Index, Index]:
    """Each way to take a particle off a member: the member, the particle's l, the others' L' and `top_Q`."""
    member, l = ragged_indices(upper.top_Q + 1)
    at, excess = ragged_indices(2 * np.minimum(upper.L[member], l) + 1)  # L' runs from |L − l| to L + l
    member, l, L = member[at], l[at], np.abs(upper.L[member] - l)[at] + excess
    top_Q = upper.top_Q[member] - l
    possible = np.flatnonzero(top_Q >= L)
    possible = possible[others.sizes[top_Q[possible], L[possible]] > 0]  # the symmetry forbids some
    return member[possible], l[possible], L[possible], top_Q[possible]


def _inverse(permutation: Index) -> Index:
    inverse = np.empty_like(permutation)
    inverse[permutation] = np.arange(permutation.size)
    return inverse
