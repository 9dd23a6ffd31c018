"""The figures of the chapters on Arimond et al."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator

from varlib import plots
from varlib.claims import published
from varlib.studies.arimond import design, results, show
from varlib.studies.arimond.results import CELL

_BAD_TO_GOOD = LinearSegmentedColormap.from_list("", ["#EDA576", "white", "#7FB8D8"])
#: For each of the paper's comparisons: its title, and the values at the two ends of the colours.
_MEASURES = {"comp": ("comp", 0, 1), "pvalue": ("p-value", 0.2, 0), "dom": ("dom", -0.6, 0)}


def var_panels(forecasts: pd.DataFrame) -> Figure:
    """One asset's weekly returns, VaR and breaches, in a panel for each model."""
    models = list(forecasts.groupby("model", sort=False))
    figure, axes = plots.subplots(len(models), height=1.45 * len(models) + 0.3, sharex=True)
    low = 1.1 * forecasts["realised"].min()
    for ax, (name, rows) in zip(axes, models, strict=True):
        plots.var_and_breaches(rows, ax)
        ax.set(ylim=(low, -low / 3), ylabel="")
        ax.set_title(f"{name}: {rows['breach'].sum()} of {len(rows):,} weeks breached")
    figure.supylabel("Weekly return and VaR", fontsize=10)
    return figure


def rate_dots(ours: pd.DataFrame, theirs: pd.DataFrame) -> Figure:
    """Each model's breach rate at one level, over regions and assets, beside the paper's."""
    mine, printed = show.rates(ours), show.rates(theirs)
    figure, ax = plots.subplots(height=1.1 + 0.25 * len(mine))
    ax.axvline(ours["level"].iloc[0], color=plots.INK, ls=":", label="Promised")
    ax.hlines(mine.index, mine, printed[mine.index], color=plots.FAINT, zorder=1)
    ax.plot(printed[mine.index], mine.index, "o", color=plots.INK, mfc="white", label="The paper")
    ax.plot(mine, mine.index, "D", color=plots.GOOD, ms=5, label="Ours")
    if printed.max() > 0.2:
        ax.set(xscale="log", xticks=[0.01, 0.02, 0.05, 0.1, 0.2, 0.4])
        ax.xaxis.set_minor_locator(NullLocator())
    ax.xaxis.set_major_formatter(FuncFormatter(lambda rate, _: f"{100 * rate:.3g}%"))
    ax.set(xlabel="Share of weeks breached", ylim=(len(mine) - 0.5, -0.5))
    plots.legend(figure)
    return figure


def bear_panels(returns: pd.Series, bear: Mapping[str, pd.Series], trained_to: Any) -> Figure:
    """A price history above each model's bear probability. The training days are shaded."""
    figure, axes = plots.subplots(len(bear) + 1, height=1.25 * len(bear) + 1.6, sharex=True)
    axes[0].plot(np.exp(returns.cumsum()), color=plots.INK, lw=0.9)
    axes[0].set(title="The market", ylabel="Value of 1")
    axes[0].set_yscale("log", base=2)
    axes[0].yaxis.set_major_formatter("{x:g}")
    for ax, (name, daily) in zip(axes[1:], bear.items(), strict=True):
        ax.plot(daily, color=plots.colour(name), lw=0.3, alpha=0.25)
        ax.plot(daily.rolling(21).mean(), color=plots.colour(name), lw=1.1)
        ax.set(title=name, ylim=(0, 1), ylabel="P(bear)")
    for ax in axes:
        ax.axvspan(returns.index[0], trained_to, color=plots.FAINT, alpha=0.25, lw=0)
    return figure


