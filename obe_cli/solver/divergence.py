"""Averages that the formula and the forces show to be infinite, whatever number a basis gives for them.

A formula f may have a pole where ψ does not vanish. Or it may outgrow the decay of ψ: under a force that
rises like rᵐ, ψ² falls no faster than exp(−c r^(1 + m/2)), and so like exp(−c r) if the particles can part.
The exponent of r there is called the *order*. An f of higher order has no average, even if the rise begins
far beyond any basis. At equal orders it depends on the level, and is left to `trust`.
"""

import math

import numpy as np

from obe_cli.numerics.profile import Profile
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.momentum_tail import WALL
from obe_cli.physics.radial_force import RADII, core_of, diverges, radii_between

SAME_ORDER = 0.1  # a power of r before an exponential shifts its apparent order by less
MOST_LANDMARKS = 20  # about which poles are looked for, beyond the range of the forces
OVERFLOWING = 1e200  # beside a value as large as this, an infinity is no more than an overflow
NEAR_POLE = 1e-7  # of its radius: where a function follows the power of its pole


def divergence(H: Hamiltonian, f: Profile, lever: float = 1.0) -> str:
    """Why f of a distance has no finite average, or "". That distance is `lever` times a pair's."""
    shortest, longest = lever * H.scales.shortest, lever * H.scales.longest
    for r in (*poles(f, shortest, longest), *_within_infinities(f, shortest, longest)):
        with np.errstate(all="ignore"):
            heights = [np.max(each.profile(r / lever * np.array([0.999, 1.001]))) for each in H.pair_forces]
        if not heights or min(heights) < WALL * H.scales.energy:  # ψ vanishes in a wall, and at its edge
            return not_integrable(f, r)
    if (order := _order(f)) > 1 and order > _order_of_decay(H) + SAME_ORDER:
        return (
            f"it grows like the exponential of {f.variable}^{order:.2g}, which is faster than the wave "
            "function falls, so its average is infinite"
        )
    return ""


def not_integrable(f: Profile, pole: float) -> str:
    return f"it is not integrable at {f.variable} = {pole:.6g}, so it has no finite average"


def poles(f: Profile, shortest: float, longest: float) -> list[float]:
    """Places other than 0 where |f| has no integral, from surveys about these scales and further out."""
    far = f.landmarks_among(radii_between(30 * longest, 1e9 * longest, 10))[:MOST_LANDMARKS]
    found = {f.survey(scale).pole for scale in (shortest, longest, *far.tolist())} - {math.inf}

    def is_pole(r: float) -> bool:  # a survey is also defeated by a fast oscillation
        power = core_of(lambda x: np.maximum(np.abs(f(r + x)), np.abs(f(r - x))), NEAR_POLE * r).power
        return diverges(power, 1) or bool(np.isinf(f(r * (1 + NEAR_POLE * np.array([-1, 1])))).any())

    with np.errstate(all="ignore"):
        return sorted(
            r for r in found if is_pole(r) and np.abs(f(r * np.array([0.999, 1.001]))).min() < OVERFLOWING
        )


def _within_infinities(f: Profile, shortest: float, longest: float) -> list[float]:
    """A radius just inside each stretch on which f is infinite, unless it has only overflowed there."""
    r = radii_between(1e-3 * shortest, 30 * longest)
    with np.errstate(all="ignore"):
        values = np.abs(f(r))
    threes = np.lib.stride_tricks.sliding_window_view(values, 3)
    ends = threes[:, [0, 2]]
    inside = np.isinf(threes[:, 1]) & np.isinf(ends).any(axis=1) & (ends.min(axis=1) < OVERFLOWING)
    return list(r[1:-1][inside])


def _order(f: Profile) -> float:
    """The n of a function that grows like exp(c rⁿ) until it overflows; otherwise 0."""
    with np.errstate(all="ignore"):
        values = np.abs(f(RADII))
        finite = np.flatnonzero(np.isfinite(values))
        if not finite.size or not np.isinf(values[finite[-1] :]).any():
            return 0.0
        inner, outer = np.diff(np.log(np.abs(f(RADII[finite[-1]] * np.array([0.25, 0.5, 1])))))
    return math.log2(outer / inner) if 0 < inner < outer < math.inf else 0.0


def _order_of_decay(H: Hamiltonian) -> float:
    """The highest order that the decay of ψ may have in any direction."""
    if H.shape_force:
        return math.inf
    powers, far = [0.0], 1e6 * H.scales.longest
    for force in H.radial_forces:
        if force.tail == math.inf:
            with np.errstate(all="ignore"):
                inner, outer = force.profile(np.array([far, 10 * far]))
            powers.append(math.log10(outer / inner) if 0 < inner < outer else math.inf)
    return 1 + max(powers) / 2
