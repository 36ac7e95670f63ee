"""The potential energy that is left between fragments which have flown apart. It is part of a threshold."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce

import numpy as np

from obe_cli.numerics.survey import Curve
from obe_cli.physics.colour import shares
from obe_cli.physics.exchange import equivalent
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.long_distance import (
    Blocks,
    energy_apart,
    least_of,
    limit_of_sum,
    parted,
    push_of,
    sites_apart,
    unless_cancelled,
)
from obe_cli.physics.radial_force import asymptote
from obe_cli.physics.spin import kron
from obe_cli.physics.terms.central import PairChannel
from obe_cli.physics.terms.pair import in_channel, is_central
from obe_cli.physics.terms.term import of_kind, uses
from obe_cli.physics.terms.three_body import ThreeBodyForce
from obe_cli.problem import Array, Pair, Sector


class EnergyBetween:
    """The least potential energy between colour singlets that are all far apart."""

    def __init__(self, H: Hamiltonian) -> None:
        self._H, self._scale = H, H.scales.longest
        self._curves: dict[Pair, dict[PairChannel, Curve]] = {}
        self._limits: dict[Pair, set[float]] = {}
        self._known: dict[object, float] = {}

    def __call__(self, blocks: Blocks, sectors: Sequence[Sector] = ()) -> float:
        """From their members, and the `sectors` of each and of their union.

        Without those, each pair takes its best spin and isospin.
        """
        H = self._H
        pairs = [each for each in H.pairs if H.on(each) and parted(blocks, each)]
        for pair in (each for each in pairs if each not in self._curves):
            channels = H.lowest_channels[equivalent(pair, H.groups)]
            curves = {each: partial(_mean, H, pair, each) for each in {c._replace(cc=0.0) for c in channels}}
            if not is_central(H.on(pair)):
                curves = {channels[0]: partial(least_of, [V for V, _ in H.profiles_in(pair, channels)])}
            self._curves[pair] = dict(curves)
            self._limits[pair] = {asymptote(V, self._scale) for V in curves.values()}
        if not any(len(self._limits[each]) > 1 for each in pairs):
            sectors = ()
        totals = tuple((each.S or 0.0, each.I or 0.0) for each in sectors)
        if (key := (blocks, totals)) not in self._known:
            if totals:
                self._known[key] = self._with_spins(blocks, pairs, totals)
            else:
                self._known[key] = self._sum([*map(self._best, pairs), *self._triples(blocks)])
        return self._known[key]

    def _best(self, pair: Pair) -> tuple[float, Curve]:
        """A pair's force in its best channel, as its limit and as a function of the distance."""
        return min(self._limits[pair]), partial(least_of, self._curves[pair].values())

    def _triples(self, blocks: Blocks) -> Iterator[tuple[float, Curve]]:
        """W of each triple that the blocks part, as its limit and as a function of their distance."""
        for W in of_kind(ThreeBodyForce, self._H.forces):
            if parted(blocks, W.members):
                apart = [parted(blocks, each) for each in itertools.combinations(W.members, 2)]
                curve = partial(_stretched, W, apart, self._scale)
                if (key := (W.profile, *apart)) not in self._known:
                    self._known[key] = asymptote(curve, self._scale)
                yield self._known[key], curve

    def _sum(self, parts: Sequence[tuple[float, Curve]]) -> float:
        """From each force and its limit. Those that have none are added up first, since they may cancel."""
        if not {math.inf, -math.inf} <= {limit for limit, _ in parts}:
            return sum(limit for limit, _ in parts)

        def unbounded(R: Array) -> Array:
            terms = np.array([V(R) for limit, V in parts if math.isinf(limit)])
            return unless_cancelled(terms.sum(axis=0), np.abs(terms).sum(axis=0))

        return limit_of_sum(unbounded, self._scale) + sum(limit for limit, _ in parts if math.isfinite(limit))

    def _with_spins(
        self, blocks: Blocks, pairs: list[Pair], totals: tuple[tuple[float, float], ...]
    ) -> float:
        """For fragments of these spins and isospins, if the forces between them keep those."""
        spin, isospin, _ = self._H.spins

        def projector(members: tuple[int, ...], S: float, I: float) -> Array:
            return kron([spin.pair_projectors(members)[S], isospin.pair_projectors(members)[I]])

        sets = zip((*blocks, sum(blocks, ())), totals, strict=True)
        weights, states = np.linalg.eigh(reduce(np.matmul, (projector(each, *its) for each, its in sets)))
        ours, others = states[:, weights > 0.5], states[:, weights <= 0.5]
        terms: list[tuple[Curve, Array]] = []
        for pair in pairs:
            curves = self._curves[pair]
            for s, t in {channel[1:3] for channel in curves}:
                best = partial(least_of, [V for channel, V in curves.items() if channel[1:3] == (s, t)])
                terms.append((best, projector(pair, s, t) @ ours))

        def far(measure: Callable[[Array], Array], R: Array) -> Array:
            values = np.array([V(R) for V, _ in terms])
            matrices = np.tensordot(np.nan_to_num(values, posinf=0, neginf=0).T, [m for _, m in terms], 1)
            size = np.abs(values).sum(axis=0)
            return np.where(np.isfinite(size), unless_cancelled(measure(matrices), size), np.nan)

        if limit_of_sum(partial(far, lambda m: np.linalg.norm(others.T @ m, axis=(1, 2))), self._scale):
            return self(blocks)
        lowest = partial(far, lambda m: np.linalg.eigvalsh(ours.T @ m)[:, 0])
        return self._sum([(limit_of_sum(lowest, self._scale), lowest), *self._triples(blocks)])


