import numpy as np
import pandas as pd
import pytest
from scipy import stats

import varlib as vl
from varlib import data
from varlib import evaluation as ev
from varlib.claims import published, verdicts
from varlib.studies import deepvar
from varlib.studies.deepvar import design, portfolios, readings, rules, scores, trials

PAIRS = list(design.PAIRS)
READINGS = {"HS": readings.OtherTail(), "RM": readings.DayLate(), "MC": readings.SameDraws()}
needs_authors_data = pytest.mark.skipif(
    not data.is_available("deepvar"), reason="needs the authors' data: run `varlib data --all`"
)


@pytest.fixture
def returns():
    covariance = 1e-4 * np.array([[4, 2, -1, 1], [2, 3, -1, 2], [-1, -1, 2, -1], [1, 2, -1, 3]])
    draws = np.random.default_rng(0).multivariate_normal(np.zeros(4), covariance, 910)
    return pd.DataFrame(draws, pd.bdate_range("2015-01-01", periods=910), PAIRS)


def paper_table():
    losses, tests = (published("deepvar", t) for t in ("tables_2_4_6_8", "tables_3_5_7_9"))
    return losses.merge(tests, on=["model", "asset"])


@needs_authors_data
@pytest.mark.parametrize("model", READINGS)
def test_the_readings_give_the_papers_counts_losses_and_statistics(model):
    prices = vl.load_returns("deepvar")
    forecasts = vl.walk_forward(READINGS[model], prices, 900, levels=0.01, start="2017-12-29")
    ours = scores.score(prices, scores.wide(forecasts, "var"), 0.01)
    paper = paper_table().query("model == @model").set_index("asset")
    assert len(forecasts) == 4 * 928
    assert ours["violations"].to_dict() == paper["violations"].to_dict()
    for columns, tolerance in ((scores.LOSSES, 1.1e-5), (("lr_uc", "lr_ind", "lr_cc"), 6e-4)):
        np.testing.assert_allclose(ours[list(columns)], paper[list(columns)], atol=tolerance)
    np.testing.assert_allclose(ours["dq"], paper["dq"], rtol=1e-3)


def test_garch_at_its_starting_values_is_violated_as_printed():
    ours = rules.by_pair(deepvar.currency_scores("book", "deepvar", 0.01), "violations", True)
    paper = rules.by_pair(paper_table(), "violations")
    assert (ours.loc["GARCH"] - paper.loc["GARCH"]).abs().sum() <= 1


def test_the_transcribed_tables_agree_with_themselves():
    paper = paper_table()
    assert len(paper) == 24
    np.testing.assert_allclose(paper["rate"], paper["violations"] / 928, atol=6e-6)
    np.testing.assert_allclose(paper["lr_cc"], paper["lr_uc"] + paper["lr_ind"], atol=1.1e-3)
    np.testing.assert_allclose(paper["p_dq"], stats.chi2.sf(paper["dq"], 6), atol=6e-4)


def paper_as_scores():
    table = paper_table().eval("mean_var = (quadratic - firm) / (1 - rate)")
    printed = table[table["model"].isin([*READINGS, "GARCH"])]
    return pd.concat([table, printed.assign(model=printed["model"] + " as printed")])


def test_the_papers_own_figures_earn_the_verdicts_that_they_should():
    found = rules.currencies(paper_as_scores())
    failed = {k: f.verdict for k, f in found.items() if f.verdict != "reproduced"}
    # Table 9 rejects DeepVaR on EURUSD, and the firm losses imply that its VaR is the widest.
    assert failed == {"eurusd-coverage": "partly", "less-capital": "partly"}


def test_a_lead_that_one_seed_loses_is_undecided():
    table = paper_as_scores()
    member = table[table["model"] == "DeepVaR"].assign(model="DeepVaR member 1")
    member.loc[member["asset"] == "GBPUSD", "violations"] = 9  # HS has 8
    found = rules.currencies(pd.concat([table, member]))
    assert (found["fewest"].verdict, found["smooth-loss"].verdict) == ("undecided", "reproduced")


def test_a_weak_bigan_of_ours_does_not_flatter_deepvar():
    table = paper_as_scores()
    table.loc[table["model"] == "DeepVaR", "violations"] = [21, 7, 8, 2]
    table.loc[table["model"] != "DeepVaR", "violations"] = 99  # the paper's BiGAN has 20 on AUDUSD
    assert rules.currencies(table)["fewest"].ours == "3 of 4 pairs"


