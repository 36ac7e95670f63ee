"""Errors that lie in the forces as given, and that no larger basis cures: tables, and hard integrals."""

from functools import cache

from obe_cli.methods.features import MESH
from obe_cli.methods.interface import Doubt, Eigenstate, Ket, average
from obe_cli.methods.poles import Pole
from obe_cli.numerics.profile import IntegralError
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.terms.term import of_kind
from obe_cli.physics.terms.three_body import ThreeBodyForce
from obe_cli.solver.averages import Observable, energy_parts

CANCELLATION = (
    'system.kinematics loses digits to rounding; use "semirelativistic", or write '
    "sqrt(p^2 + m^2) - m as p^2 / (sqrt(p^2 + m^2) + m)"
)


def energy_doubts(
    H: Hamiltonian, found: Eigenstate | Pole, parts: dict[str, float], method: str
) -> list[Doubt]:
    """`parts` holds the level's ⟨T⟩, ⟨V⟩ and ⟨W⟩."""
    doubts = [*found.doubts, Doubt(H.T.rounding(1 / found.ket.length), CANCELLATION, voids_bound=True)]
    for W in (each for each in of_kind(ThreeBodyForce, H.forces) if each.members in H.distinct_triples):
        message = f"{W.function.key} is hard to integrate; smooth its steps, kinks or peaks"
        doubts.append(Doubt(3 * H.distinct_triples[W.members] * _quadrature_error(found.ket, W), message))
    if method != MESH:  # which stops short of a steep wall, and gives this doubt itself
        for profile in (each.profile for each in (H.pair_forces if H.shape_force else H.radial_forces)):
            doubts.append(Doubt.of_roughness(profile.key, profile.survey(found.ket.length).doubt))

    @cache
    def energy(other: Hamiltonian | None) -> float:
        """The level's average of another Hamiltonian, or with None of H itself."""
        return sum((parts if other is None else energy_parts(other, found.ket)).values())

    for what, (share, other) in H.alternatives.items():
        try:
            change = abs(energy(other) - energy(share))
        except IntegralError:
            change = parts["T"]
        doubts.append(table_doubt(what, change))
    return doubts


def table_doubt(what: str, change: float) -> Doubt:
    """The energy moves by `change` if a table is continued otherwise. `what` says which, and where."""
    return Doubt(change, f"the energy depends on {what}; extend or refine the table", of_input=True)


def observable_doubts(observable: Observable, ket: Ket, values: dict[str, float]) -> dict[str, float]:
    """How far its values may be off, by a cause that completes its key."""
    changes = {}
    for what, (share, other) in observable.alternatives.items():
        before = values if share is observable else share(ket)
        changes[f"depends on {what}"] = max(abs(moved - before[key]) for key, moved in other(ket).items())
    if observable.triples:
        changes["is hard to integrate"] = _quadrature_error(ket, observable.triples[0])
    return changes


def _quadrature_error(ket: Ket, W: ThreeBodyForce) -> float:
    return abs(average(ket, (W.finer,)) - average(ket, (W,)))
