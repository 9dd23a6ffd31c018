"""From two trained networks to the thesis' six VaRs, and to its Tables 1 and 2."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtri

from varlib import evaluation as ev
from varlib.studies.karlsson.design import CRASH_2008, LOOKBACK, SCORED, VALIDATION, as_mixture

BENCHMARKS = ["Historical", "Parametric"]
UNSHIFTED = ["Model 1", "Model 2", "Model 3"]
SHIFTED = "Model 3 shifted"
NETWORKS = [*UNSHIFTED, SHIFTED]


def benchmarks(y: pd.Series, level: float) -> pd.DataFrame:
    """Historical simulation and the normal VaR, each from the 60 days before."""
    past = sliding_window_view(y.to_numpy()[:-1], LOOKBACK)
    historical = np.sort(past, axis=1)[:, int(level * LOOKBACK)]
    parametric = past.mean(axis=1) + ndtri(level) * past.std(axis=1, ddof=1)
    return pd.DataFrame(np.column_stack([historical, parametric]), y.index[LOOKBACK:], BENCHMARKS)


def combine(first: pd.DataFrame, second: pd.DataFrame, crash: slice = CRASH_2008) -> pd.DataFrame:
    """Model 3: the first network's components, with the second's probabilities.

    The probability that is highest in the crash goes to the most volatile component.
    """
    pi = second.filter(regex="^pi_")
    rising = pi.loc[crash].mean().sort_values().index
    return first.assign(**dict(zip(pi.columns, pi[rising].T.to_numpy(), strict=True)))


@dataclass(frozen=True)
class Replica:
    """The thesis, rebuilt with one seed.

    `y` is the portfolio's return and `mixtures` are those of Models 1 to 3, on every day. `var`
    starts with the validation set. Model 3's `shift` is `factor` times its "Avg. if no breach"
    there.
    """

    y: pd.Series
    mixtures: Mapping[str, pd.DataFrame]
    level: float
    var: pd.DataFrame
    shift: float
    factor: float

    @classmethod
    def build(
        cls, y: pd.Series, first: pd.DataFrame, second: pd.DataFrame, level: float
    ) -> "Replica":
        """Put the six models together from the daily mixtures of Models 1 and 2."""
        mixtures = dict(zip(UNSHIFTED, (first, second, combine(first, second)), strict=True))
        var = benchmarks(y, level).loc[VALIDATION.start :].copy()
        for name, table in mixtures.items():
            var[name] = as_mixture(table.loc[var.index]).quantile(level)
        known, unshifted = y.loc[VALIDATION], var["Model 3"].loc[VALIDATION]
        shift = float((known - unshifted).quantile(level))
        var[SHIFTED] = var["Model 3"] + shift
        factor = shift / measures(known, unshifted)["Avg. if no breach"]
        return cls(y, mixtures, level, var, shift, factor)

    def table_1(self) -> pd.DataFrame:
        """The thesis' measures, one column per model."""
        y = self.y.loc[SCORED]
        return self.var.loc[SCORED].apply(lambda var: pd.Series(measures(y, var)))

    def table_2(self) -> pd.DataFrame:
        """The p-values of Christoffersen's three tests, one column per model."""
        y = self.y.loc[SCORED]

        def tests(var: pd.Series) -> pd.Series:
            uc, cc = (test(y, var, self.level) for test in (ev.kupiec, ev.conditional_coverage))
            return pd.Series({"UC": uc[1], "IND": ev.independence(y, var)[1], "CC": cc[1]})

        return self.var.loc[SCORED].apply(tests)

    def breaches(self, days: slice = SCORED) -> pd.DataFrame:
        """Whether each model was breached on each day."""
        return self.var.loc[days].gt(self.y.loc[days], axis=0)

    def tick(self) -> pd.DataFrame:
        """Each model's tick loss on each scored day."""
        y = self.y.loc[SCORED]
        return self.var.loc[SCORED].apply(lambda var: ev.tick_loss(y, var, self.level))

    def bear_days(self) -> pd.Series:
        """The days on which Model 3's most volatile component is its likeliest."""
        pi = self.mixtures["Model 3"].filter(regex="^pi_")
        return pi.idxmax(axis=1) == pi.columns[-1]


def measures(y: pd.Series, var: pd.Series) -> dict[str, float]:
    """The measures of Table 1, which states a VaR as a positive loss.

    The margin on days with no breach is summed over days with a loss, as the thesis' figures imply.
    """
    margin = y - var
    beyond, spare = -margin[margin < 0].sum(), margin[(margin >= 0) & (y < 0)].sum()
    return {
        "Breach ratio": (margin < 0).mean(),
        "Sum if breach": beyond,
        "Sum if no breach": spare,
        "Avg. if no breach": spare / len(y),
        "Avg. if breach": beyond / len(y),
        "Avg. VaR": -var.mean(),
        "Max. VaR": -var.min(),
        "Min. VaR": -var.max(),
    }
