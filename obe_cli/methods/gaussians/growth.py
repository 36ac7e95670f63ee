"""When to survey a basis, and when it is large enough."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np

from obe_cli.checkpoint import BLANK, Page
from obe_cli.methods.gaussians.error_bar import SAFETY, SPAN, Bar, bars
from obe_cli.methods.gaussians.ladders import Ladders
from obe_cli.methods.gaussians.saving import Saved, take_steps
from obe_cli.methods.gaussians.search import Search
from obe_cli.methods.gaussians.suitability import Flaw, flaw_of
from obe_cli.methods.gaussians.survey import CHECKING, PROBING, Findings, Kind, Scope, survey
from obe_cli.methods.interface import Progress
from obe_cli.physics.long_distance import attract_from_afar
from obe_cli.physics.scales import kinetic_energy
from obe_cli.problem import Array

PROBED_BY = 400  # functions; a larger basis would make the responses dear
AGAIN = 1.5  # how much the basis grows before a check that failed is tried again
NEAR = 0.05  # of the scale of energy: how close to the threshold an unbound level must come
TAIL = 100.0  # a level's binding energy, over the kinetic energy of the widest function
# Of the scale of energy: how weakly bound a level is looked for without a tolerance, and in a rough look.
UNASKED, ROUGH = 1e-6, 3e-3


class Growth:
    """Runs a search to a tolerance, or else to the ceiling.

    A `rough` one does not look for very weak binding. One that is not `probing` gives only upper bounds and
    their bars, and does not ask whether a level is missing.
    """

    def __init__(self, search: Search, report: Progress, rough: bool = False, probing: bool = True) -> None:
        self.search, self._report, self._ladders = search, report, Ladders(search.sector)
        self._rough, self._probing, self._tolerance = rough, probing, 0.0
        self.findings: Findings | None = None  # of the last survey, with the lowest energies of any
        self.flaw: Flaw | None = None
        self.blind_depth = math.inf  # how far below the threshold a level could have escaped the last probe
        self._surveyed = self._checked = 0  # the number of rounds at the last survey, and at the last check
        self._reach = 0.0  # the widest function of the last whole ladder
        self._probes = self._probed = 0  # how often responses were tried, and at what size last

    def run(
        self,
        ceiling: int,
        tolerance: float | None,
        page: Page = BLANK,
        begin: Callable[[], None] = lambda: None,
        on_save: Callable[[], None] = lambda: None,
    ) -> None:
        """It is saved on the `page` as it goes; see `take_steps`."""
        self._tolerance = tolerance or 0.0
        self.search.least_error = self._tolerance / 10
        take_steps(Saved(page, self.search.sector), self, lambda: self._step(ceiling), begin, on_save)

    @property
    def bars(self) -> list[Bar | None]:
        """Of the bound levels. Functions that were chosen for other forces give none by themselves."""
        if sum(not each.borrowed for each in self.search.rounds) < SPAN:
            return [None] * self.search.bound
        fresh = self.findings if self._checked == len(self.search.rounds) else None
        return bars(self.search, fresh, self.flaw.energy if self.flaw else 0.0)

    @property
    def weakest_binding(self) -> float:
        """That the last probe would have noticed.

        A level may be described less well than the fragments are.
        """
        return max(SAFETY * self.blind_depth, self.search.threshold.energy - self._scope.unbound_above)

    def rules_out(self, level: int) -> bool:
        """Whether it has been shown that this level is not bound."""
        found = self.findings if self.search.complete else None
        return bool(found and np.all(found.energies[level:] >= self._scope.unbound_above))

    def _step(self, ceiling: int) -> bool:
        """Take the next, and return whether there was one."""
        if not (step := self._next_step(ceiling)):
            return False
        if step == "grow":
            self.search.grow(ceiling)
        else:
            self._survey(step, ceiling)
        self._report_round()
        return True

    def _next_step(self, ceiling: int) -> Kind | Literal["grow"] | None:
        search, rounds = self.search, len(self.search.rounds)
        full, enough = search.stopped or search.size >= ceiling, self._has_enough()
        open_question = self._probing and not search.complete
        if open_question and search.size > (1 if full else AGAIN) * self._probed:
            first_chance = not self._probed and search.size >= min(ceiling / 2, PROBED_BY)
            last_cheap_chance = self._probed < PROBED_BY <= search.size
            if enough or full or first_chance or last_cheap_chance:
                return "probe" if self._tolerance and not (enough or full) else "both"
        if full or (enough and not open_question):
            return "check" if self._tolerance and self._checked < rounds else None
        # The first ladder is due once a few rounds have shown the levels' size; another if it was too short.
        waited = rounds > self._surveyed + SPAN or (not self._surveyed and search.size > ceiling / 4)
        return "ladder" if waited and self._scope.widest > 4 * self._reach else "grow"

    def _has_enough(self) -> bool:
        """Whether more functions would give nothing that was asked for.

        Unbound levels are left to a probe.
        """
        search, tolerance = self.search, self._tolerance
        if not tolerance or len(search.rounds) <= 3 * SPAN or len(search.energies) < search.count:
            return False
        return all(bar and (bar.error <= tolerance or bar.is_stuck(tolerance)) for bar in self.bars)

    @property
    def _scope(self) -> Scope:
        search, H, (threshold, margin, _) = self.search, self.search.sector.H, self.search.threshold
        accuracy = self._tolerance / 2 or (ROUGH if self._rough else UNASKED) * H.scales.energy
        # A level may hide in the threshold's own error, but a very rough threshold is no excuse.
        hidden = min(margin, self._tolerance / 2 or ROUGH * H.scales.energy)
        # A level that even a ladder has not bound may be very wide.
        binding = threshold - search.energies[: search.count][-1]
        binding = max(binding, accuracy) if binding > 0 or self._surveyed else math.inf
        widest = 2 * (search.count + H.sector.L + 1) * H.scales.longest
        for pair in H.distinct_pairs:
            while widest < search.sector.widest and kinetic_energy(H.T.of(pair), 2 * widest) > binding / TAIL:
                widest *= 2
        return Scope(
            min(widest, search.sector.widest), accuracy, threshold - hidden - accuracy, 2 + self._probes
        )

    def _survey(self, kind: Kind, ceiling: int) -> None:
        search, scope = self.search, self._scope
        room = (ceiling - search.size) // search.copies // (2 if kind == "ladder" else 1)
        if found := survey(search, self._ladders, kind, scope, room):
            search.adopt(found.offered, ceiling)
        self.findings = found.after(self.findings) if found else None
        self._surveyed = len(search.rounds)
        if kind != "check":
            self._reach = scope.widest
        if kind in PROBING:
            self._probes, self._probed = self._probes + 1, search.size
            self.blind_depth = self._blind_depth(found) if found and found.complete else math.inf
            search.complete = self.blind_depth < max(self._tolerance, NEAR * search.sector.scales.energy)
            if found and not found.complete and search.threshold.binds(found.energies[-1]):
                search.rivals += 1
        if self.findings and _has_a_new_level(self.findings.energies, search.energies[: search.bound]):
            search.complete, self.blind_depth = False, math.inf  # there was no room for it
        if kind in CHECKING:
            self._checked = self._surveyed
        if self._tolerance and (kind in PROBING or (kind == "check" and not self.flaw)):
            self.flaw = flaw_of(search, self._ladders.resolutions, scope.accuracy)

    def _blind_depth(self, found: Findings) -> float:
        """The binding below which the responses could have missed a level.

        It is the energy by which the basis puts the fragments too high.

        Fragments that attract each other from afar have levels without end.
        """
        search, H = self.search, self.search.sector.H
        beyond = [each for each in found.energies[: search.count] if not search.threshold.binds(each)]
        if beyond and attract_from_afar(H, [each.members for each in search.threshold.fragments]):
            return math.inf
        return max(beyond[0] - search.threshold.energy, 0.0) if beyond else 0.0

    def _report_round(self) -> None:
        search, known = self.search, [bar.error for bar in self.bars if bar]
        energies = search.energies[: search.count] + search.sector.H.rest_energy
        listed = ", ".join(f"{each:.10g}" for each in energies)
        self._report(f"{search.size} Gaussians, energy {listed}" + (f" ± {max(known):.1g}" if known else ""))


def _has_a_new_level(enlarged: Array, own: Array) -> bool:
    """Whether one of a search's levels is much more like the next one up in an enlarged basis."""
    count = min(len(own), len(enlarged) - 1)
    ours, same, following = own[:count], enlarged[:count], enlarged[1 : count + 1]
    return bool(np.any(10 * np.abs(ours - following) < ours - same))
