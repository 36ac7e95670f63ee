"""The matrix elements between two correlated Gaussians, as formulas for the kernel to trace.

The product of a bra exp(−½ xᵀAx) and a ket exp(−½ xᵀBx) is a Gaussian with the matrix C = A + B, whose
moments network.py gives. In d dimensions, and for normalised functions without global vectors,

    overlap            S = (√(det 2A det 2B) / det C)^(d/2)
    a force V(r)       S F(R), where R is the variance of r in C, and F the mean of V at R (means.py)
    an energy t(pᵢ)    S F(R) likewise, with R = (A C⁻¹ B)ᵢᵢ

See K. Varga and Y. Suzuki, Phys. Rev. C 52, 2885 (1995). angular.py says what the global vectors add to a
scalar, and wick.py to a tensor.
"""

import itertools
from collections.abc import Iterator, Sequence
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from obe_cli.methods.gaussians import wick
from obe_cli.methods.gaussians.angular import Matrix, Polynomial, angular_polynomial, hyperangles, times
from obe_cli.methods.gaussians.functions import Space
from obe_cli.methods.gaussians.kernel.tracing import Trace, Value, apply, half_power, power, sqrt
from obe_cli.methods.gaussians.means import Gaussian, Mean, Powers
from obe_cli.methods.gaussians.network import Network, Vector, oriented
from obe_cli.methods.gaussians.operators import Operator, TensorTerm
from obe_cli.problem import Array, Pair, Triple

# An isotropic Gaussian's variance on each axis, and its weights by the number of its axes.
Part = tuple[Value, dict[int, Value]]


class Side(NamedTuple):
    """The parameters of a bra or a ket."""

    alpha: dict[Pair, Value]
    vectors: list[Vector]

    @classmethod
    def traced(cls, trace: Trace, group: str, pairs: Sequence[Pair], vectors: int) -> "Side":
        """In the order of `Functions.parameters`."""
        places = itertools.count()
        alpha, *rest = (
            {pair: trace.input((group, next(places))) for pair in pairs} for _ in range(1 + vectors)
        )
        return cls(dict(alpha), list(rest))

    def slope(self, i: int) -> Vector:
        """(Ax)ᵢ, which is minus the gradient of the exponent by particle i."""
        return {pair: each if pair[0] == i else -each for pair, each in self.alpha.items() if i in pair}


class Line(NamedTuple):
    """A position or a momentum: its variance, and its covariances with the bra's vectors and the ket's."""

    R: Value
    p: Sequence[Value]
    q: Sequence[Value]


