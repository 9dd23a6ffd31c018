"""Report on a store: what it holds, and whether the code still gives the same figures."""

import random
import warnings
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass

import numpy as np
import pandas as pd

from varlib import data
from varlib.checks import check_count
from varlib.errors import FitError
from varlib.runs.definitions import Run
from varlib.runs.pace import here
from varlib.runs.runner import Chunk, cost, duration, outstanding
from varlib.runs.store import DamagedFileWarning, Store
from varlib.runs.workers import cores, execute, explained, pool

#: The largest gap that `verify` accepts, as a share of the column's largest value.
TOLERANCE = 1e-3
#: A check is slow if it is expected to take more CPU seconds than this.
QUICK = 10


@dataclass(frozen=True)
class Check:
    """One line of `varlib verify`."""

    subject: str
    passed: bool
    result: str


def split_by_data(runs: Sequence[Run], store: Store) -> tuple[list[Run], list[Run]]:
    """The runs that are finished or can be, and those that wait for optional data."""
    free: list[Run] = []
    blocked: list[Run] = []
    for run in runs:
        possible = data.is_available(run.dataset) or (store.record(run) and not store.missing(run))
        (free if possible else blocked).append(run)
    return free, blocked


def status(studies: Mapping[str, Sequence[Run]], store: Store) -> pd.DataFrame:
    """One row per study and data set: what is stored, what is missing, and the time to finish."""
    rows = []
    for study, every in studies.items():
        for dataset in dict.fromkeys(run.dataset for run in every):
            runs = [run for run in every if run.dataset == dataset]
            free, blocked = split_by_data(runs, store)
            todo = outstanding(free, store)
            left = duration(here(cost(todo) / cores())) if todo else "-"
            rows.append(
                {
                    "study": study,
                    "data": dataset,
                    "runs stored": f"{sum(not store.missing(r) for r in free)} of {len(runs)}",
                    "chunks missing": "?" if blocked else len(todo),
                    "CPU used": duration(sum(store.cpu_seconds(run) for run in runs)),
                    f"left on {cores()} cores": "needs `varlib data --all`" if blocked else left,
                }
            )
    return pd.DataFrame(rows)


def verify(
    runs: Sequence[Run], store: Store, sample: int, seed: int, jobs: int = 1
) -> Iterator[Check]:
    """Check every file's checksum, then recompute the start of `sample` random chunks."""
    damage, chunks = choose(runs, store, sample, seed)
    yield from damage
    yield from recompute(chunks, store, jobs)


def choose(
    runs: Sequence[Run], store: Store, sample: int, seed: int
) -> tuple[list[Check], list[Chunk]]:
    """A failed check for each damaged file, and a random sample of the chunks that can be checked.

    A chunk whose check is slow is drawn only when the quick ones run out.
    """
    check_count("--sample", sample)
    with warnings.catch_warnings(record=True) as damage:
        warnings.simplefilter("always", DamagedFileWarning)
        stored = [(run, number) for run in runs for number in store.chunks(run)]
    usable = {
        run.key
        for run in runs
        if run.checkable and data.is_available(run.dataset) and not outstanding(run.needs, store)
    }
    stored = [(run, number) for run, number in stored if run.key in usable]
    random.Random(seed).shuffle(stored)
    stored.sort(key=lambda chunk: chunk[0].probe_cost(chunk[1]) > QUICK)
    return [Check("checksum", False, str(warning.message)) for warning in damage], stored[:sample]


def recompute(chunks: Sequence[Chunk], store: Store, jobs: int) -> Iterator[Check]:
    """Compute the start of each chunk again, and give the checks as they finish."""
    jobs = max(1, min(check_count("--jobs", jobs), len(chunks)))
    todo = sorted(chunks, key=lambda chunk: chunk[0].probe_cost(chunk[1]))
    flying: dict[Future, Chunk] = {}
    with explained(), pool(jobs, None) as (executor, slots):
        while todo or flying:
            while todo and len(flying) < slots:
                run, number = todo.pop()  # the slowest first, so that no core waits at the end
                flying[executor.submit(execute, run.probe(number, store.read))] = (run, number)
            for future in wait(flying, return_when=FIRST_COMPLETED).done:
                run, number = flying.pop(future)
                yield Check(f"{run}, chunk {number}", *_compare(future, store.read(run, number)))


def _compare(probe: Future, stored: pd.DataFrame) -> tuple[bool, str]:
    if isinstance(error := probe.exception(), FitError):
        return False, str(error)
    fresh, _ = probe.result()
    old = stored.head(len(fresh)) if len(fresh) else stored
    gap = largest_gap(fresh, old)
    counts = fresh.select_dtypes("integer")  # rounding is no excuse for these
    passed = gap <= TOLERANCE and np.array_equal(counts, old[counts.columns])
    return passed, f"{len(fresh)} rows, " + (f"largest gap {gap:.1e}" if gap else "identical")


def largest_gap(fresh: pd.DataFrame, stored: pd.DataFrame) -> float:
    """The largest difference between two tables, each column against its own size."""
    if list(fresh.columns) != list(stored.columns) or len(fresh) != len(stored):
        return np.inf
    gaps = [0.0]
    for name in fresh.columns:
        new, old = fresh[name].to_numpy(), stored[name].to_numpy()
        same = (new == old) | (pd.isna(new) & pd.isna(old))
        if same.all():
            continue
        if new.dtype.kind not in "fi" or not np.isfinite(new[~same] - old[~same]).all():
            return np.inf
        size = np.nanmax(np.abs([new, old]))
        gaps.append(float(np.abs(new[~same] - old[~same]).max() / size))
    return max(gaps)
