"""What a level has left of the forbidden states, and the doubts that separable forces add to its bar."""

import math

from obe_cli.methods.interface import Doubt, Ket, average
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.terms.separable import ForbiddenWeight, SeparableForce
from obe_cli.solver.input_errors import table_doubt

NOT_REMOVED = 1e-3  # a level with more forbidden weight than this is one that the basis had no room for


def forbidden_weights(H: Hamiltonian, ket: Ket) -> dict[str, float] | None:
    """By the key of each block that forbids a state: the probability of that state, summed over its pairs."""
    weights: dict[str, float] = {}
    for force, count in _distinct(H):
        if _forbids(H, force):
            weights[force.block.key] = weights.get(force.block.key, 0.0) + count * _weight(force, ket)
    return weights or None


def separable_doubts(H: Hamiltonian, ket: Ket, weights: dict[str, float] | None, size: float) -> list[Doubt]:
    """`size` is ⟨T⟩, and stands for the element of H between the level and a forbidden state.

    A forbidden part of weight w then moves the energy by 2 √w × size, in first order.
    """
    doubts = []
    for key, weight in (weights or {}).items():
        if weight > NOT_REMOVED:
            message = f"{key} leaves this basis too few allowed states; raise basis.qmax"
        else:
            message = f"the level keeps a weight of {weight:.1g} of the state that {key} forbids"
        doubts.append(Doubt(2 * math.sqrt(weight) * size, message, voids_bound=True))
    for key, strength in {each.key: each.strength for *_, each in H.projectors}.items():
        if 0 < strength < math.inf:
            message = f"{key} is so strong that rounding blurs the energy; write strength = inf"
            doubts.append(Doubt(math.ulp(strength), message, voids_bound=True))
    changes: dict[str, float] = {}
    for force, count in _distinct(H):
        for what, other in force.alternatives.items():
            change = abs(average(ket, (other,)) - average(ket, (force,)))
            if _forbids(H, force):
                change += 2 * math.sqrt(_weight(other, ket)) * size
            changes[what] = changes.get(what, 0.0) + count * change
    return doubts + [table_doubt(what, change) for what, change in changes.items()]


def _distinct(H: Hamiltonian) -> list[tuple[SeparableForce, int]]:
    return [
        (each, H.distinct_pairs[each.members]) for each in H.separable if each.members in H.distinct_pairs
    ]


def _forbids(H: Hamiltonian, force: SeparableForce) -> bool:
    return any(math.isinf(each.strength) for *_, each in force.acting(H.channels))


def _weight(force: SeparableForce, ket: Ket) -> float:
    projector = ForbiddenWeight(force.members, force.block, force.particles, force.dimensions)
    return max(average(ket, (projector,)), 0.0)
