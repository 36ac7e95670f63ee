"""The one place that asks how many bodies there are: it picks a sector's family of bases."""

from collections.abc import Callable

from obe_cli.bases.interface import Family, PairChannel
from obe_cli.bases.three_body import ThreeBodyFamily
from obe_cli.bases.three_body.internal import Coupling, Internal
from obe_cli.bases.three_body.jacobi import Jacobi
from obe_cli.bases.three_body.space import Space
from obe_cli.bases.two_body import TwoBodyFamily
from obe_cli.cache import Store
from obe_cli.problem import TRIANGLE_VARIABLES, Problem, Sector

Progress = Callable[[str], None]


def family_of(problem: Problem, sector: Sector, store: Store, progress: Progress | None = None) -> Family:
    sign = -1 if problem.symmetry == "antisymmetric" else 1
    identical = 0 if problem.symmetry == "none" else len(problem.identical)
    S, I = sector.S or 0.0, sector.I or 0.0
    if problem.bodies == 2:
        first = problem.particles[0]
        exchange = (-1) ** round(sector.L + 2 * first.spin - S + 2 * first.isospin - I)
        possible = sector.parity == (-1) ** sector.L and (not identical or exchange == sign)
        return TwoBodyFamily(PairChannel(sector.L, S, I) if possible else None)
    if problem.bodies > 3:
        from obe_cli.bases.many_body import ManyBodyFamily

        return ManyBodyFamily(problem.bodies, sign, sector.L, sector.parity, store, progress)
    jacobi = jacobi_of(problem)
    one, two, three = (problem.particles[each] for each in jacobi.order)
    internal = Internal(
        Coupling(one.spin, two.spin, three.spin, S),
        Coupling(one.isospin, two.isospin, three.isospin, I),
        problem.symmetry == "mixed",
    )
    functions = [*problem.observables.values(), *([problem.W] if problem.W else [])]
    used = frozenset().union(*(function.variables for function in functions))
    grid_axes = 3 if used & TRIANGLE_VARIABLES else 2 if "rho" in used and identical < 3 else 0
    return ThreeBodyFamily(
        Space(sector.L, sector.parity, identical, sign, internal), jacobi, store, grid_axes
    )


def jacobi_of(problem: Problem) -> Jacobi:
    return Jacobi([particle.mass for particle in problem.particles], problem.identical)
