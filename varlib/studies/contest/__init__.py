"""Every paper's network and every baseline on the same days, and a way to enter your own model.

`design` holds the rules and the field, `scores` the standings, and `power` what the tests can see.
"""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from varlib.checks import check_choice
from varlib.errors import InputError
from varlib.models.base import Model
from varlib.runs import Run, Store, TableRun, load
from varlib.studies.contest import design, power, scores
from varlib.studies.contest.design import AVERAGE, LEVELS, REGIONS
from varlib.walkforward import walk_forward

TITLE = "The contest"
Table = Callable[..., pd.DataFrame]


def runs(profile: str) -> list[Run]:
    """Every run that the chapter needs."""
    found: list[Run] = []
    for region in REGIONS:
        for expanding in design.windows(profile):
            found += design.forecast_runs(profile, region, expanding)
            tables = (
                scores.standings_table,
                scores.without_spring_table,
                scores.yearly_losses_table,
            )
            found += [_table(function, profile, region, expanding) for function in tables]
        found += [_table(scores.later_years_table, profile, region)]
    return [*found, _power(profile)]


def practice(region: str = "US", profile: str = "book") -> pd.DataFrame:
    """A region's equity returns from before the contest starts. Choose your settings on these."""
    returns = design.equity(check_choice("region", region, REGIONS))
    return returns.loc[: design.schedule(profile).start]  # type: ignore[misc]


def enter(
    model: Model,
    region: str = "US",
    profile: str = "book",
    variance: bool = False,
    expanding: bool = False,
) -> pd.DataFrame:
    """Walk a model through the contest, and return forecasts to pass to `standings`.

    The model sees one column, `equity`. With `variance`, in the US, it sees `variance` too.
    With `expanding` it sees every day so far, and not only the last 2,000.
    """
    if check_choice("region", region, REGIONS) not in design.WITH_VARIANCE and variance:
        raise InputError(f"There is a realised variance only in the US, and none for {region}.")
    returns = design.equity(design.WITH_VARIANCE[region] if variance else region)
    rules = design.schedule(profile)
    return walk_forward(
        model,
        returns,
        rules.window,
        1,
        LEVELS,
        rules.refit_every,
        start=rules.start,
        expanding=expanding,
    )


def forecasts(
    region: str = "US", level: float = 0.01, profile: str = "book", expanding: bool = False
) -> pd.DataFrame:
    """The whole field's forecasts at one level, on the days that all of them cover."""
    tables = _load(design.forecast_runs(profile, region, expanding), profile)
    return scores.field([_at(table, level) for table in tables], design.averaged(profile))


def standings(
    region: str = "US",
    level: float = 0.01,
    profile: str = "book",
    entry: pd.DataFrame | None = None,
    expanding: bool = False,
) -> pd.DataFrame:
    """One row per model, best first by tick loss, with its tests. `entry` joins the field.

    With `expanding` the field's models saw every day so far, and not only the last 2,000.
    The columns are `group`, those of `Backtest.summary` and `Backtest.shortfall`, and:

    - `vs_garch`, the tick loss over GARCH's less one; `dm_garch` and `p_garch`, the Diebold-Mariano
      test of the gap; and `beats_garch`, true if it is negative and significant at 5%. `holm_garch`
      is the p-value that allows for every model being tested against GARCH. The columns that end
      in `gjr` say the same of GJR skew-t.
    - `p_mcs` and `in_set`, for the 90% model confidence set.
    - `p_duration`, and for the FZ0 loss `p_fz0_garch` and `p_fz0_mcs`.
    """
    if entry is None:
        table = _at(_stored(scores.standings_table, profile, region, expanding), level)
    else:
        joined = _joined(forecasts(region, level, profile, expanding), entry)
        table = _grouped(scores.standings(joined).reset_index(), profile)
    return table.drop(columns="level", errors="ignore").set_index("model")


def ranking(
    profile: str = "book",
    regions: Sequence[str] = REGIONS,
    expanding: bool = False,
    spring: bool = True,
) -> pd.DataFrame:
    """The standings of every region and level, with the columns `region, level, model` first.

    With `spring=False` the days of `design.SPRING` are not scored, and only the tick loss is.
    """
    function = scores.standings_table if spring else scores.without_spring_table
    tables = {region: _stored(function, profile, region, expanding) for region in regions}
    table = pd.concat(tables, names=["region"]).droplevel(1)
    return table.set_index("level", append=True).reset_index()


