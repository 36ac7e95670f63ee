"""The Jacobian of a fit against differences of whole solves."""

import numpy as np
import pytest

from obe_cli import solver
from obe_cli.cache import Store
from obe_cli.deck import from_mapping
from obe_cli.fitting.point import Point
from obe_cli.fitting.task import task_of
from obe_cli.fitting.values import value

SMOOTH = "k*r^2 - g*exp(-r^2)"
DECKS = {
    "mass with its rest energy, charge and force": {
        "system": {"masses": ["M", 2], "charges": ["g", -1], "rest_energy": True},
        "potential": {"V": "k*r^2 + qi*qj*exp(-r^2)"},
        "basis": {"qmax": 60},
        "states": [{"levels": 2}, {"L": 1}],
    },
    "a term that leaves one wave alone": {
        "system": {"masses": [1, "M"]},
        "potential": {"V": "k*r^2 + where(l == 1, g*exp(-r), 0)"},
        "basis": {"qmax": 41},
        "states": [{"L": 0}, {"L": 1}],
    },
    "semirelativistic": {
        "system": {"masses": ["M", "M"], "kinematics": "semirelativistic"},
        "potential": {"V": SMOOTH},
        "basis": {"qmax": 60},
    },
    "a third mass, which moves the Jacobi coordinates, and W": {
        "system": {"masses": [1, "M", 1.5]},
        "potential": {"V": "k*r^2", "W": "g*exp(-rho^2/4)"},
        "basis": {"qmax": 14, "a": 0.8, "b": 0.7},
    },
    "a force in l, about centres of mass that move": {
        "system": {"masses": [1, "M", 2]},
        "potential": {"V": "k*r^2", "V12": "k*r^2 + g*l*(l+1)/10", "V13": "2*k*r^2"},
        "basis": {"qmax": 15, "a": 0.8},
        "states": [{"L": 1}],
    },
    "a wall that is capped": {
        "system": {"masses": ["M", "M"]},
        "potential": {"V": "k*r^2 + g/r^12"},
        "basis": {"tolerance": 1e-7, "method": "gaussians"},
    },
    "a separable force and a forbidden state": {
        "system": {"masses": [1, 1, "M"], "symmetry": "bosons"},
        "potential": {
            "V": "r^2",
            "separable": [
                {"u": "exp(-4*k*r^2)", "strength": "inf", "pairs": [[1, 3], [2, 3]]},
                {"u": "exp(-r^2)", "strength": "-g", "pairs": [[1, 2]]},
            ],
        },
        "basis": {"qmax": 10, "a": 1},
    },
    "a forbidden state on the mesh": {
        "system": {"masses": [1, "M"]},
        "potential": {"V": "g*r^2", "separable": [{"u": "exp(-4*k*r^2)", "strength": "inf"}]},
    },
    "a shift": {
        "system": {"masses": ["M", "M"], "spins": [0.5, 0.5]},
        "potential": {"V": "k*r^2 - exp(-r^2)", "perturbation": "g*ss*delta + g^2*LS"},
        "basis": {"qmax": 80},
        "states": [{"J": 0, "L": 0}, {"J": 2, "L": 1, "S": 1}],
    },
    "the shifts of degenerate levels": {
        "system": {"masses": ["M", 2], "spins": [0.5, 0.5]},
        "potential": {"V": "k*r^2", "perturbation": "(g*LS + LA)*exp(-r^2)"},
        "basis": {"qmax": 30},
        "states": [{"J": 1, "parity": "-", "levels": 2}],
    },
    "Gaussians, with a mass that is not the first": {
        "system": {"masses": [1, 1, "M"], "symmetry": "bosons"},
        "potential": {"V": SMOOTH},
        "basis": {"method": "gaussians", "size": 50},
    },
    "Gaussians, with a shift": {
        "system": {"masses": [1, "M"]},
        "potential": {"V": "k*r^2", "perturbation": "g*exp(-r^2)"},
        "basis": {"method": "gaussians", "tolerance": 1e-9},
        "states": [{"levels": 2}],
    },
}
PARAMETERS = {"M": 1.5, "k": 0.6, "g": 0.8}
STEP = 0.01  # wide, so that the differences are well above the errors of two separate solves


