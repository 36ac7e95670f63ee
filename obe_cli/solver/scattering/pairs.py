"""One particle on another: what is refused, and the rows that the mesh gives."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from obe_cli.errors import DeckError
from obe_cli.methods.features import MESH
from obe_cli.methods.mesh.equation import RadialEquation
from obe_cli.methods.mesh.levels import MOST_UNKNOWNS, SAFETY
from obe_cli.methods.mesh.scattering.inner import TooLarge, first_mesh
from obe_cli.methods.mesh.scattering.panels import TooLong
from obe_cli.methods.mesh.scattering.tail import Tail
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.short_distance import refuse_collapse
from obe_cli.problem import Array, Collision, Group, Problem, Sector
from obe_cli.solver.opening import no_states
from obe_cli.solver.scattering.row import ABOVE, ScatteringRow
from obe_cli.solver.total_j import check_total_J

# Of a radian, or of the larger of a length and the force's scale: the widest bar of a row that is ok, and the
# least doubt about a table that is worth a warning.
ACCEPTABLE, NOTICEABLE = 1e-5, 1e-6
LIMIT = "that is the limit of the mesh for this force, or of double precision"


def pair_hamiltonian(problem: Problem, members: tuple[int, ...], sector: Sector, key: str) -> Hamiltonian:
    """Of two of a deck's particles on their own, without any trap. `key` is blamed for a wrong sector."""
    first, second = members
    force = problem.V.get((first, second))
    alone = replace(
        problem,
        particles=[problem.particles[each] for each in members],
        groups=tuple(
            Group((0, 1), each.symmetry) for each in problem.groups if {*members} <= {*each.members}
        ),
        V={(0, 1): force} if force else {},
        W=None,
        trap=None,
        separable=tuple(
            each._replace(pairs=((0, 1),)) for each in problem.separable if members in each.pairs
        ),
    )
    if force and "cc" in force.variables and problem.bodies > 2:
        raise DeckError.at(
            key, f"{force.key} uses cc, and a pair within a larger deck has no colour of its own"
        )
    H = Hamiltonian.of(alone, sector)
    check_total_J(H, filter(None, [force, *(each.strength for each in alone.separable)]), key)
    if not H.has_states:
        raise DeckError.at(key, no_states(H))
    return H


def tail_of(H: Hamiltonian, key: str) -> Tail:
    """Raises DeckError unless obe can scatter this pair."""
    if H.T.hbar2_over_2mu((0, 1)) is None:
        raise DeckError.at(key, 'obe scatters only with system.kinematics = "nonrelativistic"')
    if H.sector.dimensions != 3:
        raise DeckError.at(key, f"obe scatters only in three dimensions, not in {H.sector.dimensions}")
    refuse_collapse(H, H.scales)
    tail = Tail.of(RadialEquation.of(H))
    tail.equation.check()
    return tail


def check_pair(problem: Problem, entry: Collision) -> tuple[Hamiltonian, Tail]:
    if problem.trap:
        raise DeckError.at(entry.key, "system.trap confines the particles, so they cannot scatter; remove it")
    H = pair_hamiltonian(problem, entry.members, entry.sector, entry.key)
    tail = tail_of(H, entry.key)
    if tail.l.size > 2 and max(entry.energies) > 0:
        raise DeckError.at(
            entry.key,
            f"{entry.sector} has {tail.l.size} waves, and obe gives the phases of one or two; give L and S, "
            "if the forces conserve them",
        )
    for energy, measured in zip(entry.energies, entry.measured, strict=False):
        if len(measured) > (most := 2 if not energy else 3 if tail.l.size == 2 else 1):
            cause = f"at the energy {energy:g} this sector has {most} number{'s' * (most > 1)}"
            raise DeckError.at(f"{entry.key}.measured", f"{cause}, not {len(measured)}")
    with within_limits(f"{entry.key}.energies"):
        if first_mesh(tail.equation, tail.least_radius, max(entry.energies)).size > MOST_UNKNOWNS:
            raise TooLarge
    return H, tail


def pair_rows(problem: Problem, entry: Collision, with_errors: bool = True) -> list[ScatteringRow]:
    """Without errors, as a fit wants them for its slopes, the rows have no bars that can be trusted."""
    H, tail = check_pair(problem, entry)
    doubts = [*H.alternatives, *(what for each in H.separable for what in each.alternatives)]
    others = {what: Tail.of(RadialEquation.of(H.continued(what))) for what in doubts if with_errors}
    rows: dict[float, ScatteringRow] = {}
    # High waves overflow, which leaves a nan and a warning of our own.
    with within_limits(f"{entry.key}.energies"), np.errstate(all="ignore"):
        if 0 in entry.energies:
            rows[0.0] = _at_threshold(tail, others, entry.tolerance)
        if above := sorted(set(entry.energies) - {0}):
            rows |= {row.energy: row for row in _above(tail, others, np.array(above), with_errors)}
    heading = f"{entry.label}, " * (problem.bodies > 2) + str(entry.sector)
    details: dict[str, Any] = {"method": MESH}
    if tail.l.size > 1:
        details["waves"] = [{"L": each.sector.L, "S": each.sector.S} for each in H.components]
    notes = [f"{problem.perturbation.key} is left out of scattering"] if problem.perturbation else []
    return [
        replace(
            row,
            warnings=(*notes, *(f"{heading}: {each}" for each in row.warnings)),
            details=details | dict(row.details),
        )
        for row in map(rows.__getitem__, entry.energies)
    ]


