"""Do the error bars cover the truth?"""

from benchmarks.bench import Bench
from benchmarks.process import BenchmarkError, python
from benchmarks.tables import heading, paragraph


def report(bench: Bench) -> None:
    heading("Calibration of the error bars")
    run = python("-m", "benchmarks.calibration", status=[0, 1])
    paragraph(run.output.strip())
    if run.status:
        raise BenchmarkError(f"the calibration does not hold\n{run.messages[-2000:]}")
