"""The spin × isospin states of three particles, coupled in the order that suits each pair.

In the frame of the pair ij a state is |(sᵢ sⱼ) s, sₖ; S⟩ |(tᵢ tⱼ) t, tₖ; I⟩, so that a pair force is diagonal
in s and t. The overlaps between two frames are products of recoupling coefficients (`physics/spin.py`).
"""

import itertools
import math
from functools import cached_property

import numpy as np

from obe_cli.frozen import Frozen
from obe_cli.physics.spin import Coupling, kron
from obe_cli.problem import Array

_ORDERS = [(0, 1, 2), (0, 2, 1), (1, 2, 0)]  # of coupling, in the frames of pairs 12, 13 and 23
_SPINLESS = Coupling((0.0, 0.0, 0.0))
# P12 and P23 on the two members of a doublet of mixed symmetry.
_DOUBLET = {(1, 0, 2): np.diag([1.0, -1.0]), (0, 2, 1): np.array([[-1, math.sqrt(3)], [math.sqrt(3), 1]]) / 2}


class Internal(Frozen):
    """The states of given total spin and isospin, times a two-valued index if the symmetry is `mixed`.

    Mixed symmetry is the two-dimensional representation of the permutations, a *doublet*. The product of two
    doublets holds exactly one symmetric state. So the levels of mixed symmetry, each doublet counted once,
    are the symmetric levels of a system with this extra index, on which H does not act.
    """

    spin: Coupling = _SPINLESS
    isospin: Coupling = _SPINLESS
    mixed: bool = False

    def labels(self, frame: int) -> list[tuple[float, float, int]]:
        """(pair spin, pair isospin, member of the doublet) of each state of a frame."""
        return self._labels[frame]

    @cached_property
    def _labels(self) -> list[list[tuple[float, float, int]]]:
        return [self._labels_in(order) for order in _ORDERS]

    def _labels_in(self, order: tuple[int, ...]) -> list[tuple[float, float, int]]:
        spins, isospins = (
            [path[2] for path in each.reordered(order).states()] for each in (self.spin, self.isospin)
        )
        return list(itertools.product(spins, isospins, range(1 + self.mixed)))

    @cached_property
    def to_frames(self) -> list[Array]:
        """For each frame, the overlaps [state of frame 0, state of that frame]."""
        return [kron([self._overlaps(order), np.eye(1 + self.mixed)]) for order in _ORDERS]

    @cached_property
    def exchanges(self) -> list[Array]:
        """P12 and P23 between the states of frame 0."""
        return [np.kron(self._overlaps(order), P if self.mixed else 1) for order, P in _DOUBLET.items()]

    def _overlaps(self, order: tuple[int, ...]) -> Array:
        return kron(each.overlaps(order) for each in (self.spin, self.isospin))
