"""What the operators and states of one basis share: its stacks and its radial tables."""

from functools import cached_property

import numpy as np

from obe_cli.arrays import Index
from obe_cli.methods.oscillator.bases.many_body.basis_size import BasisSize
from obe_cli.methods.oscillator.bases.many_body.parentage_tables import ParentageTables
from obe_cli.methods.oscillator.bases.many_body.stack import Cluster, Stack
from obe_cli.methods.oscillator.coefficients.block_sparse import ragged_indices
from obe_cli.methods.oscillator.coefficients.radial import RadialTable
from obe_cli.problem import Array


def jacobi_length(a: float, k: int) -> float:
    """The oscillator length of the vector from particle k + 1 to the centre of the first k."""
    return a * ((k + 1) / (2 * k)) ** 0.5


def hyperradial_length(a: float) -> float:
    """The oscillator length of a triple's ρ, since r12² + r13² + r23² = 3a²(x₁² + x₂²)/2."""
    return a * 1.5**0.5


class Subsystems:
    """The states of all the bodies of a basis (`whole`), and of any fewer of them (`sector`)."""

    def __init__(self, counts: BasisSize, qmax: int, parentage: ParentageTables) -> None:
        parentage.extend(qmax)
        self.counts, self.qmax, self.store = counts, counts.top_shell(qmax), parentage.store
        self.dense_bodies = counts.dense_bodies(qmax)
        self.vectors_at_once = counts.vectors_at_once(qmax)
        cluster = Cluster(counts.bodies, counts.sign, self.qmax, parentage.coefficients)
        self.whole = Stack(cluster, np.array([counts.L]), np.array([self.qmax]))
        self._sectors: dict[tuple[Cluster, int, int], Stack] = {}

    def quantum_numbers(self) -> Index:
        """N, K and the index of the harmonic, as [label, state]."""
        member, K, index, nodes = self.whole.labels()
        harmonic, N = ragged_indices(nodes)
        labels = np.stack([N, K[harmonic], index[harmonic]])
        return labels[:, np.argsort(self.whole.place(member[harmonic], N, labels[1]) + labels[2])]

    def sector(self, cluster: Cluster, L: int, odd: int) -> Stack:
        """A stack of one vector of a smaller cluster, with all the quanta that this basis allows it."""
        if (key := (cluster, L, odd)) not in self._sectors:
            top_Q = self.counts.subsystem_qmax(L, odd, self.qmax)
            # Stacks serve as keys, so two threads that get here at once must end up with the same one.
            self._sectors.setdefault(key, Stack(cluster, np.array([L]), np.array([top_Q])))
        return self._sectors[key]

    @cached_property
    def fingerprint(self) -> Array:
        """One number u·C·v for each block C of parentage coefficients, with fixed vectors u and v.

        Rounding hardly moves it, but another choice of the harmonics, or of their signs, does.
        """
        blocks = (self.whole.cluster.coefficients[block] for block in self.counts.blocks(self.qmax))
        return np.array([np.cos(np.arange(len(C))) @ C @ np.cos(np.arange(C.shape[1])) for C in blocks])

    @cached_property
    def pair_table(self) -> RadialTable:
        """The radial functions of the first pair's distance."""
        return self._table(self.counts.grand_momenta(2, self.qmax), dim=3)

    @cached_property
    def triple_table(self) -> RadialTable:
        """The hyperradial functions of the first triple."""
        return self._table(self.counts.grand_momenta(3, self.qmax), dim=6)

    @cached_property
    def particle_table(self) -> RadialTable:
        """The radial functions of the last Jacobi vector."""
        return self._table(list(range(self.qmax + 1)), dim=3)

    @cached_property
    def whole_table(self) -> RadialTable:
        """The hyperradial functions of all the bodies, for every K from 0."""
        return self._table(list(range(self.qmax + 1)), dim=3 * (self.counts.bodies - 1))

    def _table(self, momenta: list[int], dim: int) -> RadialTable:
        return RadialTable(self.qmax, {l: (self.qmax - l) // 2 + 1 for l in momenta}, dim)
