"""Apply the tests and losses of `varlib.evaluation` to a table of forecasts."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from varlib import evaluation as ev
from varlib.checks import check_choice, check_level
from varlib.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KEYS = ["model", "asset", "level"]
#: The most panels that `plot` draws in one figure.
PANELS = 12


class OverlapWarning(UserWarning):
    """Forecast periods share days, so even a correct model's breaches come in clusters."""


def backtest(forecasts: pd.DataFrame | Iterable[pd.DataFrame]) -> "Backtest":
    """Judge the result of `walk_forward`, or a list of such results.

    Forecasts made elsewhere need the columns `end, level, var, realised`, and may have `model,
    asset, origin, es`. VaR and ES are returns, so a loss is negative.
    """
    several = isinstance(forecasts, Iterable) and not isinstance(forecasts, pd.DataFrame)
    tables: list[Any] = list(forecasts) if several else [forecasts]
    if not tables or not all(isinstance(t, pd.DataFrame) and len(t) for t in tables):
        raise InputError("backtest takes a DataFrame of forecasts, or a list of them, none empty.")
    table = pd.concat(map(_complete, tables), ignore_index=True)
    for level in table["level"].unique():
        check_level(level)
    for row in table[table.duplicated([*KEYS, "end"])].head(1).itertuples():
        raise InputError(
            f"{row.model} has two forecasts of {row.asset!r} at level {row.level} for {row.end}. "
            "If they are different models, name them: forecasts.assign(model='another name')."
        )
    result = Backtest(table)
    for (model, asset, _), rows in result._groups():
        if (rows["var"] > 0).all() and ev.breaches(rows["realised"], rows["var"]).mean() > 0.5:
            raise InputError(
                f"Every VaR of {model} for {asset!r} is positive. Here VaR and ES are returns, "
                "so a loss is negative: change their sign."
            )
        if "origin" in rows and (rows["origin"] < rows["end"].shift()).any():
            message = f"The periods of {model} overlap, so the p-values of its tests do not hold."
            warnings.warn(message, OverlapWarning, 2)
    return result


def _complete(table: pd.DataFrame) -> pd.DataFrame:
    """Check one table, and give it the optional columns."""
    if missing := [c for c in ("end", "level", "var", "realised") if c not in table]:
        raise InputError(f"The forecasts have no column {', '.join(map(repr, missing))}.")
    for column in ("var", "realised"):
        numbers = pd.to_numeric(table[column], errors="coerce").to_numpy(float, na_value=np.nan)
        for row in np.flatnonzero(~np.isfinite(numbers))[:1]:
            value, end = table[column].iloc[row], table["end"].iloc[row]
            raise InputError(f"{column} is {value} for {end}. Drop that row, or fill it.")
    defaults: dict[str, Any] = {"model": "VaR", "asset": "asset", "es": np.nan}
    table = table.assign(**{name: value for name, value in defaults.items() if name not in table})
    return table.astype({"var": float, "realised": float})


