"""A deck as it was understood, and what solving it would take."""

from collections.abc import Iterator, Sequence
from itertools import combinations

from obe_cli.deck import Deck
from obe_cli.deck.faults import show
from obe_cli.physics.colour import Singlets
from obe_cli.problem import NON_CENTRAL, BasisSettings, Problem, Sector
from obe_cli.report.sector_text import half_integer
from obe_cli.report.sheet import Sheet, SheetColumn, heading, sector_columns
from obe_cli.report.text import printable
from obe_cli.solver import Plan, total_memory

Entry = tuple[str, str]  # a topic and its line


def describe(deck: Deck) -> Iterator[str]:
    """Lines of text, each under its topic."""
    problem = deck.problem
    entries = [
        *_included(deck),
        *_hamiltonian(problem),
        *(("Parameters", f"{name} = {value}") for name, value in deck.resolved.get("parameters", {}).items()),
        *_tuned(deck),
        *_tables(deck),
        *_particles(problem),
        *(("Symmetry", line) for line in _symmetry(problem)),
        ("Units", _units(problem)),
        *_observables(problem),
        *_electromagnetic(problem),
        *(_basis(problem) if problem.sectors else ()),
        *_scattering(problem),
    ]
    if deck.sweep is not None:
        entries.append(("Sweep", f"{len(deck.sweep):,} points over {', '.join(deck.sweep.keys)}"))
    yield heading(deck.name, problem.title)
    yield ""
    width, last = max(len(topic) for topic, _ in entries), ""
    for topic, line in entries:
        yield f"{'' if topic == last else topic:{width}}  {printable(line)}"
        last = topic


def plan_sheet(plans: Sequence[Plan], available: int) -> Sheet:
    sectors = [plan.sector for plan in plans]
    columns = sector_columns(list(map(_quantum_numbers, sectors)))
    if any(len(sector.components) > 1 for sector in sectors):
        cells = [" ".join(f"({L},{half_integer(S)})" for L, S in each.components) for each in sectors]
        columns.append(SheetColumn("(L,S)", cells, numeric=False))
    if any(sector.near is not None for sector in sectors):
        columns.append(
            SheetColumn("near", ["" if each.near is None else f"{each.near:g}" for each in sectors])
        )
    columns.append(SheetColumn("levels", [str(sector.levels) for sector in sectors]))
    if any(plan.method != "oscillator" for plan in plans):
        columns.append(SheetColumn("method", [plan.method for plan in plans], numeric=False, key=True))
    if any(plan.qmax is not None for plan in plans):
        columns.append(SheetColumn("qmax", ["" if plan.qmax is None else str(plan.qmax) for plan in plans]))
    columns += [
        SheetColumn("size", [str(plan.size) for plan in plans]),
        SheetColumn("memory", [_megabytes(plan.memory) for plan in plans], "MB"),
    ]
    total = f"The whole run needs about {_megabytes(total_memory(plans))} MB."
    return Sheet("", columns, [f"No fault found. {total} This process may use {_megabytes(available)} MB."])


def _quantum_numbers(sector: Sector) -> dict[str, object]:
    """As a row of results has them, but without an L or S that differs between the components."""
    numbers = {name: getattr(sector, name) for name in ("S", "I", "Iz", "J")}
    numbers |= {"L": sector.column_L, "parity": sector.parity_sign}
    numbers |= {"reflection": "-"} if sector.mirror_odd else {}
    for name, values in zip("LS", zip(*sector.components, strict=True), strict=False):
        if len(set(values)) > 1:
            del numbers[name]
    return numbers


