import shutil
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as npst

from obe_cli.cache import Store, entry, locate
from tests.processes import run

SAMPLE = Path(__file__).parent / "sample" / "sample-1.obe1.h5"


def arrays():
    return {"values": np.arange(12.0).reshape(3, 4) / 8, "starts": np.array([0, 5, 12]), "none": np.zeros(0)}


def never():
    raise AssertionError("it was computed again")


def assert_same(found, expected):
    assert list(found) == list(expected)
    for key in expected:
        np.testing.assert_array_equal(found[key], expected[key], strict=True)


any_arrays = st.dictionaries(
    st.text("abcXYZ_019", min_size=1, max_size=30),
    npst.arrays(
        st.sampled_from(["f8", "f4", "i8", "i4", "u1", "?"]),
        npst.array_shapes(min_dims=0, max_dims=3, min_side=0, max_side=9),
    ).map(np.transpose),
    max_size=12,
)


@given(any_arrays)
def test_arrays_come_back_exactly_and_h5py_alone_reads_them(tmp_path_factory, given_arrays):
    folder = tmp_path_factory.mktemp("store")
    for found in (Store(folder).get("x", lambda: given_arrays), Store(folder).get("x", never)):
        assert_same(found, given_arrays)
        assert all(a.flags.c_contiguous and a.flags.aligned and not a.flags.writeable for a in found.values())
    with h5py.File(folder / "x.obe1.h5") as file:
        assert_same({key: file[key][...] for key in given_arrays}, given_arrays)


def test_format_1_stays_readable():
    assert_same(entry.read(SAMPLE, "sample-1"), arrays())


def test_a_warm_read_does_without_h5py():
    script = (
        "import sys, pathlib, obe_cli.cache.entry as entry;"
        "print(len(entry.read(pathlib.Path(sys.argv[1]), 'sample-1')), 'h5py' in sys.modules)"
    )
    assert run(sys.executable, "-c", script, SAMPLE).stdout == "3 False\n"


def test_without_a_folder_nothing_is_kept(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    store = Store(None)
    assert_same(store.get("x", arrays), arrays())
    assert store.get("x", dict) == {}
    assert not list(tmp_path.iterdir())


def test_a_flipped_bit_anywhere_is_noticed(tmp_path):
    path = Path(shutil.copy(SAMPLE, tmp_path))
    with path.open("rb+", buffering=0) as file:
        for position, byte in enumerate(SAMPLE.read_bytes()):
            file.seek(position)
            file.write(bytes([byte ^ 1 << position % 8]))
            with pytest.raises(entry.Damaged):
                entry.read(path, "sample-1")
            file.seek(position)
            file.write(bytes([byte]))


DAMAGE = {
    "emptied": lambda data: b"",
    "cut in the header": lambda data: data[:20],
    "cut by a byte": lambda data: data[:-1],
    "zeroed": lambda data: bytes(len(data)),
    "data zeroed": lambda data: data.replace(arrays()["values"].tobytes(), bytes(96)),
    "extended": lambda data: data + b"\0",
    "another entry": lambda data: SAMPLE.read_bytes(),
}


@pytest.mark.parametrize("kind", DAMAGE)
def test_a_damaged_file_is_named_and_mended(tmp_path, kind):
    said = []
    store = Store(tmp_path, said.append)
    store.get("x", arrays)
    (path,) = tmp_path.iterdir()
    path.write_bytes(DAMAGE[kind](path.read_bytes()))
    assert_same(store.get("x", arrays), arrays())
    assert_same(store.get("x", never), arrays())
    (warning,) = said
    assert f"{path} is damaged" in warning


def test_a_newer_format_is_left_alone(tmp_path):
    newer = tmp_path / "x.obe2.h5"
    newer.write_text("from the future")
    assert_same(Store(tmp_path, pytest.fail).get("x", arrays), arrays())
    assert newer.read_text() == "from the future"


def test_the_loser_of_a_race_leaves_the_winners_file(tmp_path):
    def overtaken():
        Store(tmp_path).get("x", arrays)
        return {}

    Store(tmp_path, pytest.fail).get("x", overtaken)
    assert_same(Store(tmp_path).get("x", never), arrays())
    assert len(list(tmp_path.iterdir())) == 1


def test_a_folder_that_cannot_be_made_costs_one_warning(tmp_path):
    (tmp_path / "file").touch()
    said = []
    store = Store(tmp_path / "file" / "cache", said.append)
    for name in "xy":
        assert_same(store.get(name, arrays), arrays())
    assert (len(said), store.unsaved) == (1, 2)


@pytest.mark.parametrize("name", ["", "../x", "a b"])
def test_a_bad_name_is_refused_even_without_a_folder(name):
    with pytest.raises(ValueError, match="cannot name"):
        Store(None).get(name, arrays)


def test_the_folder_is_the_option_then_the_variable_then_local_then_the_users(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
    monkeypatch.setenv("OBE_CACHE", "")
    assert locate(None) == tmp_path / "user" / "obe"
    (tmp_path / "coeff_cache").mkdir()
    assert locate(None) == tmp_path / "coeff_cache"
    monkeypatch.setenv("OBE_CACHE", "variable")
    assert locate(None) == tmp_path / "variable"
    assert locate(Path("option")) == tmp_path / "option"
