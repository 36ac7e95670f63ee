"""The kinetic energy T = Σ t(pᵢ), at total momentum zero.

A particle's dispersion t is p²/2m, or √(p² + m²) − m, or a formula of the deck. It is kept as a function of
the wave number k = p/ħ.
"""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import TypeGuard

import numpy as np

from obe_cli.frozen import Frozen
from obe_cli.numerics.profile import Power, Profile
from obe_cli.physics.terms.profiles import profile_of
from obe_cli.problem import Array, Kinematics


class Kinetic(Frozen):
    kinematics: Kinematics
    masses: tuple[float, ...]  # mc², in the unit of energy
    hbarc: float

    @cached_property
    def dispersions(self) -> list[Profile]:
        """Each particle's kinetic energy against its wave number. Only a formula can hold the rest energy."""
        by_mass = {m: self._dispersion(m) for m in self.masses}
        return [by_mass[m] for m in self.masses]

    @property
    def at_rest(self) -> float:
        return sum(map(energy_at_rest, self.dispersions))

    def hbar2_over_2mu(self, pair: tuple[int, int]) -> float | None:
        """ħ²/2μ of a pair, if it is non-relativistic."""
        return self.energy(pair, 1.0) if all(is_quadratic(self.dispersions[each]) for each in pair) else None

    def energy(self, particles: Iterable[int], wave_number: float) -> float:
        """`of` at one wave number."""
        return float(self.of(particles)(np.array([wave_number]))[0])

    def of(self, particles: Iterable[int]) -> Callable[[Array], Array]:
        """The kinetic energy of these particles, each with the same wave number, above that at rest."""
        dispersions = [self.dispersions[each] for each in particles]
        at_rest = sum(map(energy_at_rest, dispersions))
        return lambda k: sum((t(k) for t in dispersions), -at_rest + 0 * k)

    def rounding(self, wave_number: float) -> float:
        """The scatter of a formula's values there, as when it subtracts m from √(p² + m²)."""
        if isinstance(self.kinematics, str):
            return 0.0
        total = 0.0
        for m, t in zip(self.masses, self.dispersions, strict=True):
            # If T is below the rounding of m it is smooth, and wrong; so look where p = 1e-5 m too.
            k = max(wave_number, 1e-5 * m / self.hbarc) * np.linspace(1, 1.5, 60)
            total += float(np.median(np.abs(np.diff(np.nan_to_num(t(k)), 8)))) / 20
        return total

    def _dispersion(self, m: float) -> Profile:
        hbarc = self.hbarc
        if not isinstance(self.kinematics, str):
            return profile_of(self.kinematics, "p", {"m": m}, hbarc)
        if self.kinematics == "nonrelativistic":
            return Power(hbarc**2 / (2 * m), 2)
        if m == 0:
            return Power(hbarc, 1)
        # √(p² + m²) − m, without cancellation
        return Profile(
            lambda k: (hbarc * k) ** 2 / (np.sqrt((hbarc * k) ** 2 + m * m) + m), "system.kinematics", "p"
        )


def is_quadratic(dispersion: Profile) -> TypeGuard[Power]:
    return isinstance(dispersion, Power) and dispersion.exponent == 2


def energy_at_rest(dispersion: Profile) -> float:
    """Its value at k = 0, or its limit there."""
    values = dispersion(np.array([0.0, 1e-100]))
    return float(values[0] if np.isfinite(values[0]) else values[1])
