"""The basis functions of a sector, and how its exchange symmetry acts on them."""

import copy
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from obe_cli.arrays import NDArray
from obe_cli.frozen import Frozen
from obe_cli.methods.gaussians.kernel.program import Tally
from obe_cli.methods.gaussians.kernel.tracing import Value, half_power
from obe_cli.methods.gaussians.network import Network
from obe_cli.methods.gaussians.wick import Wave
from obe_cli.numerics.eigen import eigenspaces
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.kinematics import mass_fractions
from obe_cli.problem import Array, Pair, Sector


class Functions(Frozen):
    """exp(−½ Σ αₑ rₑ²) × an angular factor × a state of spin, before symmetrisation.

    The angular factor is |U|^L Y_LM(U) with the global vector U = Σ uₑ (rᵢ − rⱼ). For unnatural parity it is
    coupled to L with a second vector. Within each function the vectors are uncorrelated, and have unit
    variance on each axis. Single α may be negative, as long as the function falls in every direction.
    """

    alpha: Array  # [function, pair]
    vectors: Array  # [function, vector, pair]
    channel: NDArray[np.intp]  # [function]
    root: Array  # [function]: `Space.root_determinant`

    @property
    def parameters(self) -> Array:
        """[function, parameter]: the α, and then the coefficients of each vector."""
        n, vectors, pairs = self.vectors.shape
        return np.hstack([self.alpha, self.vectors.reshape(n, vectors * pairs)]) if vectors else self.alpha

    def __len__(self) -> int:
        return len(self.alpha)

    def __getitem__(self, chosen: slice | NDArray[Any]) -> "Functions":
        return Functions(self.alpha[chosen], self.vectors[chosen], self.channel[chosen], self.root[chosen])

    def __add__(self, other: "Functions") -> "Functions":
        return Functions(
            np.concatenate([self.alpha, other.alpha]),
            np.concatenate([self.vectors, other.vectors]),
            np.concatenate([self.channel, other.channel]),
            np.concatenate([self.root, other.root]),
        )


class Component(NamedTuple):
    """One L and S of a sector.

    Its states of spin, and its channels, follow those of the components before it.
    """

    H: Hamiltonian  # without its forces
    wave: Wave
    first: int  # the number of its first channel
    channels: Array  # [state of H.spins, channel]
    images: Array  # [exchange, state, channel], with the symmetriser's sign and norm

    @property
    def size(self) -> int:
        return len(self.channels)

    @property
    def states(self) -> slice:
        return slice(self.first, self.first + self.size)


