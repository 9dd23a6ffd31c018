"""The parts of the report. Names from the user's file are escaped, and never read as Markdown."""

import warnings
from collections.abc import Iterable
from html import escape

import pandas as pd
from IPython.display import HTML, display
from matplotlib.ticker import StrMethodFormatter

from varlib import page, plots
from varlib.backtesting import Backtest
from varlib.errors import InputError
from varlib.report.text import SIZE, TESTS, Section, p_value

#: The most models in one figure.
PANELS = 8


def show(tag: str, text: str) -> None:
    """Plain text as a heading ("h2") or a paragraph ("p")."""
    display(HTML(f"<{tag}>{escape(text)}</{tag}>"))


def bullets(lines: Iterable[str]) -> None:
    """Plain sentences as a list."""
    display(HTML(f"<ul>{''.join(f'<li>{escape(line)}</li>' for line in lines)}</ul>"))


def verdict(section: Section) -> str:
    """Which models the tests reject, in a sentence or two."""
    rejected = (section.rows[list(TESTS)] < SIZE).any(axis=1)
    kept, out = rejected.index[~rejected], rejected.index[rejected]
    sentences = [
        f"No test rejects {page.listed(kept)}." if len(kept) else "",
        f"At least one test rejects {page.listed(out)}." if len(out) else "",
    ]
    return " ".join(filter(None, [section.sample, *sentences]))


def coverage(section: Section, data: str) -> None:
    """The table that the terminal shows."""
    ahead = " Next VaR and ES are for the period after the last date."
    page.table(
        section.table(),
        "Breaches, and the p-values of three tests.",
        data=data,
        shade=section.rows[list(TESTS)].rename(columns=TESTS) < SIZE,
        note=f"Shaded: below {SIZE}.{ahead if 'next_var' in section.rows else ''}",
    )


def ranking(section: Section, data: str) -> None:
    """The models by tick loss, if there are several and they share some periods."""
    if len(section.rows) < 2:
        return
    try:
        ranked = Backtest(_forecasts(section)).compare().set_index("model")
    except InputError as error:
        return show("p", f"The models cannot be ranked. {error}")
    table = pd.DataFrame(
        {
            "Tick loss above the best": ranked["loss"] / ranked["loss"].iloc[0] - 1,
            "Diebold-Mariano p": ranked["p_dm"].iloc[1:].map(p_value),
            "In the 90% confidence set": ranked["p_mcs"] > 0.1,
        },
        index=ranked.index,
    )
    page.table(
        table.rename_axis("Model"),
        f"The models from best to worst, on the {ranked['n'].iloc[0]:,} periods that all cover.",
        data=data,
        formats={"Tick loss above the best": ".1%"},
        note="The sample cannot tell the models in the confidence set apart.",
    )


def shortfall(section: Section, data: str) -> None:
    """The tests of ES, for the models that have it."""
    rows = section.rows.dropna(subset=["depth", "z2"], how="all")
    if rows.empty:
        return
    tests = rows[["p_z2", "p_mf"]].set_axis(["Acerbi-Szekely", "McNeil-Frey"], axis=1)
    page.table(
        pd.concat([rows["depth"].rename("Loss ÷ ES"), tests], axis=1).rename_axis("Model"),
        "Expected shortfall: the mean loss in a breach against the ES, and two p-values.",
        data=data,
        formats={"Loss ÷ ES": ".2f"} | dict.fromkeys(tests, p_value),
        shade=tests < SIZE,
        note=f"Shaded: below {SIZE}, so the ES is too mild.",
    )


def history(section: Section) -> None:
    """A panel for each model: the returns, its VaR and its breaches."""
    forecasts, models = _forecasts(section), section.rows.index[:PANELS]
    figure, axes = plots.subplots(
        len(models), height=0.8 + 1.6 * len(models), sharex=True, sharey=True, squeeze=False
    )
    for model, ax in zip(models, axes[:, 0], strict=True):
        plots.var_and_breaches(forecasts[forecasts["model"] == model], ax)
        breaches = page.plural(section.rows["breaches"][model], "breach")
        ax.set_title(f"{model[:60]}: {breaches}", parse_math=False)
        if section.result.money:
            ax.set_ylabel("Profit and loss")
            ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    some = f" The first {PANELS} models are drawn." if len(section.rows) > PANELS else ""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # A name in a script that the font lacks.
        page.figure(
            figure,
            f"What happened (grey), the VaR (line) and its breaches (markers).{some}",
            alt="One panel per model: grey bars around zero, and a VaR line that some bars cross.",
        )


def _forecasts(section: Section) -> pd.DataFrame:
    table = section.result.forecasts
    return table[(table["asset"] == section.asset) & (table["level"] == section.level)]
