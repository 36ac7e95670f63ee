"""Eigenpairs, lengths, thresholds and error bars, for any family of bases."""

from obe_cli.solver.convergence import Convergence, convergence
from obe_cli.solver.level import Level
from obe_cli.solver.levels import check_forces, solve
from obe_cli.solver.planning import Plan, plan
from obe_cli.solver.precompute import precompute, precompute_bodies

__all__ = [
    "Convergence",
    "Level",
    "Plan",
    "check_forces",
    "convergence",
    "plan",
    "precompute",
    "precompute_bodies",
    "solve",
]
