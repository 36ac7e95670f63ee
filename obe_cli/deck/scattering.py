"""The [[scattering]] blocks: which fragments collide, in which sector, and at which energies."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from obe_cli.deck import limits
from obe_cli.deck.faults import Refusal, Unreadable, show
from obe_cli.deck.section import Section
from obe_cli.deck.states import read_sector
from obe_cli.deck.sweep import read_axis
from obe_cli.deck.system import System
from obe_cli.problem import Collision, Group, Sector

SECTOR_KEYS = ("L", "parity", "S", "I", "Iz", "J")
Fragments = tuple[tuple[int, ...], tuple[int, ...]]


def read_collision(section: Section, system: System) -> Collision:
    bodies = len(system.particles)
    if "fragments" not in section.given and bodies > 2:
        section.refuse("fragments", "is missing; give two lists of particles, as [[1], [2]] or [[1], [2, 3]]")
    fragments = section.get("fragments", partial(_fragments, section, bodies))
    sector = Sector()
    if fragments or bodies == 2:
        fragments = fragments or ((0,), (1,))
        sector = sector_of(section, system, sorted(fragments[0] + fragments[1]))
    energies = section.get("energies", partial(_energies, section), [0]) or ()
    measured = section.get("measured", partial(_by_energy, section.real, len(energies), shared=False))
    bars = section.get("uncertainty", partial(_by_energy, section.positive, len(energies), shared=True))
    tolerance = section.get("tolerance", section.positive)
    return Collision(
        section.name, fragments or ((0,), (1,)), sector, energies, tolerance, measured or (), bars or ()
    )


def sector_of(section: Section, system: System, members: list[int]) -> Sector:
    """The quantum numbers that a table gives to these particles, as a [[states]] block would to all."""
    if not system.particles:
        return Sector()
    inside = [tuple(members.index(i) for i in group.members if i in members) for group in system.groups]
    groups = tuple(Group(own, g.symmetry) for own, g in zip(inside, system.groups, strict=True) if own[1:])
    alone = replace(system, particles=tuple(system.particles[i] for i in members), groups=groups)
    given = {key: value for key, value in section.given.items() if key in SECTOR_KEYS}
    return read_sector(replace(section, given=given), alone)


def _fragments(section: Section, bodies: int, value: object) -> Fragments:
    if not isinstance(value, list) or len(value) != 2 or [] in value:
        raise Refusal(f"must be two lists of particles, as [[1], [2, 3]], not {show(value)}")
    first, second = (
        tuple(sorted(section.whole(item, 1) - 1 for item in (each if isinstance(each, list) else [each])))
        for each in value
    )
    every = first + second
    if 0 < bodies <= max(every):
        raise Refusal(f"there is no particle {max(every) + 1}; system.masses lists {bodies}")
    if twice := [each for each in every if every.count(each) > 1]:
        raise Refusal(f"names particle {twice[0] + 1} twice; give each of two identical ones its own number")
    return first, second


def _energies(section: Section, value: object) -> tuple[float, ...]:
    """A number, a list, or a range as in [sweep]."""
    axis = read_axis(Section(f"{section.name}.energies", {}, section.scope, section.faults), _listed(value))
    if len(axis) > limits.ENERGIES:
        raise Refusal(f"too many energies: the limit is {limits.ENERGIES:,}")
    energies = tuple(section.real(axis[n]) + 0.0 for n in range(len(axis)))
    if min(energies) < 0:
        raise Refusal(f"are counted from the threshold, and cannot be negative, but one is {min(energies):g}")
    return energies


def _listed(value: object) -> object:
    return value if isinstance(value, list | dict | Unreadable) else [value]


def _by_energy(
    read: Callable[[object], float], count: int, value: object, *, shared: bool
) -> tuple[tuple[float, ...], ...]:
    """For each energy a number, or a list of up to three. If `shared`, one number may stand for all."""
    items = value if isinstance(value, list) else [value] * (count if shared else 1)
    if count and len(items) != count:
        raise Refusal(
            f"has {len(items)} value{'s' * (len(items) != 1)}, but `energies` has {count}; "
            "give one for each, with nan for one that is not measured"
        )
    rows = [item if isinstance(item, list) else [item] * (3 if shared else 1) for item in items]
    if not all(1 <= len(row) <= 3 for row in rows):
        raise Refusal("a list for one energy is [length, range] at 0, and above it [phase, phase2, mixing]")
    # A result spells nan as text, since JSON has no such number.
    return tuple(
        tuple(math.nan if str(item).strip().lower() == "nan" else read(item) for item in row) for row in rows
    )
