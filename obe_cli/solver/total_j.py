"""Which sectors can take non-central forces."""

import itertools
from collections.abc import Iterable
from typing import cast

import numpy as np

from obe_cli.errors import DeckError
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.radial_force import COARSE
from obe_cli.physics.spin import components_of_J
from obe_cli.physics.terms.pair import LocalForces, element, summed
from obe_cli.physics.terms.waves import Wave
from obe_cli.problem import NON_CENTRAL, Function


def check_total_J(H: Hamiltonian, functions: Iterable[Function], key: str) -> None:
    """`functions` are all the deck's formulas, and `key` is the sector's."""
    sector = H.sector
    for function in functions:
        if not (used := sorted(function.variables & NON_CENTRAL)):
            continue
        if sector.dimensions < 3:
            raise DeckError.at(
                function.key,
                f"{used[0]} is not central, which obe takes only in three dimensions",
            )
        if sector.J is None:
            raise DeckError.at(
                f"{key}.J",
                f"is missing: {function.key} uses {used[0]}, which needs a total J and a parity",
            )
    _ = H.alike  # a force that breaks the exchange symmetry would seem to need other components
    if sector.J is not None and not H.central and (joined := _joined_to_others(H, sector.J)):
        raise DeckError.at(
            key,
            f"the forces do not conserve L and S, but mix in (L, S) = ({joined[0]}, {joined[1]:g}); "
            "give only J and parity, or take the non-central terms as potential.perturbation",
        )


def _joined_to_others(H: Hamiltonian, J: float) -> tuple[int, float] | None:
    """A component that the deck's L or S leaves out, although the forces need it."""
    sector = H.sector
    every = components_of_J(J, sector.parity, [each.spin for each in H.particles])
    others = [each for each in every if each not in sector.components]
    if H.bodies > 2:
        return next(iter(others), None)
    pairs = itertools.product(others, sector.components)
    return next((other for other, ours in pairs if joins(H, other, ours)), None)


def joins(H: Hamiltonian, one: tuple[int, float], other: tuple[int, float]) -> bool:
    """Whether the force of two bodies has an element between these values of L and S."""
    bra, ket = (Wave(L, S, H.sector.I or 0.0, H.sector.J or 0.0) for L, S in (one, other))
    parts = element(cast(LocalForces, H.forces), bra, ket)
    with np.errstate(all="ignore"):
        return bool(parts and np.nan_to_num(summed(parts).on_grid(COARSE)).any())
