"""What a notebook puts on its page: checked parameters, computed prose, tables and figures.

Everything here is ordinary notebook output, so it reads the same in JupyterLab and in the book.
"""

import ast
import inspect
import io
import json
import re
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from difflib import get_close_matches
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from IPython.core.getipython import get_ipython
from IPython.display import display
from IPython.utils.capture import capture_output

from varlib import plots, tables
from varlib.checks import check_choice, check_count
from varlib.errors import InputError
from varlib.page import answers, exercises
from varlib.page.answers import WrongAnswer
from varlib.paths import PROJECT
from varlib.profiles import PROFILES

__all__ = [
    "PROFILES",
    "WrongAnswer",
    "check",
    "check_answer",
    "check_exercise",
    "check_sealed",
    "claims",
    "figure",
    "fold",
    "listed",
    "parameters",
    "plural",
    "say",
    "source",
    "tab",
    "table",
]

_DPI, _PIXELS = 160, 1200  # a narrow figure is drawn finer, to stay sharp on a slide


def parameters(**rules: Iterable[Any] | Callable[[Any], Any]) -> None:
    """Check the notebook's parameters, and switch to the book's plotting style.

    Name every parameter with its rule: a list of choices, `int` for a positive whole number,
    `bool`, `float`, `str`, or a function that raises `InputError`. papermill only logs a misspelt
    parameter and carries on with the default, so this also stops at a name that is not listed.
    """
    values = _namespace()
    for name in _injected():
        if name not in rules:
            hint = "".join(f" Did you mean {near!r}?" for near in get_close_matches(name, rules, 1))
            raise InputError(
                f"This notebook has no parameter {name!r}; it has {', '.join(rules)}.{hint}"
            )
    for name, rule in rules.items():
        value = values[name]
        if rule is int:
            check_count(name, value, least=0 if name == "seed" else 1)
        elif rule is bool:
            check_choice(name, value, (True, False))
        elif rule is float or rule is str:
            if type(value) not in ((int, float) if rule is float else (str,)):
                kind = "a number" if rule is float else "text"
                raise InputError(f"{name} must be {kind}; got {value!r}.")
        elif callable(rule):
            rule(value)
        else:
            check_choice(name, value, rule)
    plt.close(plt.figure())  # start the backend first, as it brings settings of its own
    plt.rcParams.update(plots.STYLE)


def say(text: str) -> None:
    """Show Markdown, usually an f-string, as the page's own prose."""
    parts = re.split(r"(`[^`]*`|\$[^$]*\$)", inspect.cleandoc(text))  # code and maths stay as typed
    parts[::2] = [re.sub(r"(?<![^\s(*])-(?=\d)", "−", part) for part in parts[::2]]
    text = "".join(parts)
    display({"text/markdown": text, "text/plain": text}, raw=True)


def listed(items: Iterable[Any], empty: str = "none") -> str:
    """Items as a sentence lists them: "a, b and c"."""
    *first, last = [str(item) for item in items] or [empty]
    return f"{', '.join(first)} and {last}" if first else last


def plural(count: int, one: str, many: str | None = None) -> str:
    """A count with its noun: "1 breach", "1,200 weeks"."""
    many = many or one + ("es" if one.endswith(("ch", "s", "x")) else "s")
    return f"{int(count):,} {one if count == 1 else many}"


def table(
    frame: pd.DataFrame,
    caption: str,
    *,
    data: str,
    formats: tables.Format | Mapping[Any, tables.Format] = None,
    paper: pd.DataFrame | None = None,
    shade: pd.DataFrame | None = None,
    bold: pd.DataFrame | None = None,
    note: str = "",
    profile: str | None = None,
    anchor: str = "",
) -> None:
    """Show a table, with a line under it that names its `data` and the notebook's profile.

    `formats` is one format, such as ".2%", or a dict of them by column. `paper` puts the paper's
    figures in brackets beside ours. `shade` holds "good", "warn", "bad" (or True), "grey" or "",
    and `bold` holds booleans; say in `note` what they mean. All three are matched by label, and
    may cover part of the table. `profile` overrides the notebook's; "" names none.
    `anchor` is the name by which a ledger's claim links to this table.
    """
    brackets = "In brackets: the paper's figure." if paper is not None else ""
    note = " ".join(filter(None, [brackets, note, _provenance(data, profile)]))
    html = tables.boxed(tables.grid(frame, formats, paper, shade, bold), caption, note, "", anchor)
    display({"text/html": html, "text/plain": f"{caption}\n{frame.to_string()}\n{note}"}, raw=True)


def claims(
    verdicts: pd.DataFrame,
    caption: str = "The paper's claims, and the verdict that our results give each.",
    *,
    data: str,
    profile: str | None = None,
) -> None:
    """Show rows of `varlib.claims.verdicts`: claim, rule, the paper's figure, ours and verdict."""
    note = _provenance(data, profile)
    link = "{}.ipynb".format if "evidence" in verdicts else None
    html = tables.boxed(tables.ledger(verdicts, link), caption, note, "vl-claims")
    plain = verdicts[["claim", "ours", "verdict"]].to_string(index=False)
    display({"text/html": html, "text/plain": plain}, raw=True)


