"""A pair force in first order: the shift of a level, and the combinations that degenerate levels take."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from obe_cli.errors import DeckError
from obe_cli.methods.interface import Ket, Request
from obe_cli.numerics.angular_momentum import totals
from obe_cli.physics.exchange import alike_pairs
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.radial_force import COARSE
from obe_cli.physics.spin import SpinSpace, components_of_J
from obe_cli.physics.terms.central import PairChannel
from obe_cli.physics.terms.contact import Contact
from obe_cli.physics.terms.pair import in_channel, pair_terms
from obe_cli.physics.terms.term import of_kind, uses
from obe_cli.problem import NON_CENTRAL, Array, Function
from obe_cli.solver.averages import Observable
from obe_cli.solver.total_j import joins

SHIFT = "shift"
UNSPLIT = 1e-9  # of the largest shift: a smaller spread is rounding, and singles out no combination


class Perturbation(Observable):
    """A pair force in first order. Its one column is the sum over all pairs."""

    def __call__(self, ket: Ket) -> dict[str, float]:
        return {self.name: self.between(ket, ket)}

    def between(self, bra: Ket, ket: Ket) -> float:
        return sum(n * bra.matrix_element(self.on(pair), ket) for pair, n in self._H.distinct_pairs.items())

    def matrix(self, kets: Sequence[Ket]) -> Array:
        matrix = np.zeros((len(kets), len(kets)))
        for i, k in itertools.combinations_with_replacement(range(len(kets)), 2):
            matrix[i, k] = matrix[k, i] = self.between(kets[i], kets[k])
        return matrix

    def combinations(self, kets: Sequence[Ket]) -> Array:
        """Of degenerate levels, those [new, old] that it does not join, by rising shift."""
        shifts, vectors = np.linalg.eigh(self.matrix(kets))
        return vectors.T if np.ptp(shifts) > UNSPLIT * np.abs(shifts).max() else np.eye(len(kets))


def check_perturbation(H: Hamiltonian, function: Function, request: Request) -> None:
    """Raise DeckError if its average in this sector would not be the first-order shift."""
    if H.sector.near is not None:
        raise DeckError.at(
            f"{request.key}.near",
            f"a pole's shift under {function.key} is complex, and is not given; add that force to V",
        )
    # Every total spin counts, since LA breaks the symmetry by leading to those that it forbids.
    every = totals([each.spin for each in H.particles]) if function.variables & NON_CENTRAL else ()
    spins = [SpinSpace.of(H.particles, replace(H.sector, S=S)) for S in every]
    spins = spins or [each.spins for each in H.components]
    terms = pair_terms(H.setting, dict.fromkeys(H.pairs, function))
    strengths = [each.strength for each in of_kind(Contact, terms)]
    for part in (strengths, [each for each in terms if not isinstance(each, Contact)]):
        alike_pairs(spins, H.groups, H.with_forces(part).on, None)  # refuses what breaks the symmetry
    for why in Perturbation(H, SHIFT, function, direct=True).infinite.values():
        raise DeckError.at(function.key, why.removeprefix("it "))
    for other in left_out(H, function):
        if _same_levels(H, other):
            raise DeckError.at(
                f"{request.key}.S",
                f"leaves out the levels with S = {other.sector.S:g}, which V does not tell from these and "
                f"which {function.key} mixes with them; remove S",
            )


def left_out(H: Hamiltonian, function: Function) -> list[Hamiltonian]:
    """For each L and S outside the sector that it may join to those within, the Hamiltonian there."""
    sector = H.sector
    if sector.J is None or not function.variables & NON_CENTRAL:
        return []
    regular = function.linear_in("delta")[0] if "delta" in function.variables else function
    alone = H.with_forces(pair_terms(H.setting, dict.fromkeys(H.pairs, regular)))
    others = (
        H.in_sector(replace(sector, L=L, S=S, components=((L, S),)))
        for L, S in components_of_J(sector.J, sector.parity, [each.spin for each in H.particles])
        if (L, S) not in sector.components
        and (H.bodies > 2 or any(joins(alone, (L, S), ours) for ours in sector.components))
    )
    return [each for each in others if each.has_states]


def _same_levels(H: Hamiltonian, other: Hamiltonian) -> bool:
    """Whether it differs only by a total spin that V does not feel."""
    L, spins = other.sector.L, [S for L, S in H.sector.components if L == other.sector.L]
    if not spins or not H.central:
        return False
    if H.bodies > 2 or not H.forces or uses(H.separable, "ss"):
        return not uses(H.forces, "ss")
    with np.errstate(all="ignore"):
        theirs, *ours = (
            in_channel(H.forces, PairChannel(L, s or 0.0, H.sector.I or 0.0)).on_grid(COARSE)
            for s in (other.sector.S, *spins)
        )
    return any(np.array_equal(theirs, each, equal_nan=True) for each in ours)
