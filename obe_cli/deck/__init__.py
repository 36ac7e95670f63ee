"""From the text of a deck to a `Problem`: decoding, syntax, keys, formulas, units and tables."""

from obe_cli.deck.deck import Deck, from_mapping, parse, read

__all__ = ["Deck", "from_mapping", "parse", "read"]
