"""Terms of a Hamiltonian, and observables, in the form that matrix elements need."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np

from obe_cli.frozen import Frozen
from obe_cli.methods.gaussians.closed_forms import Shape, closed_form, combination
from obe_cli.methods.gaussians.functions import Space
from obe_cli.methods.gaussians.means import Contact, Gaussian, Mean, Powers
from obe_cli.methods.gaussians.samples import Samples, octaves_between
from obe_cli.methods.gaussians.spin_parts import (
    SPATIAL,
    between_components,
    central_parts,
    exchanged,
    in_each_component,
    non_central_parts,
)
from obe_cli.methods.gaussians.tabulated import Table
from obe_cli.numerics.profile import Power, Profile
from obe_cli.physics.hamiltonian import Hamiltonian
from obe_cli.physics.radial_force import Scales, core_of, diverges
from obe_cli.physics.terms.central import CentralForce
from obe_cli.physics.terms.contact import Contact as ContactTerm
from obe_cli.physics.terms.contact import at_origin
from obe_cli.physics.terms.kinetic import Kinetic, is_quadratic
from obe_cli.physics.terms.non_central import NonCentralForce
from obe_cli.physics.terms.one_body import Multipole, OneBody
from obe_cli.physics.terms.term import Force, Term
from obe_cli.physics.terms.three_body import ThreeBodyForce
from obe_cli.problem import Array, Pair, Triple

NARROWEST, WIDEST = 1e-7, 1e6  # the widths of a Gaussian, against the shortest scale and the longest
POLE_REACH = 30  # against the longest scale: a pole of a force within this is refused
TRIPLE_NODES = 24  # of the integral over a triple's hyperangle


class PairTerm(NamedTuple):
    pair: Pair
    mean: Mean
    spin_part: Array | None = None  # its matrix between the states of spin, unless that is the identity


class BodyTerm(NamedTuple):
    """A function of a particle's distance from the centre of mass, or of its wave number."""

    particle: int
    momentum: bool
    mean: Mean
    spin_part: Array | None


class TensorTerm(NamedTuple):
    """The reduced element of a tensor in space, for a pair's separation or for one particle's position.

    The kinds are those of `Multipole`. With a `mean`, "position" is f(r) Y₂(r̂), and "orbital" is f(r) l.
    """

    members: tuple[int, ...]
    kind: str
    rank: int
    mean: Mean | None
    spin_part: Array  # with all the recoupling


class Operator(Frozen):
    """A sum of terms. It must commute with the exchanges that the symmetry covers.

    Matrices of spin run over the states of all the components of a `Space`.
    """

    quadratic: Array | None = None  # [particle]: the factors of k², if T is a sum of those
    momenta: tuple[tuple[int, Mean], ...] = ()  # by particle
    pairs: tuple[PairTerm, ...] = ()
    triples: tuple[tuple[Triple, Mean], ...] = ()
    bodies: tuple[BodyTerm, ...] = ()
    tensors: tuple[TensorTerm, ...] = ()
    nodes: int = TRIPLE_NODES
    factor: float = 1.0  # of the whole


