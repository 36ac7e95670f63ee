"""One traced formula, run over pairs of a bra and a ket and summed over the bra's images.

It begins in NumPy, and goes over to machine code once it has done about as much work as loading that costs.
The rule counts operations and not seconds, so a run gives the same digits whether its code was cached or not.
Pieces of work that threads may do side by side are counted only once all of them are done, so the timing of
threads does not matter either.
"""

import math
import threading
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from obe_cli.arrays import NDArray
from obe_cli.methods.gaussians.kernel.codegen import Layout, Mode, Recipe, source
from obe_cli.methods.gaussians.kernel.interpreter import Interpreter
from obe_cli.methods.gaussians.kernel.tracing import KET, Symbol, Trace, Value, apply
from obe_cli.numerics.threads import after_pieces, in_parallel, within_piece
from obe_cli.problem import Array

TILE = 8192  # elements that NumPy takes at once, so that its arrays stay in the processor's cache
LOADING = 5e7  # what importing the compiler costs, in operations of NumPy on single numbers
# What compiling one step costs, between that of doing it anew and that of reading it from disk.
COMPILING = 3e4
OVERHEAD = 2000  # what NumPy spends on a step before the first number, likewise
SHARE = 4e6  # of them, that one thread takes at a time


class Operands(NamedTuple):
    kets: Array  # [parameter, ket]
    ket_channels: NDArray[np.intp]
    bras: Array  # [bra, image, parameter]
    bra_channels: NDArray[np.intp]
    weights: Array  # [ket's channel, bra's channel, image, weight]


class Tally:
    """The operations of all the programs that belong to one sector. At infinity, each of them is compiled."""

    def __init__(self) -> None:
        self.operations = 0.0
        self.by_loop: dict[str, int] = {}  # loops of one mode and cost nearly always share their machine code

    def add(self, loop: str, work: int) -> None:
        self.operations += work
        self.by_loop[loop] = self.by_loop.get(loop, 0) + work

    def expect_much(self) -> None:
        """So much work is sure to come that the compiler may as well be loaded at once."""
        self.operations = max(self.operations, LOADING)

    def repays_compiling(self, loop: str, steps: int, work: int) -> bool:
        """Whether a loop of so many steps has done enough, with the work that it is about to do."""
        own = self.by_loop.get(loop, 0) + work
        return math.isinf(self.operations) or (self.operations + work > LOADING and own > COMPILING * steps)


class Program:
    """`outputs` were traced from the inputs ("ket", k), ("bra", k) and ("weight", k).

    A ket has `parameters`.
    """

    _tracing = threading.Lock()  # a loop that is made on first use adds steps to the trace

    def __init__(self, trace: Trace, outputs: Sequence[Value], parameters: int, tally: Tally) -> None:
        self._trace = trace
        self._outputs = [trace.place(each) for each in outputs]
        self._tally = tally
        self._parameters = [trace.input(("ket", k)).place for k in range(parameters)]
        steps, needed = trace.steps, trace.needed(self._outputs)
        used = {each for place in needed if steps[place].depends != KET for each in steps[place].arguments}
        self._features = sorted(each for each in used.union(self._outputs) if steps[each].depends == KET)
        self._matrix = self._loop("matrix", self._outputs)

    @property
    def cost(self) -> int:
        """Operations for one image of one element."""
        return self._matrix.cost

    def matrices(self, operands: Operands) -> Array:
        """[output, bra, ket]."""
        return self._matrix(operands)

    def diagonal(self, operands: Operands) -> Array:
        """The sum over the images and that of their moduli, as [2, output, k], for bra k with ket k."""
        with self._tracing:
            loop = self._diagonal
        return loop(operands).reshape(2, len(self._outputs), -1)

    def terms(self, operands: Operands) -> Iterator[tuple[slice, slice, list[Any]]]:
        """For each tile, its bras, its kets, and each output as [bra, image, ket]."""
        return self._matrix.tiles(operands)

    def gradient(self, operands: Operands, seeds: Array) -> Array:
        """The derivatives of Σ seeds[output, bra, ket] × matrices by each [parameter, ket]."""
        with self._tracing:
            loop = self._gradient
        return loop(operands, seeds)

    @cached_property
    def _diagonal(self) -> "_Loop":
        moduli = [apply("absolute", Symbol(self._trace, each)).place for each in self._outputs]
        return self._loop("diagonal", [*self._outputs, *moduli])

    @cached_property
    def _gradient(self) -> "_Loop":
        """The derivatives by the features are summed first, and then turned into those by the parameters."""
        trace = self._trace
        by_features = trace.derivatives(
            [(each, trace.input(("seed", k))) for k, each in enumerate(self._outputs)], self._features
        )
        sums = [trace.input(("sum", k)) for k in range(len(self._features))]
        results = trace.derivatives(list(zip(self._features, sums, strict=True)), self._parameters)
        return self._loop("gradient", by_features, [each.place for each in sums], results)

    def _loop(self, mode: Mode, outputs: Sequence[int], *after: Sequence[int]) -> "_Loop":
        return _Loop(
            Recipe(self._trace, mode, self._features, outputs, *after), self._parameters, self._tally
        )


