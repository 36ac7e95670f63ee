import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from obe_cli.methods.oscillator.bases.interface import Lengths
from obe_cli.methods.oscillator.bases.many_body.basis_size import BasisSize
from obe_cli.methods.oscillator.bases.three_body.family import ThreeBodyFamily
from obe_cli.methods.oscillator.bases.three_body.jacobi import Jacobi
from obe_cli.methods.oscillator.bases.three_body.space import Space
from obe_cli.numerics.profile import Power, Profile
from tests.oscillator.bases.many_body.hamiltonians import (
    NUCLEON,
    VOLKOV,
    energies,
    family_of,
    hamiltonian,
    matrix,
)
from tests.problems import STORE

SALPETER = Profile(lambda k: np.sqrt(k**2 + 0.25), "T")
WELL = Profile(lambda rho: -3 * np.exp(-rho), "W")
EVERY_TERM = {"T": SALPETER, "V": lambda l: Power(1 / (1 + l), 1), "W": WELL}
signs = st.sampled_from([1, -1])


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("L", "parity"), [(0, 1), (1, -1), (1, 1), (2, 1), (2, -1), (5, -1)])
def test_three_bodies_agree_with_the_three_body_basis(sign, L, parity):
    three = ThreeBodyFamily(Space(L, parity, 3, sign), Jacobi([1, 1, 1], [0, 1, 2]), STORE)
    expected = energies(three, 15, 1.3, **EVERY_TERM)
    np.testing.assert_allclose(
        energies(family_of(3, sign, L, parity), 15, 1.3, **EVERY_TERM), expected, rtol=1e-11
    )


@pytest.mark.parametrize(
    ("bodies", "sign", "L", "parity", "qmax"),
    [
        *((bodies, 1, 0, 1, 8) for bodies in range(3, 9)),
        (3, 1, 0, 1, 40),
        (4, 1, 0, -1, 13),
        (5, 1, 1, 1, 8),
        (6, 1, 3, -1, 7),
        (4, -1, 2, 1, 10),
        (5, -1, 2, -1, 9),
        (6, -1, 1, -1, 9),
        (7, -1, 3, -1, 11),
        (8, -1, 2, -1, 11),
    ],
)
def test_springs_are_exact(bodies, sign, L, parity, qmax):
    """Σ r²/2 over pairs and 0.1 Σ ρ² over triples is an oscillator, whose own length makes H diagonal."""
    family = family_of(bodies, sign, L, parity)
    omega = math.sqrt(bodies * (1 + 0.2 * (bodies - 2)))
    H = matrix(family, qmax, math.sqrt(2 / omega), T=Power(0.5, 2), V=Power(0.5, 2), W=Power(0.1, 2))
    np.testing.assert_allclose(
        H, np.diag(omega * (family.basis(qmax).quanta + 1.5 * (bodies - 1))), atol=1e-10
    )


@pytest.mark.parametrize(("bodies", "sign", "L", "parity", "qmax"), [(4, -1, 1, 1, 10), (7, 1, 0, 1, 8)])
def test_pairs_and_triples_see_the_same_particles(bodies, sign, L, parity, qmax):
    """Each pair lies in N − 2 triples, at any length."""
    family = family_of(bodies, sign, L, parity)
    pairs = matrix(family, qmax, 0.7, V=Power(bodies - 2, 2))
    np.testing.assert_allclose(matrix(family, qmax, 0.7, W=Power(1, 2)), pairs, atol=1e-10)


HELIUM = {
    "T": Power(0.5 / 0.0231048, 2),
    "V": Profile(lambda r: -1.227 * np.exp(-((r / 10.03) ** 2)), "V"),
    "W": Profile(lambda rho: 0.279 * np.exp(-((rho / 13.85) ** 2)), "W"),
}
NUCLEI = {"T": NUCLEON, "V": VOLKOV}
STRINGS = {"T": Power(0.5, 2), "V": Power(0.5, 1), "W": Power(0.1, 1)}


