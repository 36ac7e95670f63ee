"""Levels that hardly overlap those that a search has found, and gains that need many functions at once."""

import math

import numpy as np
import pytest
from scipy import optimize

from obe_cli.methods.gaussians.growth import Growth
from obe_cli.methods.gaussians.ladders import Ladders
from obe_cli.methods.gaussians.search import Round, Search
from obe_cli.methods.gaussians.sector import GaussianSector
from obe_cli.methods.gaussians.subspace import Subspace
from obe_cli.methods.gaussians.survey import Scope, survey
from obe_cli.methods.interface import Threshold
from tests.methods.solving import assert_covers, bosons, solved
from tests.problems import hamiltonian

ALPHAS = {"masses": [3727.379] * 3, "charges": [2] * 3, "symmetry": "bosons"}
ALPHA_FORCES = {
    "V": "125*exp(-(r/1.53)^2) - 30.18*exp(-(r/2.85)^2) + e2*qi*qj*erf(r/2.32)/r",
    "W": "-22*exp(-rho^2/19.9692)",
}
NUCLEAR = {"mass": "MeV", "energy": "MeV", "length": "fm"}
UNITARY = 2.684004650924  # the depth at which a Gaussian well of unit range first binds two unit masses


def confined_to(H, threshold, alpha, vectors=(), channel=0):
    """A search whose basis is wrong by construction: it holds these functions and no others."""
    search = Search(GaussianSector(H), 1, Threshold(threshold), 0)
    space, count = search.sector.space, len(alpha)
    vectors = np.broadcast_to(
        np.reshape(vectors, (space.vectors, len(space.pairs))), (count, space.vectors, len(space.pairs))
    )
    functions = space.normalised(np.array(alpha), vectors.astype(float), np.full(count, channel))[0]
    search.subspace = Subspace(search.sector, functions[:0], search.subspace.shift - 10, threshold)
    search.subspace.take(functions)
    search.rounds = [Round(functions, search.subspace.solve(np.zeros(2)))]
    return search


def probed(search, accuracy=1e-4):
    scope = Scope(100.0, accuracy, search.threshold.energy - accuracy)
    return survey(search, Ladders(search.sector), "probe", scope, 500)


def products(first, second):
    """Two particles about a centre, each with its own series of widths."""
    return [[1 / a**2, 1 / b**2, 0.0] for a in first for b in second]


def test_the_other_particle_may_carry_the_angular_momentum():
    H = hamiltonian(masses=[math.inf, 1, 1.1], V="0", V12="-1/r", V13="-1/r", L=2)
    search = confined_to(H, -1.1 / 2, products(np.geomspace(0.05, 5, 10), np.geomspace(2, 20, 7)), [0, 1, 0])
    assert search.energies[0] == pytest.approx(-1 / 2 - 1.1 / 18, abs=1e-3)
    assert probed(search).energies[0] == pytest.approx(-1.1 / 2 - 1 / 18, abs=5e-3)


def test_a_lower_level_in_a_channel_that_no_force_joins_to_ours():
    H = hamiltonian(masses=[1, 2, 3], spins=[0.5] * 3, S=0.5, V="r^2", V12="r^2 + 0.01*ss")
    widths = np.geomspace(0.3, 1.5, 4)
    alpha = [[a**-2, b**-2, c**-2] for a in widths for b in widths for c in widths]
    energies = [confined_to(H, math.inf, alpha, channel=each).energies[0] for each in range(2)]
    found = probed(confined_to(H, math.inf, alpha, channel=np.argmax(energies)))
    assert max(energies) - min(energies) == pytest.approx(0.04)
    assert found.energies[0] < min(energies) + 0.01


def test_a_level_behind_a_barrier_is_found_from_the_continuum():
    H = hamiltonian(**bosons(3), V="-9*exp(-r^2) + 1.5*exp(-(r/3)^2)")
    search = confined_to(H, 0.0, [[width**-2] * 3 for width in np.geomspace(20, 200, 6)])
    (bound,) = solved("oscillator", bosons(3), "-9*exp(-r^2) + 1.5*exp(-(r/3)^2)", qmax=20)
    assert bound.energy < 0 < search.energies[0]
    assert probed(search).energies[0] == pytest.approx(bound.energy, rel=0.1)


