"""Grow the basis of a scattering length, and give the length a bar.

The true length lies below the stationary value by what more functions would gain. That is judged as for a
level (error_bar.py), from the last rounds and from a basis that is enlarged by ladders. Two further errors
are peculiar to scattering:

- Where a force has a tail, the fragments polarise each other beyond the widest free function. The slowest
  such tail, −1/R⁴, leaves as much out there as the functions of the last factor of two in width have gained.
- The clusters' energy is too high by some δE. Free functions that reach to R can mend that, which acts like
  an attraction δE and lowers the length by up to (2μ/ħ²) δE ∫ (R′ − a)² dR′. So the clusters are solved very
  well, and the free functions are kept as narrow as that needs.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from obe_cli.checkpoint import current_page
from obe_cli.errors import DeckError
from obe_cli.methods.gaussians.error_bar import LIKELY, SAFETY, SPAN, left_by_trend
from obe_cli.methods.gaussians.functions import Functions
from obe_cli.methods.gaussians.growth import AGAIN
from obe_cli.methods.gaussians.ladders import Ladders
from obe_cli.methods.gaussians.planning import SCALED, default_ceiling
from obe_cli.methods.gaussians.saving import Saved, take_steps
from obe_cli.methods.gaussians.scattering.channel import Channel, hbar2_over_2mu
from obe_cli.methods.gaussians.scattering.cluster import WIDEST, cluster_of, size_of
from obe_cli.methods.gaussians.scattering.kohn import Kohn
from obe_cli.methods.gaussians.stationary import grow_round
from obe_cli.methods.gaussians.survey import USUAL
from obe_cli.methods.gaussians.trials import Trials
from obe_cli.methods.gaussians.verdict import GRAVE
from obe_cli.methods.interface import Fragment, Length, Request
from obe_cli.physics.hamiltonian import Hamiltonian

UNASKED = 1e-3  # of the size: the tolerance, if none is given
LONG_RANGE = 300.0  # of the size: the widest free function, under a force with a tail
REACH = 4.5  # of a free function, against its width
CLUSTERS_SHARE = 1 / 30  # of the tolerance: what the errors of the clusters' energies should add to the bar
# Where they add over half of it, the widest free function is narrowed in steps of this factor.
NARROWING = 1.2
MOST_IN_CLUSTER = {(3, 2): 120, (4, 2): 40, (4, 3): 400}  # functions, by the bodies in all and in it


class Interval(NamedTuple):
    """The true length lies below the stationary `value` by up to `left` and `tail`, or `above` it."""

    value: float
    left: float  # what more functions would gain
    tail: float
    above: float
    floor: float  # either way: rounding, and the forces' defects

    @property
    def error(self) -> float:
        return (1 - LIKELY) * self.left + (self.tail + self.above) / 2 + self.floor

    @property
    def centre(self) -> float:
        return self.value - LIKELY * self.left + (self.above - self.tail) / 2

    @property
    def is_stuck(self) -> bool:
        return self.left < (self.tail + self.above + self.floor) / 2

    @property
    def cause(self) -> str:
        """Of most of the error."""
        causes = {
            "raise basis.size, or loosen the tolerance": self.left,
            "the fragments polarise each other further out than Gaussians can follow": self.tail,
            "the fragments' own levels cannot be had any better": self.above,
            "rounding, or a force that Gaussians cannot follow, allows no more": 2 * self.floor,
        }
        return max(causes, key=causes.__getitem__)


class LengthSearch:
    """For two fragments in their lowest levels, which have L = 0."""

    def __init__(self, H: Hamiltonian, fragments: Sequence[Fragment], request: Request) -> None:
        self._H, self._report, seed = H, request.report, request.basis.seed or 0
        self._hbar2_over_2mu = hbar2_over_2mu(H, *(each.members for each in fragments))
        sizes = (
            size_of(H.subsystem(members, own), energy)
            for members, own, energy, *_ in fragments
            if members[1:]
        )
        self._size = size = max(H.scales.longest, *sizes)
        self._tolerance = request.basis.tolerance or UNASKED * size
        self._has_tail = _has_tail(H)
        self._widest = size * (LONG_RANGE if self._has_tail else WIDEST)
        accuracy = CLUSTERS_SHARE * self._tolerance / self._by_excess(0.0)
        ceiling = MOST_IN_CLUSTER[H.bodies, max(len(each.members) for each in fragments)]
        clusters = [
            cluster_of(H, each, accuracy / 2, ceiling, seed, request.under("a fragment").report)
            for each in fragments
        ]
        self._excess = float(sum(each.excess for each in clusters))
        while self._widest > NARROWING * size and self._excess * self._by_excess(0.0) > self._tolerance / 2:
            self._widest /= NARROWING
        if not self._excess < GRAVE * sum(abs(each.energy) for each in fragments):
            raise DeckError.at(
                request.key,
                "Gaussians cannot follow the forces within these fragments well enough to scatter them",
            )
        self._channel = channel = Channel(H, clusters[0], clusters[1], size, self._widest, request.key)
        self._ceiling = request.basis.size or int(default_ceiling(H) / SCALED)
        self._random, self._ladders = np.random.default_rng(seed), Ladders(channel.sector)
        self._trials = Trials(
            channel.sector.space, self._random, channel.sector.narrowest, self._widest, self._widest
        )
        self._defect = sum(
            len(H.equivalents(each.force.members)) * each.defect(size, accuracy)
            for each in self._ladders.resolutions
        )
        self._basis = Kohn(channel)
        self._values: list[float] = []  # the length after each round, since a level was last bound
        self._last_tail, self._check_at = 0.0, USUAL // 4  # from the last check, and the size for the next
        self._result: Length | None = None

    def run(self) -> Length:
        saved = Saved(current_page().page("length"), self._channel.sector, fixed=(Hamiltonian, Channel))
        take_steps(saved, self, self._step)
        assert self._result
        return self._result

    def _step(self) -> bool:
        """Take a round, and a check if one is due. Returns whether the search goes on."""
        basis, bound = self._basis, self._basis.bound
        last = not grow_round(basis, self._ceiling, self._fresh, self._trials, self._random)
        size = len(basis.functions)
        self._values = [*self._values, basis.length] if basis.bound == bound else [basis.length]
        self._report(f"{size} Gaussians, length {basis.length:.8g}")
        gains = np.abs(np.diff(self._values))[-2 * SPAN :, None]
        trend = float(left_by_trend(gains)[0]) if len(gains) >= 2 * SPAN else math.inf
        forecast = self._interval(basis, SAFETY * trend)
        if last or (size >= self._check_at and (forecast.error < self._tolerance or forecast.is_stuck)):
            self._check(trend, last)
        return self._result is None

    def _check(self, trend: float, last: bool) -> None:
        """Judge the basis by a larger one. `trend` is what the last rounds suggest that more would gain."""
        basis, tolerance, size = self._basis, self._tolerance, len(self._basis.functions)
        larger = basis.enlarged(self._further(basis.functions))
        self._last_tail, self._check_at = self._tail(larger), round(AGAIN * size)
        gain = abs(basis.length - larger.length) if larger.bound == basis.bound else math.inf
        found = self._interval(
            larger, max(SAFETY * max(trend, gain) - gain, 0.0) if gain < math.inf else gain
        )
        # Under forces of short range, what seems to be a tail shrinks as the basis grows.
        within_reach = not self._has_tail and found._replace(left=0.0, tail=0.0).error < tolerance / 2
        if found.error <= tolerance or (found.is_stuck and not within_reach) or last:
            value, error = (found.centre, found.error) if math.isfinite(found.error) else (found.value, None)
            self._result = Length(value, error, tolerance, size, found.cause)
        elif gain > max(SAFETY * trend, tolerance / SAFETY) and len(larger.functions) < self._ceiling / 2:
            self._basis, self._values = larger, [larger.length]  # the trials have missed something

    def _fresh(self, count: int) -> Functions:
        narrowest = self._H.scales.shortest / 10
        return self._distorted(count // 2) + self._trials.fresh(count // 8, narrowest, self._size)

    def _further(self, basis: Functions) -> Functions:
        """The functions by which a check enlarges the basis."""
        ladders, widest, random = self._ladders, self._widest, self._random
        usual = max(USUAL, len(basis) // 4)
        further = ladders.whole(widest, usual + ladders.extent(widest), random) + self._distorted(usual)
        if len(basis):
            further += ladders.hanging_from(basis, widest, usual // 2, random)
            further += ladders.stretched(basis, usual, random)
        return further[self._channel.sector.space.variances(further.alpha).max(axis=1) <= widest**2]

    def _tail(self, basis: Kohn) -> float:
        """Twice what wider functions would gain, from what the last two factors of two in width did."""
        before, last = np.abs(
            np.diff([*(basis.within(self._widest / k).length for k in (4, 2)), basis.length])
        )
        ratio = 0.5 if self._has_tail or last >= before / 2 else last / before
        return float(2 * last * ratio / (1 - ratio))

    def _interval(self, basis: Kohn, left: float) -> Interval:
        a, size = basis.length, self._size
        by_defect = self._defect * size * (size + abs(a)) ** 2 / self._hbar2_over_2mu
        floor = self._channel.cut_off + by_defect + 2 * basis.penalty
        return Interval(a, left, self._last_tail, self._excess * self._by_excess(a), floor)

    def _by_excess(self, a: float) -> float:
        """Twice (2μ/ħ²) ∫ (R − a)² dR, as far as free functions reach."""
        return 2 * ((REACH * self._widest - a) ** 3 + a**3) / 3 / self._hbar2_over_2mu

    def _distorted(self, count: int) -> Functions:
        return self._channel.product.distorted(self._random, count, self._H.scales.shortest, self._widest)


def _has_tail(H: Hamiltonian) -> bool:
    """Whether a pair force falls as slowly as 1/r⁴."""
    r = H.scales.longest * np.array([1e2, 1e3])
    return any(abs(far) > 1e-5 * abs(near) > 0 for near, far in (each.profile(r) for each in H.pair_forces))
