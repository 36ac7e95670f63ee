"""The scattering length of a particle or a cluster on a cluster."""

import math
from dataclasses import replace
from typing import cast

from obe_cli.cache import Store
from obe_cli.checkpoint import current_page
from obe_cli.errors import DeckError
from obe_cli.methods.features import GAUSSIANS, Case, refusals
from obe_cli.methods.interface import Fragment, Progress, Request, Scatters
from obe_cli.numerics.angular_momentum import clebsch_gordan, projections
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.problem import BasisSettings, Collision, Problem, fragments_label
from obe_cli.solver.choice import case_of, fragments_for, method_for
from obe_cli.solver.scattering.row import ScatteringRow
from obe_cli.solver.thresholds.clusters import Clusters
from obe_cli.solver.thresholds.splits import kind_of, partitions

MOST_BODIES = 4
ROUGH = 1e-4  # of the scale of energy: how well the fragments are solved to tell which lie lowest


def check_clusters(problem: Problem, entry: Collision) -> Hamiltonian:
    """That of the block's particles. Raises DeckError for what can be refused before any work is done."""
    sector = entry.sector
    H = Hamiltonian.of(problem, sector).subsystem(entry.members, sector)
    H = replace(H, rest_energy=sum(H.T.masses) if problem.rest_energy else 0.0)
    needs = {
        f"{entry.key}.energies": (not any(entry.energies), "only at the energy 0"),
        f"{entry.key}.fragments": (
            H.bodies <= MOST_BODIES,
            f"only with up to {MOST_BODIES} particles in all",
        ),
        f"{entry.key}.J": (sector.J is None and H.central, "only by central forces, in a sector without J"),
        f"{entry.key}.L": ((sector.L, sector.parity) == (0, 1), "only in the s wave, with L = 0+"),
        "system.dimensions": (sector.dimensions == 3, "only in three dimensions"),
        "system.kinematics": (
            problem.kinematics == "nonrelativistic",
            "only with non-relativistic kinematics",
        ),
        "system.colours": (all(each.colour == "1" for each in H.particles), "only without colour"),
        "system.trap": (not problem.trap, "only without a trap"),
    }
    for key, (holds, condition) in needs.items():
        if not holds:
            raise DeckError.at(key, f"clusters are scattered {condition}")
    for fault in refusals(GAUSSIANS, case_of(H, Case(problem, sector))):
        raise DeckError(fault._replace(message=f"{fault.message}, and no other method scatters clusters"))
    _ = H.alike  # refuses forces that break the exchange symmetry
    return H


def cluster_length(
    problem: Problem, entry: Collision, store: Store, progress: Progress | None
) -> list[ScatteringRow]:
    """One row for each of the entry's energies."""
    page = current_page().page(entry.key)
    row = page.remembered(lambda: _row(problem, entry, store, progress), passing=True)
    return [row] * len(entry.energies)


def _row(problem: Problem, entry: Collision, store: Store, progress: Progress | None) -> ScatteringRow:
    H, key = check_clusters(problem, entry), f"{entry.key}.fragments"
    case, basis = case_of(H, Case(problem, entry.sector, key)), problem.basis
    asked = BasisSettings(tolerance=entry.tolerance, size=basis.size, seed=basis.seed)
    request = Request(asked, (), store, progress, key).under(entry.label)
    method = method_for(GAUSSIANS, H, request, case)
    warnings = method.inspect()
    rough = replace(request, basis=replace(asked, tolerance=ROUGH * H.scales.energy))
    fragments = _fragments(H, entry, Clusters(H, fragments_for(method, rough, case, {})))
    found = cast(Scatters, method).length(fragments)
    ok = found.error is not None and found.error <= found.tolerance
    if not ok:
        bar = "has no error bar" if found.error is None else f"is known only to {found.error:.1g}"
        warnings.append(
            f"{entry.label}: the length {bar}, against a tolerance of {found.tolerance:.1g}: {found.advice}"
        )
    return ScatteringRow(
        status="ok" if ok else "unconverged",
        length=found.value,
        length_error=math.nan if found.error is None else found.error,
        warnings=tuple(warnings),
        details={
            "method": GAUSSIANS,
            "size": found.size,
            "tolerance": found.tolerance,
            "threshold": sum(each.energy for each in fragments) + H.rest_energy,
        },
    )


def _fragments(H: Hamiltonian, entry: Collision, clusters: Clusters) -> tuple[Fragment, ...]:
    """Their lowest levels among those that the sector allows, if no other break-up competes."""
    key = f"{entry.key}.fragments"
    blocks = tuple(tuple(map(entry.members.index, each)) for each in entry.fragments)
    ours = clusters.threshold_into(blocks)
    if not ours.fragments:
        cause = "one is not bound, or the forces confine, or their spins and symmetry leave them no s wave"
        raise DeckError.at(key, f"{entry.label} cannot meet in the sector {entry.sector}: {cause}")
    for others in partitions(H, tuple(range(H.bodies))):
        if kind_of(H, others) == kind_of(H, blocks):
            continue
        if (theirs := clusters.threshold_into(others)).energy - theirs.margin <= ours.energy + ours.margin:
            named = fragments_label([[entry.members[k] for k in each] for each in others])
            raise DeckError.at(
                key,
                f"the channel {named} is open too, at {theirs.energy:.6g} against {ours.energy:.6g}; "
                "only the lowest channel has a real scattering length. If the two are the same, say which "
                "particles are identical",
            )
    if any((each.sector.L, each.sector.parity) != (0, 1) for each in ours.fragments):
        raise DeckError.at(key, "clusters are scattered only if their lowest levels have L = 0+")
    if any(each.charges for each in H.particles) and _charge_states(H, ours.fragments) > 1:
        raise DeckError.at(f"{entry.key}.Iz", "this I and Iz mix several charge states of the fragments")
    return ours.fragments


def _charge_states(H: Hamiltonian, fragments: tuple[Fragment, ...]) -> int:
    (one, other), I, Iz = (each.sector.I or 0.0 for each in fragments), H.sector.I or 0.0, H.sector.Iz or 0.0
    return sum(abs(clebsch_gordan(one, m, other, Iz - m, I, Iz)) > 1e-12 for m in projections(one))
