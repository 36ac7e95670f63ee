"""Operators on one of two particles, on the mesh.

With r = r₁ − r₂ and the mass fractions w₁ and w₂, the particles lie at w₂ r and −w₁ r from the centre of
mass, have opposite momenta, and have the orbital momenta w₂ l and w₁ l. Every element is a radial integral.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from obe_cli.methods.interface import Ket, Response
from obe_cli.methods.mesh.elements import EXTRA_POINTS, Mesh
from obe_cli.methods.mesh.equation import RadialEquation, features_of
from obe_cli.methods.mesh.ket import MeshKet, SharedMesh
from obe_cli.methods.mesh.layout import Landscape, mesh_for
from obe_cli.methods.mesh.matrices import Matrices
from obe_cli.methods.mesh.state import transformed
from obe_cli.numerics.angular_momentum import reduced_harmonic
from obe_cli.numerics.hankel import doubling, resolved
from obe_cli.numerics.profile import Power, Profile
from obe_cli.numerics.quadrature import merged, panel_rule
from obe_cli.physics.electromagnetic import DIPOLE
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.kinematics import levers
from obe_cli.physics.radial_force import core_of, diverges
from obe_cli.physics.terms.contact import at_origin
from obe_cli.physics.terms.one_body import Multipole, OneBody
from obe_cli.problem import Array

# The wave numbers of an average run from the first of these over the mesh's last radius, to the second over
# the shortest scale. Each coarser stage stops sooner, so that a slow tail shows in the bar.
LOWEST_K, HIGHEST_K, PER_DEGREE = 0.5, 1e5, 2.0
FULL_DEGREE = 16
ACCURACY = 1e-12  # of the integral over the wave number


def one_body_matrix(shared: SharedMesh, terms: Sequence[OneBody]) -> Array:
    """Their sum, as [vector, vector]."""
    H, total = shared.H, np.zeros((len(shared.vectors),) * 2)
    local = bool(shared.matrices.equation.hbar2_over_2mu) and not H.separable
    for wave, component in enumerate(H.components):
        c, in_momentum = np.where(np.isin(np.arange(shared.mesh.size), shared.mesh.index[wave]), 1, 0), []
        for term in terms:
            for f, matrix in term.parts(component.sector):
                factor = 1.0 if matrix is None else float(matrix.item())
                if not term.momentum:
                    lever = abs(levers(H)[term.particle])
                    total += factor * _of_position(shared, wave, shared.vectors * c, f, lever)
                elif isinstance(f, Power) and f.exponent in (0, 2, 4)[: 2 + local]:
                    total += (
                        factor * f.coefficient * _even_power(shared, wave, shared.vectors * c, f.exponent)
                    )
                else:
                    in_momentum.append(f * factor)
        if in_momentum:
            total += _of_momentum(shared, wave, sum(in_momentum[1:], in_momentum[0]))
    return total


def transitions(operator: Sequence[Multipole], bras: Sequence[MeshKet], kets: Sequence[MeshKet]) -> Array:
    """[bra, ket], by a quadrature whose panels end at the edges of all their meshes."""
    r, weights = _rule([each.shared.mesh for each in (*bras, *kets)])
    values = cache(partial(_values, r))
    left, right = (np.array([values(each.shared)[each.row] for each in side]) for side in (bras, kets))
    images = _applied(operator, bras[0].shared.H, kets[0].shared.H, r, right)
    return np.tensordot(left * weights, images, ((1, 2), (1, 2)))


def response(
    H: Hamiltonian, equation: RadialEquation, operator: Sequence[Multipole], energy: float
) -> Response:
    """By solving (H − E) x = operator × level on the level's own mesh, so that its stages give the bar."""

    @cache
    def matrices_for(shared: SharedMesh) -> Matrices:
        corners = equation.corners[equation.corners < shared.mesh.edges[-1]]
        if equation.separable:  # x is then wherever a form factor reaches, and has its shape
            level = energy - H.T.at_rest
            corners = mesh_for(Landscape.of(equation).resolved(level), level, shared.mesh.degree).edges[1:]
        apart = np.abs(corners[:, None] / shared.mesh.edges[1:] - 1).min(axis=1) > 1e-9
        edges = merged(shared.mesh.edges, corners[apart])
        open_ = ~equation.walled((edges[1:] + edges[:-1]) / 2).T
        return Matrices(equation, replace(shared.mesh, edges=edges, open=open_, powers=equation.powers))

    def value(ket: Ket, energy: float) -> float:
        assert isinstance(ket, MeshKet)
        matrices = matrices_for(ket.shared)
        mesh, (r, weights, element, shapes) = matrices.mesh, matrices.rule
        u = _values(r.ravel(), ket.shared)[ket.row, None]
        image = _applied(operator, H, ket.shared.H, r.ravel(), u).reshape(-1, *r.shape)
        source = np.zeros(mesh.size + 1)
        np.add.at(source, mesh.index[:, element], np.einsum("wpn,wpns->wps", image * weights, shapes))
        try:
            return float(source[:-1] @ matrices.inverse(energy - H.T.at_rest)(source[:-1, None])[:, 0])
        except (np.linalg.LinAlgError, RuntimeError):  # the sector has a level of just this energy
            return math.nan

    return Response(value, 0.0)


