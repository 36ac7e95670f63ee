"""The [[states]] blocks: what to solve for."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from obe_cli.deck.faults import Refusal, Unreadable, listing, show
from obe_cli.deck.fit import BY_LEVEL
from obe_cli.deck.formula.spelling import respell
from obe_cli.deck.section import Section
from obe_cli.deck.system import System, angular_momentum
from obe_cli.numerics.angular_momentum import projections, totals
from obe_cli.physics.spin import components_of_J
from obe_cli.problem import Particle, Sector

_PARITIES = dict.fromkeys(["+", "+1", "1", "1.0", "even", "positive"], 1)
_PARITIES |= dict.fromkeys(["-", "-1", "-1.0", "odd", "negative"], -1)


def read_sector(section: Section, system: System) -> Sector:
    for key, value in section.given.items():
        if fault := _misshapen(key, value, section.name.partition("[")[0]):
            section.refuse(key, fault)
            section.given = section.given | {key: Unreadable()}
    sector = _quantum_numbers(section, system)
    if section.get("reflection", partial(_reflection, sector, system)) == -1:
        sector = replace(sector, L=1)  # see `Sector.mirror_odd`
    if "name" in section.given:
        from obe_cli.deck.output import read_names

        sector = replace(sector, names=section.get("name", partial(read_names, sector.levels)) or ())
    return replace(
        sector, near=section.get("near", section.real), threshold=section.get("threshold", section.real)
    )


def _reflection(sector: Sector, system: System, value: object) -> int:
    sign = _parity(value)
    if system.dimensions != 2:
        raise Refusal("is only for L = 0 in a plane, with system.dimensions = 2; give parity instead")
    if sign < 0 and sector.L:
        raise Refusal(
            f"is only for L = 0; a mirror turns M = {sector.L} into its negative, which has the same levels"
        )
    if sign < 0 and len(system.particles) == 2:
        raise Refusal("two bodies with L = 0 are always even under reflection; leave it out")
    return sign


def _misshapen(key: str, value: object, table: str) -> str:
    if isinstance(value, list) and key not in (*BY_LEVEL, "name"):
        return f"takes one value, not a list; write one [[{table}]] block for each"
    if key in ("J", "L") and (term := re.fullmatch(r"([\d./]+) ?\^?([+-])", respell(str(value)))):
        return f'the parity has a key of its own; write {key} = "{term[1]}" and parity = "{term[2]}"'
    return ""


def _exchange_sign(system: System) -> int | None:
    """The sign of the first group of identical particles; None if all are distinguishable."""
    return system.groups[0].sign if system.groups else None


def _quantum_numbers(section: Section, system: System) -> Sector:
    particles = system.particles
    sign = _exchange_sign(system)
    L, parity = _orbital(section, system.dimensions)
    J = section.get("J", lambda value: angular_momentum(section, value))
    (section.kept if "parity" in section.given else section.derived)["parity"] = "+" if parity > 0 else "-"
    levels = section.get_whole("levels", 1, default=1) or 1
    spins, isospins = [each.spin for each in particles], [each.isospin for each in particles]
    given_S, given_I = (section.get(key, lambda value: angular_momentum(section, value)) for key in "SI")

    components = []
    if J is not None and particles:
        components = _components(section, system, J, (L, parity), given_S, given_I)
    if components:
        if "L" not in section.given:
            section.kept.pop("L", None)  # written out, its default would leave out every other L
        Is = sorted({I for *_, I in components})
        I = _total(section, "I", "isospin", isospins, given_I, Is)
        ours = tuple((L, S) for L, S, each in components if each == (I or 0.0)) or ((L, 0.0),)
        Iz = _isospin_projection(section, particles, I)
        S = ours[0][1] if any(spins) else given_S
        return Sector(ours[0][0], parity, levels, S, I, Iz, J=J, components=ours)
    if "J" in section.given:
        return Sector()  # the fault has been reported

    def allowed(Ss: Sequence[float], Is: Sequence[float]) -> bool:
        """Only for two identical bodies does the symmetry rule out a total."""
        if len(particles) != 2 or not sign:
            return True
        return any(particles[0].exchange_sign(L, S, I) == sign for S in Ss for I in Is)

    Ss = totals(spins) if given_S is None else [given_S]
    Is = totals(isospins) if given_I is None else [given_I]
    S = _total(section, "S", "spin", spins, given_S, [S for S in Ss if allowed([S], Is)])
    I = _total(section, "I", "isospin", isospins, given_I, [I for I in Is if allowed(Ss, [I])])
    return Sector(L, parity, levels, S, I, _isospin_projection(section, particles, I), system.dimensions)


def _components(
    section: Section, system: System, J: float, orbital: tuple[int, int], S: float | None, I: float | None
) -> list[tuple[int, float, float]]:
    """Each L, S and I that the block's keys and the exchange symmetry allow; none after a fault."""
    L, parity = orbital
    particles = system.particles
    spins = [each.spin for each in particles]
    sign = _exchange_sign(system)
    if system.dimensions < 3:
        section.refuse("J", "needs three dimensions; give L and S")
        return []
    if not {"L", "parity"} & section.given.keys():
        section.refuse("parity", 'is needed with J; give "+" or "-", the parity of the orbital motion alone')
        return []
    every = [
        (*each, total)
        for each in components_of_J(J, parity, spins)
        for total in ([I] if I is not None else totals([particle.isospin for particle in particles]))
        if len(particles) > 2 or sign in (None, particles[0].exchange_sign(*each, total))
    ]
    kept = [each for each in every if ("L" not in section.given or each[0] == L) and S in (None, each[1])]
    if (J + sum(spins)) % 1:
        kind = "half a whole number" if sum(spins) % 1 else "a whole number"
        section.refuse("J", f"must be {kind} for spins {listing([f'{each:g}' for each in spins])}, not {J:g}")
    elif not kept:
        possible = listing(sorted({f"({each[0]}, {each[1]:g})" for each in every}) or [""], "or")
        sector = f"J = {J:g} with parity {'+' if parity > 0 else '-'}"
        none = f"these particles have no states of {sector}; the parity is that of the orbital motion"
        section.refuse("J", f"{sector} has only (L, S) = {possible}" if every else none)
    return kept


