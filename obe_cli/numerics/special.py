"""Special functions that SciPy lacks, or gives too slowly or unreliably on the grids of a solve.

The Rytova–Keldysh potential and the Struve function H₀ both rest on

    (π/2) [H₀(x) − Y₀(x)] = ∫₀^∞ exp(−y) dy / √(x² + y²),

where Y₀ is the Bessel function of the second kind. It tends to ln(2/x) − γ at small x and to 1/x at large x.
In between it is tabulated once, as polynomials on panels in ln x.
"""

import math
from functools import cache

import numpy as np

from obe_cli.numerics.angular_momentum import odd_factorial
from obe_cli.problem import Array

# Beyond these values of ln x, the leading term of `_struve_minus_bessel` is exact to rounding.
_LOWEST, _HIGHEST = -40, 20
# The panels' width in ln x and their polynomials' degree. The function is analytic within π of the real axis
# of ln x, so these give about 15 digits.
_WIDTH, _DEGREE = 0.25, 8
# H₀(x)/x in rising powers of x², which is exact to rounding below x = 1.
_SERIES = [2 / math.pi * (-1) ** k / odd_factorial(k) ** 2 for k in range(10)]


def keldysh(r: Array, r0: Array) -> Array:
    """(π / 2r0) [H₀(r/r0) − Y₀(r/r0)], which is 1/r at r0 = 0."""
    with np.errstate(all="ignore"):
        x = np.divide(r, r0)
        return np.where(x > math.exp(_HIGHEST), np.divide(1, r), _struve_minus_bessel(x) / r0)


def struve(n: Array, x: Array) -> Array:
    """Hₙ(x). SciPy's H₀ takes microseconds a point, and gives nan near some of its zeros."""
    from scipy import special

    if np.ndim(n) or n != 0:
        return special.struve(n, x)
    with np.errstate(all="ignore"):
        size = np.abs(x)
        near = size * np.polynomial.polynomial.polyval(size * size, _SERIES)
        far = special.y0(size) + 2 / math.pi * _struve_minus_bessel(size)
        return np.sign(x) * np.where(size < 1, near, far)


def besselk(n: Array, x: Array) -> Array:
    """Kₙ(x). SciPy's gives nan past x = 10⁹, long after it has underflowed."""
    from scipy import special

    return special.kv(n, np.minimum(x, 1e8))


def _struve_minus_bessel(x: Array) -> Array:
    """(π/2) [H₀(x) − Y₀(x)], without the cancellation of the two at large x."""
    s = np.log(x)
    place = (np.fmin(np.fmax(s, _LOWEST), _HIGHEST) - _LOWEST) / _WIDTH
    panel = place.astype(np.intp)
    offset = place - panel - 0.5
    highest, *others = _panels()
    value = highest.take(panel)
    for coefficients in others:
        value *= offset
        value += coefficients.take(panel)
    return np.where(s > _LOWEST, value / (1 + x), math.log(2) - np.euler_gamma - s)


@cache
def _panels() -> Array:
    """(1 + x) × `_struve_minus_bessel` as polynomials in ln x, as [falling power, panel].

    Each is expanded about the middle of its panel.
    """
    offsets = np.polynomial.chebyshev.chebpts1(_DEGREE + 1) / 2
    x = np.exp(np.arange(_LOWEST, _HIGHEST + _WIDTH, _WIDTH) + _WIDTH * (offsets[:, None] + 0.5))
    # It is ∫ exp(−y) dy / √(x² + y²), for which the trapezoid rule in ln y converges as exp(−π²/step).
    step = 0.25
    y = np.exp(np.arange(2 * _LOWEST, 4, step))
    values = (1 + x) * ((1 / np.sqrt(x[..., None] ** 2 + y**2)) @ (step * y * np.exp(-y)))
    return np.asarray(np.linalg.solve(np.vander(offsets), values), dtype=float)
