"""The terms that a pair's formula stands for, and their sum as a matrix between the pair's waves."""

import itertools
import operator
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache, reduce
from typing import Protocol, runtime_checkable

import numpy as np

from obe_cli.numerics.angular_momentum import couplings
from obe_cli.numerics.profile import Power, Profile
from obe_cli.physics.terms.central import CentralForce, PairChannel, Parts
from obe_cli.physics.terms.contact import Contact
from obe_cli.physics.terms.non_central import NonCentralForce
from obe_cli.physics.terms.term import Force, NonLocal, Setting
from obe_cli.physics.terms.waves import Wave
from obe_cli.problem import NON_CENTRAL, Array, Function, Pair

# Where δ(r) acts, in an S wave, the operators that join different waves vanish.
_IN_S_WAVES = {"S12": 0.0, "LA": 0.0}


@runtime_checkable
class LocalForce(Force, Protocol):
    """A pair force that is a function of r between any two waves."""

    def element(self, bra: Wave, ket: Wave, backwards: bool = False) -> Parts: ...


LocalForces = tuple[LocalForce, ...]  # of one pair; they add up


def pair_terms(setting: Setting, functions: Mapping[Pair, Function], backwards: bool = False) -> list[Force]:
    """The terms of each pair's formula.

    With `backwards`, the i of a formula is the pair's higher particle.
    """
    split = {id(function): list(_by_operator(function)) for function in functions.values()}

    def term(pair: Pair, name: str, factor: Function) -> Force:
        if name == "delta":
            return Contact(CentralForce.of(setting, pair, factor, backwards))
        if name == "1" and factor.variables.isdisjoint(NON_CENTRAL):
            return CentralForce.of(setting, pair, factor, backwards)
        return NonCentralForce.of(setting, pair, name, factor, backwards)

    return [term(pair, *each) for pair, function in functions.items() for each in split[id(function)]]


def _by_operator(function: Function) -> Iterator[tuple[str, Function]]:
    """Each operator that a formula is linear in, with its factor; and last what is left, as that of "1".

    LS is a number in each wave, so a formula need not be linear in it. It is taken out where it can be,
    since all l and j then share a few profiles.
    """
    if "delta" in function.variables:
        function, strength = function.linear_in("delta")
        yield "delta", strength.given(_IN_S_WAVES)
    for name in ("S12", "LA", "LS"):
        if name in function.variables and (name != "LS" or function.is_linear(name)):
            function, factor = function.linear_in(name)
            yield name, factor
    yield "1", function


def is_central(forces: Iterable[object]) -> bool:
    return not any(
        isinstance(each, NonCentralForce) or (isinstance(each, NonLocal) and "j" in each.variables)
        for each in forces
    )


@lru_cache(maxsize=4096)
def element(forces: LocalForces, bra: Wave, ket: Wave, backwards: bool = False) -> Parts:
    """⟨bra|Σ forces|ket⟩ as a function of r. With `backwards` the higher particle's spin is coupled first."""
    parts: dict[Profile, float] = {}
    for force in forces:
        for profile, factor in force.element(bra, ket, backwards):
            parts[profile] = parts.get(profile, 0.0) + factor
    return tuple(parts.items())


def profiles_of(forces: LocalForces, waves: Sequence[Wave]) -> list[Profile]:
    """The functions of r that their elements between these waves are made of."""
    pairs = itertools.combinations_with_replacement(waves, 2)
    return list({profile: None for each in pairs for profile, _ in element(forces, *each)})


def in_channel(forces: Iterable[object], channel: PairChannel) -> Profile:
    """The sum of the central ones among a pair's forces, in one channel."""
    return summed(tuple((each.profile(channel), 1.0) for each in forces if isinstance(each, CentralForce)))


def matrix(forces: LocalForces, waves: Sequence[Wave], r: Array, backwards: bool = False) -> Array:
    """The values of their sum, as [..., wave, wave]."""
    values = np.zeros((*r.shape, len(waves), len(waves)), np.result_type(r, float))
    with np.errstate(all="ignore"):
        for (i, bra), (k, ket) in itertools.combinations_with_replacement(enumerate(waves), 2):
            parts = element(forces, bra, ket, backwards)
            values[..., i, k] = values[..., k, i] = sum(factor * f(r) for f, factor in parts)
    return values


def lowest(matrices: Array) -> Array:
    """The least eigenvalue of each of [..., wave, wave], or nan if it is not finite."""
    finite = np.asarray(np.isfinite(matrices).all(axis=(-2, -1)))
    matrices = np.where(finite[..., None, None], matrices, 0.0)
    if matrices.shape[-1] != 2:
        return np.where(finite, np.linalg.eigvalsh(matrices)[..., 0], np.nan)
    first, second = matrices[..., 0, 0] / 2, matrices[..., 1, 1] / 2  # LAPACK is slow on so small a matrix
    return np.where(finite, first + second - np.hypot(first - second, matrices[..., 0, 1]), np.nan)


def blocks(waves: Iterable[Wave]) -> list[tuple[Wave, ...]]:
    """The waves in sets that no force joins."""
    found: dict[object, list[Wave]] = {}
    for wave in sorted(set(waves)):
        found.setdefault(wave.block, []).append(wave)
    return [tuple(each) for each in found.values()]


def waves_of(channels: Iterable[PairChannel]) -> list[Wave]:
    return [Wave(l, s, t, j) for l, s, t, _ in channels for j in couplings(l, s)]


@lru_cache(maxsize=256)
def stand_ins(forces: LocalForces, block: tuple[Wave, ...]) -> list[tuple[Profile, int]]:
    """Central forces that show how deep, steep and wide a matrix of forces is, each with its lowest l.

    They are its diagonal elements, and then its least eigenvalue at each r, which bounds it from below.
    """
    diagonal = [(summed(element(forces, wave, wave)), wave.l) for wave in block]
    if not any(element(forces, *each) for each in itertools.combinations(block, 2)):
        return diagonal
    least = Profile(lambda r: lowest(matrix(forces, block, r)), diagonal[0][0].key)
    return [*diagonal, (least.remembering(), block[0].l)]


@lru_cache(maxsize=1024)
def summed(parts: Parts) -> Profile:
    terms = [f if factor == 1 else f * factor for f, factor in parts]
    return reduce(operator.add, terms) if terms else Power(0.0, 0)
