"""Runs inside a page's kernel, and notes which of the project's files the page reads.

The build executes a page again only when one of those files has changed.
"""

import json
import os
import sys
import time
from pathlib import Path
from typing import Any

import varlib

PACKAGE = Path(varlib.__file__).resolve().parent

_opened: set[str] = set()
_listed: set[str] = set()


def start() -> None:
    """Note every file that is opened, or looked for, and every folder that is listed."""

    def note(event: str, arguments: tuple[Any, ...]) -> None:
        if event in ("open", "os.listdir", "os.scandir") and isinstance(arguments[0], str | Path):
            (_opened if event == "open" else _listed).add(os.fspath(arguments[0]))

    sys.addaudithook(note)


def report(project: str) -> None:
    """Print what was read, by names that mean the same in a checkout and in an installed copy."""
    from varlib.data import cache

    modules = [module for name, module in list(sys.modules.items()) if name.startswith("varlib")]
    files = _opened | {getattr(module, "__file__", None) or "" for module in modules}
    data = Path(project) / "data"
    names = {f"data/{name}" for name in _inside(files | _listed, data)}
    names |= {f"cache/{name}" for name in _inside(files, cache.folder()) if name[0] != "."}
    for name in _inside(files, PACKAGE):
        if "__pycache__" not in name and not name.startswith("_project/"):
            names.add(f"varlib/{name}")
    children = os.times().children_user + os.times().children_system
    print(json.dumps({"read": sorted(names), "cpu_seconds": time.process_time() + children}))


def _inside(paths: set[str], folder: Path) -> list[str]:
    return [Path(p).relative_to(folder).as_posix() for p in paths if Path(p).is_relative_to(folder)]
