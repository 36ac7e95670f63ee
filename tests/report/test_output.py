"""Names of levels, and what [output] does to the table and to LaTeX."""

import csv
import io
import json
import re
import shutil
import subprocess

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.mathtext import MathTextParser

import obe_cli
from obe_cli import tex_math
from obe_cli.cli import main
from obe_cli.deck import from_mapping
from obe_cli.errors import DeckError
from obe_cli.report import Results, Row, read
from obe_cli.report.display import displayed
from obe_cli.report.plots.canvas import named
from obe_cli.report.tex_text import typeset, typeset_unit
from tests.report.rows import DECK, row, text

HYDROGEN = """
[system]
masses = [1, inf]
charges = [-1, 1]
[units]
mass = "me"
energy = "hartree"
length = "bohr"
[potential]
V = "-e2 / r"
[electromagnetic]
transitions = ["E1"]
[[states]]
name = ["=1+1", "7"]
levels = 2
[[states]]
name = '$2\\pi$ & 5%'
L = 1
[[states]]
L = 2
"""
PAIR = {"system": {"masses": [1, 1]}, "potential": {"V": "r^2"}}
GEV = {"units": {"mass": "GeV", "energy": "GeV", "length": "GeV^-1"}}
FM = 0.1973269804  # in one inverse GeV
RYDBERG, BOHR = 13.605693123, 0.0529177211  # eV and nm


def obe(*arguments):
    done = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.stderr
    return done.stdout


def table(output, rows, deck=GEV):
    lines = text("table", Results(deck | {"output": output}, rows)).splitlines()
    return [line.split() for line in lines if line.strip("- ")]


def with_name(name, **changes):
    return Row("level", {"name": name} | row(**changes))


