"""Four to six bosons."""

from collections.abc import Iterator

from benchmarks.bench import Bench, Job
from benchmarks.cases import VOLKOV_4, VOLKOV_5, VOLKOV_6
from benchmarks.tables import heading


def report(bench: Bench) -> None:
    heading("More than three bodies", "Bosons with L = 0, and a optimised in every run.")
    bench.tabulate(_jobs())


def _jobs() -> Iterator[Job]:
    for case in (VOLKOV_4, VOLKOV_5, VOLKOV_6):
        yield Job(case, 100, 2000, warm=False)
        yield Job(case, 20, 2000)
