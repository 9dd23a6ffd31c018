"""The tables and sentences that the chapters on Arimond et al. have in common."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import bdtr, bdtrc

from varlib import page
from varlib.claims import published
from varlib.studies.arimond import design, results, rules

ASSETS = {"equity": "Equity", "long_bonds": "Long bonds"}
SHADING = (
    "Orange: more breaches than the level allows, by a two-sided binomial test at 5%. "
    "Yellow: fewer."
)
_OWN_DEPARTURE = {
    "EU": " Our EU data starts in 1992, two years after the paper's.",
    "UK": " We have no short gilt, so our UK models see two assets and not three.",
    "Global": " Our global equity is a basket of five futures, not the MSCI World.",
}


@dataclass(frozen=True)
class Case:
    """The results of one region at one level, up to the day `end` if that is given."""

    profile: str
    region: str
    level: float
    end: str | None = None

    @property
    def regions(self) -> Sequence[str]:
        """All four, except in the quick profile, which computes only its own."""
        return [self.region] if self.profile == "quick" else design.REGIONS

    @property
    def weeks(self) -> int:
        """The number of test weeks."""
        return self.forecasts(["Classic"])["end"].nunique()

    @property
    def data(self) -> str:
        """What a table says of its data."""
        ends = self.forecasts(["Classic"])["end"]
        return f"{self.region} futures, {self.weeks:,} weeks, {span(ends)}"

    def forecasts(self, labels: Sequence[str], asset: str | None = None) -> pd.DataFrame:
        """Some models' forecasts, for one asset or both."""
        rows = results.forecasts(self.profile, labels, self.region, self.end)
        rows = rows[rows["level"] == self.level]
        return rows if asset is None else rows[rows["asset"] == asset]

    def score(self, labels: Sequence[str], column: str = "breaches") -> pd.DataFrame:
        """A column of `results.counts`, by model (row) and asset (column)."""
        return by_asset(results.counts(self.forecasts(labels)), [column])[column]

    def both(self, name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
        """This case's rows of one of the paper's tables: ours, and the paper's."""
        return self.pooled(name, [self.region])

    def pooled(self, name: str, regions: Sequence[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The same for several regions."""
        ours = results.table(name, self.profile, regions, self.end)
        tables = (ours, published("arimond", name))
        mine, theirs = (t[t["region"].isin(regions) & (t["level"] == self.level)] for t in tables)
        return mine, theirs

    def breaches(
        self, name: str, caption: str, labels: Sequence[str] | None = None, **options: Any
    ) -> None:
        """Show one of the paper's tables of breaches, or some of its rows, beside ours.

        Baselines that meet networks are shown twice: on their schedule, and on the paper's.
        """
        labels = labels or list(dict.fromkeys(self.both(name)[1]["model"]))
        theirs = published("arimond", name).query(f"region == '{self.region}'")
        theirs = theirs[(theirs["level"] == self.level) & theirs["model"].isin(labels)]
        ours = results.counts(self.forecasts(labels))
        if self.profile == "book" and set(design.BASELINES) < set(labels):
            weekly = results.counts(self.forecasts(design.BASELINES))
            printed = theirs[theirs["model"].isin(design.BASELINES)]
            ours, theirs = (
                pd.concat([whole, part.assign(model=part["model"] + ", refitted weekly")])
                for whole, part in ((ours, weekly), (theirs, printed))
            )
        periods = f"We have {ours['n'].iloc[0]:,} periods, and the paper {theirs['n'].iloc[0]:,}."
        options = {"note": periods} | options
        self.table(ours, caption, paper=_counts_and_rates(theirs), **options)

    def table(
        self,
        counts: pd.DataFrame,
        caption: str,
        note: str = "",
        *,
        key: bool = True,
        **options: Any,
    ) -> None:
        """Show breaches and rates by asset, shaded where they are too many or too few.

        Without `key` the shading is not explained, as the page has done that already.
        """
        shade = side_by_side(counts.assign(shade=coverage(counts)), {"shade": "Rate"})
        known = design.backtests(self.profile, self.region)
        literal = any(design.is_literal(known[m]) for m in counts["model"] if m in known)
        page.table(
            _counts_and_rates(counts),
            caption,
            formats={"Rate": ".1%", "Breaches": ",.0f"},
            shade=shade,
            note=f"{note} {SHADING * key}".strip(),
            **({"data": self.data + "; literal reading" * literal} | options),
        )

    def overview(
        self, name: str, caption: str, labels: Sequence[str] | None = None, **options: Any
    ) -> None:
        """Show the breach rates of one of the paper's tables for every region."""
        labels = labels or results.MODELS[name]
        ours = results.counts(results.forecasts(self.profile, labels, self.regions, self.end))
        ours, theirs = (t[t["level"] == self.level] for t in (ours, published("arimond", name)))
        page.table(
            by_region(ours, ours["rate"]),
            caption,
            data=f"futures, weekly to {pd.Timestamp(self.end or design.END):%B %Y}",
            formats=".1%",
            paper=by_region(theirs, theirs["breaches"] / theirs["n"]),
            shade=by_region(ours, coverage(ours)),
            **({"note": SHADING} | options),
        )

    def departures(self, networks: bool = True) -> None:
        """Say how this case's data and protocol differ from the paper's."""
        text = (
            "> **Departure.** The paper uses total-return indices from a vendor. We use "
            f"[futures](data.ipynb), which earn the return above cash."
            f"{_OWN_DEPARTURE.get(self.region, '')} Our Classic and HMM quantiles are exact, where "
            "the paper simulates them."
        )
        page.say(f"{text} {protocol(self.profile)}" if networks else text)

    def claims(self, notebook: str) -> None:
        """Show the verdicts on the claims whose evidence is a notebook."""
        if self.profile == "quick":
            page.say("The claims are about the whole sample, so the quick profile judges none.")
            return
        judged = rules.judged(self.profile, notebook)
        if len(judged) > 1:
            page.say(
                "The rules do not depend on this page's region or level. A rule that counts cases "
                "mostly asks for 85% of the count in the 2025 tables, and 60% for *partly*. A gap "
                "in breaches is *within the seeds' spread* if, in the median region, it is no "
                "wider than the range that [seeds alone](arimond_why.ipynb) give the US LSTM."
            )
        page.claims(judged, data="futures, in all four regions unless the rule names one")


def protocol(profile: str) -> str:
    """How a profile's networks differ from the paper's protocol."""
    if profile == "paper":
        return "The networks follow the paper's protocol in full."
    if profile == "quick":
        return (
            "The quick profile tests only the last weeks, with few refits, epochs and paths: it "
            "shows how the page works, and replicates nothing."
        )
    return (
        f"The paper refits every week. We refit the networks every {design.BOOK_REFIT} weeks, and "
        "with them any Classic or HMM that they are compared with. In between, a model keeps its "
        "parameters and reads the newest returns. Some details of training are [our "
        "inference](arimond_initialisation.ipynb)."
    )


def span(dates: pd.Series) -> str:
    """The first and last month of some dates."""
    return f"{dates.min():%B %Y} to {dates.max():%B %Y}"


def versus(first: float, second: float, words: str = "fewer than|as many as|more than") -> str:
    """The phrase that compares two numbers: the one for less, for equal or for more."""
    return words.split("|")[int(np.sign(first - second)) + 1]


def coverage(counts: pd.DataFrame) -> np.ndarray:
    """ "bad" where breaches are significantly too many, and "warn" where they are too few."""
    k, n, level = counts["breaches"], counts["n"], counts["level"]
    too = [bdtrc(k - 1, n, level) < 0.025, bdtr(k, n, level) < 0.025]
    return np.select(too, ["bad", "warn"], "")


def rates(counts: pd.DataFrame) -> pd.Series:
    """Each model's breach rate over all its rows."""
    sums = counts.groupby("model", sort=False)[["breaches", "n"]].sum()
    return sums["breaches"] / sums["n"]


def by_asset(tidy: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """One row per model, in their first order, and a column per figure and asset."""
    table = tidy.pivot(index="model", columns="asset", values=columns)
    return table.reindex(tidy["model"].unique()).rename_axis(index="Model", columns=[None, None])


def side_by_side(tidy: pd.DataFrame, titles: dict[str, str]) -> pd.DataFrame:
    """One row per model, with some titled columns for equities and then for long bonds."""
    table = by_asset(tidy, list(titles))
    return pd.DataFrame(
        {(name, titles[c]): table[c, asset] for asset, name in ASSETS.items() for c in titles}
    )


def by_region(tidy: pd.DataFrame, values: Any) -> pd.DataFrame:
    """One row per asset and model, and one column per region."""
    table = tidy.assign(value=values).pivot(index=["asset", "model"], columns="region")["value"]
    rows = pd.MultiIndex.from_product([list(ASSETS), tidy["model"].unique()])
    table = table.reindex(rows, columns=[r for r in design.REGIONS if r in table])
    return table.rename(index=ASSETS).rename_axis(index=["Asset", "Model"], columns=None)


def _counts_and_rates(counts: pd.DataFrame) -> pd.DataFrame:
    counts = counts.assign(rate=counts["breaches"] / counts["n"])
    return side_by_side(counts, {"breaches": "Breaches", "rate": "Rate"})
