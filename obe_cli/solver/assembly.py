"""From what a method found to a level: its averages, its status and its warnings."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import field
from functools import partial
from typing import Any, Literal

from obe_cli.frozen import Frozen
from obe_cli.methods.features import MESH, OSCILLATOR
from obe_cli.methods.interface import Doubt, Eigenstate, Estimate, Ket, Threshold
from obe_cli.methods.states import State, components_of
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.solver.averages import (
    Observable,
    component_weights,
    distances,
    energy_parts,
    rms_radius,
    weights,
)
from obe_cli.solver.input_errors import energy_doubts, observable_doubts
from obe_cli.solver.level import Cell, Level, Status, make_level
from obe_cli.solver.perturbation import SHIFT, Perturbation
from obe_cli.solver.trust import Values, judged, unknown_probability
from obe_cli.solver.wavefunction import WaveFunction

# Shares of the kinetic energy: a doubt that is worth a warning, and one that leaves no upper bound.
NOTICEABLE, FATAL = 1e-6, 1e-3
JOINED_ISOSPINS = (
    "its charges join different isospins of the pair, which the oscillator basis cannot follow; "
    'use basis.method = "gaussians"'
)


class SectorRows(Frozen):
    """What the rows of one sector share."""

    H: Hamiltonian
    observables: Sequence[Observable]
    threshold: Threshold
    method: str
    names_method: bool
    warnings: Sequence[str]
    alternative: str  # ends the warning of a row that is not ok: how to turn to the other method
    perturbation: Perturbation | None = None
    bars: bool = False  # whether the rows have error bars
    labels: Mapping[str, Cell] = field(default_factory=dict)  # further cells that the rows share
    tuned: Mapping[str, float] = field(default_factory=dict)  # likewise, for the parameters of [tune]
    named: bool = False  # whether the rows have the column `name`

    def level(
        self, kind: Literal["level", "pole"], cells: Mapping[str, Cell], best_energy: float, **rest: Any
    ) -> Level:
        """`make_level`, with what the rows share. `best_energy`, without the masses, gives the binding."""
        H, threshold = self.H, self.threshold
        lowest = threshold.energy + H.rest_energy if math.isfinite(threshold.energy) else None
        name = {"name": H.sector.name_of(int(cells["level"] or 1))} if self.named else {}
        return make_level(
            kind,
            H.sector,
            {**name, **self.labels, **cells, "method": self.method, "threshold": lowest},
            names_method=self.names_method,
            tuned=self.tuned,
            breakup=breakup_of(H, threshold, best_energy, cells.get("error")),
            **rest,
        )


def assemble(rows: SectorRows, found: Eigenstate, tolerance: float | None, release: bool = False) -> Level:
    """With `release`, the level's wave function lets go of a large basis."""
    H, threshold = rows.H, rows.threshold
    sector, rest, estimate = H.sector, H.rest_energy, found.estimate
    parts = energy_parts(H, found.ket)
    kinetic = abs(parts["T"] - H.T.at_rest)
    if not threshold.binds(found.energy):  # it then has only what the end of the basis leaves it
        kinetic = max(kinetic, H.scales.energy)
    state = found.ket.wavefunction()
    measured = _Averages(rows, found, state, kinetic)
    errors, notes = measured.errors, measured.notes
    shift = measured.observables.pop(SHIFT) if rows.perturbation else None
    doubts = energy_doubts(H, found, parts, rows.method)
    forbidden = None
    if H.separable:
        from obe_cli.solver.separable import forbidden_weights, separable_doubts

        forbidden = forbidden_weights(H, found.ket)
        doubts += separable_doubts(H, found.ket, forbidden, kinetic)
    doubt = sum(each.size for each in doubts)
    noticeable = tolerance / 4 if tolerance else NOTICEABLE * kinetic
    notes += [
        f"{each.message} (it may be off by {each.size:.1g})" for each in doubts if each.size > noticeable
    ]
    error = None if estimate is None or estimate.error is None else float(estimate.error + doubt)
    status, verdict = _verdict(found, threshold, tolerance, error, doubts)
    if any(each.voids_bound and each.size > FATAL * kinetic for each in doubts):
        status, verdict = "unconverged", []
    if tolerance and threshold.margin > tolerance and found.index == 0:
        notes.append(f"the threshold is known only to {threshold.margin:.1g}, and so is the binding energy")
    # No other method would do better with a table that is too short, or with too few rows.
    limited = tolerance is not None and sum(each.size for each in doubts if each.of_input) > tolerance
    verdict = [each + rows.alternative * (not limited) for each in verdict]
    heading = f"{sector}, level {found.index + 1}"
    components = components_of(state, sector)
    largest = max(components, key=lambda each: each.weight)
    trusted = estimate if rows.bars and threshold.binds(found.energy) else None
    cells: dict[str, Any] = {
        "L": largest.L,
        "S": largest.S,
        "level": found.index + 1,
        "energy": found.energy + rest,
        "shift": shift,
        **measured.distances,
        **found.ket.basis._asdict(),
        "status": status,
        "estimate": min(trusted.value, found.energy) + rest if trusted else None,
        "error": error if trusted else None,
    }
    if status == "unbound":
        errors = dict.fromkeys(errors)
    kept_state = found.ket.wavefunction(release=True) if release else state
    return rows.level(
        "level",
        cells,
        trusted.value if trusted else found.energy,
        components=component_weights(H, components),
        forbidden=forbidden,
        anc=_anc(found) if rows.method == MESH and status == "ok" else None,
        errors=errors if rows.bars else None,
        drifts=measured.drifts,
        tolerance=tolerance,
        limited_by_input=limited and status == "unconverged",
        abandoned=bool(estimate and estimate.abandoned),
        observables=measured.observables,
        averages=parts | {"T": parts["T"] + rest, "rms_radius": rms_radius(H, found.ket)},
        weights=weights(H, state),
        drift=max(found.drift, doubt),
        warnings=(*rows.warnings, *(f"{heading}: {note}" for note in (*verdict, *notes, *found.notes))),
        wavefunction=WaveFunction(kept_state, H, measured.distances["r12"]),
    )


