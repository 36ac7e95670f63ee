import json
import math
import tomllib
from itertools import product
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

from obe_cli.deck import examples, from_mapping, keys, parse, read
from obe_cli.errors import DeckError
from obe_cli.problem import BasisSettings, Particle, Sector
from tests.deck.decks import built, refusal
from tests.drawing import drawing

SAMPLES = Path(__file__).with_name("samples")
CLUSTER = {"masses": [1, 1, 1, 1], "symmetry": "bosons"}


def test_defaults():
    deck = built()
    assert deck.problem.basis == BasisSettings(qmax=4)
    assert deck.problem.sectors == (Sector(),)
    assert (deck.problem.V, deck.problem.W, deck.problem.units) == ({}, None, None)
    assert deck.resolved == {
        "format": 1,
        "title": "",
        "system": {"masses": [1, 2, 3], "kinematics": "nonrelativistic", "rest_energy": False}
        | {"symmetry": "none", "identical": [], "charges": [0] * 3, "spins": [0] * 3, "isospins": [0] * 3},
        "potential": {"V": 0, "W": 0},
        "basis": {"qmax": 4, "optimise_at": 4, "tied": False},
        "states": [{"L": 0, "parity": "+", "levels": 1}],
    }


def test_defaults_that_follow_from_other_keys():
    system = {
        "masses": [1, 1, 1],
        "charges": [1, -1, -1],
        "kinematics": "semirelativistic",
        "spins": [0.5, 0, 0],
    }
    problem = built(system=system, states=[{"L": 3}]).problem
    assert [group.members for group in problem.groups] == [(1, 2)]
    assert problem.rest_energy
    assert problem.sectors == (Sector(L=3, parity=-1, S=0.5, I=None),)


def test_a_pair_force_takes_the_place_of_the_common_one():
    V = built(potential={"V": "r", "V13": 0, "V23": "2*r"}).problem.V
    assert {pair: (f.key, f(r=1.0)) for pair, f in V.items()} == {
        (0, 1): ("potential.V", 1),
        (1, 2): ("potential.V23", 2),
    }


def test_a_cluster_shares_one_force():
    V = built(system=CLUSTER, potential={"V": "r"}).problem.V
    assert len(V) == 6
    assert len({id(f) for f in V.values()}) == 1


def test_numpy_values_are_taken_and_copied():
    masses = np.array([1.0, 2.0, np.inf])
    deck = built(system={"masses": masses}, basis={"qmax": np.int64(6), "a": None})
    masses[0] = 9
    assert deck.resolved["system"]["masses"] == [1, 2, "inf"]
    assert deck.problem.basis == BasisSettings(qmax=6)


