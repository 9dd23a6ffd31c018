"""A page that fails or warns stops the build, and a page runs again when its inputs change."""

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from varlib.data.catalogue import dataset
from varlib.publishing import chapters, execute
from varlib.publishing.execute import BuildError, execute_all, record


def page_of(code, prose="# Title"):
    notebook = new_notebook(cells=[new_markdown_cell(prose), new_code_cell(code)])
    notebook.metadata["kernelspec"] = chapters.KERNEL
    return chapters.Page("notebooks/one", "notebooks/one", notebook, {})


@pytest.mark.parametrize(
    "code, message",
    [
        ("1 / 0", "ZeroDivisionError"),
        ("import warnings; warnings.warn('careful')", "wrote a warning"),
        ("import sys; print(sys.executable)", "printed a local path"),
        ("display({'image/png': b'x'}, raw=True)", "no caption or alt text"),
    ],
)
def test_a_bad_cell_fails_the_build_and_is_not_kept(tmp_path, code, message):
    with pytest.raises(BuildError, match=f"(?s)notebooks/one: .*{message}"):
        execute_all([page_of(code)], tmp_path, tmp_path / "out", jobs=1)
    assert not list((tmp_path / "out").iterdir())


def test_a_progress_bar_is_dropped(tmp_path):
    page = page_of("from tqdm import tqdm\nprint(sum(tqdm(range(5))))")
    execute_all([page], tmp_path, tmp_path, jobs=1)
    assert [output["text"] for output in record(page, tmp_path)["outputs"][0]] == ["10\n"]


def test_only_a_change_to_what_a_page_read_runs_it_again(tmp_path, monkeypatch):
    run = tmp_path / "data" / "results" / "run"
    run.mkdir(parents=True)
    (run / "0.txt").write_text("1")
    code = (
        "import pathlib, varlib.checks\n"
        f"print(sum(int(p.read_text()) for p in pathlib.Path({str(run)!r}).iterdir()))"
    )
    page = page_of(code)

    def executed(page=page):
        return bool(execute_all([page], tmp_path, tmp_path / "out", jobs=1))

    def current(page=page):
        return execute._is_current(page, tmp_path, tmp_path / "out")

    assert executed()
    (run.parent / "unread.txt").write_text("x")
    assert not executed(page_of(code, prose="# Another title"))
    assert not current(page_of(code + " + 1"))
    (run / "0.txt").write_text("2")
    assert not current()
    (run / "0.txt").write_text("1")
    assert current()
    (run / "1.txt").write_text("5")
    assert executed()
    assert record(page, tmp_path / "out")["outputs"][0][0]["text"] == "6\n"

    copy = tmp_path / "elsewhere" / "varlib"
    for name in record(page, tmp_path / "out")["read"]:
        if name.startswith("varlib/"):
            (copy.parent / name).parent.mkdir(parents=True, exist_ok=True)
            (copy.parent / name).write_bytes((execute.PACKAGE.parent / name).read_bytes())
    monkeypatch.setattr(execute, "PACKAGE", copy)
    (copy / "plots.py").write_text("# never imported by this page")
    assert current()
    (copy / "checks.py").write_text("# edited")
    assert not current()


def test_fetching_optional_data_runs_only_the_pages_that_looked_for_it(tmp_path, monkeypatch):
    monkeypatch.setenv("VARLIB_DATA", str(tmp_path / "cache"))
    page = page_of("from varlib import data\nprint(data.is_available('oxford-man'))")
    execute_all([page], tmp_path, tmp_path, jobs=1)
    (tmp_path / "cache").mkdir()
    (tmp_path / "cache" / dataset("deepvar").sources[0].name).write_text("fetched")
    assert execute._is_current(page, tmp_path, tmp_path)
    (tmp_path / "cache" / dataset("oxford-man").sources[0].name).write_text("fetched")
    assert not execute._is_current(page, tmp_path, tmp_path)
