"""A wave function on a mesh: its coefficients, density and values."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from obe_cli.arrays import NDArray
from obe_cli.methods.mesh.elements import EXTRA_POINTS, Mesh
from obe_cli.numerics.angular_momentum import harmonic
from obe_cli.numerics.quadrature import merged, panel_rule
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.kinematics import levers
from obe_cli.physics.terms.central import PairChannel
from obe_cli.problem import Array, Pair

SPHERE = {1: 2.0, 2: 2 * math.pi, 3: 4 * math.pi}  # the surface of the unit sphere, by dimension
INNERMOST = 1e-6  # of the first element: the first panel of a Fourier transform


class RadialWave(NamedTuple):
    """One wave, in `dimensions` of space. `coefficients` are [element, shape], on a mesh of that one wave."""

    channel: PairChannel
    dimensions: int
    mesh: Mesh
    coefficients: Array
    levers: tuple[float, float]  # the particles lie at these multiples of r from the centre of mass

    @classmethod
    def on(
        cls, channel: PairChannel, H: Hamiltonian, edges: Array, power: float, coefficients: Array
    ) -> "RadialWave":
        mesh = Mesh(edges, np.ones((1, len(coefficients)), bool), coefficients.shape[1] - 1, (power,))
        return cls(channel, H.sector.dimensions, mesh, coefficients, levers(H))

    def u(self, r: Array) -> Array:
        """The radial function, with ∫ u² dr equal to the wave's weight."""
        edges = self.mesh.edges
        element = (np.searchsorted(edges, r) - 1).clip(0, edges.size - 2)
        shapes = self.mesh.shapes(element, r.clip(0, edges[-1]))[0]
        return np.asarray(np.sum(shapes * self.coefficients[element], axis=-1))

    @property
    def weight(self) -> float:
        rule = self.mesh.quadrature(np.empty(0))
        return float(np.sum(rule.weights * self.u(rule.r) ** 2))

    def expansion(self) -> tuple[dict[str, NDArray[np.generic]], Array]:
        element, shape = (each.ravel() for each in np.indices(self.coefficients.shape))
        labels: dict[str, NDArray[np.generic]] = {
            "inner": self.mesh.edges[element],
            "outer": self.mesh.edges[element + 1],
            "shape": shape,
            "power": np.where(element == 0, self.mesh.powers[0], 0.0),
        }
        return labels, self.coefficients.ravel()

    def weights(self, pair: Pair) -> dict[PairChannel, float]:
        return {self.channel: round(self.weight, 13)}

    def pair_density(self, pair: Pair, r: Array) -> Array:
        return self.u(r) ** 2

    def particle_density(self, particle: int, x: Array, momentum: bool, weight: Array | None) -> Array:
        lever = abs(self.levers[particle])
        density = transformed([self], x)[0] ** 2 if momentum else self.u(x / lever) ** 2 / lever
        return np.asarray(density * (1.0 if weight is None else weight.item()))

    def hyperradial_density(self, rho: Array) -> Array:
        raise TypeError("two bodies have no hyperradius")

    def amplitude(self, positions: Array, M: int) -> NDArray[np.complex128]:
        vector = positions[:, 0] - positions[:, 1]
        d = self.dimensions
        l = self.channel.l
        r = np.maximum(np.linalg.norm(vector, axis=1), 1e-40 * self.mesh.edges[1])
        if d == 3:
            angular = harmonic(l, M, vector)
        else:  # exp(iMφ) in a plane, and the sign of x to the power l on a line
            direction = vector[:, 0] + (1j * np.sign(M) * vector[:, 1] if d == 2 else 0j)
            angular = (direction / r) ** l / math.sqrt(SPHERE[d])
        return np.asarray(self.u(r) / r ** ((d - 1) / 2) * angular)[:, None]


def transformed(waves: Sequence[RadialWave], k: Array) -> Array:
    """[wave, k]: the radial functions in momentum, ∫ u(r) √(kr) J_ν(kr) dr, of waves of one l on one mesh."""
    from obe_cli.numerics.hankel import doubling, hankel

    mesh, nu = waves[0].mesh, waves[0].channel.l + waves[0].dimensions / 2 - 1
    edges = merged(mesh.edges, doubling(INNERMOST * mesh.edges[1], mesh.edges[-1])[:-1])
    r = panel_rule(edges[:-1], edges[1:], mesh.degree + EXTRA_POINTS)[0]
    k = np.maximum(k, 1e-30 / edges[-1])
    return np.asarray(np.sqrt(k) * hankel(nu, k, edges, np.array([each.u(r) for each in waves]) * np.sqrt(r)))
