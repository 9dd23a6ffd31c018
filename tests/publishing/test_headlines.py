import pandas as pd

from varlib.publishing import headlines


def test_the_readme_has_the_findings_of_the_stored_results():
    stored = headlines.README.read_text(encoding="utf-8")
    assert "Does a network beat GARCH?" in stored
    assert stored == headlines.readme(), "Run `make scorecard`."
    assert headlines.PICTURE.read_bytes().startswith(b"\x89PNG")


def test_the_contest_s_sentence_counts_wins_and_significant_leads():
    ranking = pd.DataFrame(
        [
            ("US", "network", 1.0, True, False),
            ("US", "baseline", 2.0, False, False),
            ("UK", "network", 2.0, False, False),
            ("UK", "practitioner", 1.0, True, True),
        ],
        columns=["region", "group", "tick_loss", "beats_garch", "beats_gjr"],
    )
    text = headlines.winners(ranking.assign(level=0.01))
    assert "[2 contests]" in text and "comes first in 1." in text
    assert "2 entries, 1 beat a plain GARCH significantly, and none a GJR" in text
