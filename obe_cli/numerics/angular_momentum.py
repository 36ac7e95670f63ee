"""Angular-momentum algebra: Clebsch–Gordan coefficients, 6j and 9j symbols, and spherical harmonics.

Conventions are those of Varshalovich, Moskalev and Khersonskii, *Quantum Theory of Angular Momentum* (1988),
with Condon–Shortley phases. Racah's sums for the Clebsch–Gordan coefficients and the 6j symbols alternate in
sign and cancel, so they are summed in exact integers and rounded only at the end. Half-integer momenta are
floats, which hold them exactly.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np

from obe_cli.arrays import NDArray
from obe_cli.problem import Array


def couplings(j1: float, j2: float) -> list[float]:
    """The momenta |j1 − j2|, …, j1 + j2 that j1 and j2 can couple to."""
    return [abs(j1 - j2) + step for step in range(round(2 * min(j1, j2)) + 1)]


def totals(parts: Sequence[float]) -> list[float]:
    """The total momenta that all of `parts` can couple to, rising in steps of one."""
    highest = sum(parts)
    lowest = max(2 * max(parts, default=0) - highest, highest % 1)
    return [lowest + step for step in range(int(highest - lowest) + 1)]


def projections(j: float) -> list[float]:
    """The projections m = −j, …, j."""
    return [step - j for step in range(round(2 * j) + 1)]


def triangle(j1: float, j2: float, j3: float) -> bool:
    """Whether j1 and j2 can couple to j3."""
    return abs(j1 - j2) <= j3 <= j1 + j2 and (j1 + j2 + j3) % 1 == 0


def _factorials(*values: float) -> int:
    return math.prod(math.factorial(round(value)) for value in values)


def _delta(a: float, b: float, c: float) -> Fraction:
    """The square of the triangle coefficient Δ(a b c)."""
    return Fraction(_factorials(a + b - c, a - b + c, b + c - a), _factorials(a + b + c + 1))


def _signed_root(total: Fraction, square: Fraction) -> float:
    """total × √square, rounded once."""
    return math.sqrt(total * total * square) * (1 if total > 0 else -1)


@lru_cache(maxsize=1 << 16)
def six_j(a: float, b: float, c: float, d: float, e: float, f: float) -> float:
    """{a b c; d e f} by Racah's sum, in exact arithmetic."""
    triads = [(a, b, c), (a, e, f), (d, b, f), (d, e, c)]
    if not all(triangle(*triad) for triad in triads):
        return 0.0
    lows = [round(sum(triad)) for triad in triads]
    highs = [round(a + b + d + e), round(a + c + d + f), round(b + c + e + f)]
    first, last = max(lows), min(highs)
    above = below = 1  # Horner's rule on the ratios of the terms, in whole numbers
    for k in range(last, first, -1):
        below *= math.prod([k - low for low in lows])
        above = below - above * (k + 1) * math.prod([high - k + 1 for high in highs])
    # The square of the first term, times the four triangles' factors.
    tops = [first + 1] * 2
    tops += [low - round(2 * x) for low, triad in zip(lows, triads, strict=True) for x in triad]
    bottoms = [first - low for low in lows] * 2 + [high - first for high in highs] * 2
    bottoms += [low + 1 for low in lows]
    top, bottom = (math.prod(map(math.factorial, each)) for each in (tops, bottoms))
    return math.sqrt(above**2 * top / (below**2 * bottom)) * (1 if (-1) ** first * above > 0 else -1)


def nine_j(*rows: tuple[float, float, float]) -> float:
    """{a b c; d e f; g h i} = Σₓ (−1)^2x (2x + 1) {a b c; f i x} {d e f; b x h} {g h i; x a d}."""
    (a, b, c), (d, e, f), (g, h, i) = rows
    return sum(
        (-1) ** round(2 * x)
        * (2 * x + 1)
        * six_j(a, b, c, f, i, x)
        * six_j(d, e, f, b, x, h)
        * six_j(g, h, i, x, a, d)
        for x in couplings(a, i)
    )


@lru_cache(maxsize=1 << 16)
def tensor_product_factor(*rows: tuple[float, float, float]) -> float:
    """⟨(j₁′ j₂′) J′‖[T U]‖(j₁ j₂) J⟩ over ⟨j₁′‖T‖j₁⟩ ⟨j₂′‖U‖j₂⟩ (Edmonds, 7.1.5).

    The rows are (j₁′, j₁, rank of T), (j₂′, j₂, rank of U) and (J′, J, rank of the product).
    """
    return math.sqrt(math.prod(2 * each + 1 for each in rows[2])) * nine_j(*rows)


