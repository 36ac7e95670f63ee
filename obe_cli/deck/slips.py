"""Notes on decks that are valid, but probably do not say what their author meant."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

from obe_cli.deck.faults import listing
from obe_cli.deck.keys import SECTIONS, Tree, heading
from obe_cli.problem import Problem

_VARIABLES_OF = {
    "charges": {"qi", "qj"},
    "spins": {"ss", "S12", "LS", "LA"},
    "isospins": {"tt"},
    "colours": {"cc"},
}
# In a deck for the oscillator basis, these keys may well be the user's own names.
_ORDINARY_WORDS = {"method", "size", "seed", "start", "Iz", "J", "near", "colours", "dimensions"}
_ORDINARY_WORDS |= {"vary", "measured", "uncertainty", "separable"}
_ORDINARY_WORDS |= {f"V{i}{j}" for i, j in combinations(range(1, 7), 2) if j > 3}


def likely_slips(problem: Problem, tree: Tree, used: set[str]) -> Iterator[str]:
    """All such notes on a deck. `used` names the parameters that anything depends on."""
    system = tree.get("system", {})
    yield from _zero_variables(problem, system)
    yield from _split_multiplets(problem)
    yield from _statistics(problem, system)
    yield from _misplaced_keys(problem, tree.get("parameters", {}).keys() - used)
    if not tree.get("potential") and not problem.trap and problem.sectors:
        yield "there is no force, so nothing can be bound; give V or W under [potential]"


def _zero_variables(problem: Problem, system: Tree) -> Iterator[str]:
    """Notes on formulas that use a charge, spin, isospin or colour that the deck does not give."""
    strengths = (each.strength for each in problem.separable)
    for function in dict.fromkeys([*problem.V.values(), *strengths, *problem.averaged]):
        for key, variables in _VARIABLES_OF.items():
            if key not in system and (used := function.variables & variables):
                names = listing(sorted(used))
                yield f"{function.key} uses {names}, but system.{key} is not given and so is zero"


def _split_multiplets(problem: Problem) -> Iterator[str]:
    """A note if members of one isospin multiplet have unlike charges, which make them distinguishable."""
    for (i, one), (j, other) in combinations(enumerate(problem.particles, 1), 2):
        if one.isospin and one != other and replace(one, charge=other.charge, charges=other.charges) == other:
            yield (
                f"particles {i} and {j} differ only in their charges, so they are not identical and no "
                "exchange symmetry joins them, whatever their isospin; for nucleons write "
                'system.charges = ["1/2 + tz", ...] and give Iz'
            )
            return


def _statistics(problem: Problem, system: Tree) -> Iterator[str]:
    """Notes on fermions that are not antisymmetrised, whose lowest level may then be a forbidden one.

    Two bodies get none: their sector fixes the symmetry, and they may be a particle and its antiparticle.
    """
    for members, symmetry in problem.groups if problem.bodies > 2 else ():
        one, which = problem.particles[members[0]], listing(str(n + 1) for n in members)
        if one.spin % 1 and "symmetry" not in system:
            cure = '"fermions"' + ' (for quarks without colours, "symmetric")' * (one.colour == "1")
            yield (
                f"particles {which} are alike and have spin {one.spin:g}, but no Pauli principle is imposed; "
                f'write system.symmetry = {cure}, or "none" if that is meant'
            )
        elif one.spin % 1 and one.colour != "1" and symmetry == "symmetric":
            yield (
                f"particles {which} have spin {one.spin:g} but are symmetric; with colours, "
                'system.symmetry covers colour too, so quarks are "fermions"'
            )


def _misplaced_keys(problem: Problem, unused: set[str]) -> Iterator[str]:
    """Notes on unused parameters that are named like keys, and so may stand under the wrong heading."""
    unused = unused - {"g", *SECTIONS["electromagnetic"]}  # likely names for a parameter of any deck
    suspects = unused - _ORDINARY_WORDS if problem.basis.method == "oscillator" else unused
    for section, known in SECTIONS.items():
        if section == "scattering" and not problem.collisions:
            continue
        for key in filter(suspects.__contains__, known):
            cure = f"if it is meant as {section}.{key}, move it under {heading(section)}"
            yield f"parameters.{key} is not used; {cure}"
