"""A three-body wave function: its coefficients, weights, densities and values.

In the frame of any pair, each internal state is multiplied by

    ψ(x, y) = (ab)^(−3/2) Σ c(nx, lx, ny, ly) R_nx,lx(|x|) R_ny,ly(|y|) [Y_lx(x̂) Y_ly(ŷ)]_LM.

The weight of a pair channel is the sum of its c². The density of the pair's distance r = length × |x| is
x²/length × Σ (Σ_nx c R_nx,lx)², with the outer sum over all other labels.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from obe_cli.arrays import Index, NDArray
from obe_cli.cache import Store
from obe_cli.methods.oscillator.bases.interface import Lengths
from obe_cli.methods.oscillator.bases.three_body.jacobi import Jacobi, a_and_b
from obe_cli.methods.oscillator.bases.three_body.layout import Layout, shared_layout
from obe_cli.methods.oscillator.bases.three_body.space import Space
from obe_cli.methods.oscillator.bases.three_body.tables import blocks
from obe_cli.methods.oscillator.coefficients.laguerre import radial_functions
from obe_cli.methods.oscillator.coefficients.radial import product_rule
from obe_cli.methods.states import UNRESOLVED
from obe_cli.numerics.angular_momentum import coupled_harmonic
from obe_cli.numerics.profile import Power, Profile
from obe_cli.numerics.quadrature import legendre_rule
from obe_cli.physics.spin import kron
from obe_cli.physics.terms.central import PairChannel
from obe_cli.physics.terms.contact import at_origin
from obe_cli.problem import Array, Pair


class _Pickled(NamedTuple):
    """What a pickle holds in place of a state's layout and vector."""

    space: Space
    qmax: int
    store: Store
    # Those of |nx lx ny ly⟩. Unlike the symmetrised states, these have the same phases on every machine.
    coefficients: Array


