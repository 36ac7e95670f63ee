"""Moments, transitions and densities against closed forms and sum rules."""

import math

import numpy as np
import pytest
from scipy import constants

from tests.electromagnetic.decks import HYDROGEN, UNLIKE, covers, lines, run

ATOMIC = {"mass": "me", "energy": "hartree", "length": "bohr"}
QUARKS = {"masses": [1] * 3, "spins": [0.5] * 3, "isospins": [0.5] * 3, "charges": ["1/6 + tz"] * 3}


@pytest.fixture(scope="module")
def hydrogen():
    each = {"p4": "-min(q, 0) * p^4", "T": "p^2/(2*m)", "inverse": "q/r"}
    states = [{"L": 0, "levels": 2}, {"L": 1}, {"L": 2}]
    return run(
        HYDROGEN,
        "-1/r",
        states,
        "mesh",
        ["E1", "E2"],
        ["polarisability", "quadrupole_moment"],
        each,
        units=ATOMIC,
    )


def test_hydrogens_lines(hydrogen):
    assert lines(hydrogen, "f")[3, 1, "E1"] == pytest.approx(2**13 / 3**9, rel=1e-10)
    rates = {
        line: width / constants.value("atomic unit of time")
        for line, width in lines(hydrogen, "width").items()
    }
    assert rates[3, 1, "E1"] == pytest.approx(
        (2 / 3) ** 8 * constants.alpha**3 / constants.value("atomic unit of time")
    )
    assert rates[4, 1, "E2"] == pytest.approx(594, rel=1e-3)  # per second
    assert list(rates) == [(3, 1, "E1"), (3, 2, "E1"), (4, 1, "E2"), (4, 2, "E2"), (4, 3, "E1")]


def test_hydrogens_averages(hydrogen):
    ground, _, p, _ = hydrogen.levels
    for name, exact in {"polarisability": 4.5, "p4": 5, "T": 0.5}.items():
        assert covers(ground, name, exact), name
        assert ground.errors[name] < 1e-8
    assert covers(p, "quadrupole_moment", 12)
    assert ground.row()["quadrupole_moment"] is None


def test_what_is_infinite_is_left_out(hydrogen):
    ground, excited, *_ = hydrogen.levels
    assert math.isnan(ground.observables["inverse"])  # the nucleus sits at r = 0
    assert excited.row()["polarisability"] is None  # 2p has the same energy
    assert "same energy" in excited.warnings[-1]


def test_other_functions_of_hydrogens_momentum():
    (level,) = run(HYDROGEN, "-1/r", [{}], each={"speed": "p/m", "p6": "p^6"}).levels
    assert covers(level, "speed", 8 / (3 * math.pi))
    assert level.errors["speed"] < 1e-8
    assert math.isnan(level.observables["p6"])
    assert "p^5 is infinite" in level.warnings[0]


@pytest.mark.parametrize(
    ("V", "finite", "infinite"),
    [
        ("where(r < 1, 0, inf)", 2, 4),
        ("where(r < 1, -9, 0)", 4, 6),
        ("abs(r - 1)", 4, 8),
        ("r^2 - 0.1/r^2", 2, 4),
    ],
)
def test_a_rough_force_limits_the_powers_of_the_momentum(V, finite, infinite):
    (level,) = run(HYDROGEN, V, [{}], each={"low": f"p^{finite}", "high": f"p^{infinite}"}).levels
    assert level.errors["low"] < 1e-6 * level.observables["low"]
    assert math.isnan(level.observables["high"])


def test_hydrogens_densities(hydrogen):
    psi, x = hydrogen.levels[0].wavefunction, np.array([0, 0.01, 0.5, 3, 40])
    assert psi.density(x, 1) == pytest.approx(4 * x**2 * np.exp(-2 * x), abs=1e-10)
    assert psi.momentum_density(x, 2) == pytest.approx(
        32 / np.pi * x**2 / (1 + x**2) ** 4, rel=1e-6, abs=1e-20
    )
    assert psi.form_factor(x) == pytest.approx(1 - 1 / (1 + x**2 / 4) ** 2, abs=1e-9)
    with pytest.raises(ValueError, match="is the centre of mass"):
        psi.density(x, 2)


@pytest.mark.parametrize(
    ("method", "dimensions"), [("oscillator", 3), ("gaussians", 3), ("gaussians", 2), ("gaussians", 1)]
)
def test_springs_have_the_lines_of_their_normal_modes(method, dimensions):
    m, q = (np.array(UNLIKE[key], float) for key in ("masses", "charges"))
    squares, modes = np.linalg.eigh((3 * np.eye(3) - 1) / np.sqrt(np.outer(m, m)))
    f = ((q / np.sqrt(m)) @ modes)[1:] ** 2
    states = [{"parity": "+"}, {"levels": 2} | ({"L": 1} if dimensions > 1 else {"parity": "-"})]
    basis = {"method": method, "tolerance": 1e-5}
    found = run(UNLIKE | {"dimensions": dimensions}, "r^2/2", states, basis, ["E1"], each={"spread": "m*r^2"})
    for row, exact in zip(found.transitions, f, strict=True):
        assert abs(row["f"] - exact) <= row["f_error"] < 0.01 * exact
    assert covers(found.levels[0], "spread", dimensions / 2 * np.sum(squares[1:] ** -0.5))


