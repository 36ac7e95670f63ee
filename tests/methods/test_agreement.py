"""The two methods share no basis, so each checks the other."""

import numpy as np
import pytest
from hypothesis import Phase, given
from hypothesis import strategies as st

from tests.drawing import drawing
from tests.methods.solving import solved


@st.composite
def decks(draw):
    light, heavy = draw(st.floats(0.7, 1.4)), draw(st.floats(1.5, 4))
    masses = draw(
        st.sampled_from([[light, heavy, 5], [light, heavy, light], [light, light, heavy], [light] * 3])
    )
    system = {"masses": masses}
    system["kinematics"] = draw(
        st.sampled_from(["nonrelativistic", "semirelativistic", "p^2/(2*m) + p^4/50"])
    )
    if len(set(masses)) < 3:
        system["symmetry"] = draw(st.sampled_from(["bosons", "fermions"]))
    L, parity = draw(st.sampled_from([(0, "+"), (1, "-"), (1, "+"), (2, "+"), (2, "-")]))
    state, V = {"L": L, "parity": parity}, f"r/2 + r^2/8 - {draw(st.floats(0.1, 1))} * exp(-r^2/3)"
    if draw(st.booleans()):
        system["spins"], state["S"] = [0.5] * 3, draw(st.sampled_from([0.5, 1.5]))
        V += " + ss * exp(-r^2/2) / 5"
    return system, {"V": V} | draw(st.sampled_from([{}, {"W": "exp(-rho^2/9)"}, {"W": "rho/5"}])), state


@drawing(6, phases=[Phase.generate])  # shrinking would take minutes
@given(decks())
def test_random_decks_agree_within_their_bars(deck):
    one, other = (solved(method, *deck, 2e-3)[0] for method in ("oscillator", "gaussians"))
    assert (one.status, other.status) == ("ok", "ok")
    assert abs(one.estimate - other.estimate) <= one.error + other.error
    for name, distance in one.distances.items():
        assert abs(distance - other.distances[name]) <= other.errors[name] + 2e-3 * distance


@pytest.mark.parametrize("masses", [[1, 1, 2], [2, 1, 1], [1, 2, 1]], ids=str)
def test_wave_functions_agree_channel_by_channel(masses):
    system = {"masses": masses, "spins": [0.5] * 3, "symmetry": "fermions"}
    positions = np.random.default_rng(0).normal(0, 0.6, (20, 3, 3))
    one, other = (
        solved(method, system, "r^2/2 + ss*exp(-r^2/2)/mi/mj", {"S": 0.5}, qmax=10, size=60)[0].wavefunction(
            positions
        )
        for method in ("oscillator", "gaussians")
    )
    assert other * np.sign(np.vdot(one, other).real) == pytest.approx(one, abs=0.01 * np.abs(one).max())
