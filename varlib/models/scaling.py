"""Centre and scale a window of returns before a regime model sees it."""

import numpy as np
import pandas as pd

from varlib.errors import InputError


def scaling(returns: pd.DataFrame, scale: str = "std") -> tuple[np.ndarray, np.ndarray]:
    """Each asset's mean, and its standard deviation or variance: x = (returns - centre) / unit."""
    values = np.ascontiguousarray(returns, dtype=float)
    for flat in np.flatnonzero(np.ptp(values, axis=0) == 0)[:1]:
        raise InputError(
            f"{returns.columns[flat]!r} does not move in the {len(returns)} days to "
            f"{returns.index[-1]:%Y-%m-%d}, so no regimes can be fitted. Drop that column."
        )
    return values.mean(axis=0), values.var(axis=0) if scale == "variance" else values.std(axis=0)
