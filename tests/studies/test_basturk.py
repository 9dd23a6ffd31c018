"""The splits, the statistics and the stored results of the Baştürk, Schotman and Schyns study."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.stats import norm
from statsmodels.multivariate.cancorr import CanCorr

import varlib as vl
from varlib import claims, data
from varlib import evaluation as ev
from varlib.runs import Store
from varlib.studies import basturk
from varlib.studies.basturk import design, networks, rules, scores, statistics
from varlib.studies.basturk.samples import BENCHMARKS, SPLITS, Sample, Sampling

TINY = vl.SharedLSTM(neurons=2, epochs=50, learning_rate=0.02)


def days(origins, first, last):
    return {t + k for t in origins for k in range(first, last + 1)}


@pytest.mark.parametrize("split", ["random", "calendar"])
def test_the_papers_sample_is_dealt_four_one_and_two_sevenths(split):
    parts = Sampling(split, 1).rows(6265 + 60)
    assert [len(part) for part in parts] == [3580, 895, 1790]
    assert sorted(np.concatenate(parts)) == list(range(59, 6324))


def test_every_target_in_the_calendar_splits_training_is_known_on_the_first_test_day():
    estimation, validation, test = Sampling("calendar", 20).rows(5000)
    assert test.tolist() == list(range(3190, 4980))
    assert max(days([*estimation, *validation], 1, 20)) == test[0]


@pytest.mark.parametrize("horizon", [1, 20])
@pytest.mark.parametrize("seed", [0, 1])
def test_purging_hides_every_scored_day_and_the_random_split_almost_none(horizon, seed):
    parts = Sampling("purged", horizon, seed).rows(5299)
    for used, held_out in combinations(parts, 2):
        assert not days(used, -59, horizon) & days(held_out, 1, horizon)
    assert sum(map(len, parts)) > 0.8 * 5299 and abs(len(parts[2]) - 1790) < 100
    estimation, _, test = Sampling("random", horizon, seed).rows(5299)
    assert len(days(test, 1, horizon) - days(estimation, -59, horizon)) < 10


@pytest.mark.parametrize("horizon", [1, 20])
def test_gapped_targets_never_overlap_though_training_days_stay_near(horizon):
    gapped, purged = (Sampling(split, horizon).rows(5299) for split in ("gapped", "purged"))
    for used, held_out in combinations(gapped, 2):
        assert not days(used, 1, horizon) & days(held_out, 1, horizon)
    near, far = (np.abs(t[:, None] - e).min(axis=1).mean() for e, _, t in (gapped, purged))
    assert near < far / 2 and abs(len(gapped[2]) - 1790) < 100


def test_bad_samplings_are_named():
    with pytest.raises(vl.InputError, match="Did you mean 'purged'"):
        Sampling("purge", 1)
    with pytest.raises(vl.InputError, match="too few"):
        Sampling("random", 1).rows(2000)


def test_later_data_leaves_the_calendar_splits_earlier_forecasts_unchanged():
    market, sampling = data.load("range").tail(600), Sampling("calendar", 5, test=200)
    changed = market.copy()
    changed.iloc[400:] *= [-3, 9]  # the test origins are rows 395 to 594
    before, after = (
        networks.Fit.read(d, networks.weights(d, TINY, sampling)).with_benchmarks()
        for d in (market, changed)
    )
    for model in before:
        np.testing.assert_array_equal(before[model][:5], after[model][:5])
        assert (before[model][5:] != after[model][5:]).any()


def test_separate_networks_are_read_back_in_the_order_of_the_outputs():
    market, sampling = data.load("range").tail(400), Sampling("random", 1, test=100)
    table = pd.concat(networks.weights(market, TINY, sampling, [j]) for j in range(5))
    s = Sample(market, sampling)
    alone = TINY.estimate(s.x, s.y, s.estimation, s.validation, 0, [3]).predict(s.x[s.test])
    np.testing.assert_allclose(networks.Fit.read(market, table).forecasts[:, 3], alone[:, 0])


def test_the_losses_are_equations_13_and_14():
    daily = statistics.losses(np.array([[2.0, 1, -3, -3, -3]]), np.array([[1.0, 1, -4, -2, -1]]))
    np.testing.assert_allclose(daily[0], [1 - np.log(2), 0, 0.01, 0.95, 1.8])


def test_newey_west_weights_pairs_by_the_days_between_them():
    rng = np.random.default_rng(0)
    when, gain = np.sort(rng.choice(200, 60, replace=False)), rng.normal(0.3, 1, 60)
    centred, weights = gain - gain.mean(), np.maximum(1 - np.abs(when - when[:, None]) / 10, 0)
    ours = statistics.diebold_mariano(gain[:, None], when, 9)
    assert ours == pytest.approx(gain.sum() / np.sqrt(centred @ weights @ centred))
    unbroken = statistics.diebold_mariano(gain[:, None], np.arange(60), 9)
    assert unbroken == pytest.approx(ev.diebold_mariano(gain, np.zeros(60), 9).statistic)


@pytest.mark.filterwarnings("ignore:The Identity link")
def test_encompassing_regressions_match_statsmodels():
    rng, n = np.random.default_rng(0), 2000
    pair = rng.gamma(4, 0.25, (n, 2))
    mean, x = pair @ [0.7, 0.3], sm.add_constant(pair)
    y, gamma = mean * rng.gamma(3, 1 / 3, n), sm.families.Gamma(sm.families.links.Identity())
    peer = sm.GLM(y, x, gamma).fit()
    slopes, errors, _ = statistics.encompassing(y, pair, 0, np.arange(n), 4)
    np.testing.assert_allclose(slopes, peer.params, atol=1e-4)
    last_step = sm.WLS(y, x, weights=peer.fittedvalues**-2)  # GLM's own has the observed Hessian
    robust = last_step.fit(cov_type="HAC", cov_kwds={"maxlags": 4})
    np.testing.assert_allclose(errors, robust.bse, rtol=0.002)


def test_a_quantiles_encompassing_errors_approach_their_closed_form():
    rng, n = np.random.default_rng(0), 10_000
    pair = rng.uniform(0, 2, (n, 2))
    y, x = rng.normal(size=n) - pair @ [0.7, 0.3], sm.add_constant(pair)
    peer = sm.QuantReg(y, x).fit(0.1)
    slopes, errors, _ = statistics.encompassing(y, pair, 0.1, np.arange(n), 0)
    np.testing.assert_allclose(slopes, peer.params, atol=0.01)
    variances = 0.1 * 0.9 / norm.pdf(norm.ppf(0.1)) ** 2 * np.diag(np.linalg.inv(x.T @ x))
    np.testing.assert_allclose(errors, np.sqrt(variances), rtol=0.15)


def test_canonical_and_partial_correlations_match_their_definitions():
    rng = np.random.default_rng(0)
    columns = 1 + rng.normal(size=(300, 7)) @ rng.normal(size=(7, 7))
    a, b = columns[:, :3], columns[:, 3:]
    np.testing.assert_allclose(statistics.canonical_correlations(a, b), CanCorr(a, b).cancorr)
    left = [sm.OLS(b[:, j], sm.add_constant(b[:, 2:])).fit().resid for j in (0, 1)]
    assert statistics.partial_correlations(b)[0, 1] == pytest.approx(np.corrcoef(left)[0, 1])


def test_the_rules_find_the_papers_claims_in_the_papers_own_tables():
    printed = claims.published("basturk", "tables_2_3")
    losses = printed.melt(["split", "horizon", "model"], var_name="output", value_name="loss")
    losses = losses.assign(dm=0.0, calm=0.0, negative=losses["model"] == "AHAR")
    found = rules.benchmarks(losses) | rules.forecasts(losses)
    unprinted = {"random-tests", "calm-days", "calendar-var"}
    assert {c for c, finding in found.items() if finding.verdict != "reproduced"} == unprinted
    assert found["random-overall"].ours.startswith("15 of 20")  # 14, and a tie in print


@pytest.mark.parametrize(
    ("counts", "verdict"),
    [
        ([4, 4, 4, 4, 0], "reproduced"),
        ([4, 4, 4, 2, 0], "partly"),
        ([4, 4, 4, 1, 1], "undecided"),
        ([2, 0, 0, 0, 0], "undecided"),
        ([1, 1, 1, 0, 0], "not reproduced"),
        ([0], "undecided"),
    ],
)
def test_a_verdict_needs_four_seeds_of_five_and_a_failure_all_five(counts, verdict):
    trials = [rules.Trial.count(np.arange(4) < held, "horizons", 4, 2) for held in counts]
    assert rules.agreed(trials).verdict == verdict


@pytest.mark.parametrize(
    ("purged", "gapped", "one_day", "dm", "verdict"),
    [
        (0.9, 0.9, 1.0, 3, "reproduced"),
        (0.9, 0.9, 1.0, 1, "undecided"),
        (1.2, 1.1, 1.0, -3, "not reproduced"),
        (1.2, 1.1, 1.5, -3, "undecided"),  # purging costs as much where nothing can leak
        (1.2, 0.9, 1.0, -3, "undecided"),  # the win returns with similar days, and no overlap
    ],
)
def test_purging_refutes_the_win_only_beyond_its_controls(purged, gapped, one_day, dm, verdict):
    losses = {20: (0.9, gapped, purged), 1: (1.0, 1.0, one_day)}
    leak = pd.DataFrame(
        {"horizon": horizon, "split": split, "seed": seed, "loss": loss}
        for horizon, three in losses.items()
        for split, loss in zip(("random", "gapped", "purged"), three, strict=True)
        for seed in range(5)
    ).assign(output="rv", rival=1.0, dm=dm, moves=1.0, rival_moves=1.0)
    assert rules.purging(leak)["purged"].verdict == verdict


def test_the_clusters_that_the_paper_lists_are_counted_as_four():
    pairs = np.array([(2, 6), (6, 7), (3, 4), (4, 8), (3, 10), (8, 10), (5, 9)]) - 1
    assert statistics.clusters(pairs, 10) == 4
    assert statistics.clusters(pairs[:0], 10) == 10


def test_the_study_trains_with_the_setting_of_the_lowest_validation_loss():
    tuning = basturk.tuning()
    score = np.log(tuning["loss"]).groupby([tuning["rate"], tuning["scale"]]).mean()
    model = design.plan("book", "range").model
    assert score.idxmin() == (model.learning_rate, model.input_scale)


def test_tuning_reads_no_test_day():
    market, sampling = data.load("range").tail(600), Sampling("calendar", 5, test=200)
    changed = market.copy()
    changed.iloc[396:] *= [-3, 9]  # the first test origin is row 395
    before, after = (
        scores.tuning(d, [networks.weights(d, TINY, sampling)], [(0.02, 1, 5)])
        for d in (market, changed)
    )
    pd.testing.assert_frame_equal(before, after)


def test_the_benchmarks_land_near_an_independent_pilots():
    """QLIKE for RV on the last 1,790 days of the Oxford-Man data, from a separate script."""
    loss = rules.by_model(basturk.table("losses", "book", "oxford-man")).loc["calendar"].loc["rv"]
    pilot = [[0.288, 0.250, 0.238], [0.438, 0.431, 0.427]]
    np.testing.assert_allclose(loss.loc[[1, 20], ["HAR", "HAR(QL)", "AHAR(QL)"]], pilot, rtol=0.03)


def test_the_stored_losses_follow_from_the_stored_weights():
    stored = basturk.table("losses", "book", "range", ("calendar",)).query("horizon == 5")
    run = design.plan("book", "range").horizon_fits("calendar", 10)[1]
    fresh = scores.losses(data.load("range"), [Store().read(run)])
    assert list(fresh["model"].unique()) == ["LSTM", *BENCHMARKS]
    np.testing.assert_allclose(fresh[["loss", "dm"]], stored[["loss", "dm"]], rtol=1e-3, atol=1e-3)


def test_without_the_optional_data_claims_are_judged_and_the_rest_names_the_command(
    tmp_path, monkeypatch
):
    monkeypatch.setenv("VARLIB_DATA", str(tmp_path))
    assert not data.is_available("oxford-man")
    assert not any(map(Store().missing, basturk.runs("book")))
    assert "not testable" not in set(
        claims.verdicts("basturk", basturk.findings("book"))["verdict"]
    )
    with pytest.raises(vl.InputError, match="varlib data --all"):
        basturk.table("losses", "quick", "oxford-man")


@pytest.mark.parametrize("split", SPLITS)
def test_the_paper_profile_covers_every_choice_that_a_notebook_offers(split):
    keys = {run.key for run in basturk.runs("paper")}
    for neurons in design.SIZES:
        assert {r.key for r in design.plan("book", "range").horizon_fits(split, neurons)} <= keys