class ThreeBodyState:
    """The `State` of a `ThreeBodyBasis`. After unpickling, it builds its layout when first used."""

    _pickled: _Pickled | None = None

    def __init__(self, layout: Layout, jacobi: Jacobi, vector: Array, lengths: Lengths) -> None:
        self._layout, self._jacobi, self._vector, self._lengths = layout, jacobi, vector, lengths

    def __getstate__(self) -> dict[str, object]:
        if (pickled := self._pickled) is None:
            layout = self._layout
            pickled = _Pickled(layout.space, layout.top, layout.tables.store, self.expansion()[1])
        return {"_pickled": pickled, "_jacobi": self._jacobi, "_lengths": self._lengths}

    @cached_property
    def _layout(self) -> Layout:
        assert self._pickled  # otherwise __init__ has set it
        return shared_layout(self._pickled.space, self._pickled.qmax, self._pickled.store)

    @cached_property
    def _vector(self) -> Array:
        assert self._pickled
        return self.from_products(self._pickled.coefficients)._vector

    def expansion(self) -> tuple[dict[str, NDArray[np.generic]], Array]:
        internal = self._layout.space.internal
        rows, coefficients = [], []
        for lx, ly, state, block in self._channels(0):
            nx, ny = _within_qmax(block)
            rows.append(np.broadcast_arrays(nx, lx, ny, ly, *internal.labels(0)[state]))
            coefficients.append(block[nx, ny])
        names = ["nx", "lx", "ny", "ly", "s", "t"]
        if internal.mixed:
            names.append("doublet")
        labels = {name: np.concatenate([row[i] for row in rows]) for i, name in enumerate(names)}
        return labels, np.concatenate(coefficients)

    def from_products(self, coefficients: Array) -> "ThreeBodyState":
        """The state in the same basis whose `expansion` has these coefficients."""
        work, start = self._layout.workspace(1), 0
        work.clear_result()
        for *_, part in self._channel_views([block[0] for block in work.result], 0):
            nx, ny = _within_qmax(part)
            part[nx, ny] = coefficients[start : start + nx.size]
            start += nx.size
        return ThreeBodyState(self._layout, self._jacobi, work.from_frames(self._maps())[0], self._lengths)

    def weights(self, pair: Pair) -> dict[PairChannel, float]:
        frame = self._frame(pair)
        weights = self._weights(frame)
        a, b = a_and_b(self._lengths)
        ratio = self._jacobi.mass_ratio
        if frame == 0 or (ratio is not None and abs(b / a / ratio - 1) < 1e-12):
            return weights
        # In this frame lx is the pair's orbital momentum only if b/a is `mass_ratio`. So the state is
        # projected on the basis with that ratio, and the weight that is lost is listed with an unknown l.
        resolved = self._at_mass_ratio._weights(frame) if ratio else {}
        rest: dict[PairChannel, float] = defaultdict(float)
        for channel, weight in weights.items():
            rest[channel._replace(l=UNRESOLVED)] += weight - resolved.get(channel, 0.0)
        return resolved | rest

    def pair_density(self, pair: Pair, r: Array) -> Array:
        frame = self._frame(pair)
        length = self._jacobi.frames(self._lengths)[frame].length
        x, density = r / length, np.zeros(r.shape)
        for lx, _, _, block in self._channels(frame):
            density += np.sum((block.T @ radial_functions(x, lx, len(block))) ** 2, axis=0)
        return density * x**2 / length

    def particle_density(self, particle: int, x: Array, momentum: bool, weight: Array | None) -> Array:
        scale, density = self._of_particle(particle, momentum, weight)
        return density(x / scale) * x**2 / scale**3

    def particle_average(self, particle: int, f: Profile, momentum: bool, weight: Array | None) -> float:
        """∫ f × `particle_density`."""
        scale, density = self._of_particle(particle, momentum, weight)
        rule = product_rule(self._layout.top)
        f = f if scale else Power(at_origin(f, self._lengths.a), 0)
        return float(rule.weights(f, scale or 1.0) @ density(rule.nodes))

    def blocks(self) -> dict[tuple[int, int], Array]:
        """By (lx, ly), the coefficients [state, nx, ny], in the states of `SpinSpace`."""
        return self._blocks(0, self._maps())

    def projected(self, blocks: dict[tuple[int, int], Array]) -> Array:
        """The vector of this state's basis that is nearest to these `blocks`."""
        to_deck = self._to_deck(0)
        work = self._layout.workspace(1)
        work.clear_result()
        for lx, ly, state, part in self._channel_views([block[0] for block in work.result], 0):
            if (lx, ly) in blocks:
                n = min(len(part), blocks[lx, ly].shape[1])
                part[:n, :n] = np.tensordot(to_deck[:, state], blocks[lx, ly][:, :n, :n], 1)
        return np.asarray(work.from_frames(self._maps())[0])

    def _blocks(self, frame: int, maps: list[Array]) -> dict[tuple[int, int], Array]:
        to_deck = self._to_deck(frame)
        work = self._layout.workspace(1)
        found: dict[tuple[int, int], Array] = {}
        work.into_frames(self._vector[None], maps)
        for lx, ly, state, part in self._channel_views([block[0] for block in work.product], frame):
            found[lx, ly] = found.get((lx, ly), 0.0) + np.multiply.outer(to_deck[:, state], part)
        return found

    def _to_deck(self, frame: int) -> Array:
        """The overlaps [state coupled in the deck's order, internal state of a frame]."""
        internal = self._layout.space.internal
        spins = self._recoupling(self._jacobi.order)
        return kron([spins, np.eye(1 + internal.mixed)]) @ internal.to_frames[frame]

    def _recoupling(self, order: Sequence[int]) -> Array:
        """`Coupling.overlaps` of spin × isospin, from the deck's order of the particles to this one."""
        internal = self._layout.space.internal
        back = np.argsort(self._jacobi.order).tolist()
        return kron(each.reordered(back).overlaps(tuple(order)) for each in (internal.spin, internal.isospin))

    def _of_particle(
        self, particle: int, momentum: bool, weight: Array | None
    ) -> tuple[float, Callable[[Array], Array]]:
        """The scale of a particle's position or wave number, and its density over the square of that.

        Both lie along ỹ in some rotation of the frame whose third particle it is, or is exchanged with.
        """
        jacobi, internal = self._jacobi, self._layout.space.internal
        frame = min(jacobi.spectators.index(particle), self._layout.space.frames - 1)
        frames = jacobi.frames(self._lengths)
        angles = [each.angle for each in frames]
        scale = frames[frame].wave_number
        if not momentum:
            angles[frame], scale = jacobi.spectator_frame(frame, self._lengths)
        if weight is not None:
            order, other = [0, 1, 2], jacobi.spectators[frame]
            order[particle], order[other] = other, particle
            swap = self._recoupling(order)
            weight = kron([swap @ weight @ swap.T, np.eye(1 + internal.mixed)])
        matrices: dict[int, Array] = {}  # by ly: the density matrix in ny
        for (_, ly), c in self._blocks(frame, self._layout.frame_maps(angles)).items():
            c = c * (-1.0) ** (momentum * np.arange(c.shape[2]))
            part = np.tensordot(c, c if weight is None else np.tensordot(weight, c, 1), ((0, 1), (0, 1)))
            # Channels come by rising lx + ly, so the first block of an ly is its largest.
            matrices.setdefault(ly, 0 * part)[: len(part), : len(part)] += part

        def density(y: Array) -> Array:
            radial = ((radial_functions(y, ly, len(matrix)), matrix) for ly, matrix in matrices.items())
            return sum((np.sum(R * (matrix @ R), axis=0) for R, matrix in radial), 0 * y)

        return scale, density

    def hyperradial_density(self, rho: Array) -> Array:
        layout = self._layout
        angle, gx, gy = self._jacobi.principal_axes(self._lengths)
        native = blocks(self._vector, layout.shapes)
        if abs(gx / gy - 1) < 1e-14:
            shells = zip(layout.Ks, layout.depths, strict=True)
            radial = (radial_functions(rho / gx, K, N, 6) for K, N in shells)
            squares = (np.sum((block.T @ R) ** 2, axis=0) for block, R in zip(native, radial, strict=True))
            return sum(squares, 0 * rho) * (rho / gx) ** 5 / gx
        # On the ellipse of constant ρ, ψ is a product of functions of x̃ and of ỹ.
        nodes, weights = legendre_rule(layout.top + 32)
        x, y = np.outer(rho / gx, np.sin(np.pi / 2 * nodes)), np.outer(rho / gy, np.cos(np.pi / 2 * nodes))
        density = np.zeros(x.shape)
        for lx, ly, _, block in self._channels(0, angle):
            on_x = np.tensordot(block.T, radial_functions(x, lx, len(block)), 1)
            density += np.sum(on_x * radial_functions(y, ly, len(block)), axis=0) ** 2
        return (density * (x * y) ** 2) @ weights * rho * np.pi / (2 * gx * gy)

    def amplitude(self, positions: Array, M: int) -> NDArray[np.complex128]:
        space = self._layout.space
        x, y = self._jacobi.coordinates(self._lengths, positions)
        values = np.zeros((len(positions), space.allowed.shape[1]), dtype=complex)
        for lx, ly, state, block in self._channels(0):
            Rx = radial_functions(np.linalg.norm(x, axis=1), lx, len(block))
            Ry = radial_functions(np.linalg.norm(y, axis=1), ly, len(block))
            values[:, state] += np.sum(Rx * (block @ Ry), axis=0) * coupled_harmonic(lx, ly, space.L, M, x, y)
        return values / np.prod(a_and_b(self._lengths)) ** 1.5

    def _frame(self, pair: Pair) -> int:
        """The frame of a pair, or of one that the exchange symmetry makes equivalent to it."""
        return min(self._jacobi.pairs.index(pair), self._layout.space.frames - 1)

    def _weights(self, frame: int) -> dict[PairChannel, float]:
        labels = self._layout.space.internal.labels(frame)
        weights: dict[PairChannel, float] = defaultdict(float)
        for lx, _, state, block in self._channels(frame):
            weights[PairChannel(lx, *labels[state][:2])] += float(np.vdot(block, block))
        return dict(weights)

    def _maps(self, first_angle: float = 0.0) -> list[Array]:
        _, *others = self._jacobi.frames(self._lengths)
        return self._layout.frame_maps([first_angle, *(frame.angle for frame in others)])

    def _channels(self, frame: int, first_angle: float = 0.0) -> Iterator[tuple[int, int, int, Array]]:
        """(lx, ly, internal state, coefficients [nx, ny]) in one frame."""
        work = self._layout.workspace(1)
        work.into_frames(self._vector[None], self._maps(first_angle))
        return self._channel_views([block[0].copy() for block in work.product], frame)

    def _channel_views(self, product: list[Array], frame: int) -> Iterator[tuple[int, int, int, Array]]:
        """What `_channels` gives, as views of the blocks [layer, channel, nx, ny] in `product`."""
        layout = self._layout
        for group, block in zip(layout.groups, product, strict=True):
            for layer, channels in zip(layout.space.layers, block, strict=True):
                for lx, ly, part in zip(layout.lx[group], layout.ly[group], channels, strict=True):
                    if layer.frame == frame and (state := layer.states[lx % 2]) is not None:
                        yield int(lx), int(ly), state, part

    @cached_property
    def _at_mass_ratio(self) -> "ThreeBodyState":
        """The projection of this state on the basis with the same a·b and b/a at the mass ratio."""
        a, b = a_and_b(self._lengths)
        ratio = self._jacobi.mass_ratio
        assert ratio is not None
        lengths = Lengths((a * b / ratio) ** 0.5, (a * b * ratio) ** 0.5)
        vector = rescale(self._layout, self._jacobi, self._vector[None], self._lengths, lengths)[0]
        return ThreeBodyState(self._layout, self._jacobi, vector, lengths)


def _within_qmax(block: Array) -> tuple[Index, ...]:
    """The nx and ny of a block's entries that belong to the basis."""
    return np.nonzero(np.add.outer(*[np.arange(len(block))] * 2) < len(block))


def rescale(layout: Layout, jacobi: Jacobi, vectors: Array, old: Lengths, new: Lengths) -> Array:
    """The same wave functions, projected on the basis with other lengths by the overlaps in nx and in ny."""
    ratio_x, ratio_y = np.divide(a_and_b(new), a_and_b(old)).round(9).tolist()
    on_x, on_y = layout.by_lx(layout.radial.overlaps(ratio_x)), layout.by_ly(layout.radial.overlaps(ratio_y))
    maps = layout.frame_maps([frame.angle for frame in jacobi.frames(new)])
    first = slice(sum(layer.frame == 0 for layer in layout.space.layers))  # the others are not needed
    result = np.empty(vectors.shape)
    for batch, work in layout.batches(len(vectors)):
        work.into_frames(vectors[batch], maps)
        for left, right, block, out in zip(on_x, on_y, work.product, work.result, strict=True):
            out[...] = 0
            out[:, first] = left @ block[:, first] @ right.mT
        result[batch] = work.from_frames(maps)
    return result
