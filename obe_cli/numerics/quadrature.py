"""Composite Gauss–Legendre rules: ∫ f dx ≈ Σ w f(x).

The range is cut into *panels*. On each, a rule with n nodes is exact for polynomials of degree below 2n.
"""

from functools import cache

import numpy as np

from obe_cli.problem import Array

ORDER = 24  # nodes on a panel


def merged(*edges: Array) -> Array:
    """The union of several sets of panel edges, rising and without repeats."""
    # np.unique and np.union1d import numpy.ma, which takes as long as a small solve.
    every = np.sort(np.concatenate(edges), kind="stable")  # which is quick on sets that rise already
    return np.concatenate([every[:1], every[1:][every[1:] > every[:-1]]])


@cache
def legendre_rule(order: int) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


def panel_rule(lower: Array, upper: Array, order: int = ORDER) -> tuple[Array, Array]:
    """Nodes and weights on each panel, as [panel, node]."""
    nodes, weights = legendre_rule(order)
    width = (upper - lower)[:, None]
    return lower[:, None] + width * nodes, width * weights


def radial_rule(lower: Array, upper: Array) -> tuple[Array, Array]:
    """Like `panel_rule`, but a panel that starts at 0 is integrated in u, with x ∝ u⁴.

    That turns a singular or fractional power x^p dx into the much smoother u^(4p + 3) du.
    """
    x, w = panel_rule(lower, upper)
    if lower[0] == 0:
        u, du = legendre_rule(ORDER)
        x[0], w[0] = upper[0] * u**4, upper[0] * 4 * u**3 * du
    return x, w
