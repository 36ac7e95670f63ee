"""The methods by name. Each is imported only when it is used, since that takes as long as a small solve."""

import bisect
import math
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from typing import Any, cast

from obe_cli.cache import Store
from obe_cli.errors import DeckError, Fault
from obe_cli.methods.features import GAUSSIANS, MESH, OSCILLATOR, TITLES, Case, refusals, takes
from obe_cli.methods.interface import Eigenstate, Method, Progress, Request, Threshold
from obe_cli.methods.states import SavedState, State
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.problem import BasisSettings, Problem
from obe_cli.solver.thresholds.fragments import Fragments, Solved

# The class of each is in obe_cli/methods/NAME/method.py. Of those that take a deck, the first is advised.
CLASSES = {MESH: "RadialMesh", OSCILLATOR: "Oscillator", GAUSSIANS: "Gaussians"}
WITNESS_QUANTA = 8  # with which the oscillator basis checks a fragment
# The keys of [basis] that belong to one method. A deck that gives any has chosen its method.
METHOD_KEYS = ("qmax", "a", "b", "optimise_at", "tied", "size", "seed", "start")


def first_methods(problem: Problem) -> list[str]:
    """The methods that begin each sector of a problem."""
    return [OSCILLATOR, GAUSSIANS] if problem.basis.method == "both" else [problem.basis.method]


def heir_of(name: str, case: Case) -> str | None:
    """The method that gets a sector if this one fails.

    A deck that has chosen a method in any way has none.
    """
    basis = case.problem.basis
    values = (getattr(basis, key) for key in METHOD_KEYS)
    own_keys = any(value is not None and value is not False for value in values)
    if basis.named or own_keys or name == MESH:
        return None
    return _another(name, case)


def check_takes(name: str, case: Case) -> None:
    """Raise DeckError if a method cannot take the sector, or if not even its H should be built."""
    for fault in refusals(name, case):
        raise DeckError(fault._replace(message=f"{fault.message}; {_cure(name, case)}"))
    if name == GAUSSIANS:
        _part(name, "planning").refuse_oversized(case.problem, case.sector)


def method_class(name: str) -> type[Method]:
    return cast(type[Method], getattr(_part(name, "method"), CLASSES[name]))


def method_for(name: str, H: Hamiltonian, request: Request, case: Case) -> Method:
    if name == OSCILLATOR and request.basis.tolerance:
        energies = case._replace(problem=replace(case.problem, observables={}, perturbation=None))
        if other := _another(name, energies):
            opinion = _part(other, "bounds").SecondOpinion(H, request.under(f"a check by {TITLES[other]}"))
            request = replace(
                request,
                second_opinion=opinion if other == MESH or case.problem.basis.method != "both" else None,
            )
    make = method_class(name)
    try:
        return make(H, request)
    except DeckError as refusal:
        key = refusal.faults[0].key
        if key not in ("basis.size", "basis.qmax") or getattr(request.basis, key.removeprefix("basis.")):
            raise
        # The deck does not have that key, so its levels are to blame if fewer would do.
        if not (most := _most_levels(make, H, request)):
            raise
        other = ", or give a basis.qmax" * (name == OSCILLATOR and H.bodies > 2)
        cause = f"{H.sector.levels} are too many for {TITLES[name]}; ask for at most {most}{other}"
        raise DeckError.at(f"{request.key}.levels", cause) from None


def _most_levels(make: type[Method], H: Hamiltonian, request: Request) -> int:
    """The largest number of levels that the method does not refuse."""

    def refused(levels: int) -> bool:
        try:
            make(H.in_sector(replace(H.sector, levels=levels)), request)
        except DeckError:
            return True
        return False

    return bisect.bisect(range(1, min(H.sector.levels, 1 << 30)), False, key=refused)


