"""Grow a basis in rounds, each of which adds the best of many random trials.

This is the stochastic variational method of K. Varga and Y. Suzuki, Phys. Rev. C 52, 2885 (1995), with many
functions chosen at a time. Where it pays, a round then moves all the functions along their gradient
(descent.py).
"""

import itertools
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from obe_cli.methods.gaussians.descent import descended
from obe_cli.methods.gaussians.functions import Functions
from obe_cli.methods.gaussians.pencil import MOST_SHIFTS, BelowShift, Levels, Singular
from obe_cli.methods.gaussians.planning import descent_steps
from obe_cli.methods.gaussians.sector import GaussianSector
from obe_cli.methods.gaussians.selection import add_best
from obe_cli.methods.gaussians.subspace import Subspace
from obe_cli.methods.gaussians.trials import Trials
from obe_cli.methods.interface import Threshold
from obe_cli.problem import Array

GROWTH = 0.25  # of the basis in one round
FEWEST_ADDED = 6
TRIALS = 7  # for each function that is added; more gain less than they cost
FEWEST_TRIALS = 80
RECENT = 0.7  # the share of them that is varied from the last round's functions
FRESH = 0.2  # trials that owe nothing to the basis, for each that is varied from it
WIDENING = 1.3  # of the widest function allowed, in each round in which a level is still unbound
UNSETTLED = 0.1  # of its distance from the wanted levels: a rival that falls further in two rounds is tracked
SHIFT = 0.03  # of the problem's energy scale: how far σ is kept below the lowest level, once that has settled
MOST_IDLE = 7  # rounds in a row in which no trial is of any use


class Round(NamedTuple):
    functions: Functions
    levels: Levels
    jump: Array = np.empty(0)  # what each level owes to functions that the round adopted
    borrowed: bool = False  # whether its functions were chosen by another search

    @property
    def size(self) -> int:
        return len(self.functions)


def round_size(size: int, ceiling: int) -> int:
    """How many functions the next round may add. A short last round would look like convergence."""
    most, room = max(FEWEST_ADDED, round(GROWTH * size)), ceiling - size
    return room if room < 1.5 * most else most


def trials_for(added: int) -> int:
    """How many trials a round draws, if it is to add so many functions."""
    return max(TRIALS * added, FEWEST_TRIALS)


