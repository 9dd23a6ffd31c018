"""The thesis' data and calendar, and the networks that the study trains on them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from varlib import evaluation as ev
from varlib.checks import check_choice, check_count
from varlib.errors import FitError
from varlib.models.mdn import LAGS, MixtureLSTM, Trained, sequences
from varlib.models.mixtures import Mixture
from varlib.profiles import PROFILES
from varlib.runs import TableRun

DATASET = "stocks"
LEVELS = (0.01, 0.05, 0.1)
LOOKBACK = 60
PENALTY = 0.1

#: The days of each set. `SCORED` is the test set less the benchmarks' look-back, as in Table 1.
TRAINING = slice("2000-01-04", "2014-09-23")
VALIDATION = slice("2014-09-24", "2017-11-08")
TEST = slice("2017-11-09", "2020-12-30")
SCORED = slice("2018-02-07", TEST.stop)
CRASH_2008, CRASH_2020 = slice("2008-09-15", "2008-11-28"), slice("2020-02-20", "2020-03-31")
#: The calm months in which the thesis finds that the benchmarks do well (section 5.1.1).
CALM_2018 = slice("2018-05-01", "2018-09-30")

UNCHANGED = "As in the thesis"
#: The experiments, and the settings that each changes.
CHANGES: dict[str, dict[str, Any]] = {
    "tanh for ReLU": {"activation": "tanh"},
    "Scaled inputs": {"scale": "inputs"},
    "Scaled inputs and target": {"scale": "std"},
    "Shorter training": {"epochs": 25},
    "Longer training": {"patience": 500, "plateau": 500},
    "No dropout": {"dropout": 0.0},
    "Three components": {"components": 3},
    "Student-t components": {"distribution": "t"},
}


@dataclass(frozen=True)
class Plan:
    """The seeds of a profile, and the most epochs that it allows."""

    seeds: range = range(10)
    epochs: int = 500

    def networks(self, components: int = 2, penalty: float = PENALTY) -> dict[str, MixtureLSTM]:
        """The two networks that are trained. Model 3 is put together from them."""
        plain = MixtureLSTM(components, scale="none", epochs=self.epochs)
        return {"Model 1": plain, "Model 2": replace(plain, penalty=penalty)}


def plan(profile: str) -> Plan:
    """The `book` profile is the thesis' whole protocol, so `paper` is the same."""
    return Plan(range(2), 70) if check_choice("profile", profile, PROFILES) == "quick" else Plan()


def samples(log_returns: pd.DataFrame) -> tuple[np.ndarray, pd.Series]:
    """Each run of 20 days of simple returns, and the equal-weight return of the day after it."""
    simple = log_returns.loc[TRAINING.start : TEST.stop].apply(np.expm1)
    return sequences(simple.to_numpy()[:-1]), simple.mean(axis=1).iloc[LAGS:]


def train(
    x: np.ndarray, y: pd.Series, model: MixtureLSTM, seed: int, days: int | None = None
) -> Trained:
    """Train on the training set and stop early on the validation set, without the test set.

    With `days`, only the last so many training days are used. They are repeated to fill an epoch,
    so that a network with less data does not also get fewer steps.
    """
    rows, held_out = np.arange(len(y.loc[: VALIDATION.stop])), len(y.loc[VALIDATION])
    if days is not None:
        training = rows[:-held_out]
        training[:] = np.resize(training[-check_count("days", days) :], len(training))
    return model.estimate(x[rows], y.to_numpy()[rows], held_out, seed)


def mixtures(
    log_returns: pd.DataFrame, model: MixtureLSTM, seed: int, days: int | None = None
) -> pd.DataFrame:
    """Train one network, and give its mixture for every day, with the epoch that was kept."""
    x, y = samples(log_returns)
    trained = train(x, y, model, seed, days)
    columns = {
        f"{name}_{k + 1}": column
        for name, values in vars(trained.predict(x)).items()
        if values is not None
        for k, column in enumerate(values.T)
    }
    table = pd.DataFrame(columns, y.index.rename("end"), dtype="float32")
    return table.assign(epoch=trained.history["validation"].idxmin()).reset_index()


