"""Averages that have no digit to trust.

In hydrogen ⟨exp(a r)⟩ is (1 − a/2)⁻³ below a = 2, and infinite above.
"""

import math

import pytest
from scipy.integrate import quad

import obe_cli
from obe_cli.report import FORMATS, Results, record, save
from obe_cli.report.sheet import level_columns
from obe_cli.solver.trust import Values, judged
from tests.methods.solving import NUCLEONS, bosons, each_method, solved

BASES = [
    ("oscillator", {"qmax": 10}),
    ("oscillator", {"qmax": 100}),
    ("oscillator", {"tolerance": 1e-4}),
    ("gaussians", {"size": 20}),
    ("gaussians", {"tolerance": 1e-3}),
    ("mesh", {}),
]


def hydrogen(method, basis, **observables):
    return solved(method, {"masses": [2, 2]}, "-1/r", observables=observables, **basis)[0]


@pytest.mark.parametrize(("method", "basis"), BASES, ids=str)
def test_an_average_is_right_or_is_left_out_by_name(method, basis):
    level = hydrogen(method, basis, endless="exp(2.5*r)", steep="exp(1.5*r)", mild="exp(r/2)", zero="r - 1.5")
    found, warned = level.observables, {each.split(": ")[1].split()[0] for each in level.warnings}
    assert warned == {name for name, value in found.items() if math.isnan(value)}
    assert warned == ({"endless_12"} if method == "mesh" else {"endless_12", "steep_12"})
    if method == "mesh":
        assert abs(found["steep_12"] - 64) < level.errors["steep_12"] < 2
    assert found["mild_12"] == pytest.approx(64 / 27, rel=0.05)
    assert abs(found["zero_12"]) < 0.05
    assert level.status == "ok"


@pytest.mark.parametrize(
    ("method", "variable"), [("oscillator", "r"), ("gaussians", "r"), ("gaussians", "rho")]
)
def test_three_bodies(method, variable):
    """They are bound by about 2, so no tail falls as fast as exp(−8 r)."""
    observables = {"endless": f"exp(8*{variable})", "square": f"{variable}^2"}
    (level,) = solved(method, bosons(3), "-4*exp(-r^2)", observables=observables, qmax=24)
    for name, value in level.observables.items():
        assert math.isnan(value) == name.startswith("endless")


def test_an_exact_tail_is_trusted():
    keys = {"observables": {"steep": "exp(r^2/4)"}, "qmax": 12, "basis": {"a": 1}}
    (level,) = solved("oscillator", {"masses": [2, 2]}, "r^2/2", **keys)
    assert (level.observables["steep_12"], level.warnings) == (pytest.approx(0.75**-1.5), ())


@pytest.mark.parametrize(
    ("values", "trusted"),
    [
        (Values(4.0, [3.0, 3.5], 0.2, None, has_trend=True), False),
        (Values(4.0, [3.998, 3.999], 0.001, None, has_trend=True), True),
        (Values(4.0, [3.0, 3.5], 0.2, 5.0, has_trend=True), False),
        (Values(4.0, [1.0, 3.99], 0.01, 5.0, has_trend=True), True),
        (Values(4.0, [3.0, 3.5], 0.2, 1.0, has_trend=True), True),
        (Values(4.0, [1.5], 2.5, None, has_trend=False), False),
        (Values(math.inf, [], None, None, has_trend=False), False),
    ],
)
def test_any_operator_is_judged_by_how_it_moves(values, trusted):
    assert (not judged(values, None, 1e-6).fault) == trusted


def test_it_is_a_null_in_tables_and_files(tmp_path):
    keys = {"system": {"masses": [2, 2]}, "potential": {"V": "-1/r"}, "basis": {"qmax": 30}}
    keys |= {"observables": {"endless": "exp(2.5*r)"}}
    with pytest.warns(UserWarning, match="endless_12 is left out"):
        (level,) = obe_cli.solve(keys)
    results = Results(keys, [record(level)], wavefunctions={0: level.wavefunction})
    assert [each.cells for each in level_columns(results) if each.name == "endless_12"] == [[""]]
    save(results, tmp_path / "result.h5", FORMATS["hdf5"])
    assert math.isnan(obe_cli.read(tmp_path / "result.h5")[0].observables["endless_12"])


@each_method
def test_a_formula_without_a_finite_average(method):
    endless = {"pole": "1/abs(r - 1)", "far": "1/(r - 300)^2", "grow": "exp(r^2/1e4)"}
    endless |= {"wall": "where(r > 5, inf, 0)", "own": {"each": "1/(r - 1)"}, "fast": {"each": "1/(p - 1)"}}
    (level,) = solved(
        method, {"masses": [2, 2]}, "-1/r", observables=endless | {"capped": "min(exp(r^2), 1)"}
    )
    found = dict(level.observables)
    assert found.pop("capped_12") == pytest.approx(1)
    assert len(found) == len(endless)
    assert all(map(math.isnan, found.values()))
    assert {each.split(": ")[1].split()[0] for each in level.warnings} == set(found)
    with pytest.raises(obe_cli.DeckError, match="perturbation: is not integrable at r = 1"):
        solved(method, {"masses": [2, 2]}, {"V": "-1/r", "perturbation": endless["pole"]})


def test_a_wall_hides_a_pole_and_a_rise():
    """In a sphere of radius 1, u² = 2 sin² πr."""
    formulas = {"1/(r - 2)": lambda r: 1 / (r - 2), "exp(r^2)": lambda r: math.exp(r * r)}
    observables = dict(zip(("pole", "rise"), formulas, strict=True))
    (level,) = solved("mesh", {"masses": [2, 2]}, "where(r > 1, inf, 0)", observables=observables)
    exact = [quad(lambda r, f=f: 2 * math.sin(math.pi * r) ** 2 * f(r), 0, 1)[0] for f in formulas.values()]
    assert list(level.observables.values()) == pytest.approx(exact)


def test_only_the_pair_with_a_pole_is_left_out():
    observables = {"x": "where(mi + mj == 4, 1/(r - 1), 1)"}
    (level,) = solved("oscillator", {"masses": [1, 2, 3]}, "r^2", observables=observables, qmax=2)
    assert level.observables == pytest.approx({"x_12": 1, "x_13": math.nan, "x_23": 1}, nan_ok=True)


@pytest.mark.parametrize("method", ["gaussians", "oscillator"])
def test_delta_vanishes_in_the_channels_that_an_inverse_square_repels(method):
    """There ψ begins like r^0.0099."""
    small = {"size": 8, "qmax": 2}
    (level,) = solved(method, bosons(3), "r^2 + 0.01/r^2", observables={"d": "delta"}, **small)
    assert (level.observables["d_12"], level.warnings) == (0, ())
    observables = {"singlet": "delta * (1 - ss)/4", "triplet": "delta * (3 + ss)/4"}
    V, state = "r^2 + where(ss > 0, 0.01, 0)/r^2", {"S": 0.5, "I": 0.5}
    (level,) = solved(method, NUCLEONS, V, state, observables=observables, **small)
    assert abs(level.observables["triplet_12"]) < 1e-14
    assert level.observables["singlet_12"] > 0.1
