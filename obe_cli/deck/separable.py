"""The [[potential.separable]] blocks."""

from functools import partial
from itertools import combinations

from obe_cli.deck import limits
from obe_cli.deck.faults import Refusal, Unreadable, closest, listing, shorten, show
from obe_cli.deck.keys import SEPARABLE_KEYS, fold
from obe_cli.deck.section import Section
from obe_cli.problem import Function, Pair, Separable

STRENGTH_VARIABLES = frozenset({"ss", "tt", "j"})
HIGHEST_L = 40
_EXAMPLES = {"u": 'the radial function, as u = "exp(-r^2 / 2)"', "strength": "an energy, or inf to forbid u"}


def read_separable(potential: Section, bodies: int, dimensions: int) -> tuple[Separable, ...]:
    """`bodies` is 0 if it is not known."""
    given = potential.given["separable"]
    tables = given if isinstance(given, list) else [given]
    if len(tables) > limits.ENTRIES:
        potential.refuse("separable", f"too many blocks: the limit is {limits.ENTRIES}")
        return ()
    if not all(isinstance(each, dict) for each in tables):
        if not isinstance(given, Unreadable):
            potential.refuse("separable", "must be blocks, each headed [[potential.separable]]")
        return ()
    blocks = [
        _spelt(Section(f"potential.separable[{n}]", table, potential.scope, potential.faults))
        for n, table in enumerate(tables, 1)
    ]
    found = [_read(block, bodies, dimensions) for block in blocks]
    potential.kept["separable"] = [block.kept for block in blocks]
    return tuple(filter(None, found))


def _spelt(block: Section) -> Section:
    """With its keys spelt properly. One that was misspelt is not also called missing."""
    written, block.given = block.given, {}
    for word, value in written.items():
        if (key := fold(word)) in block.given and not isinstance(block.given[key], Unreadable):
            block.refuse(key, "is given twice, in two spellings; keep one")
        elif key in SEPARABLE_KEYS:
            block.given[key] = value
        elif meant := closest(word, SEPARABLE_KEYS):
            block.refuse(shorten(word), f"unknown key; did you mean {meant}?")
            block.given.setdefault(meant, Unreadable())
        else:
            order = "the other keys of [potential] go before the first such block"
            block.refuse(shorten(word), f"unknown key; the keys are {listing(SEPARABLE_KEYS)}, and {order}")
    return block


def _read(block: Section, bodies: int, dimensions: int) -> Separable | None:
    def formula(key: str, variables: frozenset[str]) -> Function | None:
        if key not in block.given:
            block.refuse(key, f"is missing; give {_EXAMPLES[key]}")
        read = partial(block.scope.formula, f"{block.name}.{key}", may_be_infinite=key == "strength")
        return block.get(key, lambda value: read(value, variables))

    pairs = block.get("pairs", partial(_pairs, block, bodies))
    l = block.get_whole("l", default=0, most=HIGHEST_L) or 0
    if dimensions == 1 and l > 1:
        block.refuse("l", "on a line it is 0 for the even waves, or 1 for the odd ones")
    u, strength = formula("u", frozenset({"r"})), formula("strength", STRENGTH_VARIABLES)
    if not (u and strength):
        return None
    return Separable(block.name, pairs or tuple(combinations(range(bodies), 2)), l, u, strength)


def _pairs(block: Section, bodies: int, value: object) -> tuple[Pair, ...]:
    if not isinstance(value, list) or not value:
        raise Refusal(f"must list some pairs of particles, as [[1, 3], [2, 3]], not {show(value)}")
    found: list[Pair] = []
    for entry in value if any(isinstance(each, list) for each in value) else [value]:
        if not isinstance(entry, list) or len(entry) != 2:
            raise Refusal("each pair must be a list of two particles, as in [[1, 3], [2, 3]]")
        i, k = sorted(block.whole(each, 1) for each in entry)
        if k > bodies > 0:
            raise Refusal(f"there is no particle {k}; system.masses lists {bodies}")
        if i == k:
            raise Refusal(f"a pair needs two different particles, not {i} twice")
        if (i - 1, k - 1) in found:
            raise Refusal(f"the pair of particles {i} and {k} is listed twice")
        found.append((i - 1, k - 1))
    return tuple(sorted(found))
