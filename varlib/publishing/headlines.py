"""The headline findings and their figure, which the welcome page and the README share.

`python -m varlib.publishing.headlines` rewrites the README's findings and its picture.
"""

import re

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure

from varlib import plots
from varlib.claims import VERDICTS
from varlib.paths import PROJECT
from varlib.publishing import scorecard
from varlib.studies import contest, deepvar
from varlib.studies.arimond import design, results

README, PICTURE = PROJECT / "README.md", PROJECT / "book" / "_static" / "contest.png"

#: One claim of each study, by its id on the scorecard, in words that need no chapter.
MAIN_CLAIMS = {
    ("arimond", "winner-hmm"): "A regime LSTM's VaR is breached less often than a Markov model's",
    ("deepvar", "fewest"): "DeepVaR has fewer breaches than five rivals",
    ("karlsson", "overestimation"): "A mixture density LSTM overestimates the loss",
    ("basturk", "purged"): "A shared LSTM beats regressions, with test days kept apart",
}


def claims(card: pd.DataFrame) -> str:
    """The count of each verdict, and the verdict on one claim of each study, as Markdown."""
    held, partly, failed, untestable = (int((card["verdict"] == v).sum()) for v in VERDICTS)
    rest = f"; {untestable} could not be tested" if untestable else ""
    lines = [
        f"**Do the papers' claims hold?** Of [{len(card)} claims](scorecard.md), we reproduce "
        f"{held} in full, {partly} in part and {failed} not at all{rest}. Among them:\n"
    ]
    rows, remarks = card.set_index(["study", "id"]).to_dict("index"), _remarks()
    for key, claim in MAIN_CLAIMS.items():
        row = rows[key]
        evidence = f"../notebooks/{row['evidence']}.ipynb"
        lines += [f"- {claim}: [*{row['verdict']}*]({evidence}).{remarks.get(key[0], '')}"]
    return "\n".join(lines)


def _remarks() -> dict[str, str]:
    """Caution alone lowers a count of breaches, so two of the claims need a second figure."""
    pair = [design.WINNER, design.CONTROL]
    counts = results.forecasts("book", pair).query("level == 0.01").groupby("model")["breach"].sum()
    width = deepvar.currency_scores("book", "deepvar", 0.01).groupby("model")["mean_var"].mean()
    return {
        "arimond": f" It has {counts[pair[0]]} breaches; a cautious rule with no network has "
        f"{counts[pair[1]]}.",
        "deepvar": f" Its VaR is {width['DeepVaR'] / width['GARCH']:.1f} times as wide as GARCH's.",
    }


def winners(ranking: pd.DataFrame) -> str:
    """How the networks did in the contest, as Markdown."""
    networks = ranking[ranking["group"] == "network"]
    first = ranking.loc[ranking.groupby(["region", "level"])["tick_loss"].idxmin()]
    garch, gjr = (int(networks[name].sum()) for name in ("beats_garch", "beats_gjr"))
    wins = int((first["group"] == "network").sum())
    return (
        f"**Does a network beat GARCH?** In [{len(first)} contests](../notebooks/contest.ipynb) on "
        f"daily equity returns, a network comes first in {wins or 'none'}. Of the networks' "
        f"{len(networks)} entries, {garch or 'none'} beat a plain GARCH significantly, and "
        f"{gjr or 'none'} a GJR-GARCH with skewed tails."
    )


def figure(ranking: pd.DataFrame) -> Figure:
    """Each model's loss against GARCH's: a dot for each contest, and a marker for their mean."""
    drawing, ax = plots.subplots(height=2.7)
    means = ranking.groupby("model")["vs_garch"].mean().sort_values()
    models = [ranking[ranking["model"] == name] for name in means.index]
    names = [r["model"].iloc[0] + ("*" if r["region"].nunique() == 1 else "") for r in models]
    ax.set_xticks(range(len(models)), names, rotation=40, ha="right", rotation_mode="anchor")
    for x, (rows, label) in enumerate(zip(models, ax.get_xticklabels(), strict=True)):
        name, network = rows["model"].iloc[0], rows["group"].iloc[0] == "network"
        shade = plots.colour(name) if network else plots.colour("Classic")
        if network:
            ax.axvspan(x - 0.42, x + 0.42, color=shade, alpha=0.1, lw=0)
            label.set(fontweight="bold")
        ax.plot([x] * len(rows), rows["vs_garch"], "o", color=shade, ms=3.5, mew=0, alpha=0.45)
        ax.plot(x, means[name], "_", color=shade, ms=15, mew=2.6)
    ax.axhline(0, color=plots.INK, lw=0.8)
    ax.set(xlim=(-0.6, len(models) - 0.4), ylabel="Loss against GARCH")
    ax.set_title("The networks (shaded) and their rivals, from best to worst")
    ax.grid(axis="x", visible=False)
    ax.yaxis.set_major_formatter(lambda y, _: f"{y:+.0%}".replace("-", "−") if y else "0")
    return drawing


def readme() -> str:
    """The README, with the findings that the stored results now give."""
    text = f"{claims(scorecard.read())}\n\n{winners(contest.ranking())}"
    plain = re.sub(r"\[([^]]+)\]\([^)]+\)", r"\1", text)
    marked = r"(?s)(?<=<!-- findings -->\n).*(?=\n<!-- end of findings -->)"
    return re.sub(marked, lambda _: plain, README.read_text(encoding="utf-8"))


if __name__ == "__main__":
    README.write_text(readme(), encoding="utf-8", newline="\n")
    plt.rcParams.update(plots.STYLE)
    figure(contest.ranking()).savefig(PICTURE, dpi=160, metadata={"Software": None})
    print(f"Wrote {README} and {PICTURE}")
