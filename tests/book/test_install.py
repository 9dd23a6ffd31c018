"""varlib installed outside the checkout, from a wheel and from a git URL, builds the whole book.

Each new environment borrows this one's dependencies, and has the default data alone. Its build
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

import pytest

from varlib.data import cache
from varlib.data.catalogue import datasets
from varlib.paths import PROJECT

pytestmark = pytest.mark.book

PIP = [sys.executable, "-m", "pip"]
BARE = ["--no-deps", "--no-build-isolation", "--no-index"]


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    """Both copies build here, so Jupyter Book need not write the same pages twice."""
    folder = tmp_path_factory.mktemp("site")
    shutil.copytree(PROJECT / "_build/executed", folder / "executed")
    (folder / ".varlib-book").touch()
    return folder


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
    """A new environment's python and varlib."""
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
    return python, f"{paths['scripts']}/varlib"


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_builds_the_book_and_backtests(source, out, default_data, tmp_path):
    python, varlib = install(source, tmp_path)
    examples = run(python, "-c", "from varlib.paths import EXAMPLES as E; print(E)", cwd=tmp_path)
    assert examples.startswith(str(tmp_path.resolve()))

    for path in ("book/index", "notebooks/regimes-UK-5"):
        (out / f"executed/{path}.json").unlink()
        (out / f"html/{path}.html").unlink(missing_ok=True)
    assert "regimes-UK-5:" in run(varlib, "book", "--out", out, cwd=tmp_path)
    here, there = (
        {path.relative_to(folder) for path in folder.rglob("*.html")}
        for folder in (PROJECT / "_build/html", out / "html")
    )
    assert there == here
    chapter = (out / "html/notebooks/deepvar_currencies.html").read_text(encoding="utf-8")
    assert "AUDUSD: test statistics" in chapter
    assert 'alt="Six panels of AUDUSD' not in chapter

    prices = f"{examples.strip()}/ecb_rates.csv"
    command = [varlib, "backtest", prices, "--models", "hs,riskmetrics", "--json"]
    records = json.loads(run(*command, cwd=tmp_path))
    assert records and all(0 <= record["breaches"] < record["n"] for record in records)
