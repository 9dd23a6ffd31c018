"""Check built pages in headless Chromium, as a reader without a network would open them.

    python tests/browser.py OUT NAME

checks one page of `varlib book --out OUT`, and writes its screenshots to OUT/shots/.
"""

import os
import shutil
import sys
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import sync_playwright

DESKTOP, PHONE = {"width": 1366, "height": 900}, {"width": 375, "height": 800}

STILL = "*, ::before, ::after { transition: none !important }"
TYPESET = "async () => { await window.MathJax?.startup?.promise; await document.fonts.ready }"

CONTENT = """() => {
  const article = document.querySelector("article"), faults = [];
  for (const image of article.querySelectorAll("img")) {
    if (!image.naturalWidth) faults.push("broken image " + image.src);
    if (!image.alt.trim()) faults.push("no alt text on " + image.src);
  }
  for (const bad of article.querySelectorAll("mjx-merror, mjx-mtext[style*='red']"))
    faults.push("bad maths: " + bad.closest("mjx-container").textContent);
  for (const maths of article.querySelectorAll(".math"))
    if (!maths.querySelector("mjx-container")) faults.push("not typeset: " + maths.textContent);
  return faults;
}"""

# Of the page in the tab, or else of the HTML that is given, which is neither run nor laid out.
TEXT = r"""(html) => {
  const page = html ? new DOMParser().parseFromString(html, "text/html") : document;
  const article = page.querySelector("article"), faults = [];
  const text = (without) => {
    const copy = article.cloneNode(true);
    copy.querySelectorAll(without).forEach((node) => node.remove());
    return copy.textContent;
  };
  const find = (what, pattern, where) => {
    const found = where.match(pattern);
    if (found) faults.push(`${what}: ${where.substr(Math.max(0, found.index - 30), 90)}`);
  };
  const prose = text("pre, code, .sig, .math, mjx-container, script, style");
  find("raw LaTeX", /\\[a-zA-Z]{2,}|\\[([]|\$\$|\$[^\s$\d][^$\n]{0,30}\$/, prose);
  find("raw mark-up", /\*\*\w|\]\(\w|\{(cite|ref|doc|numref)[:}]|\bnan\b|np\.(float|int)\d/, prose);
  const output = text(".cell_input, div[class*='highlight-']:not(.output), script, style");
  find("noise", /\w+Warning:|\d+%\||it\/s\]|Traceback \(|<\w[^>]* at 0x/, output);
  find("local path", /\/(home|root|Users|tmp|work)\/\w|site-packages|[A-Z]:\\Users/, output);
  return faults;
}"""

ANCHORS = """async () => {
  const faults = [];
  for (const result of document.querySelectorAll("[id^='result-']")) {
    if (document.getElementById(result.id) !== result) return ["used twice: " + result.id];
    await new Promise((moved) => {
      addEventListener("hashchange", moved, {once: true});
      location.hash = result.id;
    });
    if (!result.checkVisibility()) faults.push("a link does not reveal " + result.id);
  }
  return faults;
}"""

OVERFLOW = """() => {
  const article = document.querySelector("article"), faults = [];
  const edge = article.getBoundingClientRect().right + 2;
  if (document.documentElement.scrollWidth > innerWidth) faults.push("the page scrolls sideways");
  const scrolls = (node) => node !== article && (
    /auto|scroll/.test(getComputedStyle(node).overflowX)
    && node.getBoundingClientRect().right <= edge || scrolls(node.parentElement));
  for (const node of article.querySelectorAll("table, img, pre, mjx-math, a, code"))
    if (node.getBoundingClientRect().right > edge && !scrolls(node))
      faults.push(`${node.localName} overflows: ${(node.alt || node.textContent).slice(0, 60)}`);
  return faults;
}"""

# WCAG's contrast of each piece of text against the backgrounds stacked behind it.
CONTRAST = """() => {
  const pen = new OffscreenCanvas(1, 1).getContext("2d", {willReadFrequently: true});
  const luminance = (colours) => {
    for (const colour of ["white", ...colours]) {
      pen.fillStyle = colour;
      pen.fillRect(0, 0, 1, 1);
    }
    const [r, g, b] = [...pen.getImageData(0, 0, 1, 1).data].map((v) => v / 255)
      .map((v) => v <= 0.04045 ? v / 12.92 : ((v + 0.055) / 1.055) ** 2.4);
    return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05;
  };
  const behind = (node) => node ? [...behind(node.parentElement),
    getComputedStyle(node).backgroundColor].filter((c) => c !== "rgba(0, 0, 0, 0)") : [];
  const seen = new Set(), faults = [];
  for (const node of document.querySelectorAll("article *:not(mjx-container *, pre *)")) {
    const own = [...node.childNodes].some((child) => child.nodeType === 3 && child.data.trim());
    if (!own || !node.checkVisibility({visibilityProperty: true, opacityProperty: true})) continue;
    const stack = behind(node), ink = getComputedStyle(node).color;
    if (seen.has(stack + ink)) continue;
    seen.add(stack + ink);
    const ratio = luminance([...stack, ink]) / luminance(stack);
    if (Math.max(ratio, 1 / ratio) < 3.5)
      faults.push("faint text: " + node.textContent.slice(0, 40));
  }
  return faults;
}"""

