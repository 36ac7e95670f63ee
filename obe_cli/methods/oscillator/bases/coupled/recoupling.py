"""The recoupling of three bodies from LS coupling to one in which a non-central pair force is simple.

With the pair's spin s, its total angular momentum j and the third particle's spin s₃,

    ⟨((lx s) j, s₃) X, ly; J | (lx ly) L, (s s₃) S; J⟩
        = (−1)^(ly + S + L + X) √((2L + 1)(2X + 1)) {ly lx L; S J X}
        × (−1)^(lx + s + s₃ + X) √((2j + 1)(2S + 1)) {lx s j; s₃ X S}.

A force within the pair is a scalar that acts on (lx s) j alone, so it keeps j, X, ly and ny.
"""

import itertools
import math
from collections import defaultdict
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from obe_cli.methods.oscillator.bases.coupled.family import CoupledBasis
from obe_cli.methods.oscillator.bases.three_body.layout import Layout
from obe_cli.numerics.angular_momentum import couplings, six_j
from obe_cli.physics.terms.waves import Wave
from obe_cli.problem import Array


class Spectator(NamedTuple):
    """The labels outside the pair of a frame, besides ny. A force within the pair changes none of them."""

    frame: int
    ly: int
    X: float
    doublet: int


class Shell(NamedTuple):
    """The recoupling of all channels with one lx + ly, which share the range of nx and ny.

    A *row* is the block [nx, ny] of one set of angular and spin labels, in either coupling.
    """

    depth: int  # how many values nx and ny take
    sources: list[tuple[int, int, slice]]  # a component, its block of the product layout, and its rows
    labels: list[tuple[Spectator, Wave]]  # of the recoupled rows
    matrix: Array  # [recoupled row, row]


class Link(NamedTuple):
    """Two recoupled rows that a force may join, each as (shell, row)."""

    bra: tuple[int, int]
    ket: tuple[int, int]


def shells_of(basis: CoupledBasis) -> list[Shell]:
    """The shells of a basis, by rising lx + ly."""
    layouts: list[Layout] = [each.layout for each in basis.parts.values()]
    totals = sorted({K for layout in layouts for K in layout.Ks})
    return [_shell(basis.J, layouts, total) for total in totals]


def links_of(shells: list[Shell]) -> dict[tuple[int, Wave, Wave], list[Link]]:
    """The links for each (frame, wave of the bra, wave of the ket), where the ket's is the lower wave.

    The first link of each list has the most radial functions.
    """
    rows = defaultdict(list)
    for number, shell in enumerate(shells):
        for row, (spectator, wave) in enumerate(shell.labels):
            rows[spectator, wave.block].append((wave, (number, row)))
    links = defaultdict(list)
    for (spectator, _), ours in rows.items():
        for (ket, lower), (bra, upper) in itertools.combinations_with_replacement(sorted(ours), 2):
            if bra.l - ket.l <= 2:
                links[spectator.frame, bra, ket].append(Link(upper, lower))
    return {key: sorted(each) for key, each in links.items()}


def _shell(J: float, layouts: list[Layout], total: int) -> Shell:
    sources, entries, count = [], [], 0
    rows: dict[tuple[Spectator, Wave], int] = {}
    for component, layout in enumerate(layouts):
        if total not in layout.Ks:
            continue
        space, block, start = layout.space, layout.Ks.index(total), count
        group, internal = layout.groups[block], space.internal
        for layer, lx in itertools.product(space.layers, layout.lx[group].tolist()):
            if (state := layer.states[lx % 2]) is not None:
                s, t, doublet = internal.labels(layer.frame)[state]
                ly, third = total - lx, internal.spin.parts[2 - layer.frame]
                for j, X, overlap in overlaps(lx, ly, space.L, s, third, internal.spin.total, J):
                    label = Spectator(layer.frame, ly, X, doublet), Wave(lx, s, t, j)
                    entries.append((rows.setdefault(label, len(rows)), count, overlap))
            count += 1
        sources.append((component, block, slice(start, count)))
    matrix = np.zeros((len(rows), count))
    for row, column, overlap in entries:
        matrix[row, column] = overlap
    return Shell((layouts[0].top - total) // 2 + 1, sources, list(rows), matrix)


@lru_cache(maxsize=1 << 15)
def overlaps(
    lx: int, ly: int, L: int, s: float, third: float, S: float, J: float
) -> list[tuple[float, float, float]]:
    """(j, X, overlap) for every recoupled state that one LS-coupled state overlaps."""
    found = []
    for X in set(couplings(lx, S)).intersection(couplings(ly, J)):
        outer_norm = (-1) ** round(ly + S + L + X) * math.sqrt((2 * L + 1) * (2 * X + 1))
        outer = outer_norm * six_j(ly, lx, L, S, J, X)
        for j in set(couplings(lx, s)).intersection(couplings(X, third)):
            norm = (-1) ** round(lx + s + third + X) * math.sqrt((2 * j + 1) * (2 * S + 1))
            found.append((j, X, outer * norm * six_j(lx, s, j, third, X, S)))
    return sorted(found)
