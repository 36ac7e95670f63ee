"""Operators on one of two or three particles, in the oscillator basis.

In the Jacobi vectors X = a x and Y = b y, a particle lies at r = αX + βY from the centre of mass and has the
momentum p = γ P_X + δ P_Y. With the solid harmonics 𝒴_k(r) = r^k Y_k(r̂),

    𝒴_λ(r) = Σ_k √(4π (2λ + 1)! / (2k + 1)! (2λ − 2k + 1)!) α^k β^(λ−k) [𝒴_k(X) 𝒴_(λ−k)(Y)]_λ,
    r × p = αγ l_X + βδ l_Y + αδ X × P_Y + βγ Y × P_X.

Each term is a product of an operator on nx and one on ny, and adds at most λ quanta. So its image is found
exactly in the ket's own lengths, and then meets each bra through the overlaps between their lengths. Two
bodies are the case without Y.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache, lru_cache
from typing import Any, Literal, NamedTuple, cast

import numpy as np

from obe_cli.arrays import NDArray
from obe_cli.methods.interface import Ket, Response
from obe_cli.methods.oscillator.bases.interface import Lengths
from obe_cli.methods.oscillator.coefficients.radial import RadialTable
from obe_cli.methods.oscillator.expansion import Expansion
from obe_cli.methods.oscillator.ket import OscillatorKet
from obe_cli.methods.states import components_of
from obe_cli.numerics.angular_momentum import (
    couplings,
    reduced_harmonic,
    reduced_momentum,
    tensor_product_factor,
    triangle,
)
from obe_cli.numerics.eigen import Operator
from obe_cli.physics.electromagnetic import DIPOLE
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.kinematics import mass_fractions_of
from obe_cli.physics.terms.one_body import Multipole, OneBody
from obe_cli.problem import Array

MOST_ITERATIONS = 2000  # of a linear solve
RESIDUAL = 1e-7  # at which it stops; the response's error is the square of this

# The coefficients [state of spin, nx, ny] of a wave function, by its (L, S, lx, ly).
Blocks = dict[tuple[int, float, int, int], Array]


class Factor(NamedTuple):
    """An operator on one dimensionless Jacobi vector: 𝒴 of this rank, the gradient, l, or the identity."""

    kind: Literal["solid", "gradient", "orbital", "unit"]
    rank: int


UNIT = Factor("unit", 0)
VECTOR = Factor("solid", 1)
GRADIENT = Factor("gradient", 1)
ORBITAL = Factor("orbital", 1)


def one_body_average(ket: OscillatorKet, terms: Sequence[OneBody]) -> float:
    H = ket.H
    return sum(
        cast(Any, each.state).particle_average(term.particle, f, term.momentum, matrix)
        for each in components_of(ket.state, H.sector)
        for term in terms
        for f, matrix in term.parts(H.component(each.L, each.S).sector)
    )


def transitions(
    operator: Sequence[Multipole],
    bras: Sequence[OscillatorKet],
    kets: Sequence[OscillatorKet],
    wanted: NDArray[np.bool_],
) -> Array:
    """The operator's reduced elements as [bra, ket]; zero where they are not `wanted`."""
    found = np.zeros(wanted.shape)
    blocks = cache(_blocks)
    for k, ket in enumerate(kets):
        image = _applied(operator, bras[0].H, ket, blocks(ket)) if wanted[:, k].any() else {}
        for i in np.flatnonzero(wanted[:, k]).tolist():
            found[i, k] = _overlap(blocks(bras[i]), bras[i].solution.lengths, image, ket.solution.lengths)
    return found


def response(expansion: Expansion, operator: Sequence[Multipole]) -> Response:
    """By solving (H − E) x = operator × level with one more quantum than the level has, at its lengths.

    That basis grows with the level's, whose smaller bases therefore give the bar.
    """
    H = expansion.H

    @lru_cache(maxsize=1)
    def equation(ket: OscillatorKet) -> tuple[Operator, Array]:
        basis = expansion.basis(ket.quanta + 1)
        lengths = ket.solution.lengths
        image = _applied(operator, H, ket, _blocks(ket))
        source = [
            cast(Any, state).projected({key[2:]: c for key, c in image.items() if key[:2] == (L, S)})
            for L, S, _, state in components_of(basis.state(np.zeros(basis.size), lengths), H.sector)
        ]
        return expansion.operator(basis, lengths), np.concatenate(source)

    def value(ket: Ket, energy: float) -> float:
        ket = cast(OscillatorKet, ket)
        return _quadratic_form(*equation(ket), energy) if expansion.family.size(ket.quanta + 1) else 0.0

    return Response(value, 0.0)


