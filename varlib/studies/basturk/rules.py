"""Apply the ledger's rules to the stored tables.

Each seed repeats the paper's experiment. A rule is tried on each, and `agreed` gives the verdict.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from varlib.claims import Finding, published
from varlib.studies.basturk import statistics
from varlib.studies.basturk.samples import BENCHMARKS, GAPPED
from varlib.studies.basturk.scores import OUTPUTS, RIVAL

CRITICAL = 1.96  # two-sided, at 5%
EDGE = 0.3  # the partial correlation from which the paper draws a connection
MOST = 0.8  # the share of the seeds that must agree
VARIANCES, QUANTILES = list(OUTPUTS[:2]), list(OUTPUTS[2:])


@dataclass(frozen=True)
class Trial:
    """What one seed says of a claim: a figure, and whether the strict and the weak rule hold."""

    figure: object
    wording: str  # with a place for the figures of all the seeds
    strict: object
    weak: object

    @classmethod
    def count(cls, cases: ArrayLike, what: str, strict: int, weak: int) -> "Trial":
        held = int(np.sum(np.asarray(cases)))
        return cls(held, f"{{}} of {np.size(cases)} {what}", held >= strict, held >= weak)


def agreed(trials: Sequence[Trial]) -> Finding:
    """The verdict on which most seeds agree. A claim fails only if it fails with every seed."""
    strict = np.mean([bool(trial.strict) for trial in trials])
    weak = np.mean([bool(trial.strict or trial.weak) for trial in trials])
    ours = trials[0].wording.format(", ".join(str(trial.figure) for trial in trials))
    ours += ", seed by seed" if len(trials) > 1 else ""
    finding = Finding.judge(ours, strict >= MOST, weak >= MOST).undecided(0 < weak < MOST)
    return finding if len(trials) >= 5 else finding.tentative()


def _over_seeds(rule: Callable[..., dict[str, Trial]], *tables: pd.DataFrame) -> dict[str, Finding]:
    split = [[rows for _, rows in t.groupby("seed")] if "seed" in t else [t] for t in tables]
    trials = [rule(*one) for one in zip(*split, strict=True)]
    return {claim: agreed([trial[claim] for trial in trials]) for claim in trials[0]}


def by_model(losses: pd.DataFrame, column: str = "loss") -> pd.DataFrame:
    """A measure's mean over the seeds: a row per split, output and horizon, a column per model."""
    keys = ["split", "output", "horizon", "model"]
    table = losses.groupby(keys)[column].mean().unstack()
    return table[["LSTM", *BENCHMARKS]].sort_index()


def pooled(comparison: pd.DataFrame, *keys: str) -> pd.DataFrame:
    """A comparison over its seeds: the change in mean loss, its range, the wins and the test."""
    table = comparison.assign(change=comparison["loss"] / comparison["rival"] - 1)
    groups = table.groupby([*keys, "output"], sort=False)
    return pd.DataFrame(
        {
            "change": groups["loss"].mean() / groups["rival"].mean() - 1,
            "best": groups["change"].min(),
            "worst": groups["change"].max(),
            "wins": groups["change"].agg(lambda changes: (changes < 0).sum()).astype(int),
            "seeds": groups.size(),
            "dm": groups["dm"].first(),
            "moves": groups["moves"].mean() / groups["rival_moves"].mean() - 1,
        }
    )


def lower(change: float) -> str:
    """A relative change in a loss, in words."""
    size = "under 0.1%" if abs(change) < 0.0005 else f"{abs(change):.1%}"
    return f"{size} {'lower' if change < 0 else 'higher'}"


def clearly(comparison: pd.DataFrame) -> pd.Series:
    """For rows of `pooled`: 1 if most seeds and the test favour the network, -1 if its rival."""
    wins, seeds, dm = comparison["wins"], comparison["seeds"], comparison["dm"]
    better = (wins / seeds >= MOST) & (dm > CRITICAL)
    worse = ((seeds - wins) / seeds >= MOST) & (dm < -CRITICAL)
    return better.astype(int) - worse.astype(int)


def benchmarks(losses: pd.DataFrame) -> dict[str, Finding]:
    """The claims about the HAR models. On the calendar split they do not depend on the seed."""
    paper = published("basturk", "tables_2_3").query("split == 'calendar'")
    ours = by_model(losses).loc["calendar"].loc["rv"]
    gaps = (ours / paper.pivot(index="horizon", columns="model")["rv"] - 1).abs()
    close = Finding.count(gaps[["HAR", "HAR(QL)", RIVAL]] <= 0.15, "cases", 12, 8)
    return {"benchmarks": close} | _over_seeds(_benchmarks, losses)


