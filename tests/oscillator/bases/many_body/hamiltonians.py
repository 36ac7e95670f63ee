"""Hamiltonians of identical particles, put together by hand."""

from functools import cache

import numpy as np

from obe_cli.methods.oscillator.bases.interface import Lengths
from obe_cli.methods.oscillator.bases.many_body.family import ManyBodyFamily
from obe_cli.numerics.profile import Power, Profile
from tests.problems import STORE

NUCLEON = Power(41.47 / 2, 2)
VOLKOV = Profile(lambda r: 144.86 * np.exp(-((r / 0.82) ** 2)) - 83.34 * np.exp(-((r / 1.6) ** 2)), "V")


@cache
def family_of(bodies, sign=1, L=0, parity=1):
    return ManyBodyFamily(bodies, sign, L, parity, STORE)


def hamiltonian(family, qmax, a, T=None, V=None, W=None):
    """The sum of the terms given. V is a profile, or a function that gives one for each l."""
    operator = family.basis(qmax).operator(Lengths(a, a * 0.75**0.5))
    for particle, count in family.particles.items() if T else ():
        operator.add_momentum(particle, T, count)
    for pair, count in family.pairs.items() if V else ():
        operator.add_pair(pair, lambda channel: V if isinstance(V, Profile) else V(channel.l), count)
    if W:
        operator.add_hyperradial(W, family.triples)
    return operator


def matrix(family, qmax, a, **terms):
    return hamiltonian(family, qmax, a, **terms).apply(np.eye(family.size(qmax)))


def energies(family, qmax, a, **terms):
    return np.linalg.eigvalsh(matrix(family, qmax, a, **terms))
