"""What an interactive figure is made of, and how it reaches a notebook or a page of the book.

A figure's *state* maps names to series, each with an `x` and a `y`, and to single values. Python
works out the first state, which is also the still picture, and `play.js` every later one.
"""

import json
from base64 import b64encode
from collections.abc import Mapping, Sequence
from html import escape
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from IPython.display import display
from IPython.utils.capture import capture_output

from varlib import page, plots
from varlib.hashing import sha256

HERE = Path(__file__).parent
Range = tuple[float, float] | None


class Control(NamedTuple):
    """A slider over `values`, or a menu of them. `shown` formats one, as in "{:.0f}%"."""

    label: str
    values: Sequence[Any]
    start: Any
    shown: str = "{}"
    menu: bool = False


class Mark(NamedTuple):
    """One series of the state, drawn in one of the ways that `_still` and `_live` list."""

    series: str
    kind: str
    colour: str
    label: str = ""


class Panel(NamedTuple):
    """A pair of axes. Two share the first row, unless `wide`, and a range of None fits the data."""

    title: str
    x_label: str
    marks: Sequence[Mark]
    x: Range = None
    y: Range = None
    wide: bool = False
    height: int = 220
    y_axis: bool = True


def show(
    name: str,
    controls: Mapping[str, Control],
    readouts: Mapping[str, str],
    panels: Sequence[Panel],
    state: Mapping[str, Any],
    data: Any,
    caption: str,
    alt: str,
) -> None:
    """Display a figure. The function `name` of `play.js` is given the controls' values and `data`.

    `readouts` gives each number's label a template of the state's values, such as "{var:.2f}%".
    """
    labelled = {
        key: control._asdict() | {"shown": [control.shown.format(v) for v in control.values]}
        for key, control in controls.items()
    }
    spec = {
        "name": name,
        "controls": labelled,
        "readouts": readouts,
        "legend": {m.label: [m.kind, m.colour] for p in panels for m in p.marks if m.label},
        "panels": [{"wide": panel.wide, "plot": _live(panel)} for panel in panels],
        "data": data,
        "alt": alt,
    }
    text = json.dumps(spec, default=lambda array: array.tolist(), separators=(",", ":"))
    live = text.replace("<", r"\u003c")
    settings = [f"{c.label}: {c.shown.format(c.start)}" for c in controls.values()]
    found = [f"{label}: {template.format(**state)}" for label, template in readouts.items()]
    with capture_output() as shown:
        page.figure(_still(panels, state, settings, found), caption, alt=alt)
    for output in shown.outputs:
        content, about = output.data, output.metadata
        if "image/png" in content:  # a notebook has no file to load, so the script is inside it
            png = b64encode(content["image/png"]).decode()
            still = f'<img src="data:image/png;base64,{png}" alt="{escape(alt)}" width="750">'
            html = _both(live, still) + f"<script>{_script()}</script>"
            content, about = content | {"text/html": html}, about | {"varlib": {"live": live}}
        display(content, raw=True, metadata=about)


def for_book(live: str, figure: str, files: dict[str, bytes], root: str) -> str:
    """Put the live part into the HTML of a page's still `figure`, and the script into its `files`.

    All pages share that one file. Under a name in .js, Jupyter Book would load it on every page.
    """
    script = _script().encode()
    name = f"_static/play/{sha256(script)[:16]}.mjs"
    load = "" if name in files else f'<script defer src="{root}{name}"></script>'
    files[name] = script
    start, _, rest = figure.partition(">")
    still, tag, caption = rest.partition("<figcaption")
    return f"{start}>{_both(live, still)}{tag}{caption}{load}"


def _both(live: str, still: str) -> str:
    """The still picture shows until the script has run, so it also serves where none may run."""
    style = (HERE / "play.css").read_text(encoding="utf-8")
    return (
        f'<div class="vl-play"><style>{style}</style><div class="vl-live">'
        f'<script type="application/json">{live}</script></div>'
        f'<div class="vl-still">{still}</div></div>'
    )


def _script() -> str:
    """BokehJS, from the installed package, and then ours."""
    package = find_spec("bokeh")
    assert package and package.origin
    bokeh = Path(package.origin).parent / "server/static/js/bokeh.min.js"
    theirs, ours = (path.read_text(encoding="utf-8") for path in (bokeh, HERE / "play.js"))
    return f"if (!window.varlibPlay) {{\n{theirs}\n{ours}\n}}\nvarlibPlay();"


