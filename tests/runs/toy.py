"""`varlib` with one cheap study of 12 chunks, whose later fits wait while the file GATE exists."""

import os
import signal
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd

import varlib as vl
from varlib import studies
from varlib.cli import main
from varlib.runs import ForecastRun
from varlib.schedule import Schedule

DATES = pd.bdate_range("2020-01-01", periods=44)
RETURNS = pd.DataFrame({"a": np.random.default_rng(0).normal(0, 0.01, 44)}, DATES)
FREE = 4  # the chunks before the gate


@dataclass(frozen=True)
class Bootstrap:
    fails: bool = False

    def fit(self, returns, horizon, seed):
        if returns.index[-1] >= DATES[19 + 2 * FREE]:
            if self.fails:
                raise vl.FitError("it diverged")
            gate = Path(os.environ.get("GATE", "no such file"))
            if gate.exists():
                gate.with_name(f"waiting-{os.getpid()}").touch()
            while gate.exists():
                time.sleep(0.02)
        sample = np.random.default_rng(seed).choice(returns, 50)
        return SimpleNamespace(
            forecast=lambda _, h, levels: vl.Forecast.from_sample(sample, levels)
        )


class ToyRun(ForecastRun):
    returns = RETURNS


def run(**settings):
    return ToyRun("Toy", "ecb", Bootstrap(**settings), Schedule(20), (0.05,), fits_per_chunk=2)


def command(arguments):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background shell ignores it
    studies.names = lambda: ["toy"]
    studies.get = lambda name: SimpleNamespace(runs=lambda profile: [run()])
    sys.exit(main(arguments))
