"""What the names in a formula mean: parameters, constants, tables and variables."""

import math
from collections import ChainMap
from collections.abc import Collection, Container, Mapping
from graphlib import CycleError, TopologicalSorter

import numpy as np

from obe_cli.deck import limits
from obe_cli.deck.faults import Faults, Refusal, Unreadable, closest, listing, shorten, show
from obe_cli.deck.formula import callables
from obe_cli.deck.formula.function import Formula
from obe_cli.deck.formula.grammar import parse
from obe_cli.deck.formula.spelling import check_backslashes
from obe_cli.deck.formula.tree import (
    FUNCTIONS,
    OPERATIONS,
    SPECIAL,
    Call,
    Node,
    Operation,
    implementation,
    names,
)
from obe_cli.deck.tables.table import Table
from obe_cli.problem import KINETIC_VARIABLES, ONE_BODY_VARIABLES, PAIR_OBSERVABLE_VARIABLES, TRIPLE_VARIABLES

VARIABLES = PAIR_OBSERVABLE_VARIABLES | TRIPLE_VARIABLES | KINETIC_VARIABLES | ONE_BODY_VARIABLES
# A parameter or table hides any variable or function of its name but these. The list must never grow:
# that is what keeps a new built-in name from changing the meaning of a deck.
RESERVED = frozenset(
    {"r", "mi", "mj", "qi", "qj", "l", "ss", "tt", "p", "m"}
    | {"rho", "r12", "r13", "r23", "ystring", "m1", "m2", "m3"}
    | {"exp", "log", "sqrt", "abs", "erf", "erfc", "min", "max", "where"}
    | {"sin", "cos", "tan", "sinh", "cosh", "tanh"}
)
_MAIN = ("r", "rho", "p", "tz")  # of a pair force, a three-body force, a kinetic energy and a charge
_WHY_NOT = {
    "delta": "as a force, δ³(r) has no effect if it repels and leaves no lowest level if it attracts. "
    "Smear it, take it in first order as potential.perturbation, or average it for a pair under "
    "[observables]; a delta of your own goes under [parameters]"
}

_ADVICE = {
    "e": "write exp(x) for e^x, and e2 for the square of the charge",
    "ln": "the natural logarithm is log",
    "log10": "write log(x)/log(10)",
    "pow": "write x^y",
    "arctan": "write atan(x)",
    "H0": "write struve(0, x), or keldysh(r, r0) for the whole screened force",
    "Y0": "write bessely(0, x)",
    "K0": "write besselk(0, x)",
    "hbar": "ħ is 1 without [units]; with them, use hbarc",
    "hbarc": "it needs a [units] table",
    "e2": "it needs a [units] table",
} | dict.fromkeys(["if", "step", "theta", "heaviside"], "write where(r < R, inside, outside)")


