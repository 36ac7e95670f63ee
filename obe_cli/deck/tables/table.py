"""A tabulated function: smooth between its rows, and constant beyond its ends."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from obe_cli.frozen import Frozen
from obe_cli.problem import Array

if TYPE_CHECKING:
    from obe_cli.deck.tables.interpolation import Curve


class Table(Frozen, eq=False):
    """`r` rises, except that a value given twice marks a step. `file` is where the rows came from."""

    name: str
    file: str
    r: Array
    values: Array
    column: str | int | None = None  # of the file, if one was chosen
    units: tuple[str, ...] = ()  # of r and the values, if they are not the deck's; "" leaves one as it is
    headings: tuple[str, ...] = ()  # of r and the values, as the file has them
    notes: tuple[str, ...] = ()  # on how the file was read

    def __eq__(self, other: object) -> bool:
        """Whether they are the same function, wherever their rows came from."""
        if not isinstance(other, Table):
            return NotImplemented
        return self is other or (
            (self.name, self.units) == (other.name, other.units)
            and np.array_equal(self.r, other.r)
            and np.array_equal(self.values, other.values)
        )

    def __hash__(self) -> int:
        return hash((self.name, self.r.size))

    @property
    def label(self) -> str:
        """Its name in the results of a sweep over several tables: its file, and its column if chosen."""
        return self.file if self.column is None else f"{self.file}:{self.column}"

    def embedded(self) -> dict[str, object]:
        """An entry of [tables] that holds the rows themselves, so that the file is not needed again."""
        optional = {"column": self.column, "units": [*self.units]}
        rows = {"file": self.file, "r": self.r.tolist(), "values": self.values.tolist()}
        return rows | {key: value for key, value in optional.items() if value}

    def __call__(self, x: Array) -> Array:
        if np.iscomplexobj(x):  # only its constant ends can be continued into the complex plane
            known = (x.imag == 0) | (x.real >= self.r[-1]) | (x.real <= self.r[0])
            return np.where(known, self(x.real), np.nan)
        return self._curve(np.clip(x, self.r[0], self.r[-1]))

    @property
    def corners(self) -> list[float]:
        """The r at which the function is not smooth: its ends, steps and kinks."""
        return [float(self.r[0]), *self._curve.corners, float(self.r[-1])]

    def alternatives(self) -> dict[str, Callable[[Array], Array]]:
        """Other functions that fit the rows equally well, to test how much a result depends on the choice.

        Each key names the choice, in words that complete "the energy depends on ...".
        """
        doubts: dict[str, Callable[[Array], Array]] = {
            f"how the table {self.name} is interpolated between its rows": self._between
        }
        if self.r[0] != 0 and self.values[0] != self.values[1]:
            doubts[f"how the table {self.name} continues below its first row, at {self.r[0]:g}"] = self._head
        if self.values[-1] != self.values[-2]:
            doubts[f"how the table {self.name} continues beyond its last row, at {self.r[-1]:g}"] = self._tail
        return {doubt: partial(_if_real, other) for doubt, other in doubts.items()}

    @cached_property
    def _curve(self) -> "Curve":
        from obe_cli.deck.tables.interpolation import Curve  # brings in SciPy

        return Curve(self.r, self.values)

    def _between(self, x: Array) -> Array:
        return self._curve(np.clip(x, self.r[0], self.r[-1]), alternative=True)

    def _head(self, x: Array) -> Array:
        """The table continued below its first row as a straight line, in r × value if it starts like 1/r."""
        r, power = self.r[:2], self._curve.power
        y = self.values[:2] * r**power
        inside = np.clip(x, r[0] / 1000 if power else min(0, 2 * r[0]), r[0])
        line = y[0] + (y[1] - y[0]) / (r[1] - r[0]) * (inside - r[0])
        return np.where(x < r[0], line / inside**power, self(x))

    def _tail(self, x: Array) -> Array:
        """The table continued beyond its last row R as value + slope × λ (1 − exp(−(r − R)/λ)).

        λ is the length of the table, or less if the values are heading for zero, so that they die away.
        """
        value, slope = self.values[-1], (self.values[-1] - self.values[-2]) / (self.r[-1] - self.r[-2])
        reach = self.r[-1] - self.r[0]
        if value * slope <= 0:
            reach = np.clip(-value / slope, self.r[-1] - self.r[-2], reach)
        return self(x) - slope * reach * np.expm1(-np.maximum(x - self.r[-1], 0) / reach)


def _if_real(function: Callable[[Array], Array], x: Array) -> Array:
    return np.full(np.shape(x), np.nan) if np.iscomplexobj(x) else function(x)
