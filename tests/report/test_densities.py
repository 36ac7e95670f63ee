import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from obe_cli.report.densities import sample


def maxwell(r, width):
    return 4 / np.sqrt(np.pi) * r**2 / width**3 * np.exp(-((r / width) ** 2))


@given(st.floats(-15, 4), st.floats(1, 40), st.floats(0, 1))
def test_the_grid_holds_a_core_and_a_halo_at_any_scale(exponent, ratio, share):
    core, halo = 10**exponent, ratio * 10**exponent
    mean = 2 / np.sqrt(np.pi) * ((1 - share) * core + share * halo)
    r, P = sample(lambda r: (1 - share) * maxwell(r, core) + share * maxwell(r, halo), mean)
    assert np.trapezoid(P, r) == pytest.approx(1, abs=1e-8)
    assert np.trapezoid(r * P, r) == pytest.approx(mean, rel=1e-8, abs=0)
    assert np.allclose(np.diff(r), r[1], atol=0)
