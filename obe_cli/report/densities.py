"""Pair and hyperradial densities, sampled so that the trapezoid rule integrates them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from obe_cli.problem import Array
from obe_cli.report.results import DISTANCES, Record

if TYPE_CHECKING:
    from obe_cli.solver.wavefunction import WaveFunction

ACCURACY = 1e-8  # of the norm and, relatively, of the mean
FEWEST_STEPS, MOST_STEPS = 256, 16384


class Density(NamedTuple):
    """P on an even grid that starts at zero."""

    r: Array
    P: Array

    def moments(self) -> Array:
        """∫ P dr and ∫ r P dr."""
        return np.trapezoid([self.P, self.r * self.P], self.r)


def densities(wavefunction: WaveFunction, row: Record, bodies: int) -> dict[str, Density]:
    """That of each distance in the row, and "rho" unless there are two bodies."""
    found = {
        name: sample(partial(wavefunction.pair_density, pair=(int(name[1]), int(name[2]))), row[name])
        for name in DISTANCES
        if name in row
    }
    if bodies > 2:
        found["rho"] = sample(wavefunction.hyperradial_density, max(row[name] for name in found))
    return found


def sample(density: Callable[[Array], Array], scale: float) -> Density:
    """Halve the step until the moments stand still. `scale` is of the order of the mean."""
    r = np.linspace(0, _reach(density, scale), FEWEST_STEPS + 1)
    fine = Density(r, density(r))
    while len(fine.r) <= MOST_STEPS:
        coarse, middles, between = fine, (fine.r[1:] + fine.r[:-1]) / 2, np.arange(1, len(fine.r))
        fine = Density(np.insert(coarse.r, between, middles), np.insert(coarse.P, between, density(middles)))
        if np.allclose(fine.moments(), coarse.moments(), rtol=ACCURACY, atol=0):
            break
    return fine


def _reach(density: Callable[[Array], Array], scale: float) -> float:
    """A radius beyond which the tail adds nothing to the mean. Oscillator states end like a Gaussian."""
    r = scale * np.geomspace(1, 256, 81)
    share = r**2 * density(r) / scale  # of the mean, per unit of log r
    last = int(np.flatnonzero(share > ACCURACY / 100).max(initial=0))
    return r[min(last + 1, len(r) - 1)]
