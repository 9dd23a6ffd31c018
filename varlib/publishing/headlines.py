"""The headline findings and their figure, which the welcome page and the README share.

`python -m varlib.publishing.headlines` rewrites the README's findings and its picture. A sentence
that the results no longer bear out stops it, and the build too.
"""

import re

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.transforms import blended_transform_factory

from varlib import plots
from varlib.claims import VERDICTS
from varlib.conclusions import checked
from varlib.paths import PROJECT
from varlib.publishing import scorecard
from varlib.studies import contest, deepvar, karlsson, pooled
from varlib.studies.arimond import design, results
from varlib.studies.contest.design import POOLED, WINDOW
from varlib.studies.pooled import networks, rivals
from varlib.studies.pooled.scores import compare

README, PICTURE = PROJECT / "README.md", PROJECT / "book" / "_static" / "contest.png"

#: The claim of each study that the front reports, by its id on the scorecard, and its authors.
MAIN_CLAIMS = {
    ("arimond", "winner-hmm"): "Arimond et al.",
    ("deepvar", "fewest"): "Fatouros et al.",
    ("karlsson", "overestimation"): "Karlsson Lille and Saphir",
    ("basturk", "random-overall"): "Baştürk et al.",
}
#: Each paper's main network in the contest, and its label in the picture.
NETWORKS = {
    "Regime LSTM": "Arimond et al.",
    "DeepVaR": "Fatouros et al.",
    "LSTM-MDN": "Karlsson Lille and Saphir",
    "Shared LSTM": "Baştürk et al. (US only)",
}
GJR = "GJR skew-t"


def claims(card: pd.DataFrame) -> str:
    """What each paper claims, whether it holds and why, and the count of verdicts, as Markdown."""
    rows, lines = card.set_index(["study", "id"]), []
    sentences = (_arimond, _deepvar, _karlsson, _basturk)
    for ((study, claim), authors), sentence in zip(MAIN_CLAIMS.items(), sentences, strict=True):
        own = rows.loc[[study]].droplevel("study")
        link = f"[{authors}](../notebooks/{own['evidence'][claim]}.ipynb)"
        lines += [f"- {link} {sentence(own['verdict'], own['ours'])}"]
    counted = scorecard.distinct(card)
    counts, revised = counted["verdict"].value_counts(), (counted["revised"] != "").sum()
    held, partly, failed, untestable, undecided = (int(counts.get(v, 0)) for v in VERDICTS)
    summary = checked(
        f"**Most of what the papers claim holds, at least in part.** Of [{len(counted)} "
        f"claims](scorecard.md), {held} hold in full, {partly} in part and {failed} not at all; we "
        f"cannot decide {undecided + untestable}. For {revised} of the {len(counted)} we set or "
        "changed the rule after seeing results, and the scorecard says why.",
        held + partly > len(counted) / 2,
    )
    return "\n".join([summary, "", *lines])


def _arimond(verdict: pd.Series, ours: pd.Series) -> str:
    network, control, weeks = caution()
    return checked(
        "say, in two papers, that a network which switches between calm and rough markets is "
        "breached less often than the classical switching model. It is, in "
        f"{_count(ours['winner-hmm'])} cases, because it is more cautious. It has {network} "
        f"breaches in {weeks:,} forecasts, and a cautious rule with no network has {control}.",
        [verdict["winner-hmm"] == "reproduced", control <= 1.05 * network],
    )


def _deepvar(verdict: pd.Series, ours: pd.Series) -> str:
    width = deepvar.currency_scores("book", "deepvar", 0.01).groupby("model")["mean_var"].mean()
    wider = width["DeepVaR"] / width["GARCH"]
    return checked(
        "say that their network, DeepVaR, is breached less often than five rivals. It is, on "
        f"{_count(ours['fewest'])} currency pairs, because its VaR is {wider:.1f} times as wide as "
        "GARCH's.",
        [verdict["fewest"] == "reproduced", wider > 1.2],
    )


def _karlsson(verdict: pd.Series, ours: pd.Series) -> str:
    ratios = karlsson.rules.breach_ratios(list(karlsson.replicas("book", 0.05).values()))
    too_wide, fits = (ratios < 0.05).sum(), len(ratios)
    return checked(
        "report that their three networks overestimate the loss. The second and third do in all "
        f"{fits} of our fits, and the first in only {too_wide['Model 1']} of {fits}. The second's "
        "cause is dropout, a noise added in training: on unscaled returns it teaches the network "
        "to aim high.",
        [
            too_wide["Model 2"] == too_wide["Model 3"] == fits,
            too_wide["Model 1"] < fits / 2,
            verdict["dropout-cause"] == "reproduced",
        ],
    )


def _basturk(verdict: pd.Series, ours: pd.Series) -> str:
    wins = [int(count) for count in re.findall(r"\d+", ours["random-overall"])[:-1]]
    return checked(
        "say that one network for variance and VaR beats regressions on test days drawn at random, "
        f"but not on later years. We find much the same: on random days it wins {min(wins)} to "
        f"{max(wins)} of 20 tasks. But those days overlap its training days, so trust the later "
        "years.",
        [
            verdict["random-overall"] == "partly",
            min(wins) > 10,
            verdict["calendar-best"] == "reproduced",
            verdict["purged"] != "reproduced",
        ],
    )


def _count(ours: str) -> str:
    """The first count in our figure for a claim, such as "12 of 16"."""
    return str(re.findall(r"\d+ of \d+", ours)[0])


def caution() -> tuple[int, int, int]:
    """Breaches of the 1% VaR by Arimond's best network and by its control, and their forecasts."""
    pair = [design.WINNER, design.CONTROL]
    breaches = results.forecasts("book", pair).query("level == 0.01").groupby("model")["breach"]
    network, control = breaches.sum()[pair]
    return int(network), int(control), int(breaches.size().iloc[0])


