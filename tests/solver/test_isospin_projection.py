"""Charges that depend on tz, and the forces projected on a sector's I at its Iz."""

import numpy as np
import pytest
import tomli_w
from click.testing import CliRunner

import obe_cli
from obe_cli.cli import main
from obe_cli.report import read

# It binds every sector, and mixes the pair's channels so that the isospin weights matter.
STRONG = "r^2 / 2 + (0.3 * ss - 0.2 * tt) * exp(-r^2)"
FIXED = {"qmax": 12, "a": 1.0}
HALF = {"S": 0.5, "I": 0.5}


def nucleons(state, V=f"{STRONG} + qi * qj / r", bodies=3, charges=None, basis=FIXED, **tables):
    system = {"masses": [1] * bodies, "spins": [0.5] * bodies, "isospins": [0.5] * bodies}
    system |= {"symmetry": "fermions", "charges": charges or ["1/2 + tz"] * bodies}
    return {"system": system, "potential": {"V": V}, "basis": basis, "states": [state], **tables}


def level(*args, **keys):
    (found,) = obe_cli.solve(nucleons(*args, **keys))
    return found


def test_both_methods_agree():
    first, second = (
        level(HALF | {"Iz": 0.5}, basis={"method": method, "tolerance": 1e-3})
        for method in ("oscillator", "gaussians")
    )
    assert (first.status, second.status) == ("ok", "ok")
    assert abs(first.estimate - second.estimate) <= first.error + second.error


# Two protons have t = 1 and tz = 1. Their share of t = 1 is ⟨1 1, ½ Iz − 1 | I Iz⟩², from a table.
@pytest.mark.parametrize(
    ("I", "Iz", "share"),
    [(0.5, 0.5, 2 / 3), (1.5, 0.5, 1 / 3), (1.5, 1.5, 1), (0.5, -0.5, 0), (1.5, -0.5, 0)],
)
def test_the_coulomb_energy_in_first_order(I, Iz, share):
    state, e2 = {"S": 0.5, "I": I}, 1e-4
    neutral = level(state, STRONG, charges=[0] * 3, observables={"triplet": "(3 + tt) / 4 / r"})
    above, below = (level(state | {"Iz": Iz}, f"{STRONG} + {e} * qi * qj / r").energy for e in (e2, -e2))
    expected = 3 * share * neutral.observables["triplet_12"]
    assert (above - below) / (2 * e2) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    "basis", [FIXED, {"method": "gaussians", "size": 60}], ids=["oscillator", "gaussians"]
)
def test_one_proton_feels_no_coulomb_force(basis):
    neutral = level(HALF, STRONG, charges=[0] * 3, basis=basis)
    assert level(HALF | {"Iz": -0.5}, basis=basis).energy == pytest.approx(neutral.energy, abs=1e-9)


@pytest.mark.parametrize("method", ["oscillator", "gaussians"])
@pytest.mark.parametrize(
    ("state", "exact"),
    [({"S": 0, "I": 1, "Iz": Iz}, 3.0 if Iz == 1 else 1.5) for Iz in (1, 0, -1)] + [({"S": 1, "I": 0}, 1.5)],
)
def test_of_two_nucleons_only_two_protons_feel_the_charge(method, state, exact):
    """With the reduced mass ½, V = k r² has the ground state 3√k."""
    found = level(state, "(1 + 3 * qi * qj) * r^2 / 4", bodies=2, basis={"method": method, "tolerance": 1e-6})
    assert found.energy == pytest.approx(exact, abs=2e-6)
    assert found.Iz == state.get("Iz", 0)


