"""The gradient in a layer's weights: for each output and tap, the sum over days of a product.

The sums are made twelve at a time, each of four rows of the tape times each of three. A row of
`patches` names such a group: the four places, the three, and the twelve weights that the sums
belong to, with -1 for one that is spare.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np

from varlib.models.compiled import inline, kernel
from varlib.models.compiled.simd import (
    LANES,
    REGISTER,
    full,
    load,
    load_register,
    register_zeros,
    store,
    total,
)


def patches(outputs: Sequence[int], taps: Sequence[Sequence[int]]) -> Iterator[list[int]]:
    """Cover a layer with four outputs by three taps, or a narrow layer with three by four."""
    down, across = (3, 4) if len(outputs) <= 3 else (4, 3)
    for o, i in product(range(0, len(outputs), down), range(0, len(taps), across)):
        rows, inputs = outputs[o : o + down], taps[i : i + across]
        weights = np.full((4, 4), -1)
        for q, (_, first, step) in enumerate(inputs):
            weights[: len(rows), q] = first + step * np.arange(o, o + len(rows))
        four, three = np.resize(rows, 4), np.resize([tap[0] for tap in inputs], 4)
        if across == 4 and len(inputs) > 1:  # a lone bias stays among the three, for `_totals`
            four, three, weights = three, four, weights.T
        yield [*four, *three[:3], *weights[:, :3].flat]


@kernel
def weight_gradient(
    tape: Any, gradient: Any, patches: Any, start: int, stop: int, apart: bool
) -> None:
    """Add some patches' sums. If `apart`, each lane is its own fit and keeps its own sum."""
    sums = np.empty((12, LANES), np.float32)
    for n in range(np.uintp(len(patches))):
        four = patches[n, 0], patches[n, 1], patches[n, 2], patches[n, 3]
        three = patches[n, 4], patches[n, 5], patches[n, 6]
        if three == (0, 0, 0):  # only a bias is left, whose input is the row of ones
            _totals(tape, four, start, stop, sums)
        else:
            _products(tape, four, three, start, stop, sums)
        for k in range(12):
            at, value = patches[n, 7 + k], load(sums, k * LANES)
            if at >= 0 and apart:
                store(gradient, at * LANES, load(gradient, at * LANES) + value)
            elif at >= 0:
                gradient[np.uintp(at), 0] += total(value)


@inline
def _products(tape: Any, four: Any, three: Any, start: int, stop: int, sums: Any) -> None:
    """Each of four rows times each of three, summed by lane. That fills 16 registers exactly."""
    for lane in range(0, LANES, REGISTER):
        a = b = c = d = register_zeros(), register_zeros(), register_zeros()
        t = start + lane
        while t < stop:
            x = (
                load_register(tape, three[0] + t),
                load_register(tape, three[1] + t),
                load_register(tape, three[2] + t),
            )
            a = _add(a, load_register(tape, four[0] + t), x)
            b = _add(b, load_register(tape, four[1] + t), x)
            c = _add(c, load_register(tape, four[2] + t), x)
            d = _add(d, load_register(tape, four[3] + t), x)
            t += LANES
        for p in range(4):
            for q in range(3):
                store(sums, (3 * p + q) * LANES + lane, (a, b, c, d)[p][q])


@inline
def _totals(tape: Any, four: Any, start: int, stop: int, sums: Any) -> None:
    """Each of four rows summed by lane, into every third place of `sums`."""
    a = b = c = d = full(0.0)
    for t in range(start, stop, LANES):
        a, b = a + load(tape, four[0] + t), b + load(tape, four[1] + t)
        c, d = c + load(tape, four[2] + t), d + load(tape, four[3] + t)
    for p in range(4):
        store(sums, 3 * p * LANES, (a, b, c, d)[p])


@inline
def _add(sums: Any, factor: Any, x: Any) -> Any:
    return sums[0] + factor * x[0], sums[1] + factor * x[1], sums[2] + factor * x[2]
