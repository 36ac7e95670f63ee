"""A formula with its parameters filled in, compiled to closures: the `Function` that the solver calls."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import field
from functools import cached_property
from itertools import combinations
from operator import itemgetter
from typing import Any

import numpy as np

from obe_cli.deck.faults import Refusal
from obe_cli.deck.formula import linear
from obe_cli.deck.formula.callables import Caller
from obe_cli.deck.formula.cancellation import stable
from obe_cli.deck.formula.shares import differing, share
from obe_cli.deck.formula.substitution import substituted
from obe_cli.deck.formula.tree import COMPARISONS, Call, Node, Operation, implementation, names
from obe_cli.deck.tables.table import Table
from obe_cli.frozen import Frozen
from obe_cli.problem import Array, Function

Values = dict[Node, Array]  # of the variables, and of the shared parts that have been worked out so far
Closure = Callable[[Values], Any]

LARGEST_KEPT = 50_000  # numbers in a shared part; on a larger grid, memory matters more than time


class Formula(Frozen, eq=False):
    """See `problem.Function`. The only names left in `tree` are variables.

    Two are equal only if their trees are, since one text is another function for each value of a parameter.
    """

    key: str
    text: str
    tree: Node = field(repr=False)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Formula):
            return NotImplemented
        return (self.key, self.text) == (other.key, other.text) and differing(self.tree, other.tree) is None

    def __hash__(self) -> int:
        return hash((self.key, self.text))

    @cached_property
    def variables(self) -> frozenset[str]:
        return names(self.tree)

    def __call__(self, **values: Array | float) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(self._value(self._arrays(values)))

    def landmarks(self, **values: Array | float) -> list[Array]:
        arrays = self._arrays(values)
        with np.errstate(all="ignore"):
            return [np.asarray(landmark(arrays)) for landmark in self._landmarks]

    def linear_in(self, variable: str) -> tuple["Formula", "Formula"]:
        if variable not in self._splits:  # the same two each time, so that sectors share their profiles
            A, B = linear.split(self.tree, variable)
            self._splits[variable] = Formula(self.key, self.text, A), Formula(self.key, self.text, B)
        return self._splits[variable]

    def given(self, values: Mapping[str, float]) -> "Formula":
        if self.variables.isdisjoint(values):
            return self
        return Formula(self.key, self.text, substituted(self.tree, values))

    def is_linear(self, variable: str) -> bool:
        with suppress(Refusal):
            self.linear_in(variable)
            return not self._calls_python_with(variable)
        return False

    def _calls_python_with(self, variable: str) -> bool:
        return any(
            isinstance(call.operation, Caller) and variable in call.names for call in _calls(self.tree)
        )

    def check_linear(self, variable: str) -> None:
        """Raise Refusal unless it is A + B × variable. Of a Python callable only a sample can tell."""
        A, B = self.linear_in(variable)
        if self._calls_python_with(variable):
            points = linear.trial_points(self.variables, variable)
            if linear.differ(self(**points), A(**points), B(**points) * points[variable]):
                raise linear.not_linear(variable)

    def exponents(self, **values: Array | float) -> list[Array]:
        arrays, calls = self._arrays(values), _calls(self.tree)
        return [
            np.asarray(_Compiler()(call.arguments[0])(arrays)) for call in calls if call.operation == "exp"
        ]

    def alternatives(self) -> Mapping[str, "Formula"]:
        return self._alternatives

    def share(self, doubt: str) -> "Formula":
        if not self._doubts:
            return self
        table, _ = self._doubts.get(doubt, (None, None))
        if table not in self._shares:
            tree = share(self.tree, table)
            self._shares[table] = self if tree is self.tree else Formula(self.key, self.text, tree)
        return self._shares[table]

    def differing(self, other: Function) -> tuple[Function, Function] | None:
        if not isinstance(other, Formula):
            return self, other
        if (trees := differing(self.tree, other.tree)) is None:
            return None
        return Formula(self.key, self.text, trees[0]), Formula(other.key, other.text, trees[1])

    def __reduce__(self) -> tuple[Any, ...]:
        return Formula, (self.key, self.text, self.tree)  # closures cannot be pickled

    def _arrays(self, values: Mapping[str, Array | float]) -> Values:
        return {
            name: np.asarray(values[name], dtype=complex if np.iscomplexobj(values[name]) else float)
            for name in self.variables
        }

    @cached_property
    def _value(self) -> Closure:
        # A bare variable is copied, so that the result is never the caller's own array.
        tree = Call(np.positive, self.tree) if isinstance(self.tree, str) else self.tree
        return _Compiler(tree)(tree)

    @cached_property
    def _landmarks(self) -> list[Closure]:
        marks = dict.fromkeys(mark for call in _calls(self.tree) for mark in _landmarks(call))
        compiled = _Compiler(*(side for sides in marks for side in sides))
        return [_difference(compiled, *sides) for sides in marks]

    @cached_property
    def _doubts(self) -> dict[str, tuple[Table, Operation]]:
        tables = {call.operation: None for call in _calls(self.tree) if isinstance(call.operation, Table)}
        return {doubt: (table, other) for table in tables for doubt, other in table.alternatives().items()}

    @cached_property
    def _splits(self) -> dict[str, tuple["Formula", "Formula"]]:
        return {}

    @cached_property
    def _shares(self) -> dict[Table | None, "Formula"]:
        return {}

    @cached_property
    def _alternatives(self) -> dict[str, "Formula"]:
        return {
            doubt: Formula(self.key, self.text, _replace(self.tree, table, other))
            for doubt, (table, other) in self._doubts.items()
        }


class _Compiler:
    """Makes closures of parts of `trees`. A part that is used twice, like a parameter, is evaluated once."""

    def __init__(self, *trees: Node) -> None:
        calls = {call for tree in trees for call in _calls(tree)}
        self._uses = Counter([*trees, *(argument for call in calls for argument in call.arguments)])
        self._shared: dict[Call, Closure] = {}

    def __call__(self, node: Node) -> Closure:
        if isinstance(node, str):
            return itemgetter(node)
        if not isinstance(node, Call):
            return lambda values: node
        if self._uses[node] < 2:
            return self._call(node)
        if node not in self._shared:
            self._shared[node] = _kept(node, self._call(node))
        return self._shared[node]

    def _call(self, node: Call) -> Closure:
        if node.operation == "+":
            return self(better) if (better := stable(node.arguments)) else self._sum(node.arguments)
        function = implementation(node.operation)
        match node.arguments:
            case (base, 2.0) if node.operation == "^":
                return self(Call(np.square, base))
            case (condition, inside, outside) if node.operation == "where":
                return _choice(node.names, self(condition), self(inside), self(outside))
            case (only,):
                x = self(only)
                return lambda values: function(x(values))
            case (float(constant), right):
                y = self(right)
                return lambda values: function(constant, y(values))
            case (left, right):
                x, y = self(left), self(right)
                return lambda values: function(x(values), y(values))
        arguments = [self(argument) for argument in node.arguments]
        return lambda values: function(*[argument(values) for argument in arguments])

    def _sum(self, terms: tuple[Node, ...]) -> Closure:
        """One term at a time, so that a long sum over a large grid holds only a few arrays."""
        first = self(terms[0])
        rest = [
            (np.subtract, self(term.arguments[0]))
            if isinstance(term, Call) and term.operation == "-"
            else (np.add, self(term))
            for term in terms[1:]
        ]

        def total(values: Values) -> Array:
            result = first(values)
            for combine, term in rest:
                result = combine(result, term(values))
            return result

        return total


def _kept(node: Call, closure: Closure) -> Closure:
    def kept(values: Values) -> Any:
        if node in values:
            return values[node]
        if np.size(value := closure(values)) <= LARGEST_KEPT:
            values[node] = value
        return value

    return kept


def _choice(variables: frozenset[str], condition: Closure, inside: Closure, outside: Closure) -> Closure:
    """A condition on the channel alone, such as ss > 0, spares the other branch."""

    def choice(values: Values) -> Any:
        if np.ndim(holds := condition(values)):
            return np.where(holds, inside(values), outside(values))
        shape = np.broadcast_shapes(*(values[name].shape for name in variables))
        return np.full(shape, (inside if holds else outside)(values))

    return choice


def _calls(tree: Node) -> Iterator[Call]:
    """Every operation in `tree`; those of a parameter that is used twice come once."""
    seen, waiting = set(), [tree]
    while waiting:
        node = waiting.pop()
        if isinstance(node, Call) and node not in seen:
            seen.add(node)
            waiting += node.arguments
            yield node


def _landmarks(call: Call) -> Iterable[tuple[Node, Node]]:
    """The two sides of each."""
    if call.operation == "+":
        return [(call, 0.0)]
    if call.operation == "abs":
        return [(call.arguments[0], 0.0)]
    if call.operation in COMPARISONS or call.operation in ("min", "max"):
        return combinations(call.arguments, 2)
    if isinstance(call.operation, Table):
        return [(call.arguments[0], corner) for corner in call.operation.corners]
    return []


def _difference(compiled: _Compiler, left: Node, right: Node) -> Closure:
    x, y = compiled(left), compiled(right)
    return x if right == 0 else lambda values: x(values) - y(values)


def _replace(node: Node, old: Operation, new: Operation) -> Node:
    if not isinstance(node, Call) or old not in node.sources:
        return node
    arguments = [_replace(argument, old, new) for argument in node.arguments]
    return Call(new if node.operation is old else node.operation, *arguments)
