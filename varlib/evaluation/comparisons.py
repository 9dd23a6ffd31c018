"""Is one model better than another, on the same periods?"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, stdtr

from varlib.checks import check_count
from varlib.errors import InputError
from varlib.evaluation.common import UNDEFINED, Result, series


def comp(first: ArrayLike, second: ArrayLike) -> float:
    """Arimond et al.'s comp of two breach series: 1 if the first has fewer, 0 if more, else 0.5."""
    first, second = _indicators(first, second)
    return float(0.5 + np.sign(second.sum() - first.sum()) / 2)


def dominance(first: ArrayLike, second: ArrayLike) -> float:
    """Arimond et al.'s dom: minus the share of the first's breaches that the second avoids.

    It is 0 if the second has every breach of the first, also where the first has none.
    """
    first, second = _indicators(first, second)
    return float((first * second).sum() / first.sum() - 1) if first.any() else 0.0


def paired_t_test(first: ArrayLike, second: ArrayLike) -> Result:
    """The two-sided paired t-test, which Arimond et al. apply to two breach series.

    The statistic is negative if the first has the lower mean. Identical series give 0 and p = 1.
    """
    difference = np.subtract(*series(first=first, second=second))
    periods = len(difference)
    if periods < 2:
        return UNDEFINED
    statistic = _ratio(difference.mean(), difference.var(ddof=1) / periods)
    return Result(statistic, float(2 * stdtr(periods - 1, -abs(statistic))))


def diebold_mariano(first: ArrayLike, second: ArrayLike, lags: int | None = None) -> Result:
    """Diebold and Mariano's two-sided test. Null: two series of losses have the same mean.

    The statistic is negative if the first is better. Its Newey-West variance has `lags` lags, by
    default 4 (n / 100)^(2/9) rounded down. For overlapping forecasts of h days pass at least h - 1.
    Identical series give 0 and p = 1.
    """
    difference = np.subtract(*series(first=first, second=second))
    periods = len(difference)
    lags = int(4 * (periods / 100) ** (2 / 9)) if lags is None else check_count("lags", lags, 0)
    if periods < lags + 2:
        return UNDEFINED
    centred = difference - difference.mean()
    variance = centred @ centred + 2 * sum(
        (1 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1)
    )
    statistic = _ratio(difference.mean(), variance / periods**2)
    return Result(statistic, float(2 * ndtr(-abs(statistic))))


def model_confidence_set(
    losses: pd.DataFrame, draws: int = 1000, block: int | None = None, seed: int = 0
) -> pd.Series:
    """Hansen, Lunde and Nason's p-value for each model, from one column of losses per model.

    The models with a p-value above 0.1 form the 90% set: those that the data cannot tell from the
    best. arch computes it, with the range statistic and a stationary bootstrap whose blocks
    average `block` periods, by default the square root of their number.
    """
    from arch.bootstrap import MCS

    if not isinstance(losses, pd.DataFrame) or len(losses) < 2 or losses.columns.empty:
        raise InputError("losses must be a DataFrame with a column per model and two rows or more.")
    values = np.column_stack(series(**{f"The loss of {name}": losses[name] for name in losses}))
    # Models with identical losses have no variance to test against, so they enter as one.
    distinct, twin = np.unique(values, axis=1, return_inverse=True)
    pvalues = np.ones(1)
    if distinct.shape[1] > 1:
        test = MCS(distinct, 0.1, check_count("draws", draws), block, seed=seed)
        test.compute()
        pvalues = test.pvalues["Pvalue"].sort_index().to_numpy()
    return pd.Series(pvalues[twin.ravel()], index=losses.columns, name="p_mcs")


def _indicators(first: ArrayLike, second: ArrayLike) -> list[np.ndarray]:
    pair = series(first=first, second=second)
    if not np.isin(pair, (0, 1)).all():
        raise InputError("Pass two series of breach indicators, as `breaches(returns, var)` gives.")
    return pair


def _ratio(mean: float, variance: float) -> float:
    if variance > 0:
        return float(mean / np.sqrt(variance))
    return float(np.copysign(np.inf, mean)) if mean else 0.0
