"""The loop, its calendar and its checks, watched by models that report what they are given."""

import numpy as np
import pandas as pd
import pytest

import varlib as vl
from varlib.checks import check_choice, check_count, check_level, check_levels


class Spy:
    """Each return is its own row number, so a forecast can say which rows it saw."""

    def fit(self, returns, horizon, seed):
        self.fitted, self.seed = returns.iloc[-1, 0], seed
        return self

    def forecast(self, returns, horizon, levels):
        seen = {"first": returns.iloc[0, 0], "last": returns.iloc[-1, 0]}
        var = np.outer(levels, -1 - np.arange(returns.shape[1]))
        return vl.Forecast(var, details=seen | {"fitted": self.fitted, "seed": self.seed})


class Gives:
    def __init__(self, answer):
        self.answer = answer

    def fit(self, returns, horizon, seed):
        return self

    def forecast(self, returns, horizon, levels):
        return self.answer


@pytest.fixture
def rows():
    """Sixty weekdays from a Wednesday."""
    return pd.DataFrame({"a": np.arange(60.0)}, pd.bdate_range("2020-01-01", periods=60))


def test_a_forecast_sees_its_window_and_covers_what_follows(rows):
    found = vl.walk_forward(Spy(), rows, window=10, horizon=3, levels=0.01)
    origins = np.arange(9, 57, 3)
    assert found["last"].tolist() == origins.tolist()
    assert found["first"].tolist() == (origins - 9).tolist()
    assert found["realised"].tolist() == (3 * origins + 6).tolist()
    assert found["origin"].tolist() == rows.index[origins].tolist()
    assert found["end"].tolist() == rows.index[origins + 3].tolist()
    assert found["es"].isna().all() and set(found["model"]) == {"Spy"}


def test_parameters_stay_between_refits(rows):
    found = vl.walk_forward(Spy(), rows, 10, levels=0.01, refit_every=2)
    assert found["fitted"].tolist() == np.repeat(np.arange(9, 59, 2), 2).tolist()


def test_levels_and_assets_keep_their_labels(rows):
    found = vl.walk_forward(Spy(), rows.assign(b=-rows["a"]), 59, levels=[0.05, 0.01])
    assert found[["asset", "level", "var", "realised"]].to_numpy().tolist() == [
        ["a", 0.05, -0.05, 59],
        ["b", 0.05, -0.10, -59],
        ["a", 0.01, -0.01, 59],
        ["b", 0.01, -0.02, -59],
    ]


def test_a_model_may_forecast_some_columns_only(rows):
    model = Gives(vl.Forecast([-1.0], assets=["b"]))
    found = vl.walk_forward(model, rows.assign(b=7.0), 58, levels=0.01)
    assert found[["asset", "realised"]].to_numpy().tolist() == [["b", 7], ["b", 7]]


def test_weeks_end_on_friday_on_a_weekday_grid(rows):
    found = vl.walk_forward(Spy(), rows, 10, horizon=5)
    assert set(found["origin"].dt.day_name()) == set(found["end"].dt.day_name()) == {"Friday"}
    with_holiday = vl.walk_forward(Spy(), rows.drop(rows.index[3]), 10, horizon=5)
    assert with_holiday["last"][0] == 10


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_start_end_and_step(rows, zone):
    span = {"start": "2020-02-01", "end": "2020-02-11"}
    found = vl.walk_forward(Spy(), rows.tz_localize(zone), 10, 3, 0.01, step=1, **span)
    assert found["origin"].dt.day.tolist() == [3, 4, 5, 6]
    assert found["end"].dt.day.tolist() == [6, 7, 10, 11]


def test_a_seed_depends_on_the_origin_and_not_on_the_span(rows):
    def seeds(**options):
        return vl.walk_forward(Spy(), rows, 10, levels=0.01, **options).set_index("origin")["seed"]

    whole, late = seeds(), seeds(start="2020-03-02")
    assert whole.is_unique and whole[late.index].equals(late)
    assert not set(seeds(seed=1)) & set(whole)


