"""State counts against the characters of the symmetric group, and against plain enumeration."""

import itertools
import math
from collections import Counter
from functools import cache

import numpy as np
import pytest

from obe_cli.methods.oscillator.coefficients.counting import MOST_QUANTA, harmonic_counts, state_counts


def cycle_types(n, longest=None):
    if n == 0:
        yield ()
    for first in range(min(n, longest or n), 0, -1):
        yield from ((first, *rest) for rest in cycle_types(n - first, first))


@cache
def jacobi_character(cycles, qmax):
    """The trace of a permutation on the polynomials of each degree in one Cartesian axis's Jacobi vectors."""
    series = [1, -1] + [0] * (qmax - 1)  # 1 − t removes the centre of mass
    for length in cycles:
        for degree in range(length, qmax + 1):
            series[degree] += series[degree - length]
    return series


def count_by_characters(bodies, sign, Q, L):
    """Σ χ(g)/n!, where the components +1, 0 and −1 of the vectors share the quanta."""
    total = 0
    for cycles in cycle_types(bodies):
        centraliser = math.prod(k**times * math.factorial(times) for k, times in Counter(cycles).items())
        trace = jacobi_character(cycles, Q)
        for M, weight in ((L, 1), (L + 1, -1)):
            states = sum(trace[i + M] * trace[i] * trace[Q - 2 * i - M] for i in range((Q - M) // 2 + 1))
            total += (
                weight * sign ** (bodies - len(cycles)) * states * (math.factorial(bodies) // centraliser)
            )
    count, remainder = divmod(total, math.factorial(bodies))
    assert remainder == 0
    return count


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("bodies", range(2, 9))
def test_counts_match_group_characters(bodies, sign):
    counts = state_counts(bodies, sign, MOST_QUANTA)
    for Q in [*range(1, 17), 31, MOST_QUANTA - 1, MOST_QUANTA]:
        assert counts[Q, : Q + 1].tolist() == [count_by_characters(bodies, sign, Q, L) for L in range(Q + 1)]


@pytest.mark.parametrize(("sign", "qmax"), [(1, 3), (-1, 5)])
def test_counts_match_filling_the_orbitals(sign, qmax):
    """Four bodies in one well are three symmetrised Jacobi vectors times the centre of mass."""
    orbitals = [(sum(n), n[0] - n[2]) for n in itertools.product(range(4), repeat=3) if sum(n) <= 3]
    fill = itertools.combinations_with_replacement if sign > 0 else itertools.combinations
    found = Counter(tuple(map(sum, zip(*chosen, strict=True))) for chosen in fill(orbitals, 4))
    expected = [[found[Q, L] - found[Q, L + 1] for L in range(qmax + 1)] for Q in range(qmax + 1)]
    assert state_counts(4, sign, qmax, orbitals=1).tolist() == expected


def test_a_pair_has_one_harmonic_for_each_allowed_l():
    assert np.array_equal(harmonic_counts(2, -1, 9), np.diag(np.arange(10) % 2))


def test_counting_stops_before_it_could_overflow():
    with pytest.raises(ValueError, match="counted up to"):
        state_counts(8, 1, MOST_QUANTA + 1)
