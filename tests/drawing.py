"""How many examples a property test draws: all with --slow, and half of them otherwise."""

from hypothesis import settings

USUAL_EXAMPLES = 26


def drawing(count, **more):
    """The settings of a test that needs more or fewer than the usual number."""
    return settings(max_examples=count * settings.default.max_examples // USUAL_EXAMPLES, **more)
