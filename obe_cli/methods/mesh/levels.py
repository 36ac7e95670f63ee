"""The lowest levels of a radial equation, on a mesh that is refined until they are good to rounding.

The two highest coefficients on an element show the energy that a lower degree would lose there, so the
elements where they are large are halved. The first is cut down in a geometric series instead, which is what a
singular force needs. The error bar then comes from solving again on two coarser meshes, called stages. Each
has a lower degree and quadrature, fewer of the small elements at the origin, and less of the tail.
"""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from obe_cli.arrays import NDArray
from obe_cli.methods.mesh.elements import Mesh
from obe_cli.methods.mesh.equation import RadialEquation
from obe_cli.methods.mesh.layout import ACTION, AT_WALLS, Landscape, mesh_for, with_edges
from obe_cli.methods.mesh.matrices import Matrices
from obe_cli.numerics.quadrature import merged
from obe_cli.numerics.remainder import rate_of_ratio, remainder
from obe_cli.numerics.survey import beside
from obe_cli.problem import Array

DEGREE, NON_LOCAL_DEGREE, ROUGH_DEGREE = 16, 12, 7
ACCURACY = 1e-12  # of a level's kinetic energy: what is aimed at, unless a caller asks for something else
ROUNDING = 4e-15  # of the terms of an energy
MOST_UNKNOWNS, MOST_NON_LOCAL = 4000, 900  # the eigensolver is dense
MOST_PASSES = 16
GRADING, DEEPEST = 4.0, 1e-22  # of the elements at the origin: their ratio, and the least against the first
SAFETY = 3.0  # on what the stages leave
SLOWEST = 0.9  # the ratio of their steps from which they show no limit
ACTION_STEP, DEGREE_STEP, PANEL_STEP = 5.0, 2, 6  # from one stage to the next


class Stage(NamedTuple):
    """The levels on one mesh."""

    matrices: Matrices
    energies: Array
    vectors: Array  # [level, unknown]


class Levels(NamedTuple):
    stages: list[Stage]  # from the coarsest to the finest
    errors: Array  # how far each true level may lie from its energy in the finest; nan if that is not known
    landscape: Landscape

    @property
    def energies(self) -> Array:
        return self.stages[-1].energies


class TooMany(ValueError):
    """The levels need a larger mesh than fits. The argument is about how many would."""


def lowest_levels(
    equation: RadialEquation, count: int, threshold: float, accuracy: float | None = None, stages: int = 3
) -> Levels:
    """The lowest `count`, whether they lie below the threshold or not. `accuracy` is the error to aim at.

    With one stage, the bars of a non-relativistic equation come from the highest coefficients alone.
    """
    found, losses, noise, first_edge, landscape = _finest(equation, count, threshold, accuracy)
    errors = SAFETY * losses.sum(axis=1) + noise
    every = [found]
    for back in range(1, 3 if equation.hbar2_over_2mu is None else stages):
        every.insert(0, _solved(equation, coarser(equation, found.matrices.mesh, back, first_edge), found))
    if len(every) > 2:
        errors = np.maximum(
            errors,
            [bar_of(each, low) for *each, low in zip(*(s.energies for s in every), noise, strict=True)],
        )
    # A level that only rounding puts below the threshold is a state of the continuum, for all we know.
    lost = np.abs(found.energies - threshold) < noise
    energies = np.where(lost, np.maximum(found.energies, threshold), found.energies)
    every[-1] = found = found._replace(energies=energies)
    return Levels(every, errors + _squeezed(found), landscape)


@lru_cache(maxsize=1)  # a sector's rows and its second opinion differ only in their coarser stages
def _finest(
    equation: RadialEquation, count: int, threshold: float, accuracy: float | None
) -> tuple[Stage, Array, Array, float, Landscape]:
    """The finest stage, its `losses_of` and `rounding`, the first edge before refining, and the landscape."""
    quadratic = equation.hbar2_over_2mu is not None
    degree, most = (DEGREE, MOST_UNKNOWNS) if quadratic else (NON_LOCAL_DEGREE, MOST_NON_LOCAL)
    landscape, rough = _located(equation, count, threshold, degree, most)
    top = min(float(rough.energies[-1]), threshold)
    mesh = mesh_for(landscape.resolved(top), top, degree)
    if mesh.size > most:  # a level lost in rounding has put `top` among far more levels than were asked for
        mesh = replace(rough.matrices.mesh, degree=degree)
    mesh = with_room(mesh, count)
    first_edge, deeper, found = mesh.edges[1], 2, rough
    for _ in range(MOST_PASSES):
        found = _solved(equation, mesh, found)
        losses, noise = losses_of(found), rounding(found)
        goal = (
            ACCURACY * np.abs(found.matrices.kinetic_energies(found.vectors))
            if accuracy is None
            else accuracy
        )
        excess = losses / np.maximum(goal, noise)[:, None] * (found.energies < threshold)[:, None]
        worst = excess[excess.sum(axis=1) > 1].max(axis=0, initial=0.0)
        finer = refined(mesh, worst > max(1 / worst.size, 1e-3 * worst.max()), deeper, DEEPEST * first_edge)
        if finer.size == mesh.size or finer.size > most:
            break
        mesh, deeper = finer, deeper * (2 if finer.edges[1] < mesh.edges[1] else 1)
    return found, losses, noise, first_edge, landscape.resolved(top)


