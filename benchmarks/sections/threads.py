"""The gain from a second BLAS thread."""

from benchmarks import cases
from benchmarks.bench import Bench
from benchmarks.case import Case
from benchmarks.tables import heading, paragraph, table
from obe_cli.batch.threads import granted_cpus


def report(bench: Bench) -> None:
    heading("A second thread")
    if granted_cpus() < 2:
        paragraph("Not measured: this process has only one CPU.")
        return

    def row(case: Case, warm: bool = True) -> list[object]:
        one, two = (bench.solve(case, warm, threads).seconds for threads in (1, 2))
        return [case.name, "warm" if warm else "empty", one, two, one / two]

    large = cases.FIXED_LENGTHS.but("Three masses, Qmax = 200, fixed a and b", qmax=200)
    table(
        ["Work", "Cache", "Seconds, one thread", "Two threads", "Gain"],
        [row(cases.HELIUM_TRIMER), row(cases.THREE_MASSES), row(large), row(cases.VOLKOV_5, warm=False)],
    )
