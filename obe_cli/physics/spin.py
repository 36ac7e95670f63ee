"""The states of spin × isospin × colour of any number of particles, and how they look from a pair."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np

from obe_cli.numerics.angular_momentum import clebsch_gordan, couplings, six_j, totals
from obe_cli.physics.colour import Singlets
from obe_cli.problem import Array, Pair, Particle, Sector


class Coupling(NamedTuple):
    """Spins, or isospins, coupled one after another to a total: |((j₁ j₂) j₁₂, j₃) j₁₂₃ … total⟩."""

    parts: tuple[float, ...]
    total: float = 0.0

    @lru_cache(maxsize=1024)  # noqa: B019 (a Coupling is a few numbers)
    def states(self) -> list[tuple[float, ...]]:
        """The running sums (0, j₁, j₁₂, …, total) of each state, in rising order."""
        paths: list[tuple[float, ...]] = [(0.0,)]
        for part in self.parts:
            paths = [(*path, j) for path in paths for j in couplings(path[-1], part)]
        return [path for path in paths if path[-1] == self.total]

    @property
    def size(self) -> int:
        """How many `states` there are, without listing them."""
        ways = Counter({0.0: 1})
        for part in self.parts:
            before, ways = ways, Counter()
            for j, paths in before.items():
                ways.update(dict.fromkeys(couplings(j, part), paths))
        return ways[self.total]

    def reordered(self, order: Sequence[int]) -> "Coupling":
        return Coupling(tuple(self.parts[each] for each in order), self.total)

    @lru_cache(maxsize=4096)  # noqa: B019
    def overlaps(self, order: tuple[int, ...]) -> Array:
        """[state, state with the particles coupled in this order].

        Among equal spins this is the operator that gives the part of particle k to particle order[k].
        """
        k = next((k for k in range(len(order) - 1) if order[k] > order[k + 1]), None)
        if k is None or not any(self.parts):
            return np.eye(len(self.states()))
        before = (*order[:k], order[k + 1], order[k], *order[k + 2 :])
        return self.overlaps(before) @ self.reordered(before)._swap(k)

    def pair_projectors(self, pair: Sequence[int]) -> dict[float, Array]:
        """The projector on each spin that the pair, or any other set of particles, can have."""
        order = (*pair, *(each for each in range(len(self.parts)) if each not in pair))
        change = self.overlaps(order)
        spins = np.array([path[len(pair)] for path in self.reordered(order).states()])
        return {j: change[:, spins == j] @ change[:, spins == j].T for j in dict.fromkeys(spins.tolist())}

    def projection_weights(self, pair: Pair, M: float) -> dict[tuple[int, int], Array]:
        """Between the states with total projection M, the projector on each two projections of the pair.

        They are counted from the lowest.
        """
        ladders = [range(round(2 * part) + 1) for part in self.parts]
        steps = [each for each in itertools.product(*ladders) if sum(each) - sum(self.parts) == M]
        amplitudes = np.array([[self.amplitude(path, each) for path in self.states()] for each in steps])
        ours = [(each[pair[0]], each[pair[1]]) for each in steps]
        return {
            key: amplitudes.T * [each == key for each in ours] @ amplitudes for key in dict.fromkeys(ours)
        }

    def amplitude(self, path: tuple[float, ...], steps: tuple[int, ...]) -> float:
        """Of one of the `states`, for these projections of the particles, each counted from its lowest."""
        amplitude, total = 1.0, 0.0
        for k, (part, step) in enumerate(zip(self.parts, steps, strict=True)):
            amplitude *= clebsch_gordan(path[k], total, part, step - part, path[k + 1], total + step - part)
            total += step - part
        return amplitude

    def _swap(self, k: int) -> Array:
        """The overlaps with the states in which particle k + 1 is coupled before particle k."""
        b, c = self.parts[k : k + 2]
        swapped = Coupling((*self.parts[:k], c, b, *self.parts[k + 2 :]), self.total)
        matrix = np.zeros((len(self.states()),) * 2)
        for (i, old), (j, new) in itertools.product(enumerate(self.states()), enumerate(swapped.states())):
            if old[: k + 1] == new[: k + 1] and old[k + 2 :] == new[k + 2 :]:
                x, y = old[k + 1], new[k + 1]
                norm = (-1) ** round(b + c + x + y) * math.sqrt((2 * x + 1) * (2 * y + 1))
                matrix[i, j] = norm * six_j(b, old[k], x, c, old[k + 2], y)
        return matrix


class SpinSpace(NamedTuple):
    """The products of a state of spin, one of isospin and a colour singlet; the last runs fastest."""

    spin: Coupling
    isospin: Coupling
    colour: Singlets

    @classmethod
    def of(cls, particles: Sequence[Particle], sector: Sector) -> "SpinSpace":
        return cls(
            Coupling(tuple(each.spin for each in particles), sector.S or 0.0),
            Coupling(tuple(each.isospin for each in particles), sector.I or 0.0),
            Singlets(tuple(each.colour for each in particles)),
        )

    @property
    def size(self) -> int:
        return self.spin.size * self.isospin.size * len(self.colour.states())

    def swap(self, pair: Pair) -> Array:
        """The exchange of two identical particles."""
        (i, j), order = pair, list(range(len(self.spin.parts)))
        order[i], order[j] = j, i
        return self.permutation(tuple(order))

    @lru_cache(maxsize=4096)  # noqa: B019
    def permutation(self, order: tuple[int, ...]) -> Array:
        """`Coupling.overlaps` of the product."""
        return kron(factor.overlaps(order) for factor in self)

    @lru_cache(maxsize=256)  # noqa: B019
    def charge_states(self, pair: Pair, Iz: float) -> dict[tuple[int, int], Array]:
        """`Coupling.projection_weights` of the isospin, as matrices in the product."""
        return {key: self.on_isospin(each) for key, each in self.isospin.projection_weights(pair, Iz).items()}

    def on_isospin(self, matrix: Array) -> Array:
        """An operator on the isospin alone, as a matrix in the product."""
        return kron([np.eye(self.spin.size), matrix, np.eye(len(self.colour.states()))])

    @lru_cache(maxsize=256)  # noqa: B019
    def pair_projectors(self, pair: Pair) -> dict[tuple[Any, ...], Array]:
        """The projector on each (s, t, λ·λ) that the pair can have."""
        factors = [factor.pair_projectors(pair) for factor in self]
        return {
            labels: kron(each[label] for each, label in zip(factors, labels, strict=True))
            for labels in itertools.product(*factors)
        }


def components_of_J(J: float, parity: int, spins: Sequence[float]) -> list[tuple[int, float]]:
    """Each L and S that particles of these spins can couple to J, whatever their exchange symmetry."""
    pairs = [(round(L), S) for S in totals(spins) if (J + S) % 1 == 0 for L in couplings(J, S)]
    return sorted((L, S) for L, S in pairs if parity == (-1) ** L or _has_unnatural_parity(len(spins), L))


def _has_unnatural_parity(bodies: int, L: int) -> bool:
    """Parity −(−1)^L takes two Jacobi vectors, and three if L = 0."""
    return bodies > (2 if L else 3)


def kron(factors: Iterable[Array]) -> Array:
    return reduce(lambda left, right: np.asarray(np.kron(left, right), float), factors)
