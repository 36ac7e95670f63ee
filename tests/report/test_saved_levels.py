from functools import cache
from pathlib import Path

import h5py
import numpy as np
import pytest
import tomli_w
from click.testing import CliRunner

import obe_cli
from obe_cli.cli import main

SPINS = {"spins": [0.5] * 3, "isospins": [0.5] * 3, "symmetry": "fermions"}
NUCLEON = {"S": 0.5, "I": 0.5}
TENSOR = "r + exp(-r) * (S12 - ss)"
GAUSSIANS = {"method": "gaussians", "size": 12}


def deck(masses, basis, state, V="r", **system):
    keys = {"system": {"masses": masses, **system}, "potential": {"V": V}, "basis": basis, "states": [state]}
    return keys | {"observables": {"square": "r^2"}}


DECKS = {
    "pair": deck([1, 2], {"tolerance": 1e-4}, {"L": 1, "levels": 2}, rest_energy=True),
    "both": deck([1, 2], {"tolerance": 1e-4, "method": "both"}, {}),
    "three masses": deck([1, 2, 5], {"qmax": 7}, {"L": 1}),
    "two alike": deck([1, 3, 1], {"qmax": 6}, {"L": 2}, symmetry="bosons"),
    "mixed": deck([1, 1, 1], {"qmax": 7}, {"L": 1}, symmetry="mixed"),
    "spins": deck([1, 1, 1], {"qmax": 6}, NUCLEON, "r + ss * exp(-r)", **SPINS),
    "pair, J": deck([1, 2], {"qmax": 8}, {"J": 1, "parity": "+", "levels": 2}, TENSOR, spins=[0.5] * 2),
    "J": deck([1, 1, 1], {"qmax": 4}, {"J": 1.5, "parity": "+", "I": 0.5, "levels": 2}, TENSOR, **SPINS),
    "four": deck([1] * 4, {"qmax": 6}, {"levels": 2}, symmetry="bosons", rest_energy=True),
    "four, a wall": deck([1] * 4, {"qmax": 4, "a": 3}, {}, "r^2 + 1e-6 / r^12", symmetry="bosons"),
    "Gaussians": deck([1] * 4, GAUSSIANS, {}, symmetry="bosons"),
    "Gaussians, unnatural": deck([1, 2, 5], GAUSSIANS, {"L": 1, "parity": "+"}),
    "Gaussians, spins": deck([1, 1, 1], GAUSSIANS, NUCLEON | {"L": 1}, "r + ss * exp(-r)", **SPINS),
    "two groups": deck([1, 3, 1, 3], GAUSSIANS, {"L": 1}, symmetry=["fermions", "bosons"]),
    "colours": deck([9, 9, 1, 1], GAUSSIANS, {}, "cc * (1 / r - r)", colours=["3", "3", "3bar", "3bar"]),
    "plane": deck([1, 2, 5], GAUSSIANS, {"L": 1}, dimensions=2),
    "line": deck([1, 2, 5], GAUSSIANS, {"parity": "-"}, dimensions=1),
}


@cache
def solved(name):
    return obe_cli.solve(DECKS[name])


def saved(folder, *names, ending="h5"):
    paths = [folder / f"{name}.toml" for name in names]
    for name, path in zip(names, paths, strict=True):
        path.write_text(tomli_w.dumps(DECKS[name]))
    done = CliRunner().invoke(main, ["solve", *map(str, paths), "-o", str(folder / f"out.{ending}")])
    assert done.exit_code == 0, done.output
    return folder / f"out.{ending}"


def assert_same_wavefunction(loaded, fresh, bodies, tolerance=1e-11, any_sign=False, dimensions=3):
    positions, r = np.random.default_rng(0).normal(size=(9, bodies, dimensions)) / 2, np.linspace(0, 4, 9)
    ours, theirs = (level.wavefunction(positions, level.J or level.L or 0) for level in (loaded, fresh))
    sign = np.sign(np.vdot(ours, theirs).real) if any_sign else 1
    np.testing.assert_allclose(sign * ours, theirs, rtol=0, atol=tolerance * np.abs(theirs).max())
    for name in ("pair_density", "hyperradial_density")[: bodies - 1]:
        ours, theirs = (getattr(level.wavefunction, name)(r) for level in (loaded, fresh))
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=tolerance)


@pytest.mark.filterwarnings("ignore:.*was capped")
@pytest.mark.parametrize("name", DECKS)
def test_a_saved_level_is_the_fresh_one(tmp_path, name):
    for loaded, fresh in zip(obe_cli.read(saved(tmp_path, name)), solved(name), strict=True):
        assert loaded == fresh
        system = DECKS[name]["system"]
        assert_same_wavefunction(loaded, fresh, len(system["masses"]), dimensions=system.get("dimensions", 3))


def test_several_decks_keep_their_own_columns(tmp_path):
    names = ("pair", "spins", "Gaussians")
    assert obe_cli.read(saved(tmp_path, *names)) == [each for n in names for each in solved(n)]


def test_a_file_of_the_first_release_is_read():
    levels = obe_cli.read(Path(__file__).parent / "samples/format-1.h5")
    r = np.linspace(0, 30 * levels[0].a, 2000)
    for level in levels:
        mean = np.trapezoid(r * level.wavefunction.pair_density(r), r)
        assert mean == pytest.approx(level.distances["r12"], rel=1e-6)


def test_harmonics_with_the_phases_of_another_machine_do_no_harm(tmp_path):
    path = saved(tmp_path, "four")
    with h5py.File(path, "r+") as file:
        for state in file["wavefunctions"].values():
            state["coefficients"][:] *= np.where(state["labels/K"][:] == 4, -1, 1)
    for loaded, fresh in zip(obe_cli.read(path), solved("four"), strict=True):
        assert_same_wavefunction(loaded, fresh, 4, 1e-7, any_sign=True)


def test_what_cannot_be_restored_is_refused(tmp_path):
    path = saved(tmp_path, "three masses")
    with h5py.File(path, "r+") as file:
        file["wavefunctions/0/coefficients"][0] += 0.1
    (tmp_path / "text.h5").write_text("no")
    for file, cause in [
        (path, "do not give the density"),
        (saved(tmp_path, "pair", ending="json"), "no wave functions"),
        (tmp_path / "absent.h5", "cannot be read"),
        (tmp_path / "text.h5", "not HDF5"),
    ]:
        with pytest.raises(obe_cli.DeckError, match=cause):
            obe_cli.read(file)
