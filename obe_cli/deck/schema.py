"""From a deck's tree of keys to its `Problem`, with every fault found on the way."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from obe_cli.deck import limits
from obe_cli.deck.basis import read_basis, read_basis_without_levels
from obe_cli.deck.faults import Faults
from obe_cli.deck.fit import FitSettings, read_fit
from obe_cli.deck.forces import read_perturbation, read_potential
from obe_cli.deck.formula.scope import Scope
from obe_cli.deck.keys import FORMAT, SECTIONS, Tree
from obe_cli.deck.observables import optional_columns, read_observables
from obe_cli.deck.section import Section, plain_text
from obe_cli.deck.slips import likely_slips
from obe_cli.deck.states import read_sector
from obe_cli.deck.system import read_system
from obe_cli.deck.tables import converted_tables
from obe_cli.deck.units import read_units
from obe_cli.errors import DeckError
from obe_cli.frozen import Frozen
from obe_cli.problem import BasisSettings, Goal, Problem
from obe_cli.solver.choice import oscillator_refusal


class Reading(Frozen):
    """What was made of a deck. It holds stand-ins wherever a fault was recorded."""

    problem: Problem
    scope: Scope
    notes: list[str]
    tree: Tree
    sections: dict[str, Section]
    blocks: list[Section]
    fit: FitSettings
    collisions: list[Section]
    goals: Sequence[Goal] = ()

    def filled(self, *, derived: bool) -> Tree:
        """The deck with its defaults; those that follow from other keys only if `derived`."""

        def table(name: str, section: Section) -> Tree:
            values = section.derived | section.kept if derived else section.kept
            return {key: values[key] for key in SECTIONS[name] if values.get(key) is not None}

        units, parameters = self.problem.units, self.tree.get("parameters")
        tables = {
            "system": table("system", self.sections["system"]),
            "units": {kind: getattr(units, kind) for kind in SECTIONS["units"] if units},
            # Each point of a sweep is tuned from the values as they were typed.
            "parameters": parameters | self.problem.tuned if parameters and derived else parameters,
            "tune": self.tree.get("tune"),
            "tables": self.tree.get("tables"),
            "potential": table("potential", self.sections["potential"]),
            "observables": self.tree.get("observables"),
            "basis": table("basis", self.sections["basis"]),
            "states": [table("states", block) for block in self.blocks],
            "electromagnetic": table("electromagnetic", self.sections["electromagnetic"]),
            "scattering": [table("scattering", block) for block in self.collisions],
            "fit": table("fit", self.sections["fit"]),
            "output": table("output", self.sections["output"]),
        }
        return {"format": FORMAT, "title": self.problem.title} | {k: v for k, v in tables.items() if v}


def interpret(tree: Tree, faults: Faults) -> Reading:
    """`tree` has proper keys, and its tables have been loaded. Its goals under [tune] are met first."""
    reading = _interpret(tree, faults, dict.fromkeys(tree.get("tune", {}), 0.0))  # they name columns
    if not reading.goals or faults.found:
        return reading
    from obe_cli.deck.tune import tuned_values, with_values

    try:
        values = tuned_values(tree, reading.goals, reading.scope, _forces_only)
    except DeckError as error:
        for fault in error.faults:
            faults.add(fault.key, fault.message)
        return reading
    tuned = _interpret(with_values(tree, values), faults, values)
    for before, after in zip(reading.goals, tuned.goals, strict=False):
        if before.value != after.value:
            faults.add(before.key, "its goal depends on a parameter that is tuned; make it one of the others")
    return replace(tuned, tree=tree)


def _forces_only(tree: Tree) -> tuple[Problem, set[str]]:
    """The problem of a deck that asks for nothing, and the parameters that it uses."""
    reading = _interpret(tree, faults := Faults(), {}, asks=False)
    faults.check()
    return reading.problem, reading.scope.used


def _interpret(tree: Tree, faults: Faults, tuned: Mapping[str, float], asks: bool = True) -> Reading:
    conversion = read_units(tree["units"], faults) if tree.get("units") else None
    units = conversion.units if conversion else None
    constants: dict[str, float | None] = dict.fromkeys(["hbarc", "e2"] if tree.get("units") else [])
    if conversion:
        constants = {"hbarc": conversion.units.hbarc, "e2": conversion.e2}
    tables, notes = converted_tables(tree, units, faults)
    scope = Scope(tree.get("parameters", {}), constants, tables, faults, tree.get("observables", ()))

    sections = {
        name: Section(name, tree.get(name, {}), scope, faults)
        for name in ("system", "potential", "observables", "basis", "fit", "electromagnetic", "output")
    }
    collisions = _blocks("scattering", tree.get("scattering", []), scope, faults)
    blocks = _blocks("states", tree.get("states") or ([{}] if asks and not collisions else []), scope, faults)

    system = read_system(sections["system"], conversion.rest_energy if conversion else 1.0)
    V, W = read_potential(sections["potential"], system.particles)
    sectors = tuple(read_sector(block, system) for block in blocks)
    problem = Problem(
        particles=system.particles,
        kinematics=system.kinematics,
        rest_energy=system.rest_energy,
        groups=system.groups,
        trap=system.trap,
        V=V,
        W=W,
        perturbation=read_perturbation(sections["potential"]),
        basis=BasisSettings(),
        sectors=sectors,
        units=units,
        title=_title(tree.get("title", ""), faults),
        tuned=tuned,
    )
    if tree.get("electromagnetic") or any(isinstance(f, dict) for f in tree.get("observables", {}).values()):
        from obe_cli.deck.electromagnetic import with_electromagnetic

        problem = with_electromagnetic(
            problem, sections["electromagnetic"], sections["observables"], conversion
        )
    if "separable" in sections["potential"].given:
        from obe_cli.deck.separable import read_separable

        separable = read_separable(sections["potential"], problem.bodies, system.dimensions)
        problem = replace(problem, separable=separable)
    if collisions:
        from obe_cli.deck.scattering import read_collision

        problem = replace(problem, collisions=tuple(read_collision(block, system) for block in collisions))
    if blocks:
        obstacle = oscillator_refusal(problem) if system.particles and not faults.found else None
        basis = read_basis(sections["basis"], problem.bodies, obstacle)
    else:
        basis = read_basis_without_levels(sections["basis"], problem.bodies)
    problem = replace(problem, basis=basis)
    observables = read_observables(sections["observables"], system.particles, optional_columns(problem))
    problem = replace(problem, observables=observables)
    goals = []
    if tree.get("tune"):
        from obe_cli.deck.tune import read_goals

        goals = read_goals(tree, scope, system, problem, faults)
    notes += likely_slips(problem, tree, scope.used)
    if asks and not faults.found and (tree.get("output") or any(sector.names for sector in sectors)):
        from obe_cli.deck.output import read_output

        notes += read_output(sections["output"], problem)
    fit = read_fit(sections["fit"], blocks, sectors)
    return Reading(problem, scope, notes, tree, sections, blocks, fit, collisions, goals)


def _blocks(name: str, given: list[Tree], scope: Scope, faults: Faults) -> list[Section]:
    if len(given) > limits.ENTRIES:
        faults.add(name, f"too many blocks: the limit is {limits.ENTRIES}")
    return [
        Section(f"{name}[{n}]", block, scope, faults) for n, block in enumerate(given[: limits.ENTRIES], 1)
    ]


def _title(value: object, faults: Faults) -> str:
    with faults.under("title"):
        return plain_text(value, "put the title in single quotes, which keep backslashes")
    return ""
