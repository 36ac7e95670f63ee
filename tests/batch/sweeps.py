"""A small sweep with exact answers, and ways to watch one that is running."""

import sys
from contextlib import suppress
from pathlib import Path

import pytest
from click.testing import CliRunner

from obe_cli.batch.collect import collect
from obe_cli.batch.folder import SweepFolder
from obe_cli.cli import main
from tests.processes import wait_until

# Three unit masses on springs: E = 3 √(6k) for L = 0, and 4 √(6k) for L = 1.
DECK = """
title = "Springs"
[system]
masses = [1, 1, 1]
[parameters]
k = 1
[potential]
V = "k * r^2"
[basis]
qmax = 3
tied = true
a = "(1.5 * k)^-0.25"
[sweep]
"states.L" = [0, 1]
"parameters.k" = { from = 0.5, to = 1.4, points = 10 }
"""
POINTS = 20

linux = pytest.mark.skipif(sys.platform != "linux", reason="finds the workers in /proc")


def invoke(*arguments):
    """A command in this process, for what is decided before any worker starts."""
    return CliRunner().invoke(main, [str(each) for each in arguments])


def rows(folder):
    return collect(folder, pytest.fail).results.records


def recorded(folder):
    """The points in a folder's journals, each as often as it was solved."""
    return sorted(outcome.point for outcome in SweepFolder(folder, pytest.fail).outcomes())


def wait_for_more(folder):
    before = len(recorded(folder))
    wait_until(lambda: len(recorded(folder)) > before)


def descendants(pid):
    parents = {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            parents[int(path.parent.name)] = int(path.read_text().rpartition(")")[2].split()[1])
    found = [pid]
    for known in found:
        found += [child for child, parent in parents.items() if parent == known]
    return found[1:]


def workers(pid):
    found = []
    for child in descendants(pid):
        with suppress(OSError):
            found += [child] * (b"serve()" in Path(f"/proc/{child}/cmdline").read_bytes())
    return found


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False
