"""The LSTM with shared dynamics of Baştürk, Schotman and Schyns (2022), as a VaR model."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtri

from varlib.checks import check_count
from varlib.errors import InputError
from varlib.models import har
from varlib.models.base import Forecast
from varlib.models.shared_lstm.training import REWEIGH, Network, train

LAGS, RETURN_LAGS = 60, 10
ALL_OUTPUTS = (0, 1, 2, 3, 4)


@dataclass(frozen=True)
class SharedLSTM:
    """One LSTM layer that forecasts realised variance, the squared return and three quantiles.

    It reads a column `variance` beside one column of returns. Without that column, each asset has
    its own network, and its squared return stands in for its realised variance. A random fifth
    of the window is held out for early stopping.

    The outputs are the paper's 1%, 5% and 10% VaR. Other levels lie on straight lines through
    them, drawn against the normal quantile. The paper has no ES: ours lies below the VaR by the
    window's mean overshoot, in units of the forecast volatility.

    Parameters
    ----------
    neurons
        The size of the LSTM layer.
    epochs, patience
        Training stops after `epochs`, or after `patience` epochs with no better validation loss.
    learning_rate
        Adam's. The paper gives none, so the default is Keras's. At 0.01 a one-day model trains in
        about a fifth of the epochs.
    input_scale
        Training sees the inputs divided by this, so that a storm does not saturate every gate.
        The trained network has the divisor in its weights, and reads the inputs as they are.
    """

    neurons: int = 10
    epochs: int = 3000
    patience: int = 50
    learning_rate: float = 0.001
    input_scale: float = 1.0
    name: ClassVar[str] = "Shared LSTM"
    version: ClassVar[int] = 1

    def __post_init__(self) -> None:
        check_count("neurons", self.neurons)
        check_count("epochs", self.epochs, least=REWEIGH)
        check_count("patience", self.patience)
        rate = self.learning_rate
        if not isinstance(rate, Real) or not 0 < rate < 1:
            raise InputError(f"learning_rate must be a number between 0 and 1; got {rate!r}.")
        scale = self.input_scale
        if not isinstance(scale, Real) or not 0 < float(scale) < np.inf:
            raise InputError(f"input_scale must be a positive number; got {scale!r}.")

    def estimate(
        self,
        x: np.ndarray,
        y: np.ndarray,
        estimation: np.ndarray,
        validation: np.ndarray,
        seed: int,
        outputs: Sequence[int] = ALL_OUTPUTS,
    ) -> "Trained":
        """Train on some rows of `sequences` and `har.targets`, and stop early on others."""
        rng, rows = np.random.default_rng(seed), np.r_[estimation, validation]
        y, floors = har.without_zeros(y[rows])
        y, levels = np.ascontiguousarray(y[:, list(outputs)]), np.take(har.LEVELS, outputs)
        network = Network.random(self.neurons, len(outputs), rng)
        schedule = (self.learning_rate, self.epochs, self.patience)
        scale = np.float32(self.input_scale)
        history = train(network, x[rows] / scale, y, levels, len(estimation), *schedule, rng)
        network.gates[:, self.neurons : -1] /= scale
        return Trained(network, history, floors[list(outputs)])

    def fit(self, returns: pd.DataFrame, horizon: int, seed: int) -> "FittedSharedLSTM":
        har.check_history(self.name, len(returns), LAGS, horizon)
        rows = np.random.default_rng(seed).permutation(np.arange(LAGS - 1, len(returns) - horizon))
        validation, estimation = np.split(rows, [len(rows) // 5])
        fits = {}
        for asset, (r, rv) in har.series(returns).items():
            unit = har.spread(asset, r)
            r, rv = r / unit, rv / unit**2
            x, y = sequences(r, rv), har.targets(r, rv, horizon)
            trained = self.estimate(x, y, estimation, validation, seed)
            fits[asset] = _Asset(unit, trained, trained.predict(x[rows]), y[rows, 2])
        return FittedSharedLSTM(fits)


def sequences(r: np.ndarray, rv: np.ndarray) -> np.ndarray:
    """Each day's input: 60 days of RV, and the negative part of the last 10 returns.

    The shape is (days, 60, 2). Days with a shorter past hold NaN.
    """
    daily = np.vstack([np.full((LAGS - 1, 2), np.nan), np.column_stack([rv, -np.minimum(r, 0)])])
    x = sliding_window_view(daily, LAGS, axis=0).transpose(0, 2, 1).astype(np.float32, order="C")
    x[:, :-RETURN_LAGS, 1] = 0
    return x


@dataclass(frozen=True)
class Trained:
    """A network at its best epoch, each epoch's validation losses, and the least variances seen."""

    network: Network
    history: np.ndarray
    floors: np.ndarray

    def predict(self, x: np.ndarray) -> np.ndarray:
        """The outputs for some `sequences`, with every variance positive."""
        return har.positive(self.network.outputs(x), self.floors)


@dataclass(frozen=True)
class _Asset:
    unit: float
    trained: Trained
    fitted: np.ndarray
    returns: np.ndarray
    depths: dict[float, float] = field(default_factory=dict)

    def tail(self, outputs: np.ndarray, level: float) -> np.ndarray:
        if level not in self.depths:
            scaled = (self.returns - quantile(self.fitted, level)) / _volatility(self.fitted)
            self.depths[level] = har.tail_depth(scaled, level)
        var = quantile(outputs, level)
        return self.unit * np.r_[var, var - self.depths[level] * _volatility(outputs)]


@dataclass(frozen=True)
class FittedSharedLSTM:
    """A trained network for each asset."""

    fits: dict[str, _Asset]

    def forecast(self, returns: pd.DataFrame, horizon: int, levels: Sequence[float]) -> Forecast:
        tails = []
        for asset, (r, rv) in har.series(returns.iloc[-LAGS:]).items():
            fit = self.fits[asset]
            outputs = fit.trained.predict(sequences(r / fit.unit, rv / fit.unit**2)[-1:])
            tails.append([fit.tail(outputs, level) for level in levels])
        var, es = np.transpose(tails)
        return Forecast(var, es, assets=list(self.fits))


def quantile(outputs: np.ndarray, level: float) -> np.ndarray:
    """The VaR at any level. Sorting keeps the levels in order if the three outputs cross."""
    quantiles, z = np.sort(outputs[:, 2:], axis=1), ndtri(har.QUANTILES)
    low = int(level > har.QUANTILES[1])
    share = (ndtri(level) - z[low]) / (z[low + 1] - z[low])
    return (1 - share) * quantiles[:, low] + share * quantiles[:, low + 1]


def _volatility(outputs: np.ndarray) -> np.ndarray:
    """From both variance outputs, so that one near zero cannot blow up a scaled return."""
    return np.sqrt(outputs[:, :2].mean(axis=1))
