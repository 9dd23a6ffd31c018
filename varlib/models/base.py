"""The protocol that every VaR model follows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Forecast:
    """VaR and ES of the next period's return, in the units of the input.

    Attributes
    ----------
    var, es
        One row per level and one column per asset. `es` is None if the model has none.
    details
        Further figures to keep, such as a regime probability: a number, or one per asset.
    assets
        The columns that are forecast, where the others only serve as inputs.
    """

    var: ArrayLike
    es: ArrayLike | None = None
    details: Mapping[str, ArrayLike] = field(default_factory=dict)
    assets: Sequence[str] | None = None

    @classmethod
    def from_sample(
        cls, sample: ArrayLike, levels: Sequence[float], **details: ArrayLike
    ) -> "Forecast":
        """Read VaR and ES off outcomes, one row per outcome and one column per asset.

        VaR is the quantile, interpolated as `numpy.quantile` does. ES is the mean of the worst
        `level` share of the outcomes, with the last of them counted in part.
        """
        outcomes = np.asarray(sample).T
        size = outcomes.shape[1]
        last = min(int(max(levels) * size) + 1, size - 1)  # only the tail needs sorting
        ordered = np.sort(np.partition(outcomes, last, axis=1)[:, : last + 1], axis=1)
        var, es = [], []
        for level in levels:
            rank, tail = level * (size - 1), level * size
            below, above = ordered[:, int(rank)], ordered[:, min(int(rank) + 1, size - 1)]
            var.append(below + (rank % 1) * (above - below))
            worst = ordered[:, : int(tail)].sum(axis=1, dtype=float)
            es.append((worst + (tail % 1) * ordered[:, int(tail)]) / tail)
        return cls(np.array(var, dtype=float), np.array(es), details)


class Fitted(Protocol):
    """A model with its parameters fixed."""

    def forecast(self, returns: pd.DataFrame, horizon: int, levels: Sequence[float]) -> Forecast:
        """Forecast the sum of the `horizon` returns that follow the window `returns`."""
        ...


class Model(Protocol):
    """A model's settings.

    The library's models are frozen dataclasses, whose fields become the key of a stored run.
    They may also have:

    - `name`, for tables. The default is the name of the class.
    - `version`, raised whenever a change to the code changes the forecasts.
    - `fit_many(windows, horizon, seeds, starts)`, where fitting several windows at once is faster.
    - `start_model`, a model whose fit this one starts from. The runner fits it once for all who
      need it, and passes its `parameters()` to `fit_many` as `starts`.
    """

    def fit(self, returns: pd.DataFrame, horizon: int, seed: int) -> Fitted:
        """Estimate the parameters from one window. All randomness must come from `seed`."""
        ...


def model_name(model: object) -> str:
    """What tables call a model."""
    return str(getattr(model, "name", type(model).__name__))
