"""Published and exact levels."""

import itertools
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ai_zeros

from tests.drawing import drawing
from tests.problems import BOSONS, HELIUM_ATOM, HELIUM_TRIMER, level, levels

WELL = BOSONS | {"W": "-3^(4/3) * exp(-rho^2 / 27)"}
AL1 = {
    "spins": [0.5] * 3,
    "rest_energy": True,
    "parameters": {"r0": "1.6553 * (2*mi*mj/(mi + mj))^-0.2204"},
    "V": "(-0.5069/r + 0.1653*r - 0.8321 + 2*pi*1.8609/(3*mi*mj) * exp(-(r/r0)^2)/(pi^1.5*r0^3) * ss) / 2",
}


@pytest.mark.parametrize(
    ("qmax", "a", "size", "energy"),
    [
        (6, 1.6695, 7, -1.739737863),
        (8, 1.6921, 11, -1.739828778),
        (10, 1.6868, 16, -1.739828773),
        (12, 1.6365, 23, -1.739830590),
        (16, 1.6365, 41, -1.739830913),
        (24, 1.6365, 102, -1.739830938),
    ],
)
def test_table_1_at_the_papers_lengths(qmax, a, size, energy):
    found = level(qmax=qmax, a=a, **WELL)
    assert (found.size, found.energy) == (size, pytest.approx(energy, abs=1e-9))


@pytest.mark.parametrize(("qmax", "highest"), [(10, -1.739828784), (12, -1.739830868)])
def test_table_1_past_the_papers_local_minima(qmax, highest):
    assert -1.739830939 < level(qmax=qmax, **WELL).energy < highest


@pytest.mark.parametrize(
    ("keys", "energies", "distances", "digits"),
    [
        (WELL | {"levels": 2}, [-1.739830938, -0.552311353], None, 1e-7),
        (WELL | {"L": 2}, [-0.373040428], None, 1e-7),
        (BOSONS | {"V": "-1/r", "W": "rho/2", "levels": 2}, [0.363, 1.953], [1.368, 2.220], 5e-4),
        (BOSONS | {"V": "-1/r", "W": "rho/2", "L": 2}, [2.397], [2.368], 6e-4),
        (HELIUM_TRIMER, [-0.1263], None, 5e-5),
    ],
)
def test_tables_2_4_and_5(keys, energies, distances, digits):
    found = levels(qmax=24, optimise_at=12, **keys)
    assert [each.energy for each in found] == pytest.approx(energies, abs=digits)
    if distances:
        assert [each.distances["r12"] for each in found] == pytest.approx(distances, abs=digits)


@pytest.mark.parametrize(
    ("L", "energies"),
    [
        (0, [-0.23991274, -0.12194951, -0.07293173]),
        (2, [-0.07406753]),
        (1, [-0.04958424]),
        (3, [-0.04958424]),
    ],
)
def test_table_3(L, energies):
    found = levels(W="-3/rho", qmax=28, optimise_at=16, L=L, levels=len(energies), **BOSONS)
    assert [each.energy for each in found] == pytest.approx(energies, abs=3e-6)


# From an independent prototype in the same basis.
@pytest.mark.parametrize(
    ("keys", "size", "energy", "r12", "r23"),
    [
        (
            {
                "masses": [1, 2, 5],
                "V": "-0.4/r",
                "V13": "0.2*r",
                "W": "rho/2",
                "a": 1.2,
                "b": 0.9,
                "L": 3,
                "qmax": 16,
            },
            *(336, 3.37263653485, 1.9393709794, 2.6487190579),
        ),
        (
            {"masses": [0.3, 0.5, 1.5], "kinematics": "semirelativistic", "V": "0.1*r"}
            | {"W": "-0.5*exp(-rho^2/16)", "a": 2.2, "b": 1.7, "L": 1, "qmax": 16},
            *(240, 3.9706511268, 3.0326515614, 3.4903035777),
        ),
        (
            BOSONS | {"symmetry": "mixed", "V": "r/2", "a": 1.4, "L": 1, "qmax": 13},
            *(57, 4.71206905659, 2.0942679356, 2.0942679356),
        ),
        (
            {"masses": [4, 1, 1], "symmetry": "fermions", "V": "r", "V23": "0.3*r"}
            | {"a": 1.5, "b": 0.9, "L": 1, "qmax": 13},
            *(84, 5.47171001289, 1.4897773077, 2.2281397273),
        ),
        (
            HELIUM_ATOM | {"symmetry": "symmetric", "a": 0.8, "b": 0.4, "qmax": 20},
            *(161, -2.86361702013, 1.4057153067, 0.9217604506),
        ),
        (
            BOSONS | {"V": "r^2/10 - 50*exp(-((r - 2.1)/0.004)^2)", "a": 1.3, "qmax": 20},
            *(67, 1.83072494924, 1.8607041597, 1.8607041597),
        ),
        (
            AL1
            | {"masses": [0.315] * 3, "isospins": [0.5] * 3, "symmetry": "symmetric"}
            | {"S": 0.5, "I": 0.5, "a": 3, "qmax": 16},
            *(111, 0.995406430455, 3.9263554629, 3.9263554629),
        ),
        (
            AL1 | {"masses": [0.315, 0.577, 1.836], "S": 0.5, "a": 2.7, "b": 2, "qmax": 12},
            *(168, 2.47006156755, 3.3267214616, 2.8336869205),
        ),
        (
            HELIUM_TRIMER | {"a": 24, "qmax": 200, "levels": 2},
            *(30787, -0.00207283135507, None, None),
        ),
    ],
)
def test_fixed_bases(keys, size, energy, r12, r23):
    found = level(**keys)
    assert (found.size, found.energy) == (size, pytest.approx(energy, abs=2e-9))
    if r12:
        assert (found.distances["r12"], found.distances["r23"]) == pytest.approx((r12, r23), rel=1e-7)


