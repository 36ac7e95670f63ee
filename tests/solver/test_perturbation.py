"""First-order shifts against closed forms, and levels that are degenerate before them."""

import math
import warnings

import numpy as np
import pytest
from click.testing import CliRunner

import obe_cli
from obe_cli.cli import main
from obe_cli.errors import DeckError
from obe_cli.report.results import Results, record
from obe_cli.report.sheet import level_columns
from tests.methods.solving import solved

METHODS = pytest.mark.parametrize("method", ["oscillator", "gaussians"])
PAIR = {"masses": [2, 2], "spins": [0.5, 0.5]}  # the reduced mass is one
UNLIKE = {"masses": [3, 1.5], "spins": [0.5, 0.5]}
SPRING = "r^2/2"


def shifted(system, V, perturbation, state=None, tolerance=None, method="oscillator", **keys):
    return solved(method, system, {"V": V, "perturbation": perturbation}, state, tolerance, **keys)


@pytest.mark.parametrize(("J", "LS"), [(0.5, -1), (1.5, 0.5)])
def test_spin_orbit_shift_of_hydrogen(J, LS):
    system = {"masses": [2, 2], "spins": [0.5, 0]}
    (level,) = shifted(system, "-1/r", "LS/(2*r^3)", {"L": 1, "J": J}, 1e-6)
    assert abs(level.shift - LS / 48) < level.errors["shift"] < 1e-3
    assert level.corrected == level.estimate + level.shift


@METHODS
def test_darwin_shift_of_hydrogen(method):
    levels = shifted({"masses": [2, 2]}, "-1/r", "pi/2*delta", {"levels": 2}, 1e-5, method)
    for n, level in enumerate(levels, 1):
        assert abs(level.shift - 1 / (2 * n**3)) < level.errors["shift"] < 0.3 / n**3


@METHODS
def test_the_shift_is_summed_over_pairs_and_terms(method):
    """Three unit masses on springs have ω = √3, and half of their energy 3ω is Σr²/2."""
    system = {"masses": [1, 1, 1], "symmetry": "bosons"}
    (level,) = shifted(system, SPRING, ["r^2", "2"], method=method)
    assert level.shift == pytest.approx(3 * math.sqrt(3) + 6, rel=1e-3)
    assert level.corrected == level.energy + level.shift


@pytest.mark.parametrize("levels", [1, 2])
def test_singlet_and_triplet_mix(levels):
    """Between 1P1 and 3P1, LS is diag(0, −1) and LA has the element √2."""
    found = shifted(UNLIKE, SPRING, "LS + 0.5*LA", {"J": 1, "parity": "-", "levels": levels})
    shifts, vectors = np.linalg.eigh([[0, 0.5**0.5], [0.5**0.5, -1]])
    assert [each.shift for each in found] == pytest.approx(shifts[:levels])
    for level, vector in zip(found, vectors.T, strict=False):
        assert [each["weight"] for each in level.components] == pytest.approx(vector**2)


def test_2s_and_1d_of_a_spring_mix():
    """S12 is √8 between S and D and −2 in D; ⟨r²⟩ is 7/2 in both, and √10 between them."""
    state = {"J": 1, "parity": "+", "levels": 3}
    found = shifted(UNLIKE, SPRING, "r^2*S12", state, 1e-8)
    expected = [0, *np.linalg.eigvalsh([[0, 80**0.5], [80**0.5, -7]])]
    assert [each.shift for each in found] == pytest.approx(expected, abs=1e-5)
    assert all(each.errors["shift"] < 1e-3 for each in found)


def test_a_partner_outside_the_sector_is_named():
    ground, excited = shifted(UNLIKE, SPRING, "0.01*r^2*S12", {"L": 0, "S": 1, "J": 1, "levels": 2})
    assert not ground.warnings
    assert "level 1 of J = 1+, L = 2, S = 1" in excited.warnings[0]


def test_a_shell_of_hydrogen_that_the_basis_splits():
    """In n = 3, ⟨D|r²|D⟩ = 126 and ⟨S|r²|D⟩ = 45√10."""
    found = shifted(UNLIKE, "-1/r", "1e-9*r^2*S12", {"J": 1, "parity": "+", "levels": 4}, qmax=200)
    expected = 1e-9 * np.linalg.eigvalsh([[0, 45 * 80**0.5], [45 * 80**0.5, -252]])
    assert [each.shift for each in found[2:]] == pytest.approx(expected, rel=0.02)
    assert "as degenerate" in found[2].warnings[-1]
    assert not found[1].warnings