@pytest.mark.parametrize(("depth", "complete"), [(2.0, True), (2.2, False)])
def test_responses_settle_only_if_no_level_is_bound(depth, complete):
    """Three bosons are first bound at 0.79 of the depth that binds two."""
    search = confined_to(hamiltonian(**bosons(3), V=f"-{depth}*exp(-r^2)"), 0.0, [[0.01] * 3, [0.1] * 3])
    found = probed(search)
    assert (found.complete and found.energies[0] > 0) == complete == (found.energies[0] > 0)


def test_a_survey_measures_the_error_of_a_basis():
    H = hamiltonian(masses=[1, 1, math.inf], charges=[-1, -1, 2], symmetry="bosons", V="qi*qj/r")
    growth = Growth(Search(GaussianSector(H), 1, Threshold(-2.0), 0), lambda _: None)
    growth.run(120, 1e-9)
    assert growth.findings.gains[0] == pytest.approx(growth.search.energies[0] + 2.903724377034, rel=0.3)


def test_fermions_at_unitarity_need_every_width_down_to_the_range():
    """Exact at zero range: F. Werner and Y. Castin, Phys. Rev. Lett. 97, 150401 (2006)."""
    system = {"masses": [1, 1, 1], "identical": [1, 2], "symmetry": "fermions", "trap": 1}
    forces = {"V": f"-{UNITARY}e8*exp(-1e8*r^2)", "V12": "0"}
    assert_covers(solved("gaussians", system, forces, {"L": 1}, 1e-2)[0], 2.772724 + 1.5, 3e-4)


def test_three_alphas_are_bound_behind_their_coulomb_barrier():
    assert_covers(solved("gaussians", ALPHAS, ALPHA_FORCES, None, 1e-3, units=NUCLEAR)[0], -2.9182383, 1e-6)


def test_the_third_efimov_trimer_is_bound():
    *_, third = solved("gaussians", bosons(3), f"-{UNITARY}*exp(-r^2)", {"levels": 3}, 1e-7)
    assert_covers(third, -8.762e-7, 2e-10)


@pytest.mark.parametrize("near", [{}, {"near": -0.556}], ids=["levels", "poles"])
def test_equal_particles_without_a_symmetry_have_each_level_twice(near):
    forces, state = {"V": "-1/r", "V23": "0"}, {"L": 2, "levels": 2} | near
    for level in solved("gaussians", {"masses": ["inf", 1, 1]}, forces, state, 1e-3):
        assert level.status == "ok"
        assert abs(level.estimate + 1 / 2 + 1 / 18) <= level.error


def test_a_close_neighbour_does_not_shorten_the_bar():
    masses, springs, core = [1, 0.965, 0.958], [1.078, 0.905, 0.948], 0.3
    wells = [f"{k}*r^2/2 + {core / m}/r^2" for m, k in zip(masses, springs, strict=True)]
    forces = {"V": "0"} | {f"V1{k}": V for k, V in enumerate(wells, 2)}
    (level,) = solved("gaussians", {"masses": ["inf", *masses]}, forces, {"L": 1}, 1e-2)
    omega, (s, p) = np.sqrt(np.divide(springs, masses)), 1 + np.sqrt(np.square([0.5, 1.5]) + 2 * core)
    assert abs(level.estimate - s * omega.sum() - (p - s) * omega.min()) <= level.error


@pytest.mark.parametrize(
    ("system", "forces"),
    [
        ({"masses": [2, 2]}, "-6*exp(-r^2) - 3.2*exp(-(r - 15)^2)"),
        ({"masses": [1, 1, "inf"], "symmetry": "bosons"}, {"V": "-1/r - 0.12/r^2", "V12": "0"}),
        ({"masses": [1e7, 1e7, 1], "charges": [1, 1, -1], "symmetry": "bosons"}, "qi*qj/r"),
    ],
    ids=["a thin outer well", "near collapse", "heavy nuclei"],
)
def test_where_gaussians_do_not_suit_there_is_no_bar(system, forces):
    (level,) = solved("gaussians", system, forces, tolerance=2e-4, basis={"size": 150})
    assert (level.status, level.error) == ("unconverged", None)
    assert "no Gaussians can follow potential.V" in " ".join(level.warnings)


