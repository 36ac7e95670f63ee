"""States on a mesh, and the matrices that operators have between them."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np

from obe_cli.arrays import NDArray
from obe_cli.methods.mesh.continuation import continued
from obe_cli.methods.mesh.equation import features_of, waves_in
from obe_cli.methods.mesh.matrices import Matrices
from obe_cli.methods.mesh.state import SPHERE, RadialWave
from obe_cli.methods.states import BasisColumns, Component, CoupledState, State
from obe_cli.numerics.quadrature import merged
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.radial_force import core_of, diverges
from obe_cli.physics.terms.central import PairChannel
from obe_cli.physics.terms.contact import Contact, at_origin
from obe_cli.physics.terms.kinetic import Kinetic
from obe_cli.physics.terms.one_body import OneBody
from obe_cli.physics.terms.pair import LocalForces, element, matrix, profiles_of, summed
from obe_cli.physics.terms.term import NonLocal, Operator, of_kind


class SharedMesh:
    """Some vectors [vector, unknown] on one mesh.

    They are complex if it is rotated, and are never conjugated.
    """

    def __init__(self, H: Hamiltonian, matrices: Matrices, vectors: NDArray[Any]) -> None:
        self.H, self.matrices, self.vectors = H, matrices, vectors
        self.mesh, self.waves = matrices.mesh, waves_in(H)
        self._known: dict[Operator, NDArray[Any]] = {}

    def matrix(self, operator: Operator) -> NDArray[Any]:
        """[vector, vector]."""
        if operator not in self._known and (terms := of_kind(OneBody, operator)):
            from obe_cli.methods.mesh.multipoles import one_body_matrix

            self._known[operator] = one_body_matrix(self, terms)
        if operator not in self._known:
            local = tuple(each for each in operator if not isinstance(each, Kinetic | Contact))
            parts = [
                *map(self._kinetic, of_kind(Kinetic, operator)),
                *map(self._contact, of_kind(Contact, operator)),
            ]
            self._known[operator] = sum(parts, self._local(cast(LocalForces, local)))
        return self._known[operator]

    def _kinetic(self, T: Kinetic) -> NDArray[Any]:
        c, matrices = self.vectors, self.matrices
        if (factor := T.hbar2_over_2mu((0, 1))) is not None:
            return factor * matrices.squared_momenta(c)
        return np.asarray(c @ (matrices.of_momentum(T.of((0, 1))) + T.at_rest * matrices.S) @ c.T)

    def _contact(self, term: Contact) -> NDArray[Any]:
        """|ψ(0)|² is f(0)² over the surface of the unit sphere, where u = r^((d−1)/2) f(r)."""
        d, first = self.H.sector.dimensions, self.mesh.by_element(self.vectors)[:, :, 0]
        total = np.zeros((len(first),) * 2, first.dtype)
        for k, (wave, s) in enumerate(zip(self.waves, self.matrices.equation.exact_powers, strict=True)):
            strength = at_origin(term.strength.profile(PairChannel(*wave[:3])), self.mesh.edges[1])
            if strength and (excess := s - (d - 1) / 2) < 1e-12:
                f = first[:, k] @ self.mesh.at_origin(k)
                total += strength * np.outer(f, f) / SPHERE[d] if excess > -1e-12 else math.nan
        return total

    def _local(self, forces: LocalForces) -> NDArray[Any]:
        mesh, equation, c = self.mesh, self.matrices.equation, self.vectors
        if not forces or forces == self.H.forces:
            return np.asarray(c @ self.matrices.V @ c.T * bool(forces))
        for wave, s, reached in zip(self.waves, equation.exact_powers, mesh.open[:, 0], strict=True):
            own = summed(element(forces, wave, wave))
            if reached and diverges(power := core_of(own, equation.scales.core).power, 2 * s + 1):
                raise own.too_steep(power)
        profiles = profiles_of(forces, self.waves)
        rule = mesh.quadrature(
            merged(equation.features.panels, features_of(profiles, equation.scales).panels)
        )
        real = equation.with_potential(partial(matrix, forces, self.waves), profiles)
        values = continued(real, mesh.pivot)(rule.r) if mesh.angle else real.values(rule.r)
        return np.asarray(c @ mesh.integral(rule, values) @ c.T + self._separable(forces))

    def _separable(self, forces: LocalForces) -> NDArray[Any] | float:
        if not of_kind(NonLocal, forces):
            return 0.0
        from obe_cli.methods.mesh.separable import SeparablePart

        part = SeparablePart.of(forces, self.waves)
        return part.matrix(part.overlaps(self.mesh, self.matrices.rule) @ self.vectors.T)


class MeshKet(NamedTuple):
    """One vector of a `SharedMesh`."""

    shared: SharedMesh
    row: int

    @property
    def basis(self) -> BasisColumns:
        return BasisColumns(self.shared.mesh.size)

    @property
    def length(self) -> float:
        return self.shared.H.scales.shortest

    @property
    def waves(self) -> list[RadialWave]:
        shared = self.shared
        parts = zip(
            shared.waves,
            shared.mesh.powers,
            shared.mesh.by_element(shared.vectors[self.row, None])[0],
            strict=True,
        )
        return [
            RadialWave.on(PairChannel(*wave[:3]), shared.H, shared.mesh.edges, s, c) for wave, s, c in parts
        ]

    def matrix_element(self, operator: Operator, ket: "MeshKet") -> float:
        assert ket.shared is self.shared
        return cast(float, self.shared.matrix(operator)[self.row, ket.row].item())

    def wavefunction(self, release: bool = False) -> State:
        return state_of(self.shared.H, self.waves)


def state_of(H: Hamiltonian, waves: Sequence[RadialWave]) -> State:
    if H.sector.J is None:
        return waves[0]
    return CoupledState([Component(each.channel.l, each.channel.s, each.weight, each) for each in waves])
