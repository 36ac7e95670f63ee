import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from obe_cli.deck import from_mapping, limits, read
from obe_cli.deck.faults import Refusal
from obe_cli.deck.tables.columns import read_columns
from obe_cli.errors import DeckError
from tests.deck.decks import built, refusal
from tests.drawing import drawing

ROWS = {"r": [0, 0.5, 1], "values": [-4, -1.25, 0.001]}


def from_file(folder, text, encoding="utf-8"):
    (folder / "well.dat").write_bytes(text.encode(encoding))
    return built(tables={"well": folder / "well.dat"}, potential={"V": "well(r)"})


def tabulated(r, values):
    return built(tables={"f": {"r": r, "values": values}}, potential={"V": "f(r)"}).problem.V[0, 1]


@pytest.mark.parametrize(
    "text",
    [
        "0 -4\n0.5 -1.25\n1 0.001",
        "# r  V\n\n  0.000D+00  -4.000D+00\n  5.000d-01  -1.250D+00 ! note\n\n  1.0+000  0.1-002\n",
        "3\n0.000E+00-4.000E+00\n5.000E-01-1.250E+00\n1.000E+00 1.000E-03\nEND\n",
        "Potential of 2 atoms, 1984\nr (fm),V (MeV)\n0,-4\n.5, -1.25\n1.,1e-3\n",
        "\ufeffsep=;\r\nr;V\r\n0,00;-4\r\n;\r\n0,50;-1,25;\r\n1;1,0E-03\r\n",
        "r\tV\r0\t−4\r0,5\t−1,25\r1\t0,001\r",
        '"r","V"\n"0","-4"\n"0,5","-1,25"\n"1","0,001"\n',
        "V r\n-4 ０\n-1.25 0.5\nV r\n0.001 1#last\n",
        ",r,V\n,1,0.001\n,0.5,-1.25\n,0.5,-1.25\n,,\n,0,-4\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_files_as_programs_write_them(tmp_path, text, encoding):
    table = from_file(tmp_path, text, encoding).resolved["tables"]["well"]
    assert table == {"file": str(tmp_path / "well.dat"), **ROWS}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0 -inf\n1 2\n2 3", 'line 1, "0 -inf": -inf is not a finite number'),
        ("0 ******\n1 2\n2 3", "line 1"),
        ("0;#DIV/0!\n1;2\n2;3", "line 1"),
        ("0 1\n1 NaN\n2 3", "line 2"),
        ("0 1\n1\n2 3", "only one column"),
        ("0,\n1,2\n2,3", "one column"),
        ("0 1 2\n1 2 3", "3 columns"),
        ("0,0,-4,0\n0,5,-1,25", "decimal commas"),
        ("0\t1,234\n0.5\t999", "one decimal mark"),
        ("0;1.234,5\n1;2", "thousands"),
        ("0 1\nsecond part\n1 2", "line 2"),
        ("0 1\n2 2\n1 3\n3 4", "line 3: r = 1 is out of order"),
        ("0,2\n0,-4\n1,-2", "given again"),
        ("r,V\n#REF!,1\n1,2\n2,3", "#REF! is not a finite number"),
        ("r V\n0 1", "at least 2 rows"),
        ("", "no rows"),
        ("0.0,1\n0.5,2\n1.0,3 (?)", "line 3"),
        ("0 2\n" * (limits.TABLE_ROWS + 1), "too many rows"),
    ],
    ids=lambda value: ascii(value[:20]),
)
def test_faulty_files(tmp_path, text, words):
    message = refusal(from_file, tmp_path, text)
    assert message.startswith("deck: tables.well: ")
    assert words in message


def test_a_heading_that_may_be_a_damaged_row_is_pointed_out(tmp_path):
    assert "line 2" in from_file(tmp_path, "r,V\nabout 0.0,-4\n1,-2\n2,0").notes[0]
    assert not from_file(tmp_path, "mu = 0.7\nr,V\n1,-2\n2,0").notes


