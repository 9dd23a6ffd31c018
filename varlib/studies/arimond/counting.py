"""The claims that are judged by counting cases, in our tables and in the paper's alike.

Each function takes a table in the layout of `data/published/arimond/`, and says in which of its
cases the claim holds. So the paper's own tables set the standard that ours are held to.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import bdtr, bdtrc

from varlib.claims import Finding, published
from varlib.studies.arimond.design import TABLE4, WINNER, labels
from varlib.studies.arimond.results import wide

RANDOM, STARTED = labels("no hmm"), labels("hmm init")
BALANCED, BALANCED_ONLY = labels("hmm init + reg"), labels("no hmm + reg")


class Count(NamedTuple):
    """A claim's table, what is counted in it, and the test of each case."""

    table: str
    what: str
    cases: Callable[[pd.DataFrame], Any]

    def in_paper(self) -> np.ndarray:
        """The cases, in the paper's table."""
        return np.asarray(self.cases(published("arimond", self.table)))

    def needed(self) -> list[int]:
        """The cases for "reproduced" and for "partly": 85% and 60% of the paper's own count."""
        return [int(np.ceil(share * self.in_paper().sum() - 1e-9)) for share in (0.85, 0.6)]

    def judge(self, ours: pd.DataFrame) -> Finding:
        """The verdict on a table of ours."""
        return Finding.count(self.cases(ours), self.what, *self.needed())


def fewer(table: pd.DataFrame, these: Sequence[str], those: Sequence[str]) -> np.ndarray:
    """Where each of `these` models has fewer breaches than its partner among `those`."""
    breaches = wide(table)
    return breaches[list(these)].to_numpy() < breaches[list(those)].to_numpy()


def _rates(table: pd.DataFrame, level: float) -> pd.DataFrame:
    return wide(table[table["level"] == level], "rate")


def _beat_classic(table: pd.DataFrame) -> np.ndarray:
    return fewer(table[table["asset"] == "equity"], ["HMM", *STARTED], ["Classic"])


def _better_on_equity(table: pd.DataFrame) -> pd.DataFrame:
    breaches = wide(table)[STARTED]
    return breaches.xs("equity", level="asset") < breaches.xs("long_bonds", level="asset")


def _wins(table: pd.DataFrame, condition: str) -> pd.Series:
    return (table["comp"] == 1) & table.eval(condition)


def _winner_wins(table: pd.DataFrame, condition: str) -> pd.Series:
    return _wins(table[table["model"] == WINNER], condition)


def _same_penalty(table: pd.DataFrame) -> pd.Series:
    rates = wide(table, "rate")
    return (rates[WINNER] - rates["LSTM (hmm init + reg01)"]).abs() <= 0.005


def _like_weekly(table: pd.DataFrame) -> np.ndarray:
    k, n, rate = table["breaches"], table["n"], table["weekly_percent"] / 100
    return np.minimum(bdtr(k, n, rate), bdtrc(k - 1, n, rate)) > 0.025


def _both_needed(table: pd.DataFrame) -> np.ndarray:
    return fewer(table, BALANCED, STARTED) & fewer(table, BALANCED, BALANCED_ONLY)


FEWER = "cases have fewer breaches"
COUNTS = {
    "beat-classic": Count("table3", FEWER, _beat_classic),
    "one-percent": Count("table3", "rates are above 1%", lambda t: _rates(t, 0.01) > 0.01),
    "init-helps": Count("table3", FEWER, lambda t: fewer(t, STARTED, RANDOM)),
    "init-lstm": Count("table3", "rates are above 30%", lambda t: wide(t, "rate")[RANDOM[2]] > 0.3),
    "init-others": Count(
        "table3", "rates are under 10%", lambda t: wide(t, "rate")[RANDOM[:2]] < 0.1
    ),
    "init-equity": Count("table3", FEWER, _better_on_equity),
    "winner-classic": Count("table4", FEWER, lambda t: fewer(t, [WINNER], ["Classic"])),
    "winner-hmm": Count("table4", FEWER, lambda t: fewer(t, [WINNER], ["HMM"])),
    "winner-networks": Count("table4", FEWER, lambda t: fewer(t, [WINNER], TABLE4[2:-1])),
    "balance-lstm": Count("table4", FEWER, lambda t: fewer(t, [WINNER], STARTED[2:])),
    "balance-ff": Count("table4", FEWER, lambda t: fewer(t, BALANCED[:1], STARTED[:1])),
    "winner-five": Count("table4", "rates are under 5%", lambda t: _rates(t, 0.05)[WINNER] < 0.05),
    "balanced-one": Count("table4", "rates are above 1%", lambda t: _rates(t, 0.01) > 0.01),
    "significant": Count(
        "tables5to8", "leads are significant", lambda t: _winner_wins(t, "pvalue <= 0.1")
    ),
    "dominant": Count("tables5to8", "cases dominate", lambda t: _winner_wins(t, "dom > -0.1")),
    "data-size": Count("table10", FEWER, lambda t: t["comp"] == 1),
    "data-significant": Count(
        "table10", "cases are significantly better", lambda t: _wins(t, "pvalue <= 0.1")
    ),
    "data-dominant": Count("table10", "cases dominate", lambda t: _wins(t, "dom > -0.2")),
    "reg01": Count("table11", "cases are that close", _same_penalty),
    "monthly": Count("table12", "cases cannot be told apart", _like_weekly),
    "reg-alone": Count("table13", FEWER, lambda t: fewer(t, BALANCED_ONLY, RANDOM)),
    "both-needed": Count("table13", FEWER, _both_needed),
}
