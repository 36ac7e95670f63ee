"""Adjusting a parameter until a pair has a given 1/a, or a given lowest level."""

import math
from collections.abc import Callable
from functools import cached_property

from obe_cli.errors import DeckError
from obe_cli.methods.mesh.pairs import pair_level
from obe_cli.methods.mesh.scattering.length import branch_angle, powers_needed, slowest_power
from obe_cli.numerics.inversion import Inverse, Unreached
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.long_distance import pair_apart, refuse_bottomless
from obe_cli.physics.short_distance import refuse_collapse
from obe_cli.problem import Goal, Problem
from obe_cli.solver.scattering.pairs import no_length, pair_hamiltonian, tail_of, within_limits

MET = 1e-10  # of an energy, or in radians of the angle of a length
AT_A_ZERO = 1e-12  # of the force's scale: a scattering length that lies on neither branch


class Tuner:
    """For the pair and the quantity of one goal. It keeps what it has learnt, for goals of other values.

    `problem_at` gives the problem for a value of the parameter, or raises DeckError.
    """

    def __init__(self, goal: Goal, problem_at: Callable[[float], Problem], start: float) -> None:
        self._goal, self._problem_at, self._start = goal, problem_at, start
        self._inverse = Inverse(self._defined, start)

    def tuned(self, wanted: float) -> float:
        """The parameter at which the quantity has this value. A start that has been tuned already is kept."""
        if self._meets(self._inverse.value(self._start), wanted, MET / 10):
            return self._start
        try:
            return self._inverse.root(self.target(wanted), self._branch)
        except Unreached as failure:
            raise DeckError.at(self._goal.key, self._unreached(wanted, failure.seen)) from None

    def measure(self, problem: Problem) -> float:
        """The lowest level; or for 1/a the `branch_angle`, which has no poles."""
        H, key = self._pair(problem), self._goal.key
        if self._goal.quantity == "energy":
            refuse_collapse(H, H.scales)
            refuse_bottomless(H, H.scales.longest)
            return min(pair_level(H).energy, pair_apart(H, H.scales.longest)) + H.rest_energy
        tail = tail_of(H, key)
        if slowest_power(tail) <= powers_needed(tail)[0]:
            raise DeckError.at(key, no_length(tail))
        with within_limits(key):
            return branch_angle(tail, self._scale)

    def target(self, wanted: float) -> float:
        """The `measure` at which the quantity has this value."""
        if self._goal.quantity == "energy":
            return wanted
        return sum(self._branch) / 2 + math.atan(self._scale * wanted)

    def holds(self, problem: Problem, wanted: float) -> bool:
        """Whether the quantity has this value, but for rounding."""
        return self._meets(self.measure(problem), wanted, MET)

    def _meets(self, measure: float, wanted: float, within: float) -> bool:
        """`within` is relative for an energy, and in radians for 1/a."""
        size = abs(wanted) if self._goal.quantity == "energy" else 1.0
        return abs(measure - self.target(wanted)) <= within * size

    def _pair(self, problem: Problem) -> Hamiltonian:
        return pair_hamiltonian(problem, self._goal.pair, self._goal.sector, self._goal.key)

    def _defined(self, value: float) -> float:
        try:
            return self.measure(self._problem_at(value))
        except DeckError:
            if value == self._start:
                raise
            return math.nan

    @cached_property
    def _scale(self) -> float:
        return tail_of(self._pair(self._problem_at(self._start)), self._goal.key).equation.scales.longest

    @cached_property
    def _branch(self) -> tuple[float, float]:
        """The values of the `measure` at the two zeros of a between which the start lies."""
        if self._goal.quantity == "energy":
            return -math.inf, math.inf
        angle = self._inverse.value(self._start)
        if abs(math.cos(angle)) < AT_A_ZERO:
            cause = (
                f"at {self._goal.name} = {self._start:g} the scattering length is zero, which picks no branch"
            )
            raise DeckError.at(self._goal.key, f"{cause}; start from another value under [parameters]")
        middle = math.pi * round(angle / math.pi)
        return middle - math.pi / 2, middle + math.pi / 2

    def _unreached(self, wanted: float, seen: dict[float, float]) -> str:
        name, energy = self._goal.name, self._goal.quantity == "energy"
        what = "the lowest level" if energy else "1/a"
        if not seen:
            return f"{what} jumps past {wanted:g} as {name} changes, or is too rough there to be tuned"
        low, high = min(seen.values()), max(seen.values())
        if high - low <= 1e-12 * abs(high):
            return f"{name} does not change {what} of the pair {self._goal.label}; check `pair`, S and I"

        def shown(measure: float) -> str:
            if energy or not self._branch[0] < measure < self._branch[1]:
                return f"{measure if energy else math.copysign(math.inf, measure - self._branch[0] - 1):.6g}"
            return f"{math.tan(measure) / self._scale:.6g}"

        where = "" if energy else f" on the branch of {name} = {self._start:g}"
        return (
            f"{what} cannot be made {wanted:g}{where}: with {name} from {min(seen):.3g} to {max(seen):.3g} "
            f"it reaches from {shown(low)} to {shown(high)}"
            + (
                "; a bound level lies below the threshold"
                if energy
                else "; another start may pick another branch"
            )
        )
