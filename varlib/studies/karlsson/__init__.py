"""Karlsson Lille and Saphir (2021): an LSTM mixture density network for a portfolio of stocks.

`design` says which networks are trained. `forecasts` turns their stored mixtures into the thesis'
six models and its tables, and `figures` draws them. `practice` measures cost, data needs and
interpretability, and `rules` judges the claims.
"""

from collections.abc import Iterable

import pandas as pd

from varlib import data
from varlib.checks import check_choice
from varlib.claims import Finding, published
from varlib.runs import Run, load
from varlib.studies.karlsson import design, practice, rules
from varlib.studies.karlsson.forecasts import Replica

TITLE = "Karlsson Lille and Saphir (2021)"


def runs(profile: str) -> list[Run]:
    """Every run that the chapter needs with the thesis' settings."""
    daily = _network_runs(profile, design.plan(profile).seeds)
    others = (
        design.experiment_runs(profile),
        design.noise_runs(profile),
        practice.length_runs(profile),
    )
    trained = [run for group in (daily, *others) for run in group.values()]
    return [*trained, practice.effect_run(profile), practice.time_run(profile)]


def replicas(
    profile: str,
    level: float,
    seeds: Iterable[int] | None = None,
    components: int = 2,
    penalty: float = design.PENALTY,
) -> dict[int, Replica]:
    """The six models for each seed. Networks that are not stored are trained, in seconds each."""
    seeds = list(design.plan(profile).seeds if seeds is None else seeds)
    wanted = _network_runs(profile, seeds, components, penalty)
    tables = _load(list(wanted.values()), profile)
    days = {key: table.set_index("end") for key, table in zip(wanted, tables, strict=True)}
    y = design.samples(data.load(design.DATASET))[1]
    return {s: Replica.build(y, days["Model 1", s], days["Model 2", s], level) for s in seeds}


def experiments(profile: str, level: float) -> pd.DataFrame:
    """`design.summary` by model, change and seed. Each change is made to the thesis' settings."""
    check_choice("level", level, design.LEVELS)
    wanted = design.experiment_runs(profile)
    changed = dict(zip(wanted, _load(list(wanted.values()), profile), strict=True))
    tables, unchanged = {}, replicas(profile, level)
    for name in design.plan(profile).networks():
        rows = {s: design.summary(r.mixtures[name], r.y, level) for s, r in unchanged.items()}
        tables[name, design.UNCHANGED] = pd.DataFrame(rows.values(), list(rows))
        for change in design.CHANGES:
            table = changed[name, change].set_index("seed")
            tables[name, change] = table[table.pop("level") == level]
    return pd.concat(tables, names=["model", "change", "seed"])


def dropout_noise(profile: str, level: float) -> pd.DataFrame:
    """`design.dropout_noise` by model and seed."""
    wanted = design.noise_runs(profile)
    tables = [table.set_index("seed") for table in _load(list(wanted.values()), profile)]
    table = pd.concat(tables, keys=list(wanted), names=["model"])
    return table[table.pop("level") == check_choice("level", level, design.LEVELS)]


def training_lengths(profile: str, level: float) -> pd.DataFrame:
    """`design.summary` by model, training days and seed, for the shorter training sets."""
    wanted = practice.length_runs(profile)
    tables = [table.set_index("seed") for table in _load(list(wanted.values()), profile)]
    table = pd.concat(tables, keys=list(wanted), names=["model", "days"])
    return table[table.pop("level") == check_choice("level", level, design.LEVELS)]


def stock_effects(profile: str) -> pd.DataFrame:
    """How far a fall in each stock (row) widens Model 1's 5% VaR, for each seed (column)."""
    (table,) = _load([practice.effect_run(profile)], profile)
    return table.pivot(index="stock", columns="seed", values="widening")


def step_times(profile: str) -> pd.Series:
    """The median CPU seconds of each of `practice.step_times`."""
    return _load([practice.time_run(profile)], profile)[0].median()


def findings(profile: str) -> dict[str, Finding]:
    """A finding for each claim in the ledger."""
    if profile == "quick":
        few = Finding.untestable("the quick profile has too few seeds and epochs")
        return dict.fromkeys(published("karlsson", "claims")["id"], few)
    by_level = {level: list(replicas(profile, level).values()) for level in design.LEVELS}
    trials, lengths = experiments(profile, rules.LEVEL), training_lengths(profile, rules.LEVEL)
    return (
        rules.results(by_level)
        | rules.explanations(trials)
        | rules.cause(trials, dropout_noise(profile, rules.LEVEL))
        | rules.viability(
            by_level[rules.LEVEL], lengths, step_times(profile), stock_effects(profile)
        )
    )


def _network_runs(
    profile: str, seeds: Iterable[int], components: int = 2, penalty: float = design.PENALTY
) -> dict[tuple[str, int], Run]:
    networks = design.plan(profile).networks(components, penalty).items()
    return {(name, s): design.network_run(name, net, s) for s in seeds for name, net in networks}


def _load(wanted: list[Run], profile: str) -> list[pd.DataFrame]:
    return load(wanted, f"varlib run karlsson --profile {profile}")
