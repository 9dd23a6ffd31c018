"""The forward and backward passes of the FF and the CNN.

Both are stacks of causal convolutions with tanh between them: the FF's first layer has a kernel
of ten days, and its others a kernel of one.
"""

from typing import Any

from numpy import uintp

from varlib.models.compiled import inline, kernel
from varlib.models.compiled.simd import (
    BATCH,
    TILE,
    load_batch,
    load_tile,
    spread_tile,
    store,
    tanh,
    tile_zeros,
)
from varlib.models.regime.kernel.weights import weight_gradient

_BLOCK = 1024  # days summed at a time, so that four rows of gradients stay in the nearest cache
_PASS = 128  # days taken through all the layers at a time, for the same reason


@inline
def _six_sums(tape: Any, theta: Any, table: Any, taps: Any, o: int, t: int, back: bool) -> Any:
    """Outputs o to o + 5 for one tile of columns. Each input is loaded once and used six times.

    The compiler drops the sums that the caller doesn't use. An output that the layer doesn't have
    reads into the spare end of `theta`.
    """
    first, end = table[2], table[3] - (not back)  # the last tap of a layer is its bias
    step, a = taps[first, 2], tile_zeros()
    b = c = d = e = f = a
    w = taps[first, 1] + o * step
    for i in range(uintp(first), uintp(end)):  # unsigned, to spare a check for negative indices
        x = load_tile(tape, taps[i, 0] + t)
        if back:
            w = taps[i, 1] + o * step
        a += spread_tile(theta, w) * x
        b += spread_tile(theta, w + step) * x
        c += spread_tile(theta, w + 2 * step) * x
        d += spread_tile(theta, w + 3 * step) * x
        e += spread_tile(theta, w + 4 * step) * x
        f += spread_tile(theta, w + 5 * step) * x
        w += 1
    return a, b, c, d, e, f


@inline
def _outputs(
    tape: Any,
    theta: Any,
    table: Any,
    taps: Any,
    o: int,
    start: int,
    stop: int,
    count: int,
    back: bool,
) -> int:
    """Fill in `count` rows from o on: the sums before tanh or, going `back`, their gradients."""
    width, outputs = tape.shape[1], table[1]
    place, bias = table[0] + o * width, taps[table[3] - 1, 1] + o
    for t in range(start, stop, TILE):
        sums = _six_sums(tape, theta, table, taps, o, t, back)
        for p in range(count):
            if o + p < outputs:
                at = place + p * width + t
                if back:
                    h = load_tile(tape, at)
                    store(tape, at, sums[p] * (1.0 - h * h))
                else:
                    store(tape, at, sums[p] + spread_tile(theta, bias + p))
    return o + count


@inline
def _layer(tape: Any, theta: Any, table: Any, taps: Any, start: int, stop: int, back: bool) -> None:
    """Six sums at a time keep the CPU busiest. Groups of four and three make up the rest."""
    o = 0
    while o < table[1]:
        left = table[1] - o
        if left <= 3:
            o = _outputs(tape, theta, table, taps, o, start, stop, 3, back)
        elif left == 4 or left == 7 or left == 8:
            o = _outputs(tape, theta, table, taps, o, start, stop, 4, back)
        else:
            o = _outputs(tape, theta, table, taps, o, start, stop, 6, back)


@kernel
def forward(tape: Any, theta: Any, layers: Any, taps: Any, start: int, stop: int) -> None:
    """Fill in the columns from `start` to `stop` of every layer."""
    width = tape.shape[1]
    for first in range(start, stop, _PASS):
        last = min(first + _PASS, stop)
        for n in range(len(layers)):
            table = (layers[n, 0], layers[n, 1], layers[n, 2], layers[n, 3])
            _layer(tape, theta, table, taps, first, last, False)
            for o in range(table[1] if n < len(layers) - 1 else 0):
                for at in range(table[0] + o * width + first, table[0] + o * width + last, BATCH):
                    store(tape, at, tanh(load_batch(tape, at)))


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

    Each signal is overwritten by its own gradient once it has served, which keeps the whole tape
    in the CPU's cache.
    """
    for n in range(len(layers) - 1, -1, -1):
        own = patches[ends[n] : ends[n + 1]]
        for t in range(start, stop, _BLOCK):
            weight_gradient(tape, gradient, own, t, min(t + _BLOCK, stop), False)
        table = (mirrors[n, 0], mirrors[n, 1], mirrors[n, 2], mirrors[n, 3])
        for t in range(start, stop if n > 0 else start, _PASS):  # the returns need no gradient
            _layer(tape, theta, table, taps, t, min(t + _PASS, stop), True)