def _benchmarks(losses: pd.DataFrame) -> dict[str, Trial]:
    loss = by_model(losses)
    qlike_wins = loss[["HAR(QL)", RIVAL]] < loss[["HAR", "AHAR"]].to_numpy()
    variance = qlike_wins.index.isin(VARIANCES, level="output")
    lstm, ahar = by_model(losses, "negative").sum().astype(int)[["LSTM", "AHAR"]]
    wording = "The LSTM (and AHAR) make {}"
    return {
        "qlike-fit": Trial.count(qlike_wins[variance], "pairs", 30, 24),
        "ols-var": Trial.count(~qlike_wins[~variance], "pairs", 29, 24),
        "negative": Trial(f"{lstm} ({ahar})", wording, ahar > 0 and lstm == 0, lstm < ahar),
    }


def forecasts(losses: pd.DataFrame) -> dict[str, Finding]:
    """The claims about the network's place in Tables 2 and 3."""
    return _over_seeds(_forecasts, losses)


def _forecasts(losses: pd.DataFrame) -> dict[str, Trial]:
    loss, dm = by_model(losses), by_model(losses, "dm")[list(BENCHMARKS)]
    random, calendar = loss.loc["random"], loss.loc["calendar"].loc["rv"]
    best = random.idxmin(axis=1) == "LSTM"
    calm = by_model(losses, "calm").loc["random"].loc["rv"]
    calm_gain, gain = (t["HAR"] - t["LSTM"] for t in (calm, random.loc["rv"]))
    share = (loss["LSTM"] / loss[RIVAL]).xs("rv", level="output")
    tests = dm.loc["calendar"].xs(1, level="horizon").loc[["var5", "var10"]].to_numpy()
    significant, ahead = (tests > CRITICAL).sum(), (tests > 0).sum()
    between = (calendar[RIVAL] < calendar["LSTM"]) & (calendar["LSTM"] < calendar["HAR"])
    return {
        "random-overall": Trial.count(best, "tasks won", 12, 8),
        "random-rv": Trial.count(best["rv"], "horizons", 4, 2),
        "random-tests": Trial.count(dm.loc["random"].loc["rv"] > CRITICAL, "tests", 12, 8),
        "random-r2": Trial.count(best["r2"].loc[[5, 10, 20]], "horizons", 3, 2),
        "random-var": Trial.count(best.unstack().loc[QUANTILES, [10, 20]], "cases", 6, 4),
        "calm-days": Trial.count((calm_gain > 0) & (2 * calm_gain > gain), "horizons", 4, 2),
        "calendar-worse": Trial.count(share["calendar"] > share["random"], "horizons", 4, 2),
        "calendar-best": Trial.count(calendar.idxmin(axis=1) == RIVAL, "horizons", 4, 2),
        "calendar-between": Trial.count(between, "horizons", 4, 2),
        "calendar-var": Trial(
            f"{ahead} ({significant})",
            "Lower (and significantly so) in {} of 8 tests",
            significant >= 6,
            ahead >= 6,
        ),
    }


def purging(leak: pd.DataFrame) -> dict[str, Finding]:
    """Whether the win on random days survives purging, by more than what purging costs."""
    rv = leak[leak["output"] == "rv"]
    table = pooled(rv.query("horizon == 20"), "split").droplevel("output")
    random, gapped, purged = (table.loc[split] for split in ("random", GAPPED, "purged"))
    ours = (
        f"The 20-day variance loss is {lower(random['change'])} than {RIVAL}'s on random days, "
        f"{lower(gapped['change'])} on gapped quarters, and {lower(purged['change'])} on purged "
        f"blocks, where it wins with {purged['wins']:.0f} of {purged['seeds']:.0f} seeds"
    )
    ratios = rv.assign(ratio=np.log(rv["loss"] / rv["rival"]))
    ratio = ratios.pivot(index=["horizon", "seed"], columns="split", values="ratio")
    cost = (ratio["purged"] - ratio["random"]).unstack("horizon")
    beyond_control = 1 in cost and (cost[20] > cost[1]).mean() >= MOST
    side = clearly(table)["purged"]
    fails = side < 0 and beyond_control and (ratio[GAPPED][20] > 0).mean() >= MOST
    return {"purged": Finding.judge(ours, side > 0).undecided(side <= 0 and not fails)}


