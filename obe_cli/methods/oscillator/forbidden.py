"""States of three bodies that are nearly forbidden, and how much a level depends on them.

If all the forbidden states are those of one oscillator, some of their conditions follow from the others, and
the sum P over the pairs of their projectors annihilates correspondingly more states. Any slight change, even
of a mass, gives those states a small eigenvalue of P instead. Removing them may raise a level far, so whether
they count as allowed is a matter of the model. Three α particles are the known case.
"""

from collections.abc import Iterator
from typing import cast

import numpy as np

from obe_cli.methods.interface import Threshold
from obe_cli.methods.oscillator.bases.separable import CUT, SeparableOperator
from obe_cli.methods.oscillator.expansion import Expansion
from obe_cli.methods.oscillator.lengths.optimiser import Optimiser
from obe_cli.methods.oscillator.solution import ROUGH, Solution, solve_at
from obe_cli.problem import Array

STRICT, LENIENT = 1e-11, 1e-2  # the other cuts that are tried; rounding blurs eigenvalues near 1e-15
# The top shells of any basis hold such states too. What those gain is of the order of the level's drift.
DRIFTS = 3.0
NOTICEABLE = 1e-6  # of the scale of energy; it takes the place of a tolerance
SEARCH_QUANTA = 24  # beyond L, with which an unbound level is looked for under the lenient cut


def dependence_on_cut(
    expansion: Expansion, found: Solution, index: int, drift: float, threshold: Threshold
) -> Iterator[str]:
    """A warning for each other cut that moves the level."""
    H, request = expansion.H, expansion.request
    energy = float(found.energies[index])
    if all(each.strength < np.inf for *_, each in H.projectors):
        return
    least = max(DRIFTS * drift, request.basis.tolerance or NOTICEABLE * expansion.scales.energy)
    weights = _eigenvalues(expansion, found)
    for cut in (STRICT, LENIENT):
        other = Expansion(H, request, expansion, cut)
        low, high = sorted((cut, CUT))
        if threshold.binds(energy):
            if not np.any((low < weights) & (weights < high)):
                continue
            moved = solve_at(other, found.qmax, found.lengths, [ROUGH] * (index + 1), found)
        elif cut == LENIENT:  # its lengths have run off, so they must be searched for anew
            qmax = min(found.qmax, H.sector.L + SEARCH_QUANTA)
            if expansion.family.size(qmax) <= index:
                continue
            moved = Optimiser(other, threshold).optimum(index, qmax, exact=False)
            if not threshold.binds(moved.energies[index]):
                continue
        else:
            continue
        change = float(moved.energies[index]) - energy
        if cut == STRICT and change > least:
            yield _warning(f"higher by {change:.2g} without", CUT)
        elif cut == LENIENT and -change > least:
            yield _warning(f"lower by {-change:.2g} with", LENIENT)


def _warning(effect: str, cut: float) -> str:
    return (
        f"the energy depends on the cut between forbidden and allowed states: it would be {effect} the "
        f"states of which less than {cut:g} is forbidden; oscillator functions of one frequency for all the "
        "forbidden states leave no such doubt"
    )


def _eigenvalues(expansion: Expansion, found: Solution) -> Array:
    """The eigenvalues of P, leaving out most of its zeros."""
    operator = cast(SeparableOperator, expansion.operator(expansion.basis(found.qmax), found.lengths))
    return operator.forbidden.spectrum[0] if operator.forbidden else np.empty(0)