class Scope:
    """A deck's parameters, each reduced to a number or to a tree in the variables.

    A parameter, table or constant that is None is faulty, and has been reported.
    """

    def __init__(
        self,
        parameters: Mapping[str, object],
        constants: Mapping[str, float | None],
        tables: Mapping[str, Table | None],
        faults: Faults,
        observables: Collection[str] = (),
    ) -> None:
        self.tables = tables
        self._hidden = {*parameters, *tables, *(SPECIAL.keys() & observables)} - RESERVED
        self.values: dict[str, Node | None] = {"pi": math.pi, "inf": math.inf, **constants}
        self.values |= dict.fromkeys(parameters)
        self.used: set[str] = set()  # the parameters that something outside [parameters] depends on
        self._needs = {name: {name} for name in parameters}  # each parameter, and those it depends on

        trees = {}
        for name, value in parameters.items():
            with faults.under(f"parameters.{name}"):
                trees[name] = _tree(f"parameters.{name}", value)
        for name in _in_order(trees, faults):
            with faults.under(f"parameters.{name}"):
                self._needs[name] |= self._parameters_in(names(trees[name]))
                self.values[name] = self._bind(trees[name], VARIABLES - self._hidden)

    def number(self, value: object) -> float:
        """The value of a number, or of a formula of the parameters. It may be infinite."""
        if isinstance(value, list) or callable(value):
            raise Refusal(f"must be a number or a formula of the parameters, not {show(value)}")
        if isinstance(tree := _tree("", value), float):
            return tree
        self.used |= self._parameters_in(names(tree))
        bound = self._bind(tree, ())
        if not isinstance(bound, float):
            raise Refusal(f"must be a constant, but depends on {listing(sorted(names(bound)))}")
        return bound

    def formula(
        self,
        key: str,
        value: object,
        variables: frozenset[str],
        *,
        own: Collection[str] = (),
        equal: Collection[str] = (),
        may_be_infinite: bool = False,
    ) -> Formula:
        """A number, formula, callable or list of them as a function of `variables`.

        A name that is both a parameter and one of `variables` is refused, unless it is in `equal` (both
        mean the same) or in `own` and written in the formula itself (the variable is meant).
        """
        variables -= self._hidden
        main = next((name for name in _MAIN if name in variables), None)
        tree = _tree(key, value, main, ChainMap(self.values, dict.fromkeys([*variables, *_WHY_NOT])))
        needed = self._parameters_in(names(tree).difference(own))
        self.used |= needed
        if clashes := sorted(needed & variables.difference(equal)):
            raise Refusal(
                f"{clashes[0]} is both a parameter and a variable here; rename parameters.{clashes[0]}"
            )
        bound = self._bind(tree, variables, own)
        if strangers := sorted(names(bound) - variables):
            raise _not_here(strangers[0], variables, ", which it uses through a parameter,")
        if isinstance(bound, float) and math.isinf(bound) and not may_be_infinite:
            raise Refusal("is infinite everywhere")
        return Formula(key, _text(value), bound)

    def parameters_of(self, value: object) -> set[str]:
        """Those that a formula, or a list of them, depends on. A Python callable has none."""
        terms = (each for each in (value if isinstance(value, list) else [value]) if isinstance(each, str))
        return set().union(*(self._parameters_in(names(parse(each))) for each in terms))

    def _parameters_in(self, used: frozenset[str]) -> set[str]:
        return set().union(*(self._needs.get(name, ()) for name in used))

    def _bind(self, tree: Node, variables: Collection[str], own: Collection[str] = ()) -> Node:
        """`tree` with its parameters filled in and its constant parts worked out."""
        unknown = sorted(name for name in names(tree) if name not in self.values and name not in variables)
        if unknown:
            raise self._undefined(unknown, variables)

        def bind(node: Node) -> Node:
            if isinstance(node, Call):
                first = [bind(argument) for argument in node.arguments[:1]]
                if node.operation == "where" and isinstance(first[0], float):
                    return bind(node.arguments[1 if first[0] else 2])
                return _fold(self._operation(node), [*first, *map(bind, node.arguments[1:])])
            if isinstance(node, str) and node in self.values and node not in own:
                if (value := self.values[node]) is None:
                    raise Refusal
                return value
            return node

        with np.errstate(all="ignore"):
            return bind(tree)

    def _operation(self, call: Call) -> str | Operation:
        name = call.operation
        if not isinstance(name, str):
            return name
        if name in OPERATIONS and name not in self._hidden:
            if name in SPECIAL and len(call.arguments) != len(SPECIAL[name][1]):
                raise Refusal(f"{name} has the wrong number of arguments; write {_usage(name)}")
            return name
        if name in self.tables:
            if len(call.arguments) != 1:
                raise Refusal(f"the table {name} takes one argument; write {name}(r), and 0.5 with a point")
            if (table := self.tables[name]) is None:
                raise Refusal
            return table
        if name in SPECIAL:
            product = f", or to multiply write {name}*(...)" * (name in self.values)
            section = "parameters" if name in self.values else "observables"
            raise Refusal(f"{section}.{name} hides the function {name}; rename it{product}")
        if name in self.values or name in VARIABLES:
            raise Refusal(f"{name} is not a function; to multiply, write {name}*(...)")
        known = [*FUNCTIONS, *self.tables]
        advice = _advice(name, known) or f"the functions are {listing(known)}"
        raise Refusal(f"unknown function {shorten(name)}; {advice}")

    def _undefined(self, unknown: list[str], variables: Collection[str]) -> Refusal:
        name = shorten(unknown[0])
        if name in VARIABLES - self._hidden and variables:
            return _not_here(name, variables)
        if (name in FUNCTIONS and name not in SPECIAL) or name in self.tables:
            return Refusal(f"{name} is a function; write {name}(...)")
        is_parameter = VARIABLES - self._hidden == variables  # which may use any variable
        usable = f", or use {_choices(variables)}" if variables and not is_parameter else ""
        advice = _advice(name, [*self.values, *variables]) or f"define it under [parameters]{usable}"
        if name in SPECIAL:
            advice = f"define it under [parameters], or call the function as {_usage(name)}"
        verb = "is" if len(unknown) == 2 else "are"
        others = f" (nor {verb} {shorten(listing(unknown[1:]))})" if unknown[1:] else ""
        return Refusal(f"{name} is not defined{others}; {advice}")


