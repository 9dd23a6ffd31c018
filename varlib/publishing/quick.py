"""Time each notebook's `quick` profile from an empty store, for the status page.

Run as `python -m varlib.publishing.quick [NAME ...]`. It reports CPU seconds, the kernel's and its
workers' together, which a busy machine does not inflate as it does the time on the clock.
"""

import os
import sys
import tempfile
from pathlib import Path

import pandas as pd

from varlib.paths import PROJECT, RESULTS
from varlib.publishing import chapters, course
from varlib.publishing.execute import execute_all, record

FILE = RESULTS / "quick_times.csv"


def measure(names: list[str]) -> None:
    """Time some notebooks, or all of them, and update their rows in `FILE`."""
    times = pd.read_csv(FILE, index_col=0)["seconds"].to_dict() if FILE.exists() else {}
    for name in names or course.notebooks():
        path = f"notebooks/{name}"
        notebook = chapters.read(PROJECT, path)
        assert notebook is not None
        values = {"profile": "quick"} if "profile" in chapters.parameters(notebook) else {}
        page = chapters.Page(path, path, notebook, values)
        with tempfile.TemporaryDirectory() as scratch:
            os.environ["VARLIB_STORE"] = str(Path(scratch, "store"))
            execute_all([page], PROJECT, Path(scratch), jobs=1)
            times[name] = round(record(page, Path(scratch))["cpu_seconds"])
        pd.Series(times, name="seconds").sort_index().to_csv(FILE, index_label="notebook")


if __name__ == "__main__":
    measure(sys.argv[1:])
