"""What the interactive figures start from. tests/book/test_play.py moves them in a browser."""

import numpy as np
import pytest
from scipy import stats

from varlib import InputError, play
from varlib.play import figures
from varlib.studies import contest


@pytest.fixture
def first(monkeypatch):
    """The state and the data that a figure would show."""
    monkeypatch.setattr(figures, "show", lambda *parts: shown.append(parts[4:6]))
    shown = []
    return lambda figure, *arguments: figure(*arguments) or shown.pop()


def test_the_mixture_s_var_has_the_level_below_it(first):
    state, _ = first(play.mixture, 0.03)
    assert stats.norm.cdf(state["var"], scale=[0.7, 2]) @ [0.8, 0.2] == pytest.approx(0.03)
    assert state["es"] < state["var"]


def test_at_every_level_breaches_fall_and_the_loss_is_least_at_the_truth(first):
    _, data = first(play.widen)
    for score in data["scores"]:
        assert (np.diff(score["rates"]) < 0).all()
        assert data["factors"][np.argmin(score["losses"])] == 1
        assert score["rates"][data["factors"].index(1)] == pytest.approx(score["level"], rel=0.1)


def test_the_counts_that_pass_are_kupiec_s(first):
    state, data = first(play.power)
    x = np.arange(60)
    ratio = 2 * (stats.binom.logpmf(x, 1000, x / 1000) - stats.binom.logpmf(x, 1000, 0.01))
    assert data["passes"][data["days"].index(1000)] == tuple(x[ratio < 3.841][[0, -1]])
    assert state["power"] == pytest.approx(
        100 - 100 * stats.binom.pmf(range(1, 7), 250, 0.02).sum()
    )


def test_all_years_together_give_the_chapter_s_ranking(first):
    state, _ = first(play.contest, contest.yearly_losses(regions=["UK"]), ["BiGAN"], "UK", 0.025)
    table = contest.standings("UK", 0.025)
    assert (state["winner"], state["days"]) == (table.index[0], table["n"].iloc[0])
    gaps = 100 * table["vs_garch"].drop("BiGAN").clip(upper=0.4)
    assert state["others"]["x"].to_dict() == pytest.approx(gaps.to_dict(), abs=1e-3)


@pytest.mark.parametrize("figure", [play.mixture, play.widen, play.power])
def test_a_confidence_in_place_of_a_level_is_refused(figure):
    with pytest.raises(InputError, match="level"):
        figure(0.99)
