"""The thesis' third question: what the network costs, the data it needs, and what it tells us."""

from collections.abc import Callable
from functools import partial
from time import process_time

import numpy as np
import pandas as pd

from varlib.errors import FitError
from varlib.models.mdn import MixtureLSTM
from varlib.runs import TableRun
from varlib.studies.karlsson import design
from varlib.studies.karlsson.design import DATASET, LOOKBACK, SCORED
from varlib.studies.karlsson.forecasts import benchmarks

#: Shorter training sets, in days. Each ends where the thesis' does.
LENGTHS = (250, 1000, 2000)
FALL, DRAWS = 0.05, 10_000


class _Clocked(TableRun):
    """CPU seconds differ from one run to the next, so there is nothing to verify."""

    checkable = False


def step_times(log_returns: pd.DataFrame, model: MixtureLSTM, seed: int) -> pd.DataFrame:
    """The CPU seconds to train one network, and of each way to get the scored days' 5% VaR."""
    x, y = design.samples(log_returns)
    days = len(y.loc[SCORED])
    trained = design.train(x, y, model, seed)  # off the clock, as a first fit loads the kernel
    mixture = trained.predict(x[-days:])
    steps: dict[str, tuple[Callable[[], object], int]] = {
        "benchmarks": (partial(benchmarks, y.tail(days + LOOKBACK), 0.05), 50),
        "training": (partial(design.train, x, y, model, seed), 1),
        "simulated": (partial(mixture.simulated_quantile, 0.05, DRAWS, seed), 1),
        "exact": (lambda: trained.predict(x[-days:]).quantile(0.05), 20),
    }
    seconds = {}
    for name, (step, repeats) in steps.items():
        began = process_time()
        for _ in range(repeats):
            step()
        seconds[name] = (process_time() - began) / repeats
    return pd.DataFrame([seconds])


def widening(var: Callable[[np.ndarray], np.ndarray], x: np.ndarray) -> np.ndarray:
    """How far a VaR widens, on average, if each stock in turn had lost `FALL` more yesterday."""
    before, changes = var(x), []
    for stock in range(x.shape[2]):
        shocked = x.copy()
        shocked[:, -1, stock] -= FALL
        changes.append(np.mean(before - var(shocked)))
    return np.array(changes)


def stock_effects(log_returns: pd.DataFrame, model: MixtureLSTM, seed: int) -> pd.DataFrame:
    """Train one network, and give the `widening` of its 5% VaR: empty if it diverges."""
    x, y = design.samples(log_returns)
    table = pd.DataFrame({"seed": seed, "stock": log_returns.columns, "widening": np.nan})
    try:
        trained = design.train(x, y, model, seed)
    except FitError:
        return table
    scored = x[-len(y.loc[SCORED]) :]
    return table.assign(widening=widening(lambda x: trained.predict(x).quantile(0.05), scored))


def agreement(effects: pd.DataFrame) -> float:
    """The median, over pairs of seeds (columns), of the rank correlation of the stocks' effects."""
    pairs = np.triu_indices(effects.shape[1], 1)
    return float(np.nanmedian(effects.corr(method="spearman").to_numpy()[pairs]))


def length_runs(profile: str) -> dict[tuple[str, int], TableRun]:
    """The two networks on each shorter training set, with every seed."""
    plan, lengths = design.plan(profile), LENGTHS[:1] if profile == "quick" else LENGTHS
    return {
        (name, days): design.every_seed(
            f"{name}: {days} training days", design.trial, model, plan.seeds, days=days
        )
        for name, model in plan.networks().items()
        for days in lengths
    }


def effect_run(profile: str) -> TableRun:
    """`stock_effects` of Model 1, with every seed."""
    plan = design.plan(profile)
    model = plan.networks()["Model 1"]
    return design.every_seed("Model 1: each stock's effect", stock_effects, model, plan.seeds)


def time_run(profile: str) -> TableRun:
    """`step_times` of Model 1, with the first three seeds, or one in the quick profile."""
    model = design.plan(profile).networks()["Model 1"]
    cases = [{"model": model, "seed": seed} for seed in range(1 if profile == "quick" else 3)]
    return _Clocked("Model 1: running times", DATASET, step_times, cases, seconds=3)
