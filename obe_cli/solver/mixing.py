"""What first order leaves out: the mixing of a level with those near it, by the perturbation P.

First order gives the level ψ the energy E + ⟨ψ|P|ψ⟩. That fails where another level φ lies so near that
⟨φ|P|ψ⟩ is not small beside their distance. So the levels around ψ are solved for roughly (neighbours.py),
with every L and S that P may reach, and H + P is diagonalised among them. The eigenvector most like ψ then
shows how much of other levels is mixed in, and how far its energy lies from the first-order one.

A P with δ(r) or 1/r³ has no finite sum over distant levels, and a model that has one means it in first order.
So only close levels count there.

Charges that depend on tz also join levels of different isospin, between which no method has matrix elements.
There an element is bounded by half of what ⟨P⟩ can vary by, as the pairs take their possible charges.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from obe_cli.errors import DeckError
from obe_cli.methods.interface import Ket, Threshold, average, energy_of_motion
from obe_cli.methods.multiplets import multiplet
from obe_cli.numerics.angular_momentum import totals
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.radial_force import core_of
from obe_cli.physics.terms.pair import pair_terms
from obe_cli.problem import Array, Function, Pair
from obe_cli.solver.level import Level, with_warnings
from obe_cli.solver.neighbours import Spectrum, spectrum_around
from obe_cli.solver.opening import Opened
from obe_cli.solver.perturbation import SHIFT, Perturbation, left_out

STRONG = 0.05  # mixing matters if other levels make up this share of the state;
WEAK, OF_SHIFT = 0.005, 0.1  # or the first of these, if it adds the second share to the shift
CLOSE = 0.5  # of the kinetic energy; a radial excitation lies further off
NOISE = 1e-4  # of the largest element of P: a smaller change of an energy may be rounding in the eigenvectors
DEGENERATE = 1e-8  # of the kinetic energy
UNCHECKED = "the levels above it could not be solved for, so it is not known whether first order holds"


class Mixing(NamedTuple):
    share: float  # of other levels in the state
    change: float  # of the energy
    partner: int  # the level that is mixed in most


def with_mixing_warnings(sector: Opened, levels: list[Level]) -> list[Level]:
    """The levels of one sector, with a warning on each whose shift is not to be relied on."""
    function = sector.case.problem.perturbation
    bound = [each for each in levels if each.status != "unbound"]
    if not function or not bound:
        return levels
    H = sector.written
    # With other waves the perturbation may have no finite average, and then they are passed over.
    for wider in dict.fromkeys([_with_every_component(H, function), H]):
        try:
            spectrum = spectrum_around(wider, sector, bound)
            notes = _within_isospin(H, function, spectrum, bound)
            notes += _across_isospins(H, function, spectrum, bound, sector)
            break
        except DeckError:
            notes = [(bound[-1].level, UNCHECKED)]
    return [
        with_warnings(each, *(f"{H.sector}, level {n}: {text}" for n, text in notes if n == each.level))
        for each in levels
    ]


def _with_every_component(H: Hamiltonian, function: Function) -> Hamiltonian:
    if not (others := [each.sector.components[0] for each in left_out(H, function)]):
        return H
    components = tuple(sorted([*H.sector.components, *others]))
    return H.in_sector(replace(H.sector, L=components[0][0], S=components[0][1], components=components))


def _within_isospin(
    H: Hamiltonian, function: Function, spectrum: Spectrum, levels: Sequence[Level]
) -> list[tuple[int, str]]:
    """A warning for each level that needs one, with its number."""
    if not spectrum.kets:
        return []
    turn, names = _sorted_by_component(H, spectrum)
    own = names.count("")  # how many levels belong to H's sector
    singular = _is_singular(spectrum.H, function)
    energies, drifts = turn**2 @ spectrum.energies, turn**2 @ spectrum.drifts
    P = turn @ Perturbation(spectrum.H, SHIFT, function, direct=True).matrix(spectrum.kets) @ turn.T
    kinetic = energy_of_motion(spectrum.kets[0], spectrum.H)
    notes = []
    for level in (each for each in levels if each.level <= own):
        n, shift = level.level - 1, level.shift or 0.0
        gaps = energies - energies[n]
        unresolved = np.abs(gaps) < drifts + drifts[n] + DEGENERATE * kinetic
        gaps[own:] *= ~unresolved[own:]
        # The level's method took as degenerate either those that coincide, or also those that its basis
        # could not tell apart. Its shift shows which.
        blurs = np.full(own, DEGENERATE * kinetic), np.maximum(drifts[:own], DEGENERATE * kinetic)
        runs = [multiplet(n, energies[:own], blur, kinetic, Threshold(np.inf)) for blur in blurs]
        run = min(runs, key=lambda run: abs(np.linalg.eigvalsh(P[np.ix_(run, run)])[n - run.start] - shift))
        counted = np.abs(gaps) < (CLOSE * kinetic if singular else np.inf)
        share, change, partner = _mixing(gaps, P * np.outer(counted, counted), run, n)
        bar = (level.errors or {}).get(SHIFT) or level.drifts.get(SHIFT, 0.0)
        matters = share > STRONG or (share > WEAK and abs(change) > OF_SHIFT * abs(shift))
        if matters and abs(change) > max(bar, NOISE * np.abs(P).max()):
            where = "at the same energy" if unresolved[partner] else f"about {abs(gaps[partner]):.2g} away"
            cures = ["give only J and parity"] * bool(names[partner])
            if not (cures and unresolved[partner]):
                cures.append("add it to V" + ", with its delta or 1/r^3 smeared" * singular)
            cause = f"{function.key} mixes it with {names[partner] or f'level {partner + 1}'}, {where}"
            effect, cure = f"which moves it by about {change:.2g} more", ", and ".join(cures)
            notes.append((level.level, f"first order does not hold: {cause}, {effect}; {cure}"))
    return notes


def _is_singular(H: Hamiltonian, function: Function) -> bool:
    """Whether it grows as 1/r² or faster towards r = 0, and so cannot stand in V if it attracts."""
    if "delta" in function.variables:
        return True
    alone = H.with_forces(pair_terms(H.setting, dict.fromkeys(H.pairs, function)))
    return any(core_of(each.profile, H.scales.core).power > 1.9 for each in alone.pair_forces)


def _sorted_by_component(H: Hamiltonian, spectrum: Spectrum) -> tuple[Array, list[str]]:
    """Combinations [new, old] of the levels: first those in H's sector, rising, and then the others.

    Degenerate levels come mixed at random, and are parted here. Each of the others has a name.
    """
    rest, sector = np.eye(len(spectrum.kets)), spectrum.H.sector
    parts, names = [], []

    def levels_in(space: Array) -> Array:
        return np.asarray(np.linalg.eigh(space * spectrum.energies @ space.T)[1].T @ space)

    for L, S in (each for each in sector.components if each not in H.sector.components):
        weights, vectors = np.linalg.eigh(rest @ spectrum.projector(L, S) @ rest.T)
        parts.append(levels_in(vectors.T[weights > 0.5] @ rest))
        rest = vectors.T[weights <= 0.5] @ rest
        alone = replace(sector, L=L, S=S, components=((L, S),))
        names += [f"level {k + 1} of {alone}" for k in range(len(parts[-1]))]
    return np.vstack([levels_in(rest), *parts]), [""] * len(rest) + names


def _mixing(gaps: Array, P: Array, run: range, n: int) -> Mixing:
    """Of level n, where the others lie `gaps` above it, and those in `run` were taken as degenerate."""
    shifts, combinations = np.linalg.eigh(P[np.ix_(run, run)])
    first_order = np.zeros(len(gaps))
    first_order[run] = combinations[:, n - run.start]
    energies, vectors = np.linalg.eigh(np.diag(np.where(np.isin(np.arange(len(gaps)), run), 0.0, gaps)) + P)
    k = int(np.abs(first_order @ vectors).argmax())
    others = vectors[:, k] ** 2
    others[run] = 0
    return Mixing(float(others.sum()), float(energies[k] - shifts[n - run.start]), int(others.argmax()))


def _across_isospins(
    H: Hamiltonian, function: Function, spectrum: Spectrum, levels: Sequence[Level], sector: Opened
) -> Iterator[tuple[int, str]]:
    """Likewise, for the levels of other total isospins."""
    Iz = H.sector.Iz
    if Iz is None or not spectrum.kets or function.variables.isdisjoint({"qi", "qj"}):
        return
    isospins = [I for I in totals([each.isospin for each in H.particles]) if abs(Iz) <= I and I != H.sector.I]
    bounds = {}
    for level in levels:
        n = int(np.abs(spectrum.energies + H.rest_energy - level.energy).argmin())
        pairs = spectrum.H.distinct_pairs.items()
        spread = sum(count * _spread(spectrum.H, function, pair, spectrum.kets[n]) for pair, count in pairs)
        element = spread / 2
        if element > NOISE * abs(level.shift or 0.0):
            bounds[level.level] = element, n
    for I in isospins if bounds else ():
        other = H.in_sector(replace(spectrum.H.sector, I=I))
        if not other.has_states or not (theirs := spectrum_around(other, sector, levels)).kets:
            continue
        for number, (element, n) in bounds.items():
            gaps = np.abs(theirs.energies - spectrum.energies[n])
            k = int(gaps.argmin())
            gap = max(gaps[k] - theirs.drifts[k] - spectrum.drifts[n], 0.0)
            if element**2 > STRONG * gap**2:
                where = f"about {gaps[k]:.2g} away" if gap else "at the same energy"
                warning = (
                    f"first order may not hold: through the charges, {function.key} can mix it with a "
                    f"level of isospin I = {I:g}, {where}; to include that, leave out the isospins, and "
                    "give each particle its own charge, with system.identical for those that are alike"
                )
                yield number, warning


def _spread(H: Hamiltonian, function: Function, pair: Pair, ket: Ket) -> float:
    """The largest less the least average of the function in a pair, over the charges that it may have."""
    first, second = (H.particles[each] for each in pair)
    averages = []
    for one, other in H.components[0].spins.charge_states(pair, H.sector.Iz or 0.0):
        charges = {"qi": first.in_state(one).charge, "qj": second.in_state(other).charge}
        averages.append(average(ket, Perturbation(H, SHIFT, function.given(charges), direct=True).on(pair)))
    return max(averages) - min(averages)
