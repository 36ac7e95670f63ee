from typing import NamedTuple


class Estimate(NamedTuple):
    value: float


def reach_tolerance(): ...