def _usage(name: str) -> str:
    return f"{name}({', '.join(SPECIAL[name][1])})"


def _advice(name: str, known: list[str]) -> str | None:
    if name in _ADVICE:
        return _ADVICE[name]
    if (match := closest(name, known)) is None:
        return None
    return f"did you mean {match}?" + " Names are case-sensitive" * (match.lower() == name.lower())


def _choices(variables: Collection[str]) -> str:
    return listing(sorted(variables, key=lambda name: (name not in _MAIN, name)), "or")


def _not_here(variable: str, variables: Collection[str], how: str = "") -> Refusal:
    advice = _WHY_NOT.get(variable) or f"use {_choices(variables)}"
    return Refusal(f"{variable}{how} is not a variable here; {advice}")


def _tree(key: str, value: object, main: str | None = None, known: Container[str] = ()) -> Node:
    match value:
        case Unreadable():
            raise Refusal
        case int() | float() if not isinstance(value, bool):
            if value != value or (isinstance(value, int) and abs(value) > 1e308):
                raise Refusal(f"{show(value)} cannot be computed with; give an ordinary number")
            return float(value)
        case str():
            check_backslashes(value, "write names without a backslash, as in rho or beta")
            return parse(value)
        case list() if not any(isinstance(term, list) for term in value):
            if len(value) > limits.ENTRIES:
                raise Refusal(f"too many terms: the limit is {limits.ENTRIES}")
            terms = [_tree(key, term, main, known) for term in value] or [0.0]
            return Call("+", *terms) if len(terms) > 1 else terms[0]
        case _ if callable(value):
            return callables.wrap(key, value, main, known)
    raise Refusal(f"must be a number or a formula in quotes, not {show(value)}")


def _text(value: object) -> str:
    if isinstance(value, list):
        terms = [_text(term) for term in value] or ["0"]
        return terms[0] + "".join(f" - {t[1:].lstrip()}" if t[0] == "-" else f" + {t}" for t in terms[1:])
    return callables.describe(value) if callable(value) else " ".join(str(value).split())


def _fold(operation: str | Operation, arguments: list[Node]) -> Node:
    numbers = [argument for argument in arguments if isinstance(argument, float)]
    if len(numbers) < len(arguments):
        if operation == "/" and arguments[1] == 0:
            raise Refusal("divides by zero; check the parameters")
        return Call(operation, *arguments)
    value = float(implementation(operation)(*numbers))
    # An infinity that the user typed, such as a mass, may pass through.
    if math.isnan(value) or (math.isinf(value) and all(map(math.isfinite, numbers))):
        shown = [f"{number:g}" for number in numbers]
        name = operation if isinstance(operation, str) else "function"
        part = f"{name}({', '.join(shown)})" if name.isidentifier() else f" {name} ".join(shown)
        raise Refusal(f"its part {shorten(part)} is not a finite real number")
    return value


def _in_order(trees: Mapping[str, Node], faults: Faults) -> list[str]:
    """The parameters, each after those that it uses. Those in a circle are reported and left out."""
    uses = {name: sorted(names(tree)) for name, tree in trees.items()}
    while True:
        try:
            return [name for name in TopologicalSorter(uses).static_order() if name in uses]
        except CycleError as error:
            circle = error.args[1][::-1]
            path = shorten(" -> ".join(circle), 200)
            faults.add(
                f"parameters.{circle[0]}", f"is defined in a circle, {path}; give one of them a number"
            )
            uses = {name: used for name, used in uses.items() if name not in circle}
