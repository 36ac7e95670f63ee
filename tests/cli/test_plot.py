import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.cli.decks import SWEEP, UNLIKE, WELL


def panels(name):
    return Path(name).read_text(encoding="utf-8").count('<g id="axes_')


@pytest.mark.parametrize(
    ("deck", "ending", "count"),
    [(UNLIKE, "h5", 3), (WELL, "h5", 2), (WELL, "csv", 1)],
    ids=["three bodies", "two bodies", "no densities"],
)
def test_a_picture_has_every_panel_that_the_results_allow(obe, deck, ending, count):
    obe("solve", "-", "-o", f"out.{ending}", input=deck)
    obe("plot", f"out.{ending}", "-o", "out.svg")
    assert panels("out.svg") == count


def test_a_sweep_is_drawn_from_its_folder_beside_it(obe):
    Path("sweep.toml").write_text(SWEEP)
    obe("sweep", "sweep.toml", "--dir", "run.1")
    obe("plot", "run.1", "--y", "r12")
    assert Path("run.1.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        (["springs.toml"], "not a file of results"),
        (["out.json", "--panel", "pair"], "result.h5"),
        (["out.json", "--y", "r12"], "for sweeps"),
        (["out.json", "-o", "out.json"], ".png"),
        ([".", "-o", "out.png"], "not the folder of a sweep"),
    ],
)
def test_what_cannot_be_drawn_is_refused_with_its_cause(obe, args, cause):
    obe("solve", "springs.toml", "-o", "out.json")
    assert cause in obe("plot", *args, status=2).stderr
    assert sorted(os.listdir()) == ["out.json", "springs.toml"]


def test_converge_draws_the_energy_its_approach_and_the_lengths(obe):
    obe("converge", "-", "--plot", "out.svg", input=WELL)
    assert panels("out.svg") == 3


def test_without_matplotlib_the_cure_is_named_before_the_solve():
    program = "import sys; sys.modules['matplotlib'] = None; from obe_cli.cli import main; main()"
    command = [sys.executable, "-c", program, "converge", "springs.toml", "--plot", "out.png"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (1, "")
    assert "pip install matplotlib" in done.stderr
