"""Run a chapter's models on your own file, or on dates, a level or a seed that are not stored."""

import inspect
import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from typing import Any

import pandas as pd
from IPython.core.getipython import get_ipython

from varlib import data, page, plots
from varlib.backtesting import backtest
from varlib.checks import check_choice
from varlib.errors import FitError, InputError
from varlib.hashing import sha256
from varlib.models.base import Model
from varlib.report.reader import read_prices
from varlib.runs import ForecastRun, Run, Store, compute
from varlib.runs.definitions import Read, Task, describe
from varlib.runs.pace import here
from varlib.runs.runner import cost, duration, outstanding, too_long
from varlib.runs.workers import cores
from varlib.schedule import Schedule
from varlib.walkforward import add_realised

#: The fewest test days that a rerun accepts.
LEAST_TEST = 20

#: A model, the forecasts between its fits, and a guess at the CPU seconds of one fit.
Entry = tuple[Model, int, float]


def check_day(value: Any) -> pd.Timestamp | None:
    """The rule for the parameters `start` and `end`: empty, or a date with the year first."""
    if value is None or value == "":
        return None
    try:
        return pd.Timestamp(value if isinstance(value, date) else date.fromisoformat(str(value)))
    except ValueError:
        raise InputError(
            f"start and end must be dates such as 2020-06-16; got {value!r}."
        ) from None


def check_reading(value: Any) -> None:
    """The rule for the parameter `reading`: options of `read_prices`, by name."""
    if not isinstance(value, Mapping):
        raise InputError(f'reading must be a dict such as {{"invert": True}}; got {value!r}.')
    for name in value:
        options = set(inspect.signature(read_prices).parameters) - {"path", "end"}
        check_choice("An option in reading", name, sorted(options))


