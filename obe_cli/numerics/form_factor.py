"""A radial function u(r), normalised in d dimensions to ∫ u² r^(d−1) dr = 1, with panels to integrate it.

Nothing here assumes a length: u is first probed over sixty decades of r.
"""

import math
from functools import cached_property

import numpy as np

from obe_cli.errors import DeckError
from obe_cli.numerics.profile import Profile
from obe_cli.numerics.quadrature import merged, panel_rule
from obe_cli.problem import Array

PROBES = np.geomspace(1e-30, 1e30, 3001)
# Shares of the greatest weight of u² in an e-fold of r.
DIED_OUT = 1e-13  # what may be left where u can no longer be evaluated
NEGLIGIBLE = 1e-32  # where the panels end
CONVERGED = 1e-6  # as DIED_OUT, for the weight of u² r²
DEAD = 5  # probes over which u must have died out there, so that a zero does not pass for that
INNER_SHARE, OUTER_SHARE = 0.3, 0.8  # of the norm, within the radii that count as the scales of u
FARTHEST = 1e3  # times its outer scale: a u that reaches further falls like a power
ROUGH = 1e-9  # how far the norm may change when the panels are halved


class FormFactor:
    """`profile` is the normalised u, and `edges` those of panels on each of which it is smooth.

    Raises DeckError if u cannot be normalised.
    """

    def __init__(self, written: Profile, dimensions: int) -> None:
        self.key, self.dimensions, self._written = written.key, dimensions, written
        self._range = 0.0, math.inf  # outside it, a value that is not finite is an overflow, and counts as 0
        self._factor = 1.0
        self.profile = Profile(self._values, self.key, landmarks=written.landmarks)
        self.edges = self._panels()
        coarse, weights = self._weights(self.edges), self._weights(self.edges, halved=True)
        if not abs(coarse.sum() - weights.sum()) < ROUGH * weights.sum():
            raise self._refusal("it is too rough to integrate; smooth it")
        self._factor /= math.sqrt(weights.sum())
        self._beyond = np.r_[np.cumsum(weights[::-1])[::-1], 0.0] / weights.sum()  # the norm past each edge

    def reduced(self, r: Array) -> Array:
        """u r^((d−1)/2), whose square integrates to one over r."""
        return self._values(r) * r ** ((self.dimensions - 1) / 2)

    @cached_property
    def scales(self) -> tuple[float, float]:
        """A radius within which a good part of u lies, and one within which most of it does."""
        inner, outer = np.interp([INNER_SHARE, OUTER_SHARE], 1 - self._beyond, self.edges)
        return float(inner), float(outer)

    def decay(self, r: Array) -> Array:
        """By how many e-folds the norm of u beyond each radius lies below one."""
        return np.asarray(np.interp(r, self.edges, -np.log(np.maximum(self._beyond, NEGLIGIBLE)) / 2))

    def reach(self, power: float) -> float:
        """The radius beyond which the reduced u, times r^power, has nothing left to integrate; or inf."""
        r = self.scales[1] * np.geomspace(1e-2, FARTHEST, 1000)
        values = np.abs(self.reduced(r)) * (r / self.scales[1]) ** (power + 1)
        last = int(np.flatnonzero(values >= math.sqrt(NEGLIGIBLE) * values.max())[-1])
        return float(r[last + 1]) if last + 1 < r.size else math.inf

    def overlap(self, other: "FormFactor") -> float:
        edges = merged(self.edges, other.edges)
        r, w = panel_rule(edges[:-1], edges[1:])
        return float(np.sum(w * self.reduced(r) * other.reduced(r)))

    def _values(self, r: Array) -> Array:
        with np.errstate(all="ignore"):
            values = self._written(r) * self._factor
        outside = ((r.real < self._range[0]) | (r.real > self._range[1])) & (r.imag == 0)
        return np.where(outside & ~np.isfinite(values), 0.0, values)

    def _weights(self, edges: Array, halved: bool = False) -> Array:
        """∫ u² r^(d−1) dr over each panel."""
        if halved:
            middles = (edges[1:] + edges[:-1]) / 2
            parts = panel_rule(edges[:-1], middles), panel_rule(middles, edges[1:])
            r, w = (np.hstack(each) for each in zip(*parts, strict=True))
        else:
            r, w = panel_rule(edges[:-1], edges[1:])
        return np.asarray(np.sum(w * self.profile.finite(r) ** 2 * r ** (self.dimensions - 1), axis=1))

    def _panels(self) -> Array:
        r = merged(PROBES, self._written.landmarks_among(PROBES) * (1 + 1e-9))
        with np.errstate(all="ignore"):
            logarithms = 2 * np.log(np.abs(self._written(r))) + self.dimensions * np.log(r)
        known = logarithms < math.inf  # and so not nan
        if not np.any(logarithms[known] > -math.inf):
            raise self._refusal("it is zero everywhere" if known.any() else "it is nowhere a finite number")
        peak = int(np.argmax(np.where(known, logarithms, -math.inf)))
        # Far from its scale a formula may overflow, as ∞/∞ or 0 × ∞. It must have died out before that.
        lost = np.flatnonzero(~known)
        first, last = lost[lost < peak].max(initial=-1) + 1, lost[lost > peak].min(initial=r.size) - 1
        density = np.exp(np.where(known, logarithms, math.nan) - logarithms[peak])
        self._check_ends(r, density, int(first), int(last))
        self._range, self._factor = (r[first], r[last]), math.exp(-logarithms[peak] / 2)

        kept = first + np.flatnonzero(density[first : last + 1] > NEGLIGIBLE)
        low, high = r[max(kept[0] - 1, first)], r[min(kept[-1] + 1, last)]
        inner = r[peak] / 2.0 ** np.arange(3, max(math.log2(r[peak] / low) + 1, 4))
        outer = r[peak] / 8 * 1.2 ** np.arange(math.log(8 * high / r[peak], 1.2) + 1)
        survey = Profile(self.reduced, self.key, landmarks=self._written.landmarks).survey(r[peak])
        if survey.pole < high:
            raise self._refusal(f"it is infinite at r = {survey.pole:.6g}")
        return merged(np.zeros(1), inner, outer, survey.edges[survey.edges < outer[-1]])

    def _check_ends(self, r: Array, density: Array, first: int, last: int) -> None:
        """`density` is u² r^d against its peak, about which it is a number from `first` to `last`."""
        d, peak = self.dimensions, int(np.nanargmax(density))
        alive = np.flatnonzero(density > DIED_OUT)
        for index, is_alive in ((last + 1, alive[-1] > last - DEAD), (first - 1, alive[0] < first + DEAD)):
            if not is_alive:
                continue
            inside = 0 <= index < r.size
            if inside and np.isnan(self._written(r[index, None])[0]):
                raise self._refusal(f"it is not a real number at r = {r[index]:.3g}")
            if inside and np.any(density[index + 1 :] > 0) and np.any(density[:index] > 0):
                raise self._refusal(f"it is infinite at r = {r[index]:.6g}")
            if index > last:
                cure = "; end a table with where(r < R, ..., 0)" * self._ends_constant()
                raise self._refusal(f"it must fall off at large r, and faster than r^-{d / 2 + 1:g}{cure}")
            raise self._refusal(f"it grows too fast towards r = 0; stay well short of r^-{d / 2:g}")
        if density[last] * (r[last] / r[peak]) ** 2 > CONVERGED:
            raise DeckError.at(
                self.key,
                "falls off so slowly that a level would have no finite radius; "
                f"it must fall off faster than r^-{d / 2 + 1:g}",
            )

    def _ends_constant(self) -> bool:
        before, last = self._written(PROBES[-2:])
        return bool(np.isfinite(last) and before == last)

    def _refusal(self, cause: str) -> DeckError:
        return DeckError.at(self.key, f"cannot be normalised: {cause}")
