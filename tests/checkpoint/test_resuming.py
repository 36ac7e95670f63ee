"""A run that is killed resumes to the rows of one that was not, and does little twice."""

import json
import os
import random
import signal
from pathlib import Path

import pytest

import obe_cli
from obe_cli.batch import checkpoints
from obe_cli.batch.folder import SweepFolder
from obe_cli.batch.points import Points
from obe_cli.checkpoint import file
from obe_cli.deck import read
from obe_cli.fitting import point
from obe_cli.methods.gaussians import descent
from obe_cli.methods.gaussians.elements import Elements
from obe_cli.methods.gaussians.polarisation import Driven
from obe_cli.methods.gaussians.scaling.hunt import SearchAtAngle
from obe_cli.methods.gaussians.scattering.kohn import Kohn
from obe_cli.methods.gaussians.search import Search
from obe_cli.methods.oscillator import solution
from obe_cli.numerics import eigen
from obe_cli.solver import sectors
from tests.checkpoint.running import LINEAR, WELLS, counted, levels, obe

pytestmark = pytest.mark.usefixtures("eager")

CHECKPOINT = "--checkpoint=work.ckpt"
FIT = LINEAR + 'fit.vary = ["k"]\nstates = [{ measured = 5, uncertainty = 0.01 }]\n'
POLE = 'system.masses = [2, 2]\npotential.V = "7.5 * r^2 * exp(-r)"\nstates = [{ near = 4 }]\n'
CHARGED = LINEAR + 'system.charges = [1, -1, 2]\nbasis = { method = "gaussians", size = 36 }\n'
POLARISED = CHARGED + 'electromagnetic.properties = ["polarisability"]'
ON_A_PAIR = WELLS + "scattering = [{ fragments = [[1], [2, 3]], tolerance = 1e-3 }]\nbasis.size = 36\n"
# The command, its deck, and a function that stands for the work.
CASES = {
    "oscillator": ("solve", LINEAR + "basis.qmax = 20", (eigen, "_orthonormal")),
    "fragments": (
        "solve",
        WELLS.replace("1, 1, 1", "1, 1, 1, 1") + "basis.size = 14",
        (Search, "_record"),
    ),
    "gradients": (
        "solve",
        'system.masses = [1, 2, 3, 4, 5]\npotential.V = "r"\nbasis.size = 4',
        (descent, "lowest"),
    ),
    "poles": ("solve", POLE + 'basis = { method = "gaussians", size = 50 }', (SearchAtAngle, "grow")),
    "fit": ("fit", FIT + "basis = { qmax = 20, a = 1, b = 1 }", (eigen, "_orthonormal")),
    "polarisability": (
        "solve",
        CHARGED + 'electromagnetic.properties = ["polarisability"]',
        (Driven, "grow"),
    ),
    "scattering": ("solve", ON_A_PAIR, (Kohn, "grow")),
}
SETUP = {"gradients": 8}  # about so many calls find the first function, and are never saved


def killed(run, moments, monkeypatch, at):
    """Whether a child that calls `run` got SIGKILL, which it does at that call of any of the `moments`."""
    if pid := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]) == -signal.SIGKILL
    left = [at]

    def mortal(function):
        def call(*arguments, **keywords):
            left[0] -= 1
            if not left[0]:
                os.kill(os.getpid(), signal.SIGKILL)
            return function(*arguments, **keywords)

        return call

    try:
        for owner, name in moments:
            monkeypatch.setattr(owner, name, mortal(getattr(owner, name)))
        run()
    finally:
        os._exit(0)