@dataclass(frozen=True)
class Rerun:
    """Returns up to the last test day. `start` is the first test day, if one was chosen."""

    returns: pd.DataFrame
    name: str
    start: pd.Timestamp | None = None
    own: bool = False

    @classmethod
    def read(
        cls,
        file: str,
        dataset: str,
        start: Any = "",
        end: Any = "",
        reading: Mapping[str, Any] | None = None,
        least: int = 250,
    ) -> "Rerun":
        """The user's file, whose reading is printed, or else the chapter's data set.

        `reading` holds options of `read_prices`. There must be `least` days of history before
        the first test day.
        """
        start, end = check_day(start), check_day(end)
        if file:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # the description repeats each warning
                prices = read_prices(file, end=end and f"{end:%Y-%m-%d}", **reading or {})
            print(prices.description)
        every = prices.returns if file else data.load(dataset)
        returns = every.loc[:end]  # type: ignore[misc]
        history = least if start is None else int((returns.index < start).sum())
        if history < least or len(returns) - history < LEAST_TEST:
            raise InputError(
                f"A rerun needs {least} days of history before start, and then "
                f"{LEAST_TEST} test days up to end. The data has {len(every):,} returns, from "
                f"{every.index[0]:%Y-%m-%d} to {every.index[-1]:%Y-%m-%d}."
            )
        return cls(returns, "your file" if file else f"the data set {dataset}", start, bool(file))

    def only(self, asset: str) -> "Rerun":
        """The same days of one asset."""
        return replace(self, returns=self.returns[[asset]])

    def history(self, otherwise: int) -> int:
        """The days before the first test day. `otherwise` applies if no start was chosen."""
        return otherwise if self.start is None else int((self.returns.index < self.start).sum())

    def window(self, wanted: int) -> int:
        """A model's window. With too little history it is shortened, and the page says so."""
        days = len(self.returns)
        room = self.history(wanted if days >= wanted + 100 else max(days // 2, min(days - 20, 250)))
        if room < wanted:
            page.say(f"There is room for a window of only {room:,} days, not {wanted:,}.")
        return min(room, wanted)

    def price(self, seconds: float) -> None:
        """State the cost. A long computation on the book's own data must be asked for."""
        said = f"about {duration(max(here(seconds), 1))}"
        if not self.own and too_long(seconds) and not os.environ.get("VARLIB_PATIENT"):
            raise InputError(
                f"These results are not stored, and take {said}. Choose the quick profile or a "
                "later start, or set the environment variable VARLIB_PATIENT=1 to compute them."
            )
        page.say(f"These results are not stored. Computing them takes {said}.")

    def forecasts(
        self, entries: Mapping[str, Entry], window: int, horizon: int, level: float, seed: int
    ) -> pd.DataFrame:
        """Walk some models forward on all cores, and keep their forecasts in the user's store.

        A model that fails is named and left out.
        """
        window = self.window(window)
        origin = f"{self.returns.index[self.history(window) - 1]:%Y-%m-%d}"
        runs = []
        for label, (model, every, seconds) in entries.items():
            schedule = Schedule(window, horizon, every, start=origin)
            fits = max(1, min(2000, round(10 / max(seconds, 1e-3))))
            settings = (schedule, (level,), seed, fits, seconds)
            runs.append(OwnRun(label, "own", model, *settings, self.returns))
        store = Store()
        if todo := outstanding(runs, store):
            self.price(15 + cost(todo) / cores())  # the workers first import their libraries
            try:
                compute(runs, store, jobs=1 if cost(todo) < 15 else None)
            except FitError as error:
                if all(store.missing(run) for run in runs):
                    raise
                print(f"Some models are left out. {error}")
        tables = [run.finish(store.read(run)) for run in runs if not store.missing(run)]
        return pd.concat(tables, ignore_index=True)

    def source(self, days: Sequence[Any] | pd.Series | pd.Index) -> str:
        """What a table says of its data."""
        ends = pd.DatetimeIndex(days).unique()
        return (
            f"{self.name}, {len(ends):,} forecasts from {ends.min():%d %B %Y} to "
            f"{ends.max():%d %B %Y}"
        )

    def table(self, forecasts: pd.DataFrame, note: str = "") -> None:
        """Show each model's breaches, coverage tests and tick loss."""
        titles = {"breaches": "Breaches", "expected": "Expected", "rate": "Rate"}
        titles |= {"p_uc": "Kupiec p", "p_dq": "DQ p", "mean_var": "Mean VaR"}
        summary = backtest(forecasts).summary()
        assets = list(dict.fromkeys(summary["asset"]))
        summary = summary.sort_values("asset", key=lambda a: a.map(assets.index), kind="stable")
        rows = summary.set_index(["asset", "model"]).rename_axis(["Asset", "Model"])
        table = rows[list(titles)].rename(columns=titles)
        table["Tick loss"] = 1e4 * rows["tick_loss"]
        formats = {"Expected": ".1f", "Rate": ".1%", "Mean VaR": ".2%"}
        page.table(
            table,
            f"Breaches and loss of each model's {100 * forecasts['level'].iloc[0]:g}% VaR.",
            data=self.source(forecasts["end"]),
            formats=formats | dict.fromkeys(["Kupiec p", "DQ p", "Tick loss"], ".2f"),
            note=f"Tick loss is in basis points, and lower is better. {note}".strip(),
        )

    def figure(self, forecasts: pd.DataFrame) -> None:
        """Draw the first asset's returns against each model's VaR."""
        asset = forecasts["asset"].iloc[0]
        models = list(forecasts[forecasts["asset"] == asset].groupby("model", sort=False))
        rows = -(-len(models) // 2)
        shared = {"sharex": True, "sharey": True, "squeeze": False}
        drawing, axes = plots.subplots(rows, 2, height=0.4 + 1.7 * rows, **shared)
        for ax, (name, own) in zip(axes.flat, models, strict=False):
            plots.var_and_breaches(own, ax)
            breaches = page.plural((own["realised"] < own["var"]).sum(), "breach")
            ax.set(title=f"{name}: {breaches}", ylabel="")
        page.figure(
            drawing,
            f"The returns of {asset}, with each model's VaR. Markers are breaches.",
            alt="A panel for each model, with the returns in grey and its VaR as a line below.",
        )


@dataclass(frozen=True)
class OwnRun(ForecastRun):
    """A backtest on a table of returns. Only the user's store holds it, so it keeps `realised`."""

    table: pd.DataFrame = field(default_factory=pd.DataFrame, compare=False, repr=False)

    @property
    def returns(self) -> pd.DataFrame:  # type: ignore[override]
        return self.table

    @property
    def needs(self) -> Sequence[Run]:  # type: ignore[override]
        return ()

    def spec(self, defaults: bool = False) -> dict[str, Any]:
        rows = pd.util.hash_pandas_object(self.table).to_numpy().tobytes()
        source = sha256(rows + repr(list(self.table)).encode())
        return {"dataset": self.dataset, "source": source} | describe(self.settings(), defaults)

    def _task(self, blocks: list[range], chunk: int, read: Read) -> Task:
        task = super()._task(blocks, chunk, read)
        return partial(_with_realised, task, self.table, self.schedule.horizon)

    def finish(self, table: pd.DataFrame) -> pd.DataFrame:
        table = table.astype(dict.fromkeys(table.select_dtypes("float32"), float))
        return table.assign(model=self.label)[["model", *table]]


def _with_realised(task: Task, returns: pd.DataFrame, horizon: int) -> pd.DataFrame:
    return add_realised(task(), returns, horizon)


class _Stop(Exception):
    def _render_traceback_(self) -> list[str]:
        return []


def finish() -> None:
    """End the notebook here: what follows is about the paper's own data and figures."""
    page.say("The rerun ends here. The rest of the notebook is about the book's own results.")
    shell: Any = get_ipython()
    if not hasattr(shell, "kernel"):  # exported as a script
        raise SystemExit
    if shell.kernel.get_parent()["content"].get("allow_stdin"):
        raise _Stop  # someone is at the keyboard: stop "Run All", and leave the kernel to them
    shell.input_transformers_cleanup.append(lambda lines: [])  # papermill: skip every later cell
