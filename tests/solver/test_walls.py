"""Walls that are capped, against a radial grid that takes them as written."""

import re
from functools import cache

import numpy as np
import pytest

from obe_cli.errors import DeckError
from obe_cli.methods.mesh.pairs import pair_level
from obe_cli.methods.oscillator import solution
from obe_cli.methods.walls import capped
from obe_cli.physics.terms.central import PairChannel
from obe_cli.solver.caps import with_caps
from tests.problems import BOSONS, hamiltonian, level, levels, problem

LENNARD_JONES = "400*(1/r^12 - 1/r^6)"
MORSE = "100*(exp(-12*(r - 1)) - 2*exp(-6*(r - 1)))"


@cache
def kinetic_matrix():
    """−d²/dx² between 0 and 1, by a sine basis on 499 points."""
    n = np.arange(1, 500)
    sines = np.sqrt(2 / 500) * np.sin(np.pi * np.outer(n, n) / 500)
    return sines * (np.pi * n) ** 2 @ sines


def on_a_grid(V, inner, outer, index=0):
    """A level of −u″ + V u, on a grid that starts deep inside the wall."""
    n, T = np.arange(1, 500), kinetic_matrix() / (outer - inner) ** 2
    return np.linalg.eigvalsh(T + np.diag(V(inner + (outer - inner) * n / 500)))[index]


def force(H):
    return H.forces[0].profile(PairChannel(0))


def height(found):
    (note,) = (each for each in found.warnings if "capped" in each)
    return float(re.search(r"capped at (\S+);", note)[1])


@pytest.mark.parametrize("tolerance", [1, 1e-2, 1e-5])
@pytest.mark.parametrize(
    ("V", "inner", "outer"),
    [
        (LENNARD_JONES, 0.5, 5),
        ("30*(1/r^12 - 1/r^6)", 0.4, 14),
        ("200*(2/r^9 - 3/r^6)", 0.4, 5),
        ("20/r^4 - 40/r^2", 0.05, 12),
        (MORSE, 0.1, 5),
        ("exp(3/r) + 10*r^2", 0.15, 5),
    ],
)
def test_a_cap_moves_a_level_by_less_than_is_added_to_its_bar(V, inner, outer, tolerance):
    written = hamiltonian(masses=[1, 1], V=V)
    H, (cap,) = capped(written, tolerance, lambda wall, cap: True)
    exact, lowered = (on_a_grid(force(each), inner, outer) for each in (written, H))
    assert -1e-8 < exact - lowered < cap.shift(exact - cap.wall.bottom) + 1e-8
    assert cap.least_shift < tolerance / 10


@pytest.mark.parametrize("basis", [{"tolerance": 1e-3}, {"qmax": 300}])
def test_a_lennard_jones_dimer(basis):
    found = level(masses=[1, 1], V=LENNARD_JONES, **basis)
    exact = on_a_grid(lambda r: 400 * (r**-12 - r**-6), 0.5, 5)
    assert (found.status, height(found) > 100) == ("ok", True)
    assert abs((found.estimate or found.energy) - exact) < (found.error or 1e-5)
    assert found.energy > exact - 1e-8


def test_gaussians_take_the_same_cap():
    keys = {"masses": [1, 1], "V": "30*(1/r^12 - 1/r^6)"}
    found = level(**keys, basis={"method": "gaussians", "tolerance": 1e-2})
    assert (found.status, height(found) > 100) == ("ok", True)
    assert abs(found.estimate - on_a_grid(lambda r: 30 * (r**-12 - r**-6), 0.4, 30)) < found.error


def test_a_level_that_climbs_the_wall_gets_a_higher_cap():
    keys = {"masses": [1, 1], "V": "1e3/r^12 + r^2", "tolerance": 1e-1}
    found = levels(levels=6, **keys)
    assert height(found[-1]) > height(level(**keys))
    assert found[-1].status == "ok"
    assert abs(found[-1].estimate - on_a_grid(lambda r: 1e3 * r**-12 + r**2, 0.6, 11, 5)) < found[-1].error


@pytest.mark.parametrize("S", [0, 1])
def test_each_spin_channel_has_its_own_wall(S):
    V = "(400 + 40*ss)/r^12 - 400/r^6"
    found = level(masses=[1, 1], spins=[0.5, 0.5], S=S, V=V, tolerance=1e-3)
    exact = on_a_grid(lambda r: (280 + 160 * S) * r**-12 - 400 * r**-6, 0.5, 5)
    assert abs(found.estimate - exact) < found.error < 1e-3


