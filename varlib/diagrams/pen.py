"""The shapes that the diagrams are made of, and the sizes that they take from the models' source.

A sheet is 100 units wide, and y runs down from the top. It is narrower than the book's other
figures, so that its type is still legible on a phone.
"""

import ast
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch, FancyBboxPatch

from varlib.plots import BAD, FAINT, GOOD, INK, PALETTE

Point = tuple[float, float]

INCHES, TYPE, MUTED = 5.2, 11.5, "#555C66"
DATA = {"fc": "#EEF0F2", "ec": "#7A818B"}
LEARNT = {"fc": "#DCECF7", "ec": GOOD}
FORECAST = {"fc": "#FDF0D0", "ec": "#B87D00"}
PLAIN = {"fc": "white", "ec": MUTED}
#: The colours of a mixture's calm component and of its wild one.
CALM, WILD = PALETTE[2], BAD


def sizes(module: str) -> Any:
    """The constants and defaults in a file of `varlib/models`. An import could load torch."""
    source = (Path(__file__).parents[1] / "models" / f"{module}.py").read_text(encoding="utf-8")
    body = ast.parse(source).body
    found: dict[str, Any] = {}
    body += [line for node in body if isinstance(node, ast.ClassDef) for line in node.body]
    for line in body:
        if isinstance(line, ast.Assign | ast.AnnAssign) and line.value:
            target = line.targets[0] if isinstance(line, ast.Assign) else line.target
            names = ast.unparse(target).strip("()").split(", ")
            with suppress(ValueError):  # not a literal
                value = ast.literal_eval(line.value)
                found |= dict(zip(names, value if names[1:] else [value], strict=True))
    return SimpleNamespace(**found)


class Pen:
    """Draws on one sheet. Shapes are placed by their centres, and cover the lines under them."""

    def __init__(self) -> None:
        self.figure = Figure()
        self.figure.set_layout_engine("none")
        self.ax = self.figure.add_axes((0, 0, 1, 1))
        self.ax.axis("off")
        self.bottom = 0.0

    def finish(self) -> Figure:
        """The figure, cut off under the lowest text."""
        height = self.bottom + 5
        self.ax.set(xlim=(0, 100), ylim=(height, 0))
        self.figure.set_size_inches(INCHES, INCHES * height / 100)
        return self.figure

    def text(self, x: float, y: float, words: str, ha: str = "center", colour: str = INK) -> None:
        self.ax.text(x, y, words, ha=ha, va="center", size=TYPE, color=colour, zorder=5)
        self.bottom = max(self.bottom, y + 2 * words.count("\n"))

    def note(self, x: float, y: float, words: str, ha: str = "center") -> None:
        self.text(x, y, words, ha, MUTED)

    def box(self, x: float, y: float, w: float, h: float, words: str, look: Any) -> None:
        corner, style = (x - w / 2, y - h / 2), "round,pad=0,rounding_size=1.2"
        self.ax.add_patch(FancyBboxPatch(corner, w, h, style, lw=1.1, **{"zorder": 3} | look))
        self.text(x, y, words)

    def dot(self, x: float, y: float, radius: float, words: str, look: Any) -> None:
        self.ax.add_patch(Circle((x, y), radius, lw=1.1, zorder=4, **look))
        self.text(x, y, words)

    def line(self, x: Any, y: Any, colour: str = MUTED, width: float = 1.1, **look: Any) -> None:
        self.ax.plot(x, y, color=colour, lw=width, **look)

    def arrow(self, *points: Point, bend: float = 0, colour: str = MUTED) -> None:
        """Through the points, to a head at the last."""
        xs, ys = np.transpose(points[:-1])
        self.line(xs, ys, colour)
        look: Any = {"color": colour, "lw": 1.1, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 11}
        look |= {"arrowstyle": "-|>", "connectionstyle": f"arc3,rad={bend}", "zorder": 2}
        self.ax.add_patch(FancyArrowPatch(points[-2], points[-1], **look))

    def units(self, x: float, y: float, count: int, width: float, look: Any) -> list[Point]:
        """A layer: one dot for each unit."""
        step = width / count
        row = [(x + (i - (count - 1) / 2) * step, y) for i in range(count)]
        for at in row:
            self.dot(*at, min(1.7, 0.4 * step), "", look)
        return row

    def wires(self, start: Sequence[Point], end: Sequence[Point], colour: str = FAINT) -> None:
        """A weight from every unit of one layer to every unit of the next."""
        pairs = [(a, b) for a in start for b in end]
        width = min(1, 7 / len(pairs) ** 0.57)
        self.ax.add_collection(LineCollection(pairs, colors=colour, lw=width, zorder=1))

    def chain(self, xs: Sequence[float], y: float, words: str, days: Sequence[str] = ()) -> None:
        """An LSTM, unrolled: each cell hands its state on. Days are left out after the first."""
        for x in xs:
            self.box(x, y, 13, 7, words, LEARNT)
            self.arrow((x, y + 8), (x, y + 3.5))
        for x, after in zip(xs[1:], xs[2:], strict=False):
            self.arrow((x + 6.5, y), (after - 6.5, y), colour=GOOD)
        self.line([xs[0] + 6.5, xs[1] - 9], [y, y], GOOD, 1.6, ls=":")
        self.arrow((xs[1] - 9, y), (xs[1] - 6.5, y), colour=GOOD)
        for x, day in zip(xs, days, strict=False):
            self.box(x, y + 11, 13, 6, day, DATA)

    def returns(self, x: float, y: float, w: float, h: float, seed: int = 0) -> None:
        """A made-up series of returns, with a rough spell in it."""
        rng, t = np.random.default_rng(seed), np.linspace(-0.5, 0.5, int(1.4 * w))
        r = rng.normal(size=len(t)) * (1 + 2 * np.exp(-40 * (t - rng.uniform(-0.3, 0.4)) ** 2))
        self.ax.vlines(x + w * t, y, y + h / 2 * r / abs(r).max(), DATA["ec"], lw=1.2, zorder=4)

    def density(self, x: float, y: float, w: float, h: float, *parts: Any, var: bool) -> None:
        """Bell curves of (weight, mean, spread, colour) on a base at y; their sum, and its tail."""
        u = np.linspace(-0.5, 0.5, 201)
        bells = np.array([p / s * np.exp(-(((u - m) / s) ** 2) / 2) for p, m, s, _ in parts])
        bells *= h / bells.sum(axis=0).max()
        total, xs = bells.sum(axis=0), x + w * u
        for bell, (*_, colour) in zip(bells, parts, strict=True):
            self.ax.fill_between(xs, y, y - bell, color=colour, alpha=0.25, lw=0)
            self.line(xs, y - bell, colour)
        self.line(xs[[0, -1]], [y, y], width=0.8)
        if var:
            self.line(xs, y - total, INK, 1.4)
            self.var(xs[np.searchsorted(total.cumsum(), 0.025 * total.sum())], y)

    def var(self, x: float, y: float) -> None:
        """Mark the VaR on an axis at height y."""
        self.line([x, x], [y, y - 6], FORECAST["ec"], 1.6)
        self.box(x, y - 8.5, 10, 5, "VaR", FORECAST)
        self.bottom = max(self.bottom, y - 2)
