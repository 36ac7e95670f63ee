"""A level's wave function, in the deck's numbering and units."""

from collections.abc import Sequence
from typing import NoReturn

import numpy as np

from obe_cli.arrays import ArrayLike, NDArray
from obe_cli.methods.states import Component, State, components_of
from obe_cli.numerics.angular_momentum import clebsch_gordan, projections
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.problem import Array


class WaveFunction:
    """Evaluates one level. Particles are counted from 1, as in a deck."""

    def __init__(self, state: State, H: Hamiltonian, size: float) -> None:
        """`size` is about the distance of its particles."""
        self._state, self._bodies, self._alike = state, H.bodies, H.alike
        self._sector, self._H, self._size = H.sector, H.bare, size

    def __call__(self, positions: ArrayLike, M: float | None = None) -> NDArray[np.complex128]:
        """ψ at positions [..., particle, xyz] for the projection M of L, as [..., spin channel].

        In a sector of total J, M is the projection of J, and the channels run over S and M_S too.
        By default M is 0, or ½ if J is half-integer.
        """
        points, sector, d = np.asarray(positions, dtype=float), self._sector, self._sector.dimensions
        if points.shape[-2:] != (self._bodies, d):
            raise ValueError(f"positions must have the shape (..., {self._bodies}, {d}), not {points.shape}")
        total = sector.shown_L if sector.J is None else sector.J
        M = total % 1 if M is None else M
        if M not in projections(total):
            raise ValueError(f"M must lie between {-total:g} and {total:g}, in steps of one, not {M}")
        if d == 2 and abs(M) != total:
            raise ValueError(f"in two dimensions M must be {total} or {-total}, not {M}")
        flat, components = points.reshape(-1, self._bodies, d), components_of(self._state, sector)
        if sector.J is None:
            values = components[0].state.amplitude(flat, round(M))
        else:
            values = _coupled(components, flat, sector.J, M)
        return values.reshape(*points.shape[:-2], -1)

    def expansion(self) -> tuple[dict[str, NDArray[np.generic]], Array]:
        """Named columns of quantum numbers, and the coefficient of the basis state in each row."""
        return self._state.expansion()

    def pair_density(self, r: ArrayLike, pair: tuple[int, int] = (1, 2)) -> Array:
        """P(r) of a pair, averaged over pairs that are identical, with ∫ P dr = 1."""
        key = (min(pair) - 1, max(pair) - 1)
        if key not in self._alike:
            raise ValueError(f"pair must be two different particles from 1 to {self._bodies}, not {pair}")
        points = np.asarray(r, dtype=float)
        densities = [self._state.pair_density(each, points.ravel()) for each in self._alike[key]]
        return np.mean(densities, axis=0).reshape(points.shape)

    def hyperradial_density(self, rho: ArrayLike) -> Array:
        """P(ρ) of a triple, with ∫ P dρ = 1."""
        if self._bodies < 3:
            raise ValueError("two bodies have no hyperradius; use pair_density")
        points = np.asarray(rho, dtype=float)
        return self._state.hyperradial_density(points.ravel()).reshape(points.shape)

    def density(self, r: ArrayLike, particle: int = 1) -> Array:
        """P(r) of a particle's distance from the centre of mass, with ∫ P dr = 1."""
        return self._of_particle(r, particle, momentum=False)

    def momentum_density(self, p: ArrayLike, particle: int = 1) -> Array:
        """P(p) of a particle's momentum, with ∫ P dp = 1. The unit of p makes p²/2m an energy."""
        return self._of_particle(p, particle, momentum=True)

    def form_factor(self, k: ArrayLike) -> Array:
        """Σ qᵢ⟨j₀(k rᵢ)⟩ at the wave numbers k, which at k = 0 is the total charge."""
        from obe_cli.solver.particles import form_factor

        points = np.asarray(k, dtype=float)
        return form_factor(self._H, self._state, self._size, points.ravel()).reshape(points.shape)

    def _of_particle(self, x: ArrayLike, particle: int, momentum: bool) -> Array:
        from obe_cli.solver.particles import density

        points = np.asarray(x, dtype=float)
        return density(self._H, self._state, particle, points.ravel(), momentum).reshape(points.shape)


class NoWaveFunction(WaveFunction):
    """It stands for the wave function of a pole. Any use of it says why there is none."""

    def __init__(self) -> None:
        pass

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("__"):
            raise AttributeError(name)
        raise ValueError("a pole has no normalisable wave function; ask for a bound level without `near`")


def _coupled(components: Sequence[Component], points: Array, J: float, M: float) -> NDArray[np.complex128]:
    """Σ ⟨L M_L S M_S|J M⟩ ψ(L, M_L, S) over L, as [point, channel] by rising S, then M_S."""
    channels: dict[tuple[float, float], NDArray[np.complex128]] = {}
    for L, S, _, state in components:
        orbital = {MS: state.amplitude(points, round(M - MS)) for MS in projections(S) if abs(M - MS) <= L}
        zero = np.zeros_like(next(iter(orbital.values())))
        for MS in projections(S):
            term = clebsch_gordan(L, M - MS, S, MS, J, M) * orbital[MS] if MS in orbital else zero
            channels[S, MS] = channels.get((S, MS), zero) + term
    return np.hstack([channels[key] for key in sorted(channels)])
