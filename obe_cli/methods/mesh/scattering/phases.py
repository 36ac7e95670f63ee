"""Phase shifts, from the R-matrix inside and the outgoing solutions f outside.

The regular solutions are u = f* − f S, where f → exp i(kr − η ln 2kr − lπ/2 + σ) has Coulomb's phase σ. With
y = f′f⁻¹, whose imaginary part is k (f f†)⁻¹ by the Wronskian, matching at R gives

    S = f⁻¹f* + 2ik f⁻¹ (ℛ⁻¹ − y)⁻¹ f⁻ᵀ.

One wave has S = exp 2iδ. Two have Stapp's form, S₁₁ = cos 2ε exp 2iδ₁ and S₁₂ = i sin 2ε exp i(δ₁ + δ₂).
S leaves open the multiple of π in δ. Counting the n nodes inside R settles it, for the sum of the phases:

    Σ δ = nπ − arg det(ℛ⁻¹ − y) − arg det f.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from obe_cli.methods.mesh.equation import RadialEquation
from obe_cli.methods.mesh.matrices import Matrices
from obe_cli.methods.mesh.scattering.inner import ROUNDING, Spectrum, bar_from, first_mesh, stages_for
from obe_cli.methods.mesh.scattering.outgoing import Complex, Outgoing, outgoing
from obe_cli.methods.mesh.scattering.tail import Tail
from obe_cli.numerics.quadrature import merged
from obe_cli.problem import Array

COMFORTABLE = 600  # unknowns; rather than exceed them, the mesh leaves more of a smooth force to the tail
BATCH = 500  # energies that are solved together
LARGEST_TURN = 0.5  # radians of either of two coupled phases between two energies, if they are to be followed
MOST_HALVINGS = 40
BAND = 64  # the most that energies differ by, as a factor, if they are to share the panels of the tail
UNDER_BARRIER = 0.7  # of the turning point: inside it, the phase follows from the Wronskian


class Angles(NamedTuple):
    """In radians, as [energy, angle]: δ of one wave, or δ₁, δ₂ and ε of two."""

    values: Array
    errors: Array


class _Matched(NamedTuple):
    S: Complex  # [energy, wave, wave]
    total: Array  # the sum of the phases
    noise: Array  # what rounding, and the end of the tail, may do to a phase


def phases(tail: Tail, energies: Array, with_errors: bool = True) -> Angles:
    """Of one wave or two, at positive energies. They are continuous in the energy, from π for each level."""
    equation, top = tail.equation, float(energies.max())
    mesh = first_mesh(equation, radius := tail.smooth_radius, top)
    for least, most in ((tail.weak_radius, COMFORTABLE), (tail.least_radius, 3 * COMFORTABLE)):
        while mesh.size > most and radius > least:
            mesh = first_mesh(equation, radius := max(radius / 2, least), top)
    samples = sorted({float(energies.min()), math.sqrt(top) * math.sqrt(energies.min()), top})
    stages = [
        _Stage(tail, each, top) for each in stages_for(equation, mesh, samples, 3 if with_errors else 1)
    ]
    found = [each.matched(energies) for each in stages]
    best = found[-1]
    if equation.waves == 1:
        guide = best.total[:, None]
    else:
        second = _second_phase(tail, stages[-1], energies)
        guide = np.stack([best.total - second, second], axis=1)
    values = np.array([_angles(each.S, guide) for each in found])
    if not with_errors:
        return Angles(values[-1], np.zeros_like(values[-1]))
    noise = best.noise[:, None] + 4 * np.spacing(np.abs(values[-1]))
    errors = list(map(bar_from, values.reshape(3, -1).T.tolist(), noise.ravel().tolist()))
    return Angles(values[-1], np.reshape(errors, noise.shape))


def wave_alone(equation: RadialEquation, wave: int) -> RadialEquation:
    """One wave's own equation, without what couples it to the others."""
    own = equation.with_potential(
        lambda r: equation.potential(r)[..., wave : wave + 1, wave : wave + 1], equation.profiles
    )
    separable = (equation.separable.in_wave(wave) or None) if equation.separable else None
    return replace(own, dimensions=equation.dimensions[wave : wave + 1], separable=separable)


