"""A harmonic trap that all the particles share, as springs between them.

    Σ ½ mᵢ ω² rᵢ² = ½ M ω² R² + Σ_{i<j} ½ (mᵢ mⱼ / M) ω² rᵢⱼ²

The centre of mass R separates, and adds ħω/2 for each dimension in its lowest level.
"""

import itertools
from functools import cache

from obe_cli.numerics.profile import Power
from obe_cli.physics.terms.central import CentralForce
from obe_cli.physics.terms.kinetic import Kinetic


def trap_terms(T: Kinetic, quantum: float) -> list[CentralForce]:
    """`quantum` is ħω. Pairs with the same spring share its profile."""
    m, spring = T.masses, cache(lambda k: Power(k, 2))
    omega2_over_2M = (quantum / T.hbarc) ** 2 / (2 * sum(m))
    return [
        CentralForce.uniform((i, j), spring(omega2_over_2M * m[i] * m[j]))
        for i, j in itertools.combinations(range(len(m)), 2)
    ]
