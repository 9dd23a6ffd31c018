"""The chapters' figures, among them the paper's Figures 3 to 7."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from varlib import plots
from varlib.studies.deepvar.portfolios import portfolio_var
from varlib.studies.deepvar.scores import Tails

MEASURES = {
    "rate": "Violation rate",
    "quadratic": "Quadratic loss",
    "smooth": "Smooth loss",
    "tick": "Tick loss",
    "firm": "Firm loss",
}


def scale_and_shape(returns: pd.Series, context: int, level: float) -> Figure:
    """The two parts of a DeepAR forecast: a moving scale, and a distribution in its units."""
    from scipy import stats  # slow to import, and only the full chapter draws this

    figure, (left, right) = plots.subplots(1, 2, height=3, width_ratios=[3, 2])
    scale, colour = returns.abs().rolling(context).mean().shift(), plots.colour("DeepVaR")
    shown = returns.index[context:]
    left.vlines(shown, 0, returns[shown], color=plots.FAINT, label="Return")
    left.plot(scale, color=plots.INK, label="± the scale s")
    left.plot(-scale, color=plots.INK)
    left.set(title="The scale follows the market", ylabel="Return")
    plots.percent(left)
    x, sd = np.linspace(-5.5, 5.5, 300), np.sqrt(np.pi / 2)
    shapes = {  # both have a mean absolute value of one
        "Student's t, ν = 3": (stats.t(3, scale=np.pi / 12**0.5), colour, "-"),
        "Normal": (stats.norm(scale=sd), plots.colour("normal"), "--"),
    }
    for name, (shape, shade, dashes) in shapes.items():
        right.plot(x, shape.pdf(x), color=shade, ls=dashes, label=name)
        right.vlines(shape.ppf(level), 0, 0.12, color=shade, ls=dashes)
    right.set(title="The network gives the shape", xlabel="Return ÷ s", ylabel="Density")
    plots.legend(figure)
    return figure


def panels(returns: pd.Series, var: Mapping[str, pd.Series], columns: int = 2) -> Figure:
    """Figures 3 to 6: one panel per model, with its VaR against the returns."""
    rows = -(-len(var) // columns)
    figure, axes = plots.subplots(rows, columns, 0.5 + 1.7 * rows, sharex=True, sharey=True)
    for ax, (name, line) in zip(axes.flat, var.items(), strict=True):
        realised = returns[line.index]
        hit = realised[realised < line]
        ax.vlines(realised.index, 0, realised, color=plots.FAINT, lw=0.5, label="Return")
        ax.plot(line, color=plots.colour(name), lw=0.9)
        ax.plot(hit, "x", color=plots.INK, ms=4.5, label="Violation")
        ax.set_title(f"{name}: {len(hit)} violation{'' if len(hit) == 1 else 's'}")
        ax.locator_params(axis="y", nbins=5)
        plots.percent(ax)
    figure.supylabel("Daily return and VaR", fontsize=10)
    plots.legend(figure)
    return figure


def boxes(summary: pd.DataFrame, level: float) -> Figure:
    """Figure 7, from the percentiles in a table with one row per model."""
    figure, axes = plots.subplots(3, 2, height=6.2)
    names = {"whislo": 0, "q1": 25, "med": 50, "q3": 75, "whishi": 100}
    for ax, letter, (measure, title) in zip(axes.flat, "abcde", MEASURES.items(), strict=False):
        unit, label = (100, "% of days") if measure == "rate" else (1000, "Mean × 1,000")
        shapes = [
            {"label": model} | {name: unit * row[f"{measure}_{p}"] for name, p in names.items()}
            for model, row in summary.iterrows()
        ]
        drawn = ax.bxp(shapes, showfliers=False, patch_artist=True, medianprops={"color": "white"})
        for box, model in zip(drawn["boxes"], summary.index, strict=True):
            box.set(color=plots.colour(model))
        if measure == "rate":
            ax.axhline(unit * level, color=plots.INK, ls=":", lw=1)
        ax.set(title=f"({letter}) {title}", ylabel=label)
        ax.tick_params(axis="x", labelsize=8)
    axes.flat[-1].remove()
    return figure


def formulas(weights: pd.DataFrame, forecast: Tails, returns: pd.DataFrame) -> Figure:
    """One panel per portfolio, with its VaR by the paper's formula and by the hedged one."""
    figure, axes = plots.subplots(len(weights), height=0.5 + 2 * len(weights), sharex=True)
    profits = returns.loc[forecast.lower.index] @ weights.T
    looks = {
        "paper": ("Paper's formula", plots.BAD, "--", "x"),
        "hedged": ("Hedged formula", plots.GOOD, "-", "o"),
    }
    var = {method: portfolio_var(weights, forecast, returns, method) for method in looks}
    for ax, (name, profit) in zip(axes, profits.items(), strict=True):
        ax.vlines(profit.index, 0, profit, color=plots.FAINT, lw=0.6, label="Return")
        for method, (label, shade, dashes, shape) in looks.items():
            line = var[method][name]
            ax.plot(line, color=shade, ls=dashes, lw=0.9, label=label)
            hit = profit[profit < line]
            ax.plot(hit, shape, color=shade, mfc="none", label=f"Violation, {method}")
        ax.set(title=name, ylabel="Daily return and VaR")
        plots.percent(ax)
    plots.legend(figure, columns=5)
    return figure
