"""The electromagnetic multipole operators, their selection rules, and what their elements mean.

With charges qᵢ in units of e, and positions from the centre of mass,

    Eλ = Σ qᵢ rᵢ^λ Y_λ(r̂ᵢ),    M1 = √(3/4π) Σ (m₀/mᵢ)(qᵢ lᵢ + gᵢ sᵢ).

Reduced elements are those of spin_tensors.py. The *strength* of a line is the square of the operator's
element, summed over its components and over the substates of both levels.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Literal, NamedTuple

import numpy as np

from obe_cli.numerics.angular_momentum import clebsch_gordan, couplings, projections, totals, triangle
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.kinematics import mass_fractions_of
from obe_cli.physics.spin import SpinSpace, components_of_J, kron
from obe_cli.physics.spin_tensors import by_projection, recoupling, reduced_spins
from obe_cli.physics.terms.one_body import Multipole
from obe_cli.problem import Array, Electromagnetic, Particle, Sector


class Tensor(NamedTuple):
    """An operator's rank λ, and whether it is magnetic."""

    rank: int
    magnetic: bool = False

    @property
    def parity(self) -> int:
        return -1 if (self.rank + self.magnetic) % 2 else 1


OPERATORS = {"E1": Tensor(1), "E2": Tensor(2), "E3": Tensor(3), "M1": Tensor(1, magnetic=True)}
E1, E2, M1 = (OPERATORS[name] for name in ("E1", "E2", "M1"))
DIPOLE = math.sqrt(3 / (4 * math.pi))  # r Y₁ is this times the vector r
NEGLIGIBLE = 1e-13  # of a particle's charge or g: a smaller element between states of spin is rounding

Totals = tuple[float, float] | None  # J of the bra and of the ket; None if the spins only look on


def spin_of(sector: Sector) -> float | None:
    """The total angular momentum J of a sector's levels; None if L and S leave it open."""
    if sector.J is not None or (sector.L and sector.S):
        return sector.J
    return sector.L + (sector.S or 0.0)


def substates(sector: Sector) -> float:
    """How many states one level stands for, by the projections of its angular momenta."""
    if sector.J is not None:
        return 2 * sector.J + 1
    orbital = {3: 2 * sector.L + 1, 2: 1 + bool(sector.shown_L), 1: 1}[sector.dimensions]
    return orbital * (2 * (sector.S or 0.0) + 1)


def between_isospins(
    particles: Sequence[Particle], particle: int, values: Sequence[float], bra: Sector, ket: Sector
) -> Array:
    """An operator that has these values at a particle's rising tz, between two sectors' states of isospin."""
    one, other = (SpinSpace.of(particles, each).isospin for each in (bra, ket))
    given = {each.Iz for each in (bra, ket)} - {None}
    Iz = max(each or 0.0 for each in given) if given else min(one.total, other.total)
    if len(given) > 1 or abs(Iz) > min(one.total, other.total):
        return np.zeros((one.size, other.size))
    if len(set(values)) == 1:
        return values[0] * np.eye(one.size, other.size) * (one == other)
    return by_projection(one, other, Iz, particle, tuple(values))


def charges_of(particle: Particle) -> tuple[float, ...]:
    """A particle's charge in each of its states of isospin, by rising tz."""
    return particle.charges or (particle.charge,) * len(projections(particle.isospin))


def lines(
    tensor: Tensor, bra: Hamiltonian, ket: Hamiltonian, settings: Electromagnetic
) -> list[list[Multipole]]:
    """Operators whose squared elements add up to the strength; none if a selection rule forbids the line.

    There are several if just one of the sectors leaves its J open.
    """
    one, other = bra.sector, ket.sector
    if one.parity * other.parity != tensor.parity:
        return []
    if one.dimensions < 3 and abs(one.shown_L - other.shown_L) != 1:
        return []
    every: list[Totals] = [None]
    if tensor.magnetic or one.J is not None or other.J is not None:
        every = [(J, K) for J in _possible_J(one) for K in _possible_J(other) if triangle(J, tensor.rank, K)]
    return list(filter(None, (_terms(tensor, bra, ket, each, settings) for each in every)))


