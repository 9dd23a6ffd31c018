"""The chapters' figures, among them the paper's Figures 2 to 14."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, ScalarFormatter, StrMethodFormatter

from varlib import plots
from varlib.models import har
from varlib.studies.basturk import statistics
from varlib.studies.basturk.rules import EDGE
from varlib.studies.basturk.samples import GAPPED, Sampling
from varlib.studies.basturk.scores import OUTPUTS

NAMES = dict(zip(OUTPUTS, ("RV", "r²", "VaR 1%", "VaR 5%", "VaR 10%"), strict=True))
LSTM, HAR = plots.colour("Shared LSTM"), plots.colour("HAR")


def series(data: pd.DataFrame) -> Figure:
    """Figures 2 and 3: daily returns, and realised volatility at a yearly rate."""
    figure, (top, bottom) = plots.subplots(2, 1, 3.8, sharex=True)
    top.plot(100 * data["return"], color=plots.INK, lw=0.4)
    top.set(title="Daily return", ylabel="%")
    bottom.plot(100 * (252 * data["variance"]) ** 0.5, color=plots.INK, lw=0.4)
    bottom.set(title="Volatility from each day's RV", ylabel="% a year")
    return figure


def ingredients(rv: pd.Series) -> Figure:
    """HAR's three averages of a stretch of RV, and the shape of QLIKE."""
    figure, (left, right) = plots.subplots(1, 2, 3, width_ratios=[3, 2])
    for span, colour, dashes in zip(
        har.SPANS, (plots.FAINT, HAR, HAR), ("-", "-", "--"), strict=True
    ):
        mean = rv.rolling(span).mean().iloc[max(har.SPANS) :]
        left.plot(mean, color=colour, ls=dashes, label="RV" if span == 1 else f"{span}-day mean")
    left.set(title="What HAR reads", ylabel="Variance, %²", yscale="log")
    left.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    forecast = np.linspace(0.2, 3, 200)
    right.plot(forecast, statistics.loss(np.ones(200), forecast, 0), color=plots.INK)
    right.set(title="What an error costs", xlabel="Forecast ÷ outcome", ylabel="QLIKE")
    plots.legend(figure)
    return figure


def splits(samplings: Sequence[Sampling], dates: pd.Index) -> Figure:
    """The sample to which each day belongs, under each way of dealing them."""
    figure, ax = plots.subplots(height=2.5)
    looks = {"Estimation": plots.INK, "Validation": plots.PALETTE[4], "Test": plots.PALETTE[0]}
    for row, sampling in enumerate(samplings):
        for lane, (rows, name) in enumerate(zip(sampling.rows(len(dates)), looks, strict=True)):
            top = -row - 0.25 * (lane - 1)
            ax.vlines(dates[rows], top - 0.1, top + 0.1, color=looks[name], lw=0.15)
    for name, colour in looks.items():
        ax.plot([], [], color=colour, lw=6, label=name)
    ax.set_yticks(-np.arange(len(samplings)), [sampling.split for sampling in samplings])
    ax.grid(False)
    plots.legend(figure)
    return figure


def training(history: np.ndarray, marks: Mapping[int, str]) -> Figure:
    """Each output's validation loss by epoch, against its last value."""
    figure, ax = plots.subplots(height=2.9)
    for line, name, dashes in zip(
        history.T, NAMES.values(), ("-", "-", "--", "-.", ":"), strict=True
    ):
        ax.plot(1 + np.arange(len(line)), line / line[-1], ls=dashes, label=name)
    for epoch, text in marks.items():
        ax.axvline(epoch, color=plots.FAINT)
        ax.text(epoch, 0.98, f" {text}", transform=ax.get_xaxis_transform(), va="top", fontsize=9)
    ax.set(xlabel="Epoch", ylabel="Loss ÷ its last value", ylim=(0.8, 2))
    plots.legend(figure, 5)
    return figure


def ordered(
    y: np.ndarray, forecasts: Mapping[str, np.ndarray], rivals: Sequence[str], output: int
) -> Figure:
    """Figures 4, 6 and 8: forecasts of a variance, in the order of what was then observed."""
    figure, axes = plots.subplots(1, len(rivals), 3.1, sharey=True)
    order, name = np.argsort(y[:, output]), NAMES[OUTPUTS[output]]
    for ax, rival in zip(axes, rivals, strict=True):
        for model, colour, shape in ((rival, HAR, "<"), ("LSTM", LSTM, "P")):
            label = "LSTM" if model == "LSTM" else "Benchmark"
            look = {"color": colour, "ms": 2.2, "mew": 0, "alpha": 0.7, "label": label}
            ax.plot(forecasts[model][order, output], shape, **look)
        ax.plot(y[order, output], color=plots.INK, label="Observed")
        ax.set(title=f"{rival} and LSTM", xlabel=f"Test days, by observed {name}", yscale="log")
    axes[0].set_ylabel(f"{name}, %²")
    axes[0].yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes[0].yaxis.set_minor_formatter(NullFormatter())
    plots.legend(figure)
    for handle in figure.legends[0].legend_handles:
        handle.set_markersize(7)
    return figure


def gains(y: np.ndarray, forecasts: Mapping[str, np.ndarray], outputs: Sequence[int]) -> Figure:
    """Figures 5, 7, 9 and 10: the benchmarks' loss less the LSTM's, summed in order of outcome."""
    figure, axes = plots.subplots(1, len(outputs), 2.8, squeeze=False)
    own = statistics.losses(y, forecasts["LSTM"])
    for ax, output in zip(axes[0], outputs, strict=True):
        order, name = np.argsort(y[:, output]), NAMES[OUTPUTS[output]]
        for rival, dashes in (("HAR", "-"), ("HAR(QL)", "--")):
            gain = (statistics.losses(y, forecasts[rival]) - own)[order, output]
            ax.plot(gain.cumsum(), color=HAR, ls=dashes, label=f"Against {rival}")
        ax.axhline(0, color=plots.INK, lw=0.7)
        ax.set(title=name, xlabel=f"Test days, by {'return' if har.LEVELS[output] else name}")
    axes[0, 0].set_ylabel("The LSTM's gain so far")
    plots.legend(figure)
    return figure


