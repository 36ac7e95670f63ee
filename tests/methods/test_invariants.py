"""What must hold of any deck, and what must be refused."""

import math

import numpy as np
import pytest

from obe_cli import DeckError
from tests.methods.solving import HELIUM, bosons, each_method, solved

pytestmark = each_method


def test_the_virial_theorem(method):
    (level,) = solved(method, {"masses": [1, 2, 3]}, {"V": "r", "W": "rho^2/20"}, {"L": 1}, 1e-4)
    T, V, W = (level.averages[name] for name in "TVW")
    assert level.energy == pytest.approx(T + V + W, abs=1e-9)
    assert pytest.approx(V + 2 * W, abs=1e-3) == 2 * T


@pytest.mark.parametrize(("energy", "length"), [(1e-20, 1e-10), (1e9, 1e4)])
def test_units_scale_out(method, energy, length):
    def level(e, a):
        system = {"masses": [1 / (e * a * a)] * 3, "symmetry": "bosons"}
        return solved(method, system, f"{e} * (r/{a} - 2*exp(-r/{a}))", tolerance=1e-4 * e)[0]

    one, other = level(1, 1), level(energy, length)
    assert (one.status, other.status) == ("ok", "ok")
    assert abs(other.estimate / energy - one.estimate) <= one.error + other.error / energy
    assert other.distances["r12"] / length == pytest.approx(one.distances["r12"], rel=1e-3)


def test_the_numbering_of_particles_does_not_matter(method):
    (one,) = solved(
        method, {"masses": [1, 1, 4], "symmetry": "fermions"}, {"V": "r", "V12": "2*r"}, {"L": 1}, 1e-4
    )
    (other,) = solved(
        method, {"masses": [4, 1, 1], "symmetry": "fermions"}, {"V": "r", "V23": "2*r"}, {"L": 1}, 1e-4
    )
    assert abs(one.estimate - other.estimate) <= one.error + other.error
    for ours, theirs in (("r12", "r23"), ("r13", "r12"), ("r23", "r13")):
        assert one.distances[ours] == pytest.approx(other.distances[theirs], rel=1e-3)


def test_a_larger_basis_lowers_every_level(method):
    small, large = (
        solved(method, bosons(3), "r - 1/r", {"levels": 2}, qmax=qmax, size=size)
        for qmax, size in ((6, 15), (14, 60))
    )
    for before, after in zip(small, large, strict=True):
        assert after.energy < before.energy
        assert (after.status, after.estimate, after.errors, after.warnings) == ("ok", None, None, ())


def test_the_threshold_is_the_lowest_pair(method):
    (level,) = solved(method, {"masses": [1, 1, 3]}, "-1/r")
    assert level.threshold == pytest.approx(-3 / 8, abs=1e-5)


def test_the_threshold_of_four_bodies_is_their_trimer(method):
    trimer, tetramer = (solved(method, bosons(N), "-4*exp(-r^2/2)", tolerance=1e-2)[0] for N in (3, 4))
    assert tetramer.threshold == pytest.approx(trimer.estimate, abs=2e-2)
    assert tetramer.energy < tetramer.threshold


@pytest.mark.parametrize(
    ("system", "V", "threshold"),
    [
        ({"masses": [1, 1]}, "-exp(-r^2)", 0),
        (bosons(3), "exp(-r^2)", 0),
        (HELIUM | {"charges": [-1, -1, 1], "symmetry": "fermions"}, "qi*qj/r", -0.5),
    ],
    ids=["a shallow well", "repulsion", "the triplet of H-"],
)
def test_what_does_not_bind_is_unbound(method, system, V, threshold):
    (level,) = solved(method, system, V)
    assert level.status == "unbound"
    assert level.energy >= level.threshold == pytest.approx(threshold, abs=1e-5)
    assert "break-up threshold" in level.warnings[0]


def test_a_ceiling_that_comes_first_leaves_the_row_unconverged(method):
    ceiling = {"qmax": 16} if method == "oscillator" else {"size": 60}
    (level,) = solved(method, HELIUM, "qi*qj/r", tolerance=1e-9, basis=ceiling)
    assert level.status == "unconverged"
    assert level.error is None or abs(level.estimate + 2.903724377) <= level.error
    assert f"basis.{next(iter(ceiling))}" in level.warnings[0]


@pytest.mark.parametrize(
    ("system", "potential", "state", "words"),
    [
        ({"masses": [1, 1]}, "-1/r^2 + r", {}, "potential.V.*(collapse|lowest)"),
        (bosons(3), "-1/r^2.5", {}, "potential.V.*(collapse|lowest)"),
        ({"masses": [1, 1], "kinematics": "semirelativistic"}, "-2/r", {}, "potential.V.*(collapse|lowest)"),
        (bosons(3), {"V": "r", "W": "-40/rho^2"}, {}, "potential.W.*(collapse|lowest)"),
        (bosons(3), "-r", {}, "potential.V"),
        (bosons(3) | {"kinematics": "semirelativistic"}, "1/r^12 - 1/r^6", {}, "potential.V.*infinite"),
        (
            bosons(3) | {"kinematics": "semirelativistic"},
            {"V": "r", "W": "1/rho^6"},
            {},
            "potential.W.*infinite",
        ),
        (bosons(3), "r + 1/(r - 1)^2", {}, "potential.V.*r = 1"),
        (bosons(3), "sqrt(r - 1)", {}, "potential.V"),
        (bosons(2), "r", {"L": 1}, "no states"),
        (bosons(3), "r", {"parity": "-"}, "no states"),
        (bosons(3), {"V": "r", "V12": "2*r"}, {}, "symmetr"),
        (bosons(3), "r", {"levels": 500}, "levels"),
    ],
    ids=str,
)
def test_refusals(method, system, potential, state, words):
    with pytest.raises(DeckError, match=words):
        solved(method, system, potential, state)


@pytest.mark.parametrize("formula", ["1/r^3", "1/rho^6"])
def test_an_observable_too_steep_at_the_origin_is_refused(method, formula):
    with pytest.raises(DeckError, match=r"observables\.wild.*infinite"):
        solved(method, bosons(3), "r", size=7, observables={"wild": formula})


def test_an_attraction_short_of_collapse_is_solved(method):
    (level,) = solved(method, {"masses": [1, 1]}, "r^2 - 0.1/r^2", qmax=60)
    assert -1e-14 < level.energy - (2 + 2 * math.sqrt(0.15)) < 0.02


@pytest.mark.parametrize("L", [0, 1])
def test_a_constant_three_body_force_only_shifts_the_level(method, L):
    """Springs of unit strength give Σ (n + 3/2) ω, with ω² = 2 × the eigenvalues of M⁻¹ × their Laplacian."""
    masses, potential = np.array([1.0, 2.0, 3.0]), {"V": "r^2", "W": "-4.2/(m1*m2*m3)"}
    omega = np.sqrt(2 * np.sort(np.linalg.eigvals((3 * np.eye(3) - 1) / masses[:, None]).real)[1:])
    (level,) = solved(method, {"masses": masses.tolist()}, potential, {"L": L}, qmax=13, size=60)
    assert level.energy == pytest.approx(1.5 * omega.sum() + L * omega[0] - 0.7, abs=2e-3)
