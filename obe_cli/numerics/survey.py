"""Where a function of one length is hard to integrate: its steps, kinks, narrow peaks and poles.

A *survey* cuts the radii into panels on each of which a polynomial fits the function to rounding, so that
Gauss rules on them are accurate. The error of a panel is judged by the three highest coefficients of its
Chebyshev interpolant, and a panel with too large an error is halved. Near the origin an error counts less, by
the volume (r/unit)³.

Halving cannot find a peak that falls between a panel's nodes. So the first edges, an octave apart, are joined
by the likely places of such features: the zeros of *landmarks*, which are expressions from the function's own
formula such as r − 2 in exp(−((r − 2)/0.01)²), and the spikes in a dense sample of *probes*.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from obe_cli.arrays import NDArray
from obe_cli.numerics.quadrature import merged
from obe_cli.problem import Array

DEGREE = 16  # of the polynomial that must follow the function on each panel,
ACCURACY = 1e-13  # to this share of its size
MOST_PANELS = 2000  # halvings; after so many, only the worst panels are halved further
PROBES_PER_OCTAVE = 1024
BROAD = 0.03  # of its radius: a peak that is smooth over so wide a stretch needs no edge of its own
MOST_ZEROS, MOST_SPIKES = 200, 100  # the most of each that become panel edges

Curve = Callable[[Array], Array]
Landmarks = Callable[[Array], list[Array]]  # expressions whose zeros are likely places for features

_ANGLES = np.linspace(np.pi, 0, DEGREE + 1)
_NODES = (1 + np.cos(_ANGLES)) / 2
# Samples at _NODES -> the three highest Chebyshev coefficients.
_TAIL = np.linalg.inv(np.cos(np.outer(_ANGLES, np.arange(DEGREE + 1))))[-3:].T
# A survey reaches from 2^-17 to 2^9 times its unit; the offset keeps round radii off the edges.
_OCTAVES = 1.0371 * 2.0 ** np.arange(-17, 10)
PROBES = np.geomspace(2.0**-7, _OCTAVES[-1], 16 * PROBES_PER_OCTAVE)
_NEAR = slice(int(np.searchsorted(PROBES, 8)))  # the probes that set a function's size
_SIXTH_DIFFERENCE = np.array([1.0, -6, 15, -20, 15, -6, 1])
_SPARSE_PROBES = np.geomspace(_OCTAVES[0], _OCTAVES[-1], 2000)


class Survey(NamedTuple):
    """The edges of panels on which a function is a polynomial to rounding, and what defeated the search."""

    edges: Array
    widths: Array  # of the narrower panel beside each edge; 0 on a step, kink or peak
    pole: float  # the smallest radius where the function is not integrable, or inf
    doubt: float  # a bound on what the panels leave unresolved, in the function's unit


def survey_of(f: Curve, landmarks: Landmarks | None, unit: float) -> Survey:
    """The survey of f at radii from about 1e-5 to 500 times `unit`."""
    sampled = _SampledFunction(f, unit)
    features = sampled.features(landmarks)
    start = merged(unit * _OCTAVES, features)
    lower, upper = start[:-1], start[1:]
    edges, widths = [features], [np.zeros_like(features)]
    pole, doubt, panels = math.inf, 0.0, 0
    while lower.size:
        error, allowed = sampled.errors(lower, upper)
        rough = ~(error <= allowed)
        narrowest = rough & (upper - lower < 1e-13 * upper)
        if narrowest.any():  # too narrow to halve: a step's error is then negligible, but a pole's is not
            offsets = np.array([-1e-3, -1e-9, 1e-9, 1e-3])  # the nearer ones lie within a thin shell
            nearby = np.abs(sampled.sample(lower[narrowest, None] * (1 + offsets)) * offsets).max(axis=1)
            poles = ~(error[narrowest] < 1e8 * allowed[narrowest] + 1e-3 * nearby)
            pole = min(pole, np.min(lower[narrowest][poles], initial=math.inf))
        # Beyond MOST_PANELS only the worst few are halved, in case they hide a pole.
        wanted = np.flatnonzero(rough & ~narrowest)
        halved = wanted[np.argsort(-(error / allowed)[wanted])[: max(8, MOST_PANELS - panels)]]
        rough[halved] = False
        doubt += float(np.sum((error * _volume(upper, unit))[rough & (lower < 64 * unit)]))
        lower, upper = lower[halved], upper[halved]
        middle = (lower + upper) / 2
        edges += [lower, middle, upper]
        widths += [middle - lower] * 3
        panels += middle.size
        if panels > 2 * MOST_PANELS:
            doubt += float(np.sum(error[halved]))
            break
        lower, upper = np.concatenate([lower, middle]), np.concatenate([middle, upper])
    narrowest_first = np.argsort(np.concatenate(widths))
    unique, first = np.unique(np.concatenate(edges)[narrowest_first], return_index=True)
    return Survey(unique, np.concatenate(widths)[narrowest_first][first], float(pole), doubt)


class _SampledFunction:
    """A function and its values at the probes, which give the size that its errors are measured against."""

    def __init__(self, f: Curve, unit: float) -> None:
        self._f, self._unit, self._r = f, unit, unit * PROBES
        self._values = self.sample(self._r)
        self._size = float(np.max(np.abs(self._values[_NEAR]) * _PROBE_VOLUMES[_NEAR])) + 1e-300

    def sample(self, r: Array) -> Array:
        """f(r), with 0 for what is not finite: `Profile.finite` refuses it later, if it is ever needed."""
        values = self._f(r)
        return np.where(np.abs(values) < 1e300, values, 0.0)

    def features(self, landmarks: Landmarks | None) -> Array:
        """The zeros of the landmarks and the spikes among the probes, where f is indeed not smooth."""
        marks = zeros_of(landmarks, self._unit * _SPARSE_PROBES) if landmarks else np.empty(0)
        floor = 1e3 * self._tolerance(_PROBE_VOLUMES, np.abs(self._values))
        features = np.concatenate([marks, _spikes(self._r, self._values, floor)])
        if not features.size:
            return features
        centres = beside(features)  # a panel has a node at its centre, which then lies within any thin shell
        error, allowed = self.errors((1 - BROAD) * centres, (1 + BROAD) * centres)
        return features[~(error <= allowed).reshape(2, -1).all(axis=0)]

    def errors(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """The error that each panel may add to an integral, and the error that it is allowed."""
        r = lower[:, None] + (upper - lower)[:, None] * _NODES
        r[:, 0] *= 1 + 1e-14  # so that a step exactly on an edge belongs to neither side
        r[:, -1] *= 1 - 1e-14
        samples = self.sample(r)
        share = (upper - lower) / upper
        error = share * np.abs(samples @ _TAIL).max(axis=1)
        return error, self._tolerance(_volume(upper, self._unit), share * np.abs(samples).min(axis=1))

    def _tolerance(self, volume: Array, height: Array) -> Array:
        return ACCURACY * np.maximum(height, self._size / volume)


def beside(r: Array) -> Array:
    """The radii just inside these, and then those just outside."""
    return np.outer([1 - 1e-12, 1 + 1e-12], r).ravel()


def zeros_of(landmarks: Landmarks, r: Array) -> Array:
    """Where the landmarks change sign between these radii, to rounding.

    One that dips below zero between two radii, as |r − 2| − 0.001 does, is found at the zero of another.
    """
    zeros = _crossings(landmarks, r)
    if zeros.size:
        after = np.searchsorted(r, zeros).clip(1, r.size - 1)
        inner, here, outer = _signs(landmarks, np.array([r[after - 1], zeros, r[after]])).swapaxes(0, 1)
        if np.any((inner == outer) & (here != inner)):
            return _crossings(landmarks, merged(r, zeros))
    return zeros


def _crossings(landmarks: Landmarks, r: Array) -> Array:
    part, index = (found[:MOST_ZEROS] for found in np.nonzero(np.diff(_signs(landmarks, r), axis=1)))
    lower, upper, each = r[index], r[index + 1], np.arange(index.size)
    if not index.size:
        return upper
    for _ in range(9):  # each pass narrows the brackets 64 times
        points = np.linspace(lower, upper, 65, axis=1)
        points[:, -1] = upper
        change = np.diff(_signs(landmarks, points)[part, each], axis=1).argmax(axis=1)
        lower, upper = points[each, change], points[each, change + 1]
    return upper


def _signs(landmarks: Landmarks, r: Array) -> NDArray[np.bool_]:
    """Whether each landmark is positive, as [landmark, ...]."""
    parts = [np.broadcast_to(part, r.shape) > 0 for part in landmarks(r)]
    return np.array(parts).reshape(-1, *r.shape)


def _spikes(r: Array, values: Array, floor: Array) -> Array:
    """The probes where a sixth difference stands out; for a smooth function it is only rounding."""
    roughness = np.abs(np.convolve(values, _SIXTH_DIFFERENCE, "valid"))
    peaks = np.flatnonzero(roughness > floor[3:-3])
    if not peaks.size:
        return np.empty(0)
    around = np.clip(peaks[:, None] + np.arange(-6, 7), 0, roughness.size - 1)
    peaks = peaks[roughness[peaks] >= roughness[around].max(axis=1)]
    return r[3:-3][peaks[np.argsort(-roughness[peaks] / floor[3:-3][peaks])[:MOST_SPIKES]]]


def _volume(r: Array, unit: float) -> Array:
    """min(r/unit, 1)³: the weight of a radius in a matrix element, which is small near the origin."""
    share = np.minimum(r / unit, 1)
    return share * share * share


_PROBE_VOLUMES = _volume(PROBES, 1.0)
