"""Turn an executed notebook into a page for Jupyter Book.

The source is plain Jupyter. Here computed prose becomes Markdown, figures become files with
captions, and tagged cells become exercises with folded solutions.
"""

import base64
import re
import struct
from collections.abc import Callable, Iterator
from html import escape
from itertools import groupby
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from varlib import play
from varlib.hashing import sha256
from varlib.page import exercises
from varlib.paths import PROJECT
from varlib.publishing import chapters, copies
from varlib.publishing.chapters import Page, tags
from varlib.tables import inline, target

#: Markdown, or an output that Jupyter Book shows by itself.
Piece = str | NotebookNode

_METADATA: dict[str, Any] = {"kernelspec": chapters.KERNEL, "language_info": {"name": "python"}}
_CALL_OUT = re.compile(r"(?m)^> \*\*(Note|Warning|Departure)\.\*\*\s(.*(?:\n.+)*)")
_CALL_OUTS = {
    "Note": "{note}",
    "Warning": "{warning}",
    "Departure": "{admonition} Where we depart from the paper\n:class: important",
}


def render(
    page: Page,
    record: dict[str, Any],
    binder: str = "",
    project: Path = PROJECT,
    solutions: bool = True,
) -> dict[str, bytes]:
    """The files of a page, by their place in Jupyter Book's source folder."""
    files: dict[str, bytes] = {}
    outputs = iter(nbformat.from_dict(record["outputs"]))
    cells: list[NotebookNode] = []
    setup: list[str] = []
    found = exercises.read(page.notebook.cells)
    exercise, solving = 0, False
    for cell in page.notebook.cells:
        shown = next(outputs) if cell.cell_type == "code" else []
        if "rubric" in tags(cell) or ("solution" in tags(cell) and not solutions):
            continue
        if solving and not tags(cell) & {"solution", "check"}:
            cells.append(new_markdown_cell("```{solution-end}\n```"))
            solving = False
        if "solution" in tags(cell) and not solving:
            start = f"```{{solution-start}} {page.name}-{exercise}\n:class: dropdown\n```"
            cells.append(new_markdown_cell(start))
            solving = True
        if "exercise" in tags(cell):
            exercise += 1
            cells.append(new_markdown_cell(_exercise(found[exercise - 1], page)))
        elif cell.cell_type == "markdown":
            cells.append(new_markdown_cell(_markdown(cell.source)))
        elif "parameters" in tags(cell):
            setup.append(chapters.with_values(cell.source, page.parameters))
        elif setup:  # the parameters and the cell that checks them share one fold
            both = new_code_cell(
                f"{setup.pop()}\n\n{cell.source}", metadata={"tags": ["hide-input"]}
            )
            cells.extend(_code(both, shown, files, page))
        elif not tags(cell) & {"inputs", "check"}:
            cells.extend(_code(cell, shown, files, page))
    if solving:
        cells.append(new_markdown_cell("```{solution-end}\n```"))

    metadata = dict(_METADATA)
    if page.path.startswith("notebooks/"):
        heading, _, rest = cells[0].source.partition("\n")
        if page.path != page.chapter:
            heading += f" ({', '.join(chapters.label(*item) for item in page.parameters.items())})"
            metadata |= {"orphan": True, "nosearch": True}
        cells[0].source = f"{heading}\n\n{_raw(_bar(page, record, binder))}\n{rest}"
        name = page.chapter.rpartition("/")[2]
        download = chapters.standalone(page.notebook, page.parameters)
        download = copies.for_reader(download) if solutions else copies.for_student(name, download)
        download = copies.for_jupyter(download, page.chapter, project)
        files[f"_static/notebooks/{page.name}.ipynb"] = nbformat.writes(download).encode()
    notebook = chapters.numbered(nbformat.from_dict({"metadata": metadata}), cells)
    return files | {f"{page.path}.ipynb": nbformat.writes(notebook).encode()}


def placeholder(path: str) -> dict[str, bytes]:
    """A page that `--only` leaves out. It is there so that links to it hold."""
    text = f"# {path.rpartition('/')[2]}\n\nThis page was not built.\n"
    if not path.startswith("notebooks/"):
        return {f"{path}.md": text.encode()}
    notebook = nbformat.from_dict({"metadata": _METADATA | {"orphan": True}})
    blank = chapters.numbered(notebook, [new_markdown_cell(text)])
    return {f"{path}.ipynb": nbformat.writes(blank).encode()}


def _exercise(exercise: exercises.Exercise, page: Page) -> str:
    head = f"{{exercise}} {exercise.title}\n:label: {page.name}-{exercise.number}"
    inputs = f"\n\n```python\n{exercise.inputs_for()}\n```" if exercise.inputs else ""
    return f"``````{head}\n\n{_markdown(exercise.question)}{inputs}\n``````"


def _code(
    cell: NotebookNode, outputs: list[NotebookNode], files: dict[str, bytes], page: Page
) -> Iterator[NotebookNode]:
    """A code cell, and after it as Markdown whatever `varlib.page` displayed."""
    own = tags(cell) & {"hide-input", "remove-input", "remove-output", "show-input"}
    shown = (output for output in outputs if not _about(output).get("group"))
    prose = ["text/markdown" in o.get("data", {}) or "vl-claims" in _html(o) for o in shown]
    concludes = "conclude(" in cell.source and copies.only_prose(cell)  # even if it is left out
    if not own and (concludes or (prose and all(prose))):
        own = {"remove-input"}
    current = new_code_cell(cell.source, metadata={"tags": sorted(own)})
    pieces = [current]
    for piece in _nested(outputs, lambda o: _shown(o, "folded" in tags(cell), files, page)):
        if isinstance(piece, str):
            pieces.append(new_markdown_cell(piece))
        else:
            if pieces[-1].cell_type != "code":
                pieces.append(new_code_cell(metadata={"tags": ["remove-input"]}))
            pieces[-1].outputs.append(piece)
    yield from pieces[1:] if "remove-input" in own and not current.outputs else pieces