class _Stage:
    """One mesh, with a tail whose panels are of the same degree."""

    def __init__(self, tail: Tail, matrices: Matrices, top: float) -> None:
        self._tail, self._mesh, self._spectrum = tail, matrices.mesh, Spectrum(matrices, top)

    def matched(self, energies: Array) -> _Matched:
        order = np.argsort(energies)
        bands = np.floor(np.log(energies[order] / energies.max()) / -math.log(BAND))
        cuts = sorted({*(1 + np.flatnonzero(np.diff(bands))).tolist(), *range(BATCH, order.size, BATCH)})
        parts = [self._band(energies[each]) for each in np.split(order, cuts)]
        return _Matched(*(np.concatenate(each)[np.argsort(order)] for each in zip(*parts, strict=True)))

    def _band(self, energies: Array) -> _Matched:
        """`matched` for energies of like size. S is the sum of a `hard` sphere's part and a resonant one."""
        tail, radius, spectrum = self._tail, float(self._mesh.edges[-1]), self._spectrum
        k = np.sqrt(energies / tail.hbar2_over_2mu)
        f, rounding = _with_coulomb_phase(tail, k, radius, outgoing(tail, k, radius, self._mesh.degree))
        inverse = np.exp(-f.logs)[..., None] * np.linalg.inv(f.A)
        slope = f.slope.real + 1j * k[:, None, None] * (inverse.mT.conj() @ inverse).real
        # f⁻¹f* is symmetric, and is taken where the ratio of the columns' sizes damps its rounding.
        ratios = f.logs.conj()[:, None] - f.logs[..., None]
        hard = np.linalg.solve(f.A, f.A.conj()) * np.exp(np.minimum(ratios.real, 0) + 1j * ratios.imag)
        hard = np.where(ratios.real <= 0, hard, hard.mT)

        def resonant(R: Array) -> Complex:
            matrix = np.linalg.solve(np.eye(tail.l.size) - R @ slope, R)
            return np.asarray(2j * k[:, None, None] * inverse @ matrix @ inverse.mT)

        R, nodes = spectrum.at(energies)
        inside = np.abs(np.angle(np.linalg.eigvals(np.linalg.inv(R) - slope))).sum(axis=1)
        part = resonant(R)
        moved = resonant(spectrum.at(energies, rounded=True)[0])  # much, on a sharp resonance
        noise = (np.abs(moved - part) + ROUNDING * np.abs(part)).max(axis=(1, 2)) + rounding + f.left_out
        return _Matched(hard + part, math.pi * nodes + inside - f.angle, noise)


