import tomllib
from pathlib import Path

import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

from obe_cli.deck import examples, limits, parse, read
from obe_cli.deck.faults import Faults
from obe_cli.deck.syntax import Reader
from obe_cli.errors import DeckError
from tests.deck.decks import CLEAN, edited, refusal, typed
from tests.drawing import drawing


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(encoding, ending):
    text = 'title = "Schrödinger – 2 Å"\n' + CLEAN
    deck = parse(text.replace("\n", ending).encode(encoding), "deck.toml", Path())
    assert deck.resolved == typed(text).resolved
    assert len(deck.notes) == (not encoding.startswith("utf-8"))


@pytest.mark.parametrize(
    ("old", "new", "strict"),
    [
        ("[system]", "[System]", True),
        ("qmax", "Qmax", True),
        ("optimise_at", "Optimize-At", True),
        ('"semirelativistic"', '"Semi-Relativistic"', True),
        ('"bosons"', '"SYMMETRIC"', True),
        ("qmax = 9", "qmax = 9.0", True),
        ("[[states]]", "[states]", True),
        ('"-"', "-1", True),
        ('"-"', '"−"', True),
        ('"-"', '"odd"', True),
        ("true", '"True"', True),
        ("0.5, 0.5, 2", ".5, 5d-1, 2.", False),
        ("0.5, 0.5, 2", "+.5D0, 0.5_dp, 02", False),
        ("true", "True", False),
        ("true", ".TRUE.", False),
        ('"0.1*rho"', "“0.1*rho”", False),
        ('"0.1*rho"', '"0.1*rho”', False),
        ('"bosons"', "‘bosons’", False),
        ('"bosons"', "bosons", False),
        ('"-"', "-", False),
        ('"-"', "−1", False),
        ("qmax = 9", "qmax\u00a0=\u00a09\u200b", False),
        ("qmax = 9", "qmax = 9,  ! quanta", False),
        ("qmax = 9", "! quanta\nqmax: 9", False),
        ("optimise_at", "optimise at", False),
        ("optimise_at", "[basis]\noptimise_at", False),
    ],
)
def test_variants_give_the_clean_deck(old, new, strict):
    deck = typed(edited(old, new))
    assert deck.resolved == typed().resolved
    assert ["deck.toml: not strict TOML" in note for note in deck.notes] == ([] if strict else [True])


def test_one_stray_byte_does_not_spoil_the_utf8_around_it():
    data = b"# caf\xe9\n" + edited("0.1*rho", "0.1×ρ").encode()
    assert parse(data, "deck.toml", Path()).problem.W(rho=10.0) == 1


def test_blocks_keep_their_order_however_they_are_spelt():
    deck = typed(CLEAN + "[[States]]\nL = 2\n[[states]]\nL = 3\n")
    assert [sector.L for sector in deck.problem.sectors] == [1, 2, 3]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"0.1*rho"', "0.1*rho", ["potential.W", 'write "0.1*rho"', "line 8: W = 0.1*rho"]),
        ("0.5*r", "0,5*r", ["potential.V", "comma", 'line 7: V = "0,5*r']),
        ("0.5, 0.5, 2", "1/2, 1/2, 2", ["system.masses", 'write "1/2"']),
        ("qmax = 9", "qmax = 9\na = 1,5", ["basis.a", "write 1.5"]),
        ("qmax = 9", "qmax = 9\nqmax = 11", ["basis.qmax", "twice", "line 10", "line 11"]),
        ("qmax = 9", "qmax = 9\nQMAX = 11", ["qmax is given twice"]),
        ("qmax = 9", "qmax = 9; a = 2", ["share a line"]),
        ("0.5, 0.5, 2", "0.5, 0.5, 2.0_8", ["system.masses", "Fortran kind write 2.0"]),
        ("qmax = 9", "qmax = 9\na = 1.5e0_4 # fm", ["basis.a", "Fortran kind write 1.5e0"]),
        ("qmax = 9", "qmax =", ["basis.qmax", "missing"]),
        ("qmax = 9", "qmax 9", ["line 10", "key = value"]),
        ("[0.5, 0.5, 2]", "0.5, 0.5, 2", ["square brackets"]),
        ("[0.5, 0.5, 2]", "[0.5 0.5 2]", ["commas"]),
        ("[0.5, 0.5, 2]", "[0.5, 0.5, 2", ["system.masses", "closing ]"]),
        ("[0.5, 0.5, 2]", "[2*0.5, 2]", ["repeat counts"]),
        ("[0.5, 0.5, 2]", "[0,5, 0,5, 2]", ["system.masses", "not a comma"]),
        ('"0.1*rho"', '[\n"rho",\n0.1*rho,\n]', ["potential.W", "line 10: 0.1*rho"]),
        ("qmax = 9", "qmax = 9\na = 0.5 fm", ["basis.a", "[units]"]),
        ("V =", "V(r) =", ["no arguments"]),
        ("L = 1", "L = [0, 1]", ["states[1].L", "block for each"]),
        ("[basis]", "[basis", ["line 9", "]"]),
        ('"0.1*rho"', '"0.1*rho', ["potential.W", "closing quote"]),
        ('"0.1*rho"', '"0.1*rho" + "1"', ["one pair of quotes"]),
        ("0.1*rho", r"0.1*\rho", ["potential.W", "backslash"]),
        ("0.1*rho", r"\alpha*rho", ["potential.W", "backslash"]),
        ("[system]", 'title = "$\\beta$ decay"\n[system]', ["title", "single quotes"]),
        ("[basis]", '[tables]\nf = "data\\table.dat"\n[basis]', ["tables.f", "backslash"]),
        ("qmax = 9", 'qmax = 9\ntitle = "x"', ["basis.title", "at the top"]),
    ],
)
def test_what_is_ambiguous_is_one_fault_with_its_line(old, new, words):
    message = refusal(typed, edited(old, new))
    assert [word for word in words if word not in message] == []
    assert "\n" not in message
    assert "line " in message


