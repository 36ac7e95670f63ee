"""Observables that are summed over the particles: Σ f(rᵢ), or Σ f(pᵢ)."""

import math
from collections.abc import Iterator, Sequence
from functools import cache, cached_property, partial
from typing import cast

import numpy as np

from obe_cli.methods.interface import Ket, average
from obe_cli.methods.states import OneBodyState, State, components_of
from obe_cli.numerics.angular_momentum import projections
from obe_cli.numerics.profile import Power, Profile
from obe_cli.physics.electromagnetic import between_isospins, charges_of
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.kinematics import levers, mass_fractions_of, momentum_unit
from obe_cli.physics.momentum_tail import infinite_power
from obe_cli.physics.radial_force import core_of, diverges
from obe_cli.physics.spin import SpinSpace
from obe_cli.physics.terms.one_body import OneBody
from obe_cli.physics.terms.profiles import profile_of
from obe_cli.physics.terms.term import Operator
from obe_cli.problem import Array, Function, Sector
from obe_cli.solver.averages import SINGULAR_IN_R, Observable
from obe_cli.solver.divergence import divergence, not_integrable, poles
from obe_cli.solver.trust import Weight

PROBES = np.geomspace(1e-6, 1e6, 481)  # against the shortest scale: where a formula is compared with a power
SINGULAR_IN_P = 2.5  # the power of p beyond which an average rests on ψ where two particles meet
LEAST_MARGIN = 0.01  # see `Observable.margin`
HIGHEST_POWER = 12  # that is taken in closed form


