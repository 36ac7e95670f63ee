"""The levels of a finished sector in a checkpoint.

They are kept without their wave functions, which few runs need. If one is asked for, the sector is solved
again, from the searches and vectors that the checkpoint has.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from obe_cli.checkpoint import Page, on_page
from obe_cli.solver.level import Level
from obe_cli.solver.wavefunction import NoWaveFunction, WaveFunction

Solved = tuple[list[Level], Exception | KeyboardInterrupt | None]  # and what cut the levels short


def solved_on(page: Page, solve: Callable[[], Solved], origins: bool) -> Solved:
    """What `solve` gives, with its work on this page. Levels that need their `origins` are always solved."""
    if not origins and (saved := page.read()):
        again = _SolvedAgain(page, solve)
        functions = (
            NoWaveFunction() if each.kind == "pole" else _Deferred(again, k) for k, each in enumerate(saved)
        )
        return [replace(each, wavefunction=next(functions)) for each in saved], None
    with on_page(page):
        levels, cause = solve()
    if page and not (cause or origins):
        nothing: Any = None
        page.write([replace(each, wavefunction=nothing) for each in levels], passing=True)
    return levels, cause


class _SolvedAgain:
    def __init__(self, page: Page, solve: Callable[[], Solved]) -> None:
        self._page = page
        self._solve: Callable[[], Solved] | None = solve
        self._levels: list[Level] = []

    def wavefunction(self, index: int) -> WaveFunction:
        if self._solve:
            with on_page(self._page):
                self._levels, cause = self._solve()
            if cause:
                raise cause
            self._solve = None  # it holds on to the sector's bases
        return self._levels[index].wavefunction


class _Deferred(WaveFunction):
    """A wave function that has its sector solved again when it is first used."""

    def __init__(self, sector: _SolvedAgain, index: int) -> None:
        self._solved_again, self._index = sector, index

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(self._solved_again.wavefunction(self._index), name)
