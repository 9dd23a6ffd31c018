"""A mixture of normal or Student-t distributions for each day, with its quantile and ES."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special


@dataclass(frozen=True)
class Mixture:
    """Weights, locations and scales, one row per day and one column per component.

    `nu`, the degrees of freedom, is None where the components are normal.
    """

    pi: np.ndarray
    mu: np.ndarray
    sigma: np.ndarray
    nu: np.ndarray | None = None

    def __getitem__(self, index: Any) -> "Mixture":
        """Index every parameter alike: `[days]`, or `[:, components]`."""
        return Mixture(*(p[index] for p in vars(self).values() if p is not None))

    def variances(self) -> np.ndarray:
        """The variance of each component."""
        return self.sigma**2 * (1 if self.nu is None else self.nu / (self.nu - 2))

    def cdf(self, value: np.ndarray) -> np.ndarray:
        """The probability of a return below each day's value."""
        return (self.pi * self._below((value[:, None] - self.mu) / self.sigma)).sum(axis=1)

    def quantile(self, level: float | np.ndarray) -> np.ndarray:
        """The exact quantile, by bisection between the components' own. Levels may vary by row."""
        column = np.reshape(level, (-1, 1))
        z = special.ndtri(column) if self.nu is None else special.stdtrit(self.nu, column)
        own = self.mu + self.sigma * z
        low, high = own.min(axis=1), own.max(axis=1)
        for _ in range(32):
            middle = (low + high) / 2
            short = self.cdf(middle) < level
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return (low + high) / 2

    def shortfall(self, var: np.ndarray) -> np.ndarray:
        """The mean of the returns below each day's VaR, in closed form."""
        z = (var[:, None] - self.mu) / self.sigma
        if (nu := self.nu) is None:
            moment = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
        else:
            density = (1 + z**2 / nu) ** (-(nu + 1) / 2) / (np.sqrt(nu) * special.beta(0.5, nu / 2))
            moment = density * (nu + z**2) / (nu - 1)
        parts = self.pi * (self.mu * self._below(z) - self.sigma * moment)
        return parts.sum(axis=1) / self.cdf(var)

    def simulated_quantile(self, level: float, draws: int, seed: int) -> np.ndarray:
        """The thesis' Monte Carlo quantile: draw components, then returns, and rank them."""
        rng, rank = np.random.default_rng(seed), int(level * draws)
        quantiles = np.empty(len(self.pi))
        for day, weights in enumerate(self.pi):
            k = np.repeat(np.arange(len(weights)), rng.multinomial(draws, weights / weights.sum()))
            z = rng.standard_normal(draws) if self.nu is None else rng.standard_t(self.nu[day, k])
            quantiles[day] = np.partition(self.mu[day][k] + self.sigma[day][k] * z, rank)[rank]
        return quantiles

    def _below(self, z: np.ndarray) -> np.ndarray:
        return special.ndtr(z) if self.nu is None else special.stdtr(self.nu, z)
