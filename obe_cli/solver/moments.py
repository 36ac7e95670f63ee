"""The columns of `electromagnetic.properties`: a level's moments, and its polarisability."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from obe_cli.errors import DeckError
from obe_cli.methods.features import Case
from obe_cli.methods.interface import Measures, Threshold
from obe_cli.physics import electromagnetic as em
from obe_cli.problem import Electromagnetic
from obe_cli.solver.choice import check_takes
from obe_cli.solver.elements import Bound, Measured, spans
from obe_cli.solver.level import Level
from obe_cli.solver.opening import Opened, opened
from obe_cli.solver.trust import Values, judged

MOMENTS = {"magnetic_moment": em.M1, "quadrupole_moment": em.E2}
# The relative accuracy of a response: this share of √(δE/E), which is the level's own; and the worst.
RESPONSE_SHARE, ROUGH_RESPONSE = 0.3, 1e-3
LEAST_KNOWN = 0.2  # a polarisability that is in doubt by a larger share may be near a pole, and is left out
NO_LIMIT = "it may be infinite, as when a level of the other parity has the same energy"
DEGENERATE = (
    "levels {} to {} are degenerate as far as this basis tells, so their moments and transitions depend on "
    "which combinations stand for them; sums over them all do not"
)

ThresholdOf = Callable[[Opened], Threshold]


def with_properties(sector: Opened, levels: Sequence[Level], threshold_of: ThresholdOf) -> list[Level]:
    """The levels of a sector with their further columns. They keep their `bound` states for transitions."""
    settings = sector.case.problem.electromagnetic
    assert settings
    found: dict[tuple[int, str], Measured | str] = {}  # by level; text says why there is no value
    for method in dict.fromkeys(each.bound.method for each in levels if each.bound):
        ours = {k: each.bound for k, each in enumerate(levels) if each.bound and each.bound.method == method}
        for name in settings.properties:
            bound = list(ours.values())
            if name in MOMENTS:
                values = _moments(MOMENTS[name], bound, settings)
            else:
                values = _polarisabilities(sector, bound, threshold_of)
            found |= {(k, name): value for k, value in zip(ours, values, strict=False)}
    levels = [
        _with_cells(sector, level, {name: found.get((k, name)) for name in settings.properties})
        for k, level in enumerate(levels)
    ]
    return levels if settings.transitions else [replace(each, bound=None) for each in levels]


def _with_cells(sector: Opened, level: Level, found: dict[str, Measured | str | None]) -> Level:
    H, values = sector.H, {name: each for name, each in found.items() if isinstance(each, Measured)}
    notes = [
        f"{H.sector}, level {level.level}: {name} is left out, since {why}"
        for name, why in found.items()
        if isinstance(why, str)
    ]
    if (
        level.bound
        and not sector.case.problem.perturbation
        and len(members := level.bound.found.multiplet) > 1
    ):
        notes.append(f"{H.sector}: {DEGENERATE.format(members[0] + 1, members[-1] + 1)}")
    bars = dict.fromkeys(found) | {name: each.bar for name, each in values.items()}
    return replace(
        level,
        properties={
            **level.properties,
            **dict.fromkeys(found),
            **{n: each.value for n, each in values.items()},
        },
        errors=None if level.errors is None else {**level.errors, **bars},
        drifts={**level.drifts, **{n: each.drift for n, each in values.items() if each.drift is not None}},
        warnings=(*level.warnings, *notes),
    )


def _moments(
    tensor: em.Tensor, levels: Sequence[Bound], settings: Electromagnetic
) -> Iterator[Measured | str]:
    """Nothing, if the sector has no such moment."""
    H = levels[0].H
    if (operator := em.moment(tensor, H, settings)) is None:
        return
    kets, places = spans(levels)
    values = np.zeros(len(kets))
    if operator:
        values = (
            levels[0].measures.transitions(operator, kets, kets, np.eye(len(kets), dtype=bool)).diagonal()
        )
    for level, place in zip(levels, places, strict=True):
        yield level.measured(values[place].tolist(), em.natural_size(tensor, H, level.size, settings))


def _polarisabilities(
    sector: Opened, levels: Sequence[Bound], threshold_of: ThresholdOf
) -> Iterator[Measured | str]:
    """2 Σₙ |⟨n|Σ qz|level⟩|²/(Eₙ − E), as the sum of the responses of the sectors that the dipole reaches."""
    problem, H, name = sector.case.problem, levels[0].H, levels[0].method
    assert problem.electromagnetic
    reached = []
    for other in em.reached_by_dipole(sector.written):
        for operator in em.dipoles(other, H, problem.electromagnetic):
            case = Case(problem, other.sector, sector.case.key)
            request = replace(sector.request, splitting=None, may_give_up=False, purpose="threshold")
            try:
                check_takes(name, case)
                final = opened(case, other, request.under(f"polarisability, {other.sector}"), name)
                reached.append((operator, cast(Measures, final.method), threshold_of(final)))
            except DeckError as refusal:
                yield from [f"it needs {other.sector}, and {refusal.faults[0].message}"] * len(levels)
                return

    for level in levels:
        found, kets = level.found, level.kets
        error = found.estimate.error if found.estimate and found.estimate.error is not None else found.drift
        energy = found.estimate.value if found.trend and found.estimate else found.energy
        if not all(threshold.binds(energy) for *_, threshold in reached):
            yield "the dipole leads from this level into a continuum, so a static field breaks it up"
            continue
        accuracy = RESPONSE_SHARE * math.sqrt(error / H.scales.energy) if found.trend else ROUGH_RESPONSE
        values, doubt, complete = np.zeros(len(kets)), 0.0, True
        for operator, method, _ in reached:
            response = method.response(operator, found.ket, energy, min(accuracy, ROUGH_RESPONSE))
            own = [response.of(ket, energy) for ket in kets]
            doubt += abs(response.of(found.ket, energy + error) - own[-1])
            values, doubt = values + own, doubt + (response.error or 0.0)
            complete &= response.error is not None
        factor = 2 * em.along_one_axis(1.0, H.sector)
        yield _judged(level, (factor * values).tolist(), factor * doubt, complete)


def _judged(level: Bound, values: Sequence[float], doubt: float, complete: bool) -> Measured | str:
    """`doubt` comes from the level's energy and, if it is `complete`, from the other sectors' bases.

    A level of theirs that lies within the error of that energy makes the doubt at least half of its term.
    """
    value, bar, drift = level.measured(values, 0.0)
    verdict = judged(Values(value, values[:-1], drift, bar, bool(level.found.trend)), None, 0.0)
    if verdict.fault or not doubt + (bar is None) * (drift or 0.0) <= LEAST_KNOWN * abs(value):
        return f"it has no digit to trust in this basis: {NO_LIMIT}"
    return Measured(value, bar + doubt if bar is not None and complete else None, (drift or 0.0) + doubt)