def dipoles(bra: Hamiltonian, ket: Hamiltonian, settings: Electromagnetic) -> list[list[Multipole]]:
    """The `lines` of E1, without the part that is the centre of mass and so vanishes.

    Nothing is then left between equal particles, or between two nuclear levels of isospin zero.
    """
    particles, total = ket.particles, sum(each.charge for each in ket.particles)
    shares = [total * w for w in mass_fractions_of(particles)]

    def less(q: float, share: float) -> float:
        return 0.0 if math.isclose(q, share, rel_tol=NEGLIGIBLE) else q - share

    effective = [
        replace(each, charge=less(each.charge, share), charges=tuple(less(q, share) for q in each.charges))
        for each, share in zip(particles, shares, strict=True)
    ]
    return lines(E1, bra, replace(ket.bare, particles=tuple(effective)), settings)


def moment(tensor: Tensor, H: Hamiltonian, settings: Electromagnetic) -> list[Multipole] | None:
    """The operator whose diagonal element is μ for M1, or Q for E2; None if the levels have none."""
    sector, J = H.sector, spin_of(H.sector)
    total = sector.L if J is None else J
    if 2 * total < tensor.rank:
        return None
    factor = clebsch_gordan(total, total, tensor.rank, 0, total, total)
    factor *= 1 / DIPOLE if tensor.magnetic else math.sqrt(16 * math.pi / 5)
    return _terms(tensor, H, H, None if J is None else (J, J), settings, factor / substates(sector) ** 0.5)


def reached_by_dipole(H: Hamiltonian) -> list[Hamiltonian]:
    """Those of the sectors that E1 may lead to, whether or not the charges allow it."""
    own, particles = H.sector, H.particles
    start = replace(own, parity=-own.parity, levels=1)
    if own.dimensions == 1:
        sectors = [replace(start, L=1 - own.L)]
    elif own.dimensions == 2:
        sectors = [replace(start, L=L) for L in (own.shown_L - 1, own.shown_L + 1) if L >= 0]
        sectors += [replace(start, L=1)] * (own.shown_L == 1 and H.bodies > 2)  # see `Sector.mirror_odd`
    elif own.J is None:
        sectors = [replace(start, L=round(L)) for L in couplings(own.L, 1)]
    else:
        sectors = [each for J in couplings(own.J, 1) for each in _with_components(H, replace(start, J=J))]
    if any(each.charges for each in particles):
        possible = [I for I in totals([each.isospin for each in particles]) if abs(own.Iz or 0.0) <= I]
        isospins = [I for I in possible if abs(I - (own.I or 0.0)) <= 2 * max(p.isospin for p in particles)]
        sectors = [replace(each, I=I) for each in sectors for I in isospins]
    natural = (each for each in sectors if H.bodies > 2 or each.parity == (-1) ** each.L)
    return [each for each in map(H.in_sector, natural) if each.has_states]


def oscillator_strength(
    strength: float, energy: float, lower: Sector, settings: Electromagnetic, hbarc: float
) -> float:
    """f = (2m/ħ²) ΔE |⟨Σ q z⟩|², summed over the upper substates and averaged over the lower ones."""
    return 2 * settings.electron / hbarc**2 * energy * along_one_axis(strength, lower)


def along_one_axis(strength: float, sector: Sector) -> float:
    """From the strength of E1, |⟨Σ q z⟩|² averaged over the substates of this sector, and over the axes."""
    return strength / (DIPOLE**2 * sector.dimensions * substates(sector))


def radiative_width(
    tensor: Tensor, B: float, energy: float, settings: Electromagnetic, hbarc: float
) -> float | None:
    """Γ = 8π (λ + 1)/(λ [(2λ + 1)!!]²) k^(2λ+1) e² B, with k = ΔE/ħc. For M1, e stands for eħ/2m₀c."""
    if settings.e2 is None:
        return None
    rank = tensor.rank
    e2 = settings.e2 * (hbarc / (2 * settings.proton)) ** (2 * tensor.magnetic)
    factor = 8 * math.pi * (rank + 1) / (rank * math.prod(range(1, 2 * rank + 2, 2)) ** 2)
    return factor * (energy / hbarc) ** (2 * rank + 1) * e2 * B


