"""Time to the same accuracy, beside the stochastic variational method."""

import bisect
import math
import statistics
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from benchmarks import cases
from benchmarks.bench import Bench, deck_arguments, levels_of, obe
from benchmarks.case import Case, Level, near
from benchmarks.process import BenchmarkError
from benchmarks.svm import Model, Settings, descend
from benchmarks.tables import cell, heading, paragraph, table

SEEDS = range(101, 106)  # not those with which the settings were chosen
PATIENCE = 30  # in F, for one seed


class Contest(NamedTuple):
    case: Case
    model: Model
    exact: float
    accuracy: float
    settings: Settings  # the quickest of the eight or more that were tried
    most_quanta: int  # where the search for a sufficient qmax ends
    target: float | None = None  # how many times faster obe should be


GAUSSIAN = Case("Helium-like Gaussian trimer", "benchmarks/decks/gaussian-trimer.toml", [])
VOLKOV_TERMS = ((144.86, 0.82**-2, 0), (-83.34, 1.6**-2, 0))
VOLKOV_4_ENERGY = -30.41805  # obe's bound at Qmax = 58; the peer's, with 130 Gaussians, is 2e-4 higher
GRAVITY = Model((1, 1, 1), terms=((-1.0, 0.0, -1),))
CONTESTS = [
    Contest(
        GAUSSIAN,
        Model((1, 1, 1), 1 / 0.0231048, ((-1.227, 10.03**-2, 0),)),
        -0.1504303307,
        1e-7,
        Settings(2, 5, 1, 65, 120),
        80,
        target=5,
    ),
    Contest(
        cases.volkov(3),
        Model((1,) * 3, 41.47, VOLKOV_TERMS),
        -8.464886,
        1e-4,
        Settings(1, 2, 0.2, 7, 100),
        120,
    ),
    Contest(cases.GRAVITATING, GRAVITY, cases.GRAVITATING_ENERGY, 5e-6, Settings(2, 3, 0.01, 5, 100), 100),
    Contest(cases.GRAVITATING, GRAVITY, cases.GRAVITATING_ENERGY, 1e-6, Settings(2, 3, 0.01, 5, 100), 100),
    Contest(
        cases.HELIUM_ATOM,
        Model((1, 1, 1e12), charges=(-1, -1, 2)),
        cases.HELIUM_ATOM_ENERGY,
        5e-5,
        Settings(2, 10, 0.01, 5, 130),
        100,
    ),
    Contest(
        cases.volkov(4),
        Model((1,) * 4, 41.47, VOLKOV_TERMS),
        VOLKOV_4_ENERGY,
        1e-2,
        Settings(2, 1, 0.3, 5, 100),
        36,
    ),
    Contest(
        cases.volkov(4),
        Model((1,) * 4, 41.47, VOLKOV_TERMS),
        VOLKOV_4_ENERGY,
        1e-3,
        Settings(2, 1, 0.3, 5, 150),
        36,
    ),
]


def report(bench: Bench) -> None:
    heading("Beside the stochastic variational method")
    if not (program := bench.options.peer):
        paragraph("Not measured: give the executable of Varga and Suzuki's program with `--peer PATH`.")
        return
    paragraph(
        "Seconds to the same accuracy. The program of Varga and Suzuki runs with tuned settings and five "
        "seeds, and is stopped as soon as its bound is close enough to the known answer; its median and "
        "range are given. obe runs twice, with a warm cache: at the smallest qmax whose bound is close "
        "enough, which also uses the known answer, and with `basis.tolerance`, which does not, and gives an"
        " error bar."
    )
    table(
        ["Problem", "Accuracy", "Peer", "obe, smallest qmax", "Result", "obe, tolerance", "Result"],
        (_row(bench, program, contest) for contest in CONTESTS),
    )


def _row(bench: Bench, program: Path, contest: Contest) -> list[object]:
    patience = PATIENCE * bench.F
    times = sorted(_peer_seconds(program, contest, seed, patience) for seed in SEEDS)
    peer, finished = statistics.median(times), [seconds for seconds in times if seconds < math.inf]
    summary = (
        f"{cell(peer)} ({cell(finished[0])} to {cell(finished[-1])})" if peer < math.inf else "not reached"
    )
    if unfinished := len(times) - len(finished):
        summary += f"; {unfinished} of {len(times)} fell short within {patience:.0f} s"

    def result(seconds: float) -> str:
        if peer == math.inf:
            return "obe wins" if seconds < patience else "neither"
        words = (
            f"obe wins, {peer / seconds:.1f}×" if seconds < peer else f"**obe loses**, {seconds / peer:.1f}×"
        )
        speed = bench.targets.at_least(peer / seconds, contest.target, "×")
        return f"{words}; speed {speed}" if contest.target else words

    return [
        contest.case.name,
        f"{contest.accuracy:.0e}",
        summary,
        *_at_smallest_qmax(bench, contest, result),
        *_with_tolerance(bench, contest, result),
    ]


def _peer_seconds(program: Path, contest: Contest, seed: int, patience: float) -> float:
    """Infinite if it fell short."""
    goal = contest.exact + contest.accuracy
    steps = descend(program, contest.model, contest.settings, seed, goal, patience)
    if not steps:
        raise BenchmarkError(f"{program} printed no energy; is it the program of Varga and Suzuki?")
    if steps[-1].energy < contest.exact - contest.accuracy:
        raise BenchmarkError(f"{contest.case.name}: the peer's {steps[-1].energy} is below the known answer")
    return steps[-1].seconds if steps[-1].energy <= goal else math.inf


def _at_smallest_qmax(bench: Bench, contest: Contest, result: Callable[[float], str]) -> list[str]:
    def excess(qmax: int) -> float:
        return _untimed(bench, contest.case.but(qmax=qmax))["energy"] - contest.exact

    if (left := excess(contest.most_quanta)) > contest.accuracy:
        return [f"{left:.0e} off at Qmax = {contest.most_quanta}", "**obe falls short**"]
    qmaxes = range(10, contest.most_quanta + 1, 2)
    qmax = qmaxes[bisect.bisect(qmaxes[:-1], False, key=lambda qmax: excess(qmax) <= contest.accuracy)]
    seconds = bench.solve(contest.case.but("", [near(contest.exact, contest.accuracy)], qmax=qmax)).seconds
    return [f"{cell(seconds)} (Qmax = {qmax})", result(seconds)]


def _with_tolerance(bench: Bench, contest: Contest, result: Callable[[float], str]) -> list[str]:
    case = cases.to_tolerance(contest.case, contest.exact, contest.accuracy)
    if (level := _untimed(bench, case))["status"] != "ok":
        return [f"{level['status']} at Qmax = {level['qmax']}", "**obe falls short**"]
    seconds = bench.solve(case).seconds
    return [f"{cell(seconds)} (Qmax = {level['qmax']})", result(seconds)]


def _untimed(bench: Bench, case: Case) -> Level:
    return levels_of(
        obe("solve", *deck_arguments(case), "--format=json", "--cache", bench.cache, status=[0, 3])
    )[0]
