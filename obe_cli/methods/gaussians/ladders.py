"""Ladders: Gaussians that cover every cluster of particles at every scale, with no need of luck.

A *chain* is one function in which the width within a cluster runs through a geometric series, while all else
stays. Its members can together give the cluster any wave function. They may gain much together though each
gains nothing alone, as under a force of very short range, and a search that judges its trials one by one
never finds that.

The ladder has a chain for each cluster or two, each channel of spin, each place for the angular momentum, and
each distance between the clusters in a second series. Further chains hang from the functions of a basis.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from obe_cli.arrays import NDArray
from obe_cli.methods.gaussians.functions import Functions
from obe_cli.methods.gaussians.resolution import Resolution, Spacing
from obe_cli.methods.gaussians.sector import GaussianSector
from obe_cli.physics.exchange import equivalent, exchange_sign
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.kinematics import mass_fractions
from obe_cli.problem import Array

RATIO = 1.8  # of neighbouring distances between clusters, and of the widths of a cluster that has no force
BELOW = 3.0  # how far widths reach below the forces' shortest range, and a cluster's below its distance
ALIKE = 0.2  # of a function's kinetic energy: the most that swapping similar particles changes its energy
SPREAD = 0.6  # in log α, of the chance that keeps the symmetriser from cancelling a function

Clusters = tuple[tuple[int, ...], ...]


class Chain(NamedTuple):
    alpha: Array  # [member, pair]
    vectors: Array
    channel: int
    chance: Array  # factors on α, for members that the symmetriser would all but cancel


class Ladders:
    def __init__(self, sector: GaussianSector) -> None:
        self._sector, self._space = sector, sector.space
        H = sector.H  # whose non-central forces have a profile for each of many waves, of which few matter
        forces = (
            each for each in H.radial_forces if each.l < 2 or H.central or H.bodies == 2 or each.beats_barrier
        )
        self.resolutions = [Resolution(sector, force) for force in forces]
        self._spacings = cache(lambda *wanted: [each.spacing(*wanted) for each in self.resolutions])

    def whole(self, widest: float, most: int, random: np.random.Generator) -> Functions:
        """The ladder up to this width.

        If it has more than `most` functions, chains are left out by chance.
        """
        space, every = self._space, list(self._chains(widest, random))
        chains = [every[k] for k in random.permutation(len(every))]
        lengths = np.array([len(each.alpha) for each in chains])
        lengths = lengths[: max(np.count_nonzero(np.cumsum(lengths) <= most), 1)]
        alphas, *shared = zip(*chains[: len(lengths)], strict=True)
        alpha = np.vstack(alphas)
        vectors, channels, chances = (np.repeat(each, lengths, 0) for each in shared)
        if space.order > 1:
            (S, _, _), (size, _) = self._sector.diagonal(space.normalised(alpha, vectors, channels)[0])
            alpha = np.where((0.01 * size > S)[:, None], alpha * chances, alpha)
        return self._admissible(alpha, vectors, channels)

    def hanging_from(
        self,
        basis: Functions,
        widest: float,
        most: int,
        random: np.random.Generator,
        likest: Sequence[int] = (),
        accuracy: float = math.inf,
    ) -> Functions:
        """Chains that each run through one pair of one of these functions, as many as `most` allows.

        A chain shows what a level lacks in one pair only as far as its function describes the other pairs. So
        the functions that are `likest` to the levels come first, with each pair that has a force. A chain
        reaches down to the narrowest width that matters at this `accuracy`.
        """
        space, parents, alphas = self._space, list[int](), [basis.alpha[:0]]
        groups = self._sector.H.groups
        forced = {each.force.members for each in self.resolutions}
        first = [
            (k, n) for k in likest for n, pair in enumerate(space.pairs) if equivalent(pair, groups) in forced
        ]
        others = (
            (k, int(random.integers(len(space.pairs)))) for k in random.permutation(len(basis)).tolist()
        )
        for k, pair in itertools.chain((first[n] for n in random.permutation(len(first))), others):
            narrowest, ratio = self._spacing(space.pairs[pair], widest, accuracy)
            width = space.variances(basis.alpha[k : k + 1])[0, pair] ** 0.5
            widths = _series(Spacing(min(narrowest, width) / BELOW, ratio), 2 * width, random)
            if len(parents) + len(widths) > most:
                break
            parents += [k] * len(widths)
            alphas.append(np.tile(basis.alpha[k], (len(widths), 1)))
            alphas[-1][:, pair] = 1 / (2 * widths**2)
        return self._admissible(np.vstack(alphas), basis.vectors[parents], basis.channel[parents])

    def stretched(self, basis: Functions, most: int, random: np.random.Generator) -> Functions:
        """The functions with their widest pairs all stretched or shrunk alike, which moves whole chains.

        A compact function is scaled as a whole, which tests the virial theorem. Of too many, some of a size
        are taken.
        """
        variances = self._space.variances(basis.alpha)
        order = np.roll(np.argsort(variances.max(axis=1)), random.integers(len(basis)))[:most]
        widest = variances[order] > variances[order].max(axis=1, keepdims=True) / BELOW**2
        factor = RATIO ** (random.choice([-1, 1]) * random.uniform(0.5, 1))
        return self._admissible(
            basis.alpha[order] * factor**widest, basis.vectors[order], basis.channel[order]
        )

    def swapped(self, basis: Functions) -> Iterator[Functions]:
        """The functions with two particles in each other's places, for each pair that H hardly tells apart.

        Where either of the two may be the excited one, the two arrangements have nearly the same energy.
        """
        H, diagonal = self._sector.H, self._sector.diagonal
        for i, j in (each for each in H.distinct_pairs if H.bodies > 2 and not exchange_sign(each, H.groups)):
            other = self._space.swapped(basis, np.full(len(basis), self._space.pairs.index((i, j))))
            (S, energy, T), (other_S, other_energy, _) = diagonal(basis)[0], diagonal(other)[0]
            with np.errstate(all="ignore"):
                changes = np.abs((other_energy / other_S - energy / S) / (T / S - H.T.at_rest))
            if np.mean(changes < ALIKE) > 0.5:
                yield other

    def scattered(self, widest: float, most: int, random: np.random.Generator) -> Functions:
        """For each scale and channel, a function of about that size in all its pairs, and of no symmetry."""
        space = self._space
        sizes = _series(self._between(), widest, random)
        every = random.permutation(len(sizes) * space.channel_count)[:most]
        size, channel = sizes[every % len(sizes), None], every // len(sizes)
        alpha = np.exp(SPREAD * random.standard_normal((len(every), len(space.pairs)))) / (
            space.bodies * size**2
        )
        return self._admissible(
            alpha, random.standard_normal((len(every), space.vectors, len(space.pairs))), channel
        )

    def extent(self, widest: float) -> int:
        """About how many functions one cluster needs, in one channel."""
        chains = (self._spacing(pair, widest) for pair in self._sector.H.distinct_pairs)
        inner, outer = (
            max(math.log(widest / each.narrowest, each.ratio) for each in some)
            for some in (chains, [self._between()])
        )
        return round(max(inner, 1) * max(outer, 1))

    def _chains(self, widest: float, random: np.random.Generator) -> Iterator[Chain]:
        space = self._space
        needed = np.repeat(
            [each.wave.vectors for each in space.components], [each.size for each in space.components]
        )
        for clusters in _groupings(self._sector.H):
            (narrowest, ratio), (inside, between) = self._spacing(clusters[0], widest), self._shapes(clusters)
            distances = _series(self._between(), widest, random).tolist() if space.bodies > 2 else [math.inf]
            for place, vectors in enumerate(self._vectors(inside, between, random)):
                # A cluster that carries angular momentum keeps out of the fine structure of its force.
                spacing = Spacing(min(narrowest, distances[0] / BELOW), RATIO if place else ratio)
                for channel in np.flatnonzero(place <= needed).tolist():
                    widths = _series(spacing, widest, random)
                    chance = np.exp(SPREAD * random.standard_normal(len(space.pairs)))
                    for b in distances:
                        a = widths[(widths < 2 * b) & (widths * spacing.ratio > min(narrowest, b / BELOW))]
                        yield Chain(inside / a[:, None] ** 2 + between / b**2, vectors, channel, chance)

    def _between(self) -> Spacing:
        return Spacing(self._sector.scales.shortest / BELOW, RATIO)

    def _spacing(self, cluster: Sequence[int], widest: float, accuracy: float = math.inf) -> Spacing:
        """The spacing that the cluster's own forces need, both when it is squeezed and when it is free."""
        H, found = self._sector.H, [Spacing(widest, RATIO)]
        sizes = {
            min(each, self._sector.widest / 4)
            for each in (H.scales.longest, 4.0 ** math.ceil(math.log(widest / 16, 4)))
        }
        for size in (each for each in sizes if each >= min(H.scales.longest, self._sector.widest / 4)):
            ours = zip(self.resolutions, self._spacings(size, accuracy), strict=True)
            found += [each for by, each in ours if by.force.members == equivalent(tuple(cluster), H.groups)]
        return Spacing(*np.min(found, axis=0).tolist())

    def _shapes(self, clusters: Clusters) -> tuple[Array, Array]:
        """The α that give unit width within the clusters, and between their centres of mass."""
        masses = [each.mass for each in self._sector.H.particles]
        blocks = [*clusters, *((k,) for k in range(len(masses)) if not any(k in each for each in clusters))]
        block = {k: each for each in blocks for k in each}
        share = {
            k: f
            for each in blocks
            for k, f in zip(each, mass_fractions([masses[k] for k in each]), strict=True)
        }
        inside = [(block[i] == block[j]) / len(block[i]) for i, j in self._space.pairs]
        between = [
            (block[i] != block[j]) * max(share[i] * share[j], 1e-4) / len(blocks)
            for i, j in self._space.pairs
        ]
        return np.array(inside), np.array(between)

    def _vectors(self, inside: Array, between: Array, random: np.random.Generator) -> Iterator[Array]:
        """With the angular momentum between the clusters, or within them."""
        space = self._space
        for both in ((between, inside), (inside, between), (between, between))[: 1 + space.vectors]:
            shapes = both[: space.vectors]
            if all(each.any() for each in shapes):
                yield np.reshape(
                    [self._along(each, each is between, inside, random) for each in shapes],
                    (space.vectors, len(inside)),
                )

    def _along(self, shape: Array, apart: bool, inside: Array, random: np.random.Generator) -> Array:
        """A random vector on the pairs of a shape. Those between the same two clusters move together."""
        numbers = random.standard_normal(self._space.bodies)
        for (i, j), together in zip(self._space.pairs, inside, strict=True):
            if apart and together:
                numbers[j] = numbers[i]
        return np.asarray(shape * (self._space.incidence @ numbers))

    def _admissible(self, alpha: Array, vectors: Array, channels: NDArray[np.intp]) -> Functions:
        functions, variances = self._space.normalised(alpha, vectors, channels)
        return functions[variances.max(axis=1, initial=0.0) <= self._sector.widest**2]


def _series(spacing: Spacing, widest: float, random: np.random.Generator) -> Array:
    """Each time with other members, so that a second ladder shows what the first one missed."""
    first = min(spacing.narrowest, widest) * spacing.ratio ** -random.random()
    return np.asarray(
        first * spacing.ratio ** np.arange(math.floor(math.log(widest / first, spacing.ratio)) + 1)
    )


def _groupings(H: Hamiltonian) -> list[Clusters]:
    """Each cluster, and each two clusters, that the symmetry tells apart.

    Two bodies are their own cluster.
    """
    every = range(H.bodies)
    clusters = [each for size in range(2, max(H.bodies, 3)) for each in itertools.combinations(every, size)]
    twos = [(a, b) for a, b in itertools.combinations(clusters, 2) if not set(a) & set(b)]
    kinds = {
        tuple(sorted(equivalent(each, H.groups) for each in grouping)): grouping
        for grouping in [*zip(clusters), *twos]
    }
    return list(kinds.values())
