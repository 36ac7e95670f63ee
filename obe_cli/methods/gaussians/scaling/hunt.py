"""Grow a basis at one angle for the poles near an energy, and tell them from the rotated continua.

A state of a continuum turns with the angle: dE/dθ = −2i times the kinetic energy of its break-up. By the
uncertainty principle that energy times the state's inertia is at least d²/4, whatever its threshold, and
however near to it. A pole does not turn at all. So that product over its least value tells them apart.
"""

import math
from typing import NamedTuple

import numpy as np

from obe_cli.methods.gaussians.ladders import Ladders
from obe_cli.methods.gaussians.planning import ROUGH_SIZE
from obe_cli.methods.gaussians.scaling.rotation import Complex
from obe_cli.methods.gaussians.scaling.span import Aims, Span
from obe_cli.methods.gaussians.search import (
    FRESH,
    MOST_IDLE,
    RECENT,
    WIDENING,
    round_size,
    trials_for,
)
from obe_cli.methods.gaussians.sector import GaussianSector
from obe_cli.methods.gaussians.selection import add_best
from obe_cli.methods.gaussians.trials import Trials
from obe_cli.numerics.shift_invert import FINE, Pencil
from obe_cli.problem import Array

LIKELY, POSSIBLE = 0.3, 2.0  # of that product: below these an eigenvalue is followed, or gets some effort
PUSH = 3.0  # how far the ridge may move an eigenvalue, against its penalty
SOURCES = 3
SIDE_SHARE = 0.2  # of the effort for a wanted pole: for a possible one, and for the sources together


class Eigenvalue(NamedTuple):
    value: complex
    slope: float  # |dE/dθ|
    turning: float  # the product above
    penalty: float  # of the ridge
    y: Complex

    @property
    def pushed(self) -> float:
        """How far the ridge may have moved it."""
        return PUSH * self.penalty


class Round(NamedTuple):
    size: int
    likely: list[Eigenvalue]  # by rising distance
    others: list[Eigenvalue]  # that were found