def _isospin_projection(section: Section, particles: Sequence[Particle], I: float | None) -> float | None:
    Iz = section.get("Iz", section.real)
    possible = projections(I or 0.0)
    choices = "Iz = " + listing([f"{value:g}" for value in possible], "or")
    if "Iz" not in section.given and any(each.charges for each in particles):
        if I == 0:
            section.derived["Iz"] = 0
            return 0.0
        if I is not None:
            section.refuse("Iz", f"is missing, and system.charges depend on tz; give {choices}")
    elif Iz is not None and particles and Iz not in possible:
        section.refuse("Iz", f"{Iz:g} is no projection of I = {I or 0:g}; possible: {choices}")
    return Iz


def _orbital(section: Section, dimensions: int) -> tuple[int, int]:
    """L and the parity, which are independent only in three dimensions."""
    if dimensions == 1:
        if "L" in section.given:
            section.refuse("L", 'on a line there is no L; give only parity = "+" or "-"')
        parity = section.get("parity", _parity) or 1
        return int(parity < 0), parity
    L = section.get_whole("L", default=None if "J" in section.given else 0) or 0
    parity = section.get("parity", _parity) or (-1) ** L
    if dimensions == 2 and parity != (-1) ** L:
        section.refuse("parity", f"in two dimensions the parity is (-1)^L, and L = {L}; leave it out")
    return L, parity


def _parity(value: object) -> int:
    word = respell(show(value)).strip('" ').lower()
    if word not in _PARITIES:
        raise Refusal(f'must be "+" or "-", not {show(value)}')
    return _PARITIES[word]


def _total(
    section: Section, key: str, noun: str, parts: list[float], total: float | None, allowed: list[float]
) -> float | None:
    """The total spin or isospin of a sector; None where the deck has none.

    `total` is as given, and `allowed` lists those that the exchange symmetry leaves to choose from.
    """
    if not parts or (key not in section.given and not any(parts)):
        return None
    possible = allowed if allowed and key not in section.given else totals(parts)
    choices = f"{key} = " + listing([f"{value:g}" for value in possible], "or")
    if key not in section.given:
        if len(possible) == 1:
            section.derived[key] = possible[0]
            return possible[0]
        section.refuse(key, f"the total {noun} is missing; give {choices}")
    elif total is not None and total not in possible:
        given = listing([f"{part:g}" for part in parts])
        cure = f"possible: {choices}" if any(parts) else f"give system.{noun}s, or {choices}"
        section.refuse(key, f"{noun}s {given} cannot make a total {noun} of {total:g}; {cure}")
    return total
