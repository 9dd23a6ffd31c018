"""A DataFrame as an HTML table. Every label and value is escaped, so text stays text.

The styles that carry meaning are inline, so a table reads the same in JupyterLab as in the book.
"""

import re
from collections.abc import Callable, Mapping
from datetime import date
from html import escape
from itertools import groupby
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from varlib.checks import check_choice
from varlib.errors import InputError

Format = str | Callable[[Any], str] | None

#: Translucent, so that the text stays legible on a light page and on a dark one.
SHADES = {
    "good": "rgba(0, 114, 178, 0.22)",
    "warn": "rgba(240, 200, 60, 0.30)",
    "bad": "rgba(213, 94, 0, 0.28)",
    "grey": "rgba(128, 128, 128, 0.20)",
}
VERDICT_SHADES = {
    "reproduced": SHADES["good"],
    "partly": SHADES["warn"],
    "not reproduced": SHADES["bad"],
    **dict.fromkeys(("not testable", "undecided", "our own test"), SHADES["grey"]),
}
_RESULT = "result-"  # keeps an anchor apart from a heading of the same name


def inline(text: str) -> str:
    """Plain text as HTML, with `code` in backticks as its only mark-up."""
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(text))


def number(value: Any, spec: Format = None) -> str:
    """A cell's text. `spec` is a function, or a format such as ".2%" or "{:.1f} s"."""
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return "–"
    if callable(spec):
        return spec(value)
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, date):
        return f"{value:%Y-%m-%d}"
    if not isinstance(value, Real):
        return str(value)
    if spec is None:
        whole = isinstance(value, Integral) or float(value).is_integer()
        spec = ",.0f" if whole or abs(float(value)) >= 100 else "#.3g"
    text = spec.format(value) if "{" in spec else format(value, re.sub("d$", ".0f", spec))
    return re.sub(r"^-", "−" if re.search("[1-9]|inf", text) else "", text)


def target(anchor: str) -> str:
    """The HTML attribute that lets a link lead to a table or figure, if it has an anchor."""
    if anchor and not re.fullmatch(r"[A-Za-z0-9][\w.-]*", anchor, re.ASCII):
        raise InputError(f"anchor must be letters, digits and hyphens; got {anchor!r}.")
    return f' id="{_RESULT}{anchor}"' if anchor else ""


def evidence(claim: Mapping[Any, Any]) -> tuple[str, str]:
    """The page that holds a claim's evidence, and the place on it, such as `#result-losses`."""
    other, _, anchor = claim.get("anchor", "").rpartition("#")
    return other or claim["evidence"], f"#{_RESULT}{anchor}" if anchor else ""


def boxed(table: str, caption: str, note: str, kind: str = "", anchor: str = "") -> str:
    """A table under its caption, in a box that scrolls if the page is too narrow for it."""
    note = note and f'<p class="vl-note"><small>{inline(note)}</small></p>'
    return (
        f'<figure class="vl-table {kind}"{target(anchor)} style="margin: 1em 0">'
        f"<figcaption>{inline(caption)}</figcaption>"
        f'<div class="vl-scroll" style="overflow-x: auto" tabindex="0"><table>{table}</table></div>'
        f"{note}</figure>"
    )


def grid(
    frame: pd.DataFrame,
    formats: Format | Mapping[Any, Format] = None,
    paper: pd.DataFrame | None = None,
    shade: pd.DataFrame | None = None,
    bold: pd.DataFrame | None = None,
) -> str:
    """The head and body of a table. The other frames are matched to `frame` by their labels."""
    theirs, shades = _matched(paper, frame, "paper"), _matched(shade, frame, "shade")
    bolds, values = _matched(bold, frame, "bold"), frame.astype(object).to_numpy()
    specs = [_spec(formats, column) for column in frame.columns]
    wordy = [any(isinstance(v, str) and len(v) > 14 for v in column) for column in values.T]
    labelled = not isinstance(frame.index, pd.RangeIndex) or frame.index.name is not None
    if pd.api.types.is_integer_dtype(frame.index) and frame.index.name is None:
        labelled = False
    rows, above = [], ()
    for i, key in enumerate(_keys(frame.index)):
        cells = [
            f'<th scope="row">{"" if key[: n + 1] == above[: n + 1] else _label(part)}</th>'
            for n, part in enumerate(key if labelled else ())
        ]
        starts_group = len(key) > 1 and key[:1] != above[:1]
        above = key if len(key) > 1 else ()
        for j, spec in enumerate(specs):
            text = inline(number(values[i, j], spec))
            if pd.notna(bolds[i, j]) and bolds[i, j]:
                text = f"<strong>{text}</strong>"
            if pd.notna(theirs[i, j]):
                other = escape(number(theirs[i, j], spec))
                text = f'<span class="vl-ours">{text}</span> '
                text += f'<span class="vl-paper">({other})</span>'
            cells.append(f"<td{_look(shades[i, j], wordy[j])}>{text}</td>")
        rows.append(
            ('<tr class="vl-group">' if starts_group else "<tr>") + "".join(cells) + "</tr>"
        )
    head = _head(frame, list(frame.index.names) if labelled else [], wordy)
    return f"<thead>{head}</thead><tbody>{''.join(rows)}</tbody>"


