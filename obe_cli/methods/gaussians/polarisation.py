"""The response of a sector to a level of another, R = ⟨s|(H − E)⁻¹|s⟩ with the source s = operator × level.

R is stationary in the solution x of (H − E) x = s (E. A. Hylleraas, Z. Phys. 65, 209 (1930)), so a basis is
grown for x as it is for a level: a trial changes R by its squared residual over its pivot. The pivots are
those of H − σS with σ below every level, since E itself may lie above some.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import cast

import numpy as np

from obe_cli.arrays import NDArray
from obe_cli.checkpoint import current_page
from obe_cli.methods.gaussians.elements import Elements
from obe_cli.methods.gaussians.error_bar import SAFETY, SPAN
from obe_cli.methods.gaussians.functions import Functions
from obe_cli.methods.gaussians.ket import GaussianKet, SharedBasis
from obe_cli.methods.gaussians.ladders import Ladders
from obe_cli.methods.gaussians.pencil import MOST_SHIFTS, RIDGE, STIFFER, BelowShift, Singular, factorised
from obe_cli.methods.gaussians.saving import Saved, kept, take_steps
from obe_cli.methods.gaussians.search import SHIFT
from obe_cli.methods.gaussians.sector import GaussianSector
from obe_cli.methods.gaussians.selection import Candidates, add_best
from obe_cli.methods.gaussians.stationary import grow_round
from obe_cli.methods.gaussians.subspace import bordered
from obe_cli.methods.gaussians.trials import Trials
from obe_cli.methods.interface import Ket, Progress
from obe_cli.numerics.triangular import Triangle
from obe_cli.problem import Array

# A symmetry may make R vanish. So its error is measured against at least this share of an ordinary R, which
# is the square of the forces' range over their scale of energy.
LEAST_RESPONSE = 0.03


class Driven:
    """A basis for x. `dipole` has the elements of the operator, with this sector's functions as its bras."""

    def __init__(
        self, sector: GaussianSector, dipole: Elements, ket: GaussianKet, energy: float, none: Functions
    ) -> None:
        self._sector, self._dipole, self._ket, self._energy = sector, dipole, ket, energy
        self.functions, self._shift, self._L = none, energy - SHIFT * sector.scales.energy, Triangle()
        self._S, self._H, self._own = np.empty((0, 0)), np.empty((0, 0)), np.empty((2, 0))
        self._source, self._x = np.empty(0), np.empty(0)

    def value(self) -> float:
        return float(self._source @ self._solution(self._source, self._energy))

    def nearby(self) -> Callable[[Ket, float], float]:
        """`value` for the level in its other bases, to first order in their difference: 2 s′·x − R.

        That takes one solve for each energy and one pass for each basis, however many kets share it.
        """

        @cache
        def solution(energy: float) -> Array:
            return self._solution(self._source, energy)

        @cache
        def sources(shared: SharedBasis) -> Array:
            return self._dipole.applied(self.functions, shared.functions, shared.vectors)[1]

        def value(ket: Ket, energy: float) -> float:
            if not len(self.functions):
                return 0.0
            other, x = cast(GaussianKet, ket), solution(energy)
            own = float(self._source @ x)
            moved = own if other is self._ket else float(sources(other.shared)[:, other.row] @ x)
            return 2 * math.copysign(moved, own) - own  # the sign of a ket is arbitrary

        return value

    def enlarged(self, functions: Functions) -> "Driven":
        """With all of these too. It cannot grow any further."""
        other = Driven(self._sector, self._dipole, self._ket, self._energy, self.functions)
        other._S, other._H, other._own, other._source = self._S, self._H, self._own, self._source
        other._append(functions, STIFFER * self._sector.diagonal(functions)[1])
        return other

    def grow(self, trials: Functions, most: int) -> None:
        """Add the best of these trials."""
        for _ in range(MOST_SHIFTS):
            with suppress(BelowShift):
                if len(self.functions):
                    self._L = factorised(self._H - self._shift * self._S, self._ridge(self._own))
                    self._x = self._solution(self._source, self._energy)
                add_best(self, trials, np.ones(1), most)
                return
            self._shift -= 3 * (self._energy - self._shift)
        raise Singular

    def screen(self, trials: Functions) -> Candidates:
        (S, H, _), own = self._sector.diagonal(trials)
        Y, residuals = np.empty((len(trials), 0)), self._overlaps(trials, self._ket)

        def against_basis() -> tuple[Array, Array]:
            s, h = self._sector.elements.between(trials, self.functions)
            return self._L.solve(h - self._shift * s), (h - self._energy * s) @ self._x

        if len(self.functions):
            Y, met = kept(self._sector, "screen", trials, against_basis)
            residuals -= met

        def coupling(rows: NDArray[np.intp], columns: NDArray[np.intp] | slice) -> Array:
            s, h = self._sector.elements.between(trials[rows], trials[columns])
            return np.asarray(h - self._shift * s)

        ridge = self._ridge(own)
        pivots = H - self._shift * S + ridge - np.einsum("ij,ij->i", Y, Y)
        if np.any(pivots < -1e6 * ridge):
            raise BelowShift
        return Candidates(own, ridge, Y, pivots, residuals[:, None], coupling)

    def extend(self, functions: Functions, own: Array, rows: Array) -> None:
        self._append(functions, own)

    def _append(self, functions: Functions, own: Array) -> None:
        n, self.functions = len(self.functions), self.functions + functions
        s, h = kept(
            self._sector, "rows", functions, lambda: self._sector.elements.symmetric(self.functions, n)
        )
        self._S, self._H, self._own = bordered(self._S, s), bordered(self._H, h), np.hstack([self._own, own])
        self._source = np.r_[self._source, self._overlaps(functions, self._ket)]

    def _overlaps(self, functions: Functions, ket: GaussianKet) -> Array:
        return self._dipole.applied(functions, ket.functions, ket.coefficients[None])[1, :, 0]

    def _ridge(self, own: Array) -> Array:
        return STIFFER * RIDGE * (abs(self._shift) * own[0] + own[1])

    def _solution(self, source: Array, energy: float) -> Array:
        scale = (abs(energy) * self._own[0] + self._own[1]) ** -0.5
        M = (self._H - energy * self._S + np.diag(self._ridge(self._own))) * scale * scale[:, None]
        return np.asarray(scale * np.linalg.solve(M, scale * source), float)


