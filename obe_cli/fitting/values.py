"""The number in a level that is compared with its measurement, and how it changes with the parameters.

For a normalised eigenstate ψ, the Hellmann–Feynman theorem gives ∂E/∂x = ⟨ψ|∂H/∂x|ψ⟩. So to first order

    E(x + h) − E(x − h) = ⟨ψ|H(x + h)|ψ⟩ − ⟨ψ|H(x − h)|ψ⟩,

with the ψ of x, and a derivative needs no new solve. Only the terms of H that x enters need be averaged.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from obe_cli.cache import Store
from obe_cli.errors import DeckError
from obe_cli.methods.features import MESH, Case
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.terms.capped import Capped
from obe_cli.physics.terms.term import Profiles
from obe_cli.problem import Array, Function, Problem
from obe_cli.solver import Level, nearby
from obe_cli.solver.perturbation import SHIFT, Perturbation

Blocks = Mapping[int, Sequence[Level]]  # some levels of each of some of a deck's blocks

ROUNDING = 1e-13  # a change below this share of the terms of an energy is rounding, and counts as zero


def value(level: Level) -> float:
    """The level's best energy: with its perturbation if it has one, and extrapolated if it can be."""
    return next(each for each in (level.corrected, level.estimate, level.energy) if each is not None)


def bar(level: Level) -> float:
    """The error that the finite basis may leave in `value`: the error bar, or without one the drift."""
    of_energy = level.drift if level.error is None else level.error
    if level.shift is None:
        return of_energy
    return of_energy + ((level.errors or {}).get(SHIFT) or level.drifts.get(SHIFT, 0.0))


def changes(below: Problem, above: Problem, blocks: Blocks, store: Store) -> Array:
    """`value` under the problem `above` less that under `below`, for each level in turn.

    Both problems are close to the one that the levels were solved for. Where the theorem does not cover the
    value, as with a perturbation's shift, which changes with ψ, both are solved in the levels' own bases.
    """
    ends, parts = (below, above), _differing_forces(below, above)
    shifts = _differing(below.perturbation, above.perturbation)
    solve_again = (
        any(each.perturbation for each in ends)
        or below.separable != above.separable  # a frozen ψ cannot follow a forbidden state that moves
        or nearby.moves_orbits(below, above)
    )
    profiles: Profiles = {}

    def case(problem: Problem, block: int) -> Case:
        return Case(problem, problem.sectors[block], profiles=profiles)

    def frozen(problem: Problem, block: int, levels: Sequence[Level]) -> Array:
        H = nearby.nearby_hamiltonian(case(problem, block), nearby.origin_of(levels[0]))
        return np.array([nearby.expected_parts(H, each) for each in levels]).real

    def terms(block: int, levels: Sequence[Level]) -> list[Array]:  # [end][level, term]
        if parts and not any(_has_force(each, block) for each in parts):
            return [_shifts(each, levels) for each in shifts] if shifts else [np.zeros((len(levels), 1))] * 2
        if solve_again or _moves_walls(ends, block, levels[0]):
            return [nearby.followed_parts(case(each, block), levels, store) for each in ends]
        if parts and not any(
            isinstance(f, Capped) for each in levels for f in nearby.origin_of(each).H.functions
        ):
            with suppress(DeckError):  # a term may be finite, or symmetric, only together with the others
                return [frozen(each, block, levels) for each in parts]
        return [frozen(each, block, levels) for each in ends]

    found = []
    for block, levels in blocks.items():
        before, after = terms(block, levels)
        difference = np.sum(after - before, axis=1)
        found.append(np.where(np.abs(difference) > ROUNDING * np.abs(before).sum(axis=1), difference, 0.0))
    return np.concatenate(found)


def _differing(one: Function | None, other: Function | None) -> tuple[Function, Function] | None:
    return one.differing(other) if one and other else None


def _differing_forces(below: Problem, above: Problem) -> tuple[Problem, Problem] | None:
    """The two problems without the terms of V and W that they share; None unless all the rest is equal."""

    def rest(problem: Problem) -> tuple[object, ...]:  # tuned parameters act only through the formulas
        present = set(problem.V), bool(problem.W), bool(problem.perturbation)
        return present, replace(problem, V={}, W=None, perturbation=None, tuned={})

    if rest(below) != rest(above):
        return None
    by_formula = {(id(f), id(above.V[pair])): f.differing(above.V[pair]) for pair, f in below.V.items()}
    V = {pair: parts for pair, f in below.V.items() if (parts := by_formula[id(f), id(above.V[pair])])}
    W = _differing(below.W, above.W)

    def only_these(problem: Problem, end: int) -> Problem:
        ours = {pair: parts[end] for pair, parts in V.items() if not _is_zero(parts[end])}
        return replace(problem, V=ours, W=W[end] if W and not _is_zero(W[end]) else None)

    return only_these(below, 0), only_these(above, 1)


def _has_force(problem: Problem, block: int) -> bool:
    """Whether a V or W may act in this block. Two bodies of a given L feel only the force for l = L."""
    sector = problem.sectors[block]
    fixed = {"l": float(sector.L)} if problem.bodies == 2 and sector.J is None else {}
    return bool(problem.W) or not all(_is_zero(V.given(fixed)) for V in problem.V.values())


def _is_zero(function: Function) -> bool:
    return not function.variables and not function()


def _shifts(function: Function, levels: Sequence[Level]) -> Array:
    """Its sum over the pairs in each level, as [level, 1]."""
    origins = [nearby.origin_of(each) for each in levels]
    force = Perturbation(origins[0].H, SHIFT, function, levels[0].method == MESH)
    return np.array([[force.between(each.found.ket, each.found.ket)] for each in origins])


def _moves_walls(ends: Sequence[Problem], block: int, level: Level) -> bool:
    return level.method == MESH and any(
        nearby.moves_walls(Hamiltonian.of(each, each.sectors[block]), level) for each in ends
    )
