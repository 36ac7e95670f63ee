"""`Frozen` behaves as a frozen dataclass does."""

import pickle
from dataclasses import FrozenInstanceError, dataclass, field, replace
from functools import cached_property

import pytest

from obe_cli.frozen import Frozen


class Wave(Frozen):
    l: int
    s: float = 0.5
    name: str = field(default="", compare=False, repr=False)

    @cached_property
    def highest_j(self):
        return self.l + self.s


@dataclass(frozen=True)
class Standard:
    l: int
    s: float = 0.5
    name: str = field(default="", compare=False, repr=False)


class Unique(Frozen, eq=False):
    l: int


def test_it_compares_hashes_and_prints_like_a_frozen_dataclass():
    assert Wave(1, name="p") == Wave(1) != Wave(2)
    assert Wave(1) != Standard(1)
    assert hash(Wave(1, name="p")) == hash(Standard(1))
    assert repr(Wave(1, name="p")) == repr(Standard(1)).replace("Standard", "Wave")


def test_it_can_be_copied_and_cached_but_not_changed():
    wave = Wave(1)
    assert replace(wave, s=1.5).highest_j == 2.5
    assert pickle.loads(pickle.dumps(wave)) == wave
    for change in (lambda: setattr(wave, "l", 2), lambda: setattr(wave, "j", 2), lambda: delattr(wave, "l")):
        with pytest.raises(FrozenInstanceError):
            change()


def test_without_eq_each_equals_only_itself():
    one, other = Unique(1), Unique(1)
    assert len({one, other, one}) == 2
