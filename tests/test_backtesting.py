"""From a table of forecasts to tables of results."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import varlib as vl
from varlib.backtesting import OverlapWarning


@pytest.fixture
def matlab():
    """MATLAB's varbacktest example: 57 breaches in 1,043 days at 5%, with four pairs."""
    realised = np.zeros(1043)
    realised[[*range(5, 535, 10), 6, 16, 26, 36]] = -3
    days = pd.bdate_range("2000-01-03", periods=1043)
    return pd.DataFrame({"end": days, "level": 0.05, "var": -2, "es": -2.5, "realised": realised})


def test_summary_whatever_the_order_of_the_rows(matlab):
    (row,) = vl.backtest(matlab.sample(frac=1, random_state=0)).summary().to_dict("records")
    expected = {
        **{"n": 1043, "breaches": 57, "expected": 52.15, "zone": "green", "mean_var": -2},
        **{"lr_uc": 0.46147, "lr_ind": 0.25866, "lr_cc": 0.72013},
        **{"p_uc": 0.49694, "p_ind": 0.61104, "p_cc": 0.69763},
        "tick_loss": (57 * 0.95 + 986 * 0.1) / 1043,
        "fz0_loss": 0.7162907 + 8 * 57 / 1043,
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected, abs=5e-6)


def test_one_row_per_model_asset_and_level():
    days = pd.bdate_range("2020-01-01", periods=80)
    returns = pd.DataFrame(np.random.default_rng(0).normal(size=(80, 2)), days, ["b", "a"])
    result = vl.backtest(vl.walk_forward(m, returns, 50) for m in (vl.RiskMetrics(), vl.Classic()))
    summary = result.summary()
    assert len(summary[["model", "asset", "level"]].drop_duplicates()) == len(summary) == 8
    assert summary["model"].unique().tolist() == ["RiskMetrics", "Classic"]
    assert (summary["n"] == 30).all()
    for figure, panels in ((result.plot(), 4), (result.plot("a", 0.05), 1)):
        assert len(figure.axes) == panels
        plt.close(figure)


def test_shortfall(matlab):
    row = vl.backtest(matlab).shortfall().iloc[0]
    assert (row["depth"], row["z2"]) == pytest.approx((1.2, 1 - 57 * 1.2 / 52.15))


def test_without_es_its_figures_are_undefined(matlab):
    result = vl.backtest(matlab.drop(columns="es"))
    assert result.summary()["fz0_loss"].isna().all()
    assert result.shortfall()[["z2", "p_mf"]].isna().all(axis=None)
    with pytest.raises(vl.InputError, match="needs a negative ES"):
        result.compare("fz0")


def test_compare_ranks_on_common_periods(matlab):
    timid = matlab.assign(model="timid", var=-30)[43:]
    table = vl.backtest([timid, matlab.assign(model="fair")]).compare(benchmark="timid")
    assert table["model"].tolist() == ["fair", "timid"]
    assert table["n"].tolist() == [1000, 1000]
    assert table["loss"][0] == pytest.approx((49 * 0.95 + 951 * 0.1) / 1000)
    assert table["dm"][0] < -5 and table["p_mcs"].tolist() == [1, 0]


def test_a_name_is_drawn_as_text(matlab):
    figure = vl.backtest(matlab[:20].assign(asset=r"$\oops$", model=r"$\frac$")).plot()
    figure.canvas.draw()
    assert figure.axes[0].get_title("left") == r"$\oops$, 5% VaR"
    plt.close(figure)


def test_overlapping_periods_are_warned_of(matlab):
    with pytest.warns(OverlapWarning):
        vl.backtest(matlab.assign(origin=matlab["end"] - pd.Timedelta(days=7)))


@pytest.mark.parametrize(
    "spoil, message",
    [
        (lambda f: f.drop(columns="realised"), "no column 'realised'"),
        (lambda f: f.assign(level=0.95), "Pass 0.05"),
        (lambda f: f.assign(var=2), "change their sign"),
        (lambda f: f.assign(var=f["var"].shift()), "var is nan for 2000-01-03"),
        (lambda f: [f, f], "two forecasts"),
        (lambda f: f[:0], "none empty"),
        (lambda f: "forecasts.csv", "takes a DataFrame"),
    ],
)
def test_bad_forecasts_are_named(matlab, spoil, message):
    with pytest.raises(vl.InputError, match=message):
        vl.backtest(spoil(matlab))
