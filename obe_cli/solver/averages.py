"""A level's distances, weights and observables, under the names of their columns."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import cast

import numpy as np

from obe_cli.methods.interface import Ket, average
from obe_cli.methods.states import UNRESOLVED, Component, State
from obe_cli.numerics.profile import Profile
from obe_cli.physics.channels import LOW_WAVES, joins_isospins, open_blocks
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.kinematics import mass_fractions_of
from obe_cli.physics.radial_force import core_of
from obe_cli.physics.short_distance import contact_by_force, where_they_meet
from obe_cli.physics.terms.central import CentralForce, PairChannel, distance
from obe_cli.physics.terms.contact import Contact, at_origin
from obe_cli.physics.terms.pair import LocalForces, is_central, pair_terms, profiles_of
from obe_cli.physics.terms.term import Force, Members, Operator, of_kind
from obe_cli.physics.terms.three_body import three_body_terms
from obe_cli.problem import TRIPLE_VARIABLES, Function, Pair, named_pairs
from obe_cli.solver.trust import Weight

CONTACT_FLOOR = 0.1  # of 1/size³: a smaller ⟨δ⟩ is small, and need not be known to a digit of its own
SINGULAR_IN_R = 1.5  # the power of 1/r beyond which an average rests on ψ at r = 0
LEAST_WEIGHT = 1e-10  # a channel with less probability is taken to be empty
DIRECTED = frozenset({"mi", "mj", "qi", "qj", "LA"})  # they tell a pair's two ends apart


def energy_parts(H: Hamiltonian, ket: Ket) -> dict[str, float]:
    """⟨T⟩, ⟨ΣV⟩ and ⟨ΣW⟩."""
    parts = {"T": average(ket, (H.T,)), "V": 0.0, "W": 0.0}
    for forces, count in H.distinct_forces:
        parts["V" if len(forces[0].members) == 2 else "W"] += count * average(ket, forces)
    return parts


def distances(H: Hamiltonian, ket: Ket) -> dict[str, float]:
    values = _by_pair(H, lambda pair: average(ket, (distance(pair, 1),)))
    return {f"r{name}": values[pair] for name, pair in _named_pairs(H).items()}


def distance_names(H: Hamiltonian) -> list[str]:
    return [f"r{name}" for name in _named_pairs(H)]


def rms_radius(H: Hamiltonian, ket: Ket) -> float:
    """√⟨|rᵢ − R|²⟩ about the centre of mass R, with every particle counted equally."""
    w = mass_fractions_of(H.particles)
    squares = _by_pair(H, lambda pair: average(ket, (distance(pair, 2),)))
    return math.sqrt(sum(squares[i, j] * ((w[i] + w[j]) / H.bodies - w[i] * w[j]) for i, j in H.pairs))


class Observable:
    """A formula's averages by column, but for the `infinite` ones. One of a triple is the mean over all."""

    def __init__(
        self,
        H: Hamiltonian,
        name: str,
        function: Function,
        direct: bool = False,
        written: Hamiltonian | None = None,
    ) -> None:
        """Unless `direct`, δ(r) is replaced where it can be by an operator that converges sooner.

        `written` is H without caps on its walls, which decides whether an average is infinite, or zero.
        """
        self._H, self.name, self.function, self._direct = H, name, function, direct
        self._written = written or H
        self._directed = not function.variables.isdisjoint(DIRECTED)
        # By pair, and by whether the formula's i and j are exchanged.
        self._operators: dict[tuple[Members, bool], Operator] = defaultdict(tuple)
        self.triples = three_body_terms(H.setting, function) if function.variables & TRIPLE_VARIABLES else []
        if self.triples:
            return
        for backwards in (False, True) if self._directed else (False,):
            for term in pair_terms(H.setting, dict.fromkeys(H.distinct_pairs, function), backwards):
                self._operators[term.members, backwards] += self._as_taken(term)

    def _as_taken(self, term: Force) -> Operator:
        """A term as the method is to average it. Only δ(r) is changed."""
        if not isinstance(term, Contact):
            return (term,)
        if not (felt := where_they_meet(self._written, term)):
            return ()
        return (felt if self._direct else contact_by_force(self._H, felt) or felt,)

    @cached_property
    def infinite(self) -> dict[str, str]:
        """The columns that are known beforehand to have no finite average, each with the reason."""
        from obe_cli.solver.divergence import divergence

        H = self._H
        if self.triples:
            ours, lever = [{W.profile for W in self.triples if W.hypercentral}], math.sqrt(3)
        else:
            pairs, lever = _named_pairs(H).values(), 1.0
            ours = [{f for each in _sources(H, pair) for f in self._radial_parts(each)} for pair in pairs]
        why = {f: divergence(self._written, f, lever) for f in set().union(*ours)}
        reasons = [max((why[f] for f in profiles), default="") for profiles in ours]
        return {name: reason for name, reason in zip(self.names, reasons, strict=True) if reason}

    def __call__(self, ket: Ket) -> dict[str, float]:
        H = self._H
        if self.triples:
            counts = H.distinct_triples
            total = sum(counts[W.members] * average(ket, (W,)) for W in self.triples if W.members in counts)
            return {self.name: total / len(self.triples)}
        values = {}
        for suffix, pair in _named_pairs(H).items():
            if f"{self.name}_{suffix}" in self.infinite:
                continue
            sources = _sources(H, pair)
            operators = (self.on(each, self._directed and _end_for_end(H, each, pair)) for each in sources)
            values[f"{self.name}_{suffix}"] = sum(average(ket, each) for each in operators) / len(sources)
        return values

    def unreached(self, state: State) -> set[str]:
        """The columns that a basis gets wrong if it keeps only the diagonal in each pair's isospin.

        That is so where the formula joins two isospins that the state has in the same wave and spin.
        """
        H, pairs = self._H, set[Pair]()
        for (members, _), terms in self._operators.items():
            factors = of_kind(CentralForce, [getattr(each, "strength", each) for each in terms])
            if any(joins_isospins(f, each.spins, range(LOW_WAVES)) for f in factors for each in H.components):
                weights = state.weights(pair := (members[0], members[1]))
                waves = [channel[:2] for channel, weight in weights.items() if weight > LEAST_WEIGHT]
                pairs |= {pair} if len(set(waves)) < len(waves) else set()
        named = _named_pairs(H).items()
        return {f"{self.name}_{suffix}" for suffix, pair in named if pairs.intersection(_sources(H, pair))}

    def weight(self, column: str, state: State, size: float) -> Weight | None:
        """Where a column's average comes from, in a state whose distances are about `size`."""
        H = self._H
        if self.triples:
            rho = size * math.sqrt(3)
            return Weight(state.hyperradial_density, self.triples[0].profile, rho, falls_fast=True)
        pairs = dict(zip(self.names, _named_pairs(H).values(), strict=True))
        pair = _sources(H, pairs.get(column, (0, 1)))[0]  # a sum over the pairs is judged by the first
        profiles, strengths = self._profiles[pair]
        contact = max((abs(at_origin(each, size)) for each in strengths), default=0.0)
        return Weight(
            partial(state.pair_density, pair),
            lambda r: np.max([0 * r, *(np.abs(each(r)) for each in profiles)], axis=0),
            size,
            floor=CONTACT_FLOOR * contact / size**H.sector.dimensions,
            falls_fast=True,
        )

    @property
    def margin(self) -> float:
        """How far its power is below that at which the average diverges, if that is less than 1."""
        return 1.0

    @cached_property
    def singular(self) -> bool:
        """Whether it has δ(r), or grows like 1/r² towards the origin, and so rests on ψ at r = 0."""
        if self.triples:
            return False
        if any(of_kind(Contact, each) for each in self._operators.values()):
            return True
        every = (each for profiles, _ in self._profiles.values() for each in profiles)
        return any(core_of(each, self._H.scales.core).power > SINGULAR_IN_R for each in every)

    @cached_property
    def _profiles(self) -> dict[Pair, tuple[set[Profile], set[Profile]]]:
        """For each pair, the formula in its lowest channels, without δ(r); and the factors of δ(r) there."""
        H, found = self._H, {}
        local = H.with_forces(each for each in self._terms if not isinstance(each, Contact))
        for pair in H.distinct_pairs:
            channels = self._low_channels(pair)
            contacts = [each.strength for each in of_kind(Contact, self._terms) if each.members == pair]
            found[pair] = (
                {profile for profile, _ in local.profiles_in(pair, channels)},
                {each.profile(channel) for each in contacts for channel in channels},
            )
        return found

    def _radial_parts(self, pair: Pair) -> set[Profile]:
        """The functions of r that the formula is made of in a pair's lowest channels, without δ(r)."""
        local = [each for each in self._terms if each.members == pair and not isinstance(each, Contact)]
        if is_central(forces := cast(LocalForces, tuple(local))):
            return self._profiles[pair][0]
        blocks = open_blocks(self._H.particles, self._H.sector, pair, self._low_channels(pair))
        return {f for block in blocks for f in profiles_of(forces, block)}

    def _low_channels(self, pair: Pair) -> list[PairChannel]:
        sector = self._H.sector
        return self._H.channels(pair, max((L for L, _ in sector.components), default=sector.L) + LOW_WAVES)

    @cached_property
    def _terms(self) -> list[Force]:
        return pair_terms(self._H.setting, dict.fromkeys(self._H.distinct_pairs, self.function))

    @property
    def names(self) -> list[str]:
        return [self.name] if self.triples else [f"{self.name}_{suffix}" for suffix in _named_pairs(self._H)]

    def on(self, pair: Pair, backwards: bool = False) -> Operator:
        """The formula as an operator on one of the distinct pairs."""
        return self._operators[pair, backwards]

    @cached_property
    def alternatives(self) -> dict[str, tuple["Observable", "Observable"]]:
        """For each doubt about a table: its share of the formula as it is, and continued otherwise."""
        found = {}
        for what in self.function.alternatives():
            share = self.function.share(what)
            before = self if share is self.function else self._with(share)
            found[what] = before, self._with(share.alternatives()[what])
        return found

    def _with(self, function: Function) -> "Observable":
        """Another formula under this name, with the same columns."""
        other = type(self)(self._H, self.name, function, self._direct, self._written)
        other.infinite = self.infinite
        return other


