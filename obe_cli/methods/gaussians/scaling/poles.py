"""The poles nearest to an energy, from searches at as many angles as that takes."""

import math
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from obe_cli.checkpoint import Page, current_page
from obe_cli.methods.gaussians.ladders import Ladders
from obe_cli.methods.gaussians.saving import FIXED, Saved, take_steps
from obe_cli.methods.gaussians.scaling import limits
from obe_cli.methods.gaussians.scaling.hunt import Eigenvalue, SearchAtAngle
from obe_cli.methods.gaussians.scaling.rotation import Complex, ScaledKet
from obe_cli.methods.gaussians.scaling.verdict import Track, tracks
from obe_cli.methods.gaussians.sector import GaussianSector
from obe_cli.methods.interface import BASIS_SHARE, Request, Threshold
from obe_cli.methods.labels import system_labels
from obe_cli.methods.poles import Pole, Poles

# Functions, by bodies. A far pole often settles before a nearer and wider one shows at all, so none is
# accepted in a smaller basis than MATURE; and a search that follows nothing at PATIENCE is given up.
MATURE = {2: 45, 3: 350, 4: 900}
PATIENCE = {2: 100, 3: 700, 4: 1500}
SECOND_ANGLE = 0.9  # against the first
CLEAR = 0.8  # of the way to the nearest rotated continuum; a pole that is nearer to it shows only slowly
BORDER = 1.5  # of that way: eigenvalues beyond it are many, and some are nothing but the ridge
# Of the scale of energy. This near to a threshold, a basis as wide as the wavelength is mostly continuum.
CROWDED = 0.02
SHARP = 1e-7  # of that scale: a force with a larger defect (resolution.py) converges slowly


class Attempt(NamedTuple):
    """What the search at one angle has shown."""

    found: list[Pole]
    doubtful: list[Track]
    clear: float
    angle: float
    spectrum: Complex
    size: int