class _Loop:
    """One recipe, in NumPy or as machine code."""

    def __init__(self, recipe: Recipe, parameters: Sequence[int], tally: Tally) -> None:
        trace, self._mode, features, self._outputs, sums, results = self._recipe = recipe
        inputs = [
            each for each in trace.needed(self._outputs, features) if trace.steps[each].operation == "input"
        ]
        self._inputs = {each: trace.steps[each].detail for each in inputs if each not in features}
        self._before = Interpreter(trace, parameters, features)
        self._within = Interpreter(trace, [*features, *self._inputs], self._outputs)
        self._after = Interpreter(trace, [*parameters, *sums], results) if results else None
        self.cost = self._within.cost
        self._tally = tally
        self._name = f"{self._mode} {self._within.cost}"
        self._native: _Native | None = None

    def __call__(self, operands: Operands, seeds: Array | None = None) -> NDArray[Any]:
        (bras, images, _), kets, cost = operands.bras.shape, operands.kets.shape[1], self.cost
        work = OVERHEAD * cost + cost * images * kets * (1 if self._mode == "diagonal" else bras)
        worth = self._tally.repays_compiling(self._name, cost, work)
        after_pieces(partial(self._tally.add, self._name, work))
        if worth and not self._native:
            from obe_cli.methods.gaussians.kernel.compiler import lanes

            if lanes():
                self._native = _Native(self._recipe, operands, cost)
        if worth and self._native and bras and kets:
            return self._native(operands, seeds)
        shape = (bras, kets) if self._mode == "matrix" else (kets,)
        result = np.zeros((len(self._outputs), *shape))
        for rows, columns, values in self.tiles(operands, seeds):
            for total, value in zip(result, values, strict=True):
                if np.ndim(value) and self._mode == "matrix":
                    np.add.reduce(value, axis=1, out=total[rows, columns])
                elif np.ndim(value):
                    total[columns] += value.sum(axis=(0, 1))
        return (
            np.array(np.broadcast_arrays(*self._after([*operands.kets, *result]))) if self._after else result
        )

    def tiles(
        self, operands: Operands, seeds: Array | None = None
    ) -> Iterator[tuple[slice, slice, list[Any]]]:
        kets, ket_channels, bras, bra_channels, weights = operands
        (count, images, _), paired = bras.shape, self._mode == "diagonal"
        features = self._before(list(kets))
        width = math.ceil(kets.shape[1] / math.ceil(kets.shape[1] * images / TILE)) if kets.size else 1
        height = count if paired else max(1, TILE // (width * images))
        for columns in (slice(left, left + width) for left in range(0, kets.shape[1], width)):
            for rows in (slice(top, top + height) for top in range(0, count, height)):
                if paired:
                    ours = weights[ket_channels[columns], ket_channels[columns]]
                    groups = {"bra": bras[columns].T[:, None], "weight": ours.T[:, None]}
                else:
                    ours = weights[ket_channels[columns] if len(weights) > 1 else slice(1)][
                        :, bra_channels[rows]
                    ]
                    groups = {
                        "bra": bras[rows].transpose(2, 0, 1)[..., None],
                        "weight": ours.transpose(3, 1, 2, 0),
                    }
                if seeds is not None:
                    groups["seed"] = seeds[:, rows, None, columns]
                inputs = [np.ascontiguousarray(groups[group][k]) for group, k in self._inputs.values()]
                yield rows, columns, self._within([*(each[columns] for each in features), *inputs])


class _Native:
    """A `_Loop` as machine code."""

    def __init__(self, recipe: Recipe, operands: Operands, cost: int) -> None:
        from obe_cli.methods.gaussians.kernel import compiler

        self._lanes = compiler.lanes()
        self._mode = recipe.mode
        self._count = len(recipe.results or recipe.outputs)
        self._cost = cost
        layout = Layout(len(operands.kets), operands.bras.shape[2], operands.weights.shape[3])
        text, constants, tables = source(recipe, layout, self._lanes)
        self._kernel, self._constants = compiler.compiled(text), np.array(constants, float)
        self._tables = [each.by_cell for each in tables]
        self._addresses = np.array([each.ctypes.data for each in self._tables], np.int64)

    def __call__(self, operands: Operands, seeds: Array | None) -> Array:
        lanes, mode, (count, images, _) = self._lanes, self._mode, operands.bras.shape
        chosen, place = _in_blocks(operands.ket_channels, len(operands.weights), lanes)
        blocks, bras = len(chosen) // lanes, operands.bras
        kets = operands.kets[:, chosen].reshape(-1, blocks, lanes).swapaxes(0, 1)
        if mode == "diagonal":
            bras, count = bras[chosen].reshape(blocks, lanes, images, -1).transpose(0, 2, 3, 1), 1
        matrices = np.empty((self._count, count, len(chosen)) if mode == "matrix" else 0)
        sums = np.empty((blocks, self._count, lanes))
        arrays = [kets, operands.ket_channels[chosen[::lanes]], bras, operands.bra_channels, operands.weights]
        arrays += [
            self._constants,
            self._addresses,
            matrices if seeds is None else seeds.take(chosen, axis=2),
            sums,
        ]
        arrays = [np.ascontiguousarray(each) for each in arrays]
        shared = [blocks, count, images, operands.weights.shape[1], *(each.ctypes.data for each in arrays)]

        def run(first: int) -> None:
            arguments = np.array([first, min(first + step, blocks), *shared], np.int64)
            self._kernel(arguments.ctypes.data)

        # Each block is worked out by itself, so the cuts between them change no digit.
        step = blocks if within_piece() else math.ceil(SHARE / (self._cost * count * images * lanes))
        in_parallel(run, range(0, blocks, step))
        return (
            matrices[..., place]
            if mode == "matrix"
            else sums.swapaxes(0, 1).reshape(self._count, -1)[:, place]
        )


def _in_blocks(channels: NDArray[np.intp], count: int, lanes: int) -> tuple[NDArray[np.intp], Any]:
    """The kets sorted by channel, each channel's last repeated to fill its block; and where each ket went."""
    if count == 1:
        return np.arange(-(-len(channels) // lanes) * lanes).clip(max=len(channels) - 1), slice(len(channels))
    groups = [each for channel in range(count) if (each := np.flatnonzero(channels == channel)).size]
    chosen = np.concatenate(
        [each[np.arange(-(-each.size // lanes) * lanes).clip(max=each.size - 1)] for each in groups]
    )
    place = np.empty(len(channels), np.intp)
    place[chosen] = np.arange(chosen.size)
    return chosen, place