def fragments_for(method: Method, request: Request, case: Case, solved: Solved) -> Fragments:
    """What solves the fragments of a method's sector."""
    name = method.plan.method

    def basis_for(H: Hamiltonian, stage: int) -> BasisSettings | None:
        basis: BasisSettings | None = _part(name, "planning").fragment_basis(
            method.plan, request.basis, H, stage
        )
        return basis

    def witness(H: Hamiltonian) -> Eigenstate | None:
        """An upper bound from a small oscillator basis, which sees a compact level without a search."""
        if (
            name != GAUSSIANS
            or H.bodies != 3
            or H.sector.L > 1
            or H.hard_core
            or not takes(OSCILLATOR, case_of(H, case))
        ):
            return None
        with suppress(DeckError):
            small = Request(
                BasisSettings(WITNESS_QUANTA + H.sector.L), (), request.store, purpose="threshold"
            )
            *_, level = _part(OSCILLATOR, "method").Oscillator(H, small).solve(Threshold(math.inf))
            return cast(Eigenstate, level)
        return None

    return Fragments(type(method), basis_for, request, name == GAUSSIANS, solved, witness)


def case_of(H: Hamiltonian, whole: Case) -> Case:
    """Some of the particles, as far as the table of features needs to know it."""
    V = {
        (each.members[0], each.members[1]): each.function
        for each in H.forces
        if len(each.members) == 2 and each.function
    }
    problem = replace(
        whole.problem, particles=H.particles, groups=H.groups, V=V, observables={}, perturbation=None
    )
    separable = tuple(each.block._replace(pairs=(each.members,)) for each in H.separable)
    return Case(replace(problem, separable=separable), H.sector, whole.key)


def oscillator_refusal(problem: Problem) -> Fault | None:
    """What makes a deck that names no method start with Gaussians, if anything does."""
    cases = (Case(problem, sector) for sector in problem.sectors)
    return next((fault for case in cases for fault in refusals(OSCILLATOR, case, defaults_only=True)), None)


def advice_for(name: str, H: Hamiltonian, case: Case) -> str:
    """The lines to change for a method that may do better, where the deck's keys keep it from being tried."""
    basis, other = case.problem.basis, _another(name, case)
    if name == MESH or not other or heir_of(name, case) or (other != MESH and basis.method != OSCILLATOR):
        return ""
    tolerance = "" if basis.tolerance or other == MESH else f" and tolerance = {1e-4 * H.scales.energy:.0e}"
    own = ", ".join(key for key in METHOD_KEYS if getattr(basis, key))
    remove = f", and remove {own}" if own else ""
    who = "The radial mesh" if other == MESH else "Correlated Gaussians"
    return f'. {who} may do better: under [basis] write method = "{other}"{tolerance}{remove}'


def restored_state(method: str, H: Hamiltonian, request: Request, saved: SavedState) -> State:
    state: State = _part(method, "restoring").restore(H, request, saved)
    return state


def precompute_sector(H: Hamiltonian, request: Request, method: Method) -> None:
    """Only the oscillator basis has coefficients to store."""
    if method.plan.method == OSCILLATOR:
        _part(OSCILLATOR, "precompute").precompute_sector(H, request, method.plan.qmax)


def precompute_bodies(
    bodies: int, qmax: int, lmax: int, store: Store, progress: Progress | None = None
) -> None:
    """The oscillator coefficients of every spinless sector with L ≤ lmax."""
    _part(OSCILLATOR, "precompute").precompute_bodies(bodies, qmax, lmax, store, progress)


def _part(method: str, module: str) -> Any:
    return import_module(f"obe_cli.methods.{method}.{module}")


def _another(name: str, case: Case) -> str | None:
    """The first other method that takes the case."""
    return next((other for other in CLASSES if other != name and takes(other, case)), None)


def _cure(refusing: str, case: Case) -> str:
    if other := _another(refusing, case):
        return f'use {TITLES[other]}, with basis.method = "{other}"'
    others = [name for name in CLASSES if name != refusing and (name != MESH or case.problem.bodies == 2)]
    reasons = (next(refusals(name, case)).message for name in others)
    return f"nor can another method take this deck: {'; '.join(reasons)}"
