"""Distributions for the shocks of a GARCH model: the surprise divided by its volatility."""

from typing import Any, Protocol

import numpy as np

from varlib.errors import FitError
from varlib.models.base import Forecast


class Shocks(Protocol):
    """What a forecast needs from a distribution."""

    def tail(self, level: float) -> tuple[float, float]:
        """The quantile, and the mean below it."""
        ...

    def draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        """Independent shocks."""
        ...


class Parametric:
    """One of arch's distributions, with its fitted shape."""

    def __init__(self, family: Any, parameters: np.ndarray) -> None:
        self.family, self.parameters = family, parameters
        self._tails: dict[float, tuple[float, float]] = {}

    def tail(self, level: float) -> tuple[float, float]:
        if level not in self._tails:
            z = float(self.family.ppf(level, self.parameters))
            self._tails[level] = z, self.family.partial_moment(1, z, self.parameters) / level
        return self._tails[level]

    def draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        return np.asarray(type(self.family)(seed=rng).simulate(self.parameters)(shape))


class Empirical:
    """The residuals of the fit themselves."""

    def __init__(self, residuals: np.ndarray) -> None:
        self.residuals = np.sort(residuals)

    def tail(self, level: float) -> tuple[float, float]:
        forecast = Forecast.from_sample(self.residuals[:, None], [level])
        return np.asarray(forecast.var).item(), np.asarray(forecast.es).item()

    def draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        return rng.choice(self.residuals, shape)


class ExtremeValue(Empirical):
    """The residuals, with their worst tenth replaced by a fitted generalised Pareto tail."""

    def __init__(self, residuals: np.ndarray) -> None:
        from scipy.stats import genpareto

        super().__init__(residuals)
        count = len(residuals) // 10
        self.share, self.threshold = count / len(residuals), self.residuals[count]
        excess = self.threshold - self.residuals[:count]
        self.xi, _, self.scale = genpareto.fit(excess, 0.1, floc=0, scale=excess.mean())
        if not self.xi < 1:
            raise FitError(f"The fitted Pareto tail has shape {self.xi:.2f}, so ES is infinite.")

    def _excess(self, chance: Any) -> Any:
        """The distance beyond the threshold that a shock in the tail exceeds with some chance."""
        from scipy.special import boxcox

        return -self.scale * boxcox(chance, -self.xi)

    def tail(self, level: float) -> tuple[float, float]:
        if level > self.share:
            return super().tail(level)
        excess = self._excess(level / self.share)
        return self.threshold - excess, self.threshold - (excess + self.scale) / (1 - self.xi)

    def draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        z = super().draw(rng, shape)
        in_tail = z < self.threshold
        z[in_tail] = self.threshold - self._excess(1 - rng.random(in_tail.sum()))
        return z