class Search:
    """For the lowest `count` levels. It watches one more, and any `rivals`.

    A rival is a further level that a survey has found so near that it may belong below. `complete` says that
    a survey has shown no other level to be missing.

    `reach` limits the widths. With `every_channel`, each function is taken in all channels of spin, so that
    degenerate partners converge alike.
    """

    def __init__(
        self,
        sector: GaussianSector,
        count: int,
        threshold: Threshold,
        seed: int,
        reach: float = math.inf,
        every_channel: bool = False,
    ) -> None:
        self.sector, self.count, self.threshold, self.rivals = sector, count, threshold, 0
        self.copies = sector.space.channel_count if every_channel else 1  # of each function
        self._copied = 0  # how many of the functions have theirs
        self.random = np.random.default_rng(seed)
        scales = sector.scales
        limit = min(reach, sector.widest)
        widest = min(2 * (count + sector.space.L + 1) * scales.longest, limit)
        self._trials = Trials(sector.space, self.random, sector.narrowest, widest, limit)
        self._range = min(scales.shortest, widest) / 10, widest  # of the widths that are drawn afresh
        self.rounds: list[Round] = []
        self.idle, self.singular, self.complete = 0, False, False
        self.least_error = 0.0  # below which no level is worth more effort than another
        self.steps = descent_steps(sector.H) * (self.copies == 1)  # along the gradient, in each round
        self._recent, shift = self._best_single(self._trials.fresh(100, *self._range))
        self.subspace: Subspace
        self._begin(self._recent, shift)
        if sector.space.bodies > 3:  # random trials would take hundreds of functions to mend a poor first one
            self._step(lambda: 1, 1, steps=20)
            del self.rounds[:-1]

    @property
    def size(self) -> int:
        return self.rounds[-1].size

    @property
    def functions(self) -> Functions:
        return self.rounds[-1].functions

    @property
    def energies(self) -> Array:
        """With the further levels, once the basis has room for them."""
        return self.rounds[-1].levels.energies

    @property
    def bound(self) -> int:
        """How many of the levels asked for lie below the threshold."""
        return sum(map(self.threshold.binds, self.energies[: self.count].tolist()))

    @property
    def tracked(self) -> int:
        """How many levels it lowers: the bound ones, and the rivals that fall so fast that they may belong
        below.
        """
        return int(self.tracked_among(self.energies).sum())

    def tracked_among(self, energies: Array) -> Array:
        """For each of these levels, 1 if it is bound and is wanted or a close rival; otherwise 0."""
        near = np.arange(len(energies)) < self.count
        for k in range(self.count, min(self.count + self.rivals, len(energies))):
            near[: k + 1] |= not self.complete or self.drop(slice(k, k + 1)) > UNSETTLED * (
                energies[k] - energies[self.count - 1]
            )
        return (near & (energies < self.threshold.energy - self.threshold.margin)).astype(float)

    @property
    def accuracy(self) -> Array:
        """To which the eigenvalues are found."""
        drop = self.drop(slice(max(self.bound, 1) if self.rounds else 1))
        return np.r_[[1e-5 * drop] * (self.count + self.rivals), 1e200]

    @property
    def stopped(self) -> bool:
        """Rounding lets it go no further."""
        return self.singular or self.idle >= MOST_IDLE

    def history(self, levels: slice) -> list[float]:
        """The sum of these levels in each round that has them."""
        every = (each.levels.energies for each in self.rounds)
        return [float(energies[levels].sum()) for energies in every if len(energies) >= levels.stop]

    def drop(self, levels: slice, rounds: int = 2) -> float:
        """How far these levels fell in the last rounds."""
        history, unit = self.history(levels), self.sector.scales.energy
        return max(history[-1 - rounds] - history[-1], 1e-14 * unit) if len(history) > rounds else unit

    def grow(self, ceiling: int) -> None:
        """One round."""
        most = round_size(self.size, ceiling)
        count = trials_for(most) * (3 if self.steps else 1)
        parents = self._drawn(self.functions, (1 - RECENT) * count) + self._drawn(
            self._recent, RECENT * count
        )
        trials = self._trials.varied(parents) + self._trials.fresh(round(FRESH * count), *self._range)
        self._step(lambda: self._add(trials, max(most // self.copies, 1)), ceiling, self.steps)

    def adopt(self, functions: Functions, ceiling: int) -> None:
        """Take in all of these, whatever they seem to gain.

        They join the last round, since a round of their own that gained nothing would look like convergence.
        """
        if len(functions):
            last, trials = len(self.rounds) - 1, self._trials
            trials.widest = max(trials.widest, self.sector.space.variances(functions.alpha).max() ** 0.5)
            self._step(partial(self._take, functions), ceiling, 0)
            before, after = self.rounds[last], self.rounds[-1]
            jump = padded(before.levels.energies, len(self.energies), np.inf) - self.energies
            jump += padded(before.jump, len(jump), 0.0)
            self.rounds[last:] = [after._replace(jump=jump, borrowed=before.borrowed)]

    def begin_with(self, functions: Functions, ceiling: int) -> None:
        """Begin again with functions that were chosen for other forces, in the order in which they were.

        They are taken in rounds, as far as the ceiling allows, so that the levels have a history.
        """
        sector, variances = self.sector, self.sector.space.variances(functions.alpha)
        widest = variances.max(axis=1, initial=0.0) ** 0.5
        fit = (variances.min(axis=1) >= sector.narrowest**2 / 100) & (widest <= self._trials.limit)
        functions, widest = functions[fit], widest[fit]
        (S, _, _), (size, _) = sector.diagonal(functions)
        functions = functions[1e-9 * size < S]  # another exchange symmetry may cancel some
        if self.copies > 1:  # those in the other channels are made anew
            functions = functions[np.sort(np.unique(functions.alpha, axis=0, return_index=True)[1])]
        if not len(functions := functions[: max(ceiling // self.copies, 1)]):
            return
        ends = [len(functions)]
        while ends[0] > 1:
            ends.insert(0, max(min(round(ends[0] / (1 + GROWTH)), ends[0] - FEWEST_ADDED), 1))
        self._trials.widest = max(self._trials.widest, widest.max())
        self._begin(*self._best_single(functions[:1]))
        for first, stop in itertools.pairwise(ends):
            if not self.singular:
                steps = self.steps * (stop == ends[-1])
                self._step(partial(self._take, functions[first:stop]), ceiling, steps)
        self.rounds = [each._replace(borrowed=True) for each in self.rounds]

    def go_on_from(self, rounds: list[Round]) -> None:
        """Take over the rounds of a search for the same levels, unless rounding defeats their matrices."""
        last, subspace = rounds[-1], self.subspace.copy()
        subspace.levels = last.levels
        subspace.shift = last.levels.energies[0] - SHIFT * self.sector.scales.energy
        with suppress(BelowShift, Singular):
            subspace.replace(last.functions, last.levels.coefficients)
            subspace.solve(np.zeros(max(len(last.levels.energies), self.count + 1)))
            self.subspace, self.rounds, self._copied = subspace, rounds, last.size
            self._recent = last.functions
            self._widen()
            self._trials.widest = min(max(self._trials.widest, self._range[1]), self._trials.limit)
            self._recent = last.functions[-round_size(last.size, 2 * last.size) :]
            self.rivals = max(len(last.levels.energies) - self.count - 1, 0)

    def _begin(self, first: Functions, shift: float) -> None:
        self.rounds, self._copied = [], 0
        self.subspace = Subspace(self.sector, first[:0], shift, self.threshold.energy)
        self._record(self._take(first))

    def _take(self, functions: Functions) -> int:
        self.subspace.take(functions)
        return len(functions)

    def _best_single(self, trials: Functions) -> tuple[Functions, float]:
        """The trial of the lowest energy, and a shift below that."""
        (S, *terms), (size, _) = self.sector.diagonal(trials)
        H, T = np.divide(terms, S, out=np.full((2, len(S)), np.inf), where=1e-9 * size < S)
        best = H.argmin()
        return trials[best : best + 1], H[best] - abs(
            T[best] - self.sector.H.T.at_rest
        ) - self.sector.scales.energy / 10

    def _drawn(self, functions: Functions, count: float) -> Functions:
        return functions[self.random.integers(len(functions), size=round(count))]

    def _add(self, trials: Functions, most: int) -> int:
        if len(self.energies) < self.count:  # there is nothing yet to improve on
            return add_best(self.subspace, trials, None, most)
        weights = self._weights()
        # A trial that gains much less than the ridge costs is of no use.
        return add_best(
            self.subspace, trials, weights, most, 1e-4 * float(self.rounds[-1].levels.penalties @ weights)
        )

    def _with_copies(self, add: Callable[[], int], ceiling: int) -> int:
        """Add functions, and then each of them in every other channel. Returns how many in all."""
        subspace = self.subspace
        if len(subspace.functions) == self.size and add():  # or else only the copies are tried again
            subspace.solve()
        new = subspace.functions[self._copied :]
        source, channel = np.nonzero(new.channel[:, None] != np.arange(self.copies))
        if most := min(len(source), ceiling - len(subspace.functions)):
            add_best(subspace, replace(new[source], channel=channel), None, most)
        self._copied = len(subspace.functions)
        return self._copied - self.size

    def _step(self, add: Callable[[], int], ceiling: int, steps: int) -> None:
        """Record the round that `add` makes, mending the factorisation if it fails."""
        subspace = self.subspace
        try:
            for _ in range(MOST_SHIFTS):
                with suppress(BelowShift):
                    return self._record(self._with_copies(add, ceiling) if self.copies > 1 else add(), steps)
                subspace.lower_shift()
                subspace.solve()
        except Singular:
            with suppress(Singular):
                subspace.stiffen()
                return self._record(max(len(subspace.functions) - self.size, 1))
        self.singular = True

    def _weights(self) -> Array:
        """Of the levels in the sum that is lowered. The bound ones count equally.

        Those that are not yet bound get about as much of the effort, however fast they fall.
        """
        energies, bound, count = self.energies, self.bound, self.count
        weights, error = np.ones(len(energies)), max(self.drop(slice(max(bound, 1))), self.least_error)
        if 0 < bound < count:
            weights[bound:] = min(error / self.drop(slice(bound, count)), 1.0)
        weights[count:] = self.tracked_among(energies)[count:]
        return weights

    def _record(self, added: int, steps: int = 0) -> None:
        self.rounds.append(self._solved(added) if added else Round(*self.rounds[-1][:2]))
        if steps and len(self.energies) >= min(self.count, self.size):
            self._descend(added, steps)
        widened = self._widen()
        self.idle = 0 if added or widened else self.idle + 1

    def _solved(self, added: int) -> Round:
        """The levels with the functions just added, and with σ kept at a good distance below the lowest."""
        subspace, unit = self.subspace, self.sector.scales.energy
        levels = subspace.solve(self.accuracy)
        self._recent = subspace.functions[-added:]
        if self.rounds:
            lowest = levels.energies[0]
            unit = (
                min(unit, 10 * (self.threshold.energy - lowest)) if lowest < self.threshold.energy else unit
            )
            gap = max(SHIFT * unit, 1e-6 * abs(lowest), 3 * (self.energies[0] - lowest))
            if gap and not gap / 3 < lowest - subspace.shift < 10 * gap:
                with suppress(BelowShift):  # which only rounding can raise here
                    subspace.move_shift(lowest - gap)
                    levels = subspace.solve()
        return Round(subspace.functions, levels)

    def _descend(self, added: int, steps: int) -> None:
        """Replace the last round by a better one of the same size."""
        subspace, before = self.subspace.copy(), self.energies
        weights = self._weights()[: len(before)] if len(before) >= self.count else np.ones(len(before))
        with suppress(BelowShift, Singular):
            subspace.replace(
                *descended(subspace, weights, steps, self._trials.widest, self.accuracy[: len(before)])
            )
            levels = subspace.solve()
            if weights @ levels.energies[: len(before)] < weights @ before:
                self.subspace, self.rounds[-1] = subspace, Round(subspace.functions, levels)
                self._recent = subspace.functions[-added:]

    def _widen(self) -> bool:
        """Let trials be wider, and return whether that gives an unbound level more room.

        While a level is unbound this is gradual, since the search would chase the continuum to any width.
        """
        trials, variances = self._trials, self.sector.space.variances(self._recent.alpha)
        low = min(self._range[0], variances.min() ** 0.5)
        high = max(self._range[1], variances.max() ** 0.5)
        before, unbound = trials.widest, self.bound < self.count
        if unbound:
            high = trials.widest = min(WIDENING * before, trials.limit)
        else:
            trials.widest = min(max(before, 3 * high), trials.limit)
        self._range = low, high
        return unbound and trials.widest > before


def padded(values: Array, count: int, filling: float) -> Array:
    """Cut or filled up to this length."""
    return np.append(values, np.full(count, filling))[:count]
