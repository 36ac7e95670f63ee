"""The scaled Hamiltonian within the functions chosen so far, and what a trial function would add to them.

It keeps the Cholesky factor L of the real and positive M = T + κS + a ridge. In the coordinates y = Lᵀc the
problem A y = E B y is well conditioned, and a trial's worth is its squared residual over its pivot in M.
"""

import cmath
import itertools
from typing import NamedTuple

import numpy as np

from obe_cli.arrays import NDArray
from obe_cli.methods.gaussians.elements import Elements
from obe_cli.methods.gaussians.functions import Functions
from obe_cli.methods.gaussians.operators import Operator
from obe_cli.methods.gaussians.pencil import RIDGE
from obe_cli.methods.gaussians.saving import kept
from obe_cli.methods.gaussians.scaling.rotation import Complex, by_parts, rotated, slope
from obe_cli.methods.gaussians.sector import GaussianSector
from obe_cli.methods.gaussians.selection import Candidates, in_strips
from obe_cli.methods.gaussians.subspace import bordered
from obe_cli.numerics.profile import Power
from obe_cli.numerics.triangular import Triangle
from obe_cli.physics.kinematics import mass_fractions
from obe_cli.physics.terms.central import CentralForce
from obe_cli.problem import Array


class Aims(NamedTuple):
    """Vectors to improve. Each solves (H − E S) c = S × source within the span."""

    coefficients: Complex  # [aim, function]
    energies: Complex
    sources: Complex  # [aim, function]; zero for an eigenvector
    shares: Array  # of the effort


