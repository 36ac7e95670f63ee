"""The levels in a basis that was chosen for a nearby Hamiltonian."""

import numpy as np

from obe_cli.errors import DeckError
from obe_cli.methods.gaussians.functions import Functions
from obe_cli.methods.gaussians.pencil import HIGHEST_RIDGE, MOST_SHIFTS, RIDGE, Levels
from obe_cli.methods.gaussians.sector import GaussianSector


def levels_in(sector: GaussianSector, functions: Functions, lowest: float, count: int) -> Levels:
    """As in `Subspace`, from the largest eigenvalues 1/(E − σ) of S against H − σS + a ridge."""
    from scipy.linalg import eigh

    n = len(functions)
    S, H = sector.elements.symmetric(functions)
    of_S, of_H = sector.diagonal(functions)[1]
    for attempt in range(MOST_SHIFTS):
        shift = lowest - 2**attempt * sector.scales.energy
        ridge = min(2**attempt * RIDGE, HIGHEST_RIDGE) * (abs(shift) * of_S + of_H)
        try:
            values, vectors = eigh(S, H - shift * S + np.diag(ridge), subset_by_index=(n - count, n - 1))
        except np.linalg.LinAlgError:  # a level lies below σ, or rounding outweighs the ridge
            continue
        c = (vectors / np.sqrt(values)).T[::-1]  # [level, function]
        return Levels(np.sum(c @ H * c, axis=1), c, c**2 @ ridge)
    raise DeckError.at("potential", "has no lowest level in the Gaussians that were chosen for other values")