def _shown(output: NotebookNode, folded: bool, files: dict[str, bytes], page: Page) -> Piece:
    """An output of `varlib.page` as Markdown. Any other stays as it is."""
    content, html = output.get("data", {}), _html(output)
    if "text/markdown" in content:
        return _markdown(content["text/markdown"])
    if live := _about(output).get("live"):
        root = "../" * page.path.count("/")
        return _raw(play.for_book(live, _figure(output, files, page), files, root))
    if "image/png" in content:
        return _raw(_figure(output, files, page))
    if html.startswith('<figure class="vl-table'):
        html = re.sub(r'(class="vl-evidence" href="[\w-]+)\.ipynb', r"\1.html", html)
        return _raw(_folded(html) if folded else html)
    return "" if html.startswith('<p class="vl-caption"') else output


def _nested(
    outputs: list[NotebookNode], show: Callable[[NotebookNode], Piece], depth: int = 0
) -> list[Piece]:
    """Outputs as pieces of a page, with the blocks of `page.tab` and `page.fold` put together."""
    blocks: list[list[NotebookNode]] = []
    for output in outputs:
        if _about(output).get("depth", 0) > depth:
            blocks[-1].append(output)
        else:
            blocks.append([output])
    pieces: list[Piece] = []
    fence = ":" * (20 - 2 * depth)  # a directive's fence is longer than those within it
    for kind, run in groupby(blocks, lambda block: _about(block[0]).get("group")):
        tabs = []
        for first, *rest in run:
            if not kind:
                pieces.append(show(first))
                continue
            title = first.data["text/plain"]
            body = "\n\n".join(map(_as_markdown, _nested(rest, show, depth + 1)))
            if kind == "tab":
                label = re.sub(r"([^\w\s`])", r"\\\1", " ".join(title.split()))
                tabs.append(f"{fence}{{tab-item}} {label}\n\n{body}\n{fence}")
            else:
                start = _raw(f'<details class="vl-fold"><summary>{inline(title)}</summary>')
                pieces.append(f"{start}\n\n{body}\n\n{_raw('</details>')}")
        if tabs:
            pieces.append("\n".join([f":{fence}{{tab-set}}", *tabs, f":{fence}"]))
    return [piece for piece in pieces if piece]


def _as_markdown(piece: Piece) -> str:
    if isinstance(piece, str):
        return piece
    return _raw(_html(piece)) if _html(piece) else f"```text\n{piece.data['text/plain']}\n```"


def _about(output: NotebookNode) -> dict[str, Any]:
    return dict(output.get("metadata", {}).get("varlib", {}))


def _folded(table: str) -> str:
    """A table that opens at a click on its caption."""
    before, caption, after = re.split(
        r"(?s)<figcaption\b[^>]*>(.*?)</figcaption>", table, maxsplit=1
    )
    return f'<details class="vl-fold"><summary>{caption}</summary>{before}{after}</details>'


def _figure(output: NotebookNode, files: dict[str, bytes], page: Page) -> str:
    png, about = base64.b64decode(output.data["image/png"]), output.metadata["image/png"]
    name = f"_static/figures/{sha256(png)[:16]}.png"
    files[name] = png
    address = "../" * page.path.count("/") + name
    width, height = struct.unpack(">II", png[16:24])
    size = f'width="{about["width"]}" height="{round(about["width"] * height / width)}"'
    return (
        f'<figure class="vl-figure"{target(about.get("anchor", ""))}><a href="{address}">'
        f'<img src="{address}" alt="{escape(about["alt"])}" {size}></a>'
        f"<figcaption>{inline(about['caption'])}</figcaption></figure>"
    )


def _bar(page: Page, record: dict[str, Any], binder: str) -> str:
    """The switcher between variants, the run time, and the ways to run the page."""
    switches = []
    for name, values in chapters.variants(page.notebook).items():
        links = []
        for value in values:
            path = chapters.variant_path(
                page.chapter, page.notebook, page.parameters | {name: value}
            )
            current = ' aria-current="page"' if path == page.path else ""
            text = escape(chapters.label(name, value))
            links.append(f'<a href="../{path}.html"{current}>{text}</a>')
        named = escape(name.replace("_", " ").capitalize())
        switches.append(f'<span class="vl-switch"><b>{named}</b>{"".join(links)}</span>')
    facts = [
        f"Runs in {max(1, round(record['cpu_seconds']))} s on one core",
        f'<a href="../_static/notebooks/{page.name}.ipynb" download>Download the notebook</a>',
    ]
    if binder:
        facts.append(f'<a href="{escape(binder)}?labpath={page.chapter}.ipynb">Open in Binder</a>')
    if page.path != page.chapter:
        facts.append(f'<a href="../{page.chapter}.html">The full chapter, with exercises</a>')
    switcher = f'<nav class="vl-bar" aria-label="Variants">{"".join(switches)}</nav>'
    return (switcher if switches else "") + (
        f'<div class="vl-bar">{"".join(f"<span>{fact}</span>" for fact in facts)}</div>'
    )


def _markdown(text: str) -> str:
    def call_out(match: re.Match[str]) -> str:
        body = re.sub(r"(?m)^> ?", "", match[2])
        return f"`````{_CALL_OUTS[match[1]]}\n\n{body}\n`````"

    return _CALL_OUT.sub(call_out, text)


def _html(output: NotebookNode) -> str:
    return str(output.get("data", {}).get("text/html", ""))


def _raw(html: str) -> str:
    return f"```{{raw}} html\n{' '.join(html.splitlines())}\n```"
