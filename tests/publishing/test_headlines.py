import pandas as pd
import pytest

from varlib.conclusions import FalseConclusion
from varlib.publishing import headlines, scorecard


def test_the_readme_has_the_findings_of_the_stored_results():
    stored = headlines.README.read_text(encoding="utf-8")
    assert "Does a network beat GARCH?" in stored
    assert stored == headlines.readme(), "Run `make scorecard`."
    assert headlines.PICTURE.read_bytes().startswith(b"\x89PNG")


def test_a_verdict_that_moves_stops_the_front_and_names_the_sentence():
    card = scorecard.read().assign(verdict="not testable")
    with pytest.raises(FalseConclusion, match="switches between calm and rough markets"):
        headlines.claims(card)


@pytest.fixture
def ranking():
    return pd.DataFrame(
        [
            ("US", "DeepVaR", "network", 1, -0.05),
            ("US", "Pooled network", "network", 2, -0.04),
            ("UK", "DeepVaR", "network", 3, 0.25),
            ("UK", "Pooled network", "network", 2, -0.02),
            ("UK", "GJR skew-t", "practitioner", 1, -0.06),
        ],
        columns=["region", "model", "group", "rank", "vs_garch"],
    ).assign(level=0.01)


def test_the_contest_s_findings_count_first_places(ranking):
    once, twice = headlines.winners(ranking), headlines.winners(ranking, ranking)
    assert "[2 contests]" in once and "networks win 1," in once and once.endswith("wins none.")
    assert "[4 contests]" in twice and "networks win 2," in twice


def test_the_picture_has_a_bar_for_each_mean_under_its_name(ranking):
    (ax,) = headlines.figure(ranking, ranking.assign(vs_garch=0.01)).axes
    names = ["Fatouros et al.", "Fatouros et al.", "Pooled network", "GARCH with fat tails"]
    assert [label.get_text() for label in ax.get_yticklabels()] == names
    assert [bar.get_width() for bar in ax.patches] == pytest.approx([0.1, 0.01, -0.03, -0.06])
    numbers = [text.get_text() for text in ax.texts if "%" in text.get_text()]
    assert numbers == ["+10.0%", "+1.0%", "−3.0%", "−6.0%"]
