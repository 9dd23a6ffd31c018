"""Which backtests the replication of Arimond et al. consists of, in each profile."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import pandas as pd

from varlib.checks import check_choice
from varlib.errors import InputError
from varlib.models.baselines import Classic
from varlib.models.hmm import HMM, EqualMixture
from varlib.models.regime import RegimeNetwork
from varlib.profiles import PROFILES
from varlib.runs import ForecastRun, Run, TableRun
from varlib.schedule import Schedule

REGIONS = ("US", "EU", "UK", "Global")
ASSETS = ("equity", "long_bonds")
LEVELS = (0.01, 0.05)
KINDS = ("FF", "CNN", "LSTM")
END, END_2020 = "2020-06-16", "2018-08-31"
#: The first Friday with 2,000 days behind it. The 1,000-day runs start there too.
FIRST_ORIGIN = {"US": "1995-09-08", "EU": "1999-12-10", "UK": "1996-08-30", "Global": "1994-09-02"}
#: Weeks between a network's fits in the `book` profile. The paper refits every week.
BOOK_REFIT = 13
SEEDS = 10

_LOG, _CLIP, _WIDE = {"factor": "log"}, {"clip": 1.0}, {"spread": 1.7}
#: Ways to read what the paper leaves open about training. `readings` chooses among them.
READINGS: dict[str, dict[str, Any]] = {
    "Own variance, full F": {"scale": "variance"},
    "Own sd, full F": {"scale": "std"},
    "Own variance, log, clipped": {"scale": "variance"} | _LOG | _CLIP,
    "One variance, log, wide": {"scale": "common"} | _LOG | _WIDE,
    "One variance, log, wide, clipped": {"scale": "common"} | _LOG | _WIDE | _CLIP,
}
LITERAL, CHOSEN = "Own variance, full F", "One variance, log, wide, clipped"

#: A network's variants: the paper's five, then ours. Each is a label and its settings.
VARIANTS: dict[str, dict[str, Any]] = {
    "no hmm": {"init": "random"},
    "hmm init": {},
    "hmm init + reg": {"balance": "basic"},
    "no hmm + reg": {"init": "random", "balance": "basic"},
    "hmm init + reg01": {"balance": "01"},
}
#: CPU seconds for one epoch on 2,000 days, and for simulating one day of 100,000 paths.
_SECONDS = {"ff": (4e-4, 8e-3), "cnn": (1.2e-4, 3e-3), "lstm": (1.2e-4, 3e-3)}


def labels(*variants: str, kinds: tuple[str, ...] = KINDS) -> list[str]:
    """The names of some variants of the networks, in the order of the paper's tables."""
    return [f"{kind} ({variant})" for variant in variants for kind in kinds]


def seeds(variant: str) -> list[str]:
    """The names of the US LSTM's reruns with other seeds."""
    return [f"LSTM ({variant}, seed {seed})" for seed in range(SEEDS)]


BASELINES = ["Classic", "HMM"]
CONTROL = EqualMixture.name
WINNER = "LSTM (hmm init + reg)"
TABLE3 = BASELINES + labels("no hmm", "hmm init")
TABLE4 = BASELINES + labels("hmm init", "hmm init + reg")
TABLE11 = labels("hmm init + reg", "hmm init + reg01")
TABLE13 = BASELINES + labels("no hmm", "hmm init", "hmm init + reg", "no hmm + reg")
MONTHLY = labels("hmm init + reg, monthly")
SHORT = labels("hmm init + reg, 1,000 days")
MORE_REGIMES = [f"LSTM (hmm init + reg, {k} regimes)" for k in (3, 4)]
AFTER = [f"{name}, after 2020" for name in BASELINES + labels("hmm init + reg")]
#: The variants that are rerun under the literal reading with `scale="std"`.
RESCALED = ("no hmm", "hmm init", "hmm init + reg")
#: The balanced LSTM with nothing changed but `scale="std"`.
WINNER_RESCALED = "LSTM (hmm init + reg, rescaled)"
WEEKLY = labels("hmm init, weekly refit", "hmm init + reg, weekly refit", kinds=("LSTM",))


def literal(label: str) -> str:
    """The name of one of Table 13's networks under the literal reading."""
    return label.replace(")", ", literal)")


