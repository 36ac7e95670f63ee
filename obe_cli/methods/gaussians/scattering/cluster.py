"""A fragment's lowest level as a sum of Gaussians, and the product of two such levels."""

import bisect
import itertools
import math
from typing import NamedTuple

import numpy as np

from obe_cli.arrays import NDArray
from obe_cli.checkpoint import current_page
from obe_cli.methods.gaussians.functions import Functions, Space
from obe_cli.methods.gaussians.growth import Growth
from obe_cli.methods.gaussians.pencil import RIDGE, lowest
from obe_cli.methods.gaussians.planning import STEPS
from obe_cli.methods.gaussians.resolution import FINEST, RATIOS
from obe_cli.methods.gaussians.search import Search
from obe_cli.methods.gaussians.sector import GaussianSector
from obe_cli.methods.interface import Fragment, Progress, Threshold
from obe_cli.numerics.angular_momentum import clebsch_gordan
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.kinematics import mass_fractions
from obe_cli.physics.spin import Coupling
from obe_cli.problem import Array

WIDEST = 4.0  # Gaussian of a cluster, against its size; and free one, under forces of short range


class Cluster(NamedTuple):
    members: tuple[int, ...]
    H: Hamiltonian
    alpha: Array  # [function, pair of the members]
    channel: NDArray[np.intp]  # [function]
    coefficients: Array
    channels: Array  # [state of H.spins, channel]
    energy: float  # of this very sum
    excess: float  # how far that may lie above the true level


def cluster_of(
    whole: Hamiltonian, fragment: Fragment, accuracy: float, ceiling: int, seed: int, report: Progress
) -> Cluster:
    """To this accuracy of the energy, if it can be had. A pair's `fragment` has the exact energy."""
    members, H = fragment.members, whole.subsystem(fragment.members, fragment.sector)
    if len(members) == 1:
        return Cluster(members, H, np.empty((1, 0)), np.zeros(1, int), np.ones(1), np.eye(1), 0.0, 0.0)
    page = current_page().page("cluster", members)
    parts = page.remembered(lambda: _lowest_level(H, fragment, accuracy, ceiling, seed, report), passing=True)
    return Cluster(members, H, *parts)


def _lowest_level(
    H: Hamiltonian, fragment: Fragment, accuracy: float, ceiling: int, seed: int, report: Progress
) -> tuple[Array, NDArray[np.intp], Array, Array, float, float]:
    """The fields of a `Cluster` from `alpha` on."""
    sector, floor = GaussianSector(H), fragment.energy - fragment.margin
    if H.bodies == 2:
        functions, c = _ladder(sector, fragment, accuracy, ceiling)
    else:
        search = Search(sector, 1, Threshold(fragment.energy + abs(fragment.energy) / 2), seed)
        search.steps = STEPS  # every function saved here is saved many times over
        growth = Growth(search, report)
        growth.run(ceiling, accuracy, current_page())
        functions, c = search.functions, search.rounds[-1].levels.coefficients[0]
        if bar := next(iter(growth.bars), None):
            floor = search.energies[0] - bar.most - bar.floor
    norm, energy = sector.elements.sandwiched(functions, c[None]).ravel()
    energy, channels = energy / norm, sector.space.components[0].channels
    return functions.alpha, functions.channel, c / math.sqrt(norm), channels, energy, abs(energy - floor)


def _ladder(sector: GaussianSector, pair: Fragment, accuracy: float, ceiling: int) -> tuple[Functions, Array]:
    """The fewest widths in a geometric series that give the pair's energy, or else the best that fit."""
    widest, found = min(WIDEST * size_of(sector.H, pair.energy), sector.widest), []

    def solved(ratio: float, count: int) -> tuple[float, Functions, Array]:
        alpha = (ratio ** np.arange(count) / widest)[:, None] ** 2 / 2
        functions = sector.space.normalised(alpha, np.empty((count, 0, 1)), np.zeros(count, int))[0]
        ridge = RIDGE * (sector.diagonal(functions)[1].T @ [abs(pair.energy), 1])
        S, H = sector.elements.symmetric(functions)
        levels, _ = lowest(S, H, ridge, pair.energy - abs(pair.energy), np.empty((0, 0)), np.zeros(1))
        return levels.energies[0] + levels.penalties[0] - pair.energy, functions, levels.coefficients[0]

    for ratio in [*RATIOS, *(each**0.5 for each in RATIOS[1:]), FINEST]:
        most = min(int(math.log(widest / sector.narrowest, ratio)), ceiling)
        enough = max(accuracy, 1.2 * solved(ratio, most)[0])
        count = 2 + bisect.bisect(range(2, most), False, key=lambda count: solved(ratio, count)[0] < enough)
        found.append(solved(ratio, count))
        if found[-1][0] < accuracy:
            break
    return min(found, key=lambda each: each[0])[1:]


