"""The list `transitions`: every line between the bound levels of a deck that the selection rules allow."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from obe_cli.cache import Store
from obe_cli.checkpoint import current_page, on_page
from obe_cli.columns import BAR_SUFFIX, DETAILS
from obe_cli.errors import ObeError
from obe_cli.methods.features import GAUSSIANS, MESH, TITLES, Case, takes
from obe_cli.physics import electromagnetic as em
from obe_cli.problem import BasisSettings, Electromagnetic, Problem, Sector
from obe_cli.solver.elements import Bound, Measured, is_bound, spans
from obe_cli.solver.level import Level
from obe_cli.solver.sectors import solve

SAME_ENERGY = 1e-12  # relative: of two levels as close as this, or as their bars, the later row is the upper


class Line(NamedTuple):
    """Two rows of `levels`, counted from 0, and the root of the strength between them."""

    first: int
    second: int
    multipole: str
    amplitude: Measured


def transitions(problem: Problem, levels: Sequence[Level], store: Store) -> list[dict[str, Any]]:
    """`levels` are all the problem's, in its order."""
    settings = problem.electromagnetic
    assert settings
    blocks = _bound_by_block(problem, levels, store)
    lines = (
        line
        for one, other in itertools.combinations_with_replacement(filter(None, blocks), 2)
        for name in settings.transitions
        for line in _lines(name, one, other, settings)
    )
    sectors = [sector for sector in problem.sectors for _ in range(sector.levels)]
    rows = []
    for line in lines:
        lower, upper, gap = _ordered(levels, line.first, line.second)
        tensor, hbarc = em.OPERATORS[line.multipole], problem.hbarc
        formulas: dict[str, Callable[[float, float], float | None]] = {"energy": lambda _, E: E}
        formulas |= _formulas(tensor, sectors[lower], sectors[upper], settings, hbarc)
        row: dict[str, Any] = {"upper": upper + 1, "lower": lower + 1, "multipole": line.multipole}
        rows.append(row | _cells(formulas, line.amplitude, gap, levels[upper].errors is not None))
    return sorted(rows, key=lambda row: (row["upper"], row["lower"]))


def _bound_by_block(problem: Problem, levels: Sequence[Level], store: Store) -> list[dict[int, Bound]]:
    """For each block, the states of its bound levels by their row. All are of one method.

    Where sectors have ended with different methods, the others are solved again by the mesh or by Gaussians.
    """
    ends = [0, *itertools.accumulate(each.levels for each in problem.sectors)]
    blocks = [[k for k in range(*each) if is_bound(levels[k])] for each in itertools.pairwise(ends)]
    states = {k: levels[k].bound for rows in blocks for k in rows}
    methods = {state.method if (state := states[k]) else levels[k].method for k in states}
    common: Any = next(iter(methods), "") if len(methods) < 2 else MESH if problem.bodies == 2 else GAUSSIANS
    for sector, rows, start in zip(problem.sectors, blocks, ends, strict=False):
        if all((state := states[k]) and state.method == common for k in rows):
            continue
        basis = replace(problem.basis, method=common, named=True)
        if len(methods) > 1:
            basis = BasisSettings(tolerance=basis.tolerance, method=common, named=True, size=basis.size)
        assert problem.electromagnetic
        alone = replace(problem, sectors=[sector], basis=basis, observables={}, one_body={})
        alone = replace(alone, electromagnetic=replace(problem.electromagnetic, properties=()))
        with on_page(current_page().page(start)):
            again = solve(alone, store) if takes(common, Case(alone, sector)) else []
        states |= {k: again[k - start].bound if again else None for k in rows}
    for k in (k for k, state in states.items() if state is None):
        raise _no_common_method(k, common)
    return [{k: state for k in rows if (state := states[k])} for rows in blocks]


def _no_common_method(row: int, method: str) -> Exception:
    return ObeError(
        f"electromagnetic.transitions: all the levels must be found by one method, and {TITLES[method]} did "
        f"not find row {row + 1} bound; name a method as basis.method"
    )


