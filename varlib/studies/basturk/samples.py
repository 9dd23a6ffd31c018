"""Observations, and the ways to deal them into estimation, validation and test samples."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from varlib.checks import check_choice, check_count
from varlib.errors import InputError
from varlib.models import har
from varlib.models.shared_lstm import LAGS, sequences

SPLITS = ("random", "calendar", "purged")
GAPPED = "gapped"  # a control for the purged split
TEST_BLOCKS = 7  # in the purged split, where each is about a year long; the gapped has quarters
BENCHMARKS = {
    model.name: model
    for model in (
        har.HAR(asymmetric, loss) for loss in ("ols", "qlike") for asymmetric in (False, True)
    )
}


@dataclass(frozen=True)
class Sampling:
    """One deal of the last `days` days, or of all, with about `test` of them kept for the test.

    `random` deals single days. `calendar` tests on the last days, and deals the others. `purged`
    deals blocks of days, then drops each observation that reads, as an input or in its target, a
    day on which a held-out forecast is scored. `gapped` deals blocks a quarter as long, and drops
    only the observations whose target shares a day with a held-out one. A fifth of the training
    sample is for validation.
    """

    split: str
    horizon: int
    seed: int = 0
    test: int = 1790
    days: int | None = None

    def __post_init__(self) -> None:
        check_choice("split", self.split, (*SPLITS, GAPPED))
        check_count("horizon", self.horizon)
        check_count("test", self.test, least=TEST_BLOCKS)

    def rows(self, days: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The row numbers of the origins for estimation, validation and the test, each in order."""
        origins, rng = np.arange(LAGS - 1, days - self.horizon), np.random.default_rng(self.seed)
        if len(origins) < 2 * self.test:
            raise InputError(f"{days} days are too few to test on {self.test}, and train on more.")
        if self.split in ("purged", GAPPED):
            tested = TEST_BLOCKS * (4 if self.split == GAPPED else 1)
            blocks = np.array_split(origins, round(tested * len(origins) / self.test))
            cuts = [tested, tested + round((len(blocks) - tested) / 5)]
            dealt = np.split(rng.permutation(len(blocks)), cuts)
            test, validation, estimation = (np.concatenate([blocks[i] for i in d]) for d in dealt)
            estimation = self._purge(estimation, np.r_[test, validation])
            validation = self._purge(validation, test)
        else:
            if self.split == "random":
                test, training = np.split(rng.permutation(origins), [self.test])
            else:  # every training target is known on the first test day
                test = origins[-self.test :]
                training = rng.permutation(origins[origins + self.horizon <= test[0]])
            validation, estimation = np.split(training, [len(training) // 5])
        return np.sort(estimation), np.sort(validation), np.sort(test)

    def _purge(self, origins: np.ndarray, held_out: np.ndarray) -> np.ndarray:
        reach = self.horizon + (0 if self.split == GAPPED else LAGS)
        return np.setdiff1d(origins, held_out[:, None] + np.arange(1 - self.horizon, reach))


class Sample:
    """A data set in the paper's units, per cent, as one `Sampling` deals it.

    `x` is the network's input and `y` the five targets, with one row per day. A zero variance in
    `y` is raised to its floor, the least positive one in the training sample.
    """

    def __init__(self, data: pd.DataFrame, sampling: Sampling) -> None:
        data = data.tail(sampling.days or len(data))
        self.sampling, self.dates = sampling, data.index
        self.r, self.rv = 100 * data["return"].to_numpy(), 100**2 * data["variance"].to_numpy()
        self.estimation, self.validation, self.test = sampling.rows(len(data))
        self.training = np.union1d(self.estimation, self.validation)
        y = har.targets(self.r, self.rv, sampling.horizon)
        self.floors = har.without_zeros(y[self.training])[1]
        self.y = np.where((y < 1e-6 * self.floors) & (self.floors > 0), self.floors, y)

    @cached_property
    def x(self) -> np.ndarray:
        return sequences(self.r, self.rv)

    def benchmark(self, name: str) -> np.ndarray:
        """A HAR model's five forecasts for the test sample, fitted on the training sample."""
        model = BENCHMARKS[name]
        g = model.regressors(self.r, self.rv)
        fit = model.estimate(g[self.training], self.y[self.training])
        tails = [fit.tail(g[self.test], level)[0] for level in har.QUANTILES]
        return np.column_stack([fit.variances(g[self.test]), *tails])