def _quadratic_form(H: Operator, source: Array, energy: float) -> float:
    """⟨source|(H − E)⁻¹|source⟩ by preconditioned conjugate gradients; nan if they do not converge.

    The preconditioner keeps them among the states that no separable force forbids.
    """
    precondition = H.preconditioner()
    at = np.array([energy])
    total = 0.0
    residual = source[None].copy()
    direction = precondition(residual, at)
    size = first = float(np.vdot(residual, direction))
    for _ in range(MOST_ITERATIONS):
        if size <= RESIDUAL**2 * first:
            return total
        image = H.apply(direction) - energy * direction
        if not (curvature := float(np.vdot(direction, image))):
            break
        residual -= size / curvature * image
        total += size**2 / curvature
        step = precondition(residual, at)
        before, size = size, float(np.vdot(residual, step))
        direction = step + size / before * direction
    return math.nan


def _blocks(ket: OscillatorKet) -> Blocks:
    return {
        (L, S, lx, ly): block
        for L, S, _, state in components_of(ket.state, ket.H.sector)
        for (lx, ly), block in cast(Any, state).blocks().items()
    }


def _applied(operator: Sequence[Multipole], bra: Hamiltonian, ket: OscillatorKet, blocks: Blocks) -> Blocks:
    """The operator times the ket, in the sector of `bra` and at the ket's lengths."""
    H = ket.H
    image = Blocks()
    for one, other in itertools.product(*([each.sector for each in side.components] for side in (bra, H))):
        matrices: dict[tuple[Factor, Factor, int], Array] = {}  # between the states of spin
        for term in operator:
            if (internal := term.internal(one, other)) is not None:
                for factor, on_x, on_y in _products(term, H, ket.solution.lengths):
                    key = on_x, on_y, term.rank
                    matrices[key] = matrices.get(key, 0.0) + factor * internal
        ours = [(key[2:], c) for key, c in blocks.items() if key[:2] == (other.L, other.S or 0.0)]
        grown = max((rank for *_, rank in matrices), default=0)
        for ((on_x, on_y, rank), matrix), ((lx, ly), c) in itertools.product(matrices.items(), ours):
            # With mixed symmetry each state of spin comes twice, and the operator treats both alike.
            turned = (matrix @ c.reshape(matrix.shape[1], -1)).reshape(-1, *c.shape[1:])
            for new_x, new_y in itertools.product(_reached(on_x, lx), _reached(on_y, ly)):
                if not triangle(new_x, new_y, one.L):
                    continue
                rows = (new_x, lx, on_x.rank), (new_y, ly, on_y.rank), (one.L, other.L, rank)
                weight = tensor_product_factor(*rows)
                depth = (ket.quanta + grown - new_x - new_y) // 2 + 1
                if weight and depth > 0:
                    left = _reduced(on_x, new_x, lx, depth, c.shape[1])
                    right = _reduced(on_y, new_y, ly, depth if H.bodies > 2 else 1, c.shape[2])
                    label = one.L, one.S or 0.0, new_x, new_y
                    image[label] = _sum(image.get(label), weight * left @ turned @ right.T)
    return image


def _sum(first: Array | None, second: Array) -> Array:
    """Of two blocks, the smaller filled up with zeros."""
    if first is None:
        return second
    small, large = sorted((first, second), key=np.size)
    large[:, : small.shape[1], : small.shape[2]] += small
    return large