def yearly_losses(profile: str = "book", regions: Sequence[str] = REGIONS) -> pd.DataFrame:
    """The total tick `loss` of `days`, by `region, window, level, model, year` and `spring`."""
    tables = {
        (region, "Expanding" if expanding else "Rolling"): _stored(
            scores.yearly_losses_table, profile, region, expanding
        )
        for region in regions
        for expanding in design.windows(profile)
    }
    return pd.concat(tables, names=["region", "window"]).droplevel(2).reset_index()


def later_years(region: str, level: float, profile: str) -> pd.DataFrame:
    """The ranking on the days `after` each paper's sample."""
    return _at(_stored(scores.later_years_table, profile, region), level)


def rejection_rates(level: float, profile: str) -> pd.DataFrame:
    """The stored table of `power.rejection_rates`."""
    return _at(_load([_power(profile)], profile)[0], level).set_index("test")


def cpu_seconds(region: str, profile: str) -> pd.Series:
    """What a year of daily forecasts cost each model, with its refits.

    It is the median over the stored chunks, as a process's first chunk also pays for imports.
    """
    store, seconds = Store(), {}
    for run in design.forecast_runs(profile, region):
        spent = [chunk["cpu_seconds"] for chunk in store.provenance(run)]
        days = [len(blocks) * run.schedule.refit_every for blocks in run.chunks]
        seconds[run.label] = design.YEAR * np.median(np.divide(spent, days))
    seconds[AVERAGE] = sum(seconds[model] for model in design.averaged(profile))
    return pd.Series(seconds)


def _joined(field: pd.DataFrame, entry: pd.DataFrame) -> pd.DataFrame:
    """The field with an entry, once the entry is seen to forecast the same returns."""
    if not isinstance(entry, pd.DataFrame) or entry.empty or not set(scores.COLUMNS) <= set(entry):
        raise InputError("entry must be the forecasts that contest.enter(model, region) returns.")
    days, parts = field[field["model"] == AVERAGE][["end", "level", "realised"]], [field]
    for name, rows in entry.groupby("model", sort=False):
        if name in set(field["model"]):
            raise InputError(
                f"The contest already has a model called {name}. "
                "Rename yours: entry.assign(model='another name')."
            )
        own = days[["end", "level"]].merge(rows[scores.COLUMNS], how="left")
        if len(own) != len(days) or not np.allclose(own["realised"], days["realised"]):
            raise InputError(
                f"{name} does not forecast each of this contest's {len(days):,} returns once. "
                "Give enter and standings the same region and profile, and each model its own name."
            )
        parts += [own]
    return pd.concat(parts, ignore_index=True)


def _table(function: Table, profile: str, region: str, expanding: bool = False) -> TableRun:
    cases = [{"level": level, "averaged": design.averaged(profile)} for level in LEVELS]
    label = function.__name__.replace("_", " ").capitalize() + ", expanding window" * expanding
    inputs = design.forecast_runs(profile, region, expanding)
    return TableRun(label, region, function, cases, 2, 2.0, inputs)


def _stored(function: Table, profile: str, region: str, expanding: bool = False) -> pd.DataFrame:
    return _grouped(_load([_table(function, profile, region, expanding)], profile)[0], profile)


def _grouped(table: pd.DataFrame, profile: str) -> pd.DataFrame:
    table.insert(1, "group", table["model"].map(design.groups(profile)).fillna("entry"))
    return table


def _power(profile: str) -> TableRun:
    days, samples = {"quick": (400, 20), "book": (3000, 200), "paper": (5350, 1000)}[profile]
    cases = [{"level": level, "days": days, "samples": samples} for level in LEVELS]
    return TableRun("Power of the tests", "US", power.rejection_rates, cases, 2, samples / 8)


def _at(table: pd.DataFrame, level: float) -> pd.DataFrame:
    return table[table["level"] == check_choice("level", level, LEVELS)].reset_index(drop=True)


def _load(wanted: Sequence[Run], profile: str) -> list[pd.DataFrame]:
    return load(wanted, f"varlib run contest --profile {profile}")
