"""When the VaR is breached, is the loss as large as the ES said? Both tests are one-sided."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit

from varlib.checks import check_count, check_level
from varlib.errors import InputError
from varlib.evaluation.common import UNDEFINED, Result, series, simulated_pvalue

#: Equally likely points that stand for the tail of the reference distribution.
TAIL_POINTS = 2**14


def acerbi_szekely(
    returns: ArrayLike,
    var: ArrayLike,
    es: ArrayLike,
    level: float,
    df: float | None = None,
    draws: int = 10_000,
    seed: int = 0,
) -> Result:
    """Acerbi and Szekely's Z2. It averages zero, and is negative if risk is understated.

    Too many breaches and too deep ones both lower it. The p-value is simulated for this sample size
    and level, from correct forecasts of normal returns, or of Student's t with `df` degrees of
    freedom. It needs a negative ES in every breach.
    """
    returns, var, es = series(returns=returns, var=var, es=es)
    level, hits = check_level(level), returns < var
    if (es[hits] >= 0).any():
        return UNDEFINED
    statistic = float(1 - (returns[hits] / es[hits]).sum() / (len(returns) * level))
    null = _null(len(returns), level, df, draws, seed)
    return Result(statistic, simulated_pvalue(null <= statistic))


def acerbi_szekely_critical(
    periods: int,
    level: float,
    size: float = 0.05,
    df: float | None = None,
    draws: int = 10_000,
    seed: int = 0,
) -> float:
    """The Z2 that correct forecasts fall below with chance `size`. It shrinks with `periods`."""
    null = _null(check_count("periods", periods), check_level(level), df, draws, seed)
    return float(np.quantile(null, size))


@lru_cache(maxsize=32)
def _null(periods: int, level: float, df: float | None, draws: int, seed: int) -> np.ndarray:
    """Draws of Z2 under correct forecasts. Only the breaches need to be simulated."""
    if df is not None and not df > 2:
        raise InputError(f"df must be above 2, or None for normal returns; got {df!r}.")
    chances = level * (np.arange(TAIL_POINTS) + 0.5) / TAIL_POINTS
    tail = ndtri(chances) if df is None else stdtrit(df, chances)
    rng = np.random.default_rng(seed)
    counts = rng.binomial(periods, level, check_count("draws", draws))
    totals = np.concatenate([[0], rng.choice(tail / tail.mean(), counts.sum()).cumsum()])
    return 1 - np.diff(totals[counts.cumsum()], prepend=0) / (periods * level)


def mcneil_frey(
    returns: ArrayLike,
    var: ArrayLike,
    es: ArrayLike,
    scale: ArrayLike | None = None,
    draws: int = 10_000,
    seed: int = 0,
) -> Result:
    """McNeil and Frey's test. Null: in a breach, the return equals the ES on average.

    The statistic is the t-ratio of (return - ES) / `scale` over the breaches, and is negative if
    they are deeper than forecast. The original scale is the forecast volatility; the default is
    the size of the ES, which every model has. The p-value is bootstrapped. It needs three breaches,
    and says nothing of their number.
    """
    returns, var, es, scale = series(
        returns=returns, var=var, es=es, scale=es if scale is None else scale
    )
    hits, draws = returns < var, check_count("draws", draws)
    if hits.sum() < 3 or (scale[hits] == 0).any():
        return UNDEFINED
    residuals = (returns - es)[hits] / np.abs(scale[hits])
    if np.ptp(residuals) == 0:
        return UNDEFINED
    statistic = float(_t_ratio(residuals))
    samples = np.random.default_rng(seed).choice(residuals - residuals.mean(), (draws, hits.sum()))
    return Result(statistic, simulated_pvalue(_t_ratio(samples) <= statistic))


def _t_ratio(samples: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):  # a resample may repeat one value
        return samples.mean(axis=-1) / samples.std(axis=-1, ddof=1) * np.sqrt(samples.shape[-1])
