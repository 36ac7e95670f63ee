"""Measured lengths, ranges and phases, and how far the computed ones lie from them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from obe_cli.cache import Store
from obe_cli.checkpoint import current_page, on_page
from obe_cli.deck import Deck
from obe_cli.errors import DeckError
from obe_cli.problem import Array, Problem
from obe_cli.solver.scattering.row import ScatteringRow, measurements_of

Scattered = Mapping[int, Sequence[ScatteringRow]]  # the rows of some of a deck's blocks

# Times the usual step of a slope: the length of a cluster is smooth only to its tolerance.
CLUSTER_STEP = 100.0
SHARP = 10.0  # times its uncertainty: a measured length whose sign is beyond doubt


class Datum(NamedTuple):
    """One measured number of a [[scattering]] block."""

    block: int  # from 0
    row: int  # from 0, within the block
    name: str  # of its column
    value: float
    uncertainty: float  # nan if none is given

    def residual(self, row: ScatteringRow) -> float:
        """Computed less measured. A phase counts modulo 180°."""
        difference = float(getattr(row, self.name) - self.value)
        return (difference + 90) % 180 - 90 if self.name.startswith("phase") else difference

    def miss(self, row: ScatteringRow) -> float:
        """The `residual`, except for a length a that is far from the measured one.

        With t = a/measured, the residual is (t − 1) × measured, which a fit could never follow through a
        pole of a. So beyond t = 2 it goes on smoothly as 3 − 4/t, through infinity and up to t = −0.2.
        """
        if self.name == "length" and abs(self.value) > SHARP * self.uncertainty and row.length != 0:
            inverse = self.value * row.details.get("inverse_length", 1 / (row.length or math.nan))
            if -5 < inverse < 0.5:
                return float(self.value * (3 - 4 * inverse))
        return self.residual(row)


def data_of(deck: Deck) -> list[Datum]:
    return [
        Datum(block, row, name, *measured)
        for block, entry in enumerate(deck.problem.collisions)
        for row in range(len(entry.measured))
        for name, measured in measurements_of(entry, row).items()
    ]


def scattered(problem: Problem, blocks: Sequence[int], store: Store, with_errors: bool = True) -> Scattered:
    if not blocks:
        return {}
    from obe_cli.solver.scattering.collisions import rows_of

    with on_page(current_page().next_page("scattering")):
        return {n: rows_of(problem, problem.collisions[n], store, with_errors=with_errors) for n in blocks}


def misses(data: Sequence[Datum], rows: Scattered) -> Array:
    """Raises DeckError if a measured number does not exist."""
    found = []
    for each in data:
        row = rows[each.block][each.row]
        found.append(math.nan if getattr(row, each.name) is None else each.miss(row))
        if math.isnan(found[-1]):
            cause = "; ".join(row.warnings) or f"this block gives no {each.name}"
            raise DeckError.at(f"scattering[{each.block + 1}].measured", f"cannot be fitted: {cause}")
    return np.array(found)


def changes(data: Sequence[Datum], below: Problem, above: Problem, store: Store) -> Array:
    """The `misses` under the problem `above` less those under `below`, which is close to it."""
    blocks = sorted({each.block for each in data})
    first, second = (
        misses(data, scattered(each, blocks, store, with_errors=False)) for each in (below, above)
    )
    angles = np.array([each.name.startswith("phase") for each in data])
    change = np.where(angles, (second - first + 90) % 180 - 90, second - first)
    sizes = np.array([abs(each.value) for each in data]) + np.abs(first)
    return np.where(np.abs(change) > 1e-13 * sizes, change, 0.0)


def bars(data: Sequence[Datum], rows: Scattered) -> Iterator[float]:
    for each in data:
        error = getattr(rows[each.block][each.row], f"{each.name}_error")
        yield error if error is not None and math.isfinite(error) else 0.0
