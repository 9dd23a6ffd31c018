"""Ways to read what the paper leaves open about training, and how near each comes to Table 13.

The rule: on a thin schedule, take the reading whose twelve networks have the least mean distance,
in percentage points, from the paper's 48 US breach rates. Then confirm it on the other regions.
"""

from typing import Any

import pandas as pd

from varlib.checks import check_choice
from varlib.claims import published
from varlib.models.regime import RegimeNetwork
from varlib.profiles import PROFILES
from varlib.runs import TableRun, load
from varlib.studies.arimond import design
from varlib.studies.arimond.design import CHOSEN, READINGS
from varlib.walkforward import walk_forward

#: The thin schedule: weeks between fits, random starts and simulated paths.
REFIT, RESTARTS, PATHS = 216, 2, 4000


def breach_rates(returns: pd.DataFrame, model: RegimeNetwork, start: str | None) -> pd.DataFrame:
    """One network's share of weeks breached, in per cent, by asset and level."""
    rows = walk_forward(model, returns, 2000, 5, design.LEVELS, REFIT, start=start, end=design.END)
    rows = rows[rows["asset"].isin(design.ASSETS)].eval("ours = 100 * (realised < var)")
    return rows.groupby(["model", "asset", "level"], as_index=False)["ours"].mean()


def run(profile: str, reading: str, region: str) -> TableRun:
    """The twelve networks of Table 13 under one reading."""
    settings: dict[str, Any] = READINGS[reading] | {"restarts": RESTARTS, "paths": PATHS}
    start, seconds = None, 12.0
    if check_choice("profile", profile, PROFILES) == "quick":
        start, seconds = "2019-06-14", 0.3
        settings |= {"epochs": 200, "restarts": 1}
    cases = [
        {"model": RegimeNetwork(kind.lower(), **design.VARIANTS[v], **settings), "start": start}
        for v in ("no hmm", "hmm init", "hmm init + reg", "no hmm + reg")
        for kind in design.KINDS
    ]
    return TableRun(f"Reading: {reading}", region, breach_rates, cases, seconds=seconds)


def runs(profile: str) -> dict[tuple[str, str], TableRun]:
    """Every reading on the US, and the chosen one on the other regions."""
    wanted = [(reading, "US") for reading in READINGS]
    wanted += [(CHOSEN, region) for region in design.REGIONS[1:] if profile != "quick"]
    return {key: run(profile, *key) for key in wanted}


def rates(profile: str) -> pd.DataFrame:
    """`ours` and the `paper`'s breach rate, by reading, region, model, asset and level."""
    wanted = runs(profile)
    command = f"varlib run arimond --profile {profile} --match Reading"
    tables = dict(zip(wanted, load(list(wanted.values()), command), strict=True))
    ours = pd.concat(tables, names=["reading", "region"]).reset_index(["reading", "region"])
    paper = published("arimond", "table13").eval("paper = 100 * breaches / n")
    return ours.merge(paper[["model", "region", "asset", "level", "paper"]])


def width_curve(returns: pd.DataFrame, model: RegimeNetwork, reading: str) -> pd.DataFrame:
    """The wider regime's equity volatility during training, as a share of the first window's."""
    window = returns.head(2000)
    width = model.fit(window).volatility_curve().max(axis=1) / window["equity"].std()
    return width.rename("width").reset_index().assign(kind=model.kind.upper(), reading=reading)


def widths(profile: str) -> TableRun:
    """`width_curve` of each US network from one random start, under three readings."""
    short: dict[str, Any] = {"restarts": 1, "epochs": 200 if profile == "quick" else None}
    cases = [
        {"model": RegimeNetwork(kind.lower(), "random", **READINGS[r], **short), "reading": r}
        for kind in design.KINDS
        for r in (design.LITERAL, "One variance, log, wide", CHOSEN)
    ]
    return TableRun("Widths in training", "US", width_curve, cases, seconds=0.5)
