"""The levels of fragments, each solved as a problem of its own.

Most of a fragment's sectors only have to be shown to lie above the lowest. So a level can be asked for at a
*stage* of effort, 1, 2, 3 and so on, with a basis that grows from each to the next; or in FULL.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from obe_cli.methods.interface import Eigenstate, Ket, Method, Request, Threshold
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.problem import BasisSettings, Sector

FULL = 0
DRIFTS = 3.0  # the margin of a level that has no error bar, against its drift
ROUGH_SHARE = 0.01  # of the scale of energy: what the first stage adds to that


class FragmentLevel(NamedTuple):
    energy: float
    margin: float  # how far the true level may lie below
    ket: Ket | None = None
    bound: bool = True  # if not, only the full solution can show more


Solved = dict[tuple[tuple[int, ...], Sector, int], FragmentLevel | None]  # by members, sector and stage


class Fragments:
    """Solves the fragments of one problem by one method, and keeps them for its next sector.

    `basis_for` gives a fragment's basis at a stage; or None if the method has no such stage, or cannot take
    the fragment in full. `excited` says whether a fragment's second level is worth asking for. `witness`
    gives an upper bound by another method, for a fragment of which this one is in doubt.
    """

    def __init__(
        self,
        method: type[Method],
        basis_for: Callable[[Hamiltonian, int], BasisSettings | None],
        request: Request,
        excited: bool,
        solved: Solved,
        witness: Callable[[Hamiltonian], Eigenstate | None],
    ) -> None:
        self._method, self._basis_for, self._request, self._witness = method, basis_for, request, witness
        self.excited, self.solved = excited, solved

    def has_stage(self, H: Hamiltonian, stage: int) -> bool:
        if H.bodies == 2:
            return stage == 1 and not H.central
        return stage == FULL or self._basis_for(H, stage) is not None

    def level(self, H: Hamiltonian, own: Threshold, stage: int, heading: str) -> FragmentLevel | None:
        """The last of the `levels` that its sector asks for, unless that lies above its `own` threshold."""
        free = own.energy
        if H.bodies == 2:
            return _pair_level(H, free, stage)
        if (basis := self._basis_for(H, stage)) is None:
            return None
        request = replace(
            Request(basis, (), self._request.store, self._request.progress),
            purpose="rough" if stage else "threshold",
        )
        *_, level = self._method(H, request.under(heading)).solve(Threshold(free))
        in_doubt = level.energy >= free or (stage == FULL and level.estimate and level.estimate.error is None)
        if in_doubt and (other := self._witness(H)) and other.energy < min(level.energy, free):
            level = replace(other, settled=False)
        if level.energy >= free and level.settled:
            return (
                FragmentLevel(free, own.margin + ROUGH_SHARE * H.scales.energy, bound=False)
                if stage
                else None
            )
        if level.energy >= free and stage and math.isfinite(level.blind_depth):
            return FragmentLevel(free, own.margin + ROUGH_SHARE * H.scales.energy + 2 * level.blind_depth)
        margin = DRIFTS * level.drift
        if stage != FULL:  # with a hard core, a small basis stalls far above the level
            margin += (
                ROUGH_SHARE * H.scales.energy / stage**3 if level.settled and not H.hard_core else math.inf
            )
        elif level.estimate and level.estimate.error is not None:
            margin = level.energy - level.estimate.value + level.estimate.error
        return FragmentLevel(min(level.energy, free), margin, level.ket if stage == FULL else None)


def _pair_level(H: Hamiltonian, free: float, stage: int) -> FragmentLevel | None:
    from obe_cli.methods.mesh.pairs import lower_bound, pair_level

    if (floor := lower_bound(H)) >= free:
        return None
    if stage != FULL:
        return FragmentLevel(free, free - floor)
    found = pair_level(H, H.sector.levels - 1)
    return FragmentLevel(found.energy, found.error, found.ket) if found.energy < free else None
