"""The energy of one level as a function of the oscillator lengths, in a basis of fixed qmax.

The k-th eigenvalue is an upper bound on the k-th level at any lengths (MacDonald's theorem; see Chevalier and
Youcef Khodja, arXiv:2405.18184, section II), so the best lengths are those that minimise it. In double
precision that holds only up to the rounding of `errors/rounding.py`, which is therefore added to the energy.

A *point* holds the logarithms of the free lengths.
"""

import math
from collections.abc import Sequence

from obe_cli.errors import Fault
from obe_cli.methods.oscillator.errors.rounding import force_rounding
from obe_cli.methods.oscillator.expansion import Expansion
from obe_cli.methods.oscillator.solution import FINE, Solution, solve_at, spectrum_at, up_to
from obe_cli.numerics.eigen import is_dense
from obe_cli.numerics.minimise import Point
from obe_cli.numerics.profile import IntegralError
from obe_cli.problem import Array

STEP = 0.4  # the spacing of the first scan, in the logarithm of a length
MOST_ROUNDING = 1e3  # times the energy scale: with more rounding Davidson cannot converge, and is not run


class Landscape:
    """One level's energy against the free lengths, in one basis. Each solve starts from the best so far."""

    def __init__(
        self,
        expansion: Expansion,
        qmax: int,
        level: int,
        start: Solution | None,
        spectra: dict[Point, Array],
        unit: float,
    ) -> None:
        """`unit` is the problem's energy scale.

        `spectra` receives all eigenvalues at each point if the basis is small enough to be diagonalised in
        full, so that other levels can use them.
        """
        self._expansion, self._qmax, self._level = expansion, qmax, level
        self._start, self._spectra = start, spectra
        self.dense = is_dense(expansion.family.size(qmax), level + 1)
        self._best: Solution | None = None
        # The errors themselves are not kept: their tracebacks would hold on to the basis.
        self._failures: dict[Point, tuple[Fault, ...]] = {}
        self._unit = unit
        self._trials = 0
        self._lowest = math.inf

    def energy(self, point: Point) -> float:
        """The energy plus its possible rounding error, so that rounding cannot make a minimum.

        It is inf where a force cannot be integrated, which does no harm far from the optimum.
        """
        if not self.dense and (rounding := self._rounding(point)) > MOST_ROUNDING * self._unit:
            return MOST_ROUNDING * self._unit + rounding
        try:
            found = None if self.dense else self.solve(point)
            energy = float((self._spectrum(point) if found is None else found.energies)[self._level])
        except IntegralError as error:
            self._failures[point] = error.faults
            return math.inf
        if energy < self._lowest:  # the rounding is costly to estimate, and matters only at a new minimum
            energy += self._rounding(point)
        if energy < self._lowest:
            self._lowest, self._best = energy, found
        return energy

    def solution(self, lowest: Point) -> Solution:
        """The solution at `lowest`, the point of the least energy so far."""
        return self._best or self.solve(lowest)

    def raise_failure_near(self, point: Point, distance: float) -> None:
        """Raise the IntegralError of the nearest point that had one, if it lies within `distance`."""
        nearest = min(self._failures, key=lambda failed: math.dist(failed, point), default=None)
        if nearest and math.dist(nearest, point) < distance:
            raise IntegralError(*self._failures[nearest])

    def clear_of_rounding(self, point: Point, floor: float) -> list[Point]:
        """If rounding exceeds the energy scale at `point`, the nearest shorter lengths where it does not.

        The list is empty if there is no need, or no such point above `floor`. A basis that reaches a tall
        wall of the force gives only rounding noise, with no slope that would lead the minimiser back.
        """
        shorter = point
        while self._rounding(shorter) > self._unit and min(shorter) > floor:
            shorter = tuple(x - STEP / 2 for x in shorter)
        return [shorter] if shorter != point and min(shorter) > floor else []

    def _rounding(self, point: Point) -> float:
        """The part of the energy's possible rounding error that exceeds 1e-9 of the energy scale."""
        rounding = force_rounding(self._expansion, self._qmax, self._expansion.free.lengths(point))[0]
        return max(rounding - 1e-9 * self._unit, 0.0)

    def solve(self, point: Point) -> Solution:
        self._trials += 1
        latest = self._best or self._start
        doing = f"lengths at qmax = {self._qmax}, trial {self._trials}"
        self._expansion.report(self._level, doing, latest.energies if latest else None)
        lengths = self._expansion.free.lengths(point)
        return solve_at(self._expansion, self._qmax, lengths, up_to(self._level, FINE), latest)

    def _spectrum(self, point: Point) -> Array:
        if point not in self._spectra:
            lengths = self._expansion.free.lengths(point)
            self._spectra[point] = spectrum_at(self._expansion, self._qmax, lengths)
        return self._spectra[point]


def local_minima(values: Sequence[float]) -> list[int]:
    """The indices of the values that lie below their neighbours, the ends included; [0] if there is none."""
    padded = [math.inf, *values, math.inf]
    return [i for i, value in enumerate(values) if padded[i] > value <= padded[i + 2]] or [0]
