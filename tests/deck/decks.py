from pathlib import Path

import pytest

from obe_cli.deck import from_mapping, parse
from obe_cli.errors import DeckError

CLEAN = """\
[system]
masses = [0.5, 0.5, 2]
symmetry = "bosons"
kinematics = "semirelativistic"
rest_energy = true
[potential]
V = "0.5*r - 0.001/r"
W = "0.1*rho"
[basis]
qmax = 9
optimise_at = 5
[[states]]
L = 1
parity = "-"
"""


def typed(text=CLEAN, *overrides):
    return parse(text.encode(), "deck.toml", Path(), overrides)


def edited(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new)


def built(**tables):
    """A small deck of three bodies, with these keys added or replaced."""
    base = {"system": {"masses": [1, 2, 3]}, "basis": {"qmax": 4}}
    merged = {name: base[name] | table for name, table in tables.items() if name in base}
    return from_mapping(base | tables | merged)


def force(V, **parameters):
    return built(potential={"V": V}, parameters=parameters).problem.V[0, 1]


def refusal(make, *arguments, **keywords):
    with pytest.raises(DeckError) as caught:
        make(*arguments, **keywords)
    return str(caught.value)