def test_a_path_is_relative_to_the_deck_and_a_result_needs_no_file(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/well.dat").write_text("0 -4\n1 0\n")
    path = tmp_path / "deck.toml"
    path.write_text(
        "system.masses = [1, 1]\nbasis.qmax = 2\ntables.f = 'data\\well.dat'\npotential.V = 'f(2*r)'"
    )
    resolved = json.dumps(read(path).resolved)
    (tmp_path / "data/well.dat").unlink()
    assert from_mapping(json.loads(resolved)).problem.V[0, 1](r=0.25) == -2
    assert "there is no file" in refusal(read, path)


def lennard_jones(r):
    return 4 * (r**-12 - r**-6)


@pytest.mark.parametrize(
    ("r", "function", "start", "accuracy"),
    [
        (np.linspace(0, 8, 161), lambda r: np.exp(-(r**2)), 0, 1e-7),
        (np.linspace(0, 8e-15, 161), lambda r: np.exp(-((1e15 * r) ** 2)), 0, 1e-7),
        (np.linspace(1e-4, 10, 200), lambda r: -np.exp(-r) / r, 0, 1e-7),
        (np.linspace(0, 5, 101), lambda r: np.sin(r) - 3 * (r < 1.32), 1.35, 1e-7),
        (np.linspace(0, 5, 101), lambda r: np.minimum(r, 2) + np.sin(r), 0, 1e-7),
        (np.linspace(0.01, 6, 600), lennard_jones, 0.9, 1e-5),
        (np.r_[np.linspace(0, 4, 41), 6, 10, 20, 50, 100], lambda r: 1 / (1 + r**4), 0, 2e-4),
    ],
    ids=["smooth", "small", "coulomb head", "step", "kink", "steep core", "wide gaps"],
)
def test_interpolation(r, function, start, accuracy):
    between = ((r[:-1] + r[1:]) / 2)[r[:-1] >= start]
    assert tabulated(r, function(r))(r=between) == pytest.approx(function(between), abs=accuracy)


def test_a_repeated_radius_is_a_step_with_a_landmark():
    V = tabulated([0, 1.3, 1.3, 2], [-3, -3, 0, 0])
    sides = np.array([1.3 - 1e-12, 1.3 + 1e-12])
    assert V(r=sides).tolist() == [-3, 0]
    assert any(part[0] * part[1] < 0 for part in V.landmarks(r=sides))


def _alternative(V, word):
    return next(other for doubt, other in V.alternatives().items() if word in doubt)


def test_beyond_its_ends_a_table_is_constant_and_its_alternatives_are_not():
    r = np.linspace(0.5, 3, 51)
    V, far = tabulated(r, -1 / r), np.array([0, 0.1, 4, 1e300, np.inf])
    assert V(r=far) == pytest.approx([-2, -2, -1 / 3, -1 / 3, -1 / 3])
    head, tail = _alternative(V, "below"), _alternative(V, "beyond")
    assert head(r=0.1) == pytest.approx(-10)
    assert tail(r=4.0) == pytest.approx(-1 / 4, rel=0.1)
    for other in (head, tail):
        assert other(r=r) == pytest.approx(V(r=r))
        assert np.isfinite(other(r=far)).all()


def test_a_table_from_zero_to_a_constant_leaves_no_doubt_about_its_ends():
    assert ["between" in doubt for doubt in tabulated([0, 1, 2, 3], [-4, -1, 0, 0]).alternatives()] == [True]


@pytest.mark.parametrize("rows", [21, 81, 161])
def test_the_alternative_between_rows_measures_the_error(rows):
    r, x = np.linspace(0, 8, rows), np.linspace(0, 8, 1999)
    V = tabulated(r, np.exp(-(r**2)))
    doubt = np.abs(_alternative(V, "between")(r=x) - V(r=x)).max()
    assert 0.3 < doubt / np.abs(V(r=x) - np.exp(-(x**2))).max() < 30


@drawing(100)
@given(st.dictionaries(st.floats(0, 1e6), st.floats(-1e6, 1e6), min_size=2, max_size=12))
def test_any_rows_give_a_finite_curve_through_them(rows):
    r = np.array(sorted(rows))
    values = np.array([rows[x] for x in r])
    try:
        V = tabulated(r, values)
    except DeckError:
        assert r[1] < 1e-30  # too close to zero to tell apart
        return
    assert V(r=r[1:-1]) == pytest.approx(values[1:-1], abs=1e-6)
    assert all(np.isfinite(f(r=np.linspace(0, 2 * r[-1], 50))).all() for f in (V, *V.alternatives().values()))


@drawing(300)
@given(st.text('0123.,;-+eD \t\n"#r*', max_size=40))
def test_any_text_gives_finite_rows_or_a_fault(text):
    try:
        rows, lines, *_ = read_columns(text)
    except Refusal:
        return
    assert rows.shape == (len(lines), 2)
    assert np.isfinite(rows).all()


def test_a_row_that_a_spreadsheet_quoted_whole_is_read():
    assert read_columns('"r  V"\n" 0.0   1.5"\n" 1.0  -2.5"\n').rows.tolist() == [[0, 1.5], [1, -2.5]]


def test_a_remark_after_a_comma_is_passed_over():
    assert read_columns("0.0 1.5,checked\n1.0 2.5,checked\n").rows.tolist() == [[0, 1.5], [1, 2.5]]
