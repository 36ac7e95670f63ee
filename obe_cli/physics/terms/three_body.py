"""A three-body force W: a function of a triple's hyperradius ρ, or of its three sides.

Here ρ² = r₁₂² + r₁₃² + r₂₃². A force that depends on ρ alone is called hypercentral.
"""

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from obe_cli.frozen import Frozen
from obe_cli.numerics.profile import IntegralError, Power, Profile
from obe_cli.physics.terms.profiles import profile_of
from obe_cli.physics.terms.term import Members, Setting
from obe_cli.problem import TRIANGLE_VARIABLES, Array, Function, Triple

FINER = 1.5  # times as many points, in the quadrature that checks the usual one


def hyperradius(r12: Array, r13: Array, r23: Array) -> Array:
    return np.sqrt(r12 * r12 + r13 * r13 + r23 * r23)


def ystring(r12: Array, r13: Array, r23: Array) -> Array:
    """The least total length of three strings from the corners to one point (Fermat's)."""
    longest, perimeter = np.maximum(np.maximum(r12, r13), r23), r12 + r13 + r23
    squares = r12 * r12 + r13 * r13 + r23 * r23
    heron = perimeter * (perimeter - 2 * r12) * (perimeter - 2 * r13) * (perimeter - 2 * r23)  # (4 area)²
    star = np.sqrt((squares + np.sqrt(3 * np.maximum(heron, 0))) / 2)
    # From an angle of 120° on, the strings meet on that corner.
    two_sides = perimeter - longest
    return np.where(3 * longest * longest >= squares + two_sides * two_sides, two_sides, star)


_DERIVED: dict[str, Callable[[Array, Array, Array], Array]] = {"rho": hyperradius, "ystring": ystring}


class ThreeBodyForce(Frozen, eq=False):
    """`profile` is W against ρ, which for a force that is not hypercentral means the equilateral triangle.

    Some matrix elements of W need a quadrature. It has `fineness` times its usual number of points.
    """

    members: Triple
    function: Function
    masses: Mapping[str, float]  # m1, m2 and m3
    profile: Profile
    fineness: float = 1.0

    @classmethod
    def of(cls, setting: Setting, triple: Triple, function: Function) -> Self:
        masses = {f"m{n}": setting.particles[each].mass for n, each in enumerate(triple, 1)}
        if (key := (id(function), *masses.values())) not in setting.profiles:
            setting.profiles[key] = _against_rho(function, masses)
        return cls(triple, function, masses, setting.profiles[key])

    def remade(self, setting: Setting, members: Members, function: Function | None) -> Self:
        return self.of(setting, (members[0], members[1], members[2]), function or self.function)

    @property
    def hypercentral(self) -> bool:
        return not self.function.variables & TRIANGLE_VARIABLES

    @cached_property
    def finer(self) -> Self:
        """The same force on a finer quadrature, which shows the error of the usual one."""
        return replace(self, fineness=FINER)

    def __call__(self, r12: Array, r13: Array, r23: Array) -> Array:
        return _value(self.function, self.masses, r12, r13, r23)

    def finite(self, r12: Array, r13: Array, r23: Array) -> Array:
        """W, refused where it is not a finite real number."""
        values = self(r12, r13, r23)
        if not np.isfinite(values).all():
            sides = ", ".join(f"{side[~np.isfinite(values)][0]:.3g}" for side in (r12, r13, r23))
            raise IntegralError.at(
                self.function.key,
                f"is not a finite real number at r12, r13, r23 = {sides}; "
                "give it a finite value there, with where(...) or min(...)",
            )
        return values

    def along(self, pair: tuple[int, int], far: float) -> Profile:
        """W against the distance within one of its pairs, with the third particle `far` from both."""
        sides = list(itertools.combinations(range(3), 2))
        return Profile(
            lambda r: self(*(r if each == pair else np.maximum(r, far) for each in sides)),
            self.function.key,
            f"r{pair[0] + 1}{pair[1] + 1}",
        )


def three_body_terms(setting: Setting, function: Function) -> list[ThreeBodyForce]:
    """One for each triple."""
    triples = itertools.combinations(range(len(setting.particles)), 3)
    return [ThreeBodyForce.of(setting, triple, function) for triple in triples]


def _against_rho(function: Function, masses: dict[str, float]) -> Profile:
    if function.variables & TRIANGLE_VARIABLES:
        return Profile(lambda rho: _value(function, masses, *[rho / math.sqrt(3)] * 3), function.key, "rho")
    # Quark models often have a constant, such as C/(m1 m2 m3), which needs no quadrature.
    if "rho" not in function.variables and np.isfinite(constant := function(**masses)):
        return Power(float(constant), 0, function.key, "rho")
    return profile_of(function, "rho", masses)


def _value(function: Function, masses: Mapping[str, float], r12: Array, r13: Array, r23: Array) -> Array:
    given: dict[str, Array | float] = {"r12": r12, "r13": r13, "r23": r23, **masses}
    given |= {name: derive(r12, r13, r23) for name, derive in _DERIVED.items() if name in function.variables}
    return np.broadcast_to(function(**{name: given[name] for name in function.variables}), r12.shape)
