"""Fit a guess at a computation's time to the machine that will do it.

Every guess in the studies is in CPU seconds of one reference core, an AMD EPYC at 2.6 GHz with
AVX2. A few hundredths of a second of test work show how this core compares with that one.
"""

import time
from collections.abc import Callable
from functools import cache
from statistics import geometric_mean

import numpy as np


def _interpreted() -> None:
    sum(i * i % 7 for i in range(20_000))


def _vectors() -> None:
    x, y = np.full((2, 4096), 0.5, np.float32)
    for _ in range(1000):
        np.multiply(x, x, out=y)


#: Test work of the two kinds that a fit spends its time on, and its seconds on the reference core.
TRIALS = {_interpreted: 2.1e-3, _vectors: 1.4e-3}


def _seconds(work: Callable[[], None]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


@cache
def slowness() -> float:
    """How many times longer this core takes than the reference core."""
    return geometric_mean(
        min(_seconds(work) for _ in range(12)) / reference for work, reference in TRIALS.items()
    )


def here(seconds: float) -> float:
    """A time on the reference core, as a time on this one."""
    return seconds * slowness()
