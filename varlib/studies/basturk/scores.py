"""The study's tables. Each is made from a data set and the stored weights of some networks."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
import pandas as pd

from varlib.models import har
from varlib.models.shared_lstm import LAGS
from varlib.models.shared_lstm.kernel import sweep
from varlib.studies.basturk import statistics
from varlib.studies.basturk.networks import Fit
from varlib.studies.basturk.samples import BENCHMARKS

OUTPUTS = ("rv", "r2", "var1", "var5", "var10")
RIVAL = "AHAR(QL)"

Tables = Sequence[pd.DataFrame]


def summary(data: pd.DataFrame) -> pd.DataFrame:
    """Table 1, which prints RM with the sign of the return."""
    r, rv = 100 * data["return"], 100**2 * data["variance"]
    series = pd.DataFrame({"RV": rv, "Returns": r, "Squared returns": r**2, "RM": r.clip(upper=0)})
    table = series.agg(["mean", "std", "skew", "kurt", "min", "max"]).T
    table = table.rename(columns={"std": "sd", "skew": "skewness", "kurt": "kurtosis"})
    table["kurtosis"] += 3
    span = {"days": len(data), "first": data.index[0], "last": data.index[-1]}
    return table.reset_index(names="series").assign(**span)


def tuning(data: pd.DataFrame, inputs: Tables, settings: Sequence[Sequence[float]]) -> pd.DataFrame:
    """The validation losses at which each network stopped. No test day is read."""
    parts = []
    for fit, (rate, scale, _) in zip(_fits(data, inputs), settings, strict=True):
        (network,), s, levels = fit.networks, fit.sample, np.array(har.LEVELS)
        loss, *_ = sweep(
            network.gates, network.head, s.x, s.y, levels, s.validation, np.zeros(5), False
        )
        columns = {"rate": rate, "scale": scale, "output": OUTPUTS, "loss": loss}
        parts.append(_labelled(fit, columns).assign(epochs=fit.epochs))
    return pd.concat(parts, ignore_index=True)


def losses(data: pd.DataFrame, inputs: Tables) -> pd.DataFrame:
    """Tables 2 and 3. `dm` is positive where the LSTM is better than the row's model.

    `calm` is the part of the mean loss that falls on the half of the days with the lower RV.
    """
    parts = []
    for fit in _fits(data, inputs):
        sample, horizon = fit.sample, fit.sample.sampling.horizon
        own = statistics.losses(fit.outcomes, fit.forecasts)
        calm = fit.outcomes[:, :1] < np.median(fit.outcomes[:, 0])
        for model, forecasts in fit.with_benchmarks().items():
            daily = statistics.losses(fit.outcomes, forecasts)
            dm = np.full(len(OUTPUTS), np.nan)
            if model in BENCHMARKS:
                dm = statistics.diebold_mariano(daily - own, sample.test, horizon - 1)
            columns = {"model": model, "output": OUTPUTS, "loss": daily.mean(axis=0), "dm": dm}
            parts.append(
                _labelled(fit, columns).assign(
                    calm=(calm * daily).mean(axis=0),
                    negative=(forecasts == sample.floors).sum(axis=0),
                    epochs=fit.epochs,
                    first=sample.dates[sample.test[0]],
                )
            )
    return pd.concat(parts, ignore_index=True)


def encompassing(data: pd.DataFrame, inputs: Tables) -> pd.DataFrame:
    """Tables 4 and 5, with each model's own loss beside the combination's."""
    rows = []
    for fit in _fits(data, inputs):
        sample, sampling = fit.sample, fit.sample.sampling
        both = np.stack([fit.forecasts, sample.benchmark(RIVAL)], axis=-1)
        for j, level in enumerate(har.LEVELS):
            y, lags = fit.outcomes[:, j], sampling.horizon - 1
            c, se, loss = statistics.encompassing(y, both[:, j], level, sample.test, lags)
            alone = [statistics.loss(y, forecast, level).mean() for forecast in both[:, j].T]
            case = [sampling.split, sampling.horizon, sampling.seed, OUTPUTS[j]]
            rows.append([*case, *c, *se, loss, *alone])
    names = "split horizon seed output c0 c1 c2 se0 se1 se2 loss lstm rival"
    return pd.DataFrame(rows, columns=names.split())


def canonical(data: pd.DataFrame, inputs: Tables) -> pd.DataFrame:
    """Figures 11 and 12: the neurons against AHAR's six predictors."""
    parts = []
    for fit in _fits(data, inputs):
        sample = fit.sample
        g = BENCHMARKS[RIVAL].regressors(sample.r, sample.rv)[:, 1:]
        for name, rows in (("training", sample.training), ("test", sample.test)):
            rho = statistics.canonical_correlations(g[rows], fit.networks[0].states(sample.x[rows]))
            columns = {"sample": name, "rank": 1 + np.arange(len(rho)), "correlation": rho}
            parts.append(_labelled(fit, columns))
    return pd.concat(parts, ignore_index=True)