@pytest.mark.parametrize(
    ("tables", "key", "words"),
    [
        ({"basis": {"optimise_att": 2}}, "basis.optimise_att", "did you mean optimise_at"),
        ({"system": {"qmax": 2}}, "system.qmax", "under [basis]"),
        ({"potentials": {}}, "potentials", "did you mean potential"),
        ({"potential": "r"}, "potential", "must be a table"),
        ({"parameters": {"a-b": 1}}, "parameters.a-b", "not a name"),
        ({"format": 2}, "format", "upgrade"),
        ({"system": {"masses": None}}, "system.masses", "missing"),
        ({"system": {"masses": [1]}}, "system.masses", "2 to 8"),
        ({"system": {"masses": [1] * 9}}, "system.masses", "2 to 8"),
        ({"system": {"masses": [1, -1]}}, "system.masses", "negative"),
        ({"system": {"masses": [1, math.nan]}}, "system.masses", "nan"),
        ({"system": {"masses": [1, 0]}}, "system.masses", "semirelativistic"),
        ({"system": {"masses": [1, "inf", math.inf]}}, "system.masses", "only one"),
        ({"system": {"masses": [1, "inf"], "kinematics": "p"}}, "system.masses", "nonrelativistic"),
        ({"system": {"masses": [1, "inf"], "rest_energy": True}}, "system.rest_energy", "infinite"),
        ({"system": {"kinematics": "relativistic"}}, "system.kinematics", "semirelativistic"),
        ({"system": {"kinematics": "m"}}, "system.kinematics", "momentum"),
        ({"system": {"charges": [1, 1]}}, "system.charges", "2 values for 3"),
        ({"system": {"spins": [0.3, 0, 0]}}, "system.spins", "1/2"),
        ({"system": {"symmetry": "boson"}}, "system.symmetry", '"bosons"'),
        ({"system": {"symmetry": "bosons"}}, "system.symmetry", "identical"),
        ({"system": {"masses": [1, 1, 2], "symmetry": "mixed"}}, "system.symmetry", "three identical"),
        ({"system": {"identical": [1, 2]}}, "system.identical", "differ in mass"),
        ({"system": {"identical": [0, 1]}}, "system.identical", "from 1"),
        ({"system": {"identical": [3, 4]}}, "system.identical", "no particle 4"),
        ({"system": {"masses": [1, 2, 3, 4]}}, "system.masses", "identical"),
        ({"system": CLUSTER | {"symmetry": "none"}}, "system.symmetry", "bosons"),
        ({"system": CLUSTER | {"spins": [0.5] * 4}, "states": [{"S": 2}]}, "system.spins", "two and three"),
        ({"system": CLUSTER, "potential": {"V12": "r"}}, "potential.V12", "as V"),
        ({"system": CLUSTER, "potential": {"W": "ystring"}}, "potential.W", "rho only"),
        ({"system": CLUSTER, "basis": {"tied": True}}, "basis.tied", "three bodies"),
        ({"system": {"masses": [1, 1]}, "potential": {"W": "rho"}}, "potential.W", "three bodies"),
        ({"system": {"masses": [1, 1]}, "potential": {"V23": "r"}}, "potential.V23", "no particle 3"),
        ({"system": {"masses": [1, 1]}, "basis": {"b": 1}}, "basis.b", "three bodies"),
        ({"potential": {"W": "r"}}, "potential.W", "use rho"),
        ({"potential": {"W": "x"}, "parameters": {"x": "2*r"}}, "potential.W", "through a parameter"),
        ({"observables": {"x": "r * rho"}}, "observables.x", "one kind"),
        ({"observables": {"energy": "rho"}}, "observables.energy", "column"),
        ({"observables": {"x": "r", "x_12": "rho"}}, "observables.x_12", "column"),
        ({"basis": {"qmax": None}}, "basis.qmax", "tolerance"),
        ({"basis": {"qmax": 4.5}}, "basis.qmax", "whole"),
        ({"basis": {"qmax": True}}, "basis.qmax", "true"),
        ({"basis": {"a": 0}}, "basis.a", "positive"),
        ({"basis": {"optimise_at": 6}}, "basis.optimise_at", "above"),
        ({"states": [{}, {"levels": 0}]}, "states[2].levels", "1 or more"),
        ({"states": [{"parity": 0}]}, "states[1].parity", '"+"'),
        ({"states": [{"I": 1}]}, "states[1].I", "system.isospins"),
        ({"system": {"spins": [0.5] * 3}}, "states[1].S", "S = 0.5 or 1.5"),
        ({"units": {"mass": "u", "energy": "K"}}, "units.length", "together"),
    ],
)
def test_one_fault_gives_one_message(tables, key, words):
    message = refusal(built, **tables)
    assert message.startswith(f"deck: {key}: ")
    assert words in message
    assert "\n" not in message


@given(st.lists(st.integers(0, 4), min_size=2, max_size=3), st.integers(0, 13))
def test_a_total_spin_is_allowed_if_it_has_states(doubled, total):
    projections = [sum(ms) for ms in product(*(range(-s, s + 1, 2) for s in doubled))]
    multiplets = projections.count(total) - projections.count(total + 2)
    tables = {
        "system": {"masses": [1] * len(doubled), "spins": [s / 2 for s in doubled]},
        "states": {"S": total / 2},
    }
    if multiplets:
        assert total / 2 == built(**tables).problem.sectors[0].S
    else:
        assert "total spin" in refusal(built, **tables)


def test_charges_that_were_not_given_are_pointed_out():
    assert "system.charges is not given" in built(potential={"V": "qi*qj/r"}).notes[0]
    assert not built(potential={"V": "qi*qj/r"}, system={"charges": [1, 0, 0]}).notes


def test_a_key_that_slipped_under_parameters_is_pointed_out():
    assert "move it under [potential]" in built(parameters={"V": "r"}).notes[0]
    assert not built(parameters={"V": "r"}, potential={"V": "V"}).notes