class Span:
    def __init__(self, sector: GaussianSector, angle: float, kappa: float, none: Functions) -> None:
        self.angle, self.functions, self._sector, self._kappa = angle, none, sector, kappa
        self._whole = sector.operators.hamiltonian()
        self._T = sector.operators.of([sector.H.T])
        self._quadratic = self._T.quadratic is not None
        rest = rotated(self._whole, angle)
        self._metric = Elements(sector.space, [self._T])
        self._screen = Elements(sector.space, [self._T, rest])
        self._all = Elements(sector.space, [self._T, _inertia(sector), rest, slope(rest)])
        self._L, self._ridges = Triangle(), np.empty(0)
        self.B, self._real, self._imaginary, self._inertia = np.empty((4, 0, 0))
        self._slope = np.empty((0, 0), complex)
        self.aims: Aims | None = None

    @property
    def A(self) -> Complex:
        """The ridge turns with the kinetic energy, which sends what is only rounding to high energies."""
        turn = cmath.exp(-2j * self.angle)
        A = self._real + 1j * self._imaginary - turn * self._kappa * self.B
        A.flat[:: len(A) + 1] += turn
        return A

    def at(self, angle: float) -> Complex:
        """A at another angle."""
        elements = Elements(self._sector.space, [self._T, rotated(self._whole, angle)])
        turn = cmath.exp(-2j * angle)
        _, T, rest = elements.parts(self.functions, self.functions)
        if not self._quadratic:
            rest -= turn * T
        A = by_parts(self._L.solve, by_parts(self._L.solve, rest).T) - turn * self._kappa * self.B
        A.flat[:: len(A) + 1] += turn
        return (A + A.T) / 2

    def coefficients(self, y: Complex) -> Complex:
        return by_parts(self._L.solve_transposed, y)

    def slopes(self, y: Complex, c: Complex) -> Complex:
        """dE/dθ of eigenvectors with yᵀ B y = 1."""
        kinetic = np.sum(y * y, axis=1) - self._kappa
        return np.sum(c @ self._slope * c, axis=1) - 2j * cmath.exp(-2j * self.angle) * kinetic

    def inertias(self, y: Complex, c: Complex) -> Array:
        """⟨Σ 2mᵢ (rᵢ − R)²/ħ²⟩, with the ordinary norm."""
        size = np.sum(by_parts(lambda x: x @ self._inertia, c) * c.conj(), axis=1)
        return np.asarray(np.abs(size / np.sum(by_parts(lambda x: x @ self.B, y) * y.conj(), axis=1)), float)

    def penalties(self, c: Complex) -> Array:
        return np.abs(c) ** 2 @ self._ridges

    def screen(self, trials: Functions) -> Candidates:
        """Each trial against the whole basis. The residuals of each aim are scaled to its share."""
        (S, _, T), own = self._sector.diagonal(trials)
        n, aims = len(self.functions), self.aims
        Y = np.empty((len(trials), n))
        residuals = np.zeros((len(trials), len(aims.shares) if aims else 0), complex)
        turn = cmath.exp(-2j * self.angle) * self._quadratic

        def fill(some: slice) -> None:
            s, t, *rest = (self._screen if aims else self._metric).parts(trials[some], self.functions)
            if aims:
                c, right = aims.coefficients, aims.energies[:, None] * aims.coefficients + aims.sources
                parts = by_parts(lambda x: x @ t.T, turn * c) - by_parts(lambda x: x @ s.T, right)
                residuals[some] = parts.T + rest[0] @ c.T
            t += self._kappa * s
            Y[some] = self._L.solve(t)

        def coupling(rows: NDArray[np.intp], columns: NDArray[np.intp] | slice) -> Array:
            s, t = self._metric.between(trials[rows], trials[columns])
            return np.asarray(t + self._kappa * s)

        def filled() -> tuple[Array, Complex]:
            in_strips(fill, *Y.shape)
            return Y, residuals

        Y, residuals = kept(self._sector, "screen", trials, filled)
        ridge = self._ridge(own)
        pivots = T + self._kappa * S + ridge - np.einsum("ij,ij->i", Y, Y)
        if aims:
            # The ridge leaves each vector a residual on the basis itself, which would favour duplicates.
            left = -cmath.exp(-2j * self.angle) * self._ridges * aims.coefficients
            residuals -= by_parts(lambda x: self._L.solve(x) @ Y.T, left).T
            gains = np.abs(residuals) ** 2 * ((pivots > 1.5 * ridge) / np.maximum(pivots, ridge))[:, None]
            best = np.sort(gains, axis=0)[-max(len(trials) // 20, 1) :].mean(axis=0)
            residuals *= np.sqrt(aims.shares / (best + 1e-300))
        return Candidates(own, ridge, Y, pivots, np.hstack([residuals.real, residuals.imag]), coupling)

    def extend(self, functions: Functions, own: Array, rows: Array) -> None:
        n, self.functions = len(self.functions), self.functions + functions
        S, T, inertia, rest, change = every = self._all.parts(functions, self.functions)
        for each in every:
            each[:, n:] = (each[:, n:] + each[:, n:].T) / 2
        if not self._quadratic:  # take out what A and `slopes` add for a quadratic T
            rest -= cmath.exp(-2j * self.angle) * T
            change += 2j * cmath.exp(-2j * self.angle) * T
        self._L.extend(rows)
        self._ridges = np.r_[self._ridges, self._ridge(own)]
        self.B, self._real, self._imaginary = (
            bordered(known, self._L.congruent_rows(new, known))
            for known, new in ((self.B, S), (self._real, rest.real), (self._imaginary, rest.imag))
        )
        self._inertia = bordered(self._inertia, inertia)
        self._slope = bordered(self._slope, change)

    def _ridge(self, own: Array) -> Array:
        share = RIDGE / (3 if self._sector.H.bodies == 2 else 1)  # fewer functions, so less noise
        return share * (self._kappa * own[0] + own[1])


def _inertia(sector: GaussianSector) -> Operator:
    """A relativistic particle counts with the mass that it seems to have at the problem's own momentum."""
    H, k = sector.H, np.array([1 / sector.scales.longest])
    energies = [float(H.T.of([each])(k)[0]) for each in range(H.bodies)]
    masses = [float(k[0]) ** 2 / energy if energy else np.inf for energy in energies]
    shares = mass_fractions(masses)
    weights = {
        pair: max(shares[each] for each in pair) * min(masses[each] for each in pair)
        for pair in itertools.combinations(range(H.bodies), 2)
    }
    return sector.operators.of([CentralForce.uniform(pair, Power(w, 2)) for pair, w in weights.items() if w])
