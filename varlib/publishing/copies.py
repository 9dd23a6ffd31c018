"""Copies of a notebook to open in JupyterLab: a reader's, and a student's without solutions."""

import ast
import json
import posixpath
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from varlib.page import exercises
from varlib.page.exercises import Exercise
from varlib.publishing import chapters
from varlib.publishing.chapters import tags

CODE_BLANK = "# Your answer here."
WRITTEN_BLANK = "*Your written answer here. Double-click to edit.*"
OWN_INPUTS = "# The inputs of "

_LINK = re.compile(r"(?<![!\w\]])\[([^][]*)\]\((cite:[\w-]+|[\w./-]+\.(?:md|ipynb))(#[\w-]+)?\)")
_PROSE = re.compile(r"\b(page\.(say|claims|source)|conclude)\(")
_OTHER_OUTPUT = re.compile(r"\b(page\.(table|figure)|print|display)\(")


def for_reader(notebook: NotebookNode) -> NotebookNode:
    """Without what only a lecturer needs: the rubrics, and the ranges of the students' inputs."""
    copy = chapters.numbered(notebook, [c for c in notebook.cells if "rubric" not in tags(c)])
    having = (exercise for exercise in exercises.read(copy.cells) if exercise.inputs)
    for cell in (cell for cell in copy.cells if "inputs" in tags(cell) and cell.source):
        cell.source = next(having).inputs_for()
    return copy


def for_student(
    name: str, notebook: NotebookNode, student: str = "", seals: Mapping[int, str] | None = None
) -> NotebookNode:
    """A student's own inputs, a blank for each solution, and checks that give no answer away.

    A chapter's checks read the installed chapter. Any other notebook's need `seals`, by exercise.
    """
    student, found = exercises.identity(student), exercises.read(notebook.cells)
    cells: list[NotebookNode] = []
    number, blanked = 0, 0
    for cell in chapters.standalone(notebook).cells:
        number += "exercise" in tags(cell)
        if not tags(cell) & set(exercises.PARTS):
            cells.append(cell)
        elif "inputs" in tags(cell):
            heading = f"{OWN_INPUTS}{student}.\n" if student else ""
            source = heading + found[number - 1].inputs_for(student)
            locked = {"tags": ["inputs"], "editable": False, "deletable": False}
            cells.append(new_code_cell(source, metadata=locked))
        elif blanked < number:
            blanked = number
            cells += _blanks(found[number - 1], _call(name, found[number - 1], student, seals))
    copy = chapters.numbered(notebook, cells)
    copy.metadata.pop("widgets", None)
    copy.metadata.setdefault("varlib", {})["copy"] = {"of": name, "student": student}
    return copy


def for_jupyter(
    notebook: NotebookNode,
    path: str | None,
    project: Path,
    beside: Mapping[str, str] | None = None,
) -> NotebookNode:
    """With the book's folds, a list of references, and no link that leads nowhere.

    `path` is the notebook's place in the book, or None. `beside` gives the addresses of the pages
    that go with it. A link to any other page leads to the published book, or becomes plain text.
    """
    entries, cited = chapters.bibliography(project), {}
    owner, repository = chapters.on_github(project) or ("", "")

    def link(match: re.Match[str]) -> str:
        text, target, anchor = match[1], match[2], match[3] or ""
        if target.startswith("cite:"):
            if entry := entries.get(target.removeprefix("cite:").lower()):
                cited[target] = entry
            return f"[{text}](#References)" if entry else text
        if path is None:
            return match[0]
        page = _page(path, target)
        text = text or _title(project, page)
        if beside and page in beside:
            return f"[{text}]({beside[page]})"
        published = f"https://{owner}.github.io/{repository}/{page}.html{anchor}"
        return f"[{text}]({published})" if owner else text

    copy = chapters.numbered(notebook, notebook.cells)
    for cell in copy.cells:
        cell.source = _LINK.sub(link, cell.source)
    fold(copy)
    if cited:
        listed = "\n".join(f"- {_reference(cited[key])}" for key in sorted(cited))
        about = {"tags": ["references"]}
        copy.cells.append(new_markdown_cell(f"## References\n\n{listed}", metadata=about))
    return chapters.numbered(copy, copy.cells)


def linked_pages(path: str, notebook: NotebookNode) -> set[str]:
    """The pages of the book that a notebook links to."""
    targets = (link[2] for cell in notebook.cells for link in _LINK.finditer(cell.source))
    return {_page(path, target) for target in targets if not target.startswith("cite:")}


