"""Upper bounds from a few Gaussians, with which another method can test its error bars."""

from contextlib import suppress

from obe_cli.checkpoint import current_page
from obe_cli.errors import DeckError
from obe_cli.methods.gaussians.error_bar import SPAN
from obe_cli.methods.gaussians.growth import Growth
from obe_cli.methods.gaussians.planning import default_ceiling
from obe_cli.methods.gaussians.search import FEWEST_ADDED, GROWTH, Search
from obe_cli.methods.gaussians.sector import GaussianSector
from obe_cli.methods.interface import Estimate, Request, Threshold
from obe_cli.methods.labels import cap_labels, system_labels
from obe_cli.physics.hamiltonian import Hamiltonian

LEAST_WORK = 1e8  # what it may always spend, in the units of `planning.work`
SHARE = 0.15  # of the caller's work, if that is more
TIGHTER = 4  # its own tolerance is this many times smaller than the caller's


class SecondOpinion:
    """A sector's `second_opinion`. It grows only when a caller has worked enough to pay for that."""

    def __init__(self, H: Hamiltonian, request: Request) -> None:
        self._H = H
        self._request = request
        self._tolerance = (request.basis.tolerance or 0.0) / TIGHTER
        self._growths: dict[Threshold, Growth | None] = {}
        self._ceiling = 0

    def __call__(self, threshold: Threshold, level: int, work: float) -> Estimate | None:
        if threshold not in self._growths:
            H, self._growths[threshold] = self._H, None
            # A force that has no elements between Gaussians may have them in the caller's basis.
            with suppress(DeckError):
                if default_ceiling(H, LEAST_WORK) >= SPAN * FEWEST_ADDED:
                    search = Search(GaussianSector(H), H.sector.levels, threshold, 0)
                    self._growths[threshold] = Growth(search, self._request.report, probing=False)
        if (growth := self._growths[threshold]) is None:
            return None
        ceiling = default_ceiling(self._H, max(LEAST_WORK, SHARE * work))
        if ceiling > (1 + GROWTH) * self._ceiling:  # there is room for a round
            page = current_page().next_page("opinion", system_labels(self._H), cap_labels(self._H), ceiling)
            growth.run(ceiling, self._tolerance, page)
            self._ceiling = ceiling
        if level >= len(growth.search.energies):
            return None
        bar = growth.bars[level] if level < growth.search.bound else None
        return Estimate(float(growth.search.energies[level]), bar.error if bar else None)
