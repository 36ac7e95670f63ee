"""A force on a grid that repeats at every doubling of r, so that one kernel gives its mean at every scale."""

import math

import numpy as np

from obe_cli.numerics.profile import Profile
from obe_cli.numerics.quadrature import ORDER, legendre_rule, merged, panel_rule
from obe_cli.problem import Array

PANELS = 3  # for each doubling of r: enough for the narrow kernels of L = 40
BELOW, ABOVE = 34, 5  # doublings of r, past the narrowest Gaussian and past the widest
HIGHEST = 1e150  # stands for a force that overflows
PER_OCTAVE = PANELS * ORDER


class Samples:
    """`profile` for Gaussians whose widths lie between 2^octaves.start and 2^octaves.stop.

    Its features are looked for at each of `scales`. `r` and `values` hold every point that was looked at,
    and `central` picks a few of them near the scales.
    """

    def __init__(self, profile: Profile, octaves: range, scales: tuple[float, ...]) -> None:
        self.octaves, self.unit = octaves, min(scales)
        self.window = len(octaves) + BELOW + ABOVE
        self._profile, self._scales = profile, scales
        self._edges = _edges(octaves.start - BELOW, self.window)
        r = panel_rule(self._edges[:-1], self._edges[1:])[0]
        surveys = [profile.survey(scale) for scale in scales]
        edges = np.concatenate([survey.edges for survey in surveys])
        widths = np.concatenate([survey.widths for survey in surveys])
        features = edges[(widths < edges / 5) & (self._edges[0] < edges) & (edges < self._edges[-1])]
        self._rough = np.flatnonzero(np.histogram(features, self._edges)[0])
        finer = merged(self._edges, features)
        self._panel = np.searchsorted(self._edges, finer[:-1], side="right") - 1
        inside = np.isin(self._panel, self._rough)
        self._panel, self._finer = self._panel[inside], panel_rule(finer[:-1][inside], finer[1:][inside])
        self.r = np.concatenate([r.ravel(), self._finer[0].ravel()])
        self.values = self._finite(self.r)
        near = (min(scales) / 100 < r) & (r < 100 * max(scales))
        self.central = np.flatnonzero(near)[::ORDER]

    def convolved(self, kernel: Array, D: int) -> Array:
        """[octave, column] from a kernel [sample, column] on `kernel_grid`, for the widths of each octave."""
        values = self._smoothed()
        # A singular force has a geometric series left below the grid.
        inner = (values[: 2 * PANELS].reshape(2, -1) * [[1], [2.0**D]]).sum(axis=1)
        if inner[1] and 0 < inner[0] / inner[1] < 1:
            values[:PANELS] /= 1 - inner[0] / inner[1]
        padded = np.pad(values.ravel(), ((len(self.octaves) - 1) * PER_OCTAVE, 0))
        windows = np.lib.stride_tricks.sliding_window_view(padded, len(kernel))[::PER_OCTAVE].copy()
        return np.asarray(
            (windows @ kernel.view(float)).view(kernel.dtype)
        )  # a complex one as pairs of reals

    def _smoothed(self) -> Array:
        """[panel, node]; where the force has features, the polynomial that has the same integrals."""
        count = self.window * PER_OCTAVE
        values = self.values[:count].reshape(-1, ORDER).copy()
        if self._rough.size:
            r, w = self._finer
            lower = self._edges[self._panel, None]
            width = np.diff(self._edges)[self._panel, None]
            legendre = np.polynomial.legendre.legvander(2 * (r - lower) / width - 1, ORDER - 1)
            moments = np.einsum("pn,pnk->pk", self.values[count:].reshape(r.shape) * w / width, legendre)
            at_nodes = np.polynomial.legendre.legvander(2 * legendre_rule(ORDER)[0] - 1, ORDER - 1)
            values[self._rough] = 0
            np.add.at(values, self._panel, moments * (2 * np.arange(ORDER) + 1) @ at_nodes.T)
        return values

    def _finite(self, r: Array) -> Array:
        """Far from every scale a formula may overflow to nan; it has reached its limit by then."""
        with np.errstate(all="ignore"):
            values = np.array(self._profile(r))
        near = (1e-4 * min(self._scales) < r) & (r < 8 * max(self._scales))
        if not np.isfinite(values[near]).all():
            self._profile.finite(r[near])
        # Close to the origin a denominator such as 1 − exp(−r) may round to zero.
        if (lost := np.isnan(values) | (np.isinf(values) & (r < min(self._scales)))).any():
            order = np.argsort(r[~lost])
            values[lost] = np.interp(r[lost], r[~lost][order], values[~lost][order].clip(-HIGHEST, HIGHEST))
        return values.clip(-HIGHEST, HIGHEST)


def octaves_between(narrowest: float, widest: float) -> range:
    return range(math.floor(math.log2(narrowest)), math.ceil(math.log2(widest)))


def kernel_grid(window: int) -> tuple[Array, Array]:
    """Points and weights in r for a Gaussian of about unit width: `window` doublings."""
    edges = _edges(ABOVE + 1 - window, window)
    x, w = panel_rule(edges[:-1], edges[1:])
    return x.ravel(), w.ravel()


def _edges(first: int, octaves: int) -> Array:
    steps = np.outer(2.0 ** np.arange(first, first + octaves + 1), 2 ** (np.arange(PANELS) / PANELS))
    return steps.ravel()[: octaves * PANELS + 1]
