"""The densities of single particles in one level, and the form factor of its charge."""

import math
from functools import partial
from typing import cast

import numpy as np

from obe_cli.methods.states import OneBodyState, State, components_of
from obe_cli.numerics.hankel import doubling, hankel, resolved
from obe_cli.numerics.quadrature import panel_rule
from obe_cli.physics.electromagnetic import between_isospins, charges_of
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.kinematics import mass_fractions_of, momentum_unit
from obe_cli.problem import Array

NEAREST, FARTHEST = 1e-12, 1e5  # against the level's size: the radii between which its charge is sought
ACCURACY = 1e-10  # of the charge


def density(H: Hamiltonian, state: State, particle: int, x: Array, momentum: bool) -> Array:
    """P(r) or P(p) of a particle, counted from 1."""
    if particle not in range(1, H.bodies + 1):
        raise ValueError(f"particle must be a number from 1 to {H.bodies}, not {particle}")
    if not momentum and _is_centre(H, particle - 1):
        raise ValueError(f"particle {particle} is the centre of mass, so it has no density; ask for another")
    if np.any(x < 0):
        raise ValueError(f"{'p' if momentum else 'r'} is the length of a vector, and cannot be negative")
    unit = momentum_unit(H) if momentum else 1.0
    index = int(particle) - 1
    parts = (each.particle_density(index, x / unit, momentum, None) for _, each in _states(H, state))
    return np.maximum(sum(parts), 0.0) / unit


def form_factor(H: Hamiltonian, state: State, size: float, k: Array) -> Array:
    """Σ qᵢ⟨exp(ik·rᵢ)⟩, averaged over the direction of k: Γ(d/2) (2/kr)^ν J_ν(kr), with ν = d/2 − 1."""
    if not any(q for each in H.particles for q in charges_of(each)):
        raise ValueError("no particle has a charge, so there is no form factor; give system.charges")
    total = np.zeros(k.shape)
    for n, particle in enumerate(H.particles):
        if _is_centre(H, n):
            total += _charge_at_centre(H, state, n, size)
        elif any(charges_of(particle)) and (alike := H.equivalents((n,)))[0] == (n,):
            total += len(alike) * _own_form_factor(H, state, n, size, np.abs(k))
    return total


def _own_form_factor(H: Hamiltonian, state: State, particle: int, size: float, k: Array) -> Array:
    """The term of one particle that is not the centre of mass."""
    nu = H.sector.dimensions / 2 - 1
    first_edges = doubling(NEAREST * size, FARTHEST * size)
    edges, P = resolved(partial(_charge, H, state, particle), first_edges, ACCURACY)
    r, weights = panel_rule(edges[:-1], edges[1:])
    values = np.full(k.shape, np.sum(P * weights))  # the charge, which is the value at k = 0
    finite = k * edges[-1] > 1e-9
    values[finite] = math.gamma(nu + 1) * (2 / k[finite]) ** nu * hankel(nu, k[finite], edges, P / r**nu)
    return values


def _states(H: Hamiltonian, state: State) -> list[tuple[Hamiltonian, OneBodyState]]:
    """The Hamiltonian and the state of each L and S of the level."""
    parts = components_of(state, H.sector)
    if not hasattr(parts[0].state, "particle_density"):
        raise ValueError(
            "the oscillator basis gives the densities of single particles only for two and three bodies; "
            'solve with basis.method = "gaussians"'
        )
    return [(H.component(each.L, each.S), cast(OneBodyState, each.state)) for each in parts]


def _is_centre(H: Hamiltonian, particle: int) -> bool:
    return mass_fractions_of(H.particles)[particle] == 1


def _charge(H: Hamiltonian, state: State, particle: int, x: Array, momentum: bool = False) -> Array:
    """A particle's density, weighted by its charge."""
    own, total = H.particles[particle], np.zeros(x.shape)
    for part, each in _states(H, state):
        if not own.charges:
            total += own.charge * each.particle_density(particle, x, momentum, None)
            continue
        isospin = between_isospins(H.particles, particle, own.charges, part.sector, part.sector)
        total += each.particle_density(particle, x, momentum, part.spins.on_isospin(isospin))
    return np.nan_to_num(total)


def _charge_at_centre(H: Hamiltonian, state: State, particle: int, size: float) -> float:
    """The mean charge of a fixed particle. If it depends on tz, the density in momentum has it."""
    if not H.particles[particle].charges:
        return H.particles[particle].charge
    in_momentum = partial(_charge, H, state, particle, momentum=True)
    edges, P = resolved(in_momentum, doubling(1e-3 / size, FARTHEST / size), ACCURACY)
    return float(np.sum(P * panel_rule(edges[:-1], edges[1:])[1]))
