"""The calibration cases, and what the solver makes of them.

A `[[case]]` of design.toml or unseen.toml has these keys:

    name        unique in both files
    regime      how the basis converges: "smooth", "cusp" (or a step), or "weak" (weakly bound)
    source      how the true energies were obtained
    deck        a deck without its [basis]
    exact       [energy, uncertainty] for each row of the deck
    tolerances  [loose, tight]; the deck is solved once for each
    qmax        optional: a ceiling, so that a hard case ends in seconds
    quick       optional: whether the tests run it
"""

import time
import tomllib
from dataclasses import dataclass
from pathlib import Path

from obe_cli.cache import Store
from obe_cli.deck import from_mapping
from obe_cli.problem import Problem
from obe_cli.solver import Level, solve

PARTS = ("design", "unseen")
REGIMES = ("smooth", "cusp", "weak")
ROUNDING = 1e-13  # relative to the energy: smaller differences say nothing about the basis


@dataclass(frozen=True, kw_only=True)
class Case:
    """A deck whose energies are known."""

    part: str
    name: str
    regime: str
    source: str
    deck: str
    exact: list[list[float]]
    tolerances: list[float]
    qmax: int | None = None
    quick: bool = False

    def problem(self, tolerance: float) -> Problem:
        """The deck's problem, to be solved to this tolerance."""
        basis = {"tolerance": tolerance} | ({} if self.qmax is None else {"qmax": self.qmax})
        return from_mapping(tomllib.loads(self.deck) | {"basis": basis}, self.name).problem


@dataclass(frozen=True, kw_only=True)
class Row:
    """What the solver said of one level at one tolerance, beside the truth."""

    name: str
    tolerance: float
    status: str
    qmax: int
    energy: float
    estimate: float | None
    bar: float | None
    truth: float
    uncertainty: float
    seconds: float  # for the whole deck

    @property
    def slack(self) -> float:
        """The smallest difference from the truth that can be told from zero."""
        return self.uncertainty + ROUNDING * abs(self.truth)

    @property
    def real_error(self) -> float:
        """The distance from the truth of the estimate, or of the energy if there is none."""
        return abs((self.energy if self.estimate is None else self.estimate) - self.truth)

    @property
    def covered(self) -> bool:
        """Whether there is a bar, and it reaches the truth."""
        return self.bar is not None and self.real_error <= self.bar + self.slack

    @property
    def below_truth(self) -> bool:
        """Whether the energy fails to be an upper bound."""
        return self.energy < self.truth - self.slack

    @property
    def caution(self) -> float | None:
        """The bar over the real error, where the truth is sharp enough to measure that."""
        if self.bar is None or self.real_error <= self.slack:
            return None
        return self.bar / self.real_error

    @property
    def fault(self) -> str | None:
        """The promise that this row breaks, if any."""
        if self.bar is not None and not self.covered:
            return "the bar misses the truth"
        if self.status == "ok" and (self.bar is None or self.bar > self.tolerance):
            return "ok without a bar within the tolerance"
        if self.below_truth:
            return "the energy is below the truth"
        return None


def load(part: str) -> list[Case]:
    """The cases of one of PARTS."""
    text = Path(__file__).with_name(f"{part}.toml").read_text(encoding="utf-8")
    return [Case(part=part, **case) for case in tomllib.loads(text)["case"]]


def run(case: Case, tolerance: float, store: Store) -> list[Row]:
    """One row for each level of the case."""
    start = time.perf_counter()
    levels = solve(case.problem(tolerance), store)
    seconds = time.perf_counter() - start
    return [
        Row(
            name=f"{case.name}, {_label(level)}" if len(levels) > 1 else case.name,
            tolerance=tolerance,
            status=level.status,
            qmax=level.qmax,
            energy=level.energy,
            estimate=level.estimate,
            bar=level.error,
            truth=truth,
            uncertainty=uncertainty,
            seconds=seconds,
        )
        for level, (truth, uncertainty) in zip(levels, case.exact, strict=True)
    ]


def _label(level: Level) -> str:
    spin = "" if level.S is None else f" S={level.S:g}"
    return f"{level.L}{level.parity}{spin} #{level.level}"
