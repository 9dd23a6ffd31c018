"""The transcription of Arimond et al., the rules, and the stored backtests."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ttest_rel

import varlib as vl
from varlib.claims import published
from varlib.errors import InputError
from varlib.runs import Store, audit
from varlib.studies.arimond import counting, design, readings, results, rules

#: Classic's and the HMM's breaches in an independent script: equity and bonds at 1%, then at 5%.
PILOT = {
    "US": (1292, [30, 26, 69, 67], [19, 20, 60, 68]),
    "EU": (1070, [16, 19, 56, 61], [11, 15, 41, 65]),
    "UK": (1241, [26, 20, 56, 61], [17, 20, 60, 64]),
    "Global": (1345, [41, 27, 93, 70], [22, 20, 82, 71]),
}


@pytest.mark.parametrize("region", PILOT)
def test_the_weekly_baselines_agree_with_an_independent_script(region):
    counts = results.counts(results.forecasts("book", design.BASELINES, region))
    counts = counts[counts["level"] < 0.1].sort_values(["level", "asset"])
    weeks, classic, hmm = PILOT[region]
    assert set(counts["n"]) == {weeks}
    assert counts.query("model == 'Classic'")["breaches"].tolist() == pytest.approx(classic, abs=2)
    assert counts.query("model == 'HMM'")["breaches"].tolist() == pytest.approx(hmm, abs=5)


@pytest.mark.parametrize("region", design.REGIONS)
def test_both_windows_forecast_the_same_weeks(region):
    runs, dates = design.backtests("book", region), vl.load_returns(region).index
    long, short = (runs[name].schedule.blocks(dates) for name in (design.WINNER, design.SHORT[2]))
    assert long == short


@pytest.mark.parametrize("name", results.MODELS)
def test_every_cell_of_the_papers_tables_has_our_figure(name):
    ours, theirs = results.table(name, "book"), published("arimond", name)
    keys = [column for column in ("model", "peer", *results.CELL) if column in theirs]
    assert len(theirs.merge(ours.dropna(), on=keys)) == len(theirs) >= 48


def test_the_papers_own_tables_give_the_ledgers_figures_and_pass_its_rules():
    ledger = published("arimond", "claims").set_index("id")
    for claim, count in counting.COUNTS.items():
        finding = count.judge(published("arimond", count.table))
        assert finding.verdict == "reproduced"
        assert finding.ours.startswith(ledger.loc[claim, "paper_figure"] + " ")
        assert "Reproduced at {}, partly at {}.".format(*count.needed()) in ledger["rule"][claim]


@pytest.mark.parametrize(("cases", "verdict"), [(14, "reproduced"), (13, "partly"), (9, "not")])
def test_a_count_is_judged_at_85_and_60_per_cent_of_the_papers_16(cases, verdict):
    table = published("arimond", "table4")
    table.loc[table.index[table["model"] == design.WINNER][cases:], "breaches"] = 999
    assert counting.COUNTS["winner-classic"].judge(table).verdict.startswith(verdict)


def test_pairs_compare_the_row_with_its_peer():
    a, b = [1, 1, 0, 0, 0, 0], [1, 0, 1, 1, 0, 0]
    rows = pd.DataFrame({"model": ["A"] * 6 + ["B"] * 6, "breach": a + b})
    rows = rows.assign(region="US", asset="equity", level=0.01)
    found = results.pairs(rows, [("A", "B")]).iloc[0]
    assert (found["comp"], found["dom"]) == (1, -0.5)
    assert found["pvalue"] == pytest.approx(ttest_rel(a, b).pvalue)


@pytest.mark.parametrize(("profile", "weeks"), [("paper", 1), ("book", 13)])
def test_a_profile_departs_from_the_papers_protocol_only_as_the_book_says(profile, weeks):
    runs = design.backtests(profile, "US")
    for name in design.TABLE13[2:]:
        model, schedule = runs[name].model, runs[name].schedule
        assert (schedule.window, schedule.horizon, schedule.refit_every) == (2000, 5, weeks)
        assert (model.restarts, model.paths) == (5, 100_000)
        assert (model.scale, model.factor, model.spread, model.clip) == ("common", "log", 1.7, 1)
        assert model.training.epochs == (1000 if model.kind == "lstm" else 3000)


@pytest.mark.parametrize(
    "labels",
    [
        *results.MODELS.values(),
        design.AFTER,
        [design.WINNER, design.CONTROL, "HMM"],
        ["HMM", design.WINNER, design.WINNER_RESCALED],
        [design.WINNER, *design.MORE_REGIMES],
        [*design.BASELINES, *design.seeds("hmm init")],
        ["HMM", *design.WEEKLY],
    ],
)
def test_models_that_are_compared_share_a_reading_and_their_refits(labels):
    runs = design.on_equal_terms("book", "US", labels).values()
    assert len({run.model.factor for run in runs if hasattr(run.model, "factor")}) == 1
    assert len({run.schedule.refit_every for run in runs if run.schedule.horizon == 5}) == 1


def test_variants_under_two_readings_are_not_served_together():
    with pytest.raises(InputError, match="no run under the literal reading"):
        results.forecasts("book", [design.WINNER_RESCALED, "LSTM (hmm init + reg, std)"], "US")


@pytest.mark.parametrize("region", design.REGIONS)
def test_the_weekly_lstms_follow_the_papers_protocol_in_every_region(region):
    runs, paper = design.backtests("book", region), design.backtests("paper", region)
    for weekly, usual in zip(design.WEEKLY, ("LSTM (hmm init)", design.WINNER), strict=True):
        assert (runs[weekly].model, runs[weekly].schedule.refit_every) == (paper[usual].model, 1)
        assert not Store().missing(runs[weekly])


@pytest.mark.parametrize(("gap", "within"), [(0, True), (1, True), (-2, False), (2, False)])
def test_a_gap_is_set_against_the_range_of_the_seeds(gap, within):
    sample = rules.Sample("book", design.END)
    seeds = {"model": list("abc"), "asset": "equity", "breach": [20, 22, 21]}
    vars(sample)["seeds"] = [pd.DataFrame(seeds)]  # a range of 2, over two levels
    cells = pd.MultiIndex.from_product([["US"], ["equity"], design.LEVELS], names=results.CELL)
    assert sample.within_seeds(pd.DataFrame({"pair": gap}, cells)) == within


def test_the_2020_table_is_the_2025_one_in_simple_returns():
    early = published("arimond", "table1_2020").query("asset == 'equity'").set_index("region")
    late = published("arimond", "table1").query("asset == 'equity' and frequency == 'weekly'")
    late = late.set_index("region").loc[early.index]  # the worst week, in 2008, is in both
    assert np.log1p(early["min"]).tolist() == pytest.approx(late["min"].tolist(), abs=2e-4)


def test_the_code_still_gives_the_stored_forecasts():
    runs = design.backtests("book", "US")
    for name in ("HMM", design.WINNER):
        (check,) = audit.verify([runs[name]], Store(), sample=1, seed=0)
        assert check.passed, check


def test_the_inferred_cost_per_breach_gives_the_papers_figures():
    ours, theirs = results.table("table9", "book"), published("arimond", "table9")
    both = theirs.merge(ours, on=["model", *results.CELL], suffixes=("_paper", ""))
    gaps = both[["per_breach", "per_own_breach"]].sub(both["per_breach_paper"], axis=0).abs().mean()
    assert gaps["per_breach"] < 0.2 < 0.6 < gaps["per_own_breach"]


def test_the_chosen_reading_is_the_nearest_on_the_us():
    rates = readings.rates("book").query("region == 'US'")
    distance = (rates["ours"] - rates["paper"]).abs().groupby(rates["reading"]).mean()
    assert distance.idxmin() == readings.CHOSEN and len(rates) == 48 * len(readings.READINGS)
