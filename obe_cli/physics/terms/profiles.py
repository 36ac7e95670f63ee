"""How a deck's function becomes a function of one variable."""

from obe_cli.numerics.profile import Profile
from obe_cli.problem import Array, Function


def profile_of(function: Function, variable: str, fixed: dict[str, float], unit: float = 1.0) -> Profile:
    """`function` along `variable` = unit × the profile's argument, with its other variables fixed."""
    along = function.given(fixed)

    def argument(values: Array) -> dict[str, Array]:
        return {variable: values if unit == 1 else unit * values}

    return Profile(
        lambda values: along(**argument(values)),
        function.key,
        variable if unit == 1 else f"{variable}/hbarc",
        lambda values: along.landmarks(**argument(values)),
        lambda values: function.exponents(**fixed, **argument(values)),
    )
