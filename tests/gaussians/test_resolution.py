"""What the finest ladder of Gaussians lacks under one force."""

import numpy as np
import pytest

from obe_cli.methods.gaussians.ladders import Ladders
from obe_cli.methods.gaussians.sector import GaussianSector
from tests.problems import hamiltonian


def resolution(V):
    (only,) = Ladders(GaussianSector(hamiltonian(masses=[2, 2], V=V))).resolutions
    return only


def test_rounding_is_not_taken_for_a_defect_of_the_coulomb_force():
    coulomb = resolution("-2/r")
    assert max(coulomb.defect(size, 1e-12) for size in np.geomspace(0.4, 1.5, 6)) < 1e-11


@pytest.mark.parametrize("feature", ["where(r < 1, -1, 0)", "-abs(r - 1)", "exp(-((r - 1)/0.02)^2)"])
@pytest.mark.parametrize("strength", [1, 0.03])
def test_a_defect_that_matters_is_found_without_being_asked_for(feature, strength):
    force = resolution(f"-5*exp(-r^2) + {strength}*({feature})*exp(-r^2/4)")
    defect = force.defect(0.6, 1e-13)
    assert defect > 1e-11
    assert force.defect(0.6, defect) == pytest.approx(defect, rel=0.2)
