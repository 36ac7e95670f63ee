"""Three bodies of total J. In each frame a product recouples to the pair's waves, acts on nx, and returns."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from obe_cli.arrays import Index
from obe_cli.methods.oscillator.bases.coupled.family import Components, CoupledBasis
from obe_cli.methods.oscillator.bases.coupled.recoupling import Link, Shell, links_of, shells_of
from obe_cli.methods.oscillator.bases.interface import Lengths
from obe_cli.methods.oscillator.bases.three_body.layout import Workspace
from obe_cli.methods.oscillator.bases.three_body.operator import ThreeBodyOperator
from obe_cli.numerics.eigen import Preconditioner
from obe_cli.numerics.profile import Profile
from obe_cli.physics.terms.central import PairChannel, PairProfiles
from obe_cli.physics.terms.pair import LocalForces, element, summed
from obe_cli.physics.terms.waves import Wave
from obe_cli.problem import Array, Pair


class Stack(NamedTuple):
    """The matrices on nx from some recoupled rows of one shell to as many of another."""

    upper: int
    rows: Index
    lower: int
    columns: Index
    matrices: Array
    diagonal: bool  # if not, their transposes lead back


class Frames:
    """The recoupling of one basis, which is worked out only if a force needs it."""

    def __init__(self, basis: CoupledBasis) -> None:
        self.basis = basis

    @cached_property
    def shells(self) -> list[Shell]:
        return shells_of(self.basis)

    @cached_property
    def links(self) -> dict[tuple[int, Wave, Wave], list[Link]]:
        return links_of(self.shells)

    def operator(self, lengths: Lengths) -> "FramesOperator":
        return FramesOperator(self, lengths)


class FramesOperator(Components[ThreeBodyOperator]):
    def __init__(self, frames: Frames, lengths: Lengths) -> None:
        super().__init__(frames.basis, lengths)
        self._frames, self._lengths = frames, lengths
        self._stacks: list[Stack] = []

    def add_pair(self, pair: Pair, profiles: PairProfiles, weight: float) -> None:
        for each in self._parts:
            each.add_pair(pair, profiles, weight)

    def add_waves(self, pair: Pair, forces: LocalForces, weight: float) -> None:
        for each in self._parts:
            each.foresee_pair(pair, partial(_in_highest_wave, forces), weight)
        jacobi, shells = next(iter(self._basis.parts.values())).jacobi, self._frames.shells
        frame = jacobi.pairs.index(pair)
        scale = jacobi.frames(self._lengths)[frame].length
        # Between two shells and two spins, no row has two links, so one batched product takes them all.
        batches = defaultdict(list)
        for (ours, bra, ket), links in self._frames.links.items():
            if ours == frame and (parts := element(forces, bra, ket, jacobi.backwards(frame))):
                m, n = (shells[shell].depth for shell, _ in links[0])
                largest = weight * self._basis.tables.matrix(parts, scale, (bra.l, m), (ket.l, n))
                for (upper, row), (lower, column) in links:
                    corner = largest[: shells[upper].depth, : shells[lower].depth]
                    batches[upper, lower, bra.s, ket.s, bra == ket].append((row, column, corner))
        for (upper, lower, _, _, diagonal), entries in batches.items():
            rows, columns, matrices = map(np.array, zip(*entries, strict=True))
            self._stacks.append(Stack(upper, rows, lower, columns, matrices, diagonal))

    def apply(self, vectors: Array) -> Array:
        places = self._basis.places
        if not self._stacks:
            images = [each.apply(vectors[:, at]) for each, at in zip(self._parts, places, strict=True)]
            return np.hstack(images)
        result = np.empty(vectors.shape)
        most = min(each.layout.batch for each in self._basis.parts.values())
        for start in range(0, len(vectors), most):
            some = slice(start, start + most)
            works = [each.begin(vectors[some, at]) for each, at in zip(self._parts, places, strict=True)]
            self._add_waves(works, len(vectors[some]))
            for each, work, at in zip(self._parts, works, places, strict=True):
                result[some, at] = each.finish(work, vectors[some, at])
        return result

    def _add_waves(self, works: Sequence[Workspace], count: int) -> None:
        """Add the non-central forces times each `product` to each `result`."""
        shells, kets = self._frames.shells, []
        for depth, sources, _, matrix in shells:
            rows = [works[part].product[block].reshape(count, -1, depth**2) for part, block, _ in sources]
            kets.append((matrix @ np.concatenate(rows, axis=1)).reshape(count, -1, depth, depth))
        bras = [np.zeros(each.shape) for each in kets]
        for upper, rows_up, lower, rows_down, matrices, diagonal in self._stacks:
            shared = matrices.shape[1]  # values of ny; the higher wave has no more than the lower
            bras[upper][:, rows_up] += matrices @ kets[lower][:, rows_down, :, :shared]
            if not diagonal:
                bras[lower][:, rows_down, :, :shared] += matrices.mT @ kets[upper][:, rows_up]
        for (depth, sources, _, matrix), bra in zip(shells, bras, strict=True):
            back = matrix.T @ bra.reshape(count, -1, depth**2)
            for part, block, rows_of_part in sources:
                out = works[part].result[block]
                out += back[:, rows_of_part].reshape(out.shape)

    def preconditioner(self) -> Preconditioner:
        own = [(each.preconditioner(), at) for each, at in zip(self._parts, self._basis.places, strict=True)]
        return lambda residuals, energies: np.hstack([each(residuals[:, at], energies) for each, at in own])


def _in_highest_wave(forces: LocalForces, channel: PairChannel) -> Profile:
    """A central force that is near enough for a preconditioner: that in the channel's wave of highest j."""
    wave = Wave(*channel[:3], channel.l + channel.s)
    return summed(element(forces, wave, wave))