@dataclass(frozen=True)
class _Design:
    """Makes the runs of one region under one profile."""

    profile: str
    region: str

    def schedule(self, weeks: int = BOOK_REFIT) -> Schedule:
        """Weekly forecasts, refitted every so many `weeks` unless the profile says otherwise."""
        if self.profile == "quick":
            return Schedule(2000, 5, 64 if weeks > 1 else 16, start="2018-01-05", end=END)
        return Schedule(2000, 5, weeks if self.profile == "book" else 1, end=END)

    def baseline(self, model: Classic | HMM) -> ForecastRun:
        slow = isinstance(model, HMM)
        size, seconds = (128, 0.15) if slow else (2000, 0.001)
        schedule = self.schedule(1) if slow else replace(self.schedule(1), refit_every=1)
        label = type(model).__name__
        return ForecastRun(label, self.region, model, schedule, (*LEVELS, 0.1), 0, size, seconds)

    def network(
        self,
        kind: str,
        variant: str = "hmm init + reg",
        note: str = "",
        schedule: Schedule | None = None,
        seed: int = 0,
        reading: str = CHOSEN,
        **settings: Any,
    ) -> ForecastRun:
        kind = kind.lower()
        if self.profile == "quick":
            settings |= {"epochs": 200, "restarts": 1, "paths": 2000}
        settings = READINGS[reading] | VARIANTS[variant] | settings
        model = RegimeNetwork(kind, **settings)
        schedule = schedule or self.schedule()
        epoch, day = _SECONDS[kind]
        seconds = epoch * model.training.epochs * model.restarts * schedule.window / 2000
        seconds += (day * schedule.horizon * model.paths / 1e5 + 0.002) * schedule.refit_every
        label = f"{kind.upper()} ({variant}{note and ', '}{note})"
        levels = LEVELS if note else (*LEVELS, 0.1)
        return ForecastRun(label, self.region, model, schedule, levels, seed, seconds=seconds)

    def after_2020(self, run: ForecastRun) -> ForecastRun:
        start = "2024-01-05" if self.profile == "quick" else "2020-06-12"
        later = replace(run.schedule, start=start, end=None)
        return replace(run, label=f"{run.label}, after 2020", schedule=later)

    def of_the_paper(self) -> list[ForecastRun]:
        """The networks of the paper's tables."""
        usual = self.schedule()
        monthly = replace(usual, horizon=20, refit_every=max(1, usual.refit_every // 4))
        short = replace(usual, window=1000, start=usual.start or FIRST_ORIGIN[self.region])
        runs = [self.network(kind, variant) for variant in VARIANTS for kind in KINDS]
        for note, schedule in (("monthly", monthly), ("1,000 days", short)):
            runs += [self.network(kind, note=note, schedule=schedule) for kind in KINDS]
        return runs

    def experiments(self) -> list[ForecastRun]:
        """Our own variations on them."""
        make, started = self.network, ("hmm init", "hmm init + reg")
        runs = [self.after_2020(make(kind)) for kind in KINDS]
        runs.append(make("LSTM", note="rescaled", scale="std"))
        weekly = [make("LSTM", v, "weekly refit", self.schedule(1)) for v in started]
        runs += [replace(run, fits_per_chunk=128) for run in weekly]  # fewer, fuller files
        if self.region == "US":
            yearly, pairs = replace(self.schedule(), refit_every=52), product(started, range(SEEDS))
            runs += [make("LSTM", note=f"{k} regimes", regimes=k) for k in (3, 4)]
            runs += [make("LSTM", v, f"seed {seed}", yearly, seed) for v, seed in pairs]
        return runs

    def read_literally(self) -> list[ForecastRun]:
        """The literal reading, with both scalings: all twelve in the US, and the LSTM elsewhere."""
        us = self.region == "US"
        kinds, variants = (KINDS, list(VARIANTS)[:4]) if us else (("LSTM",), list(RESCALED))
        runs = [self.network(k, v, reading=LITERAL) for v in variants for k in kinds]
        runs = [replace(run, label=literal(run.label)) for run in runs]
        pairs = product(kinds, RESCALED)
        return runs + [self.network(k, v, "std", reading=LITERAL, scale="std") for k, v in pairs]

    def without_network(self) -> list[ForecastRun]:
        """The paper's baselines, the same on the networks' schedules, and our control."""
        weekly, usual = [self.baseline(Classic()), self.baseline(HMM())], self.schedule()
        later = [self.after_2020(run) for run in weekly]
        slower = [(run, usual.refit_every) for run in weekly + later if usual.refit_every > 1]
        slower += [(run, 52) for run in weekly if self.region == "US"]
        matched = [
            replace(run, label=_every(run.label, n), schedule=replace(run.schedule, refit_every=n))
            for run, n in slower
        ]
        control = ForecastRun(
            CONTROL, self.region, EqualMixture(), usual, (*LEVELS, 0.1), seconds=0.05
        )
        return [*weekly, control, *later, *matched]

    def runs(self) -> list[ForecastRun]:
        networks = self.of_the_paper() + self.experiments() + self.read_literally()
        return self.without_network() + networks


def _every(baseline: str, weeks: int) -> str:
    return f"{baseline}, every {weeks} weeks"


def backtests(profile: str, region: str) -> dict[str, ForecastRun]:
    """A region's backtests, by label."""
    check_choice("profile", profile, PROFILES)
    return {r.label: r for r in _Design(profile, check_choice("region", region, REGIONS)).runs()}


def is_literal(run: ForecastRun) -> bool:
    """Whether a run is of a network that trains as the literal reading has it."""
    return isinstance(run.model, RegimeNetwork) and run.model.factor == "full"


def on_equal_terms(profile: str, region: str, names: Iterable[str]) -> dict[str, ForecastRun]:
    """The runs to use when some models are compared, by label.

    Beside networks, Classic and the HMM are refitted as often as they are. Beside a variant that
    is under the literal reading, Table 13's networks are under it too.
    """
    known = backtests(profile, region)
    runs = {name: known[check_choice("label", name, known)] for name in names}
    rivals = [run for run in runs.values() if not isinstance(run.model, Classic | HMM)]
    weeks = {run.schedule.refit_every for run in rivals}
    twins = any(is_literal(run) and not run.label.endswith("literal)") for run in rivals)
    for name, run in runs.items():
        if twins and name in TABLE13[2:] and not is_literal(run):
            runs[name] = known[check_choice("label", literal(name), known)]
        elif len(weeks) == 1:
            runs[name] = known.get(_every(name, *weeks), run)
    networks = (run for run in runs.values() if isinstance(run.model, RegimeNetwork))
    if twins and (odd := [run.label for run in networks if not is_literal(run)]):
        raise InputError(f"{odd[0]} has no run under the literal reading, which the others use.")
    return runs


def training_curves(
    returns: pd.DataFrame, kind: str, init: str, scale: str, epochs: int | None
) -> pd.DataFrame:
    """Each regime's equity volatility during training, on the first window of the backtest."""
    window = returns.loc[: FIRST_ORIGIN["US"]].tail(2000)
    fit = RegimeNetwork(kind, init, scale=scale, epochs=epochs).fit(window)
    curve = fit.volatility_curve().set_axis(["calm", "volatile"], axis=1) / window["equity"].std()
    return curve.reset_index().assign(kind=kind.upper(), init=init, scale=scale)


def curves(profile: str) -> TableRun:
    """The US training curves of each network, from both starts and under both scalings."""
    cases = [
        {"kind": kind, "init": init, "scale": scale, "epochs": 200 if profile == "quick" else None}
        for kind in ("ff", "cnn", "lstm")
        for init in ("random", "hmm")
        for scale in ("variance", "std")
    ]
    seconds = 0.3 if profile == "quick" else 2
    return TableRun("Training curves", "US", training_curves, cases, seconds=seconds)


def in_sample_agreement(returns: pd.DataFrame, model: RegimeNetwork) -> pd.DataFrame:
    """How a network's bear probability, averaged over 21 days, correlates with the HMM's.

    Both are fitted to the last window of the 2020 paper, and read that same window.
    """
    window = returns.loc[:END_2020].tail(2000)  # type: ignore[misc]
    ours, theirs = (
        m.fit(window).probabilities(window)[1].rolling(21).mean() for m in (model, HMM())
    )
    return pd.DataFrame({"model": [model.name], "correlation": ours.corr(theirs)})


def in_sample(profile: str, region: str) -> TableRun:
    """`in_sample_agreement` of a region's three HMM-started networks."""
    design = _Design(profile, region)
    cases = [{"model": design.network(kind, "hmm init").model} for kind in KINDS]
    seconds = 0.5 if profile == "quick" else 4
    return TableRun("In-sample regimes", region, in_sample_agreement, cases, seconds=seconds)


def runs(profile: str) -> list[Run]:
    """Every run of the study but those of `readings`."""
    fits = [curves(profile), *(in_sample(profile, region) for region in REGIONS)]
    return [*fits, *(run for region in REGIONS for run in backtests(profile, region).values())]
