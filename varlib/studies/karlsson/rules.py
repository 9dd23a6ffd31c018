"""Apply the ledger's rules, which are stated at the 5% level with the thesis' settings."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from varlib.claims import Finding, published
from varlib.studies.karlsson import horizons, practice
from varlib.studies.karlsson.design import (
    CALM_2018,
    CRASH_2020,
    LEVELS,
    SCORED,
    UNCHANGED,
    as_mixture,
)
from varlib.studies.karlsson.forecasts import BENCHMARKS, NETWORKS, SHIFTED, UNSHIFTED, Replica

LEVEL = 0.05
#: Two standard errors of a correct model's breach ratio over 730 days.
NEAR = 0.016
#: A breach ratio under this share of the level is a clear overestimate.
CAUTIOUS = 0.7


def by_seed(replica: Replica) -> dict[str, bool]:
    """Whether one seed bears out each of the claims that are decided by a count of seeds."""
    table, counts = replica.table_1(), replica.breaches().sum()
    in_crash = replica.breaches(CRASH_2020).sum()
    moves = replica.var.loc[SCORED].diff().abs().mean()
    first, second = (as_mixture(replica.mixtures[m].loc[SCORED]) for m in ("Model 1", "Model 2"))
    crash = as_mixture(replica.mixtures["Model 2"].loc[CRASH_2020])
    bull_mu, bear_mu = first.mu.mean(axis=0)[first.sigma.mean(axis=0).argsort()]
    y, bear = replica.y, replica.bear_days()
    tick = replica.tick()
    storm, calm = tick.loc[CRASH_2020].mean(), tick.loc[CALM_2018].mean()
    capital, beyond = table.loc["Avg. VaR"], table.loc["Sum if breach"]
    return {
        "fewer-breaches": counts["Model 1"] < counts[BENCHMARKS].min(),
        "order": counts["Model 1"] > counts["Model 2"] > counts["Model 3"],
        "one-regime": (first.pi > 0.5).all(axis=0).any(),
        "bull-and-bear": bear_mu < 0 < bull_mu,
        "switching": (second.pi > 0.5).mean(axis=0).min() >= 0.05,
        "crash-mismatch": crash.pi.mean(axis=0).argmax() == crash.sigma.mean(axis=0).argmin(),
        "wealth-paths": 0.05 <= bear.mean() <= 0.95
        and y[bear].std() > y[~bear].std()
        and np.prod(1 + y[~bear]) > 1,
        "shifted-coverage": replica.table_2()[SHIFTED]["UC"] >= 0.05,
        "shifted-cost": capital[SHIFTED] <= 1.1 * capital[BENCHMARKS].max()
        and beyond[SHIFTED] < beyond[BENCHMARKS].min(),
        "reactive": moves["Model 1"] > moves[BENCHMARKS].max(),
        "crash-breaches": in_crash["Model 3"] < in_crash[BENCHMARKS].min(),
        "crisis-use": storm[SHIFTED] < storm[BENCHMARKS].min(),
        "calm-use": calm[BENCHMARKS].min() <= calm[SHIFTED],
    }


def _by_seeds(held: pd.Series, partly: int) -> Finding:
    """The thesis reports one run, which is not refuted while some seed of ours gives the same."""
    finding = Finding.count(held, "seeds", 8, partly)
    return finding.tentative() if held.any() else finding


def breach_ratios(replicas: Sequence[Replica]) -> pd.DataFrame:
    """One row per seed and one column per model."""
    return pd.DataFrame([replica.breaches().mean() for replica in replicas])


def results(by_level: dict[float, list[Replica]]) -> dict[str, Finding]:
    """The claims about the six models."""
    replicas = by_level[LEVEL]
    ratios = breach_ratios(replicas)
    printed = published("karlsson", "table_1").set_index("measure").T["Breach ratio"]
    near = (ratios.median() - printed).abs() <= NEAR
    found = {}
    for claim, models in (("benchmark-ratios", BENCHMARKS), ("network-ratios", NETWORKS)):
        ours = ", ".join(f"{ratio:.2%}" for ratio in ratios[models].median())
        found[claim] = Finding.judge(ours, near[models].all(), near[models].mean() >= 0.5)
    below = (ratios[UNSHIFTED] < LEVEL).sum()
    medians = [breach_ratios(by_level[level])[UNSHIFTED].median() < level for level in LEVELS]
    cc = pd.DataFrame([replica.table_2().loc["CC"] for replica in replicas]).median()
    held = pd.DataFrame([by_seed(replica) for replica in replicas])
    found |= {str(claim): _by_seeds(held[claim], 6) for claim in held}
    return found | {
        "overestimation": Finding.judge(
            f"breached under 5% of the time, out of {len(replicas)} seeds: "
            + ", ".join(f"{count} for {model}" for model, count in below.items()),
            (below >= 8).all(),
            (below >= 8).sum() >= 2,
        ),
        "every-level": Finding.count(
            medians, "pairs of model and level are breached too seldom", 9, 6
        ),
        "none-passes": Finding.count(cc < 0.05, "models are rejected", 6, 4),
    }


def explanations(experiments: pd.DataFrame) -> dict[str, Finding]:
    """The claims of the discussion, from the table of experiments at 5% and from Figure 16."""
    ratios = experiments["test"].groupby(["change", "model"]).median()
    tried = [("tanh for ReLU", "Model 2"), ("Scaled inputs", "Model 2")]
    tick = experiments["tick"].unstack("change").loc["Model 1"]
    rolling = horizons.rolling_returns()
    day, five = (horizons.shape(rolling[name]) for name in ("1 day", "5 years"))
    kurtosis = rolling["1 day"].kurt() + 3
    conditions = [day["Peaks"] == 1 < five["Peaks"], kurtosis < 6]
    return {
        "persistent": Finding.count(ratios.loc[tried] < LEVEL, "changes leave it below 5%", 2, 1),
        "tanh-unfit": _by_seeds(tick["tanh for ReLU"] > tick[UNCHANGED], 6),
        "histograms": Finding.judge(
            f"peaks: {day['Peaks']} and {five['Peaks']}; daily kurtosis: {kurtosis:.0f}",
            all(conditions),
            any(conditions),
        ),
    }


def cause(experiments: pd.DataFrame, noise: pd.DataFrame) -> dict[str, Finding]:
    """Our own account of Model 2's overestimation, judged on its training days."""
    ratios = experiments["training"].loc["Model 2"].groupby("change").median()
    cures = [*ratios[["No dropout", "Scaled inputs and target"]], noise["on"]["Model 2"].median()]
    cured = np.array(cures) >= CAUTIOUS * LEVEL
    ours = (
        "{:.1%} of days are breached; {:.1%} with no dropout, {:.1%} scaled and {:.1%} with "
        "dropout left on"
    ).format(ratios[UNCHANGED], *cures)
    ill = ratios[UNCHANGED] < CAUTIOUS * LEVEL
    return {"dropout-cause": Finding.judge(ours, ill and cured.all(), ill and cured.any())}


def viability(
    replicas: Sequence[Replica], lengths: pd.DataFrame, times: pd.Series, effects: pd.DataFrame
) -> dict[str, Finding]:
    """The claims of section 5.2, from the measurements in `practice`."""
    whole = pd.DataFrame([replica.tick().mean() for replica in replicas])
    one_year = lengths["tick"]["Model 1"][min(practice.LENGTHS)]
    ratios = lengths["test"]["Model 2"].groupby("days").median()
    slower = times[["training", "simulated"]] / times["benchmarks"]
    agreement = practice.agreement(effects)
    return {
        "persistent-length": Finding.count(ratios < LEVEL, "sizes are below 5%", 3, 2),
        "cost": Finding.judge(
            f"a fit takes {times['training']:.1f} s, the simulation {times['simulated']:.2f} s "
            f"and the benchmarks {times['benchmarks']:.4f} s",
            (slower >= 10).all(),
            (slower >= 10).any(),
        ),
        "data-needs": _by_seeds(one_year > whole[[*BENCHMARKS, "Model 1"]].max(axis=1), 5),
        "black-box": Finding.judge(
            f"two fits rank the stocks with a correlation of {agreement:.2f}",
            agreement < 0.5,
            agreement < 0.8,
        ),
    }
