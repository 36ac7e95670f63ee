"""The channels (l, s, t, λ·λ) and waves in which a sector lets one of its pairs be found."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from obe_cli.numerics.angular_momentum import couplings
from obe_cli.physics.exchange import exchange_sign
from obe_cli.physics.radial_force import RADII
from obe_cli.physics.spin import SpinSpace
from obe_cli.physics.terms.central import CentralForce, PairChannel
from obe_cli.physics.terms.pair import blocks, in_channel, is_central, waves_of
from obe_cli.physics.terms.term import Force, NonLocal, of_kind, uses
from obe_cli.physics.terms.waves import Wave
from obe_cli.problem import Array, Group, Pair, Particle, Sector

LOW_WAVES = 6  # a pair's l is taken up to L plus this,
HIGH_WAVES = 40  # and up to L plus this where its force there is deeper than in the lower waves


def allowed(
    sector: Sector, spins: SpinSpace, groups: Sequence[Group], pair: Pair, highest_l: int
) -> list[PairChannel]:
    """Those of a sector of one L and S."""
    bodies, sign = len(spins.spin.parts), exchange_sign(pair, groups)
    natural = sector.parity == (-1) ** sector.L
    if bodies == 2:
        ls = [sector.L] if natural else []
    else:  # two Jacobi vectors have unnatural parity only if both carry angular momentum
        ls = list(range(1 if bodies == 3 and not natural else 0, highest_l + 1))
    # A channel needs a state whose exchange sign makes up for that of its l.
    swap = sign * spins.swap(pair) if sign else 0.0
    return [
        PairChannel(l, *labels)
        for l in ls
        if l < 2 or sector.dimensions > 1
        for labels, projector in spins.pair_projectors(pair).items()
        if np.trace(projector) + (-1) ** l * np.sum(projector * swap) > 0.5
    ]


def most_attractive(
    forces: Sequence[Force], L: int, up_to: Callable[[int], list[PairChannel]]
) -> list[PairChannel]:
    """Those in which a pair with these forces may be most tightly bound. `up_to` lists them up to some l.

    The centrifugal barrier rises with l, so a higher wave counts only where its force is the deeper.
    """
    if separable := of_kind(NonLocal, forces):  # the two waves above theirs are the lowest that they spare
        local = most_attractive([each for each in forces if not isinstance(each, NonLocal)], L, up_to)
        top = max(each.l for each in separable) + 2
        return sorted({*local, *up_to(top if is_central(forces) else max(top, L + LOW_WAVES))})
    low = up_to(L + LOW_WAVES)
    if not is_central(forces):
        return low
    if not uses(forces, "l"):
        return sorted({each[1:]: each for each in reversed(low)}.values())
    with np.errstate(all="ignore"):
        values = {each: in_channel(forces, each).on_grid(RADII[::2]) for each in up_to(L + HIGH_WAVES)}
    kept = list(low)
    for channel in sorted(values.keys() - set(low)):
        if all(np.any(values[channel] < values[each]) for each in kept if each[1:] == channel[1:]):
            kept.append(channel)
    return kept


def open_blocks(
    particles: Sequence[Particle], sector: Sector, pair: Pair, channels: Iterable[PairChannel]
) -> list[tuple[Wave, ...]]:
    """The waves of these channels that the sector's J allows the pair, in sets that no force joins."""
    J = sector.J

    def is_open(wave: Wave) -> bool:
        if J is None or len(particles) > 3:
            return True
        if len(particles) == 2:
            return wave.j == J
        third = particles[3 - sum(pair)].spin
        lys = (round(ly) for X in couplings(wave.j, third) for ly in couplings(X, J))
        return any((-1) ** (wave.l + ly) == sector.parity for ly in lys)

    return blocks(filter(is_open, waves_of(channels)))


def joining_part(force: CentralForce, spins: SpinSpace, l: int, r: Array) -> Array:
    """The part of a force that joins different isospins of its pair, as [r, state, state].

    Only charges that depend on tz give one.
    """
    projectors = spins.pair_projectors(force.members).values()
    parts = force.spin_parts(spins, l)
    matrices = np.array([each for _, each in parts])
    with np.errstate(all="ignore"):
        values = np.array([np.nan_to_num(f(r) + 0 * r).clip(-1e200, 1e200) for f, _ in parts]).T  # [r, part]
    joining = np.tensordot(values, matrices - sum(each @ matrices @ each for each in projectors), 1)
    size = np.abs(values) @ np.abs(matrices).max(axis=(1, 2))
    return np.asarray(joining * (np.abs(joining) > 1e-10 * size[:, None, None] + 1e-200))


def joins_isospins(force: CentralForce, spins: SpinSpace, ls: Iterable[int]) -> bool:
    """Whether it has a `joining_part` in any of these waves."""
    ls = ls if uses([force], "l") else list(ls)[:1]
    return bool(force.charge_states) and any(joining_part(force, spins, l, RADII).any() for l in ls)
