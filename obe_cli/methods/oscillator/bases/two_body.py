"""The oscillator basis of two bodies: the radial functions of one orbital momentum l.

With r = r₁ − r₂ and the oscillator length a,

    ψ(r) = a^(−3/2) Σ cₙ R_nl(r/a) Y_lm(r̂)    over 2n + l ≤ qmax.

Both particles have the momentum ħp/a, where p is conjugate to r/a. `coefficients/radial.py` gives the matrix
elements of functions of r and of p.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from obe_cli.arrays import NDArray
from obe_cli.methods.oscillator.bases.interface import Lengths, Triangle
from obe_cli.methods.oscillator.bases.preconditioner import exact_preconditioner
from obe_cli.methods.oscillator.coefficients.laguerre import radial_functions
from obe_cli.methods.oscillator.coefficients.radial import RadialTable
from obe_cli.numerics.angular_momentum import harmonic
from obe_cli.numerics.eigen import Preconditioner
from obe_cli.numerics.profile import Profile
from obe_cli.physics.terms.central import PairChannel, PairProfiles
from obe_cli.physics.terms.contact import at_origin
from obe_cli.problem import Array, Pair


class TwoBodyFamily:
    """The `Family` of bases of one pair channel: its l, spin and isospin."""

    triples = 0
    largest_qmax = patient_qmax = 1000

    def __init__(self, channel: PairChannel, levers: tuple[float, float]) -> None:
        """The particles lie at these multiples of r from the centre of mass."""
        self.channel, self._levers = channel, levers
        self.pairs, self.particles = {(0, 1): 1}, {0: 1, 1: 1}

    def size(self, qmax: int) -> int:
        return max(0, (qmax - self.channel.l) // 2 + 1)

    def memory(self, qmax: int) -> int:
        return 200 * (qmax + 20) ** 2

    def basis(self, qmax: int) -> "TwoBodyBasis":
        return TwoBodyBasis(self.channel, qmax, self.size(qmax), self._levers)


class TwoBodyBasis:
    """The `Basis` of the functions R_nl with n < size."""

    def __init__(self, channel: PairChannel, qmax: int, size: int, levers: tuple[float, float]) -> None:
        self.channel, self.qmax, self.size, self._levers = channel, qmax, size, levers
        self.quanta = channel.l + 2 * np.arange(size)
        self.table = _table(channel.l, size)

    def operator(self, lengths: Lengths) -> "TwoBodyOperator":
        return TwoBodyOperator(self, lengths.a)

    def state(self, vector: Array, lengths: Lengths) -> "TwoBodyState":
        return TwoBodyState(self.channel, vector, lengths.a, self._levers)

    def rescale(self, vectors: Array, old: Lengths, new: Lengths) -> Array:
        return vectors @ self.table.overlaps(new.a / old.a)[0].T


@lru_cache(maxsize=32)
def _table(l: int, size: int) -> RadialTable:
    return RadialTable(l + 2 * (size - 1), {l: size})


class TwoBodyOperator:
    """The `Operator` of a `TwoBodyBasis`, which is small enough to be kept as a matrix."""

    def __init__(self, basis: TwoBodyBasis, a: float) -> None:
        self._channel, self._table, self._a = basis.channel, basis.table, a
        self.matrix = np.zeros((basis.size, basis.size))

    def add_pair(self, pair: Pair, profiles: PairProfiles, weight: float) -> None:
        self.matrix += weight * self._table.matrices(profiles(self._channel), self._a)[self._channel.l]

    def add_momentum(self, particle: int, profile: Profile, weight: float) -> None:
        self.matrix += weight * self._table.matrices(profile, 1 / self._a, momentum=True)[self._channel.l]

    def add_hyperradial(self, profile: Profile, weight: float) -> None:
        raise TypeError("two bodies have no three-body force")

    def add_triangle(self, function: Triangle, fineness: float) -> None:
        raise TypeError("two bodies have no three-body force")

    def apply(self, vectors: Array) -> Array:
        return vectors @ self.matrix

    def preconditioner(self) -> Preconditioner:
        return exact_preconditioner(self.matrix)


class TwoBodyState(NamedTuple):
    """The `State` of a `TwoBodyBasis`. `vector` holds the cₙ."""

    channel: PairChannel
    vector: Array
    a: float
    levers: tuple[float, float]

    def expansion(self) -> tuple[dict[str, NDArray[np.generic]], Array]:
        n = np.arange(self.vector.size)
        return {"n": n, "l": np.full_like(n, self.channel.l)}, self.vector

    def weights(self, pair: Pair) -> dict[PairChannel, float]:
        return {self.channel: round(float(self.vector @ self.vector), 13)}

    def pair_density(self, pair: Pair, r: Array) -> Array:
        return (r * self._radial(r)) ** 2

    def particle_density(self, particle: int, x: Array, momentum: bool, weight: Array | None) -> Array:
        scale, c = self._seen_by(particle, momentum)
        R = c @ radial_functions(x / scale, self.channel.l, c.size)
        return np.asarray((x * R) ** 2 / scale**3 * (1.0 if weight is None else weight.item()))

    def particle_average(self, particle: int, f: Profile, momentum: bool, weight: Array | None) -> float:
        """∫ f × `particle_density`."""
        l = self.channel.l
        scale, c = self._seen_by(particle, momentum)
        matrix = _table(l, c.size).matrices(f, scale)[l] if scale else at_origin(f, self.a) * np.eye(c.size)
        return float(c @ matrix @ c * (1.0 if weight is None else weight.item()))

    def blocks(self) -> dict[tuple[int, int], Array]:
        """As those of three bodies, with a second Jacobi vector that has no quanta."""
        return {(self.channel.l, 0): self.vector[None, :, None]}

    def projected(self, blocks: dict[tuple[int, int], Array]) -> Array:
        """The vector of this state's basis that is nearest to these `blocks`."""
        c = blocks.get((self.channel.l, 0), np.zeros(0)).ravel()[: self.vector.size]
        return np.pad(c, (0, self.vector.size - c.size))

    def _seen_by(self, particle: int, momentum: bool) -> tuple[float, Array]:
        """The scale of a particle's position or wave number, and the coefficients of R_nl in that."""
        if momentum:
            return 1 / self.a, self.vector * (-1.0) ** np.arange(self.vector.size)
        return abs(self.levers[particle]) * self.a, self.vector

    def hyperradial_density(self, rho: Array) -> Array:
        raise TypeError("two bodies have no hyperradius")

    def amplitude(self, positions: Array, M: int) -> NDArray[np.complex128]:
        r = positions[:, 0] - positions[:, 1]
        return (self._radial(np.linalg.norm(r, axis=1)) * harmonic(self.channel.l, M, r))[:, None]

    def _radial(self, r: Array) -> Array:
        return self.vector @ radial_functions(r / self.a, self.channel.l, self.vector.size) / self.a**1.5
