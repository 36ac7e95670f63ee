"""Quantum numbers, and the fragments of a threshold, as text."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from obe_cli.columns import DETAILS
from obe_cli.report.rows import Record, sector_of


def half_integer(value: float) -> str:
    return str(Fraction(value))


def sector_heading(numbers: Mapping[str, Any]) -> tuple[str, str, dict[str, str]]:
    """Quantum numbers as text: "J", or else "L"; its value with the parity, as "3/2+"; and the others."""
    texts = {
        name: value if isinstance(value, str) else half_integer(value)
        for name, value in numbers.items()
        if name != "parity" and value is not None
    }
    lead = "J" if "J" in texts else "L"
    return lead, texts.pop(lead, "") + (numbers.get("parity") or ""), texts


def quantum_numbers(row: Record) -> str:
    """A row's sector in words, as "0+, S = 1/2"."""
    lead, value, rest = sector_heading(dict(sector_of(row)))
    first = f"J = {value}" if lead == "J" else f"parity {value}" if len(value) == 1 else value
    return ", ".join([first, *(f"{name} = {j}" for name, j in rest.items())])


def fragments_of(row: Record) -> str:
    """What a level breaks up into at its threshold, as "(1 3: 0+) + (2)"; empty if that is not known."""
    return " + ".join(map(_fragment, row.get(DETAILS, {}).get("breakup", {}).get("fragments", ())))


def _fragment(fragment: Record) -> str:
    members = " ".join(map(str, fragment["particles"]))
    if len(fragment["particles"]) == 1:
        return f"({members})"
    numbers = {name: value for name, value in fragment.items() if name != "reflection"}  # that is in words
    remark = ", odd under reflection" * ("reflection" in fragment) + ", excited" * ("level" in fragment)
    return f"({members}: {quantum_numbers(numbers)}{remark})"
