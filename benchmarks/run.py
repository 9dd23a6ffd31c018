"""Measure the compiled engine against torch, and backtests against plain scripts.

Run it on an idle machine. `--write` also puts the figures on the book's pages. The section `sizes`
measures nothing: it prints the stored sizes of the tests.
"""

import argparse
import platform
import re
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import backtests
import numpy as np
import torch
from threadpoolctl import threadpool_limits

import varlib as vl
from varlib.models.compiled.simd import PER_TILE
from varlib.models.regime import network as regime_torch
from varlib.models.regime.kernel import engine
from varlib.models.regime.shapes import Shape
from varlib.runs import ForecastRun, Store, compute, pace
from varlib.schedule import Schedule
from varlib.studies import sizes
from varlib.studies.arimond import design
from varlib.walkforward import forecast_blocks

BOOK = Path(__file__).parents[1] / "book"
KINDS = ("ff", "cnn", "lstm")


def once(work: Callable[[], object]) -> float:
    began = time.thread_time()
    work()
    return time.thread_time() - began


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median CPU time of some work, after a first call that may compile it."""
    return float(np.median([once(work) for _ in range(repeats + 1)][1:]))


def training(module: object, kind: str, days: int, epochs: int) -> Callable[[], object]:
    """One call that trains as many fits as the engine takes at once, on US returns."""
    shape, rng = Shape(kind, 3, 2), np.random.default_rng(0)
    fits = engine.fits_at_once(shape) if module is engine else 1
    returns = vl.load_returns("US").to_numpy()
    x = np.resize((returns - returns.mean(axis=0)) / returns.std(axis=0), (days, 3)).astype("f4")
    thetas = np.array([shape.random(rng) for _ in range(fits)])
    settings = vl.RegimeNetwork(kind, balance="basic", epochs=epochs).training
    return partial(module.train, shape, np.array([x] * fits), thetas, settings, epochs)


def epoch(module: object, kind: str, days: int = 2000) -> float:
    """Seconds for one epoch of one fit: forward, loss, backward and the optimiser's step."""
    epochs = (400_000 if module is engine else 60_000) // days
    work = training(module, kind, days, epochs)
    return seconds(work) / (epochs + 1) / len(work.args[1])


def peak_bytes(kind: str, days: int) -> int:
    """The most memory that one call to the compiled engine holds."""
    work = training(engine, kind, days, 2)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def operations(kind: str) -> int:
    """An epoch's multiplications and additions with weights: forward, and twice backward."""
    weights = [n.inputs * n.outputs * n.kernel for n in Shape(kind, 3, 2).layers]
    return 2 * 2000 * (3 * sum(weights) - weights[0])  # the returns need no gradient


def against_matmul(kind: str) -> tuple[float, float]:
    """Operations a second in a large single-precision product, and an epoch's share of that rate.

    Other work on the machine slows the two unequally. So they take turns, and the fastest turn of
    each counts. The product is by the faster of two libraries.
    """
    a, epochs = torch.rand(1024, 1024), 20 if kind == "lstm" else 100
    fit = training(engine, kind, 2000, epochs)
    turns = [(lambda: a @ a), (lambda: a.numpy() @ a.numpy()), fit]
    *products, trained = np.min([[once(work) for work in turns] for _ in range(60)], axis=0)
    rate = 2 * 1024**3 / min(products)
    return rate, operations(kind) * (epochs + 1) * len(fit.args[1]) / trained / rate


def forecast(kind: str) -> tuple[float, float]:
    """Seconds for VaR and ES from 100,000 five-day paths: with new random numbers, and without."""
    window = vl.load_returns("US").tail(2000)
    fit, seeds = vl.RegimeNetwork(kind, "random", epochs=5).fit(window), iter(range(1, 99))
    arguments = (window, 5, design.LEVELS)
    fresh = seconds(lambda: replace(fit, seed=next(seeds)).forecast(*arguments))
    return fresh, seconds(lambda: fit.forecast(*arguments))


def second_core() -> float:
    """How much sooner two workers finish a backtest than one, start-up included."""
    model = vl.RegimeNetwork("cnn", "random", paths=1000)
    schedule = Schedule(2000, 5, 1, start="2019-09-06", end="2020-06-19")
    run, times = ForecastRun("Benchmark", "US", model, schedule, fits_per_chunk=2), []
    for jobs in (1, 2):
        with tempfile.TemporaryDirectory() as folder:
            began = time.perf_counter()
            compute([run], Store(folder), jobs, progress=False)
            times.append(time.perf_counter() - began)
    return times[0] / times[1]


def quoted(kind: str) -> float:
    """The time that a user is quoted for one of the book's fits, over the time that it takes."""
    run = design.backtests("book", "US")[f"{kind.upper()} (hmm init)"]
    run = replace(run, model=replace(run.model, init="random"))
    blocks = run.chunks[0][: 3 if kind == "lstm" else 1]  # three windows fill an LSTM's vector
    began = time.thread_time()
    forecast_blocks(run.model, run.returns, run.schedule, blocks, run.levels, run.seed, None)
    return pace.here(run.seconds * len(blocks)) / (time.thread_time() - began)