def _in_units(mass, energy, length):
    units = {"mass": mass, "energy": energy, "length": length}
    return built(units=units, potential={"V": "e2/r", "W": "hbarc/rho"}).problem


def test_atomic_units():
    problem = _in_units("me", "Hartree", "BOHR")
    assert problem.hbarc**2 / problem.particles[0].rest_energy == pytest.approx(1, rel=1e-9)
    assert problem.V[0, 1](r=1.0) == pytest.approx(1, rel=1e-9)


def test_nuclear_and_molecular_units():
    nuclear = _in_units("GeV/c²", "MeV", "fm")
    assert nuclear.particles[1] == Particle(2, pytest.approx(2000))
    assert nuclear.W(rho=1.0) == pytest.approx(197.3269804)
    assert _in_units("GeV", "gev", "1/GeV").hbarc == pytest.approx(1)
    helium = _in_units("amu", "kelvin", "a0")
    assert 4.002602 * helium.particles[0].rest_energy / helium.hbarc**2 == pytest.approx(0.0231048, rel=1e-4)
    assert _in_units("u", "cm⁻¹", "Å").V[0, 1](r=1.0) == pytest.approx(14.399645 * 8065.544)


def test_milli_and_mega_are_never_confused():
    assert _in_units("u", "meV", "fm").hbarc == pytest.approx(1e9 * _in_units("u", "MeV", "fm").hbarc)
    for unit in ("mev", "MEV", "MK", "mHz"):
        assert "case matters" in refusal(_in_units, "u", unit, "fm")
    assert "not a unit of length" in refusal(_in_units, "u", "K", "ms")


@pytest.mark.parametrize("name", examples.names())
def test_examples_stand_alone_and_resolve_to_themselves(name, tmp_path):
    deck = parse(examples.text(name).encode(), name, tmp_path)
    assert deck.problem == read(examples.folder() / f"{name}.toml").problem
    assert not deck.notes
    dimensionless = {"barrier-resonance", *examples.FIELDS["cold atoms"], *examples.FIELDS["the paper"]}
    assert ("units" in deck.resolved) == (name not in dimensionless)
    result = {"format": 1, "version": "0", "deck": deck.resolved, "levels": []}
    for text in (json.dumps(result, allow_nan=False), tomli_w.dumps(result), json.dumps(deck.resolved)):
        again = parse(text.encode(), name, tmp_path)
        assert (again.problem, again.resolved) == (deck.problem, deck.resolved)


def test_format_1_is_still_read():
    deck = read(SAMPLES / "format-1.json")
    assert deck.resolved == json.loads((SAMPLES / "format-1.json").read_text())
    assert deck.problem.particles[2].mass == math.inf
    assert deck.problem.V[0, 1](r=1.0, qi=0, qj=0) == -2


_ANYTHING = st.recursive(
    st.sampled_from(
        [0, 1, 2, -1, 0.5, 1e308, 10**400, math.inf, math.nan, True, None, "", "r", "x", "rho", "u", "-"]
    ),
    lambda inner: (
        st.lists(inner, max_size=4)
        | st.dictionaries(st.sampled_from(["r", "values", "from", "L"]), inner, max_size=2)
    ),
    max_leaves=5,
)
_KEYS = [f"{section}.{key}" for section, known in keys.SECTIONS.items() for key in known]
_KEYS += [*keys.TOP, *(f"{section}.x" for section in keys.NAMED), "system.masses[2]", "states[1]"]


@drawing(400)
@given(st.sampled_from(_KEYS), _ANYTHING, st.booleans())
def test_any_value_gives_clear_faults_or_a_deck_that_round_trips(key, value, swept):
    tree = keys.assign(built().resolved, ("sweep", key) if swept else keys.path(key), value)
    try:
        deck, faults = from_mapping(tree), ()
    except DeckError as error:
        deck, faults = None, error.args
    assert all(fault.startswith("deck: ") and fault.isprintable() for fault in faults)
    if deck:
        again = from_mapping(tomllib.loads(tomli_w.dumps(deck.resolved)))
        assert again.resolved == deck.resolved == json.loads(json.dumps(deck.resolved, allow_nan=False))
        assert again.problem == deck.problem


def test_a_deck_without_a_force_says_so():
    assert "there is no force" in built().notes[0]
    assert not built(potential={"W": "rho"}).notes
    assert not from_mapping({"system": {"masses": [1, 1], "trap": 1}}).notes
