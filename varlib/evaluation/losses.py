"""Scores of each period's forecast. Only the tick and FZ0 losses are least at the true values."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from varlib.checks import check_level
from varlib.errors import InputError
from varlib.evaluation.common import series


def tick_loss(returns: ArrayLike, var: ArrayLike, level: float) -> np.ndarray:
    """The distance from the VaR, weighted 1 - level in a breach and level otherwise."""
    returns, var = series(returns=returns, var=var)
    return (check_level(level) - (returns < var)) * (returns - var)


def fz0_loss(returns: ArrayLike, var: ArrayLike, es: ArrayLike, level: float) -> np.ndarray:
    """Patton, Ziegel and Chen's joint loss for VaR and ES. It is NaN where ES is not negative.

    Other units add a constant, so only differences between models mean anything.
    """
    returns, var, es = series(returns=returns, var=var, es=es)
    es = np.where(es < 0, es, np.nan)
    excess = np.maximum(var - returns, 0)
    return -excess / (check_level(level) * es) + var / es + np.log(-es) - 1


def smooth_loss(
    returns: ArrayLike, var: ArrayLike, level: float, sharpness: float = 25.0
) -> np.ndarray:
    """The tick loss with a logistic curve in place of the breach indicator.

    It depends on the units. With decimal returns the usual `sharpness` of 25 leaves the curve
    nearly flat, and the loss then falls as the VaR grows more cautious.
    """
    returns, var = series(returns=returns, var=var)
    margin = returns - var
    return (check_level(level) - expit(-sharpness * margin)) * margin


def quadratic_loss(returns: ArrayLike, var: ArrayLike) -> np.ndarray:
    """One plus the squared excess in a breach, and zero otherwise."""
    returns, var = series(returns=returns, var=var)
    return (returns < var) * (1 + (returns - var) ** 2)


def firm_loss(
    returns: ArrayLike, var: ArrayLike, capital_cost: float = 1.0, penalty: float = 1.0
) -> np.ndarray:
    """`penalty` plus the squared excess in a breach, and otherwise the cost of the capital held.

    The DeepVaR paper's tables have a penalty of 1, and its equation 14 a penalty of 0.
    """
    returns, var = series(returns=returns, var=var)
    return np.where(returns < var, penalty + (returns - var) ** 2, -capital_cost * var)


class BreachCost(NamedTuple):
    """The return beyond the VaR, which is negative, summed per year and averaged per breach."""

    per_year: float
    per_breach: float


def breach_cost(returns: ArrayLike, var: ArrayLike, periods_per_year: float) -> BreachCost:
    """Arimond et al.'s cost of breaches. Without a breach, the cost per breach is NaN."""
    returns, var = series(returns=returns, var=var)
    if not periods_per_year > 0:
        raise InputError(f"periods_per_year must be positive, such as 52; got {periods_per_year}.")
    excess = (returns - var)[returns < var]
    per_year = float(excess.sum() * periods_per_year / len(returns))
    return BreachCost(per_year, float(excess.mean()) if len(excess) else np.nan)
