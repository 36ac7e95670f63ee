"""Resonances, by exterior complex scaling.

Beyond a pivot the radius turns into the complex plane by an angle θ. An outgoing wave then decays, so a
resonance becomes an ordinary eigenvalue E − iΓ/2, and the continuum turns down from the threshold by 2θ.
Walls, steps and tables lie inside the pivot and stay as they are. The eigenvalues that do not move when the
angle, the pivot and the mesh all change are the poles. A kinetic energy that is not local is scaled from the
origin on.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from obe_cli.arrays import NDArray
from obe_cli.errors import DeckError
from obe_cli.methods.mesh.continuation import continued, is_analytic
from obe_cli.methods.mesh.elements import Mesh
from obe_cli.methods.mesh.equation import RadialEquation
from obe_cli.methods.mesh.layout import ACTION, Landscape, mesh_for, with_edges
from obe_cli.methods.mesh.levels import DEGREE, DEGREE_STEP, Stage, TooMany, bar_of, losses_of, refined
from obe_cli.methods.mesh.matrices import Matrices
from obe_cli.numerics.quadrature import merged
from obe_cli.physics.terms.pair import lowest

ANGLES = (0.68, 0.5, 0.3, 0.15)  # the first that the force bears; a Gaussian stops decaying at π/4
OTHER_ANGLE, OTHER_PIVOT = 0.88, 1.1  # of each further mesh, against the one before
PIVOT_STEP, MOST_PIVOTS = 1.25, 24
# The energies that a mesh resolves, against the distance of `near` or of a barrier from the threshold.
REACH = 4.0
STILL = 1e-4  # of its distance from the threshold: an eigenvalue that moves less is a pole
CLEAR = 0.8  # of the way to the nearest eigenvalue that is none
SEARCH_DEGREE, MOST_PASSES = 12, 5
MOST_LOCAL, MOST_NON_LOCAL = 40_000, 1500  # unknowns, with sparse matrices and with dense ones
KRYLOV = 250  # vectors in the search of a large mesh, which finds the nearest hundred eigenvalues or so
ROUNDING = 1e-13  # of the terms of a pole's energy


class Resonance(NamedTuple):
    stages: list[Stage]  # from the coarsest to the finest, each with this one pole
    error: float  # nan if it did not settle

    @property
    def value(self) -> complex:
        return complex(self.stages[-1].energies[0])


class PoleSurvey(NamedTuple):
    resonances: list[Resonance]
    clear: float  # within this distance of `near` there are no others
    angle: float
    continuum: NDArray[np.complex128]
    size: int


def resonances_near(equation: RadialEquation, near: complex, count: int, threshold: float) -> PoleSurvey:
    """The `count` nearest poles, or as many as there are. A level below the threshold is one too."""
    landscape = Landscape.of(equation)
    distance = max(abs(near - threshold), 1e-8 * equation.scales.energy)
    crest, height = _barrier(landscape, threshold)
    top = threshold + REACH * max(distance, min(height, 30 * distance), equation.scales.energy / REACH)
    pivot, angle = _path(equation, crest, distance)

    def mesh(back: int, degree: int) -> Mesh:
        turned = pivot * OTHER_PIVOT**back, angle * OTHER_ANGLE**back
        return _rotated_mesh(landscape, threshold, top, distance, degree, *turned)

    meshes = [mesh(back, DEGREE - back * DEGREE_STEP) for back in range(3)]
    if meshes[0].size > _most_unknowns(equation):
        raise TooMany(0)
    point = near + 0.01j * distance  # no eigenvalue lies above the real axis
    values, others = (
        _spectrum(_matrices(equation, replace(each, degree=SEARCH_DEGREE)), point) for each in meshes[:2]
    )
    values = values[np.argsort(np.abs(values - near))]
    still = np.abs(values[:, None] - others).min(axis=1) < STILL * np.abs(values - threshold)
    above = near.real - threshold
    cut = above * math.sin(2 * angle * OTHER_ANGLE) if above > 0 else -above
    clear = CLEAR * min(cut, np.abs(values[~still] - near).min(initial=math.inf))
    poles = values[still]
    found = [_polished(equation, meshes, poles, k, threshold) for k in range(min(count, poles.size))]
    shown = values[~still & (np.abs(values - near) < top - threshold)]
    return PoleSurvey(found, clear, angle, shown, meshes[0].size)


def _most_unknowns(equation: RadialEquation) -> int:
    return MOST_LOCAL if equation.hbar2_over_2mu and not equation.separable else MOST_NON_LOCAL


def _barrier(landscape: Landscape, threshold: float) -> tuple[float, float]:
    """The radius of the outermost barrier, with the centrifugal one, and the height of the highest."""
    equation, r = landscape.equation, (landscape.r[1:] + landscape.r[:-1]) / 2
    V = lowest(landscape.V.clip(-1e100, 1e100)) + equation.kinetic(equation.nu.min() / r) - threshold
    crests = 1 + np.flatnonzero(
        (V[1:-1] > V[:-2]) & (V[1:-1] >= V[2:]) & (V[1:-1] > 1e-9 * equation.scales.energy)
    )
    return float(r[crests].max(initial=0.0)), float(V[crests].max(initial=0.0))


def _path(equation: RadialEquation, crest: float, energy: float) -> tuple[float, float]:
    """The nearest pivot and then the largest angle beyond which the force is analytic."""
    pivots = [0.0]
    if equation.hbar2_over_2mu:
        first = max(crest, equation.scales.longest, 1.02 * equation.walls.max(initial=0.0))
        pivots = (first * PIVOT_STEP ** np.arange(MOST_PIVOTS)).tolist()
    every = [equation]
    for u in equation.separable.outlines(equation.kinetic) if equation.separable else ():
        every.append(RadialEquation.single(u, 3, 1.0, equation.scales))
    for angle in ANGLES:
        for pivot in pivots:
            if all(is_analytic(each, pivot, angle, energy) for each in every):
                return pivot, angle
    cause = "oscillates or has steps far out" if pivots[0] else "is not analytic, as these kinematics need"
    raise DeckError.at(
        equation.profiles[0].key, f"{cause}, so it cannot be scaled into the complex plane; smooth or damp it"
    )


def _rotated_mesh(
    landscape: Landscape,
    threshold: float,
    top: float,
    distance: float,
    degree: int,
    pivot: float,
    angle: float,
) -> Mesh:
    """Inside the pivot it resolves the energy `top`.

    Outside, its elements double until slow waves have died.
    """
    equation = landscape.equation
    end = pivot or 4 * equation.scales.longest
    within = Landscape.of(equation, merged(landscape.r, np.array([end]))).resolved(top)
    inner = mesh_for(within, top, DEGREE, end)
    far = Landscape(equation, np.array([1e99, 1e100]), np.eye(equation.waves)[None] * threshold)
    fastest, slowest = (far.squared_wave_numbers(E).max() ** 0.5 for E in (top, threshold + distance / 100))
    first = min(3 / fastest, end)
    outer = end + first * (
        2.0 ** np.arange(1 + math.log2(2 + ACTION / (slowest * math.sin(angle) * first))) - 1
    )
    mesh = with_edges(inner, merged(inner.edges, outer))
    open_ = np.where(mesh.edges[1:] > inner.edges[-1], mesh.edges[1:] > end, mesh.open)
    return replace(mesh, open=open_, degree=degree, pivot=pivot, angle=angle)


def _matrices(equation: RadialEquation, mesh: Mesh) -> Matrices:
    matrices = Matrices(equation, mesh, continued(equation, mesh.pivot))
    if not np.isfinite(matrices.T.diagonal()).all():
        raise DeckError.at("system.kinematics", "cannot be evaluated at a complex p, which `near` needs")
    return matrices


def _spectrum(matrices: Matrices, point: complex) -> NDArray[np.complex128]:
    """The eigenvalues; of a large mesh, only those near the point, by Arnoldi's method.

    Those that this has not found well differ from mesh to mesh, and so cannot pass for poles.
    """
    inverse, size = matrices.inverse(point), matrices.mesh.size
    if matrices.mesh.sparse:
        norms = np.abs(matrices.S.diagonal()) ** 0.5  # with these the shapes are nearly orthonormal
        basis = np.zeros((KRYLOV + 1, size), complex)
        reduced = np.zeros((KRYLOV + 1, KRYLOV), complex)
        basis[0] = np.random.default_rng(0).choice([-1, 1], size) / size**0.5
        for k in range(KRYLOV):
            vector = norms * inverse(matrices.S @ (basis[k] / norms)[:, None])[:, 0]
            for _ in range(2):  # once is not enough to keep the basis orthogonal
                overlaps = (basis[: k + 1] @ vector.conj()).conj()
                vector -= overlaps @ basis[: k + 1]
                reduced[: k + 1, k] += overlaps
            reduced[k + 1, k] = np.linalg.norm(vector)
            basis[k + 1] = vector / reduced[k + 1, k]
        inverses = np.linalg.eigvals(reduced[:-1])
    else:
        inverses = np.linalg.eigvals(inverse(matrices.S))
    return np.asarray(point + 1 / inverses[inverses != 0])


def _polished(
    equation: RadialEquation, meshes: list[Mesh], poles: NDArray[np.complex128], k: int, threshold: float
) -> Resonance:
    """Pole k on each of the meshes, with the finest refined for it. Close poles are found together."""
    cluster = np.sort(poles[np.abs(poles - poles[k]) < 10 * STILL * abs(poles[k] - threshold)])
    place = int(np.argmax(cluster == poles[k]))

    def solved(mesh: Mesh) -> Stage:
        matrices = _matrices(equation, mesh)
        c = (
            np.random.default_rng(0).standard_normal((mesh.size, cluster.size))
            / np.abs(matrices.S.diagonal()[:, None]) ** 0.5
        )
        inverse = matrices.inverse(poles[k] + 1e-7j * abs(poles[k] - threshold))
        for _ in range(6):
            c = np.linalg.qr(inverse(matrices.S @ c))[0]
        values, mixing = np.linalg.eig(np.linalg.solve(c.T @ matrices.S @ c, c.T @ matrices.H @ c))
        vector = c @ mixing[:, np.argsort(values)[place]]
        vector = vector[None] / np.sqrt(vector @ matrices.S @ vector)
        return Stage(matrices, matrices.kinetic_energies(vector) + vector[0] @ matrices.V @ vector[0], vector)

    for _ in range(MOST_PASSES):
        finest = solved(meshes[0])
        c, losses = np.abs(finest.vectors[0]), losses_of(finest)[0]
        noise = ROUNDING * (c @ (np.abs(finest.matrices.V) + abs(poles[k]) * np.abs(finest.matrices.S)) @ c)
        if losses.sum() < 100 * noise or meshes[0].size > _most_unknowns(equation):
            break
        finer = refined(meshes[0], losses > max(100 * noise / losses.size, 1e-3 * losses.max()), 4, 0.0)
        added = np.setdiff1d(finer.edges, meshes[0].edges, assume_unique=True)
        meshes = [with_edges(each, merged(each.edges, added[added < each.edges[-1]])) for each in meshes]
    stages = [*map(solved, meshes[:0:-1]), finest]
    values = [complex(each.energies[0]) for each in stages]
    error = bar_of(values, float(noise))
    # The stages differ in their paths too, so their steps need not shrink.
    spread = max(abs(each - values[-1]) for each in values)
    if math.isnan(error) and spread < STILL * abs(poles[k] - threshold):
        error = 10 * spread
    return Resonance(stages, max(error, 2 * values[-1].imag))
