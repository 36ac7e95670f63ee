"""The dimensionless Jacobi vectors x and y of three bodies, and the frame of each pair.

With the oscillator lengths a and b, and wᵢ = mᵢ/(m₁ + m₂),

    r₁ − r₂ = a x,    r₁ − r₃ = w₂ a x + b y,    r₂ − r₃ = −w₁ a x + b y.

Each of these is a length times x̃ = x cos β + y sin β for some angle β. In the centre-of-mass frame the
remaining particle then has the wave number length/(ab) × q̃, where q̃ is conjugate to ỹ = y cos β − x sin β.
The hyperradius of three-body forces is

    ρ² = r₁₂² + r₁₃² + r₂₃² = (1 + w₁² + w₂²) a² x² + 2 b² y² + 2 (w₂ − w₁) a b x·y.

Source: Chevalier and Youcef Khodja, arXiv:2405.18184, sections II B and II D.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from obe_cli.methods.oscillator.bases.interface import Lengths
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.kinematics import mass_fractions
from obe_cli.problem import Array, Pair

TIED = math.sqrt(3) / 2  # the b/a at which exchanging equal masses is a rotation


class Frame(NamedTuple):
    """A pair's angle β. Its distance is `length` × |x̃|, and the third's momentum ħ `wave_number` × |q̃|."""

    angle: float
    length: float
    wave_number: float


class Jacobi:
    """The coordinates for given masses. `order` lists the deck's particles that are 1, 2 and 3 here.

    If exactly two are identical, they come first. `pairs` and `spectators` give each frame's pair and third
    particle, in the deck's numbering.
    """

    def __init__(self, masses: Sequence[float], identical: Sequence[int]) -> None:
        first = list(identical) if len(identical) == 2 else []
        self.order = first + [i for i in range(3) if i not in first]
        i, j, k = self.order
        self.pairs: list[Pair] = [(min(pair), max(pair)) for pair in ((i, j), (i, k), (j, k))]
        self.spectators = [k, j, i]
        self._masses = [masses[each] for each in self.order]
        self.w1, self.w2 = mass_fractions(self._masses[:2])

    @classmethod
    def of(cls, H: Hamiltonian) -> "Jacobi":
        return cls([particle.mass for particle in H.particles], H.groups[0].members if H.groups else ())

    @property
    def mass_ratio(self) -> float | None:
        """The b/a at which every frame is a set of Jacobi coordinates; None if zero masses leave none.

        At any other ratio ỹ is sheared, and x̃ × p̃ is not the orbital momentum of pair 13 or 23.
        """
        m1, m2, m3 = self._masses
        if m1 == m2 == m3:
            return TIED
        return math.sqrt((1 / (m1 + m2) + 1 / m3) / (1 / m1 + 1 / m2)) if m1 and m2 and m3 else None

    def backwards(self, frame: int) -> bool:
        """Whether the frame couples its pair's spins in the order opposite to the deck's numbering."""
        first, second = (each for each in self.order if each != self.spectators[frame])
        return first > second

    def frames(self, lengths: Lengths) -> list[Frame]:
        """The frames of pairs 12, 13 and 23."""
        a, b = a_and_b(lengths)
        directions = [(a, 0.0), (self.w2 * a, b), (-self.w1 * a, b)]
        return [Frame(math.atan2(y, x), math.hypot(x, y), math.hypot(x, y) / a / b) for x, y in directions]

    def spectator_frame(self, frame: int, lengths: Lengths) -> tuple[float, float]:
        """(angle, length) such that a frame's third particle lies at ± length × ỹ from the centre of mass."""
        (a, b), third = a_and_b(lengths), mass_fractions(self._masses)[2]
        x, y = [(0.0, (1 - third) * b), (-self.w1 * a, third * b), (self.w2 * a, third * b)][frame]
        return math.atan2(-x, y), math.hypot(x, y)

    def principal_axes(self, lengths: Lengths) -> tuple[float, float, float]:
        """(angle, gx, gy) such that ρ² = (gx x̃)² + (gy ỹ)² after a rotation by the angle."""
        a, b = a_and_b(lengths)
        xx, yy, xy = a * a * (1 + self.w1**2 + self.w2**2), 2 * b * b, a * b * (self.w2 - self.w1)
        if xy == 0:
            return 0.0, math.sqrt(xx), math.sqrt(yy)
        larger = (xx + yy) / 2 + math.hypot((xx - yy) / 2, xy)
        return math.atan2(2 * xy, xx - yy) / 2, math.sqrt(larger), math.sqrt((xx * yy - xy * xy) / larger)

    def sides(self, lengths: Lengths, x: Array, y: Array, cosine: Array) -> list[Array]:
        """r12, r13 and r23 in the deck's numbering, from |x|, |y| and the cosine x̂·ŷ."""
        a, b = a_and_b(lengths)
        along, across = b * y * cosine, b * y * np.sqrt(1 - cosine**2)
        ours = [a * x + 0 * along, np.hypot(along + self.w2 * a * x, across)]
        ours.append(np.hypot(along - self.w1 * a * x, across))
        return [ours[self.pairs.index(pair)] for pair in sorted(self.pairs)]

    def coordinates(self, lengths: Lengths, positions: Array) -> tuple[Array, Array]:
        """x and y, as [point, xyz], from positions [point, particle, xyz]."""
        a, b = a_and_b(lengths)
        r1, r2, r3 = (positions[:, each] for each in self.order)
        return (r1 - r2) / a, (self.w1 * r1 + self.w2 * r2 - r3) / b


def a_and_b(lengths: Lengths) -> tuple[float, float]:
    """The lengths a and b. Three bodies always have a b."""
    assert lengths.b is not None
    return lengths.a, lengths.b
