"""Compute the chunks that a store lacks, and load finished runs."""

from collections import Counter
from collections.abc import Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from itertools import islice

import pandas as pd
from tqdm import tqdm

from varlib.checks import check_count
from varlib.errors import FitError, InputError
from varlib.runs.definitions import Run
from varlib.runs.pace import here
from varlib.runs.store import Store
from varlib.runs.workers import cores, execute, explained, pool

#: The longest that `load` will compute for, in seconds, before it names the command instead.
PATIENCE = 300

Chunk = tuple[Run, int]


def outstanding(runs: Iterable[Run], store: Store) -> list[Chunk]:
    """The missing chunks of some runs, after those that they need. Each is listed once."""
    chunks: list[Chunk] = []
    seen: set[str] = set()

    def visit(run: Run) -> None:
        if run.key not in seen:
            seen.add(run.key)
            if missing := store.missing(run):
                for needed in run.needs:
                    visit(needed)
                chunks.extend((run, number) for number in missing)

    for run in runs:
        visit(run)
    return chunks


def cost(chunks: Iterable[Chunk]) -> float:
    """A guess at the CPU seconds that some chunks take on the reference core of `pace`."""
    return sum(_costs(chunks).values())


def _costs(chunks: Iterable[Chunk]) -> dict[tuple[str, int], float]:
    chunks = list(chunks)
    runs = {run.key: run for run, _ in chunks}
    costs = {key: run.costs() for key, run in runs.items()}
    return {(run.key, number): costs[run.key][number] for run, number in chunks}


def duration(seconds: float) -> str:
    """A length of time, in the unit that suits it."""
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def too_long(seconds: float) -> bool:
    """Whether a guess is beyond `PATIENCE`. A slow machine is refused no more than others are."""
    return seconds > PATIENCE and here(seconds) > PATIENCE


def compute(
    runs: Iterable[Run],
    store: Store | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> int:
    """Compute and store what is missing, and return the number of chunks computed.

    Each chunk is stored as it arrives, so an interruption loses only those in flight. A chunk
    whose fit fails is not stored; the others go on, and a `FitError` lists the failures at the end.
    """
    store = store or Store()
    jobs = cores() if jobs is None else check_count("jobs", jobs)
    todo = outstanding(_refreshed(runs), store)
    if not todo:
        return 0
    count, guess = len(todo), _costs(todo)
    unfinished = Counter(run.key for run, _ in todo)
    flying: dict[Future, Chunk] = {}
    failures: list[str] = []
    layout = "{percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left{postfix}"
    with (
        explained(),
        pool(min(jobs, count), scheduler) as (executor, slots),
        tqdm(
            total=cost(todo) * 1.000001, bar_format=layout, smoothing=0, disable=not progress
        ) as bar,
    ):
        while True:
            ready = (c for c in todo if not any(unfinished[run.key] for run in c[0].needs))
            for run, number in list(islice(ready, slots - len(flying))):
                todo = [c for c in todo if c[0] is not run or c[1] != number]
                flying[executor.submit(execute, run.task(number, store.read))] = (run, number)
            if not flying:
                break
            for future in wait(flying, return_when=FIRST_COMPLETED).done:
                run, number = flying.pop(future)
                try:
                    store.write(run, number, *future.result())
                    unfinished[run.key] -= 1
                except FitError as error:
                    failures.append(f"{run}, chunk {number}: {error}")
                bar.set_postfix_str(str(run), refresh=False)
                bar.update(guess[run.key, number])
    if failures:
        raise FitError("These chunks failed and were not stored:\n" + "\n".join(failures))
    return count


def _refreshed(runs: Iterable[Run]) -> list[Run]:
    runs = list(runs)
    for run in runs:
        run.refresh()
    return runs


def load(runs: Sequence[Run], command: str, store: Store | None = None) -> list[pd.DataFrame]:
    """The results of some runs, one table each.

    What is missing is computed here if that takes a few minutes at most. Otherwise an error gives
    `command`, which should compute it, and its cost. Forecasts come with `realised` where their
    data set is at hand.
    """
    store = store or Store()
    if todo := outstanding(_refreshed(runs), store):
        seconds = cost(todo)
        if too_long(seconds / cores()):
            wait = duration(here(seconds / cores()))
            raise InputError(
                f"These results are not stored, starting with {todo[-1][0]}. Compute them with "
                f"`{command}`. They take about {wait} on {cores()} cores."
            )
        compute(runs, store, jobs=1 if seconds < 15 else None)
    return [run.finish(store.read(run)) for run in runs]
