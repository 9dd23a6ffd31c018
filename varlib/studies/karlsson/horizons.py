"""The thesis' Figure 16: how the shape of returns changes with the horizon."""

import numpy as np
import pandas as pd
from scipy import signal, stats

from varlib import data

#: Each horizon in weekdays.
HORIZONS = {
    "1 day": 1,
    "1 month": 22,
    "1 year": 261,
    "3 years": 783,
    "5 years": 1305,
    "10 years": 2610,
}


def rolling_returns() -> dict[str, pd.Series]:
    """The S&P 500 future's simple return over every period of each length, to the end of 2020."""
    daily = data.load_returns("US", end="2020-12-31")["equity"]
    return {name: daily.rolling(n).sum().dropna().apply(np.expm1) for name, n in HORIZONS.items()}


def shape(returns: pd.Series) -> dict[str, float]:
    """The peaks of a kernel density, the Kolmogorov distance from the normal, and the kurtosis."""
    density = stats.gaussian_kde(returns)(np.linspace(returns.min(), returns.max(), 400))
    normal = stats.norm(returns.mean(), returns.std())
    return {
        "Peaks": len(signal.find_peaks(density, prominence=0.05 * density.max())[0]),
        "Distance from normal": stats.ks_1samp(returns, normal.cdf, method="asymp").statistic,
        "Kurtosis": stats.kurtosis(returns, fisher=False),
    }
