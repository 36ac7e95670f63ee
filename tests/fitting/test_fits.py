"""Fits to springs, whose levels are (2n + L + 3/2) w + c, and fits that go wrong."""

import math

import numpy as np
import pytest

import obe_cli
from obe_cli import DeckError
from obe_cli.cache import Store
from obe_cli.deck import from_mapping
from obe_cli.fitting.rounds import fit_decks

QUANTA = np.array([1.5, 3.5, 5.5])
MEASURED, BARS = np.array([1.6, 3.4, 5.5]), np.array([0.1, 0.1, 0.2])


def spring(V="w^2*r^2/2 + c", vary=("w", "c"), measured=MEASURED, **keys):
    return {
        "system": {"masses": [2, 2]},
        "parameters": {"w": 2, "c": 1, "d": 0.5},
        "fit": {"vary": vary},
        "potential": {"V": V},
        "basis": {"tolerance": 1e-8},
        "states": {"levels": 3, "measured": measured, "uncertainty": BARS},
    } | keys


def one_level(V, start, measured, uncertainty=1e-4, **basis):
    return {
        "system": {"masses": [2, 2]},
        "parameters": {"g": start},
        "fit": {"vary": ["g"]},
        "potential": {"V": V},
        "basis": basis or {"tolerance": 1e-6},
        "states": {"measured": measured, "uncertainty": uncertainty},
    }


def quietly(*decks, on_step=None):
    return fit_decks([from_mapping(each) for each in decks], Store(None), on_step=on_step)


@pytest.mark.parametrize("method", ["oscillator", "gaussians", "both"])
def test_a_spring_is_a_straight_line(method):
    fit = obe_cli.fit(spring(), overrides={"basis.method": method, "basis.tolerance": 1e-6})
    line, covariance = np.polyfit(QUANTA, MEASURED, 1, w=1 / BARS, cov="unscaled")
    values, errors, limits = zip(*fit.parameters.values(), strict=True)
    assert values == pytest.approx(line, abs=2e-5)
    assert errors == pytest.approx(np.sqrt(covariance.diagonal()), rel=1e-3)
    assert fit.correlations["w"]["c"] == pytest.approx(covariance[0, 1] / math.prod(errors), rel=1e-3)
    residuals = np.polyval(line, QUANTA) - MEASURED
    assert [row.residual for row in fit.rows] == pytest.approx(residuals, abs=5e-5)
    assert fit.chi2 == pytest.approx(np.sum((residuals / BARS) ** 2), rel=1e-4)
    assert (fit.dof, fit.converged, fit.warnings, limits) == (1, True, (), (None, None))
    assert callable(obe_cli.fit)  # no submodule has taken its place


def test_errors_match_the_scatter_of_fits_to_noisy_levels():
    keys = {"parameters": {"w": 1, "c": 0.3}, "basis": {"qmax": 10, "a": 1}}
    count, random = 50, np.random.default_rng(1)
    fits = [
        quietly(spring("w*r^2/2 + c", measured=QUANTA + 0.3 + BARS * random.standard_normal(3), **keys))
        for _ in range(count)
    ]
    values, errors = np.array([[each[:2] for each in fit.parameters.values()] for fit in fits]).T
    # Each within three standard errors of that many draws.
    assert values.std(axis=1, ddof=1) == pytest.approx(errors.mean(axis=1), rel=3 / math.sqrt(2 * count))
    correlation = np.mean([fit.correlations["w"]["c"] for fit in fits])
    assert np.arctanh(np.corrcoef(values)[0, 1]) == pytest.approx(np.arctanh(correlation), abs=3 / count**0.5)
    assert np.mean([fit.chi2 for fit in fits]) == pytest.approx(1, abs=3 * math.sqrt(2 / count))


def test_decks_share_parameters_and_start_from_the_first():
    first = spring(vary=["w"], measured=[1.8, math.nan, math.nan])
    second = spring(vary=["c"], measured=[math.nan, 3.8, math.nan], parameters={"w": 7, "c": 7})
    steps = []
    fit = quietly(first, second, on_step=steps.append)
    assert "w = 2, c = 1 " in steps[0]
    assert [each.value for each in fit.parameters.values()] == pytest.approx([1, 0.3], abs=1e-4)
    assert [row.measured for row in fit.rows] == [1.8, None, None, None, 3.8, None]


def test_the_corrected_energy_is_fitted():
    potential = {"V": "w^2*r^2/2", "perturbation": "c*r^2"}  # ⟨r²⟩ = quanta / w
    keys = spring(vary=["c"], measured=QUANTA * (2 + 0.25 / 2), potential=potential)
    assert quietly(keys).parameters["c"].value == pytest.approx(0.25, abs=1e-5)


def test_a_combination_that_is_not_determined_is_named():
    fit = quietly(spring("w^2*r^2/2 + c + 2*d", ["w", "c", "d"]))
    (warning,) = fit.warnings
    assert "do not determine a combination of c and d: changes in the ratio 1 : -0.5" in warning
    assert [each.error is None for each in fit.parameters.values()] == [False, True, True]
    assert fit.parameters["w"][:2] == pytest.approx(quietly(spring()).parameters["w"][:2], abs=1e-5)
    assert abs(fit.parameters["d"].value) < 1  # it has not wandered


