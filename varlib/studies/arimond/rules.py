"""A finding for each claim in `data/published/arimond/claims.csv`, which states the rules."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
import pandas as pd

from varlib.claims import Finding, published
from varlib.runs import load
from varlib.studies.arimond import design, results
from varlib.studies.arimond.counting import BALANCED, BALANCED_ONLY, COUNTS, RANDOM, STARTED, fewer
from varlib.studies.arimond.design import REGIONS, WINNER
from varlib.studies.arimond.results import CELL, wide


@dataclass(frozen=True)
class Sample:
    """Our results, up to the last day of one version of the paper."""

    profile: str
    end: str
    _tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    def table(self, name: str) -> pd.DataFrame:
        if name not in self._tables:
            self._tables[name] = results.table(name, self.profile, end=self.end)
        return self._tables[name]

    def forecasts(self, labels: list[str], regions: Sequence[str] = REGIONS) -> pd.DataFrame:
        return results.forecasts(self.profile, labels, regions, self.end)

    def bear(self, labels: list[str]) -> pd.DataFrame:
        """The weekly bear probability, by region and origin, with a column per model."""
        rows = self.forecasts(labels).query("asset == 'equity' and level == 0.01")
        return rows.pivot(index=["region", "origin"], columns="model", values="bear")

    def us_breaches(self, labels: list[str]) -> pd.DataFrame:
        return wide(results.counts(self.forecasts(labels, ["US"]).query("level < 0.1")))

    def breaches(self, labels: list[str]) -> pd.DataFrame:
        """By region, asset and level, with a column per model."""
        return wide(results.counts(self.forecasts(labels).query("level < 0.1")))

    @cached_property
    def seeds(self) -> list[pd.DataFrame]:
        """Two US LSTMs' forecasts, each under several seeds. The wider range is the spread."""
        groups = (design.seeds("hmm init + reg"), design.seeds("hmm init"))
        return [self.forecasts(labels, ["US"]) for labels in groups]

    def within_seeds(self, gaps: pd.DataFrame) -> bool:
        """Whether a seed could make some gaps in breaches, given by cell (row) and pair of models.

        We add up each region's cells, and set the median against the range of the seeds' sums.
        """
        assets = gaps.index.unique("asset")
        sums = (r[r["asset"].isin(assets)].groupby("model")["breach"].sum() for r in self.seeds)
        return bool(abs(np.median(gaps.groupby("region").sum())) <= max(map(np.ptp, sums)))


def _unless_by_chance(found: Finding, within_seeds: bool) -> Finding:
    reason = f"{found.ours}; a seed could make such a gap"
    return Finding(reason, found.verdict).undecided() if within_seeds else found


def _regimes(sample: Sample) -> Finding:
    wanted = [design.in_sample(sample.profile, region) for region in REGIONS]
    alike = pd.concat(load(wanted, f"varlib run arimond --profile {sample.profile}"))["correlation"]
    what = f"correlations are above 0.5, from {alike.min():.2f} to {alike.max():.2f}"
    return Finding.count(alike > 0.5, what, 10, 6)


def _five_percent(sample: Sample) -> Finding:
    weekly = results.counts(sample.forecasts(design.BASELINES))
    lstm = sample.table("table3").query(f"model == '{STARTED[2]}'")
    rates = wide(pd.concat([weekly, lstm]).query("level == 0.05"), "rate")
    kept = (rates[["Classic", "HMM", STARTED[2]]] <= 0.05).sum()
    some = kept.between(1, 4)
    return Finding.judge("{}, {} and {} of 8".format(*kept), some.all(), some.any())


def _hmm_best(sample: Sample) -> Finding:
    breaches = wide(sample.table("table3"))
    totals = breaches.sum()
    rank, rival = int(totals.rank(method="min")["HMM"]), totals.drop("HMM").idxmin()
    ours = f"Place {rank} of 8, with {totals['HMM']} breaches; the best other has {totals[rival]}"
    close = sample.within_seeds(breaches[[rival]].sub(breaches["HMM"], axis=0))
    return _unless_by_chance(Finding.judge(ours, rank == 1, rank == 2), close)


