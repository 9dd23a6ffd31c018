"""The four interactive figures. All returns and probabilities here are in per cent."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from varlib import evaluation as ev
from varlib.checks import check_choice, check_level
from varlib.errors import InputError
from varlib.models.mixtures import mixture_risk
from varlib.play.parts import Control, Mark, Panel, show
from varlib.plots import BAD, FAINT, GOOD, INK, PALETTE

LEVELS = (0.01, 0.025, 0.05)
#: The simulated days that `widen` scores, those that it draws, and the shocks' degrees of freedom.
SCORED, DRAWN, FREEDOM = 50_000, 1000, 5
#: In `contest`, a bar ends at this gap.
EDGE = 40


def mixture(level: float = 0.01) -> None:
    """Move the bear probability and the volatilities, and watch the mixture's VaR and ES."""
    controls = {
        "bear": Control("Bear probability", _steps(0, 100, 1), 20, "{:.0f}%"),
        "calm": Control("Bull volatility", _steps(0.4, 1.5, 0.05), 0.7, "{:.2f}%"),
        "wild": Control("Bear volatility", _steps(1.5, 4, 0.1), 2, "{:.1f}%"),
        "level": _level(level),
    }
    bear, x = controls["bear"].start / 100, np.linspace(-12, 8, 401)
    weights = np.array([1 - bear, bear])
    sds = np.array([controls["calm"].start, controls["wild"].start])
    parts = weights / sds * np.exp(-((x[:, None] / sds) ** 2) / 2) / np.sqrt(2 * np.pi)
    var, es = mixture_risk(weights, np.zeros(2), sds, level)
    state = {
        "bull": {"x": x, "y": parts[:, 0]},
        "bear": {"x": x, "y": parts[:, 1]},
        "mixed": {"x": x, "y": parts.sum(axis=1)},
        "at_var": {"x": [var]},
        "at_es": {"x": [es]},
        "var": var,
        "es": es,
        "normal": np.sqrt(weights @ sds**2) * special.ndtri(level),
    }
    marks = [
        Mark("bull", "area", PALETTE[2], "Bull"),
        Mark("bear", "area", BAD, "Bear"),
        Mark("mixed", "line", INK, "Mixture"),
        Mark("at_var", "rule", GOOD, "VaR"),
        Mark("at_es", "dashes", GOOD, "ES"),
    ]
    show(
        "mixture",
        controls,
        {"VaR": "{var:.2f}%", "ES": "{es:.2f}%", "VaR of one normal": "{normal:.2f}%"},
        [
            Panel("Tomorrow's density", "Return, per cent", marks, (-8, 8)),
            Panel("The left tail, enlarged", "Return, per cent", marks, (-12, 0), (0, 0.05)),
        ],
        state,
        {},
        "A mixture of two normal regimes with means of zero. The single normal has the mixture's "
        "variance, so the gap between the two VaRs is due to the mixture's shape alone.",
        "A narrow bell curve, a wide one and their sum, with lines at the VaR and the ES. The left "
        "tail belongs almost wholly to the wide one.",
    )