@pytest.fixture(scope="module")
def hydrogen(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hydrogen")
    (folder / "deck.toml").write_text(HYDROGEN + '[output]\nenergy = "eV"\nlength = "nm"\ndigits = 7\n')
    obe("solve", folder / "deck.toml", "-o", folder / "result.h5")
    return folder / "result.h5"


def test_files_have_the_names_first_and_keep_the_deck_s_units(hydrogen, tmp_path):
    results = read(hydrogen)
    assert [each.name for each in obe_cli.read(hydrogen)] == ["=1+1", "7", r"$2\pi$ & 5%", None]
    heading, first, *_ = csv.reader(io.StringIO(written := text("csv", results)))
    assert (heading[0], first[0]) == ("name", "'=1+1")
    assert float(first[heading.index("energy")]) == pytest.approx(-0.5)
    (tmp_path / "result.csv").write_text(written)
    assert [each["name"] for each in read(tmp_path / "result.csv").records][:2] == ["=1+1", "7"]
    assert json.loads(text("json", results))["deck"]["output"] == {
        "digits": 7,
        "energy": "eV",
        "length": "nm",
    }


def test_a_saved_result_is_shown_in_the_units_of_its_output(hydrogen):
    shown = displayed(read(hydrogen))
    ground, line = shown.records[0], shown.lists["transitions"][0]
    assert (ground["energy"], ground["r12"]) == pytest.approx((-RYDBERG, 1.5 * BOHR))
    assert ground["details"]["breakup"]["binding"] == pytest.approx(RYDBERG)
    # The radial integral of 1s and 2p is 128 √6 / 243 bohr, and B is its square over 4π.
    assert line["B"] == pytest.approx((128 / 243 * BOHR) ** 2 * 6 / (4 * 3.14159265359))
    assert (line["energy"], line["f"]) == pytest.approx((0.75 * RYDBERG, 0.4161967))
    assert displayed(shown) is shown


def test_names_label_the_transitions_even_without_the_levels(hydrogen):
    alone = read(hydrogen).only("transitions")
    assert re.search(r"\$2\\pi\$ & 5% +=1\+1 +E1 +10\.20427 ", text("table", alone))
    assert r"$2\pi$ \& 5\% & =1+1 & E1 & $10.20427" in text("latex", alone)
    assert r"$B$(E1) is in $e^2$\,nm$^{2}$" in text("latex", alone)


def test_a_scattering_volume_is_converted_as_one():
    rows = [{"L": L, "parity": "+-"[L], "energy": 0.0, "length": 2.0, "length_error": 0.5} for L in (0, 1)]
    shown = displayed(Results(GEV | {"output": {"length": "fm"}}, [], lists={"scattering": rows}))
    assert [each["length"] for each in shown.lists["scattering"]] == pytest.approx([2 * FM, 2 * FM**3])
    assert shown.lists["scattering"][1]["length_error"] == pytest.approx(0.5 * FM**3)


def test_columns_come_in_the_order_given_with_their_bars_converted():
    level = row(energy=-1.0, estimate=-1.00125, error=2e-5, threshold=-0.75)
    level["details"] |= {"breakup": {"threshold_error": 1e-5}, "errors": {"r12": 0.01}}
    output = {"columns": ["binding", "r12", "parity", "estimate", "L"], "energy": "MeV", "length": "fm"}
    assert table(output, [level])[:3] == [
        ["binding", "<r>", "L^P", "estimate"],
        ["[MeV]", "[fm]", "[MeV]"],
        ["251.250", "0.3664", "0+", "-1001.250"],
    ]
    assert "$251.250(30)$ & $0.3664(20)$ & $0^+$ & $-1001.250(20)$" in text(
        "latex", Results(GEV | {"output": output}, [level])
    )


def test_the_bar_of_an_estimate_is_never_put_on_the_bound():
    level = row(energy=-1.0, estimate=-1.25, error=0.012)
    latex = text("latex", Results(DECK | {"output": {"columns": ["energy", "error"]}}, [level]))
    assert "$-1.000$ & $0.012$" in latex


def test_a_bad_status_cannot_be_left_out():
    rows = [row(), row(level=2, energy=0.5, status="unbound")]
    lines = table({"columns": ["level", "binding"]}, rows)
    assert (lines[0], lines[3]) == (["level", "binding", "status"], ["2", "-", "unbound"])


def test_an_observable_hides_a_new_column_and_is_not_converted():
    lines = table({"columns": ["binding", "name"], "energy": "MeV"}, [row(binding=2.5, name=4.0)])
    assert lines[:2] == [["binding", "name"], ["2.5000", "4.0000"]]
    assert "not converted" in " ".join(lines[-1])


@pytest.mark.parametrize(
    ("digits", "error", "expected"),
    [(4, 2e-6, "$-1.235$"), (4, 7e-4, "$-1.235(2)$"), (9, 2e-6, "$-1.2345679(20)$")],
)
def test_digits_drop_only_a_bar_that_the_rounding_hides(digits, error, expected):
    level = row(estimate=-1.23456789, error=error)
    assert expected in text(
        "latex", Results({"output": {"digits": digits, "columns": ["estimate"]}}, [level])
    )


@pytest.mark.parametrize(
    ("digits", "error", "expected"),
    [(4, 2e-6, ["-1.235", "0.001"]), (4, 7e-4, ["-1.235", "0.002"]), (9, 2e-6, ["-1.2345679", "2.0e-6"])],
)
def test_digits_cut_a_bar_in_its_own_column_to_the_place_of_its_number(digits, error, expected):
    output = {"digits": digits, "columns": ["estimate", "error"]}
    assert table(output, [row(estimate=-1.23456789, error=error)])[2] == expected
    line = {"upper": 2, "lower": 1, "multipole": "E1", "B": -1.23456789, "B_error": error}
    listed = Results({"output": {"digits": digits}}, [], lists={"transitions": [line]})
    assert text("table", listed).split()[-2:] == expected


@pytest.mark.parametrize(("bar", "in_latex"), [(3e-16, "$0"), (3e-9, r"$0(30) \times 10^{-10}$")])
def test_a_zero_in_a_list_has_no_exponent_and_keeps_a_bar_that_matters(bar, in_latex):
    line = {"upper": 2, "lower": 1, "multipole": "E1"}
    lines = [line | {"B": 1.0, "B_error": 1e-3}, line | {"B": 0.0, "B_error": bar}]
    results = Results({}, [], lists={"transitions": lines})
    assert text("table", results).split()[-2] == "0"
    latex = text("latex", results)
    assert in_latex in latex
    assert ("times" in latex) == ("times" in in_latex)


@pytest.mark.parametrize(("bar", "expected"), [(3e-11, "0"), (1e-13, "-1.000e-11")])
def test_a_shift_is_zero_if_it_is_only_noise(bar, expected):
    items = list(row().items())
    level = Row("level", dict([*items[:4], ("shift", -1e-11), ("corrected", -1.73983094), *items[4:]]))
    level["details"]["errors"] = {"shift": bar}
    assert table({"columns": ["shift"]}, [level])[2] == [expected]


def test_names_replace_the_decks_file_names_unless_two_share_one():
    decks = {name: GEV | {"title": f"{name}, AL1"} for name in ("a.toml", "b.toml")}

    def latex(*rows):
        return text(
            "latex", Results(None, [{"deck": d} | each for d, each in zip(decks, rows, strict=True)], decks)
        )

    family = latex(with_name(r"$\Lambda_c$"), with_name("Σ"))
    assert all(
        each in family for each in (r"$\Lambda_{c}$ &", r"$\Sigma$ &", r"(GeV$^{-1}$)", r"\caption{AL1.")
    )
    assert ".toml" not in family
    assert "a.toml & N &" in latex(with_name("N"), with_name("N"))
    assert "    b.toml & $0^+$" in latex(with_name("N"), row())


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ({"output": {"energy": "MeV"}}, r"output.energy: the deck has no \[units\]"),
        (GEV | {"output": {"length": "MeV"}}, "output.length: .* not a unit of length"),
        (
            {"output": {"columns": ["bindng"]}},
            "output.columns: there is no column bindng; did you mean binding",
        ),
        ({"output": {"columns": ["phase"]}}, "this deck has no column phase"),
        ({"output": {"columns": "L, energy"}}, "need a list"),
        ({"output": {"columns": ["L", "L"]}}, "listed twice"),
        ({"output": {"headings": {"energy": 3}}}, "table of texts"),
        ({"output": {"digits": 0}}, "output.digits"),
        ({"sweep": {"output.digits": [1, 2]}}, "cannot be swept"),
        ({"states": [{"name": ["a"], "levels": 2}]}, "has 1 name, but levels = 2"),
        ({"states": [{"name": 1}]}, "must be text"),
        ({"states": [{"name": "$\bar{c}$"}]}, "single quotes"),
        ({"states": [{"name": "a"}], "observables": {"name": {"each": "r"}}}, "already have a column name"),
    ],
)
def test_a_fault_is_named(keys, fault):
    with pytest.raises(DeckError, match=fault):
        from_mapping(PAIR | keys)


