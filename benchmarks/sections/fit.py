"""Fits of few parameters to costly levels, and of many to cheap ones."""

import json
import math
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from benchmarks.bench import Bench, obe, repeated
from benchmarks.process import ROOT, BenchmarkError, Run
from benchmarks.tables import heading, table

DECKS = ROOT / "benchmarks" / "decks"
AL1 = {"mc": 1.836, "kappa": 0.5069, "lambda": 0.1653}
WITHIN = 2e-4  # of a parameter whose value is known
WAVES = range(40)


def report(bench: Bench) -> None:
    heading("Fitting", "Each fit must reach χ² < 1, and give back any parameters that are known.")
    springs = {f"c{L}": 0.3 / (1 + L / 10) for L in WAVES}
    with bench.empty_folder() as folder:
        by_wave = _forty(
            folder / "by-wave.json",
            [f"where(l == {L}, c{L}*r^2, 0)" for L in WAVES],
            [(2 * L + 3) * math.sqrt(1 + springs[f"c{L}"]) for L in WAVES],
        )
        gaussians = _forty(
            folder / "gaussians.json",
            [f"c{k}*exp(-(r - {k / 6:.3f})^2)" for k in WAVES],
            [2 * L + 3.3 for L in WAVES],
        )
        al1 = [DECKS / "fit-mesons.toml", DECKS / "fit-baryon.toml"]
        jobs = [  # with the budget in F
            ("Three parameters of AL1 to three mesons and a baryon, each to 1e-6", al1, AL1, 40),
            (
                "Four to five charmed baryons, with a perturbation",
                [DECKS / "fit-charmed-baryons.toml"],
                {},
                60,
            ),
            ("A strength for each of 40 partial waves", [by_wave], springs, 60),
            ("The heights of 40 Gaussians to 40 levels", [gaussians], {}, 60),
        ]
        rows = []
        for name, decks, known, budget in jobs:
            _fit(decks, known)  # fills the caches
            rows.append([name, *bench.cost(repeated(partial(_fit, decks, known)), budget)])
    table(["Work", "Seconds", "Time", "Memory"], rows)


def _forty(path: Path, terms: Sequence[str], levels: Sequence[float]) -> Path:
    """A deck that adds these terms to a spring, and fits them to the lowest level of each L."""
    start = {f"c{k}": 0.01 for k in WAVES}
    deck = {
        "system": {"masses": [1, 1]},
        "parameters": start,
        "potential": {"V": ["r^2", *terms]},
        "basis": {"tolerance": 1e-4},
        "fit": {"vary": list(start)},
        "states": [{"L": L, "measured": level, "uncertainty": 0.01} for L, level in enumerate(levels)],
    }
    path.write_text(json.dumps(deck), encoding="utf-8")
    return path


def _fit(decks: Sequence[Path], known: Mapping[str, float]) -> Run:
    run = obe("fit", *decks, "--format=json")
    fit = json.loads(run.output)["fit"]
    if not fit["chi2"] < 1:
        raise BenchmarkError(f"the fit of {decks[0].name} ends at chi2 = {fit['chi2']}")
    for name, value in known.items():
        if abs((found := fit["parameters"][name]["value"]) - value) > WITHIN:
            raise BenchmarkError(f"the fit gives {name} = {found}, not {value}")
    return run
