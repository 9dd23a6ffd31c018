"""What a backtest of a user's file found, and its form on disk."""

import json
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from varlib.backtesting import KEYS, Backtest, backtest

RECORD = "record.json"
_ABOUT = ("notes", "warnings", "horizon", "money")


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Forecasts beside what happened.

    Attributes
    ----------
    forecasts
        A table for `varlib.backtest`.
    notes, warnings
        Plain sentences: what the file was taken to be, what was done, and what looked wrong.
    upcoming
        `next_var` and `next_es`, for the period after the file's last date. None for forecasts
        that were made elsewhere, whose `horizon` is unknown too.
    money
        Whether the returns are profit and loss rather than decimals.
    """

    forecasts: pd.DataFrame
    notes: list[str]
    warnings: list[str] = field(default_factory=list)
    upcoming: pd.DataFrame | None = None
    horizon: int | None = None
    money: bool = False

    @cached_property
    def backtest(self) -> Backtest:
        return backtest(self.forecasts)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each model, asset and level: its dates, tests, losses and next forecast."""
        span = self.forecasts.groupby(KEYS)["end"].agg(first="min", last="max").reset_index()
        shortfall = self.backtest.shortfall().drop(columns=["n", "breaches"])
        table = self.backtest.summary()
        for more in (span, shortfall, self.upcoming):
            table = table if more is None else table.merge(more, on=KEYS, how="left")
        return table

    def save(self, folder: Path) -> None:
        """Write two CSV files and a record. `load` needs all three."""
        _write(self.forecasts, folder / "forecasts.csv")
        _write(self.summary, folder / "summary.csv")
        about = {name: getattr(self, name) for name in _ABOUT}
        (folder / RECORD).write_text(json.dumps(about, indent=1), encoding="utf-8")

    @classmethod
    def load(cls, folder: str | Path) -> "Result":
        """The result in a folder that `--out` named."""
        record = json.loads(Path(folder, RECORD).read_bytes())
        summary = _read(Path(folder, "summary.csv"))
        return cls(
            _read(Path(folder, "forecasts.csv")),
            upcoming=summary[[*KEYS, "next_var", "next_es"]] if "next_var" in summary else None,
            **{name: record[name] for name in _ABOUT},
        )


def _write(table: pd.DataFrame, path: Path) -> None:
    """A spreadsheet would run a name such as =A1 as a formula, so it gets an apostrophe."""
    names: dict[str, Any] = {
        column: table[column].str.replace(r"^(?=[-=+@'\t\r])", "'", regex=True)
        for column in ("model", "asset")
    }
    table = table.assign(**names)
    # Excel needs the byte-order mark to read anything but ASCII.
    plain = all(name.isascii() for column in names.values() for name in column.unique())
    table.to_csv(path, index=False, encoding="utf-8" if plain else "utf-8-sig")


def _read(path: Path) -> pd.DataFrame:
    names = dict.fromkeys(("model", "asset"), lambda name: name.removeprefix("'"))
    table = pd.read_csv(path, converters=names, float_precision="round_trip")
    for column in table.columns.intersection(["origin", "end"]):
        table[column] = pd.to_datetime(table[column])
    return table