def test_a_far_well_that_lies_well_above_the_level_does_no_harm():
    """The inner well alone gives −1.81, and the outer one −0.42."""
    (level,) = solved("gaussians", {"masses": [2, 2]}, "-6*exp(-r^2) - exp(-(r - 15)^2)", tolerance=1e-3)
    assert level.status == "ok"


def test_a_search_stops_once_it_has_its_answer():
    (level,) = solved("gaussians", bosons(3), "r^2", tolerance=1e-2)
    assert (level.status, level.size < 60) == ("ok", True)


def test_a_step_that_is_out_of_reach_is_named_and_covered():
    (level,) = solved("gaussians", bosons(2), "where(r < 1, -10, 0)", tolerance=2e-4)
    k = optimize.brentq(lambda k: k / math.tan(k) + math.sqrt(10 - k * k), 1.6, 3.1)
    assert level.status == "unconverged"
    assert level.error / 10 < abs(level.estimate - (k * k - 10)) < level.error
    assert "no Gaussians can follow potential.V" in level.warnings[0]


def test_a_lower_level_of_another_symmetry_is_found_without_a_tolerance():
    """The spin of the pair 12 is conserved, and the search begins with the wrong one."""
    system = {"masses": [1, 1, 1.3], "spins": [0.5] * 3, "isospins": [0.5] * 3, "symmetry": "symmetric"}
    V, state = "r^2/2 + 0.2*ss*(mi + mj)*exp(-r^2)", {"S": 0.5, "I": 0.5}
    (ours,) = solved("gaussians", system, V, state, None, basis={"size": 40})
    (theirs,) = solved("oscillator", system, V, state, None, basis={"qmax": 8})
    assert ours.energy == pytest.approx(theirs.energy, abs=2e-3)


def test_the_bar_of_a_contact_density_that_repulsion_makes_small():
    """Hooke's atom separates, so the mesh has the answer."""
    potential, keys = {"V": "r^2/2", "V12": "10/r"}, {"observables": {"d": "delta"}}
    system = {"masses": [1, 1, math.inf], "symmetry": "symmetric"}
    (level,) = solved("gaussians", system, potential, {}, 1e-6, basis={"seed": 2}, **keys)
    (pair,) = solved("mesh", {"masses": [1, 1]}, "r^2/4 + 10/r", {}, 1e-8, **keys)
    assert abs(level.observables["d_12"] - pair.observables["d_12"]) < level.errors["d_12"]


def test_a_level_that_a_survey_has_seen_is_never_called_unbound():
    """Three bosons in a plane have two trimers, at 16.52 and 1.270 times the dimer's energy, if the range is
    short (Bruch and Tjon, Phys. Rev. A 19, 425 (1979)). A probe sees both, but 150 functions hold neither.
    """
    system = {"masses": [5556] * 3, "symmetry": "bosons", "dimensions": 2}
    V = "-6.167e10 * exp(-(r/2.148e-8)^2)"
    levels = solved("gaussians", system, V, {"levels": 2}, 0.011, basis={"size": 150})
    assert [level.status for level in levels] == ["unconverged"] * 2


def test_the_bar_covers_a_narrow_well_that_a_p_wave_hardly_feels():
    """Two particles about a fixed centre separate, so the mesh has the answer."""
    V12, V13 = "-0.008042/(r^2 + 0.0008754^2)", "-6918.089*exp(-r/0.003032) - 45196930*exp(-(r/1.116e-5)^2)"
    pairs = [(233.5, V12), (248, V13)]
    exact = sum(solved("mesh", {"masses": [math.inf, m]}, V, {"L": 1})[0].energy for m, V in pairs)
    system, state = {"masses": [math.inf, 233.5, 248]}, {"L": 1, "parity": "+"}
    (level,) = solved(
        "gaussians", system, {"V12": V12, "V13": V13}, state, 5.7e-5, basis={"size": 300, "seed": 6}
    )
    assert abs(level.estimate - exact) < level.error / 2
