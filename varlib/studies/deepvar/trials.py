"""Readings of the paper's BiGAN, each tried thinly against its printed counts.

The paper refits BiGAN on each of 928 days. A trial fits it a few times on the first window alone.
Each fit's generated days then stand for every later fit's, moved to each day's mean and scale, and
the counts are averaged over the fits.
"""

from collections.abc import Sequence
from itertools import islice
from typing import Any

import pandas as pd
from numpy.random import default_rng

from varlib.models.seeding import seeded_torch
from varlib.runs import TableRun
from varlib.studies.deepvar.design import WINDOW, Plan

#: The pair on which a reading is chosen. The other three confirm it, or do not.
CHOOSING = "AUDUSD"
OURS = "As in the library"
#: Other ways from a trained generator to a VaR.
SAMPLINGS = ("1,000 draws", "100 draws", "Other tail", "Batch statistics", "Normal noise")
#: The steps in 75 epochs of nine batches.
FIT = 675


def runs() -> list[TableRun]:
    """One run for each way of training. `marks` names the steps after which it is read."""
    short, carried = {"75 steps": [75], "225 steps": [225]}, list(range(6 * FIT, 11 * FIT, FIT))
    keras = {f"Keras loop, {name}": steps for name, steps in (short | {"675 steps": [FIT]}).items()}
    long = {"Keras loop, 10,000 steps": list(range(9200, 10_001, 200))}
    trainings: list[tuple[int, dict[str, Any]]] = [  # the number of seeds, and the settings
        (5, {"marks": {OURS: [FIT]} | short, "samplings": SAMPLINGS}),
        (5, {"marks": keras, "keras": True}),
        (5, {"marks": {"Not scaled": [FIT]}, "scaling": "none"}),
        (5, {"marks": {"In per cent": [FIT]}, "scaling": "per cent"}),
        (5, {"marks": {"Scaled to ±1": [FIT]}, "scaling": "range"}),
        (1, {"marks": {"Weights carried on": carried}}),
        (1, {"marks": long, "keras": True}),
    ]
    return [
        TableRun(
            f"BiGAN trial: {next(iter(settings['marks']))}",
            "deepvar",
            bigan_trial,
            [settings | {"seed": seed} for seed in range(seeds)],
            seconds=0.008 * max(map(max, settings["marks"].values())),
        )
        for seeds, settings in trainings
    ]


def bigan_trial(
    returns: pd.DataFrame,
    marks: dict[str, list[int]],
    seed: int,
    keras: bool = False,
    scaling: str = "standard",
    samplings: Sequence[str] = (),
) -> pd.DataFrame:
    """One row per reading, fit and pair, with its violations and its mean 1% VaR."""
    from varlib.models.bigan.network import training
    from varlib.studies.deepvar.trial_networks import keras_loop, quantiles

    first = returns.index.get_indexer(pd.DatetimeIndex([Plan.start]))[0] + 1
    centre, scale = (part.iloc[first:] for part in units(returns, scaling))
    window = (returns.iloc[first - WINDOW : first] - centre.iloc[0]) / scale.iloc[0]
    names, tables = {step: name for name, steps in marks.items() for step in steps}, []
    with seeded_torch(seed):
        generators = (keras_loop if keras else training)(window.to_numpy(), default_rng(seed))
        for step, generator in enumerate(islice(generators, max(names) + 1)):
            if step not in names:
                continue
            for reading in (names[step], *(samplings if step == FIT else ())):
                rng = default_rng([seed, step])
                var = centre + scale * quantiles(generator, reading, len(centre), rng)
                found = {"violations": (returns.iloc[first:] < var).sum(), "mean_var": var.mean()}
                tables += [pd.DataFrame(found).assign(reading=reading, seed=seed, step=step)]
    return pd.concat(tables).rename_axis("asset").reset_index()


def units(returns: pd.DataFrame, scaling: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """What to subtract from each day's window, and to divide it by. It ends the day before."""
    window, zero = returns.shift().rolling(WINDOW), 0 * returns
    return {
        "standard": (window.mean(), window.std(ddof=0)),
        "range": ((window.max() + window.min()) / 2, (window.max() - window.min()) / 2),
        "per cent": (zero, zero + 0.01),
        "none": (zero, zero + 1),
    }[scaling]
