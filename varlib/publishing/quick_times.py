"""Time each notebook's `quick` profile as a new user meets it, for the status page.

Run as `python -m varlib.publishing.quick_times [NAME ...]`. It reports CPU seconds, the kernel's
and its workers' together, which a busy machine does not inflate as it does the time on the clock.
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd
from nbformat.v4 import new_code_cell

from varlib.checks import check_choice
from varlib.paths import PROJECT, RESULTS
from varlib.publishing import chapters
from varlib.publishing.execute import BuildError, execute_all, record
from varlib.runs.workers import cores

FILE = RESULTS / "quick_times.csv"

# Each page runs in an empty folder. This puts its store and numba's compiled code there. The
# results that ship with the book are still read, as some sections show them under any profile.
_FIRST_RUN = """
import os
os.environ.update(VARLIB_STORE=os.path.abspath("store"), NUMBA_CACHE_DIR=os.path.abspath("numba"))
"""


def measure(names: list[str]) -> None:
    """Time some notebooks, or all of them, and update their rows in `FILE`."""
    notebooks, pages = chapters.notebooks(), []
    for name in names or notebooks:
        notebook = notebooks[check_choice("NAME", name, notebooks)]
        values = {"profile": "quick"} if "profile" in chapters.parameters(notebook) else {}
        notebook.cells.insert(0, new_code_cell(_FIRST_RUN))
        pages.append(chapters.Page(name, name, notebook, values))
    times = pd.read_csv(FILE, index_col=0)["seconds"].to_dict() if FILE.exists() else {}
    with tempfile.TemporaryDirectory() as scratch:
        try:
            execute_all(pages, PROJECT, Path(scratch), cores())
        finally:  # one notebook's failure does not lose the others' times
            finished = {path.stem for path in Path(scratch).glob("*.json")}
            for page in (page for page in pages if page.name in finished):
                times[page.name] = round(record(page, Path(scratch))["cpu_seconds"])
            pd.Series(times, name="seconds").sort_index().to_csv(FILE, index_label="notebook")


if __name__ == "__main__":
    try:
        measure(sys.argv[1:])
    except BuildError as error:
        sys.exit(str(error))