class Integrals:
    """Between a ket of one component and one image of a bra of another, which may be of another space.

    After its own parameters, the bra has √det 2A. `spin_parts` lists the matrices between the states of spin
    whose elements are the kernel's weights.
    """

    def __init__(self, space: Space, bra_space: Space | None = None, bra: int = 0, ket: int = 0) -> None:
        self.trace, self._space, self.bra_space = Trace(), space, bra_space or space
        self.components = ours = self.bra_space.components[bra], space.components[ket]
        self._scalar = ours[0] is ours[1]  # whether scalars have elements here
        self.bra = Side.traced(self.trace, "bra", space.pairs, ours[0].wave.vectors)
        self.ket = Side.traced(self.trace, "ket", space.pairs, ours[1].wave.vectors)
        self.spin_parts: list[Array | None] = []
        self.network = Network(space.bodies, {e: self.bra.alpha[e] + self.ket.alpha[e] for e in space.pairs})
        root = self.trace.input(("bra", len(space.pairs) * (1 + self.bra_space.vectors)))
        self._gaussian = half_power(
            root * space.root_determinant(self.ket.alpha) * self.network.volume, space.d
        )

    def weight(self, spin_part: Array | None = None) -> Value:
        """The overlap without its angular factor, times the element of a matrix of spin if one is given."""
        if spin_part is not None and not self._block(spin_part).any():
            return 0.0
        known = (k for k, each in enumerate(self.spin_parts) if each is spin_part)
        if (place := next(known, len(self.spin_parts))) == len(self.spin_parts):
            self.spin_parts.append(spin_part)
        return self._gaussian * self.trace.input(("weight", place))

    def weights(self) -> Array:
        """⟨image of a channel

         spin part

         channel⟩.

        The axes are [ket's channel, bra's channel, exchange, spin part].
        """
        bra, ket = self.components
        result = np.empty((ket.size, bra.size, self._space.order, len(self.spin_parts)))
        for k, each in enumerate(self.spin_parts):
            kets = ket.channels if each is None else self._block(each) @ ket.channels
            result[..., k] = (kets.T @ bra.images).transpose(1, 2, 0)
        return result

    @property
    def overlap(self) -> Value:
        return self.weight() * self._angular([self._G])[0, 0] if self._scalar else 0.0

    def of(self, operator: Operator) -> Value:
        total = sum(self._tensor(each) for each in operator.tensors if self._block(each.spin_part).any())
        if not self._scalar:
            return total * operator.factor
        scalar = sum(_mean(self.particle(i, momentum=True), mean) for i, mean in operator.momenta)
        scalar += sum(self._triple(triple, mean, operator.nodes) for triple, mean in operator.triples)
        if operator.quadratic is not None:
            scalar += self._quadratic(operator.quadratic.tolist())
        parts = [(self.pair(pair), mean, spins) for pair, mean, spins in operator.pairs]
        parts += [(self.particle(i, of_p), mean, spins) for i, of_p, mean, spins in operator.bodies]
        for part, mean, spin_part in parts:
            if spin_part is None:
                scalar += _mean(part, mean)
            elif self._block(spin_part).any():
                total += _mean(part, mean) * self.weight(spin_part)
        return (total + scalar * self.weight()) * operator.factor

    def pair(self, pair: Pair) -> Part:
        """The distribution of the pair's distance."""
        return self._distribution(self._separation(pair))

    def particle(self, i: int, momentum: bool) -> Part:
        """That of a particle's distance from the centre of mass, or of its wave number."""
        return self._distribution(self._momentum(i) if momentum else self._position(i))

    def triple(self, triple: Triple, nodes: int) -> Iterator[Part]:
        """That of a triple's ρ, as a sum of such parts."""
        return hyperangles(*self._axes(triple), self._space.d, nodes)

    def _block(self, spin_part: Array) -> Array:
        return spin_part[self.components[0].states, self.components[1].states]

    @cached_property
    def _G(self) -> Matrix:
        """The covariances of the bra's vectors with the ket's."""
        return [[self.network.covariance(u, v) for v in self.ket.vectors] for u in self.bra.vectors]

    @cached_property
    def _with_pairs(self) -> list[list[dict[Pair, Value]]]:
        """For the bra and for the ket, the covariances of each vector with the pairs."""
        return [[self.network.with_pairs(each) for each in side.vectors] for side in (self.bra, self.ket)]

    def _angular(self, parts: Sequence[Matrix | None]) -> Polynomial:
        return angular_polynomial(self.components[1].wave.L, parts)

    def _separation(self, pair: Pair) -> Line:
        return Line(
            self.network.variances[pair], *([each[pair] for each in side] for side in self._with_pairs)
        )

    def _position(self, i: int) -> Line:
        shares = {j: share for j, share in enumerate(self._space.mass_fractions) if j != i}
        vector = {(min(i, j), max(i, j)): share if i < j else -share for j, share in shares.items()}
        sides = (
            [sum(share * oriented(each, i, j) for j, share in shares.items()) for each in side]
            for side in self._with_pairs
        )
        return Line(self.network.covariance(vector, vector), *sides)

    def _momentum(self, i: int) -> Line:
        others = [j for j in range(self._space.bodies) if j != i]
        sides = (
            [sum(other.alpha[min(i, j), max(i, j)] * oriented(each, i, j) for j in others) for each in side]
            for side, other in zip(self._with_pairs, (self.ket, self.bra), strict=True)
        )
        return Line(self.network.covariance(self.bra.slope(i), self.ket.slope(i)), *sides)

    def _split(self, line: Line) -> list[Matrix | None]:
        """G, as the part that a line does not see and the part that it does."""
        if self._space.bodies == 2:
            return [None, self._G]
        seen = [[a / line.R * b for b in line.q] for a in line.p]
        return [_difference(self._G, seen), seen]

    def _distribution(self, line: Line) -> Part:
        return line.R, {
            self._space.d + 2 * k: term for (k, _), term in self._angular(self._split(line)).items()
        }

    def _quadratic(self, factors: Sequence[float]) -> Value:
        """Σ cᵢ pᵢ². With A C⁻¹ B = B − B C⁻¹ B, the variances enter with factors of the ket alone."""
        N, d, beta = self._space.bodies, self._space.d, self.ket.alpha
        B = [[-beta.get((min(i, j), max(i, j)), 0.0) for j in range(N)] for i in range(N)]
        for i in range(N):
            B[i][i] = -sum(B[i])
        total = sum(d * c * B[i][i] for i, c in enumerate(factors))
        for (j, k), R in self.network.variances.items():
            total += R * sum(d * c * B[i][j] * B[i][k] for i, c in enumerate(factors))
        if not self.ket.vectors:
            return total
        # ⟨p²⟩ is (d + 2k) R in the term with z^k, so the vectors add twice the slope of their factor by z.
        lines = [(2 * c, self._momentum(i)) for i, c in enumerate(factors)]
        every = range(len(self.ket.vectors))
        seen = [[sum(c * line.p[a] * line.q[b] for c, line in lines) for b in every] for a in every]
        polynomial = self._angular([self._G, seen])
        return total * polynomial[0, 0] + polynomial[1, 0]

    def _tensor(self, term: TensorTerm) -> Value:
        """A factor that is paired with r, or through r, brings one power of the z of angular.py."""
        d, members, mean = self._space.d, term.members, term.mean
        pairings = wick.reduced(self.components[0].wave, self.components[1].wave, term.kind, term.rank, d)
        if not pairings:
            return 0.0
        line = self._separation((members[0], members[1])) if len(members) == 2 else self._position(members[0])
        parts, z = (self._split(line), (1, 0)) if mean else ([self._G], (0, 0))
        covariances: dict[tuple[wick.Name, wick.Name], Polynomial] = {}
        for a, b in itertools.product(range(len(line.p)), range(len(line.q))):
            ours = {(k, 0): part[a][b] for k, part in enumerate(parts) if part is not None}
            covariances[("bra", a), ("ket", b)] = ours
        momenta = [(share, self._momentum(i)) for i, share in self._space.relative_momentum(members)]
        for side, sign, field in (("bra", -1, 1), ("ket", 1, 2)):
            for k, each in enumerate(line[field]):
                covariances[wick.R, (side, k)] = {z: each}
                covariances[wick.GRADIENT, (side, k)] = {
                    (0, 0): sum(sign * w * p[field][k] for w, p in momenta)
                }
        total = dict[int, Value]()
        for pairing, factor in pairings.items():
            for (k, _), each in reduce(times, (covariances[pair] for pair in pairing), {(0, 0): 1.0}).items():
                total[d + 2 * k] = total.get(d + 2 * k, 0.0) + factor * each
        if mean and term.kind == "position":  # the mean of f/r² in D dimensions is that of f in two fewer
            total = {D - 2: each / line.R * (1 / (D - 2)) for D, each in total.items()}
        return (_mean((line.R, total), mean) if mean else total[d]) * self.weight(term.spin_part)

    def _triple(self, triple: Triple, mean: Mean, nodes: int) -> Value:
        if isinstance(mean, Powers) and not any(n for n, _ in mean.terms):  # a constant needs no quadrature
            return _mean(self.pair(triple[:2]), mean)
        if not isinstance(mean, Gaussian):
            return sum(_mean(part, mean) for part in self.triple(triple, nodes))
        if not self.ket.vectors:
            trace, product = self._invariants(triple)
            return mean.height * half_power(1 + mean.mu * (trace + mean.mu * product), -self._space.d)
        large, small, polynomial = self._axes(triple)
        z1 = 1 / (1 + mean.mu * large)
        z2 = 1 / (1 + mean.mu * small)
        angular = sum(term * power(z1, j) * power(z2, k) for (j, k), term in polynomial.items())
        return mean.height * half_power(z1 * z2, self._space.d) * angular

    def _invariants(self, triple: Triple) -> tuple[Value, Value]:
        """The sum and the product of the variances along the two principal axes of ρ²."""
        x, y, z = itertools.combinations(triple, 2)
        R = self.network.variances
        return R[x] + R[y] + R[z], 3 * self.network.gram({x: 1.0}, {z: 1.0})

    def _axes(self, triple: Triple) -> tuple[Value, Value, Polynomial]:
        """The larger variance, the smaller, and the angular factor in their two variables."""
        trace, product = self._invariants(triple)
        gap = sqrt(apply("maximum", trace * trace - 4 * product, power(1e-8 * trace, 2)))
        large = 0.5 * (trace + gap)
        small = -apply("maximum", -product / large, 0.5 * gap - large)
        (p, q), R = self._with_pairs, self.network.variances
        sides = list(itertools.combinations(triple, 2))
        x, y, z = sides
        seen = self._G
        if self._space.bodies > 3:  # the part of G that lies within the triple
            crossed = 0.5 * (R[x] + R[y] - R[z])
            inverse = {(x, x): R[y], (y, y): R[x], (x, y): -crossed, (y, x): -crossed}
            seen = [
                [sum(a[s] * w * b[t] for (s, t), w in inverse.items()) * (3 / product) for b in q] for a in p
            ]
        first = [
            [
                (sum(a[side] * b[side] for side in sides) - small * each) / (large - small)
                for b, each in zip(q, row, strict=True)
            ]
            for a, row in zip(p, seen, strict=True)
        ]
        outside = None if seen is self._G else _difference(self._G, seen)
        return large, small, self._angular([outside, first, _difference(seen, first)])


def _mean(part: Part, mean: Mean) -> Value:
    R, weights = part
    return sum(mean(R, D) * weight for D, weight in weights.items())


def _difference(one: Matrix, other: Matrix) -> Matrix:
    return [[a - b for a, b in zip(*rows, strict=True)] for rows in zip(one, other, strict=True)]
