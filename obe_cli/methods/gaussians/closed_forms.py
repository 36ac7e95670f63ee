"""Recognise a force as a sum of powers and Gaussians, whose means cost a fraction of a table's."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from obe_cli.methods.gaussians.samples import Samples, octaves_between
from obe_cli.numerics.profile import Profile
from obe_cli.problem import Array

EXPONENTS = range(-2, 5)  # the powers of r that are looked for
MOST_GAUSSIANS = 4  # with more, a table is quicker
EXACT = 2e-14  # how closely a closed form must follow the force, relative to its terms


class Shape(NamedTuple):
    """rⁿ, or exp(−μ r²/2)."""

    n: int = 0
    mu: float = 0.0


def closed_form(profile: Profile, samples: Samples) -> dict[Shape, float] | None:
    """Coefficients that reproduce the force at every sample, if there are any."""
    r, mus = samples.r, _ranges(profile, samples)
    powers = [(r / samples.unit) ** n for n in EXPONENTS]
    # The tail of a Gaussian inherits the rounding of its exponent, so it is judged by a wider envelope.
    envelopes = [1 / (1 + mu * r * r) ** 2 for mu in mus]
    found = _fit(
        np.array([*powers, *(np.exp(-mu * r * r / 2) for mu in mus)]), np.array(powers + envelopes), samples
    )
    if found is None:
        return None
    shapes = [*map(Shape, EXPONENTS), *(Shape(mu=mu) for mu in mus)]
    return {shape: c / samples.unit**shape.n for shape, c in zip(shapes, found.tolist(), strict=True) if c}


@lru_cache(maxsize=16)
def is_sum_of_gaussians(profile: Profile, scale: float) -> bool:
    """A constant counts as one."""
    shapes = closed_form(profile, Samples(profile, octaves_between(scale / 8, 8 * scale), (scale,)))
    return shapes is not None and not any(shape.n for shape in shapes)


def combination(samples: Samples, others: Sequence[Samples]) -> Array | None:
    """The coefficients with which the other forces add up to this one, if they do."""
    if not others or any(not np.array_equal(each.r, samples.r) for each in others):
        return None
    shapes = np.array([each.values for each in others])
    return _fit(shapes, np.abs(shapes), samples)


def _ranges(profile: Profile, samples: Samples) -> list[float]:
    """The μ of the Gaussians in a formula; of a callable, that of the one that it may be."""
    r = samples.unit * np.array([0.5, 1.0, 4.0])
    with np.errstate(all="ignore"):
        every = [-2 * np.broadcast_to(exponent, r.shape) / r**2 for exponent in profile.exponents(r)]
        mus = {float(mu[1]) for mu in every if np.allclose(mu, mu[1], rtol=1e-13, atol=0)}
        if not every:
            at = np.argmax(samples.values / samples.values[0] < 0.1)
            mus = {float(-2 * np.log(samples.values[at] / samples.values[0]) / samples.r[at] ** 2)}
    return sorted(mu for mu in mus if 0 < mu < np.inf)[:MOST_GAUSSIANS]


def _fit(shapes: Array, envelopes: Array, samples: Samples) -> Array | None:
    """Coefficients of the shapes [shape, sample], fitted at the central samples and checked at all."""
    values, central, found = samples.values, samples.central, np.zeros(len(shapes))
    size = np.lib.stride_tricks.sliding_window_view(np.pad(np.abs(values[central]), 2), 5).max(axis=1)
    # Far out in a tail the values say nothing more, so there the weights grow only like a power.
    ratios = samples.r[central] / samples.r[central, None]
    size = np.max(size * ratios**6 * (ratios <= 1), axis=1) + 1e-200
    design, wanted = (shapes[:, central] / size).T, values[central] / size
    norms = np.abs(design).max(axis=0) + 1e-300
    used = np.ones(len(shapes), dtype=bool)
    for _ in range(3):  # each pass drops what is only rounding, and refines the rest
        found[used] += (
            np.linalg.lstsq(design[:, used] / norms[used], wanted - design @ found)[0] / norms[used]
        )
        used = np.abs(found) * norms > 1e-11
        found[~used] = 0
    with np.errstate(all="ignore"):
        return found if np.all(np.abs(found @ shapes - values) <= EXACT * np.abs(found) @ envelopes) else None