def _anc(found: Eigenstate) -> list[float] | None:
    """The asymptotic normalisation coefficient of each wave of a level of the mesh."""
    from obe_cli.methods.mesh.ket import MeshKet
    from obe_cli.methods.mesh.scattering.normalisation import asymptotic_normalisations

    assert isinstance(found.ket, MeshKet)
    return asymptotic_normalisations(found.ket, found.energy)


class _Averages:
    """A level's `distances`, and its `observables` with the shift among them, each by column.

    `errors` and `drifts` are by column too. An observable that is left out is nan, and `notes` says why.
    """

    def __init__(self, rows: SectorRows, found: Eigenstate, state: State, kinetic: float) -> None:
        self._rows, self._found, self._state = rows, found, state
        self._unknown = unknown_probability(found, rows.threshold, kinetic)
        self.observables: dict[str, float] = {}
        self.errors: dict[str, float | None] = {}
        self.drifts: dict[str, float] = {}
        self.notes: list[str] = []
        self.distances = distances(rows.H, found.ket)
        for name, values in self._in_each_basis(partial(distances, rows.H), self.distances).items():
            self._keep_doubts(name, values)
        for observable in (*rows.observables, *filter(None, [rows.perturbation])):
            if observable.infinite:  # its columns keep their order
                self.observables |= dict.fromkeys(observable.names, math.nan)
            for name, why in observable.infinite.items():
                self._leave_out(name, f"{name} is left out: {why}")
            if len(observable.infinite) < len(observable.names):
                self._add(observable)

    def _add(self, observable: Observable) -> None:
        rows, found = self._rows, self._found
        averages = observable(found.ket)
        self.observables |= averages
        doubts = observable_doubts(observable, found.ket, averages)
        noticeable = NOTICEABLE * max(map(abs, averages.values()))
        for why, size in doubts.items():
            if size > noticeable:
                self.notes.append(f"{observable.function.key} {why}, and may be off by {size:.1g}")
        unreached = observable.unreached(self._state) if rows.method == OSCILLATOR else set()
        by_column = self._in_each_basis(observable, averages, observable.singular, observable.margin)
        for name, values in by_column.items():
            if name in unreached:
                self._leave_out(name, f"{name} is left out: {JOINED_ISOSPINS}")
                continue
            tail, fault = 0.0, ""
            if rows.threshold.binds(found.energy):
                weight = observable.weight(name, self._state, max(self.distances.values()))
                tail, fault = judged(values, weight, self._unknown)
                if found.trend and weight and values.bar is not None:
                    suppressed = found.trend.at_origin * weight.by_suppression(values.value)
                    values = values._replace(bar=values.bar + suppressed)
            if fault and observable is not rows.perturbation:
                self._leave_out(name, _no_digit(name, values.value, fault, kept=False))
                continue
            if fault:  # a shift stays, since `corrected` and a fit rest on it
                self.notes.append(_no_digit(name, values.value, fault, kept=True))
            self._keep_doubts(name, values, tail, list(doubts.values()))

    def _in_each_basis(
        self,
        measure: Callable[[Ket], dict[str, float]],
        averages: dict[str, float],
        singular: bool = False,
        margin: float = 1.0,
    ) -> dict[str, Values]:
        """Each of the level's `averages`, with its values in smaller bases and the bar that those give."""
        trend, before_drift = self._found.trend, self._found.before_drift
        stages = [measure(ket) for ket in trend.stages] if trend else []
        before = measure(before_drift) if before_drift else None
        found = {}
        for name, value in averages.items():
            earlier = [each[name] for each in stages or filter(None, [before])]
            bar = trend.bar([*earlier, value], singular, margin) if trend else None
            drift = abs(value - before[name]) if before else None
            found[name] = Values(value, earlier, drift, bar, has_trend=bool(trend))
        return found

    def _keep_doubts(
        self, name: str, values: Values, tail: float = 0.0, of_input: Sequence[float] = ()
    ) -> None:
        """A column's bar and drift, widened by the doubts about the tail of ψ and about the formula."""
        # A weakly bound level's size follows its binding energy, which a truncated ψ does not show.
        binding = self._rows.threshold.energy - self._found.energy
        share = self._found.drift / binding if binding > 0 else 0.0
        if values.drift is not None:
            self.drifts[name] = max(values.drift, share * abs(values.value), tail, *of_input)
        self.errors[name] = None if values.bar is None else values.bar + tail + sum(of_input)

    def _leave_out(self, name: str, note: str) -> None:
        self.observables[name], self.errors[name] = math.nan, None
        self.notes.append(note)