def natural_size(tensor: Tensor, H: Hamiltonian, length: float, settings: Electromagnetic) -> float:
    """About the largest element that the operator has between levels of this size."""
    if tensor.magnetic:
        return sum(max(map(abs, values)) for each in H.particles for values in _magnetons(each, settings))
    return sum(max(map(abs, charges_of(each))) for each in H.particles) * length**tensor.rank


def _possible_J(sector: Sector) -> list[float]:
    return couplings(sector.L, sector.S or 0.0) if sector.J is None else [sector.J]


def _with_components(H: Hamiltonian, sector: Sector) -> list[Sector]:
    """The sector with each L and S that the dipole or the forces lead to, if there are any."""
    assert sector.J is not None
    components = [
        (L, S)
        for L, S in components_of_J(sector.J, sector.parity, [each.spin for each in H.particles])
        if not H.central or any(spin == S and abs(L - own) <= 1 for own, spin in H.sector.components)
    ]
    return [
        replace(sector, L=L, S=None if sector.S is None else S, components=tuple(components))
        for L, S in components[:1]
    ]


def _magnetons(particle: Particle, settings: Electromagnetic) -> tuple[list[float], list[float]]:
    """The factors of l and of s in its magnetic moment, by rising tz."""
    charges = charges_of(particle)
    ratio = settings.proton / particle.rest_energy if particle.mass else 0.0
    return [ratio * q for q in charges], [ratio * g for g in particle.g or [2 * q for q in charges]]


def _terms(
    tensor: Tensor,
    bra: Hamiltonian,
    ket: Hamiltonian,
    spins: Totals,
    settings: Electromagnetic,
    factor: float = 1.0,
) -> list[Multipole]:
    """Those that join some L and S of one sector to some of the other."""
    terms = []
    for k, particle in enumerate(ket.particles):
        parts: dict[Literal["position", "orbital", "unit"], Sequence[float]]
        if tensor.magnetic:
            parts = dict(zip(("orbital", "unit"), _magnetons(particle, settings), strict=True))
        else:
            parts = {"position": charges_of(particle)}
        for kind, values in parts.items():
            ranks = (0, 1, 1) if kind == "unit" else (tensor.rank, 0, tensor.rank)
            scaled = [factor * (DIPOLE if tensor.magnetic else 1.0) * each for each in values]
            internal: Callable[[Sector, Sector], Array | None]
            internal = cache(partial(_internal, ket.particles, k, scaled, spins, ranks))
            pairs = itertools.product(bra.components, ket.components)
            if any(internal(one.sector, other.sector) is not None for one, other in pairs):
                terms.append(Multipole(k, kind, ranks[0], internal))
    return terms


def _internal(
    particles: Sequence[Particle],
    particle: int,
    values: Sequence[float],
    spins: Totals,
    ranks: tuple[int, int, int],
    bra: Sector,
    ket: Sector,
) -> Array | None:
    """`Multipole.internal`. `ranks` are those in space, in spin, and of the whole."""
    if ket.dimensions == 3 and not triangle(bra.L, ranks[0], ket.L):
        return None
    if ranks[1] and not particles[particle].spin:
        return None
    one, other = (SpinSpace.of(particles, each) for each in (bra, ket))
    spin = reduced_spins(one.spin, other.spin, (particle,) * ranks[1], ranks[1])
    isospin = between_isospins(particles, particle, values, bra, ket)
    matrix = kron([spin, isospin, np.eye(len(one.colour.states()))])
    matrix = matrix * (recoupling(bra, ket, spins, ranks) if spins else 1.0)
    return matrix if np.abs(matrix).max(initial=0.0) > NEGLIGIBLE * max(map(abs, values)) else None
