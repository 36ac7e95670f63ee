"""The largest Qmax that each number of bosons reaches in a given time."""

import math
import re
from typing import NamedTuple

from benchmarks.bench import Bench, deck_arguments, levels_of, obe
from benchmarks.cases import volkov
from benchmarks.process import BenchmarkError, OutOfTime, Run
from benchmarks.tables import exponent, heading, table

FIRST_QMAX = {3: 60, 4: 20, 5: 14, 6: 12, 7: 10, 8: 8}  # each takes a second or so
STRIDE = 6  # each trial aims at this many times the last one's seconds, so the last costs the most


class Trial(NamedTuple):
    qmax: int
    run: Run


def report(bench: Bench) -> None:
    minutes = bench.options.minutes
    heading(
        f"The largest basis in {minutes:g} minutes",
        "Bosons with L = 0 and the Volkov force, a optimised, cache empty.",
    )
    columns = ["N", "Qmax", "States", "Energy", "Seconds", "Time", "Memory", "The next Qmax"]
    table(columns, (_row(bench, bodies, 60 * minutes) for bodies in FIRST_QMAX))


def _row(bench: Bench, bodies: int, limit: float) -> list[object]:
    """Climb by predicted times, and never start a run that is predicted to overrun."""
    trials: list[Trial] = []
    ceiling, obstacle = _ceiling(bodies), "is refused"
    qmax, energy = FIRST_QMAX[bodies], 0.0
    while True:
        # A larger basis may only lower the energy, and past the first trial only by a little.
        case = volkov(bodies, (1.1 * energy if trials else -math.inf, energy + 1e-8)).but(qmax=qmax)
        try:
            trials.append(Trial(qmax, bench.solve_once(case, warm=False, limit=limit)))
            energy = levels_of(trials[-1].run)[0]["energy"]
        except OutOfTime:
            if not trials:
                raise
            ceiling, obstacle = qmax - 2, "ran out of time"
        last = trials[-1]
        if last.qmax >= ceiling:
            break
        if _predicted(trials, last.qmax + 2) > limit:
            obstacle = f"would take about {_predicted(trials, last.qmax + 2):.0f} s"
            break
        aim = min(STRIDE * last.run.seconds, limit)
        if obstacle == "ran out of time":  # the prediction was too hopeful
            aim = math.sqrt(last.run.seconds * min(limit, _predicted(trials, ceiling)))
        within = [q for q in range(last.qmax + 2, ceiling + 1, 2) if _predicted(trials, q) <= aim]
        qmax = max(within, default=last.qmax + 2)
    size = levels_of(last.run)[0]["size"]
    return [bodies, last.qmax, size, f"{energy:.6f}", *bench.cost(last.run), obstacle]


def _predicted(trials: list[Trial], qmax: int) -> float:
    """Seconds, by a power law through the last two trials.

    While start-up hides the growth, a steep power keeps the steps careful.
    """
    last, power = trials[-1], 6.0
    if len(trials) > 1:
        pair = trials[-2:]
        power = max(4.0, exponent([each.qmax for each in pair], [each.run.seconds for each in pair]))
    return last.run.seconds * (qmax / last.qmax) ** power


def _ceiling(bodies: int) -> int:
    """The largest even qmax that obe accepts on this machine."""
    messages = obe("check", *deck_arguments(volkov(bodies).but(qmax=100_000)), status=[2]).messages
    if not (found := re.search(r"qmax = (\d+) would work", messages)):
        raise BenchmarkError(f"obe names no qmax that would work: {messages}")
    return int(found[1]) // 2 * 2
