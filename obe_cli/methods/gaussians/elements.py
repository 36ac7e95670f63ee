"""Matrices between symmetrised Gaussians, and their gradients.

The symmetriser acts on the bra: an element is a sum over the bra's images under the exchanges of identical
particles. integrals.py has the formula of one term, and kernel/ runs it. In a sector of total J, each two
values of L and S have a formula of their own.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from obe_cli.arrays import NDArray
from obe_cli.methods.gaussians.functions import Functions, Space
from obe_cli.methods.gaussians.integrals import Integrals
from obe_cli.methods.gaussians.kernel.program import Operands, Program
from obe_cli.methods.gaussians.kernel.tracing import Complex, Value
from obe_cli.methods.gaussians.operators import Operator
from obe_cli.numerics.threads import in_parallel
from obe_cli.problem import Array

AT_ONCE = 1_000_000  # numbers, in the images of some bras or in a strip of a matrix
STRIPS = 12  # in which half of a symmetric matrix is worked out

Some = slice | NDArray[np.intp]


class Formulas:
    """Some values that were traced by one `Integrals`, between functions of its two components.

    The imaginary parts of those that are complex follow as further outputs.
    """

    def __init__(
        self, space: Space, integrals: Integrals, values: Sequence[Value], imaginary: Sequence[int] = ()
    ) -> None:
        self.space, self._integrals = space, integrals
        parts = [each if isinstance(each, Complex) else Complex(each, 0.0) for each in values]
        outputs = [each.real for each in parts] + [parts[k].imag for k in imaginary]
        self.program = Program(integrals.trace, outputs, len(space.pairs) * (1 + space.vectors), space.tally)
        self._weights = integrals.weights()

    def between(self, bras: Functions, kets: Functions) -> Array:
        """[output, bra, ket]."""
        strips = [self.program.matrices(self.operands(bras[rows], kets)) for rows in self._strips(bras)]
        return strips[0] if len(strips) == 1 else np.concatenate(strips, axis=1)

    def within(self, bras: Functions, kets: Functions) -> Array:
        strips = [self.program.diagonal(self.operands(bras[rows], kets[rows])) for rows in self._strips(bras)]
        return np.concatenate(strips, axis=2)

    def gradient(self, bras: Functions, kets: Functions, seeds: Array) -> Array:
        strips = self._strips(bras)
        return np.asarray(
            sum(self.program.gradient(self.operands(bras[k], kets), seeds[:, k]) for k in strips)
        )

    def operands(self, bras: Functions, kets: Functions) -> Operands:
        bra, ket = self._integrals.components
        images = self._integrals.bra_space.with_images(bras)
        return Operands(
            kets.parameters.T, kets.channel - ket.first, images, bras.channel - bra.first, self._weights
        )

    def _strips(self, bras: Functions) -> Iterator[slice]:
        step = max(AT_ONCE // (self.space.order * len(self.space.pairs) * (1 + self.space.vectors)), 8)
        return (slice(start, start + step) for start in range(0, max(len(bras), 1), step))


class Elements:
    """The overlap and some operators. The first axis of a result runs over these, the overlap first.

    With a `bra_space` the bras belong to another sector, and the overlap is zero. If `diagonal`, different
    components are not joined, which is enough for `within`.
    """

    def __init__(
        self,
        space: Space,
        operators: Sequence[Operator],
        bra_space: Space | None = None,
        diagonal: bool = False,
    ) -> None:
        self.space, self._bra_space, self._count = space, bra_space or space, 1 + len(operators)
        places = itertools.product(range(len(self._bra_space.components)), range(len(space.components)))
        every = {(i, k): Integrals(space, self._bra_space, i, k) for i, k in places if i == k or not diagonal}
        values = {key: [each.overlap, *map(each.of, operators)] for key, each in every.items()}
        self._complex = [
            k for k in range(self._count) if any(isinstance(each[k], Complex) for each in values.values())
        ]
        self._formulas = {
            key: Formulas(space, every[key], ours, self._complex)
            for key, ours in values.items()
            if every[key].spin_parts
        }

    @property
    def cost(self) -> float:
        """Operations for one element, on average."""
        total = sum(each.program.cost for each in self._formulas.values())
        return self.space.order * max(total, 1) / len(self.space.components) ** 2

    def between(self, bras: Functions, kets: Functions) -> NDArray[Any]:
        """[operator, bra, ket]."""
        return np.array(self.parts(bras, kets), complex) if self._complex else self._outputs(bras, kets)

    def parts(self, bras: Functions, kets: Functions) -> list[NDArray[Any]]:
        """The same as a list, in which a real operator stays real beside complex ones."""
        found = list(self._outputs(bras, kets))
        for k, imaginary in zip(self._complex, found[self._count :], strict=True):
            found[k] = found[k] + 1j * imaginary
        return found[: self._count]

    def symmetric(self, functions: Functions, first: int = 0) -> NDArray[Any]:
        """The rows from `first` on of the functions' own matrices, from the elements below the diagonal."""
        n = len(functions)
        result = np.empty((self._count, n - first, n), complex if self._complex else float)

        def fill(rows: slice) -> None:
            ours = slice(rows.start - first, rows.stop - first)
            strip = self.between(functions[rows], functions[: rows.stop])
            corner = strip[..., rows]
            np.copyto(corner, corner.mT, where=~np.tri(corner.shape[1], dtype=bool))
            result[:, ours, : rows.stop] = strip
            result[:, : ours.start, rows] = strip[..., first : rows.start].mT

        in_parallel(fill, [*lower_strips(self.space, n, self._count, first)][::-1])
        return result

    def sandwiched(self, functions: Functions, vectors: NDArray[Any]) -> NDArray[Any]:
        """[operator, vector, vector] between some vectors [vector, function], of which none is conjugated."""

        def part(rows: slice) -> NDArray[Any]:
            strip = self.between(functions[rows], functions[: rows.stop])
            strip[..., rows] /= 2
            return np.asarray(vectors[:, rows] @ strip @ vectors[:, : rows.stop].T)

        total: Any = sum(in_parallel(part, [*lower_strips(self.space, len(functions), self._count)][::-1]))
        return np.asarray(total + total.mT)

    def applied(self, bras: Functions, kets: Functions, vectors: Array) -> Array:
        """[operator, bra, vector], for some vectors [vector, ket]."""
        step = max(AT_ONCE // (len(kets) * self._count), 8)
        strips = (
            self.between(bras[top : top + step], kets) @ vectors.T
            for top in range(0, max(len(bras), 1), step)
        )
        return np.concatenate(list(strips), axis=1)

    def within(self, functions: Functions, kets: Functions | None = None) -> tuple[Array, Array]:
        """The diagonal as [operator, function], and the sum of its terms' moduli over the images.

        With `kets`, each function is the bra of the one in the same place there, which has the same channel.
        """
        result = np.zeros((2, self._count, len(functions)))
        for k, some in self.space.by_component(functions):
            result[..., some] = self._formulas[k, k].within(functions[some], (kets or functions)[some])
        return result[0], result[1]

    def gradient(self, bras: Functions, kets: Functions, seeds: Array) -> Array:
        """The derivatives of Σ seeds × `between` by each ket's `parameters`, as [ket, parameter]."""
        result = np.zeros(kets.parameters.shape)
        for formulas, rows, columns in self._blocks(bras, kets):
            result[columns] += formulas.gradient(bras[rows], kets[columns], seeds[:, rows][..., columns]).T
        return result

    def _outputs(self, bras: Functions, kets: Functions) -> Array:
        blocks = list(self._blocks(bras, kets))
        if blocks and isinstance(blocks[0][1], slice) and isinstance(blocks[0][2], slice):
            return blocks[0][0].between(bras, kets)
        result = np.zeros((self._count + len(self._complex), len(bras), len(kets)))
        for formulas, rows, columns in blocks:
            result[:, np.arange(len(bras))[rows, None], np.arange(len(kets))[columns]] = formulas.between(
                bras[rows], kets[columns]
            )
        return result

    def _blocks(self, bras: Functions, kets: Functions) -> Iterator[tuple[Formulas, Some, Some]]:
        every = itertools.product(self._bra_space.by_component(bras), self.space.by_component(kets))
        return (
            (self._formulas[i, k], rows, columns)
            for (i, rows), (k, columns) in every
            if (i, k) in self._formulas
        )


def lower_strips(space: Space, size: int, outputs: int, first: int = 0) -> Iterator[slice]:
    """Strips of a symmetric matrix's rows, so narrow that little above the diagonal is worked out."""
    step = min(max(size // STRIPS, 8 + 500 // space.order), max(AT_ONCE // (size * outputs), 8))
    return (slice(*ends) for ends in itertools.pairwise([*range(first, size, step), size]))