def test_backslashes_that_cannot_be_escapes_are_kept():
    assert typed('title = "$\\Lambda_c \\to p$"\n' + CLEAN).problem.title == r"$\Lambda_c \to p$"


def test_a_list_that_may_hold_decimal_commas_is_pointed_out():
    assert "[1,1, 2]" in typed(edited("[0.5, 0.5, 2]", "[1,1, 2]")).notes[0]
    assert not typed(edited("[0.5, 0.5, 2]", "[1,1,2]")).notes


def test_faults_of_syntax_and_of_meaning_come_together():
    text = CLEAN.replace('"0.1*rho"', "0.1*rho").replace("0.5*r", "k*r").replace("L = 1", "L = -1\nlevel = 2")
    keys = {fault.split(": ")[1] for fault in refusal(typed, text).split("\n")}
    assert keys == {"potential.W", "potential.V", "states[1].L", "states[1].level"}


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "empty"),
        (b"\x89HDF\r\n", "HDF5"),
        (bytes(range(256)), "binary"),
        (b"#" * (limits.DECK_BYTES + 1), "too large"),
        (b"x = " + b"[" * 5000, "nested too deeply"),
        (b'{"x": ' + b"[" * 50_000, "nested too deeply"),
        (b"a." * 50_000 + b"a = 1", "nested too deeply"),
        (b"x = " + b"9" * 5000, "unknown key"),
        (b"x = y z\n" * 5000, "more faults"),
        (b'{"title": "a", "title": "b"}', "twice"),
    ],
    ids=range(10),
)
def test_what_is_no_deck(data, words):
    assert words in refusal(parse, data, "deck.toml", Path())


def test_files_that_cannot_be_read(tmp_path):
    assert "no such file" in refusal(read, tmp_path / "absent.toml")
    assert "folder" in refusal(read, tmp_path)


@pytest.mark.parametrize("name", examples.names())
def test_the_lenient_reader_agrees_with_tomllib_on_the_examples(name):
    text, faults = examples.text(name), Faults()
    assert Reader(text).document(faults) == tomllib.loads(text)
    assert not faults.found


_VALUES = st.recursive(
    st.text() | st.integers() | st.floats(allow_nan=False) | st.booleans(),
    lambda inner: st.lists(inner, max_size=3),
    max_leaves=6,
)


@drawing(100)
@given(st.dictionaries(st.text(max_size=5), _VALUES, max_size=4), st.booleans())
def test_the_lenient_reader_reads_strict_toml_unchanged(table, multiline):
    text = tomli_w.dumps({"parameters": table}, multiline_strings=multiline)
    assert Reader(text).document(Faults()) == tomllib.loads(text)


_SCRAPS = [
    *"\"'[]{}=,.#!\n\\ -0“",
    '"""',
    "[sweep]\n",
    "[units]\n",
    "[tables]\n",
    "inf",
    "nan",
    "1979-05-27",
    "a = ",
]
_EDITS = st.lists(
    st.tuples(st.integers(0, len(CLEAN)), st.integers(0, 6), st.sampled_from(_SCRAPS)), max_size=4
)


@drawing(400)
@given(_EDITS, st.binary(max_size=2))
def test_any_damage_gives_a_deck_or_clear_faults(edits, tail):
    text = CLEAN
    for start, length, scrap in edits:
        text = text[:start] + scrap + text[start + length :]
    try:
        lines = parse(text.encode() + tail, "deck.toml", Path()).notes
    except DeckError as error:
        lines = error.args
    assert all(line.startswith("deck.toml: ") and line.isprintable() for line in lines)


@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [
        ("masses =", "mass =", "did you mean masses?"),
        ("qmax =", "Nmax =", "did you mean qmax?"),
        ("[0.5, 0.5, 2]", "0.5 0.5 2d0", "write [0.5, 0.5, 2d0]"),
        ("[0.5, 0.5, 2]", "0,5 0,5 2", "decimals with a point"),
        ("[system]", "```toml\n[system]", "Markdown"),
        ("[system]", "! three quarks\n &input m=1.d0, n=3 /\n[system]", "Fortran namelist"),
    ],
)
def test_one_slip_is_one_fault_with_its_cure(old, new, advice):
    (fault,) = refusal(typed, edited(old, new)).splitlines()
    assert advice in fault


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        ('observables = { a = { each = "p^2" } }', "already have a column a"),
        ("tune = { g = { energy = -1 } }", "g is not a parameter"),
        ("fit = { vary = { g = { min = 2, max = 1 } } }", "fit.vary"),
        ("fit = { vary = { g = { min = 1, min = 2 } } }", "given twice, first on line 3"),
    ],
)
def test_a_fault_within_nested_inline_tables_is_reported(line, fault):
    with pytest.raises(DeckError, match=fault):
        parse(f'system.masses = [1, 1]\npotential.V = "r^2"\n{line}'.encode(), "deck.toml", Path())
