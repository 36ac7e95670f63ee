"""The other paths through the three-body code, all at Qmax = 100."""

from dataclasses import replace

from benchmarks import cases
from benchmarks.bench import Bench, Job
from benchmarks.case import Case, near
from benchmarks.tables import heading

# These two answers are obe's own at Qmax = 40, which a larger basis may lower a little but never raise.
L_6 = 7.69464243
TEN_LEVELS = (4.17996239, 5.44101150, 5.90598894, 6.16529714, 6.50567377)
TEN_LEVELS += (7.01015971, 7.29794712, 7.45500143, 7.48493828, 7.59315187)


def hyper_coulomb(L: int) -> Case:
    """Bosons with W = −3/ρ, whose lowest level of even L is exactly −1.5/(L + 5/2)²."""
    settings = {"states": f"[{{L = {L}}}]", "basis.qmax": 100, "basis.optimise_at": 100}
    exact = near(-1.5 / (L + 2.5) ** 2, 1e-8)
    return Case(f"Bosons, W = −3/ρ, L = {L}", "inputs/paper-table-3.toml", [exact], settings)


def report(bench: Bench) -> None:
    heading("Other paths, at Qmax = 100", "Lengths are optimised in the whole basis unless they are fixed.")
    fixed = cases.FIXED_LENGTHS
    semirelativistic = Case(
        "Three masses, semi-relativistic, with W",
        "benchmarks/decks/semirelativistic.toml",
        [(3.64576, 3.645766)],
    )
    free_b = Case(
        "Three masses with W, b free", "benchmarks/decks/three-masses-w.toml", [(2.24150654, 2.241506571)]
    )
    paths = [
        fixed.but("Three masses, fixed lengths"),
        replace(cases.THREE_MASSES, settings={"states.L": 6}).but(
            "Three masses, L = 6, fixed lengths", [(L_6 - 1e-5, L_6)], a=0.8, b=0.95
        ),
        hyper_coulomb(6),
        hyper_coulomb(10),
        semirelativistic.but(f"{semirelativistic.name}, fixed lengths", a=2.2, b=1.6),
        semirelativistic,
        free_b.but(f"{free_b.name}, fixed lengths", a=1.2, b=0.9),
        free_b,
        replace(fixed, settings={**fixed.settings, "states.levels": 10}).but(
            "Three masses, ten levels, fixed lengths", [(energy - 1e-4, energy) for energy in TEN_LEVELS]
        ),
    ]
    bench.tabulate(map(Job, paths))
