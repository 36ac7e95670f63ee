"""Two-body rows of the other methods, checked against those of the mesh."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from obe_cli.problem import Sector
from obe_cli.solver.level import Level
from obe_cli.solver.perturbation import SHIFT

BEYOND = 1.1  # a bar that is widened reaches this far past the mesh's value
CURE = 'for two bodies, write basis.method = "mesh"'


def witnessed(sector: Sector, levels: Iterable[Level], exact: Sequence[Level] | None) -> Iterator[Level]:
    """Each level, with any bar that the mesh contradicts widened until it reaches the mesh's value.

    Its moments and transitions are then taken in the mesh's states, which are the better ones.
    """
    for level in levels:
        yield replace(_checked(sector, level, exact), bound=exact[level.level - 1].bound) if exact else level


def _checked(sector: Sector, level: Level, exact: Sequence[Level]) -> Level:
    truth, heading = exact[level.level - 1], f"{sector}, level {level.level}"
    if level.kind == "pole" and level.error is not None:  # their order by position may differ
        truth = min(exact, key=lambda each: (each.error is None, _apart(level, each)))
    if truth.estimate is None or truth.error is None:
        return level
    quoted = f"{truth.estimate:.10g}" + (f", with a width of {truth.width:.3g}" if truth.width else "")
    if level.estimate is None:  # unbound, or no pole
        missed = f"{heading}: it is there, at {quoted}, as the radial mesh shows; {CURE}"
        return replace(level, status="unconverged", warnings=(*_without(level, heading), missed))
    if level.error is None:
        return level
    off = _apart(level, truth)
    undercut = level.kind == "level" and truth.energy < level.estimate - level.error  # by an upper bound
    if level.kind == "pole" and off > level.error + truth.error and any(each.error is None for each in exact):
        return level  # it may be a broad one that the mesh could not reach
    if undercut or off > level.error + truth.error:
        if level.kind == "pole" and _is_farther(sector, level, exact):
            nearer = f"{heading}: the radial mesh finds nearer poles than this one; {CURE}"
            return replace(level, status="unconverged", warnings=(*level.warnings, nearer))
        level = replace(level, error=BEYOND * off + truth.error)
        if BEYOND * off + truth.error > (level.tolerance or 0.0):
            wider = f"{heading}: the radial mesh gives {quoted}, so the bar was widened to reach that; {CURE}"
            level = replace(level, status="unconverged", warnings=(*level.warnings, wider))
    return replace(level, errors=_bars(level, truth)) if level.errors else level


def _without(level: Level, heading: str) -> list[str]:
    """Its warnings, less those about this level itself."""
    return [each for each in level.warnings if not each.startswith(heading)]


def _apart(one: Level, other: Level) -> float:
    """In the complex plane, for poles."""
    return math.hypot(
        (one.estimate or 0.0) - (other.estimate or 0.0), ((one.width or 0.0) - (other.width or 0.0)) / 2
    )


def _is_farther(sector: Sector, pole: Level, exact: Sequence[Level]) -> bool:
    """Whether the pole is plainly none of the mesh's, and lies further from `near` than all of those."""
    near, error = sector.near or 0.0, pole.error or 0.0
    ours, *theirs = (math.hypot(each.energy - near, (each.width or 0.0) / 2) for each in (pole, *exact))
    return all(
        ours > each and _apart(pole, other) > 100 * error for each, other in zip(theirs, exact, strict=True)
    )


def _bars(level: Level, truth: Level) -> dict[str, float | None]:
    ours, theirs = (
        {SHIFT: each.shift or 0.0, **each.distances, **each.observables} for each in (level, truth)
    )
    bars = dict(level.errors or {})
    for name, bar in bars.items():
        known = (truth.errors or {}).get(name)
        off = abs(ours[name] - theirs[name])
        if bar is not None and (known is None or off > bar + known):
            bars[name] = None if known is None else BEYOND * off + known
    return bars