def ledger(claims: pd.DataFrame, link: Callable[[str], str] | None = None) -> str:
    """The head and body of a table of claims. `link` gives a page's address from its name."""
    rows = []
    for claim in claims.fillna("").to_dict("records"):
        if claim.get("kind") == "finding":
            claim["verdict"] = "our own test"
        text = {name: inline(str(value)) for name, value in claim.items()}
        tint = VERDICT_SHADES[claim["verdict"]]
        verdict = (
            f'<span class="vl-verdict" style="background-color: {tint}">'
            f"{text['verdict']}</span><br><small>Our rebuild: {text['closeness']}</small>"
        )
        if link:
            name, place = evidence(claim)
            address = escape(link(name) + place)
            verdict += f'<br><small><a class="vl-evidence" href="{address}">Evidence</a></small>'
        cells = (
            f"{text['claim']} <small>({text['place']})</small>{_rule(text)}",
            text["paper_figure"] or "–",
            text["ours"],
            verdict,
        )
        named = zip(("Claim", "Paper", "Ours", "Verdict"), cells, strict=True)
        row = "".join(f'<td data-label="{n}" style="text-align: left">{c}</td>' for n, c in named)
        rows.append(f"<tr>{row}</tr>{_reasons(text)}")
    head = "".join(
        f'<th style="text-align: left">{name}</th>'
        for name in ("Claim", "Paper", "Ours", "Verdict")
    )
    return f"<thead><tr>{head}</tr></thead><tbody>{''.join(rows)}</tbody>"


def _rule(claim: dict[Any, str]) -> str:
    """The fold under a claim. Its title says whether anything was set after results were seen."""
    notes = {"rule": "", "revised": "Set after results were seen: "}
    notes |= {} if claim["verdict"] == "not reproduced" else {"tried": "We tried: "}
    folded = "<br>".join(f"{lead}{claim[name]}" for name, lead in notes.items() if claim.get(name))
    title = "Rule" + ", with a change made after seeing results" * bool(claim.get("revised"))
    summary = f"<summary><small>{title}</small></summary>"
    return f'<details class="vl-rule">{summary}<small>{folded}</small></details>'


def _reasons(claim: dict[Any, str]) -> str:
    """A row under a claim, for why it came out so and what we tried for one that fails."""
    notes = {"why": "Why"} | ({"tried": "We tried"} if claim["verdict"] == "not reproduced" else {})
    said = "<br>".join(f"<b>{lead}:</b> {claim[n]}" for n, lead in notes.items() if claim.get(n))
    return said and f'<tr class="vl-why"><td colspan="4" style="text-align: left">{said}</td></tr>'


def _head(frame: pd.DataFrame, names: list[Any], wordy: list[bool]) -> str:
    keys, rows = _keys(frame.columns), []
    for depth in range(1, frame.columns.nlevels):
        spans = [(key, len(list(run))) for key, run in groupby(key[:depth] for key in keys)]
        cells = (f'<th class="vl-span" colspan="{n}">{_label(key[-1])}</th>' for key, n in spans)
        rows.append("<th></th>" * len(names) + "".join(cells))
    corner = "".join(f'<th class="vl-text">{_label(name)}</th>' for name in names)
    cells = (f"<th{_look(None, w)}>{_label(k[-1])}</th>" for k, w in zip(keys, wordy, strict=True))
    return "".join(f"<tr>{row}</tr>" for row in [*rows, corner + "".join(cells)])


def _keys(index: pd.Index) -> list[tuple[Any, ...]]:
    return list(index) if index.nlevels > 1 else [(label,) for label in index]


def _label(value: Any) -> str:
    return inline("" if value is None else number(value) if isinstance(value, date) else str(value))


def _spec(formats: Format | Mapping[Any, Format], column: Any) -> Format:
    if not isinstance(formats, Mapping):
        return formats
    names = (column, *reversed(column)) if isinstance(column, tuple) else (column,)
    return next((formats[name] for name in names if name in formats), None)


def _matched(other: pd.DataFrame | None, frame: pd.DataFrame, name: str) -> np.ndarray:
    if other is None:
        return np.full(frame.shape, None)
    if not (other.index.isin(frame.index).any() and other.columns.isin(frame.columns).any()):
        raise InputError(f"{name} must share row and column labels with the table.")
    return other.astype(object).reindex(index=frame.index, columns=frame.columns).to_numpy()


def _look(shade: Any, wordy: bool) -> str:
    look = ' class="vl-text"' if wordy else ""
    if pd.isna(shade) or not shade:
        return look
    tint = SHADES[check_choice("shade", shade, SHADES) if isinstance(shade, str) else "bad"]
    return f'{look} style="background-color: {tint}"'


def markdown_table(header: list[str], rows: list[list[Any]], numeric: int = 0) -> str:
    """Markdown, with the last `numeric` columns set to the right."""
    rule = ["---"] * (len(header) - numeric) + ["--:"] * numeric
    cells = ([str(cell).replace("|", r"\|") for cell in row] for row in [header, rule, *rows])
    return "\n".join(f"| {' | '.join(row)} |" for row in cells) + "\n"


def to_csv(table: pd.DataFrame, path: Path, **options: Any) -> None:
    """Write a CSV file. A spreadsheet would run a name such as =A1, so it gets an apostrophe."""
    table, names = table.rename(columns=_as_text), set(table.columns)
    for column in table.select_dtypes(["object", "string", "category"]):
        safe = {name: _as_text(name) for name in table[column].dropna().unique()}
        table[column] = table[column].astype(object).map(safe)
        names |= set(safe)
    plain = all(str(name).isascii() for name in names)  # Excel needs a byte-order mark otherwise
    table.to_csv(path, index=False, encoding="utf-8" if plain else "utf-8-sig", **options)


def _as_text(value: Any) -> Any:
    return re.sub(r"^(?=[-=+@'\t\r])", "'", value) if isinstance(value, str) else value
