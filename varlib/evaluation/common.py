"""What every test and loss shares."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from varlib.errors import InputError


class Result(NamedTuple):
    """A test's statistic, and the chance of one so extreme if the null hypothesis holds."""

    statistic: float
    pvalue: float


UNDEFINED = Result(np.nan, np.nan)


def series(**named: ArrayLike) -> list[np.ndarray]:
    """Require finite series of one length, matched by position. A number stands for a constant."""
    arrays = {}
    for name, values in named.items():
        try:
            arrays[name] = array = np.asarray(values, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"{name} must hold numbers.") from None
        if array.ndim > 1 or array.size == 0:
            raise InputError(f"{name} must be one series of numbers; got shape {array.shape}.")
        for position in np.flatnonzero(~np.isfinite(array))[:1]:
            raise InputError(f"{name} is {array.flat[position]} at position {position}.")
    lengths = {name: len(array) for name, array in arrays.items() if array.ndim}
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise InputError(f"The series must cover the same periods, but {found}.")
    return list(np.broadcast_arrays(*map(np.atleast_1d, arrays.values())))


def breaches(returns: ArrayLike, var: ArrayLike) -> np.ndarray:
    """True in each period whose return falls below the VaR. A tie is no breach."""
    returns, var = series(returns=returns, var=var)
    return returns < var


def simulated_pvalue(as_extreme: np.ndarray) -> float:
    """The share of draws as extreme as the sample, which counts as one of them."""
    return float((1 + as_extreme.sum()) / (1 + len(as_extreme)))