def _squeezed(stage: Stage) -> Array:
    """How far the last radius R may have raised each level, if u has not died out there.

    dE/dR = −(ħ²/2μ) u′(R)², and that falls off within a distance R. If T is not local, the stages show it.
    """
    matrices, energies, vectors = stage
    mesh, equation = matrices.mesh, matrices.equation
    free = ~equation.walled(mesh.edges[-1:] * 1.000001)[0]
    slopes = mesh.slopes(vectors).reshape(energies.size, *mesh.open.shape, -1)[:, free, -1]
    mean_square = np.sum(slopes**2, axis=(1, 2)) / mesh.widths[-1]
    return np.asarray(SAFETY * (equation.hbar2_over_2mu or 0.0) * mean_square * mesh.edges[-1])


def bar_of(values: list[complex], noise: float) -> float:
    """Of the last of three stages' values; nan if they show no sign of a limit."""
    before = abs(values[-2] - values[-3])
    last = abs(values[-1] - values[-2])
    if last < 3 * noise:
        return last + noise
    if last > SLOWEST * before:  # a quadrature may err either way, so steps near rounding need not shrink
        return SAFETY**2 * (last + before) if last < 1e4 * noise else math.nan
    return SAFETY * max(last, remainder(last, rate_of_ratio(last / before))) + noise


def rounding(stage: Stage) -> Array:
    """What double precision may take from each energy: in its sum, and by mixing it with its neighbours.

    The radius r of a step is rounded too, and dE/dr is its height times u². That matters for a thin shell.
    """
    matrices, energies, c = stage
    terms = np.abs(matrices.kinetic_energies(c)) + np.sum(np.abs(c) @ np.abs(matrices.V) * np.abs(c), axis=1)
    if not matrices.equation.hbar2_over_2mu:
        terms += 10 * np.sum(np.abs(c) @ np.abs(matrices.T) * np.abs(c), axis=1)
    r = matrices.mesh.edges[1:]
    inside, outside = (matrices.equation.values(each) for each in beside(r).reshape(2, -1))
    u = np.abs(matrices.mesh.by_element(c)[..., -1])  # [level, wave, edge]
    of_edges = 2 * np.finfo(float).eps * np.einsum("kae,eab,kbe,e->k", u, np.abs(outside - inside), u, r)
    return np.asarray(ROUNDING * (terms + np.abs(energies - matrices.shift)) + of_edges)


def refined(mesh: Mesh, chosen: NDArray[np.bool_], deeper: int, deepest: float) -> Mesh:
    """With these elements halved. The first is cut `deeper` times instead, but not below `deepest`."""
    lower = mesh.edges[1:-1][chosen[1:]]
    upper = mesh.edges[2:][chosen[1:]]
    middles = np.where(upper > 2 * lower, np.sqrt(lower * upper), (lower + upper) / 2)
    graded = mesh.edges[1] / GRADING ** np.arange(1, deeper + 1 if chosen[0] else 0)
    return with_edges(
        mesh, merged(mesh.edges, middles[upper - lower > 1e-11 * upper], graded[graded > deepest])
    )


def coarser(equation: RadialEquation, mesh: Mesh, back: int, first_edge: float) -> Mesh:
    """The mesh of the stage that lies so many `back` from the finest."""
    graded = int(np.sum(mesh.edges[1:] < first_edge))
    edges = np.delete(mesh.edges, np.s_[1 : 1 + min(back * math.ceil(graded / 8), graded)])
    if not equation.hbar2_over_2mu:
        gaps = np.abs(edges[:, None] / equation.walls - 1).min(axis=1, initial=1.0)
        edges = edges[(gaps == 0) | (gaps > 1.5 * AT_WALLS[-back])]
        edges = edges[: edges.size - back]
    degree = mesh.degree - back * DEGREE_STEP
    panels = mesh.panels_at_origin - back * PANEL_STEP
    return replace(with_edges(mesh, edges), degree=degree, panels_at_origin=panels)


