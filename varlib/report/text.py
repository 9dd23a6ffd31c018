"""A result as words and tables, for the terminal and for the report."""

import json
import math
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from varlib.report.result import Result
from varlib.tables import number

#: A test rejects a model if its p-value is below this.
SIZE = 0.05
TESTS = {"p_uc": "Kupiec", "p_ind": "Indep.", "p_dq": "DQ"}
KEY = (
    f"Kupiec, Indep. and DQ are p-values. Below {SIZE}, breaches are too many or too few (Kupiec), "
    "follow each other (Indep.), or could have been foreseen (DQ). Zone is the Basel traffic light "
    "of the whole sample. A lower tick loss is better."
)


@dataclass(frozen=True)
class Section:
    """The models of one asset at one level: rows of `Result.summary`, indexed by model."""

    asset: str
    level: float
    rows: pd.DataFrame
    result: Result

    @property
    def title(self) -> str:
        period = f"{self.result.horizon}-day " if self.result.horizon else ""
        return f"{_printable(self.asset)}: {period}VaR at {100 * self.level:g}%"

    @property
    def sample(self) -> str:
        dates = f"{self.rows['first'].min():%Y-%m-%d} to {self.rows['last'].max():%Y-%m-%d}"
        if self.rows["n"].nunique() > 1:
            return f"The models cover different periods within {dates}."
        n = self.rows["n"].iloc[0]
        return f"Forecasts: {n:,}, for {dates}. Breaches expected: {n * self.level:.1f}."

    def amount(self, value: float) -> str:
        """A return, or a sum of money."""
        return number(value, None if self.result.money else ".2%")

    def table(self) -> pd.DataFrame:
        """The figures that matter most, as text."""
        rows, loss = self.rows, "{:,.5g}" if self.result.money else "{:#.4g}"
        table = pd.DataFrame(
            {"Forecasts": rows["n"], "Breaches": rows["breaches"]}
            | {"Rate": rows["rate"].map("{:.2%}".format)}
            | {name: rows[test].map(p_value) for test, name in TESTS.items()}
            | {"Zone": rows["zone"], "Tick loss": rows["tick_loss"].map(loss.format)}
        )
        if "next_var" in rows:
            table["Next VaR"] = rows["next_var"].map(self.amount)
            table["Next ES"] = rows["next_es"].map(self.amount)
        table = table if rows["n"].nunique() > 1 else table.drop(columns="Forecasts")
        return table.rename_axis("Model")


def p_value(p: float) -> str:
    return "<0.001" if p < 0.001 else number(p, ".3f")


def sections(result: Result) -> Iterator[Section]:
    """One section for each asset and level, in the order of the file."""
    groups: Any = result.summary.groupby(["asset", "level"], sort=False)
    for (asset, level), rows in groups:
        yield Section(asset, level, rows.set_index("model"), result)


def as_text(result: Result) -> str:
    """The tables, and a key to their columns."""
    parts, key = [], KEY
    for section in sections(result):
        table = section.table().rename(index=_printable).rename_axis(index=None, columns="Model")
        lines = table.to_string().replace("−", "-").replace("–", "-")  # For any console's encoding.
        parts.append(f"{section.title}\n{section.sample}\n{lines}")
    if result.upcoming is not None:
        key += " Next VaR and ES are log returns, for the period after the asset's last date."
    return "\n\n".join([*parts, textwrap.fill(key, 88)])


def as_json(result: Result) -> str:
    """A record for each model, asset and level. An undefined figure is null."""

    def plain(value: Any) -> Any:
        if isinstance(value, pd.Timestamp):
            return f"{value:%Y-%m-%d}"
        return None if isinstance(value, float) and not math.isfinite(value) else value

    records = result.summary.to_dict("records")
    return json.dumps([{k: plain(v) for k, v in record.items()} for record in records], indent=1)


def _printable(name: str) -> str:
    """A line break or a terminal's escape code in a name is shown, not obeyed."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in name)
