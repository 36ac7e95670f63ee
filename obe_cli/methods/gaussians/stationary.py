"""A round of growth for a basis that serves one stationary value: a response, or a scattering length."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from obe_cli.methods.gaussians.functions import Functions
from obe_cli.methods.gaussians.search import round_size, trials_for
from obe_cli.methods.gaussians.trials import Trials


class Stationary(Protocol):
    functions: Functions

    def grow(self, trials: Functions, most: int) -> None:
        """Add up to `most` of these trials, those that change the value most."""


def grow_round(
    basis: Stationary,
    ceiling: int,
    fresh: Callable[[int], Functions],
    trials: Trials,
    random: np.random.Generator,
) -> bool:
    """Returns whether another round may follow, which it may if the basis grew and is below its ceiling.

    Some trials are varied from the newer half of the basis. `fresh` is told how many, and gives the others.
    """
    before = len(basis.functions)
    most = max(round_size(before, ceiling), 1)
    count = trials_for(most)
    offered = fresh(count)
    parents = basis.functions[random.integers(before // 2, before, size=count)] if before else offered
    basis.grow(offered + trials.varied(parents), most)
    return before < len(basis.functions) < ceiling
