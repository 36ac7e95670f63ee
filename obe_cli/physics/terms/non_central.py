"""A non-central pair force: V = f(r) O, where O is one of `waves.OPERATORS`.

The radial factor f may depend on the pair's channel and on its total angular momentum j. Between two waves
it is the mean of its values in the two, which keeps V symmetric:

    ⟨w′|V|w⟩ = ⟨w′|O|w⟩ (f_w′(r) + f_w(r))/2
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Self

from obe_cli.frozen import Frozen
from obe_cli.numerics.profile import Profile
from obe_cli.physics.terms.central import CentralForce, PairChannel, Parts
from obe_cli.physics.terms.term import Members, Setting
from obe_cli.physics.terms.waves import OPERATORS, Wave
from obe_cli.problem import Function, Pair


class NonCentralForce(Frozen, eq=False):
    """`operator` is "1" for a force that joins no waves, but depends on j."""

    members: Pair
    operator: str
    factor: Callable[[float], CentralForce]  # f, for each j
    function: Function  # the formula of f
    spins: tuple[float, float]

    @classmethod
    def of(
        cls, setting: Setting, pair: Pair, operator: str, function: Function, backwards: bool = False
    ) -> Self:
        """With `backwards`, the i of the formula is the pair's higher particle."""
        factor = cache(partial(CentralForce.of, setting, pair, function, backwards))
        first, second = (setting.particles[each].spin for each in pair)
        operator = "-LA" if backwards and operator == "LA" else operator
        return cls(pair, operator, factor, function, (first, second))

    def remade(self, setting: Setting, members: Members, function: Function | None) -> Self:
        return self.of(setting, (members[0], members[1]), self.operator, function or self.function)

    def element(self, bra: Wave, ket: Wave, backwards: bool = False) -> Parts:
        """⟨bra|V|ket⟩ as a function of r.

        With `backwards` the waves couple the higher particle's spin first.
        """
        if bra.block != ket.block:
            return ()
        sign = (-1) ** round(bra.s - ket.s) if backwards else 1
        if abs(angular := sign * OPERATORS[self.operator](bra, ket, self.spins)) < 1e-13:
            return ()
        return tuple((self._radial(wave), angular / 2) for wave in (bra, ket))

    def _radial(self, wave: Wave) -> Profile:
        return self.factor(wave.j).profile(PairChannel(*wave[:3]))