def _products(term: Multipole, H: Hamiltonian, lengths: Lengths) -> Iterator[tuple[float, Factor, Factor]]:
    """The term's tensor in space, as a sum of factor × [operator on x, operator on y]."""
    rank = term.rank
    place = H.coupling_order.index(term.particle)
    particles = [H.particles[each] for each in H.coupling_order]
    w1, w2 = mass_fractions_of(particles[:2])
    third = sum(mass_fractions_of(particles)[2:])
    a, b = lengths.a, lengths.b or 1.0
    alpha = a * (w2, -w1, 0.0)[place]
    beta = b * (third, third, third - 1)[place]
    gamma = (1, -1, 0)[place] / a
    delta = (w1, w2, -1)[place] / b if H.bodies > 2 else 0.0
    products = [(1.0, UNIT, UNIT)]
    if term.kind == "orbital":
        cross = -math.sqrt(2) / DIPOLE  # x × (−i∇) = −√2 [x ∇]₁
        products = [(alpha * gamma, ORBITAL, UNIT), (beta * delta, UNIT, ORBITAL)]
        products += [(cross * alpha * delta, VECTOR, GRADIENT), (-cross * beta * gamma, GRADIENT, VECTOR)]
    elif term.kind == "position":
        factors = [_addition_factor(n, rank) * alpha**n * beta ** (rank - n) for n in range(rank + 1)]
        products = [(each, Factor("solid", n), Factor("solid", rank - n)) for n, each in enumerate(factors)]
    return (each for each in products if each[0])


def _addition_factor(n: int, rank: int) -> float:
    """The square root in the expansion of 𝒴_λ(r) at the top of this file, for k = n."""
    odd = [math.factorial(2 * each + 1) for each in (rank, n, rank - n)]
    return math.sqrt(4 * math.pi * odd[0] / (odd[1] * odd[2]))


def _reached(factor: Factor, l: int) -> list[int]:
    return [l] if factor.kind == "orbital" else [round(each) for each in couplings(l, factor.rank)[::2]]


@lru_cache(maxsize=1024)
def _reduced(factor: Factor, new: int, old: int, rows: int, columns: int) -> Array:
    """⟨n′ new‖factor‖n old⟩ as [n′, n]."""
    if factor.kind in ("unit", "orbital"):
        return reduced_momentum(old, factor.rank) * np.eye(rows, columns)
    # Each power of x raises or lowers l by one: x R_nl = √(n + l + 3/2) R_n,l+1 − √n R_n−1,l+1.
    size = max(rows, columns) + factor.rank
    n = np.arange(size)
    ups = (factor.rank + new - old) // 2
    matrix, l = np.eye(size, columns), old
    for step in [1] * ups + [-1] * (factor.rank - ups):
        raising = np.diag(np.sqrt(n + min(l, l + step) + 1.5)) - np.diag(np.sqrt(n[1:]), 1)
        matrix, l = (raising if step > 0 else raising.T) @ matrix, l + step
    matrix = reduced_harmonic(new, factor.rank, old) * matrix[:rows]
    if factor.kind == "gradient":  # ∇ = [x, N], where N = 2n + l counts the quanta
        return np.asarray(matrix / DIPOLE * (2 * n[:columns] + old - 2 * n[:rows, None] - new))
    return matrix


def _overlap(bra: Blocks, bra_lengths: Lengths, ket: Blocks, ket_lengths: Lengths) -> float:
    shared = [key for key in bra if key in ket]
    if not shared:
        return 0.0
    top = max(sum(key[2:]) + 2 * max(bra[key].shape[1], ket[key].shape[1]) - 2 for key in shared)
    pair = bra_lengths.b is None
    table = _table(top, tuple(sorted({key[2] for key in shared})) if pair else tuple(range(top + 1)))
    on_x, on_y = (_overlaps(table, *each) for each in zip(bra_lengths, ket_lengths, strict=True))
    total = 0.0
    for key in shared:
        (_, *rows), (_, *columns) = bra[key].shape, ket[key].shape
        left, right = on_x(key[2])[: rows[0], : columns[0]], on_y(key[3])[: rows[1], : columns[1]]
        total += float(np.vdot(bra[key], left @ ket[key] @ right.T))
    return total


def _overlaps(table: RadialTable, new: float | None, old: float | None) -> Callable[[int], Array]:
    """For each l, ⟨n′ l of the new length|n l of the old⟩."""
    if new is None or old is None:
        return lambda _: np.eye(1)
    return dict(zip(table.ls, table.overlaps(new / old), strict=True)).__getitem__


@lru_cache(maxsize=8)
def _table(top: int, ls: tuple[int, ...]) -> RadialTable:
    return RadialTable(top, {l: (top - l) // 2 + 1 for l in ls})