class Space:
    """What the functions of one sector have in common.

    In a sector of total J, a function's channel tells its L and S too. Every function then has as many
    vectors as the most that any L needs, and uses the first of them. `L` is the highest.

    Without J, `channels` [state of spin, channel] may be given in place of those of Young's tableaux.
    """

    def __init__(self, H: Hamiltonian, channels: Array | None = None) -> None:
        self.bodies, self.d, self.tally = H.bodies, H.sector.dimensions, Tally()
        self.pairs = list(itertools.combinations(range(H.bodies), 2))
        self.incidence = np.array([np.eye(H.bodies)[i] - np.eye(H.bodies)[j] for i, j in self.pairs])
        self._masses = [each.mass for each in H.particles]
        self.mass_fractions = mass_fractions(self._masses)
        exchanges = _exchanges(H)
        self.orders = [order for order, _ in exchanges]
        self._source, self._orientation = _pair_sources(self.pairs, self.orders)
        swaps = [[{i: j, j: i}.get(k, k) for k in range(H.bodies)] for i, j in self.pairs]
        self._swaps = _pair_sources(self.pairs, swaps)
        self.components: list[Component] = []
        self.coupled = len(H.sector.components) > 1  # even if only one of them has functions
        self.complete = len(components_taken(H)) == len(H.components)  # whether no 0⁻ is left out
        for each in components_taken(H.bare):
            ours = _adapted(each) if channels is None else channels
            wave = Wave(each.sector.L, global_vectors(each.sector))
            signed = np.array([sign * each.spins.permutation(order) for order, sign in exchanges])
            self.components.append(
                Component(each, wave, self.channel_count, ours, signed @ ours / len(exchanges))
            )
        self.L, self.vectors = np.max([each.wave for each in self.components], axis=0).tolist()

    @property
    def pair_dimensions(self) -> int:
        """The fewest that a pair force is averaged in. Only two bodies with L > 0 keep away from r = 0."""
        return self.d + 2 * min(each.wave.L for each in self.components) if self.bodies == 2 else self.d

    @property
    def channel_count(self) -> int:
        return sum(each.size for each in self.components)

    @property
    def order(self) -> int:
        """The number of exchanges."""
        return len(self._source)

    def restricted(self, chosen: NDArray[np.bool_]) -> "Space":
        """With only some of the symmetriser's terms, whose permutations are listed in `orders`."""
        other = copy.copy(self)
        other.orders = list(itertools.compress(self.orders, chosen))
        other._source, other._orientation = self._source[chosen], self._orientation[chosen]
        other.components = [each._replace(images=each.images[chosen]) for each in self.components]
        return other

    def by_component(self, functions: Functions) -> Iterator[tuple[int, slice | NDArray[np.intp]]]:
        """The number of each component that has any of the functions, and which these are."""
        for k, each in enumerate(self.components):
            if len(self.components) == 1:
                yield k, slice(None)
            elif (ours := (each.first <= functions.channel) & (functions.channel < each.states.stop)).any():
                yield k, np.flatnonzero(ours)

    def relative_momentum(self, members: Sequence[int]) -> list[tuple[int, float]]:
        """That of a pair about its centre of mass, or of one particle, as shares of the particles' own."""
        if len(members) == 1:
            return [(members[0], 1.0)]
        first, second = mass_fractions([self._masses[each] for each in members])
        return [(members[0], second), (members[1], -first)]

    def exchanged(self, functions: Functions) -> tuple[Array, Array]:
        """The images' α as [exchange, function, pair], and their vectors likewise."""
        vectors = functions.vectors[..., self._source] * self._orientation
        return functions.alpha[:, self._source].swapaxes(0, 1), np.moveaxis(vectors, 2, 0)

    def swapped(self, functions: Functions, pairs: NDArray[np.intp]) -> Functions:
        """Each function with the two particles of one pair, given by its number, in each other's places."""
        source, sign = self._swaps[0][pairs], self._swaps[1][pairs]
        vectors = np.take_along_axis(functions.vectors, source[:, None], 2) * sign[:, None]
        return replace(functions, alpha=np.take_along_axis(functions.alpha, source, 1), vectors=vectors)

    def with_images(self, functions: Functions) -> Array:
        """[function, exchange, parameter]: the `parameters` of each image, and last its √det 2A."""
        count = len(self.pairs)
        result = np.empty((len(functions), self.order, count * (1 + self.vectors) + 1))
        result[..., :count] = functions.alpha[:, self._source]
        for k in range(self.vectors):
            result[..., (k + 1) * count : (k + 2) * count] = (
                functions.vectors[:, k, self._source] * self._orientation
            )
        result[..., -1] = functions.root[:, None]
        return result

    def by_pair(self, values: Array) -> dict[Pair, Array]:
        """From [function, pair]."""
        return dict(zip(self.pairs, values.T, strict=True))

    def root_determinant(self, alpha: Mapping[Pair, Value]) -> Value:
        """√det 2A, whose power d/2 normalises a Gaussian."""
        return 2 ** ((self.bodies - 1) / 2) * half_power(Network(self.bodies, alpha).volume, -1)

    def variances(self, alpha: Array) -> Array:
        """That of each pair within each function, on one axis and without the angular factor."""
        return self._variances(Network(self.bodies, self.by_pair(2 * alpha)))

    def normalised(self, alpha: Array, vectors: Array, channel: NDArray[np.intp]) -> tuple[Functions, Array]:
        """Functions with these parameters, and the variance of each pair within them."""
        network, vectors = Network(self.bodies, self.by_pair(2 * alpha)), vectors.copy()

        def covariance(k: int, other: int) -> Array:
            return np.asarray(
                network.covariance(self.by_pair(vectors[:, k]), self.by_pair(vectors[:, other]))
            )[:, None]

        variances = self._variances(network)
        for k in range(self.vectors):
            whole = np.abs(covariance(k, k))
            for _ in range(2 * k):  # Gram and Schmidt, twice for rounding's sake
                vectors[:, k] -= covariance(k, 0) * vectors[:, 0]
            left = np.abs(covariance(k, k)) if k else whole
            vectors[:, k] /= np.sqrt(left + 1e-300)
            # If the vectors are parallel, the function vanishes.
            variances[~(left > 1e-6 * whole)[:, 0]] = np.inf
        return Functions(alpha, vectors, channel, np.abs(network.volume) ** -0.5), variances

    def _variances(self, network: Network) -> Array:
        """Infinite where the function cannot be normalised."""
        positive = np.all(np.array(network.noise) > 0, axis=0)
        return np.where(positive, [network.variances[pair] for pair in self.pairs], np.inf).T