def weights(H: Hamiltonian, state: State) -> dict[str, list[dict[str, float | None]]]:
    """For each pair, the probability of each l, spin, isospin and colour."""
    found = {pair: state.weights(pair) for pair in H.distinct_pairs}

    def colour(pair: Pair, cc: float | None) -> dict[str, float]:
        only = next(iter(H.spins.pair_projectors(pair)))[-1]
        return {"cc": only if cc is None else cc} if any(each.colour != "1" for each in H.particles) else {}

    listed: dict[str, list[dict[str, float | None]]] = {}
    for name, pair in _named_pairs(H).items():
        total: dict[PairChannel, float] = defaultdict(float)
        for each in (pairs := _sources(H, pair)):
            for channel, weight in found[each].items():
                total[channel] += weight / len(pairs)
        listed[name] = [
            {"l": None if l == UNRESOLVED else l, "s": s, "t": t, **colour(pair, cc), "weight": weight}
            for (l, s, t, cc), weight in sorted(total.items(), key=lambda item: (item[0].l < 0, item[0]))
            if weight > LEAST_WEIGHT
        ]
    return listed


def component_weights(H: Hamiltonian, components: Sequence[Component]) -> list[dict[str, float]] | None:
    """The probability of each L and S of a sector of total J; zero for those that the basis lacks."""
    found = {(each.L, each.S): each.weight for each in components}
    return [{"L": L, "S": S, "weight": found.get((L, S), 0.0)} for L, S in H.sector.components] or None


def _named_pairs(H: Hamiltonian) -> dict[str, Pair]:
    return {f"{i + 1}{j + 1}": (i, j) for i, j in named_pairs(H.bodies, H.groups)}


def _by_pair(H: Hamiltonian, of: Callable[[Pair], float]) -> dict[Pair, float]:
    """For every pair, the mean over those that are alike."""
    values = {pair: of(pair) for pair in H.distinct_pairs}
    return {
        pair: sum(values[each] for each in _sources(H, pair)) / len(_sources(H, pair)) for pair in H.pairs
    }


def _sources(H: Hamiltonian, pair: Pair) -> list[Pair]:
    """Those of the `distinct_pairs` whose mean is reported for this pair."""
    return [each for each in H.alike[pair] if each in H.distinct_pairs]


def _end_for_end(H: Hamiltonian, one: Pair, other: Pair) -> bool:
    """Whether the exchange that turns one pair into the other makes its lower particle the higher."""
    if set(one) & set(other):
        return one[0] == other[1] or one[1] == other[0]
    return not any({one[0], other[0]} <= set(group.members) for group in H.groups)