class PoleSearch:
    def __init__(
        self, sector: GaussianSector, request: Request, threshold: Threshold, ceiling: int, seed: int
    ) -> None:
        H = sector.H
        assert H.sector.near is not None
        self._sector, self._request, self._threshold, self._seed = sector, request, threshold, seed
        self._near, self._count = H.sector.near - H.rest_energy, H.sector.levels
        self._ladders, unit = Ladders(sector), sector.scales.energy
        self._sharp = any(
            each.defect(sector.scales.longest, SHARP * unit) > SHARP * unit
            for each in self._ladders.resolutions
        )
        self._ceiling = ceiling
        self._tolerance = BASIS_SHARE * (request.basis.tolerance or 0.0)

    def run(self) -> Poles:
        H, scales = self._sector.H, self._sector.scales
        kappa = limits.kinetic_scale(H, scales, self._near, self._threshold.energy)
        attempts: list[Attempt] = []
        found = self._searched_at_each_angle(kappa, attempts)
        if len(found.found) < self._count and kappa < CROWDED * scales.energy:
            found = self._searched_at_each_angle(scales.energy, attempts)
        return found

    def _searched_at_each_angle(self, kappa: float, attempts: list[Attempt]) -> Poles:
        """All that `attempts` show, once these have been added to them."""
        H, scales = self._sector.H, self._sector.scales
        reach = limits.reach(H, scales, kappa)
        for angle in limits.angles(H, scales, self._threshold.energy - self._near):
            attempts.append(self._attempt_at(angle, reach, kappa))
            if self._is_complete(found := self._pooled(attempts)):
                break
        return found

    def _attempt_at(self, angle: float, reach: float, kappa: float) -> Attempt:
        """A checkpoint has it once it is known, and its search too, which other settings can go on with."""
        sector, kindred = self._sector, current_page()
        if kindred:
            kindred = kindred.page("hunt", system_labels(sector.H), angle, f"{kappa:.2g}")
        settings = self._request.basis.size, self._tolerance
        ended = Saved(kindred.next_page("attempt", settings), sector)
        if (known := ended.read()) is not None:
            attempt, poles = known
            found = [Pole(E, error, history, ScaledKet(sector, *ket)) for E, error, history, ket in poles]
            return cast(Attempt, attempt._replace(found=found))
        search = SearchAtAngle(
            sector, self._near, self._count, angle, reach, kappa, self._seed, self._ladders, self._ceiling
        )
        pages = kindred.page("hunts")
        attempt = self._searched(search, pages, Saved(pages.next_page(settings), sector, passing=False))
        poles = [
            (each.value, each.error, each.history, cast(ScaledKet, each.ket).parts) for each in attempt.found
        ]
        ended.write((attempt._replace(found=[]), poles))
        return attempt

    def _searched(self, search: SearchAtAngle, pages: Page, saved: Saved) -> Attempt:
        bodies, tolerance, accepted = self._sector.H.bodies, self._tolerance, list[Attempt]()

        def begin() -> None:
            earlier = (state for (state, _), _ in pages.from_other_settings())
            fitting = (each for each in earlier if each["rounds"][-1].size <= self._ceiling)
            if state := max(fitting, key=lambda each: each["rounds"][-1].size, default=None):
                pages.restores(search, state, FIXED)

        def step() -> bool:
            if search.size >= self._ceiling or search.stopped:
                return False
            search.grow(self._ceiling)
            if not search.has_arrangements and search.size >= MATURE[bodies]:
                search.add_arrangements(self._ladders, self._ceiling)
            wanted = self._wanted(search)
            self._report(search, wanted)
            good = [each for each in wanted if each.error is not None and each.error <= tolerance]
            if search.size >= MATURE[bodies] and len(good) == self._count:
                found = self._attempt(search)
                if all(each.error <= tolerance for each in found.found):
                    accepted.append(found)
                    return False
            return not (
                tolerance and search.size >= PATIENCE[bodies] and len(wanted) == len(good) < self._count
            )

        take_steps(saved, search, step, begin)
        return accepted[0] if accepted else self._attempt(search)

    def _wanted(self, search: SearchAtAngle) -> list[Track]:
        return list(tracks(search.rounds, self._sharp))[: self._count]

    def _attempt(self, search: SearchAtAngle) -> Attempt:
        """Each pole is sought at a second angle too."""
        span = search.span
        last = search.rounds[-1]
        every = list(tracks(search.rounds, self._sharp))
        certain = [each for each in every if each.error is not None][: self._count]
        moved = (
            search.moved([each.last for each in certain], SECOND_ANGLE * span.angle)
            if certain
            else np.empty(0)
        )
        found = [
            Pole(
                each.last.value,
                (each.error or 0.0) + float(distance),
                each.history,
                ScaledKet(self._sector, span.functions, span.coefficients(each.last.y[None])[0], span.angle),
            )
            for each, distance in zip(certain, moved, strict=True)
        ]
        doubtful = [each for each in every if each.error is None and each.credible]
        rest = last.others + [each.last for each in every if not each.credible]
        spectrum = np.array([each.value for each in rest], complex)
        return Attempt(found, doubtful, self._clear(rest, span.angle), span.angle, spectrum, search.size)

    def _clear(self, rest: list[Eigenvalue], angle: float) -> float:
        """Up to the lowest cut and the other eigenvalues, which may be poles that the ridge pushed aside."""
        above = self._near - self._threshold.energy
        distances = [(abs(each.value - self._near), each.pushed) for each in rest]
        edge = min([above * math.sin(2 * angle) if above > 0 else -above, *(far for far, _ in distances)])
        return CLEAR * max(0.0, min([edge, *(far - back for far, back in distances if far < BORDER * edge)]))

    def _pooled(self, attempts: list[Attempt]) -> Poles:
        """The nearest poles of all attempts, each with its best bar, and the spectrum beside the nearest."""
        pool: list[list[tuple[Pole, Attempt]]] = []  # each pole's sightings, the best first
        for attempt in attempts:
            unmatched = list(pool)
            for pole in attempt.found:
                same = [each for each in unmatched if _agree(each[0][0], pole)]
                if not same:
                    pool.append([(pole, attempt)])
                    continue
                sightings = min(same, key=lambda each: abs(each[0][0].value - pole.value))
                unmatched = [each for each in unmatched if each is not sightings]
                sightings.append((pole, attempt))
                sightings.sort(key=lambda each: each[0].error)
        pool.sort(key=lambda each: abs(each[0][0].value - self._near))
        found = [_best([pole for pole, _ in each]) for each in pool[: self._count]]
        radius = abs(found[-1].value - self._near) if len(found) == self._count else math.inf
        doubtful = [
            each.last.value
            for attempt in attempts
            for each in attempt.doubtful
            if abs(each.last.value - self._near) < radius and not self._is_settled(each, attempt, attempts)
        ]
        clearest = max(attempts, key=lambda each: each.clear)
        shown = pool[0][0][1] if pool else clearest
        doubtful.sort(key=lambda each: abs(each - self._near))
        return Poles(found, doubtful, clearest.clear, shown.angle, shown.spectrum, shown.size)

    def _is_settled(self, track: Track, attempt: Attempt, attempts: list[Attempt]) -> bool:
        """Whether another angle has shown it to be a pole, or has shown that there is none."""
        value = track.last.value
        return any(
            any(abs(value - pole.value) < track.spread + pole.error for pole in other.found)
            or (not other.doubtful and abs(value - self._near) + track.spread < other.clear)
            for other in attempts
            if other is not attempt
        )

    def _is_complete(self, poles: Poles) -> bool:
        return (
            len(poles.found) == self._count
            and not poles.doubtful
            and all(abs(each.value - self._near) < poles.clear for each in poles.found)
            and all(each.error <= (self._tolerance or math.inf) for each in poles.found)
        )

    def _report(self, search: SearchAtAngle, wanted: list[Track]) -> None:
        rest = self._sector.H.rest_energy
        values = ", ".join(
            f"{each.last.value + rest:.9g}".replace("j", "i")
            + (f" ± {each.error:.1g}" if each.error else "?")
            for each in wanted
        )
        self._request.report(
            f"angle {search.span.angle:.2g}, {search.size} Gaussians, {values or 'no pole yet'}"
        )


def _agree(one: Pole, other: Pole) -> bool:
    return abs(one.value - other.value) < 3 * (one.error + other.error)


def _best(sightings: list[Pole]) -> Pole:
    """The first, with a bar that reaches the bars of all the others."""
    best = sightings[0]
    return replace(
        best, error=max(best.error, *(abs(best.value - each.value) - each.error for each in sightings))
    )