def _init_equity(sample: Sample) -> Finding:
    return COUNTS["init-equity"].judge(sample.table("table3")).tentative()


def _seed(sample: Sample) -> Finding:
    breaches = sample.us_breaches(design.seeds("hmm init"))
    gap = (breaches.max(axis=1) - breaches.min(axis=1)).max()
    ours = f"{breaches.shape[1]} seeds differ by up to {gap} breaches"
    return Finding.judge(ours, gap == 0, gap <= 2)


def _balance_cnn(sample: Sample) -> Finding:
    ff, cnn, _ = fewer(sample.table("table4"), BALANCED, STARTED).sum(axis=0)
    ours = f"The CNN improves in {cnn} of 16, the FF in {ff}"
    return Finding.judge(ours, cnn < ff, cnn == ff < 16).tentative()


def _regime_share(sample: Sample) -> Finding:
    weeks = sample.forecasts(["Classic"]).query("asset == 'equity' and level == 0.01")
    shares = {
        "by the HMM": (sample.bear(["HMM"]) > 0.5).groupby("region").mean(),
        "by falling prices": (weeks["realised"] < 0).groupby(weeks["region"]).mean(),
        "by the balanced networks": sample.bear(BALANCED).groupby("region").mean(),
    }
    ends = {how: (np.min(share), np.max(share)) for how, share in shares.items()}
    ours = "; ".join(f"{low:.0%} to {high:.0%} {how}" for how, (low, high) in ends.items())
    held = all(low >= 0.4 and high <= 0.6 for low, high in ends.values())
    return Finding.judge(f"Bear weeks are {ours}", held).tentative()


def _yearly_cost(sample: Sample) -> pd.DataFrame:
    """In basis points, as a positive number."""
    return -100 * wide(sample.table("table9").query("level == 0.05"), "per_year")


def _cost_lowest(sample: Sample) -> Finding:
    return Finding.count(_yearly_cost(sample).idxmin(axis=1) == WINNER, "cases", 7, 5)


def _cost_per_breach(sample: Sample) -> Finding:
    cost = wide(sample.table("table9").query("level == 0.05"), "per_breach")
    return Finding.count(cost.idxmax(axis=1) == WINNER, "cases", 7, 5)


def _saving(asset: str, rivals: list[str], least: int, sample: Sample) -> Finding:
    cost = _yearly_cost(sample).xs(asset, level="asset")
    saved = cost[rivals].sub(cost[WINNER], axis=0).to_numpy()
    ours = f"{saved.min():.0f} to {saved.max():.0f} basis points, {saved.mean():.0f} on average"
    seeds = (results.costs(r.query(f"level == 0.05 and asset == '{asset}'")) for r in sample.seeds)
    finding = Finding.judge(ours.replace("-", "−"), saved.mean() >= least, saved.mean() > 0)
    spread = 100 * max(np.ptp(costs["per_year"]) for costs in seeds)
    return _unless_by_chance(finding, abs(saved.mean()) <= spread)


def _ten_percent(sample: Sample) -> Finding:
    breaches = wide(results.counts(sample.forecasts(design.TABLE4)))
    ten = breaches.xs(0.1, level=CELL[2])
    return Finding.count(ten[WINNER] <= ten.min(axis=1), "cases", 7, 5)


def _more_regimes(sample: Sample) -> Finding:
    breaches = sample.us_breaches([WINNER, *design.MORE_REGIMES])
    gaps = breaches[design.MORE_REGIMES].sub(breaches[WINNER], axis=0)
    seeds = sample.us_breaches(design.seeds("hmm init + reg"))
    beyond = gaps.abs().gt(seeds.max(axis=1) - seeds.min(axis=1), axis=0).to_numpy().sum()
    what = f"cases have more breaches; {beyond} gaps exceed the seeds' range"
    return Finding.count(gaps > 0, what, 7, 5).undecided(beyond < 5)


def _two_percent(sample: Sample) -> Finding:
    rates = wide(sample.table("table3").query("level == 0.01"), "rate")
    return Finding.count(rates > 0.02, "rates are above 2%", 48, 33).tentative()