class OneBodySum(Observable):
    """Σ f(rᵢ) or Σ f(pᵢ), as one column."""

    def __init__(
        self, H: Hamiltonian, name: str, function: Function, direct: bool, written: Hamiltonian
    ) -> None:
        """`direct` is true for the mesh."""
        self._H, self.name, self.function, self._direct = H, name, function, direct
        self._written, self.triples = written, []
        self._momentum = "r" not in function.variables
        self._scale = 1 / H.scales.shortest if self._momentum else H.scales.shortest
        # Whether each particle sits at the centre of mass, and so has only r = 0.
        self._fixed = [w == 1 and not self._momentum for w in mass_fractions_of(H.particles)]
        # For each particle and each rising tz, the formula; None where it vanishes.
        self._by_tz: list[list[Profile | None]] = []
        profile = cache(self._profile)
        for each, fixed in zip(H.particles, self._fixed, strict=True):
            states = zip(charges_of(each), projections(each.isospin), strict=True)
            self._by_tz.append([profile(each.mass, q, tz, fixed) for q, tz in states])
        terms = (OneBody(k, self._momentum, partial(self._parts, k)) for k in range(H.bodies))
        self._operator = cast(Operator, tuple(each for each in terms if any(self._by_tz[each.particle])))

    def __call__(self, ket: Ket) -> dict[str, float]:
        return {self.name: average(ket, self._operator) if self._operator else 0.0}

    @property
    def names(self) -> list[str]:
        return [self.name]

    def unreached(self, state: State) -> set[str]:
        return set()

    @property
    def margin(self) -> float:
        growths = ((k, self._growth(f)) for k, f in self._profiles_by_particle() if self._momentum)
        margins = (infinite_power(self._H, k, n) - n for k, n in growths if n > SINGULAR_IN_P)
        return max(min([1.0, *margins]), LEAST_MARGIN)

    @cached_property
    def singular(self) -> bool:
        limit = SINGULAR_IN_P if self._momentum else SINGULAR_IN_R
        return any(self._growth(f) > limit for _, f in self._profiles_by_particle())

    def weight(self, column: str, state: State, size: float) -> Weight | None:
        """That of the particle with the largest share.

        The energy feels an error in ψ at high momentum in proportion to the kinetic energy there, so that
        weighs the probability. The mesh needs no such estimate, since its stages cut the tail short.
        """
        H = self._H
        if self._momentum and self._direct:
            return None
        moving = [k for k in range(H.bodies) if any(self._by_tz[k]) and H.equivalents((k,))[0] == (k,)]
        moving = [k for k in moving if not self._fixed[k]]
        states = [cast(OneBodyState, each.state) for each in components_of(state, H.sector)]

        def one(k: int) -> Weight:
            def kinetic_weight(x: Array) -> Array:
                return 1 + H.T.of(range(H.bodies))(x) / H.T.energy(range(H.bodies), 1 / size) * self._momentum

            def density(x: Array) -> Array:
                P = sum(each.particle_density(k, x, self._momentum, None) for each in states)
                return P * kinetic_weight(x)

            def height(x: Array) -> Array:
                largest = np.max([np.abs(f(x)) for f in self._by_tz[k] if f], axis=0)
                return np.asarray(len(H.equivalents((k,))) * largest / kinetic_weight(x))

            return Weight(density, height, 1 / size if self._momentum else size)

        weights = list(map(one, moving))
        return max(weights, key=lambda each: each.known(0.0)) if weights[1:] else next(iter(weights), None)

    def _profile(self, m: float, q: float, tz: float, fixed: bool) -> Profile | None:
        """As a `Power` if it is one, since every method has those in closed form."""
        variable, unit = ("p", momentum_unit(self._H)) if self._momentum else ("r", 1.0)
        f = profile_of(self.function, variable, {"m": m, "q": q, "tz": tz}, unit)
        x = self._scale * PROBES
        if fixed:
            return Power(value, 0) if (value := float(f(np.zeros(1))[0])) else None
        with np.errstate(all="ignore"):
            values = f(x)
            power = np.log(values[-1] / values[0]) / np.log(x[-1] / x[0])
        if f.landmarks_among(x).size:  # a narrow feature could lie between the probes
            return f
        if not values.any():
            return None
        if 0 <= np.round(power) <= HIGHEST_POWER and np.isfinite(values).all():
            ratios = values / x ** round(power)
            if np.ptp(ratios) < 1e-13 * abs(ratios[0]):
                return Power(float(np.median(ratios)), round(power))
        return f

    def _parts(self, particle: int, sector: Sector) -> Sequence[tuple[Profile, Array | None]]:
        """`OneBody.parts`: each distinct formula, with the projector on the values of tz that have it."""
        particles, by_tz = self._H.particles, self._by_tz[particle]
        if len(set(by_tz)) == 1:
            return [(f, None) for f in by_tz[:1] if f]
        spins = SpinSpace.of(particles, sector)
        projectors = {
            f: between_isospins(particles, particle, [float(each is f) for each in by_tz], sector, sector)
            for f in by_tz
            if f
        }
        return [(f, spins.on_isospin(isospin)) for f, isospin in projectors.items()]

    def _profiles_by_particle(self) -> Iterator[tuple[int, Profile]]:
        """Each particle, with each of its formulas that does not vanish."""
        return ((k, f) for k, each in enumerate(self._by_tz) for f in each if f)

    def _growth(self, f: Profile) -> float:
        """The power with which it grows towards large momenta, or towards small distances."""
        core = self._H.scales.core
        if self._momentum and np.isinf(f(np.array([10 / core]))[0]):
            return math.inf
        return core_of((lambda r: f(1 / r)) if self._momentum else f, core).power

    @cached_property
    def infinite(self) -> dict[str, str]:
        return {self.name: why} if (why := self._why_infinite()) else {}

    def _why_infinite(self) -> str:
        H, written = self._H, self._written
        for k, f in self._profiles_by_particle():
            if math.isinf(H.particles[k].mass) and not np.isfinite(f(np.array([self._scale]))).all():
                where = "has an infinite mass" + " and sits at r = 0" * self._fixed[k]
                return f"it is not finite for particle {k + 1}, which {where}; write where(m < inf, ..., 0)"
            if not self._momentum:
                lever = abs(levers(H)[k]) if H.bodies == 2 else 1.0
                if why := not self._fixed[k] and divergence(written, f, lever):
                    return why
                continue
            for pole in poles(f, 1 / H.scales.longest, self._scale):
                return not_integrable(f, pole * momentum_unit(H))
            if diverges(growth := self._growth(f), limit := infinite_power(written, k, growth)):
                return (
                    f"the forces are not smooth, so the average of p^{limit:.3g} is infinite, like that of "
                    "any function that grows faster"
                )
            lowest = min(each.sector.L for each in H.components) if H.bodies == 2 else 0
            if diverges(core_of(f, 1e-7 / H.scales.longest).power, H.sector.dimensions + 2 * lowest):
                return "it grows so fast towards p = 0 that its average is infinite"
        return ""
