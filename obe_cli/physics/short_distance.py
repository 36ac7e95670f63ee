"""What the forces do as particles meet, and whether the kinetic energy can resist them.

An attraction −g/rᵗ beats a kinetic energy pˢ if t > s, and the system then collapses. If t = s it does so
when g exceeds the constant of the Hardy–Herbst inequality,

    2ˢ [Γ((D + s)/4) / Γ((D − s)/4)]²,    where D = d + 2l.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from obe_cli.errors import DeckError
from obe_cli.numerics.profile import Power, Profile
from obe_cli.numerics.survey import Curve
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.radial_force import SAME_POWER, Scales, asymptote, core_of, diverges, kinetic_core
from obe_cli.physics.terms.central import CentralForce, PairChannel, PairProfiles
from obe_cli.physics.terms.contact import Contact, at_origin
from obe_cli.problem import Function

NEAR_COLLAPSE = 0.1  # a shrunken state's energy, against its kinetic energy, below which the user is warned


def refuse_collapse(H: Hamiltonian, scales: Scales, lowest_K: int | None = None) -> str | None:
    """Refuse a fall to the centre. Returns the key of an attraction that scales just as T does.

    `lowest_K` is the least grand angular momentum of a triple, if the caller knows it.
    """
    if any(asymptote(t, 1 / scales.shortest) == -math.inf for t in dict.fromkeys(H.T.dispersions)):
        raise DeckError.at(
            "system.kinematics",
            "has no lower bound at large p, so the system collapses; use a form that keeps rising, such as "
            "sqrt(p^2 + m^2)",
        )
    verdicts = [*_pair_verdicts(H, scales.core), *_shape_verdicts(H, scales)]
    marginal = next(filter(None, reversed(verdicts)), None)
    steepest = max([0.0, *(each.core.power for each in H.pair_forces)])
    for force in H.triple_forces:
        triple, W, (value, power) = force.members, force.profile, force.core
        if power > steepest + SAME_POWER:
            if diverges(power, 6):
                raise W.too_steep(power)
            # With equal masses and p², T in ρ is that of three particles with one wave number.
            masses = {H.particles[each].mass for each in triple}
            simple = not H.shape_force and len(masses) == 1 and H.T.kinematics == "nonrelativistic"
            K = lowest_K if simple else None
            marginal = _falls(W, H.T.of(triple), scales.core, 2 * H.sector.dimensions, K) or marginal
        elif steepest > 0.5 and value < 0 < power - 0.5:
            marginal = marginal or W.key  # a singular attraction, but no steeper than a pair's force
    return marginal


def _pair_verdicts(H: Hamiltonian, r: float) -> Iterator[str | None]:
    """`_falls` for each pair force."""
    d = H.sector.dimensions
    for force in H.pair_forces:
        V, l, (value, power) = force.profile, force.l, force.core
        if d == 1 and l == 0 and value < 0 and 1 - SAME_POWER < power < 2 + SAME_POWER:
            raise DeckError.at(
                V.key,
                f"attracts like |x|^-{power:.2g}, which on a line has no lowest level; soften the core, for "
                "instance with sqrt(r^2 + a^2) for r",
            )
        yield _falls(V, force.kinetic, r, d, l)


def _shape_verdicts(H: Hamiltonian, scales: Scales) -> Iterator[str | None]:
    """`_falls` for a W that depends on the triangle's shape, as each pair meets."""
    if not H.shape_force:
        return
    for pair, channels in H.lowest_channels.items():
        V = H.shape_force.along(pair, scales.shortest)
        if diverges(power := core_of(V, scales.core).power, 3):
            raise V.error(
                f"grows like {V.variable}^-{power:.2g}, so its matrix elements are infinite; soften it"
            )
        yield _falls(V, H.T.of(pair), scales.core, 3, channels[0].l)


def judge_shrunken(H: Hamiltonian, key: str, energy: float, kinetic: float) -> list[str]:
    """Forces that no pair falls under may still pull the whole system into a point.

    `energy` and `kinetic` are those of a trial state that is far smaller than any scale of H.
    """
    if energy < 0:
        raise DeckError.at(
            key,
            "the system collapses: as it shrinks, the attraction of all particles together outgrows the "
            "kinetic energy; weaken it, or soften it at short distance",
        )
    if energy < NEAR_COLLAPSE * kinetic and H.bodies > 2:
        return [f"{key} is close to collapsing the system, or past it; see whether `obe converge` levels off"]
    return []


