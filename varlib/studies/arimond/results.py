"""Our version of each of the paper's tables, laid out as in `data/published/arimond/`."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import permutations
from pathlib import Path

import pandas as pd

from varlib import evaluation as ev
from varlib.checks import check_choice
from varlib.runs import Store, load
from varlib.studies.arimond import design
from varlib.studies.arimond.design import ASSETS, REGIONS

CELL = ["region", "asset", "level"]
BALANCED = design.labels("hmm init + reg")
#: The backtests behind each table.
MODELS = {
    "table3": design.TABLE3,
    "table4": design.TABLE4,
    "tables5to8": design.TABLE4,
    "table9": design.TABLE4,
    "table10": BALANCED + design.SHORT,
    "table11": design.TABLE11,
    "table12": BALANCED + design.MONTHLY,
    "table13": design.TABLE13,
}


def forecasts(
    profile: str,
    labels: Iterable[str],
    regions: str | Sequence[str] = REGIONS,
    end: str | None = None,
) -> pd.DataFrame:
    """The forecasts for equities and long bonds, with `region`, `realised` and `breach`.

    Models that are asked for together come `design.on_equal_terms`. Alone, Classic and the HMM are
    refitted every week, as in the paper.
    """
    labels, parts = list(labels), []
    for region in [regions] if isinstance(regions, str) else regions:
        runs = design.on_equal_terms(profile, region, labels)
        memory = _loaded(profile, region, Store().folder)
        missing = [run for run in runs.values() if run.label not in memory]
        command = f"varlib run arimond --profile {profile} --region {region}"
        for run, rows in zip(missing, load(missing, command), strict=True):
            rows = rows[rows["asset"].isin(ASSETS)]
            memory[run.label] = rows.assign(region=region, breach=rows["realised"] < rows["var"])
        parts += [memory[runs[label].label].assign(model=label) for label in labels]
    rows = pd.concat(parts, ignore_index=True)
    return rows if end is None else rows[rows["end"] <= end]


def counts(rows: pd.DataFrame) -> pd.DataFrame:
    """Periods, breaches, mean VaR and mean tick loss, by model, region, asset and level."""
    tick = (rows["level"] - rows["breach"]) * (rows["realised"] - rows["var"])
    groups = rows.assign(tick=tick).groupby(["model", *CELL], sort=False)
    table = groups.agg(
        n=("breach", "size"),
        breaches=("breach", "sum"),
        mean_var=("var", "mean"),
        tick_loss=("tick", "mean"),
    )
    return table.assign(rate=table["breaches"] / table["n"]).reset_index()


def pairs(rows: pd.DataFrame, wanted: Iterable[tuple[str, str]]) -> pd.DataFrame:
    """The paper's comp, p-value and dominance of each model against its peer."""
    records, wanted = [], list(wanted)
    for cell, group in rows.groupby(CELL, sort=False):
        hits = {name: own["breach"].to_numpy() for name, own in group.groupby("model")}
        for model, peer in wanted:
            a, b = hits[model], hits[peer]
            tests = (ev.comp(a, b), ev.paired_t_test(a, b).pvalue, ev.dominance(a, b))
            records.append((model, peer, *cell, *tests))
    return pd.DataFrame(records, columns=["model", "peer", *CELL, "comp", "pvalue", "dom"])


def costs(rows: pd.DataFrame) -> pd.DataFrame:
    """The return beyond the VaR, in per cent, summed per year and averaged per breach.

    `per_breach` is as the paper's figures imply: the mean of return - VaR over the weeks in which
    any of the models is breached. `per_own_breach` is over the model's own breaches.
    """
    rows = rows.assign(bad_week=rows.groupby([*CELL, "end"])["breach"].transform("any"))
    records = []
    for keys, own in rows.groupby(["model", *CELL], sort=False):
        per_year, per_own = ev.breach_cost(own["realised"], own["var"], 52)
        shared = (own["realised"] - own["var"])[own["bad_week"]].mean()
        records.append((*keys, 100 * per_year, 100 * shared, 100 * per_own))
    names = ["model", *CELL, "per_year", "per_breach", "per_own_breach"]
    return pd.DataFrame(records, columns=names)


def table(
    name: str, profile: str, regions: str | Sequence[str] = REGIONS, end: str | None = None
) -> pd.DataFrame:
    """Our figures for the table that `claims.published("arimond", name)` holds."""
    rows = forecasts(profile, MODELS[check_choice("name", name, MODELS)], regions, end)
    rows = rows[rows["level"].isin(design.LEVELS)]
    if name == "tables5to8":
        return pairs(rows, permutations(design.TABLE4, 2))
    if name == "table10":
        return pairs(rows, zip(BALANCED, design.SHORT, strict=True))
    if name == "table9":
        return costs(rows)
    counted = counts(rows)
    if name == "table12":
        weekly = counted[counted["model"].isin(BALANCED)]
        weekly = weekly.replace({"model": dict(zip(BALANCED, design.MONTHLY, strict=True))})
        weekly = weekly[["model", *CELL]].assign(weekly_percent=100 * weekly["rate"])
        return counted.merge(weekly)
    return counted


def wide(tidy: pd.DataFrame, column: str = "breaches") -> pd.DataFrame:
    """One row per region, asset and level, and one column per model. `rate` is always at hand."""
    if column == "rate":
        tidy = tidy.assign(rate=tidy["breaches"] / tidy["n"])
    return tidy.pivot(index=CELL, columns="model", values=column)


@lru_cache(maxsize=8)
def _loaded(profile: str, region: str, folder: Path) -> dict[str, pd.DataFrame]:
    """The backtests that this process has read already, by label."""
    return {}
