"""A wave function of Gaussians: its parameters, densities and values."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np

from obe_cli.arrays import NDArray
from obe_cli.methods.gaussians.elements import Formulas, lower_strips
from obe_cli.methods.gaussians.functions import Functions, Space
from obe_cli.methods.gaussians.integrals import Integrals, Part
from obe_cli.methods.gaussians.operators import TRIPLE_NODES
from obe_cli.methods.gaussians.tabulated import Mixture
from obe_cli.methods.states import UNRESOLVED, Component, CoupledState, State
from obe_cli.numerics.angular_momentum import coupled_harmonic, harmonic
from obe_cli.physics.terms.central import PairChannel
from obe_cli.problem import Array, Pair

SYMBOLS = ("alpha", "u", "v")  # of the exponents and the global vectors, in an expansion

PairWeights = dict[Pair, dict[tuple[float, ...], float]]


class GaussianState:
    """One L and S of a level. Its `functions` are those of component number `component` of the space.

    `weights` are those of each pair's channels, where it has several. A file keeps them in its rows instead.
    """

    def __init__(
        self,
        space: Space,
        component: int,
        functions: Functions,
        coefficients: Array,
        norm: float,
        weights: PairWeights,
    ) -> None:
        self._space = space
        self._number = component
        self._component = space.components[component]
        self._H, self._functions, self._c = self._component.H, functions, coefficients
        self._norm, self._weights = norm, weights
        self._mixtures: dict[object, Mixture] = {}

    def expansion(self) -> tuple[dict[str, NDArray[np.generic]], Array]:
        functions, names = self._functions, [f"{i + 1}{j + 1}" for i, j in self._H.pairs]
        tables = dict(zip(SYMBOLS, [functions.alpha, *functions.vectors.swapaxes(0, 1)], strict=False))
        labels: dict[str, NDArray[np.generic]] = {
            symbol + name: column
            for symbol, table in tables.items()
            for name, column in zip(names, table.T, strict=True)
        }
        return labels | {"channel": functions.channel - self._component.first}, self._c

    def weights(self, pair: Pair) -> dict[PairChannel, float]:
        """Gaussians do not tell a pair's l, unless it is all there is."""
        l = self._component.wave.L if self._H.bodies == 2 else UNRESOLVED
        every = self._H.spins.pair_projectors(pair)
        if len(every) == 1:
            return {PairChannel(l, *labels): self._norm for labels in every}
        return {
            PairChannel(l, *labels): each
            for labels, each in self._weights.get(pair, {}).items()
            if labels in every
        }

    def pair_density(self, pair: Pair, r: Array) -> Array:
        pairs = self._H.equivalents(pair)
        return np.maximum(
            self._mixture(pairs[0], lambda each: (each.pair((i, j)) for i, j in pairs))(r), 0
        ) / len(pairs)

    def particle_density(self, particle: int, x: Array, momentum: bool, weight: Array | None) -> Array:
        """Particles that the symmetry exchanges with this one count too: it acts on one side only."""
        H, space = self._H, self._space
        if (
            not momentum and space.mass_fractions[particle] == 1
        ):  # it is the centre of mass, and has no density
            return np.zeros(x.shape)
        alike = [k for (k,) in H.equivalents((particle,))]

        def parts(particles: Sequence[int], integrals: Integrals) -> Iterable[Part]:
            return (integrals.particle(k, momentum) for k in particles)

        if weight is None:
            return self._mixture((alike[0], momentum, "particle"), partial(parts, alike))(x) / len(alike)
        mixture, states = Mixture(), self._component.states
        for k in alike:
            whole = np.zeros((space.channel_count,) * 2)
            swap = H.spins.swap((k, particle))
            whole[states, states] = swap @ weight @ swap.T
            self._add(mixture, partial(parts, [k]), whole)
        return mixture(x) / len(alike)

    def hyperradial_density(self, rho: Array) -> Array:
        triples = self._H.triples

        def parts(integrals: Integrals) -> Iterable[Part]:
            return (part for triple in triples for part in integrals.triple(triple, 2 * TRIPLE_NODES))

        return np.maximum(self._mixture((), parts)(rho), 0) / len(triples)

    def amplitude(self, positions: Array, M: int) -> NDArray[np.complex128]:
        space, functions = self._space, self._functions
        separations = space.incidence @ positions  # [point, pair, axis]
        squares = np.sum(separations**2, axis=-1)
        values = np.zeros((len(positions), self._component.size), complex)
        # Each Gaussian is normalised: ∫ exp(−xᵀAx) dx = (π^(N−1) / det A)^(d/2).
        determinants = functions.root**2 / 2 ** (space.bodies - 1)
        c = self._c * (determinants / math.pi ** (space.bodies - 1)) ** (space.d / 4)
        step = max(1, 200_000 // max(len(functions), 1))
        for some in (slice(start, start + step) for start in range(0, len(positions), step)):
            for alpha, vectors, spins in zip(
                *space.exchanged(functions), self._component.images, strict=True
            ):
                radial = c * np.exp(-squares[some] @ alpha.T / 2)
                terms = radial * self._angular(
                    vectors[:, : self._component.wave.vectors], separations[some], M
                )
                values[some] += terms @ spins[:, functions.channel - self._component.first].T
        return np.matmul(values, self._H.spins.permutation(self._H.coupling_order))

    def _angular(self, vectors: Array, separations: Array, M: int) -> NDArray[np.complex128] | float:
        """[point, function], with a mean square of one where the global vectors have unit variance."""
        L, shape = self._component.wave.L, (len(separations), len(vectors))
        if not L or not len(vectors):
            return 1.0
        U, *V = np.einsum("fve,pea->vpfa", vectors, separations).reshape(vectors.shape[1], -1, self._space.d)
        if self._space.d == 1:
            return U.reshape(shape) + 0j
        if self._space.d == 2 and V:  # odd under reflection
            return (U[:, 0] * V[0][:, 1] - U[:, 1] * V[0][:, 0]).reshape(shape) / math.sqrt(2) + 0j
        if self._space.d == 2:  # M is ±L
            circular = (U[:, 0] + 1j * np.sign(M) * U[:, 1]) ** L
            return circular.reshape(shape) / math.sqrt(2**L * math.factorial(L))
        radial = np.linalg.norm(U, axis=1) ** L * math.sqrt(4 * math.pi / math.prod(range(1, 2 * L + 2, 2)))
        if not V:
            return (radial * harmonic(L, M, U)).reshape(shape)
        radial *= np.linalg.norm(V[0], axis=1) * math.sqrt(4 * math.pi / 3)
        return (radial * coupled_harmonic(L, 1, L, M, U, V[0])).reshape(shape)

    def _mixture(self, name: object, parts: Callable[[Integrals], Iterable[Part]]) -> Mixture:
        """The sum of some densities, which is kept under that name."""
        if name not in self._mixtures:
            self._mixtures[name] = self._add(Mixture(), parts)
        return self._mixtures[name]

    def _add(
        self, mixture: Mixture, parts: Callable[[Integrals], Iterable[Part]], spin_part: Array | None = None
    ) -> Mixture:
        c = self._c
        functions = self._functions
        integrals = Integrals(self._space, None, self._number, self._number)
        if not len(functions) or isinstance(factor := integrals.weight(spin_part), float):
            return mixture
        terms = [(R, D, factor * share) for R, shares in parts(integrals) for D, share in shares.items()]
        formulas = Formulas(self._space, integrals, [each for R, _, weight in terms for each in (R, weight)])
        for strip in lower_strips(self._space, len(functions), 1):
            products = np.outer(c[strip], c[: strip.stop])
            products[:, : strip.start] *= 2  # for the half above the diagonal
            operands = formulas.operands(functions[strip], functions[: strip.stop])
            for rows, columns, values in formulas.program.terms(operands):
                for (_, D, _), R, weight in zip(terms, values[::2], values[1::2], strict=True):
                    mixture.add(R, D, weight * products[rows, None, columns])
        return mixture


def state_of(
    space: Space, functions: Functions, c: Array, norms: Sequence[float], weights: Sequence[PairWeights]
) -> State:
    """`norms` and `weights` are by component."""
    components = []
    for k, each in enumerate(space.components):
        ours = (each.first <= functions.channel) & (functions.channel < each.states.stop)
        state = GaussianState(space, k, functions[ours], c[ours], norms[k], weights[k])
        components.append(Component(each.wave.L, each.H.sector.S or 0.0, norms[k], state))
    return CoupledState(components) if space.coupled else components[0].state
