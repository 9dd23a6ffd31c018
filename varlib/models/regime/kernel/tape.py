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
from typing import NamedTuple

import numpy as np

from varlib.models.compiled.simd import LANES, WIDE
from varlib.models.regime.kernel.weights import patches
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
    patches: np.ndarray  # see `weights`
    ends: np.ndarray  # layer n has the patches from ends[n] to ends[n + 1]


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
    covers = [list(patches(range(at, at + n * width, width), taps[a:b])) for at, n, a, b in layers]
    tables = np.array(layers), np.array(mirrors), np.array(taps), np.concatenate(covers)
    return Plan(row, width, left, stop, *tables, np.cumsum([0, *map(len, covers)]))
