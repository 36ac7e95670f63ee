"""The scattering length a and the effective range r of the first wave.

    k^(2l+1) cot δ = −1/a + r k²/2 + …

With charges the left side is Bethe's, w k [C² cot δ + 2η h(η)], where C² = 2πη/(exp 2πη − 1),
h = Re ψ(iη) − ln |η| and w = Π (k² + γ²/s²) over s = 1 … l. Far away u = φα + χβ (see `zero_energy`), and the
left side is α/β, plus w k²/6γ from h. Any other waves have no α there.
"""

import math
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from obe_cli.methods.mesh.matrices import Matrices
from obe_cli.methods.mesh.scattering.inner import (
    ENTRY_ROUNDING,
    ROUNDING,
    bar_from,
    dense,
    ends_of,
    first_mesh,
    solutions,
    stages_for,
)
from obe_cli.methods.mesh.scattering.outgoing import Complex
from obe_cli.methods.mesh.scattering.tail import Tail
from obe_cli.methods.mesh.scattering.zero_energy import STEP, free_solutions, transfer
from obe_cli.problem import Array

LEFT_OUT = 1e-14  # the share of an integral over the tail that may lie beyond its end
END_STEP = 4.0  # a coarser stage ends so many times sooner
# The largest √(8|γ|r) to which a tail is followed: beyond, a repulsion overflows and an attraction is dear.
REPELLED, ATTRACTED = 300.0, 3000.0
PROBE = -0.737  # a length, against the scale, at which no deck is likely to start; see `branch_angle`


class Value(NamedTuple):
    value: float
    error: float


class Expansion(NamedTuple):
    """a, 1/a and r, each with its error. Each is None if the tail leaves it undefined."""

    length: Value | None
    inverse_length: Value | None
    range: Value | None


def slowest_power(tail: Tail) -> float:
    """The n of the tail r⁻ⁿ that the first wave feels. A coupling acts in second order."""
    return float(min([tail.powers[0, 0], *(2 * tail.powers[0, 1:] - 2)]))


def powers_needed(tail: Tail) -> tuple[float, float]:
    """The n that a tail r⁻ⁿ must exceed for a, and for r, to exist: ∫ φ² U dr and its slope must converge.

    Under a Coulomb repulsion φ grows like exp √(8γr), and no power will do.
    """
    if tail.gamma:
        return (1.5, 3.0) if tail.gamma < 0 else (1e300, 1e300)
    return 2 * tail.l[0] + 3, 2 * tail.l[0] + 5


def expansion(tail: Tail) -> Expansion:
    margins = [slowest_power(tail) - each for each in powers_needed(tail)]
    if margins[0] <= 0:
        return Expansion(None, None, None)
    stages = stages_for(tail.equation, first_mesh(tail.equation, tail.weak_radius, 0.0), [0.0])
    end = _end(tail, margins[1] > 0)
    sooner = END_STEP if math.isfinite(margins[0]) else 1.0
    found = []
    for back, matrices in zip((2, 1, 0), stages, strict=True):
        R = _r_matrix(matrices)
        matrix = _matching(tail, matrices, end / sooner**back)
        found.append(_parameters(tail, matrix, R))
    noise = _rounding(tail, stages[-1], matrix, R)
    if tail.doubts.any():
        other = replace(tail, last=tail.last * (1 + 3 * tail.doubts))
        noise += np.abs(_parameters(tail, _matching(other, stages[-1], end), R) - found[-1])
    if any(tail.rounding) and math.isinf(margins[0]):
        clear = _matching(tail, stages[-1], min(end, tail.clear_end))
        noise += 3 * np.abs(_parameters(tail, clear, R) - found[-1])
    # Beyond the end lies a geometric series of steps, which shrink slowly if the tail only just converges.
    slow = [max(1.0, 1 / (END_STEP ** min(each, 1) - 1)) if each > 0 else 1.0 for each in margins]
    length, inverse, effective = (
        Value(float(values[-1]), bar_from(values.tolist(), float(low)) * factor)
        for values, low, factor in zip(np.transpose(found), noise, [slow[0], *slow], strict=True)
    )
    return Expansion(length, inverse, effective if margins[1] > 0 else None)


def branch_angle(tail: Tail, scale: float) -> float:
    """arctan(scale/a) of an s wave, plus the multiple of π that makes it continuous in the force.

    It rises with the attraction, and is nπ where the level n + 1 appears. The multiple is the number of
    negative eigenvalues of H, under the boundary condition of one fixed length (Sylvester's law).
    """
    (matrices,) = stages_for(tail.equation, first_mesh(tail.equation, tail.weak_radius, 0.0), [0.0], 1)
    matrix, waves = _matching(tail, matrices, _end(tail, False)).real, tail.l.size
    with np.errstate(all="ignore"):
        own = math.atan(scale * _parameters(tail, matrix, _r_matrix(matrices).real)[1])
    far = np.r_[np.zeros((waves, waves)), np.eye(waves)]
    far[0, 0] = -1 / (PROBE * scale)
    probe = np.linalg.solve(matrix, far)
    H, ends = dense(matrices.H).copy(), ends_of(matrices)
    H[np.ix_(ends, ends)] -= tail.hbar2_over_2mu * probe[waves:] @ np.linalg.inv(probe[:waves])
    sizes = (np.abs(matrices.T.diagonal()) + np.abs(H.diagonal())) ** -0.5
    values = np.linalg.eigvalsh(matrices.restricted(H * sizes * sizes[:, None], sizes.__mul__))
    count = int(np.sum(np.delete(values, np.argsort(np.abs(values))[: len(matrices.conditions)]) < 0))
    if tail.gamma < 0:  # the probe itself has nodes, and only those beyond R must count
        r = matrices.mesh.edges[-1] * np.linspace(1e-4, 1, 2000) ** 2
        free = free_solutions(tail.l, tail.gamma, r).real
        inside = np.linalg.solve(_by_kind(free[-1]), probe)
        signs = np.linalg.det(_by_kind(free)[:, :waves] @ inside) > 0
        count -= int(np.sum(np.diff(signs)))
    edge = math.atan(1 / PROBE) + (count - 1) * math.pi
    return edge + (own - edge) % math.pi


