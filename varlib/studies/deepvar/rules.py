"""Apply the ledger's rules, which are all stated at the 1% level, to the stored tables."""

from collections.abc import Iterator

import pandas as pd

from varlib.claims import Finding, published
from varlib.studies.deepvar.design import (
    ALONE,
    AS_PRINTED,
    MODELS,
    ONCE,
    PAIRS,
    REFERENCE,
    TOGETHER,
)
from varlib.studies.deepvar.scores import SIZE, TESTS

CLASSICAL = ("HS", "RM", "GARCH", "MC")


def by_pair(scores: pd.DataFrame, column: str, printed: bool = False) -> pd.DataFrame:
    """One measure, by model and pair. `printed` gives the paper's six, as it computes them."""
    table = scores.pivot(index="model", columns="asset", values=column)[list(PAIRS)]
    return table.loc[list(AS_PRINTED)].set_axis(list(MODELS)) if printed else table


def leads(table: pd.DataFrame) -> pd.Series:
    """The columns in which none of the paper's other models is below DeepVaR."""
    return table.T["DeepVaR"] <= table.loc[list(MODELS)].min()


def independent_data(scores: pd.DataFrame) -> dict[str, Finding]:
    """The claim that is judged on the ECB's rates."""
    return {"fewest-ecb": Finding.count(leads(by_pair(scores, "violations")), "pairs", 4, 2)}


def currencies(scores: pd.DataFrame) -> dict[str, Finding]:
    """The claims about the six models on single pairs.

    A comparison is undecided if one of DeepVaR's members, put in its place, gets another verdict.
    """
    counts = by_pair(scores, "violations", printed=True)
    gaps = (counts - by_pair(published("deepvar", "tables_2_4_6_8"), "violations")).abs()
    found = {"baseline-counts": Finding.count(gaps.loc[["HS", "RM", "MC"]] == 0, "equal", 12, 8)}
    for model in ("GARCH", "BiGAN", "DeepVaR"):
        near, ours = (gaps.loc[model] <= 3).sum(), ", ".join(map(str, counts.loc[model]))
        found[f"{model.lower()}-counts"] = Finding.judge(ours, near == 4, near >= 2)
    found["bigan-counts"] = found["bigan-counts"].tentative()

    members = [name for name in scores["model"].unique() if "member" in name]
    ensemble, *seeds = _comparisons(scores, ["DeepVaR", *members])
    for claim, finding in ensemble.items():
        differ = sum(seed[claim].verdict != finding.verdict for seed in seeds)
        note = f"; {differ} of {len(seeds)} single seeds change the verdict" if differ else ""
        found[claim] = Finding(finding.ours + note, finding.verdict).undecided(differ)
    return found


def _comparisons(scores: pd.DataFrame, names: list[str]) -> Iterator[dict[str, Finding]]:
    """The findings with each of some runs as DeepVaR. BiGAN enters with its printed figures."""
    paper = published("deepvar", "tables_2_4_6_8").merge(
        published("deepvar", "tables_3_5_7_9"), on=["model", "asset"]
    )
    rows = pd.concat([scores[scores["model"] != "BiGAN"], paper[paper["model"] == "BiGAN"]])
    columns = ("violations", "smooth", "firm", "mean_var", "p_cc", "p_dq")
    tables = {column: by_pair(rows, column) for column in columns}
    for name in names:
        six = {c: t.loc[[name, *AS_PRINTED[1:]]].set_axis(list(MODELS)) for c, t in tables.items()}
        textbook = tables["violations"].loc[[name, *MODELS[1:]]].set_axis(list(MODELS))
        dq = (six["p_dq"] >= SIZE).sum(axis=1)
        own, rival = dq["DeepVaR"], dq.drop("DeepVaR").max()
        cc = six["p_cc"] >= SIZE
        aud = cc["AUDUSD"]
        firm, held = (
            (cost.loc["DeepVaR"] < cost.loc[list(CLASSICAL)].min()).sum()
            for cost in (six["firm"], -six["mean_var"])
        )
        yield {
            "fewest": Finding.count(leads(six["violations"]), "pairs", 4, 2),
            "fewest-textbook": Finding.count(leads(textbook), "pairs", 4, 2),
            "smooth-loss": Finding.count(leads(six["smooth"]), "pairs", 4, 2),
            "unclustered": Finding.judge(
                f"passes DQ on {own} of 4 pairs; the best other on {rival}",
                own >= 3 and own > rival,
                own >= rival,
            ),
            "audusd-coverage": Finding.judge(
                f"passing: {', '.join(aud.index[aud]) or 'none'}",
                aud["DeepVaR"] and aud.sum() == 1,
                aud["DeepVaR"],
            ),
            "eurusd-coverage": Finding.count(cc["EURUSD"], "models pass", 6, 5),
            "less-capital": Finding.judge(
                f"lowest firm loss on {firm} of 4 pairs; smallest VaR on {held} of 4",
                firm >= 2 and held >= 2,
                firm >= 2 or held >= 2,
            ),
        }