class SearchAtAngle:
    """A basis that grows at one angle of rotation.

    `reach` is about the size of a state at the energy `near`, and `kappa` its kinetic energy.
    """

    def __init__(
        self,
        sector: GaussianSector,
        near: float,
        count: int,
        angle: float,
        reach: float,
        kappa: float,
        seed: int,
        ladders: Ladders,
        ceiling: int,
    ) -> None:
        self._sector, self._near, self._count = sector, near, count
        self._point = near + 0.01j * kappa  # no eigenvalue lies above the real axis
        self._random = np.random.default_rng(seed)
        widest = min(reach, sector.widest)
        self._trials = Trials(sector.space, self._random, sector.narrowest, widest, sector.widest)
        self._range = min(sector.scales.shortest, widest) / 5, widest
        most = min(2 * ROUGH_SIZE + ladders.extent(widest) // 2, ceiling // 2 + 1)
        first = ladders.whole(widest, most, self._random) + ladders.scattered(
            widest, 2 * ROUGH_SIZE, self._random
        )
        self.span, self._recent = Span(sector, angle, kappa, first[:0]), first
        self.rounds: list[Round] = []
        self.idle, self.has_arrangements = 0, False
        self._record(add_best(self.span, first, None, min(len(first), ceiling)))

    @property
    def size(self) -> int:
        return len(self.span.functions)

    @property
    def stopped(self) -> bool:
        return self.idle >= MOST_IDLE

    def grow(self, ceiling: int) -> None:
        most = round_size(self.size, ceiling)
        count = trials_for(most)
        shares = ((self.span.functions, 1 - RECENT), (self._recent, RECENT))
        old, new = (
            each[self._random.integers(len(each), size=round(share * count))] for each, share in shares
        )
        trials = self._trials.varied(old + new) + self._trials.fresh(round(FRESH * count), *self._range)
        assert self.span.aims is not None
        self._record(add_best(self.span, trials, np.ones(2 * len(self.span.aims.shares)), most, 1e-6))

    def add_arrangements(self, ladders: Ladders, ceiling: int) -> None:
        """Take in the functions with similar particles swapped."""
        self.has_arrangements = True
        for functions in ladders.swapped(self.span.functions):
            if most := min(len(functions), ceiling - self.size):
                self._record(add_best(self.span, functions, None, most))

    def moved(self, poles: list[Eigenvalue], angle: float) -> Array:
        """How far each is from its place at another angle."""
        other = Pencil(self.span.at(angle), self.span.B, self._point)
        return np.array([abs(other.polished(each.value, each.y)[0] - each.value) for each in poles])

    def _record(self, added: int) -> None:
        self.idle = 0 if added else self.idle + 1
        if not added:
            return
        span, trials = self.span, self._trials
        self._recent, pencil = span.functions[-added:], Pencil(span.A, span.B, self._point)
        known = [each.y for each in self.rounds[-1].likely[: self._count + 2]] if self.rounds else []
        start = np.array([np.pad(y, (0, self.size - len(y))) for y in known], complex).reshape(-1, self.size)
        values, y, residuals = pencil.nearest(start, self._random)
        found = self._judged(values, y)
        followed = [k for k, each in enumerate(found) if each.turning < LIKELY][: self._count + 1]
        for k in (k for k in followed if residuals[k] > FINE**0.5 / 30):
            value, vector = pencil.polished(found[k].value, found[k].y)
            (found[k],) = self._judged(np.array([value]), vector[None])
        found.sort(key=lambda each: abs(each.value - self._near))
        likely = [each for each in found if each.turning < LIKELY]
        self.rounds.append(Round(self.size, likely, [each for each in found if not each.turning < LIKELY]))
        span.aims = self._aims(pencil, found)
        variances = self._sector.space.variances(self._recent.alpha)
        self._range = min(self._range[0], variances.min() ** 0.5), max(self._range[1], variances.max() ** 0.5)
        trials.widest = min(max(trials.widest, WIDENING * self._range[1]), trials.limit)

    def _judged(self, values: Complex, y: Complex) -> list[Eigenvalue]:
        span, c = self.span, self.span.coefficients(y)
        slopes, penalties = np.abs(span.slopes(y, c)), span.penalties(c)
        # What the ridge holds still is not at rest of itself.
        turning = (slopes + PUSH * penalties) * span.inertias(y, c) / (self._sector.space.d**2 / 2)
        columns = (each.tolist() for each in (values, slopes, turning, penalties))
        return [Eigenvalue(*each) for each in zip(*columns, y, strict=True)]

    def _aims(self, pencil: Pencil, found: list[Eigenvalue]) -> Aims:
        """The wanted poles, possible ones that are nearer, and the response to sources, which finds more."""
        wanted = [each for each in found if each.turning < LIKELY][: self._count]
        farthest = abs(wanted[-1].value - self._near) if len(wanted) == self._count else math.inf
        others = [
            each
            for each in found
            if LIKELY <= each.turning < POSSIBLE and abs(each.value - self._near) < farthest
        ]
        others = sorted(others, key=lambda each: each.turning)[:2]
        seeds = np.zeros((SOURCES, self.size), complex)
        seeds[:, : self.rounds[0].size] = self._random.standard_normal((SOURCES, self.rounds[0].size))
        sources = pencil.apply(seeds)
        y = np.vstack([*(each.y for each in wanted + others), pencil.apply(sources), sources])
        c, poles = self.span.coefficients(y), len(wanted + others)
        return Aims(
            c[:-SOURCES],
            np.array([each.value for each in wanted + others] + [self._point] * SOURCES),
            np.vstack([0 * c[:poles], c[-SOURCES:]]),
            np.array([1.0] * len(wanted) + [SIDE_SHARE] * len(others) + [SIDE_SHARE / SOURCES] * SOURCES),
        )
