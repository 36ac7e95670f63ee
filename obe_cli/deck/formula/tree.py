"""A formula as a tree, and the operations that it may hold."""

import math
from collections.abc import Callable
from functools import reduce
from importlib import import_module
from typing import Any

import numpy as np

from obe_cli.deck import limits
from obe_cli.deck.faults import Refusal
from obe_cli.problem import Array

Operation = Callable[..., Any]

_OURS = "obe_cli.numerics.special"


class Call:
    """An operation on arguments: a key of OPERATIONS, a table or a Python callable."""

    __slots__ = ("arguments", "depth", "names", "operation", "size", "sources")

    def __init__(self, operation: str | Operation, *arguments: "Node") -> None:
        self.operation = operation
        self.arguments = arguments
        depth, size = 0, len(arguments)
        used: set[str] = set()
        called = set() if isinstance(operation, str | np.ufunc) else {operation}
        for argument in arguments:  # one pass, since a fit builds its formulas anew for every slope
            if isinstance(argument, Call):
                depth, size = max(depth, argument.depth), size + argument.size
                used |= argument.names
                called |= argument.sources
            elif isinstance(argument, str):
                used.add(argument)
        self.depth: int = depth + 1
        self.size: int = size
        self.names: frozenset[str] = frozenset(used)
        self.sources: frozenset[Operation] = frozenset(called)
        if self.depth > limits.FORMULA_NESTING:
            raise too_deep()
        if self.size > limits.FORMULA_OPERATIONS:
            raise Refusal(
                f"too long with its parameters written out: the limit is {limits.FORMULA_OPERATIONS:,} parts"
            )


Node = float | str | Call  # a number, a name or an operation


def names(node: Node) -> frozenset[str]:
    """The names that `node` uses as values."""
    if isinstance(node, Call):
        return node.names
    return frozenset([node] if isinstance(node, str) else [])


def sources(node: Node) -> frozenset[Operation]:
    """The tables and Python callables that `node` calls."""
    return node.sources if isinstance(node, Call) else frozenset()


def sum_of(terms: list[Node]) -> Node:
    """Their sum, without those that are 0."""
    present = [term for term in terms if term != 0] or [0.0]
    return Call("+", *present) if len(present) > 1 else present[0]


def too_deep() -> Refusal:
    return Refusal(f"nested too deeply: the limit is {limits.FORMULA_NESTING} levels")


def _imported(name: str, module: str = "scipy.special") -> Operation:
    """A function whose module is imported when it is first called."""
    return lambda *arguments: getattr(import_module(module), name)(*arguments)


def _error_function(name: str) -> Operation:
    """math's version for small arrays, which spares the import of scipy.special."""
    scalar = getattr(math, name)

    def function(x: Array) -> Array:
        if np.size(x) > 20_000 or np.iscomplexobj(x):
            return _imported(name)(x)
        return np.fromiter(map(scalar, np.ravel(x).tolist()), float).reshape(np.shape(x))

    return function


def _absolute(x: Array) -> Array:
    """At a complex radius, the analytic continuation of the branch that the real part is on."""
    return x * np.sign(x.real) if np.iscomplexobj(x) else np.abs(x)


def _repeated(binary: Operation) -> Operation:
    return lambda *arguments: reduce(binary, arguments)


UNARY: dict[str, Operation] = {
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "abs": _absolute,
    "erf": _error_function("erf"),
    "erfc": _error_function("erfc"),
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
}
# Each with the names of its arguments. A user's table may hide any of these, so their arguments are counted
# only once the names are looked up, and not by the parser.
SPECIAL: dict[str, tuple[Operation, tuple[str, ...]]] = {
    "atan": (np.arctan, ("x",)),
    "expm1": (np.expm1, ("x",)),
    "gamma": (_imported("gamma"), ("x",)),
    "gammainc": (_imported("gammainc"), ("a", "x")),
    "besselj": (_imported("jv"), ("n", "x")),
    "bessely": (_imported("yv"), ("n", "x")),
    "besseli": (_imported("iv"), ("n", "x")),
    "besselk": (_imported("besselk", _OURS), ("n", "x")),
    "struve": (_imported("struve", _OURS), ("n", "x")),
    "keldysh": (_imported("keldysh", _OURS), ("r", "r0")),
}
FUNCTIONS: dict[str, Operation] = {
    **UNARY,
    **{name: function for name, (function, _) in SPECIAL.items()},
    "min": _repeated(np.minimum),
    "max": _repeated(np.maximum),
    "where": np.where,
}
COMPARISONS: dict[str, Operation] = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}
# A difference is a sum with a negated term; "&" joins the links of a chain such as 1 < r < 2.
OPERATIONS: dict[str, Operation] = {
    "+": _repeated(np.add),
    "-": np.negative,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "&": _repeated(np.logical_and),
    **COMPARISONS,
    **FUNCTIONS,
}


def implementation(operation: str | Operation) -> Operation:
    return OPERATIONS[operation] if isinstance(operation, str) else operation
