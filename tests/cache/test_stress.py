"""`obe solve` on a cache that is contended, damaged, read-only or full."""

import json
import math
import shutil

import pytest
from click.testing import CliRunner

from obe_cli.cli import main
from tests.processes import OBE, finish, run, start, unprivileged

SPRINGS = """
[system]
masses = [1, 1, 1]
symmetry = "bosons"
[potential]
V = "r^2"
[basis]
qmax = 12
a = 0.9
[[states]]
L = 0
[[states]]
L = 2
"""


@pytest.fixture(scope="module")
def solve(tmp_path_factory):
    deck = tmp_path_factory.mktemp("deck") / "springs.toml"
    deck.write_text(SPRINGS)
    return (*OBE, "solve", deck, "--format", "json", "--cache")


@pytest.fixture(scope="module")
def contended(solve, tmp_path_factory):
    """A cache that was empty when eight jobs started on it, and what they printed."""
    folder = tmp_path_factory.mktemp("contended") / "cache"
    jobs = [start(*solve, folder) for _ in range(8)]
    return folder, [finish(job) for job in jobs]


@pytest.fixture
def cache(contended, tmp_path):
    return shutil.copytree(contended[0], tmp_path / "cache")


@pytest.fixture
def answer(contended):
    return contended[1][0].stdout


def test_eight_jobs_on_one_empty_cache_all_get_the_right_answer(contended, answer):
    folder, results = contended
    assert {(each.returncode, each.stdout) for each in results} == {(0, answer)}
    assert not any("Warning" in each.stderr for each in results)
    energies = [row["energy"] for row in json.loads(answer)["levels"]]
    assert energies == pytest.approx([3 * math.sqrt(6), 5 * math.sqrt(6)], rel=1e-5)
    assert all(path.name.endswith(".obe1.h5") for path in folder.iterdir())
    assert run(*OBE, "cache", "verify", "--cache", folder).returncode == 0


def flip(data):
    middle = len(data) // 2
    return data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1 :]


@pytest.mark.parametrize(
    "damage",
    [lambda data: data[: len(data) // 2], lambda data: bytes(len(data)), flip],
    ids=["truncated", "zeroed", "bit-flipped"],
)
def test_damaged_files_are_named_and_computed_again(solve, cache, answer, damage):
    intact = {path: path.read_bytes() for path in cache.iterdir()}
    for path, data in intact.items():
        path.write_bytes(damage(data))
    result = CliRunner().invoke(main, [*map(str, solve[len(OBE) :]), str(cache)])
    assert (result.exit_code, result.stdout) == (0, answer)
    assert all(f"{path} is damaged" in result.stderr for path in intact)
    assert {path: path.read_bytes() for path in cache.iterdir()} == intact


def test_a_read_only_cache_with_gaps_costs_only_warnings(solve, cache, answer):
    missing, damaged, *_ = sorted(cache.iterdir())
    missing.unlink()
    damaged.write_bytes(b"")
    cache.chmod(0o555)
    result = run(*unprivileged(), *solve, cache)
    assert (result.returncode, result.stdout) == (0, answer)
    assert result.stderr.count("cannot write to the cache") == 1
    assert not missing.exists()


def test_a_full_cache_costs_one_warning_and_keeps_no_partial_file(solve, tmp_path, answer):
    result = run(*solve, tmp_path, file_size=1000)
    assert (result.returncode, result.stdout) == (0, answer)
    assert result.stderr.count("cannot write to the cache") == 1
    assert not list(tmp_path.iterdir())