def _live(panel: Panel) -> Any:
    """A panel as a Bokeh plot with no data yet."""
    from bokeh.embed import json_item
    from bokeh.models import ColumnDataSource
    from bokeh.plotting import figure

    options: dict[str, Any] = {"x_range": panel.x, "y_range": panel.y, "height": panel.height}
    options |= {"title": panel.title, "x_axis_label": panel.x_label, "sizing_mode": "stretch_width"}
    plot: Any = figure(**{key: value for key, value in options.items() if value}, tools="")
    plot.update(toolbar_location=None, outline_line_color=None, min_border_right=12)
    plot.title.update(text_font_size="13px", text_color=plots.INK)
    for axis in plot.axis:
        axis.update(axis_label_text_font_style="normal", major_label_text_font_size="12px")
        axis.update(minor_tick_line_color=None, axis_line_color="#8A9099")
    plot.yaxis.visible = plot.ygrid.visible = panel.y_axis
    words = {"text_baseline": "middle", "text_font_size": "11px"}
    glyphs: dict[str, tuple[Any, dict[str, Any]]] = {
        "line": (plot.line, {"line_width": 2}),
        "area": (plot.varea, {"x": "x", "y1": 0, "y2": "y", "alpha": 0.35}),
        "bars": (plot.vbar, {"x": "x", "top": "y", "width": 0.8}),
        "dots": (plot.scatter, {"size": 8}),
        "rule": (plot.vspan, {"line_width": 2}),
        "dashes": (plot.vspan, {"line_width": 2, "line_dash": "dashed"}),
        "rows": (plot.hbar, {"y": "y", "right": "x", "height": 0.7}),
        "left": (plot.text, words | {"text_align": "right", "x_offset": -5}),
        "right": (plot.text, words | {"x_offset": 5}),
    }
    for mark in panel.marks:
        draw, look = glyphs[mark.kind]
        source = ColumnDataSource({"x": [], "y": [], "text": []})
        draw(source=source, color=mark.colour, name=mark.series, **look)
    return json_item(plot)


def _still(panels: Sequence[Panel], state: Any, settings: list[str], found: list[str]) -> Any:
    """The first state in Matplotlib, under the controls' values and the numbers."""
    narrow = [i for i, panel in enumerate(panels) if not panel.wide]
    rows = [narrow] * bool(narrow) + [[i, i] for i, panel in enumerate(panels) if panel.wide]
    heights = [panels[row[0]].height / 100 for row in rows]
    figure, top = plots.subplots(height=sum(heights) + 1)
    top.remove()
    axes = figure.subplot_mosaic(rows, height_ratios=heights)
    for i, panel in enumerate(panels):
        ax = axes[i]
        for series, kind, colour, label in panel.marks:
            x, y = state[series]["x"], state[series].get("y")
            look = {"color": colour, "label": label}
            if kind in ("left", "right"):
                for at, height, text in zip(x, y, state[series]["text"], strict=True):
                    side = "right" if kind == "left" else "left"
                    ax.text(at, height, f" {text} ", ha=side, va="center", size=9, color=colour)
            elif kind in ("rule", "dashes"):
                ax.axvline(x[0], ls="-" if kind == "rule" else "--", **look)
            elif kind == "area":
                ax.fill_between(x, y, alpha=0.35, lw=0, **look)
            elif kind == "rows":
                ax.barh(y, x, 0.7, **look)
            elif kind == "bars":  # one artist, where `bar` makes one for each day
                ax.vlines(x, 0, y, lw=np.clip(170 / np.ptp([0, *x, 20]), 0.8, 8), **look)
            else:
                ax.plot(x, y, "-" if kind == "line" else "o", ms=5, **look)
        ax.set(title=panel.title, xlabel=panel.x_label, xlim=panel.x, ylim=panel.y)
        ax.yaxis.set_visible(panel.y_axis)
    lines = ("  ·  ".join(parts).replace(" -", " −") for parts in (settings, found))
    figure.supxlabel("\n".join(lines), size=9, linespacing=1.6)
    plots.legend(figure, columns=5)
    return figure