@pytest.mark.parametrize(
    ("sector", "qmax", "a", "terms", "size", "energy", "r12"),
    [
        ((4, 1, 0, 1), 20, 1.4, NUCLEI, 466, -30.3985295012, 2.215487202),
        ((5, 1, 0, 1), 14, 1.3, NUCLEI, 277, -68.1501553119, 2.021604244),
        ((6, 1, 0, 1), 12, 1.35, NUCLEI, 204, -122.419318374, 1.919252286),
        ((4, 1, 0, 1), 16, 13, HELIUM, 195, -0.573696817138, 13.10312569),
        ((4, 1, 2, 1), 16, 13, HELIUM, 479, 0.0753850971268, 28.27944263),
        ((4, -1, 0, -1), 11, 1.1, STRINGS, 22, 11.6336656087, 2.078394670),
        ((4, -1, 1, 1), 11, 1.1, STRINGS, 29, 12.5812031058, 2.191433726),
        ((4, 1, 0, 1), 12, 1.6, {"T": SALPETER, "V": Power(0.2, 1)}, 72, 6.14957573219, 2.067589219),
    ],
)
def test_values_of_a_dense_program_in_oscillator_shells(sector, qmax, a, terms, size, energy, r12):
    family = family_of(*sector)
    values, vectors = np.linalg.eigh(matrix(family, qmax, a, **terms))
    ground = vectors[:, :1].T
    distance = hamiltonian(family, qmax, a, V=Power(1 / family.pairs[0, 1], 1)).apply(ground)
    assert family.size(qmax) == size
    assert values[0] == pytest.approx(energy, abs=2e-9)
    assert np.sum(ground * distance) == pytest.approx(r12, rel=1e-8)


@given(st.integers(4, 6), signs, st.integers(0, 4), signs, st.integers(4, 9))
def test_bases_are_nested_and_matrices_symmetric(bodies, sign, L, parity, qmax):
    family = family_of(bodies, sign, L, parity)
    assume(family.size(qmax - 2) and family.size(qmax) < 200)
    large, small = (matrix(family, each, 1.1, **EVERY_TERM) for each in (qmax, qmax - 2))
    kept = family.basis(qmax).quanta <= qmax - 2
    np.testing.assert_allclose(large, large.T, atol=1e-11)
    np.testing.assert_allclose(large[np.ix_(kept, kept)], small, atol=1e-11)


def test_it_does_not_matter_where_matrices_take_over(monkeypatch):
    family = family_of(6, 1, 2, 1)
    found = []
    for dense in range(2, 6):
        monkeypatch.setattr(BasisSize, "dense_bodies", lambda self, qmax, dense=dense: dense)
        found.append(matrix(family, 6, 1.1, **EVERY_TERM))
    np.testing.assert_allclose(found[1:], [found[0]] * 3, atol=1e-11)


def test_terms_add_up():
    family = family_of(5)
    parts = sum(matrix(family, 8, 1.1, **{name: term}) for name, term in EVERY_TERM.items())
    np.testing.assert_allclose(parts, matrix(family, 8, 1.1, **EVERY_TERM), atol=1e-11)
    assert not family.basis(8).operator(Lengths(1.0)).apply(np.eye(family.size(8))).any()


@pytest.mark.parametrize(("sector", "qmax"), [((4, 1, 0, 1), 16), ((5, -1, 2, -1), 11)])
def test_the_preconditioner_is_positive_and_evens_out_the_spectrum(sector, qmax):
    family = family_of(*sector)
    operator, identity = hamiltonian(family, qmax, 0.9, **NUCLEI), np.eye(family.size(qmax))
    H = operator.apply(identity)
    values = np.linalg.eigvalsh(H)
    M = operator.preconditioner()(identity, np.full(len(H), values[0]))
    np.testing.assert_allclose(M, M.T, atol=1e-14)
    root = np.linalg.cholesky(M)
    evened = np.linalg.eigvalsh(root.T @ (H - values[0] * identity) @ root)
    assert evened[-1] / evened[1] < 0.5 * (values[-1] - values[0]) / (values[1] - values[0])
