"""What a method that takes `near` gives: poles of the resolvent, which are resonances and bound levels."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from obe_cli.arrays import NDArray
from obe_cli.frozen import Frozen
from obe_cli.methods.interface import Doubt, Ket, Threshold


class Pole(Frozen, eq=False):
    """A resonance at position − i width/2, or a bound state."""

    value: complex
    error: float  # bounds the distance to the true one
    history: Sequence[tuple[int, complex]]  # its value by the size of the basis
    ket: Ket  # its matrix elements are complex, in spite of their type
    doubts: Sequence[Doubt] = ()


class Poles(NamedTuple):
    found: Sequence[Pole]  # the nearest, and at most as many as were asked for
    doubtful: Sequence[complex]  # nearer eigenvalues that may be poles too
    clear: float  # within this distance no pole is hidden by a continuum
    angle: float
    spectrum: NDArray[np.complex128]  # the rotated continua at that angle
    size: int


@runtime_checkable
class FindsPoles(Protocol):
    """A method that takes sectors with `near`."""

    def poles(self, threshold: Threshold) -> Poles: ...
