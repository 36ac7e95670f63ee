import io
import re

import pytest

from obe_cli.report import FORMATS, Results, failure
from tests.report.rows import DECK, UNITS, row, text

WIDE = Results(
    DECK | UNITS,
    [
        row(S=0.5, I=1.5, r13=2.0, estimate=-1.73983099, error=1.21e-7, radius_12=3.25, radius_13=4.25),
        row(
            S=1.5,
            I=1.5,
            r13=2.0,
            estimate=-0.5,
            error=None,
            energy=-0.4999,
            a=3.0,
            b=2.0,
            size=23426,
            qmax=100,
        ),
    ],
)


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def on_terminal(monkeypatch):
    def show(results, width):
        monkeypatch.setenv("COLUMNS", str(width))
        monkeypatch.setenv("TERM", "xterm")
        stream = Terminal()
        FORMATS["table"].write(results, stream)
        assert "\x1b[" in stream.getvalue()
        return re.sub(r"\x1b\[[0-9;]*m", "", stream.getvalue())

    return show


def numbers(table):
    return set(re.findall(r"-?\d+\.\d+(?:e-?\d+)?", table))


def test_the_plain_table():
    results = Results(
        DECK | UNITS, [row(), row(level=2, energy=0.01234, drift=2e-3, a=12.0, status="unbound")]
    )
    assert text("table", results).splitlines() == [
        "A trimer",
        "",
        "L^P  level       energy  status      <r>       a",
        "                    [K]           [bohr]  [bohr]",
        "------------------------------------------------",
        "0+       1  -1.73983094  ok       1.8571   1.637",
        "0+       2   0.0123      unbound  1.86    12.00",
        "",
        "threshold = 0 K, b = 1.417 bohr, qmax = 24, size = 102",
        "unbound: not shown to lie below the break-up threshold in this basis.",
    ]


def test_a_threshold_has_the_digits_to_tell_it_from_a_level():
    table = text("table", Results(DECK, [row(energy=-0.50000012, threshold=-0.50000004, drift=1e-9)]))
    assert "threshold = -0.500000040," in table


def test_through_a_pipe_each_level_is_one_line_with_every_field(monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    monkeypatch.setenv("FORCE_COLOR", "1")
    table = text("table", WIDE)
    names, _, _, first, second = table.splitlines()[2:7]
    assert len(names.split()) == len(first.split()) == len(second.split())
    assert dict(zip(names.split(), first.split(), strict=True))["error"] == "1.3e-7"
    assert "\x1b" not in table


@pytest.mark.parametrize("width", [10, 50, 80, 200])
def test_a_terminal_gets_every_number_whole(on_terminal, width):
    table = on_terminal(WIDE, width)
    assert numbers(table) == numbers(text("table", WIDE))
    assert "…" not in table
    if width >= 50:
        assert max(map(len, table.splitlines())) <= width


def test_a_title_is_neither_markup_nor_a_control_sequence(on_terminal):
    results = Results({"title": "[bold]x[/i] :smile: \x1b[2J"}, [row()])
    assert on_terminal(results, 80).splitlines()[0] == "[bold]x[/i] :smile: ?[2J"


def test_each_of_several_decks_has_its_own_table_and_units():
    results = Results(None, [{"deck": "a"} | row(), {"deck": "b"} | row()], {"a": DECK | UNITS, "b": DECK})
    first, second = text("table", results).split("b: A trimer")
    assert "[K]" in first
    assert "[K]" not in second


def test_swept_values_are_told_apart_and_a_failure_gives_its_reason():
    records = [{"parameters.g": 1.00000001} | row(), {"parameters.g": 1.00000002} | failure("it collapses")]
    table = text("table", Results(DECK, records))
    assert re.search(r"1.00000001 .* ok", table)
    assert re.search(r"1.00000002 .* failed", table)
    assert "failed: it collapses" in table


def test_a_convergence_table_gives_the_change_and_the_digits_of_the_largest_basis():
    records = [row(qmax=4, energy=-1.7012345678, drift=0.1), row(qmax=8, energy=-1.7398, drift=1e-5)]
    first, second = (line.split() for line in text("table", Results(DECK, records)).splitlines()[4:6])
    assert first[2:5] == ["4", "-1.701235", "-"]
    assert second[2:5] == ["8", "-1.739800", "-3.9e-2"]
