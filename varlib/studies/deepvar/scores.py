"""From stored forecasts to the paper's measures: violations, four losses and four tests."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from varlib import evaluation as ev
from varlib.models.deepvar import pool
from varlib.studies.deepvar.design import ALONE, NETWORK, ONCE, REFERENCE, TOGETHER

LOSSES = ("quadratic", "smooth", "tick", "firm")
TESTS = ("uc", "ind", "cc", "dq")
#: A test is passed if its p-value is at least this.
SIZE = 0.05


@dataclass(frozen=True)
class Tails:
    """A model's quantiles at `level` and at 1 - level, by day covered and asset."""

    lower: pd.DataFrame
    upper: pd.DataFrame


def wide(forecasts: pd.DataFrame, column: str) -> pd.DataFrame:
    """One column of one level's forecasts, by day covered and asset."""
    table = forecasts.pivot(index="end", columns="asset", values=column)
    return table[list(forecasts["asset"].unique())]


def pooled(members: Sequence[pd.DataFrame], level: float) -> Tails:
    """The quantiles of the equal mixture of some networks' stored distributions."""
    nu, mu, sigma = (np.stack([wide(m, name) for m in members]) for name in ("nu", "mu", "sigma"))
    like = wide(members[0], "nu")
    lower, upper = pool(nu, mu, sigma, level)[0], -pool(nu, -mu, sigma, level)[0]
    return Tails(*(pd.DataFrame(q, like.index, like.columns) for q in (lower, upper)))


def tails(forecasts: Sequence[pd.DataFrame], level: float) -> dict[str, Tails]:
    """DeepVaR, pooled from the runs of its members, and each other run that has both tails."""
    runs = {table["model"].iloc[0]: table for table in forecasts}
    found = {"DeepVaR": pooled([t for name, t in runs.items() if "member" in name], level)}
    for name, table in runs.items():
        if "upper" in table:
            rows = table[table["level"] == level]
            found[name] = Tails(wide(rows, "var"), wide(rows, "upper"))
    return found


def score(returns: pd.DataFrame, var: pd.DataFrame, level: float) -> pd.DataFrame:
    """The paper's measures for each column of `var`, against the same column of `returns`.

    Losses are means. As in the paper's tables, LR_uc leaves out the first day, so that it covers
    the same days as LR_ind, and DQ has its chi-squared p-value.
    """
    realised, forecast = returns.loc[var.index, var.columns].to_numpy().T, var.to_numpy().T
    flat = realised.ravel(), forecast.ravel()
    hits = ev.breaches(*flat).reshape(forecast.shape)
    daily = {
        "rate": hits,
        "mean_var": forecast,
        "quadratic": ev.quadratic_loss(*flat),
        "smooth": ev.smooth_loss(*flat, level),
        "tick": ev.tick_loss(*flat, level),
        "firm": ev.firm_loss(*flat),
    }
    table = pd.DataFrame({name: x.reshape(hits.shape).mean(axis=1) for name, x in daily.items()})
    table.insert(0, "violations", hits.sum(axis=1))
    table.insert(0, "expected", level * len(var))

    # Both likelihood ratios depend only on these counts, which many columns share.
    repeats = (hits[:, 1:] & hits[:, :-1]).sum(axis=1)
    counts = np.column_stack([hits[:, 1:].sum(axis=1), hits[:, :-1].sum(axis=1), repeats])
    _, first, same = np.unique(counts, axis=0, return_index=True, return_inverse=True)
    kupiec = [ev.kupiec(realised[i, 1:], forecast[i, 1:], level) for i in first]
    independence = [ev.independence(realised[i], forecast[i]) for i in first]
    table[["lr_uc", "p_uc"]] = np.array(kupiec)[same.ravel()]
    table[["lr_ind", "p_ind"]] = np.array(independence)[same.ravel()]
    table["lr_cc"] = table["lr_uc"] + table["lr_ind"]
    table["p_cc"] = chdtrc(2, table["lr_cc"])
    pairs = zip(realised, forecast, strict=True)
    dq = [ev.dynamic_quantile(r, v, level, pvalue="chi2") for r, v in pairs]
    table[["dq", "p_dq"]] = np.array(dq)
    return table.set_index(var.columns)


def currency_scores(
    returns: pd.DataFrame, inputs: Sequence[pd.DataFrame], level: float
) -> pd.DataFrame:
    """One row per model and pair, for the six models, each member and each experiment.

    `dm` and `p_dm` test a model's tick loss, averaged over the pairs, against DeepVaR's, or an
    experiment's against the reference network's. A single network also has its mean `nu`, and the
    mean `width`: its sigma over the mean absolute return of its context.
    """
    runs = {table["model"].iloc[0]: table for table in inputs}
    networks = {name: table for name, table in runs.items() if "nu" in table}
    var = {name: both.lower for name, both in tails(inputs, level).items()}
    var |= {name: pooled([table], level).lower for name, table in networks.items()}
    var[ONCE] = wide(runs[ONCE][runs[ONCE]["level"] == level], "var")
    context = returns.abs().rolling(NETWORK.context).mean().shift()

    def tick(name: str) -> np.ndarray:
        days = var[name]
        return np.mean([ev.tick_loss(returns[a][days.index], days[a], level) for a in days], axis=0)

    tables = {}
    for name in var:
        table = tables[name] = score(returns, var[name], level)
        rival = REFERENCE if name in networks and "member" not in name else "DeepVaR"
        table["dm"], table["p_dm"] = ev.diebold_mariano(tick(name), tick(rival))
        if name in networks:
            table["nu"] = wide(networks[name], "nu").mean()
            table["width"] = (wide(networks[name], "sigma") / context).mean()
    return pd.concat(tables, names=["model", "asset"]).reset_index().assign(level=level)


def sharing_scores(
    returns: pd.DataFrame, inputs: Sequence[pd.DataFrame], level: float
) -> pd.DataFrame:
    """One row per way of training and seed, over all the pairs.

    `dm` and `p_dm` test the daily tick loss together less that alone, averaged over the seeds.
    """
    rows, daily = [], {}
    for table in inputs:
        way, seed = table["model"].iloc[0].split(", seed ")
        var = pooled([table], level).lower
        realised = returns.loc[var.index, var.columns]
        daily[way, seed] = np.mean([ev.tick_loss(realised[a], var[a], level) for a in var], axis=0)
        measures = {"violations": (realised < var).sum().sum(), "mean_var": var.mean().mean()}
        rows += [{"way": way, "seed": int(seed), "tick": daily[way, seed].mean()} | measures]
    losses = pd.DataFrame(daily)
    dm, p = ev.diebold_mariano(losses[TOGETHER].mean(axis=1), losses[ALONE].mean(axis=1))
    return pd.DataFrame(rows).assign(dm=dm, p_dm=p, level=level)
