"""One table from a sweep's folder, finished or not."""

import warnings
from collections.abc import Callable
from pathlib import Path

from obe_cli.batch.folder import MANIFEST, SweepFolder
from obe_cli.batch.journal import Outcome, State
from obe_cli.columns import DETAILS
from obe_cli.deck import Deck, from_mapping
from obe_cli.errors import DeckError
from obe_cli.frozen import Frozen
from obe_cli.report.results import Results, extend_lists
from obe_cli.report.rows import Record, with_methods


class Collection(Frozen):
    """What a sweep has so far. `results` has the rows in the order of the points, less the missing ones."""

    deck: Deck
    results: Results
    points: dict[State, list[int]]  # counted from 0, in order


def collect(path: Path, warn: Callable[[str], None] = warnings.warn, weights: bool = True) -> Collection:
    """What the sweep in the folder `path` has so far. It may still be running.

    The levels' weights take most of the memory, so leave them out where they are not shown.
    """
    folder = SweepFolder(path, warn)
    manifest = folder.manifest() if path.is_dir() else None
    if manifest is None:
        cause = f"it has no {MANIFEST}" if path.exists() else "it does not exist"
        raise DeckError(f"{path}: not the folder of a sweep ({cause}); give the --dir of `obe sweep`")
    folder.holds(manifest.deck)
    deck = from_mapping(manifest.deck, name=str(path / MANIFEST))
    assert deck.sweep is not None

    best: dict[int, Outcome] = {}
    for outcome in folder.outcomes():
        if not weights:
            for row in outcome.records:
                row.get(DETAILS, {}).pop("weights", None)
        if outcome.point not in best or outcome.state > best[outcome.point].state:
            best[outcome.point] = outcome
    records = []
    lists: dict[str, list[Record]] = {}
    points: dict[State, list[int]] = {state: [] for state in State}
    for point in range(len(deck.sweep)):
        found = best.pop(point, None)
        points[found.state if found else State.MISSING].append(point)
        if found:
            labels = dict(deck.sweep[point])
            records += [labels | row for row in found.records]
            extend_lists(lists, labels, found.lists)
    return Collection(deck, Results(manifest.deck, with_methods(records), lists=lists), points)
