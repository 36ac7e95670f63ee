"""A Hamiltonian in the nested oscillator bases of its sector."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, cast

import numpy as np

from obe_cli.checkpoint import BLANK, Page, current_page
from obe_cli.methods.interface import Request
from obe_cli.methods.labels import cap_labels, system_labels
from obe_cli.methods.oscillator.bases.interface import Basis, CoupledOperator, Family, Lengths
from obe_cli.methods.oscillator.families import family_of
from obe_cli.methods.oscillator.lengths.constraints import free_lengths
from obe_cli.methods.walls import Cap, capped
from obe_cli.numerics import eigen
from obe_cli.numerics.profile import Profile
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.radial_force import Scales
from obe_cli.physics.terms.central import CentralForce
from obe_cli.physics.terms.contact import Contact, at_origin
from obe_cli.physics.terms.kinetic import Kinetic
from obe_cli.physics.terms.pair import LocalForces, in_channel, is_central
from obe_cli.physics.terms.term import Force, NonLocal, Term
from obe_cli.physics.terms.three_body import ThreeBodyForce
from obe_cli.problem import Array, BasisSettings, Pair

if TYPE_CHECKING:
    from obe_cli.methods.oscillator.bases.pair_states import PairStates

PEAK_WIDTH = 3e-3  # of the peak that stands for δ(r), against the finest detail that a basis resolves
TALL = 10  # a wall this many times its cap is blamed if the eigensolver stalls
KEPT_STATES = 10_000  # bases smaller than this are kept for the next level; of the larger, only the last


class Expansion:
    """Builds the bases of one Hamiltonian for any qmax, and its operators in them at any lengths."""

    def __init__(
        self, H: Hamiltonian, request: Request, sharing: "Expansion | None" = None, cut: float | None = None
    ) -> None:
        """`sharing` is an expansion of the same sector, whose bases serve this one too.

        `cut` is the forbidden weight up to which a state counts as allowed, if it is not the usual one.
        """
        self._cut = cut
        self._pair_states: dict[int, PairStates] = sharing._pair_states if sharing else {}  # by qmax
        self.H, self.request, self._owner = H, request, sharing
        self.family: Family = sharing.family if sharing else family_of(H, request)
        self.free = free_lengths(H, request)
        self._bases: dict[int, Basis] = {}

    @cached_property
    def scales(self) -> Scales:
        return self.H.scales_or(self.free.a or 1.0)

    @cached_property
    def tall_walls(self) -> list[Cap]:
        """The caps that would keep the eigensolver from stalling. Only worth asking once it has."""
        return capped(self.H, None, lambda wall, cap: wall > TALL * cap)[1]

    def of(self, H: Hamiltonian) -> "Expansion":
        """The expansion of a subsystem, with free lengths."""
        request = replace(self.request, basis=BasisSettings(), observables=())
        return Expansion(H, request.under(f"{H.bodies} of the bodies, {H.sector}"))

    def with_free_lengths(self) -> "Expansion":
        basis = replace(self.request.basis, a=None, b=None)
        return Expansion(self.H, replace(self.request, basis=basis), self, self._cut)

    def next_page(self, *labels: object) -> Page:
        """The page of a checkpoint for some work. Two bodies are solved in moments, and have none."""
        if not (page := current_page()) or self.H.bodies == 2:
            return BLANK
        basis = self.request.basis
        system = system_labels(self.H), cap_labels(self.H)
        return page.next_page(*system, basis.a, basis.b, basis.tied, *labels, *filter(None, [self._cut]))

    def report(self, level: int, doing: str, energies: Array | None) -> None:
        """A line of progress, with the level's latest energy if there is one."""
        so_far = "" if energies is None else f", energy {energies[level] + self.H.rest_energy:.8g} so far"
        self.request.report(f"level {level + 1}: {doing}{so_far}")

    def basis(self, qmax: int) -> Basis:
        if self._owner:
            return self._owner.basis(qmax)
        if qmax not in self._bases:
            for large in [q for q, basis in self._bases.items() if basis.size >= KEPT_STATES]:
                del self._bases[large]
                self._pair_states.pop(large, None)
            self._bases[qmax] = self.family.basis(qmax)
        return self._bases[qmax]

    def operator(
        self, basis: Basis, lengths: Lengths, terms: Sequence[Term] | None = None, mean: bool = False
    ) -> eigen.Operator:
        """H in a basis, or the sum of some other terms.

        Of the pairs or triples that the symmetry turns into each other, the first stands for all. It counts
        once for each of them, or with `mean` only once.
        """
        family = self.family
        operator = basis.operator(lengths)
        by_pair: dict[Pair, list[Force]] = defaultdict(list)
        separable: list[Force] = []
        for term in self.H.terms if terms is None else terms:
            if isinstance(term, Kinetic):
                for particle, count in family.particles.items():
                    operator.add_momentum(particle, term.dispersions[particle], count)
            elif isinstance(term, NonLocal):
                separable.append(term)
            elif not isinstance(term, ThreeBodyForce):
                by_pair[cast(Pair, term.members)].append(term)
            elif not term.hypercentral:
                operator.add_triangle(term.finite, term.fineness)
            elif term.members == (0, 1, 2):
                operator.add_hyperradial(term.profile, 1 if mean else family.triples)
        for pair in filter(by_pair.__contains__, family.pairs):
            forces = tuple(
                _peak(each, basis, lengths) if isinstance(each, Contact) else each for each in by_pair[pair]
            )
            weight = 1 if mean else family.pairs[pair]
            if is_central(forces):
                operator.add_pair(pair, partial(in_channel, forces), weight)
            else:
                cast(CoupledOperator, operator).add_waves(pair, cast(LocalForces, forces), weight)
        if not separable:
            return operator
        from obe_cli.methods.oscillator.bases.pair_states import PairStates
        from obe_cli.methods.oscillator.bases.separable import CUT, SeparableOperator
        from obe_cli.physics.terms.separable import SeparableForce

        if basis.qmax not in self._pair_states:
            self._pair_states[basis.qmax] = PairStates(basis, self.H.sector.J)
        ours = (each for each in cast(list[SeparableForce], separable) if each.members in family.pairs)
        weighted = [(each, 1 if mean else family.pairs[each.members]) for each in ours]
        cut = (self._cut or CUT) if terms is None else None  # an average takes its states as they are
        return SeparableOperator(operator, self._pair_states[basis.qmax], lengths, weighted, cut)


def _peak(contact: Contact, basis: Basis, lengths: Lengths) -> CentralForce:
    """δ(r) as a peak far narrower than the basis resolves, with a correction for its width."""
    width = PEAK_WIDTH * min(filter(None, lengths)) / math.sqrt(2 * basis.qmax + 3)

    def peak(r: Array) -> Array:
        square = (r / width) ** 2 / 2
        return (2.5 - square) * np.exp(-square) / (2 * math.pi * width**2) ** 1.5

    @cache
    def profile(factor: Profile) -> Profile:
        return Profile(lambda r: at_origin(factor, width) * peak(r), factor.key)

    return CentralForce(contact.members, lambda channel: profile(contact.strength.profile(channel)))


def expectation(operator: eigen.Operator, vector: Array) -> float:
    return float(np.vdot(vector, operator.apply(vector[None])[0]))
