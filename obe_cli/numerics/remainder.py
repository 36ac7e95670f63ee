"""What is left of a converging sequence: the one rule behind every error bar.

The model is that the distance from the limit falls like exp(−rate × t), where t measures the basis:

    t = log(qmax + 4)   an oscillator basis, whose error falls like a power of its quanta
    t = the round       a search among Gaussians, or a mesh, which gains a steady factor in each round

Let a value move by `step` between t₁ and t₂. What is then left after t₃ ≥ t₂ is

    step × exp(−rate t₃) / (exp(−rate t₁) − exp(−rate t₂))

Each method chooses the rate, from its own steps and within the limits that its theory allows, and multiplies
the remainder by a factor for safety. benchmarks/calibration tests those choices against known answers.
"""

import math
from collections.abc import Sequence
from typing import Generic, TypeVar

import numpy as np

from obe_cli.frozen import Frozen

Stage = TypeVar("Stage")
ADRIFT = 0.15  # an average that moves one way at a lower rate than this may have no limit


def remainder(step: float, rate: float, span: float = 1.0, since: float = 0.0) -> float:
    """What is left, from a `step` that took `span` in t, and that ended `since` before the last value."""
    return step * math.exp(-rate * since) / math.expm1(rate * span)


def rate_of_ratio(ratio: float) -> float:
    """The rate at which each step of unit span is this share of the one before."""
    return -math.log(max(ratio, 1e-300))


def rate_of(t: Sequence[float], steps: Sequence[float]) -> float:
    """The rate, between 0.1 and 60, that makes these two steps between three values of t."""
    rates = np.geomspace(0.1, 60, 400)
    left = np.exp(-np.outer(np.subtract(t, t[0]), rates))
    ratios = np.log((left[0] - left[1]) / (left[1] - left[2]))
    return float(np.interp(math.log(steps[0] / steps[1]), ratios, rates))


class AverageTrend(Frozen, Generic[Stage]):
    """How any average in one level approaches its limit, as the level's energy suggests.

    An energy's error is of second order in that of the wave function, and an average's of first order. So
    averages converge like the square root of the energy, and δ(r) like the cube root, which sets `rate`.
    A weakly bound level's size also follows its binding energy: `share` is the energy's bar over its distance
    from the next level or threshold.
    """

    coarser: Sequence[Stage]  # the level in smaller bases, rising
    t: Sequence[float]  # of those, and of the last
    rate: float
    safety: float
    share: float
    # Regular steps above this share of an average show that average's own rate, which may be lower.
    telling: float = math.inf
    finest: float = 1e-8  # the relative accuracy of an average, at best
    finer: Sequence[Stage] = ()  # the level in larger bases, whose averages are off by less than they differ
    at_origin: float = 0.0  # the relative error of a `singular` operator, which the stages may all share

    @property
    def stages(self) -> list[Stage]:
        return [*self.finer, *self.coarser]

    def bar(self, values: Sequence[float], singular: bool = False, margin: float = 1.0) -> float | None:
        """An average's bar, or None if it shows no limit.

        `values` holds it in the `stages`, and last in the level itself. A `singular` operator whose
        power is only `margin` below that at which it diverges converges that many times as fast.
        """
        better, values = values[: len(self.finer)], values[len(self.finer) :]
        rate, steps = self.rate, np.diff(values)
        one_way = abs(np.sign(steps).sum()) == len(steps) > 1
        if one_way and np.abs(steps).min() > max(self.finest, self.telling) * (abs(values[-1]) + 1e-300):
            # The best lengths jump from basis to basis, so a single pair of steps can look slow by chance.
            own = max(rate_of(self.t[i : i + 3], steps[i : i + 2].tolist()) for i in range(len(steps) - 1))
            if own < ADRIFT:
                return None
            rate = min(rate, own)
        earlier = zip(values[:-1], self.t, strict=False)
        left = max(remainder(abs(value - values[-1]), rate, self.t[-1] - t) for value, t in earlier)
        left += max((abs(each - values[-1]) for each in better), default=0.0)
        unseen = min((2 * self.at_origin) ** margin, 0.99)
        at_origin = self.at_origin if margin == 1 else unseen / (1 - unseen) / 2
        return self.safety * left + (self.share + self.finest + singular * at_origin) * abs(values[-1])
