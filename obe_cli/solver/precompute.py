"""Fill the cache ahead of a run."""

from obe_cli.cache import Store
from obe_cli.errors import DeckError
from obe_cli.machine import available_memory
from obe_cli.problem import BasisSettings, Particle, Problem, Sector, Symmetry
from obe_cli.solver.families import Progress, family_of
from obe_cli.solver.planning import plan
from obe_cli.solver.system import sector_name


def precompute(problem: Problem, store: Store, progress: Progress | None = None) -> None:
    """The coefficients of a deck's sectors; with a tolerance, up to its ceiling."""
    for each in plan(problem):
        _fill(problem, each.sector, each.qmax, store, progress)


def precompute_bodies(
    bodies: int, qmax: int, lmax: int, store: Store, progress: Progress | None = None
) -> None:
    """The coefficients of every spinless sector with L ≤ lmax."""
    symmetries: list[Symmetry] = ["symmetric", "antisymmetric"]
    if bodies == 3:
        symmetries += ["mixed", "none"]
    particles, identical = [Particle(1.0, 1.0)] * bodies, tuple(range(bodies))
    work = [
        (Problem(particles, BasisSettings(qmax), symmetry=symmetry, identical=identical), Sector(L, parity))
        for symmetry in symmetries
        for L in range(min(lmax, qmax) + 1)
        for parity in (1, -1)
    ]
    for problem, sector in work:
        family = family_of(problem, sector, store)
        if qmax > family.largest_qmax or family.memory(qmax) > available_memory():
            fits = max(
                q for q in range(min(qmax, family.largest_qmax) + 1) if family.memory(q) <= available_memory()
            )
            raise DeckError(
                f"--qmax: {qmax} is too large for {bodies} bodies, {sector_name(sector)}; {fits} would work"
            )
    for problem, sector in work:
        _fill(problem, sector, qmax, store, progress)


def _fill(problem: Problem, sector: Sector, qmax: int, store: Store, progress: Progress | None) -> None:
    family = family_of(problem, sector, store, progress)
    if family.size(qmax):
        if progress:
            progress(f"{problem.symmetry}, {sector_name(sector)}: coefficients up to qmax = {qmax}")
        family.basis(qmax)
