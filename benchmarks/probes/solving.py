"""A solve, and its set-up alone, with any cache or none."""

import numpy as np

from benchmarks.probes.common import fixed_system, store_in, timed
from obe_cli.deck import read
from obe_cli.solver import solve
from obe_cli.solver.system import expectation


def whole(deck: str, overrides: list[str], folder: str | None) -> dict[str, object]:
    problem = read(deck, overrides).problem
    seconds, levels = timed(lambda: solve(problem, store_in(folder)))
    return {"seconds": seconds, "levels": [level.row() for level in levels]}


def set_up(deck: str, overrides: list[str], folder: str | None) -> dict[str, float]:
    system, qmax, lengths = fixed_system(read(deck, overrides).problem, folder)
    for_basis, basis = timed(lambda: system.basis(qmax))
    vector = np.cos(np.arange(basis.size))
    # An operator puts off part of its set-up until its first product.
    for_operator, element = timed(lambda: expectation(system.hamiltonian(basis, lengths), vector))
    return {"seconds": for_basis + for_operator, "basis": for_basis, "element": element}
