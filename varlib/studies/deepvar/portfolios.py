"""From the VaRs of single currencies to the VaR of any portfolio of them, with no new fit."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from varlib.checks import check_choice
from varlib.errors import InputError
from varlib.studies.deepvar.design import AS_PRINTED, MODELS, PAIRS, WINDOW
from varlib.studies.deepvar.scores import LOSSES, SIZE, TESTS, Tails, score, tails

CORRELATION_DAYS = 125
METHODS = ("paper", "hedged")

#: Two portfolios on which the methods differ. Both pairs of the first move with the dollar's fall,
#: so its legs offset each other. Both legs of the second are short of the dollar.
EXAMPLES = pd.DataFrame(
    {"A hedge": [0, -0.5, 0, 0.5], "A doubled bet": [0, 0, -0.5, 0.5]}, index=PAIRS
).T


def random_weights(count: int, seed: int = 0) -> pd.DataFrame:
    """One portfolio per row: uniform weights on (-1, 1), divided by their absolute sum."""
    weights = np.random.default_rng(seed).uniform(-1, 1, (count, len(PAIRS)))
    return pd.DataFrame(weights / np.abs(weights).sum(axis=1, keepdims=True), columns=PAIRS)


def check_weights(weights: Mapping[str, float] | Sequence[float]) -> pd.DataFrame:
    """One portfolio, from a weight for each pair in order, or from weights by name."""
    if isinstance(weights, Mapping):
        named = {check_choice("A key of weights", pair, PAIRS): w for pair, w in weights.items()}
        weights = [named.get(pair, 0.0) for pair in PAIRS]
    numbers = isinstance(weights, list | tuple | np.ndarray) and all(
        isinstance(w, int | float | np.number) and np.isfinite(w) for w in weights
    )
    if not numbers or len(weights) != len(PAIRS) or not any(weights):
        raise InputError(
            f"weights must be a list of four numbers, not all zero, for {', '.join(PAIRS)}, such "
            f"as [0.5, 0, 0, -0.5]; got {weights!r}."
        )
    return pd.DataFrame([list(weights)], columns=PAIRS, dtype=float)


def aggregate(
    weights: ArrayLike, lower: np.ndarray, upper: np.ndarray, R: np.ndarray, method: str
) -> np.ndarray:
    """Portfolio VaR, by day and portfolio.

    `weights` is (portfolios, assets), the quantiles are (days, assets), and the correlations `R`
    are (days, assets, assets).
    """
    w = np.asarray(weights)
    V = w * np.where(w > 0, lower[:, None], upper[:, None])  # each position's own VaR: all losses
    if check_choice("method", method, METHODS) == "hedged":
        V = V * np.sign(w)  # a short position moves against its asset
    return -np.sqrt(np.maximum(((V @ R) * V).sum(axis=-1), 0))


def portfolio_var(
    weights: pd.DataFrame, forecast: Tails, returns: pd.DataFrame, method: str = "hedged"
) -> pd.DataFrame:
    """Each portfolio's VaR on each day, with correlations from the 125 days before it."""
    days, assets = forecast.lower.index, list(weights.columns)
    values = returns[assets].to_numpy()
    rows = returns.index.get_indexer(days)
    if rows.min() < CORRELATION_DAYS:
        raise InputError(f"returns must cover each forecast's day and {CORRELATION_DAYS} before.")
    R = np.stack([np.corrcoef(values[row - CORRELATION_DAYS : row].T) for row in rows])
    lower, upper = forecast.lower[assets].to_numpy(), forecast.upper[assets].to_numpy()
    return pd.DataFrame(aggregate(weights, lower, upper, R, method), days, weights.index)


def own_series(profits: pd.DataFrame, days: pd.Index, level: float) -> dict[str, pd.DataFrame]:
    """Textbook VaRs of the portfolios' own returns. MC takes its limit, the normal quantile.

    These are the forecasts of `walk_forward`, as rolling statistics for speed.
    """
    first = profits.index.get_indexer(days)[0] - WINDOW
    past = profits.shift().iloc[first:]
    window = past.rolling(WINDOW)
    var = {
        "HS": window.quantile(level),
        "RM": ndtri(level) * (past**2).ewm(alpha=0.06).mean() ** 0.5,
        "MC": window.mean() + ndtri(level) * window.std(),
    }
    return {model: table.loc[days] for model, table in var.items()}


def summarise(scores: pd.DataFrame, level: float) -> dict[str, float]:
    """Means over portfolios, the shares that pass each test, and percentiles for box plots."""
    summary = scores[["expected", "violations", "rate", *LOSSES, "mean_var"]].mean().to_dict()
    summary |= {test: (scores[f"p_{test}"] >= SIZE).mean() for test in TESTS}
    clean = scores["violations"] == 0  # the reading under which the paper's Table 11 comes back
    summary |= {f"{t}_lenient": ((scores[f"p_{t}"] >= 0.01) | clean).mean() for t in TESTS}
    summary["clean"] = clean.mean()
    summary["below"] = (scores["rate"] < level).mean()
    for name in ("rate", *LOSSES):
        summary |= {f"{name}_{p}": scores[name].quantile(p / 100) for p in (0, 25, 50, 75, 100)}
    return {str(name): float(value) for name, value in summary.items()}


def portfolio_scores(
    returns: pd.DataFrame, inputs: Sequence[pd.DataFrame], level: float, count: int
) -> pd.DataFrame:
    """One row per group of portfolios (the random ones, or an example), method and model.

    Both aggregations start from the baselines as printed, where those were run.
    """
    forecasts = tails(inputs, level)
    labels = AS_PRINTED if set(AS_PRINTED) <= set(forecasts) else MODELS
    weights = pd.concat([random_weights(count), EXAMPLES])
    profits = returns[list(PAIRS)] @ weights.T
    var = {
        (method, model): portfolio_var(weights, forecasts[label], returns, method)
        for method in METHODS
        for model, label in zip(MODELS, labels, strict=True)
    }
    days = forecasts["DeepVaR"].lower.index
    var |= {("own", model): table for model, table in own_series(profits, days, level).items()}
    rows = []
    for (method, model), table in var.items():
        scores = score(profits, table, level)
        groups = {"random": scores.iloc[:count]} | {n: scores.loc[[n]] for n in EXAMPLES.index}
        for group, part in groups.items():
            rows += [{"group": group, "method": method, "model": model} | summarise(part, level)]
    return pd.DataFrame(rows).assign(level=level)
