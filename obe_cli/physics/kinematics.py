"""The particles' centre of mass R = Σ wᵢ rᵢ, and the unit of their momenta."""

import math
from collections.abc import Iterable, Sequence

from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.problem import Particle


def mass_fractions(masses: Sequence[float]) -> list[float]:
    """The weights wᵢ = mᵢ/Σm, also for zero and infinite masses."""
    if math.inf in masses:
        masses = [float(mass == math.inf) for mass in masses]
    return [mass / sum(masses) if sum(masses) else 1 / len(masses) for mass in masses]


def mass_fractions_of(particles: Iterable[Particle]) -> list[float]:
    return mass_fractions([each.mass for each in particles])


def levers(H: Hamiltonian) -> tuple[float, float]:
    """Where two bodies lie from their centre of mass, as multiples of r₁ − r₂."""
    first, second = mass_fractions_of(H.particles)
    return second, -first


def momentum_unit(H: Hamiltonian) -> float:
    """The momentum of unit wave number, in the unit in which p²/2m is an energy if m is as typed."""
    ratios = (each.mass / each.rest_energy for each in H.particles if 0 < each.mass < math.inf)
    return float(H.T.hbarc * next(ratios, 1.0) ** 0.5)
