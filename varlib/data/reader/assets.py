"""Which columns of a table are assets, in a wide table, a long one, or one of quotes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from varlib.checks import check_choice
from varlib.data.reader import headers
from varlib.data.reader.headers import some
from varlib.data.reader.layout import Column, Table
from varlib.errors import InputError

_WANTED = ("adjusted close", "close", "price", "value", "return")
#: What data libraries write for a missing value.
_SENTINELS = (-99.99, -999.0, -9999.0, -99999.0)


@dataclass(frozen=True, eq=False)
class Asset:
    """One series, oldest first and without gaps, with the file's row number of each value."""

    name: str
    column: Column
    values: pd.Series
    rows: np.ndarray


def find_assets(table: Table, wanted: str | Sequence[str] | None) -> list[Asset]:
    """Every asset in the table, or those that `wanted` names by their column or their ticker."""
    _name_bare_quotes(table)
    key = _key(table)
    numeric = [c for c in table.columns if c is not key and c.numbers.is_numeric]
    labels = {c.label.casefold() for c in table.columns if c is not key}
    if isinstance(wanted, str):
        wanted = [wanted] if wanted.casefold() in labels else wanted.split(",")
    names = [str(name).strip() for name in wanted or []]
    picked = [c for n in names for c in table.columns if c.label.casefold() == n.casefold()]
    picked = [c for c in dict.fromkeys(picked) if c is not key]
    chosen = _named(picked) if picked else _choose(table, numeric, long=key is not None)
    if not chosen:
        raise InputError("No column beside the dates holds prices or returns.")
    if key is not None and len(chosen) > 1:
        raise InputError(
            f"The table is long, and any of {some(c.label for c in chosen.values())} could hold "
            "its prices. Name one with --columns."
        )

    frames: dict[str, tuple[Column, pd.DataFrame]] = {}
    for name, column in chosen.items():
        values = table.values(column)
        values[np.isin(values, _SENTINELS)] = np.nan
        days = pd.DatetimeIndex(column.days.astype("datetime64[ns]"), name="date")
        frame = pd.DataFrame({"value": values, "row": column.rows}, index=days)
        _note_gaps(table, column, np.isnan(values))
        if key is None:
            frames[name] = column, frame.dropna()
            continue
        for ticker, part in frame.groupby(key.text, observed=True):
            part = part.dropna()
            for row in part["row"].iloc[: 0 if ticker else 1]:
                raise InputError(f"Row {row} has a value, but nothing in {key.label!r}.")
            frames[str(ticker)] = column, part
        table.note(f"The table is long: {key.label!r} names the asset of {column.label!r}.")

    if tickers := [name for name in names if name.casefold() not in labels]:
        known = {name.casefold(): name for name in frames}
        choices = dict.fromkeys([*frames, *(column.label for column in numeric)])
        tickers = [
            known.get(name.casefold()) or check_choice("--columns", name, choices)
            for name in tickers
        ]
        frames = {name: frames[name] for name in tickers}
    assets = []
    for name, (column, frame) in frames.items():
        if len(frame):
            frame = table.distinct(frame, name)
            assets.append(Asset(name, column, frame["value"], frame["row"].to_numpy()))
        elif names and key is None:
            raise InputError(f"{name!r} holds no numbers.")
    if not assets:
        raise InputError("Every value is missing.")
    return assets


def _name_bare_quotes(table: Table) -> None:
    """Without a header, four columns are quotes if the second and third bracket all four."""
    bare = [c for c in table.columns if c.label.startswith("column ") and c.numbers.is_numeric]
    if not 4 <= len(bare) <= 7:
        return
    bars = np.array([table.values(column) for column in bare[:4]])
    bars = bars[:, np.isfinite(bars).all(axis=0)]
    bracketed = (bars[1] == bars.max(axis=0)) & (bars[2] == bars.min(axis=0))
    if bars.size and bracketed.mean() > 0.95 and np.median(bars[1] / bars[2]) < 1.2:
        for column, label in zip(bare, ("Open", "High", "Low", "Close"), strict=False):
            table.columns[table.columns.index(column)] = replace(column, label=label)
        table.note("The first four columns of numbers behave as open, high, low and close.")