def as_mixture(table: pd.DataFrame) -> Mixture:
    """Rows of `mixtures` as distributions."""
    parts = (table.filter(regex=f"^{name}_") for name in ("pi", "mu", "sigma", "nu"))
    return Mixture(*(part.to_numpy(float) for part in parts if not part.empty))


def summary(table: pd.DataFrame, y: pd.Series, level: float) -> dict[str, float]:
    """One network's breach ratio on each set, and its other measures on the scored days."""
    var = pd.Series(as_mixture(table).quantile(level), y.index)
    sets = {"training": TRAINING, "validation": VALIDATION, "test": SCORED}
    return {name: (y < var).loc[days].mean() for name, days in sets.items()} | {
        "var": -var.loc[SCORED].mean(),
        "tick": ev.tick_loss(y.loc[SCORED], var.loc[SCORED], level).mean(),
        "least_pi": as_mixture(table).pi.mean(axis=0).min(),
        "epoch": table["epoch"].iloc[0],
    }


def trial(
    log_returns: pd.DataFrame, model: MixtureLSTM, seed: int, days: int | None = None
) -> pd.DataFrame:
    """Train one network, and keep its `summary` at each level: empty if it diverges."""
    try:
        table, y = mixtures(log_returns, model, seed, days), samples(log_returns)[1]
    except FitError:
        return pd.DataFrame({"seed": seed, "level": LEVELS})
    return pd.DataFrame({"seed": seed, "level": a} | summary(table, y, a) for a in LEVELS)


def dropout_noise(log_returns: pd.DataFrame, model: MixtureLSTM, seed: int) -> pd.DataFrame:
    """Train one network, and run it over the training days with dropout off and with it on.

    The noise is the standard deviation of the change, with each component weighted by its
    probability.
    """
    from varlib.models.mdn.training import masks

    x, y = samples(log_returns)
    try:
        trained, known = train(x, y, model, seed), y.loc[TRAINING].to_numpy()
    except FitError:
        return pd.DataFrame({"seed": seed, "level": LEVELS})
    x, rng = x[: len(known)], np.random.default_rng(seed)
    off, on = trained.predict(x), trained.predict(x, masks(len(x), model.dropout, rng))
    weights = off.pi.mean(axis=0)
    noise = {
        "log_sigma": weights @ np.log(on.sigma / off.sigma).std(axis=0),
        "mu": weights @ (on.mu - off.mu).std(axis=0) / known.std(),
    }
    ratios = {
        name: [np.mean(known < mixture.quantile(level)) for level in LEVELS]
        for name, mixture in (("off", off), ("on", on))
    }
    return pd.DataFrame({"seed": seed, "level": LEVELS} | ratios | noise)


def network_run(name: str, model: MixtureLSTM, seed: int) -> TableRun:
    """One network's daily mixtures."""
    cases = [{"model": model, "seed": seed}]
    return TableRun(f"{name}, seed {seed}", DATASET, mixtures, cases, seconds=_seconds(model))


def experiment_runs(profile: str) -> dict[tuple[str, str], TableRun]:
    """Each change to each of the two networks, with every seed."""
    chosen, runs = plan(profile), {}
    for name, network in chosen.networks().items():
        for change, settings in CHANGES.items():
            model = replace(network, **settings)
            runs[name, change] = every_seed(f"{name}: {change}", trial, model, chosen.seeds)
    return runs


def noise_runs(profile: str) -> dict[str, TableRun]:
    """`dropout_noise` of the two networks, and of Model 2 in units of the standard deviation."""
    chosen = plan(profile)
    models = chosen.networks()
    models["Model 2, scaled"] = replace(models["Model 2"], scale="std")
    return {
        name: every_seed(f"{name}: dropout noise", dropout_noise, model, chosen.seeds)
        for name, model in models.items()
    }


def every_seed(
    label: str, function: Callable[..., pd.DataFrame], model: MixtureLSTM, seeds: range, **more: Any
) -> TableRun:
    """A run that calls a function of one network once for each seed."""
    cases = [{"model": model, "seed": seed} | more for seed in seeds]
    return TableRun(label, DATASET, function, cases, seconds=_seconds(model))


def _seconds(model: MixtureLSTM) -> float:
    return 0.013 * min(model.epochs, 160 + model.patience)
