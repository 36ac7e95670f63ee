"""Whether an average has any digit to trust.

A basis is chosen for the energy. An average may rest on a part of ψ that the energy does not feel, or may be
infinite, and the basis still gives some number. There are two signs of that.

1. It keeps moving as the basis grows. This needs only its values in the earlier bases, and so serves any
   operator. The movement is set against ⟨|O|⟩, since an average may well be small, or zero, by cancellation.
2. Its weight lies in the far tail. An error δE in the energy allows one of δE/gap in the squared norm of ψ,
   where the gap is the kinetic or the binding energy, whichever is less. So beyond the radius outside which ψ
   has only that probability, it may be all error. Successive bases often share a wrong tail, and so agree.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from obe_cli.methods.interface import Eigenstate, Threshold
from obe_cli.problem import Array

# The shares of ⟨|O|⟩ that leave no digit.
WIDEST_BAR = 1.0  # a bar is cautious
WIDEST_DRIFT, HEAVIEST_TAIL = 0.5, 0.15  # these understate an error several times
ADRIFT = 0.05  # for the movement of an average that shows no limit
# The tail's weight is in doubt up to this many times the movement. Thus it is trusted where the bases agree
# closely, as those of the mesh do.
TAIL_PER_MOVEMENT = 100.0
LEAST_UNKNOWN, MOST_UNKNOWN = 1e-14, 1e-2  # bounds on the probability of the tail
LARGEST = 1e140  # a larger average comes from the finite value that a method puts in the place of infinity
NEGLIGIBLE = 1e-3  # of an average: a tail that cannot weigh more is not looked at
RADII = np.geomspace(1e-2, 1e3, 400)  # against the level's size
# Beyond this many sizes, even a wrong tail is taken to fall faster than this power of r.
FAR, GENTLE = 30.0, 4


class Values(NamedTuple):
    """One average, in its level's basis and in smaller ones."""

    value: float
    earlier: Sequence[float]
    drift: float | None
    bar: float | None
    has_trend: bool  # if so, a missing bar means that the values show no sign of a limit

    @property
    def movement(self) -> float:
        return max((abs(self.value - each) for each in self.earlier), default=math.inf)


class Weight:
    """Where along a radius the average of an operator comes from: `density` P(r) times `height` |O(r)|.

    `floor` is the least that counts as ⟨|O|⟩, for a part of the operator that has no height, such as δ(r).
    `falls_fast` says that the density falls faster than any power, as that of a distance does.
    """

    def __init__(
        self,
        density: Callable[[Array], Array],
        height: Callable[[Array], Array],
        size: float,
        floor: float = 0.0,
        falls_fast: bool = False,
    ) -> None:
        self._density, self._r, self._floor = density, size * RADII, floor
        with np.errstate(all="ignore"):
            self._heights = np.nan_to_num(np.abs(height(self._r)), nan=0.0).clip(max=1e300)
        # An operator that grows no faster than r² is tame: its average is finite, and no harder to get
        # than the level's size.
        bounded = self._heights / np.maximum(RADII, 1) ** 2
        near_size = np.abs(np.log(RADII)) < 1
        self.is_tame = falls_fast and not floor and bounded.max() <= 2 * bounded[near_size].max()

    def by_suppression(self, value: float) -> float:
        """If a repulsion makes ψ(0) small, its error is still that of an ordinary ψ(0).

        This is how much larger the average would have to be, for its own relative error to cover that.
        """
        return max(math.sqrt(abs(value) * self._floor) - abs(value), 0.0)

    def known(self, probability: float) -> float:
        """⟨|O|⟩, roughly, without the far tail that has this probability."""
        return max(self._parts(probability)[0], self._floor)

    def in_tail(self, probability: float, value: float) -> float:
        """The part of ⟨|O|⟩ from that tail; 0 if it is plainly negligible beside the average's `value`."""
        outer = self._heights / np.maximum(RADII / FAR, 1) ** GENTLE
        if probability * outer[RADII > 1].max() <= NEGLIGIBLE * abs(value):
            return 0.0
        inside, tail = self._parts(probability)
        return tail and tail * max(abs(value) / (inside + tail + self._floor), 1.0)  # the radii may miss some

    def _parts(self, probability: float) -> tuple[float, float]:
        tail = np.cumsum(self._probabilities[::-1])[::-1] < probability
        weights = self._probabilities * self._heights
        return float(weights[~tail].sum()), float(weights[tail].sum())

    @cached_property
    def _probabilities(self) -> Array:
        with np.errstate(all="ignore"):
            return np.nan_to_num(np.abs(self._density(self._r)) * np.gradient(self._r))


class Verdict(NamedTuple):
    doubt: float  # from the tail; it adds to the bar
    fault: str  # why there is no digit to trust, if there is none


def unknown_probability(found: Eigenstate, threshold: Threshold, kinetic: float) -> float:
    """δE/gap: how much of the squared norm of a bound level may be error."""
    estimate, error = found.estimate, found.drift
    if estimate and estimate.error is not None:
        error = estimate.error + abs(found.energy - estimate.value)
    gap = min(kinetic, threshold.energy - found.energy)
    return min(max(error / gap, LEAST_UNKNOWN), MOST_UNKNOWN) if gap > 0 else MOST_UNKNOWN


def judged(values: Values, weight: Weight | None, unknown: float) -> Verdict:
    """`unknown` is the level's `unknown_probability`. Without a `weight`, ⟨|O|⟩ is taken to be |⟨O⟩|."""
    value = values.value
    if not abs(value) < LARGEST:
        return Verdict(0.0, "the formula or its average is infinite, or beyond the range of numbers")

    def exceeds(size: float, share: float) -> bool:
        return size > share * abs(value) and not (weight and size <= share * weight.known(unknown))

    doubt = min(weight.in_tail(unknown, value), TAIL_PER_MOVEMENT * values.movement) if weight else 0.0
    if weight and weight.is_tame and values.bar is not None:  # its bar says all there is to say
        return Verdict(doubt, "")
    if exceeds(doubt, HEAVIEST_TAIL):
        return Verdict(doubt, "its weight lies far out, where this basis does not know the wave function")
    if values.bar is not None:
        # One early basis can make a bar that wide, so the average must have moved lately too.
        lately = max(values.drift or 0.0, abs(value - values.earlier[-1]))
        moves = exceeds(values.bar + doubt, WIDEST_BAR) and exceeds(lately, ADRIFT)
    elif values.has_trend:
        moves = exceeds(values.movement, ADRIFT)
    else:  # a basis that did not even give the energy says nothing of an average
        moves = unknown < MOST_UNKNOWN and exceeds(values.drift or 0.0, WIDEST_DRIFT)
    return Verdict(doubt, "it does not settle as the basis grows" if moves else "")
