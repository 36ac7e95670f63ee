"""The Gaussians in the HDF5 result that `basis.start` names. docs/results.md has the layout of that file."""

import json
import math
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from obe_cli.arrays import NDArray
from obe_cli.errors import DeckError
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.problem import Sector

KEY = "basis.start"
FORMAT = 1  # of results
HOW = "`obe solve DECK --set basis.method=gaussians -o result.h5` keeps them"

Labels = dict[str, NDArray[Any]]  # the parameters of the functions, as in `GaussianState.expansion`


class SavedBasis(NamedTuple):
    bodies: int
    dimensions: int
    sector: str  # see `_name`
    labels: Labels


def labels_for(path: Path, H: Hamiltonian) -> Labels | None:
    """Those of the largest basis that the file has for this sector."""
    return _largest(_bases(path), H.bodies, H.sector)


def start_warnings(path: Path, bodies: int, sectors: Sequence[Sector], sector: Sector) -> list[str]:
    """For one of a deck's sectors. Raises DeckError if the file is of no use to any of them."""
    bases = _bases(path)
    if _largest(bases, bodies, sector):
        return []
    if any(_largest(bases, bodies, each) for each in sectors):
        kind = "the poles of " * (sector.near is not None)
        return [f"{KEY}: {path.name} has no Gaussians for {kind}{sector}, so that search begins with none"]
    if not (bases := [each for each in bases if each.bodies == bodies]):
        cause = f"has Gaussians for {_bases(path)[0].bodies} bodies, and this deck has {bodies}"
    elif all(each.dimensions != sector.dimensions for each in bases):
        cause = f"has Gaussians in {bases[0].dimensions} dimensions, and this deck has {sector.dimensions}"
    elif all(each.near is not None for each in sectors):
        cause = "cannot serve blocks with `near`, which choose their own Gaussians"
    else:
        theirs = "; ".join(dict.fromkeys(each.sector for each in bases))
        ours = "; ".join(dict.fromkeys(map(_name_of, sectors)))
        cause = f"has Gaussians only for other sectors ({theirs}), and this deck asks for {ours}"
    raise DeckError.at(KEY, f"{path} {cause}; name another file, or remove this key")


def _largest(bases: Sequence[SavedBasis], bodies: int, sector: Sector) -> Labels | None:
    wanted = bodies, sector.dimensions, _name_of(sector)
    found = (each.labels for each in bases if each[:3] == wanted and sector.near is None)
    return max(found, key=lambda each: len(each["channel"]), default=None)


def _name_of(sector: Sector) -> str:
    parity = sector.parity_sign
    L = None if sector.dimensions == 1 else sector.shown_L
    return _name(vars(sector) | {"L": L, "parity": parity, "reflection": sector.reflection})


def _name(row: dict[str, Any]) -> str:
    """The quantum numbers that decide which functions a sector has."""
    names = ("L", "S", "I", "Iz") if row.get("J") is None else ("J", "I", "Iz")
    numbers = [f"{name} = {row[name]:g}" for name in names if row.get(name) is not None]
    return ", ".join(
        [*numbers, f"parity {row['parity']}", *["reflection -"] * (row.get("reflection") == "-")]
    )


def _bases(path: Path) -> list[SavedBasis]:
    try:
        status = path.stat()
        if not path.is_file():
            raise DeckError.at(KEY, f"{path} is not a file; name an .h5 result")
        bases = _read(path, status.st_mtime_ns, status.st_size)
    except DeckError:
        raise
    except OSError as error:
        cause = (
            f"cannot be read: {error.strerror}" if error.strerror else f"is damaged, or is not HDF5; {HOW}"
        )
        raise DeckError.at(KEY, f"{path} {cause}") from None
    except (LookupError, ValueError, TypeError, RuntimeError):
        raise DeckError.at(KEY, f"{path} is damaged, or is not a result of obe") from None
    if not bases:
        raise DeckError.at(KEY, f"{path} has no Gaussians; {HOW}")
    return bases


@lru_cache(maxsize=4)
def _read(path: Path, *_: int) -> list[SavedBasis]:
    """A fit or a sweep asks again and again, so the file is read only if its date or size is new."""
    import h5py

    bases = []
    with path.open("rb") as stream, h5py.File(stream, "r") as file:
        if (found := int(file.attrs["format"])) > FORMAT:
            raise DeckError.at(KEY, f"{path} has format {found}, not {FORMAT}; upgrade obe")
        for index, state in file.get("wavefunctions", {}).items():
            if "alpha12" in state["labels"]:
                row = {name: _cell(column[int(index)]) for name, column in file["levels"].items()}
                deck = json.loads(file["deck" if "deck" in file else "decks"][()])
                system = (deck if "deck" in file else deck[row["deck"]])["system"]
                labels = {name: column[:] for name, column in state["labels"].items()}
                dimensions = int(system.get("dimensions", 3))
                bases.append(SavedBasis(len(system["masses"]), dimensions, _name(row), labels))
    return bases


def _cell(value: Any) -> Any:
    return value.decode() if isinstance(value, bytes) else None if math.isnan(value) else value
