"""The [system] table: the particles, their kinematics and their exchange symmetry."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

from obe_cli.deck import limits
from obe_cli.deck.faults import Refusal, closest, listing, show
from obe_cli.deck.formula.spelling import respell
from obe_cli.deck.groups import read_groups
from obe_cli.deck.keys import fold
from obe_cli.deck.section import Section, choice
from obe_cli.frozen import Frozen
from obe_cli.numerics.angular_momentum import projections
from obe_cli.physics.colour import MOST_NEUTRAL_STATES, has_singlet, neutral_states
from obe_cli.problem import CHARGE_VARIABLES, KINETIC_VARIABLES, Colour, Function, Group, Kinematics, Particle

T = TypeVar("T")

MOST_BODIES = 8
KINEMATICS: dict[str, Kinematics] = {
    "nonrelativistic": "nonrelativistic",
    "semirelativistic": "semirelativistic",
}
_COLOURS: dict[str, Colour] = {"3": "3", "3bar": "3bar", "3*": "3bar", "8": "8", "1": "1"}


class System(Frozen):
    """The fields of `Problem` that [system] gives. `particles` is empty if they could not be read."""

    particles: tuple[Particle, ...]
    kinematics: Kinematics
    rest_energy: bool
    groups: tuple[Group, ...]
    dimensions: int
    trap: float | None


def read_system(section: Section, mass_unit: float) -> System:
    """`mass_unit` is mc² of the unit of mass, in the unit of energy."""
    particles = _particles(section, mass_unit)
    kinematics = section.get(
        "kinematics", lambda value: _kinematics(section, value, particles), "nonrelativistic"
    )
    rest_energy = section.get_flag("rest_energy")
    if rest_energy is None:
        rest_energy = section.derived["rest_energy"] = kinematics == "semirelativistic"
    if kinematics is not None:
        _check_masses(section, [particle.mass for particle in particles], kinematics, rest_energy)

    groups = read_groups(section, particles)
    dimensions = section.get("dimensions", partial(_dimensions, section))
    trap = section.get("trap", partial(_trap, section, particles, kinematics))
    return System(particles, kinematics or "nonrelativistic", rest_energy, groups, dimensions or 3, trap)


def _trap(
    section: Section, particles: Sequence[Particle], kinematics: Kinematics | None, value: object
) -> float:
    if (quantum := section.real(value)) < 0:
        raise Refusal(f"is the trap's energy hbar*omega, and cannot be negative, but is {quantum:g}")
    if kinematics not in (None, "nonrelativistic"):
        raise Refusal(
            'needs kinematics = "nonrelativistic", since only then does the centre of mass separate'
        )
    if any(math.isinf(each.mass) for each in particles):
        raise Refusal(
            "needs finite masses; to hold the others about the fixed particle, add m*omega^2*r^2/2 "
            "to their V with it"
        )
    return quantum


def _dimensions(section: Section, value: object) -> int:
    if isinstance(value, str) and fold(value) in ("1d", "2d", "3d"):
        value = fold(value)[0]
    if (number := section.real(value)) not in (1, 2, 3):
        raise Refusal(f"must be 3, 2 or 1, not {number:g}")
    return int(number)


def angular_momentum(section: Section, value: object) -> float:
    number = section.real(value)
    if not (0 <= number <= limits.SPIN and (2 * number).is_integer()):
        raise Refusal(f"must be one of 0, 1/2, 1, 3/2, ... up to {limits.SPIN}, not {number:g}")
    return number


def _particles(section: Section, mass_unit: float) -> tuple[Particle, ...]:
    def mass(value: object) -> float:
        if isinstance(value, str) and fold(value) in ("inf", "infinity", "infinite"):
            return math.inf
        if (number := section.scope.number(value)) < 0:
            raise Refusal(f"a mass cannot be negative, but one is {number:g}")
        if math.isfinite(number) and math.isinf(number * mass_unit):
            raise Refusal(f"{number:g} is too large; write inf for a fixed particle")
        return number

    def masses(value: object) -> list[float]:
        if not isinstance(value, list):
            raise Refusal(f"must be a list of one mass per particle, such as [1, 1, 1], not {show(value)}")
        if not 2 <= len(value) <= MOST_BODIES:
            raise Refusal(f"there must be 2 to {MOST_BODIES} particles, not {len(value)}")
        return [mass(item) for item in value]

    def each(key: str, read: Callable[[object], T]) -> list[T] | None:
        def values(value: object) -> list[T]:
            if not isinstance(value, list):
                raise Refusal(f"must be a list with one value per particle, not {show(value)}")
            if typed and len(value) != len(typed):
                raise Refusal(f"has {len(value)} values for {len(typed)} masses; give one per particle")
            return [read(item) for item in value[:MOST_BODIES]]

        if key in section.given:
            return section.get(key, values)
        section.derived[key] = [0] * len(typed)
        return [read(0)] * len(typed)

    if "masses" not in section.given:
        section.refuse("masses", "is missing; give one per particle under [system], as in masses = [1, 1, 1]")
    typed = section.get("masses", masses) or []
    charges = each("charges", lambda value: _charge(section, value))
    spins = each("spins", lambda value: angular_momentum(section, value))
    isospins = each("isospins", lambda value: angular_momentum(section, value))
    colours = each("colours", _colour) if "colours" in section.given else [_colour(1)] * len(typed)
    if not (typed and charges and spins and isospins and colours and _make_singlet(section, colours)):
        return ()
    particles = []
    for m, charge, spin, isospin, colour in zip(typed, charges, spins, isospins, colours, strict=True):
        by_tz = _by_tz(section, "charges", charge, isospin)
        if not all(map(math.isfinite, by_tz)):
            return ()
        varies = len(set(by_tz)) > 1
        mean = sum(by_tz) / len(by_tz) if varies else by_tz[0]
        particles.append(Particle(m, m * mass_unit, mean, spin, isospin, by_tz * varies, colour))
    if "g" in section.given:
        factors = each("g", lambda value: _charge(section, value, "g"))
        return tuple(map(partial(_with_g, section), particles, factors or ()))
    return tuple(particles)


def _by_tz(section: Section, key: str, formula: Function, isospin: float) -> tuple[float, ...]:
    """A charge or a g at each rising tz. A value that is not finite is recorded as a fault."""
    values = tuple(float(formula(tz=tz)) for tz in projections(isospin))
    if not all(map(math.isfinite, values)):
        section.refuse(key, f"{formula.text} is not a finite number for every tz of isospin {isospin:g}")
    return values


def _with_g(section: Section, particle: Particle, g: Function) -> Particle:
    by_tz = _by_tz(section, "g", g, particle.isospin)
    return replace(particle, g=by_tz) if particle.spin else particle


def _colour(value: object) -> Colour:
    if value == -3 or (isinstance(value, str) and respell(value).strip() in ("-3", "3\u0304", "3\u0305")):
        return "3bar"
    return choice(str(value) if type(value) is int else value, _COLOURS)


def _make_singlet(section: Section, colours: list[Colour]) -> bool:
    if not has_singlet(colours):
        cause = "make no singlet; that needs as many 3 as 3bar, up to multiples of three, and no lone 8"
    elif len(colours) > 6 or len(neutral_states(tuple(colours))) > MOST_NEUTRAL_STATES:
        cause = "have more colour singlets than obe can couple"
    else:
        return True
    if coloured := set(colours) != {"1"}:
        section.refuse("colours", f"{listing(colours)} {cause}")
    return not coloured


def _charge(section: Section, value: object, key: str = "charges") -> Function:
    if isinstance(value, list):
        section.real(value)  # which refuses it
    return section.scope.formula(f"system.{key}", value, CHARGE_VARIABLES)


def _kinematics(section: Section, value: object, particles: Sequence[Particle]) -> Kinematics:
    if isinstance(value, str) and value not in section.scope.values:
        word = fold(value)
        if word in KINEMATICS:
            section.kept["kinematics"] = word
            return KINEMATICS[word]
        if word.isalpha() and len(word) > 1 and (closest(word, KINEMATICS) or "-" not in value):
            raise Refusal(
                f'must be "nonrelativistic", "semirelativistic" or a formula in p and m, not {show(value)}'
            )
    m = section.scope.values.get("m")
    equal = ["m"] if all(m == particle.rest_energy for particle in particles) else []
    formula = section.scope.formula("system.kinematics", value, KINETIC_VARIABLES, own=["m"], equal=equal)
    if "p" not in formula.variables:
        raise Refusal('does not depend on the momentum p; write a formula such as "sqrt(p^2 + m^2)"')
    return formula


def _check_masses(section: Section, masses: list[float], kinematics: Kinematics, rest_energy: bool) -> None:
    if masses.count(math.inf) > 1:
        section.refuse("masses", "only one mass may be infinite; give the others their real values")
    elif math.inf in masses and kinematics != "nonrelativistic":
        section.refuse(
            "masses", 'an infinite mass needs kinematics = "nonrelativistic"; give a large finite one'
        )
    elif math.inf in masses and rest_energy:
        section.refuse("rest_energy", "the sum of the masses is infinite; set it to false")
    if 0 in masses and kinematics == "nonrelativistic":
        section.refuse("masses", 'a mass of zero needs kinematics = "semirelativistic" or a formula')
