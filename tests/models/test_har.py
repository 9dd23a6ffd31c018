"""The HAR models against statsmodels, and both volatility models in `walk_forward`."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import varlib as vl
from varlib.models import har

FAST = vl.SharedLSTM(neurons=3, epochs=50, learning_rate=0.02)
MODELS = [vl.HAR(), vl.HAR(True), vl.HAR(False, "qlike"), vl.HAR(True, "qlike"), FAST]
each_model = pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)


def market(days=400):
    """Normal returns whose log variance is an AR(1), and a noisy measure of that variance."""
    rng, log = np.random.default_rng(0), np.zeros(days)
    for t in range(1, days):
        log[t] = 0.97 * log[t - 1] + 0.2 * rng.standard_normal()
    variance = 1e-4 * np.exp(log)
    columns = {
        "return": np.sqrt(variance) * rng.standard_normal(days),
        "variance": variance * rng.gamma(20, 1 / 20, days),
    }
    return pd.DataFrame(columns, pd.bdate_range("2001-01-01", periods=days))


@pytest.fixture(scope="module")
def regression():
    """Equation 18 at five days, written out in pandas."""
    r, rv = (market(900) * [100, 1e4]).T.to_numpy()
    means = [pd.Series(rv).rolling(k).mean() for k in (1, 5, 22)]
    falls = [-pd.Series(r).rolling(k).mean().clip(upper=0) for k in (1, 5, 22)]
    x = sm.add_constant(np.column_stack(means + falls)[21:-5])
    y = np.array(
        [[rv[t:][:5].mean(), (r[t:][:5] ** 2).mean(), r[t:][:5].sum()] for t in range(22, 896)]
    )
    return r, rv, x, y


def test_regressors_and_targets_are_the_papers(regression):
    r, rv, x, y = regression
    np.testing.assert_allclose(vl.HAR(True).regressors(r, rv)[21:-5], x, atol=1e-10)
    np.testing.assert_allclose(vl.HAR().regressors(r, rv)[21:-5], x[:, :4], atol=1e-10)
    np.testing.assert_allclose(har.targets(r, rv, 5)[21:-5], y[:, [0, 1, 2, 2, 2]], atol=1e-10)
    assert np.isnan(har.targets(r, rv, 5)[-5:]).all()


def test_least_squares_and_its_scaled_quantile_match_statsmodels(regression):
    *_, x, y = regression
    fit, peer = vl.HAR(True).estimate(x, y), sm.OLS(y[:, 0], x).fit()
    np.testing.assert_allclose(fit.slopes[:, 0], peer.params)
    volatility = np.sqrt(peer.fittedvalues)
    expected = np.quantile(y[:, 2] / volatility, 0.05) * volatility
    np.testing.assert_allclose(fit.tail(x, 0.05)[0], expected)


@pytest.mark.filterwarnings("ignore:The Identity link")
def test_qlike_is_a_gamma_regression_and_var_a_quantile_regression(regression):
    *_, x, y = regression
    fit = vl.HAR(True, "qlike").estimate(x, y)
    gamma = sm.families.Gamma(sm.families.links.Identity())
    for j in (0, 1):
        np.testing.assert_allclose(
            fit.slopes[:, j], sm.GLM(y[:, j], x, gamma).fit().params, atol=1e-3
        )
    peer = sm.QuantReg(y[:, 2], x).fit(0.1, p_tol=1e-9, max_iter=5000)
    np.testing.assert_allclose(fit.tail(x, 0.1)[0], peer.fittedvalues, atol=2e-3)


def test_zero_targets_and_negative_forecasts_become_the_least_positive_value():
    y, floors = har.without_zeros(np.array([[2.0, 0.0, -9.0], [3.0, 0.5, 1.0], [4.0, 1e-30, 0.0]]))
    assert y.tolist() == [[2, 0.5, -9], [3, 0.5, 1], [4, 0.5, 0]]
    assert har.positive(np.array([[-1.0, 0.1, -7.0]]), floors).tolist() == [[2, 0.1, -7]]


def run(model, returns):
    return vl.walk_forward(model, returns, 300, 5, (0.01, 0.025, 0.05), refit_every=10)


@each_model
def test_later_data_leaves_earlier_forecasts_unchanged(model):
    returns = market()
    changed = returns.copy()
    changed.iloc[335:] *= [-3, 9]
    before, after = run(model, returns), run(model, changed)
    early = before["origin"] < returns.index[335]
    assert set(before["asset"]) == {"return"} and 0 < early.sum() < len(early)
    pd.testing.assert_frame_equal(before.loc[early, ["var", "es"]], after.loc[early, ["var", "es"]])
    assert (before.loc[~early, "var"] != after.loc[~early, "var"]).all()


@each_model
def test_forecasts_are_in_the_units_of_the_input_with_es_below_var(model):
    decimal, percent = run(model, market()), run(model, market() * [100, 1e4])
    np.testing.assert_allclose(percent[["var", "es"]], 100 * decimal[["var", "es"]], rtol=1e-3)
    assert (decimal["es"] <= decimal["var"]).all()


@pytest.mark.parametrize("model", [vl.HAR(), vl.HAR(True, "qlike"), FAST], ids=lambda m: m.name)
def test_var_is_breached_about_as_often_as_promised(model):
    forecasts = vl.walk_forward(model, market(1500), 1000, 1, 0.1, refit_every=500)
    assert 30 <= (forecasts["realised"] < forecasts["var"]).sum() <= 70  # 50, within three sd


@pytest.mark.parametrize("model", [vl.HAR(), FAST], ids=lambda model: model.name)
def test_without_a_variance_each_asset_uses_its_squared_return(model):
    r = market(310)["return"]
    both = run(model, pd.DataFrame({"a": r[::-1].to_numpy(), "b": r}))
    alone = run(model, pd.DataFrame({"b": r, "variance": r**2}))
    np.testing.assert_allclose(both.query("asset == 'b'")["var"], alone["var"], rtol=1e-4)


@pytest.mark.parametrize("model", [vl.HAR(), FAST], ids=lambda model: model.name)
@pytest.mark.parametrize(
    ("spoil", "error", "message"),
    [
        (lambda m: m.iloc[:100], vl.InputError, "needs a window of at least"),
        (lambda m: m.assign(other=m["return"]), vl.InputError, "exactly one column of returns"),
        (lambda m: m.assign(variance=-m["variance"]), vl.InputError, "none negative"),
        (lambda m: m * [0, 1], vl.FitError, "do not vary"),
        (lambda m: m.mul(m.index < m.index[9], axis=0), vl.FitError, "all zero in the window"),
    ],
)
def test_bad_windows_are_named(model, spoil, error, message):
    with pytest.raises(error, match=message):
        model.fit(spoil(market()), 1, 0)