def with_room(mesh: Mesh, count: int) -> Mesh:
    """With its elements halved until its coarsest stage has twice as many unknowns as there are levels."""
    while mesh.size * (mesh.degree - 2 * DEGREE_STEP) < 2 * count * mesh.degree:
        mesh = refined(mesh, mesh.used, 1, 0.0)
    return mesh


def without_noise(levels: Levels, stage: int) -> Array:
    """A stage's vectors, each cut off where its level has decayed.

    Beyond that a vector is only rounding, which an average of exp(r) would magnify. The coarser stages are
    cut sooner, so that an average which depends on the far tail shows it in its bar.
    """
    matrices, energies, vectors = levels.stages[stage]
    if not matrices.equation.hbar2_over_2mu:
        return vectors
    mesh = matrices.mesh
    landscape = levels.landscape
    vectors = np.pad(vectors, ((0, 0), (0, 1)))
    limit = ACTION - ACTION_STEP * (len(levels.stages) - stage)
    for vector, energy in zip(vectors, energies, strict=True):
        reach = landscape.r[landscape.extent(energy) < limit].max()
        vector[mesh.index[:, mesh.edges[:-1] > reach]] = 0
    return vectors[:, :-1]


def count_below(equation: RadialEquation, threshold: float) -> float:
    """How many levels a non-relativistic equation has; inf if it has an `endless_series`.

    That is the number of nodes of the regular solution at the threshold, and so by Sylvester's law the number
    of negative eigenvalues of H − ES. Beyond the mesh that solution is continued by the power r^(½−ν).
    """
    assert equation.hbar2_over_2mu
    if equation.endless_series(threshold):
        return math.inf
    equation = equation.measured_from(threshold)
    mesh = replace(mesh_for(Landscape.of(equation).resolved(0.0), 0.0, DEGREE), free_end=True)
    matrices, ends = Matrices(equation, mesh), mesh.index[:, -1, -1]
    H, ends, nu = matrices.H, ends[ends < mesh.size], equation.nu[ends < mesh.size]
    # On a line the even wave is constant far away, like the odd one, whose ν is the same.
    for end, slope in zip(ends, (nu - 0.5) / mesh.edges[-1], strict=True):
        H[end, end] += equation.hbar2_over_2mu * slope
    scale = (np.abs(matrices.T.diagonal()) + np.abs(H.diagonal())) ** -0.5
    if matrices.mesh.sparse:
        from obe_cli.methods.mesh.sparse import eigenvalues

        values = eigenvalues((H * scale * scale[:, None]).tocsr(), mesh.outwards)
    else:
        allowed = matrices.restricted(H * scale * scale[:, None], scale.__mul__)
        values = np.asarray(np.linalg.eigvalsh(allowed), float)
    return int(np.sum(values < -1e-12))


def _located(
    equation: RadialEquation, count: int, threshold: float, degree: int, most: int
) -> tuple[Landscape, Stage]:
    """Rough levels. They are upper bounds, so a mesh that holds the highest of them holds the true ones."""
    landscape = Landscape.of(equation)
    passed = count + equation.waves / 2 + (equation.separable.repulsive if equation.separable else 0)
    bottom, top = (landscape.energy_for(each, threshold) for each in (0.25, passed))
    mesh = mesh_for(landscape.resolved(top), top, degree)
    if max(mesh.size, 3 * count) > most:
        raise TooMany(min(int(0.9 * count * most / mesh.size), most // 3))
    matrices = Matrices(equation, with_room(replace(mesh, degree=ROUGH_DEGREE), count))
    spacing = max(equation.scales.energy, (top - bottom) / count)
    return landscape, Stage(matrices, *matrices.lowest(count, bottom, spacing))


def _solved(equation: RadialEquation, mesh: Mesh, before: Stage) -> Stage:
    matrices, lowest = Matrices(equation, mesh), float(before.energies[0])
    # σ lies as far below the lowest level as the highest lies above it, which shares the rounding evenly.
    spacing = max(
        float(np.ptp(before.energies)), abs(before.matrices.kinetic_energies(before.vectors[:1])[0])
    )
    return Stage(matrices, *matrices.lowest(len(before.energies), lowest, spacing / 2))


def losses_of(stage: Stage) -> Array:
    """[level, element]: the energy that the two highest bubbles hold. Either alone may vanish by symmetry."""
    matrices, energies, vectors = stage
    mesh = matrices.mesh
    costs = np.abs(matrices.T.diagonal()) + np.abs(
        matrices.V.diagonal() - np.outer(energies.real, matrices.S.diagonal())
    )
    return np.asarray(mesh.by_element(np.abs(vectors) ** 2 * costs)[..., -3:-1].sum(axis=(1, 3)))