def _mean(H: Hamiltonian, pair: Pair, channel: PairChannel, R: Array) -> Array:
    """A pair's force between two colour singlets, averaged over the pair's λ·λ.

    λ·λ is zero on average; taking that value first keeps a constant that lies beside a string.
    """
    forces = H.on(pair)
    neutral = in_channel(forces, channel)(R)
    if not uses(forces, "cc"):
        return neutral
    colours = shares(*(H.particles[each].colour for each in pair)).items()
    terms = np.array([w * (in_channel(forces, channel._replace(cc=cc))(R) - neutral) for cc, w in colours])
    return neutral + unless_cancelled(terms.sum(axis=0), np.abs(terms).sum(axis=0))


def _stretched(W: ThreeBodyForce, apart: list[bool], near: float, R: Array) -> Array:
    return W(*(R if each else np.full(R.shape, near) for each in apart))


def threshold_warnings(H: Hamiltonian, scale: float) -> list[str]:
    """The threshold of four or more bodies counts only colour singlets as free, and each as undisturbed."""
    if H.bodies < 4:
        return []
    coloured = [k for k, each in enumerate(H.particles) if each.colour != "1"]
    if not coloured and _sheds_in_a_field(H, scale):
        return ["the forces between fragments cancel only in their sum, so the threshold may be too high"]
    if all(energy_apart(H, sites_apart(H.bodies, k), scale) == math.inf for k in coloured):
        return []
    return ["the forces do not confine colour, but the threshold counts only singlets, so it may be too high"]


def _sheds_in_a_field(H: Hamiltonian, scale: float) -> bool:
    """Whether two fragments can part although a force between their members does not fade."""
    pushing = [each.members for each in H.pair_forces if push_of(each, scale)]
    between, everyone = EnergyBetween(H), range(H.bodies)
    return bool(pushing) and any(
        any(len({*pair} & {*some}) == 1 for each in pushing for pair in H.equivalents(each))
        and between((some, tuple(k for k in everyone if k not in some))) < math.inf
        for count in range(1, H.bodies // 2 + 1)
        for some in itertools.combinations(everyone, count)
    )
