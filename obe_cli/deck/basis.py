"""The [basis] table: which method, and how large a basis."""

import os
from dataclasses import replace
from pathlib import Path
from typing import get_args

from obe_cli.deck import limits
from obe_cli.deck.faults import Refusal, show
from obe_cli.deck.section import Section, choice
from obe_cli.errors import Fault
from obe_cli.problem import BasisSettings, MethodName

_METHODS: dict[str, MethodName] = {name: name for name in get_args(MethodName)}
# For each method, the keys of the other one and what to do about them.
_FOREIGN = {
    "oscillator": {
        "size": 'belongs to Gaussians; write method = "gaussians", or give qmax in its place',
        "seed": 'belongs to Gaussians; write method = "gaussians", or remove it',
        "start": 'belongs to Gaussians; write method = "gaussians", or remove it',
    },
    "gaussians": {
        "qmax": "belongs to the oscillator basis; for Gaussians write size = 200, say, or a tolerance instead"
    }
    | dict.fromkeys(
        ("a", "b", "tied", "optimise_at"),
        "belongs to the oscillator basis; Gaussians choose their own lengths, so remove it and give only "
        'size or tolerance, or write method = "oscillator"',
    ),
    "mesh": dict.fromkeys(
        ("qmax", "size", "a", "b", "tied", "optimise_at", "seed", "start"),
        "belongs to another method; the mesh refines itself, so remove it",
    ),
}
# The keys of which a method needs one, and what to say if there is none.
_NEEDED = {
    "oscillator": (("qmax", "tolerance"), "under [basis] give qmax = 20, say, or tolerance = 1e-6"),
    "gaussians": (("size", "tolerance"), "under [basis] give size = 200, say, or tolerance = 1e-6"),
    "both": (("tolerance",), 'method = "both" compares error bars, so give tolerance = 1e-6, say'),
}


def read_basis(section: Section, bodies: int, obstacle: Fault | None) -> BasisSettings:
    """`bodies` is 0 if it is not known, and `obstacle` is why the oscillator basis cannot take the deck."""
    if named := section.get("method", lambda word: choice(word, _METHODS)):
        section.kept["method"] = named
    method = named or _default(section, bodies, obstacle)
    if obstacle and method in ("oscillator", "both"):
        cure = "give basis.tolerance or basis.size in the place of qmax"
        if named:
            cure = 'write basis.method = "gaussians"'
        section.faults.add(obstacle.key, f"{obstacle.message}; for correlated Gaussians, {cure}")
    if named or "method" not in section.given:  # else there is no telling which keys are right
        _check_keys(section, method)
    settings = BasisSettings(
        method=method, named=bool(named), tolerance=section.get("tolerance", section.positive)
    )
    if method == "mesh":
        return settings
    if method != "oscillator":
        size, seed = section.get_whole("size", 1), section.get_whole("seed", most=limits.SEED)
        settings = replace(settings, size=size, seed=seed, start=section.get("start", _path))
    return settings if method == "gaussians" else _with_oscillator_keys(settings, section, bodies)


def _path(value: object) -> Path:
    if not isinstance(value, str) or not value.strip() or "\0" in value:
        raise Refusal(f'must be the name of an .h5 result, as in start = "earlier.h5", not {show(value)}')
    return Path(os.path.expanduser(value))


def read_basis_without_levels(section: Section, bodies: int) -> BasisSettings:
    """For a deck that only scatters. It needs no key, but may have those of one that solves levels."""
    if section.given.keys() - {"seed"}:
        return read_basis(section, bodies, None)
    seed = section.get_whole("seed", most=limits.SEED)
    return BasisSettings(method="mesh" if bodies == 2 else "gaussians", seed=seed)


def _given_keys(section: Section) -> set[str]:
    # `tied = false` asks for nothing. Resolved oscillator decks have it, and their method may be changed.
    return {key for key, value in section.given.items() if key != "tied" or value is not False}


def _default(section: Section, bodies: int, obstacle: Fault | None) -> MethodName:
    """The method that begins a deck which names none."""
    given = _given_keys(section)
    if bodies == 2 and not given:
        return "mesh"
    only_gaussian_keys = bool(given & {"size", "start"}) and given <= {"size", "seed", "start", "tolerance"}
    return "gaussians" if (obstacle and "qmax" not in given) or only_gaussian_keys else "oscillator"


def _check_keys(section: Section, method: MethodName) -> None:
    given = _given_keys(section)
    foreign = {key: advice for key, advice in _FOREIGN.get(method, {}).items() if key in given}
    for key, advice in foreign.items():
        section.refuse(key, advice)
    needed, advice = _NEEDED.get(method, ((), ""))
    if needed and given.isdisjoint(needed) and foreign.keys().isdisjoint({"qmax", "size"}):
        section.refuse(needed[0], f"is missing; {advice}")


def _with_oscillator_keys(settings: BasisSettings, section: Section, bodies: int) -> BasisSettings:
    qmax = section.get_whole("qmax")
    a, b = section.get("a", section.positive), section.get("b", section.positive)
    optimise_at = section.get_whole("optimise_at")
    tied = bool(section.get_flag("tied", False))

    if bodies not in (0, 3):
        for key in ["b"] * (b is not None) + ["tied"] * tied:
            section.refuse(
                key, f"only three bodies have a second length, and there are {bodies}; remove this key"
            )
    if qmax is not None and optimise_at is not None and optimise_at > qmax:
        section.refuse("optimise_at", f"{optimise_at} is above basis.qmax = {qmax}; lower it or remove it")
    if settings.tolerance is None and optimise_at in (None, qmax):
        optimise_at = None  # typed or not, the default gives one and the same problem
        section.derived["optimise_at"] = qmax
    return replace(settings, qmax=qmax, a=a, b=b, optimise_at=optimise_at, tied=tied)