@lru_cache(maxsize=1 << 16)
def clebsch_gordan(j1: float, m1: float, j2: float, m2: float, J: float, M: float) -> float:
    """⟨j1 m1 j2 m2|J M⟩, in exact arithmetic."""
    if m1 + m2 != M or not triangle(j1, j2, J) or abs(m1) > j1 or abs(m2) > j2 or abs(M) > J:
        return 0.0
    lows = [0, round(j2 - J - m1), round(j1 - J + m2)]
    highs = [round(j1 + j2 - J), round(j1 - m1), round(j2 + m2)]
    total = Fraction(0)
    for k in range(max(lows), min(highs) + 1):
        total += Fraction((-1) ** k, _factorials(*(k - low for low in lows), *(high - k for high in highs)))
    norm = round(2 * J + 1) * _factorials(J + M, J - M, j1 + m1, j1 - m1, j2 + m2, j2 - m2)
    return _signed_root(total, norm * _delta(j1, j2, J))


@lru_cache(maxsize=2048)
def orbital_channels(quanta: int, L: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Every (lx, ly) that couples to L with lx + ly = quanta, quanta − 2, ....

    They are sorted by lx + ly and then by lx, so fewer quanta give the start of the same list.
    """
    lowest = L + (quanta - L) % 2
    totals = np.arange(lowest, quanta + 1, 2)[:, None]
    widest = 2 * L - lowest
    differences = np.arange(-widest, widest + 1, 2)
    return ((totals + differences) // 2).ravel(), ((totals - differences) // 2).ravel()


def cosine_matrix(quanta: int, L: int) -> Array:
    """⟨lx' ly' L| x̂·ŷ |lx ly L⟩ between `orbital_channels`; the 6j symbols are in closed form."""
    lx, ly = orbital_channels(quanta, L)
    matrix = np.zeros((lx.size, lx.size))
    rows, columns = np.nonzero((lx[:, None] == lx + 1) & (np.abs(ly[:, None] - ly) == 1))
    x, y, up = lx[columns].astype(float), ly[columns].astype(float), ly[rows] > ly[columns]
    s, d = x + y, x - y
    both_rise = (s + L + 2) * (s + L + 3) * (s - L + 1) * (s - L + 2) / (2 * y + 3)
    one_falls = (L + d + 1) * (L + d + 2) * (L - d - 1) * (L - d) / (2 * y - 1)
    square = np.where(up, both_rise, one_falls) / (4 * (2 * x + 1) * (2 * x + 3) * (2 * y + 1))
    matrix[rows, columns] = np.where(up, -1, 1) * np.sqrt(square)
    return matrix + matrix.T


def coupled_harmonic(lx: int, ly: int, L: int, M: int, x: Array, y: Array) -> NDArray[np.complex128]:
    """[Y_lx(x̂) Y_ly(ŷ)]_LM for vectors given as [point, xyz]."""
    total = np.zeros(len(x), dtype=complex)
    for m in range(max(-lx, M - ly), min(lx, M + ly) + 1):
        total += clebsch_gordan(lx, m, ly, M - m, L, M) * harmonic(lx, m, x) * harmonic(ly, M - m, y)
    return total


def harmonic(l: int, m: int, vectors: Array) -> NDArray[np.complex128]:
    """Y_lm in the directions of vectors [point, xyz]."""
    from scipy.special import sph_harm_y

    polar = np.arctan2(np.hypot(vectors[:, 0], vectors[:, 1]), vectors[:, 2])
    return sph_harm_y(l, m, polar, np.arctan2(vectors[:, 1], vectors[:, 0]))


def reduced_harmonic(bra: int, rank: int, ket: int) -> float:
    """⟨l′‖Y_λ‖l⟩, in Edmonds's convention."""
    return math.sqrt((2 * rank + 1) * (2 * ket + 1) / (4 * math.pi)) * clebsch_gordan(ket, 0, rank, 0, bra, 0)


def reduced_momentum(j: float, rank: int) -> float:
    """⟨j‖1‖j⟩ for rank 0, or ⟨j‖ĵ‖j⟩ for rank 1, in Edmonds's convention."""
    return math.sqrt((2 * j + 1) * (j * (j + 1)) ** rank)
