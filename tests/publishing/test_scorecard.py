import re
from types import SimpleNamespace

import pandas as pd
import pytest

from varlib import claims, studies
from varlib.errors import InputError
from varlib.paths import PROJECT
from varlib.publishing import scorecard

LEDGER = (
    "id,place,claim,paper_figure,rule,closeness,evidence\nA,Table 1,Few,3,At most 4,same,data\n"
)


def test_a_scorecard_that_is_out_of_step_is_refused_until_rewritten(tmp_path, monkeypatch):
    breaches = {"one": 4, "two": 9}
    for name in breaches:
        (tmp_path / name).mkdir()
        (tmp_path / name / "claims.csv").write_text(LEDGER)

    def study(name):
        finding = claims.Finding.judge(str(breaches[name]), breaches[name] <= 4)
        return SimpleNamespace(findings=lambda profile: {"A": finding})

    monkeypatch.setattr(claims, "PUBLISHED", tmp_path)
    monkeypatch.setattr(scorecard, "PUBLISHED", tmp_path)
    monkeypatch.setattr(studies, "get", study)
    path = tmp_path / "scorecard.csv"
    scorecard.write(["one", "two"], path)
    assert scorecard.checked(path)["verdict"].tolist() == ["reproduced", "not reproduced"]

    breaches["one"] = 5
    with pytest.raises(InputError, match="on: one A. Rewrite it with `varlib scorecard`"):
        scorecard.checked(path)
    scorecard.write(["one"], path)
    assert scorecard.checked(path)["ours"].tolist() == ["5", "9"]


def test_every_claim_is_graded_and_has_evidence():
    card = scorecard.read()
    assert sorted(set(card["study"])) == scorecard.ledgers()
    assert set(card["paper"]) == set(scorecard.PAPERS)
    assert set(card["verdict"]) <= set(claims.VERDICTS)
    assert set(card["closeness"]) <= {"same", "close", "distant"}
    assert (card.loc[card["verdict"] == "not reproduced", "tried"] != "").all()
    assert not scorecard.distinct(card)["claim"].duplicated().any()
    assert all((PROJECT / "notebooks" / f"{name}.ipynb").exists() for name in card["evidence"])


def test_a_main_or_failing_claim_links_to_its_very_table_or_figure():
    card = scorecard.read().set_index(["study", "id"])
    text = (PROJECT / "book/scorecard.md").read_text(encoding="utf-8")
    main = re.findall(r'(?m)^    \("(\w+)", "([\w-]+)"\): ', text)
    assert pd.Series(study for study, _ in main).value_counts().isin([2, 3]).sum() == 4
    weighty = card[card.index.isin(main) | (card["verdict"] == "not reproduced")]
    assert list(weighty.index[weighty["anchor"] == ""]) == []
