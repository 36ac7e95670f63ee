"""What a deck may ask for, and which methods take it.

This table gives every refusal of a method, and the table in docs/choosing.md.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from obe_cli.errors import Fault
from obe_cli.physics.channels import LOW_WAVES, joins_isospins
from obe_cli.physics.colour import Singlets
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.terms.central import CentralForce
from obe_cli.physics.terms.non_central import NonCentralForce
from obe_cli.physics.terms.pair import pair_terms, waves_of
from obe_cli.physics.terms.term import Profiles
from obe_cli.problem import NON_CENTRAL, TRIANGLE_VARIABLES, Function, Problem, Sector

OSCILLATOR, GAUSSIANS, MESH = "oscillator", "gaussians", "mesh"
TITLES = {OSCILLATOR: "the oscillator basis", GAUSSIANS: "Gaussians", MESH: "the radial mesh"}

MOST_GAUSSIAN_BODIES, MOST_GAUSSIAN_L = 6, 40
MOST_RESONANT_BODIES = 4


class Case(NamedTuple):
    """One sector of a problem, and its key in the deck."""

    problem: Problem
    sector: Sector
    key: str = "states"
    profiles: Profiles | None = None  # that it shares with the other sectors

    @property
    def functions(self) -> list[Function]:
        problem = self.problem
        strengths = (each.strength for each in problem.separable)
        return [*problem.V.values(), *filter(None, [problem.W]), *strengths, *problem.averaged]


Sighting = tuple[str, str] | None  # where a deck asks for a feature: the key, and the thing in words


class Feature(NamedTuple):
    label: str  # its row in the manual
    methods: tuple[str, ...]  # that take it
    find: Callable[[Case], Sighting]
    # A deck that names no method starts with Gaussians if the oscillator basis lacks one of these.
    sets_default: bool = False


def refusals(method: str, case: Case, defaults_only: bool = False) -> Iterator[Fault]:
    """Why a method cannot take the case. The messages say nothing yet of a cure."""
    for feature in FEATURES:
        wanted = method not in feature.methods and (feature.sets_default or not defaults_only)
        if wanted and (found := feature.find(case)):
            key, thing = found
            yield Fault(key, f"{TITLES[method]} cannot take {thing}")


def takes(method: str, case: Case) -> bool:
    return not any(refusals(method, case))


def _if(holds: bool, key: str, thing: str) -> Sighting:
    return (key, thing) if holds else None


def _formula_in(case: Case, variables: frozenset[str], more_than: int = 0) -> Sighting:
    """A formula with one of the variables, in a deck of more than so many bodies."""
    for function in case.functions if case.problem.bodies > more_than else ():
        if used := sorted(function.variables & variables):
            bodies = f" for {case.problem.bodies} bodies" if more_than else ""
            return function.key, f"a formula in {used[0]}{bodies}"
    return None


def _by_pair_waves(case: Case) -> Sighting:
    """A formula that only a basis with each pair's own l and j can take."""
    for function in case.functions if case.problem.bodies > 2 else ():
        if "LS" in function.variables and not function.is_linear("LS"):
            return function.key, f"a formula that is not linear in LS for {case.problem.bodies} bodies"
    return _formula_in(case, frozenset({"j"}), more_than=2)


def _unlike_bodies(case: Case) -> Sighting:
    """Four or more particles that are not all identical and spinless."""
    problem, rule = case.problem, "four or more particles unless they"
    particles, groups = problem.particles, problem.groups
    if len(particles) < 4:
        return None
    for n, each in enumerate(particles):
        if difference := particles[0].difference(each, 0, n):
            key = "system.charges" if "charge" in difference else "system.masses"
            return key, f"{rule} are all identical, and {difference}"
    if not groups or len(groups[0].members) < len(particles):
        return "system.identical", f"{rule} are all identical"
    if not groups[0].sign:
        return "system.symmetry", f'{rule} are "bosons" or "fermions", not "{groups[0].symmetry}"'
    first = particles[0]
    for name, given in (("spin", first.spin), ("isospin", first.isospin), ("colour", first.colour != "1")):
        if given:
            return f"system.{name}s", f"{name}, except for two and three bodies"
    own = [V.key for V in problem.V.values() if V.key != "potential.V"]
    return (own[0], f"{rule} share one force, given as V") if own else None


def _several_singlets(case: Case) -> Sighting:
    colours = tuple(each.colour for each in case.problem.particles)
    several = len(colours) < 4 and len(Singlets(colours).states()) > 1
    return _if(several, "system.colours", "more than one colour singlet")


def _joined_isospins(case: Case) -> Sighting:
    """Charges that depend on tz may make a force, or its first-order shift, join a pair's isospins.

    A central observable does not count, since that part matters only in some states (`Observable.unreached`).
    """
    problem = case.problem
    if not any(each.charges for each in problem.particles):
        return None
    whole = Hamiltonian.of(problem, case.sector)
    averaged = [f for f in problem.averaged if f is problem.perturbation or f.variables & NON_CENTRAL]
    for H in {each.sector.S: each for each in whole.components}.values():
        observed = (pair_terms(H.setting, dict.fromkeys(H.distinct_pairs, each)) for each in averaged)
        for term in (*H.forces, *(term for terms in observed for term in terms)):
            factors = [getattr(term, "strength", term)]
            if isinstance(term, NonCentralForce):
                waves = waves_of(H.channels(term.members, H.sector.L + LOW_WAVES))
                factors = [term.factor(j) for j in {wave.j for wave in waves}]
            ls = [H.sector.L] if H.bodies == 2 else range(H.sector.L + LOW_WAVES)
            if any(isinstance(f, CentralForce) and joins_isospins(f, H.spins, ls) for f in factors):
                first, second = (each + 1 for each in term.members)
                name = term.function.key if term.function else "a force"
                pair = f"particles {first} and {second}"
                return "system.charges", f"charges with which {name} joins different isospins of {pair}"
    return None


