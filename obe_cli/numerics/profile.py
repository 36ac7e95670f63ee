"""Functions of one length, or of one wave number."""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import TypeVar

import numpy as np

from obe_cli.errors import DeckError
from obe_cli.numerics.survey import PROBES, Landmarks, Survey, beside, survey_of, zeros_of
from obe_cli.problem import Array

REMEMBERED = 16  # sets of radii: about as many as one survey takes

Result = TypeVar("Result")


class IntegralError(DeckError):
    """A function has no finite matrix elements at the lengths tried."""


class Profile:
    """f(r), which finds its own steps, kinks and narrow peaks.

    `landmarks` gives expressions whose zeros are likely places for those; without it, a peak
    narrower than about 1e-4 of its radius can fall between the probes. `exponents` gives the arguments
    of its exponentials, which may reveal Gaussians. `key` is where the user wrote it.
    """

    def __init__(
        self,
        function: Callable[[Array], Array],
        key: str,
        variable: str = "r",
        landmarks: Landmarks | None = None,
        exponents: Callable[[Array], list[Array]] = lambda _: [],
    ) -> None:
        self.exponents = exponents
        self._function, self.landmarks = function, landmarks
        self.key, self.variable = key, variable
        self._surveys: dict[int, Survey] = {}

    def __call__(self, r: Array) -> Array:
        """At complex radii it is continued analytically, or is nan if that cannot be done."""
        values = np.asarray(self._function(r), dtype=complex if r.dtype.kind == "c" else float)
        return values if values.shape == r.shape else np.broadcast_to(values, r.shape)

    def __add__(self, other: "Profile") -> "Profile":
        """The sum, under this one's name."""
        marks = [each.landmarks for each in (self, other) if each.landmarks]
        return Profile(
            lambda r: self(r) + other(r), self.key, self.variable, lambda r: [x for f in marks for x in f(r)]
        )

    def __mul__(self, factor: float) -> "Profile":
        return Profile(lambda r: factor * self(r), self.key, self.variable, self.landmarks)

    def remembering(self) -> "Profile":
        """The same function, for use in many sums that are sampled at the same radii."""
        values = _remembered(self)
        marks = _remembered(self.landmarks) if self.landmarks else None
        return Profile(lambda r: values(r).copy(), self.key, self.variable, marks, self.exponents)

    def bounded(self, height: float, scale: float) -> "Profile":
        """The same function, levelled off smoothly near ±`height` if it far exceeds that about this scale.

        A survey judges features by the function's size, so it would overlook those beside a tall core.
        """
        r = scale * PROBES[::64]
        with np.errstate(all="ignore"):
            if not np.any(np.abs(self(r)) * np.minimum(r / scale, 1) ** 3 * (r < 8 * scale) > height):
                return self
        return Profile(
            lambda r: height * np.arctan(self(r) / height), self.key, self.variable, self.landmarks
        )

    def derivative(self) -> "Profile":
        """By differences of fourth order. A step becomes a narrow peak of the same area."""
        factors, weights = 1 + 1e-3 * np.array([-2, -1, 1, 2]), np.array([1, -8, 8, -1]) / 12e-3
        marks = self.landmarks or (lambda r: [])
        return Profile(
            lambda r: self(np.multiply.outer(r, factors)) @ weights / r,
            self.key,
            self.variable,
            lambda r: [mark for factor in factors for mark in marks(factor * r)],
        )

    def finite(self, r: Array) -> Array:
        """f(r), refused where it is not a finite real number."""
        values = self(r)
        if not np.isfinite(values).all():
            bad = ~np.isfinite(values)
            where = f"{self.variable} = {r[bad].min():.3g}"
            if r[bad].max() > r[bad].min():
                where += f" to {r[bad].max():.3g}"
            cause = "is not a real number" if np.isnan(values).any() else "is infinite"
            raise self.error(f"{cause} at {where}; give it a finite value there, with where(...) or min(...)")
        return values

    def error(self, cause: str) -> IntegralError:
        return IntegralError.at(self.key, cause)

    def too_steep(self, power: float) -> IntegralError:
        """The error for a function that grows like r^−power towards the origin."""
        r = self.variable
        return self.error(
            f"grows like {r}^-{power:.2g} towards {r} = 0, so its matrix elements are infinite "
            f"between basis functions that reach {r} = 0; cap the core with min(..., a finite height), or "
            "with max(..., a finite depth) if it attracts"
        )

    def not_integrable(self, pole: float) -> IntegralError:
        return self.error(f"is not integrable at {self.variable} = {pole:.6g}; give it a finite value there")

    def landmarks_among(self, r: Array) -> Array:
        """The likely places of features between these radii, as far as a formula gives them away."""
        with np.errstate(all="ignore"):
            return zeros_of(self.landmarks, r) if self.landmarks else np.empty(0)

    @cached_property
    def telling_radii(self) -> Array:
        """On either side of each landmark, in any units.

        A thin shell or a narrow peak shows at one of these.
        """
        return beside(self.landmarks_among(np.geomspace(1e-30, 1e30, 601)))

    def on_grid(self, r: Array) -> Array:
        """The values at these rising radii. A feature that falls between two is moved to the outer one."""
        values, marks = np.array(self(r)), self.telling_radii
        if not (marks := marks[(r[1] < marks) & (marks < r[-2])]).size:
            return values
        cells, heights = np.searchsorted(r, marks), self(marks)
        around = values[cells[:, None] + np.arange(-2, 2)]
        low, high = around.min(axis=1), around.max(axis=1)
        room = high - low + 1e-9 * np.abs(high)  # for a smooth extremum, and for rounding
        hidden = (heights < low - room) | (heights > high + room)
        values[cells[hidden]] = heights[hidden]
        return values

    def survey(self, scale: float) -> Survey:
        """Its features at radii that matter to a basis function of about this length."""
        step = math.floor(math.log2(scale) / 3)
        if step not in self._surveys:
            with np.errstate(all="ignore"):
                self._surveys[step] = survey_of(self, self.landmarks, 8.0**step)
        return self._surveys[step]


class Power(Profile):
    """c r^k, whose matrices at every scale are multiples of one."""

    def __init__(self, coefficient: float, exponent: int, key: str = "", variable: str = "r") -> None:
        super().__init__(lambda r: coefficient * r**exponent, key or f"r^{exponent}", variable)
        self.coefficient, self.exponent = coefficient, exponent

    def survey(self, scale: float) -> Survey:
        return Survey(np.empty(0), np.empty(0), math.inf, 0.0)


def _remembered(function: Callable[[Array], Result]) -> Callable[[Array], Result]:
    @lru_cache(maxsize=REMEMBERED)
    def at(shape: tuple[int, ...], data: bytes) -> Result:
        return function(np.frombuffer(data).reshape(shape).copy())

    def remembered(r: Array) -> Result:
        if r.size > PROBES.size or r.dtype.kind == "c":
            return function(r)
        return at(r.shape, r.astype(float).tobytes())

    return remembered
