import re

import pandas as pd
import pytest
from bs4 import BeautifulSoup

import __main__
from varlib import page, plots
from varlib.errors import InputError
from varlib.page import answers


@pytest.fixture
def shown(monkeypatch):
    outputs = []
    monkeypatch.setattr(page, "display", lambda bundle, **_: outputs.append(bundle))
    return outputs


@pytest.mark.parametrize(
    "rule, value, message",
    [
        (["US", "UK"], "uk", "one of 'US', 'UK'; got 'uk'. Did you mean 'UK'"),
        (bool, "false", "one of True, False; got 'false'"),
        ([0.01, 0.05], "[0.01,0.05]", "one of 0.01, 0.05"),
        (int, 2.5, "whole number"),
        (float, "1", "must be a number"),
    ],
)
def test_a_bad_value_is_refused_with_the_choices(monkeypatch, rule, value, message):
    monkeypatch.setattr(__main__, "setting", value, raising=False)
    with pytest.raises(InputError, match=message):
        page.parameters(setting=rule)


def test_a_misspelt_parameter_stops_papermill(tmp_path):
    import jupytext
    import papermill

    from varlib.paths import PROJECT

    source = tmp_path / "in.ipynb"
    jupytext.write(jupytext.read(PROJECT / "tests/publishing/example.py"), source)
    message = "no parameter 'levle'; it has profile, tails, level. Did you mean 'level'"
    with pytest.raises(papermill.PapermillExecutionError, match=message):
        papermill.execute_notebook(source, None, {"levle": 0.05}, progress_bar=False)


def test_a_table_puts_the_paper_beside_ours_by_label(shown):
    ours = pd.DataFrame({"n": [30, 1200], "rate": [0.0232, -0.00001]}, index=["US", "UK"])
    paper = pd.DataFrame({"n": [26.0]}, index=["UK"])
    page.table(ours, "C", data="D", formats={"rate": ".1%"}, paper=paper, shade=ours[["n"]] > 99)
    html = BeautifulSoup(shown[0]["text/html"], "html.parser")
    assert [cell.text for cell in html.select("td")] == ["30", "2.3%", "1,200 (26)", "0.0%"]
    assert [cell.text for cell in html.select("td[style]")] == ["1,200 (26)"]
    with pytest.raises(InputError, match="paper must share"):
        page.table(ours, "C", data="D", paper=paper.T)


def test_a_claim_links_to_its_anchor_on_its_own_page_or_another(shown):
    same = dict.fromkeys(["claim", "place", "rule", "paper_figure", "ours", "closeness"], "x")
    rows = {"verdict": "partly", "evidence": "data", "anchor": ["gaps", "regimes-UK-5#fit", ""]}
    page.claims(pd.DataFrame(same | rows), data="D")
    page.table(pd.DataFrame({"n": [1]}), "C", data="D", anchor="gaps")
    claims, table = (BeautifulSoup(output["text/html"], "html.parser") for output in shown)
    links = ["data.ipynb#result-gaps", "regimes-UK-5.ipynb#result-fit", "data.ipynb"]
    assert [a["href"] for a in claims.select("a")] == links
    assert table.figure["id"] == "result-gaps"
    with pytest.raises(InputError, match="anchor must be"):
        page.table(pd.DataFrame({"n": [1]}), "C", data="D", anchor='a "b"')


def test_text_in_a_table_stays_text(shown):
    text = "<b>A & B</b>"
    page.table(pd.DataFrame({text: [text]}, index=[text]), text, data=text, note=text)
    html = BeautifulSoup(shown[0]["text/html"], "html.parser")
    assert html.b is None
    assert html.text.count(text) == 6


@pytest.mark.parametrize("answer, expected", [(1.009, 1.0), (3.0, 3), ([1, 2], (1, 2)), ("a", "a")])
def test_a_right_answer_is_told_so(shown, answer, expected):
    page.check(answer, expected, hint="h")
    assert "Correct" in shown[0]["text/markdown"]


@pytest.mark.parametrize(
    "answer, expected",
    [(..., 1), ([..., ...], [1, 2]), (1.02, 1.0), (1001, 1000), (float("nan"), 1.0), (1, [1, 1])],
)
def test_a_wrong_answer_gets_the_hint_and_not_the_answer(answer, expected):
    with pytest.raises(page.WrongAnswer, match=r"^\D*Hint: think$"):
        page.check(answer, expected, hint="think")


NEAR = [
    (-3.2897, "per cent"),
    (0.032897, "sign"),
    (-0.033, "4 significant digits"),
    (3.3, "per cent.*sign.*4 significant digits"),
    (-0.00032897, "hundred times too small"),
    (-0.0465, r"^Not right yet\.$"),
    (-0.03292, r"^Not right yet\.$"),
    (float("inf"), r"^Not right yet\.$"),
    ([1, 2], "a single value"),
    ("text", "numeric"),
    (-0.03289, "^$"),
    (-0.0329, "^$"),
    (-0.0328970725, "^$"),
]


@pytest.mark.parametrize("answer, message", NEAR)
def test_a_near_miss_is_told_from_a_wrong_method_with_or_without_a_seal(answer, message):
    key = answers.Key(-0.0328970725, answers.Precision(digits=4))
    assert re.search(message, key.fault(answer))
    assert answers.Seal.parse(str(key.sealed("salt"))).fault(answer) == key.fault(answer)


def test_a_list_is_told_which_value_is_wrong_and_a_count_must_be_exact():
    key = answers.Key([0.25, 0.0], answers.Precision(decimals=3))
    assert key.fault([0.2504, -1e-17]) == ""
    assert "another order" in key.fault([0, 0.25])
    assert key.fault([0.25, 0.4]).endswith("value 2.")
    count = answers.Key(1000, answers.Precision()).sealed("salt")
    assert [count.fault(1000), count.fault(1001)] == ["", "Not right yet."]
    assert answers.Key(1000, answers.Precision()).sealed("salt", checks=False).fault(7) == ""


def test_each_family_has_one_colour_of_its_own():
    families = [
        ["Classic"],
        ["HMM"],
        ["FF", "FF, HMM start"],
        ["CNN"],
        ["LSTM", "LSTM, HMM start, balanced"],
        ["HS", "HistoricalSimulation", "Historical simulation"],
        ["RiskMetrics", "RM"],
        ["MonteCarlo", "Normal Monte Carlo"],
        ["GARCH", "GJR-GARCH-t", "Filtered HS"],
        ["DeepVaR"],
        ["BiGAN"],
        ["MDN", "LSTM-MDN"],
        ["Shared LSTM", "SharedLSTM"],
        ["HAR", "AHAR(QL)"],
    ]
    colours = [{plots.colour(name) for name in family} for family in families]
    assert all(len(family) == 1 for family in colours)
    assert len(set.union(*colours) - {plots.INK}) == len(families)


def test_a_tie_is_not_drawn_as_a_breach():
    ends = pd.bdate_range("2020-01-01", periods=3)
    figure = plots.var_and_breaches(pd.DataFrame({"end": ends, "var": -1, "realised": [-1, -2, 0]}))
    assert list(figure.axes[0].lines[1].get_ydata()) == [-2]
