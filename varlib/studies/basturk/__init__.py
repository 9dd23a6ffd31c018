"""Baştürk, Schotman and Schyns (2022): one LSTM for two variances and three VaRs.

`samples` deals the days, and `networks` trains on them. The store keeps each network's weights, and
the tables that `scores` makes from them, which can be read without the data. `design` lists the
runs, and `rules` judges the claims.
"""

from dataclasses import asdict

import pandas as pd

from varlib import data
from varlib.checks import check_choice
from varlib.claims import Finding, published
from varlib.errors import InputError
from varlib.runs import Run, Store, TableRun, load
from varlib.studies.basturk import design, rules, scores
from varlib.studies.basturk.design import NEURONS, PAPER_SPLITS
from varlib.studies.basturk.networks import Fit
from varlib.studies.basturk.samples import SPLITS

TITLE = "Baştürk et al. (2022)"

#: What a table says of its data.
SOURCES = {
    "oxford-man": "the S&P 500 with Oxford-Man's realised variance",
    "range": "the S&P 500 future with its range variance",
}
#: The tables that are made for each split, and those that are made once.
BY_SPLIT = {
    f.__name__: f for f in (scores.losses, scores.encompassing, scores.canonical, scores.partial)
}
ONCE = ("summary", "leak", "sharing", "sizes")


def runs(profile: str) -> list[Run]:
    """Every run that the two chapters need. `paper` adds every other size and the purged tables."""
    splits, sizes = (SPLITS, design.SIZES) if profile == "paper" else (PAPER_SPLITS, [NEURONS])
    plans = [design.plan(profile, dataset) for dataset in design.DATASETS]
    tables = [
        _by_split(plan, name, split, neurons)
        for plan in plans
        for neurons in sizes
        for split in splits
        for name in BY_SPLIT
    ]
    tables += [_once(plan, name) for plan in plans for name in ONCE] + [design.tuning()]
    return list({run.key: run for table in tables for run in (*table.inputs, table)}.values())


def table(
    name: str,
    profile: str,
    dataset: str,
    splits: tuple[str, ...] = PAPER_SPLITS,
    neurons: int = NEURONS,
    all_seeds: bool = False,
) -> pd.DataFrame:
    """The stored result of the function `name` in `scores`.

    The last three arguments apply to the tables in `BY_SPLIT`, which by default are those of the
    first seed: the networks that `fit` gives.
    """
    plan = design.plan(profile, dataset)
    if check_choice("name", name, [*BY_SPLIT, *ONCE]) in ONCE:
        return _load([_once(plan, name)], profile)[0]
    wanted = [_by_split(plan, name, split, neurons) for split in splits]
    rows = pd.concat(_load(wanted, profile, neurons), ignore_index=True)
    return rows if all_seeds else rows[rows["seed"] == 0].reset_index(drop=True)


def tuning() -> pd.DataFrame:
    """The validation losses on which the learning rate and the input scale were chosen."""
    return _load([design.tuning()], "book")[0]


def fit(profile: str, dataset: str, split: str, horizon: int, neurons: int = NEURONS) -> Fit:
    """The first seed's network for one block of the paper's tables. It needs the data."""
    fits = design.plan(profile, dataset).horizon_fits(split, neurons)
    run = fits[design.HORIZONS.index(check_choice("horizon", horizon, design.HORIZONS))]
    return Fit.read(data.load(dataset), _load([run], profile, neurons)[0])


def forecast_findings(profile: str, dataset: str, neurons: int = NEURONS) -> dict[str, Finding]:
    """The findings about the paper's section 3, and about purged blocks."""
    losses = table("losses", profile, dataset, PAPER_SPLITS, neurons, all_seeds=True)
    found = rules.benchmarks(losses) | rules.forecasts(losses)
    if dataset != "oxford-man" or profile == "quick":
        found["benchmarks"] = Finding.untestable("needs realised variance on the paper's test days")
    return found | rules.purging(table("leak", profile, dataset))


def neuron_findings(profile: str, dataset: str, neurons: int = NEURONS) -> dict[str, Finding]:
    """The findings about the paper's section 4, and about sharing and size."""
    names = ("encompassing", "canonical", "partial")
    found = rules.anatomy(
        *(table(name, profile, dataset, PAPER_SPLITS, neurons, True) for name in names)
    )
    return found | rules.architecture(*(table(n, profile, dataset) for n in ("sharing", "sizes")))


def findings(profile: str) -> dict[str, Finding]:
    """A finding for each claim in the ledger, on the data that is closest to the paper's."""
    return forecast_findings(profile, "oxford-man") | neuron_findings(profile, "oxford-man")


def ledger(found: dict[str, Finding], dataset: str) -> pd.DataFrame:
    """The ledger's rows for some findings. The range variance is too distant to refute one."""
    rows = published("basturk", "claims").fillna("")
    if dataset != "oxford-man":
        rows = rows.assign(closeness="distant")
        found = {claim: finding.tentative() for claim, finding in found.items()}
    return rows.merge(pd.DataFrame({"id": claim, **asdict(f)} for claim, f in found.items()))


def _by_split(plan: design.Plan, name: str, split: str, neurons: int) -> TableRun:
    label = f"Table of {name}, {neurons} neurons, {split}"
    return plan.table(label, BY_SPLIT[name], plan.horizon_fits(split, neurons))


def _once(plan: design.Plan, name: str) -> TableRun:
    fits = {"leak": plan.leak_fits, "sharing": plan.sharing_fits, "sizes": plan.size_fits}
    return plan.table(f"Table of {name}", getattr(scores, name), fits.get(name, list)())


def _load(wanted: list[TableRun], profile: str, neurons: int = NEURONS) -> list[pd.DataFrame]:
    dataset = wanted[0].dataset
    if not data.is_available(dataset) and not all(map(Store().record, wanted)):
        raise InputError(
            "These results on the Oxford-Man data are not stored, and need that data. Fetch it "
            "with `varlib data --all`, or set dataset to range."
        )
    command = f"varlib run basturk --profile {profile} --dataset {dataset}"
    if neurons != NEURONS:  # the book and paper profiles train the same networks for these tables
        command = (
            f"varlib run basturk --profile paper --dataset {dataset} --match '{neurons} neurons'"
        )
    return load(wanted, command)
