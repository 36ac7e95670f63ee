"""The ways to run a sweep, and what is refused."""

import json
import math
import os
import pty
import shutil
from contextlib import suppress
from pathlib import Path

import pytest

from obe_cli.batch.threads import THREAD_VARIABLES
from tests.batch.sweeps import DECK, POINTS, invoke, linux, recorded, rows, workers
from tests.processes import OBE, finish, run, start, unprivileged


def test_each_row_has_the_exact_energy_of_its_own_keys(expected):
    keys = [(row["states.L"], row["parameters.k"]) for row in expected]
    assert keys == [(L, tenths / 10) for L in (0, 1) for tenths in range(5, 15)]
    for row in expected:
        assert row["energy"] == pytest.approx((3 + row["L"]) * math.sqrt(6 * row["parameters.k"]), rel=1e-9)
        assert row["L"] == row["states.L"]


def test_a_point_is_what_solve_gives(deck, expected):
    result = invoke("solve", deck, "--set", "states.L=1", "--set", "parameters.k=1.4", "--format", "json")
    (level,) = json.loads(result.stdout)["levels"]
    assert {"states.L": 1, "parameters.k": 1.4} | level == expected[-1]
    assert "obe sweep" in result.stderr


def test_workers_give_the_same_rows_and_are_cut_to_the_cpus(deck, out, expected):
    result = run(*OBE, "sweep", deck, "--dir", out, "--jobs", 500, env={"SLURM_CPUS_PER_TASK": "2"})
    assert (result.returncode, result.stdout) == (0, "")
    assert "more than the CPUs granted" in result.stderr
    assert rows(out) == expected
    assert len(list(out.iterdir())) == 2


def test_array_tasks_that_start_together_on_a_new_folder_give_the_same_rows(deck, out, expected):
    array = {f"SLURM_ARRAY_TASK_{k}": str(v) for k, v in {"MIN": 5, "MAX": 11, "STEP": 3, "COUNT": 3}.items()}
    tasks = [
        start(*OBE, "sweep", deck, "--dir", out, env=array | {"SLURM_ARRAY_TASK_ID": task})
        for task in ("5", "8", "11")
    ]
    assert [finish(task).returncode for task in tasks] == [0, 0, 0]
    assert recorded(out) == list(range(POINTS))
    assert rows(out) == expected


@linux
def test_a_lone_worker_has_one_thread_like_any_other(stalled):
    process = stalled(env=dict.fromkeys(THREAD_VARIABLES, ""))
    (worker,) = workers(process.pid)
    assert b"OPENBLAS_NUM_THREADS=1\0" in Path(f"/proc/{worker}/environ").read_bytes()


def test_a_given_shard_overrides_the_array(deck, out):
    os.environ["SLURM_ARRAY_TASK_ID"] = "3"
    assert invoke("sweep", deck, "--dir", out, "--shard", "2/8").exit_code == 0
    assert recorded(out) == [1, 9, 17]


def test_a_finished_sweep_is_left_as_it_is_under_any_title(deck, out, finished):
    shutil.copytree(finished, out)
    result = invoke("sweep", deck, "--dir", out, "--set", "title=Another")
    assert result.exit_code == 0
    assert f"0 of {POINTS} points to solve" in result.stderr
    assert sorted(os.listdir(out)) == sorted(os.listdir(finished))


@pytest.mark.parametrize(
    ("change", "key"), [(("qmax = 3", "qmax = 5"), "basis.qmax"), (("1.4", "3"), "parameters.k")]
)
def test_the_folder_of_another_deck_is_refused(deck, finished, change, key):
    deck.write_text(DECK.replace(*change))
    result = invoke("sweep", deck, "--dir", finished)
    assert result.exit_code == 2
    assert "another deck" in result.stderr
    assert key in result.stderr


def test_swept_keys_in_another_order_are_another_deck(deck, finished):
    *head, first, second = DECK.splitlines()
    deck.write_text("\n".join([*head, second, first]))
    assert "the order of the swept keys" in invoke("sweep", deck, "--dir", finished).stderr


def test_of_two_decks_that_race_for_a_folder_one_is_refused(deck, out):
    command = (*OBE, "sweep", deck, "--dir", out, "--shard", "1/40", "--set")
    rivals = [start(*command, f"basis.qmax={qmax}") for qmax in (3, 5)]
    assert sorted(finish(rival).returncode for rival in rivals) == [0, 2]
    assert recorded(out) == [0]


def test_a_wrong_point_in_any_shard_is_found_before_the_first_is_solved(deck, out):
    deck.write_text(DECK.replace("[0, 1]", "[0, 1, 9]"))
    result = invoke("sweep", deck, "--dir", out, "--shard", "1/60")
    assert result.exit_code == 2
    assert "point 21 (states.L = 9, parameters.k = 0.5)" in result.stderr
    assert not out.exists()


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (DECK.partition("[sweep]")[0], (), "nothing to sweep"),
        (DECK.replace("points = 10", "points = 500001"), (), "too many points"),
        (DECK, ("--shard", "0/2"), "K from 1"),
        (DECK, ("--mpi", "--jobs", "2"), "does not go with"),
    ],
    ids=["no sweep", "too many points", "shard 0", "jobs and mpi"],
)
def test_a_wrong_request_is_refused(deck, out, text, options, cause):
    deck.write_text(text)
    result = invoke("sweep", deck, "--dir", out, *options)
    assert result.exit_code == 2
    assert cause in result.stderr


def test_an_unwritable_folder_is_found_first(deck, out):
    out.mkdir(mode=0o555)
    result = run(*unprivileged(), *OBE, "sweep", deck, "--dir", out / "sub")
    assert (result.returncode, result.stderr) == (1, f"Error: cannot write in {out}/sub: Permission denied\n")


def test_a_point_without_an_answer_is_recorded_once_and_the_rest_go_on(deck, out):
    deck.write_text(DECK.partition("[sweep]")[0] + '[sweep]\n"potential.V" = ["r", "sqrt(1 - r)", "r^2"]')
    first = invoke("sweep", deck, "--dir", out)
    assert "point 2 (potential.V = sqrt(1 - r)) failed" in first.stderr
    assert [first.exit_code, invoke("sweep", deck, "--dir", out).exit_code] == [3, 3]
    assert recorded(out) == [0, 1, 2]
    assert [row["status"] for row in rows(out)] == ["ok", "failed", "ok"]
    assert "potential.V" in rows(out)[1]["reason"]


def test_a_terminal_gets_a_progress_bar(deck, out):
    screen, terminal = pty.openpty()
    process = start(
        *OBE, "sweep", deck, "--dir", out, "--shard", "1/5", stderr=terminal, env={"TERM": "xterm"}
    )
    os.close(terminal)
    shown = b""
    with open(screen, "rb", buffering=0) as stream, suppress(OSError):  # Linux ends it with EIO
        while block := stream.read(4096):
            shown += block
    assert finish(process).returncode == 0
    assert b"Solving" in shown
    assert b"4/4" in shown
