"""The files that describe the environment agree with each other."""

import tomllib

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import varlib
from varlib.paths import PROJECT


def text(name):
    return (PROJECT / name).read_text(encoding="utf-8")


ABOUT = tomllib.loads(text("pyproject.toml"))["project"]


def test_every_dependency_is_pinned_within_its_range():
    lines = (line.split("==") for line in text("constraints.txt").splitlines() if "==" in line)
    pins = {canonicalize_name(name): version for name, version in lines}
    for line in sum(ABOUT["optional-dependencies"].values(), ABOUT["dependencies"]):
        needed = Requirement(line)
        if needed.name not in ("varlib", "pip"):
            assert pins[canonicalize_name(needed.name)] in needed.specifier, line
    assert pins["jupyter-book"].startswith("1."), "version 2 is another tool"
    assert any(d.startswith("jupyter-book") and "<2" in d for d in ABOUT["dependencies"])


def test_conda_installs_what_make_installs():
    python, pip, section = yaml.safe_load(text("environment.yml"))["dependencies"]
    version = ABOUT["requires-python"].removeprefix(">=")
    assert (python, pip) == (f"python={version}", "pip")
    assert f"pip install {' '.join(section['pip']).removesuffix(' .')}\n" in text("Makefile")
    assert text(".binder/runtime.txt").strip() == f"python-{version}"


def test_the_citation_is_of_this_version():
    citation = yaml.safe_load(text("CITATION.cff"))
    assert (citation["version"], citation["license"]) == (varlib.__version__, ABOUT["license"])
