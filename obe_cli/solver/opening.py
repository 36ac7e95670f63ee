"""The checks that each sector passes before any long work, and the methods that are then ready for it."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from obe_cli.cache import Store
from obe_cli.errors import DeckError, Fault
from obe_cli.methods.features import MESH, TITLES, Case
from obe_cli.methods.interface import Method, Progress, Purpose, Request
from obe_cli.methods.walls import Cap
from obe_cli.numerics.angular_momentum import couplings
from obe_cli.numerics.profile import IntegralError
from obe_cli.physics.energy_between import threshold_warnings
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.terms.term import Profiles
from obe_cli.problem import Problem
from obe_cli.solver.caps import with_caps
from obe_cli.solver.choice import check_takes, first_methods, heir_of, method_for
from obe_cli.solver.perturbation import SHIFT, Perturbation, check_perturbation
from obe_cli.solver.total_j import check_total_J

FARTHEST_NEAR = 1e16  # times the scale of energy
MOST_POLES = 1000  # of one block; far more than any basis finds


class Opened(NamedTuple):
    """One sector, and one method that is ready to solve it."""

    case: Case
    written: Hamiltonian
    H: Hamiltonian  # with its walls capped
    caps: list[Cap]
    request: Request
    method: Method
    warnings: tuple[str, ...] = ()  # about its forces, once they have been inspected
    refused_by: str = ""  # the method that should have begun it, if that is another

    @property
    def name(self) -> str:
        return self.method.plan.method

    def by(self, name: str, energy: float = 0.0) -> "Opened":
        """The same sector for a method that will see it through, or else with caps for a higher `energy`."""
        check_takes(name, self.case)
        request = self.request if energy else replace(self.request, may_give_up=False)
        return inspected(opened(self.case, self.written, request, name, energy))


def open_sectors(
    problem: Problem,
    store: Store,
    progress: Progress | None = None,
    purpose: Purpose = "rows",
    inspect: bool = True,
) -> list[list[Opened]]:
    """For each sector, the method that begins it; or two, if they are to check each other.

    Raises DeckError with the faults of all the sectors. Without `inspect`, the forces are not tried.
    """
    found = []
    faults: list[Fault] = []
    profiles: Profiles = {}
    for number, sector in enumerate(problem.sectors, 1):
        key = "states" if len(problem.sectors) == 1 else f"states[{number}]"
        case = Case(problem, sector, key, profiles)
        request = Request(problem.basis, problem.averaged, store, progress, key, purpose).under(str(sector))
        try:
            methods = [
                _by_a_method_that_takes_it(case, request, name, inspect) for name in first_methods(problem)
            ]
            found.append([_with_start_checked(each) for each in methods] if problem.basis.start else methods)
        except DeckError as error:
            faults += error.faults
    if faults:
        raise DeckError(*dict.fromkeys(faults))
    return found


def opened(case: Case, written: Hamiltonian, request: Request, name: str, energy: float = 0.0) -> Opened:
    """The sector for the method `name`, with its walls capped for levels of up to this `energy`."""
    basis = request.basis
    H, caps = with_caps(written, name, basis.tolerance, energy)
    if basis.tolerance:  # the caps take their share
        basis = replace(basis, tolerance=basis.tolerance - sum(cap.allowed for cap in caps))
    own = replace(request, basis=basis)
    may_be_degenerate = H.bodies > 2 or len(H.components) > 1
    if case.problem.electromagnetic and may_be_degenerate and request.purpose == "rows" and not own.splitting:
        from obe_cli.solver.degenerate import combinations

        own = replace(own, splitting=partial(combinations, H, bool(basis.tolerance)))
    return Opened(case, written, H, caps, request, method_for(name, H, own, case))


def inspected(sector: Opened) -> Opened:
    """With the warnings about its forces. Raises DeckError if those leave no lowest level."""
    shared = [*(cap.note for cap in sector.caps), *threshold_warnings(sector.H, sector.H.scales.longest)]
    return sector._replace(warnings=(*sector.method.inspect(), *shared))


def _with_start_checked(sector: Opened) -> Opened:
    from obe_cli.methods.start import start_warnings

    problem = sector.case.problem
    assert problem.basis.start
    notes = start_warnings(problem.basis.start, problem.bodies, problem.sectors, sector.H.sector)
    return sector._replace(warnings=(*sector.warnings, *notes))


def _by_a_method_that_takes_it(case: Case, request: Request, name: str, inspect: bool) -> Opened:
    """If neither the first method nor its heir does, a refusal is raised: the mesh's, or the first one's."""

    def by(name: str, may_give_up: bool = False) -> Opened:
        sector = opened(case, *_checked(case, replace(request, may_give_up=may_give_up)), name)
        return inspected(sector) if inspect else sector

    unsuited = True  # as against a fault of the forces themselves, which no method would cure
    try:
        check_takes(name, case)
        unsuited = case.problem.bodies == 2
        return by(name, request.purpose == "rows" and bool(request.basis.tolerance and heir_of(name, case)))
    except DeckError as refusal:
        pair, heir = case.problem.bodies == 2, heir_of(name, case)
        if pair and not heir and name != MESH and isinstance(refusal, IntegralError):
            with suppress(DeckError):
                by(MESH)
                cure = f'; or use {TITLES[MESH]}, with basis.method = "{MESH}"'
                refusal = DeckError(*(each._replace(message=each.message + cure) for each in refusal.faults))
        if not (unsuited or isinstance(refusal, IntegralError)) or not heir:
            raise refusal from None
        try:
            check_takes(heir, case)
        except DeckError:
            raise refusal from None
        try:
            return by(heir)._replace(refused_by=name)
        except DeckError as own:  # the mesh refuses only what is wrong with the forces themselves
            raise (own if pair else refusal) from None


def _checked(case: Case, request: Request) -> tuple[Hamiltonian, Request]:
    """The sector's Hamiltonian, if it is one that any method could solve."""
    problem, H = case.problem, Hamiltonian.of(case.problem, case.sector, case.profiles)
    check_total_J(H, case.functions, case.key)
    _ = H.alike  # refuses forces that break the exchange symmetry
    if not H.has_states:
        raise DeckError.at(case.key, no_states(H))
    if (near := H.sector.near) is not None:
        if abs(near - H.rest_energy) > FARTHEST_NEAR * H.scales.energy:
            scale = f"the energies of these forces, about {H.scales.energy:.1g}, are lost in its rounding"
            raise DeckError.at(f"{case.key}.near", f"{near:g} is so large that {scale}; give a lower one")
        if H.sector.levels > MOST_POLES:
            raise DeckError.at(f"{case.key}.levels", f"with `near`, ask for at most {MOST_POLES}")
    if problem.perturbation:
        check_perturbation(H, problem.perturbation, request)
        request = replace(request, splitting=Perturbation(H, SHIFT, problem.perturbation).combinations)
    return H, request