@pytest.mark.parametrize("method", ["mesh", "oscillator"])
def test_the_sum_rule_and_the_polarisability_as_a_sum(method):
    """Σ f = (Σ q²/m) − (Σ q)²/M, by Thomas, Reiche and Kuhn."""
    basis = {"method": method} | ({"qmax": 60} if method == "oscillator" else {})
    system = {"masses": [1, 3], "charges": [1, -2]}
    found = run(system, "r^4", [{}, {"L": 1, "levels": 7}], basis, ["E1"], ["polarisability"])
    rows = [row for row in found.transitions if row["lower"] == 1]
    assert sum(row["f"] for row in rows) == pytest.approx(1 + 4 / 3 - 1 / 4, rel=1e-9)
    summed = sum(row["f"] / row["energy"] ** 2 for row in rows)
    assert found.levels[0].row()["polarisability"] == pytest.approx(summed, rel=1e-9)


def test_the_length_form_agrees_with_the_velocity_form():
    """f = 2 |⟨P|∂/∂z|S⟩|²/ΔE for a unit mass, from the wave functions along the z axis."""
    found = run(HYDROGEN, "r - 0.5/r", [{}, {"L": 1}], transitions=["E1"])
    r = np.linspace(1e-9, 9, 3001)
    points = np.zeros((r.size, 2, 3))
    points[:, 0, 2] = r
    S, P = (level.wavefunction(points)[:, 0].real for level in found.levels)
    element = 4 * np.pi / 3 * np.trapezoid(P * np.gradient(S, r) * r**2, r)
    (row,) = found.transitions
    assert row["f"] == pytest.approx(2 * element**2 / row["energy"], rel=1e-4)


@pytest.mark.parametrize("method", ["oscillator", "gaussians"])
def test_the_quark_models_moments(method):
    """With quarks of a third of the proton's mass, μ is 3 for p, −2 for n and 6 for Δ⁺⁺, and 2√2 between."""
    system = QUARKS | {"masses": ["1/3"] * 3, "colours": [3] * 3, "symmetry": "fermions"}
    states = [{"S": S, "I": S, "Iz": Iz} for S, Iz in ((0.5, 0.5), (0.5, -0.5), (1.5, 1.5), (1.5, 0.5))]
    basis = {"qmax": 2} if method == "oscillator" else {"size": 8}
    found = run(
        system, "r^2 + 0.01*ss", states, basis, ["M1"], ["magnetic_moment"], {"charge": "q", "Iz2": "2*tz"}
    )
    assert [each.row()["magnetic_moment"] for each in found.levels] == pytest.approx([3, -2, 6, 3], rel=1e-4)
    assert [each.observables["charge"] for each in found.levels] == pytest.approx([1, 0, 2, 1], abs=1e-9)
    assert [each.observables["Iz2"] for each in found.levels] == pytest.approx([1, -1, 3, 1])
    assert [each.wavefunction.form_factor(0) for each in found.levels] == pytest.approx(
        [1, 0, 2, 1], abs=1e-7
    )
    assert lines(found) == pytest.approx({(4, 1, "M1"): 3 / (4 * math.pi) * 12}, rel=1e-4)


def test_landes_factor_and_the_width_of_a_spin_flip():
    """Γ = 4αq²ω³/3m² for ³S₁ → ¹S₀ of a particle and its antiparticle."""
    units = {"mass": "GeV", "energy": "GeV", "length": "fm"}
    system = {"masses": [1.5, 1.5], "spins": [0.5, 0.5], "charges": [2 / 3, -2 / 3]}
    (row,) = run(system, "r^2 + 0.025*ss", [{"S": 0}, {"S": 1}], transitions=["M1"], units=units).transitions
    assert row["width"] == pytest.approx(4 / 3 * constants.alpha * 4 / 9 * 0.1**3 / 1.5**2)
    states = [{"L": 1, "J": J} for J in (0.5, 1.5)]
    found = run(HYDROGEN | {"spins": [0.5, 0]}, "-1/r", states, properties=["magnetic_moment"])
    assert [each.row()["magnetic_moment"] for each in found.levels] == pytest.approx(
        [-2 / 3 * 0.5, -4 / 3 * 1.5]
    )


def test_a_sector_without_j_stands_for_its_whole_multiplet():
    states = [{"S": 1}, {"S": 1, "L": 0, "J": 1}, {"S": 1, "L": 1}, {"S": 1, "L": 1, "J": 2}]
    found = run(
        HYDROGEN | {"masses": [1, 1], "spins": [0.5, 0.5]}, "r^2", states, "mesh", ["E1"], ["polarisability"]
    )
    shares = {(3, 1, "E1"): 1, (3, 2, "E1"): 1, (4, 1, "E1"): 5 / 9, (4, 2, "E1"): 5 / 9}
    assert lines(found, "f") == pytest.approx({line: 2 * share for line, share in shares.items()})
    assert [each.row()["polarisability"] for each in found.levels] == pytest.approx([0.5] * 4)


def test_equal_particles_have_no_dipole_and_four_go_to_gaussians():
    system = {"masses": [1] * 4, "charges": [1] * 4, "symmetry": "bosons"}
    (level,) = run(
        system, "r^2/2", [{}], {"tolerance": 1e-3}, (), ["polarisability"], {"spread": "r^2"}
    ).levels
    assert (level.method, level.row()["polarisability"]) == ("gaussians", 0)
    assert covers(level, "spread", 9 / 4)


@pytest.mark.parametrize("size", [8, 20])
def test_a_small_basis_gives_no_polarisability_to_a_degenerate_level(size):
    """That of hydrogen's 2S is infinite, since 2P has the same energy."""
    basis = {"method": "gaussians", "size": size}
    level = run(HYDROGEN, "-1/r", [{"levels": 2}], basis, properties=["polarisability"]).levels[1]
    assert level.row()["polarisability"] is None
    assert any("polarisability is left out" in each for each in level.warnings)