def test_a_model_cannot_change_the_data(rows):
    class Vandal(Spy):
        def forecast(self, returns, horizon, levels):
            returns.iloc[:] = 0.0
            return super().forecast(returns, horizon, levels)

    found = vl.walk_forward(Vandal(), rows, 10, levels=0.01)
    assert found["realised"].tolist() == list(range(10, 60))
    assert rows["a"].tolist() == list(range(60))


def test_fitting_in_batches_changes_nothing(rows):
    class Batched(Spy):
        def fit_many(self, windows, horizon, seeds, starts):
            return [Spy().fit(w, horizon, s) for w, s in zip(windows, seeds, strict=True)]

    one, many = (vl.walk_forward(m, rows, 10, refit_every=2) for m in (Spy(), Batched()))
    pd.testing.assert_frame_equal(*(f.drop(columns=["model", "seed"]) for f in (one, many)))


def test_from_sample_counts_the_last_outcome_in_part():
    forecast = vl.Forecast.from_sample(np.arange(10.0)[::-1, None], [0.25, 0.05])
    assert forecast.var.ravel() == pytest.approx(np.quantile(np.arange(10), [0.25, 0.05]))
    assert forecast.es.ravel() == pytest.approx([(0 + 1 + 2 / 2) / 2.5, 0])


@pytest.mark.parametrize(
    "options, message",
    [
        ({"window": 60}, "needs 61 returns, and there are 60"),
        ({"window": 1}, "window must be a whole number, at least 2"),
        ({"horizon": 2.5}, "horizon must be a whole number"),
        ({"refit_every": 0}, "refit_every"),
        ({"step": 0}, "step"),
        ({"seed": -1}, "seed"),
        ({"levels": [0.99]}, "Pass 0.01"),
        ({"levels": []}, "levels is empty"),
        ({"start": "soon"}, "start must be a date"),
        ({"start": "2030-01-01"}, "starts at 2030-01-01"),
        ({"model": Spy}, "an object with a fit method"),
        ({"model": Gives(-0.02)}, "must return a varlib.Forecast"),
        ({"model": Gives(vl.Forecast([-1, -2, -3]))}, "one row per level"),
    ],
)
def test_bad_arguments_are_named(rows, options, message):
    with pytest.raises(vl.InputError, match=message):
        vl.walk_forward(**{"model": Spy(), "returns": rows, "window": 10} | options)


@pytest.mark.parametrize(
    "spoil, message",
    [
        (lambda r: r[::-1], "oldest first"),
        (lambda r: r.iloc[[0, *range(60)]], "none repeated"),
        (lambda r: r.reset_index(drop=True), "indexed by date"),
        (lambda r: r[["a", "a"]], "its own name"),
        (lambda r: r.replace(2.0, np.nan), "'a' on 2020-01-03 is nan"),
        (lambda r: r.replace(2.0, "n/a"), "'a' on 2020-01-03 is n/a"),
    ],
)
def test_bad_returns_are_named(rows, spoil, message):
    with pytest.raises(vl.InputError, match=message):
        vl.walk_forward(Spy(), spoil(rows), 10)


def test_a_missing_var_stops_the_run(rows):
    with pytest.raises(vl.FitError, match="no finite VaR on 2020-01-14"):
        vl.walk_forward(Gives(vl.Forecast([np.nan, -1])), rows, 10)


@pytest.mark.parametrize("given, meant", [(0.99, 0.01), (0.975, 0.025), (95, 0.05), (1, 0.01)])
def test_a_confidence_level_is_translated(given, meant):
    with pytest.raises(vl.InputError, match=f"Pass {meant}\\.$"):
        check_level(given)


@pytest.mark.parametrize("value", [0, 0.5, -0.01, np.nan, "0.01", True, None])
def test_other_levels_are_refused(value):
    with pytest.raises(vl.InputError, match="tail probability"):
        check_level(value)


def test_small_checks():
    assert check_levels(np.array([0.05, 0.01, 0.05])) == (0.05, 0.01)
    assert check_count("n", np.int64(3)) == 3
    with pytest.raises(vl.InputError, match="Did you mean 'UK'"):
        check_choice("region", "uk", ["US", "UK"])
    with pytest.raises(vl.InputError):
        check_choice("count", True, [0, 1])
    with pytest.raises(vl.InputError):
        check_count("n", True)
