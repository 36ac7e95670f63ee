"""The [electromagnetic] table, and observables that are summed over the particles."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from obe_cli.columns import PROPERTIES
from obe_cli.deck.faults import Faults, Refusal, Unreadable, listing, show
from obe_cli.deck.formula.function import Formula
from obe_cli.deck.keys import fold
from obe_cli.deck.section import Section, choice
from obe_cli.deck.units import Conversion, rest_energy_of
from obe_cli.numerics.angular_momentum import projections
from obe_cli.physics.electromagnetic import OPERATORS, spin_of
from obe_cli.problem import ONE_BODY_VARIABLES, Electromagnetic, Problem

_CHOICES = {
    "transitions": {fold(name): name for name in OPERATORS},
    "properties": {fold(name): name for name in PROPERTIES},
}
_MAGNETIC = ("M1", "magnetic_moment")
_IN_ANY_DIMENSION = ("E1", "polarisability")


def with_electromagnetic(
    problem: Problem, table: Section, observables: Section, conversion: Conversion | None
) -> Problem:
    """The problem with what these two tables ask of single particles."""
    tables = [name for name, value in observables.given.items() if isinstance(value, dict)]
    formulas = {name: observables.get(name, partial(_one_body, observables, name)) for name in tables}
    asked = {key: table.get(key, partial(_names, choices)) or () for key, choices in _CHOICES.items()}
    settings = Electromagnetic(asked["transitions"], asked["properties"])
    if conversion:
        electron, proton = (rest_energy_of(name, conversion.units) for name in ("me", "mp"))
        settings = replace(settings, e2=conversion.e2, electron=electron, proton=proton)
    problem = replace(
        problem,
        one_body={name: formula for name, formula in formulas.items() if formula},
        electromagnetic=settings if any(asked.values()) else None,
    )
    if not problem.sectors:
        table.faults.add("states", "is missing; moments, transitions and observables are those of levels")
    elif problem.particles and not table.faults.found:
        _check_particles(problem, asked, table)
        _check_sectors(problem, asked, table.faults)
    return problem


def _one_body(section: Section, name: str, table: Mapping[str, object]) -> Formula:
    if [fold(key) for key in table] != ["each"]:
        raise Refusal('must be a formula, or for a sum over the particles a table such as { each = "q*r^2" }')
    (value,) = table.values()
    formula = section.scope.formula(f"observables.{name}.each", value, ONE_BODY_VARIABLES, own=["m"])
    if {"r", "p"} <= formula.variables:
        raise Refusal("uses both r and p, which do not commute; make an observable of each")
    if not formula.variables:
        raise Refusal('is a constant; give a formula to sum over the particles, such as "q*r^2"')
    return formula


def _names(choices: Mapping[str, str], value: object) -> tuple[str, ...]:
    """Those that are chosen, in the order of `choices`."""
    words = value if isinstance(value, list) else [value]
    if any(isinstance(word, Unreadable) for word in words):
        raise Refusal
    spelt = [fold(word).replace("polariz", "polaris") if isinstance(word, str) else "" for word in words]
    for word, folded in zip(words, spelt, strict=True):
        if folded not in choices:
            raise Refusal(f"{show(word)} is not a choice; use {listing(map(show, choices.values()), 'or')}")
    chosen = {choice(word, choices) for word in spelt}
    return tuple(name for name in choices.values() if name in chosen)


def _check_particles(problem: Problem, asked: Mapping[str, Sequence[str]], table: Section) -> None:
    particles, dimensions = problem.particles, problem.sectors[0].dimensions
    charged = any(each.charge or each.charges for each in particles)
    for key, name in ((key, name) for key, names in asked.items() for name in names):
        magnetic = name in _MAGNETIC
        if dimensions < 3 and name not in _IN_ANY_DIMENSION:
            table.refuse(key, f"{name} needs three dimensions; in fewer, obe gives E1 and the polarisability")
        elif not charged and not (magnetic and any(any(each.g) for each in particles)):
            cure = "give system.charges" + ", or system.spins and system.g" * magnetic
            table.refuse(key, f"{name} needs charges, and no particle has one; {cure}")
        elif magnetic and any(not p.mass and (p.charge or p.charges or any(p.g)) for p in particles):
            table.refuse(key, f"{name} divides by each particle's mass, and one is zero; give it a mass")
    for function in problem.one_body.values():
        if "q" in function.variables and not charged:
            table.faults.add(function.key, "uses q, and no particle has a charge; give system.charges")
        if "tz" in function.variables and not any(each.isospin for each in particles):
            table.faults.add(function.key, "uses tz, and no particle has an isospin; give system.isospins")


def _check_sectors(problem: Problem, asked: Mapping[str, Sequence[str]], faults: Faults) -> None:
    magnetic = [name for names in asked.values() for name in names if name in _MAGNETIC]
    by_tz = [each.key for each in problem.one_body.values() if "tz" in each.variables]
    by_tz += ["system.g"] * (bool(magnetic) and any(len(set(each.g)) > 1 for each in problem.particles))
    for number, sector in enumerate(problem.sectors, 1):
        if sector.near is not None:  # a pole has none of these quantities
            continue
        if magnetic and spin_of(sector) is None:
            cause = f"{magnetic[0]} depends on how L = {sector.L} and S = {sector.S:g} are coupled"
            faults.add(f"states[{number}].J", f"is missing, and {cause}; give the total J")
        if by_tz and sector.I and sector.Iz is None:
            choices = listing([f"{value:g}" for value in projections(sector.I)], "or")
            faults.add(f"states[{number}].Iz", f"is missing, and {by_tz[0]} depends on tz; give {choices}")
