"""The runs of the study: which networks are trained, and which tables are made from them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from varlib.checks import check_choice
from varlib.models.shared_lstm import ALL_OUTPUTS, SharedLSTM
from varlib.profiles import PROFILES
from varlib.runs import TableRun
from varlib.studies.basturk import networks, scores
from varlib.studies.basturk.samples import GAPPED, SPLITS, Sampling

DATASETS = ("oxford-man", "range")
HORIZONS = (1, 5, 10, 20)
PAPER_SPLITS = SPLITS[:2]
SIZES = (5, 10, 20, 40)
NEURONS = 10

#: The paper gives no learning rate, and does not say whether it scales its inputs. Each pair of a
#: rate and a divisor is trained at every horizon, with seed 0, on the calendar split of the
#: Oxford-Man data. The study uses the pair whose 20 validation losses have the lowest geometric
#: mean, for every split and both data sets.
CANDIDATES = ((0.001, 1.0), (0.01, 1.0), (0.01, 10.0), (0.03, 1.0), (0.03, 10.0))
CHOSEN = SharedLSTM(learning_rate=0.01)


@dataclass(frozen=True)
class Plan:
    """What a profile trains.

    `model` makes the paper's tables, and `side_model` the experiments on leaks, sharing and size.
    A seed deals the days and draws the starting weights.
    """

    dataset: str
    model: SharedLSTM = CHOSEN
    side_model: SharedLSTM = CHOSEN
    seeds: int = 10
    size_seeds: int = 10
    leak_horizons: tuple[int, ...] = HORIZONS
    test: int = 1790
    days: int | None = None
    sizes: tuple[int, ...] = SIZES
    side_split: str = "random"  # on which sharing and size are compared

    def sampling(self, split: str, horizon: int, seed: int = 0) -> Sampling:
        return Sampling(split, horizon, seed, self.test, self.days)

    def fit(self, model: SharedLSTM, sampling: Sampling, separate: bool = False) -> TableRun:
        """One shared network, or one network for each output."""
        heads = [(output,) for output in ALL_OUTPUTS] if separate else [ALL_OUTPUTS]
        cases = [{"model": model, "sampling": sampling, "outputs": head} for head in heads]
        label = (
            f"{'Separate' if separate else 'Shared'}, {model.neurons} neurons, {sampling.split}, "
            f"horizon {sampling.horizon}, seed {sampling.seed}"
        )
        epochs = min(model.epochs, 200 + 0.8 / model.learning_rate)
        days = (self.days or (5300 if self.dataset == "oxford-man" else 7300)) - self.test
        seconds = epochs * days * 7e-6 * (model.neurons / NEURONS) ** 1.7
        return TableRun(label, self.dataset, networks.weights, cases, seconds=seconds)

    def horizon_fits(self, split: str, neurons: int) -> list[TableRun]:
        """The paper's network for each horizon, seed after seed. Another size has one seed."""
        model = replace(self.model, neurons=check_choice("neurons", neurons, SIZES))
        seeds = range(self.seeds if neurons == NEURONS else 1)
        return [self.fit(model, self.sampling(split, h, seed)) for seed in seeds for h in HORIZONS]

    def leak_fits(self) -> list[TableRun]:
        """Networks on random days, on gapped quarters and on purged blocks, with each seed."""
        return [
            self.fit(self.side_model, self.sampling(split, horizon, seed))
            for horizon in self.leak_horizons
            for split in ("random", GAPPED, "purged")
            for seed in range(self.seeds)
        ]

    def sharing_fits(self) -> list[TableRun]:
        """For each seed the shared network, then the five separate ones."""
        return [
            self.fit(self.side_model, self.sampling(self.side_split, 1, seed), separate)
            for seed in range(self.seeds)
            for separate in (False, True)
        ]

    def size_fits(self) -> list[TableRun]:
        """Networks of each size."""
        return [
            self.fit(
                replace(self.side_model, neurons=neurons), self.sampling(self.side_split, 1, seed)
            )
            for neurons in self.sizes
            for seed in range(self.size_seeds)
        ]

    def table(
        self, label: str, function: Callable[..., pd.DataFrame], fits: Sequence[TableRun]
    ) -> TableRun:
        """A table that is computed from some networks."""
        return TableRun(
            label, self.dataset, function, version=2, seconds=0.3 * len(fits), inputs=fits
        )


def plan(profile: str, dataset: str) -> Plan:
    """What a profile computes on a data set."""
    check_choice("profile", profile, PROFILES)
    check_choice("dataset", dataset, DATASETS)
    if profile == "paper":
        return Plan(dataset)
    if profile == "quick":
        short = replace(CHOSEN, epochs=60, learning_rate=0.02)
        return Plan(dataset, short, short, 2, 1, (20,), test=700, days=2500)
    book = Plan(dataset, seeds=5, size_seeds=5, leak_horizons=(1, 20), sizes=SIZES[:3])
    return book if dataset == "oxford-man" else replace(book, side_split="purged")


def tuning() -> TableRun:
    """The validation losses of the `CANDIDATES`."""
    study = Plan(DATASETS[0])
    settings = [(*candidate, horizon) for candidate in CANDIDATES for horizon in HORIZONS]
    fits = [
        study.fit(SharedLSTM(learning_rate=rate, input_scale=scale), study.sampling("calendar", h))
        for rate, scale, h in settings
    ]
    cases = [{"settings": settings}]
    return TableRun("Table of tuning", study.dataset, scores.tuning, cases, inputs=fits)