def widen(level: float = 0.01) -> None:
    """Multiply a true VaR by a factor, and watch breaches fall while the tick loss turns up."""
    factors, levels = _steps(0.6, 2, 0.05), _level(level)
    returns, sigma = simulated()
    scores: list[dict[str, Any]] = []
    for percent in levels.values:
        tail = percent / 100
        q = special.stdtrit(FREEDOM, tail) * np.sqrt(1 - 2 / FREEDOM)
        rates = [100 * ev.breaches(returns, k * q * sigma).mean() for k in factors]
        losses = [100 * ev.tick_loss(returns, k * q * sigma, tail).mean() for k in factors]
        scores += [{"level": percent, "q": q, "rates": rates, "losses": losses}]
    r, s, days = returns[:DRAWN].round(3), sigma[:DRAWN].round(3), np.arange(DRAWN)
    first, true = scores[levels.values.index(levels.start)], factors.index(1)
    var, rate, loss = first["q"] * s, first["rates"][true], first["losses"][true]
    state = {
        "returns": {"x": days, "y": r},
        "var": {"x": days, "y": var},
        "breaches": {"x": days[r < var], "y": r[r < var]},
        "rates": {"x": factors, "y": first["rates"]},
        "losses": {"x": factors, "y": first["losses"]},
        "at_rate": {"x": [1], "y": [rate]},
        "at_loss": {"x": [1], "y": [loss]},
        "rate": rate,
        "loss": loss,
        "excess": 0,
    }
    path = [
        Mark("returns", "bars", FAINT, "Return"),
        Mark("var", "line", GOOD, "VaR"),
        Mark("breaches", "dots", BAD, "Breach"),
    ]
    rates_marks = [Mark("rates", "line", INK), Mark("at_rate", "dots", GOOD)]
    loss_marks = [Mark("losses", "line", INK), Mark("at_loss", "dots", GOOD)]
    show(
        "widen",
        {"factor": Control("Factor on the true VaR", factors, 1, "{:.2f}"), "level": levels},
        {
            "Breached": "{rate:.2f}%",
            "Tick loss": "{loss:.2f} bp",
            "Above its least": "{excess:.1f}%",
        },
        [
            Panel("Breach rate, per cent", "Factor", rates_marks, height=190),
            Panel("Mean tick loss, basis points", "Factor", loss_marks, height=190),
            Panel(
                f"The first {DRAWN:,} days, per cent", "Day", path, (0, DRAWN), (-10, 5), True, 190
            ),
        ],
        state,
        {"factors": factors, "scores": scores, "returns": r, "sigma": s},
        f"{SCORED:,} simulated days, whose true VaR we know. Every widening buys fewer breaches, "
        "but the tick loss is least at the truth, a factor of 1. A basis point (bp) is 0.01%.",
        "The breach rate falls all the way as the factor grows. The tick loss falls until the "
        "factor is 1, and then rises. Below, simulated returns with the VaR and its breaches.",
    )


def simulated() -> tuple[np.ndarray, np.ndarray]:
    """The returns that `widen` scores, and their volatility: GARCH with Student's t shocks."""
    shocks = np.random.default_rng(0).standard_t(FREEDOM, SCORED) * np.sqrt(1 - 2 / FREEDOM)
    variances = [1.0]
    for shock in shocks[:-1].tolist():
        variances.append(0.03 + (0.07 * shock**2 + 0.9) * variances[-1])
    return np.sqrt(variances) * shocks, np.sqrt(variances)


def power(level: float = 0.01) -> None:
    """Choose the days and the true breach rate, and see how often Kupiec's test rejects."""
    if check_level(level) > 0.25:
        raise InputError(f"This figure takes a level of at most 0.25; got {level!r}.")
    days, rates = list(range(250, 5001, 250)), _steps(20 * level, 300 * level, 10 * level)
    passes = [_passes(n, level) for n in days]
    n, (low, high), rate = days[0], passes[0], rates[18]

    def chances(p: Any) -> np.ndarray:  # of 0, 1, 2, ... breaches
        return 100 * np.diff(special.bdtr(np.arange(n + 1), n, p / 100), prepend=0)

    def rejected(p: float) -> float:
        return 100 - chances(p)[low : high + 1].sum()

    most = n * max(rate / 100, level)
    x = np.arange(int(most + 4 * np.sqrt(most)) + 2)
    y, passed = chances(rate)[x], (low <= x) & (x <= high)
    state = {
        "passed": {"x": x[passed], "y": y[passed]},
        "rejected": {"x": x[~passed], "y": y[~passed]},
        "correct": {"x": x, "y": chances(100 * level)[x]},
        "curve": {"x": rates, "y": [rejected(p) for p in rates]},
        "at": {"x": [rate], "y": [rejected(rate)]},
        "low": low,
        "high": high,
        "power": rejected(rate),
        "size": rejected(100 * level),
    }
    counts = [
        Mark("passed", "bars", FAINT, "The test passes"),
        Mark("rejected", "bars", BAD, "The test rejects"),
        Mark("correct", "line", GOOD, "A correct VaR"),
    ]
    curve = [Mark("curve", "line", INK), Mark("at", "dots", BAD)]
    show(
        "power",
        {
            "days": Control("Days", days, n, "{:,}"),
            "rate": Control("True breach rate", rates, rate, "{:g}%"),
        },
        {
            "Breaches that pass": "{low:.0f} to {high:.0f}",
            "This VaR is rejected": "{power:.1f}%",
            "A correct one": "{size:.1f}%",
        },
        [
            Panel("Chance of each count, per cent", "Breaches", counts),
            Panel("Chance of rejection, per cent", "True breach rate, per cent", curve, y=(0, 104)),
        ],
        state,
        {"level": 100 * level, "days": days, "rates": rates, "passes": passes},
        f"What Kupiec's test can detect in a VaR that promises {100 * level:g}%. The test is at "
        "5%, and the chances are exact, for breaches that come independently.",
        "Left: the distribution of the number of breaches, with the counts that the test rejects. "
        "Right: the chance of rejection, which is least near the promised rate.",
    )


