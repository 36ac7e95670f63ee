"""A search for Gaussians in a checkpoint.

Between two of its steps a search is saved whole, with its matrices, since these could not be made again to
the last bit. One step of a large basis takes minutes, so its long parts are saved too until the search next
is. The kernel's `Tally` goes with each, since it decides when machine code takes over, which rounds
otherwise.
"""

import itertools
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, TypeVar, cast

from obe_cli.checkpoint import BLANK, Page
from obe_cli.methods.gaussians.elements import Elements
from obe_cli.methods.gaussians.functions import Functions, Space
from obe_cli.methods.gaussians.ladders import Ladders
from obe_cli.methods.gaussians.operators import Operator
from obe_cli.methods.gaussians.sector import GaussianSector
from obe_cli.methods.interface import Threshold

Result = TypeVar("Result")

# What a search holds but never changes, and a resumed run makes again.
FIXED = (GaussianSector, Space, Ladders, Elements, Operator, Threshold)

_step: ContextVar[Page] = ContextVar("step", default=BLANK)  # for the parts of the step that is under way


class Saved:
    """A value on a page, together with the sector's tally as it was then."""

    def __init__(
        self, page: Page, sector: GaussianSector, passing: bool = True, fixed: tuple[type, ...] = ()
    ) -> None:
        """A state is saved without what has one of the types in `FIXED` or `fixed`."""
        self.page, self._tally, self._passing, self._fixed = page, sector.space.tally, passing, FIXED + fixed

    def write(self, value: object) -> None:
        self.page.write((value, vars(self._tally)), self._passing)

    def read(self) -> Any:
        """The value, or None."""
        value, tally = self.page.read() or (None, {})
        vars(self._tally).update(tally)
        return value

    def remembered(self, compute: Callable[[], Result]) -> Result:
        """The value, which is computed and written if there is none. It should be small."""
        if (found := self.read()) is None:
            self.write(found := compute())
        return cast(Result, found)

    def write_state(self, holder: object, steps: int = 0, without: tuple[type, ...] = ()) -> None:
        """All that an object holds, after so many steps."""
        if self.page:
            from obe_cli.checkpoint.packing import state_of

            self.write((state_of(holder, self._fixed + without), steps))

    def read_state(self, holder: object, without: tuple[type, ...] = ()) -> int | None:
        """Give the object the state that was saved, and return its steps; None if there is none."""
        if (found := self.page.read()) is None:
            return None
        (state, steps), tally = found
        if not self.page.restores(holder, state, self._fixed + without):
            return None
        vars(self._tally).update(tally)
        return int(steps)


def part_of_step(sector: GaussianSector, name: str, functions: Functions) -> Saved:
    """For some work on these functions, within the step that is under way."""
    return Saved(_step.get().next_page(name, functions.alpha), sector)


def kept(sector: GaussianSector, name: str, functions: Functions, compute: Callable[[], Result]) -> Result:
    """The result of such work, which is saved if it took long."""
    part = part_of_step(sector, name, functions)
    if (found := part.read()) is None:
        found = compute()
        if part.page.is_due:
            part.write(found)
    return cast(Result, found)


def take_steps(
    saved: Saved,
    holder: object,
    step: Callable[[], bool],
    begin: Callable[[], None] = lambda: None,
    on_save: Callable[[], None] = lambda: None,
) -> None:
    """Call `step`, which changes the `holder`, until it returns false.

    It goes on from the state that was saved. If there is none, `begin` comes first.
    """
    parts = saved.page.page("parts")
    for number in itertools.count(saved.read_state(holder) or 0):
        token = _step.set(parts.page(number))
        try:
            if not number:
                begin()
            elif not step():
                break
        finally:
            _step.reset(token)
        if saved.page.is_due:
            saved.write_state(holder, number + 1)
            on_save()
            parts.erase()
