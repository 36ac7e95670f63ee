import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from obe_cli import DeckError
from obe_cli.solver.minimise import Search
from tests.problems import BOSONS, HELIUM_TRIMER, level, matrix


@pytest.mark.parametrize("qmax", [6, 10, 14, 20])
@pytest.mark.parametrize("index", [0, 1])
@pytest.mark.parametrize("force", [{"W": "-3^(4/3) * exp(-rho^2 / 27)"}, {"V": "r/2"}])
def test_no_length_on_a_fine_grid_does_better(qmax, index, force):
    found = level(qmax=qmax, levels=index + 1, **BOSONS, **force)
    grid = found.a * np.geomspace(0.6, 1.6, 40)
    lowest = min(np.linalg.eigvalsh(matrix(qmax=qmax, a=a, **BOSONS, **force))[index] for a in grid)
    assert found.energy <= lowest + 1e-12


@settings(max_examples=8)
@given(length=st.integers(-15, 4), energy=st.integers(-9, 9))
def test_any_scale_of_units_gives_the_same_level(length, energy):
    r0, e0 = 10.0**length, 10.0**energy
    found = level(masses=[1 / (e0 * r0 * r0)] * 3, symmetry="bosons", V=f"{e0}*(r/{r0} - {r0}/r)", qmax=12)
    plain = level(V="r - 1/r", qmax=12, **BOSONS)
    assert (found.energy / e0, found.a / r0) == (
        pytest.approx(plain.energy, abs=1e-11),
        pytest.approx(plain.a, rel=1e-4),
    )


def test_freeing_a_length_never_costs_energy():
    keys = {"masses": [1, 1, 10], "symmetry": "bosons", "W": "rho/2", "qmax": 8}
    free, tied, held = level(**keys), level(tied=True, **keys), level(a=2.0, **keys)
    assert tied.b == pytest.approx(tied.a * np.sqrt(3) / 2)
    assert (free.energy, tied.energy) == pytest.approx((2.40158796, 2.40161808), abs=1e-7)
    assert held.a == 2.0
    assert free.energy < held.energy < level(a=2.0, b=1.0, **keys).energy


def test_a_level_that_only_a_large_basis_binds_is_found():
    found = level(qmax=80, levels=2, **HELIUM_TRIMER)
    assert found.status == "ok"
    assert (
        -0.002305
        < found.energy
        <= min(level(qmax=80, levels=2, a=a, **HELIUM_TRIMER).energy for a in (33, 38))
    )


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (BOSONS | {"a": 1, "b": 1}, "basis.b: three identical"),
        ({"masses": [1, 2, 5], "a": 1, "b": 1, "V13": "r/(1 + l)"}, "basis.b: potential.V13 uses l"),
        ({"masses": [1, 2, 5], "tied": True, "V13": "r/(1 + l)"}, "basis.tied"),
    ],
)
def test_lengths_that_cannot_be_had_are_refused(keys, words):
    with pytest.raises(DeckError, match=words):
        level(V="r", qmax=4, **keys)


def test_the_search_leaves_a_local_minimum_for_a_deeper_one():
    search = Search(
        lambda p: (p[0] - 0.3) ** 2 + 2 * (p[1] - p[0]) ** 2 - 0.02 * np.cos(25 * (p[0] - 0.3)), 1e-13
    )
    for point in search.explore((0.06, 0.06), 0.2, 0.05, 3):
        search.refine(point, 0.05)
    assert search.best == pytest.approx((0.3, 0.3), abs=1e-5)


# A wide Coulomb level near −0.00268, and a compact one that small bases leave unbound.
TWO_SCALES = {"V": "-0.05/r", "W": "-27.3*exp(-rho^2)"}


@pytest.mark.parametrize(
    ("keys", "a"),
    [
        (BOSONS | TWO_SCALES | {"qmax": 48}, 1.0),
        (BOSONS | TWO_SCALES | {"qmax": 100, "tolerance": 1e-3}, 1.0),
        (TWO_SCALES | {"masses": [1, 1, 1.01], "qmax": 32, "tied": True}, 0.9),
        ({"masses": [1, 1], "V": "-3*exp(-r^2) + 1e-6*r^2", "qmax": 1000, "tolerance": 1e-3}, 2.5),
    ],
)
def test_a_compact_level_overtakes_the_wide_one_that_wins_in_small_bases(keys, a):
    found = level(**keys)
    fixed = {key: value for key, value in keys.items() if key != "tolerance"} | {"qmax": found.qmax, "a": a}
    assert (found.status, found.warnings) == ("ok", ())
    assert found.energy < 0.9 * level(**fixed).energy < -0.005


@pytest.mark.parametrize("keys", [{"levels": 2}, {"a": 14}])
def test_a_basis_that_misses_a_compact_level_below_gives_a_warning_and_no_bar(keys):
    found = level(**BOSONS, **TWO_SCALES, **keys, qmax=60, tolerance=1e-3)
    assert (found.status, found.error) == ("unconverged", None)
    assert any("more compact level" in warning for warning in found.warnings)


def test_a_short_force_too_weak_to_bind_does_not_hold_up_the_wide_level():
    found = level(**BOSONS, V="-0.05/r", W="-26*exp(-rho^2)", qmax=60, tolerance=1e-3)
    assert (found.status, found.warnings) == ("ok", ())
    assert abs(found.estimate + 1.07177936 * 0.05**2) < found.error


def test_an_unbound_level_that_has_left_the_ground_state_behind_gets_one_warning():
    found = level(masses=[1, 1], V="-8*exp(-r^2)", qmax=200, levels=2)
    assert (found.status, len(found.warnings)) == ("unbound", 1)