def hours(runs: list[ForecastRun], epochs: dict[str, float], forecasts: dict[str, float]) -> float:
    """The core-hours of some weekly-refit backtests, and of the HMMs that they start from."""
    window = vl.load_returns("US").tail(2000)
    hmm, total = seconds(lambda: vl.HMM().fit(window)), 0.0
    for run in {r.key: r for own in runs for r in (own, *own.needs)}.values():
        blocks, model, schedule = sum(run.chunks, []), run.model, run.schedule
        if isinstance(model, vl.RegimeNetwork):
            steps = model.training.epochs * model.restarts * schedule.window / 2000
            total += len(blocks) * steps * epochs[model.kind]
            total += sum(map(len, blocks)) * forecasts[model.kind] * schedule.horizon / 5
        elif isinstance(model, vl.HMM):
            total += len(blocks) * hmm
    return total / 3600


def processor() -> str:
    info = Path("/proc/cpuinfo")
    names = re.findall(r"model name\s*: (.*)", info.read_text()) if info.exists() else []
    vectors = "with" if PER_TILE > 1 else "without"
    return f"{names[0] if names else platform.processor()} ({vectors} AVX-512)"


def report() -> str:
    """All the figures, as Markdown."""
    rates, columns, ours, theirs, simulations = {}, {}, {}, {}, {}
    for kind in KINDS:
        theirs[kind], ours[kind] = epoch(regime_torch, kind), epoch(engine, kind)
        rates[kind], share = against_matmul(kind)
        simulations[kind], reused = forecast(kind)
        small, large = peak_bytes(kind, 2000), peak_bytes(kind, 20_000)
        columns[kind] = {
            "An epoch in torch": f"{1e3 * theirs[kind]:.1f} ms",
            "An epoch, compiled": f"{1e3 * ours[kind]:.2f} ms",
            "**Speed against torch**": f"**{theirs[kind] / ours[kind]:.0f}×**",
            "Share of the matrix-multiply rate": f"{share:.0%}",
            "A 100,000-path forecast, in torch epochs": f"{simulations[kind] / theirs[kind]:.1f}",
            "The same between refits": f"{reused / theirs[kind]:.1f}",
            "Time at ten times the window": f"{epoch(engine, kind, 20_000) / ours[kind]:.1f}×",
            "Memory at ten times the window": f"{large / small:.1f}× ({large / 1e6:.0f} MB)",
            "Time quoted by `varlib status`, over time taken": f"{quoted(kind):.1f}",
        }
    gain = second_core()
    every = [run for g in design.REGIONS for run in design.backtests("paper", g).values()]
    own = [run for run in every if run.label in design.TABLE13]
    fast, slow = hours(own, ours, simulations), hours(own, theirs, simulations)
    whole = hours(every, ours, simulations)
    rows = [f"| {row} | {' | '.join(columns[k][row] for k in KINDS)} |" for row in columns["ff"]]
    return "\n".join(
        [
            f"Measured on an {processor()}, with torch {torch.__version__.split('+')[0]}. One core "
            f"multiplies large matrices at {max(rates.values()) / 1e9:.0f} billion operations a "
            "second.\n",
            "| | FF | CNN | LSTM |\n|---|--:|--:|--:|",
            *rows,
            f"\nTwo cores run a backtest {gain:.1f} times as fast. These times project to:\n",
            "| Weekly refits in four regions | Core-hours | Hours on two cores |\n|---|--:|--:|",
            f"| The paper's 14 models, trained in torch | {slow:,.0f} | {slow / gain:,.0f} |",
            f"| The same, compiled ({slow / fast:.0f}× faster) | {fast:.0f} | {fast / gain:.0f} |",
            f"| The whole `paper` profile, with every variant | {whole:.0f} | {whole / gain:.0f} |",
        ]
    )


def backtest_report() -> str:
    return f"{backtests.report()}\n\nMeasured on one core of an {processor()}."


#: Each section's text, its page, and the line after which it stands there, up to "% end".
SECTIONS = {
    "engine": (report, BOOK / "engine.md", f"% figures {'AVX-512' if PER_TILE > 1 else 'AVX2'}\n"),
    "backtests": (backtest_report, BOOK / "reference" / "api.md", "% figures\n"),
    "sizes": (sizes.markdown, BOOK / "reference" / "tests.md", "% figures\n"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=SECTIONS, help="default: engine and backtests")
    parser.add_argument("--write", action="store_true", help="update the book's pages")
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    for name in [arguments.only] if arguments.only else ["engine", "backtests"]:
        measure, page, mark = SECTIONS[name]
        with threadpool_limits(1):
            text = measure()
        print(text, end="\n\n")
        if arguments.write:
            head, _, rest = page.read_text("utf-8").partition(mark)
            tail = rest.partition("% end\n")[2]
            page.write_text(f"{head}{mark}\n{text}\n\n% end\n{tail}", "utf-8")


if __name__ == "__main__":
    main()