@pytest.mark.parametrize(
    ("violations", "tick", "p", "verdict"),
    [
        ([-1, -2], [1, -1], 0.5, "reproduced"),
        ([0, 1], [-1, -1], 0.01, "reproduced"),
        ([0, 1], [-1, -1], 0.2, "undecided"),
        ([0, 1], [-1, 1], 0.01, "undecided"),
        ([-1, -1], [1, 1], 0.01, "undecided"),
        ([0, 1], [1, 1], 0.01, "not reproduced"),
    ],
)
def test_cross_learning_needs_every_seed_to_agree(violations, tick, p, verdict):
    alone = pd.DataFrame({"way": "Alone", "seed": [0, 1], "violations": 0, "tick": 0, "p_dm": p})
    together = alone.assign(way="Together", violations=violations, tick=tick)
    assert rules.cross_learning(pd.concat([together, alone])).verdict == verdict


def test_sharing_is_scored_by_way_and_seed(returns):
    days = returns.iloc[:200].melt(var_name="asset", ignore_index=False).rename_axis("end")
    widths = {"Together, seed 0": 0.02, "Alone, seed 0": 0.002}
    inputs = [days.reset_index().assign(model=m, nu=4, mu=0, sigma=s) for m, s in widths.items()]
    table = scores.sharing_scores(returns, inputs, 0.05)
    counts = [(days["value"] < stats.t.ppf(0.05, 4, scale=s)).sum() for s in widths.values()]
    assert table["violations"].tolist() == counts
    assert table["dm"].iloc[0] < -2  # the second VaR is far too narrow


def test_a_trial_of_the_librarys_bigan_moves_its_quantile_to_each_days_window(returns):
    first = pd.bdate_range(end="2017-12-29", periods=900)[0]
    returns = returns.set_axis(pd.bdate_range(first, periods=910))
    trial = trials.bigan_trial(returns, {"short": [3]}, seed=0)
    windows = np.stack([returns.iloc[day : day + 900] for day in range(10)])
    sample = vl.BiGAN(steps=3).fit(returns.iloc[:900], 1, seed=0).sample
    z = (np.quantile(sample, 0.01, axis=0) - windows[0].mean(axis=0)) / windows[0].std(axis=0)
    var = windows.mean(axis=1) + z * windows.std(axis=1)
    np.testing.assert_allclose(trial["mean_var"], var.mean(axis=0), rtol=0.06)  # other draws


@pytest.mark.parametrize("scaling", ["standard", "range"])
def test_a_trials_units_come_from_earlier_days(returns, scaling):
    changed = returns.copy()
    changed.iloc[905:] *= 99
    for before, after in zip(*(trials.units(r, scaling) for r in (returns, changed)), strict=True):
        assert (before == after).all(axis=1).iloc[900:].tolist() == [True] * 6 + [False] * 4


def test_the_ecb_stands_in_for_pictures_and_says_so(monkeypatch):
    monkeypatch.setattr(data, "is_available", lambda name: name == "ecb")
    returns, forecasts, name = deepvar.daily("book", "deepvar", 0.01)
    days = forecasts["DeepVaR"].lower.index
    assert "standing in" in name and days.equals(returns.loc["2018":"2020-12-18"].index)


def test_the_book_retrains_one_member_a_day_and_the_paper_all_ten():
    dates = pd.bdate_range("2013-01-01", "2018-06-29")
    for profile, each_day in (("book", 1), ("paper", 10)):
        blocks = [run.schedule.blocks(dates) for run in design.members(profile, "deepvar")]
        origins = list(range(dates.get_loc("2017-12-29"), len(dates) - 1))
        assert all([day for block in member for day in block] == origins for member in blocks)
        refits = pd.Series([block[0] for member in blocks for block in member]).value_counts()
        assert refits[origins].tolist() == [10] + [each_day] * (len(origins) - 1)


def test_pooling_stored_members_gives_both_tails_of_their_mixture():
    day = {"end": pd.Timestamp("2020-01-02"), "asset": "x"}
    members = [(3.0, 0.002, 0.01), (5.0, 0.001, 0.02)]
    stored = [pd.DataFrame([day | {"nu": n, "mu": m, "sigma": s}]) for n, m, s in members]
    tails, mixture = scores.pooled(stored, 0.01), stats.t(*np.transpose(members))
    assert mixture.cdf(tails.lower.iat[0, 0]).mean() == pytest.approx(0.01)
    assert mixture.cdf(tails.upper.iat[0, 0]).mean() == pytest.approx(0.99)


@pytest.mark.parametrize("model", [vl.HistoricalSimulation(), vl.GARCH(), *READINGS.values()])
def test_the_upper_tail_is_the_var_of_a_short_position(returns, model):
    returns = returns.iloc[:901, :1] + 0.005
    upper = vl.walk_forward(readings.BothTails(model), returns, 900, levels=0.01)["upper"]
    short = vl.walk_forward(model, -returns, 900, levels=0.01)["var"]
    np.testing.assert_allclose(upper, -short, rtol=0.03)


