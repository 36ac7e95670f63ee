"""The solutions outside the mesh at the threshold, and their first derivatives by k².

Without the tail U they are a regular φ → r^(l+1)/(2l + 1)!! and an irregular χ → (2l − 1)!!/rˡ, whose
Wronskian χφ′ − χ′φ is 1. With it, write u = φα + χβ and u′ = φ′α + χ′β. Then

    α′ = χ U u,   β′ = −φ U u,

so the coefficients settle without any cancellation, however far the tail reaches.

Derivatives by k² ride along as imaginary parts: a function g(k²) is held as g(0) + i `STEP` g′(0).
"""

import math

import numpy as np

from obe_cli.methods.mesh.scattering.outgoing import Complex
from obe_cli.methods.mesh.scattering.panels import grid_between, panel_edges, radau
from obe_cli.methods.mesh.scattering.tail import Tail
from obe_cli.problem import Array

STEP = 1e-100  # so small that products of two imaginary parts are nothing, at any radius


def free_solutions(l: Array, gamma: float, r: Array) -> Complex:
    """[..., wave, (value, slope), (φ, χ)]. With charges, χ is Coulomb's G, scaled to have that limit."""
    r = r[..., None]
    odd = np.array([np.prod(np.arange(1.0, 2 * each + 2, 2)) for each in l])  # (2l + 1)!!
    if not gamma:

        def series(power: Array, factor: Array) -> list[Complex]:
            first, second = factor * r**power, -1j * STEP * r * r / (4 * power + 2)
            return [first * (1 + second), first * (power + (power + 2) * second) / r]

        phi, chi = series(l + 1, 1 / odd), series(-l, odd / (2 * l + 1))
        return np.moveaxis(np.array([phi, chi]), (0, 1), (-1, -2))
    from scipy import special

    x, order = np.sqrt(8 * abs(gamma) * r), 2 * l + 1
    norm = special.factorial(order) / odd / (2 * abs(gamma)) ** (l + 0.5)
    kinds = [(norm, special.iv, special.ivp), (2 / norm, special.kv, special.kvp)]
    if gamma < 0:
        kinds = [(norm, special.jv, special.jvp), (-math.pi / norm, special.yv, special.yvp)]
    # If g solves the equation at k = 0, then P g′ + (c − P′/2) g is its derivative by k²; c keeps its limit.
    barrier, found = l * (l + 1), []
    P, dP = (barrier * r / gamma - r * r) / (6 * gamma), (barrier / gamma - 2 * r) / (6 * gamma)
    for sign, (factor, bessel, derivative) in zip((-1, 1), kinds, strict=True):
        g = factor * np.sqrt(r) * bessel(order, x)
        dg = (g + factor * np.sqrt(r) * x * derivative(order, x)) / (2 * r)
        c = sign * barrier * order / (12 * gamma**2)
        value = P * dg + (c - dP / 2) * g
        slope = (c + dP / 2) * dg + (P * (2 * gamma / r + barrier / r**2) + 1 / (6 * gamma)) * g
        found.append([g + 1j * STEP * value, dg + 1j * STEP * slope])
    return np.moveaxis(np.array(found), (0, 1), (-1, -2))


def transfer(tail: Tail, radius: float, end: float, nodes: int) -> Complex:
    """The matrix that takes the (α, β) of all the waves from this radius to the `end`."""
    waves, l = tail.l.size, tail.l
    total = np.eye(2 * waves, dtype=complex)
    if end <= radius:
        return total
    grid = grid_between(radius, end)
    rate = np.sqrt(np.abs(tail.U(grid)).max(axis=(1, 2)) + 8 * abs(tail.gamma) / grid) + l.max() / grid
    edges = panel_edges(tail, grid, rate)
    x, integral = radau(nodes)
    widths = np.diff(edges)[:, None]
    r = edges[:-1, None] + widths * x
    values = free_solutions(l, tail.gamma, r)[..., 0, :]  # [panel, node, wave, (φ, χ)]
    phi, chi = values[..., 0], values[..., 1]
    U = tail.U(r) * widths[..., None, None]
    # On each panel, u = φα + χβ + ∫ [φ(r) χ(s) − χ(r) φ(s)] U(s) u(s) ds, with the α and β of its start.
    green = phi[:, :, None] * chi[:, None] - chi[:, :, None] * phi[:, None]  # [panel, r, s, wave]
    kernel = ((integral[..., None] * green)[..., None] * U[:, None]).swapaxes(2, 3)
    size = nodes * waves
    start = np.concatenate([each[..., None] * np.eye(waves) for each in (phi, chi)], axis=-1)
    u = np.linalg.solve(np.eye(size) - kernel.reshape(-1, size, size), start.reshape(-1, size, 2 * waves))
    forces = integral[-1, :, None, None] * (U @ u.reshape(start.shape))
    changes = np.concatenate([np.sum(each[..., None] * forces, axis=1) for each in (chi, -phi)], axis=1)
    for change in changes:
        total = total + change @ total
    return total