def partial(data: pd.DataFrame, inputs: Tables) -> pd.DataFrame:
    """Figures 13 and 14: each pair of neurons, numbered from 1, in the test sample."""
    parts = []
    for fit in _fits(data, inputs):
        rho = statistics.partial_correlations(fit.networks[0].states(fit.sample.x[fit.sample.test]))
        a, b = np.triu_indices(len(rho), 1)
        parts.append(_labelled(fit, {"a": a + 1, "b": b + 1, "correlation": rho[a, b]}))
    return pd.concat(parts, ignore_index=True)


def leak(data: pd.DataFrame, inputs: Tables) -> pd.DataFrame:
    """The network against AHAR(QL), for each split and horizon."""
    groups = groupby(
        _fits(data, inputs), lambda f: (f.sample.sampling.split, f.sample.sampling.horizon)
    )
    parts = [_compare([(fit, fit.sample.benchmark(RIVAL)) for fit in fits]) for _, fits in groups]
    return pd.concat(parts, ignore_index=True)


def sharing(data: pd.DataFrame, inputs: Tables) -> pd.DataFrame:
    """The shared network against five separate ones. The inputs take turns, shared first."""
    fits = _fits(data, inputs)
    return _compare([(a, b.forecasts) for a, b in zip(fits[::2], fits[1::2], strict=True)])


def sizes(data: pd.DataFrame, inputs: Tables) -> pd.DataFrame:
    """Each size of network against AHAR(QL), and against each smaller size."""
    groups = groupby(_fits(data, inputs), lambda fit: fit.networks[0].neurons)
    by_size = {neurons: list(fits) for neurons, fits in groups}
    rivals = {RIVAL: [fit.sample.benchmark(RIVAL) for fit in by_size[min(by_size)]]}
    parts = []
    for neurons, fits in by_size.items():
        for name, forecasts in rivals.items():
            table = _compare(list(zip(fits, forecasts, strict=True)))
            parts.append(table.assign(neurons=neurons, against=name))
        rivals[str(neurons)] = [fit.forecasts for fit in fits]
    return pd.concat(parts, ignore_index=True)


def _compare(pairs: Sequence[tuple[Fit, np.ndarray]]) -> pd.DataFrame:
    """For each seed and output, the loss of a fit and of a rival's forecasts.

    The output `all` is the mean of the five losses, each divided by the rival's average. `dm` pools
    the seeds: their gains are summed by day first, so that a day tested twice counts as one. Its
    lags span an observation's inputs and target. `moves` is a forecast's mean change in a day.
    """
    ours = [statistics.losses(fit.outcomes, fit.forecasts) for fit, _ in pairs]
    theirs = [statistics.losses(fit.outcomes, rival) for fit, rival in pairs]
    scale, parts, gains = np.vstack(theirs).mean(axis=0), [], []
    for (fit, rival), *daily in zip(pairs, ours, theirs, strict=True):
        a, b = (np.column_stack([d, (d / scale).mean(axis=1)]) for d in daily)
        gains.append(pd.DataFrame(b - a, fit.sample.test))
        columns = {"output": [*OUTPUTS, "all"], "loss": a.mean(axis=0), "rival": b.mean(axis=0)}
        adjacent = np.diff(fit.sample.test) == 1
        for name, forecasts in (("moves", fit.forecasts), ("rival_moves", rival)):
            columns[name] = np.r_[np.abs(np.diff(forecasts, axis=0))[adjacent].mean(axis=0), np.nan]
        negative = (fit.forecasts == fit.sample.floors).sum(axis=0)
        about = {"estimation": len(fit.sample.estimation), "epochs": fit.epochs}
        parts.append(_labelled(fit, columns).assign(**about, negative=[*negative, 0]))
    pooled = pd.concat(gains).groupby(level=0).sum()
    lags = LAGS + pairs[0][0].sample.sampling.horizon
    dm = statistics.diebold_mariano(pooled.to_numpy(), pooled.index.to_numpy(), lags)
    return pd.concat([part.assign(dm=dm) for part in parts], ignore_index=True)


def _fits(data: pd.DataFrame, inputs: Tables) -> list[Fit]:
    return [Fit.read(data, table) for table in inputs]


def _labelled(fit: Fit, columns: dict) -> pd.DataFrame:
    sampling = fit.sample.sampling
    return pd.DataFrame(
        {"split": sampling.split, "horizon": sampling.horizon, "seed": sampling.seed} | columns
    )