@pytest.mark.parametrize("model", [*READINGS.values(), readings.EachAlone(vl.Classic())])
def test_later_data_leaves_earlier_forecasts_unchanged(returns, model):
    changed = returns.copy()
    changed.iloc[905:] *= 9
    before, after = (vl.walk_forward(model, r, 900) for r in (returns, changed))
    assert (before["var"] == after["var"])[before["origin"] < returns.index[905]].all()
    assert (before["var"] != after["var"]).any()


def normal_tails(returns, days):
    sd = returns.rolling(125).std().shift().loc[days]
    return scores.Tails(stats.norm.ppf(0.01) * sd, stats.norm.ppf(0.99) * sd)


def test_the_hedged_formula_is_exact_for_normal_returns_and_sees_only_the_past(returns):
    days, weights = returns.index[-5:], portfolios.random_weights(20)
    var = portfolios.portfolio_var(weights, normal_tails(returns, days), returns, "hedged")
    own_sd = (returns @ weights.T).rolling(125).std().shift().loc[days]
    np.testing.assert_allclose(var, stats.norm.ppf(0.01) * own_sd)


def test_the_papers_formula_ignores_a_perfect_hedge():
    arguments = [[0.5, -0.5]], np.full((1, 2), -0.02), np.full((1, 2), 0.02), np.ones((1, 2, 2))
    assert portfolios.aggregate(*arguments, "paper").item() == pytest.approx(-0.02)
    assert portfolios.aggregate(*arguments, "hedged").item() == 0


@pytest.mark.parametrize("method", portfolios.METHODS)
def test_a_short_position_takes_the_upper_tail(method):
    quantiles = np.array([[-0.02]]), np.array([[0.03]])
    var = portfolios.aggregate([[1], [-1]], *quantiles, np.ones((1, 1, 1)), method)
    np.testing.assert_allclose(var, [[-0.02, -0.03]])


def test_own_series_gives_the_forecasts_of_walk_forward(returns):
    profits = returns @ portfolios.random_weights(2).T
    ours = portfolios.own_series(profits, returns.index[900:], 0.01)
    for name, model in {
        "HS": vl.HistoricalSimulation(),
        "RM": vl.RiskMetrics(),
        "MC": vl.Classic(),
    }.items():
        forecasts = vl.walk_forward(model, profits, 900, levels=0.01)
        np.testing.assert_allclose(ours[name], scores.wide(forecasts, "var"))


def test_scoring_many_columns_at_once_agrees_with_one_at_a_time(returns):
    profits = returns[:60] @ portfolios.random_weights(40).T
    var = -1.3 * profits.std() + 0.1 * profits.shift(fill_value=0)
    table = scores.score(profits, var, 0.05)
    for column, row in table.iterrows():
        r, v = profits[column], var[column]
        assert row["lr_uc"] == pytest.approx(ev.kupiec(r[1:], v[1:], 0.05).statistic)
        assert row["lr_ind"] == pytest.approx(ev.independence(r, v).statistic)
        assert row["tick"] == pytest.approx(ev.tick_loss(r, v, 0.05).mean())


def test_random_portfolios_are_long_and_short_with_unit_exposure():
    weights = portfolios.random_weights(1000)
    np.testing.assert_allclose(weights.abs().sum(axis=1), 1)
    assert (weights < 0).to_numpy().mean() == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize(
    "weights", [[1, 2], "[1, 0, 0, 0]", [0, 0, 0, 0], [1, 0, 0, np.nan], {"EURUSDD": 1}, None]
)
def test_bad_weights_are_refused(weights):
    with pytest.raises(vl.InputError, match="weights"):
        portfolios.check_weights(weights)


def test_weights_by_name_leave_the_other_pairs_at_zero():
    assert portfolios.check_weights({"EURUSD": -1}).iloc[0].tolist() == [0, 0, 0, -1]


def test_every_claim_is_judged_from_the_store_without_any_data(monkeypatch):
    monkeypatch.setattr(data, "load", lambda name: pytest.fail(f"{name} was loaded"))
    ledger = verdicts("deepvar", deepvar.findings("book")).set_index("id")
    assert ledger.loc["baseline-counts", "ours"] == "12 of 12 equal"


def test_computing_without_the_authors_data_names_both_ways_out(monkeypatch, tmp_path):
    monkeypatch.setenv("VARLIB_DATA", str(tmp_path))
    with pytest.raises(vl.InputError, match="varlib data --all`, or set dataset to ecb"):
        deepvar.forecasts("quick", "deepvar", 0.01)