@contextmanager
def within_limits(key: str) -> Iterator[None]:
    try:
        yield
    except TooLarge:
        cause = "the wave has more nodes within the force than the mesh can hold"
        raise DeckError.at(key, f"{cause}; lower the highest energy, or shorten the force") from None
    except TooLong:
        cause = "the wave changes too much in the tail of the force, as it does far below a Coulomb barrier"
        raise DeckError.at(key, f"{cause}; raise the lowest energy, or give 0 for the limit") from None


def no_length(tail: Tail, name: str = "scattering length") -> str:
    """Why the tail leaves the length, or the effective range, undefined."""
    from obe_cli.methods.mesh.scattering.length import powers_needed, slowest_power

    needed = powers_needed(tail)[name != "scattering length"]
    cause = (
        "beside a Coulomb repulsion" if tail.gamma > 0 else f"and this wave needs a power above {needed:g}"
    )
    return f"there is no {name}, since the force falls like r^-{slowest_power(tail):.3g} {cause}"


def _table_warning(name: str, what: str, size: float) -> str:
    return f"the {name} depends on {what}; extend or refine the table (it may be off by {size:.1g})"


def _at_threshold(tail: Tail, others: dict[str, Tail], tolerance: float | None) -> ScatteringRow:
    from obe_cli.methods.mesh.scattering.length import expansion

    found, nulls = (
        expansion(tail),
        dict.fromkeys(("length", "length_error", "range", "range_error"), math.nan),
    )
    cells: dict[str, Any] = dict(nulls)
    if found.length is None or found.inverse_length is None:
        return ScatteringRow(status="ok", warnings=(no_length(tail),), **cells)
    scale, l = tail.equation.scales.longest, tail.l[0]
    natural = {"length": scale ** (2 * l + 1), "range": scale ** (1 - 2 * l)}
    natural["inverse_length"] = 1 / natural["length"]
    warnings, sharp, values = [], {}, {}
    changed = {what: expansion(each) for what, each in others.items()}
    for name, own in found._asdict().items():
        if own is None:
            continue
        size, error = max(abs(own.value), natural[name]), own.error
        sharp[name] = error <= ACCEPTABLE * size
        for what, other in changed.items():
            moved = getattr(other, name)
            error += (change := SAFETY * abs(moved.value - own.value) if moved else math.inf)
            if change > NOTICEABLE * size and name != "inverse_length":
                warnings.append(_table_warning(name, what, change))
        values[name] = own.value, error
    (a, bar), (inverse, inverse_bar) = values["length"], values["inverse_length"]
    if inverse_bar >= abs(inverse) / 2 and abs(a) > natural["length"]:
        warnings.append(f"the scattering length is infinite, since 1/a is within {2 * inverse_bar:.0e} of 0")
    else:  # the bar of 1/a, turned into one of a, reaches further on one side
        cells["length"] = a
        cells["length_error"] = bar / (1 - inverse_bar * abs(a)) if inverse_bar * abs(a) < 0.5 else bar
    converged = sharp["length"] or sharp["inverse_length"]
    if found.range is None:
        warnings.append(no_length(tail, "effective range"))
    elif abs(a) <= 2 * bar and abs(a) < natural["length"]:
        warnings.append("there is no effective range, since the scattering length is zero within its error")
    elif not found.range.error < max(abs(found.range.value), natural["range"]):
        cause = "a very faint Coulomb force leaves it to rounding" if tail.gamma else LIMIT
        warnings.append(f"the effective range is left out, since it has no digit to trust; {cause}")
    else:
        cells["range"], cells["range_error"] = values["range"]
    if tolerance and cells["length_error"] > tolerance:
        converged = False
        warnings.append(f"the tolerance {tolerance:g} was not reached: the error bar of the length is wider")
    elif not converged:
        known = f"is known only to {bar:.1g}" if math.isfinite(bar) else "cannot be computed"
        warnings.append(f"the length {known}; {LIMIT}")
    details = {"inverse_length": inverse, "inverse_length_error": inverse_bar}
    status: Any = "ok" if converged else "unconverged"
    return ScatteringRow(status=status, warnings=tuple(warnings), details=details, **cells)


def _above(
    tail: Tail, others: dict[str, Tail], energies: Array, with_errors: bool
) -> Iterator[ScatteringRow]:
    from obe_cli.methods.mesh.scattering.phases import phases

    values, errors = phases(tail, energies, with_errors)
    converged = errors.max(axis=1) <= ACCEPTABLE
    notes = [(~converged, f"a phase is known only to {math.degrees(errors.max()):.1g} degrees; {LIMIT}")]
    for what, other in others.items():
        changes = SAFETY * np.abs(phases(other, energies, with_errors=False).values - values)
        errors = errors + changes
        notes.append(
            (changes.max(axis=1) > NOTICEABLE, _table_warning("phase", what, math.degrees(changes.max())))
        )
    for n, (angles, bars) in enumerate(
        zip(np.degrees(values).tolist(), np.degrees(errors).tolist(), strict=True)
    ):
        cells: dict[str, Any] = dict(zip(ABOVE, angles, strict=False))
        cells |= {f"{name}_error": bar for name, bar in zip(ABOVE, bars, strict=False)}
        warnings = tuple(text for applies, text in notes if applies[n])
        status: Any = "ok" if converged[n] else "unconverged"
        yield ScatteringRow(energy=float(energies[n]), status=status, warnings=warnings, **cells)
