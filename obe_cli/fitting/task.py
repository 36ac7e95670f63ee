"""What is to be fitted to what, gathered from all the decks."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from obe_cli.columns import of_part
from obe_cli.deck import Deck
from obe_cli.deck.faults import closest
from obe_cli.deck.fit import Measurement
from obe_cli.errors import DeckError, Fault
from obe_cli.fitting.collisions import Datum, data_of
from obe_cli.frozen import Frozen
from obe_cli.problem import Array


class Task(Frozen):
    """The parameters to vary and the measurements to match.

    `start`, `lower` and `upper` run over `names`; the other arrays over the measurements: the levels of each
    deck, and then the `data` of each.
    """

    decks: Sequence[Deck]
    names: Sequence[str]
    start: Array
    lower: Array
    upper: Array
    measured: Array
    uncertainties: Array
    data: Sequence[Sequence[Datum]]  # of scattering, by deck

    @property
    def typical(self) -> Array:
        """A scale for each parameter: the size of its starting value, or 1 if that is zero."""
        return np.where(self.start == 0, 1.0, np.abs(self.start))

    def at(self, deck: Deck, x: Array) -> Deck:
        """One of the decks, with these values for the parameters that it has."""
        values, known = zip(self.names, x.tolist(), strict=True), deck.parameters
        return deck.at({f"parameters.{name}": value for name, value in values if name in known})


def task_of(decks: Sequence[Deck]) -> Task:
    """The fit that these decks ask for. Raises DeckError with all that stands in its way."""
    names = list(dict.fromkeys(name for deck in decks for name in deck.fit.vary))
    data = [data_of(deck) for deck in decks]
    measurements: list[Measurement | Datum] = [each for deck in decks for each in deck.fit.measurements]
    measurements += [each for ours in data for each in ours]
    faults = [fault._replace(source=deck.name) for deck in decks for fault in _faults(deck, decks)]
    if not names:
        faults.append(Fault("fit.vary", 'is missing; under [fit] name the parameters, as in vary = ["V0"]'))
    elif len(measurements) < len(names):
        counts = f"{len(names)} to fit, but the decks have {len(measurements)} measured"
        faults.append(Fault("fit.vary", f"names {counts}; vary fewer parameters, or measure more levels"))
    if faults:
        raise DeckError(*faults)

    start = [next(deck.parameters[name] for deck in decks if name in deck.parameters) for name in names]
    limits = [[deck.fit.vary[name] for deck in decks if name in deck.fit.vary] for name in names]
    lower = np.array([max(each.min for each in given) for given in limits])
    upper = np.array([min(each.max for each in given) for given in limits])
    for name, value, low, high in zip(names, start, lower, upper, strict=True):
        if low >= high:
            faults.append(Fault("fit.vary", f"the decks' limits on {name} leave it no room; widen them"))
        elif not low <= value <= high:
            cause = f"{name} starts at {value:g}, outside its limits, {low:g} to {high:g}"
            faults.append(Fault("fit.vary", f"{cause}; change parameters.{name}"))
    if faults:
        raise DeckError(*faults)
    values, uncertainties = np.array([(each.value, each.uncertainty) for each in measurements]).T
    return Task(decks, names, np.array(start), lower, upper, values, uncertainties, data)


def _faults(deck: Deck, decks: Sequence[Deck]) -> Iterator[Fault]:
    known = [name for each in decks for name in each.parameters]
    for name in deck.fit.vary:
        if name not in known:
            fix = (
                f"did you mean {match}?"
                if (match := closest(name, known))
                else "define it under [parameters]"
            )
            yield Fault("fit.vary", f"{name} is not a parameter; {fix}")
    for goal in deck.goals:
        if any(goal.name in each.fit.vary for each in decks):
            yield Fault(goal.key, f"{goal.name} is also in fit.vary; tune it or vary it, not both")
    for name, value in deck.parameters.items():
        if any(name in each.fit.vary for each in decks) and (value is None or math.isinf(value)):
            yield Fault(
                f"parameters.{name}", "is in fit.vary, so it must be a finite number; vary one of those"
            )
    for block in sorted({each.block for each in deck.fit.measurements if math.isnan(each.uncertainty)}):
        yield Fault(f"states[{block + 1}].uncertainty", "is missing; a fit needs one for each measured level")
    for block in sorted({each.block for each in data_of(deck) if math.isnan(each.uncertainty)}):
        yield Fault(
            f"scattering[{block + 1}].uncertainty", "is missing; a fit needs one for each measurement"
        )
    for name, function in deck.problem.single_columns.items():
        if name in of_part("fit"):
            yield Fault(function.key, f"the results of a fit have a column {name}; choose another name")
