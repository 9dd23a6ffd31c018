"""A network laid out in memory, as the kernels read it.

The *tape* has one row per signal: a row of ones, the inputs, each layer's outputs, and last the
logits. Along a row, day t of series b is at column `left + t * stride + b`. So a vector holds
16 days of one fit (FF and CNN, stride 1), one day of 16 fits (LSTM, stride 16), or one day of
many simulated paths (stride 64), and looking back a day is a shift in every case.

A layer is a list of *taps*. A tap is one input of the layer: its place on the tape relative to
the present day, the index of its weight for output 0, and the step to its weight for the next
output. A bias is a tap on the row of ones.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from varlib.models.compiled import inline, kernel
from varlib.models.compiled.simd import (
    LANES,
    REGISTER,
    WIDE,
    full,
    load,
    load_register,
    register_zeros,
    store,
    total,
)
from varlib.models.regime.shapes import Shape


class Plan(NamedTuple):
    """Where everything is on a tape."""

    rows: int
    width: int
    left: int  # columns of zeros before day 0, and after the last day
    stop: int  # the column after the last day, rounded up to a multiple of WIDE
    layers: np.ndarray  # per layer: the place of output 0, the outputs, its range of taps
    mirrors: np.ndarray  # the same for the transposed layers, which carry gradients back
    taps: np.ndarray


def zeros(*shape: int) -> np.ndarray:
    """Zeros that start on a cache line, so that a vector load touches one line and not two."""
    size = int(np.prod(shape))
    raw = np.zeros(size + LANES, np.float32)
    skip = -(raw.ctypes.data // 4) % LANES
    return raw[skip : skip + size].reshape(shape)


def row_width(columns: int) -> int:
    """An odd number of vectors, so that the rows don't compete for the same cache sets."""
    return (-(-columns // LANES) | 1) * LANES


@lru_cache(maxsize=32)
def plan(shape: Shape, days: int, stride: int) -> Plan:
    """Lay out a network for a number of days."""
    reach = max(1, *((layer.kernel - 1) * layer.dilation for layer in shape.layers))
    left = -(-reach * stride // WIDE) * WIDE
    stop = left + -(-days * stride // WIDE) * WIDE
    width = row_width(stop + left)
    taps: list[tuple[int, int, int]] = []

    def table(row: int, outputs: int, new: list[tuple[int, int, int]]) -> tuple[int, ...]:
        taps.extend(new)
        return row * width, outputs, len(taps) - len(new), len(taps)

    def reading(i: int, row: int, delay: int = 0) -> list[tuple[int, int, int]]:
        """The taps of layer i, whose inputs start at `row`."""
        layer, first = shape.layers[i], shape.offset(f"weight{i}")
        return [
            (
                (row + c) * width - (delay + (layer.kernel - 1 - k) * layer.dilation) * stride,
                first + c * layer.kernel + k,
                layer.inputs * layer.kernel,
            )
            for c in range(layer.inputs)
            for k in range(layer.kernel)
        ] + [(0, shape.offset(f"bias{i}"), 1)]

    def mirror(i: int, row: int, delay: int = 0) -> list[tuple[int, int, int]]:
        """The taps of layer i transposed, where its outputs start at `row`."""
        layer, first = shape.layers[i], shape.offset(f"weight{i}")
        return [
            (
                (row + o) * width + (delay + (layer.kernel - 1 - k) * layer.dilation) * stride,
                first + o * layer.inputs * layer.kernel + k,
                layer.kernel,
            )
            for o in range(layer.outputs)
            for k in range(layer.kernel)
        ]

    source, row = 1, 1 + shape.assets
    layers, mirrors = [], []
    if shape.kind == "lstm":  # rows: four gates, the cell, the hidden state, the logits
        (units,) = shape.units
        hidden, logits = row + 5 * units, row + 6 * units
        layers.append(table(row, 4 * units, reading(0, source) + reading(1, hidden, delay=1)))
        layers.append(table(logits, shape.regimes, reading(2, hidden)))
        mirrors.append(table(hidden, units, mirror(2, logits) + mirror(1, row, delay=1)))
        row = logits + shape.regimes
    else:
        for i, layer in enumerate(shape.layers):
            layers.append(table(row, layer.outputs, reading(i, source)))
            mirrors.append(table(source, layer.inputs, mirror(i, row)))
            source, row = row, row + layer.outputs
    return Plan(row, width, left, stop, np.array(layers), np.array(mirrors), np.array(taps))


@kernel
def weight_gradient(
    tape: Any, gradient: Any, layer: Any, taps: Any, start: int, stop: int, apart: bool
) -> None:
    """Add, for each output and tap of a layer, the sum over days of output gradient times input.

    Four outputs by three taps are summed at a time, or three by four in a narrow layer. If `apart`,
    each lane is its own fit and keeps its own sum.
    """
    width, place, outputs, last = tape.shape[1], layer[0], layer[1], layer[3] - 1
    sums, narrow = np.empty((4, 3, LANES), np.float32), outputs <= 3
    down, across = (3, 4) if narrow else (4, 3)
    for o in range(0, outputs, down):
        o0 = place + o * width
        o1 = place + min(o + 1, outputs - 1) * width
        o2 = place + min(o + 2, outputs - 1) * width
        o3 = place + min(o + 3, outputs - 1) * width
        for i in range(layer[2], last + 1, across):
            i0, i1 = taps[i, 0], taps[min(i + 1, last), 0]
            i2, i3 = taps[min(i + 2, last), 0], taps[min(i + 3, last), 0]
            four, three = (
                ((i0, i1, i2, i3), (o0, o1, o2)) if narrow else ((o0, o1, o2, o3), (i0, i1, i2))
            )
            if i == last:  # only the bias is left, whose input is 1
                _totals(tape, (o0, o1, o2, o3), start, stop, sums, 1 if narrow else 3)
            else:
                _products(tape, four, three, start, stop, sums)
            for q in range(min(across, last + 1 - i)):
                w, step = taps[i + q, 1], taps[i + q, 2]
                for p in range(min(down, outputs - o)):
                    value = load(sums, (3 * q + p if narrow else 3 * p + q) * LANES)
                    at = w + (o + p) * step
                    if apart:
                        store(gradient, at * LANES, load(gradient, at * LANES) + value)
                    else:
                        gradient[np.uintp(at), 0] += total(value)


@inline
def _products(tape: Any, four: Any, three: Any, start: int, stop: int, sums: Any) -> None:
    """Each of four rows times each of three, summed by lane. That fills 16 registers exactly."""
    for lane in range(0, LANES, REGISTER):
        a = b = c = d = register_zeros(), register_zeros(), register_zeros()
        for t in range(start + lane, stop, LANES):
            x = (
                load_register(tape, three[0] + t),
                load_register(tape, three[1] + t),
                load_register(tape, three[2] + t),
            )
            a = _add(a, load_register(tape, four[0] + t), x)
            b = _add(b, load_register(tape, four[1] + t), x)
            c = _add(c, load_register(tape, four[2] + t), x)
            d = _add(d, load_register(tape, four[3] + t), x)
        for p in range(4):
            for q in range(3):
                store(sums, (3 * p + q) * LANES + lane, (a, b, c, d)[p][q])


@inline
def _totals(tape: Any, four: Any, start: int, stop: int, sums: Any, step: int) -> None:
    """Each of four rows summed by lane, into every `step`-th place of `sums`."""
    a = b = c = d = full(0.0)
    for t in range(start, stop, LANES):
        a, b = a + load(tape, four[0] + t), b + load(tape, four[1] + t)
        c, d = c + load(tape, four[2] + t), d + load(tape, four[3] + t)
    for p in range(4):
        store(sums, step * p * LANES, (a, b, c, d)[p])


@inline
def _add(sums: Any, factor: Any, x: Any) -> Any:
    return sums[0] + factor * x[0], sums[1] + factor * x[1], sums[2] + factor * x[2]
