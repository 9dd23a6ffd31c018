"""Turn the forecasts of one region into standings."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from varlib import evaluation as ev
from varlib.backtesting import backtest
from varlib.studies.contest.design import AVERAGE, BENCHMARKS, SAMPLE_ENDS, SET_SIZE, SIZE, SPRING

COLUMNS = ["model", "end", "level", "var", "es", "realised"]
#: The suffix of the columns that compare a model with each benchmark.
AGAINST = dict(zip(("garch", "gjr"), BENCHMARKS, strict=True))


def field(tables: Sequence[pd.DataFrame], averaged: Sequence[str]) -> pd.DataFrame:
    """The forecasts on the days that all models cover, with the mean of the `averaged` models."""
    shared = set.intersection(*(set(table["end"].to_numpy()) for table in tables))
    rows = pd.concat([table[COLUMNS] for table in tables], ignore_index=True)
    rows = rows[rows["end"].isin(np.array(list(shared)))]
    members = rows[rows["model"].isin(averaged)].groupby(["end", "level"], as_index=False)
    mean = members.agg({"var": "mean", "es": "mean", "realised": "first"})
    return pd.concat([rows, mean.assign(model=AVERAGE)], ignore_index=True)


def losses(forecasts: pd.DataFrame, loss: str = "tick") -> pd.DataFrame:
    """Each day's "tick" or "fz0" loss at one level, with a column per model.

    FZ0 leaves out a model that has no ES, or on some day an ES that is not negative.
    """
    level, columns = forecasts["level"].iloc[0], {}
    for model, rows in forecasts.set_index("end").groupby("model", sort=False):
        if loss == "tick":
            daily = ev.tick_loss(rows["realised"], rows["var"], level)
        elif (rows["es"] < 0).all():
            daily = ev.fz0_loss(rows["realised"], rows["var"], rows["es"], level)
        else:
            continue
        columns[model] = pd.Series(daily, rows.index)
    return pd.DataFrame(columns).sort_index()


def holm(pvalues: pd.Series) -> pd.Series:
    """Holm's p-values: the chance of any false finding among all these tests stays within size."""
    ordered = pvalues.dropna().sort_values()
    raised = ordered * np.arange(len(ordered), 0, -1)
    return raised.cummax().clip(upper=1).reindex(pvalues.index)


def ranked(forecasts: pd.DataFrame) -> pd.DataFrame:
    """`Backtest.compare` at one level, with how each model stands to both benchmarks."""
    compared = backtest(forecasts, overlap=1).compare("tick").set_index("model")
    mean, daily = compared["loss"], losses(forecasts)
    table = pd.DataFrame({"rank": mean.rank(method="min").astype(int), "tick_loss": mean})
    for suffix, benchmark in AGAINST.items():
        dm, p = np.transpose([ev.diebold_mariano(daily[m], daily[benchmark]) for m in mean.index])
        table[f"vs_{suffix}"] = mean / mean[benchmark] - 1
        table[f"dm_{suffix}"], table[f"p_{suffix}"] = dm, p
        table[f"beats_{suffix}"] = (dm < 0) & (p < SIZE)
        table[f"holm_{suffix}"] = holm(table[f"p_{suffix}"].drop(benchmark))
    return table.assign(p_mcs=compared["p_mcs"], in_set=compared["p_mcs"] > SET_SIZE)


def standings(forecasts: pd.DataFrame) -> pd.DataFrame:
    """`ranked`, with every test of each model's VaR and ES, and the comparison by FZ0 loss."""
    judged = backtest(forecasts, overlap=1)
    summary = judged.summary().set_index("model").drop(columns=["asset", "level", "tick_loss"])
    shortfall = judged.shortfall().set_index("model").loc[:, "depth":]
    table = ranked(forecasts).join([summary, shortfall])
    for model, rows in forecasts.sort_values("end").groupby("model"):
        table.loc[str(model), "p_duration"] = ev.duration_test(rows["realised"], rows["var"]).pvalue
    with_es = forecasts[forecasts["model"].isin(losses(forecasts, "fz0").columns)]
    joint = backtest(with_es, overlap=1).compare("fz0", BENCHMARKS[0]).set_index("model")
    return table.assign(p_fz0_garch=joint["p_dm"], p_fz0_mcs=joint["p_mcs"])


def standings_table(
    _: pd.DataFrame, inputs: Sequence[pd.DataFrame], averaged: Sequence[str], level: float
) -> pd.DataFrame:
    """`standings`, as a stored run."""
    table = standings(field([rows[rows["level"] == level] for rows in inputs], averaged))
    return table.reset_index().assign(level=level)


def without_spring_table(
    _: pd.DataFrame, inputs: Sequence[pd.DataFrame], averaged: Sequence[str], level: float
) -> pd.DataFrame:
    """`ranked` on the days outside the spring of 2020, as a stored run."""
    forecasts = field([rows[rows["level"] == level] for rows in inputs], averaged)
    kept = forecasts[~forecasts["end"].between(*SPRING)]
    return ranked(kept).reset_index().assign(n=kept["end"].nunique(), level=level)


def yearly_losses_table(
    _: pd.DataFrame, inputs: Sequence[pd.DataFrame], averaged: Sequence[str], level: float
) -> pd.DataFrame:
    """Each model's total tick loss by year, with the spring of 2020 apart, as a stored run."""
    daily = losses(field([rows[rows["level"] == level] for rows in inputs], averaged))
    end = daily.index.to_series()
    periods = daily.groupby([end.dt.year.rename("year"), end.between(*SPRING).rename("spring")])
    sums = periods.sum().assign(days=periods.size()).reset_index()
    return sums.melt(["year", "spring", "days"], None, "model", "loss").assign(level=level)


def later_years_table(
    _: pd.DataFrame, inputs: Sequence[pd.DataFrame], averaged: Sequence[str], level: float
) -> pd.DataFrame:
    """`ranked` on the days after each paper's sample, as a stored run."""
    forecasts, parts = field([rows[rows["level"] == level] for rows in inputs], averaged), []
    for paper, last in SAMPLE_ENDS.items():
        later = forecasts[forecasts["end"] > last]
        hits = (later["realised"] < later["var"]).groupby(later["model"])
        parts += [ranked(later).assign(after=paper, n=hits.size(), breaches=hits.sum())]
    return pd.concat(parts).reset_index().assign(level=level)
