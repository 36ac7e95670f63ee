import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

from tests.drawing import USUAL_EXAMPLES

# The suite runs one process per core, and its matrices are small.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Searching for garbage after every 700 new objects would take a thirtieth of the suite's time.
gc.set_threshold(50_000)


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests that tests/slow.txt lists")


def pytest_configure(config):
    """Property tests draw half as many examples without --slow; see `tests.drawing`."""
    examples = USUAL_EXAMPLES if config.getoption("slow") else USUAL_EXAMPLES // 2
    settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=examples)
    settings.load_profile("seeded")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("slow"):
        slow = set(Path(__file__).with_name("slow.txt").read_text(encoding="utf-8").splitlines())
        config.hook.pytest_deselected(items=[each for each in items if each.nodeid in slow])
        items[:] = [each for each in items if each.nodeid not in slow]


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    """Keep the tests, and the commands that they start, out of the user's cache."""
    own = tmp_path_factory.getbasetemp()
    run = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own  # the workers of one run share theirs
    os.environ["OBE_CACHE"] = str(run / "cache")
    # Compiled code is named by a hash of its source, so it is kept from one run to the next.
    os.environ["OBE_KERNELS"] = str(run.parent / "kernels")


@pytest.fixture
def no_cycle_collector():
    """Free objects by reference counting alone. `gc.get_objects()` lists only those made in the test."""
    gc.disable()
    gc.freeze()
    yield
    gc.unfreeze()
    gc.enable()
