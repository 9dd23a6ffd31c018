"""The paper's losses, tests and correlations, for test samples that have gaps."""

import numpy as np
from scipy.linalg import subspace_angles
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtri

from varlib.evaluation import comparisons, tick_loss
from varlib.models import har


def loss(y: np.ndarray, forecast: np.ndarray, level: float) -> np.ndarray:
    """Each day's quantile loss, or its QLIKE where `level` is 0."""
    return tick_loss(y, forecast, level) if level else y / forecast - np.log(y / forecast) - 1


def losses(y: np.ndarray, forecasts: np.ndarray) -> np.ndarray:
    """Each day's loss for each of the five outputs."""
    return np.column_stack(list(map(loss, y.T, forecasts.T, har.LEVELS)))


def newey_west(scores: np.ndarray, days: np.ndarray, lags: int) -> np.ndarray:
    """The covariance of the sum of the rows of `scores`, weighted by the days between them."""
    return comparisons.newey_west(comparisons.on_calendar(scores, days), lags)


def diebold_mariano(gains: np.ndarray, days: np.ndarray, lags: int) -> np.ndarray:
    """The statistic for each column of loss differences, with Newey-West lags as in the paper."""
    return np.array([comparisons.diebold_mariano(gain, 0, lags, days=days)[0] for gain in gains.T])


def encompassing(
    y: np.ndarray, forecasts: np.ndarray, level: float, days: np.ndarray, lags: int
) -> tuple[np.ndarray, np.ndarray, float]:
    """Equation 19: the coefficients of a constant and some forecasts, their errors, and the loss.

    The errors are sandwich errors, with `newey_west` in the middle. For a quantile, the density of
    the residuals at zero is Powell's estimate, with Hall and Sheather's bandwidth.
    """
    x = np.column_stack([np.ones(len(y)), forecasts])
    slopes = har.quantile_regression(x, y, level) if level else har.qlike_regression(x, y)
    fitted = x @ slopes
    residuals = y - fitted
    if level:
        pull, curvature = level - (residuals < 0), _density_at_zero(residuals, level)
    else:
        pull, curvature = residuals / fitted**2, 1 / fitted**2
    bread = np.linalg.inv(x.T @ (curvature[:, None] * x))
    covariance = bread @ newey_west(pull[:, None] * x, days, lags) @ bread
    return slopes, np.sqrt(np.diag(covariance)), float(loss(y, fitted, level).mean())


def _density_at_zero(residuals: np.ndarray, level: float) -> np.ndarray:
    from statsmodels.regression.quantile_regression import hall_sheather

    reach = min(hall_sheather(len(residuals), level), 0.9 * level)
    spread = min(residuals.std(), np.ptp(np.quantile(residuals, [0.25, 0.75])) / 1.34)
    width = spread * (ndtri(level + reach) - ndtri(level - reach))
    return 0.75 * np.maximum(1 - (residuals / width) ** 2, 0) / width


def canonical_correlations(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The canonical correlations between two sets of columns, largest first."""
    return np.cos(subspace_angles(a - a.mean(axis=0), b - b.mean(axis=0)))[::-1]


def partial_correlations(a: np.ndarray) -> np.ndarray:
    """The correlation of each pair of columns, with all the others held fixed."""
    precision = np.linalg.inv(np.corrcoef(a, rowvar=False))
    scale = np.sqrt(np.diag(precision))
    return 2 * np.eye(len(scale)) - precision / np.outer(scale, scale)


def clusters(pairs: np.ndarray, count: int) -> int:
    """The number of separate groups that `count` things form, when some `pairs` are joined."""
    joined = np.zeros((count, count))
    joined[pairs[:, 0], pairs[:, 1]] = 1
    return int(connected_components(joined, directed=False)[0])
