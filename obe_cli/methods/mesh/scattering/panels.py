"""Radau's collocation, which carries a solution across the smooth tail one panel at a time.

On a panel the solution is the polynomial that obeys the equation at Radau's nodes. The method damps whatever
oscillates or decays too fast for it, so a panel may span any number of wavelengths of the other solution.
"""

import math
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from obe_cli.methods.mesh.scattering.tail import Tail
from obe_cli.numerics.quadrature import merged
from obe_cli.problem import Array

RATIO = 2.0  # the most that a panel's outer radius exceeds its inner
CHANGE = 2.5  # radians, or e-folds, of the solution on a panel
MOST_PANELS = 20_000


class TooLong(ValueError):
    """The tail needs more panels than are allowed."""


@cache
def radau(count: int) -> tuple[Array, Array]:
    """Nodes in (0, 1], and the matrix that turns values there into their integrals from 0 to each."""
    x = legendre.legroots([0] * (count - 1) + [1, -1])
    series = np.r_[np.zeros(count - 1), 1, -1]
    x -= legendre.legval(x, series) / legendre.legval(x, legendre.legder(series))
    integrals = legendre.legval(x, legendre.legint(np.eye(count), lbnd=-1, scl=0.5))
    return (x + 1) / 2, np.asarray(np.linalg.solve(legendre.legvander(x, count - 1).T, integrals).T)


def grid_between(inner: float, outer: float) -> Array:
    """Radii that are close enough to estimate how fast a solution changes."""
    return np.geomspace(inner, outer, math.ceil(8 * math.log2(outer / inner)) + 2)


def panel_edges(tail: Tail, r: Array, rate: Array, most: int = MOST_PANELS) -> Array:
    """From the first of these radii to the last, for a solution that changes at this rate at each."""
    by_change = np.maximum(rate[1:], rate[:-1]) * np.diff(r) / CHANGE
    by_ratio = np.diff(np.log(r)) / math.log(RATIO)
    total = np.r_[0, np.cumsum(np.hypot(by_change, by_ratio))]  # the panels needed up to each radius
    if not total[-1] < most:
        raise TooLong
    rough = tail.equation.features.panels
    even = np.interp(np.linspace(0, total[-1], math.ceil(total[-1]) + 1)[1:-1], total, r)
    return merged(r[[0, -1]], even, rough[(r[0] < rough) & (rough < r[-1])])
