"""The Hamiltonian of one sector, H = T + ΣV + ΣW, as a list of terms."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import field, replace
from functools import cache, cached_property, partial
from operator import methodcaller
from typing import TYPE_CHECKING, cast

import numpy as np

from obe_cli.frozen import Frozen
from obe_cli.numerics.angular_momentum import totals
from obe_cli.numerics.profile import Profile
from obe_cli.physics import channels
from obe_cli.physics.exchange import Members, alike_pairs, equivalent
from obe_cli.physics.radial_force import RadialForce, Scales
from obe_cli.physics.scales import kinetic_energy, scales_from
from obe_cli.physics.spin import SpinSpace
from obe_cli.physics.terms.capped import Capped
from obe_cli.physics.terms.central import CHANNEL_VARIABLES, CentralForce, PairChannel
from obe_cli.physics.terms.kinetic import Kinetic
from obe_cli.physics.terms.pair import LocalForces, in_channel, is_central, pair_terms, stand_ins
from obe_cli.physics.terms.term import Force, NonLocal, Operator, Profiles, Setting, of_kind, uses
from obe_cli.physics.terms.three_body import ThreeBodyForce, three_body_terms
from obe_cli.physics.terms.trap import trap_terms
from obe_cli.problem import Function, Group, Pair, Particle, Problem, Sector, Triple

if TYPE_CHECKING:
    from obe_cli.physics.terms.separable import Projector, SeparableForce

HARD_CORE = 100  # a height, against the scale of energy


class Hamiltonian(Frozen, eq=False):
    """It knows no basis. Its energies leave out `rest_energy`, which is added when a level is reported.

    That is the masses if the deck counts them, and in a trap the zero-point energy of the centre of mass.
    """

    particles: tuple[Particle, ...]
    sector: Sector
    groups: tuple[Group, ...]
    T: Kinetic
    forces: tuple[Force, ...] = ()
    rest_energy: float = 0.0
    profiles: Profiles = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, problem: Problem, sector: Sector, profiles: Profiles | None = None) -> "Hamiltonian":
        """`profiles` is a store that it shares with other sectors of the problem."""
        particles = tuple(problem.particles)
        T = Kinetic(problem.kinematics, tuple(each.rest_energy for each in particles), problem.hbarc)
        free = cls(particles, sector, problem.groups, T, (), sum(T.masses) if problem.rest_energy else 0.0)
        free = free if profiles is None else replace(free, profiles=profiles)
        forces = pair_terms(free.setting, problem.V)
        forces += three_body_terms(free.setting, problem.W) if problem.W else []
        if problem.separable:
            from obe_cli.physics.terms.separable import separable_terms

            forces += separable_terms(free.setting, problem.separable)
        if problem.trap:
            forces += trap_terms(T, problem.trap)
            free = replace(free, rest_energy=free.rest_energy + sector.dimensions * problem.trap / 2)
        return replace(free, forces=tuple(forces))

    # The particles, and which of them the exchange symmetry tells apart

    @property
    def bodies(self) -> int:
        return len(self.particles)

    @property
    def pairs(self) -> list[Pair]:
        return list(itertools.combinations(range(self.bodies), 2))

    @property
    def triples(self) -> list[Triple]:
        return list(itertools.combinations(range(self.bodies), 3))

    @cached_property
    def distinct_pairs(self) -> Mapping[Pair, int]:
        """One pair of each kind that the exchange symmetry tells apart, and how many it stands for."""
        return Counter(equivalent(pair, self.groups) for pair in self.pairs)

    @cached_property
    def distinct_triples(self) -> Mapping[Triple, int]:
        return Counter(equivalent(triple, self.groups) for triple in self.triples)

    def equivalents(self, members: Members) -> list[Members]:
        """The pairs, or triples, that the exchange symmetry turns this one into."""
        first = equivalent(members, self.groups)
        every = itertools.combinations(range(self.bodies), len(members))
        return [cast(Members, each) for each in every if equivalent(each, self.groups) == first]

    @cached_property
    def alike(self) -> dict[Pair, list[Pair]]:
        """For each pair, those that H cannot tell from it. Forces that break the symmetry are refused."""
        every = {each.spins for each in self.components} or {self.spins}
        if not self.central:  # LA may lead out of the components that the symmetry allows
            spin = self.spins.spin
            every = {self.spins._replace(spin=spin._replace(total=S)) for S in totals(spin.parts)}
        return alike_pairs(list(every), self.groups, self.on, self.shape_force)

    # The states of the sector

    @cached_property
    def spins(self) -> SpinSpace:
        return SpinSpace.of(self.particles, self.sector)

    @property
    def coupling_order(self) -> tuple[int, ...]:
        """The order in which ψ couples the spins: the deck's, but with two identical particles first."""
        first = next((group.members for group in self.groups if len(group.members) == 2), ())
        return (*first, *(each for each in range(self.bodies) if each not in first))

    @property
    def components(self) -> list["Hamiltonian"]:
        """In a sector of total J, one Hamiltonian for each L and S that has states; else only this one."""
        return self._components if self.sector.J is not None else [self]

    def component(self, L: int, S: float) -> "Hamiltonian":
        """The one of the `components` that has this L and S."""
        return next(each for each in self.components if (each.sector.L, each.sector.S or 0.0) == (L, S))

    @property
    def has_states(self) -> bool:
        if self.sector.J is not None:
            return bool(self.components)
        if self.bodies == 2:
            return bool(self.channels((0, 1), self.sector.L))
        return (self.bodies, self.sector.L, self.sector.parity) != (3, 0, -1)  # no pseudoscalar

    def channels(self, pair: Pair, highest_l: int) -> list[PairChannel]:
        """The channels in which the sector lets a pair be found, by rising l."""
        found = (
            channels.allowed(each.sector, each.spins, self.groups, pair, highest_l)
            for each in self.components
        )
        return sorted(set().union(*found))

    @cached_property
    def lowest_channels(self) -> dict[Pair, list[PairChannel]]:
        """For each of the `distinct_pairs`, the channels in which it may be most tightly bound."""
        return {
            pair: channels.most_attractive(self.on(pair), self.sector.L, partial(self.channels, pair))
            for pair in self.distinct_pairs
        }

    # The terms

    @property
    def terms(self) -> Operator:
        return (self.T, *self.forces)

    @property
    def setting(self) -> Setting:
        return Setting(self.particles, self.sector, self.profiles)

    def on(self, members: tuple[int, ...]) -> tuple[Force, ...]:
        """The forces on just this pair or triple."""
        return self._by_members.get(members, ())

    @cached_property
    def distinct_forces(self) -> list[tuple[tuple[Force, ...], int]]:
        """The forces on each of the `distinct_pairs` and triples that has any, and how many it stands for."""
        counts = [*self.distinct_pairs.items(), *self.distinct_triples.items()]
        return [(self.on(members), count) for members, count in counts if self.on(members)]

    @cached_property
    def central(self) -> bool:
        """Whether every force conserves L and S."""
        return is_central(self.forces)

    @cached_property
    def spin_dependent(self) -> bool:
        """Whether a force acts on spin, isospin or colour."""
        by_charge = any(each.charge_states for each in of_kind(CentralForce, self.forces))
        return by_charge or not self.central or uses(self.forces, *CHANNEL_VARIABLES)

    @cached_property
    def separable(self) -> list["SeparableForce"]:
        return cast("list[SeparableForce]", of_kind(NonLocal, self.forces))

    @cached_property
    def projectors(self) -> list[tuple[Pair, int, "Projector"]]:
        """What the separable forces come to in the waves that the sector has, each with its pair and l."""
        return list({found: None for force in self.separable for found in force.acting(self.channels)})

    @property
    def shape_force(self) -> ThreeBodyForce | None:
        """W, if it depends on the triangle's shape; only three bodies may have such a force."""
        return next((W for W in of_kind(ThreeBodyForce, self.on((0, 1, 2))) if not W.hypercentral), None)

    @property
    def functions(self) -> list[Function]:
        """The deck's formulas and callables that H is made of."""
        forces = [each.function for each in self.forces if each.function]
        return forces if isinstance(self.T.kinematics, str) else [*forces, self.T.kinematics]

    # What the forces look like along a radius

    def profiles_in(self, pair: Pair, within: Sequence[PairChannel]) -> list[tuple[Profile, int]]:
        """A pair's force in these channels, or its `stand_ins` if it is not central; each with its l."""
        if is_central(forces := self.on(pair)):
            return [(in_channel(forces, each), each.l) for each in within]
        blocks = channels.open_blocks(self.particles, self.sector, pair, within)
        return [each for block in blocks for each in stand_ins(cast(LocalForces, forces), block)]

    @cached_property
    def radial_forces(self) -> list[RadialForce]:
        """Those of the pairs in their `lowest_channels`, and then those of the triples."""
        return [
            RadialForce(members, profile, l, self.on(members)[0].function, self.T.of(members), self._scales)
            for (members, profile), l in self._radial_profiles.items()
        ]

    @property
    def pair_forces(self) -> list[RadialForce]:
        return [each for each in self.radial_forces if len(each.members) == 2]

    @property
    def triple_forces(self) -> list[RadialForce]:
        return [each for each in self.radial_forces if len(each.members) == 3]

    @property
    def scales(self) -> Scales:
        return self._scales()

    def scales_or(self, length: float) -> Scales:
        """The `scales`, with this length in the place of 1 if the forces have no range of their own."""
        return self._scales(length)

    @cached_property
    def hard_core(self) -> bool:
        """Whether a pair force is so high inside its range that ψ all but vanishes there."""
        r, high = self.scales.shortest * np.array([0.3, 0.5]), HARD_CORE * self.scales.energy
        return any(np.min(each.profile(r)) > high for each in self.pair_forces)

    # Other Hamiltonians made from this one

    def subsystem(self, members: Sequence[int], sector: Sector) -> "Hamiltonian":
        """These particles, in rising order, on their own."""
        place = {old: new for new, old in enumerate(members)}
        groups = (Group(tuple(place[i] for i in g.members if i in place), g.symmetry) for g in self.groups)
        free = Hamiltonian(
            tuple(self.particles[each] for each in members),
            replace(sector, dimensions=self.sector.dimensions, near=None, threshold=None),
            tuple(group for group in groups if len(group.members) > 1),
            replace(self.T, masses=tuple(self.T.masses[each] for each in members)),
            profiles=self.profiles,
        )
        inside = (each for each in self.forces if place.keys() >= set(each.members))
        return free.with_forces(
            each.remade(free.setting, tuple(place[i] for i in each.members), each.function) for each in inside
        )

    def pair_alone(
        self, pair: tuple[int, ...], V: Profile, l: int, others: Iterable[Force] = ()
    ) -> "Hamiltonian":
        """One radial equation: the pair without spin or symmetry, under the force V and any `others`."""
        bare = tuple(Particle(each.mass, each.rest_energy) for each in self.particles)
        free = Hamiltonian(bare, self.sector, (), self.T).subsystem(pair, Sector(l, (-1) ** l))
        return free.with_forces([CentralForce.uniform((0, 1), V), *others])

    @property
    def bare(self) -> "Hamiltonian":
        """Only the particles and the sector, which is all that a wave function needs. It can be pickled."""
        T = Kinetic("nonrelativistic", self.T.masses, self.T.hbarc)
        return Hamiltonian(self.particles, self.sector, self.groups, T)

    def __reduce__(self) -> tuple[object, ...]:
        """Without what has been worked out and kept, which holds closures."""
        return Hamiltonian, (self.particles, self.sector, self.groups, replace(self.T), self.forces)

    def with_forces(self, forces: Iterable[Force]) -> "Hamiltonian":
        return replace(self, forces=tuple(forces))

    def in_sector(self, sector: Sector) -> "Hamiltonian":
        whole = self.subsystem(range(self.bodies), sector)
        return replace(whole, sector=sector, rest_energy=self.rest_energy)

    def with_functions(self, other: Callable[[Function], Function]) -> "Hamiltonian":
        """The same Hamiltonian, with other(f) in the place of each of its `functions`."""
        changed = {id(each): other(each) for each in self.functions}
        kinematics = changed.get(id(self.T.kinematics), self.T.kinematics)
        free = replace(self, T=replace(self.T, kinematics=kinematics), profiles={})
        return free.with_forces(
            each.remade(free.setting, each.members, changed.get(id(each.function))) for each in self.forces
        )

    @cached_property
    def alternatives(self) -> dict[str, tuple["Hamiltonian | None", "Hamiltonian"]]:
        """For each doubt about a table: its share of H as it is, and with the table continued otherwise.

        The share is None where it is all of H.
        """
        shares: dict[tuple[int, ...], Hamiltonian | None] = {tuple(map(id, self.functions)): None}
        found = {}
        for what in dict.fromkeys(what for function in self.functions for what in function.alternatives()):
            key = tuple(id(function.share(what)) for function in self.functions)
            if key not in shares:
                shares[key] = self.with_functions(methodcaller("share", what))
            found[what] = shares[key], (shares[key] or self).with_functions(partial(_continued, what))
        return found

    def continued(self, what: str) -> "Hamiltonian":
        """All of H with one table continued otherwise, also where that is the u of a separable force."""
        H = self.with_functions(partial(_continued, what))
        changed: dict[Force, Force] = {each: each.alternatives.get(what, each) for each in H.separable}
        return H.with_forces(changed.get(each, each) for each in H.forces)

    def capped_like(self, other: "Hamiltonian") -> "Hamiltonian":
        """With the very caps that a nearby Hamiltonian has on its walls."""
        caps = {each.key: each for each in other.functions if isinstance(each, Capped)}
        if not caps:
            return self
        return self.with_functions(lambda f: replace(caps[f.key], written=f) if f.key in caps else f)

    @cached_property
    def _components(self) -> list["Hamiltonian"]:
        whole = self.sector
        sectors = (
            replace(whole, L=L, S=None if whole.S is None else S, J=None, components=())
            for L, S in whole.components
        )
        return [H for H in map(self.in_sector, sectors) if H.has_states]

    @cached_property
    def _by_members(self) -> dict[tuple[int, ...], tuple[Force, ...]]:
        found: dict[tuple[int, ...], tuple[Force, ...]] = defaultdict(tuple)
        for each in self.forces:
            found[each.members] += (each,)
        return dict(found)

    @cached_property
    def _radial_profiles(self) -> dict[tuple[tuple[int, ...], Profile], int]:
        """Each with the lowest l that feels it."""
        found: dict[tuple[tuple[int, ...], Profile], int] = {}
        for pair in filter(self.on, self.distinct_pairs):
            for profile, l in self.profiles_in(pair, self.lowest_channels[pair]):
                found[pair, profile] = min(found.get((pair, profile), l), l)
        for triple in self.distinct_triples:
            found |= {(triple, W.profile): 0 for W in of_kind(ThreeBodyForce, self.on(triple))}
        return found

    @cached_property
    def _scales(self) -> Callable[..., Scales]:
        """Finds them when first called. It does not refer to H, so that the `radial_forces` may keep it."""
        forces = [(profile, self.T.of(members)) for members, profile in self._radial_profiles]
        ranges = [(r, self.T.of(pair)) for pair, _, each in self.projectors for r in each.u.scales]
        own = cache(partial(scales_from, forces, not self.central, ranges))
        T = self.T.of((0, 1))
        return lambda length=1.0: own() or Scales(length, length, kinetic_energy(T, length))


def _continued(what: str, function: Function) -> Function:
    return function.alternatives().get(what, function)