SPRING = {"V": "r^2"}
WELL = {"V": "-3*exp(-r^2)"}
PAIR = {"masses": [1, 2]}
MESH, OSCILLATOR = {"method": "mesh"}, {"qmax": 40, "a": 1}
NUCLEAR = {"mass": "u", "energy": "MeV", "length": "fm"}
# Each place in which the parameter c may stand, with c = 1.2.
PLACES = {
    "mass": {"system": {"masses": [1, "c"]}, "potential": WELL},
    "mass with units": {"system": {"masses": [40, "60*c"]}, "units": NUCLEAR, "potential": WELL},
    "charge": {"system": PAIR | {"charges": ["c", -3]}, "potential": {"V": "qi*qj*exp(-r^2)"}},
    "kinematics": {"system": PAIR | {"kinematics": "c*p^2/(2*m)"}, "potential": WELL},
    "kinematics and V": {"system": PAIR | {"kinematics": "c*p^2"}, "potential": {"V": "c*r^2"}},
    "kinematics, with oscillators": {"system": PAIR | {"kinematics": "c*p^2"}, "basis": OSCILLATOR},
    "kinematics, with Gaussians": {
        "system": PAIR | {"kinematics": "c*p^2"},
        "basis": {"method": "gaussians", "tolerance": 1e-8},
    },
    "trap": {"system": PAIR | {"trap": "c"}, "potential": {}},
    "trap and V": {"system": PAIR | {"trap": "c"}, "potential": {"V": "c/r"}},
    "trap and a shift": {"system": PAIR | {"trap": "c"}, "potential": {"perturbation": "c*exp(-r)"}},
    "V": {"potential": {"V": "-3*exp(-r^2/c)"}},
    "W": {
        "system": {"masses": [1, 1, 1], "symmetry": "bosons"},
        "potential": SPRING | {"W": "c*exp(-rho^2)"},
        "basis": {"qmax": 10, "a": 0.8},
    },
    "perturbation": {"potential": SPRING | {"perturbation": "exp(-c*r)"}},
    "strength": {"potential": {"separable": [{"u": "exp(-r^2)", "strength": "-20*c"}]}},
    "form factor": {"potential": {"separable": [{"u": "exp(-c*r^2)", "strength": -20}]}},
    "step": {"potential": {"V": "where(r < c, -3, 0)"}},
    "wall": {"potential": {"V": "where(r < c/4, inf, -9*exp(-r^2))"}},
    "threshold": {"potential": {"V": "-3*c*exp(-r^2)"}, "states": {"threshold": "-c/100"}},
    "range beside a tuned depth": {
        "parameters": {"d": 3},
        "potential": {"V": "-d*exp(-r^2/c)"},
        "tune": {"d": {"inverse_length": 0.5}},
    },
    "goal": {"parameters": {"d": 3}, "potential": {"V": "-d*exp(-r^2)"}, "tune": {"d": {"energy": "-c/2"}}},
}
SCATTER = ["mass", "mass with units", "charge", "V", "strength", "form factor", "step", "wall"]
SCATTER += ["range beside a tuned depth", "goal"]


@pytest.mark.parametrize(
    ("place", "scatter"), [*((each, False) for each in PLACES), *((each, True) for each in SCATTER)]
)
def test_the_slope_is_that_of_whole_solves_wherever_the_parameter_stands(place, scatter):
    keys = {"system": PAIR, "potential": SPRING, "basis": MESH, "fit": {"vary": ["c"]}} | PLACES[place]
    keys["parameters"] = keys.get("parameters", {}) | {"c": 1.2}
    if scatter:
        del keys["basis"]
        keys["scattering"] = {"energies": [0.5], "measured": [40], "uncertainty": 1}
    else:
        keys["states"] = keys.get("states", {}) | {"measured": -1, "uncertainty": 1}
    task = task_of([from_mapping(keys)])
    below, point, above = (
        Point.solved(task, Store(None), task.start + step, 1.0, lambda _: None) for step in (-2e-3, 0, 2e-3)
    )
    slope = (above.pulls - below.pulls) / 4e-3
    assert abs(slope) > 0.01
    assert point.jacobian[:, 0] == pytest.approx(slope, rel=1e-4)
    assert point.moved(above.x).pulls - point.pulls == pytest.approx(above.pulls - point.pulls, rel=1e-3)


def point_of(keys):
    """With a second deck, so that the measurements are no fewer than the parameters."""
    blocks = [
        block | {"measured": [0] * block.get("levels", 1), "uncertainty": 1}
        for block in keys.get("states", [{}])
    ]
    deck = from_mapping(keys | {"parameters": PARAMETERS, "states": blocks})
    others = from_mapping(
        {
            "system": {"masses": [1, 1]},
            "parameters": PARAMETERS,
            "fit": {"vary": list(PARAMETERS)},
            "potential": {"V": "r^2"},
            "basis": {"qmax": 4, "a": 1},
            "states": {"levels": 2, "measured": [0, 0], "uncertainty": 1},
        }
    )
    task = task_of([deck, others])
    return deck, Point.solved(task, Store(None), task.start, 1.0, lambda _: None)


def solved(deck, point, x):
    return np.array([value(level) for level in solver.solve(point.task.at(deck, x).problem, point.store)])


@pytest.mark.parametrize("name", DECKS)
def test_derivatives_are_those_of_whole_solves(name):
    deck, point = point_of(DECKS[name])
    for step, column in zip(STEP * np.eye(3), point.jacobian.T, strict=True):
        slopes = (solved(deck, point, point.x + step) - solved(deck, point, point.x - step)) / (2 * STEP)
        assert np.abs(slopes).max() > 1e-3
        assert column[:-2] == pytest.approx(slopes, rel=5e-4, abs=2e-5)
        assert not column[-2:].any()  # the other deck uses no parameter


@pytest.mark.parametrize("name", [name for name in DECKS if "wall" not in name])
def test_a_step_in_the_same_bases_lands_beside_a_whole_solve(name):
    deck, point = point_of(DECKS[name])
    assert point.moved(point.x).pulls == pytest.approx(point.pulls, abs=1e-8)
    x = point.x * [1.03, 0.97, 1.05]
    assert point.moved(x).pulls[:-2] == pytest.approx(solved(deck, point, x), abs=2e-5)