def figure(drawing: Any, caption: str, *, alt: str, anchor: str = "") -> None:
    """Show a figure (or the figure of some axes) with a caption, and close it.

    `alt` says what is drawn, for a reader who cannot see it. `anchor` is the name by which a
    ledger's claim links to this figure.
    """
    html = f'<p class="vl-caption"{tables.target(anchor)}><em>{tables.inline(caption)}</em></p>'
    drawing, png = drawing.figure, io.BytesIO()
    dpi = max(_DPI, _PIXELS / drawing.get_figwidth())
    drawing.savefig(png, format="png", dpi=dpi, facecolor="white")
    plt.close(drawing)
    shown = {"width": round(drawing.get_figwidth() * 100), "alt": alt, "caption": caption}
    shown |= {"anchor": anchor} if anchor else {}
    display(
        {"image/png": png.getvalue(), "text/plain": alt}, raw=True, metadata={"image/png": shown}
    )
    display({"text/html": html, "text/plain": caption}, raw=True)


def tab(title: str) -> AbstractContextManager[None]:
    """Put what a `with` block shows into a tab. Tabs that follow each other in a cell form a set.

    JupyterLab shows them one under another, each under its title.
    """
    return _group("tab", title)


def fold(title: str) -> AbstractContextManager[None]:
    """Fold what a `with` block shows under one title. JupyterLab shows it open."""
    return _group("fold", title)


@contextmanager
def _group(kind: str, title: str) -> Iterator[None]:
    """Show a title, then the block's outputs, each marked with its depth for the book to nest."""
    with capture_output(stdout=False, stderr=False) as block:
        yield
    if block.outputs:
        html = f'<p style="margin: 1em 0 0"><strong>{tables.inline(title)}</strong></p>'
        about = {"varlib": {"group": kind}}
        display({"text/html": html, "text/plain": title}, raw=True, metadata=about)
    for output in block.outputs:
        own = output.metadata.get("varlib", {})
        about = {"varlib": own | {"depth": own.get("depth", 0) + 1}}
        display(output.data, raw=True, metadata=output.metadata | about)


def source(*objects: Any) -> None:
    """Show the library's own source of some functions or classes."""
    code = "\n\n".join(textwrap.dedent(inspect.getsource(item)) for item in objects)
    files = dict.fromkeys(f"`{item.__module__.replace('.', '/')}.py`" for item in objects)
    text = f"From {listed(files)}:\n\n````python\n{code}````"
    display({"text/markdown": text, "text/plain": code}, raw=True)


def check(
    answer: Any,
    expected: Any,
    *,
    hint: str,
    rel: float = 0.01,
    tol: float = 0.0,
    digits: int | None = None,
    decimals: int | None = None,
) -> None:
    """Say whether an exercise's answer is right, and raise with the hint if it is not.

    Numbers, or arrays of them, must agree to `digits` significant digits or to `decimals` places.
    Without either they must be within the share `rel` of `expected`, or within `tol` of it, and
    whole numbers, booleans and text must be equal unless `tol` is given.
    """
    if fault := answers.Key(expected, answers.Precision(digits, decimals, rel, tol)).fault(answer):
        raise WrongAnswer(f"{fault} Hint: {hint}")
    say(answers.CORRECT)


def check_answer(notebook: str, number: int, student: str = "") -> None:
    """Check your answer to a chapter's exercise, on your own inputs. It never stops Run All."""
    cells = json.loads((PROJECT / "notebooks" / f"{notebook}.ipynb").read_bytes())["cells"]
    exercise, values = exercises.read(cells)[number - 1], _namespace()
    assert exercise.check, f"Exercise {number} of {notebook} has no check."
    given = exercise.check.given(values)
    if answers.is_blank(given):
        return _tell(answers.BLANK, exercise.check.hint)
    try:
        expected = exercise.solve(values, student)
    except Exception as error:
        cause = f"The check could not run ({type(error).__name__}: {error})."
        return _tell(cause, "It needs the chapter's own variables: restart, and run all cells.")
    _tell(answers.Key(expected, exercise.check.precision).fault(given), exercise.check.hint)


def check_sealed(answer: str, seal: str, *, hint: str) -> None:
    """Check the variables in `answer` against a seal, which holds digests and not the solution."""
    given = exercises.evaluate(answer, _namespace())
    key = answers.Seal.parse(seal)
    _tell(key.fault(given), hint, answers.CORRECT if key.digests else answers.RECORDED)


def check_exercise(notebook: str, number: int) -> None:
    """Run a check of the first edition, whose students' copies call this."""
    exec(exercises.first_edition()[notebook]["checks"][number - 1], _namespace())


def _tell(fault: str, hint: str, otherwise: str = answers.CORRECT) -> None:
    say(f"✗ {fault} Hint: {hint}" if fault else otherwise)


def _namespace() -> dict[str, Any]:
    shell = get_ipython()
    return shell.user_ns if shell else vars(__import__("__main__"))


def _injected() -> list[str]:
    """The names set by the cell that papermill adds, which starts with a fixed comment."""
    cells = [cell for cell in _namespace().get("In", []) if cell.startswith("# Parameters\n")]
    try:
        body = ast.parse(cells[-1]).body if cells else []
    except SyntaxError:
        return []
    return [ast.unparse(line.targets[0]) for line in body if isinstance(line, ast.Assign)]


def _provenance(data: str, profile: str | None) -> str:
    profile = _namespace().get("profile") if profile is None else profile
    return f"Data: {re.sub(r'[.]$', '', data)}." + (f" Profile: {profile}." if profile else "")
