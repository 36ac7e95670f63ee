"""The formulas of `obe plot --x` and `--y`: their values and error bars in each row, and their labels."""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from obe_cli.deck.faults import Faults, Refusal, closest
from obe_cli.deck.formula.function import Formula
from obe_cli.deck.formula.grammar import parse
from obe_cli.deck.formula.scope import Scope
from obe_cli.deck.formula.tree import Call, Node, names
from obe_cli.errors import DeckError
from obe_cli.problem import Array
from obe_cli.report.plots.canvas import literal

Values = Mapping[str, float | None]  # of the variables in one row

_CONSTANTS = {"pi", "inf"}
_SUM, _PRODUCT, _POWER, _ATOM = range(4)  # how tightly a part of a formula binds
_TYPESET = ("exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh")


def read_formula(option: str, text: str, variables: Collection[str], noun: str) -> Formula:
    """`text` in the formula language of decks. A fault calls the `variables` by this `noun`."""
    try:
        if unknown := sorted(names(parse(text)) - {*variables, *_CONSTANTS}):
            match = closest(unknown[0], variables)
            guess = f"did you mean {match}? Otherwise " if match else ""
            raise Refusal(
                f"there is no {noun} called {unknown[0]}; {guess}choose from {', '.join(variables)}"
            )
        formula = Scope({}, {}, {}, Faults()).formula(option, text, frozenset(variables), own=variables)
        if not formula.variables:
            raise Refusal(f"{text} is a constant; use one of {', '.join(variables)}")
    except Refusal as refusal:
        raise DeckError.at(option, str(refusal)) from None
    return formula


def evaluate(formula: Formula, rows: Sequence[Values]) -> Array:
    """NaN in a row that lacks one of its variables, or where it has no finite real value."""
    columns = {name: np.array([row.get(name) for row in rows], dtype=float) for name in formula.variables}
    values = np.array(formula(**columns), dtype=float)
    lacking = np.isnan(list(columns.values())).any(axis=0)
    return np.where(lacking | ~np.isfinite(values), math.nan, values)


def error_bars(formula: Formula, rows: Sequence[Values], bars: Sequence[Values]) -> Array:
    """The sum, over its variables, of the most that each one's bar can move it. NaN if none has a bar."""
    values, total = evaluate(formula, rows), np.zeros(len(rows))
    for name in formula.variables:
        moves = []
        for sign in (1, -1):
            moved = [
                {**row, name: (row.get(name) or 0.0) + sign * (bar.get(name) or 0.0)}
                for row, bar in zip(rows, bars, strict=True)
            ]
            moves.append(np.abs(evaluate(formula, moved) - values))
        total += np.nan_to_num(np.fmax(*moves))
    return np.where(total > 0, total, math.nan)


def formula_label(formula: Formula, symbols: Mapping[str, str]) -> str:
    """The formula as mathematics, with `symbols` for its variables; or else as it was typed."""
    try:
        return f"${_tex(parse(formula.text), symbols, _SUM)}$"
    except ValueError:
        return literal(formula.text)


def _tex(node: Node, symbols: Mapping[str, str], least: int) -> str:
    """In brackets if it binds less tightly than `least`."""
    tex, binds = _part(node, symbols)
    return f"({tex})" if binds < least else tex


def _part(node: Node, symbols: Mapping[str, str]) -> tuple[str, int]:
    if isinstance(node, str):
        symbol = symbols.get(node, r"$\pi$" if node == "pi" else "")
        if symbol.count("$") == 2 and symbol[0] == symbol[-1] == "$" and r"\$" not in symbol:
            return symbol[1:-1], _PRODUCT if set("/+-^") & set(symbol) else _ATOM
        if not node.isascii():
            raise ValueError
        return r"\mathrm{" + node.replace("_", r"\_") + "}", _ATOM
    if not isinstance(node, Call):
        if "e" in (number := f"{node:.12g}"):
            raise ValueError
        return number, _SUM if node < 0 else _ATOM
    first = node.arguments[0]

    def part(index: int, least: int) -> str:
        return _tex(node.arguments[index], symbols, least)

    match node.operation:
        case "+":
            terms = [_tex(each, symbols, _SUM) for each in node.arguments]
            return terms[0] + "".join(each if each[0] == "-" else f"+{each}" for each in terms[1:]), _SUM
        case "-":
            return f"-{part(0, _PRODUCT)}", _SUM
        case "*" | "/":
            negated = isinstance(first, Call) and first.operation == "-"
            right = part(1, _POWER if node.operation == "/" else _PRODUCT)
            sign = "/" if node.operation == "/" else r"\times " if right[0].isdigit() else r"\,"
            return part(0, _SUM if negated else _PRODUCT) + sign + right, _SUM if negated else _PRODUCT
        case "^":
            return f"{part(0, _ATOM)}^{{{part(1, _SUM)}}}", _POWER
        case "sqrt":
            return rf"\sqrt{{{part(0, _SUM)}}}", _ATOM
        case "abs":
            return f"|{part(0, _SUM)}|", _ATOM
        case name if name in _TYPESET:
            return rf"\{'ln' if name == 'log' else name}({part(0, _SUM)})", _POWER
    raise ValueError
