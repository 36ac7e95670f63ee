"""A force whose wall is levelled off."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from obe_cli.frozen import Frozen
from obe_cli.problem import Array, Function

KNEE = 0.5  # the share of the way from the bottom to the cap up to which a force stays as written
OVERFLOW = 1e-6  # of the wall's radius: further in, nan is taken for the ∞ − ∞ of two steep powers


def levelled(values: Array, bottom: float, height: Array | float) -> Array:
    """At most `values` and at most `height`, without a kink, which no basis follows well."""
    width = (1 - KNEE) * (height - bottom)
    knee = height - width
    return np.where(values <= knee, values, knee + width * np.tanh((values - knee) / width))


class Capped(Frozen, eq=False):
    """The `Function` that is `written`, but `levelled` where `variable` is below `radius`."""

    written: Function
    variable: str
    radius: float
    bottom: float
    height: float

    @property
    def key(self) -> str:
        return self.written.key

    @property
    def text(self) -> str:
        return self.written.text

    @property
    def variables(self) -> frozenset[str]:
        return self.written.variables

    def __call__(self, **values: Array | float) -> Array:
        r, V = values[self.variable], self.written(**values)
        with np.errstate(all="ignore"):
            wall = np.where(np.isnan(V) & (r < OVERFLOW * self.radius), np.inf, V)
            return np.where(r < self.radius, levelled(wall, self.bottom, self.height), V)

    def landmarks(self, **values: Array | float) -> list[Array]:
        return self.written.landmarks(**values)

    def exponents(self, **values: Array | float) -> list[Array]:
        return []  # levelling spoils any sum of Gaussians

    def linear_in(self, variable: str) -> tuple[Function, Function]:
        raise TypeError("only an observable is split, and none is capped")

    def is_linear(self, variable: str) -> bool:
        return False

    def given(self, values: Mapping[str, float]) -> Function:
        return replace(self, written=self.written.given(values))

    def share(self, doubt: str) -> Function:
        return self

    def differing(self, other: Function) -> tuple[Function, Function] | None:
        return self, other

    def alternatives(self) -> Mapping[str, Function]:
        return {what: replace(self, written=other) for what, other in self.written.alternatives().items()}
