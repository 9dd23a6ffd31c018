"""One PDF of the main chapters: the built pages are joined, and Chromium prints them."""

import json
import os
import posixpath
import shutil
import subprocess
import tempfile
from collections.abc import Collection
from html import escape
from pathlib import Path
from string import Template
from typing import Any
from urllib.parse import urlsplit

import yaml
from bs4 import BeautifulSoup
from pypdf import PdfReader

from varlib.errors import InputError
from varlib.publishing import chapters
from varlib.publishing.execute import BuildError

_BROWSERS = (
    *("chromium", "chromium-browser", "google-chrome", "microsoft-edge"),
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    r"C:\Program Files\Google\Chrome\Application\chrome.exe",
    r"C:\Program Files (x86)\Microsoft\Edge\Application\msedge.exe",
)
_BIBLIOGRAPHY, _END, _PARSER = "book/reference/bibliography", "At the back", "html.parser"
_LEDGER = "#book-scorecard--the-full-ledger"
_SCREEN_ONLY = (
    "script, .headerlink, .toctree-wrapper, p:has(> .download), .vl-bar, .vl-live, .vl-ways, "
    "details.hide, .tag_hide-input:not(:has(.cell_output))"
)
_PATIENCE = 1800  # seconds for one printing


def browser() -> str:
    """The browser named by CHROMIUM, or else the first of the usual ones that is installed."""
    named = os.environ.get("CHROMIUM")
    if found := next(filter(None, map(shutil.which, [named] if named else _BROWSERS)), None):
        return found
    cause = f"CHROMIUM names {named}, which is no program" if named else "none was found"
    raise InputError(
        f"The PDF needs Chromium, Chrome or Edge, and {cause}. "
        "Install one, or set CHROMIUM to its path."
    )


def write(html: Path, project: Path, path: Path) -> Path:
    """Print the book in the folder `html` to `path`. Pages that were not built are left out."""
    program, title = browser(), chapters.settings(project)["title"]
    parts = _parts(html, project)
    articles = {name: article for part in parts.values() for name, article in part.items()}
    for_paper(articles, html, project)
    parts[_END] = _appendices(articles.values()) | parts[_END]
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        numbers: dict[str, int] = {}
        for _ in range(4):  # one printing finds the page numbers, and the next one shows them
            draft = _print(program, _joined(parts, numbers, html, project), Path(scratch))
            shown, numbers = numbers, _page_numbers(draft, title)
            if numbers == shown:
                return draft.replace(path)
    raise BuildError("The PDF's page numbers change with every printing.")


def _page_numbers(draft: Path, title: str) -> dict[str, int]:
    """The page of each place that a link leads to."""
    with PdfReader(draft) as reader:
        if not reader.metadata or reader.metadata.title != title:
            raise BuildError("The browser printed the PDF before its maths was typeset.")
        return {
            name.lstrip("/"): (reader.get_destination_page_number(place) or 0) + 1
            for name, place in reader.named_destinations.items()
        }


def _appendices(articles: Collection[Any]) -> dict[str, Any]:
    """Move the scorecard's long ledger, and the solutions, out of the reader's way."""
    found = {}
    for ledger in (node for article in articles for node in article.select(_LEDGER)):
        for heading in ledger.select("h2, h3"):
            heading.name = {"h2": "h1", "h3": "h2"}[heading.name]
        ledger.name = "article"
        found["ledger"] = ledger.extract()
    if solutions := [node.extract() for a in articles for node in a.select(".solution")]:
        text = f'<article id="solutions"><h1>Solutions</h1>{"".join(map(str, solutions))}</article>'
        found["solutions"] = BeautifulSoup(text, _PARSER).article
    return found


def _parts(html: Path, project: Path) -> dict[str, dict[str, Any]]:
    """By part, each page's article: all up to the last numbered part, then the bibliography."""
    toc = yaml.safe_load((project / "_toc.yml").read_text(encoding="utf-8"))
    last = max(at for at, part in enumerate(toc["parts"]) if part.get("numbered"))
    listed = {"": [toc["root"]]}
    for part in toc["parts"][: last + 1]:
        listed[part["caption"]] = [entry["file"] for entry in part["chapters"]]
    parts: dict[str, dict[str, Any]] = {}
    for caption, names in (listed | {_END: [_BIBLIOGRAPHY]}).items():
        texts = {name: (html / f"{name}.html").read_text(encoding="utf-8") for name in names}
        parts[caption] = {
            name: BeautifulSoup(text, _PARSER).article
            for name, text in texts.items()
            if "This page was not built." not in text
        }
    return parts


