"""The tables that prose pages ask for with a line such as `% generated: parameters`."""

import os
import platform
import re
import subprocess
import sys
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

import varlib
from varlib import studies
from varlib.page import plural
from varlib.publishing import chapters
from varlib.publishing.chapters import Page
from varlib.publishing.execute import versions
from varlib.runs import Store
from varlib.runs.runner import duration
from varlib.tables import markdown_table

Records = dict[str, dict[str, Any]]

_API = {
    "data": "Data",
    "walkforward": "Backtests",
    "models.base": "The model protocol",
    "models": "Models",
    "errors": "Errors",
}


def fill(text: str, project: Path, pages: list[Page], records: Records) -> str:
    """A page's Markdown, with each table that it asks for."""
    tables = {
        "parameters": lambda: _parameters(project),
        "commands": _commands,
        "api": _api,
        "versions": _versions,
        "times": lambda: _times(project, pages, records),
        "results": _results,
    }
    return re.sub(r"(?m)^% generated: (\w+)$", lambda match: tables[match[1]](), text)


def _parameters(project: Path) -> str:
    rows = []
    for path in chapters.contents(project):
        if (project / f"{path}.ipynb").exists() and (notebook := chapters.read(project, path)):
            link = f"[{Path(path).name}](/{path}.ipynb)"
            for name, (default, comment) in chapters.parameters(notebook).items():
                rows.append(
                    [link, f"`{name}`", f"`{default!r}`", comment[:1].upper() + comment[1:]]
                )
                link = ""
    return markdown_table(["Notebook", "Parameter", "Default", "Meaning"], rows)


def _commands() -> str:
    """The command line describes itself, as it stands on top of everything else."""
    command = [sys.executable, "-m", "varlib.cli._reference"]
    return subprocess.check_output(command, env=os.environ | {"PYTHONUTF8": "1"}, encoding="utf-8")


def _api() -> str:
    """Every name of `varlib`, in sections by the module that defines it."""
    sections: dict[str, list[str]] = {title: [] for title in _API.values()}
    for name, home in varlib._HOMES.items():
        kind = "autoclass" if name[0].isupper() else "autofunction"
        members = "\n   :members:" if kind == "autoclass" else ""
        title = _API.get(home) or _API.get(home.partition(".")[0], "Backtests")
        sections[title].append(f".. {kind}:: varlib.{name}{members}\n")
    bodies = {title: "\n".join(entries) for title, entries in sections.items()}
    return "\n".join(f"## {t}\n\n```{{eval-rst}}\n{body}```\n" for t, body in bodies.items())


def _versions() -> str:
    tools = {name: metadata.version(name) for name in ("papermill", "jupyter-book")}
    found = {"Python": platform.python_version(), "varlib": varlib.__version__} | versions() | tools
    return markdown_table(["Package", "Version"], [list(item) for item in found.items()])


def _times(project: Path, pages: list[Page], records: Records) -> str:
    quick = project / "data" / "results" / "quick_times.csv"
    measured = pd.read_csv(quick, index_col=0)["seconds"].to_dict() if quick.exists() else {}
    rows = []
    for page in pages:
        if page.path == page.chapter and page.path.startswith("notebooks/"):
            own, *others = (records[p.path]["cpu_seconds"] for p in pages if p.chapter == page.path)
            link = f"[{chapters.title(page.notebook)}](/{page.path}.ipynb)"
            variants = f"{sum(others):.0f} ({plural(len(others), 'page')})" if others else "–"
            from_nothing = f"{measured[page.name]:.0f}" if page.name in measured else "–"
            rows.append([link, f"{own:.0f}", variants, from_nothing])
    rows.append(["All pages", f"{sum(r['cpu_seconds'] for r in records.values()):.0f}", "", ""])
    return markdown_table(["Chapter", "This build", "Its sub-pages", "Quick, first run"], rows, 3)


def _results() -> str:
    store, rows = Store(), []
    for name in studies.names():
        study = studies.get(name)
        runs = {run.key: run for run in study.runs("book")}.values()
        stored = [run for run in runs if store.record(run) and not store.missing(run)]
        seconds = duration(sum(map(store.cpu_seconds, stored)))
        rows.append([f"`{name}`", study.TITLE, f"{len(stored)} of {len(runs)}", seconds])
    return markdown_table(["Study", "Subject", "Runs stored", "CPU time"], rows, 2)
