"""The whole pipeline, on a book of one small chapter."""

import shutil

import nbformat
import pytest
from bs4 import BeautifulSoup

from varlib.errors import InputError
from varlib.publishing import chapters, slides
from varlib.publishing.book import build
from varlib.publishing.execute import BuildError

PAGES = ["index", "example", "example-heavy-5"]


@pytest.fixture(scope="module")
def out(project, tmp_path_factory):
    folder = tmp_path_factory.mktemp("out")
    build(folder, PAGES, jobs=1, project=project)
    return folder


def article(out, path):
    return BeautifulSoup((out / f"html/{path}.html").read_bytes(), "html.parser").article


def test_a_chapter_has_computed_prose_captions_and_a_folded_solution(out):
    page = article(out, "notebooks/example")
    assert any("in 1,000 days" in p.text for p in page.select("section > p"))
    assert page.select_one(".vl-note").text.endswith("Data: 1,000 simulated days. Profile: book.")
    assert page.select_one("details:has(table) > summary").text == "Breaches of the 1% VaR."
    image = page.select_one(".vl-figure img")
    assert image["alt"].startswith("Returns as grey bars")
    assert (out / "html/notebooks" / image["src"]).exists()
    assert "-0.03290" in page.select_one(".solution.dropdown").text
    assert page.select_one(".admonition.note .math")
    assert "bibliography.html#" in page.find("a", string="Arimond et al. (2025)")["href"]


def test_tabs_nest_in_a_fold_and_keep_their_anchors(out):
    page = article(out, "notebooks/example")
    fold = page.select_one("details:has(> .sd-tab-set)")
    assert fold.summary.text == "The most extreme days"
    labels = [label.text.strip() for label in fold.select("label")]
    assert labels == ["Worst (of 1,000)", "Best (of 1,000)"]
    assert [table["id"] for table in fold.select("figure")] == ["result-worst", "result-best"]
    assert page.select_one("figure#result-returns img")


def test_a_conclusion_is_left_out_under_other_parameters(out):
    assert "keeps its promise" in article(out, "notebooks/example").select_one("section").text
    other = article(out, "notebooks/example-heavy-5")
    assert "keeps its promise" not in other.text
    assert other.table.select("tr")[-1].text == "Breaches due50"


def test_a_conclusion_made_false_fails_the_build_and_is_named(project, out, tmp_path):
    copy, again = shutil.copytree(project, tmp_path / "p"), shutil.copytree(out, tmp_path / "o")
    chapter = copy / "notebooks/example.ipynb"
    chapter.write_text(
        chapter.read_text("utf-8").replace("var = returns.mean()", "var = 0.01"), "utf-8"
    )
    named = "(?s)notebooks/example: .*do not bear this out: On normal returns it keeps its promise"
    with pytest.raises(BuildError, match=named):
        build(again, ["example"], jobs=1, project=copy)
    assert article(again, "notebooks/example") == article(out, "notebooks/example")


def test_a_sub_page_has_other_parameters_and_no_teaching(out):
    page = article(out, "notebooks/example-heavy-5")
    assert "Breaches of the 5% VaR." in page.text
    assert [h.text.rstrip("#") for h in page.select("h2")] == ["Results"]
    assert [a.text for a in page.select(".vl-switch [aria-current]")] == ["heavy", "5%"]
    assert page.find("a", string="1%")["href"] == "../notebooks/example-heavy-1.html"


def test_a_download_is_plain_jupyter_with_the_page_s_parameters(out):
    link = article(out, "notebooks/example-heavy-5").select_one("a[download]")["href"]
    notebook = nbformat.read(out / "html/notebooks" / link, as_version=4)
    nbformat.validate(notebook)
    defaults = {name: value for name, (value, _) in chapters.parameters(notebook).items()}
    assert defaults == {"profile": "book", "tails": "heavy", "level": 0.05}
    assert "cite:" not in notebook.cells[0].source


def test_an_exercise_shows_its_inputs_and_precision_but_no_rubric(out):
    exercise = article(out, "notebooks/example").select_one(".exercise").text
    assert "sigma = 0.02" in exercise and "at least 4 significant digits" in exercise
    assert not holding(out, "A good answer holds") and not holding(out, "own: 0.021")


