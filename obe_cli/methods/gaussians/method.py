"""Correlated Gaussians behind the interface of a method."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import cast

from obe_cli.errors import DeckError
from obe_cli.methods.gaussians.degeneracy import multiplets, rotated
from obe_cli.methods.gaussians.elements import Elements
from obe_cli.methods.gaussians.error_bar import SPAN
from obe_cli.methods.gaussians.fixed_basis import levels_in
from obe_cli.methods.gaussians.growth import Growth
from obe_cli.methods.gaussians.ket import GaussianKet, SharedBasis, kets_in, kets_in_each, transitions
from obe_cli.methods.gaussians.operators import multipole_operator
from obe_cli.methods.gaussians.pencil import Levels
from obe_cli.methods.gaussians.planning import MOST_FUNCTIONS, ROUGH_SIZE, plan
from obe_cli.methods.gaussians.resuming import run_to_end
from obe_cli.methods.gaussians.search import Round, Search
from obe_cli.methods.gaussians.sector import GaussianSector
from obe_cli.methods.gaussians.verdict import judged
from obe_cli.methods.interface import (
    BASIS_SHARE,
    Eigenstate,
    Fragment,
    Ket,
    Length,
    Mask,
    Request,
    Response,
    Threshold,
    average,
)
from obe_cli.methods.multiplets import multiplet_notes
from obe_cli.methods.poles import Poles
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.long_distance import energy_apart, refuse_bottomless, sites_apart
from obe_cli.physics.short_distance import judge_shrunken, refuse_collapse
from obe_cli.physics.terms.central import INTERNAL_VARIABLES
from obe_cli.physics.terms.one_body import Multipole
from obe_cli.problem import Array

SHRUNKEN_REACH = 1e-4  # of the test for a collapse, against the shortest scale
LEFT_OUT = "Gaussians cannot make the part of this sector with L = 0-, so its energies are only upper bounds"
PSEUDOSCALAR = (
    "four identical fermions may be lowest with L = 0-, which Gaussians do not take, so the threshold leaves "
    "that fragment out and may be too high"
)


class Gaussians:
    def __init__(self, H: Hamiltonian, request: Request) -> None:
        self._H, self._request, self.plan = H, request, plan(H, request)
        self._seed = request.basis.seed or 0

    @cached_property
    def _sector(self) -> GaussianSector:
        return GaussianSector(self._H)

    def inspect(self) -> list[str]:
        H, scales = self._H, self._H.scales
        marginal = refuse_collapse(H, scales)
        refuse_bottomless(H, scales.longest)
        sector = self._sector  # which tries the forces at all the radii that matter
        if H.sector.near is not None:
            from obe_cli.methods.gaussians.scaling.limits import angles

            angles(H, scales)  # which refuses what cannot be scaled
        warnings = [PSEUDOSCALAR] if _may_shed_pseudoscalar(H, scales.longest) else []
        warnings += [f"{H.sector}: {LEFT_OUT}"] * (not sector.space.complete)
        if not marginal:
            return warnings
        search = Search(sector, 1, Threshold(math.inf), 0, reach=SHRUNKEN_REACH * scales.shortest)
        while search.size < 2 * ROUGH_SIZE and not search.stopped and search.energies[0] > 0:
            search.grow(2 * ROUGH_SIZE)
        kinetic = average(kets_in(sector, search.functions, search.rounds[-1].levels.coefficients)[0], (H.T,))
        return warnings + judge_shrunken(H, marginal, search.energies[0], kinetic)

    def solve(self, threshold: Threshold, start: Sequence[Eigenstate] = ()) -> Iterator[Eigenstate]:
        if start:
            yield from self._in_the_same_basis(start)
            return
        growth, runs = self._grown(threshold)
        series = self._request.purpose in ("series", "scan")
        rounds = _last(growth.search.rounds, MOST_FUNCTIONS if series else SPAN + 1)
        for *steps, last in self._eigenstates(growth, runs, rounds):
            yield replace(last, steps=[*steps, replace(last, estimate=None)]) if series else last

    def poles(self, threshold: Threshold) -> Poles:
        from obe_cli.methods.gaussians.scaling.poles import PoleSearch

        return PoleSearch(self._sector, self._request, threshold, self.plan.size, self._seed).run()

    def length(self, fragments: Sequence[Fragment]) -> Length:
        from obe_cli.methods.gaussians.scattering.length import LengthSearch

        return LengthSearch(self._H, fragments, self._request).run()

    @staticmethod
    def transitions(
        operator: Sequence[Multipole], bras: Sequence[Ket], kets: Sequence[Ket], wanted: Mask
    ) -> Array:
        return transitions(operator, cast(list[GaussianKet], bras), cast(list[GaussianKet], kets), wanted)

    def response(self, operator: Sequence[Multipole], ket: Ket, energy: float, accuracy: float) -> Response:
        from obe_cli.methods.gaussians.polarisation import ResponseSearch

        level, sector = cast(GaussianKet, ket), self._sector
        source = level.shared.sector.space
        dipole = Elements(source, [multipole_operator(operator, sector.space, source)], sector.space)
        search = ResponseSearch(
            sector, dipole, level, energy, accuracy, self.plan.size, self._seed, self._request.report
        )
        search.run()
        return Response(search.basis.nearby(), search.error if sector.space.complete else None)

    def _in_the_same_basis(self, levels: Sequence[Eigenstate]) -> Iterator[Eigenstate]:
        ket = cast(GaussianKet, levels[0].ket)
        old, functions = ket.shared, ket.functions  # a sector's levels share these
        found = Round(functions, levels_in(self._sector, functions, old.lowest, old.multiplets[-1].stop))
        if splitting := self._request.splitting:
            found = rotated(self._sector, found, list(old.multiplets), splitting)
        energies, coefficients, _ = found.levels
        shared = SharedBasis(self._sector, functions, coefficients, old.lowest, old.multiplets)
        for each in levels:
            ket = GaussianKet(shared, each.index, found.size)
            yield Eigenstate(index=each.index, energy=float(energies[each.index]), drift=each.drift, ket=ket)

    def _grown(self, threshold: Threshold) -> tuple[Growth, list[range]]:
        """The search, and the multiplet of each level. With a perturbation it takes in whole multiplets."""
        count = wanted = self._H.sector.levels
        while True:
            growth = self._grown_for(count, threshold)
            if not self._request.splitting:
                return growth, [range(k, k + 1) for k in range(wanted)]
            found = multiplets(self._sector, growth.search, wanted, threshold)
            if found[-1].stop <= count:
                return growth, found
            count = found[-1].stop

    def _grown_for(self, count: int, threshold: Threshold) -> Growth:
        request, tolerance = self._request, self._request.basis.tolerance
        of_spins = any(each.variables & INTERNAL_VARIABLES for each in request.observables)
        every_channel = bool(request.splitting) and of_spins
        if self._H.bodies > 2:  # one survey is enough to repay it
            self._sector.space.tally.expect_much()
        search = Search(self._sector, count, threshold, self._seed, every_channel=every_channel)
        growth = Growth(search, request.report, rough=request.purpose == "rough")
        run_to_end(growth, request, self.plan.size, tolerance and BASIS_SHARE * tolerance)
        if (found := len(growth.search.energies)) < count:
            raise DeckError.at(
                f"{self._request.key}.levels",
                f"{growth.search.size} Gaussians gave only {found} independent levels; ask for fewer, "
                "or raise basis.size",
            )
        return growth

    def _eigenstates(
        self, growth: Growth, runs: list[range], rounds: list[Round]
    ) -> Iterator[list[Eigenstate]]:
        """Each level in each of the rounds that has it; only the last has an estimate."""
        search, count = growth.search, self._H.sector.levels
        surveyed, found = list[Round](), growth.findings
        if found and self._request.basis.tolerance and self._request.purpose == "rows":
            surveyed.append(
                Round(found.basis, Levels(found.energies, found.coefficients, 0 * found.energies))
            )
        every = rounds + surveyed
        if splitting := self._request.splitting:
            every = [rotated(self._sector, each, runs, splitting) for each in every]
        bases = [(each.functions, each.levels.coefficients[:count]) for each in every]
        kets = kets_in_each(self._sector, bases, float(search.energies[0]), runs)
        for index in range(count):
            steps = [
                self._eigenstate(search, index, each, ours[index])
                for each, ours in zip(rounds, kets, strict=False)
                if index < len(ours)
            ]
            finer = [each[index] for each in kets[len(rounds) :]]
            last = judged(growth, steps, finer, runs[index], self._request.basis.tolerance, self.plan.size)
            notes = multiplet_notes(runs[index], search.energies, self._sector.scales.energy)
            yield [*steps[:-1], replace(last, notes=[*last.notes, *notes], multiplet=runs[index])]

    def _eigenstate(self, search: Search, index: int, found: Round, ket: GaussianKet) -> Eigenstate:
        energies, _, penalties = found.levels
        earlier = [
            each for each in search.rounds if each.size < found.size and index < len(each.levels.energies)
        ]
        if earlier:
            before = earlier[-SPAN:][0].levels.energies[index]
        else:
            before = energies[index] + self._sector.scales.energy
        return Eigenstate(
            index=index,
            energy=float(energies[index]),
            drift=float(max(before - energies[index], penalties[index])),
            ket=ket,
        )


def _may_shed_pseudoscalar(H: Hamiltonian, scale: float) -> bool:
    """Whether a fragment may hold four fermions in one state of spin, which fill an s and a p shell."""
    aligned = all(factor.total == sum(factor.parts) for factor in (H.spins.spin, H.spins.isospin))
    crowded = any(
        group.sign == -1
        and len(group.members) > 3
        and (aligned or H.particles[group.members[0]].multiplicity == 1)
        for group in H.groups
    )
    return (
        crowded
        and H.sector.dimensions == 3
        and H.bodies > 4
        and any(energy_apart(H, sites_apart(H.bodies, k), scale) < math.inf for k in range(H.bodies))
    )


def _last(rounds: list[Round], count: int) -> list[Round]:
    """The last `count` of the rounds that added something."""
    return list({each.size: each for each in rounds}.values())[-count:]
