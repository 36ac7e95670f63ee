"""Lower a sum of levels by moving all the functions' parameters at once, along their gradient.

For a level with the normalised coefficients c, ∂E/∂x = cᵀ (∂H/∂x − E ∂S/∂x) c. The steps are those of L-BFGS
(J. Nocedal and S. J. Wright, Numerical Optimization, Springer, 2006, section 7.2).

Each function moves in its own coordinates, in which its matrix is A = F T Tᵀ Fᵀ. F is its factor at the
start, and T is triangular with the exponentials of some variables on its diagonal. So A stays positive
definite, and a unit step changes a narrow function as much as a wide one. Its global vectors move in the same
coordinates.
"""

import itertools
from contextlib import suppress
from statistics import median  # NumPy's would import numpy.ma
from typing import NamedTuple

import numpy as np

from obe_cli.methods.gaussians.functions import Functions, Space
from obe_cli.methods.gaussians.network import Network
from obe_cli.methods.gaussians.pencil import STIFFEST, BelowShift, Levels, Singular, lowest
from obe_cli.methods.gaussians.saving import part_of_step
from obe_cli.methods.gaussians.selection import ELEMENT
from obe_cli.methods.gaussians.subspace import Subspace
from obe_cli.numerics.lbfgs import Memory
from obe_cli.numerics.threads import in_parallel, strips
from obe_cli.problem import Array

LONGEST = 0.7  # step of any variable
DIFFERENCE = 3e-3  # the step from which a derivative of a function is taken
DAMPING = 0.03  # of the mean curvature, which is added in every direction


class Coordinates:
    """About some functions. A point is [function, variable], and zero stands for those functions."""

    def __init__(self, space: Space, start: Functions) -> None:
        self._space = space
        self._start = start
        self._lower = np.tril_indices(space.bodies - 1)
        network = Network(space.bodies, space.by_pair(start.alpha))
        # The vectors ξᵢ of network.py at unit variance, as [function, i, pair]; and F as [function, particle,
        # i].
        self._axes = np.zeros((len(start), space.bodies - 1, len(space.pairs)))
        for k, pair in enumerate(space.pairs):
            self._axes[:, pair[0], k] = network.shares[pair] / np.sqrt(network.noise[pair[0]])
        self._F = (self._axes @ space.incidence).mT
        self._ends = tuple(np.array(space.pairs).T)
        self._on_diagonal = np.flatnonzero(np.equal(*self._lower))
        self.shape = len(start), len(space.pairs) + space.vectors * (space.bodies - 1)

    def functions(self, point: Array) -> Functions:
        factor, moves = self._F @ self._T(point), point[:, len(self._space.pairs) :]
        vectors = (
            self._start.vectors
            + moves.reshape(len(point), self._space.vectors, self._space.bodies - 1) @ self._axes
        )
        root = self._start.root * np.exp(point[:, self._on_diagonal].sum(axis=1))
        return Functions(-(factor @ factor.mT)[:, *self._ends], vectors, self._start.channel, root)

    def gradient(self, point: Array, by_parameters: Array) -> Array:
        """From the derivatives by the `parameters` of the functions at that point."""
        pairs, T = len(self._space.pairs), self._T(point)
        G = np.zeros((len(point), *[self._space.bodies] * 2))
        G[:, *self._ends] = -by_parameters[:, :pairs]
        by_T = self._F.mT @ (G + G.mT) @ self._F @ T
        np.einsum("fii->fi", by_T)[:] *= np.einsum("fii->fi", T)
        by_moves = by_parameters[:, pairs:].reshape(len(point), self._space.vectors, pairs) @ self._axes.mT
        return np.hstack([by_T[:, *self._lower], by_moves.reshape(len(point), self.shape[1] - pairs)])

    def _T(self, point: Array) -> Array:
        T = np.zeros((len(point), *[self._space.bodies - 1] * 2))
        T[:, *self._lower] = point[:, : len(self._space.pairs)]
        diagonal = np.einsum("fii->fi", T)
        np.exp(diagonal, out=diagonal)
        return T


class Point(NamedTuple):
    place: Array
    functions: Functions
    levels: Levels
    value: float  # the weighted sum of the levels, with their penalties


