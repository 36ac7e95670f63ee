"""What a pair gains from a much finer basis of the same reach.

A short force that all but binds acts far more strongly than second order says, and does so only
once the basis resolves it. For two bodies such a basis costs little, so it is simply tried.
"""

import math
from contextlib import suppress

import numpy as np

from obe_cli.bases.interface import Lengths, PairProfiles
from obe_cli.coefficients.profile import IntegralError, Power
from obe_cli.solver.eigen import matrix_of
from obe_cli.solver.parts import pair_length, pairs_alone
from obe_cli.solver.rivals import APART
from obe_cli.solver.rounding import force_rounding
from obe_cli.solver.scales import Scales, pair_kinetic
from obe_cli.solver.solution import Solution
from obe_cli.solver.system import System
from obe_cli.terms.pair import Pairs

RESOLVED = 3.0  # the highest wave number times the shortest scale, from which on a force is seen
UNSEEN = 30.0  # if even the finer basis falls short of that, its gain may be this many times too small


def finer_energy(two: System, scales: Scales, qmax: int, a: float, level: int) -> float:
    """An upper bound on a level of two bodies, from more and shorter functions."""
    finer, same_reach, resolving = _finer(two, scales, qmax, a)
    bound = math.inf
    for lengths in {Lengths(same_reach), Lengths(min(same_reach, resolving))}:
        with suppress(IntegralError):  # at momenta that the level's own basis never meets
            bound = min(bound, _energy(two, finer, lengths, level) + force_rounding(two, finer, lengths)[0])
    return bound


def left_to_gain(system: System, scales: Scales, found: Solution, level: int, size: float) -> float:
    """The energy that a level of this size may gain at short distances.

    With more than two bodies, each pair in a spring that holds it to that size stands in for the level.
    """
    if system.problem.bodies == 2:
        return _gain(system, scales, found.qmax, found.lengths.a, level)
    gains = dict.fromkeys(system.family.pairs, 0.0)
    for pair, two in pairs_alone(system):
        a = pair_length(system, pair, found.lengths)
        if a > APART * scales.shortest and two.family.size(found.qmax):
            two.terms["spring"] = Pairs({(0, 1): _spring(two, size)}, two.family.pairs)
            gains[pair] = max(gains[pair], _gain(two, scales, found.qmax, a, 0))
    return sum(count * gains[pair] for pair, count in system.family.pairs.items())


def _spring(two: System, size: float) -> PairProfiles:
    spring = Power(float(pair_kinetic(two, (0, 1))(np.array([1 / size]))[0]) / size**2, 2)
    return lambda _: spring


def _gain(two: System, scales: Scales, qmax: int, a: float, level: int) -> float:
    gain = max(_energy(two, qmax, Lengths(a), level) - finer_energy(two, scales, qmax, a, level), 0.0)
    _, same_reach, resolving = _finer(two, scales, qmax, a)
    return gain if same_reach < resolving else UNSEEN * gain


def _finer(two: System, scales: Scales, qmax: int, a: float) -> tuple[int, float, float]:
    """Its quanta, the length that keeps the reach, and the longest length that resolves every force."""
    for finer in (200, 400, two.family.largest_qmax):
        same_reach = a * math.sqrt((qmax + 3.5) / (finer + 3.5))
        resolving = scales.shortest * math.sqrt(2 * finer) / RESOLVED
        if finer >= 5 * qmax and 2 * same_reach < resolving:
            break
    return finer, same_reach, resolving


def _energy(two: System, qmax: int, lengths: Lengths, level: int) -> float:
    basis = two.basis(qmax)
    return float(np.linalg.eigvalsh(matrix_of(two.hamiltonian(basis, lengths), basis.size))[level])