def graph_sizes(partial: pd.DataFrame, edge: float = EDGE) -> pd.DataFrame:
    """The connections and the clusters in the graph of each split, horizon and seed."""
    sizes = {}
    for case, pairs in partial.groupby(["split", "horizon", "seed"]):
        joined = pairs.loc[pairs["correlation"].abs() > edge, ["a", "b"]].to_numpy() - 1
        sizes[case] = len(joined), statistics.clusters(joined, pairs["b"].max())
    index = pd.MultiIndex.from_tuples(list(sizes), names=["split", "horizon", "seed"])
    return pd.DataFrame(list(sizes.values()), index, ["connections", "clusters"])


def anatomy(
    encompassing: pd.DataFrame, canonical: pd.DataFrame, partial: pd.DataFrame
) -> dict[str, Finding]:
    """The claims of the paper's section 4. Those on one network's neurons cannot be refuted."""
    found = _over_seeds(_anatomy, encompassing, canonical, partial)
    return found | {c: found[c].tentative() for c in ("canonical", "clusters", "graphs")}


def _anatomy(
    encompassing: pd.DataFrame, canonical: pd.DataFrame, partial: pd.DataFrame
) -> dict[str, Trial]:
    rho = canonical.query("horizon in (1, 20)").pivot(
        index=["sample", "split", "horizon"], columns="rank", values="correlation"
    )
    test, gaps = rho.loc["test"], (rho.loc["test"] - rho.loc["training"]).abs().mean(axis=1)
    least = test.min()
    lstm_leads = encompassing.set_index(["split", "output"]).eval("c1 > c2").sort_index()
    graphs = graph_sizes(partial).droplevel("seed").unstack().loc[["random", "calendar"]]
    edges, clusters = graphs["connections"], graphs["clusters"][1]
    return {
        "canonical": Trial(
            f"{least[1]:.2f} ({least[3]:.2f})",
            "The first (and the third) are at least {}",
            least[1] >= 0.95 and least[3] >= 0.7,
            least[1] >= 0.9,
        ),
        "canonical-stable": Trial.count(gaps <= 0.1, "cases", 4, 2),
        "encompass-random": Trial.count(lstm_leads["random"], "regressions", 15, 11),
        "encompass-calendar": Trial.count(~lstm_leads["calendar"][VARIANCES], "regressions", 7, 5),
        "clusters": Trial(
            "{} ({})".format(*clusters),
            "The random (and the calendar) split have {}",
            clusters.between(4, 5).all(),
            clusters.between(3, 6).all(),
        ),
        "graphs": Trial(
            "{:+d} ({:+d})".format(*(edges[20] - edges[1])).replace("-", "−"),
            "At 20 days the random (and the calendar) split have {} connections",
            (edges[20] >= 1.5 * edges[1]).all(),
            (edges[20] > edges[1]).all(),
        ),
    }


def architecture(sharing: pd.DataFrame, sizes: pd.DataFrame) -> dict[str, Finding]:
    """The claims about sharing the dynamics, and about the number of neurons."""
    shared = pooled(sharing)
    overall, side = shared.loc["all"], clearly(shared)["all"]
    beats = clearly(pooled(sizes, "against", "neurons")).xs("all", level="output") > 0
    five, ten = beats["5"], beats["10"]
    calmer = sharing[sharing["output"].isin(QUANTILES)].eval("calmer = moves < rival_moves")
    smoothing = [Trial.count(r["calmer"], "levels", 3, 2) for _, r in calmer.groupby("seed")]
    return {
        "few-neurons": Finding.judge(
            f"{five.sum()} of {len(five)} larger sizes beat 5 neurons, and {ten.sum()} of "
            f"{len(ten)} beat 10",
            not five.any(),
            not ten.any(),
        ),
        "sharing": Finding.judge(
            f"The loss is {lower(overall['change'])}, with a statistic of {overall['dm']:.1f}, and "
            f"lower with {overall['wins']:.0f} of {overall['seeds']:.0f} seeds",
            side > 0,
        ).undecided(side == 0),
        "smoothing": agreed(smoothing).tentative(),
    }