@pytest.mark.parametrize(
    ("bodies", "state", "protons"),
    [
        (2, {"S": 0, "I": 1, "Iz": 0}, 1),
        (3, HALF | {"Iz": 0.5}, 2),
        (3, HALF | {"Iz": -0.5}, 1),
        (4, {"S": 0, "I": 0}, 2),
    ],
)
def test_gaussians_count_the_protons(bodies, state, protons):
    observables = {"pp": "qi * qj", "p": "qi", "touching": "qi * qj * delta", "all": "(3 + tt) / 4 * delta"}
    found = level(state, bodies=bodies, basis={"method": "gaussians", "size": 7}, observables=observables)
    values = found.observables
    assert values["pp_12"] == pytest.approx(protons * (protons - 1) / (bodies * (bodies - 1)), abs=1e-9)
    assert values["p_12"] == pytest.approx(protons / bodies, abs=1e-9)
    share = {(3, 2): 2 / 3, (4, 2): 1 / 3}.get((bodies, protons), 0)  # of two protons in t = 1
    assert values["touching_12"] == pytest.approx(share * values["all_12"], abs=1e-9)
    assert found.averages["T"] + found.averages["V"] == pytest.approx(found.energy, abs=1e-8)


@pytest.mark.parametrize("e2", np.linspace(1.2, 1.6, 12).tolist())
def test_rounding_in_the_charges_does_not_unbind_helium_3(e2):
    V = f"-(3 + 0.2 * ss) * exp(-r^2 / 2) + {e2} * qi * qj / r / 10"
    assert level(HALF | {"Iz": 0.5}, V, basis={"qmax": 6, "a": 1.3}).status == "ok"


def run(tmp_path, keys, *options):
    (tmp_path / "deck.toml").write_text(tomli_w.dumps(keys))
    done = CliRunner().invoke(main, ["solve", str(tmp_path / "deck.toml"), *map(str, options)])
    assert done.exit_code == 0, done.output
    return done


def test_fixed_charges_that_split_a_multiplet_give_a_warning(tmp_path):
    keys = nucleons(HALF, charges=[1, 1, 0], basis={"qmax": 4})
    assert '"1/2 + tz"' in run(tmp_path, keys).stderr
    with pytest.warns(UserWarning, match="differ only in their charges"):
        obe_cli.solve(keys)
    assert "charges" not in run(tmp_path, nucleons(HALF | {"Iz": 0.5})).stderr


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (nucleons(HALF), r"Iz: is missing.*Iz = .*0\.5"),
        (nucleons(HALF | {"Iz": 1.5}), "1.5 is no projection of I = 0.5"),
        (nucleons(HALF | {"Iz": 0}), "0 is no projection of I = 0.5"),
        (nucleons(HALF | {"Iz": 0.5}, charges=["1 / (tz - 1/2)"] * 3), "not a finite number for every tz"),
        (nucleons(HALF | {"Iz": 0.5}, "r^2 + tz"), "tz is not a variable here"),
    ],
)
def test_bad_input_is_refused(keys, message):
    with pytest.raises(obe_cli.DeckError, match=message):
        obe_cli.build(keys)


def plain(charge, **tables):
    system = {"masses": [1, 1], "charges": [charge] * 2}
    return {"system": system, "potential": {"V": "qi * qj * r^2"}, "basis": {"qmax": 20}, **tables}


def test_without_isospins_tz_is_zero():
    (found,) = obe_cli.solve(plain("1/2 + tz"))
    assert found.energy == pytest.approx(1.5, abs=1e-8)
    assert "Iz" not in found.row()


def test_a_parameter_hides_tz():
    hidden = level(HALF, parameters={"tz": 0.5})
    assert hidden.row() == level(HALF, charges=[1] * 3).row()
    assert "Iz" not in hidden.row()


def test_every_format_shows_iz(tmp_path):
    keys = nucleons(HALF | {"Iz": 0.5}, basis={"qmax": 2, "a": 1.0})
    keys["states"].append(HALF | {"Iz": -0.5})
    for ending in ("csv", "json", "toml", "h5"):
        run(tmp_path, keys, "-o", tmp_path / f"out.{ending}")
        assert [row["Iz"] for row in read(tmp_path / f"out.{ending}").records] == [0.5, -0.5]
    assert [each.Iz for each in obe_cli.read(tmp_path / "out.h5")] == [0.5, -0.5]
    for name, heading in (("table", "Iz"), ("latex", "$I_z$")):
        text = run(tmp_path, keys, "--format", name).stdout
        assert heading in text
        assert "-1/2" in text