@dataclass(frozen=True, repr=False, eq=False)
class Backtest:
    """Forecasts beside what happened. Each table has one row per model, asset and level.

    A figure that the sample cannot define is NaN.
    """

    forecasts: pd.DataFrame

    def summary(self) -> pd.DataFrame:
        """Breaches, coverage tests and mean losses.

        `lr_uc, lr_ind, lr_cc, dq` are the statistics of Kupiec's, the independence, the conditional
        coverage and the dynamic quantile test, and `p_uc, p_ind, p_cc, p_dq` their p-values.
        `zone` is the traffic light of all `n` periods, and `zone_250` that of the last 250.
        """
        return self._table(_summary)

    def shortfall(self) -> pd.DataFrame:
        """Tests of ES: Acerbi and Szekely's `z2`, and McNeil and Frey's t-ratio `mf`.

        `depth` is the mean ratio of the return to the ES in a breach, which should be 1.
        """
        return self._table(_shortfall)

    def compare(self, loss: str = "tick", benchmark: str | None = None) -> pd.DataFrame:
        """Rank the models by "tick" or "fz0" loss, on the periods that all of them cover.

        `dm, p_dm` are the Diebold-Mariano test against `benchmark`, by default the best model; `dm`
        is negative where the row's model is better. `p_mcs` above 0.1 puts a model in the 90%
        model confidence set.
        """
        check_choice("loss", loss, ("tick", "fz0"))
        scored = pd.concat(rows.assign(loss=_loss(rows, loss)) for _, rows in self._groups())
        for model in scored.loc[scored["loss"].isna(), "model"].head(1):
            raise InputError(f"The FZ0 loss needs a negative ES throughout, and {model} has none.")
        records = []
        for (asset, level), rows in scored.groupby(["asset", "level"], sort=False, observed=True):
            losses = rows.pivot(index="end", columns="model", values="loss").dropna()
            if len(losses) < 2:
                raise InputError(f"The models of {asset!r} have fewer than two periods in common.")
            means, p_mcs = losses.mean().sort_values(), ev.model_confidence_set(losses)
            against = means.index[0] if benchmark is None else benchmark
            check_choice("benchmark", against, means.index)
            for model in means.index:
                dm, p_dm = ev.diebold_mariano(losses[model], losses[against])
                keys = {"model": model, "asset": asset, "level": level, "n": len(losses)}
                scores = {"loss": means[model], "dm": dm, "p_dm": p_dm, "p_mcs": p_mcs[model]}
                records.append(keys | scores)
        return pd.DataFrame(records)

    def plot(self, asset: str | None = None, level: float | None = None) -> "Figure":
        """Returns, VaR and breaches, in a panel for each asset and level, or for those named."""
        from varlib import plots

        rows = self.forecasts
        for column, value in (("asset", asset), ("level", level)):
            if value is not None:
                check_choice(column, value, rows[column].unique().tolist())
                rows = rows[rows[column] == value]
        panels = list(rows.groupby(["asset", "level"], sort=False, observed=True))
        if len(panels) > PANELS:
            raise InputError(f"That would be {len(panels)} panels. Name an asset or a level.")
        figure, axes = plots.subplots(len(panels), height=3.0 * len(panels), squeeze=False)
        for ((name, tail), panel), ax in zip(panels, axes[:, 0], strict=True):
            plots.var_and_breaches(panel, ax)
            ax.set_title(f"{name}, {100 * tail:g}% VaR", loc="left", parse_math=False)
            legend = ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)
            for text in legend.get_texts():
                text.set_parse_math(False)
        return figure

    def __repr__(self) -> str:
        models = ", ".join(map(str, self.forecasts["model"].unique()))
        return f"<Backtest of {models}: see summary(), shortfall(), compare() and plot()>"

    def _groups(self) -> list[tuple[Any, pd.DataFrame]]:
        groups = self.forecasts.groupby(KEYS, sort=False, observed=True, dropna=False)
        return [(keys, rows.sort_values("end")) for keys, rows in groups]

    def _table(self, figures: Callable[[pd.DataFrame, float], dict[str, Any]]) -> pd.DataFrame:
        return pd.DataFrame(
            dict(zip(KEYS, keys, strict=True)) | figures(rows, keys[-1])
            for keys, rows in self._groups()
        )


def _loss(rows: pd.DataFrame, loss: str) -> np.ndarray:
    level = rows["level"].iloc[0]
    if loss == "tick":
        return ev.tick_loss(rows["realised"], rows["var"], level)
    if not _has_es(rows):
        return np.full(len(rows), np.nan)
    return ev.fz0_loss(rows["realised"], rows["var"], rows["es"], level)


def _has_es(rows: pd.DataFrame) -> bool:
    return bool(np.isfinite(rows["es"].to_numpy(float, na_value=np.nan)).all())


def _summary(rows: pd.DataFrame, level: float) -> dict[str, Any]:
    returns, var = rows["realised"].to_numpy(), rows["var"].to_numpy()
    n, breaches = len(rows), int(ev.breaches(returns, var).sum())
    row: dict[str, Any] = {"n": n, "breaches": breaches, "expected": n * level}
    row["rate"] = breaches / n
    row["lr_uc"], row["p_uc"] = ev.kupiec(returns, var, level)
    row["lr_ind"], row["p_ind"] = ev.independence(returns, var)
    row["lr_cc"], row["p_cc"] = ev.conditional_coverage(returns, var, level)
    row["dq"], row["p_dq"] = ev.dynamic_quantile(returns, var, level)
    return row | {
        "zone": ev.traffic_light(returns, var, level),
        "zone_250": ev.traffic_light(returns, var, level, window=250),
        "mean_var": var.mean(),
        "tick_loss": _loss(rows, "tick").mean(),
        "fz0_loss": _loss(rows, "fz0").mean(),
    }


def _shortfall(rows: pd.DataFrame, level: float) -> dict[str, Any]:
    returns, var, es = rows["realised"], rows["var"], rows["es"]
    hits = ev.breaches(returns, var)
    row: dict[str, Any] = {"n": len(rows), "breaches": int(hits.sum())}
    row |= dict.fromkeys(("depth", "z2", "p_z2", "mf", "p_mf"), np.nan)
    if _has_es(rows):
        row["depth"] = (returns / es)[hits].mean()
        row["z2"], row["p_z2"] = ev.acerbi_szekely(returns, var, es, level)
        row["mf"], row["p_mf"] = ev.mcneil_frey(returns, var, es)
    return row