def _key(table: Table) -> Column | None:
    """The column that names each row's asset, if the table is long."""
    days = table.columns[0].days
    repeated = 1 - len(np.unique(days)) / len(days)
    best, fewest = None, 0.1
    for column in sorted(table.columns, key=lambda c: not headers.names_assets(c.label)):
        named = headers.names_assets(column.label)
        if not named and (repeated < 0.2 or column.numbers.is_numeric):
            continue
        count = len(column.text.categories)
        if count > max(1, len(days) / 2) or (count == 1 and not _is_ticker(table, column)):
            continue
        clashes = pd.DataFrame({"day": column.days, "key": column.text}).duplicated().mean()
        if clashes < fewest and (repeated >= 0.2 or _is_ticker(table, column)):
            best, fewest = column, clashes
    return best


def _is_ticker(table: Table, column: Column) -> bool:
    """Whether a column names the asset even though no date is repeated."""
    quotes = any(headers.field(other.label) in _WANTED for other in table.columns)
    named = headers.words(column.label) in ("ticker", "symbol", "asset", "instrument", "permno")
    return quotes and named and "" not in column.text.categories


def _choose(table: Table, numeric: list[Column], long: bool) -> dict[str, Column]:
    """Of each asset's quotes the best price, and every other column that could be an asset."""
    numeric = [column for column in numeric if not _is_bookkeeping(column, len(numeric))]
    quotes: dict[str, list[tuple[str | None, Column]]] = {}
    for column in numeric:
        asset, field = headers.split(column.label)
        quotes.setdefault(column.group or asset, []).append((field, column))
    chosen = []
    for asset, members in quotes.items():
        fields = [field for field, _ in members]
        best = next((field for field in _WANTED if field in fields), None)
        kept = [column for field, column in members if best in (None, field)]
        if best and not asset and (long or (best != "return" and "quote" in fields)):
            chosen = [(column.label, column) for column in kept]  # The rest describe this asset.
            break
        for column in kept:
            alone = len(kept) == 1 and (column.group or len(members) > 1)
            chosen.append(((asset if alone else "") or _full_name(column), column))
    chosen = [(n, c) for n, c in chosen if headers.words(c.label) != "volume"]
    chosen.sort(key=lambda pair: table.columns.index(pair[1]))
    used = [column for _, column in chosen]
    if fields_used := dict.fromkeys(c.label for name, c in chosen if name != c.label):
        table.note(f"The values come from {some(fields_used)}.")
    left = [c.label for c in table.columns if c not in used and c.numbers.filled.any()]
    left += [c.label for c in table.columns if c not in used and not c.label.startswith("column ")]
    if left and not long:
        table.note(f"Left out: {some(dict.fromkeys(left))}. --columns overrides that.")
    return _distinct_names(chosen)


def _is_bookkeeping(column: Column, among: int) -> bool:
    """A row counter or a constant, such as a unit's multiplier."""
    cells = column.numbers.clean.filter(column.numbers.filled)
    if among == 1 or len(cells) < 3:
        return False
    if len(cells.unique()) == 1:
        return headers.field(column.label) not in _WANTED
    first = cells[:50].to_pylist()
    return all(map(str.isdigit, first)) and set(np.diff(list(map(int, first)))) in ({1}, {-1})


def _named(columns: list[Column]) -> dict[str, Column]:
    groups = [column.group for column in columns]
    return _distinct_names(
        [(c.group if c.group and groups.count(c.group) == 1 else _full_name(c), c) for c in columns]
    )


def _full_name(column: Column) -> str:
    return f"{column.group} {column.label}".strip()


def _distinct_names(pairs: list[tuple[str, Column]]) -> dict[str, Column]:
    named: dict[str, Column] = {}
    for name, column in pairs:
        unique, count = name, 1
        while unique in named:
            count += 1
            unique = f"{name} ({count})"
        named[unique] = column
    return named


def _note_gaps(table: Table, column: Column, missing: np.ndarray) -> None:
    for mark in column.numbers.cells.filter(missing).unique()[:3].to_pylist():
        table.note(f"{repr(mark[:40]) if mark else 'An empty cell'} is taken for a missing value.")
