import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from obe_cli import DeckError
from obe_cli.methods.oscillator.solution import spectrum_at
from obe_cli.numerics.minimise import LatticeMinimiser
from tests.drawing import drawing
from tests.problems import BOSONS, HELIUM_TRIMER, expansion, level


@pytest.mark.parametrize("qmax", [6, 10, 14, 20])
@pytest.mark.parametrize("index", [0, 1])
@pytest.mark.parametrize("force", [{"W": "-3^(4/3) * exp(-rho^2 / 27)"}, {"V": "r/2"}])
def test_no_length_on_a_fine_grid_does_better(qmax, index, force):
    found = level(qmax=qmax, levels=index + 1, **BOSONS, **force)
    grid = found.a * np.geomspace(0.6, 1.6, 40)
    built = expansion(qmax=qmax, **BOSONS, **force)
    lowest = min(spectrum_at(built, qmax, built.free.lengths((math.log(a),)))[index] for a in grid)
    assert found.energy <= lowest + 1e-12


@drawing(8)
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
    search = LatticeMinimiser(
        lambda p: (p[0] - 0.3) ** 2 + 2 * (p[1] - p[0]) ** 2 - 0.02 * np.cos(25 * (p[0] - 0.3)), 1e-13
    )
    for point in search.explore((0.06, 0.06), 0.2, 0.05, 3):
        search.refine(point, 0.05)
    assert search.best == pytest.approx((0.3, 0.3), abs=1e-5)
