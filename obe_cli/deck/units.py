"""The [units] table, from the CODATA values."""

import re
from contextlib import suppress
from functools import cache

from obe_cli.deck import codata as si
from obe_cli.deck.faults import Faults, Refusal, Unreadable, listing, show
from obe_cli.deck.formula.spelling import respell
from obe_cli.deck.keys import SECTIONS, Tree
from obe_cli.frozen import Frozen
from obe_cli.problem import Units

# In these, m (milli) and M (mega) differ by case alone, so their case is never guessed.
_CASE_MATTERS = frozenset({"meV", "MeV", "mK", "MHz", "MeV^-1"})
_SYNONYMS = {
    "u": ("amu", "da", "dalton"),
    "me": ("m_e", "m0", "m_0"),
    "mp": ("m_p",),
    "K": ("kelvin",),
    "uK": ("muk",),
    "hartree": ("ha", "eh", "e_h"),
    "rydberg": ("ry",),
    "fm": ("fermi",),
    "um": ("mum", "micron"),
    "bohr": ("a0", "a_0"),
    "angstrom": ("å", "a", "ångström", "ångstrom", "angström"),
}


class Conversion(Frozen):
    """The units of a deck, with mc² of the unit of mass and e²/4πε₀, in its energy and length."""

    units: Units
    rest_energy: float
    e2: float


def read_units(given: Tree, faults: Faults) -> Conversion | None:
    """The units that the [units] table gives; None if it is faulty."""
    names = []
    for kind in SECTIONS["units"]:
        with faults.under(f"units.{kind}"):
            if kind not in given:
                fix = "give mass, energy and length together, or no [units] for ħ = c = 1"
                raise Refusal(f"is missing; {fix}")
            names.append(unit_name(kind, given[kind]))
    return _conversion(*names) if len(names) == 3 else None


def unit_named(word: str) -> tuple[str, str] | None:
    """The kind and the proper name of a unit of length or energy; None if `word` is neither."""
    for kind in ("length", "energy"):
        with suppress(Refusal):
            return kind, unit_name(kind, word)
    return None


def column_unit(usual: str, value: object) -> str:
    """The proper name of a column's unit, a length or an energy; a fault lists those of the `usual` kind."""
    found = unit_named(value) if isinstance(value, str) else None
    return found[1] if found else unit_name(usual, value)


def in_deck_units(unit: str, units: Units) -> tuple[float, str]:
    """The size of a unit of length or energy, and the name of the deck's unit in which that is given."""
    kind = "length" if unit in _sizes()["length"] else "energy"
    own = getattr(units, kind)
    return _sizes()[kind][unit] / _sizes()[kind][own], own


def ratio(kind: str, unit: str, other: str) -> float:
    """How many of the `other` unit make one `unit`, to the 15 digits that keep 1 GeV exactly 1000 MeV."""
    sizes = _sizes()[kind]
    return float(f"{sizes[unit_name(kind, unit)] / sizes[unit_name(kind, other)]:.15g}")


def rest_energy_of(mass: str, units: Units) -> float:
    """mc² of a unit of mass, in the deck's unit of energy."""
    return _sizes()["mass"][mass] / _sizes()["energy"][units.energy]


def unit_name(kind: str, value: object) -> str:
    """The proper spelling of a unit."""
    if isinstance(value, Unreadable):
        raise Refusal
    known = _sizes()[kind]
    word = re.sub(r"[\s(){}]", "", respell(str(value))).replace("**", "^").replace("Mev", "MeV")
    word = re.sub(r"^1/(\w+)$|^(\w+)-1$", r"\1\2^-1", word)
    if kind == "mass":
        word = re.sub(r"/[cC]\^?2$", "", word)
    if word in known:
        return word
    spellings = {word.lower(), word.lower().removesuffix("s" * (len(word) > 4))}
    matches = [name for name in known if spellings & {name.lower(), *_SYNONYMS.get(name, ())}]
    if not matches:
        raise Refusal(f"{show(value)} is not a unit of {kind} known here; use {listing(known, 'or')}")
    if matches[0] in _CASE_MATTERS:
        fix = f"write {listing(matches, 'or')}"
        raise Refusal(f"in {show(value)} the case matters (m is milli, M is mega); {fix}")
    return matches[0]


@cache
def _conversion(mass: str, energy: str, length: str) -> Conversion:
    sizes = _sizes()
    hbarc = si.hbar * si.c / (sizes["energy"][energy] * sizes["length"][length])
    rest_energy = sizes["mass"][mass] / sizes["energy"][energy]
    return Conversion(Units(mass, energy, length, hbarc), rest_energy, si.fine_structure * hbarc)


@cache
def _sizes() -> dict[str, dict[str, float]]:
    """Every unit in joules (a mass as mc²) or metres."""
    hartree, hbarc = si.hartree, si.hbar * si.c
    volts = {"meV": 1e-3, "eV": 1.0, "keV": 1e3, "MeV": 1e6, "GeV": 1e9, "TeV": 1e12}
    particle = {name: size * si.eV for name, size in volts.items()} | {"fm^-1": hbarc / 1e-15}
    kilograms = {"u": si.m_u, "me": si.m_e, "mp": si.m_p, "kg": 1.0}
    metres = {"fm": 1e-15, "pm": 1e-12, "angstrom": 1e-10, "nm": 1e-9, "um": 1e-6, "m": 1.0}
    return {
        "mass": {name: size * si.c**2 for name, size in kilograms.items()} | particle,
        "energy": particle
        | {name: size * si.k for name, size in {"K": 1.0, "mK": 1e-3, "uK": 1e-6, "nK": 1e-9}.items()}
        | {name: size * si.h for name, size in {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}.items()}
        | {"hartree": hartree, "rydberg": hartree / 2, "cm^-1": si.h * si.c / 1e-2, "J": 1.0}
        | {"kJ/mol": 1e3 / si.N_A, "kcal/mol": 1e3 * si.calorie / si.N_A},
        "length": metres
        | {"bohr": si.bohr}
        | {f"{name}^-1": hbarc / particle[name] for name in ("MeV", "GeV")},
    }