def descended(
    subspace: Subspace, weights: Array, steps: int, widest: float, accuracy: Array
) -> tuple[Functions, Array]:
    """The subspace's functions after so many steps, and the coefficients of its lowest levels in them."""
    sector, space, count = subspace.sector, subspace.sector.space, len(weights)
    coordinates = Coordinates(space, subspace.functions)
    ridge = STIFFEST * subspace.ridge(subspace.own)
    widest = max(widest**2, space.variances(subspace.functions.alpha).max())

    def at(place: Array, start: Array, matrices: Array | None = None) -> Point:
        functions = coordinates.functions(place)
        S, H = sector.elements.symmetric(functions) if matrices is None else matrices
        levels, _ = lowest(S, H, ridge, subspace.shift, start, accuracy)
        return Point(place, functions, levels, float(weights @ (levels.energies + levels.penalties)[:count]))

    def slope(point: Point) -> Array:
        energies, c, penalties = (each[:count] for each in point.levels)
        seeds = np.array([-(energies + penalties), np.ones(count)])[:, None] * (2 * weights * c.T) @ c
        return coordinates.gradient(
            point.place, sector.elements.gradient(point.functions, point.functions, seeds)
        )

    def along(here: Point, step: Array, gradient: Array) -> Point | None:
        """The first point, by ever shorter steps, that is enough lower.

        A function that would go too far stays.
        """
        for shrink in 0.25 ** np.arange(7):
            variances = space.variances(coordinates.functions(here.place + shrink * step).alpha)
            moved = (
                shrink
                * step
                * ((variances.max(axis=1) <= widest) & (variances.min(axis=1) >= sector.narrowest**2))[
                    :, None
                ]
            )
            with suppress(BelowShift, Singular):
                there = at(here.place + moved, here.levels.coefficients)
                if there.value < here.value + 1e-4 * min(np.vdot(gradient, moved), 0):
                    return there
        return None

    saved = part_of_step(sector, "descent", subspace.functions)
    if state := saved.read():
        steps, here, gradient, inverse, last_steps = state
    else:
        here = at(
            np.zeros(coordinates.shape), subspace.levels.coefficients, np.array([subspace.S, subspace.H])
        )
        gradient, last_steps = slope(here), []
        inverse = np.linalg.inv(_curvature(subspace, coordinates, weights))
    # The functions would all mend the same flaws at once, so the first step is a tenth of what each would
    # take alone.
    memory = Memory(lambda vector: 0.1 * (inverse @ vector[..., None])[..., 0])
    memory.steps.extend(last_steps)
    for remaining in reversed(range(steps)):
        if saved.page.is_due:
            saved.write((remaining + 1, here, gradient, inverse, list(memory.steps)))
        step = memory.direction(gradient)
        if not (
            there := along(
                here, step / np.maximum(np.abs(step).max(axis=1, keepdims=True) / LONGEST, 1.0), gradient
            )
        ):
            if not memory.forget():
                break
            continue
        if remaining:
            before, gradient = gradient, slope(there)
            memory.remember(there.place - here.place, gradient - before)
        here = there
    return space.normalised(here.functions.alpha, here.functions.vectors, here.functions.channel)[
        0
    ], here.levels.coefficients


def _curvature(subspace: Subspace, coordinates: Coordinates, weights: Array) -> Array:
    """The Hessian within each function, as [function, variable, variable].

    It is taken in the approximation of Gauss and Newton.

    That is 2cₖ² times the matrix of M = H − σS between the function's derivatives, less what the basis can
    make up for. The derivatives are taken as differences, and the function itself is in the basis.
    """
    elements, (n, count), shift = subspace.sector.elements, coordinates.shape, subspace.shift
    moved = [coordinates.functions(np.tile(DIFFERENCE * each, (n, 1))) for each in np.eye(count)]
    M = np.empty((n, count, count))

    def fill(variables: tuple[int, ...]) -> None:
        a, b = variables
        s, h = elements.within(moved[a], moved[b])[0]
        M[:, a, b] = M[:, b, a] = h - shift * s

    def subtract(some: slice) -> None:
        rows = (elements.between(each[some], subspace.functions) for each in moved)
        Y = np.stack([subspace.L.solve(h - shift * s) for s, h in rows], axis=1)
        M[some] -= Y @ Y.mT

    in_parallel(fill, [*itertools.combinations_with_replacement(range(count), 2)])
    in_parallel(subtract, strips(n, ELEMENT * count * n**2))
    M *= (2 * weights @ subspace.levels.coefficients[: len(weights)] ** 2 / DIFFERENCE**2)[:, None, None]
    sizes = np.abs(np.einsum("fii->fi", M)).mean(axis=1)
    return np.asarray(
        M + (DAMPING * (sizes + median(sizes.tolist())) + 1e-300)[:, None, None] * np.eye(count)
    )
