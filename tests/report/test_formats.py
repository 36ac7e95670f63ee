import csv
import io
import json
import tomllib
from pathlib import Path

import h5py
import pytest
from hypothesis import given
from hypothesis import strategies as st

from obe_cli.errors import DeckError
from obe_cli.report import Results, failure, format_of, read, save
from tests.report.rows import DECK, row, text

READABLE = [".json", ".toml", ".csv", ".h5"]

SWEEP = Results(
    DECK,
    [
        {"parameters.g": 0.1, "system.masses": [1, 1, "inf"], "potential.V": "-1/r"}
        | failure("it fell, 'in'"),
        {"parameters.g": 1 / 3, "system.masses": [1, 2, 3], "potential.V": "r"} | row(b=None, threshold=None),
        {"parameters.g": 2.0, "system.masses": [1, 2, 3], "potential.V": "=r"} | row(parity="-", size_12=0.5),
    ],
)
SEVERAL = Results(
    None,
    [{"deck": "1"} | row(), {"deck": "é.toml"} | row(S=0.5, estimate=-1.74, error=None)],
    {"1": DECK, "é.toml": DECK},
)


def through(results, path):
    save(results, path, format_of(path))
    return read(path)


@pytest.mark.parametrize("results", [Results(DECK, [row(), row(level=2)]), SWEEP, SEVERAL])
@pytest.mark.parametrize("ending", READABLE)
def test_a_file_gives_back_what_was_written(results, ending, tmp_path):
    back = through(results, tmp_path / f"result{ending}")
    assert back.labels == results.labels
    for found, written in zip(back.records, results.records, strict=True):
        for name in results.columns:
            assert found.get(name) == written.get(name)
            assert type(found.get(name)) is type(written.get(name))
        if ending != ".csv":
            assert found.get("details") == written.get("details")
    if ending != ".csv":
        assert (back.deck, back.decks) == (results.deck, results.decks)


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(READABLE))
def test_numbers_keep_every_bit(tmp_path_factory, energy, ending):
    path = tmp_path_factory.getbasetemp() / f"bits{ending}"
    assert through(Results(DECK, [row(energy=energy)]), path).records[0]["energy"] == energy


def test_columns_keep_their_order_when_the_first_row_failed():
    assert SWEEP.columns[:6] == ["parameters.g", "system.masses", "potential.V", "L", "parity", "level"]
    assert SWEEP.columns[-2:] == ["size_12", "reason"]
    assert not SWEEP.complete


def test_unbound_is_an_answer_and_unconverged_is_not():
    assert Results(DECK, [row(status="unbound")]).complete
    assert not Results(DECK, [row(), row(status="unconverged")]).complete


def test_toml_is_the_json_document_without_nulls():
    results = Results(DECK, [row(threshold=None)])
    document = json.loads(text("json", results))
    assert list(document) == ["format", "version", "deck", "levels"]
    assert document["levels"][0].pop("threshold") is None
    assert tomllib.loads(text("toml", results)) == document


@given(st.text("=+-@' \t\r\n\",1a", min_size=1))
def test_no_text_in_csv_is_a_spreadsheet_formula(name):
    _, (cell, _, parity, *_) = csv.reader(io.StringIO(text("csv", Results(None, [{"deck": name} | row()]))))
    assert cell.strip() in ("+", "-") or not cell.lstrip().startswith(("=", "+", "-", "@"))
    assert parity == "+"


@pytest.mark.parametrize("name", ["=1+1", "'=1+1", "'a", "@x", "-", "a,b"])
def test_text_survives_csv(name, tmp_path):
    assert through(Results(None, [{"deck": name} | row()]), tmp_path / "r.csv").records[0]["deck"] == name


@pytest.mark.parametrize("ending", READABLE)
@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"\xff\x00\x01",
        b"[system]\nmasses = [1]\n",
        b"[1]",
        b'{"format": 1, "levels": [{"status": "ok"}]}',
    ],
)
def test_a_file_that_is_not_results_is_refused_by_name(ending, content, tmp_path):
    path = tmp_path / f"other{ending}"
    path.write_bytes(content)
    with pytest.raises(DeckError, match=f"other{ending}: not a file of results"):
        read(path)


def test_a_later_format_is_refused(tmp_path):
    path = tmp_path / "later.h5"
    save(Results(DECK, [row()]), path, format_of(path))
    with h5py.File(path, "r+") as file:
        file.attrs["format"] = 2
    with pytest.raises(DeckError, match=r"format 2.*upgrade"):
        read(path)


@pytest.mark.parametrize("ending", READABLE)
def test_files_of_format_1_stay_readable(ending):
    """The samples hold three unit masses with V = r²/2, whose ground state has E = 3√3."""
    (level,) = read(Path(__file__).with_name("samples") / f"format-1{ending}").records
    assert level["energy"] == pytest.approx(3 * 3**0.5, abs=1e-9)
    assert (level["L"], level["parity"], level["status"], level.get("threshold")) == (0, "+", "ok", None)
