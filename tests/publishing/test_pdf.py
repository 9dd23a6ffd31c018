"""The PDF: what goes on paper, and two pages of the built book printed by Chromium."""

import re
import shutil

import pytest
from bs4 import BeautifulSoup
from pypdf import PdfReader

from varlib.cli import main
from varlib.paths import PROJECT
from varlib.publishing import pdf

TABS = "".join(
    f'<input><label>{n}%</label><div><figure id="result-{n}">Table {n}</figure></div>'
    for n in (1, 5, 10)
)
PAGES = {
    "book/scorecard": """
        <table><tr><td><a class="vl-evidence" href="../notebooks/one.html#result-10">E</a></td></tr>
        <tr class="vl-why"></tr></table><a href="../notebooks/one-UK.html">a sub-page</a>
        <a href="../notebooks/one.html#result-5">a tab</a> <a href="https://doi.org/1">a paper</a>
        <a class="vl-evidence" href="../notebooks/one.html#result-5">Evidence</a>
        """,
    "notebooks/one": f"""
        <div class="vl-live">Sliders</div><div class="vl-still">Still</div>
        <details class="hide"><summary>Show the code</summary></details>
        <div class="sd-tab-set">{TABS}</div>
        <details class="vl-fold"><summary>More.</summary>Table 20</details>
        <details><summary>CNN</summary><figure id="result-diagram-cnn">Drawn</figure></details>
        """,
}


def test_paper_has_first_tabs_weighty_evidence_and_no_dead_link(tmp_path):
    articles = {
        name: BeautifulSoup(f"<article>{text}</article>", "html.parser").article
        for name, text in PAGES.items()
    }
    pdf.for_paper(articles, tmp_path, PROJECT)
    card, chapter = articles.values()
    assert list(chapter.stripped_strings) == [
        *("Still", "1%", "Table 1", "10%", "Table 10"),
        *("In the web edition: 5%.", "In the web edition: More.", "CNN", "Drawn"),
    ]
    links = ["#notebooks-one--result-10", "#notebooks-one", "https://doi.org/1"]
    assert [link["href"] for link in card.select("a")] == links
    assert "a sub-page" in card.text and card.text.strip().endswith("In the web edition")


def test_a_missing_browser_is_one_error_before_anything_is_built(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("CHROMIUM", "no-such-browser")
    assert main(["book", "--pdf", "--out", str(tmp_path / "book")]) != 0
    (line,) = capsys.readouterr().err.splitlines()
    assert "needs Chromium" in line and "no-such-browser" in line
    assert not (tmp_path / "book").exists()


@pytest.mark.book
def test_the_contents_and_bookmarks_lead_to_chapters_with_typeset_maths(tmp_path):
    shutil.copy(PROJECT / "_config.yml", tmp_path)
    part = "{caption: Foundations, numbered: 1, chapters: [file: notebooks/value_at_risk]}"
    (tmp_path / "_toc.yml").write_text(f"root: book/index\nparts: [{part}]")
    reader = PdfReader(pdf.write(PROJECT / "_build/html", tmp_path, tmp_path / "book.pdf"))
    pages = [" ".join(page.extract_text().split()) for page in reader.pages]
    marks = [mark for mark in reader.outline if not isinstance(mark, list)][1:]
    assert [mark.title for mark in marks][-2:] == ["Solutions", "Bibliography"]
    for mark in marks:
        number = int(re.search(rf"{re.escape(mark.title)} ?(\d+)", pages[1])[1])
        assert number == reader.get_destination_page_number(mark) + 1
        assert mark.title in pages[number - 1][:80] and len(pages[number - 1]) > 300
    assert not re.search(r"\\[a-z(\[]|Show the code", " ".join(pages))
    saved = (tmp_path / "book.pdf").read_bytes()
    assert re.search(rb"MJX|MathJax", saved)  # the fonts of the maths
    assert b"file://" not in saved