def _passes(days: int, level: float) -> tuple[int, int]:
    """The fewest and the most breaches that Kupiec's test lets through."""
    x = np.arange(days + 1)
    ratio = special.rel_entr(x, days * level) + special.rel_entr(days - x, days * (1 - level))
    passing = x[special.chdtrc(1, 2 * np.maximum(ratio, 0)) >= 0.05]
    return int(passing[0]), int(passing[-1])


def contest(yearly: pd.DataFrame, networks: Collection[str], region: str, level: float) -> None:
    """Choose the years, region and level, and see the contest reorder.

    `yearly` is `studies.contest.yearly_losses`. The figure starts at `region` and `level`.
    """
    years = list(range(yearly["year"].min(), yearly["year"].max() + 1))
    levels = _level(check_choice("level", level, LEVELS))
    regions, windows = (list(yearly[column].unique()) for column in ("region", "window"))
    controls = {
        "first": Control("From", years, years[0]),
        "last": Control("To", years, years[-1]),
        "region": Control("Region", regions, check_choice("region", region, regions), menu=True),
        "level": levels,
        "window": Control("Window", windows, windows[0], menu=True),
        "spring": Control("Spring 2020", ["Scored", "Left out"], "Scored", menu=True),
    }
    tables = {}
    for (place, tail, window), rows in yearly.groupby(["region", "level", "window"]):
        sums = rows.pivot(index=["year", "spring", "days"], columns="model", values="loss")
        periods = [[int(part) for part in period] for period in sums.index]
        losses = {model: (1e4 * sums[model]).round(4).tolist() for model in sums}
        tables[f"{place} {100 * tail:g} {window}"] = {"periods": periods, "losses": losses}
    first: Any = tables[f"{region} {levels.start:g} {windows[0]}"]
    totals = pd.DataFrame(first["losses"]).sum().sort_values(kind="stable")
    gaps = 100 * (totals / totals["GARCH"] - 1)
    texts = [f"{model} {gap:+.1f}%".replace(" -", " −") for model, gap in gaps.items()]
    bars = pd.DataFrame({"x": gaps.clip(-EDGE, EDGE), "y": -np.arange(len(gaps)), "text": texts})
    neural = bars.index.isin(networks)
    state = {
        "networks": bars[neural],
        "others": bars[~neural],
        "ahead": bars[gaps < 0].assign(x=0),
        "behind": bars[gaps >= 0].assign(x=0),
        "winner": gaps.index[0],
        "beating": (gaps[neural] < 0).sum(),
        "entered": neural.sum(),
        "days": sum(period[2] for period in first["periods"]),
    }
    marks = [
        Mark("networks", "rows", GOOD, "Network"),
        Mark("others", "rows", "#8A9099", "Other model"),
        Mark("ahead", "right", INK),
        Mark("behind", "left", INK),
    ]
    title, label = "The ranking, best first", "Tick loss against GARCH's, per cent"
    show(
        "contest",
        controls,
        {
            "First": "{winner}",
            "Networks ahead of GARCH": "{beating:.0f} of {entered:.0f}",
            "Days": "{days:,.0f}",
        },
        [Panel(title, label, marks, (-EDGE - 4, EDGE + 4), wide=True, height=510, y_axis=False)],
        state,
        {"tables": tables, "networks": list(networks), "edge": EDGE},
        f"The contest on the chosen days. A bar stops at {EDGE}%, and its label gives the whole "
        "gap. No test stands behind these places.",
        "A bar for each model, sorted by its tick loss against GARCH's. Bars to the left of zero "
        "are better than GARCH, and the networks' bars are blue.",
    )


def _steps(first: float, last: float, step: float) -> list[float]:
    return np.arange(first, last + step / 2, step).round(6).tolist()


def _level(level: float) -> Control:
    """A menu of the book's levels, and of `level`, at which it starts."""
    start = round(100 * check_level(level), 6)
    return Control("Level", sorted({start, *(100 * tail for tail in LEVELS)}), start, "{:g}%", True)
