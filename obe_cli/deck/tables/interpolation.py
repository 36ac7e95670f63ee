"""A curve through the rows of a table: a spline of high order, cut wherever the rows are not smooth."""

from itertools import pairwise

import numpy as np
from scipy.interpolate import PchipInterpolator, PPoly, make_interp_spline

from obe_cli.problem import Array

_SHARP = 30  # how many times its neighbours' curvature makes a row a corner
_MOST_CORNERS = 32


class Curve:
    """Interpolates between r[0] and r[-1]. `head_power` is 1 if the first piece is a spline over r."""

    def __init__(self, r: Array, values: Array) -> None:
        # r is taken in units of its span, so that the fifth powers of a spline are safe at any scale.
        self._unit = r[-1] - r[0]
        with np.errstate(all="ignore"):
            pieces = [
                _Piece(x[start : stop + 1], y[start : stop + 1])
                for x, y in _between_steps(r / self._unit, values)
                for start, stop in pairwise([0, *_corners(x, y), len(x) - 1])
            ]
        self._spline = PPoly(np.hstack([piece.coefficients for piece in pieces]), np.unique(r / self._unit))
        self._starts = np.array([piece.x[0] for piece in pieces[1:]])
        self._over_r = np.array([piece.power == 1 for piece in pieces])
        self.corners: list[float] = (self._starts * self._unit).tolist()
        self.head_power = pieces[0].power

    def __call__(self, r: Array) -> Array:
        x = r / self._unit
        if not self._over_r.any():
            return self._spline(x)
        return self._spline(x) / np.where(self._over_r[np.searchsorted(self._starts, x, "right")], x, 1)


class _Piece:
    """A smooth stretch: x^power × y as a spline, of the kind that best predicts rows left out."""

    def __init__(self, x: Array, y: Array) -> None:
        self.x, self.power, degree = x, 0, 3
        if len(x) >= 12:
            kinds = [(0, 3), (0, 5)] + [(1, 3), (1, 5)] * bool(x[0] > 0)
            # Each kind must do clearly better than a plainer one.
            self.power, degree = min(kinds, key=lambda kind: _miss(x, y, *kind) * 4 ** kind[0] * kind[1])
        self.coefficients = _spline(x, y * x**self.power, degree).c


def _between_steps(x: Array, y: Array) -> list[tuple[Array, Array]]:
    cuts = np.flatnonzero(np.diff(x) == 0) + 1
    return list(zip(np.split(x, cuts), np.split(y, cuts), strict=True))


def _corners(x: Array, y: Array) -> list[int]:
    """The rows at a kink or beside a jump, where the curvature stands far above that on both sides."""
    if len(x) < 7:
        return []
    gaps = np.diff(x)
    turn = np.abs(np.diff(np.diff(y) / gaps))  # [inner row]
    curvature = turn / (gaps[:-1] + gaps[1:])
    # A jump bends two rows in a row, so the neighbours to compare with are two and three rows away.
    padded = np.pad(curvature, 3, constant_values=np.inf)
    padded[[0, -1]] = 0
    around = np.max([padded[start : start + len(turn)] for start in (0, 1, 5, 6)], axis=0)
    height = turn * np.minimum(gaps[:-1], gaps[1:])
    rows = np.flatnonzero((curvature > _SHARP * around) & (height > 1e-5 * np.quantile(np.abs(y), 0.9)))
    return sorted((rows[np.argsort(-height[rows])][:_MOST_CORNERS] + 1).tolist())


def _miss(x: Array, y: Array, power: int, degree: int) -> float:
    """How far a spline through every other row is from the rest, on average."""
    guess = _spline(x[::2], (y * x**power)[::2], degree)(x[1:-1:2]) / x[1:-1:2] ** power
    return float(np.abs(guess - y[1:-1:2]).mean())


def _spline(x: Array, y: Array, degree: int) -> PPoly:
    """With six coefficients to an interval. Where it would swing outside monotonic rows, it is monotonic."""
    degree = min(degree, len(x) - 1)
    spline = make_interp_spline(x, y, degree)
    c = np.zeros((6, len(x) - 1))  # [falling power, interval]
    for order in range(degree + 1):
        c[5 - order] = spline(x[:-1], nu=order) / np.prod(np.arange(1, order + 1))
    c[5] = y[:-1]

    rise = np.diff(y)
    inner = spline(x[:-1] + np.diff(x) * np.linspace(0.1, 0.9, 5)[:, None])  # [sample, interval]
    swing = np.abs(inner - (y[:-1] + y[1:]) / 2).max(axis=0) > 0.51 * np.abs(rise)
    signs = np.pad(np.sign(rise), 1, mode="edge")
    wrong = swing & (signs[:-2] * signs[2:] >= 0) | ~np.isfinite(c).all(axis=0)
    if wrong.any():
        c[:2, wrong] = 0
        c[2:, wrong] = PchipInterpolator(x, y).c[:, wrong]
    return PPoly(c, x)
