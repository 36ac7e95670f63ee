"""The errors that are reported to the user without a traceback."""


class ObeError(Exception):
    """A failure with a message for the user (exit status 1)."""


class DeckError(ObeError, ValueError):
    """The problem as given is wrong or cannot be solved (exit status 2).

    Each argument is one fault, written as "key: cause; likely fix".
    """

    def __str__(self) -> str:
        return "\n".join(map(str, self.args))

    def within(self, source: str) -> "DeckError":
        """The same faults, each headed by the file (or sweep point) it belongs to."""
        return DeckError(*(f"{source}: {fault}" for fault in self.args))
