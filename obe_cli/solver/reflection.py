"""In a plane, levels with L = 0 are even or odd under a reflection. Fermions may be lowest in either."""

from collections.abc import Sequence
from dataclasses import replace

from obe_cli.methods.features import GAUSSIANS
from obe_cli.methods.interface import Threshold
from obe_cli.problem import BasisSettings
from obe_cli.solver.choice import method_for
from obe_cli.solver.level import Level, with_warnings
from obe_cli.solver.opening import Opened

LOOK = 30  # functions for each body; or in all from five bodies on, where they move along their gradient


def with_odd_ground_state(sector: Opened, levels: Sequence[Level]) -> list[Level]:
    """The levels, with a warning if the deck has left out a lower one that is odd."""
    H, even = sector.H, sector.H.sector
    odd = replace(even, L=1, levels=1, threshold=None)
    asked = (replace(each, levels=1, threshold=None) for each in sector.case.problem.sectors)
    # Unless an exchange changes the sign of its spatial part, the lowest level has no node and is even.
    nodes = any(group.sign == -1 or (group.sign and H.spin_dependent) for group in H.groups)
    if (even.dimensions, even.L, even.near) != (2, 0, None) or H.bodies < 3 or not nodes or odd in asked:
        return list(levels)
    request = replace(
        sector.request.under("the other reflection"),
        basis=BasisSettings(size=LOOK * (H.bodies if H.bodies < 5 else 1)),
        purpose="rough",
        splitting=None,
    )
    ground = levels[0]
    lowest = ground.energy if ground.threshold is None else min(ground.energy, ground.threshold)
    method = method_for(GAUSSIANS, H.in_sector(odd), request, sector.case)
    (found,) = method.solve(Threshold(lowest - H.rest_energy))
    if (energy := found.energy + H.rest_energy) >= lowest - (ground.error or ground.drift):
        return list(levels)
    warning = (
        f"{even} has a lower level, below {energy:.6g}, that is odd under reflection; "
        'ask for it with reflection = "-"'
    )
    return [with_warnings(each, warning) for each in levels]