def _four_percent(sample: Sample) -> Finding:
    rates = wide(sample.table("table4").query("level == 0.05"), "rate")
    return Finding.count(rates[WINNER] < 0.04, "rates are under 4%", 4, 2).tentative()


#: The rules that are not in `counting`. A 2020 claim has the 2025 rule unless it is listed.
_RULES: dict[str, Callable[[Sample], Finding]] = {
    "regimes": _regimes,
    "five-percent": _five_percent,
    "init-equity": _init_equity,
    "hmm-best": _hmm_best,
    "init-seed": _seed,
    "balance-cnn": _balance_cnn,
    "regime-share": _regime_share,
    "cost-lowest": _cost_lowest,
    "cost-per-breach": _cost_per_breach,
    "cost-classic": partial(_saving, "equity", ["Classic"], 117),
    "cost-hmm": partial(_saving, "equity", ["HMM"], 37),
    "cost-bonds": partial(_saving, "long_bonds", design.BASELINES, 25),
    "ten-percent": _ten_percent,
    "more-regimes": _more_regimes,
    "2020-two-percent": _two_percent,
    "2020-four-percent": _four_percent,
    "2020-cost-classic": partial(_saving, "equity", ["Classic"], 97),
    "2020-cost-hmm": partial(_saving, "equity", ["HMM"], 44),
    "2020-cost-bonds": partial(_saving, "long_bonds", design.BASELINES, 23),
}


_RIVALS = [name for name in design.TABLE4 if name != WINNER]
#: The models that a claim sets against each other. A gap that a seed could make decides nothing.
_COMPARED = {
    "beat-classic": (["HMM", *STARTED], ["Classic"]),
    "init-helps": (STARTED, RANDOM),
    "winner-classic": ([WINNER], ["Classic"]),
    "winner-hmm": ([WINNER], ["HMM"]),
    "winner-networks": ([WINNER], _RIVALS[2:]),
    "balance-lstm": ([WINNER], STARTED[2:]),
    **dict.fromkeys(("balance-ff", "balance-cnn"), (BALANCED[:1], STARTED[:1])),
    **dict.fromkeys(
        ("significant", "dominant", "cost-lowest", "cost-per-breach", "ten-percent"),
        ([WINNER], _RIVALS),
    ),
    **dict.fromkeys(("data-size", "data-significant", "data-dominant"), (BALANCED, design.SHORT)),
    "reg-alone": (BALANCED_ONLY, RANDOM),
    "both-needed": (BALANCED * 2, STARTED + BALANCED_ONLY),
}


def _finding(claim: str, sample: Sample) -> Finding:
    """A claim's own rule, and then those that all claims share."""
    plain = claim.removeprefix("2020-")
    rule = _RULES.get(claim, _RULES.get(plain))
    found = rule(sample) if rule else COUNTS[plain].judge(sample.table(COUNTS[plain].table))
    if plain in _COMPARED:
        these, those = _COMPARED[plain]
        breaches = sample.breaches(list(dict.fromkeys(these + those)))
        breaches = breaches.query("asset == 'equity'") if plain == "beat-classic" else breaches
        gaps = breaches[those].to_numpy() - breaches[these].to_numpy()
        found = _unless_by_chance(found, sample.within_seeds(pd.DataFrame(gaps, breaches.index)))
    return found


def judged(profile: str, evidence: str | None = None) -> pd.DataFrame:
    """The ledger's rows with `ours` and `verdict`: all, or those whose evidence is one notebook."""
    ledger = published("arimond", "claims")
    ledger = ledger if evidence is None else ledger[ledger["evidence"] == evidence]
    samples = {False: Sample(profile, design.END), True: Sample(profile, design.END_2020)}
    found = [_finding(claim, samples[claim.startswith("2020-")]) for claim in ledger["id"]]
    return ledger.assign(ours=[f.ours for f in found], verdict=[f.verdict for f in found])


def findings(profile: str) -> dict[str, Finding]:
    """A finding for each claim in the ledger."""
    rows = judged(profile)[["id", "ours", "verdict"]].to_numpy()
    return {claim: Finding(ours, verdict) for claim, ours, verdict in rows}
