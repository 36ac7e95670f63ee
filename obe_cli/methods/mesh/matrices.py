"""A radial equation's matrices on one mesh, and their lowest levels.

A kinetic energy that is not quadratic is taken as that function of the matrix of p². If it is a concave
function of p², as √(p² + m²) is, the levels are then still upper bounds, by Jensen's inequality for
operators.
"""

import cmath
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from obe_cli.arrays import NDArray
from obe_cli.methods.mesh.elements import Mesh
from obe_cli.methods.mesh.equation import RadialEquation
from obe_cli.numerics.survey import Curve
from obe_cli.numerics.triangular import Triangle
from obe_cli.problem import Array

MOST_SHIFTS = 200  # each four times as far down as the last
# The unknowns from which on sparse matrices repay the import of SciPy. A rotated mesh needs half as many.
LARGE = 1000


class Matrices:
    """S is the overlap, and H = T + V."""

    def __init__(self, equation: RadialEquation, mesh: Mesh, potential: Curve | None = None) -> None:
        """A rotated mesh needs the `potential` at complex radii."""
        large = mesh.size > (LARGE / 2 if mesh.angle else LARGE)
        mesh = replace(mesh, sparse=large and equation.hbar2_over_2mu is not None and not equation.separable)
        self.equation, self.mesh = equation, mesh
        self.rule = rule = mesh.quadrature(equation.features.panels)
        self.S, self._barrier = mesh.overlap(rule), mesh.barrier(rule, equation.nu)
        self.V = mesh.integral(rule, (potential or equation.values)(rule.r))
        self.conditions = np.empty((0, mesh.size))  # rows that each state is orthogonal to
        if separable := equation.separable:
            overlaps = separable.overlaps(mesh, rule)
            self.V = self.V + separable.matrix(overlaps)
            self.conditions = separable.conditions(overlaps)
        factor = equation.hbar2_over_2mu
        self.T = self.of_momentum(equation.kinetic) if factor is None else factor * self.squared_momentum
        self.H = self.T + self.V

    @cached_property
    def squared_momentum(self) -> NDArray[Any]:
        return self.mesh.stiffness() + self._barrier

    def squared_momenta(self, vectors: NDArray[Any]) -> NDArray[Any]:
        """The matrix of p² between some vectors.

        Formed from their slopes, it loses nothing on tiny elements.
        """
        slopes = self.mesh.slopes(vectors)
        return np.asarray(slopes @ slopes.T + vectors @ self._barrier @ vectors.T)

    def kinetic_energies(self, vectors: NDArray[Any]) -> NDArray[Any]:
        factor = self.equation.hbar2_over_2mu
        if factor is None:
            return np.sum(vectors @ self.T * vectors, axis=1)
        return factor * self.squared_momenta(vectors).diagonal()

    def of_momentum(self, function: Callable[[Any], Any]) -> NDArray[Any]:
        """The matrix of a function of the wave number. A rotated mesh must be rotated from the origin on."""
        wave_numbers, modes = self._modes
        turn = cmath.exp(1j * self.mesh.angle) if self.mesh.angle else 1.0
        return np.asarray(modes * (turn * function(wave_numbers / turn)) @ modes.T)

    def lowest(self, count: int, guess: float, spacing: float) -> tuple[Array, Array]:
        """The energies, and the vectors [level, unknown]. `guess` is near the lowest, within about `spacing`.

        A mesh spans many scales, so H has huge eigenvalues, whose rounding would swamp the small ones. The
        largest eigenvalues of (H − σS)⁻¹ S, with σ below the spectrum, do not suffer from that.
        """
        distance = max(spacing, 1e-10 * abs(guess))
        for _ in range(MOST_SHIFTS):
            try:
                self._cholesky(guess - distance)
                break
            except np.linalg.LinAlgError:  # a level lies below
                distance *= 4
        self.shift = guess - 2 * distance
        if self.mesh.sparse:
            from obe_cli.methods.mesh.sparse import largest_vectors

            vectors = largest_vectors(self._cholesky(self.shift), self.S, self.mesh.outwards, count)
        else:
            factor = Triangle()
            factor.extend(self._cholesky(self.shift))
            reduced = factor.solve(factor.solve(self.S).T)
            _, vectors = np.linalg.eigh(self.restricted(reduced, factor.solve))
            vectors = factor.solve_transposed(vectors.T[::-1][:count])
        vectors /= np.sqrt(np.sum(vectors @ self.S * vectors, axis=1))[:, None]
        energies = self.kinetic_energies(vectors) + np.sum(vectors @ self.V * vectors, axis=1)
        order = np.argsort(energies, kind="stable")
        return energies[order], vectors[order]

    def restricted(self, matrix: Array, change: Callable[[Array], Array]) -> Array:
        """A symmetric matrix among the states that are not forbidden; the others get the eigenvalue zero.

        It is written in other unknowns, into which `change` turns rows such as the `conditions`.
        """
        return self.allowed(self.allowed(matrix, change).T, change) if self.conditions.size else matrix

    def allowed(self, rows: Array, change: Callable[[Array], Array]) -> Array:
        """The part of each row that is orthogonal to the conditions, in unknowns as for `restricted`."""
        if not self.conditions.size:
            return rows
        basis = np.linalg.qr(change(self.conditions).T)[0]
        return np.asarray(rows - rows @ basis @ basis.T)

    def _cholesky(self, energy: float) -> Array:
        """The lower factor of H − ES, which exists only if E lies below every level."""
        if self.mesh.sparse:
            from obe_cli.methods.mesh.sparse import cholesky

            return cholesky(self.H - energy * self.S, self.mesh.outwards)
        return np.asarray(np.linalg.cholesky(self.H - energy * self.S), float)

    def inverse(self, energy: complex) -> Callable[[NDArray[Any]], NDArray[Any]]:
        """What applies (H − ES)⁻¹ to columns. The rows are scaled, since the elements differ much in size."""
        scale = (np.abs(self.T.diagonal()) + np.abs(self.V.diagonal() - energy * self.S.diagonal())) ** -0.5
        scaled = (self.H - energy * self.S) * scale * scale[:, None]
        if self.mesh.sparse:
            from obe_cli.methods.mesh.sparse import solver

            solve = solver(scaled)
        elif self.conditions.size:
            from obe_cli.methods.mesh.separable import inverse_within

            solve = inverse_within(scaled, self.conditions * scale).__matmul__
        else:
            solve = np.linalg.inv(scaled).__matmul__
        return lambda columns: scale[:, None] * solve(scale[:, None] * columns)

    @cached_property
    def _modes(self) -> tuple[Array, Array]:
        """The eigenvalues k of √p², and the overlaps [unknown, mode] with its eigenfunctions.

        A function of p² is not local, so its modes are those of the mesh without any wall. They span up to
        twenty decades of k, which only Jacobi's method resolves (Drmač and Veselić, in LAPACK).
        """
        from scipy.linalg import block_diag, lapack, solve_triangular

        mesh, wave_numbers, overlaps = self.mesh, [], []
        for wave, (s, nu) in enumerate(zip(mesh.powers, self.equation.nu, strict=True)):
            free = replace(mesh, open=np.ones_like(mesh.open[:1]), powers=(s,), angle=0.0)
            rule = free.quadrature(np.empty(0))
            of_S = np.linalg.cholesky(free.overlap(rule))
            of_P = np.linalg.cholesky(free.stiffness() + free.barrier(rule, np.array([nu])))
            k, modes, _, scale, _, _ = lapack.dgejsv(
                solve_triangular(of_S, of_P, lower=True), joba=2, jobv=3, jobr=0
            )
            wave_numbers.append(k * scale[0] / scale[1])
            overlaps.append((of_S @ modes)[np.unique(free.index[0][mesh.index[wave] < mesh.size])])
        return np.concatenate(wave_numbers), np.asarray(block_diag(*overlaps))


def boundary_flux(matrices: Matrices, energy: float) -> Array:
    """ħ²/2μ times the matrix u′u⁻¹ at a mesh's free end, for the regular solutions at this energy.

    It is what is left of H − ES once all the other unknowns have been eliminated.
    """
    ends = matrices.mesh.index[:, -1, -1]
    sources = np.equal.outer(np.arange(matrices.mesh.size), ends)
    return np.asarray(np.linalg.inv(matrices.inverse(energy)(sources)[ends]))
