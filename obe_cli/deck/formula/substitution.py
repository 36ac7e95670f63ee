"""A formula with numbers in the place of some variables, without the work that this makes needless.

A force is evaluated many thousands of times with the same l, spins and masses. So the parts that hold only
those are worked out once, and a `where` whose condition they decide is left with one branch.
"""

from collections.abc import Mapping
from functools import cache

import numpy as np

from obe_cli.deck.formula.cancellation import stable
from obe_cli.deck.formula.tree import Call, Node, implementation, sum_of


def substituted(tree: Node, values: Mapping[str, float]) -> Node:
    """A part that is not a finite real number becomes nan or inf, as it would in any evaluation."""

    @cache  # so that a part which is used twice stays one
    def of_call(call: Call) -> Node:
        if call.operation == "+" and (better := stable(call.arguments)):
            return of(better)
        if call.operation == "where" and isinstance(holds := of(call.arguments[0]), float):
            return of(call.arguments[1 if holds else 2])
        arguments = list(map(of, call.arguments))
        if all(isinstance(each, float) for each in arguments):
            with np.errstate(all="ignore"):
                return float(implementation(call.operation)(*arguments))
        return sum_of(arguments) if call.operation == "+" else Call(call.operation, *arguments)

    def of(node: Node) -> Node:
        if isinstance(node, Call):
            return node if node.names.isdisjoint(values) else of_call(node)
        return float(values[node]) if isinstance(node, str) and node in values else node

    return of(tree)
