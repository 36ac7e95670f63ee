"""A contact term: g δ(r), where g is a number in each channel of the pair.

As a force it would have no effect, or no lowest level. So it occurs only in observables and perturbations.
"""

from typing import Self

import numpy as np

from obe_cli.frozen import Frozen
from obe_cli.numerics.profile import Profile
from obe_cli.physics.terms.central import CentralForce
from obe_cli.physics.terms.term import Members, Setting
from obe_cli.problem import Function, Pair


class Contact(Frozen, eq=False):
    """g is the value of `strength` at r = 0."""

    strength: CentralForce

    @property
    def members(self) -> Pair:
        return self.strength.members

    @property
    def function(self) -> Function | None:
        return self.strength.function

    def remade(self, setting: Setting, members: Members, function: Function | None) -> Self:
        return type(self)(self.strength.remade(setting, members, function))


def at_origin(profile: Profile, scale: float) -> float:
    """The factor g of δ(r); `scale` is any length of the problem."""
    return float(profile.finite(np.array([1e-30 * scale]))[0])
