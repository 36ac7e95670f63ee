"""Which states stand for the degenerate levels of one sector, in a deck that asks for moments or transitions.

Any combination of such levels is a level too, and a method left to itself would pick another in each basis.
So they are turned into the eigenstates of a fixed operator: first of the pairs' spins and isospins, and then
of their distances. These are orthogonal, and converge with the basis.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from obe_cli.methods.interface import Ket, energy_of_motion
from obe_cli.numerics.profile import Power
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.terms.central import CentralForce, distance
from obe_cli.physics.terms.term import Operator
from obe_cli.problem import Array, Pair
from obe_cli.solver.averages import energy_parts

# The weight of each part of the operator against the one before; any that makes no ties will do.
FALLING = 0.137
SAME_ENERGY = 1e-3  # of the kinetic energy: without a tolerance, levels further apart are left as they are


def combinations(H: Hamiltonian, has_tolerance: bool, kets: Sequence[Ket]) -> Array:
    """The combinations [new, old] of these degenerate levels, for `Request.splitting`."""
    runs = [np.arange(len(kets))]
    if not has_tolerance:  # a small basis cannot resolve many levels that are quite distinct
        gaps = np.abs(np.diff([sum(energy_parts(H, each).values()) for each in kets]))
        runs = np.split(runs[0], 1 + np.flatnonzero(gaps > SAME_ENERGY * energy_of_motion(kets[0], H)))
    rotation = np.eye(len(kets))
    for run in (each for each in runs if each.size > 1):
        _, vectors = np.linalg.eigh(_matrix(H, [kets[k] for k in run.tolist()]))
        rotation[np.ix_(run, run)] = vectors.T
    return rotation


def _matrix(H: Hamiltonian, kets: Sequence[Ket]) -> Array:
    def of(operator: Operator) -> Array:
        return np.array([[bra.matrix_element(operator, ket) for ket in kets] for bra in kets])

    pairs = list(H.distinct_pairs)
    with_spin = any(each.spin or each.isospin for each in H.particles)
    parts = [of((_spins(pair),)) for pair in pairs if with_spin]
    lengths = [of((distance(pair, power),)) for power in (1, 2) for pair in pairs]
    parts += [each / each.diagonal().mean() for each in lengths]
    return np.asarray(sum(FALLING ** (k**0.5) * each for k, each in enumerate(parts)))


@cache
def _spins(pair: Pair) -> CentralForce:
    constant = cache(lambda value: Power(value, 0))
    return CentralForce(pair, lambda channel: constant(1 + channel.s + FALLING * channel.t))
