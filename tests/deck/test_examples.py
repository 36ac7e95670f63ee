"""The example decks. Those that a tutorial solves are checked in test_manual.py."""

import pytest

import obe_cli
from obe_cli.deck import examples


@pytest.mark.parametrize(
    ("name", "poles", "accuracy"),
    [
        ("barrier-resonance", [(3.4263903, 0.0255490)], 1e-6),
        ("beryllium-8", [(0.095, 0), (2.906, 1.280), (11.636, 3.118)], 1e-3),
    ],
)
def test_a_resonance_example_gives_the_poles_of_its_comment(name, poles, accuracy):
    levels = obe_cli.solve(obe_cli.load(examples.folder() / f"{name}.toml"))
    assert [level.status for level in levels] == ["ok"] * len(poles)
    for level, pole in zip(levels, poles, strict=True):
        assert (level.energy, level.width) == pytest.approx(pole, abs=accuracy)


def test_the_tabulated_example_has_no_doubt_about_its_table():
    (level,) = obe_cli.solve(obe_cli.load(examples.folder() / "tabulated-potential.toml"))
    assert not level.warnings
    assert level.energy == pytest.approx(-8.4644, abs=1e-4)
