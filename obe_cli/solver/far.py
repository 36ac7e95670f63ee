"""The potential energy of particles that have moved far apart."""

import itertools
import math

import numpy as np

from obe_cli.bases.interface import PairChannel
from obe_cli.errors import DeckError
from obe_cli.problem import Array
from obe_cli.solver.families import spin_projectors
from obe_cli.solver.scales import asymptote
from obe_cli.solver.system import System


def sites_apart(bodies: int, *leaving: int) -> Array:
    """Sites [particle, xy] with these particles at one place, and all the others at another."""
    sites = np.zeros((bodies, 2))
    sites[list(leaving), 0] = 1
    return sites


def energy_apart(system: System, sites: Array, scale: float, within: Array | None = None) -> float:
    """The least potential energy with particles at R × `sites` as R → ∞, leaving out V within a site.

    `within` is a projector that restricts the states of spin and isospin.
    """

    def least(R: Array) -> Array:
        matrices = _potential(system, sites, R, scale)
        if within is not None:
            weights, states = np.linalg.eigh(within)
            matrices = states[:, weights > 0.5].T @ matrices @ states[:, weights > 0.5]
        if matrices.shape[1] == 1:
            return matrices[:, 0, 0]
        finite = np.isfinite(matrices).all(axis=(1, 2))
        return np.where(finite, np.linalg.eigvalsh(np.nan_to_num(matrices, posinf=0, neginf=0))[:, 0], np.nan)

    return asymptote(least, scale)


def mixing_apart(system: System, sites: Array, scale: float, within: Array) -> float:
    """How strongly the forces at a distance join the states `within` to the others."""
    outside = np.eye(len(within)) - within
    return asymptote(
        lambda R: np.linalg.norm(within @ _potential(system, sites, R, scale) @ outside, axis=(1, 2)), scale
    )


def refuse_bottomless(system: System, scale: float) -> None:
    """Refuse a potential that falls without limit as the particles spread in one of several shapes."""
    problem, bodies = system.problem, system.problem.bodies
    angles = 2 * np.pi * np.arange(bodies) / bodies
    shapes = [np.stack([np.cos(angles), np.sin(angles)], axis=1), sites_apart(bodies, *range(bodies // 2))]
    for first in range(bodies if len(system.family.pairs) > 1 else 1):
        shapes += [
            sites_apart(bodies, first),
            np.stack([np.roll(np.arange(bodies), first), 0 * angles], axis=1),
        ]
    if any(energy_apart(system, sites, scale) == -math.inf for sites in shapes):
        keys = sorted({function.key for function in (*problem.V.values(), problem.W) if function})
        raise DeckError(
            f"{' and '.join(keys)}: the potential has no lower bound at large distances, so the system "
            "flies apart and has no lowest level; check the signs"
        )


def _potential(system: System, sites: Array, R: Array, near: float) -> Array:
    """[R, spin state, spin state]. Particles on one site are `near` apart; each pair takes its best l."""
    problem, sector = system.problem, system.sector
    states = (
        len(next(iter(spin_projectors(problem, sector, (0, 1)).values()))) if system.spin_dependent else 1
    )
    apart = {pair: math.dist(*sites[list(pair)]) for pair in system.alike}
    energy = np.zeros((R.size, states, states))
    if system.W:
        for triple in itertools.combinations(range(len(sites)), 3):
            sides = (np.maximum(R * apart[pair], near) for pair in itertools.combinations(triple, 2))
            energy += system.W(*sides)[:, None, None] * np.eye(states)
    for pair in (pair for pair in system.forces if apart[pair]):
        force, channels = system.forces[pair], system.lowest_channels[system.representative(pair)]
        ls = {channel.l for channel in channels}
        projectors = (
            spin_projectors(problem, sector, pair) if system.spin_dependent else {channels[0][1:]: np.eye(1)}
        )
        for (s, t), projector in projectors.items():
            profiles = {force(PairChannel(l, s, t)) for l in ls}
            energy += np.min([V(R * apart[pair]) for V in profiles], axis=0)[:, None, None] * projector
    return energy
