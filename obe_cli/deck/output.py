"""How results are shown: the `name` of a [[states]] block, and the [output] table."""

import json
from collections.abc import Iterator
from functools import partial

from obe_cli import tex_math
from obe_cli.columns import BAR_SUFFIX, COLUMNS, DERIVED, LISTS, SHOWN_AS, columns_of, tuned_cells
from obe_cli.deck import keys
from obe_cli.deck.faults import Refusal, Unreadable, closest, listing, shorten, show
from obe_cli.deck.section import Section, plain_text
from obe_cli.deck.units import unit_name
from obe_cli.problem import Problem


def read_names(levels: int, value: object) -> tuple[str, ...]:
    """A name for each level of a block. One text stands for all of them."""
    names = value if isinstance(value, list) else [value]
    if isinstance(value, list) and len(names) != levels:
        count = f"{len(names)} name{'s' * (len(names) != 1)}"
        raise Refusal(f'has {count}, but levels = {levels}; give one for each level, with "" for none')
    return tuple(map(_text, names))


def _text(value: object) -> str:
    return plain_text(value, "put the text in single quotes, which keep backslashes", formulas=True)


def read_output(section: Section, problem: Problem) -> list[str]:
    """Check the table, and return any notes on it and on the names. Its values stay in `section.kept`."""
    for kind in ("energy", "length"):
        if unit := section.get(kind, partial(_unit, kind, problem.units is not None)):
            section.kept[kind] = unit
    section.kept["digits"] = section.get_whole("digits", 1)
    present = list(_columns_in(problem))
    columns = section.get("columns", partial(_columns, present)) or []
    headings = section.get("headings", partial(_headings, present)) or {}
    section.kept |= {"columns": columns or None, "headings": headings or None}
    # Decks that are solved together may share one list of columns, so it is no fault to lack some.
    absent = [name for name in columns if name not in present and "." not in name]
    notes = [f"output.columns: this deck has no column {listing(absent, 'or')}"] if absent else []
    texts = [(f"states[{n}].name", name) for n, each in enumerate(problem.sectors, 1) for name in each.names]
    return notes + [
        f"{key}: the formula in {show(text)} is printed as it was typed, since {why}"
        for key, text in [*texts, *(("output.headings", text) for text in headings.values())]
        if (why := tex_math.obstacle(text))
    ]


def _unit(kind: str, has_units: bool, value: object) -> str:
    if not has_units:
        raise Refusal(
            f"the deck has no [units], so no unit of {kind} to convert from; add [units], or leave this out"
        )
    return unit_name(kind, value)


def _columns_in(problem: Problem) -> Iterator[str]:
    """The names that `output.columns` can show for this deck."""
    if problem.sectors:
        yield from columns_of(problem)
        yield from (*DERIVED, "method", "measured", "residual")
        pairs = [f"{i + 1}{j + 1}" for i, j in problem.named_pairs]
        of_pairs = problem.observables.keys() - problem.single_columns.keys()
        yield from problem.single_columns
        yield from (f"{name}_{pair}" for name in sorted(of_pairs) for pair in pairs)
    yield from (*SHOWN_AS, "deck", *tuned_cells(problem))
    for listed in LISTS.values():
        yield from listed.columns if listed.in_deck(problem) else ()


def _columns(present: list[str], value: object) -> list[str]:
    given = value if isinstance(value, list) else [value]
    if any(isinstance(name, Unreadable) for name in given):
        raise Refusal
    if not given or not all(isinstance(name, str) for name in given):
        raise Refusal('must be a list of columns, such as ["name", "energy", "binding"]')
    names = list(map(str, given))
    if len(names) == 1 and len(parts := names[0].replace(",", " ").split()) > 1:
        raise Refusal(f"several columns need a list; write {json.dumps(parts)}")
    for name in names:
        if names.count(name) > 1:
            raise Refusal(f"{shorten(name)} is listed twice")
    names = [_column(present, name) for name in names]
    if set(names).isdisjoint(present):
        raise Refusal(f"this deck has no column {listing(names, 'or')}; {_choices(present)}")
    return names


def _headings(present: list[str], value: object) -> dict[str, str]:
    if not isinstance(value, dict) or not all(isinstance(text, str) for text in value.values()):
        raise Refusal("must be a table of texts, as in { energy = '$M$', \"parameters.g\" = '$g$' }")
    return {_column(present, name): _text(text) for name, text in value.items()}


def _column(present: list[str], name: str) -> str:
    """The name of a column that this deck or some other has, or the proper spelling of a swept key."""
    if name in (*present, *COLUMNS, *(each for listed in LISTS.values() for each in listed.columns)):
        return name
    if "." in name:
        return keys.name(keys.path(name))
    match = closest(name, present)
    advice = f"did you mean {match}?" if match else _choices(present)
    raise Refusal(f"there is no column {shorten(name)}; {advice}")


def _choices(present: list[str]) -> str:
    names = (name for name in dict.fromkeys(present) if not name.endswith(BAR_SUFFIX))
    return f"choose from {', '.join(names)}"
