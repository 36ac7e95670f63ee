"""Levels under a problem that differs a little from the one they were found for. They need their `origin`."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import cast

import numpy as np

from obe_cli.cache import Store
from obe_cli.errors import DeckError
from obe_cli.methods.features import MESH, Case
from obe_cli.methods.interface import Eigenstate, Estimate, Request, Threshold, energy_of_motion
from obe_cli.methods.poles import FindsPoles, Pole
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.long_distance import pair_apart
from obe_cli.problem import NON_CENTRAL, Array, Problem, Sector
from obe_cli.solver.assembly import SectorRows, assemble
from obe_cli.solver.averages import energy_parts
from obe_cli.solver.choice import method_for
from obe_cli.solver.level import Level, Origin
from obe_cli.solver.opening import inspected, opened
from obe_cli.solver.perturbation import SHIFT, Perturbation

# A pole is recognised by lying where it was expected. It may miss that by a share of how far it has moved,
# within the two shares of its kinetic energy, of which the second is below the usual distance between poles.
MISS_OF_MOVE, LEAST_MISS, MOST_MISS = 0.25, 0.002, 0.05
BLIND_MOVE = 0.2  # of the kinetic energy: how far a pole is followed where its move cannot be foreseen


def follow(case: Case, levels: Sequence[Level], store: Store) -> list[Level]:
    """Some levels of one sector, solved in the bases that they have. Raises DeckError for a collapse.

    Each estimate stays as far below its energy as it was. No threshold is looked for, and there are no bars.
    """
    if case.sector.near is not None:
        return [_pole_moved(case, level, store) for level in levels]
    followed = {}
    for rows, found in _solved_again(case, levels, store, same_caps=False):
        level = assemble(rows, found, case.problem.basis.tolerance)
        followed[found.index] = replace(
            level, status="unconverged", warnings=(), origin=Origin(rows.H, found)
        )
    return [followed[level.level - 1] for level in levels]


def followed_parts(case: Case, levels: Sequence[Level], store: Store) -> Array:
    """For a derivative: the terms [level, term] that add up to the energies of `follow`, with their shifts.

    The caps on walls stay as they are, since they would move in steps.
    """
    if case.sector.near is not None:
        return np.array([[each.energy] for each in follow(case, levels, store)])
    parts = {}
    for rows, found in _solved_again(case, levels, store, same_caps=True):
        shift = rows.perturbation.between(found.ket, found.ket) if rows.perturbation else 0.0
        parts[found.index] = found.energy, rows.H.rest_energy, shift
    return np.array([parts[level.level - 1] for level in levels])


def _solved_again(
    case: Case, levels: Sequence[Level], store: Store, same_caps: bool
) -> Iterator[tuple[SectorRows, Eigenstate]]:
    problem = case.problem
    for name in dict.fromkeys(level.method for level in levels):
        origins = [origin_of(level) for level in levels if level.method == name]
        written = nearby_hamiltonian(case, origins[0])
        force = problem.perturbation and Perturbation(written, SHIFT, problem.perturbation, name == MESH)
        request = Request(
            problem.basis, problem.averaged, store, splitting=force.combinations if force else None
        )
        if same_caps:
            H = written.capped_like(origins[0].H)
            method = method_for(name, H, request, case)
        else:
            ready = inspected(opened(case, written, request, name))
            H, method = ready.H, ready.method
        threshold = Threshold(pair_apart(H, H.scales.longest) if name == MESH else math.inf)
        bars = levels[0].errors is not None
        rows = SectorRows(H, (), threshold, name, levels[0].names_method, (), "", force or None, bars)
        old = [cast(Eigenstate, each.found) for each in origins]
        for before, found in zip(old, method.solve(threshold, old), strict=True):
            if before.estimate:
                estimate = Estimate(found.energy + before.estimate.value - before.energy, None)
                found = replace(found, estimate=estimate)
            yield rows, found


def expected_parts(H: Hamiltonian, level: Level) -> list[complex]:
    """The terms that add up to ⟨ψ|H|ψ⟩, with the level's ψ frozen. They are complex for a pole.

    ψ is frozen as a function of the particles' positions, so this holds for other masses too.
    """
    origin = origin_of(level)
    return [*energy_parts(H.capped_like(origin.H), origin.found.ket).values(), H.rest_energy]


def _pole_moved(case: Case, level: Level, store: Store) -> Level:
    """In first order; or, beside a wall that moves or a forbidden state, by finding the nearest pole."""
    origin = origin_of(level)
    H, old = nearby_hamiltonian(case, origin), _pole_of(origin)
    if moves_walls(H, level) or any(math.isinf(each.strength) for *_, each in H.projectors):
        H = H.in_sector(replace(H.sector, near=old.real, levels=1))
        method = cast(FindsPoles, method_for(MESH, H, Request(case.problem.basis, store=store), case))
        found = method.poles(Threshold(pair_apart(H, H.scales.longest))).found
        new = found[0].value + H.rest_energy if found else math.inf
        if abs(new - old) > BLIND_MOVE * energy_of_motion(origin.found.ket, origin.H):
            raise DeckError.at("states.near", "the pole is lost at these values")
    else:
        new = old + sum(expected_parts(H, level)) - sum(expected_parts(origin.H, level))
    return replace(
        level,
        energy=new.real,
        width=-2 * new.imag,
        estimate=None,
        error=None,
        status="unconverged",
        warnings=(),
    )


def is_same_pole(expected: Level, found: Level) -> bool:
    """Whether a pole that was searched for anew is the one that `follow` has moved to `expected`."""
    if found.origin is None:
        return False
    origin, foreseen = origin_of(expected), complex(expected.energy, -(expected.width or 0.0) / 2)
    kinetic = energy_of_motion(origin.found.ket, origin.H)
    miss = min(MISS_OF_MOVE * abs(foreseen - _pole_of(origin)) + LEAST_MISS * kinetic, MOST_MISS * kinetic)
    bars = sum(cast(Pole, each.found).error for each in (origin, found.origin))
    return abs(_pole_of(found.origin) - foreseen) <= miss + bars


def nears_to_try(sector: Sector, expected: Sequence[Level]) -> list[float]:
    """Values of `near` that may pick these poles of `follow` again, the likeliest first.

    The deck's own serves while they stay close to it. A broad pole may need `near` to keep its distance,
    where a narrow one would be nearer to its position.
    """
    assert sector.near is not None
    origin = origin_of(expected[0])
    position = float(np.mean([each.energy for each in expected]))
    moved = position - float(np.mean([_pole_of(origin_of(each)).real for each in expected]))
    ours = [cast(float, origin.H.sector.near) + moved, position][:: 1 if sector.levels > 1 else -1]
    close = abs(position - sector.near) < BLIND_MOVE * energy_of_motion(origin.found.ket, origin.H)
    return [sector.near, *ours] if close else ours


def _pole_of(origin: Origin) -> complex:
    return complex(cast(Pole, origin.found).value + origin.H.rest_energy)


def moves_walls(H: Hamiltonian, level: Level) -> bool:
    """Whether H has other hard walls than this level of the mesh, which a frozen ψ cannot follow."""
    if level.method != MESH or not (walls := _walls(origin_of(level).H)):
        return False
    return _walls(H) != walls


@lru_cache(maxsize=256)
def _walls(H: Hamiltonian) -> list[str]:
    """Their radii, rounded."""
    from obe_cli.methods.mesh.equation import RadialEquation

    return [f"{radius:.10g}" for radius in RadialEquation.of(H).walls]


def moves_orbits(one: Problem, other: Problem) -> bool:
    """Whether a force uses a pair's orbital momentum, and the two problems do not mean the same by that.

    Beside a third body it is taken about the pair's centre of mass, which `expected_parts` leaves in place.
    """
    return (
        one.bodies > 2
        and (bool(one.separable) or any(V.variables & (NON_CENTRAL | {"l"}) for V in one.V.values()))
        and [each.mass for each in one.particles] != [each.mass for each in other.particles]
    )


def origin_of(level: Level) -> Origin:
    assert level.origin is not None
    return level.origin


def nearby_hamiltonian(case: Case, origin: Origin) -> Hamiltonian:
    """`Hamiltonian.of`, but refused if its states are of another kind than the origin's."""
    H = Hamiltonian.of(case.problem, case.sector, case.profiles)
    ours, theirs = ([group for group in each.groups if group.symmetry != "none"] for each in (H, origin.H))
    sector = origin.H.sector
    if ours != theirs or replace(H.sector, near=sector.near, threshold=sector.threshold) != sector:
        raise DeckError.at(
            "system", "other particles become identical, or the quantum numbers change; give system.identical"
        )
    _ = H.alike  # refuses forces that break the exchange symmetry
    return H
