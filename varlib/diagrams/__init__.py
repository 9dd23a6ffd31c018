"""A diagram of each model, in one style: grey is data, blue is learnt, and amber is the forecast.

A diagram reads its sizes from the model's source, and shows the model's default settings.
"""

from varlib import page
from varlib.checks import check_choice
from varlib.diagrams import networks, regimes
from varlib.diagrams.pen import Pen

#: Each draws with a `Pen`, and returns its caption and its alternative text.
DRAWINGS = {
    "hmm": regimes.hmm,
    "regime": regimes.regime,
    "ff": regimes.ff,
    "cnn": regimes.cnn,
    "lstm": regimes.lstm,
    "deepvar": networks.deepvar,
    "bigan": networks.bigan,
    "mdn": networks.mdn,
    "shared_lstm": networks.shared_lstm,
    "pooled": networks.pooled,
}


def show(name: str) -> None:
    """Display one of `DRAWINGS`, with its caption."""
    check_choice("name", name, DRAWINGS)
    pen = Pen()
    caption, alt = DRAWINGS[name](pen)
    page.figure(pen.finish(), caption, alt=alt, anchor=f"diagram-{name}")