def _lines(
    name: str, one: dict[int, Bound], other: dict[int, Bound], settings: Electromagnetic
) -> Iterator[Line]:
    """Between the levels of two blocks, or within one."""
    tensor, bras, kets = em.OPERATORS[name], list(one.values()), list(other.values())
    same = replace(bras[0].H.sector, levels=1) == replace(kets[0].H.sector, levels=1)
    pairs = [
        (i, k)
        for (i, first), (k, second) in itertools.product(enumerate(one), enumerate(other))
        if first < second and not (same and bras[i].found.index == kets[k].found.index)
    ]
    if not pairs or not (operators := em.lines(tensor, bras[0].H, kets[0].H, settings)):
        return
    (left, rows), (right, columns) = spans(bras), spans(kets)
    wanted = np.zeros((len(left), len(right)), bool)
    for i, k in pairs:
        wanted[rows[i], columns[k].stop - 1] = wanted[rows[i].stop - 1, columns[k]] = True
    elements = [bras[0].measures.transitions(each, left, right, wanted) for each in operators]
    strengths = np.sum(np.square(elements), axis=0)
    unit = em.natural_size(tensor, bras[0].H, 1.0, settings) * math.sqrt(em.substates(bras[0].H.sector))
    for i, k in pairs:
        bra, ket, values = bras[i], kets[k], np.sqrt(strengths[rows[i], columns[k]])
        scale = unit * (1.0 if tensor.magnetic else math.sqrt(bra.size * ket.size) ** tensor.rank)
        (value, *first), (_, *second) = bra.measured(values[:, -1], scale), ket.measured(values[-1], scale)
        doubts = (None if a is None or b is None else a + b for a, b in zip(first, second, strict=True))
        yield Line(list(one)[i], list(other)[k], name, Measured(value, *doubts))


def _ordered(levels: Sequence[Level], first: int, second: int) -> tuple[int, int, Measured]:
    """The lower row, the upper one, and the distance between their best energies."""
    one, other = _energy(levels[first]), _energy(levels[second])
    bar, drift = (None if a is None or b is None else a + b for a, b in zip(one[1:], other[1:], strict=True))
    gap = other.value - one.value
    if gap < -max(bar or 0.0, SAME_ENERGY * abs(one.value)):
        return second, first, Measured(-gap, bar, drift)
    return first, second, Measured(max(gap, 0.0), bar, drift)


def _energy(level: Level) -> Measured:
    """With the shift by any perturbation."""
    value, bar = level.energy if level.estimate is None else level.estimate, level.error
    if level.shift is None:
        return Measured(value, bar, level.drift)
    own = (level.errors or {}).get("shift")
    bar = None if bar is None or own is None else bar + own
    return Measured(value + level.shift, bar, level.drift + level.drifts.get("shift", 0.0))


def _formulas(
    tensor: em.Tensor, lower: Sector, upper: Sector, settings: Electromagnetic, hbarc: float
) -> dict[str, Callable[[float, float], float | None]]:
    """Each column, from the line's strength and its energy."""
    return {
        "B": lambda S, _: S / em.substates(upper),
        "f": lambda S, E: em.oscillator_strength(S, E, lower, settings, hbarc) if tensor == em.E1 else None,
        "width": lambda S, E: em.radiative_width(tensor, S / em.substates(upper), E, settings, hbarc),
    }


def _cells(
    formulas: dict[str, Callable[[float, float], float | None]],
    amplitude: Measured,
    gap: Measured,
    bars: bool,
) -> dict[str, Any]:
    """Each column rises with the amplitude and the energy, so its bar is reached at the top of theirs."""

    def rise(name: str, of_amplitude: float | None, of_gap: float | None) -> float | None:
        of_amplitude, of_gap = 0.0 if name == "energy" else of_amplitude, 0.0 if name == "B" else of_gap
        if of_amplitude is None or of_gap is None or cells[name] is None:
            return None
        top = formulas[name]((amplitude.value + of_amplitude) ** 2, gap.value + of_gap)
        return float((top or 0.0) - cells[name])

    cells: dict[str, Any] = {name: each(amplitude.value**2, gap.value) for name, each in formulas.items()}
    if bars:
        cells |= {name + BAR_SUFFIX: rise(name, amplitude.bar, gap.bar) for name in formulas}
    drifts = {name: rise(name, amplitude.drift, gap.drift) for name in formulas}
    return cells | {DETAILS: {"drifts": {name: each for name, each in drifts.items() if each is not None}}}
