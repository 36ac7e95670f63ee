"""A pair's states of good l, s and j, and the spin-orbit and tensor operators between them."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from obe_cli.numerics.angular_momentum import (
    clebsch_gordan,
    reduced_momentum,
    six_j,
    tensor_product_factor,
)

Spins = tuple[float, float]


class Wave(NamedTuple):
    """|(l, (sᵢ sⱼ) s) j⟩ with the isospin t, where i is the lower of the two particles."""

    l: int
    s: float
    t: float
    j: float

    @property
    def LS(self) -> float:
        return (self.j * (self.j + 1) - self.l * (self.l + 1) - self.s * (self.s + 1)) / 2

    @property
    def block(self) -> tuple[float, int, float]:
        """What no force changes: j, the parity and t."""
        return self.j, self.l % 2, self.t


def _tensor(bra: Wave, ket: Wave, spins: Spins) -> float:
    """S₁₂ = 4√6 C²(r̂)·[sᵢ sⱼ]²."""
    orbital = math.sqrt(2 * ket.l + 1) * clebsch_gordan(ket.l, 0, 2, 0, bra.l, 0)
    value = 4 * math.sqrt(6) * _scalar(bra, ket, 2) * orbital * _reduced(bra.s, ket.s, spins, (1, 1), 2)
    # Whole numbers are exact, or r (4 + S₁₂) would confine in ³P₀ by its rounding.
    return float(round(value)) if abs(value - round(value)) < 1e-13 else value


def _antisymmetric(bra: Wave, ket: Wave, spins: Spins) -> float:
    """l·(sᵢ − sⱼ)."""
    if bra.l != ket.l:
        return 0.0
    first, second = (_reduced(bra.s, ket.s, spins, ranks, 1) for ranks in ((1, 0), (0, 1)))
    return _scalar(bra, ket, 1) * reduced_momentum(ket.l, 1) * (first - second)


# Between two waves of one block, by the name that stands for the operator in a formula.
OPERATORS: dict[str, Callable[[Wave, Wave, Spins], float]] = {
    "1": lambda bra, ket, _: float(bra == ket),
    "LS": lambda bra, ket, _: ket.LS if bra == ket else 0.0,
    "S12": lru_cache(maxsize=1 << 14)(_tensor),
    "LA": lru_cache(maxsize=1 << 14)(_antisymmetric),
    "-LA": lambda *waves_and_spins: -OPERATORS["LA"](*waves_and_spins),
}


def _scalar(bra: Wave, ket: Wave, rank: int) -> float:
    """Of an orbital tensor with one of spin, less their reduced elements (Edmonds, 7.1.6)."""
    return (-1) ** round(ket.l + bra.s + ket.j) * six_j(ket.j, bra.s, bra.l, rank, ket.l, ket.s)


@lru_cache(maxsize=1024)
def _reduced(bra: float, ket: float, spins: Spins, ranks: tuple[int, int], rank: int) -> float:
    """⟨s′‖[sᵢ sⱼ]‖s⟩, where a factor of rank 0 is left out."""
    (i, j), (first, second) = spins, ranks
    factor = tensor_product_factor((i, i, first), (j, j, second), (bra, ket, rank))
    return factor * reduced_momentum(i, first) * reduced_momentum(j, second)
