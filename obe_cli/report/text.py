"""Keeping a user's text (a title, a file name) as text."""

import json
from typing import Any


def printable(text: str) -> str:
    """One line with no control character, and none of the stray bytes that a file name may hold."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text)


def spelled(value: Any) -> str:
    """A deck's value, which may be a list or a table, as the text of one cell."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
