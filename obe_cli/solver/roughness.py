"""How the forces' own short-range structure limits convergence."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from obe_cli.coefficients.profile import Profile
from obe_cli.problem import Array
from obe_cli.solver.forces import along_pair, growth
from obe_cli.solver.scales import Scales, pair_kinetic
from obe_cli.solver.system import System

POINTS = 1 << 16


def cusp_power(system: System, scales: Scales) -> float | None:
    """The leading power of 1/qmax in the error, if a 1/r force makes it a series in half-integer powers."""
    if system.problem.kinematics != "nonrelativistic" or (system.W and not system.W.hypercentral):
        return None
    forces = [(V, 1.5 + channel.l) for _, channel, V in system.pair_profiles()]
    forces += [(system.W.profile, 3.0)] if system.W else []
    powers = []
    for force, power in forces:
        r = 0.01 * scales.shortest * np.linspace(0.02, 1, 12)
        product = r * force(r)
        regular = np.abs(np.diff(product, 8)).max() <= 1e-10 * np.abs(product).max()
        if not regular or np.any(force.survey(scales.shortest).widths == 0):
            return None
        if abs(growth(force, 1e-7 * scales.shortest)[1] - 1) < 0.01:
            powers.append(power)
    return min(*powers, 3.5) if powers else None


class FineStructure:
    """The energy that a state of a given size gains from wave numbers beyond a cutoff, to second order.

    A narrow core or shell adds almost nothing per shell of the basis until the basis resolves it, so
    the energies alone would look converged. Its Fourier transform shows what is still to come.
    """

    def __init__(self, system: System, size: float) -> None:
        self._system, self._size = system, size

    def left(self, cutoff: float, growth: float, step: float) -> float:
        """What remains beyond `cutoff`, given that raising it by the factor `growth` gained `step`."""
        total = 0.0
        for k, beyond in self._tails:
            before, now = np.interp([cutoff / growth, cutoff], k, beyond)
            # The model knows the shape of the tail well, but its size only roughly.
            total = max(total, min(step * now / max(before - now, 1e-300), 100 * now))
        return total

    @cached_property
    def _tails(self) -> list[tuple[Array, Array]]:
        system = self._system
        forces = {V: pair_kinetic(system, pair) for pair, _, V in system.pair_profiles()}
        if system.W:
            forces[system.W.profile] = pair_kinetic(system, range(3))
            if not system.W.hypercentral:
                forces |= {
                    along_pair(system, p, self._size): pair_kinetic(system, p) for p in system.family.pairs
                }
        return [self._tail(force, kinetic) for force, kinetic in forces.items()]

    def _tail(self, force: Profile, kinetic: Callable[[Array], Array]) -> tuple[Array, Array]:
        """Wave numbers k, and ∫ |⟨k'|V|φ⟩|²/T(k') dk' beyond each, for a Gaussian φ."""
        size, reach = self._size, 8 * self._size
        r = reach * (np.arange(POINTS) + 0.5) / POINTS
        with np.errstate(all="ignore"):
            source = np.nan_to_num(force(r), posinf=0, neginf=0) * r * np.exp(-((r / size) ** 2) / 2)
        source *= 2 / (math.pi**0.25 * size**1.5)
        k = np.arange(1, POINTS // 2, dtype=np.float64) * (np.pi / reach)
        sines = (
            np.abs(np.fft.rfft(np.concatenate([source, -source[::-1]])))[1 : POINTS // 2] * reach / POINTS / 2
        )
        gains = 2 / reach * sines**2 / np.maximum(kinetic(k), 1e-300)
        return k, np.cumsum(gains[::-1])[::-1]
