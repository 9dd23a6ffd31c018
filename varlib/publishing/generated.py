"""The tables that prose pages ask for with a line such as `% generated: parameters`."""

import argparse
import platform
import re
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

import varlib
from varlib import studies
from varlib.cli import build_parser
from varlib.page import plural
from varlib.publishing import chapters
from varlib.publishing.chapters import Page
from varlib.publishing.execute import versions
from varlib.runs import Store
from varlib.runs.runner import duration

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


def _table(header: list[str], rows: list[list[Any]], numeric: int = 0) -> str:
    """Markdown, with the last `numeric` columns set to the right."""
    rule = ["---"] * (len(header) - numeric) + ["--:"] * numeric
    cells = ([str(cell).replace("|", r"\|") for cell in row] for row in [header, rule, *rows])
    return "\n".join(f"| {' | '.join(row)} |" for row in cells) + "\n"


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
    return _table(["Notebook", "Parameter", "Default", "Meaning"], rows)


def _commands() -> str:
    commands = next(a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    sections = []
    for entry in sorted(commands._choices_actions, key=lambda entry: entry.dest):
        parser, rows = commands.choices[entry.dest], []
        formatter = parser._get_formatter()
        for action in parser._actions:
            if action.dest != "help" and action.help != argparse.SUPPRESS:
                meaning = formatter._expand_help(action) if action.help else ""
                usage = formatter._format_action_invocation(action)
                rows.append([f"`{usage}`", meaning[:1].upper() + meaning[1:]])
        summary = str(entry.help)
        sections.append(f"## varlib {entry.dest}\n\n{summary[0].upper()}{summary[1:]}.\n")
        sections.append(_table(["Argument", "Meaning"], rows) if rows else "")
    return "\n".join(sections)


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
    return _table(["Package", "Version"], [list(item) for item in found.items()])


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
    return _table(["Chapter", "This build", "Its sub-pages", "Quick, from nothing"], rows, 3)


def _results() -> str:
    store, rows = Store(), []
    for name in studies.names():
        study = studies.get(name)
        runs = {run.key: run for run in study.runs("book")}.values()
        stored = [run for run in runs if store.record(run) and not store.missing(run)]
        seconds = duration(sum(map(store.cpu_seconds, stored)))
        rows.append([f"`{name}`", study.TITLE, f"{len(stored)} of {len(runs)}", seconds])
    return _table(["Study", "Subject", "Runs stored", "CPU time"], rows, 2)
