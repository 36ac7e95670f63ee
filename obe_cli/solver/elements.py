"""A level's states in its several bases, and the error bar of a matrix element from them.

The bar is that of an average (numerics/remainder.py): one level's basis is varied while the other's is kept,
and the two bars are added. Elements are taken without their sign, which is arbitrary in each basis.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from obe_cli.frozen import Frozen
from obe_cli.methods.interface import Eigenstate, Ket, Measures
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.problem import Array
from obe_cli.solver.choice import method_class
from obe_cli.solver.level import Level

SMALL = 1e-3  # of an operator's natural size: a smaller element that shows no limit is taken to be noise
ROUNDING = 1e-12  # of that size


class Measured(NamedTuple):
    value: float
    bar: float | None
    drift: float | None  # how far the last part of the basis moved it


class Bound(Frozen, eq=False):
    """A bound level as one method found it. `size` is its largest mean distance."""

    H: Hamiltonian
    found: Eigenstate
    method: str
    size: float

    @classmethod
    def of(cls, level: Level) -> "Bound | None":
        """None for a pole or an unbound level. The level needs its `origin`."""
        if level.origin is None or not is_bound(level):
            return None
        H, found = level.origin
        return cls(H, cast(Eigenstate, found), level.method, max(level.distances.values()))

    def __reduce__(self) -> tuple[object, ...]:
        """A pickle holds None in its place, since it keeps whole bases."""
        return type(None), ()

    @property
    def measures(self) -> type[Measures]:
        return cast(type[Measures], method_class(self.method))

    @property
    def kets(self) -> list[Ket]:
        """The level in the bases that its bar or its drift rests on, and last in its own."""
        found = self.found
        return [*(found.trend.stages if found.trend else filter(None, [found.before_drift])), found.ket]

    def measured(self, values: Sequence[float] | Array, scale: float) -> Measured:
        """From a quantity's values in the `kets`. `scale` is about the largest that it could be."""
        *earlier, value = map(float, values)
        trend = self.found.trend
        if not np.isfinite(values).all():
            return Measured(math.nan, None, None)
        if trend is None:
            return Measured(value, None, abs(value - earlier[0]) + ROUNDING * scale if earlier else None)
        bar, largest = trend.bar([*earlier, value]), max(map(abs, values))
        if bar is None and largest < SMALL * scale:
            bar = 2 * trend.safety * largest
        drift = abs(value - earlier[-1]) + ROUNDING * scale
        return Measured(value, None if bar is None else bar + trend.finest * scale, drift)


def is_bound(level: Level) -> bool:
    below = level.threshold is None or level.energy < level.threshold
    return level.kind == "level" and level.status != "unbound" and below


def spans(levels: Sequence[Bound]) -> tuple[list[Ket], list[slice]]:
    """The `kets` of all these levels, and where each level's lie among them."""
    ends = np.cumsum([0, *(len(each.kets) for each in levels)]).tolist()
    return [ket for each in levels for ket in each.kets], list(map(slice, ends[:-1], ends[1:]))