def holding(out, text):
    files = (path for path in (out / "html").rglob("*") if path.is_file())
    return {path.name for path in files if text.encode() in path.read_bytes()}


def test_an_edition_without_solutions_leaves_none_in_any_file(project, out, tmp_path):
    secrets = ["because VaR is a quantile", "ndtri(0.05)", "0.03290", "0.032897"]
    assert all(holding(out, secret) for secret in secrets)
    again = shutil.copytree(out, tmp_path / "o")
    build(again, PAGES, jobs=1, project=project, solutions=False)
    assert [holding(again, secret) for secret in secrets] == [set()] * 4
    assert holding(again, "Why is it negative?") == {"example.html", "example.ipynb"}


def test_a_deck_has_the_week_s_figures_and_conclusions(out):
    deck = BeautifulSoup((out / "html/_static/slides/week-1.html").read_bytes(), "html.parser")
    headings = [slide.select_one("h1, h2, h3").text for slide in deck.select("section")]
    chapter = "A normal VaR on simulated returns"
    assert headings == ["A <first> VaR", chapter, "The answer", "Results", "Discuss"]
    assert "in 1,000 days" in deck.select("section")[2].text
    assert [image["src"][:10] for image in deck.select("img")] == ["data:image"] * 2


def test_a_deck_prefers_a_chapter_s_conclusions(project):
    page = chapters.pages("notebooks/example", chapters.read(project, "notebooks/example"))[0]
    outputs = [[] for cell in page.notebook.cells if cell.cell_type == "code"]
    outputs[2] = [{"data": {"text/markdown": "An opening."}}]
    (deck,) = slides.decks(project, [page], {page.path: {"outputs": outputs}}).values()
    assert "An opening." in deck
    concluded = {"varlib": {"conclusion": True}}
    outputs[4] = [{"data": {"text/markdown": "It holds."}, "metadata": concluded}]
    (deck,) = slides.decks(project, [page], {page.path: {"outputs": outputs}}).values()
    assert "It holds." in deck and "An opening." not in deck


def test_the_table_of_parameters_comes_from_the_notebook(out):
    assert "The tail probability: 0.01 or 0.05" in article(out, "book/index").table.text


def test_the_repository_is_linked_only_once_it_is_set(project, out, tmp_path, capsys):
    assert "github.com" not in (out / "html/notebooks/example.html").read_text(encoding="utf-8")
    copy, again = shutil.copytree(project, tmp_path / "p"), shutil.copytree(out, tmp_path / "o")
    config = copy / "_config.yml"
    config.write_text(config.read_text().replace('url: ""', "url: https://github.com/OWNER/NAME"))
    build(again, PAGES, project=copy)
    assert "Executing 0 of 2" in capsys.readouterr().out
    html = (again / "html/notebooks/example.html").read_text(encoding="utf-8")
    assert 'href="https://github.com/OWNER/NAME"' in html
    assert "mybinder.org/v2/gh/OWNER/NAME/main?labpath=notebooks/example.ipynb" in html


def test_a_sphinx_warning_fails_the_build_and_is_not_cached(project, tmp_path):
    copy = shutil.copytree(project, tmp_path / "p")
    (copy / "book/index.md").write_text("# Welcome\n\n[Nobody](cite:nobody) [a](nowhere.md)\n")
    with pytest.raises(BuildError, match="(?s)(?=.*key 'nobody')(?=.*nowhere)"):
        build(tmp_path / "o", ["index"], project=copy)
    assert not (tmp_path / "o/doctrees").exists()


def test_the_build_does_not_take_over_a_folder_of_the_user_s(project, tmp_path):
    (tmp_path / "source").mkdir()
    (tmp_path / "source/thesis.tex").write_text("mine")
    with pytest.raises(InputError, match="is not from `varlib book`"):
        build(tmp_path, project=project)
    assert (tmp_path / "source/thesis.tex").read_text() == "mine"


def test_an_unknown_page_is_refused_with_the_nearest(project, tmp_path):
    with pytest.raises(InputError, match="Did you mean 'example'"):
        build(tmp_path, ["exampel"], project=project)
