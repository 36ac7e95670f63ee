"""Hyperspherical coefficients ⟨nx ny|N K⟩ and the harmonics of the hyperangle.

With x = ρ sin α and y = ρ cos α, a product of two radial oscillator functions is

    R_nx,lx(x) R_ny,ly(y) = Σ ⟨nx ny|N K⟩ R_NK(ρ) P_K(α)    over 2N + K = 2nx + lx + 2ny + ly,

where R_NK is the radial function in six dimensions and P_K one of the `hyperangular_functions`. Throughout,
n = (K − lx − ly)/2 is the degree of P_K, and s = nx + ny = N + n. For each lx, ly and s the coefficients form
an orthogonal matrix of size s + 1.

Definitions and phases: Chevalier and Youcef Khodja, arXiv:2405.18184, section II A and appendix A.
"""

import numpy as np

from obe_cli.arrays import NDArray
from obe_cli.methods.oscillator.coefficients.laguerre import log_gamma
from obe_cli.problem import Array


def hyperspherical_coefficients(lx: NDArray[np.intp], ly: NDArray[np.intp], s: int) -> Array:
    """⟨nx, s − nx | s − n, K⟩ for each channel (lx, ly), as [channel, nx, n].

    Column n is an eigenvector c of the su(1,1) Casimir operator, which is tridiagonal in nx. With
    ax = lx + 3/2, ay = ly + 3/2, u = (nx + ax) ny, d = nx (ny + ay) and b(nx) = √(u(nx) d(nx + 1)),

        (u + d) c(nx) − b(nx) c(nx + 1) − b(nx − 1) c(nx − 1) = n (n + ax + ay − 1) c(nx),

    and c(0) has the sign (−1)ⁿ. As the eigenvalue is known, this recurrence is several times faster than
    LAPACK. It is stable only while its solution grows, so it is run inwards from both ends, and the two
    solutions are matched where the column oscillates.
    """
    if s == 0:
        return np.ones((lx.size, 1, 1))
    ax, ay = lx[:, None] + 1.5, ly[:, None] + 1.5  # [channel, n]
    nx = np.arange(s + 1.0)[:, None, None]  # [nx, channel, n]
    ny, n = s - nx, np.arange(s + 1.0)
    up, down = (nx + ax) * ny, nx * (ny + ay)
    diagonal, beside = up + down, np.sqrt(up[:-1] * down[1:])
    eigenvalue = n * (n + ax + ay - 1)
    # The first and the last column peak at these nx; the others oscillate somewhere between.
    peaks = [np.abs(up - down).argmin(axis=0), (np.sqrt(up) + np.sqrt(down)).argmax(axis=0)]
    first, last = min(np.min(peaks), s - 1), min(np.max(peaks), s - 1)
    middle = slice(first, last + 1)
    join = (np.abs(diagonal[middle] - eigenvalue) / beside[middle]).argmin(axis=0)  # from `first`
    rising = _recur(diagonal, beside, eigenvalue, last + 1)
    falling = _recur(diagonal[::-1], beside[::-1], eigenvalue, s - first)[::-1]
    shared = np.stack([join, join + 1])  # two rows, since one of them may hold a node
    low, high = np.take_along_axis(rising[first:], shared, 0), np.take_along_axis(falling, shared, 0)
    table = np.empty((lx.size, s + 1, s + 1))
    rows = table.transpose(1, 0, 2)
    np.multiply(falling, np.sum(low * high, axis=0) / np.sum(high * high, axis=0), out=rows[first:])
    rows[:first] = rising[:first]
    np.copyto(rows[middle], rising[middle], where=nx[middle] < first + join)
    table *= ((-1.0) ** n / np.sqrt(np.einsum("cxn,cxn->cn", table, table)))[:, None]
    return table


def _recur(diagonal: Array, beside: Array, eigenvalue: Array, last: int) -> Array:
    """Rows 0 to `last` of the recurrence's solution with c(0) = 1, as [row, channel, n]."""
    rows = np.empty((last + 1, *eigenvalue.shape))
    rows[0] = 1
    for i in range(last):
        np.subtract(diagonal[i], eigenvalue, out=rows[i + 1])
        rows[i + 1] *= rows[i]
        if i:
            rows[i + 1] -= beside[i - 1] * rows[i - 1]
        rows[i + 1] /= beside[i]
    return rows


def hyperangular_functions(lx: NDArray[np.intp], ly: NDArray[np.intp], count: int, alpha: Array) -> Array:
    """P_K(α) = norm × sin^lx α cos^ly α P_n^(lx+½, ly+½)(cos 2α) for n < count, as [channel, n, angle].

    They are orthonormal with the weight sin²α cos²α, and come from the recurrence of the Jacobi polynomials.
    """
    p, q = lx[:, None] + 0.5, ly[:, None] + 0.5
    norm = (np.log(2) + log_gamma(p + q + 2) - log_gamma(p + 1) - log_gamma(q + 1)) / 2
    sine, cosine = np.maximum(np.sin(alpha), 1e-300), np.maximum(np.cos(alpha), 1e-300)
    now = np.exp(norm + lx[:, None] * np.log(sine) + ly[:, None] * np.log(cosine))
    before, lower, z = np.zeros_like(now), np.zeros_like(p), np.cos(2 * alpha)
    table = np.empty((lx.size, count, alpha.size))
    for n in range(count):
        table[:, n] = now
        t = 2 * n + p + q
        centre = (q * q - p * p) / (t * (t + 2))
        product = (n + 1) * (n + 1 + p) * (n + 1 + q) * (n + 1 + p + q)
        upper = 2 / (t + 2) * np.sqrt(product / (t + 1) / (t + 3))
        before, now, lower = now, ((z - centre) * now - lower * before) / upper, upper
    return table