def _one_body_operators(case: Case) -> Sighting:
    problem = case.problem
    keys = [each.key for each in problem.one_body.values()]
    if problem.electromagnetic:
        keys.append("electromagnetic")
    thing = f"operators on single particles for {problem.bodies} bodies"
    return (keys[0], thing) if keys and problem.bodies > 3 else None


def _resonant(case: Case, holds: bool, thing: str, key: str = "") -> Sighting:
    return _if(case.sector.near is not None and holds, key or f"{case.key}.near", thing)


def _separable(case: Case, holds: bool, thing: str) -> Sighting:
    return _if(bool(case.problem.separable) and holds, "potential.separable", thing)


FEATURES = [
    Feature(
        "Three or more bodies",
        (OSCILLATOR, GAUSSIANS),
        lambda case: _if(
            case.problem.bodies > 2, "system.masses", f"{case.problem.bodies} bodies, but only two"
        ),
    ),
    Feature(
        "Two dimensions or one",
        (GAUSSIANS, MESH),
        lambda case: _if(case.sector.dimensions < 3, "system.dimensions", "fewer than three dimensions"),
        sets_default=True,
    ),
    Feature(
        "[Resonances](resonances.md) of two to four bodies",
        (GAUSSIANS, MESH),
        lambda case: _resonant(case, True, "resonances", "states.near"),
        sets_default=True,
    ),
    Feature(
        "Resonances of more bodies",
        (),
        lambda case: _resonant(
            case,
            case.problem.bodies > MOST_RESONANT_BODIES,
            f"resonances of {case.problem.bodies} bodies, but only of up to {MOST_RESONANT_BODIES} bodies",
        ),
    ),
    Feature(
        "Resonances with a formula for the kinematics",
        (MESH,),
        lambda case: _resonant(
            case,
            not isinstance(case.problem.kinematics, str),
            "`near` with a formula, which need not be analytic in the complex plane",
            "system.kinematics",
        ),
    ),
    Feature(
        "[Four to six bodies](many-bodies.md) that differ, or have spin",
        (GAUSSIANS,),
        _unlike_bodies,
        sets_default=True,
    ),
    Feature(
        "Seven or eight bodies, identical and spinless",
        (OSCILLATOR,),
        lambda case: _if(
            case.problem.bodies > MOST_GAUSSIAN_BODIES,
            "system.masses",
            f"{case.problem.bodies} bodies, but only up to {MOST_GAUSSIAN_BODIES}",
        ),
    ),
    Feature("Three bodies with two colour singlets", (GAUSSIANS,), _several_singlets, sets_default=True),
    Feature(
        "Mixed symmetry of three bodies",
        (OSCILLATOR,),
        lambda case: _if(
            any(group.symmetry == "mixed" for group in case.problem.groups),
            "system.symmetry",
            "mixed symmetry",
        ),
    ),
    Feature(
        "A force in a triple's shape, such as the Y string",
        (OSCILLATOR,),
        lambda case: _formula_in(case, TRIANGLE_VARIABLES),
    ),
    Feature(
        "[Tensor and spin-orbit forces](tensor.md) of four to six bodies",
        (GAUSSIANS,),
        lambda case: _formula_in(case, NON_CENTRAL, more_than=3),
        sets_default=True,
    ),
    Feature(
        "A force in `j`, or not linear in `LS`, with more than two bodies", (OSCILLATOR,), _by_pair_waves
    ),
    Feature(
        "A force that depends on `l`, with more than two bodies",
        (OSCILLATOR,),
        lambda case: _formula_in(case, frozenset({"l"}), more_than=2),
    ),
    Feature(
        "[Separable forces and forbidden states](separable.md) of two or three bodies",
        (OSCILLATOR, MESH),
        lambda case: _separable(
            case, True, "separable forces, since obe has their matrix elements for local forces only"
        ),
    ),
    Feature(
        "Separable forces of more bodies",
        (),
        lambda case: _separable(
            case,
            case.problem.bodies > 3,
            f"separable forces of {case.problem.bodies} bodies, but only of 2 or 3",
        ),
    ),
    Feature("A force that joins a pair's isospins, through charges in `tz`", (GAUSSIANS,), _joined_isospins),
    Feature(
        "[One-body observables, moments and transitions](electromagnetic.md) of four to six bodies",
        (GAUSSIANS,),
        _one_body_operators,
        sets_default=True,
    ),
    Feature(
        "The sector 0⁻ of four or more bodies",
        (OSCILLATOR,),
        lambda case: _if(
            (case.sector.L, case.sector.parity) == (0, -1)
            and len(case.sector.components) < 2
            and case.problem.bodies > 3,
            case.key,
            f"{case.sector} of {case.problem.bodies} bodies",
        ),
    ),
    Feature(
        f"L above {MOST_GAUSSIAN_L}",
        (OSCILLATOR, MESH),
        lambda case: _if(
            case.sector.L > MOST_GAUSSIAN_L, case.key, f"{case.sector}, but only L up to {MOST_GAUSSIAN_L}"
        ),
    ),
]