def where_they_meet(H: Hamiltonian, contact: Contact) -> Contact | None:
    """A contact term, without the channels in which ψ(0) = 0 exactly; None if that leaves nothing.

    That is so under a repulsion that is at least as steep as the kinetic energy, or that has no integral.
    However weak it is, ψ then begins with a positive power of r, which a smooth basis cannot follow.
    """
    pair, strength, r = contact.members, contact.strength, 1e-30 * H.scales.shortest
    if not (channels := H.channels(pair, 0)) or not H.on(pair):
        return contact
    steep = min(kinetic_core(H.T.of(pair), H.scales.core).power, H.sector.dimensions) - 1e-3

    def repels(V: Profile) -> bool:
        value, power = core_of(V, r)
        return value == math.inf or (value > 0 and power > steep)

    apart = [each for each in channels if all(repels(V) for V, _ in H.profiles_in(pair, [each]))]
    if len(apart) in (0, len(channels)):
        return None if apart else contact
    zero = Power(0.0, 0)

    def masked(profiles: PairProfiles) -> PairProfiles:
        def profile(channel: PairChannel) -> Profile:
            same = (each[:3] == channel[:3] and channel.cc in (None, each.cc or channel.cc) for each in apart)
            return zero if any(same) else profiles(channel)

        return profile

    states = [(masked(profiles), projector) for profiles, projector in strength.charge_states]
    return Contact(replace(strength, profile=masked(strength.profile), charge_states=states))


def contact_by_force(H: Hamiltonian, contact: Contact) -> CentralForce | None:
    """An operator with the same average as a contact term in an exact level, but which converges sooner.

    For two non-relativistic bodies in an S wave, |ψ(0)|² = μ⟨V′⟩/2πħ².
    """
    if (
        H.bodies > 2
        or H.sector.dimensions < 3
        or any(each.sector.L for each in H.components)
        or H.T.kinematics != "nonrelativistic"
        or not H.forces
        or H.separable
    ):
        return None
    (channel,), scales = H.channels((0, 1), 0), H.scales
    ((V, _),) = H.profiles_in((0, 1), [channel])
    if core_of(V, scales.core).power > 1.05:  # V′ has no average
        return None
    g = at_origin(contact.strength.profile(channel), scales.shortest)
    hbar2_over_2mu = H.T.energy((0, 1), 1.0)
    return CentralForce.uniform((0, 1), V.derivative() * (g / (4 * math.pi * hbar2_over_2mu)))


def contact_warnings(H: Hamiltonian, functions: Iterable[Function]) -> list[str]:
    """An attraction that scales just as T does, such as 1/r beside √(p² + m²), makes ψ(0) infinite."""
    keys, d = [each.key for each in functions if "delta" in each.variables], H.sector.dimensions
    s_waves = (each for each in H.pair_forces if keys and each.l == 0)
    verdicts = (_falls(each.profile, each.kinetic, H.scales.core, d, None) for each in s_waves)
    if force := next(filter(None, verdicts), ""):
        return [
            f"{key} uses delta, but {force} makes the wave function infinite at r = 0, so that average "
            "grows with the basis and has no limit; smear the delta, or soften the force"
            for key in keys
        ]
    return []


def _crest(V: Profile, r: float) -> float:
    """Where to hold a force that falls at r: on top of its wall if it has one, as Buckingham's does."""
    radii = r * np.geomspace(1, 1e7, 1400)
    with np.errstate(all="ignore"):
        top = int(np.argmax(np.nan_to_num(values := V(radii), nan=-np.inf)))
    return float(radii[top]) if values[top] > max(values[-1], 0) else 0.1


def _falls(V: Profile, kinetic: Curve, r: float, dim: int, l: int | None) -> str | None:
    """Refuse an attraction ~ r^−t that T ~ p^s cannot resist. Returns its key if t = s and T can.

    With l, equal powers are decided by the Hardy–Herbst constant in `dim` dimensions.
    """
    value, t = core_of(V, r)
    energy, s = kinetic_core(kinetic, r)
    if value >= 0 or t < max(s - SAME_POWER, 0.1):
        return None
    name = V.variable
    if t > s + SAME_POWER or (l is not None and t > dim + 2 * l - SAME_POWER):
        cure = f"soften the core, for instance with max({name}, {_crest(V, r):.3g}) for {name}"
        if name == "r" and 2.5 < t < 3.5:
            cure += ", or take that term in first order, as potential.perturbation"
        raise DeckError.at(
            V.key,
            f"attracts like {name}^-{t:.2g} towards {name} = 0, which the kinetic energy cannot "
            f"resist, so the system collapses; {cure}",
        )
    if l is not None and s < dim + 2 * l - SAME_POWER:
        D = dim + 2 * l
        critical = 2**s * math.exp(2 * (math.lgamma((D + s) / 4) - math.lgamma((D - s) / 4)))
        if (excess := -value / energy / critical) > 1 + 1e-5:
            raise DeckError.at(
                V.key,
                f"its {name}^-{t:.2g} attraction is {excess:.4g} times the critical strength for "
                "this kinetic energy, so the system collapses; weaken it, or soften it at short distance",
            )
    return V.key
