"""Build the book: fetch the data, execute the pages, lay out the sources, and run Jupyter Book.

The output folder holds `executed/` (each page's last outputs), `source/` (what Jupyter Book reads),
`doctrees/` (its cache) and `html/` (the book), and on request a PDF.
"""

import re
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

import yaml
from filelock import FileLock, Timeout

from varlib.checks import check_choice, check_count
from varlib.data import cache
from varlib.data.catalogue import datasets
from varlib.errors import InputError
from varlib.paths import PROJECT
from varlib.publishing import chapters, generated, slides
from varlib.publishing.chapters import Page
from varlib.publishing.execute import BuildError, execute_all, record
from varlib.publishing.render import placeholder, render
from varlib.runs.workers import cores

PDF = "neural-value-at-risk.pdf"

_FOLDERS = ("executed", "source", "doctrees", "html")
_MARK = ".varlib-book"
_BIBLIOGRAPHY = "book/reference/bibliography"


def build(
    out: Path,
    only: Sequence[str] = (),
    jobs: int | None = None,
    project: Path = PROJECT,
    solutions: bool = True,
    pdf: bool = False,
) -> Path:
    """Build the book in `out`, and return its first page. `only` names the pages to fill in.

    Without `solutions`, neither the pages nor their downloads hold any. With `pdf`, the main
    chapters are also printed to `out / PDF`.
    """
    if pdf:
        from varlib.publishing import pdf as printer

        printer.browser()  # if there is none, say so before the long part
    out, project = out.resolve(), project.resolve()
    jobs = cores() if jobs is None else check_count("--jobs", jobs)
    prose, pages, blank = _choose(project, only)
    _claim(out)
    try:
        with FileLock(out / f"{_MARK}.lock", timeout=0):
            for dataset in datasets().values():
                for source in () if dataset.optional else dataset.sources:
                    cache.fetch(source)
            execute_all(pages, project, out / "executed", jobs)
            print("Building the HTML.", flush=True)
            _lay_out(_sources(project, out, prose, pages, blank, solutions), out)
            _run_jupyter_book(out)
            if pdf:
                print("Printing the PDF.", flush=True)
                printer.write(out / "html", project, out / PDF)
    except Timeout:
        raise InputError(f"Another build is using {out}. Wait for it, or pass --out.") from None
    root = chapters.contents(project)[0]
    forward = f'<meta http-equiv="refresh" content="0; url={root}.html">'
    (out / "html" / "index.html").write_text(f"<!DOCTYPE html>{forward}\n", encoding="utf-8")
    (out / "html" / ".nojekyll").touch()
    shown = [path for path in [*(page.path for page in pages), *prose] if path != _BIBLIOGRAPHY]
    return out / "html" / (f"{shown[0]}.html" if only and shown else "index.html")


def _choose(project: Path, only: Sequence[str]) -> tuple[list[str], list[Page], list[str]]:
    """The prose pages to copy, the pages to execute, and those to leave blank."""
    listed = chapters.contents(project)
    by_name = {Path(path).name: path for path in sorted(listed)}  # a notebook wins a tie
    wanted = {by_name.get(name) or by_name.get(name.partition("-")[0], name) for name in only}
    prose, pages = [], []
    for path in listed:
        if not only or path in wanted or path == _BIBLIOGRAPHY:
            notebook = chapters.read(project, path)
            prose += [path] if notebook is None else []
            pages += [] if notebook is None else chapters.pages(path, notebook)
    if not only:
        return prose, pages, []
    by_name |= {page.name: page.path for page in pages}
    wanted = {n if n in listed else by_name[check_choice("--only", n, by_name)] for n in only}
    blank = {*listed, *(page.path for page in pages)} - {*prose, *wanted}
    return prose, [page for page in pages if page.path in wanted], sorted(blank)


def _claim(out: Path) -> None:
    """The build deletes stale files, so it must not take over folders that it did not make."""
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file. Pass a folder to --out.")
    if not (out / _MARK).exists():
        for name in _FOLDERS:
            if (out / name).exists():
                raise InputError(f"{out / name} is not from `varlib book`. Pass another --out.")
    out.mkdir(parents=True, exist_ok=True)
    (out / _MARK).touch()


def _sources(
    project: Path, out: Path, prose: list[str], pages: list[Page], blank: list[str], solutions: bool
) -> dict[str, bytes]:
    config, binder = chapters.settings(project), ""
    if config["repository"]["url"] and solutions:  # the repository holds the solutions
        config["html"] |= {"use_repository_button": True, "use_issues_button": True}
        if found := chapters.on_github(project):
            binder = (
                f"https://mybinder.org/v2/gh/{'/'.join(found)}/{config['repository']['branch']}"
            )
    records = {page.path: record(page, out / "executed") for page in pages}
    references = "\n".join(chapters.bibliography(project).values())
    texts = {"_config.yml": yaml.safe_dump(config), "references.bib": references}
    texts |= slides.decks(project, pages, records)
    files = {name: text.encode() for name, text in texts.items()}
    for name in blank:
        files |= placeholder(name)
    for name in ("_toc.yml", "data/results/scorecard.csv"):
        if (project / name).exists():
            files[name] = (project / name).read_bytes()
    for path in (project / "book").rglob("*"):
        name = path.relative_to(project).as_posix()
        if path.is_file() and path.suffix not in (".md", ".bib", ".ipynb"):
            files[name.replace("book/_static/", "_static/")] = path.read_bytes()
    for name in prose:
        text = (project / f"{name}.md").read_text(encoding="utf-8")
        files[f"{name}.md"] = generated.fill(text, project, pages, records).encode()
    for page in pages:
        files |= render(page, records[page.path], binder, project, solutions)
    for page in pages:
        if (project / f"{page.path}.md").exists():  # executed, it is a notebook to Jupyter Book
            link = re.compile(rb"(\]\((?:[\w./]*/)?%s)\.md\b" % page.name.encode())
            for name in (name for name in files if name.endswith((".md", ".ipynb"))):
                if not name.startswith("_static/"):
                    files[name] = link.sub(rb"\1.ipynb", files[name])
    return files


def _lay_out(files: dict[str, bytes], out: Path) -> None:
    """Touch only the files that differ, so that Sphinx rebuilds only their pages."""
    source = out / "source"
    for path in [path for path in source.rglob("*") if path.is_file()]:
        if (name := path.relative_to(source).as_posix()) not in files:
            path.unlink()
            built = out / "html" / name
            (built if name.startswith("_static/") else built.with_suffix(".html")).unlink(True)
    for name, content in files.items():
        path = source / name
        if not path.exists() or path.read_bytes() != content:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
            if name in ("_toc.yml", "_config.yml", "references.bib"):  # these touch every page
                shutil.rmtree(out / "doctrees", ignore_errors=True)


def _run_jupyter_book(out: Path) -> None:
    command = [sys.executable, "-m", "varlib.publishing.site", str(out)]
    done = subprocess.run(command, cwd=out, capture_output=True, text=True, errors="replace")
    if done.returncode:
        # Sphinx warns only as it reads a page, so with its cache the next build would pass.
        shutil.rmtree(out / "doctrees", ignore_errors=True)
        raise BuildError(f"Jupyter Book failed:\n{done.stdout}{done.stderr}".rstrip())
