import numpy as np
import pytest
from scipy.optimize import brentq

from tests.problems import BOSONS, HELIUM_ATOM, HELIUM_TRIMER, level, levels

SQUARE_WELL = brentq(
    lambda E: np.sqrt(3 + E) / np.tan(1.3 * np.sqrt(3 + E)) + np.sqrt(-E), -2, -1e-9, xtol=1e-15
)
WELL = "-6/cosh(r)^2"  # its only level with l = 0, for unit masses, is at −1


@pytest.mark.parametrize(
    ("keys", "threshold"),
    [
        (BOSONS | {"V": "-1/r"}, -0.25),
        (BOSONS | {"V": "-1/r", "symmetry": "fermions", "L": 1}, -1 / 16),
        (BOSONS | {"V": "-1/r", "symmetry": "mixed", "L": 1}, -0.25),
        (BOSONS | {"V": "-1/r", "L": 2, "parity": "-"}, -1 / 36),
        (HELIUM_ATOM | {"symmetry": "symmetric"}, -2),
        (HELIUM_ATOM | {"symmetry": "antisymmetric", "L": 1, "parity": "+"}, -0.5),
        (BOSONS | {"V": "where(r < 1.3, -3, 0)"}, SQUARE_WELL),
        (BOSONS | {"V": "-1.002/(exp(r) - 1)"}, -1e-6),  # Hulthén's, a thousand ranges wide
        (BOSONS | {"V": WELL + " + 2", "W": "5*tanh(rho)", "rest_energy": True}, -1 + 6 + 5 + 3),
        (BOSONS | {"W": "-6/cosh(r12)^2 - 6/cosh(r13)^2 - 6/cosh(r23)^2"}, -1),
        ({"masses": [1, 1, 3], "V12": "r^2", "V13": "-exp(-r^2)"}, 3),
        (BOSONS | {"V": WELL + "*(1 - ss)/4", "spins": [0.5] * 3, "S": 0.5, "symmetry": "fermions"}, -1),
        (
            BOSONS
            | {"V": WELL + "*(1 - ss)/4", "spins": [0.5] * 3, "S": 1.5, "symmetry": "fermions", "L": 1},
            0,
        ),
        ({"masses": [1, 2], "V": "1 - 1/r"}, 1),
        ({"masses": [1, 1, 1], "V": "ss " + WELL, "spins": [0.5] * 3, "S": 0.5}, -1 - 3),
        ({"masses": [1, 1], "V": "exp(-r^2)", "kinematics": "(p^2 - 1)^2"}, 0),
    ],
)
def test_thresholds_that_are_known_exactly(keys, threshold):
    assert level(qmax=7, a=1, **keys).threshold == pytest.approx(threshold, abs=1e-10)


@pytest.mark.parametrize("l", [4, 8, 20])
def test_a_force_that_binds_only_in_a_high_wave_sets_the_threshold(l):
    V = f"where(l == {l}, -3000, -4)*exp(-r^2)"
    pair = level(masses=[1, 1], V=V, L=l, qmax=100).energy
    assert level(V=V, qmax=6, **BOSONS).threshold == pytest.approx(pair, rel=1e-9)


def test_a_particle_whose_strings_cancel_is_not_bound_by_the_field_that_is_left():
    assert level(masses=[1, 1, 1], V12="r", V13="r/2", V23="-r/2", qmax=10).status == "unbound"


def test_springs_that_are_barely_stable_are_solved():
    found = level(masses=[1, 1, 1], V12="r^2", V13="3*r^2", V23="-0.749*r^2", qmax=6)
    assert (found.status, found.threshold) == ("ok", None)


def test_a_relativistic_threshold_is_the_pair_solved_alone():
    keys = {"kinematics": "semirelativistic", "V": "-2*exp(-r^2/4)", "symmetry": "bosons"}
    pair = level(masses=[1, 1], qmax=300, **keys).energy
    assert level(masses=[1, 1, 1], qmax=6, **keys).threshold == pytest.approx(pair + 1, abs=1e-9)


@pytest.mark.parametrize("forces", [{"V": "log(r)"}, {"V": "-1/r", "W": "rho^0.1"}, {"W": "ystring"}])
def test_confinement_has_no_threshold(forces):
    found = level(qmax=4, **BOSONS, **forces)
    assert (found.threshold, found.status) == (None, "ok")


def test_a_level_above_the_dimer_is_unbound():
    ground, excited = levels(qmax=24, levels=2, **HELIUM_TRIMER)
    assert ground.threshold == pytest.approx(-0.001296, abs=1e-6)
    assert (ground.status, excited.status) == ("ok", "unbound")
    assert "threshold" in excited.warnings[0]


@pytest.mark.parametrize("basis", [{"qmax": 8}, {"tolerance": 1e-3, "qmax": 24}])
def test_nothing_attracts(basis):
    found = level(V="exp(-r^2)", **BOSONS, **basis)
    assert (found.status, found.threshold, found.error) == ("unbound", 0, None)
    assert "grew without limit" in found.warnings[0]


@pytest.mark.parametrize("bodies", [2, 3])
@pytest.mark.parametrize("V", ["log(log(3 + r))", "log(log(3 + r)) - 10"])
def test_a_force_confines_however_slowly_it_rises(V, bodies):
    assert level(masses=[1] * bodies, V=V, qmax=4).threshold is None


@pytest.mark.parametrize("V", ["-1/r^0.1", "-1/r^0.01", "-1/log(2 + r)", "-1/sqrt(log(2 + r))"])
def test_a_force_that_fades_slowly_has_a_threshold(V):
    assert level(masses=[1, 1], V=V, qmax=4).threshold == 0