def test_notes_tell_of_a_column_that_is_lacking_and_a_formula_that_is_not_set():
    deck = from_mapping(PAIR | {"states": [{"name": r"$\Lamda$"}], "output": {"columns": ["name", "I"]}})
    assert "no column I" in deck.notes[0]
    assert r"\Lamda is not among" in deck.notes[1]


def test_a_finished_sweep_takes_another_output(tmp_path):
    deck, folder = tmp_path / "deck.toml", tmp_path / "out"
    deck.write_text(HYDROGEN.split("[electromagnetic]")[0] + '[sweep]\n"system.masses[1]" = [2]\n')
    obe("sweep", deck, "--dir", folder)
    journals = sorted(folder.glob("*.points"))
    obe("sweep", deck, "--dir", folder, "--set", "output.energy=rydberg", "--set", "output.columns=[binding]")
    assert sorted(folder.glob("*.points")) == journals
    assert float(obe("collect", folder).splitlines()[3].split()[1]) == pytest.approx(2.0)


NAMES = [
    (r"$\Xi_{cc}^{++}$ (2S)", r"$\Xi_{cc}^{++}$ (2S)"),
    (r"$Λ_c'^+$ $\bar c c$", r"$\Lambda_{c}^{\prime+}$ $\bar{c}c$"),
    ("$^4$He_2", r"${}^{4}$He\_2"),
    (r"$\input{x}$", r"\$\textbackslash{}input\{x\}\$"),
    ("$x^$ $}{$ $5", r"\$x\textasciicircum{}\$ \$\}\{\$ \$5"),
    ("$a^^5cb$", r"\$a\textasciicircum{}\textasciicircum{}5cb\$"),
]


@pytest.mark.parametrize(("name", "expected"), NAMES)
def test_only_a_formula_that_obe_can_read_is_set_as_one(name, expected):
    assert typeset(name) == expected


def test_units_are_typeset():
    assert typeset_unit("angstrom^2/meV") == r"\r{A}$^{2}$/meV"


TOKENS = [*"ax1^_{}' +-*/=<>()[]|.,:Λ", r"\bar", r"\mathrm", r"\sqrt", r"\pm", r"\,", r"\to", r"\langle"]


@given(st.lists(st.sampled_from(TOKENS), min_size=1, max_size=6).map(" ".join))
def test_matplotlib_sets_any_name(formula):
    assert MathTextParser("path").parse(named(f"x ${formula}$")).width > 0


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_wide_and_long_tables_compile_and_fit_on_their_pages(hydrogen, tmp_path):
    commands = [
        rf"$\{each} x$" for each in sorted(tex_math.GREEK | tex_math._SIGNS | tex_math._WITH_ARGUMENT)
    ]
    names = [*commands, *(name for name, _ in NAMES)]
    extra = {f"observable_{n}": 1.23456 for n in range(7)}
    tables = text(
        "latex", Results(GEV | DECK, [with_name(name, level=n, **extra) for n, name in enumerate(names)])
    )
    tables += text("latex", read(hydrogen))
    document = rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{tables}\end{{document}}"
    (tmp_path / "paper.tex").write_text(document, encoding="utf-8")
    done = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "paper"], cwd=tmp_path, capture_output=True
    )
    assert done.returncode == 0, done.stdout[-2000:]
    assert not re.search(b"Overfull|too large", done.stdout)
