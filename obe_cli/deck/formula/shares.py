"""The part of a formula that a change affects.

To see how much a result rests on a table or on a parameter, the formula is averaged again with that changed.
If it is a long sum, only the terms that change need be.
"""

import math

from obe_cli.deck.formula.tree import Call, Node, Operation, sources, sum_of


def share(node: Node, table: Operation | None) -> Node:
    """`node` without the terms that hold only other tables, as far as they can be split off as a sum."""
    if not isinstance(node, Call) or node.sources <= {table}:
        return node
    if table not in node.sources:
        return 0.0
    holds = [table in sources(argument) for argument in node.arguments]
    match node.operation, holds:
        case "+" | "-", _:
            terms = [term for argument in node.arguments if (term := share(argument, table)) != 0]
            return Call(node.operation, *terms)
        case ("*" | "/", [True, False]) | ("*", [False, True]) | ("where", [False, _, _]):
            pairs = zip(node.arguments, holds, strict=True)
            return Call(node.operation, *(share(each, table) if held else each for each, held in pairs))
    return node


def differing(one: Node, other: Node) -> tuple[Node, Node] | None:
    """Two trees with the same difference, without the terms that these share; None if that difference is 0.

    Terms that differ only by a factor, a f and b f, become 0 and (b − a) f, which take one average for two.
    """
    if one is other:
        return None
    if isinstance(one, float) and isinstance(other, float) and one != other and math.isfinite(other - one):
        return 0.0, other - one
    if not (isinstance(one, Call) and isinstance(other, Call)):
        return None if one == other else (one, other)
    if one.operation != other.operation or len(one.arguments) != len(other.arguments):
        return one, other
    parts = list(map(differing, one.arguments, other.arguments))
    if not any(parts):
        return None
    kept: list[tuple[Node, Node]]
    match one.operation, [part is not None for part in parts]:
        case "+" | "-", _:
            kept = [part for part in parts if part]
        case ("*" | "/", [True, False]) | ("*", [False, True]):
            kept = [part or (same, same) for part, same in zip(parts, one.arguments, strict=True)]
        case "where", [False, _, _]:
            kept = [(one.arguments[0], one.arguments[0]), *(part or (0.0, 0.0) for part in parts[1:])]
        case _:
            return one, other
    first, second = (_linear(one.operation, list(arguments)) for arguments in zip(*kept, strict=True))
    return first, second


def _linear(operation: str | Operation, arguments: list[Node]) -> Node:
    """The operation on these arguments, or 0 if what it is linear in is 0."""
    match operation, arguments:
        case "+", _:
            return sum_of(arguments)
        case ("-" | "*" | "/", [0.0, *_]) | ("*", [_, 0.0]) | ("where", [_, 0.0, 0.0]):
            return 0.0
    return Call(operation, *arguments)
