"""The size, memory and cost of a many-body basis, from the counts of `coefficients/counting.py`.

Nothing is built here, so a run can be planned or refused at once. A *subsystem* is the first few of the
bodies, as they are left when the others have been taken off a vector (see `stack.py`).
"""

import math

import numpy as np

from obe_cli.arrays import NDArray
from obe_cli.frozen import Frozen
from obe_cli.methods.oscillator.coefficients.counting import harmonic_counts, state_counts
from obe_cli.methods.oscillator.coefficients.parentage import VECTORS_AT_ONCE, Block
from obe_cli.problem import Array

PRODUCTS_PER_OPERATOR = 30  # how many vectors an eigensolver is expected to ask for


class BasisSize(Frozen):
    """Counts for the sector (L, parity) of `bodies` that are symmetric (sign 1) or antisymmetric."""

    bodies: int
    sign: int
    L: int
    parity: int

    def top_shell(self, qmax: int) -> int:
        """The most quanta that a state of this parity has within qmax."""
        return qmax - ((-1) ** qmax != self.parity)

    def subsystem_qmax(self, L: int, odd: int, qmax: int) -> int:
        """The most quanta that a subsystem of angular momentum L can have, among even or `odd` numbers.

        The other bodies must couple L to the sector's own, and each unit of the difference costs a quantum.
        """
        top_Q = self.top_shell(qmax) - abs(L - self.L)
        return top_Q - (top_Q - odd) % 2

    def size(self, qmax: int) -> int:
        """The number of basis states."""
        shells = state_counts(self.bodies, self.sign, max(qmax, 0))
        return int(shells[self._occurs(self.bodies, qmax)].sum())

    def blocks(self, qmax: int) -> list[Block]:
        """The blocks of coefficients that the basis needs, parents first."""
        return [
            Block(bodies, K, L)
            for bodies in range(3, self.bodies + 1)
            for K, L in np.argwhere(self._harmonics(bodies, qmax)).tolist()
        ]

    def grand_momenta(self, bodies: int, qmax: int) -> list[int]:
        """The values of K that a subsystem of `bodies` can have; for two, K is their l."""
        return np.flatnonzero(self._harmonics(bodies, qmax).any(axis=1)).tolist()

    def _harmonics(self, bodies: int, qmax: int) -> Array:
        """The number of harmonics [K, L] of a subsystem, with 0 for those that the basis does not need."""
        return 1.0 * harmonic_counts(bodies, self.sign, max(qmax, 0)) * self._occurs(bodies, qmax)

    def shape(self, block: Block) -> tuple[int, int]:
        """The number of products and of harmonics in a block."""
        bodies, K, L = block
        products = harmonic_counts(bodies - 1, self.sign, K, orbitals=1)
        return int(products[K, L]), int(harmonic_counts(bodies, self.sign, K)[K, L])

    def operations(self, qmax: int) -> float:
        """About how many floating-point operations it takes to compute all the parentage coefficients."""
        shapes = {bodies: self._shapes(bodies, qmax) for bodies in range(3, self.bodies + 1)}
        costs = (n * np.sum((3 * rows + 5 * columns) * columns**2) for n, (rows, columns) in shapes.items())
        return float(sum(costs))

    def dense_bodies(self, qmax: int) -> int:
        """The largest subsystem whose potential is best kept as dense matrices; 2 means none.

        Each particle that a product takes off its vectors makes them longer, but makes the matrices of the
        remaining bodies cheaper to build. Both costs are counted in numbers moved through memory.
        """

        def cost(dense: int) -> float:
            products = sum(self._length(bodies, qmax) for bodies in range(dense, self.bodies))
            matrices = sum(self._matrices(bodies, qmax, orbitals=1) for bodies in range(3, dense + 1))
            return PRODUCTS_PER_OPERATOR * products + matrices

        return min(range(2, self.bodies), key=cost)

    def vectors_at_once(self, qmax: int) -> int:
        """How many vectors a product takes together: enough for BLAS, yet few where they grow long."""
        longest = self._length(self.dense_bodies(qmax), qmax)
        return min(math.ceil(2**19 / max(longest, 1)), VECTORS_AT_ONCE)

    def memory(self, qmax: int) -> int:
        """Bytes for the coefficients, and for the larger of computing them and of one product."""
        shapes = [self._shapes(bodies, qmax) for bodies in range(3, self.bodies + 1)]
        coefficients = sum(np.sum(rows * columns) for rows, columns in shapes)
        workspace = 5 * self.bodies * VECTORS_AT_ONCE
        computing = max(
            np.max(rows * (2.2 * columns + workspace) * (columns > 0) + 5 * columns**2)
            for rows, columns in shapes
        )
        dense = self.dense_bodies(qmax)
        product = 40 * sum(self._length(bodies, qmax) for bodies in range(dense, self.bodies))
        product += 2 * sum(self._matrices(bodies, qmax) for bodies in range(3, dense + 1))
        return int(8 * (coefficients + max(computing, product)))

    def _occurs(self, bodies: int, qmax: int) -> NDArray[np.bool_]:
        """Whether a subsystem of `bodies` can have K (or Q) quanta and momentum L in the basis, as [K, L]."""
        K, L = np.ogrid[: max(qmax, 0) + 1, : max(qmax, 0) + 1]
        spare = self.top_shell(qmax) - K - np.abs(L - self.L)
        if bodies == self.bodies:
            return (spare >= 0) & (spare % 2 == 0) & (self.L == L)
        if bodies == self.bodies - 1:  # one orbital, whose parity is fixed if either momentum is zero
            return (spare >= 0) & ((spare % 2 == 0) | (L * self.L > 0))
        return spare >= 0

    def _shapes(self, bodies: int, qmax: int) -> tuple[Array, Array]:
        """`shape` for every [K, L]."""
        products = harmonic_counts(bodies - 1, self.sign, qmax, orbitals=1)
        return products.astype(float), self._harmonics(bodies, qmax)

    def _length(self, bodies: int, qmax: int) -> float:
        """The length of a vector from which all but `bodies` particles have been taken off."""
        shells = state_counts(bodies, self.sign, qmax, orbitals=self.bodies - bodies)
        return float(shells[self._occurs(self.bodies, qmax)].sum())

    def _matrices(self, bodies: int, qmax: int, orbitals: int = 0) -> float:
        """The number of elements in all the dense matrices of a subsystem of `bodies`.

        With `orbitals` = 1, each column has one more particle taken off, as it has while it is computed.
        """
        occurs = 1.0 * self._occurs(bodies, qmax)
        rows = state_counts(bodies - orbitals, self.sign, qmax, orbitals) * occurs
        columns = state_counts(bodies, self.sign, qmax) * occurs
        return float(sum(rows[odd::2].sum(axis=0) @ columns[odd::2].sum(axis=0) for odd in (0, 1)))
