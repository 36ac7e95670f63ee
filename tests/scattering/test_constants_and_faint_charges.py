"""A constant added to a force, or a faint Coulomb term, must leave its scattering as it is."""

import math

import numpy as np
import pytest
from scipy import special

import obe_cli
from tests.scattering.pairs import covers, deck, rows, said

# Of V = exp(−r), whose regular solution is a sum of the Bessel functions of order ±2ik at 2 exp(−r/2).
LENGTH = 2 * (np.euler_gamma + special.k0(2) / special.i0(2))
PHASE = math.degrees(
    np.angle(sum(1 / math.factorial(n) / np.prod(np.arange(1, n + 1) + 2j) for n in range(20)))
)
CHARGED_SPHERE = special.i1(2) / (2 * special.k1(2))  # the length of a hard sphere of radius 1 within 1/r


def test_a_constant_beside_a_coulomb_repulsion():
    zero, above = rows("1 + where(r < 1, inf, 1/r)", [0, 1])
    covers(zero, "length", CHARGED_SPHERE, 1e-10)
    covers(above, "phase", rows("where(r < 1, inf, 1/r)", [1])[0]["phase"], 1e-9)


def test_it_can_be_tuned():
    goal = {"R": {"inverse_length": 1 / CHARGED_SPHERE}}
    keys = deck("1 + where(r < R, inf, 1/r)", parameters={"R": 0.9}, tune=goal, scattering=[{}])
    assert obe_cli.run(keys).scattering[0]["tuned_R"] == pytest.approx(1, abs=1e-9)


def test_a_constant_beside_a_slow_repulsion():
    covers(rows("1 + 2/r^2", [1])[0], "phase", -90, 1e-8)
    covers(rows("1 + 1/r^1.5", [1])[0], "phase", rows("1/r^1.5", [1])[0]["phase"], 1e-8, 1e-10)


@pytest.mark.parametrize(
    ("constant", "charge"), [(0, 1e-10), (0, -1e-10), (0, 1e-20), (0, -1e-20), (1, -1e-10)]
)
def test_a_faint_coulomb_term(constant, charge):
    zero, above = rows(f"{constant} + {charge}/r + exp(-r)", [0, 1])
    covers(zero, "length", LENGTH, 1e-9, 2 * abs(charge * math.log(abs(charge))))
    covers(above, "phase", PHASE, 1e-8, 5 * abs(charge))
    if abs(charge) < 1e-15:
        assert zero["range"] is None
        assert "no digit" in said(zero)
    else:
        covers(zero, "range", rows("exp(-r)")[0]["range"], 0.01)


def test_the_bars_show_one_that_is_lost_in_a_constant():
    for row, name, true in zip(
        rows("1 + 3e-12/r + exp(-r)", [0, 1]), ("length", "phase"), (LENGTH, PHASE), strict=True
    ):
        assert abs(row[name] - true) < row[f"{name}_error"] < 1e-4