def _with_coulomb_phase(tail: Tail, k: Array, radius: float, f: Outgoing) -> tuple[Outgoing, Array]:
    """f times exp i(σ − lπ/2), and the rounding of its argument."""
    eta, l = tail.gamma / k[:, None], tail.l
    shifts = -math.pi / 2 * l + 0 * eta
    if tail.gamma:
        from scipy.special import loggamma

        shifts = shifts + loggamma(l + 1 + 1j * eta).imag
    logs, angle = f.logs + 1j * shifts, f.angle + shifts.sum(axis=1)
    rounding = ROUNDING * (1 + np.abs(f.logs) + np.abs(shifts) + np.abs(eta))
    if radius < tail.end:
        return f._replace(logs=logs, angle=angle), rounding.max(axis=1)
    # Under a barrier f = G + iF is all but real, and its tiny argument follows from F′/F and the Wronskian.
    own = np.diagonal(f.A, axis1=1, axis2=2)
    logs, rho = logs + np.log(own), k[:, None] * radius + 0 * l
    under = rho < UNDER_BARRIER * (eta + np.sqrt(eta * eta + l * (l + 1)))
    if under.any():
        regular = _regular_slope(*(np.broadcast_to(each, rho.shape)[under] for each in (l, eta, rho)))
        irregular = (np.diagonal(f.slope, axis1=1, axis2=2).real / k[:, None])[under]
        tiny = np.arctan2(np.exp(-2 * logs.real[under]), regular - irregular)
        logs.imag[under] = tiny
        # What was neglected of the force beyond R is felt the more, since F grows outwards.
        far = tail.radii > radius
        r, sizes = tail.radii[far][tail.sizes[far] > 0], tail.sizes[far][tail.sizes[far] > 0]
        growth = 2 * np.outer(regular * rho[under], r / radius - 1)
        neglected = np.exp(np.minimum(np.log(tiny + 1e-320)[:, None] + growth, 0)) @ sizes
        rounding[under] = rounding[under] * tiny + neglected
    identity = np.broadcast_to(np.eye(l.size), f.A.shape)
    return f._replace(A=identity, logs=logs, angle=angle), rounding.max(axis=1)


def _regular_slope(l: Array, eta: Array, rho: Array) -> Array:
    """F′/F by ρ = kr, from its recurrence downwards in l, which is stable."""
    count = 40 + int(np.max(12 * np.abs(eta * rho) ** 0.25 + np.minimum(rho, l)))
    slope = (l + count + 1) / rho + eta / (l + count + 1)
    for step in range(count, 0, -1):
        s = (l + step) / rho + eta / (l + step)
        slope = s - (1 + (eta / (l + step)) ** 2) / (s + slope)
    return slope


def _angles(S: Complex, guide: Array) -> Array:
    """[energy, angle], with each phase on the branch that lies nearest to its `guide`."""
    own = np.angle(np.diagonal(S, axis1=1, axis2=2)) / 2
    turns = np.round((guide - own) / math.pi)
    if own.shape[1] == 1:
        return np.asarray(own + math.pi * turns)
    sine = (S[:, 0, 1] * np.exp(-1j * own.sum(axis=1))).imag * (-1) ** turns.sum(axis=1)
    return np.c_[own + math.pi * turns, np.arctan2(sine, np.abs(S[:, 0, 0])) / 2]


def _second_phase(tail: Tail, stage: _Stage, energies: Array) -> Array:
    """δ₂ of two coupled waves, followed up from so low an energy that it is near that of its wave alone."""
    k = max(1e-2 / tail.equation.scales.longest, abs(tail.gamma) / 3)
    lowest, top = min(tail.hbar2_over_2mu * k * k, float(energies.min())), float(energies.max())
    grid = merged(energies, np.geomspace(lowest, top, 2 + round(8 * math.log10(top / lowest)))[:-1])
    S, total, _ = stage.matched(grid)
    own = np.angle(S[:, 1, 1]) / 2
    for _ in range(MOST_HALVINGS):
        turns = np.diff(np.unwrap(own, period=math.pi))
        fast = np.flatnonzero(np.maximum(np.abs(turns), np.abs(np.diff(total) - turns)) > LARGEST_TURN)
        if not fast.size:
            break
        middles = np.sqrt(grid[fast]) * np.sqrt(grid[fast + 1])
        S, more, _ = stage.matched(middles)
        grid, total = np.insert(grid, fast + 1, middles), np.insert(total, fast + 1, more)
        own = np.insert(own, fast + 1, np.angle(S[:, 1, 1]) / 2)
    alone = phases(Tail.of(wave_alone(tail.equation, 1)), grid[:1], with_errors=False).values[0, 0]
    followed = np.unwrap(own, period=math.pi) + math.pi * round((alone - own[0]) / math.pi)
    return np.asarray(followed[np.searchsorted(grid, energies)])
