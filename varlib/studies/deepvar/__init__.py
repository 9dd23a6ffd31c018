"""Fatouros et al. (2022), DeepVaR: four currency pairs, and random portfolios of them.

`design` lists the forecasts. `scores` and `portfolios` turn them into tables, which are stored too,
so that they can be read without the authors' data. `trials` tries readings of BiGAN, and `rules`
judges the claims.
"""

from dataclasses import asdict

import pandas as pd

from varlib import data
from varlib.checks import check_choice
from varlib.claims import Finding, published
from varlib.errors import InputError
from varlib.runs import Run, Store, TableRun, load
from varlib.studies.deepvar import design, portfolios, rules, scores, timing, trials

TITLE = "Fatouros et al. (2022)"

#: What a table says of its data.
SOURCES = {"deepvar": "the authors' daily closes", "ecb": "ECB reference rates"}


def runs(profile: str) -> list[Run]:
    """Every run that the two chapters need."""
    tables = [kind(profile, name) for name in design.DATASETS for kind in (_currency, _portfolio)]
    if profile != "quick":
        tables += [_sharing(profile), *trials.runs()]
    forecasts = {run.key: run for table in tables for run in table.inputs}
    return [*forecasts.values(), *tables, timing.run(profile)]


def forecasts(profile: str, dataset: str, level: float) -> dict[str, scores.Tails]:
    """Each model's quantiles in both tails."""
    return scores.tails(_load(_six_models(profile, dataset), profile, dataset), _level(level))


def daily(
    profile: str, dataset: str, level: float
) -> tuple[pd.DataFrame, dict[str, scores.Tails], str]:
    """Returns and forecasts to draw, and the name of their data.

    Without the authors' data, the ECB's rates over the same years stand in for it.
    """
    if data.is_available(dataset):
        return data.load(dataset), forecasts(profile, dataset, level), SOURCES[dataset]
    returns = data.load("ecb").loc[:"2020-12-18"]
    stand_in = {
        name: scores.Tails(*(q[q.index <= returns.index[-1]] for q in (both.lower, both.upper)))
        for name, both in forecasts("book", "ecb", level).items()
    }
    return returns, stand_in, f"{SOURCES['ecb']}, standing in for the authors' data"


def currency_scores(profile: str, dataset: str, level: float) -> pd.DataFrame:
    """The stored table of `scores.currency_scores`."""
    return _at(_currency(profile, dataset), profile, level)


def portfolio_scores(profile: str, dataset: str, level: float) -> pd.DataFrame:
    """The stored table of `portfolios.portfolio_scores`."""
    return _at(_portfolio(profile, dataset), profile, level)


def sharing_scores(profile: str, level: float) -> pd.DataFrame:
    """The stored table of `scores.sharing_scores`, on the authors' data."""
    return _at(_sharing(profile), profile, level)


def bigan_trials() -> pd.DataFrame:
    """The stored tables of `trials.bigan_trial`."""
    return pd.concat(_load([*trials.runs()], "book", "deepvar"), ignore_index=True)


def currency_findings(profile: str, dataset: str) -> dict[str, Finding]:
    """The findings about single pairs that rest on one data set."""
    table = currency_scores(profile, dataset, 0.01)
    if dataset == "ecb":
        return rules.independent_data(table)
    sharing = None if profile == "quick" else sharing_scores(profile, 0.01)
    found = rules.currencies(table) | rules.mechanisms(table, timing.table(profile), sharing)
    return _comparable(found, profile)


def portfolio_findings(profile: str) -> dict[str, Finding]:
    """The findings about portfolios, which all rest on the authors' data."""
    return _comparable(rules.portfolios(portfolio_scores(profile, "deepvar", 0.01)), profile)


def findings(profile: str) -> dict[str, Finding]:
    """A finding for each claim in the ledger."""
    single = currency_findings(profile, "deepvar") | currency_findings(profile, "ecb")
    return single | portfolio_findings(profile)


def ledger(found: dict[str, Finding]) -> pd.DataFrame:
    """The rows of the ledger that some findings judge, with their verdicts."""
    rows = published("deepvar", "claims").set_index("id", drop=False)
    judged = pd.DataFrame([asdict(finding) for finding in found.values()], list(found))
    return rows.join(judged, how="inner").reset_index(drop=True)


def _comparable(found: dict[str, Finding], profile: str) -> dict[str, Finding]:
    """Counts over a shorter period say nothing about the paper's counts."""
    short = Finding.untestable("the quick profile covers only part of the test period")
    return {k: short if profile == "quick" and "counts" in k else f for k, f in found.items()}


def _six_models(profile: str, dataset: str) -> list[Run]:
    return [*design.baselines(profile, dataset), *design.members(profile, dataset)]


def _currency(profile: str, dataset: str) -> TableRun:
    inputs = [*_six_models(profile, dataset), *design.experiments(profile, dataset)]
    cases = [{"level": level} for level in design.LEVELS]
    return TableRun("Currency scores", dataset, scores.currency_scores, cases, inputs=inputs)


def _sharing(profile: str) -> TableRun:
    cases, inputs = [{"level": level} for level in design.LEVELS], design.sharing(profile)
    return TableRun("Sharing scores", "deepvar", scores.sharing_scores, cases, inputs=inputs)


def _portfolio(profile: str, dataset: str) -> TableRun:
    count, inputs = design.plan(profile, dataset).portfolios, _six_models(profile, dataset)
    cases = [{"level": level, "count": count} for level in design.LEVELS]
    function = portfolios.portfolio_scores
    return TableRun("Portfolio scores", dataset, function, cases, 2, count / 80, inputs)


def _at(run: TableRun, profile: str, level: float) -> pd.DataFrame:
    (table,) = _load([run], profile, run.dataset)
    return table[table["level"] == _level(level)].reset_index(drop=True)


def _level(level: float) -> float:
    return check_choice("level", level, design.LEVELS)


def _load(wanted: list[Run], profile: str, dataset: str) -> list[pd.DataFrame]:
    if not data.is_available(dataset) and not all(map(Store().record, wanted)):
        raise InputError(
            f"The {profile} profile on the authors' data is not stored, and needs that data. Fetch "
            "it with `varlib data --all`, or set dataset to ecb."
        )
    return load(wanted, f"varlib run deepvar --profile {profile} --dataset {dataset}")
