"""The keys and their faults, and the way of the results into files, sweeps and pictures."""

import json
import re

import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure

import obe_cli
from obe_cli.cli import main
from obe_cli.deck import examples
from obe_cli.report import read
from obe_cli.report.plots import scheme
from tests.electromagnetic.decks import HYDROGEN, deck
from tests.report.rows import text

SPINS = HYDROGEN | {"spins": [0.5, 0.5]}
SPRING = """
system = { masses = [1, 1], charges = [1, -1] }
parameters.k = 1
potential.V = "k * r^2"
states = [{ L = 0 }, { L = 1 }, { L = 2 }]

[electromagnetic]
transitions = ["e2", "E1"]
properties = "polarizability"

[observables.size2]
each = "r^2"
"""


@pytest.mark.parametrize(
    ("system", "keys", "words"),
    [
        ({"masses": [1, 1]}, {"transitions": ["E1"]}, "transitions: E1 needs charges"),
        ({"masses": [1, 1]}, {"each": {"x": "q*r"}}, "x.each: uses q, and no particle has a charge"),
        (SPINS, {"transitions": ["M1"], "states": [{"L": 1, "S": 1}]}, r"states\[1\].J: is missing"),
        (HYDROGEN, {"transitions": ["E4"]}, 'use "E1", "E2", "E3" or "M1"'),
        (HYDROGEN | {"dimensions": 2}, {"properties": ["quadrupole_moment"]}, "needs three dimensions"),
        (HYDROGEN, {"each": {"x": "r*p"}}, "both r and p"),
        (HYDROGEN, {"each": {"energy": "r"}}, "already have a column energy"),
        (
            HYDROGEN,
            {"each": {"polarisability": "r"}, "properties": ["polarisability"]},
            "already have a column",
        ),
        (HYDROGEN, {"observables": {"x": {"every": "r"}}}, "a table such as"),
        (
            HYDROGEN | {"isospins": [0.5, 0]},
            {"each": {"x": "tz*r"}},
            "Iz: is missing, and observables.x.each",
        ),
        (SPINS | {"g": [2]}, {}, "system.g: has 1 values for 2 masses"),
        ({"masses": [1] * 4, "symmetry": "bosons"}, {"each": {"x": "r"}, "basis": {"qmax": 4}}, "Gaussians"),
    ],
)
def test_a_fault_is_found_before_any_solve(system, keys, words):
    with pytest.raises(obe_cli.DeckError, match=words):
        obe_cli.build(deck(system, "r", **{"states": [{"S": 0}]} | keys))


@pytest.fixture
def obe(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "spring.toml").write_text(SPRING)

    def invoke(*arguments, status=0):
        done = CliRunner().invoke(main, arguments, catch_exceptions=False)
        assert done.exit_code == status, done.stderr
        return done

    return invoke


def test_every_format_has_the_transitions(obe, tmp_path):
    (tmp_path / "spring.toml").write_text(SPRING.partition("properties")[0])  # which is quicker
    rows = obe_cli.run("spring.toml").transitions
    assert [(row["upper"], row["lower"], row["multipole"]) for row in rows] == [
        (2, 1, "E1"),
        (3, 1, "E2"),
        (3, 2, "E1"),
    ]
    for ending in ("json", "toml", "h5", "csv"):
        obe("solve", "spring.toml", "-o", f"out.{ending}", *["--table=transitions"] * (ending == "csv"))
        assert [row["B"] for row in read(tmp_path / f"out.{ending}").lists["transitions"]] == [
            row["B"] for row in rows
        ]
    assert json.loads(obe("solve", "out.toml", "--format=json").stdout)["transitions"] == rows
    latex = obe("solve", "spring.toml", "--format=latex").stdout.replace(r"\multicolumn{1}{c}", "")
    assert r"{$\Delta E$} & {$B$} & {$f$}" in latex
    assert "E1, E2" in obe("check", "spring.toml").stdout


def test_a_sweep_has_those_of_each_point(obe, tmp_path):
    (tmp_path / "sweep.toml").write_text(SPRING + '[sweep]\n"parameters.k" = [1, 4]\n')
    obe("sweep", "sweep.toml", "--dir", "folder", "--jobs", "1")
    found = json.loads(obe("collect", "folder", "--format=json").stdout)
    first = [row for row in found["transitions"] if row["upper"] == 2]
    assert [(row["parameters.k"], row["energy"]) for row in first] == [
        (1, pytest.approx(2)),
        (4, pytest.approx(4)),
    ]
    assert [row["polarisability"] for row in found["levels"][::3]] == pytest.approx([1 / 2, 1 / 8])


@pytest.mark.parametrize("transitions", ["[]", '["E1"]'])
def test_a_checkpoint_gives_the_same_results(obe, transitions):
    keys = ("--set", f"electromagnetic.transitions={transitions}", "--format=json")
    plain, *resumed = (
        obe("solve", "spring.toml", *keys, *more) for more in ([], *[["--checkpoint=work"]] * 2)
    )
    assert [json.loads(each.stdout) for each in resumed] == [json.loads(plain.stdout)] * 2


def test_a_saved_level_has_its_columns_and_densities(obe, tmp_path):
    obe("solve", "spring.toml", "-o", "out.h5")
    level, x = obe_cli.read("out.h5")[0], np.array([0.3, 1.0, 2.0])
    assert (level.row()["polarisability"], level.observables["size2"]) == pytest.approx((0.5, 0.75))
    assert level.wavefunction.momentum_density(x) == pytest.approx(4 / np.pi**0.5 * x**2 * np.exp(-(x**2)))
    obe("plot", "out.h5", "--panel=density", "--panel=momentum", "--panel=form-factor", "-o", "out.svg")
    assert "$F(k)$" in (tmp_path / "out.svg").read_text()

    axes = Figure().add_subplot()
    scheme.panels(read(tmp_path / "out.h5"))[0](axes)
    arrows = [(each.xyann[1], each.xy[1]) for each in axes.texts if each.arrow_patch]
    assert np.array(sorted(arrows)) == pytest.approx(np.array([(5, 3), (7, 5)]))  # this E2 vanishes

    obe("solve", "spring.toml", "-o", "out.json")
    assert "no wave functions" in obe("plot", "out.json", "--panel=density", status=2).stderr


def test_the_example_of_charmonium(obe, tmp_path):
    obe("solve", str(examples.folder() / "charmonium-radiative.toml"), "-o", "out.json")
    results = read(tmp_path / "out.json")
    keV = {(row["upper"], row["lower"]): 1e6 * row["width"] for row in results.lists["transitions"]}
    assert [keV[line] for line in ((2, 1), (3, 5), (5, 2))] == pytest.approx([2.47, 57.1, 228], rel=2e-3)
    table = text("table", results)
    assert re.search(r" M1 +\S+ +\S+ +0 ", table)  # between two triplets, which charge conjugation forbids
    assert " 0e-" not in table