@drawing(6)
@given(
    m=st.lists(st.floats(0.5, 4), min_size=3, max_size=3),
    k=st.lists(st.floats(0.5, 2), min_size=3, max_size=3),
)
def test_springs_have_their_normal_modes(m, k):
    stiffness = np.zeros((3, 3))
    for (i, j), spring in zip(itertools.combinations(range(3), 2), k, strict=True):
        stiffness[np.ix_([i, j], [i, j])] += (spring + 0.4) * np.array([[1, -1], [-1, 1]])
    omega = np.sqrt(np.linalg.eigvalsh(stiffness / np.sqrt(np.outer(m, m)))[1:])
    forces = {name: f"{spring}*r^2/2" for name, spring in zip(("V12", "V13", "V23"), k, strict=True)}
    found = level(masses=m, W="0.2*rho^2", L=1, qmax=25, optimise_at=5, **forces)
    assert found.energy == pytest.approx(1.5 * omega.sum() + omega[0], abs=1e-8)
    assert found.averages["T"] == pytest.approx(found.energy / 2, abs=1e-6)  # the virial theorem
    assert found.averages["T"] + found.averages["V"] + found.averages["W"] == pytest.approx(found.energy)


@pytest.mark.parametrize(("keys", "K"), [({"L": 4}, 4), ({"L": 3, "symmetry": "fermions"}, 3)])
def test_hyper_coulomb(keys, K):
    assert level(**BOSONS | keys, W="-3/rho", qmax=80).energy == pytest.approx(
        -1.5 / (K + 2.5) ** 2, abs=2e-8
    )


@cache
def renumbered(order, L):
    keys = {"masses": [[1, 2, 3][i] for i in order], "spins": [[0.5, 0.5, 1][i] for i in order], "S": 1}
    V = "r^2/(mi + mj) + exp(-r^2/3) * (0.1*ss + 0.5/(1 + l))"
    return level(V=V, W="-exp(-rho^2/9)", L=L, qmax=30, optimise_at=6, **keys)


@pytest.mark.parametrize(("order", "L"), [((1, 0, 2), 0), ((2, 0, 1), 0), ((1, 2, 0), 1), ((2, 1, 0), 0)])
def test_the_numbering_of_particles_does_not_matter(order, L):
    plain, shuffled = renumbered((0, 1, 2), L), renumbered(order, L)
    assert shuffled.energy == pytest.approx(plain.energy, abs=1e-8)
    first, second = sorted(order[:2])
    assert shuffled.distances["r12"] == pytest.approx(plain.distances[f"r{first + 1}{second + 1}"], abs=1e-6)
    assert shuffled.averages["rms_radius"] == pytest.approx(plain.averages["rms_radius"], abs=1e-6)


def test_two_bodies_on_a_linear_force_and_its_massless_dual():
    airy = -ai_zeros(3)[0]
    assert [each.energy for each in levels(masses=[1, 1], V="r", qmax=200, levels=3)] == pytest.approx(
        airy, abs=1e-9
    )
    dual = levels(masses=[0, 0], kinematics="semirelativistic", V="r^2", qmax=200, levels=3)
    assert [each.energy for each in dual] == pytest.approx(airy * 4 ** (1 / 3), abs=1e-9)


def test_the_rms_radius_of_an_oscillator():
    # ω = √3 and ⟨Σ (rᵢ − R)²⟩ = 3/ω.
    assert level(V="r^2/2", qmax=4, **BOSONS).averages["rms_radius"] == pytest.approx(3**-0.25, abs=1e-6)
