"""varlib installed outside the checkout, from a wheel and from a git URL, builds the whole book.

The new environment borrows this one's dependencies. It also starts from the checkout's executed
pages. The build trusts one only if every file that it read has the same content in the installed
copy, so a file missing from the package makes its page run again. Two pages always do.
"""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv

import pytest

from varlib.paths import PROJECT

pytestmark = pytest.mark.book

PIP = [sys.executable, "-m", "pip"]
BARE = ["--no-deps", "--no-build-isolation", "--no-index"]


def run(*command, cwd):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_builds_the_book_and_backtests(source, tmp_path):
    if source == "wheel":
        run(*PIP, "wheel", *BARE, "--wheel-dir", tmp_path, PROJECT, cwd=tmp_path)
        (package,) = tmp_path.glob("*.whl")
    elif (PROJECT / ".git").exists():
        package = f"git+{PROJECT.as_uri()}"
    else:
        pytest.skip("this is not a git checkout")
    home = tmp_path / "env"
    venv.create(home, symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", vars={"base": home, "platbase": home})
    python, varlib = (shutil.which("python", path=paths["scripts"]), f"{paths['scripts']}/varlib")
    with open(f"{paths['purelib']}/borrowed.pth", "w") as file:
        file.write(sysconfig.get_path("purelib"))
    run(python, "-m", "pip", "install", *BARE, "--ignore-installed", package, cwd=tmp_path)
    examples = run(python, "-c", "from varlib.paths import EXAMPLES as E; print(E)", cwd=tmp_path)
    assert examples.startswith(str(home.resolve()))

    out = tmp_path / "site"
    shutil.copytree(PROJECT / "_build/executed", out / "executed")
    (out / ".varlib-book").touch()
    for name in ("index", "regimes-UK-5"):
        (out / f"executed/{name}.json").unlink()
    assert "regimes-UK-5:" in run(varlib, "book", "--out", out, cwd=tmp_path)
    here, there = (
        {path.relative_to(folder) for path in folder.rglob("*.html")}
        for folder in (PROJECT / "_build/html", out / "html")
    )
    assert there == here

    prices = f"{examples.strip()}/ecb_rates.csv"
    records = json.loads(run(varlib, "backtest", prices, "--json", cwd=tmp_path))
    assert records and all(0 <= record["breaches"] < record["n"] for record in records)