def seeds(panels: Mapping[str, pd.DataFrame], against: str) -> Figure:
    """Each seed's loss for each output as a multiple of a rival's, one comparison to a panel."""
    figure, axes = plots.subplots(1, len(panels), 3.1, sharey=True, squeeze=False)
    looks = {"random": (-0.2, plots.INK, "o"), GAPPED: (0, HAR, "s"), "purged": (0.2, LSTM, "P")}
    for ax, (title, table) in zip(axes[0], panels.items(), strict=True):
        for split, rows in table[table["output"].isin(OUTPUTS)].groupby("split", sort=False):
            shift, colour, shape = looks[str(split)]
            x = rows["output"].map(OUTPUTS.index) + shift * (table["split"].nunique() > 1)
            ratios = rows["loss"] / rows["rival"]
            ax.plot(x, ratios, shape, color=colour, mfc="none", label=f"{split} split".capitalize())
        ax.axhline(1, color=plots.INK, lw=0.7)
        ax.set_xticks(range(len(NAMES)), NAMES.values())
        ax.set(title=title, xlim=(-0.5, len(NAMES) - 0.5))
    _ratio_axis(axes[0, 0], f"Loss ÷ {against}")
    plots.legend(figure)
    return figure


def neurons(states: pd.DataFrame, rv: pd.Series) -> Figure:
    """Every neuron's value day by day, under the RV that it reads."""
    figure, (top, bottom) = plots.subplots(2, 1, 4, sharex=True, height_ratios=[1, 2])
    top.plot(rv, color=plots.INK, lw=0.8)
    top.set(ylabel="RV, %²", yscale="log")
    top.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    numbers = 1 + np.arange(states.shape[1])
    mesh = bottom.pcolormesh(states.index, numbers, states.T, cmap="RdBu_r", vmin=-1, vmax=1)
    bottom.set(ylabel="Neuron", yticks=numbers[:: -(-len(numbers) // 10)])
    bottom.grid(False)
    figure.colorbar(mesh, ax=bottom, label="Value")
    return figure


def canonical(table: pd.DataFrame, horizons: Sequence[int]) -> Figure:
    """Figures 11 and 12, for one split."""
    figure, axes = plots.subplots(1, len(horizons), 2.7, sharey=True)
    for ax, horizon in zip(axes, horizons, strict=True):
        rho = table[table["horizon"] == horizon].set_index(["sample", "rank"])["correlation"]
        for name, shift, colour in (("training", -0.2, plots.FAINT), ("test", 0.2, LSTM)):
            ax.bar(
                rho[name].index + shift,
                rho[name],
                0.4,
                color=colour,
                label=f"{name} sample".capitalize(),
            )
        ax.set(title=f"{horizon}-day network", xlabel="Pair of combinations", ylim=(0, 1))
        ax.grid(False, axis="x")
    axes[0].set_ylabel("Canonical correlation")
    plots.legend(figure)
    return figure


def graphs(table: pd.DataFrame, horizons: Sequence[int]) -> Figure:
    """Figures 13 and 14, for one split: neurons on a circle, joined by partial correlations."""
    figure, axes = plots.subplots(1, len(horizons), 3.7)
    count = table["b"].max()
    places = 1j * np.exp(-2j * np.pi * np.arange(count) / count)
    looks = {True: (plots.GOOD, "-", "Positive"), False: (plots.BAD, "--", "Negative")}
    for ax, horizon in zip(axes, horizons, strict=True):
        edges = table[(table["horizon"] == horizon) & (table["correlation"].abs() > EDGE)]
        for a, b, rho in zip(edges["a"], edges["b"], edges["correlation"], strict=True):
            ends, (colour, dashes, _) = places[[a - 1, b - 1]], looks[rho > 0]
            ax.plot(ends.real, ends.imag, color=colour, ls=dashes, lw=5 * (abs(rho) - 0.2))
        for number, place in enumerate(places, start=1):
            disc = {"boxstyle": "circle", "fc": "white", "ec": plots.INK}
            size = 9 if count <= 20 else 6
            ax.text(
                place.real, place.imag, str(number), ha="center", va="center", size=size, bbox=disc
            )
        ax.set(xlim=(-1.15, 1.15), ylim=(-1.15, 1.15), aspect="equal")
        ax.set_title(f"{horizon}-day network: {len(edges)} of {count * (count - 1) // 2} pairs")
        ax.set_axis_off()
    for colour, dashes, label in looks.values():
        axes[0].plot([], [], color=colour, ls=dashes, label=label)
    plots.legend(figure)
    return figure


def _ratio_axis(ax: Any, label: str) -> None:
    """A log scale, on which half and double are equally far from one, with plain numbers."""
    ax.set(yscale="log", ylabel=label)
    low, high = ax.get_ylim()
    ticks = [0.25, 0.5, 0.7, 1, 1.5, 2, 3, 5, 10, 30, 100, 1000] if high > 2.5 * low else []
    ticks = ticks or list(np.arange(0.3, 3, 0.1 if high > 1.4 * low else 0.02))
    ax.set_yticks([tick for tick in ticks if low <= tick <= high])
    ax.yaxis.set_major_formatter(ScalarFormatter())
    ax.minorticks_off()
