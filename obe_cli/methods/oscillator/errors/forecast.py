"""Whether the oscillator basis plainly will not meet a tolerance, so that another method should go on.

A deck that can meet it must keep this method, so each rule supposes convergence far faster than is usual.
"""

import math
from collections.abc import Sequence

from obe_cli.methods.oscillator.errors.extrapolation import extents

LEAST_QUANTA = 24  # smaller bases foretell nothing
BEST_POWER = 6.0  # the error may yet fall like this power of qmax,
SPEED_UP = 2.5  # or like so many times the latest power
# Likewise for the bar of a cusp's series, whose usual power is 4, and which also scatters by this factor.
SERIES_POWER, SERIES_LUCK = 5.0, 3.0


def gap_stays(qmax: Sequence[int], gaps: Sequence[float], ceiling: int, tolerance: float) -> bool:
    """Whether the energy will still lie more than the tolerance above another method's at the `ceiling`.

    `gaps` are how far it lies above that upper bound in the rising bases so far.
    """
    if len(qmax) < 3 or qmax[-1] < LEAST_QUANTA or not 0 < gaps[-1] <= gaps[-2] <= gaps[-3]:
        return False
    t = extents([*qmax[-3:], ceiling])
    latest = max(math.log(gaps[k - 3] / gaps[k - 2]) / (t[k + 1] - t[k]) for k in range(2))
    return gaps[-1] * math.exp(-max(BEST_POWER, SPEED_UP * latest) * (t[3] - t[2])) > tolerance


def series_fails(bars: dict[int, float], ceiling: int, tolerance: float) -> bool:
    """Whether the bar of a cusp's series will still exceed the tolerance at the `ceiling`.

    `bars` are those of the series so far, by the qmax of each. The first is often far wider than the next.
    """
    if len(bars) < 2 and ceiling not in bars:
        return False
    top = max(bars)
    here, there = extents([top, ceiling])
    luck = SERIES_LUCK if top < ceiling else 1.0
    return min(bars.values()) * math.exp(-SERIES_POWER * (there - here)) > luck * tolerance


def core_defeats(qmax: int, bound: bool, hard_core: bool) -> bool:
    """A level that a hard core still keeps unbound is far wider than that core.

    No basis of one length has both.
    """
    return hard_core and not bound and qmax >= LEAST_QUANTA
