"""What the global vectors do to a matrix element.

Let ρ be the covariance of the bra's vector with the ket's, on each axis. The overlap gains ρ^L, or
ρ^(L−1) det G with G the covariances of two vectors each. A force on a vector r, whose covariances with the
two are p and q, sees the part κ = pq/R of ρ. Write ρ as (ρ − κ) + κz: the term in z^k then multiplies the
force's mean in d + 2k dimensions. A triple has two principal axes, and so two such variables.
"""

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from obe_cli.methods.gaussians.kernel.tracing import Value, apply, half_power, power
from obe_cli.problem import Array

Polynomial = dict[tuple[int, int], Value]  # by the powers of z₁ and z₂
Matrix = list[list[Value]]  # [bra's vector, ket's vector]

_POWERS = [(0, 0), (1, 0), (0, 1)]


def angular_polynomial(L: int, parts: Sequence[Matrix | None]) -> Polynomial:
    """`parts` are those of G that go with 1, z₁ and z₂; None stands for zero."""
    if not L:
        return {(0, 0): 1.0}
    given = {powers: part for powers, part in zip(_POWERS, parts, strict=False) if part is not None}

    def entry(a: int, b: int) -> Polynomial:
        return {powers: part[a][b] for powers, part in given.items()}

    product = entry(0, 0)
    if len(next(iter(given.values()))) == 2:
        direct = times(product, entry(1, 1))
        crossed = times(entry(0, 1), entry(1, 0))
        # κ has rank one, so z² drops out. A triple keeps it: where its two axes are nearly alike, rounding
        # blurs the split between them, and only the whole sum is exact.
        kept = [powers for powers in direct if 2 not in powers or (0, 1) in given]
        product = {powers: direct[powers] - crossed[powers] for powers in kept}
    for _ in range(L - 1):
        product = times(product, entry(0, 0))
    return product


def times(one: Polynomial, other: Polynomial) -> Polynomial:
    product: Polynomial = {}
    for (i, j), x in one.items():
        for (k, l), y in other.items():
            product[i + k, j + l] = product.get((i + k, j + l), 0.0) + x * y
    return product


def hyperangles(
    large: Value, small: Value, polynomial: Polynomial, d: int, nodes: int
) -> Iterator[tuple[Value, dict[int, Value]]]:
    """A triple whose axes have these variances, as a mixture of isotropic Gaussians.

    Each comes with its weights by the number of dimensions. The share x of the first axis follows a beta
    distribution, which is integrated in the logarithm of R = x large + (1 − x) small.
    """
    span = apply("log", large / small) + 1e-30
    whole, steps = apply("expm1", span), []
    for t, w in zip(*(each.tolist() for each in _beta_rule(d, nodes)), strict=True):
        rise = apply("expm1", t * span)
        # x (1 − x) is (whole − rise) rise / whole², and the last factor cancels in the total.
        weight = half_power((whole - rise) * rise, d - 2) * (1 + rise) * (w / (t * (1 - t)) ** (d / 2 - 1))
        steps.append((rise, weight))
    total = sum(weight for _, weight in steps)
    terms = {
        (j, k): term * (_rising(d, j + k) / (_rising(d / 2, j) * _rising(d / 2, k))) / total
        for (j, k), term in polynomial.items()
    }
    for rise, weight in steps:
        x, weights = rise / whole, dict[int, Value]()
        for (j, k), term in terms.items():
            D = 2 * (d + j + k)
            weights[D] = weights.get(D, 0.0) + term * (weight * power(x, j)) * power(1 - x, k)
        yield small + small * rise, weights


@cache
def _rising(a: float, n: int) -> float:
    return float(np.prod(a + np.arange(n, dtype=float)))


@cache
def _beta_rule(d: int, nodes: int) -> tuple[Array, Array]:
    """Gauss's rule on [0, 1] for the weight (t (1 − t))^(d/2 − 1), by Golub and Welsch."""
    n = np.arange(2, nodes)
    beside = np.sqrt(np.r_[1 / (d + 1), n * (n + d - 2) / ((2 * n + d - 1) * (2 * n + d - 3))])
    points, vectors = np.linalg.eigh(np.diag(beside, -1))
    return (points + 1) / 2, vectors[0] ** 2
