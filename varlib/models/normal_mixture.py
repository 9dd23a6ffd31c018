"""Exact VaR and ES of a mixture of normal distributions."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri


def mixture_risk(
    weights: np.ndarray, means: np.ndarray, sds: np.ndarray, level: float
) -> tuple[float, float]:
    """VaR and ES of one variable, given each component's weight, mean and standard deviation."""
    quantiles, unit = means + sds * ndtri(level), sds.max()
    var = brentq(
        lambda x: weights @ ndtr((x - means) / sds) - level,
        quantiles.min() - unit,
        quantiles.max() + unit,
        xtol=1e-12 * unit,
    )
    z = (var - means) / sds
    density = np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
    return var, weights @ (means * ndtr(z) - sds * density) / level


def switching_risk(
    first: np.ndarray,
    transition: np.ndarray,
    means: np.ndarray,
    covariances: np.ndarray,
    horizon: int,
    levels: Sequence[float],
) -> tuple[np.ndarray, np.ndarray]:
    """VaR and ES, by level and asset, of the sum of `horizon` days of a Markov-switching normal.

    Given the number of days spent in each regime the sum is normal, so it is a finite mixture.
    `first` holds the regime probabilities of the first day.
    """
    regimes = len(first)
    # For each count of days by regime: its probability, split by the next day's regime.
    ahead = {(0,) * regimes: first}
    for _ in range(horizon):
        following: dict[tuple[int, ...], np.ndarray] = defaultdict(lambda: np.zeros(regimes))
        for days, chances in ahead.items():
            for k in range(regimes):
                following[(*days[:k], days[k] + 1, *days[k + 1 :])] += chances[k] * transition[k]
        ahead = following
    counts, weights = np.array(list(ahead)), np.sum(list(ahead.values()), axis=1)
    centres, sds = counts @ means, np.sqrt(counts @ np.einsum("kii->ki", covariances))
    assets = list(zip(centres.T, sds.T, strict=True))
    risk = np.array([[mixture_risk(weights, m, s, level) for m, s in assets] for level in levels])
    return risk[..., 0], risk[..., 1]
