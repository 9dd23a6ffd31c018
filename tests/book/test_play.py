"""Move each interactive figure in the built book, and check its numbers against varlib."""

import re

import browser
import numpy as np
import pytest
from scipy import stats

from varlib import evaluation as ev
from varlib.models.mixtures import mixture_risk
from varlib.paths import PROJECT
from varlib.play.figures import DRAWN, FREEDOM, simulated
from varlib.studies import contest
from varlib.studies.contest import scores

pytestmark = pytest.mark.book

HTML = PROJECT / "_build" / "html"
HOMES = {"mixture": "regimes", "widen": "value_at_risk", "power": "value_at_risk"}
HOMES["contest"] = "contest"


@pytest.fixture(scope="module")
def tab():
    with browser.offline_tab() as tab:
        tab.set_viewport_size(browser.PHONE)
        yield tab


class Figure:
    def __init__(self, tab, name):
        if tab.url != (address := (HTML / f"notebooks/{HOMES[name]}.html").as_uri()):
            tab.goto(address)
        self.tab, self.live = tab, tab.locator(f".vl-ready [data-figure={name}]")
        self.live.wait_for()

    def slide(self, label, steps):
        slider = self.live.get_by_role("slider", name=label)
        for _ in range(abs(steps)):
            slider.press("ArrowRight" if steps > 0 else "ArrowLeft")

    def choose(self, label, option):
        self.live.get_by_role("combobox", name=label).select_option(label=option)

    def shown(self):
        assert self.tab.errors == []
        return [text.replace("−", "-") for text in self.live.locator("output").all_inner_texts()]

    def drawn(self, series):
        """What Bokeh holds for one mark."""
        find = "(live, name) => live.renderers.find((r) => r.name === name).data_source.data"
        return self.live.evaluate(find, series)


def test_the_mixture_s_var_and_es(tab):
    figure = Figure(tab, "mixture")
    figure.slide("Bear probability", -3)
    figure.slide("Bull volatility", 2)
    figure.slide("Bear volatility", 3)
    figure.choose("Level", "2.5%")
    weights, sds = np.array([0.83, 0.17]), np.array([0.8, 2.3])
    var, es = mixture_risk(weights, np.zeros(2), sds, 0.025)
    normal = stats.norm.ppf(0.025, scale=np.sqrt(weights @ sds**2))
    assert figure.shown() == [f"{value:.2f}%" for value in (var, es, normal)]
    assert figure.drawn("at_var")["x"] == pytest.approx([var])
    curve = figure.drawn("mixed")
    assert curve["y"] == pytest.approx(stats.norm.pdf(np.c_[curve["x"]], scale=sds) @ weights)


def test_a_wider_var_has_fewer_breaches_and_a_higher_loss(tab):
    figure, (returns, sigma) = Figure(tab, "widen"), simulated()
    figure.choose("Level", "5%")
    figure.slide("Factor", 4)
    true = sigma * stats.t.ppf(0.05, FREEDOM) / stats.t.std(FREEDOM)
    hits = ev.breaches(returns, 1.2 * true)
    loss, least = (100 * ev.tick_loss(returns, k * true, 0.05).mean() for k in (1.2, 1))
    assert figure.shown() == [f"{hits.mean():.2%}", f"{loss:.2f} bp", f"{loss / least - 1:.1%}"]
    assert hits.mean() < 0.05 and loss > least
    assert figure.drawn("breaches")["x"] == np.flatnonzero(hits[:DRAWN]).tolist()


def test_the_power_is_that_of_the_library_s_kupiec_test(tab):
    figure = Figure(tab, "power")
    figure.slide("Days", 3)
    figure.slide("True breach rate", -4)
    days, var = np.arange(1000), np.full(1000, -0.5)
    passing = [x for x in range(40) if ev.kupiec(-1.0 * (days < x), var, 0.01).pvalue >= 0.05]
    rejected = [1 - stats.binom.pmf(passing, 1000, rate).sum() for rate in (0.016, 0.01)]
    assert figure.shown() == [f"{passing[0]} to {passing[-1]}", *(f"{p:.1%}" for p in rejected)]


def test_the_contest_reorders_as_the_daily_losses_do(tab):
    figure = Figure(tab, "contest")
    figure.slide("From", 4)
    figure.slide("To", -5)
    choices = {"Region": "UK", "Level": "5%", "Window": "Expanding", "Spring": "Left out"}
    for label, option in choices.items():
        figure.choose(label, option)
    daily = scores.losses(contest.forecasts("UK", 0.05, expanding=True))["2019":"2021"]
    daily = daily.drop(daily["2020-02-20":"2020-04-30"].index)
    gaps = (daily.mean() / daily["GARCH"].mean() - 1).sort_values()
    winner, _, days = figure.shown()
    assert (winner, days) == (gaps.index[0], str(len(daily)))
    labels = figure.drawn("ahead")["text"] + figure.drawn("behind")["text"]
    assert labels == [f"{model} {gap:+.1%}".replace(" -", " −") for model, gap in gaps.items()]

    figure.slide("To", -3)  # past the other slider, which must follow
    assert figure.live.locator("b").all_inner_texts()[:2] == ["2018", "2018"]


def test_print_shows_the_still_picture_in_place_of_the_live_one(tab):
    live, still = Figure(tab, "contest").live, tab.locator(".vl-still img")
    assert live.is_visible() and not still.is_visible()
    tab.emulate_media(media="print")
    assert still.is_visible() and not live.is_visible()
    tab.emulate_media(media="screen")


def test_only_the_pages_with_such_a_figure_load_the_one_script():
    loads = {
        path.stem: found
        for path in HTML.glob("**/*.html")
        if (found := re.findall(rb'src="[^"]*_static/play/([^"]+)', path.read_bytes()))
    }
    (script,) = (HTML / "_static/play").iterdir()
    assert loads == dict.fromkeys(HOMES.values(), [script.name.encode()])