@pytest.mark.parametrize("name", CASES)
def test_sigkill_at_random_moments_changes_no_digit(name, monkeypatch):
    command, deck, work = CASES[name]
    calls, setup = counted(monkeypatch, *work), SETUP.get(name, 0)
    expected, whole = obe(command, deck, "--format=json").stdout, len(calls) - setup
    chance = random.Random(name)
    # In the work; and in a save, before the file is sealed.
    for moment, most in (work, whole // 3), ((file.os, "pwrite"), 4), (work, whole // 3):
        at = chance.randint(max(most // 2, 2), max(most, 2)) + setup * (moment is work)
        assert killed(lambda: obe(command, deck, CHECKPOINT), [moment], monkeypatch, at)
    calls.clear()
    resumed = obe(command, deck, "--format=json", CHECKPOINT)
    assert resumed.stdout == expected
    assert "Warning" not in resumed.stderr
    assert len(calls) - setup < 0.9 * whole
    assert sorted(os.listdir()) == ["deck.toml", "work.ckpt"]
    calls.clear()
    assert obe(command, deck, "--format=json", CHECKPOINT).stdout == expected
    assert len(calls) - setup < whole / 3


def test_the_elements_of_transitions_are_not_worked_out_twice(monkeypatch):
    deck = CHARGED.replace("36", "8") + 'electromagnetic.transitions = ["E1"]\nstates = [{}, { L = 1 }]'
    passes = counted(monkeypatch, Elements, "applied")
    expected = obe("solve", deck, "--format=json", CHECKPOINT).stdout
    assert passes
    passes.clear()
    assert obe("solve", deck, "--format=json", CHECKPOINT).stdout == expected
    assert not passes


def test_a_search_goes_on_past_its_ceiling_to_a_tighter_tolerance(monkeypatch):
    deck = LINEAR + 'basis.method = "gaussians"'
    (short,) = levels(deck, CHECKPOINT, "--set=basis={tolerance=1e-5,size=30}", status=3)
    sizes = counted(monkeypatch, Search, "_solved")
    (level,) = levels(deck, CHECKPOINT, "--set=basis={tolerance=3e-6,size=300}")
    assert len(sizes) == 1 + sum(each.size > 30 for each in sizes[-1][0].rounds)
    (exact,) = levels(LINEAR + "basis = { qmax = 80, a = 0.6, b = 0.45 }")  # good to 1e-7
    assert short["energy"] > level["energy"] > exact["energy"] - 1e-7
    assert abs(level["estimate"] - exact["energy"]) < level["error"] < 3e-6


def test_a_hunt_for_a_pole_goes_on_past_its_ceiling(monkeypatch):
    deck, rounds = CASES["poles"][1], counted(monkeypatch, SearchAtAngle, "grow")
    expected = levels(deck, "--set=basis.size=52")
    whole = len(rounds)
    levels(deck, CHECKPOINT)
    rounds.clear()
    (pole,) = levels(deck, CHECKPOINT, "--set=basis.size=52")
    assert len(rounds) < whole
    assert pole["energy"] == pytest.approx(expected[0]["energy"], abs=1e-5)


def test_a_tighter_tolerance_takes_the_smaller_oscillator_bases_from_the_checkpoint(monkeypatch):
    deck = LINEAR + "basis = { tolerance = 1e-4, qmax = 32 }"
    (loose,) = levels(deck, CHECKPOINT)
    solved = counted(monkeypatch, solution, "davidson")
    (tight,) = levels(deck, CHECKPOINT, "--set=basis.tolerance=3e-6")
    assert min(start.shape[1] for _, start, *_ in solved) > loose["size"]
    assert abs(tight["estimate"] - loose["estimate"]) < loose["error"] + tight["error"]


def test_a_fit_with_a_higher_ceiling_begins_at_its_last_point(monkeypatch):
    deck = FIT + "basis = { size = 12 }"
    first = json.loads(obe("fit", deck, CHECKPOINT, "--format=json").stdout)
    solves = counted(monkeypatch, point, "solve")
    done = obe("fit", deck, CHECKPOINT, "--set=basis.size=20", "--format=json")
    assert float(done.stderr.split("chi2 = ")[1].split()[0]) < 1
    assert len(solves) <= 3
    assert json.loads(done.stdout)["levels"][0]["size"] == 20 > first["levels"][0]["size"]


def test_a_finished_sector_is_solved_again_only_for_its_wave_functions(monkeypatch):
    deck = LINEAR + "basis.size = 8\nstates = [{ levels = 2 }, { L = 1 }]"
    expected = levels(deck, CHECKPOINT)
    assembled, grown = counted(monkeypatch, sectors, "assemble"), counted(monkeypatch, Search, "grow")
    assert levels(deck, CHECKPOINT) == expected
    assert not assembled
    obe("solve", deck, CHECKPOINT, "-o", "result.h5")
    assert (len(assembled), len(grown)) == (3, 0)
    assert [each.energy for each in obe_cli.read("result.h5")] == [each["energy"] for each in expected]


def test_several_decks_keep_their_work_apart():
    Path("other.toml").write_text(LINEAR.replace("k = 1", "k = 2") + "basis.size = 8")
    deck = LINEAR + "basis.size = 8"
    expected = levels(deck, "other.toml")
    assert levels(deck, "other.toml", CHECKPOINT) == levels(deck, "other.toml", CHECKPOINT) == expected
    weak, strong = levels(deck, "other.toml", CHECKPOINT, "--set=basis.size=16")
    assert strong["energy"] == pytest.approx(2 ** (2 / 3) * weak["energy"], rel=1e-3)


def test_a_long_point_of_a_sweep_resumes_and_leaves_no_file(monkeypatch, tmp_path):
    text = LINEAR + 'basis.size = 30\nsweep."parameters.k" = [1, 2]'
    Path("deck.toml").write_text(text)
    deck, folder = read("deck.toml"), SweepFolder(tmp_path / "out", pytest.fail)
    folder.start(deck.resolved)
    points, path = Points(deck, tmp_path, pytest.fail), folder.checkpoints(deck.resolved)(1)
    rounds = counted(monkeypatch, Search, "grow")
    expected, whole = points.resume((1, path)), len(rounds)
    assert not path.exists()  # it was too short
    monkeypatch.setattr(checkpoints, "LONG_POINT", 0.0)
    assert killed(lambda: points.resume((1, path)), [(Search, "grow")], monkeypatch, whole)
    saved = path.read_bytes()
    rounds.clear()
    assert points.resume((1, path)) == expected
    assert len(rounds) == 1
    path.write_bytes(saved[:-1])
    monkeypatch.setattr(os, "environ", dict(os.environ))  # a sweep sets its workers' threads there
    assert f"{path.name} is damaged" in obe("sweep", text, "--dir=out").stderr
    assert not path.exists()
    assert next(each for each in folder.outcomes() if each.point == 1).records[0]["size"] == 30