def test_a_parameter_without_effect_is_named():
    with pytest.warns(UserWarning, match="do not determine d, which moves none"):
        fit = obe_cli.fit(spring(vary=["w", "c", "d"]))
    assert fit.parameters["d"] == (0.5, None, None)


@pytest.mark.parametrize(("limits", "side"), [({"min": 0.5}, "min"), ({"min": 1}, "min"), ({"min": 0}, None)])
def test_a_parameter_at_its_limit_is_named(limits, side):
    fit = quietly(spring(vary={"w": {}, "c": limits}))
    assert (fit.converged, fit.parameters["c"].limit) == (True, side)
    assert ["c ended at its min" in each for each in fit.warnings] == [True] * bool(side)
    if side:
        c = limits["min"]
        w = np.sum(QUANTA * (MEASURED - c) / BARS**2) / np.sum((QUANTA / BARS) ** 2)
        assert [each.value for each in fit.parameters.values()] == pytest.approx([w, c], abs=1e-5)


@pytest.mark.parametrize("basis", [{"qmax": 30}, {"tolerance": 1e-3}])
def test_a_coarse_basis_is_named(basis):
    fit = quietly(one_level("-g/r", 1.2, -0.5, 1e-5, **basis))
    assert fit.converged
    assert any("is not small beside its uncertainty" in each for each in fit.warnings)


def test_a_step_into_a_collapse_is_taken_back():
    # E = 1 + √(1/4 − 2g) falls ever faster up to the collapse at g = 1/8, so a Newton step overshoots.
    steps = []
    keys = one_level("r^2/2 - g/r^2", 0.01, 1.2, 1e-3, method="gaussians", size=30)
    fit = quietly(keys, on_step=steps.append)
    assert any("taken back" in each for each in steps)
    assert fit.converged
    assert fit.parameters["g"].value == pytest.approx((0.25 - 0.2**2) / 2, abs=2e-3)


def test_a_level_is_tuned_from_far_away():
    # A Hulthén force of strength s has E = −(2s − 1)²/8, and no level below s = 1/2.
    keys = one_level("-(2 - g^3)/expm1(r)", 0.6, -0.125, tolerance=1e-5, method="gaussians")
    fit = quietly(keys)
    assert fit.converged
    assert fit.parameters["g"].value == pytest.approx(1, abs=1e-4)


def test_steps_that_unbind_are_taken_back_and_the_fit_ends_at_the_threshold():
    steps = []
    fit = quietly(one_level("-g*exp(-r^2)", 5, 0.3, 1e-2, qmax=30), on_step=steps.append)
    assert any("taken back" in each and "unbound" in each for each in steps)
    assert not fit.converged
    assert "unbound" in fit.warnings[-1]
    assert "not its binding energy" in fit.warnings[0]
    assert -0.05 < fit.levels[0].energy < 0


def test_an_interrupted_fit_gives_its_best_point():
    def interrupt(line):
        if line.startswith("step 1"):
            raise KeyboardInterrupt

    fit = quietly(spring(), on_step=interrupt)
    assert not fit.converged
    assert "interrupted" in fit.warnings[-1]
    assert fit.chi2 < np.sum(((2 * QUANTA + 1 - MEASURED) / BARS) ** 2) / 2
    assert {level.status for level in fit.levels} == {"unconverged"}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (spring(measured=[1, math.nan, math.nan]), "fit.vary: names 2 to fit, but the decks have 1 measured"),
        (spring(vary=[]), "fit.vary: is missing"),
        (spring(vary=["W"]), "W is not a parameter; did you mean w"),
        (spring(vary=[1]), "must list names"),
        (spring(vary={"w": {"low": 0}}), "takes only min and max"),
        (spring(vary={"w": {"min": 3, "max": 1}}), "must be below its max"),
        (spring(vary={"w": {"max": 1}}), "w starts at 2, outside its limits"),
        (spring(measured=[1, 2]), "has 2 values, but levels = 3"),
        (spring(states={"levels": 2, "measured": [1, 2]}), r"states\[1\].uncertainty: is missing"),
        (spring(states={"measured": 1, "uncertainty": 0}), "must be positive"),
        (
            spring(parameters={"w": 1, "c": "r"}),
            "parameters.c: is in fit.vary, so it must be a finite number",
        ),
        (one_level("-g*exp(-r^2)", 0.1, -1, qmax=20), "level 1 is unbound at the starting values"),
        (
            one_level("r^2", 2, 1, qmax=20) | {"states": {"L": "g", "measured": 1, "uncertainty": 1}},
            "g cannot be",
        ),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(DeckError, match=message):
        obe_cli.fit(keys)


def test_a_parameter_of_the_kinematics_gets_its_error():
    """H = 2c p² + c r² has E = 3√2 c."""
    deck = one_level("g*r^2", 1.5, 6 * math.sqrt(2), 0.03 * math.sqrt(2))
    deck["system"]["kinematics"] = "g*p^2"
    g = obe_cli.fit(deck).parameters["g"]
    assert (g.value, g.error) == pytest.approx((2, 0.01), rel=1e-6)


def test_a_trap_gets_its_error():
    """Two free particles have E = 3ħω."""
    deck = one_level("0", 1, 6, 0.03)
    deck["system"]["trap"] = "g"
    g = obe_cli.fit(deck).parameters["g"]
    assert (g.value, g.error) == pytest.approx((2, 0.01), rel=1e-6)
