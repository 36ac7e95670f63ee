import json
import os

import pytest

from obe_cli.cache import Store
from obe_cli.deck import parse
from obe_cli.solver import solve
from tests.batch.sweeps import DECK, POINTS, recorded
from tests.processes import OBE, run, start, wait_until


@pytest.fixture
def deck(tmp_path):
    path = tmp_path / "deck.toml"
    path.write_text(DECK)
    return path


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """The folder of DECK's sweep, run by one worker with nothing in its way. Tests change only copies."""
    home = tmp_path_factory.mktemp("finished")
    (home / "deck.toml").write_text(DECK)
    assert run(*OBE, "sweep", home / "deck.toml", "--dir", home / "out").returncode == 0
    return home / "out"


@pytest.fixture(scope="session")
def expected(finished):
    return json.loads(run(*OBE, "collect", finished, "--format", "json").stdout)["levels"]


@pytest.fixture(scope="session")
def second_half(tmp_path_factory):
    """The names of the cache files that only the points with L = 1 read."""
    folder = tmp_path_factory.mktemp("entries")
    deck = parse(DECK.encode(), "deck", folder)
    solve(deck.at(deck.sweep[0]).problem, Store(folder))
    first_half = set(folder.iterdir())
    solve(deck.at(deck.sweep[-1]).problem, Store(folder))
    return [path.name for path in set(folder.iterdir()) - first_half]


@pytest.fixture
def stalled(deck, out, tmp_path, second_half):
    """Starts a sweep whose points with L = 1 never end, because their cache files are silent pipes.

    It returns the process once the first half is recorded and the workers are in such points.
    """
    started = []

    def begin(*options, launcher=(), **settings):
        cache = tmp_path / "pipes"
        cache.mkdir()
        for name in second_half:
            os.mkfifo(cache / name)
        command = (*launcher, *OBE, "sweep", deck, "--dir", out, "--cache", cache, *options)
        started.append(start(*command, **settings))
        wait_until(lambda: len(recorded(out)) == POINTS // 2)
        return started[0]

    yield begin
    for process in started:
        with process:
            process.kill()


@pytest.fixture(autouse=True)
def _own_environment(monkeypatch):
    """A command that runs in this process sets thread variables, and would see a job array around us."""
    monkeypatch.setattr(os, "environ", {k: v for k, v in os.environ.items() if not k.startswith("SLURM_")})
