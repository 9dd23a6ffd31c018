"""The walk-forward runs of the study: which models, on which days, refitted how often."""

from dataclasses import dataclass, replace

import pandas as pd

from varlib.checks import check_choice
from varlib.models.base import Model
from varlib.models.baselines import HistoricalSimulation, MonteCarlo, RiskMetrics
from varlib.models.bigan import BiGAN
from varlib.models.deepvar import DeepVaR
from varlib.models.garch import GARCH
from varlib.profiles import PROFILES
from varlib.runs import ForecastRun
from varlib.schedule import Schedule
from varlib.studies.deepvar.readings import (
    BothTails,
    DayLate,
    EachAlone,
    NeverOptimised,
    OtherTail,
    SameDraws,
)

DATASETS = ("deepvar", "ecb")
PAIRS = ("AUDUSD", "GBPUSD", "USDJPY", "EURUSD")
LEVELS = (0.01, 0.05)
WINDOW = 900

#: The paper's six models. The baselines under these names are the textbook ones.
MODELS = ("DeepVaR", "HS", "RM", "GARCH", "BiGAN", "MC")
#: The same six, with four baselines as the paper's tables show them. Run on its data only.
AS_PRINTED = (
    "DeepVaR",
    "HS as printed",
    "RM as printed",
    "GARCH as printed",
    "BiGAN",
    "MC as printed",
)
#: One network with the paper's settings, against which the experiments on training are measured.
REFERENCE = "5 epochs"
ONCE = "Fitted once"
TOGETHER, ALONE = "Together", "Alone"

NETWORK = DeepVaR(members=1, rescale=False)


def labels(dataset: str) -> dict[str, str]:
    """The run behind each of the six models, in the tables that follow the paper's."""
    return dict(zip(MODELS, AS_PRINTED if dataset == "deepvar" else MODELS, strict=True))


@dataclass(frozen=True)
class Staggered(Schedule):
    """A schedule whose refits after the first come `early` forecasts sooner."""

    early: int = 0

    def blocks(self, dates: pd.Index) -> list[range]:
        blocks = super().blocks(dates)
        origins = range(blocks[0].start, blocks[-1][-1] + 1, blocks[0].step)
        cuts = range(-self.early, len(origins), self.refit_every)
        return [origins[max(cut, 0) : cut + self.refit_every] for cut in cuts]


@dataclass(frozen=True)
class Plan:
    """A profile's test period, its ensemble's size, and the forecasts between refits."""

    start: str = "2017-12-29"
    end: str | None = None
    members: int = 10
    member_every: int = 1
    garch_every: int = 1
    bigan_every: int = 1
    side_every: int = 20
    epochs: tuple[int, ...] = (0, 5, 15, 50)
    portfolios: int = 1000

    def schedule(self, refit_every: int = 1) -> Schedule:
        return Schedule(WINDOW, refit_every=refit_every, start=self.start, end=self.end)


def plan(profile: str, dataset: str) -> Plan:
    """What a profile computes on a data set."""
    check_choice("profile", profile, PROFILES)
    check_choice("dataset", dataset, DATASETS)
    if profile == "paper":
        return Plan()
    if profile == "quick":
        return Plan("2020-01-31", "2020-05-29", 2, 120, 20, 120, 120, (0, 5), portfolios=100)
    if dataset == "ecb":
        return Plan(
            member_every=500, garch_every=20, bigan_every=250, side_every=1150, epochs=(0, 5, 25)
        )
    return Plan(member_every=10, bigan_every=30, side_every=464)


def members(profile: str, dataset: str) -> list[ForecastRun]:
    """One run for each member of DeepVaR. They take turns to be refitted.

    Each stores its Student-t parameters, from which any subset can be pooled at any level.
    """
    chosen = plan(profile, dataset)
    every, runs = chosen.member_every, []
    for member in range(chosen.members):
        early = member * every // chosen.members
        schedule = Staggered(WINDOW, 1, every, None, chosen.start, chosen.end, early)
        label = f"DeepVaR member {member + 1}"
        seconds = 1.3 + 0.003 * every
        runs += [ForecastRun(label, dataset, NETWORK, schedule, (0.01,), member, 32, seconds)]
    return runs


def baselines(profile: str, dataset: str) -> list[ForecastRun]:
    """The other five models, with both tails, and on the authors' data the paper's readings."""
    chosen = plan(profile, dataset)
    models: list[tuple[str, Model, int, int, float]] = [  # refits, fits per chunk, seconds per fit
        ("HS", HistoricalSimulation(), 1, 2500, 0.001),
        ("RM", RiskMetrics(), 1, 2500, 0.001),
        ("MC", MonteCarlo(), 1, 2500, 0.002),
        ("GARCH", GARCH(), chosen.garch_every, 250, 0.12),
        ("BiGAN", BiGAN(), chosen.bigan_every, 8, 3.7),
    ]
    if dataset == "deepvar":
        models += [
            ("HS as printed", OtherTail(), 1, 2500, 0.001),
            ("RM as printed", DayLate(), 1, 2500, 0.001),
            ("MC as printed", SameDraws(), 1, 2500, 0.001),
            ("GARCH as printed", NeverOptimised(), 1, 2500, 0.01),
        ]
    return [
        ForecastRun(label, dataset, BothTails(model), chosen.schedule(every), LEVELS, 0, fits, cost)
        for label, model, every, fits, cost in models
    ]


def experiments(profile: str, dataset: str) -> list[ForecastRun]:
    """Single networks that each change one thing, and the whole ensemble with no refits."""
    chosen = plan(profile, dataset)
    networks: list[tuple[str, Model, float]] = [
        (f"{n} epochs" if n else "Untrained", replace(NETWORK, epochs=n), 0.05 + 0.26 * n)
        for n in chosen.epochs
    ]
    networks += [
        ("Learning rate 0.001", replace(NETWORK, learning_rate=1e-3), 1.3),
        ("Each pair alone", EachAlone(NETWORK), 5.2),
    ]
    schedule, forecasting = chosen.schedule(chosen.side_every), 0.003 * chosen.side_every
    runs = [
        ForecastRun(label, dataset, network, schedule, (0.01,), 0, 4, seconds + forecasting)
        for label, network, seconds in networks
    ]
    ensemble, never = replace(NETWORK, members=chosen.members), chosen.schedule(10**4)
    return [*runs, ForecastRun(ONCE, dataset, ensemble, never, LEVELS, seconds=4 * chosen.members)]


def sharing(profile: str) -> list[ForecastRun]:
    """For each of five seeds, one network for all the pairs and one network for each pair."""
    chosen = plan(profile, "deepvar")
    every = min(chosen.side_every, 232)  # four fits at least, the last in March 2020
    models: dict[str, tuple[Model, int]] = {TOGETHER: (NETWORK, 1), ALONE: (EachAlone(NETWORK), 4)}
    schedule, seconds = chosen.schedule(every), 1.3 + 0.003 * every
    return [
        ForecastRun(
            f"{name}, seed {seed}", "deepvar", model, schedule, (0.01,), seed, 4, n * seconds
        )
        for seed in range(5)
        for name, (model, n) in models.items()
    ]