def cross_learning(sharing: pd.DataFrame) -> Finding:
    """Whether one network for all pairs beats one for each, from `scores.sharing_scores`."""
    ways = sharing.set_index(["way", "seed"])[["violations", "tick"]]
    change = ways.loc[TOGETHER] - ways.loc[ALONE]
    lower, p = (change < 0).sum(), sharing["p_dm"].iloc[0]
    beyond_chance = pd.Series({"violations": True, "tick": p < SIZE})
    better, worse = ((side.all() & beyond_chance).any() for side in (change < 0, change > 0))
    return Finding.judge(
        f"fewer violations with {lower['violations']} of {len(change)} seeds; lower tick loss "
        f"with {lower['tick']}, and on average p {'< 0.01' if p < 0.01 else f'= {p:.2f}'}",
        better,
    ).undecided(better == worse)


def mechanisms(
    scores: pd.DataFrame, times: pd.DataFrame, sharing: pd.DataFrame | None = None
) -> dict[str, Finding]:
    """The claims about why DeepVaR works, and about its speed."""
    tick, counts = by_pair(scores, "tick"), by_pair(scores, "violations")
    dq = (by_pair(scores, "p_dq") >= SIZE).sum(axis=1)
    dm, p = by_pair(scores, "dm").iloc[:, 0], by_pair(scores, "p_dm").iloc[:, 0]
    worse = (dm > 0) & (p < SIZE)
    members = [name for name in tick.index if "member" in name]
    span = (counts.loc[members].max() - counts.loc[members].min()).max()
    steadier = (tick.loc["DeepVaR"] < tick.loc[members].mean()).sum()
    together = (tick.loc[REFERENCE] < tick.loc["Each pair alone"]).sum()
    one_seed = Finding(f"lower tick loss on {together} of 4 pairs, with one seed", "undecided")
    seconds, more = times["four_assets"]["DeepAR"], times["difference"]["DeepAR"]
    return {
        "retraining": Finding.judge(
            f"passes DQ on {dq['DeepVaR']} pairs, and fitted once on {dq[ONCE]}; tick loss "
            f"{'lower' if dm[ONCE] > 0 else 'higher'}, p = {p[ONCE]:.2f}",
            dq["DeepVaR"] > dq[ONCE],
            worse[ONCE],
        ).undecided(dq["DeepVaR"] == dq[ONCE] and p[ONCE] >= SIZE),
        "seeds": Finding.judge(
            f"counts span up to {span}; the ensemble is better on {steadier} of 4 pairs",
            span >= 3 and steadier == 4,
            span >= 3 or steadier == 4,
        ),
        "cross-learning": one_seed if sharing is None else cross_learning(sharing),
        "running-time": Finding.judge(
            f"{seconds:.1f} s; {abs(more):.0f}% {'longer' if more >= 0 else 'shorter'}",
            seconds < 13 and more <= 25,
            seconds < 13 or more <= 25,
        ),
    }


def portfolios(summary: pd.DataFrame) -> dict[str, Finding]:
    """The claims about random portfolios, under the paper's aggregation."""
    ours = summary.query("group == 'random' and method == 'paper'").set_index("model")
    paper, passed = (published("deepvar", t).set_index("model") for t in ("table_10", "table_11"))
    five, tick = ours.drop("BiGAN"), ours["tick"].drop("BiGAN")
    near = ((five["violations"] - paper["violations"]).abs() <= 1.5).sum()
    below, boxes = (list(five.index[five["below"] > share]) for share in (0.5, 0.75))
    losses = pd.concat([five, paper.loc[["BiGAN"]]])[["violations", "quadratic", "smooth", "firm"]]
    lenient = five[[f"{test}_lenient" for test in TESTS]].set_axis(list(TESTS), axis=1)
    strict, eased = (
        leads(-pd.concat([100 * rates, passed.loc[["BiGAN"]]])).sum()
        for rates in (five[list(TESTS)], lenient)
    )
    return {
        "portfolio-counts": Finding.judge(
            ", ".join(f"{count:.2f}" for count in five["violations"]), near == 5, near >= 4
        ),
        "portfolio-losses": Finding.count(leads(losses), "measures", 4, 2),
        "portfolio-tick": Finding.judge(
            f"{tick['DeepVaR']:.6f} against {tick.drop('DeepVaR').min():.6f}",
            tick.min() < tick["DeepVaR"],
        ),
        "portfolio-rate": Finding.judge(
            f"below on half: {', '.join(below) or 'none'}; on three quarters: "
            f"{', '.join(boxes) or 'none'}",
            below == ["DeepVaR"],
            "DeepVaR" in below,
        ),
        "portfolio-valid": Finding.judge(
            f"{strict} of 4 tests; {eased} of 4 when tested at 1%", strict >= 3, strict >= 2
        ),
    }
