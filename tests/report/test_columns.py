"""The declaration of columns, and made-up columns that need nothing but theirs and a value."""

import pickle
from dataclasses import replace

import pytest

import obe_cli
from obe_cli.columns import COLUMNS, Column, Unit, columns_of, own_columns
from obe_cli.report import Results, failure, format_of, read, record, save
from obe_cli.report.rows import stored_row
from obe_cli.solver import assembly
from tests.report.rows import DECK, UNITS, row, text
from tests.report.test_saved_levels import DECKS, solved

SPRING = {"system": {"masses": [1, 2, 3]}, "potential": {"V": "r^2"}, "basis": {"qmax": 2}} | UNITS
ASKING = SPRING | {"title": "asks"}
VALUES = {"label": "1", "mirror": "-", "softness": 4.5012345, "moment": None}


@pytest.fixture
def made_up():
    """Four more columns, for decks with the title "asks"."""

    def asks(problem):
        return problem.title == "asks"

    following = {
        "L": [Column("label", "name", "text", in_deck=asks)],
        "level": [Column("mirror", "sector", "text", in_deck=asks)],
        "method": [
            Column("softness", "property", "average", Unit(energy=-1, length=2), r"$\alpha$", asks),
            Column("moment", "property", "average", in_deck=asks),
        ],
    }
    real = dict(COLUMNS)
    COLUMNS.clear()
    COLUMNS.update((c.name, c) for name, each in real.items() for c in (*following.get(name, ()), each))
    yield
    COLUMNS.clear()
    COLUMNS.update(real)


@pytest.fixture
def asking(made_up, monkeypatch):
    """The results of a deck that has them, with the one level that they hold."""
    real = assembly.make_level
    monkeypatch.setattr(
        assembly, "make_level", lambda kind, sector, cells, **rest: real(kind, sector, cells | VALUES, **rest)
    )
    (level,) = obe_cli.solve(ASKING)
    level = replace(level, errors={"softness": 0.002})
    return Results(ASKING, [record(level)], wavefunctions={0: level.wavefunction}), level


def test_optional_columns_come_before_the_status():
    assert own_columns(COLUMNS) == list(COLUMNS)


@pytest.mark.parametrize("name", ["pair", "both", "J", "four", "two groups", "line"])
def test_a_level_has_the_columns_that_are_declared_for_its_deck(name):
    assert own_columns(solved(name)[0].row()) == columns_of(obe_cli.build(DECKS[name]))


@pytest.mark.parametrize("ending", ["json", "toml", "csv", "h5"])
def test_new_columns_go_through_every_file(asking, ending, tmp_path):
    path = tmp_path / f"result.{ending}"
    save(asking[0], path, format_of(path))
    back = read(path)
    assert {name: back.records[0].get(name) for name in VALUES} == VALUES
    assert (back.labels, back.observables, back.columns[0]) == ([], [], "label")
    if ending == "h5":
        assert obe_cli.read(path) == [asking[1]]


def test_new_columns_are_printed_in_their_place_with_their_unit_and_digits(asking):
    names, units, _, cells = (line.split() for line in text("table", asking[0]).splitlines()[2:6])
    assert names == ["label", "L^P", "mirror", "level", "energy", "status", "r12", "r13", "r23", "softness"]
    assert (units[-1], cells[:3], cells[-1]) == ("[bohr^2/K]", ["1", "0+", "-"], "4.5012")
    assert r"{$\alpha$} \\" in text("latex", asking[0])


@pytest.mark.usefixtures("made_up")
def test_an_observable_may_have_a_new_column_s_name_only_in_other_decks(tmp_path):
    observables = {"observables": {"softness": "rho", "label": "rho^2"}}
    with pytest.raises(obe_cli.DeckError, match="already have a column softness"):
        obe_cli.build(ASKING | observables)
    results = Results(SPRING, list(map(record, obe_cli.solve(SPRING | observables))))
    assert r"{softness} & \multicolumn{1}{c}{label}" in text("latex", results)
    save(results, path := tmp_path / "result.csv", format_of(path))
    assert read(path).observables == ["softness", "label"]
    assert read(path).records[0]["label"] == results.records[0]["label"]


@pytest.mark.parametrize(
    ("energy", "length", "unit", "name"),
    [
        ("MeV", "fm", Unit(length=2), "fm^2"),
        ("MeV", "fm", Unit(1, 1), "fm MeV"),
        ("MeV", "fm", Unit(energy=-1), "MeV^-1"),
        ("GeV", "GeV^-1", Unit(length=1), "GeV^-1"),
        ("GeV", "GeV^-1", Unit(-1, 2), "GeV^-3"),
        ("cm^-1", "bohr", Unit(-1, 2), "bohr^2 cm"),
        ("", "", Unit(-1, 2), ""),
        ("", "", Unit(fixed="deg"), "deg"),
    ],
)
def test_a_unit_is_named_in_those_of_the_deck(energy, length, unit, name):
    assert Results({"units": {"energy": energy, "length": length}}, []).unit_name(unit) == name


def test_a_row_keeps_its_kind_under_labels_and_between_processes():
    pole = replace(obe_cli.solve(SPRING)[0], kind="pole")  # it has distances, so its kind cannot be guessed
    rows = [{"deck": "a"} | each | {"x": 1} for each in (row(), record(pole), failure("why"))]
    for found in (rows, pickle.loads(pickle.dumps(rows)), Results(DECK, rows).by_deck()["a"].records):
        assert [each.kind for each in found] == ["level", "pole", "failure"]


@pytest.mark.parametrize(
    ("cells", "kind"),
    [
        ({"width": None, "r12": None, "status": "failed"}, "failure"),
        ({"width": 0.1, "r12": None, "status": "ok"}, "pole"),
        ({"width": 0.0, "r12": 1.0, "status": "ok"}, "level"),
        ({"r12": None, "status": "ok", "width": 0.1}, "level"),  # an observable
        ({"width": 0.0, "r12": None, "status": "ok", "details": {}}, "level"),
        ({"status": "unconverged", "details": {"scaling": {}}}, "pole"),
    ],
)
def test_the_kind_of_a_stored_row_is_inferred(cells, kind):
    assert stored_row(cells).kind == kind
