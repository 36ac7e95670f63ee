"""Short ways to state a problem and to get at its Hamiltonian."""

import itertools

import numpy as np

from obe_cli import solver
from obe_cli.cache import Store
from obe_cli.deck import from_mapping
from obe_cli.methods.interface import Request
from obe_cli.methods.oscillator.expansion import Expansion
from obe_cli.physics.hamiltonian import Hamiltonian


class _InMemory(Store):
    """Keeps the coefficients, so that the tests compute each entry once."""

    def __init__(self):
        super().__init__(None)
        self._entries = {}

    def get(self, name, compute):
        if name not in self._entries:
            self._entries[name] = super().get(name, compute)
        return self._entries[name]


STORE = _InMemory()
BOSONS = {"masses": [1, 1, 1], "symmetry": "bosons"}
HELIUM_ATOM = {"masses": [1, 1, "inf"], "charges": [-1, -1, 2], "V": "qi*qj/r"}
HELIUM_TRIMER = {
    "masses": [0.0231048] * 3,
    "symmetry": "bosons",
    "V": "-1.227 * exp(-(r/10.03)^2)",
    "W": "0.279 * exp(-(rho/13.85)^2)",
}
_HOMES = {
    "system": "masses kinematics rest_energy symmetry identical charges spins isospins colours dimensions",
    "potential": "V W " + " ".join(f"V{i}{j}" for i, j in itertools.combinations(range(1, 7), 2)),
    "basis": "qmax tolerance a b optimise_at tied method size seed",
    "states": "L parity levels S I Iz",
}


def problem(**keys):
    """A problem from deck keys without their tables' names; other keywords are whole tables."""
    deck = {
        table: {key: keys.pop(key) for key in names.split() if key in keys} for table, names in _HOMES.items()
    }
    return from_mapping(deck | {"states": [deck["states"]]} | keys).problem


def levels(**keys):
    return solver.solve(problem(**keys), STORE)


def level(**keys):
    return levels(**keys)[-1]


def hamiltonian(**keys):
    built = problem(**{"qmax": 0} | keys)
    return Hamiltonian.of(built, built.sectors[0])


def expansion(**keys):
    built = problem(**keys)
    request = Request(built.basis, tuple(built.observables.values()), STORE)
    return Expansion(Hamiltonian.of(built, built.sectors[0]), request)


def matrix(term=None, **keys):
    """H, or one of its terms "T", "V" and "W", at the deck's fixed lengths."""
    built = expansion(**keys)
    basis = built.basis(keys["qmax"])
    V, W = ([each for each in built.H.forces if len(each.members) == bodies] for bodies in (2, 3))
    terms = {None: None, "T": [built.H.T], "V": V, "W": W}[term]
    return built.operator(basis, built.free.lengths(()), terms).apply(np.eye(basis.size))
