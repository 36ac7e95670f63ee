"""Operators on single particles' spins and isospins, between the coupled states of two sectors.

Each is found by writing the states out in the particles' own projections. Reduced elements are those of
A. R. Edmonds, Angular Momentum in Quantum Mechanics (Princeton, 1957):

    ⟨j′ m′|T_μ|j m⟩ = ⟨j m κ μ|j′ m′⟩ ⟨j′‖T‖j⟩ / √(2j′ + 1)
"""

import itertools
import math
from functools import lru_cache

import numpy as np

from obe_cli.numerics.angular_momentum import (
    clebsch_gordan,
    projections,
    tensor_product_factor,
    triangle,
)
from obe_cli.physics.spin import Coupling
from obe_cli.problem import Array, Sector


@lru_cache(maxsize=4096)
def reduced_spins(bra: Coupling, ket: Coupling, particles: tuple[int, ...], rank: int) -> Array:
    """⟨bra‖T‖ket⟩ as [state, state].

    T is 1, one particle's spin, or the spins of two coupled to this rank.
    """
    S, other = ket.total, bra.total
    mu = other - S  # the component of T that joins the two states of highest projection
    if not triangle(S, rank, other):
        return np.zeros((bra.size, ket.size))
    applied = np.zeros(written_out(ket, S).shape)
    for components in itertools.product((-1, 0, 1), repeat=len(particles)):
        if sum(components) == mu:
            term = written_out(ket, S)
            for k, each in zip(particles, components, strict=True):
                term = _on_particle(_spherical(ket.parts[k], each), k, term)
            if len(particles) == 2:
                term = term * clebsch_gordan(1, components[0], 1, components[1], rank, mu)
            applied += term
    stretched = _products(written_out(bra, other), applied)
    return stretched * math.sqrt(2 * other + 1) / clebsch_gordan(S, S, rank, mu, other, other)


@lru_cache(maxsize=4096)
def by_projection(bra: Coupling, ket: Coupling, M: float, particle: int, values: tuple[float, ...]) -> Array:
    """An operator on one particle, as a matrix between the states of total projection M.

    It is given by its values at that particle's projections, from the lowest up.
    """
    return _products(written_out(bra, M), _on_particle(np.diag(values), particle, written_out(ket, M)))


def recoupling(bra: Sector, ket: Sector, totals: tuple[float, float], ranks: tuple[int, int, int]) -> float:
    """⟨(L′S′)J′‖[T U]‖(L S)J⟩ over ⟨L′‖T‖L⟩ ⟨S′‖U‖S⟩.

    `totals` are J′ and J, and `ranks` those of the orbital T, of U, and of their product.
    """
    orbital, spin = (bra.L, ket.L, ranks[0]), (bra.S or 0.0, ket.S or 0.0, ranks[1])
    return tensor_product_factor(orbital, spin, (*totals, ranks[2]))


@lru_cache(maxsize=256)
def written_out(coupling: Coupling, M: float) -> Array:
    """Its states of total projection M, as [projection of particle 1, of particle 2, ..., state]."""
    amplitudes = np.zeros((*(round(2 * each) + 1 for each in coupling.parts), coupling.size))
    for steps in np.ndindex(amplitudes.shape[:-1]):
        if sum(steps) - sum(coupling.parts) == M:
            amplitudes[steps] = [coupling.amplitude(path, steps) for path in coupling.states()]
    return amplitudes


def _spherical(j: float, mu: int) -> Array:
    """The component μ of a spin j, between its rising projections."""
    every, norm = projections(j), math.sqrt(j * (j + 1))
    return norm * np.array([[clebsch_gordan(j, m, 1, mu, j, other) for m in every] for other in every])


def _on_particle(matrix: Array, particle: int, states: Array) -> Array:
    return np.moveaxis(np.tensordot(matrix, states, (1, particle)), 0, particle)


def _products(bras: Array, kets: Array) -> Array:
    return bras.reshape(-1, bras.shape[-1]).T @ kets.reshape(-1, kets.shape[-1])
