"""Four figures that the reader can move. They need no kernel, no network and no market data.

`figures` says what each one shows, `parts` draws it, live with Bokeh and still with Matplotlib, and
`play.js` works it out again when a control moves.
"""

from varlib.play.figures import contest, mixture, power, widen
from varlib.play.parts import for_book

__all__ = ["contest", "for_book", "mixture", "power", "widen"]