def winners(ranking: pd.DataFrame, expanding: pd.DataFrame | None = None) -> str:
    """Who came first in the contests, with those of the `expanding` window too, as Markdown."""
    entries = pd.concat([ranking] if expanding is None else [ranking, expanding])
    contests = (1 if expanding is None else 2) * ranking.groupby(["region", "level"]).ngroups
    first = entries[(entries["group"] == "network") & (entries["rank"] == 1)]
    ours = (first["model"] == POOLED).sum()
    return (
        "**Does a network beat GARCH?** Any VaR has few breaches if it is wide enough, so we score "
        "every model on the same days by its *tick loss*, which charges for needless width as "
        f"well as for breaches. We hold [{contests} contests](../notebooks/contest.ipynb) on "
        "share indices, all on much the same days. The papers' networks win "
        f"{len(first) - ours or 'none'}, and one that we designed afterwards wins {ours or 'none'}."
    )


def needs(ranking: pd.DataFrame, expanding: pd.DataFrame) -> str:
    """What a network needs in order to win, as Markdown. It follows the picture's groups."""
    short, long = (_gaps(table)[list(NETWORKS)] for table in (ranking, expanding))
    behind = expanding.groupby("model")["vs_gjr"].mean()[list(NETWORKS)]
    futures, shares = lead("futures"), lead("stocks")
    return checked(
        f"**To win, a network needs more bad days to learn from.** With {WINDOW:,} days of one "
        f"market, all {len(short)} of the papers' main networks lose to GARCH. With that market's "
        f"whole history, {(long < 0).sum()} of the {len(long)} pass it, but none passes a GARCH "
        f"with fat tails. [Our network](../notebooks/pooled.ipynb) learns from "
        f"{futures.markets:.0f} markets at once. It beats that stronger GARCH on "
        f"{futures.wins:.0f} of the {futures.markets:.0f}, with a loss {-futures.gap:.1%} lower on "
        f"average, though on {shares.markets:.0f} single shares it only ties.",
        [
            *(short > 0),
            *(long < short),
            (long < 0).any(),
            *(behind > 0),
            futures.high < 0,
            shares.low < 0 < shares.high,
        ],
    )


def lead(dataset: str) -> pd.Series:
    """Our network against GJR skew-t, over the markets of a data set."""
    return compare(pooled.losses(dataset), networks.POOLED, rivals.GJR)


def _gaps(ranking: pd.DataFrame) -> pd.Series:
    """Each model's tick loss over GARCH's, less one, as a mean over its contests."""
    return ranking.groupby("model")["vs_garch"].mean()


def figure(ranking: pd.DataFrame, expanding: pd.DataFrame | None = None) -> Figure:
    """A bar for each network's loss against GARCH's, in groups by what it learned from."""
    groups = [
        (f"The papers' networks, trained on {WINDOW:,} days of one market", ranking, NETWORKS),
        ("The same networks, trained on that market's whole history", expanding, NETWORKS),
        ("Our network, trained on many markets at once", ranking, {POOLED: "Pooled network"}),
        ("No network", ranking, {GJR: "GARCH with fat tails"}),
    ]
    drawing, ax = plots.subplots(height=4.2)
    margin = blended_transform_factory(drawing.transFigure, ax.transData)
    top = 0.0
    labels: dict[float, str] = {}
    for title, table, names in groups:
        if table is None or (gaps := _gaps(table).reindex(list(names)).dropna()).empty:
            continue
        ax.text(0.01, top, title, weight="bold", va="center", transform=margin, in_layout=False)
        rows = [top + 1 + row for row in range(len(gaps))]
        colours = [plots.BAD if gap > 0 else plots.GOOD for gap in gaps]
        bars = ax.barh(rows, gaps, 0.74, color=plots.FAINT if GJR in names else colours)
        ax.bar_label(bars, [f"{gap:+.1%}".replace("-", "−") for gap in gaps], padding=4, size=9.5)
        ax.vlines(0, rows[0] - 0.5, rows[-1] + 0.5, plots.INK, lw=1)
        labels |= dict(zip(rows, (names[name] for name in gaps.index), strict=True))
        top = rows[-1] + 1.35
    ax.set_yticks(list(labels), list(labels.values()), size=9.5)
    ax.set_xticks([0], ["←  better than GARCH          worse than GARCH  →"], size=10)
    ax.set(ylim=(top - 0.7, -0.6), xmargin=0.14)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    ax.grid(visible=False)
    return drawing


def rankings() -> list[pd.DataFrame]:
    """The contest's ranking on the rolling window, and on the expanding one."""
    return [contest.ranking(expanding=expanding) for expanding in (False, True)]


def findings() -> str:
    """All of the front's findings, as Markdown for the welcome page."""
    tables = rankings()
    return "\n\n".join([claims(scorecard.read()), winners(*tables), needs(*tables)])


def readme() -> str:
    """The README, with the findings that the stored results now give."""
    plain = re.sub(r"\[([^]]+)\]\([^)]+\)", r"\1", findings())
    marked = r"(?s)(?<=<!-- findings -->\n).*(?=\n<!-- end of findings -->)"
    return re.sub(marked, lambda _: plain, README.read_text(encoding="utf-8"))


if __name__ == "__main__":
    README.write_text(readme(), encoding="utf-8", newline="\n")
    plt.rcParams.update(plots.STYLE)
    figure(*rankings()).savefig(PICTURE, dpi=160, metadata={"Software": None})
    print(f"Wrote {README} and {PICTURE}")
