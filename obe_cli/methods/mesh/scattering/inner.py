"""The mesh inside the radius R, and its R-matrix.

With a free end, the finite elements obey (H − ES) u = (ħ²/2μ) u′(R) at the last node, and 0 at all others. So

    u(R) = ℛ u′(R),   ℛ = (ħ²/2μ) (H − ES)⁻¹ between the last nodes of the waves.

Only H and S enter, so the force inside R need not be local.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from obe_cli.arrays import NDArray
from obe_cli.methods.mesh.elements import Mesh
from obe_cli.methods.mesh.equation import RadialEquation
from obe_cli.methods.mesh.layout import Landscape, mesh_for, with_edges
from obe_cli.methods.mesh.levels import (
    DEEPEST,
    DEGREE,
    MOST_PASSES,
    MOST_UNKNOWNS,
    SAFETY,
    Stage,
    bar_of,
    coarser,
    losses_of,
    refined,
)
from obe_cli.methods.mesh.matrices import Matrices
from obe_cli.numerics.quadrature import merged
from obe_cli.numerics.triangular import Triangle
from obe_cli.problem import Array

ACCURACY = 1e-14  # of a solution's kinetic energy: what its two highest coefficients may hold
ROUNDING = 1e-14  # of a number that a few dozen steps have made
ENTRY_ROUNDING = 1e-15  # of an element of H
SLIVER = 2e-3  # of its radius: the width of an element that is worth avoiding


class TooLarge(ValueError):
    """The mesh would have more unknowns than can be solved for."""


def first_mesh(equation: RadialEquation, radius: float, energy: float) -> Mesh:
    """A mesh with a free end, for energies up to this. Whatever lies behind a hard wall is left out."""
    r = merged(equation.radii[equation.radii < radius * (1 - 1e-6)], np.array([radius]))
    mesh = mesh_for(Landscape.of(equation, r, True).resolved(energy), energy, DEGREE)
    mesh = _without_slivers(equation, mesh)
    walled = equation.walled((mesh.edges[1:] + mesh.edges[:-1]) / 2).all(axis=1)
    outside = np.arange(walled.size) > np.flatnonzero(walled).max(initial=-1)
    outside |= bool(equation.separable)  # which reaches through a wall
    return replace(mesh, open=mesh.open & outside, free_end=True)


def _without_slivers(equation: RadialEquation, mesh: Mesh) -> Mesh:
    """A survey brackets a step with two more corners, and so narrow an element would cost four digits."""
    corners = equation.corners[equation.corners < mesh.edges[-1]]
    if not corners.size:
        return mesh
    around = merged(corners * (1 - SLIVER), corners * (1 + SLIVER))
    exact = merged(equation.walls, *(each.landmarks_among(around) for each in equation.profiles))
    gaps = np.abs(mesh.edges[1:-1, None] / exact - 1).min(axis=1, initial=1.0)
    return with_edges(mesh, mesh.edges[np.r_[True, (gaps < 1e-9) | (gaps > SLIVER), True]])


def stages_for(
    equation: RadialEquation, mesh: Mesh, energies: Sequence[float], count: int = 3
) -> list[Matrices]:
    """The mesh refined for the solutions at these energies, after `count` − 1 coarser ones."""
    if mesh.size > MOST_UNKNOWNS:
        raise TooLarge
    first_edge, deeper = mesh.edges[1], 2
    for _ in range(MOST_PASSES):
        matrices = Matrices(equation, mesh)
        vectors = np.concatenate([solutions(matrices, each).T for each in energies])
        losses = losses_of(Stage(matrices, np.repeat(energies, equation.waves), vectors))
        worst = (losses / (ACCURACY * np.abs(matrices.kinetic_energies(vectors)))[:, None]).max(axis=0)
        finer = refined(mesh, worst > max(1, 1e-3 * worst.max()), deeper, DEEPEST * first_edge)
        if finer.size == mesh.size or finer.size > min(MOST_UNKNOWNS, max(1500, 1.5 * mesh.size)):
            break
        mesh, deeper = finer, deeper * (2 if finer.edges[1] < mesh.edges[1] else 1)
    meshes = (coarser(equation, matrices.mesh, back, first_edge) for back in range(count - 1, 0, -1))
    return [*(Matrices(equation, each) for each in meshes), matrices]


def ends_of(matrices: Matrices) -> NDArray[np.intp]:
    """The place among the unknowns of each wave's u(R)."""
    return matrices.mesh.index[:, -1, -1]