def for_paper(articles: dict[str, Any], html: Path, project: Path) -> None:
    """Change pages, given by their paths, so that they can stand in one document on paper."""
    for name, article in articles.items():
        for node in article.select(_SCREEN_ONLY):
            node.extract()
        for node in article.select("[id]:not(svg *)"):
            node["id"] = _place(name, node["id"])
        article["id"] = _place(name)
        for image in article.select("img[src]:not([src^='data:'])"):
            image["src"] = ((html / name).parent / image["src"]).resolve().as_uri()
    weighty = {  # the evidence for a main claim, or for one that fails
        _place(*_target(name, link["href"]))
        for name, article in articles.items()
        for link in article.select("tr:has(+ .vl-why) .vl-evidence")
    }
    for article in articles.values():
        _unfold(article, weighty)
    places = {node["id"] for a in articles.values() for node in [a, *a.select("[id]")]}
    owner, repository = chapters.on_github(project) or ("", "")
    for name, article in articles.items():
        for link in article.select("a[href]"):
            if urlsplit(link["href"]).scheme:
                continue
            page, anchor = _target(name, link["href"])
            place = _place(page, anchor)
            unprinted = "vl-evidence" in link.get("class", []) and place not in places
            if unprinted:
                link.string = "In the web edition"
            if page in articles and not unprinted:
                link["href"] = f"#{place if place in places else _place(page)}"
            elif owner and (html / f"{page}.html").exists():
                link["href"] = f"https://{owner}.github.io/{repository}/{page}.html#{anchor}"
            else:
                link.unwrap()


def _unfold(article: Any, weighty: set[str]) -> None:
    """Print each first tab, and any tab or fold with a diagram or weighty evidence.

    The others are only named.
    """

    def kept(block: Any) -> bool:
        ids = [node["id"] for node in block.select("[id]")]
        return any(place in weighty or "--result-diagram-" in place for place in ids)

    def online(titles: list[str]) -> Any:
        text = escape("; ".join(title.strip().rstrip(".") for title in titles))
        return BeautifulSoup(f'<p class="vl-online">In the web edition: {text}.</p>', _PARSER)

    for tabs in article.select(".sd-tab-set"):
        left_out = []
        for at, label in enumerate(tabs.select(":scope > label")):
            content = label.find_next_sibling("div")
            if at and not kept(content):
                left_out.append(label.extract().text)
                content.extract()
        if left_out:
            tabs.append(online(left_out))
    for fold in article.select("details:not(.vl-rule)"):
        if kept(fold):
            fold["open"] = ""
        else:
            fold.replace_with(online([fold.summary.text]))
    for rule in article.select(f"{_LEDGER} .vl-rule"):
        rule["open"] = ""
    for rule in article.select(".vl-rule:not([open])"):  # elsewhere, only say that it was changed
        if rule.summary.text == "Rule":
            rule.extract()


def _target(name: str, address: str) -> tuple[str, str]:
    """The page and the anchor that a link on the page `name` leads to."""
    file, _, anchor = address.partition("#")
    joined = posixpath.normpath(posixpath.join(posixpath.dirname(name), file))
    return joined.removesuffix(".html") if file else name, anchor


def _place(name: str, anchor: str = "") -> str:
    return name.replace("/", "-") + f"--{anchor.replace('/', '-')}" * bool(anchor)


def _joined(
    parts: dict[str, dict[str, Any]], numbers: dict[str, int], html: Path, project: Path
) -> str:
    """The whole document, with its title page, its contents and each chapter's running head."""
    contents, heads, body = [], [], []
    for caption, part in parts.items():
        contents += [f"<p>{escape(caption)}</p>"] * bool(caption and part)
        for article in part.values():
            place, heading = article["id"], article.h1.text
            number = numbers.get(place, "")
            contents += [f'<a href="#{place}">{escape(heading)}<span>{number}</span></a>']
            head = json.dumps(heading, ensure_ascii=False).replace("<", r"\3c ")
            heads += [f"#{place} {{ page: {place} }}"]
            heads += [f"@page {place} {{ @bottom-left {{ content: {head} }} }}"]
            for link in article.select(".vl-evidence[href^='#']"):
                link.string = f"See page {numbers.get(link['href'][1:], '000')}"
            body += [str(article)]
    config, frame = chapters.settings(project), Path(__file__).with_name("pdf.html")
    return Template(frame.read_text(encoding="utf-8")).substitute(
        title=escape(config["title"]),
        author=escape(config["author"]),
        year=escape(config["copyright"]),
        static=(html / "_static").as_uri(),
        heads="\n".join(heads),
        contents="\n".join(contents),
        body="\n".join(body),
    )


def _print(program: str, document: str, folder: Path) -> Path:
    source, draft = folder / "book.html", folder / "book.pdf"
    source.write_text(document, encoding="utf-8")
    draft.unlink(missing_ok=True)
    options = [
        *("--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking"),
        *("--no-pdf-header-footer", "--generate-pdf-document-outline"),
        "--virtual-time-budget=60000",  # lets the page's scripts finish, and is not waited out
        f"--user-data-dir={folder / 'profile'}",
        f"--print-to-pdf={draft}",
    ]
    if os.name == "posix" and os.geteuid() == 0:  # as in a container; Chromium insists
        options.append("--no-sandbox")
    try:
        command = [program, *options, source.as_uri()]
        done = subprocess.run(command, capture_output=True, errors="replace", timeout=_PATIENCE)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise BuildError(f"{program} printed no PDF: {error}") from None
    if not draft.exists():
        raise BuildError(f"{program} printed no PDF.\n{done.stderr[-1000:]}".rstrip())
    return draft
