"""The paper's own formulas, in enough digits that their cancellations do no harm."""

from functools import cache

from mpmath import binomial, factorial, gamma, hyperu, mp, mpf, sqrt

mp.dps = 80
HALF = mpf(1) / 2


@cache
def laguerre_terms(n, alpha):
    return [(-1) ** i * binomial(n + alpha, n - i) / factorial(i) for i in range(n + 1)]


def talmi_sum(n1, n2, l, integral):
    """⟨n1 l|O|n2 l⟩ from Talmi's integrals I_p; l = K + 3/2 gives the hyperradial case."""
    norm = sqrt(factorial(n1) * factorial(n2) / gamma(n1 + l + 1 + HALF) / gamma(n2 + l + 1 + HALF))
    integrals = [gamma(l + k + 1 + HALF) * integral(mpf(l) + k) for k in range(n1 + n2 + 1)]
    first, second = laguerre_terms(n1, l + HALF), laguerre_terms(n2, l + HALF)
    return float(
        norm * sum(c * d * integrals[i + j] for i, c in enumerate(first) for j, d in enumerate(second))
    )


def power_integral(beta, a):
    return lambda p: mpf(a) ** beta * gamma(p + (3 + mpf(beta)) / 2) / gamma(p + 1 + HALF)


def gaussian_integral(beta, a):
    return lambda p: (1 + mpf(a) ** 2 * beta) ** (-p - 1 - HALF)


def root_integral(alpha, a):
    z = mpf(alpha) / mpf(a) ** 2
    return lambda p: a * z ** (p + 2) * hyperu(p + 1 + HALF, p + 3, z)


def hyperspherical_coefficient(lx, ly, nx, ny, N, K):
    """The four-fold sum of Appendix A."""
    n, x, y = (K - lx - ly) // 2, lx + HALF, ly + HALF
    harmonic = 2 * factorial(n) * (K + 2) * factorial(n + lx + ly + 1) / gamma(n + x + 1) / gamma(n + y + 1)
    radial = 8 * factorial(nx) * factorial(ny) * factorial(N) / gamma(nx + x + 1) / gamma(ny + y + 1)
    in_rho = [
        sum(c * gamma((lx + ly + K) // 2 + 3 + k + s) for s, c in enumerate(laguerre_terms(N, K + 2)))
        for k in range(nx + ny + 1)
    ]
    total = 0
    for m in range(n + 1):
        jacobi = (-1) ** (n - m) * binomial(n + y, n - m) * binomial(n + x, m)
        for i, c in enumerate(laguerre_terms(nx, x)):
            for j, d in enumerate(laguerre_terms(ny, y)):
                in_alpha = gamma(x + i + n - m + 1) * gamma(y + j + m + 1) / gamma(lx + ly + n + i + j + 3)
                total += jacobi * c * d * in_rho[i + j] * in_alpha / 4
    return float(sqrt(harmonic * radial / gamma(K + N + 3)) * total)
