"""What the other parts of obe ask the mesh about an isolated pair."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from obe_cli.methods.mesh.equation import RadialEquation
from obe_cli.methods.mesh.ket import MeshKet, SharedMesh
from obe_cli.methods.mesh.layout import Landscape, mesh_for
from obe_cli.methods.mesh.levels import DEGREE, lowest_levels
from obe_cli.methods.mesh.matrices import Matrices, boundary_flux
from obe_cli.numerics.quadrature import merged
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.long_distance import pair_apart
from obe_cli.physics.radial_force import RadialForce, radii_between
from obe_cli.physics.scales import least_energy
from obe_cli.physics.terms.pair import lowest
from obe_cli.problem import Array


class PairLevel(NamedTuple):
    energy: float
    error: float
    bound: bool
    ket: MeshKet


def pair_level(H: Hamiltonian, index: int = 0, accuracy: float | None = None) -> PairLevel:
    """A level of two bodies, counted from 0."""
    free, at_rest = pair_apart(H, H.scales.longest), H.T.at_rest
    levels = lowest_levels(RadialEquation.of(H), index + 1, free - at_rest, accuracy, stages=1)
    matrices, energies, vectors = levels.stages[-1]
    energy = float(energies[index]) + at_rest
    error = float(np.nan_to_num(levels.errors[index], nan=math.inf))
    return PairLevel(energy, error, energy < free, MeshKet(SharedMesh(H, matrices, vectors), index))


def levels_in_spring(force: RadialForce, dimensions: int, k: float, count: int, accuracy: float) -> Array:
    """The lowest levels under a force plus k r², for a quadratic kinetic energy."""
    alone = RadialEquation.single(
        force.profile, dimensions, float(force.kinetic(np.ones(1))[0]), force.scales()
    )
    held = alone.with_potential(lambda r: (force.profile(r) + k * r * r)[..., None, None], alone.profiles)
    return lowest_levels(held, count, math.inf, accuracy, stages=1).energies


def lower_bound(H: Hamiltonian) -> float:
    """No level lies below the least of the force plus Hardy's bound on the kinetic energy, ν²/r².

    For |p| that bound is ν/r or more (Herbst), and √(p² + m²) lies above each of its tangents.
    """
    if H.central:  # there is then only one wave to solve for, which costs little more than this
        return -math.inf
    if any(each.strength < 0 for *_, each in H.projectors):
        return -math.inf
    equation, scales = RadialEquation.of(H), H.scales
    r = radii_between(1e-4 * scales.shortest, 1e4 * scales.longest, 250)
    values, barrier = equation.values(r), np.diag(equation.nu) / r[:, None, None]
    at_rest = sum(least_energy(each, scales.longest) for each in H.T.dispersions)
    if equation.hbar2_over_2mu:
        return at_rest + float(lowest(values + equation.hbar2_over_2mu * barrier**2).min())
    if H.T.kinematics != "semirelativistic":
        return at_rest + float(lowest(values).min())
    k, T = np.geomspace(0.25, 32, 8) / scales.longest, equation.kinetic
    slopes = (T(1.0001 * k) - T(0.9999 * k)) / (2e-4 * k)
    return max(
        float(lowest(values + s * barrier).min() + offset)
        for s, offset in zip(slopes, T(k) - k * slopes, strict=True)
    )


def log_derivative(equation: RadialEquation, energy: float, radius: float) -> float:
    """u′/u of the regular solution at this radius."""
    assert equation.hbar2_over_2mu
    if equation.walled(np.array([radius])).all():
        return math.inf
    landscape = Landscape.of(
        equation, merged(equation.radii[equation.radii < radius], np.array([radius])), True
    )
    mesh = replace(mesh_for(landscape.resolved(energy), energy, DEGREE), free_end=True)
    return float(boundary_flux(Matrices(equation, mesh), energy)[0, 0]) / equation.hbar2_over_2mu