SLIDES = r"""() => [...document.querySelectorAll("section > div")].flatMap((slide, at) => [
  slide.scrollHeight > slide.clientHeight + 2 && "overflows",
  [...slide.querySelectorAll("img")].some((image) => !image.naturalWidth) && "has a broken image",
  /\\[a-z]{2,}|\*\*|\]\(/.test(slide.textContent) && "has raw mark-up",
].filter(Boolean).map((fault) => `slide ${at + 1} ${fault}`))"""


def executable():
    """The browser named by CHROMIUM, or one on the PATH."""
    names = (os.environ.get("CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def offline_tab():
    """A tab whose console errors and failed requests collect in its `errors`."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable(), args=["--disable-gpu"])
        tab = browser.new_context(
            viewport=DESKTOP, offline=True, reduced_motion="reduce"
        ).new_page()
        tab.set_default_timeout(120_000)
        tab.errors = []
        tab.on("console", lambda m: m.type == "error" and tab.errors.append(f"console: {m.text}"))
        tab.on("pageerror", lambda error: tab.errors.append(f"script: {error}"))
        tab.on("requestfailed", lambda request: tab.errors.append(f"not loaded: {request.url}"))
        yield tab
        browser.close()


def theme(tab, name):
    tab.evaluate("(name) => Object.assign(document.documentElement.dataset, {theme: name})", name)


def faults(tab, path):
    """What a reader would frown at on one page: desktop and phone, light and dark, all unfolded."""
    tab.errors.clear()
    tab.set_viewport_size(DESKTOP)
    tab.goto(Path(path).resolve().as_uri())
    tab.add_style_tag(content=STILL)
    tab.evaluate(TYPESET)
    found = tab.evaluate(CONTENT) + tab.evaluate(TEXT) + tab.evaluate(ANCHORS)
    tab.add_style_tag(content=".sd-tab-content { display: block !important }")
    tab.evaluate("""() => {
      document.querySelectorAll("article details").forEach((fold) => fold.open = true);
      document.querySelectorAll(".toggle-hidden")
        .forEach((n) => n.classList.remove("toggle-hidden"));
    }""")
    for name in ("dark", "light"):
        theme(tab, name)
        found += [f"{name}: {fault}" for fault in tab.evaluate(CONTRAST)]
    for name, size in (("desktop", DESKTOP), ("phone", PHONE)):
        tab.set_viewport_size(size)
        found += [f"{name}: {fault}" for fault in tab.evaluate(OVERFLOW)]
    return found + tab.errors


def text_faults(tab, path):
    """The faults that other numbers can bring to a page whose layout is checked already."""
    return tab.evaluate(TEXT, Path(path).read_text(encoding="utf-8"))


def missing_anchors(html):
    """The claims whose anchor is not on their page of a built book, or is there twice."""
    from varlib import tables
    from varlib.publishing import scorecard

    wrong = []
    for claim in scorecard.read().query("anchor != ''").to_dict("records"):
        name, place = tables.evidence(claim)
        text = (html / f"notebooks/{name}.html").read_text(encoding="utf-8")
        if text.count(f' id="{place[1:]}"') != 1:
            wrong.append(f"{claim['study']} {claim['id']}: {name}{place}")
    return wrong


def deck_faults(tab, path):
    """What is wrong with a deck of slides, on a wide screen and on an old projector."""
    tab.errors.clear()
    tab.goto(Path(path).resolve().as_uri())
    found = []
    for width, height in ((1280, 720), (1024, 768)):
        tab.set_viewport_size({"width": width, "height": height})
        tab.evaluate("dispatchEvent(new Event('resize'))")
        found += tab.evaluate(SLIDES)
    for key in ("ArrowRight", "ArrowRight", "ArrowLeft"):
        tab.keyboard.press(key)
    if tab.evaluate("Math.round(scrollY / innerHeight)") != 1:
        found.append("the arrow keys do not turn the pages")
    return found + tab.errors


def screenshots(tab, path, folder):
    """The whole page on a desktop, in slices, and its top on a dark phone."""
    folder.mkdir(exist_ok=True)
    for old in folder.glob(f"{path.stem}.*.png"):
        old.unlink()
    tab.set_viewport_size(DESKTOP)
    tab.goto("about:blank")  # or a page that differs only in its anchor is not loaded afresh
    tab.goto(path.resolve().as_uri())
    tab.add_style_tag(content=STILL)
    tab.evaluate(TYPESET)
    box = tab.locator("article").first.bounding_box()
    for number, top in enumerate(range(0, int(box["y"] + box["height"]), 1800), 1):
        clip = {"x": box["x"], "y": top, "width": box["width"], "height": 1800}
        tab.screenshot(path=folder / f"{path.stem}.{number}.png", full_page=True, clip=clip)
    tab.set_viewport_size(PHONE | {"height": 1800})
    theme(tab, "dark")
    tab.screenshot(path=folder / f"{path.stem}.phone.png")
    return sorted(folder.glob(f"{path.stem}.*.png"))


if __name__ == "__main__":
    out, problems = Path(sys.argv[1]), []
    with offline_tab() as tab:
        for name in sys.argv[2:]:
            html = out / "html"
            page = max([*html.glob(f"book/**/{name}.html"), *html.glob(f"notebooks/{name}.html")])
            problems += [f"{name}: {fault}" for fault in faults(tab, page)]
            print(*screenshots(tab, page, out / "shots"), sep="\n")
    print(*problems or ["No faults."], sep="\n")
    sys.exit(bool(problems))
