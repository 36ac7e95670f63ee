"""A square shell between R and R + w, which may be far thinner than any grid on which a force is sampled."""

import cmath
import math

import pytest
from scipy.optimize import brentq

import obe_cli
from obe_cli import DeckError
from tests.methods.solving import solved

PARTICLE = {"masses": [1, math.inf]}
FORMS = [
    "where({R} < r < {R} + {w}, -{depth}, 0)",
    "where(abs(r - {R} - {w}/2) < {w}/2, -{depth}, 0)",
    "where(r < {R}, 0, where(r <= {R} + {w}, -{depth}, 0))",
]
SHELLS = [(2.0, 0.5, 5.0), (5.0, 2.0**-13, 2.0**13), (2.0**-9, 2.0**-26, 3 * 2.0**35), (384.0, 0.125, 0.04)]


def across(u, slope, q, w):
    """u and u′ on the far side of the shell, within which the wave number is q."""
    cosine, sine = cmath.cos(q * w), cmath.sin(q * w)
    return (u * cosine + slope * sine / q).real, (slope * cosine - u * q * sine).real


def exact_level(R, w, depth):
    def mismatch(k):
        u, slope = across(1, k / math.tanh(k * R), cmath.sqrt(2 * depth - k * k), w)
        return slope + k * u

    return -(brentq(mismatch, 1e-6 / R, 0.999 * math.sqrt(2 * depth), xtol=1e-300) ** 2) / 2


def level_and_length(folder, V):
    deck = folder / "shell.toml"
    deck.write_text(
        f'system.masses = [1, inf]\npotential.V = "{V}"\n[[states]]\n[[scattering]]\nenergies = [0]\n'
    )
    found = obe_cli.run(deck)
    return found.levels[0], found.scattering[0]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("R", "w", "depth"), SHELLS)
def test_its_level_and_its_scattering_length(tmp_path, form, R, w, depth):
    level, row = level_and_length(tmp_path, form.format(R=R, w=w, depth=depth))
    u, slope = across(R, 1, math.sqrt(2 * depth), w)
    assert abs(level.estimate - exact_level(R, w, depth)) <= level.error < 1e-8 * abs(level.energy)
    assert abs(row["length"] - (R + w - u / slope)) <= row["length_error"] < 1e-8 * R


@pytest.mark.filterwarnings("ignore:.*no bound levels")
def test_a_hard_one_scatters_like_a_sphere(tmp_path):
    _, row = level_and_length(tmp_path, "where(2 < r < 2.001, inf, 0)")
    assert row["length"] == pytest.approx(2.001, abs=1e-9)


def test_it_scatters_from_far_outside_the_rest_of_the_force(tmp_path):
    well, R, w = "where(r < 1, -2, 0)", 2000, 0.01
    _, row = level_and_length(tmp_path, f"{well} + where({R} < r < {R + w}, -1, 0)")
    u, slope = across(0, 1, 2, 1)
    u, slope = across(u + slope * (R - 1), slope, math.sqrt(2), w)
    assert row["length"] == pytest.approx(R + w - u / slope, rel=1e-8)


def test_it_sets_the_threshold_of_three_bodies():
    forces = {"V": "where(1 < r < 1.15, -10, 0)", "V12": "5*exp(-r^2/16)"}
    (level,) = solved("oscillator", {"masses": [1, 1, math.inf]}, forces, qmax=6)
    assert level.status == "unbound"
    assert level.threshold == pytest.approx(exact_level(1, 0.15, 10), abs=1e-9)


def test_its_average_in_hydrogen():
    (level,) = solved("mesh", PARTICLE, "-1/r", observables={"shell": "where(5 < r < 5.001, 1, 0)"})
    inner, outer = (math.exp(-2 * r) * (2 * r * r + 2 * r + 1) for r in (5, 5.001))
    assert level.observables["shell_12"] == pytest.approx(inner - outer, rel=1e-8)


def test_it_breaks_an_exchange_symmetry():
    forces = {"V": "r^2", "V13": "r^2 + where(1.01 < r < 1.011, -100, 0)"}
    with pytest.raises(DeckError, match="V13"):
        solved("oscillator", {"masses": [1, 1, 1], "symmetry": "bosons"}, forces, qmax=2)