def no_states(H: Hamiltonian) -> str:
    """Why a sector is empty, and which of its neighbours are not."""
    sector = H.sector
    symmetry = "".join(f" with {g.symmetry} exchange symmetry" for g in H.groups if g.symmetry != "none")
    if sector.J is not None:  # the deck reader has listed the neighbours, except where colour empties it
        held = ", ".join(f"({L}, {S:g})" for L, S in sector.components)
        return f"{H.bodies} bodies{symmetry} have no states with {sector}, whose (L, S) would be {held}"
    neighbours = [replace(sector, parity=-sector.parity)]
    for L in (sector.L - 1, sector.L + 1):
        neighbours += [
            replace(sector, L=L, parity=parity)
            for parity in (1, -1)
            if L >= 0 and (sector.dimensions > 1 or L < 2)
        ]
    if H.bodies == 2:
        first, second = H.particles
        if sector.S is not None:
            neighbours += [replace(sector, S=S) for S in couplings(first.spin, second.spin)]
        if sector.I is not None:
            neighbours += [replace(sector, I=I) for I in couplings(first.isospin, second.isospin)]
    possible = "; ".join(str(each) for each in neighbours if H.bare.in_sector(each).has_states)
    spin = "L and parity" if sector.S is None and sector.I is None else "L, parity, spin and isospin"
    advice = f". Possible sectors nearby: {possible}" if possible else ""
    return f"{H.bodies} bodies{symmetry} have no states with {sector} (this {spin}){advice}"
