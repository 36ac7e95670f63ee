"""How many Gaussians a sector may have, by their work and their memory."""

import bisect
import itertools
import math
from collections.abc import Collection, Sequence

from obe_cli.errors import DeckError
from obe_cli.machine import available_memory
from obe_cli.methods.gaussians.closed_forms import is_sum_of_gaussians
from obe_cli.methods.gaussians.functions import components_taken, global_vectors
from obe_cli.methods.interface import Plan, Request, shortage
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.spin import SpinSpace
from obe_cli.physics.terms.central import INTERNAL_VARIABLES
from obe_cli.physics.terms.term import of_kind
from obe_cli.physics.terms.three_body import ThreeBodyForce
from obe_cli.problem import BasisSettings, Function, Group, Problem, Sector

SCALED = 1.7  # a basis for poles or a length costs as much as one for levels that is so many times as large
PAIR_POLES = (100, 10)  # functions, and more for each level: beyond these a pair's basis gains nothing
MOST_FUNCTIONS = 30_000
LONGEST_LADDER = 1500  # functions that a survey adds for its ladder
DEFAULT_FUNCTIONS = 4000  # with a tolerance and no size
DEFAULT_WORK = 1.2e11  # in the units of `work`: about two minutes
BASELINE = 150 << 20  # bytes: Python, its libraries, tables and tiles
HOUR = 3.6e12  # in the units of `work`
# Matrices for each exchange: of the permutation, its images and the overlaps; and of a pair force that
# depends on the channel, which has a few radial shapes and is built again for its average.
KEPT, SHAPES = 8, 6  # six nucleons with S = 1, I = 0 then get 2.0 GB, and take 1.9
GAUSSIAN_TRIPLE, OTHER_TRIPLE = 4, 160  # the work of a W, in pair forces; the second needs a quadrature
ROUGH_SIZE = 20  # functions for each body past the first, in a rough look
STEPS = 20


def refuse_oversized(problem: Problem, sector: Sector) -> None:
    """Before any matrix of spin, isospin and colour is built, since these alone may not fit."""
    spins = SpinSpace.of(problem.particles, sector)
    needed = spin_memory(spins, problem.groups, problem.V.values())
    if spins.size > 1 and not _largest(available_memory() - needed):
        raise DeckError.at(
            "system",
            f"{sector} has {spins.size:,} channels of spin, isospin and colour, which need "
            f"{shortage(needed + BASELINE, available_memory())}, so no basis.size fits; "
            "a larger total S or I has fewer",
        )


def plan(H: Hamiltonian, request: Request) -> Plan:
    size = request.basis.size or default_ceiling(H)
    levels = H.sector.levels
    fixed = _fixed_memory(H)
    if H.sector.near is not None and H.bodies == 2:
        size = min(size, PAIR_POLES[0] + PAIR_POLES[1] * levels)
    needed = memory(round(size * _cost(H))) + fixed
    if size < levels:
        raise DeckError.at(
            "basis.size", f"{size} functions cannot hold {request.key}.levels = {levels}; raise it"
        )
    if size > (fits := int(_largest(available_memory() - fixed) / _cost(H))):
        cause = f"needs {shortage(needed, available_memory())}"
        if fits == MOST_FUNCTIONS:
            cause = f"is past {MOST_FUNCTIONS}, the most that obe takes"
        cure = f"size = {fits} would work" if fits else "no basis fits"
        raise DeckError.at("basis.size", f"{size} {cause}; {cure}")
    return Plan(H.sector, size, needed, method="gaussians", note=_duration(H, request, size))


def fragment_basis(whole: Plan, basis: BasisSettings, H: Hamiltonian, stage: int) -> BasisSettings | None:
    """That of a fragment of a sector at a stage of solver/thresholds/fragments.py.

    In full it is solved to a quarter of the tolerance, within the deck's ceiling. A 0⁻ would take three
    global vectors, and has none.
    """
    ceiling = basis.size and max(basis.size, 5 * ROUGH_SIZE * (H.bodies - 1))
    size = ROUGH_SIZE * (H.bodies - 1) * 3 ** max(stage - 1, 0)
    if not components_taken(H) or (stage > 1 and 2 * size > (ceiling or default_ceiling(H))):
        return None
    if stage:
        return BasisSettings(size=size, seed=basis.seed)
    return BasisSettings(tolerance=basis.tolerance and basis.tolerance / 4, size=ceiling, seed=basis.seed)


