"""A survey looks for what a search has missed, in a basis that is enlarged for a while.

It adds the functions of ladders.py all at once, and may then probe for further levels as responses.py
describes. What the levels gain is evidence of their error. The few added functions that matter are offered to
the search, and the rest are dropped again.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from obe_cli.methods.gaussians.functions import Functions
from obe_cli.methods.gaussians.ladders import Ladders
from obe_cli.methods.gaussians.pencil import STIFFEST, BelowShift, Singular
from obe_cli.methods.gaussians.planning import LONGEST_LADDER
from obe_cli.methods.gaussians.responses import Responses
from obe_cli.methods.gaussians.search import TRIALS, Search, padded
from obe_cli.methods.gaussians.selection import add_best, most_needed
from obe_cli.methods.gaussians.subspace import Subspace
from obe_cli.methods.gaussians.trials import Trials
from obe_cli.problem import Array

WORK = 3e9  # operations that the ladder's own matrices may cost
USUAL = 200  # functions of a ladder, if the scales are alike
PROBED = 24  # functions that one round adds for the responses
SETTLED = 0.04  # the share by which no response may then grow
# What a level may lose with the functions that are dropped, against its gain or its distance from the next.
LOSS = 0.03
ROUGHER = 100  # the error allowed in the enlarged basis's eigenvalues, against that in the search's own

# "ladder" adds the whole ladder alone. "probe" also hangs chains from the basis, and tries the responses.
# "check" measures the error, with some of the ladder, those chains, and the whole basis stretched. "both" is
# a probe and a check in one.
Kind = Literal["ladder", "probe", "check", "both"]
PROBING, CHECKING = ("probe", "both"), ("check", "both")


class Scope(NamedTuple):
    """How far a survey looks."""

    widest: float  # of its functions
    accuracy: float  # a level that is missing by less does not count
    unbound_above: float  # nor does one above this energy, near the threshold
    patience: int = 2  # rounds in a row in which the responses must have settled


class Findings(NamedTuple):
    energies: Array  # of the levels in the enlarged basis
    basis: Functions  # that basis
    coefficients: Array  # [level, function]
    gains: Array  # how far below the search's own those were
    offered: Functions
    complete: bool  # whether it has shown that no level is missing

    def after(self, earlier: "Findings | None") -> "Findings":
        """With the energies of an earlier survey where those are lower, since all are upper bounds."""
        if earlier is None:
            return self
        lower = np.minimum(self.energies, padded(earlier.energies, len(self.energies), np.inf))
        return self._replace(energies=lower, gains=self.gains + (self.energies - lower))


def survey(search: Search, ladders: Ladders, kind: Kind, scope: Scope, room: int) -> Findings | None:
    """At most `room` functions are offered. None if rounding defeats it."""
    sector, n = search.sector, search.size
    affordable = math.isqrt(round(2 * WORK / sector.elements.cost))
    usual = min(max(USUAL, n // 4), max(affordable, n))
    whole = min(usual + ladders.extent(scope.widest), max(affordable, n), LONGEST_LADDER)
    added = ladders.whole(scope.widest, usual // 2 if kind == "check" else whole, search.random)
    if kind != "ladder":
        added += ladders.hanging_from(
            search.functions, scope.widest, usual // 2, search.random, _likest(search), scope.accuracy / 10
        )
    if kind in CHECKING:
        added += ladders.stretched(search.functions, LONGEST_LADDER // 2, search.random)
    if kind in PROBING and (sector.space.L or search.count > 1):  # a nodeless level has every arrangement
        added = sum(ladders.swapped(search.functions[:usual]), added)
    sources = ladders.scattered(scope.widest, max(usual // 4, sector.space.channel_count), search.random)
    union, complete = search.subspace.copy(), False
    try:
        # Only a ladder must find new levels as it solves. A probe's responses would show any that were
        # overlooked.
        _enlarge(union, added + sources, search, search.bound < search.count, same=kind != "ladder")
        if kind in PROBING:
            added, complete = _probe(search, union, len(sources), scope, max(whole, n))
            _enlarge(union, added, search, not complete, same=complete)
    except Singular:
        return None
    energies = union.levels.energies
    gains = (padded(search.energies, len(energies), np.inf) - energies).clip(0)
    offered = _worth_keeping(search, union, gains, scope.accuracy, room)
    return Findings(energies, union.functions, union.levels.coefficients, gains, offered, complete)


def _likest(search: Search) -> list[int]:
    """For each level that is wanted, the function that overlaps it most."""
    S = search.subspace.S[: search.size, : search.size]  # a round that failed may have left more
    coefficients = search.rounds[-1].levels.coefficients[: search.count]
    overlaps = (coefficients @ S) ** 2 / S.diagonal()
    return sorted(set(overlaps.argmax(axis=1).tolist()))


def _enlarge(union: Subspace, functions: Functions, search: Search, in_full: bool, same: bool) -> None:
    """A new level may be only just bound, and only a solution `in_full` tells it from the continuum."""
    if len(functions):
        union.take(functions, STIFFEST)
        exactly = in_full and math.isfinite(search.threshold.energy)
        union.solve(search.accuracy * (0 if exactly else ROUGHER), once=True, same=same and not in_full)


def _probe(search: Search, union: Subspace, sources: int, scope: Scope, most: int) -> tuple[Functions, bool]:
    """The functions that the responses needed, up to about `most`, and whether they have all settled."""
    random, n = search.random, len(union.functions)
    if not (responses := _responses(search, union, sources, scope)):
        union.solve(0 * search.accuracy, once=True)
        if not (responses := _responses(search, union, sources, scope)):
            return union.functions[:0], False
    trials = Trials(union.sector.space, random, union.sector.narrowest, scope.widest, scope.widest)
    shares, quiet = np.ones(len(responses.values)), 0
    while quiet < scope.patience and len(responses.functions) < n + most:
        responses.follow()
        before, chances = responses.values, responses.importance(shares.clip(SETTLED / 10, 1))
        parents = responses.functions[random.choice(len(chances), TRIALS * PROBED, p=chances / chances.sum())]
        add_best(responses, trials.varied(parents), np.ones(len(before)), PROBED, SETTLED / 1e3)
        if responses.below:
            return responses.functions[n:] + responses.below, False
        shares = responses.values / before - 1
        quiet = quiet + 1 if shares.max() < SETTLED else 0
    return responses.functions[n:], quiet == scope.patience


def _responses(search: Search, union: Subspace, sources: int, scope: Scope) -> Responses | None:
    """None if the basis holds a level that the iteration has passed over."""
    energies = union.levels.energies
    known = int(search.tracked_among(energies).sum())
    all_bound = known >= search.count
    energy = energies[search.count - 1] - scope.accuracy if all_bound else scope.unbound_above
    try:
        return Responses(union, sources, known, energy, search.random if all_bound else None)
    except BelowShift:
        return None


def _worth_keeping(search: Search, union: Subspace, gains: Array, accuracy: float, room: int) -> Functions:
    """What an ordinary round would gain is left to that, unless the level is a new one."""
    (energies, coefficients, _), n = union.levels, search.size
    tracked = search.tracked_among(energies)
    gaps = np.minimum(np.diff(energies, append=np.inf), np.abs(search.threshold.energy - energies))
    if (unbound := int(tracked.sum())) < min(search.count, len(tracked)):
        tracked[unbound] = 1  # the search may lack even the fragments of the threshold
        gaps[unbound] = 10 * (energies[unbound] - search.threshold.energy) + search.sector.scales.energy
    usual = np.array([search.drop(slice(k, k + 1), 1) for k in range(len(gains))]) * (gains < gaps)
    allowed = np.maximum(np.maximum(LOSS * np.minimum(gains, gaps), usual), accuracy / 10)
    weights = tracked * (gains > 2 * allowed) / allowed
    if not (weights.any() and room):
        return union.functions[:0]
    kept = most_needed(union.L.rows(n)[:, n:], coefficients[:, n:] * np.sqrt(weights)[:, None], room)
    return union.functions[n:][kept]