@METHODS
@pytest.mark.parametrize("levels", [1, 2])
def test_lambda_and_sigma(method, levels):
    """Σ ss/(mi mj) is −3 where the light pair has spin 0, and 1 − 4/m where it has spin 1."""
    system = {"masses": [1, 2, 1], "spins": [0.5] * 3}
    found = shifted(system, SPRING, "ss/(mi*mj)", {"S": 0.5, "levels": levels}, 1e-4, method)
    for level, (shift, s) in zip(found, [(-3, 0), (-1, 1)], strict=False):
        assert abs(level.shift - shift) < level.errors["shift"] < 0.02
        assert sum(each["weight"] for each in level.weights["13"] if each["s"] == s) > 0.999


@METHODS
def test_a_multiplet_that_stays_whole(method):
    system = {"masses": [1, 2, 3], "spins": [0.5] * 3}
    found = shifted(system, SPRING, "ss", {"S": 0.5, "levels": 2}, method=method)
    assert [each.shift for each in found] == pytest.approx([-3, -3])


def test_colour_and_charges_by_isospin():
    meson = {"masses": [2, 2], "colours": ["3", "3bar"]}
    assert shifted(meson, SPRING, "cc*r^2")[0].shift == pytest.approx(-8)
    nucleons = {"masses": [2, 2], "isospins": [0.5, 0.5], "charges": ["1/2 + tz"] * 2}
    for Iz, shift in ((1, 2 / math.sqrt(math.pi)), (0, 0)):
        assert shifted(nucleons, SPRING, "qi*qj/r", {"I": 1, "Iz": Iz})[0].shift == pytest.approx(shift)


@pytest.mark.parametrize(
    ("system", "perturbation", "state", "method", "words"),
    [
        (PAIR, "LS", {"L": 1, "S": 1}, "oscillator", "needs a total J"),
        (PAIR | {"symmetry": "fermions"}, "LA", {"J": 1, "parity": "-"}, "oscillator", "exchanged"),
        ({"masses": [1, 2, 1], "symmetry": "bosons"}, "mi*delta", {}, "oscillator", "exchanged"),
        (UNLIKE, "LA", {"L": 1, "S": 1, "J": 1}, "oscillator", "remove S"),
        (PAIR, "delta^2", {"S": 0}, "oscillator", "linear"),
        (PAIR, "1/r^3", {"S": 0}, "oscillator", "potential.perturbation"),
        (PAIR, "1/r^3", {"S": 0}, "gaussians", "potential.perturbation"),
        (PAIR, "(1 + LS)/r^3", {"J": 1, "parity": "+"}, "oscillator", "potential.perturbation"),
    ],
)
def test_refusals(system, perturbation, state, method, words):
    with pytest.raises(DeckError, match=words):
        shifted(system, SPRING, perturbation, state, method=method)


def test_an_observable_keeps_the_name_unless_the_column_is_there():
    system, keys = {"masses": [1, 1, 1]}, {"observables": {"shift": "rho"}}
    (level,) = solved("oscillator", system, SPRING, **keys)
    assert (level.shift, level.corrected, list(level.observables)) == (None, None, ["shift"])
    with pytest.raises(DeckError, match="already have a column shift"):
        shifted(system, SPRING, "r", **keys)


def test_shifts_come_back_from_a_file(tmp_path):
    deck, saved = tmp_path / "deck.toml", tmp_path / "result.h5"
    deck.write_text(
        '[system]\nmasses = [2, 2]\n[potential]\nV = "r^2/2"\nperturbation = "r^2"\n[basis]\nqmax = 8\n'
    )
    assert CliRunner().invoke(main, ["solve", str(deck), "-o", str(saved)]).exit_code == 0
    (level,) = obe_cli.read(saved)
    assert (level.shift, level.corrected, level.observables) == (pytest.approx(1.5), pytest.approx(3), {})


def test_the_table_and_the_plots_follow_the_bar_of_the_shift():
    from obe_cli.report.plots.canvas import best_energy

    row = record(shifted({"masses": [2, 2]}, SPRING, "r", tolerance=1e-8)[0])
    row["details"]["errors"]["shift"] = 2e-3
    cells = {each.name: each.cells[0] for each in level_columns(Results(None, [row]))}
    assert (cells["shift"], cells["corrected"]) == ("1.1284", "2.6284")
    assert best_energy(row) == pytest.approx((1.5 + 2 / math.sqrt(math.pi), 2e-3), rel=1e-4)


@pytest.mark.parametrize(
    ("kinematics", "L", "infinite"),
    [("semirelativistic", 0, True), ("semirelativistic", 1, False), ("nonrelativistic", 0, False)],
)
def test_a_contact_term_warns_where_the_wave_function_is_infinite(kinematics, L, infinite):
    deck = {
        "system": {"masses": [1, 1], "kinematics": kinematics},
        "potential": {"V": "r - 0.5/r", "perturbation": "delta"},
        "basis": {"qmax": 10},
        "states": [{"L": L}],
    }
    with warnings.catch_warnings(action="ignore"):
        (found,) = obe_cli.solve(deck)
    assert any("infinite at r = 0" in each for each in found.warnings) == infinite