def solutions(matrices: Matrices, energy: float) -> Array:
    """[unknown, wave]: the regular solutions with u′(R) = 1 in one wave, and 0 in the others."""
    sources = np.equal.outer(np.arange(matrices.mesh.size), ends_of(matrices))
    return np.asarray(matrices.inverse(energy)(sources * matrices.equation.hbar2_over_2mu))


def dense(matrix: Any) -> Array:
    return matrix if isinstance(matrix, np.ndarray) else np.asarray(matrix.toarray())


class Spectrum:
    """ℛ at any number of energies, from the levels Eₙ that the mesh has with u′(R) = 0.

    ℛ = (ħ²/2μ) Σ uₙ(R) uₙ(R)ᵀ/(Eₙ − E). As in `Matrices.lowest`, the levels come from the eigenvalues
    λ = 1/(Eₙ − σ) of (H − σS)⁻¹ S, with σ below them all, so that the highest cannot spoil the rest.
    """

    def __init__(self, matrices: Matrices, top: float) -> None:
        equation = matrices.equation
        H, S = dense(matrices.H), dense(matrices.S)
        assert equation.hbar2_over_2mu
        depth = max(top / 4, equation.hbar2_over_2mu / matrices.mesh.edges[-1] ** 2, equation.scales.energy)
        while not _is_positive(H + depth * S):
            depth *= 4
        self._shift, factor = -2 * depth, Triangle()
        factor.extend(np.linalg.cholesky(H - self._shift * S))
        reduced = factor.solve(factor.solve(S).T)
        self._inverses, vectors = np.linalg.eigh(matrices.restricted(reduced, factor.solve))
        sources = np.equal.outer(ends_of(matrices), np.arange(len(H))).astype(float)
        sources = matrices.allowed(factor.solve(sources), factor.solve)
        ends = (sources @ vectors).T * math.sqrt(equation.hbar2_over_2mu)
        terms = factor.solve_transposed(vectors.T) ** 2 @ np.abs(H.diagonal() - self._shift * S.diagonal())
        self._rounding = ENTRY_ROUNDING * (terms * np.abs(self._inverses) + self._inverses[-1])
        self._residues = (ends[:, None] * ends[..., None]).reshape(len(H), -1)  # [level, (wave, wave)]
        self._waves = equation.waves

    def at(self, energies: Array, rounded: bool = False) -> tuple[Array, NDArray[np.intp]]:
        """ℛ as [energy, wave, wave], and the number of nodes that the regular solutions have inside R.

        If `rounded`, each level is moved as far as rounding may have moved it.
        """
        gaps = 1 - np.outer(energies - self._shift, self._inverses + rounded * self._rounding)
        R = (1 / gaps @ self._residues).reshape(-1, self._waves, self._waves)
        return R, np.sum(gaps < 0, axis=1) - np.sum(np.linalg.eigvalsh(R) < 0, axis=1)


def _is_positive(matrix: Array) -> bool:
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return False
    return True


def bar_from(values: Sequence[float], noise: float) -> float:
    """The bar of the last of three stages' values. Both steps count, as the last may be small by luck."""
    spread = abs(values[2] - values[1]) + abs(values[1] - values[0])
    settled = bar_of(list(values), noise) if spread > noise else noise
    return SAFETY**3 * spread + noise if math.isnan(settled) else max(settled, spread / 10 + noise)