def _no_digit(name: str, value: float, fault: str, kept: bool) -> str:
    outcome = "has no digit to trust" if kept else "is left out, since it has no digit to trust"
    gives = f" (this basis gives {value:.1g})" * math.isfinite(value)
    return f"{name} {outcome}{gives}: {fault}; it may be infinite, or need a larger basis"


def breakup_of(H: Hamiltonian, threshold: Threshold, energy: float, error: Cell) -> dict[str, object] | None:
    """The threshold's fragments, and how far below it the level lies.

    Each of the two energies has its error.
    """
    fragments = []
    for members, sector, level, *_ in threshold.fragments:
        rest = sum(H.T.masses[each] for each in members) if H.rest_energy else 0.0
        numbers = {"L": sector.column_L, "parity": sector.parity_sign}
        numbers |= {"reflection": "-"} if sector.mirror_odd else {}
        numbers |= {"level": sector.levels} if sector.levels > 1 else {}
        given = {name: j for name in ("S", "I", "Iz", "J") if (j := getattr(sector, name)) is not None}
        fragments.append(
            {"particles": [each + 1 for each in members], **numbers, **given, "energy": level + rest}
        )
    found: dict[str, object] = {"fragments": fragments, "binding": threshold.energy - energy}
    found["threshold_error"] = threshold.margin
    found["binding_error"] = error + threshold.margin if isinstance(error, float) else None
    if H.sector.threshold is not None:
        return found | {"given": True}
    return found if fragments else None


def _verdict(
    found: Eigenstate,
    threshold: Threshold,
    tolerance: float | None,
    error: float | None,
    doubts: Sequence[Doubt],
) -> tuple[Status, list[str]]:
    if found.failure:
        return "unconverged", [found.failure]
    if not threshold.binds(found.energy):
        where = "is not clearly" if found.energy < threshold.energy else "is not"
        advice = f"; {found.estimate.advice}" if found.estimate else ""
        warning = f"the energy {where} below the break-up threshold at {found.ket.basis}{advice}"
        return "unbound" if found.settled else "unconverged", [warning]
    if found.estimate is None or (error is not None and error <= (tolerance or math.inf)):
        return "ok", []
    if tolerance is None:
        return "unconverged", [f"no error bar can be given at {found.ket.basis}"]
    reached = "no error bar can be given" if error is None else "the error bar is wider"
    advice = _advice(found.estimate, doubts, tolerance)
    warning = f"the tolerance {tolerance:g} was not reached by {found.ket.basis}: {reached}; {advice}"
    return "unconverged", [warning]


def _advice(estimate: Estimate, doubts: Sequence[Doubt], tolerance: float) -> str:
    """The cure for the largest part of the bar. The basis is not to blame if it met the tolerance itself."""
    largest = max(doubts, key=lambda doubt: doubt.size)
    if estimate.error is None or estimate.error > max(largest.size, tolerance):
        return estimate.advice
    if estimate.error > largest.size:
        return f"the basis alone meets it, but {largest.message}"
    return f"its largest part is there because {largest.message}"