class Operators:
    """Makes the operators of one sector, and keeps the mean of each profile."""

    def __init__(self, H: Hamiltonian, space: Space, scales: Scales) -> None:
        self._H, self._space = H, space
        self._scales = tuple(sorted({scales.shortest, scales.longest}))
        self.widths = NARROWEST * scales.shortest, WIDEST * scales.longest
        self._samples: dict[Profile, Samples] = {}
        self._closed: dict[Profile, dict[Shape, float] | None] = {}
        self._energy, self._tables = scales.energy, dict[Profile, Table]()

    def hamiltonian(self) -> Operator:
        return self.of(self._H.terms)

    def of(self, terms: Sequence[Term | OneBody], symmetrise: bool = False) -> Operator:
        """The sum of some terms.

        With `symmetrise`, each is averaged over those that the exchange symmetry turns it into.

        The terms must then all act on the same particles.
        """
        H, sum_ = self._H, Operator()
        for term in terms:
            if isinstance(term, Kinetic):
                sum_ = replace(sum_, **self._kinetic(term))
                continue
            if isinstance(term, OneBody):
                sum_ = replace(sum_, bodies=(*sum_.bodies, *self._one_body(term)))
                continue
            images = H.equivalents(term.members) if symmetrise else [term.members]
            sum_ = replace(sum_, factor=1 / len(images))
            if isinstance(term, ThreeBodyForce):
                triples = ((cast(Triple, each), mean) for each in images for mean in self.means(term.profile))
                sum_ = replace(
                    sum_, triples=(*sum_.triples, *triples), nodes=round(term.fineness * TRIPLE_NODES)
                )
                continue
            pair = cast(Pair, term.members)
            for (mean, matrix), image in itertools.product(self._pair_means(term), cast(list[Pair], images)):
                ours = exchanged(self._space, pair, matrix, image) if symmetrise else matrix
                if isinstance(term, NonCentralForce) and term.operator in SPATIAL:
                    sum_ = replace(
                        sum_, tensors=(*sum_.tensors, TensorTerm(image, *SPATIAL[term.operator], mean, ours))
                    )
                else:
                    sum_ = replace(sum_, pairs=(*sum_.pairs, PairTerm(image, mean, _unless_identity(ours))))
        return sum_

    def _one_body(self, term: OneBody) -> list[BodyTerm]:
        parts = in_each_component(self._space, lambda each: term.parts(each.sector))
        if not term.momentum and self._space.mass_fractions[term.particle] == 1:  # it is the centre of mass
            constant = np.array(sum(at_origin(f, self.widths[0]) * each for f, each in parts))
            return [BodyTerm(term.particle, True, Powers(((0, 1.0),)), constant)] * bool(parts)
        means = self._means(parts, term.momentum)
        return [BodyTerm(term.particle, term.momentum, mean, _unless_identity(each)) for mean, each in means]

    def _kinetic(self, T: Kinetic) -> dict[str, Any]:
        squares = [t.coefficient for t in T.dispersions if is_quadratic(t)]
        if len(squares) == len(T.dispersions):
            return {"quadratic": np.array(squares)}
        means = ((i, mean) for i, t in enumerate(T.dispersions) for mean in self.means(t, True))
        return {"momenta": tuple(means)}

    def _pair_means(self, term: Force) -> list[tuple[Mean, Array]]:
        """A pair's term as a sum of means, each times a matrix between the states of spin."""
        if isinstance(term, NonCentralForce):
            return self._means(non_central_parts(self._space, term, self._H.sector.J or 0.0))
        if isinstance(term, CentralForce):
            return self._means(central_parts(self._space, term))
        assert isinstance(term, ContactTerm)
        strength = sum(
            at_origin(f, self.widths[0]) * each for f, each in central_parts(self._space, term.strength)
        )
        return [(Contact(self._space.d), np.array(strength))]

    def means(self, profile: Profile, momentum: bool = False) -> list[Mean]:
        """Their sum is the mean of one function of a distance, or of a `momentum`."""
        return [mean for mean, _ in self._means([(profile, np.eye(1))], momentum)]

    def _means(
        self, parts: Sequence[tuple[Profile, Array]], momentum: bool = False
    ) -> list[tuple[Mean, Array]]:
        """A sum of profiles times matrices, with few means: channels often share their shapes."""
        shapes: dict[Shape, Array] = {}
        tables: dict[Profile, Array] = {}
        for profile, matrix in parts:
            if (closed := self._closed_form(profile, momentum)) is not None:
                shapes |= {shape: shapes.get(shape, 0) + c * matrix for shape, c in closed.items()}
                continue
            others = [self._sampled(each, momentum) for each in tables]
            if (factors := combination(self._sampled(profile, momentum), others)) is None:
                tables[profile] = matrix
            else:
                tables = {each: tables[each] + c * matrix for each, c in zip(tables, factors, strict=True)}
        return [*((self._table(each), matrix) for each, matrix in tables.items()), *_closed_means(shapes)]

    def _table(self, profile: Profile) -> Table:
        if profile not in self._tables:
            space = self._space
            fewest = 2 * space.d if profile.variable == "rho" else space.pair_dimensions
            self._tables[profile] = Table(self._samples[profile], self._energy, fewest, bool(space.L))
        return self._tables[profile]

    def _closed_form(self, profile: Profile, momentum: bool) -> dict[Shape, float] | None:
        if isinstance(profile, Power):
            return {Shape(profile.exponent): profile.coefficient}
        if profile not in self._closed:
            self._closed[profile] = closed_form(profile, self._sampled(profile, momentum))
        return self._closed[profile]

    def _sampled(self, profile: Profile, momentum: bool = False) -> Samples:
        if profile not in self._samples:
            if not momentum:
                self._refuse_infinite(profile)
            low, high = sorted(1 / width if momentum else width for width in self.widths)
            scales = tuple(1 / scale if momentum else scale for scale in self._scales)
            self._samples[profile] = Samples(profile, octaves_between(low / 8, 8 * high), scales)
        return self._samples[profile]

    def _refuse_infinite(self, force: Profile) -> None:
        """Every Gaussian reaches everywhere, so a force must be integrable everywhere."""
        dimensions = self._space.pair_dimensions * (2 if force.variable == "rho" else 1)
        if diverges(power := core_of(force, self.widths[0])[1], dimensions):
            raise force.too_steep(power)
        if (pole := min(force.survey(scale).pole for scale in self._scales)) < POLE_REACH * self._scales[-1]:
            raise force.not_integrable(pole)


def multipole_operator(terms: Sequence[Multipole], bra: Space, ket: Space) -> Operator:
    """Between two sectors, or within one."""
    tensors = []
    for term in terms:
        if term.kind == "unit" or ket.mass_fractions[term.particle] < 1:  # or else it is the centre of mass
            matrix = between_components(bra, ket, lambda one, other: term.internal(one.sector, other.sector))  # noqa: B023
            tensors.append(TensorTerm((term.particle,), term.kind, term.rank, None, matrix))
    return Operator(tensors=tuple(tensors))


def _unless_identity(matrix: Array) -> Array | None:
    return None if np.allclose(matrix, np.eye(len(matrix)), rtol=0, atol=1e-14) else matrix


def _closed_means(shapes: Mapping[Shape, Array]) -> list[tuple[Mean, Array]]:
    """One mean for each Gaussian, and one for all the powers whose matrices are multiples of each other."""
    means: list[tuple[Mean, Array]] = []
    powers: list[tuple[list[tuple[int, float]], Array]] = []
    for (n, mu), matrix in shapes.items():
        if not (factor := float(matrix.flat[np.abs(matrix).argmax()])):
            continue
        alike = (terms for terms, other in powers if np.allclose(matrix / factor, other, rtol=0, atol=1e-14))
        if mu:
            means.append((Gaussian(factor, mu), matrix / factor))
        elif (terms := next(alike, None)) is not None:
            terms.append((n, factor))
        else:
            powers.append(([(n, factor)], matrix / factor))
    return means + [(Powers(tuple(terms)), matrix) for terms, matrix in powers]
