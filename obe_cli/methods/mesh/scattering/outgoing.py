"""The solutions that are purely outgoing far away, carried inwards through the tail (Jost's solutions).

They are the columns of a matrix f(r) → exp i(kr − η ln 2kr), which is written as

    f = exp(iθ) A,   θ = kr − η ln 2|k|(r + b),   b = |η/k|.

A does not oscillate, so a few panels reach any distance. The shift b keeps θ slow inside a Coulomb barrier.
With k = iκ these are the solutions that decay, and for no tail but Coulomb's they are Whittaker's W(2κr).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from obe_cli.arrays import NDArray
from obe_cli.methods.mesh.scattering.panels import MOST_PANELS, grid_between, panel_edges, radau
from obe_cli.methods.mesh.scattering.tail import Tail
from obe_cli.problem import Array

LEFT_OUT = 1e-15  # radians: the phase that the tail may still add beyond the start
HIDDEN_TAIL = 10.0  # the phase of a tail like 1/r, against that of one e-fold of r
TERMS = 50  # of the asymptotic series; its least term is about exp(−2kr), at kr = TERMS/2

Complex = NDArray[Any]


class Outgoing(NamedTuple):
    """At one radius, by wave number: f = `A` exp(`logs`), with a logarithm for each column."""

    A: Complex  # [k, wave, solution]
    logs: Complex  # [k, solution]
    slope: Complex  # f′ f⁻¹, as [k, wave, wave]
    angle: Array  # arg det f, followed continuously from infinity
    left_out: Array  # the phase that the tail may add where it is not known, or was not followed


def outgoing(tail: Tail, k: Complex, radius: float, nodes: int, most: int = MOST_PANELS) -> Outgoing:
    """For wave numbers of like size, since they share their panels. Raises TooLong beyond `most` of those."""
    eta, barrier = tail.gamma / k, tail.l * (tail.l + 1)
    b, slowest = np.abs(eta / k), float(np.abs(k).min())
    # Beyond r, a tail like r⁻ⁿ adds the phase r U / 2k(n − 1).
    phases = tail.sizes / tail.radii / (2 * slowest * min(tail.powers.min() - 1, 1))
    endless = bool(tail.gamma or (tail.l % 1).any())
    series_holds = (TERMS / 2 * endless + (tail.gamma / slowest) ** 2 + barrier.max()) / slowest
    start = max(radius, series_holds, min(tail.beyond(phases > LEFT_OUT), tail.end))
    left_out = phases[tail.radii >= start].max(initial=0.0) * (start < tail.end)
    reach = np.minimum(tail.trusted / np.abs(k)[:, None, None], np.abs(k)[:, None, None] * tail.trusted**3)
    left_out = left_out + np.max(np.abs(tail.last) * tail.doubts * reach, axis=(1, 2))
    if tail.rounding[0] and np.isinf(tail.powers).all():  # what sinks into a constant's rounding may go on
        far = tail.radii >= tail.clear_end
        reach = np.minimum(1 / np.outer(np.abs(k), tail.radii[far]), np.outer(np.abs(k), tail.radii[far]))
        left_out = left_out + HIDDEN_TAIL * (tail.sizes[far] * reach).max(axis=1)

    value, slope = _asymptotic_series(tail.l, k[:, None], eta[:, None], start)
    logs = np.log(value) + 1j * (eta * np.log1p(b / start))[:, None]
    A = np.tile(np.eye(tail.l.size, dtype=complex), (k.size, 1, 1))
    B = A * (slope / value - 1j * (eta * b / (start * (start + b)))[:, None])[:, None]
    turned = np.zeros(k.size)  # the argument of det A
    if start > radius:
        edges = _edges(tail, k, radius, start, most)
        x, integral = radau(nodes)
        r = edges[1:, None] - np.diff(edges)[:, None] * x  # [panel, node], with the nodes running inwards
        U = tail.U(r[:, ::-1])[:, ::-1] + np.diag(barrier) / r[..., None, None] ** 2
        for panel in reversed(range(len(r))):
            step = (edges[panel] - edges[panel + 1]) * integral
            every, B = _across(A, B, step, *_coefficients(k, eta, b, r[panel], U[panel]))
            determinants = np.linalg.det(np.concatenate([A[:, None], every], axis=1))
            # Behind a barrier f is all but real, and its argument falls by π at each node.
            turns = np.diff(np.angle(determinants), axis=1)
            turned += np.sum((turns + 1.5 * math.pi) % (2 * math.pi) - 1.5 * math.pi, axis=1)
            sizes = np.abs(every[:, -1]).max(axis=1, keepdims=True)
            A, B, logs = every[:, -1] / sizes, B / sizes, logs + np.log(sizes[:, 0])
    logs = logs + 1j * (k * radius - eta * np.log(2 * np.abs(k) * (radius + b)))[:, None]
    carrier = 1j * (k - eta / (radius + b))[:, None, None] * np.eye(tail.l.size)
    angle = turned + logs.imag.sum(axis=1)
    return Outgoing(A, logs, B @ np.linalg.inv(A) + carrier, angle, left_out)


def _asymptotic_series(l: Array, k: Complex, eta: Complex, r: float) -> tuple[Complex, Complex]:
    """₂F₀(l + 1 + iη, −l + iη; 1/2ikr) and its derivative by r, as [k, wave]. Without charges it ends."""
    n = np.arange(TERMS)[:, None, None]
    terms = np.cumprod((l + 1 + 1j * eta + n) * (1j * eta - l + n) / ((n + 1) * 2j * k * r), axis=0)
    return 1 + terms.sum(axis=0), -np.sum((n + 1) * terms, axis=0) / r


def _edges(tail: Tail, k: Complex, radius: float, start: float, most: int) -> Array:
    """A changes at the rate by which the local wave number differs from θ′."""
    r, ends = grid_between(radius, start), k[[np.abs(k).argmin(), np.abs(k).argmax()], None, None]
    U = tail.U(r)
    diagonal = np.diagonal(U, axis1=1, axis2=2)
    coupling = np.abs(U).sum(axis=2) - np.abs(diagonal)
    x, rate = r[:, None], np.zeros(r.size)
    for sign in (1, -1):
        total = diagonal + sign * coupling + 2 * tail.gamma / x + tail.l * (tail.l + 1) / x**2
        deficit = total / (np.sqrt(ends**2 - total + 0j) + ends)  # k less the local wave number
        carrier = tail.gamma / ends / (x + abs(tail.gamma) / np.abs(ends) ** 2)
        rate = np.maximum(rate, np.abs(deficit - carrier).max(axis=(0, 2)))
    return panel_edges(tail, r, rate, most)


def _coefficients(k: Complex, eta: Complex, b: Array, r: Array, U: Array) -> tuple[Complex, Complex]:
    """P as [k, node] and Q as [k, node, wave, wave] in A″ + P A′ + Q A = 0. U has the centrifugal term."""
    k, eta, b = k[:, None], eta[:, None], b[:, None]
    lag = eta / (r + b)  # k − θ′
    scalar = lag * (1j / (r + b) - lag - 2 * k * b / r)
    return 2j * (k - lag), scalar[..., None, None] * np.eye(U.shape[-1]) - U


def _across(A: Complex, B: Complex, step: Array, P: Complex, Q: Complex) -> tuple[Complex, Complex]:
    """From A and B = A′ at a panel's start: A at each node, and B at the last.

    `step` integrates from the start to each node, so that B_j = B − Σ step (P B + Q A) is a linear system.
    """
    count, nodes, waves, _ = Q.shape
    system = (step[:, None, None, :] * Q.transpose(0, 2, 3, 1)[:, None]).reshape(-1, nodes) @ step
    system = system.reshape(count, nodes, waves, waves, nodes)
    for wave in range(waves):
        system[:, :, wave, wave] += np.eye(nodes) + step * P[:, None]
    source = B[:, None] - (step @ (Q @ A[:, None]).reshape(count, nodes, -1)).reshape(Q.shape)
    size = nodes * waves
    system = system.swapaxes(3, 4).reshape(count, size, size)
    slopes = np.linalg.solve(system, source.reshape(count, size, -1)).reshape(count, nodes, -1)
    return A[:, None] + (step @ slopes).reshape(Q.shape), slopes[:, -1].reshape(A.shape)
