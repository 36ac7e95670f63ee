"""Which hyperspherical states a sector of three bodies has, after the exchange symmetry.

For each K and N, the unsymmetrised states are the channels (lx, ly) with lx + ly = K, K − 2, …, times the
*internal* states of spin and isospin. P12 inverts x, so it is (−1)^lx times a sign of the internal state. The
states that it allows are called *pair states*. For three identical particles and b = √3 a/2, P23 is a
rotation of (x, y) by 60° and an inversion of y, and the basis is made of its eigenvectors among the pair
states (Chevalier and Youcef Khodja, arXiv:2405.18184, section II C).
"""

import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from obe_cli.arrays import Index, NDArray
from obe_cli.frozen import Frozen
from obe_cli.methods.oscillator.bases.three_body.internal import Internal
from obe_cli.methods.oscillator.coefficients.brackets import Rotor, rotation_trace
from obe_cli.numerics.angular_momentum import orbital_channels
from obe_cli.problem import Array


class Layer(NamedTuple):
    """The orbital wave function that multiplies one internal state, in one frame.

    That state is `states[lx % 2]`, where None means that there is none. Exchange symmetry gives even and odd
    lx different spins, and letting two such states share a layer halves the work.
    """

    frame: int
    states: tuple[int | None, int | None]


class Space(Frozen):
    """The quantum numbers of a sector of three bodies, whatever their masses.

    The first `identical` particles (0, 2 or 3) are alike, and exchanging two of them gives `sign`.
    """

    L: int
    parity: int
    identical: int = 0
    sign: int = 1
    internal: Internal = Internal()

    @property
    def frames(self) -> int:
        """How many pairs the symmetry tells apart."""
        return {0: 3, 2: 2, 3: 1}[self.identical]

    @property
    def lowest_K(self) -> int:
        return self.L + (self.parity != (-1) ** self.L)

    def Ks(self, qmax: int) -> range:
        return range(self.lowest_K, qmax + 1, 2)

    @cached_property
    def allowed(self) -> NDArray[np.bool_]:
        """Whether exchanging 1 and 2 allows [lx % 2, internal state]."""
        signs = np.outer([1, -1], np.diag(self.internal.exchanges[0]))
        return signs * self.sign > 0 if self.identical else np.ones(signs.shape, dtype=bool)

    @cached_property
    def layers(self) -> list[Layer]:
        even, odd = ([int(state) for state in np.flatnonzero(row)] for row in self.allowed)
        layers = [
            Layer(0, (even[i] if i < len(even) else None, odd[i] if i < len(odd) else None))
            for i in range(max(len(even), len(odd)))
        ]
        states = range(self.allowed.shape[1])
        return layers + [Layer(frame, (state, state)) for frame in range(1, self.frames) for state in states]

    @cached_property
    def lx_parities(self) -> list[int]:
        """The values of lx % 2 that some layer uses."""
        return [p for p in (0, 1) if any(layer.states[p] is not None for layer in self.layers)]

    @lru_cache(maxsize=2048)  # noqa: B019 (a Space is a few numbers)
    def used(self, K: int) -> Index:
        """Which of the `orbital_channels` some layer uses."""
        lx = orbital_channels(K, self.L)[0]
        return np.flatnonzero(np.array([0 in self.lx_parities, 1 in self.lx_parities])[lx % 2])

    def channels(self, K: int) -> tuple[Index, Index]:
        """lx and ly of the channels in use."""
        lx, ly = orbital_channels(K, self.L)
        return lx[self.used(K)], ly[self.used(K)]

    @lru_cache(maxsize=2048)  # noqa: B019
    def pair_states(self, K: int) -> tuple[Index, Index]:
        """(orbital channel, internal state) of each state of one K that exchanging 1 and 2 allows."""
        orbital, state = np.nonzero(self.allowed[orbital_channels(K, self.L)[0] % 2])
        return orbital, state

    @lru_cache(maxsize=4096)  # noqa: B019
    def count(self, K: int) -> int:
        """The number of states of one K and N.

        For three identical particles it is the trace of the symmetriser, (tr 1 ± 3 tr P12 + 2 tr P12 P23)/6,
        in which the number of pair states is (tr 1 ± tr P12)/2.
        """
        allowed = self.pair_states(K)[0].size
        if self.identical < 3:
            return allowed
        P12, P23 = self.internal.exchanges
        swap = np.sum((-1.0) ** orbital_channels(K, self.L)[0]) * np.trace(P12)
        cycle = rotation_trace(K, self.L, 2 * math.pi / 3) * np.trace(P12 @ P23)
        return round((allowed + self.sign * swap + cycle) / 3)

    @lru_cache(maxsize=4096)  # noqa: B019
    def size(self, qmax: int) -> int:
        return sum(self.count(K) * ((qmax - K) // 2 + 1) for K in self.Ks(qmax))

    def symmetrised(self, K: int, rotor: Rotor) -> Array:
        """The states of three identical particles, as [state, `pair_states`].

        They are degenerate eigenvectors, so another machine may choose another orthonormal set.
        """
        orbital, state = self.pair_states(K)
        # P23 turns (x, y) by 60° and reverses y. Among the pair states its eigenvalues are ±(1, −½).
        spatial = rotor.rotation(math.pi / 3) * (-1.0) ** orbital_channels(K, self.L)[1]
        P23 = spatial[np.ix_(orbital, orbital)] * self.internal.exchanges[1][np.ix_(state, state)]
        values, vectors = np.linalg.eigh(self.sign * P23)
        return vectors.T[values > 0]
