"""The functions φ exp(−R²/2b²), in which the fragments keep their levels and are a distance R apart.

The first has b = ∞, and is the incoming wave. The others form a geometric series, and add up to its tail
−a/R. Between two wide ones H and E would cancel to no digit, so H − E is taken in three parts:

- the kinetic energy of R, in closed form;
- the forces between the fragments, in the terms that exchange no particles between them;
- all of H − E, in the terms that do.

The last two have a short range, so beyond some b they are taken from a parabola in 1/b².
"""

import math
from functools import partial

import numpy as np

from obe_cli.checkpoint import current_page
from obe_cli.errors import DeckError
from obe_cli.methods.gaussians.elements import Elements
from obe_cli.methods.gaussians.functions import Functions
from obe_cli.methods.gaussians.resolution import RATIOS
from obe_cli.methods.gaussians.saving import Saved, part_of_step
from obe_cli.methods.gaussians.scattering.cluster import Cluster, Product
from obe_cli.methods.gaussians.sector import GaussianSector
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.problem import Array

RATIO = RATIOS[-1]  # of neighbouring b. The sum that stands for 1/R then ripples by 2e-6.
FLAT = 20.0  # that b, against the widest other function
INFINITE = 1e4  # against the size: the b that stands for ∞ in sums. The series goes on past its square.


class Channel:
    """Its matrices are those of H − E times `unit`, so they are lengths.

    `size` is that of the fragments or of the forces, and `widest` that of the other functions of the basis.
    """

    def __init__(
        self, H: Hamiltonian, first: Cluster, second: Cluster, size: float, widest: float, key: str
    ) -> None:
        self.product = product = Product(H, first, second)
        self.sector = sector = GaussianSector(H, product.space)
        self.energy, blocks = first.energy + second.energy, {first.members, second.members}
        self.hbar2_over_2mu = hbar2_over_2mu(H, first.members, second.members)
        keeps = np.array(
            [{tuple(sorted(p[k] for k in each)) for each in blocks} == blocks for p in sector.space.orders]
        )
        between = [each for each in H.forces if not any(set(each.members) <= set(block) for block in blocks)]
        self._direct = Elements(sector.space.restricted(keeps), [sector.operators.of(between)])
        far = min(max(INFINITE * size, FLAT**2 * widest), sector.widest)
        norm, *_ = self._direct_term(size)
        self.unit = (math.pi * size**2) ** 1.5 / (4 * math.pi * self.hbar2_over_2mu * norm)
        self.cut_off = self._beyond(far, size, key)  # what the forces add to a beyond the b that stands for ∞
        b = size / 2 * RATIO ** np.arange(math.log(100 * INFINITE**2, RATIO))
        nodes = np.r_[far, b[b < FLAT * widest]]
        self._by_node = np.eye(len(b) + 1, len(nodes))  # each function, in terms of those that are worked out
        x = (nodes[-1] / np.r_[np.inf, b]) ** 2
        beyond, last = [0, *range(len(nodes), len(b) + 1)], [0, -2, -1]
        self._by_node[np.ix_(beyond, last)] = np.vander(x[beyond], 3) @ np.linalg.inv(
            np.vander((nodes[-1] / nodes[last]) ** 2)
        )
        self._terms = [(product.functions(each), self._coefficients(each)) for each in nodes]
        short = self._matrices(self._direct)[1]
        if not keeps.all():
            S, H_ = self._matrices(
                Elements(sector.space.restricted(~keeps), [sector.operators.hamiltonian()])
            )
            short += H_ - self.energy * S
        kinetic = np.pad(_kinetic(b), (1, 0))
        self.matrix = kinetic + self.unit * self._by_node @ short @ self._by_node.T
        # Free functions can all but repeat the narrower ones, and would then make a gain of their rounding.
        own = sector.diagonal(self._terms[1][0])[1]
        terms = (np.abs(self.energy) * own[0] + own[1]) @ product.coefficients**2
        self.sizes = (
            kinetic.diagonal() + np.r_[0, self.unit * (math.pi * b**2) ** 1.5 * terms * (b < 3 * widest)]
        )

    def coupling(self, functions: Functions) -> Array:
        """[function, function of the channel]."""

        def column(terms: Functions, c: Array) -> Array:
            return self.sector.elements.applied(functions, terms, c[None])[..., 0]

        columns = (
            part_of_step(self.sector, "coupling", functions).remembered(partial(column, *each))
            for each in self._terms
        )
        return self.unit * np.transpose([H - self.energy * S for S, H in columns]) @ self._by_node.T

    def _coefficients(self, b: float) -> Array:
        return np.asarray((math.pi * b**2) ** 0.75 * self.product.coefficients)

    def _matrices(self, elements: Elements) -> Array:
        """[overlap or operator, node, node]."""

        def element(i: int, k: int) -> Array:
            (bras, c), (kets, other) = self._terms[i], self._terms[k]
            if i == k:
                return elements.sandwiched(bras, c[None]).ravel()
            return elements.applied(bras, kets, other[None])[..., 0] @ c

        result, page = np.empty((2, len(self._terms), len(self._terms))), current_page().next_page("channel")
        for i in range(len(self._terms)):
            for k in (i, *range(i)):
                saved = Saved(page.page(i, k), self.sector)
                result[:, i, k] = result[:, k, i] = saved.remembered(partial(element, i, k))
        return result

    def _direct_term(self, b: float) -> Array:
        """The norm, and the forces between the fragments."""
        return self._direct.sandwiched(self.product.functions(b), self._coefficients(b)[None]).ravel()

    def _beyond(self, far: float, size: float, key: str) -> float:
        """Under a tail 1/Rⁿ the direct term grows like b^(3 − n), and there is a length only if n > 3."""
        inner, outer = np.abs(
            np.diff([self.unit * self._direct_term(far / each)[1] for each in (100, 10, 1)])
        )
        if outer > max(inner / 2, 1e-3 * size):
            power = 3 - math.log10(outer / max(inner, 1e-300))
            thing = "a Coulomb force" if abs(power - 1) < 0.1 else "a force that falls no faster than 1/R^3"
            raise DeckError.at(key, f"{thing} is left between the fragments, so they have no ordinary length")
        return float(outer) / 5  # under 1/R⁴, a ninth is left


def hbar2_over_2mu(H: Hamiltonian, *blocks: tuple[int, ...]) -> float:
    """Of the fragments' relative motion."""
    return sum(H.T.hbarc**2 / (2 * sum(H.T.masses[k] for k in each)) for each in blocks)


def _kinetic(b: Array) -> Array:
    """(1/4π) ∫ ∇f·∇f′ d³R between the functions exp(−R²/2b²)."""
    return np.asarray(3 * math.sqrt(math.pi / 2) * np.outer(b, b) ** 3 / np.add.outer(b**2, b**2) ** 2.5)