def default_ceiling(H: Hamiltonian, most_work: float = DEFAULT_WORK) -> int:
    """The size at which a tolerance gives up. It counts work and not time, so runs can be repeated."""
    affordable = bisect.bisect(range(DEFAULT_FUNCTIONS), most_work, key=lambda size: work(H, size))
    fits = min(affordable, _largest(available_memory() - _fixed_memory(H)))
    return max(int(fits / _cost(H)), 2 * H.sector.levels)


def descent_steps(H: Hamiltonian) -> int:
    """Along the gradient in each round. Up to four bodies, more functions gain the same in less time."""
    return STEPS * (H.bodies > 4)


def _cost(H: Hamiltonian) -> float:
    return 1.0 if H.sector.near is None else SCALED


def work(H: Hamiltonian, size: int) -> float:
    """Of growing a basis to this size, in about nanoseconds of one core."""
    sectors, pairs = [each.sector for each in components_taken(H)], len(H.pairs)
    L, vectors = (
        sum(of) / len(sectors) for of in ([each.L for each in sectors], map(global_vectors, sectors))
    )
    lines = 3 * pairs if H.spin_dependent else pairs
    if L > 0 or H.T.kinematics != "nonrelativistic":
        lines += H.bodies
    for W in of_kind(ThreeBodyForce, H.forces):
        lines += GAUSSIAN_TRIPLE if is_sum_of_gaussians(W.profile, H.scales.shortest) else OTHER_TRIPLE
    element = 1 + lines * (1 + L) * max(vectors, 1) / 2 + H.bodies**3 * (1 + 3 * vectors) / 100
    passes = 8 + 14 * descent_steps(H)  # over a matrix of the last size
    return 3e5 * size + passes * size**2 * _exchanges(H.groups) * element + 0.3 * size**3


def memory(size: int) -> int:
    """S, H, K and L, and beside them those of a survey's larger basis, with a copy while one grows."""
    return BASELINE + 8 * 4 * (size**2 + (size + size // 4 + LONGEST_LADDER) ** 2)


def spin_memory(spins: SpinSpace, groups: Sequence[Group], forces: Collection[Function]) -> int:
    """Square matrices between the channels: each pair's projectors, and several for each exchange."""
    pairs = itertools.combinations(zip(*(factor.parts for factor in spins), strict=True), 2)
    projectors = sum(
        min(round((2 * min(s) + 1) * (2 * min(t) + 1)) * (1 if "1" in colours else 2), spins.size)
        for s, t, colours in (zip(*pair, strict=True) for pair in pairs)
    )
    terms = SHAPES * sum(bool(force.variables & INTERNAL_VARIABLES) for force in forces)
    return 8 * spins.size**2 * (2 * projectors + _exchanges(groups) * (KEPT + projectors + terms))


def _fixed_memory(H: Hamiltonian) -> int:
    return spin_memory(H.spins, H.groups, H.functions)


def _exchanges(groups: Sequence[Group]) -> int:
    return math.prod(math.factorial(len(group.members)) for group in groups if group.sign)


def _duration(H: Hamiltonian, request: Request, size: int) -> str:
    """A warning, if growing the basis to this size would take hours."""
    if (hours := work(H, size) / HOUR) < 1:
        return ""
    within = bisect.bisect(range(size), HOUR / 6, key=lambda size: work(H, size))
    unless = ", unless the tolerance is met sooner" if request.basis.tolerance else ""
    return (
        f"{H.sector}: {size} Gaussians may take about {hours:,.0f} h{unless}; "
        f"basis.size = {within} would take about ten minutes"
    )


def _largest(available: int) -> int:
    return bisect.bisect(range(1, MOST_FUNCTIONS + 1), available, key=memory)
