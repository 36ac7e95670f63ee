"""The [sweep] table: values for any keys, and the points that their product makes."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from obe_cli.deck import keys, limits
from obe_cli.deck.faults import Faults, Refusal, Unreadable, shorten, show
from obe_cli.deck.formula.scope import Scope
from obe_cli.deck.keys import Tree
from obe_cli.deck.section import Section, choice
from obe_cli.deck.tables.table import Table
from obe_cli.frozen import Frozen

_RANGE_KEYS = ("from", "to", "points", "spacing")
_EXAMPLE = "a list, or { from = 0, to = 1, points = 11 }"


class Range(Frozen):
    """Evenly spaced values, both ends included."""

    start: float
    stop: float
    points: int
    spacing: str

    def __len__(self) -> int:
        return self.points

    def __getitem__(self, index: int) -> float:
        steps = max(self.points - 1, 1)
        t = index / steps
        if index in (0, steps):
            value = self.stop if index else self.start
        elif self.spacing == "log":
            value = math.copysign(abs(self.start) ** (1 - t) * abs(self.stop) ** t, self.start)
            value = float(f"{value:.14g}")
        else:
            # Rounded, so that a column reads 0.3 and 0 rather than 0.30000000000000004 and 1e-17.
            digits = 14 - math.floor(math.log10(max(abs(self.start), abs(self.stop)) or 1))
            value = round(self.start * (1 - t) + self.stop * t, digits) + 0.0
        whole = self.spacing == "linear" and self.start % 1 == 0 == (self.stop - self.start) % steps
        return int(value) if whole and abs(value) < 1e15 else value


class Sweep(Frozen):
    """The points of a sweep, made when asked for. The last key varies fastest."""

    axes: Mapping[str, list[Any] | Range]

    @property
    def keys(self) -> tuple[str, ...]:
        return tuple(self.axes)

    @property
    def shape(self) -> list[int]:
        """The number of values of each key."""
        return [len(axis) for axis in self.axes.values()]

    def __len__(self) -> int:
        return math.prod(self.shape)

    def __getitem__(self, index: int) -> dict[str, Any]:
        index = range(len(self))[index]
        point = {}
        for key in reversed(self.keys):
            index, place = divmod(index, len(self.axes[key]))
            point[key] = _cell(self.axes[key][place])
        return {key: point[key] for key in self.axes}

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return (self[index] for index in range(len(self)))

    def value(self, key: str, cell: object) -> object:
        """The value of `key` that a point's `cell` stands for. A swept table's cell is its file's name."""
        if key.startswith("tables.") and isinstance(axis := self.axes.get(key), list):
            return next((table for table in axis if table.label == cell), cell)
        return cell

    def table(self) -> Tree:
        """The [sweep] table that gives these points."""
        return {
            key: dict(zip(_RANGE_KEYS, (a.start, a.stop, a.points, a.spacing), strict=True))
            if isinstance(a, Range)
            else a
            for key, a in self.axes.items()
        }


def _cell(value: object) -> Any:
    """A value as it stands in a column of results."""
    if isinstance(value, list):
        return [_cell(item) for item in value]
    if isinstance(value, Table):
        return value.label
    return str(value) if value in (math.inf, -math.inf) else value  # JSON has no inf


def flatten(table: object, faults: Faults) -> Tree:
    """The table by whole keys. Without quotes, TOML reads parameters.W0 as a table within a table."""
    if not isinstance(table, dict):
        if not isinstance(table, Unreadable):
            faults.add("sweep", f"must be a table, not {show(table)}; put its keys under [sweep]")
        return {}
    flat: Tree = {}

    def gather(key: str, value: object) -> None:
        if isinstance(value, dict) and any(isinstance(item, dict | list) for item in value.values()):
            for word, item in value.items():
                gather(f"{key}.{word}", item)
        elif key in flat:
            faults.add(label(key), "is given twice; keep one")
        else:
            flat[key] = value

    for key, value in table.items():
        gather(key, value)
    return flat


def label(key: str) -> str:
    return f'sweep."{shorten(key)}"'


def read_sweep(tree: Tree, scope: Scope, folder: Path, faults: Faults) -> Sweep | None:
    axes: dict[str, list[Any] | Range] = {}
    paths: dict[keys.KeyPath, str] = {}
    for key, value in tree.get("sweep", {}).items():
        with faults.under(label(key)):
            path = keys.path(key, tree.get("parameters", ()))
            if path[0] in ("sweep", "format", "include", "output"):
                raise Refusal("cannot be swept")
            if other := next((typed for known, typed in paths.items() if keys.overlap(path, known)), None):
                raise Refusal(f"sets the same key as {label(other)}; keep one")
            paths[path] = key
            axis = read_axis(Section(label(key), {}, scope, faults), value)
            keys.assign(tree, path, axis[0])  # an element that the deck lacks is found here
            axes[keys.name(path)] = _tables(path, value, folder) if path[0] == "tables" else axis
    if (points := math.prod(map(len, axes.values()))) > limits.SWEEP_POINTS:
        faults.add("sweep", _too_many(points))
    return Sweep(axes) if axes else None


def _too_many(points: float) -> str:
    return f"too many points ({show(points)}); the limit is {limits.SWEEP_POINTS:,}, so split the sweep"


def _tables(path: keys.KeyPath, value: object, folder: Path) -> list[Table]:
    from obe_cli.deck.tables.source import load_table

    if len(path) != 2 or not isinstance(value, list) or len(value) > limits.ENTRIES:
        raise Refusal(
            f'sweep a table over up to {limits.ENTRIES} files, as in "tables.well" = ["a.dat", "b.dat"]'
        )
    tables = [load_table(str(path[1]), item, folder) for item in value]
    if len({table.label for table in tables}) < len(tables):
        raise Refusal("each table needs a file name or a column of its own, which labels its results")
    return tables


def read_axis(section: Section, value: object) -> list[Any] | Range:
    if isinstance(value, Unreadable):
        raise Refusal
    if isinstance(value, list):
        if not value or None in value:
            raise Refusal(f"lacks values; give {_EXAMPLE}")
        return value
    if not isinstance(value, dict):
        raise Refusal(f"must be {_EXAMPLE}, not {show(value)}")

    given = {keys.fold(word): item for word, item in value.items()}
    if len(given) < len(value) or given.keys() | {"spacing"} != set(_RANGE_KEYS):
        found = shorten(", ".join(value)) or "nothing"
        raise Refusal(
            f"a range has from, to, points and perhaps spacing, but this has {found}; give {_EXAMPLE}"
        )
    if isinstance(given["points"], int | float) and given["points"] > limits.SWEEP_POINTS:
        raise Refusal(_too_many(given["points"]))
    section.given = given
    start, stop = section.get("from", section.real), section.get("to", section.real)
    points = section.get_whole("points", 1)
    spacings = {"linear": "linear", "log": "log", "logarithmic": "log"}
    spacing = section.get("spacing", lambda word: choice(word, spacings), "linear")
    if start is None or stop is None or points is None or spacing is None:
        raise Refusal
    if points == 1 and start != stop:
        raise Refusal("one point cannot be at both ends; give points = 2 or more")
    if spacing == "log" and not (min(start, stop) > 0 or max(start, stop) < 0):
        raise Refusal('a "log" range cannot reach or cross zero; move its ends or make it "linear"')
    return Range(start, stop, points, spacing)
