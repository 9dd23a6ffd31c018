"""The forward and backward passes of the LSTM.

Each day needs the day before, so days cannot share a vector. Each lane is a separate fit instead,
and `theta` has one column per lane.
"""

from typing import Any

from numpy import uintp

from varlib.models.compiled import kernel
from varlib.models.compiled.simd import LANES, full, load, prefetch, sigmoid, store, tanh
from varlib.models.regime.kernel.weights import weight_gradient

_BLOCK = 64 * LANES  # days whose weight gradient is summed while they are still in the cache
_AHEAD = 4 * LANES  # the tape outgrows the cache, and has more rows than the CPU follows by itself


@kernel
def forward(
    tape: Any, theta: Any, layers: Any, taps: Any, start: int, stop: int, stride: int
) -> None:
    """Fill in the columns from `start` to `stop`. The day before is `stride` columns back."""
    width, units = tape.shape[1], layers[0, 1] // 4
    gap = units * width  # from a unit's input gate to its forget gate, and so on
    for t in range(start, stop, LANES):
        for u in range(units):
            i = f = g = o = full(0.0)
            for n in range(uintp(layers[0, 2]), uintp(layers[0, 3])):
                x, step = load(tape, taps[n, 0] + t), taps[n, 2] * LANES
                w = taps[n, 1] * LANES + u * step
                i += load(theta, w) * x
                f += load(theta, w + units * step) * x
                g += load(theta, w + 2 * units * step) * x
                o += load(theta, w + 3 * units * step) * x
            at = layers[0, 0] + u * width + t
            for row in range(6):
                prefetch(tape, at + row * gap + _AHEAD)
            i, f, g, o = sigmoid(i), sigmoid(f), tanh(g), sigmoid(o)
            store(tape, at, i)
            store(tape, at + gap, f)
            store(tape, at + 2 * gap, g)
            store(tape, at + 3 * gap, o)
            store(tape, at + 4 * gap, f * load(tape, at + 4 * gap - stride) + i * g)
        for u in range(units):
            at = layers[0, 0] + u * width + t
            store(tape, at + 5 * gap, load(tape, at + 3 * gap) * tanh(load(tape, at + 4 * gap)))
        for k in range(layers[1, 1]):
            logit = full(0.0)
            for n in range(uintp(layers[1, 2]), uintp(layers[1, 3])):
                w = (taps[n, 1] + k * taps[n, 2]) * LANES
                logit += load(theta, w) * load(tape, taps[n, 0] + t)
            store(tape, layers[1, 0] + k * width + t, logit)


@kernel
def backward(
    tape: Any,
    theta: Any,
    gradient: Any,
    layers: Any,
    mirrors: Any,
    taps: Any,
    patches: Any,
    ends: Any,
    start: int,
    stop: int,
) -> None:
    """Given the loss's gradient in the logits' rows, add its gradient in the weights.

    The gates are overwritten by their gradients, and each day's cell by the gradient that it
    passes to the cell of the day before.
    """
    width, units = tape.shape[1], layers[0, 1] // 4
    gap = units * width
    for block_stop in range(stop, start, -_BLOCK):
        block_start = max(start, block_stop - _BLOCK)
        for t in range(block_stop - LANES, block_start - LANES, -LANES):
            for first in range(0, units, 5):  # five units at a time, summed in registers
                h0 = h1 = h2 = h3 = h4 = full(0.0)  # from today's logits and tomorrow's gates
                for n in range(uintp(mirrors[0, 2]), uintp(mirrors[0, 3])):
                    d, w = load(tape, taps[n, 0] + t), (taps[n, 1] + first) * LANES
                    h0 += load(theta, w) * d
                    h1 += load(theta, w + LANES) * d
                    h2 += load(theta, w + 2 * LANES) * d
                    h3 += load(theta, w + 3 * LANES) * d
                    h4 += load(theta, w + 4 * LANES) * d
                for u in range(first, min(first + 5, units)):
                    dh, at = (h0, h1, h2, h3, h4)[u - first], layers[0, 0] + u * width + t
                    for row in range(6):
                        prefetch(tape, at + row * gap - _AHEAD)
                    i, f = load(tape, at), load(tape, at + gap)
                    g, o = load(tape, at + 2 * gap), load(tape, at + 3 * gap)
                    cell = at + 4 * gap
                    squashed = tanh(load(tape, cell))
                    dc = load(tape, cell + LANES) + dh * o * (1.0 - squashed * squashed)
                    store(tape, at, dc * g * i * (1.0 - i))
                    store(tape, at + gap, dc * load(tape, cell - LANES) * f * (1.0 - f))
                    store(tape, at + 2 * gap, dc * i * (1.0 - g * g))
                    store(tape, at + 3 * gap, dh * squashed * o * (1.0 - o))
                    store(tape, cell, dc * f)
        weight_gradient(tape, gradient, patches, block_start, block_stop, True)
