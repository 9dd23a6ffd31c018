"""The papers' figures and claims, and the verdict that our results give each claim."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from varlib.paths import PUBLISHED

VERDICTS = ("reproduced", "partly", "not reproduced", "not testable", "undecided")
#: A ledger's optional columns. `kind` is "repeat" for a claim that another row counts already, and
#: "finding" for a test of our own. `revised` says what was set after results were seen, and why.
#: `tried` says what we did to make a failing claim hold. `anchor` names the table or figure that
#: shows the result: `NAME` in the evidence's notebook, or `PAGE#NAME` on another page.
NOTES = ("kind", "revised", "tried", "anchor")


@dataclass(frozen=True)
class Finding:
    """Our figure for a claim, as a short computed phrase, and the verdict that it earns."""

    ours: str
    verdict: str

    @classmethod
    def judge(cls, ours: str, reproduced: object, partly: object = False) -> "Finding":
        """The verdict of a rule with a strict condition and, perhaps, a weaker one."""
        return cls(ours, VERDICTS[0] if reproduced else VERDICTS[1] if partly else VERDICTS[2])

    @classmethod
    def count(cls, cases: ArrayLike, what: str, reproduced: int, partly: int) -> "Finding":
        """The verdict of a rule that asks for a least number of cases."""
        held, total = int(np.sum(np.asarray(cases))), np.size(cases)
        return cls.judge(f"{held} of {total} {what}", held >= reproduced, held >= partly)

    @classmethod
    def untestable(cls, why: str) -> "Finding":
        """No result of ours could decide the claim."""
        return cls(why, VERDICTS[3])

    def undecided(self, when: object = True) -> "Finding":
        """The same figure with no verdict: the gap is within chance, or our rebuild is at fault."""
        return Finding(self.ours, VERDICTS[4]) if when else self

    def tentative(self) -> "Finding":
        """From a run that can bear a claim out, but is too thin or too distant to refute it."""
        return self.undecided(self.verdict == VERDICTS[2])


def published(study: str, table: str) -> pd.DataFrame:
    """A table as the paper prints it, from `data/published/STUDY/TABLE.csv`."""
    return pd.read_csv(PUBLISHED / study / f"{table}.csv")


def verdicts(study: str, findings: Mapping[str, Finding]) -> pd.DataFrame:
    """A study's ledger, with our figure and the verdict beside each claim.

    The ledger has `id, place, claim, paper_figure, rule, closeness, evidence`. Closeness grades our
    data and protocol, not the result: `same`, `close` or `distant`. Evidence names a notebook.
    """
    ledger = pd.read_csv(PUBLISHED / study / "claims.csv", dtype=str, keep_default_na=False)
    if odd := set(ledger["id"]) ^ set(findings):
        raise KeyError(f"{study}: the ledger and the findings differ on {sorted(odd)}")
    return ledger.assign(
        **{note: "" for note in NOTES if note not in ledger},
        ours=[findings[claim].ours for claim in ledger["id"]],
        verdict=[findings[claim].verdict for claim in ledger["id"]],
    )
