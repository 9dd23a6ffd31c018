"""The named data sets, fetched into a per-user cache, and the reader of users' own files."""

from varlib.data.catalogue import source_hash
from varlib.data.named import is_available, load, load_prices, load_returns

__all__ = ["is_available", "load", "load_prices", "load_returns", "source_hash"]