class ResponseSearch:
    """Grows a `basis` until R has this relative `accuracy`.

    `error` is that of R, if it is known. As for a level, it rests on the last gains and on a larger basis.
    """

    def __init__(
        self,
        sector: GaussianSector,
        dipole: Elements,
        ket: GaussianKet,
        energy: float,
        accuracy: float,
        ceiling: int,
        seed: int,
        report: Progress,
    ) -> None:
        self._sector, self._ket, self._report = sector, ket, report
        self._accuracy, self._ceiling = accuracy, ceiling
        self._random, self._ladders = np.random.default_rng(seed), Ladders(sector)
        source = ket.shared.sector.space
        self._source_tally = source.tally  # the dipole's elements count there, so a checkpoint must hold it
        widest = min(3 * source.variances(ket.functions.alpha).max() ** 0.5, sector.widest)
        self._trials = Trials(sector.space, self._random, sector.narrowest, widest, widest)
        self.basis = Driven(sector, dipole, ket, energy, self._trials.like(ket.functions[:0]))
        self.error: float | None = None
        self._values, self._ended = [0.0], False  # R after each round

    def run(self) -> None:
        page = current_page().next_page("response", self._ket.coefficients)
        saved = Saved(page, self._sector, fixed=(GaussianKet,))
        take_steps(saved, self, self._step)
        saved.write_state(self)  # `nearby` needs the matrices
        page.page("parts").erase()

    def _step(self) -> bool:
        """Take a round, and a check if one is due. Returns False if the search had ended."""
        if self._ended:
            return False
        basis, values = self.basis, self._values
        before = len(basis.functions)
        last = not grow_round(basis, self._ceiling, self._like_the_level, self._trials, self._random)
        size = len(basis.functions)
        values.append(basis.value() if size else 0.0)
        self._report(f"{size} Gaussians, response {values[-1]:.10g}")
        if not size:  # the operator does not reach this sector
            self.error, self._ended = 0.0, True
            return True
        scales, moved = self._sector.scales, np.abs(np.diff(values[-SPAN - 1 :])).sum()
        allowed = self._accuracy * max(abs(values[-1]), LEAST_RESPONSE * scales.shortest**2 / scales.energy)
        if last or (len(values) > 3 * SPAN and moved <= allowed):
            further = self._ladders.stretched(basis.functions, self._ceiling, self._random)
            larger = basis.enlarged(further + self._trials.like(self._ket.functions, together=True))
            error = max(moved, SAFETY * abs(larger.value() - values[-1]))
            if last or error <= allowed:
                self.basis, self._ended = larger, True
                self.error = error if len(values) > 2 * SPAN or size == before else None
        return True

    def _like_the_level(self, count: int) -> Functions:
        return self._trials.like(self._ket.functions[self._random.integers(self._ket.size, size=count // 2)])
