"""Every page of the built book, in Chromium, from disk and without a network."""

import shutil
from functools import cache
from html.parser import HTMLParser
from urllib.parse import unquote, urlsplit

import browser
import nbformat
import papermill
import pytest

from varlib.paths import PROJECT
from varlib.publishing import chapters

pytestmark = pytest.mark.book

HTML = PROJECT / "_build" / "html"
PAGES = sorted([*HTML.glob("book/**/*.html"), *HTML.glob("notebooks/*.html")])
#: A chapter's sub-pages share one layout, so only the last is laid out. All have their text read.
SUB_PAGES = [path for path in PAGES if path.parent.name == "notebooks" and "-" in path.stem]
ALIKE = sorted({*SUB_PAGES} - {*{path.stem.split("-")[0]: path for path in SUB_PAGES}.values()})


@pytest.fixture(scope="module")
def tab():
    if not browser.executable():
        pytest.fail("Install Chromium, or set CHROMIUM to a Chromium or Chrome.")
    with browser.offline_tab() as tab:
        yield tab


@cache
def parsed(path):
    """A page's anchors and the addresses that it refers to."""
    pairs, parser = set(), HTMLParser()
    parser.handle_starttag = lambda tag, attributes: pairs.update(attributes)
    parser.feed(path.read_text(encoding="utf-8"))
    links = {value for name, value in pairs if name in ("href", "src") and value}
    return {value for name, value in pairs if name == "id"}, links


def test_the_whole_book_is_built():
    built = {path.relative_to(HTML).with_suffix("").as_posix() for path in PAGES}
    for path in chapters.contents(PROJECT):
        notebook = chapters.read(PROJECT, path)
        assert (
            {p.path for p in chapters.pages(path, notebook)} <= built if notebook else path in built
        )
    assert not [path for path in PAGES if b"This page was not built" in path.read_bytes()]


@pytest.mark.parametrize("path", sorted({*PAGES} - {*ALIKE}), ids=lambda path: path.stem)
def test_a_page_is_sound_on_desktop_and_phone_in_light_and_dark(tab, path):
    assert browser.faults(tab, path) == []


def test_the_other_sub_pages_have_no_fault_in_their_text(tab):
    tab.goto("about:blank")
    found = {path.stem: browser.text_faults(tab, path) for path in ALIKE}
    assert found and {name: faults for name, faults in found.items() if faults} == {}


def test_no_link_is_broken():
    broken = []
    for path in PAGES:
        for link in parsed(path)[1]:
            parts = urlsplit(link)
            if parts.scheme in ("http", "https", "mailto", "data"):
                continue
            target = (path.parent / unquote(parts.path)).resolve() if parts.path else path
            anchor = unquote(parts.fragment)
            if not target.is_file() or (anchor and anchor not in parsed(target)[0]):
                broken.append(f"{path.name}: {link}")
    assert broken == []


def test_each_claim_s_anchor_names_one_table_or_figure():
    assert browser.missing_anchors(HTML) == []


@pytest.mark.parametrize("week", range(1, 7))
def test_a_deck_stands_alone_and_each_slide_fits(tab, week, tmp_path):
    deck = shutil.copy(HTML / f"_static/slides/week-{week}.html", tmp_path)
    assert browser.deck_faults(tab, deck) == []
    assert tab.locator("figure").count() and "was not built" not in tab.content()


def test_search_works_offline(tab):
    tab.errors.clear()
    tab.goto((HTML / "search.html").as_uri() + "?q=Kupiec")
    tab.wait_for_selector("ul.search a[href*='value_at_risk']")
    assert tab.errors == []


def test_a_solution_unfolds_and_the_switcher_leads_to_a_variant(tab):
    tab.set_viewport_size(browser.DESKTOP)
    tab.goto((HTML / "notebooks/regimes.html").as_uri())
    solution = tab.locator(".solution").first
    folded = solution.bounding_box()["height"]
    solution.locator(".admonition-title").click()
    tab.wait_for_function(f"document.querySelector('.solution').offsetHeight > {folded + 20}")
    tab.click(".vl-switch a:text-is('UK')")
    tab.click(".vl-switch a:text-is('5%')")
    assert "(UK, 5%)" in tab.locator("article h1").first.inner_text()


def test_the_menu_opens_on_a_phone(tab):
    tab.set_viewport_size(browser.PHONE)
    tab.goto((HTML / "book/index.html").as_uri())
    tab.locator(".primary-toggle:visible").click()
    tab.locator(".bd-docs-nav a:visible", has_text="Scorecard").click()
    tab.wait_for_url("**/scorecard.html")


def test_a_downloaded_notebook_runs_anywhere(tmp_path):
    for path in HTML.glob("notebooks/*.html"):
        nbformat.validate(
            nbformat.read(HTML / f"_static/notebooks/{path.stem}.ipynb", as_version=4)
        )
    download = HTML / "_static/notebooks/contest-UK-5.ipynb"
    done = papermill.execute_notebook(download, None, cwd=tmp_path, progress_bar=False)
    assert 'region = "UK"' in nbformat.writes(done).replace('\\"', '"')
    assert "vl-table" in nbformat.writes(done)
