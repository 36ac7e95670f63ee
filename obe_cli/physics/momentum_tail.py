"""Which powers of a particle's momentum have no average.

A wave function falls faster than any power of p only if the forces are smooth. Let the kinetic energy go as
pˢ. A term r⁻ᵗ in the force on a pair with orbital momentum l, unless it is an even power of r, gives ψ a tail
p^−(d + l + s − t). So ⟨pⁿ⟩ is infinite from n = d + 2(l + s − t) on, which is 5 for hydrogen's S levels.
Away from the origin that limit is 3 at a hard wall, 1 + 2s at a step and 3 + 2s at a kink.
The u of a separable force acts as a local force u/rˡ does.
"""

import math

import numpy as np

from obe_cli.numerics.profile import Profile
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.radial_force import SAME_POWER, RadialForce, Scales, core_of, kinetic_core, radii_between
from obe_cli.problem import Array

WALL = 1e18  # of the scale of energy: a force as high as this is a hard wall


def infinite_power(H: Hamiltonian, particle: int, growth: float) -> float:
    """The lowest n at which ⟨pⁿ⟩ is infinite. Nothing is looked at if T bounds a `growth` as slow as this."""
    limits = [math.inf]
    for force in H.pair_forces:
        if any(particle in pair for pair in H.equivalents(force.members)):
            s = kinetic_core(force.kinetic, H.scales.core).power
            if growth > s + SAME_POWER:
                limits += [_at_origin(force, s, H.sector.dimensions), _elsewhere(force.profile, s, H.scales)]
    for pair, l, (u, _) in H.projectors:
        s = kinetic_core(H.T.of(pair), H.scales.core).power
        if growth > s + SAME_POWER and any(particle in each for each in H.equivalents(pair)):
            limits.append(H.sector.dimensions + 2 * (l + s - _rough_power(u.profile, H.scales, l)))
            limits.append(_elsewhere(u.profile, s, H.scales))
    return min(limits)


def _rough_power(V: Profile, scales: Scales, l: int = 0) -> float:
    """The t of the leading term r⁻ᵗ of V/rˡ at the origin besides a constant; −inf if it is an even power."""

    def f(r: Array) -> Array:
        return V(r) / r**l

    if (t := core_of(f, scales.core).power) > SAME_POWER:
        return t
    step, t = core_of(lambda r: f(2 * r) - f(r), 1e-4 * scales.shortest)
    return t if step and abs(t / 2 - round(t / 2)) > 0.01 else -math.inf


def _at_origin(force: RadialForce, s: float, d: int) -> float:
    """The limit on n that the force sets by its behaviour at r = 0."""
    value, t = force.core
    if t > s + SAME_POWER or not math.isfinite(value):  # a core that keeps the pair apart
        return math.inf
    if t > s - SAME_POWER:  # the force scales as T does, and so changes the power with which ψ begins
        strength = value / float(force.kinetic(np.array([1 / force.scales().core]))[0])
        if abs(s - 2) > SAME_POWER:
            return d + 2 * force.l
        return 2 + 2 * math.sqrt(max((force.l + d / 2 - 1) ** 2 + strength, 0.0))
    return d + 2 * (force.l + s - _rough_power(force.profile, force.scales()))


def _elsewhere(V: Profile, s: float, scales: Scales) -> float:
    """The limit on n that its walls, steps and kinks set."""
    limits, grid = [math.inf], radii_between(1e-2 * scales.shortest, 30 * scales.longest)
    for r in V.landmarks_among(grid).tolist():
        with np.errstate(all="ignore"):
            below, above = map(float, V(r * (1 + np.array([-1e-9, 1e-9]))))
            rise = float(np.ptp(V(r * (1 + np.array([-1e-7, 1e-7])))))
            wide, narrow = (V(r * (1 + h * np.array([-1, 0, 1]))) @ [1, -2, 1] for h in (1e-3, 1e-4))
        rounding = 1e-12 * max(scales.energy, abs(above))
        if max(below, above) > WALL * scales.energy:
            limits += [3.0] * int(min(below, above) < 1e-9 * WALL * scales.energy)
        elif abs(above - below) > max(rise / 2, rounding):  # a step
            limits.append(1 + 2 * s)
        elif abs(narrow) > max(float(abs(wide)) / 20, rounding):  # a kink, whose second difference goes as h
            limits.append(3 + 2 * s)
    return min(limits)
