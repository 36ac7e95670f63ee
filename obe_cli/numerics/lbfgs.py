"""The direction of the limited-memory BFGS method, by the two-loop recursion.

J. Nocedal and S. J. Wright, Numerical Optimization (Springer, 2006), algorithm 7.4.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

from obe_cli.problem import Array

KEPT_STEPS = 30


class Memory:
    """The last steps of a minimisation. `scale` multiplies a vector by a guess at the inverse Hessian."""

    def __init__(self, scale: Callable[[Array], Array]) -> None:
        self._scale = scale
        self.steps = deque[tuple[Array, Array, float]](maxlen=KEPT_STEPS)

    def remember(self, step: Array, change: Array) -> None:
        """A step, and how the gradient changed over it."""
        if (curvature := float(np.vdot(step, change))) > 0:
            self.steps.append((step, change, curvature))

    def forget(self) -> bool:
        """Returns whether there was anything to forget."""
        had = bool(self.steps)
        self.steps.clear()
        return had

    def direction(self, gradient: Array) -> Array:
        direction, factors = -gradient, []
        for step, change, curvature in reversed(self.steps):
            factors.append(np.vdot(step, direction) / curvature)
            direction -= factors[-1] * change
        direction = self._scale(direction)
        if self.steps:
            _, change, curvature = self.steps[-1]
            direction *= curvature / np.vdot(change, self._scale(change))
        for (step, change, curvature), factor in zip(self.steps, reversed(factors), strict=True):
            direction += (factor - np.vdot(change, direction) / curvature) * step
        return direction