def size_of(H: Hamiltonian, energy: float) -> float:
    """Of a cluster: its forces' range, or the length at which its kinetic energy matches its binding."""
    hbar2_over_2mu = max(H.T.energy(pair, 1.0) for pair in H.pairs)
    return max(math.sqrt(hbar2_over_2mu * (H.bodies - 1) / abs(energy)), H.scales.longest)


class Product:
    """The two clusters side by side, with their spins and isospins coupled to those of the whole.

    The first channels of its `space` are the products of the clusters' own.
    """

    def __init__(self, H: Hamiltonian, first: Cluster, second: Cluster) -> None:
        spin = _coupled(H.spins.spin, *((each.members, each.H.spins.spin) for each in (first, second)))
        isospin = _coupled(
            H.spins.isospin, *((each.members, each.H.spins.isospin) for each in (first, second))
        )
        states = np.einsum("abc,def->adbecf", spin, isospin).reshape(H.spins.size, len(first.channels), -1)
        own = np.einsum("sab,ac,bd->scd", states, first.channels, second.channels).reshape(len(states), -1)
        self.space = space = Space(H, np.hstack([own, np.linalg.svd(own)[0][:, own.shape[1] :]]))
        one, other = (each.ravel() for each in np.indices((len(first.alpha), len(second.alpha))))
        self.alpha, self.direction = np.zeros((len(one), len(space.pairs))), np.zeros(H.bodies)
        for cluster, chosen, sign in ((first, one, 1), (second, other, -1)):
            inside = [space.pairs.index(pair) for pair in itertools.combinations(cluster.members, 2)]
            self.alpha[:, inside] = cluster.alpha[chosen]
            shares = mass_fractions([H.particles[each].mass for each in cluster.members])
            self.direction[list(cluster.members)] = sign * np.array(shares)  # R = Σ direction × r
        self.channel = first.channel[one] * len(second.channels) + second.channel[other]
        self.coefficients = first.coefficients[one] * second.coefficients[other]

    def functions(self, b: float) -> Functions:
        """Each term times exp(−R²/2b²), normalised."""
        alpha = self.alpha + self._form(self.direction, self.direction) / b**2
        return self.space.normalised(alpha, np.empty((len(alpha), 0, alpha.shape[1])), self.channel)[0]

    def distorted(self, random: np.random.Generator, count: int, low: float, high: float) -> Functions:
        """Random terms at distances from `low` to `high`, with their pairs resized and drawn along R."""
        space, chosen = self.space, random.integers(len(self.alpha), size=count)
        alpha = self.alpha[chosen] * np.exp(0.5 * random.standard_normal((count, len(space.pairs))))
        b = low * (high / low) ** random.random((count, 1))
        pulls = np.sqrt(np.abs(alpha)) * random.uniform(-0.7, 0.7, alpha.shape) @ space.incidence
        alpha = alpha + self._form(self.direction + 2 * b * pulls, self.direction) / b**2
        channel = np.where(
            random.random(count) < 0.7, self.channel[chosen], random.integers(space.channel_count, size=count)
        )
        functions, variances = space.normalised(alpha, np.empty((count, 0, len(space.pairs))), channel)
        return functions[variances.max(axis=1) <= high**2]

    def _form(self, u: Array, v: Array) -> Array:
        """The α of (Σ uᵢrᵢ)·(Σ vᵢrᵢ), where u and v, along their last axes, each add up to zero."""
        i, j = np.transpose(self.space.pairs)
        return np.asarray(-(u[..., i] * v[..., j] + u[..., j] * v[..., i]) / 2)


def _coupled(whole: Coupling, *parts: tuple[tuple[int, ...], Coupling]) -> Array:
    """[state of the whole, of the first part, of the second]: their overlaps, at the highest projection."""
    (_, one), (_, other) = parts
    total = np.zeros((len(whole.states()), len(one.states()), len(other.states())))
    for steps in itertools.product(*(range(round(2 * each) + 1) for each in whole.parts)):
        if sum(steps) - sum(whole.parts) == whole.total:
            own = [(whole, steps), *((each, tuple(steps[k] for k in members)) for members, each in parts)]
            amplitudes = ([each.amplitude(path, ours) for path in each.states()] for each, ours in own)
            m = sum(own[1][1]) - sum(one.parts)
            factor = clebsch_gordan(one.total, m, other.total, whole.total - m, whole.total, whole.total)
            total += factor * np.einsum("a,b,c->abc", *amplitudes)
    return total
