"""A formula as A + B × variable, for variables that stand for operators."""

import numpy as np

from obe_cli.deck.faults import Refusal
from obe_cli.deck.formula.callables import Caller
from obe_cli.deck.formula.substitution import substituted
from obe_cli.deck.formula.tree import Call, Node, names, sum_of
from obe_cli.problem import Array

# Where a Python callable is tried: lengths for any choice of units, and two values of the operator.
_LENGTHS = np.geomspace(1e-16, 1e6, 89)
_TRIALS = (-1.7, 2.3)
_ROUNDING = 1e-9  # relative; a larger departure from a straight line is not rounding


def split(node: Node, variable: str) -> tuple[Node, Node]:
    """A and B such that `node` is A + B × variable. One that is absent is exactly 0, and costs nothing."""
    if variable not in names(node):
        return node, 0.0
    if not isinstance(node, Call):
        return 0.0, 1.0

    def free(part: Node) -> bool:
        return variable not in names(part)

    A: Node
    B: Node
    match node.operation, node.arguments:
        case "+", terms:
            parts = [split(term, variable) for term in terms]
            return sum_of([A for A, _ in parts]), sum_of([B for _, B in parts])
        case "-", (inner,):
            A, B = (part and Call("-", part) for part in split(inner, variable))
        case ("*" | "/") as operation, (inner, factor) if free(factor):
            A, B = (part and Call(operation, part, factor) for part in split(inner, variable))
        case "*", (factor, inner) if free(factor):
            A, B = (part and Call("*", factor, part) for part in split(inner, variable))
        case "where", (condition, inside, outside) if free(condition):
            branches = zip(split(inside, variable), split(outside, variable), strict=True)
            A, B = ((x or y) and Call("where", condition, x, y) for x, y in branches)
        case Caller(), _:
            A = substituted(node, {variable: 0.0})
            B = Call("+", substituted(node, {variable: 1.0}), Call("-", A))
        case _:
            raise not_linear(variable)
    return A, B


def trial_points(variables: frozenset[str], variable: str) -> dict[str, Array | float]:
    """Values at which to compare a callable with its A + B × variable."""
    return dict.fromkeys(variables, 1.0) | {"r": _LENGTHS, variable: np.array(_TRIALS)[:, None]}


def differ(whole: Array, A: Array, rest: Array) -> bool:
    """Whether `whole` is not A + `rest`, anywhere that all are numbers."""
    with np.errstate(all="ignore"):
        return bool(np.any(abs(whole - A - rest) > _ROUNDING * (abs(A) + abs(rest))))


def not_linear(variable: str) -> Refusal:
    return Refusal(
        f"must be linear in {variable}; write it as A + B*{variable}, with no {variable} in A or B"
    )