def _megabytes(size: int) -> str:
    return str(-(-size // 10**6))


def _included(deck: Deck) -> Iterator[Entry]:
    yield from (("Included", source.name) for source in deck.included.sources)
    for key, value, source, by, _ in deck.included.overridden:
        was = "" if isinstance(value, list | dict) else f" = {show(value)}"
        yield "Overridden", f"{key}{was} of {source.name}, by {by}"


def _hamiltonian(problem: Problem) -> Iterator[Entry]:
    pairs: dict[str, list[str]] = {}  # by formula
    for i, j in combinations(range(problem.bodies), 2):
        function = problem.V.get((i, j))
        pairs.setdefault(function.text if function else "0", []).append(f"V{i + 1}{j + 1}")
    if problem.bodies > 3:
        forces = ["(V summed over pairs)"] * bool(problem.V) + ["(W summed over triples)"] * bool(problem.W)
    else:
        forces = [f"V{i + 1}{j + 1}" for i, j in sorted(problem.V)] + ["W"] * bool(problem.W)
    forces += [f"P{n}" for n, _ in enumerate(problem.separable, 1)]
    lines = [f"H = {' + '.join(['T', *forces])}", f"T = sum of {_kinetic(problem)}, at total momentum zero"]
    shared = problem.bodies > 3 and len(pairs) == 1
    lines += [f"{'V' if shared else ' = '.join(names)} = {text}" for text, names in pairs.items()]
    if problem.W:
        lines.append(f"W = {problem.W.text}")
    for n, each in enumerate(problem.separable, 1):
        names = ", ".join(f"{i + 1}{j + 1}" for i, j in each.pairs)
        lines.append(
            f"P{n} = ({each.strength.text}) |u><u| in l = {each.l} of {names}, "
            f"with u = {each.u.text}, normalised"
        )
    if problem.trap:
        lines.append(
            f"all in a harmonic trap with hbar*omega = {problem.trap:g}, whose lowest level holds the "
            "centre of mass"
        )
    if problem.perturbation:
        lines.append(f"in first order, for every pair: {problem.perturbation.text}")
    yield from (("Hamiltonian", line) for line in lines)


def _observables(problem: Problem) -> Iterator[Entry]:
    for name, function in problem.observables.items():
        yield "Observables", f"{name} = {function.text}"
    for name, function in problem.one_body.items():
        yield "Observables", f"{name} = sum over particles of {function.text}"


def _electromagnetic(problem: Problem) -> Iterator[Entry]:
    for key in ("transitions", "properties"):
        if names := getattr(problem.electromagnetic, key, ()):
            yield key.capitalize(), ", ".join(names)


def _kinetic(problem: Problem) -> str:
    if problem.kinematics == "nonrelativistic":
        return "m + p^2/2m" if problem.rest_energy else "p^2/2m"
    if problem.kinematics == "semirelativistic":
        return "sqrt(p^2 + m^2)" if problem.rest_energy else "sqrt(p^2 + m^2) - m"
    return f"m + ({problem.kinematics.text})" if problem.rest_energy else problem.kinematics.text


def _tuned(deck: Deck) -> Iterator[Entry]:
    for goal in deck.goals:
        what = "the lowest level" if goal.quantity == "energy" else "1/a ="
        pair = f"the pair {goal.label} with {goal.sector}"
        value = deck.problem.tuned[goal.name]
        yield "Tuned", f"{goal.name} = {value:.10g}, so that {pair} has {what} {goal.value:g}"


def _scattering(problem: Problem) -> Iterator[Entry]:
    for each in problem.collisions:
        low, high, count = min(each.energies), max(each.energies), len(each.energies)
        energies = f"{count:,} energies from {low:g} to {high:g}" if count > 1 else f"the energy {low:g}"
        how = "on the radial mesh" if len(each.members) == 2 else "in correlated Gaussians"
        yield "Scattering", f"{each.label} with {each.sector}, at {energies}, {how}"


def _tables(deck: Deck) -> Iterator[Entry]:
    for name, table in deck.resolved.get("tables", {}).items():
        r, source = table["r"], f" of {table['file']}" if table["file"] else ""
        source += f", column {table['column']}" if "column" in table else ""
        units = f", converted from {' and '.join(filter(None, table['units']))}" if "units" in table else ""
        yield "Tables", f"{name}: {len(r):,} rows{source}, from {r[0]:g} to {r[-1]:g}{units}"


def _particles(problem: Problem) -> Iterator[Entry]:
    particles = problem.particles
    yield "Masses", ", ".join(f"{particle.mass:.10g}" for particle in particles)
    if any(particle.charge or particle.charges for particle in particles):
        charges = (" or ".join(f"{q:.10g}" for q in each.charges or [each.charge]) for each in particles)
        yield "Charges", ", ".join(charges) + " (by rising tz)" * any(each.charges for each in particles)
    if any(particle.spin for particle in particles):
        yield "Spins", ", ".join(half_integer(particle.spin) for particle in particles)
    if any(particle.isospin for particle in particles):
        yield "Isospins", ", ".join(half_integer(particle.isospin) for particle in particles)
    if any(particle.colour != "1" for particle in particles):
        colours = tuple(particle.colour for particle in particles)
        count = len(Singlets(colours).states())
        yield "Colours", f"{', '.join(colours)}, which make {count} singlet{'s' * (count > 1)}"
    sectors = [*problem.sectors, *(each.sector for each in problem.collisions)]
    if sectors[0].dimensions == 2:
        yield "Dimensions", "2, where L is |M|"
    elif sectors[0].dimensions == 1:
        yield "Dimensions", "1, where a sector has a parity and no L"


def _symmetry(problem: Problem) -> Iterator[str]:
    imposed = [group for group in problem.groups if group.symmetry != "none"]
    yield from () if imposed else ["none imposed"]
    for members, symmetry in imposed:
        one = problem.particles[members[0]]
        inner = {"spin": one.spin, "isospin": one.isospin, "colour": one.colour != "1"}
        spaces = " x ".join(["space", *(name for name, there in inner.items() if there)])
        yield f"{symmetry} in particles {', '.join(str(each + 1) for each in members)} ({spaces})"


def _units(problem: Problem) -> str:
    if (units := problem.units) is None:
        return "hbar = c = 1"
    return f"mass in {units.mass}, energy in {units.energy}, length in {units.length}"


def _basis(problem: Problem) -> Iterator[Entry]:
    method = problem.basis.method
    if method == "mesh":
        yield "Basis", "a radial mesh, which is refined until the levels are good to about ten digits"
        return
    if method == "both":
        yield "Basis", "each level by both methods, which check each other"
        yield from (("Oscillator", line) for line in _oscillator(problem))
        yield from (("Gaussians", line) for line in _gaussians(problem.basis))
    else:
        lines = _oscillator(problem) if method == "oscillator" else _gaussians(problem.basis)
        yield from (("Basis", line) for line in lines)
    if problem.bodies == 2 and problem.basis.tolerance:
        yield "Check", "each row is compared with a solve on the radial mesh"


def _gaussians(basis: BasisSettings) -> Iterator[str]:
    if basis.tolerance is None:
        yield f"{basis.size} correlated Gaussians"
    else:
        yield f"correlated Gaussians, grown to a tolerance of {basis.tolerance:g}, at most to the size below"
    yield "drawn with " + ("the default seed" if basis.seed is None else f"seed = {basis.seed}")


def _oscillator(problem: Problem) -> Iterator[str]:
    basis = problem.basis
    if basis.tolerance is None:
        yield f"qmax = {basis.qmax}"
    else:
        yield f"grown to a tolerance of {basis.tolerance:g}, at most to the qmax below"
    lengths = {"a": basis.a}
    three_alike = any(len(members) == 3 and symmetry != "none" for members, symmetry in problem.groups)
    ratio = "b = sqrt(3) a / 2" if basis.tied or three_alike else _ratio_for_l(problem)
    if problem.bodies == 3 and (basis.b is not None or not ratio):
        lengths["b"] = basis.b
    parts = [f"{name} = {value:.10g}" for name, value in lengths.items() if value is not None]
    if ratio and problem.bodies == 3 and basis.b is not None and basis.a is None:
        parts.append(ratio)
    elif free := [name for name, value in lengths.items() if value is None]:
        where = "" if basis.optimise_at is None else f" at qmax = {basis.optimise_at}"
        parts.append(f"{' and '.join(free)} optimised for each level{where}")
    if problem.bodies == 3 and "b" not in lengths:
        parts.append(ratio)
    yield "; ".join(parts)


def _ratio_for_l(problem: Problem) -> str:
    """A line on b/a, which is fixed if a formula uses the l of a pair other than that of the length a."""
    identical = problem.groups[0].members if problem.groups else ()
    own = identical if len(identical) == 2 else (0, 1)
    formulas = [*(V for pair, V in problem.V.items() if pair != own), *problem.averaged]
    uses = [
        f"{each.key} uses {name}"
        for each in formulas
        for name in sorted(each.variables & {"l", *NON_CENTRAL})
    ]
    uses += [f"{each.key} acts in one l" for each in problem.separable if set(each.pairs) - {own}]
    return f"b/a is set by the masses, since {uses[0]}" if uses and problem.bodies == 3 else ""
