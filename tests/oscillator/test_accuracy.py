import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from obe_cli import solver
from obe_cli.methods.oscillator.errors.extrapolation import by_series, by_tail
from tests.problems import BOSONS, STORE, level, problem

QMAX = np.array([20, 28, 36, 48])


@given(power=st.floats(0.5, 12), rate=st.floats(0, 0.3), weight=st.floats(0, 1))
def test_the_tail_rule_covers_any_power_law_beside_a_faster_fall(power, rate, weight):
    errors = ((QMAX + 4) / 24) ** -power * (1 + weight * np.exp(-rate * (QMAX - 20)))
    limit = by_tail(QMAX.tolist(), (1 + errors).tolist(), 1e-15, 0)
    assert limit is None or abs(limit.value - 1) <= limit.error
    assert limit is not None or power < 1


def test_energies_that_fall_ever_faster_get_no_bar():
    assert by_tail(QMAX.tolist(), [0, -1, -3, -7], 1e-15, 0) is None


@given(st.lists(st.floats(-1, 1), min_size=5, max_size=5))
def test_the_series_rule_covers_terms_that_it_does_not_fit(coefficients):
    qmax = np.arange(60, 121, 12)
    runs = [
        sum(c * (a / (qmax + 4)) ** (1.5 + k / 2) for k, c in enumerate([1, *coefficients])) for a in (2, 3)
    ]
    limit = by_series(qmax.tolist(), runs, 1.5, 1e-16, 0)
    assert abs(limit.value) <= limit.error < runs[0][-1] / 10


def test_a_cusp_is_extrapolated_but_the_energy_stays_a_bound():
    found = level(V="-1/r", tolerance=5e-6, **BOSONS)
    assert found.status == "ok"
    assert abs(found.estimate + 1.07177936) < found.error <= 5e-6
    assert found.energy > -1.07177936 + 5e-6


def test_a_core_that_the_basis_has_not_seen_yet_is_not_taken_for_convergence():
    # The core's first-order shift is 4e-5, of which nearly half is lost once the pair can avoid it.
    keys = {"masses": [1, 1], "V": "r^2 + 2e4*exp(-(r/0.01)^2)"}
    found, exact = level(tolerance=1e-3, qmax=60, **keys), level(method="mesh", **keys)
    assert found.status == "unconverged"
    assert found.error is None or found.estimate - found.error < exact.energy


def test_a_ceiling_that_comes_first_leaves_an_honest_bar_and_advice():
    found = level(V="-1/r", tolerance=1e-8, qmax=32, **BOSONS)
    assert (found.status, found.qmax) == ("unconverged", 32)
    assert abs(found.estimate + 1.07177936) < found.error
    assert "raise basis.qmax" in found.warnings[0]


def test_a_tolerance_below_rounding_ends_early():
    found = level(V="r^2/2", tolerance=1e-18, method="oscillator", **BOSONS)
    assert (found.status, found.qmax < 60) == ("unconverged", True)
    assert abs(found.estimate - 3 * np.sqrt(3)) < found.error < 1e-9
    assert "double precision" in found.warnings[0]


def test_a_convergence_series_falls_and_its_scan_lies_above_the_optimum():
    (series,) = solver.convergence(problem(V="r", qmax=12, **BOSONS), STORE, scan=True)
    energies = [each.energy for each in series.levels]
    assert [each.qmax for each in series.levels] == [0, 4, 8, 12]
    assert np.all(np.diff(energies) < 0)
    assert min(energy for _, energy in series.scan) == pytest.approx(energies[-1], abs=1e-12)


def test_a_convergence_series_ends_with_the_verdict_on_the_tolerance():
    (series,) = solver.convergence(problem(V="r", qmax=20, tolerance=1e-9, **BOSONS), STORE)
    assert [each.status for each in series.levels[-2:]] == ["ok", "unconverged"]
    assert series.levels[-1].error > 1e-9


def test_a_second_well_is_not_overlooked():
    inner, outer = "-10*exp(-r^2)", "-4*exp(-((r - 8)/2)^2)"
    found = level(masses=[1, 1], V=inner + outer, tolerance=1e-3)
    assert abs(found.estimate + 3.094394) < found.error + 1e-6  # by finite differences


def test_a_series_starts_where_the_sector_has_states():
    found = level(masses=[1, "inf"], V="-1/r", L=21, tolerance=1e-9)
    assert abs(found.estimate + 0.5 / 22**2) < found.error <= 1e-9
