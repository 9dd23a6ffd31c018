"""The mixture density study: its calendar, its six models, its measures and its stored results."""

import numpy as np
import pandas as pd
import pytest

import varlib as vl
from varlib import claims, data
from varlib import evaluation as ev
from varlib.runs import Store
from varlib.studies import karlsson
from varlib.studies.karlsson import design, forecasts, horizons, practice
from varlib.studies.karlsson.forecasts import Replica


@pytest.fixture(scope="module")
def replica():
    return karlsson.replicas("book", 0.05, [0])[0]


def printed(table):
    return claims.published("karlsson", table).set_index("measure")


def test_the_sets_are_as_long_as_the_thesis(replica):
    sets = (design.TRAINING, design.VALIDATION, design.TEST, design.SCORED)
    assert [len(replica.y.loc[days]) for days in sets] == [3684 - 1, 789, 790, 790 - 60]


def test_the_target_is_the_equal_weight_return_of_the_day_after_the_input():
    x, y = design.samples(data.load("stocks"))
    simple = data.load_prices("stocks").pct_change()
    day = y.index.get_loc("2020-03-16")
    np.testing.assert_allclose(x[day], simple.loc[:"2020-03-13"].tail(20), atol=1e-12)
    assert y.iloc[day] == pytest.approx(simple.loc["2020-03-16"].mean())


def test_the_benchmarks_are_the_librarys_baselines(replica):
    models = vl.HistoricalSimulation(quantile="higher"), vl.Classic()  # the 4th worst of 60
    for name, model in zip(forecasts.BENCHMARKS, models, strict=True):
        expected = vl.walk_forward(model, replica.y.tail(100), 60, levels=0.05)["var"]
        np.testing.assert_allclose(replica.var[name].tail(40), expected)


def test_test_days_change_no_earlier_mixture():
    returns = data.load("stocks")
    changed = returns.copy()
    changed.loc["2018-01-03":] *= 3
    model = vl.MixtureLSTM(epochs=2)
    one, other = (design.mixtures(r, model, 0).set_index("end") for r in (returns, changed))
    pd.testing.assert_frame_equal(one[:"2018-01-03"], other[:"2018-01-03"])
    assert not one["2018-01-04":].equals(other["2018-01-04":])


def test_test_days_change_neither_the_pairing_nor_the_shift(replica):
    y, first, second = replica.y.copy(), replica.mixtures["Model 1"], replica.mixtures["Model 2"]
    later = y.index >= "2019-01-02"
    y[later] *= 3
    second = second.copy()
    second.loc[later, ["pi_1", "pi_2"]] = second.loc[later, ["pi_2", "pi_1"]].to_numpy()
    other = Replica.build(y, first, second, 0.05)
    pd.testing.assert_frame_equal(other.var[:"2018"], replica.var[:"2018"])


def test_the_shift_gives_the_promised_breaches_on_the_validation_set(replica):
    assert replica.breaches(design.VALIDATION)[forecasts.SHIFTED].sum() == pytest.approx(
        0.05 * 789, abs=1
    )


def test_model_3_gives_the_bear_the_probability_that_leads_in_the_crash():
    days = pd.to_datetime(["2007-01-03", "2008-10-10"])
    first = pd.DataFrame({"pi_1": 0.9, "pi_2": 0.1, "sigma_1": 0.01, "sigma_2": 0.03}, days)
    second = first.assign(pi_1=[0.2, 0.7], pi_2=[0.8, 0.3], sigma_1=0.5)
    expected = first.assign(pi_1=[0.8, 0.3], pi_2=[0.2, 0.7])
    pd.testing.assert_frame_equal(forecasts.combine(first, second), expected)


def test_the_measures_by_hand():
    y, var = pd.Series([-0.05, -0.01, 0.02, -0.04]), pd.Series([-0.02, -0.03, -0.01, -0.04])
    found = forecasts.measures(y, var)
    assert list(found) == list(printed("table_1").index)
    assert list(found.values()) == pytest.approx(
        [0.25, 0.03, 0.02, 0.005, 0.0075, 0.025, 0.04, 0.01]
    )


def test_the_transcribed_averages_are_the_sums_over_730_days():
    table = printed("table_1")
    for case in ("breach", "no breach"):
        sums, averages = table.loc[f"Sum if {case}"], table.loc[f"Avg. if {case}"]
        np.testing.assert_allclose(sums / 730, averages, rtol=0.03)


@pytest.mark.parametrize(("model", "breaches"), [("Historical", 43), ("Parametric", 51)])
def test_the_thesis_uc_test_counts_789_days(model, breaches):
    assert round(730 * printed("table_1")[model]["Breach ratio"]) == breaches
    test = ev.kupiec(-1.0 * (np.arange(789) < breaches), np.full(789, -0.5), 0.05)
    assert test[1] == pytest.approx(printed("table_2")[model]["UC"], rel=0.002)


def test_peaks_are_counted_on_samples_of_known_shape():
    z = pd.Series(np.random.default_rng(0).standard_normal(4000))
    one, two = horizons.shape(z), horizons.shape(z + 5 * (z.index % 2))
    assert (one["Peaks"], two["Peaks"]) == (1, 2)
    assert one["Distance from normal"] < 0.02 < two["Distance from normal"]


def test_a_shorter_training_set_reads_no_earlier_day_and_keeps_the_validation_set():
    class Spy:
        def estimate(self, x, y, held_out, seed):
            return x, y, held_out

    y = design.samples(data.load("stocks"))[1]
    rows = pd.Series(np.arange(len(y)), y.index)
    seen, targets, held_out = design.train(rows.to_numpy(), rows, Spy(), 0, days=250)
    np.testing.assert_array_equal(seen, targets)
    assert (len(seen), held_out) == (3683 + 789, 789)
    assert set(seen[:3683]) == set(range(3683 - 250, 3683))
    assert list(seen[3683:]) == list(rows.loc[design.VALIDATION])


def test_a_stocks_effect_on_a_linear_var_is_its_weight_times_the_fall():
    x, weights = np.random.default_rng(0).normal(0, 0.01, (30, 20, 3)), np.array([2.0, 0, -1])
    effects = practice.widening(lambda x: x[:, -1] @ weights + x[:, 0, 1] - 0.02, x)
    assert effects == pytest.approx([0.1, 0, -0.05])


def test_agreement_is_the_median_rank_correlation_of_different_seeds():
    effects = pd.DataFrame({0: [1, 2, 30], 1: [1, 3, 2], 2: [3, 2, 1], 3: np.nan})
    assert practice.agreement(effects) == pytest.approx(-0.5)  # of 0.5, -1 and -0.5


def test_every_run_is_stored_and_every_claim_is_judged():
    assert not any(Store().missing(run) for run in karlsson.runs("book"))
    verdicts = claims.verdicts("karlsson", karlsson.findings("book"))["verdict"]
    assert verdicts.isin(set(claims.VERDICTS) - {"not testable"}).all()