def test_a_hard_sphere_is_capped_within_its_share():
    written = hamiltonian(masses=[1, 1], V=lambda r: np.where(r < 1, np.inf, r * r))
    H, (cap,) = capped(written, 1.0, None, energy=6)
    exact = on_a_grid(lambda r: r * r, 1, 8)
    assert 0 < exact - pair_level(H).energy < cap.shift(exact - 1) < 0.1


def test_a_wall_in_the_hyperradius():
    found = level(**BOSONS, W="1e4/rho^12 + rho^2", tolerance=1e-1)
    exact = 1.5 * on_a_grid(lambda r: (1e4 * r**-12 + r**2) / 1.5 + 3.75 / r**2, 0.7, 9)
    assert abs(found.estimate - exact) < found.error < 1e-1


@pytest.mark.parametrize(
    "keys",
    [
        BOSONS | {"V": "1000/r^2 - 2000/r", "tolerance": 1},
        BOSONS | {"V": "50/r + r", "tolerance": 1e-2},
        BOSONS | {"V": "3.5*exp(-(r/0.82)^2) - 2*exp(-(r/1.6)^2)", "tolerance": 1e-2},
        BOSONS | {"V": MORSE, "qmax": 20},
        {"masses": [1, 1], "V": MORSE, "tolerance": 1e-3},
        {"masses": [1, 1], "V": "1/r^4 + r", "L": 1, "qmax": 20},
    ],
)
def test_other_forces_stay_as_written(keys):
    H = hamiltonian(**keys)
    assert with_caps(H, "oscillator", problem(**keys).basis.tolerance) == (H, [])


def test_a_morse_trimer_is_capped_and_so_is_its_threshold():
    found = level(**BOSONS, V=MORSE, tolerance=0.1)
    assert (found.status, height(found) < 1e4) == ("ok", True)
    assert found.threshold == pytest.approx(-((10 - 3) ** 2), abs=0.01)  # Morse's own formula


def test_a_wall_that_stalls_the_eigensolver_is_named_after_little_work(monkeypatch):
    solves, davidson = [], solution.davidson

    def counted(operator, start, accuracy, stir, iterations, *rest):
        solves.append((start.shape[1], iterations or 1000))
        return davidson(operator, start, accuracy, stir, iterations, *rest)

    monkeypatch.setattr(solution, "davidson", counted)
    found = level(**BOSONS, V="1600*(exp(-13*(r - 1)) - 2*exp(-6.5*(r - 1)))", qmax=80)
    assert found.status == "unconverged"
    assert "the wall of potential.V is too high" in found.warnings[0]
    assert sum(iterations for size, iterations in solves if size == found.size) < 100


@pytest.mark.parametrize("dimensions", [1, 2])
def test_a_thin_wall_counts_where_the_wave_has_no_node(dimensions):
    deck = {"masses": [1, 1], "dimensions": dimensions, "V": "r^2/4 + 1e4*exp(-(r/0.001)^2)"}
    found, as_written = level(**deck, tolerance=1e-3), level(**deck, size=60)
    assert found.estimate == pytest.approx(as_written.energy, abs=found.error)


@pytest.mark.parametrize(
    ("keys", "exact"),
    [
        ({"masses": [1, 1], "dimensions": 2}, (1 + np.sqrt(2)) * np.sqrt(2)),
        ({"masses": [1, 1, 1], "dimensions": 1, "symmetry": "bosons", "parity": "+"}, 7 * np.sqrt(3)),
        ({"masses": [1, 1, 1], "dimensions": 1, "symmetry": "fermions", "parity": "-"}, 7 * np.sqrt(3)),
    ],
)
def test_an_inverse_square_is_a_wall_in_fewer_dimensions(keys, exact):
    found = level(**keys, V="r^2/2 + 2/r^2", tolerance=1e-3)
    assert found.status == "ok"
    assert found.energy > exact == pytest.approx(found.estimate, abs=found.error)


def test_no_cap_stands_in_for_a_weak_core_that_makes_a_node():
    with pytest.raises(DeckError, match="infinite"):
        level(masses=[1, 1], dimensions=1, parity="+", V="r^2 + 1e-6/r", tolerance=1e-3, method="gaussians")
