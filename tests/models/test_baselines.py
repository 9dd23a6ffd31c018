"""The textbook models against closed forms, and what every baseline has in common."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import varlib as vl
from varlib.models.base import model_name

MODELS = [
    vl.Classic(),
    vl.MonteCarlo(paths=1000),
    vl.HistoricalSimulation(),
    vl.RiskMetrics(),
    vl.GARCH(paths=1000),
    vl.GARCH("t", paths=1000),
    vl.GARCH("skewt", asymmetric=True, paths=1000),
    vl.GARCH("empirical", paths=1000),
    vl.GARCH("evt", paths=1000),
    vl.HMM(),
]


def frame(values):
    return pd.DataFrame(values, index=pd.bdate_range("2020-01-06", periods=len(values)))


def forecast(model, returns, horizon=1, level=0.05):
    result = model.fit(returns, horizon, 0).forecast(returns, horizon, [level])
    return np.ravel(result.var)[0], np.ravel(result.es)[0]


@pytest.fixture(scope="module")
def returns():
    """Decimal returns whose volatility comes in waves."""
    waves = 0.01 * np.exp(0.6 * np.sin(np.arange(520) / 25))
    return frame(waves * np.random.default_rng(0).standard_t(6, 520))


@pytest.mark.parametrize("horizon", [1, 5])
@pytest.mark.parametrize("model", MODELS, ids=model_name)
def test_units_and_no_look_ahead(model, horizon, returns):
    def run(data):
        return vl.walk_forward(model, data, 500, horizon, refit_every=20)

    plain, percent = run(returns), run(100 * returns)
    assert (plain["es"] < plain["var"]).all() and plain["var"].between(-0.2, -0.005).all()
    np.testing.assert_allclose(percent[["var", "es"]], 100 * plain[["var", "es"]], rtol=1e-3)

    crash = returns.copy()
    crash.iloc[510:] = -0.2
    known = plain["origin"] < returns.index[510]
    changed = run(crash)
    pd.testing.assert_frame_equal(changed[known][["var", "es"]], plain[known][["var", "es"]])
    if not isinstance(model, vl.Classic | vl.MonteCarlo):  # these wait for a refit
        assert (changed[~known]["es"] < plain[~known]["es"]).all()


@pytest.mark.parametrize("model", [vl.Classic(), *MODELS[2:5]], ids=lambda model: model.name)
def test_assets_do_not_mix(model, returns):
    both = frame(np.column_stack([returns[0], 3 * returns[0][::-1]]))
    together = model.fit(both, 1, 0).forecast(both, 1, [0.01, 0.05])
    assert np.asarray(together.var)[1, 1] == pytest.approx(forecast(model, both[[1]])[0])


@pytest.mark.parametrize("horizon", [1, 10])
def test_classic_and_monte_carlo_are_normal(returns, horizon):
    law = stats.norm(horizon * returns[0].mean(), np.sqrt(horizon) * returns[0].std())
    var = law.ppf(0.05)
    expected = var, law.expect(lb=-1, ub=var, conditional=True)
    assert forecast(vl.Classic(), returns, horizon) == pytest.approx(expected)
    assert forecast(vl.MonteCarlo(400_000), returns, horizon) == pytest.approx(expected, rel=0.01)


def test_monte_carlo_draws_afresh_at_each_origin(returns):
    forecasts = vl.walk_forward(vl.MonteCarlo(1000), returns, 500, levels=0.05, refit_every=20)
    assert forecasts["var"].is_unique


def test_historical_simulation_takes_the_lower_tail():
    returns = frame(np.random.default_rng(0).permutation(np.arange(60.0)) - 10)
    assert forecast(vl.HistoricalSimulation(), returns) == pytest.approx((-7.05, -9))
    assert forecast(vl.HistoricalSimulation(quantile="higher"), returns) == (-7, -9)
    assert forecast(vl.HistoricalSimulation(quantile="lower"), returns) == (-8, -9)


def test_historical_simulation_sums_runs_of_days(returns):
    expected = returns[0][-250:].rolling(5).sum().quantile(0.05)
    assert forecast(vl.HistoricalSimulation(250), returns, 5)[0] == pytest.approx(expected)


def test_riskmetrics_follows_its_recursion(returns):
    variance = 0.0
    for value in returns[0]:
        variance = 0.94 * variance + 0.06 * value**2
    expected = stats.norm.ppf(0.05) * np.sqrt(10 * variance)
    assert forecast(vl.RiskMetrics(), returns, 10)[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda r: vl.RiskMetrics(94), "between 0 and 1"),
        (lambda r: vl.MonteCarlo(paths=0), "paths"),
        (lambda r: vl.HistoricalSimulation(quantile="low"), "Did you mean 'lower'"),
        (lambda r: forecast(vl.Classic(lookback=900), r), "lookback=900"),
        (lambda r: forecast(vl.HistoricalSimulation(5), r, horizon=10), "at least 11"),
    ],
)
def test_bad_settings_are_named(call, message, returns):
    with pytest.raises(vl.InputError, match=message):
        call(returns)