def _applied(operator: Sequence[Multipole], bra: Hamiltonian, ket: Hamiltonian, r: Array, u: Array) -> Array:
    """The operator times radial functions [vector, wave, radius], as those of the waves of `bra`."""
    images, arms = np.zeros((len(u), len(bra.components), r.size)), levers(ket)
    pairs = itertools.product(enumerate(bra.components), enumerate(ket.components), operator)
    for (i, one), (k, other), term in pairs:
        if (internal := term.internal(one.sector, other.sector)) is None:
            continue
        l, final, arm = other.sector.L, one.sector.L, arms[term.particle]
        if term.kind == "position":
            angular = reduced_harmonic(final, term.rank, l) if ket.sector.dimensions == 3 else DIPOLE
            factor: Any = angular * (arm * r) ** term.rank
        else:
            factor = (final == l) * math.sqrt(2 * l + 1)
            factor *= abs(arm) * math.sqrt(l * (l + 1)) if term.kind == "orbital" else 1.0
        images[:, i] += internal.item() * factor * u[:, k]
    return images


def _values(r: Array, shared: SharedMesh) -> Array:
    """The radial functions, as [vector, wave, radius]."""
    mesh = shared.mesh
    element = (np.searchsorted(mesh.edges, r) - 1).clip(0, mesh.edges.size - 2)
    shapes = mesh.shapes(element, r.clip(0, mesh.edges[-1]))
    c = mesh.by_element(shared.vectors)
    return np.asarray(np.einsum("vwrs,wrs->vwr", c[:, :, element], shapes))


def _rule(meshes: Sequence[Mesh]) -> tuple[Array, Array]:
    edges = merged(*(each.edges for each in meshes))
    edges = merged(edges, edges[1] * 0.25 ** np.arange(12))  # u may begin with any power of r
    r, weights = panel_rule(edges[:-1], edges[1:], max(each.degree for each in meshes) + EXTRA_POINTS)
    return r.ravel(), weights.ravel()


def _of_position(shared: SharedMesh, wave: int, c: Array, f: Profile, lever: float) -> Array:
    mesh, equation = shared.mesh, shared.matrices.equation
    if not lever:
        return np.asarray(at_origin(f, mesh.edges[1]) * (c @ shared.matrices.S @ c.T))
    power = core_of(f, lever * equation.scales.core).power
    if mesh.open[wave, 0] and diverges(power, 2 * equation.exact_powers[wave] + 1):
        raise f.too_steep(power)
    scales = equation.scales._replace(
        shortest=lever * equation.scales.shortest, longest=lever * equation.scales.longest
    )
    rule = mesh.quadrature(features_of([f], scales).panels / lever)
    values = np.repeat(f.finite(lever * rule.r).clip(-1e200, 1e200)[..., None], len(mesh.powers), axis=-1)
    return np.asarray(c @ mesh.integral(rule, values) @ c.T)


def _even_power(shared: SharedMesh, wave: int, c: Array, exponent: int) -> Array:
    """Of the wave number, in one wave. The fourth follows from the equation, (ħ²/2μ) p²u = (E − V) u."""
    matrices, vectors = shared.matrices, shared.vectors
    if exponent < 4:
        return matrices.squared_momenta(c) if exponent else np.asarray(c @ matrices.S @ c.T)
    (r, weights, element, shapes), equation = matrices.rule, matrices.equation
    u = np.einsum("vwps,wpns->vpnw", shared.mesh.by_element(vectors)[:, :, element], shapes)
    energies = matrices.kinetic_energies(vectors) + np.sum(vectors @ matrices.V * vectors, axis=1)
    images = energies[:, None, None] * u[..., wave] - np.sum(equation.values(r)[..., wave, :] * u, axis=-1)
    images /= equation.hbar2_over_2mu or math.nan
    return np.tensordot(images * weights, images, ((1, 2), (1, 2)))


def _of_momentum(shared: SharedMesh, wave: int, f: Profile) -> Array:
    """By integrating over the radial functions in momentum."""
    mesh, scales = shared.mesh, shared.matrices.equation.scales
    waves = [MeshKet(shared, row).waves[wave] for row in range(len(shared.vectors))]
    lowest = LOWEST_K / mesh.edges[-1]
    highest = HIGHEST_K / scales.shortest
    highest /= PER_DEGREE ** (FULL_DEGREE - mesh.degree)
    survey = f.survey(1 / scales.shortest)
    order = mesh.degree + EXTRA_POINTS
    edges = merged(doubling(lowest, highest), survey.edges[(survey.widths == 0) & (survey.edges < highest)])
    edges = merged(edges, lowest * 0.1 ** np.arange(mesh.degree // 2))  # f may be singular at k = 0

    def rooted(k: Array) -> Array:
        return np.asarray(transformed(waves, k) * np.sqrt(np.abs(f.finite(k))))

    edges, values = resolved(rooted, edges, ACCURACY**0.5, order)  # its square is then good to ACCURACY
    k, weights = panel_rule(edges[:-1], edges[1:], order)
    return np.tensordot(values * weights * np.sign(f(k)), values, ((1, 2), (1, 2)))