def as_notebook(project: Path, path: str) -> NotebookNode:
    """A prose page as a notebook whose examples run, less the mark-up that needs the book."""
    text = (project / f"{path}.md").read_text(encoding="utf-8")
    text = re.sub(r"(?s)\A---\n.*?\n---\n", "", text)
    text = re.sub(r"(?m)^% generated: .*$", "*`varlib book` fills in this table.*", text)
    text = re.sub(r"(?m)^(% .*|:[\w-]+:( .*)?)\n", "", text)
    text = re.sub(r"\{\w+\}`([^`<]*?)( <.*?>)?`", r"\1", text)
    cells = []
    for at, part in enumerate(re.split(r"(?ms)^```(?:python|\{code-cell\}.*?)\n(.*?)^```$", text)):
        if at % 2:
            cells.append(new_code_cell(part.strip()))
        elif part.strip():
            part = re.sub(r"(?ms)^```\{[\w-]+\}[^\n]*\n(.*?)^```$", r"\1", part)
            cells.append(new_markdown_cell(part.strip()))
    about = {"kernelspec": chapters.KERNEL, "varlib": {"page": path}}
    return chapters.numbered(nbformat.from_dict({"metadata": about}), cells)


def fold(notebook: NotebookNode) -> None:
    """Have JupyterLab fold the code that the book hides: arranging, drawing and computed prose."""
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        hidden = tags(cell) & {"hide-input", "remove-input"}
        if hidden or (only_prose(cell) and not tags(cell) & {"show-input", *exercises.PARTS}):
            cell.metadata.setdefault("jupyter", {})["source_hidden"] = True


def only_prose(cell: NotebookNode) -> bool:
    """Whether a cell's code is there to write sentences, and to show nothing else."""
    return bool(_PROSE.search(cell.source)) and not _OTHER_OUTPUT.search(cell.source)


def answer_names(answer: str) -> list[str]:
    """The names in a check's first argument."""
    nodes = ast.walk(ast.parse(answer))
    return list(dict.fromkeys(node.id for node in nodes if isinstance(node, ast.Name)))


def _blanks(exercise: Exercise, call: str) -> list[NotebookNode]:
    """The cells to fill in, and the check. An error in one of them does not stop Run All."""
    lines = {}
    for node in ast.walk(ast.parse("\n".join(map(exercises.python, exercise.solution)))):
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            lines[node.id] = f"{node.id} = ..."
        elif isinstance(node, ast.FunctionDef):
            lines[node.name] = f"def {node.name}({ast.unparse(node.args)}):\n    return ..."
        elif isinstance(node, ast.ClassDef):
            lines[node.name] = f"class {node.name}: ..."
    cells = []
    if exercise.solution:
        names = answer_names(exercise.check.answer) if exercise.check else []
        source = "\n".join([CODE_BLANK, *(lines[name] for name in names if name in lines)])
        cells.append(new_code_cell(source, metadata={"tags": ["solution", "raises-exception"]}))
    if exercise.check:
        locked = {"tags": ["check", "raises-exception"], "editable": False, "deletable": False}
        cells.append(new_code_cell(call, metadata=locked))
    if exercise.rubric or not exercise.check:
        cells.append(new_markdown_cell(WRITTEN_BLANK, metadata={"tags": ["written"]}))
    if "check_sealed" in call:  # a seal is a long line of digests
        cells[1].metadata["jupyter"] = {"source_hidden": True}
    return cells


def _call(name: str, exercise: Exercise, student: str, seals: Mapping[int, str] | None) -> str:
    def quoted(text: str) -> str:
        return json.dumps(text, ensure_ascii=False)

    if not exercise.check:
        return ""
    if seals is None:
        own = f", student={quoted(student)}" if student else ""
        return f"page.check_answer({quoted(name)}, {exercise.number}{own})"
    answer, hint = quoted(exercise.check.answer), quoted(exercise.check.hint)
    call = f'page.check_sealed({answer}, "{seals[exercise.number]}", hint={hint})'
    return f"# Run this cell to check your answer.\n{call}"


def _page(path: str, target: str) -> str:
    joined = posixpath.normpath(posixpath.join(posixpath.dirname(path), target))
    return posixpath.splitext(joined)[0].lstrip("/")


def _title(project: Path, page: str) -> str:
    if (project / f"{page}.ipynb").exists():
        return chapters.title(nbformat.read(project / f"{page}.ipynb", as_version=4))
    text = (project / f"{page}.md").read_text(encoding="utf-8")
    return str(next(iter(re.findall(r"(?m)^# (.+)", text)), page))


@cache
def _reference(entry: str) -> str:
    from pybtex.database import parse_string
    from pybtex.style.formatting.plain import Style

    (formatted,) = Style().format_entries(parse_string(entry, "bibtex").entries.values())
    return str(formatted.text.render_as("text"))
