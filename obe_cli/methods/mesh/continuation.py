"""A potential at complex radii, beyond some real one: what exterior complex scaling needs.

A formula is evaluated there as it stands. Where that cannot be done, as for a Python callable, its tail is
fitted by powers of 1/r. Either way, Cauchy's theorem tells whether the continuation is the analytic one.
"""

import cmath
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from obe_cli.arrays import NDArray
from obe_cli.methods.mesh.equation import RadialEquation
from obe_cli.numerics.quadrature import panel_rule

TAIL_DEGREE = 10  # of the polynomial in pivot/r that stands for a tail
ANALYTIC = 1e-11  # how closely the integrals along two paths must agree
ComplexCurve = Callable[[NDArray[Any]], NDArray[Any]]


def continued(equation: RadialEquation, pivot: float) -> ComplexCurve:
    """V as [..., wave, wave], at real radii and at complex ones beyond the pivot."""

    def potential(r: NDArray[Any]) -> NDArray[Any]:
        values, turned = np.empty((*r.shape, equation.waves, equation.waves), complex), r.imag != 0
        if not turned.all():
            values[~turned] = equation.values(r[~turned].real)
        values[turned] = np.nan
        with (
            np.errstate(all="ignore"),
            suppress(TypeError, ValueError),
        ):  # some special functions are real only
            values[turned] = equation.potential(r[turned])
        if (lost := ~np.isfinite(values).all(axis=(-2, -1))).any() and pivot:
            x = chebyshev.chebpts1(3 * TAIL_DEGREE)[::-1]
            series = chebyshev.chebfit(
                x, equation.values(2 * pivot / (1 + x)).reshape(x.size, -1), TAIL_DEGREE
            )
            values[lost] = (chebyshev.chebvander(2 * pivot / r[lost] - 1, TAIL_DEGREE) @ series).reshape(
                values[lost].shape
            )
        return values

    return potential


def is_analytic(equation: RadialEquation, pivot: float, angle: float, energy: float) -> bool:
    """Whether V has no singularity between the real axis and the ray that leaves it at the pivot.

    If so, ∫ V(r) t³ exp(−t/λ) dr with t = r − pivot is the same along both, for any length λ. A difference
    counts against the size of V, or against `energy` if that is more.
    """
    unit = pivot or equation.scales.longest
    ends = unit * np.r_[0, np.geomspace(1e-3, 3e3, 100)]
    t, w = (each.ravel() for each in panel_rule(ends[:-1], ends[1:]))
    turn, lengths = cmath.exp(1j * angle), unit * np.array([[0.1], [1], [30]])
    real = equation.values(pivot + t)
    rotated = continued(equation, pivot)(pivot + turn * t)
    with np.errstate(all="ignore"):
        straight, bent = (z * w * (z * t) ** 3 * np.exp(-z * t / lengths) for z in (1.0, turn))
        difference = np.abs(np.tensordot(straight, real, 1) - np.tensordot(bent, rotated, 1)).max(axis=(1, 2))
        return bool(np.all(difference < ANALYTIC * straight @ (np.abs(real).max(axis=(1, 2)) + energy)))