def heat_maps(ours: pd.DataFrame, theirs: pd.DataFrame) -> Figure:
    """One of Tables 5 to 8 for one region: a row per measure, with ours beside the paper's."""
    names = [name.replace("hmm init", "").replace(" ()", "") for name in design.TABLE4]
    names = [name.replace(" ( + reg)", " + reg") for name in names]
    figure, axes = plots.subplots(3, 2, height=7.8, sharex=True, sharey=True)
    for row, (column, (title, bad, good)) in zip(axes, _MEASURES.items(), strict=True):
        for ax, whose, table in zip(row, ("Ours", "Paper"), (ours, theirs), strict=True):
            grid = table.pivot(index="model", columns="peer", values=column)
            values = grid.loc[design.TABLE4, design.TABLE4].to_numpy()
            tint = (values - bad) / (good - bad)
            if column == "pvalue":  # a large p-value is not bad, only silent
                tint = np.maximum(tint, 0.5)
            ax.imshow(tint, cmap=_BAD_TO_GOOD, vmin=0, vmax=1, aspect="auto")
            for i, j in np.argwhere(np.isfinite(values)):
                text = f"{values[i, j]:g}" if column == "comp" else f"{values[i, j]:.2f}"
                look = {"ha": "center", "va": "center", "size": 8, "in_layout": False}
                ax.text(j, i, text.replace("-", "−"), **look)
            ax.set_title(f"{whose}: {title}")
            ax.set_xticks(range(8), names, rotation=40, ha="right")
            ax.set_yticks(range(8), names)
            ax.grid(False)
    return figure


def cumulative_breaches(forecasts: pd.DataFrame, dashed: Sequence[str] = ()) -> Figure:
    """Each model's running count of breaches, against the count that the level promises."""
    figure, axes = plots.subplots(1, 2, height=3.6, sharex=True)
    for ax, (asset, rows) in zip(axes, forecasts.groupby("asset"), strict=True):
        for name, own in rows.groupby("model", sort=False):
            look = {"color": plots.colour(str(name)), "ls": "--" if name in dashed else "-"}
            ax.step(own["end"], own["breach"].cumsum(), where="post", label=name, **look)
        ax.plot(own["end"], own["level"].cumsum(), ":", color=plots.INK, label="Promised")
        ax.set_title(str(asset).replace("_", " ").capitalize())
    axes[0].set_ylabel("Breaches so far")
    plots.legend(figure, columns=3)
    return figure


def matched_rates(profile: str, regions: Sequence[str] = design.REGIONS) -> pd.DataFrame:
    """Each cell of Table 13, with our breach `rate` and the `paper`'s."""
    theirs = published("arimond", "table13").eval("paper = breaches / n")
    return results.table("table13", profile, regions).merge(theirs[["model", *CELL, "paper"]])


def against_paper(profile: str, regions: Sequence[str] = design.REGIONS) -> Figure:
    """Our breach rates against the paper's, for every cell of Table 13."""
    cells = matched_rates(profile, regions)
    figure, ax = plots.subplots(height=5.2)
    limits, ticks = (0.004, 0.7), [0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5]
    ax.plot(limits, limits, color=plots.INK, lw=0.8)
    for family, own in cells.groupby(cells["model"].str.split().str[0], sort=False):
        look = {"color": plots.colour(family), "marker": plots.marker(family), "mfc": "none"}
        ax.plot(own["paper"], own["rate"].clip(limits[0]), ls="", ms=5, label=family, **look)
    ax.set(xscale="log", yscale="log", xlim=limits, ylim=limits, xticks=ticks, yticks=ticks)
    ax.set(xlabel="Breach rate in the paper", ylabel="Our breach rate")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda rate, _: f"{100 * rate:g}%"))
        axis.set_minor_locator(NullLocator())
    plots.legend(figure, columns=5)
    return figure


def training_curves(curves: pd.DataFrame) -> Figure:
    """The regimes' equity volatility by epoch, for each scaling (row) and network (column)."""
    figure, axes = plots.subplots(2, 3, height=4.8, sharex="col", sharey=True)
    for row, scale in zip(axes, ("variance", "std"), strict=True):
        for ax, kind in zip(row, design.KINDS, strict=True):
            here = curves[(curves["scale"] == scale) & (curves["kind"] == kind)]
            for init, own in here.groupby("init"):
                start = {"hmm": ("HMM start", plots.GOOD), "random": ("Random start", plots.BAD)}
                name, shade = start[str(init)]
                for regime, dashes in (("calm", "--"), ("volatile", "-")):
                    label = f"{name}, {regime}"
                    ax.plot(own["epoch"], own[regime], dashes, color=shade, label=label)
            ax.set(title=f"{kind}, ÷ {scale}", yscale="log", yticks=[0.01, 0.1, 1])
            ax.yaxis.set_major_formatter("{x:g}")
    figure.supxlabel("Epoch", fontsize=10)
    figure.supylabel("Regime's volatility ÷ the data's", fontsize=10)
    plots.legend(figure)
    return figure
