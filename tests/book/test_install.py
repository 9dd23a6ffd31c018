"""varlib installed outside the checkout: a wheel builds the book, and a git URL gives its files.

Each new environment borrows this one's dependencies, and has the default data alone. The build
starts from pages already executed. It trusts one only if every file that the page read has the same
content in the installed copy, so a file missing from the package makes its page run again. So does
the absence of optional data, and two pages are always run.
"""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import browser
import pytest

from varlib.data import cache
from varlib.data.catalogue import datasets
from varlib.paths import PROJECT
from varlib.publishing import chapters

pytestmark = pytest.mark.book

PIP = [sys.executable, "-m", "pip"]
BARE = ["--no-deps", "--no-build-isolation", "--no-index"]


@pytest.fixture
def default_data(tmp_path, monkeypatch):
    (tmp_path / "cache").mkdir()
    for source in {s for entry in datasets().values() if not entry.optional for s in entry.sources}:
        shutil.copy(cache.fetch(source), tmp_path / "cache")
    monkeypatch.setenv("VARLIB_DATA", str(tmp_path / "cache"))


def run(*command, cwd):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install(source, folder):
    """A new environment's `varlib` command, and the folder of its package."""
    if source == "wheel":
        run(*PIP, "wheel", *BARE, "--wheel-dir", folder, PROJECT, cwd=folder)
        (package,) = folder.glob("*.whl")
    elif (PROJECT / ".git").exists():
        package = f"git+{PROJECT.as_uri()}"
    else:
        pytest.skip("this is not a git checkout")
    home = folder / "env"
    venv.create(home, symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", vars={"base": home, "platbase": home})
    python = shutil.which("python", path=paths["scripts"])
    with open(f"{paths['purelib']}/borrowed.pth", "w") as file:
        file.write(sysconfig.get_path("purelib"))
    run(python, "-m", "pip", "install", *BARE, "--ignore-installed", package, cwd=folder)
    examples = run(python, "-c", "from varlib.paths import EXAMPLES as E; print(E)", cwd=folder)
    assert examples.startswith(str(folder.resolve()))
    return f"{paths['scripts']}/varlib", Path(paths["purelib"], "varlib")


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    return install("wheel", tmp_path_factory.mktemp("wheel"))


def test_a_wheel_builds_the_book_with_its_pictures_and_evidence(wheel, default_data, tmp_path):
    out = tmp_path / "site"
    shutil.copytree(PROJECT / "_build/executed", out / "executed")
    (out / ".varlib-book").touch()
    for path in ("book/index", "notebooks/contest-UK-5"):
        (out / f"executed/{path}.json").unlink()
    assert "contest-UK-5:" in run(wheel[0], "book", "--out", out, cwd=tmp_path)
    here, there = (
        {path.relative_to(folder) for path in folder.rglob("*.html")}
        for folder in (PROJECT / "_build/html", out / "html")
    )
    assert there == here
    assert browser.missing_anchors(out / "html") == []
    for name in chapters.notebooks():
        assert b'"vl-figure' in (out / f"html/notebooks/{name}.html").read_bytes(), name


def test_a_git_url_installs_the_wheel_s_files_and_backtests(wheel, tmp_path):
    varlib, package = install("git", tmp_path)
    ours, wheel_s = (
        {path.relative_to(folder) for path in folder.rglob("*") if "__pycache__" not in path.parts}
        for folder in (package, wheel[1])
    )
    assert ours == wheel_s, "Is every file committed?"
    prices = package / "_project/data/examples/ecb_rates.csv"
    command = [varlib, "backtest", prices, "--models", "hs,riskmetrics", "--json"]
    records = json.loads(run(*command, cwd=tmp_path))
    assert records and all(0 <= record["breaches"] < record["n"] for record in records)