def components_taken(H: Hamiltonian) -> list[Hamiltonian]:
    """Each L and S of a sector, except a 0⁻, which would take three global vectors."""
    return [each for each in H.components if (each.sector.L, each.sector.parity) != (0, -1)]


def global_vectors(sector: Sector) -> int:
    """How many a function needs for this L and parity."""
    return 2 if sector.parity != (-1) ** sector.L else min(sector.L, 1)


def _pair_sources(pairs: Sequence[Pair], orders: Sequence[Sequence[int]]) -> tuple[NDArray[np.intp], Array]:
    """For a function's image under each permutation: whose α each pair gets, and the sign of its vector."""
    places = np.argsort(orders).tolist()
    source = [[pairs.index((min(p[i], p[j]), max(p[i], p[j]))) for i, j in pairs] for p in places]
    return np.array(source), np.array([[1.0 if p[i] < p[j] else -1.0 for i, j in pairs] for p in places])


def _exchanges(H: Hamiltonian) -> list[tuple[tuple[int, ...], int]]:
    """Each permutation that the symmetry covers, the identity first, with the sign that it must give."""
    found = [(tuple(range(H.bodies)), 1)]
    for group in H.groups:
        if group.sign:
            moves = [
                dict(zip(group.members, each, strict=True)) for each in itertools.permutations(group.members)
            ]
            found = [
                (tuple(move.get(k, k) for k in order), sign * group.sign ** _inversions(list(move.values())))
                for order, sign in found
                for move in moves
            ]
    return found


def _inversions(order: list[int]) -> int:
    return sum(i > j for i, j in itertools.combinations(order, 2))


def _adapted(H: Hamiltonian) -> Array:
    """States of spin that belong to one irreducible representation each: those of Young's tableaux.

    A function with such a state has one spatial symmetry, so the search can tell which symmetries matter.
    They are the common eigenvectors of the operators Σ_{i<j} P_ij for each j (Jucys and Murphy).
    """
    total, weight = np.zeros((H.spins.size,) * 2), 1.0
    for members in (group.members for group in H.groups if group.sign):
        for k, j in enumerate(members):
            weight *= math.pi  # so that no two sets of eigenvalues give the same sum
            for i in members[:k]:
                total += weight * H.spins.swap((i, j))
    diagonal = np.allclose(total, np.diag(total.diagonal()))
    return np.eye(len(total)) if diagonal else np.hstack([vectors for _, vectors in eigenspaces(total)])
