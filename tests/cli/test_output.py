"""-o, and what real processes do when a disk is full or a pipe is closed."""

import json
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pytest

from tests.cli.decks import GROUND, SPRINGS, UNLIKE, WELL

OBE = [sys.executable, "-m", "obe_cli"]
linux = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full and resource limits")


@pytest.mark.parametrize(
    ("options", "start"),
    [
        (["-o", "out.txt"], "Springs"),
        (["-o", "out.CSV"], "L,parity"),
        (["-o", "out.json"], "{"),
        (["-o", "out.toml"], "format = 1"),
        (["-o", "out.tex"], "%"),
        (["-o", "out.dat", "--format", "csv"], "L,parity"),
    ],
)
def test_the_ending_picks_the_format(obe, options, start):
    assert obe("solve", "springs.toml", *options).output == ""
    assert Path(options[1]).read_text().startswith(start)


@pytest.mark.parametrize(
    ("options", "status", "cause"),
    [
        (["-o", "out.dat"], 2, "--format"),
        (["-o", "out.json", "--format", "csv"], 2, "does not go with"),
        (["-o", "./springs.toml"], 2, "overwrite"),
        (["-o", "."], 2, "directory"),
        (["-o", "absent/out.json"], 1, "does not exist"),
    ],
)
def test_a_bad_output_is_found_before_the_solve(obe, folder, options, status, cause):
    assert cause in obe("solve", "springs.toml", "--cache", "cache", *options, status=status).stderr
    assert os.listdir(folder) == ["springs.toml"]
    assert Path("springs.toml").read_text() == SPRINGS


def test_a_table_of_the_deck_is_not_overwritten(obe):
    Path("well.txt").write_text("0 -5\n1 -2\n2 0\n")
    deck = WELL.replace("-5 * exp(-r^2)", "well(r)") + '[tables]\nwell = "well.txt"\n'
    assert "overwrite" in obe("solve", "-", "-o", "well.txt", input=deck, status=2).stderr


@pytest.mark.parametrize(
    ("deck", "names"),
    [
        (UNLIKE, ["r12", "r13", "r23", "rho"]),
        (WELL, ["r12"]),
        (SPRINGS.replace("[1, 1, 1]", "[1, 1, 1, 1]"), ["r12", "rho"]),
    ],
    ids=["three", "two", "four"],
)
def test_h5py_alone_reads_wave_functions_and_densities(obe, deck, names):
    obe("solve", "-", "-o", "out.h5", input=deck)
    with h5py.File("out.h5") as file:
        assert file.attrs["format"] == 1
        assert json.loads(file["deck"][()])["basis"]["qmax"] == file["levels/qmax"][0]
        for index in range(len(file["levels/energy"])):
            state = file[f"wavefunctions/{index}"]
            assert np.linalg.norm(state["coefficients"]) == pytest.approx(1, abs=1e-10)
            assert {len(column) for column in state["labels"].values()} == {len(state["coefficients"])}
            assert list(state["densities"]) == names
            for name, density in state["densities"].items():
                r, P = density["r"][:], density["P"][:]
                assert np.trapezoid(P, r) == pytest.approx(1, abs=1e-8)
                if name != "rho":
                    assert np.trapezoid(r * P, r) == pytest.approx(file["levels"][name][index], rel=1e-8)


@linux
@pytest.mark.parametrize("name", ["out.json", "out.h5"])
def test_a_file_that_fills_the_disk_costs_neither_the_old_result_nor_the_new(folder, name):
    import resource

    Path(name).write_text("earlier")
    done = subprocess.run(
        [*OBE, "solve", "springs.toml", "-o", name],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200)),
    )
    assert done.returncode == 1
    assert done.stderr.endswith(f"Error: {name}: File too large\n")
    assert json.loads(done.stdout)["levels"][0]["energy"] == pytest.approx(GROUND)
    assert Path(name).read_text() == "earlier"
    assert sorted(os.listdir(folder)) == [name, "springs.toml"]


@linux
@pytest.mark.parametrize("args", [["solve", "springs.toml"], ["--version"]])
def test_a_full_standard_output_is_one_error(args):
    with open("/dev/full", "w") as full:
        done = subprocess.run([*OBE, *args], stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1
    (line,) = done.stderr.splitlines()
    assert line.endswith("No space left on device")


@linux
@pytest.mark.parametrize("redirection", ["2>/dev/full", "2>&-"])
def test_a_broken_log_does_not_cost_the_result(redirection):
    noisy = ["solve", "springs.toml", "--format", "json", "--set", "sweep.parameters.k=[1, 2]"]
    done = subprocess.run(["sh", "-c", f'"$@" {redirection}', "sh", *OBE, *noisy], capture_output=True)
    assert done.returncode == 0
    assert json.loads(done.stdout)["levels"][0]["energy"] == pytest.approx(GROUND)


@linux
def test_results_for_a_closed_standard_output_are_not_dropped_in_silence():
    done = subprocess.run(["sh", "-c", '"$@" >&-', "sh", *OBE, "solve", "springs.toml"], capture_output=True)
    assert done.returncode == 1
    assert done.stderr.startswith(b"Error: standard output")


@linux
def test_on_a_terminal_the_table_is_shown_as_well_as_saved():
    screen, terminal = os.openpty()
    command = [*OBE, "solve", "springs.toml", "-o", "out.csv"]
    shown = b""
    with subprocess.Popen(command, stdout=terminal, stderr=terminal, env=os.environ | {"TERM": "xterm"}):
        os.close(terminal)
        with suppress(OSError):  # how Linux says that the other end has closed
            while chunk := os.read(screen, 4096):
                shown += chunk
    os.close(screen)
    assert b"5.196152422" in shown
    assert b"\x1b[" in shown
    assert shown.endswith(b"Wrote out.csv\r\n")
    assert Path("out.csv").read_text().startswith("L,parity")


def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*OBE, "solve", "springs.toml"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, b"")


@pytest.mark.parametrize(
    ("format_name", "expected"), [("table", b"?c baryon"), ("toml", "Λc baryon".encode())]
)
def test_a_title_survives_a_narrow_encoding(format_name, expected):
    command = [*OBE, "solve", "springs.toml", "--set", "title=Λc baryon", "--format", format_name]
    assert expected in subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "ascii"})
