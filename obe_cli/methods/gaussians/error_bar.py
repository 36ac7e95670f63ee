"""How far a level may lie below the energy that a basis of Gaussians gives.

Two independent things measure that error. One is what the level *gains* in a survey's enlarged basis
(survey.py), which for three or four bodies is most of the error. The other is the *trend*: each round gains a
steady share of what the last one did, so the rounds to come add up to a geometric series. The bar allows
SAFETY times the larger of the two, and adds what no Gaussians can reach. benchmarks/calibration and
benchmarks/generated test this rule.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from obe_cli.methods.gaussians.search import Round, Search
from obe_cli.methods.gaussians.survey import Findings
from obe_cli.numerics.remainder import AverageTrend, Stage, rate_of_ratio, remainder
from obe_cli.problem import Array

SPAN = 2  # rounds that make one step: the gain of a single round is too much a matter of luck
SAFETY = 3.0
# The ratio of the gains of successive rounds is held between these. A search that moves its functions along
# the gradient leaves a survey little to gain, so its trend alone must be cautious.
FASTEST, FASTEST_BY_GRADIENT, SLOWEST = 0.35, 0.6, 0.93
LIKELY = 0.25  # where the estimate is put, in the range that is left below the best upper bound
MOVE = 0.7  # the share of its move over the last step that an average's bar has; with gradients, SAFETY


class Bar(NamedTuple):
    """Distances below a level's energy."""

    least: float  # the true level is known to be at least so far down
    most: float  # and at most so far, if the basis could grow without limit
    floor: float  # what the ridge and the forces' defects keep out of reach

    @property
    def likely(self) -> float:
        return self.least + LIKELY * (self.most - self.least)

    @property
    def error(self) -> float:
        """About the `likely` value."""
        return self.most - self.likely + self.floor

    def is_stuck(self, tolerance: float) -> bool:
        """Whether more functions would neither meet the tolerance nor narrow the bar much."""
        return self.floor > tolerance and self.most < self.floor / 3


def bars(search: Search, findings: Findings | None, defect: float) -> list[Bar | None]:
    """The bar of each bound level.

    Without the `findings` of a survey of this very basis, they are only a forecast.
    """
    tracked, energies = search.tracked, search.energies
    gains = _recent_gains(search.rounds, tracked)
    if len(gains) < SPAN or (search.steps and len(gains) < 2 * SPAN):
        return [None] * search.bound
    left, least = left_by_trend(gains, FASTEST_BY_GRADIENT if search.steps else FASTEST), np.zeros(tracked)
    if findings and len(findings.gains) >= tracked:
        left = np.maximum(left, findings.gains[:tracked])
        least = (energies[:tracked] - findings.energies[:tracked]).clip(0)
    floors = 2 * (search.rounds[-1].levels.penalties[:tracked] + defect)
    # A higher level that is known less well may in truth be the lower one.
    lowest = np.minimum.accumulate((energies[:tracked] - SAFETY * left)[::-1])[::-1]
    most = np.maximum(energies[:tracked] - lowest, SAFETY * left)
    return [Bar(float(least[k]), float(most[k]), float(floors[k])) for k in range(search.bound)]


def left_by_trend(gains: Array, fastest: float = FASTEST) -> Array:
    """What all further rounds would gain, from what the last few did as [round, level]."""
    before, last = gains[-2 * SPAN : -SPAN].sum(), gains[-SPAN:].sum()
    ratio = (last / (before + 1e-300)) ** (1 / SPAN) if len(gains) >= 2 * SPAN else SLOWEST**SPAN
    ratio = min(max(ratio, fastest), SLOWEST)
    # A search can stall, so a last gain that is smaller than the earlier ones foretold does not count.
    step = np.max([ratio**age * each for age, each in enumerate(gains[::-1][: SPAN + 1])], axis=0)
    return np.asarray(step * remainder(1.0, rate_of_ratio(ratio)))


def _recent_gains(rounds: Sequence[Round], count: int) -> Array:
    """What each level gained in the last rounds, as [round, level].

    They go back no further than a round in which a survey's functions changed the level greatly.
    """
    gains: list[Array] = []
    for before, after in zip(rounds[-2::-1], rounds[:0:-1], strict=True):
        if len(before.levels.energies) < count or len(gains) == 2 * SPAN:
            break
        jump = after.jump[:count] if after.jump.size else np.zeros(count)
        own = (before.levels.energies[:count] - after.levels.energies[:count] - jump).clip(0)
        if gains and jump.sum() > SAFETY * own.sum():
            break
        gains.insert(0, own)
    return np.reshape(gains, (len(gains), count))


def average_trend(
    search: Search, bar: Bar, gap: float, coarser: Sequence[Stage], finer: Sequence[Stage]
) -> AverageTrend[Stage]:
    """For a level in its last few rounds, and in a survey's basis. `gap` reaches to the next level.

    The survey shows most of an average's error, as it does the energy's. How far the average moved in the
    last rounds is added. Under a force that is infinite at r = 0, ψ has a cusp that Gaussians round off
    within some radius: the energy is off by its cube, and δ(r) by the radius itself.
    """
    share = (bar.most + bar.floor) / gap
    cusp = any(each.core.power > 0.5 for each in search.sector.H.pair_forces)
    rate = math.log(1 + SAFETY / (SAFETY if search.steps else MOVE))
    t = [0.0] * len(coarser) + [1.0]
    return AverageTrend(
        coarser, t, rate, SAFETY, share / 10, finer=finer, at_origin=share ** (1 / 3 if cusp else 1 / 2) / 2
    )
