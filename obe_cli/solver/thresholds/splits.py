"""The ways in which particles can fly apart as free fragments, and which of them a sector allows."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from obe_cli.numerics.angular_momentum import couplings, projections, totals
from obe_cli.physics.colour import has_singlet
from obe_cli.physics.exchange import equivalent
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.spin import components_of_J
from obe_cli.problem import Sector

Members = tuple[int, ...]
Piece = tuple[Members, Sector]  # a fragment, or a single particle, in one of its sectors


def partitions(H: Hamiltonian, members: Members) -> list[tuple[Members, ...]]:
    """Into two or more colour singlets; of those that the exchange symmetry makes the same, one."""
    distinct = {}
    for blocks in _partitions(members):
        if len(blocks) > 1 and all(has_singlet([H.particles[i].colour for i in block]) for block in blocks):
            distinct[kind_of(H, blocks)] = blocks
    if H.bodies == 3:  # the pair comes first, and is the first of its kind
        pairs = [equivalent(max(each, key=len), H.groups) for each in distinct.values()]
        alone = tuple((each,) for each in members)
        return [(pair, (3 - sum(pair),)) if len(pair) == 2 else alone for pair in pairs]
    return list(distinct.values())


def kind_of(H: Hamiltonian, blocks: Sequence[Members]) -> tuple[Members, ...]:
    """The same for all the partitions that the exchange symmetry turns into each other."""
    return tuple(sorted(equivalent(block, H.groups) for block in blocks))


def sectors(H: Hamiltonian, members: Members, L: int) -> Iterator[Sector]:
    """Those of a fragment with this L, whether or not it has states in them."""
    particles, d = [H.particles[each] for each in members], H.sector.dimensions
    if (len(members) == 1 and L) or (d == 1 and L > 1):
        return
    unnatural = len(members) > 2 and (d == 3 or (d, L) == (2, 1))  # see `Sector.mirror_odd`
    parities = [(-1) ** L, -((-1) ** L)] if unnatural else [(-1) ** L]
    by_tz = H.sector.Iz is not None and len(members) > 1 and any(each.charges for each in particles)
    spins = totals([each.spin for each in particles])
    isospins = totals([each.isospin for each in particles])
    every = [
        Sector(
            L, parity, 1, None if H.sector.S is None else S, None if H.sector.I is None else I, dimensions=d
        )
        for parity, S, I in itertools.product(parities, spins, isospins)
    ]
    if not H.central and len(members) > 1:
        every = [each for sector in every for each in _led_by(H, members, sector)]
    for given in every:
        I = given.I or 0.0
        yield from (replace(given, Iz=Iz) for Iz in projections(I)) if by_tz else [given]


def _led_by(H: Hamiltonian, members: Members, first: Sector) -> Iterator[Sector]:
    """A fragment's sectors of total J whose first component has the L and S of this one."""
    spins = [H.particles[each].spin for each in members]
    for J in couplings(first.L, first.S or 0.0):
        components = components_of_J(J, first.parity, spins)
        if components[:1] == [(first.L, first.S or 0.0)]:
            yield replace(first, J=J, components=tuple(components))


def spins_fit(pieces: Sequence[Sector], whole: Sector) -> bool:
    """Whether the fragments' spins and isospins can make up those of the whole; under J, their isospins."""
    left = (whole.Iz or 0.0) - sum(each.Iz or 0.0 for each in pieces)
    return (
        (whole.J is not None or (whole.S or 0.0) in totals([each.S or 0.0 for each in pieces]))
        and (whole.I or 0.0) in totals([each.I or 0.0 for each in pieces])
        and (whole.Iz is None or abs(left) <= sum(each.I or 0.0 for each in pieces if each.Iz is None))
    )


def is_open(H: Hamiltonian, split: Sequence[Piece], whole: Sector, statistics: bool = True) -> bool:
    """Whether the fragments and their relative motion can make up the sector's L and parity."""
    pieces = [sector for _, sector in split]
    orbital_parity = whole.parity * math.prod(each.parity for each in pieces)
    if whole.J is not None:
        return _is_open_under_J(H, split, whole, orbital_parity, statistics)
    if len(split) > 2:  # two relative vectors give every sector but 0−, and three give that too
        return (
            whole.dimensions < 3
            or len(split) > 3
            or orbital_parity > 0
            or any(each.L for each in (whole, *pieces))
        )
    first, second = pieces
    sign = _exchange_sign(H, split, whole) if statistics else None
    if whole.dimensions == 1:
        return sign in (None, orbital_parity)
    if whole.dimensions == 2:
        return _is_open_in_a_plane(first, second, whole, sign in (None, orbital_parity))
    return any(
        (-1) ** l == orbital_parity and sign in (None, (-1) ** round(both + l))
        for both in couplings(first.L, second.L)
        for l in map(round, couplings(whole.L, both))
    )


def _is_open_under_J(
    H: Hamiltonian, split: Sequence[Piece], whole: Sector, orbital_parity: int, statistics: bool
) -> bool:
    """A fragment of total J flies off as a particle of that spin would."""
    points = [
        (members, Sector(0, 1, each.levels, each.S if each.J is None else each.J, each.I, each.Iz))
        for members, each in split
    ]
    parities_differ = len({each.parity for _, each in split}) > 1  # then the two are no twins
    return any(
        is_open(
            H, points, Sector(round(L), orbital_parity, 1, S, whole.I), statistics and not parities_differ
        )
        for S in totals([each.S or 0.0 for _, each in points])
        for L in couplings(whole.J or 0.0, S)
    )


def _is_open_in_a_plane(first: Sector, second: Sector, whole: Sector, statistics_fit: bool) -> bool:
    def turns(sector: Sector) -> bool:
        return sector.L > 0 and not sector.mirror_odd

    if turns(first) or turns(second):  # twins may turn in opposite senses, which a mirror exchanges too
        return statistics_fit or turns(whole) or whole.mirror_odd
    return statistics_fit and (turns(whole) or whole.mirror_odd == (first.mirror_odd != second.mirror_odd))


def _exchange_sign(H: Hamiltonian, split: Sequence[Piece], whole: Sector) -> int | None:
    """What exchanging two equal fragments must do to their orbital motion; None if they differ."""
    (one, first), (other, second) = split
    if equivalent(one, H.groups) != equivalent(other, H.groups) or replace(first, Iz=None) != replace(
        second, Iz=None
    ):
        return None
    statistics = math.prod((group.sign or 1) ** len(set(one) & set(group.members)) for group in H.groups)
    internal = 2 * (first.S or 0.0) - (whole.S or 0.0) + 2 * (first.I or 0.0) - (whole.I or 0.0)
    return statistics * (-1) ** round(internal)


def _partitions(members: Members) -> Iterator[tuple[Members, ...]]:
    if not members:
        yield ()
        return
    first, *others = members
    for count in range(len(others) + 1):
        for partners in itertools.combinations(others, count):
            for rest in _partitions(tuple(each for each in others if each not in partners)):
                yield ((first, *partners), *rest)