def _end(tail: Tail, with_range: bool) -> float:
    """How far the tail matters to ∫ φ² U dr, and `with_range` to its derivative by k²."""
    r, start = tail.radii, tail.weak_radius
    x = np.sqrt(8 * abs(tail.gamma) * r)
    with np.errstate(divide="ignore"):
        if tail.gamma < 0:
            turning_point = max(start, (tail.l[0] + 1) ** 2 / -tail.gamma)  # φ rises as a power inside it
            inside = (2 * tail.l[0] + 3) * np.log(np.minimum(r, turning_point) / start)
            growth = (1.0 if with_range else -0.5) * np.log(r / start) + inside
        else:
            growth = (2 * tail.l[0] + 1 + 2 * with_range) * np.log(r / start) + 2 * x
        sizes = tail.sizes
        if tail.l.size > 1 and math.isfinite(slowest_power(tail)):
            own = np.abs(tail.U(r)[:, 0]) * r[:, None] ** 2
            sizes = own[:, 0] + np.sum(own[:, 1:].clip(max=1) ** 2, axis=1)
        logs = np.where(r >= start, np.log(sizes) + growth, -np.inf)
    end = tail.beyond(logs > logs.max() + math.log(LEFT_OUT))
    if not tail.gamma:
        return end
    return min(end, (REPELLED if tail.gamma > 0 else ATTRACTED) ** 2 / 8 / abs(tail.gamma))


def _r_matrix(matrices: Matrices) -> Complex:
    """ℛ with its derivative by k², which is ∫ u uᵀ dr."""
    u = solutions(matrices, 0.0)
    return np.asarray(u[ends_of(matrices)] + 1j * STEP * (u.T @ (matrices.S @ u)))


def _rounding(tail: Tail, matrices: Matrices, matching: Complex, R: Complex) -> Array:
    """What rounding may do to the `_parameters`, through H and through the solutions outside."""
    values, rounded, moved = _parameters(tail, matching, R), copy(matrices), matching.copy()
    rounded.H = matrices.H + ENTRY_ROUNDING * np.diag(np.abs(matrices.H.diagonal()))
    rounded.mesh = replace(matrices.mesh, sparse=False)
    rounded.S = dense(matrices.S)
    # Under a weak Coulomb force, the terms of the derivatives by k² nearly cancel.
    l, radius = tail.l[0], matrices.mesh.edges[-1]
    cancelled = (l * (l + 1) * (l + 1) / abs(tail.gamma) + radius) / abs(tail.gamma) if tail.gamma else 0.0
    moved[:, : tail.l.size] *= 1 + ROUNDING * (1 + 1j * STEP * cancelled)
    others = _parameters(tail, matching, _r_matrix(rounded)), _parameters(tail, moved, R)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.abs(others - values).sum(axis=0) + ROUNDING * np.abs(values))


def _by_kind(free: Complex) -> Complex:
    """`free_solutions` as the matrix that takes the (α, β) of all the waves to their (u, u′)."""
    waves = free.shape[-3]
    return np.einsum("...avk,ab->...vakb", free, np.eye(waves)).reshape(*free.shape[:-3], 2 * waves, -1)


def _matching(tail: Tail, matrices: Matrices, end: float) -> Complex:
    """The matrix that takes (u, u′) at the mesh's edge to (α, β) at the end of the tail."""
    radius = matrices.mesh.edges[-1:]
    (phi, chi), (dphi, dchi) = free_solutions(tail.l, tail.gamma, radius)[0].transpose(1, 2, 0)
    inverse = np.block([[np.diag(-dchi), np.diag(chi)], [np.diag(dphi), np.diag(-phi)]])
    return np.asarray(transfer(tail, float(radius[0]), end, matrices.mesh.degree) @ inverse)


def _parameters(tail: Tail, matching: Complex, R: Complex) -> Array:
    """a, 1/a and r, from the matrix of `_matching` and the R-matrix."""
    waves = tail.l.size
    alpha, beta = np.split(matching @ np.r_[R, np.eye(waves)], 2)
    mixture = np.r_[1.0, -np.linalg.solve(alpha[1:, 1:], alpha[1:, 0])]  # the one with no α in other waves
    alpha, beta = alpha[0] @ mixture, beta[0] @ mixture
    with np.errstate(all="ignore"):
        slope = (alpha.imag - alpha.real * beta.imag / beta.real) / beta.real / STEP
        if tail.gamma:
            slope += (tail.gamma ** tail.l[0] / math.factorial(round(tail.l[0]))) ** 2 / (6 * tail.gamma)
        return np.array([-beta.real / alpha.real, -alpha.real / beta.real, 2 * slope])
