import csv
import json
import math
import shutil
from pathlib import Path

import pytest

from obe_cli.batch.collect import collect
from obe_cli.batch.folder import MANIFEST
from obe_cli.batch.journal import State
from tests.batch.sweeps import POINTS, invoke, recorded, rows

SAMPLE = Path(__file__).parent / "sample"


@pytest.fixture
def copy(finished, out):
    return shutil.copytree(finished, out)


@pytest.fixture
def journal(copy):
    (path,) = copy.glob("*.points")
    return path


def test_a_folder_of_format_1_is_still_collected_and_resumed(out):
    shutil.copytree(SAMPLE, out)
    collection = collect(out, pytest.fail)
    assert (collection.points[State.FAILED], collection.points[State.MISSING]) == ([1], [2])
    solved, failed = collection.results.records
    assert (solved["potential.V"], solved["energy"]) == ("r^2", pytest.approx(3 * math.sqrt(6)))
    assert failed["reason"]
    assert invoke("sweep", out / "deck.toml", "--dir", out).exit_code == 3
    assert recorded(out) == [0, 1, 2]


def test_csv_has_the_swept_keys_and_full_precision(finished, expected):
    result = invoke("collect", finished, "--format", "csv")
    table = list(csv.DictReader(result.stdout.splitlines()))
    assert (result.exit_code, result.stderr) == (0, "")
    assert list(table[0])[:3] == ["states.L", "parameters.k", "L"]
    assert [float(row["energy"]) for row in table] == [row["energy"] for row in expected]


@pytest.mark.parametrize("ending", ["txt", "toml", "tex", "h5"])
def test_every_format_takes_a_sweep_with_a_failed_point(tmp_path, ending):
    assert invoke("collect", SAMPLE, "-o", tmp_path / f"table.{ending}").exit_code == 3
    assert b"failed" in (tmp_path / f"table.{ending}").read_bytes()


def test_a_partial_sweep_gives_its_rows_and_says_what_is_missing(copy, journal, expected):
    lines = journal.read_bytes().splitlines(keepends=True)
    journal.write_bytes(b"".join(lines[:2] + lines[5:-1]) + lines[-1][:50])
    result = invoke("collect", copy, "--format", "json")
    assert result.exit_code == 3
    assert json.loads(result.stdout)["levels"] == expected[:2] + expected[5:-1]
    assert "4 of 20 points missing: 3-5, 20, from point 3 (states.L = 0, parameters.k = 0.7)" in result.stderr


def test_a_damaged_line_is_named_and_solved_again(deck, copy, journal, expected):
    journal.write_bytes(journal.read_bytes().replace(b'"energy":', b'"energy":-', 1))
    result = invoke("sweep", deck, "--dir", copy)
    assert f"{journal}: skipped 1 damaged line" in result.stderr
    assert f"1 of {POINTS} points to solve" in result.stderr
    assert collect(copy, [].append).results.records == expected


def test_a_point_solved_twice_is_listed_once(copy, journal, expected):
    shutil.copy(journal, journal.with_stem(journal.stem + "-again"))
    assert rows(copy) == expected


def test_a_journal_of_another_sweep_is_never_mixed_in(deck, copy):
    shutil.copy(next(SAMPLE.glob("*.points")), copy)
    assert "another deck" in invoke("collect", copy).stderr
    (copy / MANIFEST).unlink()
    assert "another deck" in invoke("sweep", deck, "--dir", copy).stderr


@pytest.mark.parametrize("change", [('"qmax": 3', '"qmax": 4'), ("{", "")])
def test_a_damaged_manifest_is_noticed_and_can_be_made_again(deck, copy, expected, change):
    manifest = copy / MANIFEST
    manifest.write_text(manifest.read_text().replace(*change))
    assert f"{manifest} is damaged" in invoke("collect", copy).stderr
    manifest.unlink()
    assert f"0 of {POINTS} points to solve" in invoke("sweep", deck, "--dir", copy).stderr
    assert rows(copy) == expected


def test_a_newer_format_asks_for_a_newer_obe(deck, copy):
    (copy / MANIFEST).write_text('{"format": 2}')
    assert "upgrade obe" in invoke("collect", copy).stderr
    assert "upgrade obe" in invoke("sweep", deck, "--dir", copy).stderr


@pytest.mark.parametrize("name", [".", "none", "deck.toml"])
def test_what_is_not_a_sweep_is_refused(deck, name):
    result = invoke("collect", deck.parent / name)
    assert result.exit_code == 2
    assert "not the folder of a sweep" in result.stderr
