"""The diagrams show the sizes of the networks that the library builds, and fit a phone."""

import subprocess
import sys
from itertools import combinations

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.patches import Circle

import varlib as vl
from varlib import diagrams


def drawn(name):
    pen = diagrams.Pen()
    diagrams.DRAWINGS[name](pen)
    return pen


def words(name):
    return " | ".join(text.get_text() for text in drawn(name).ax.texts)


def layers(name):
    """The number of dots in each row, from the bottom up."""
    rows = [dot.center[1] for dot in drawn(name).ax.patches if isinstance(dot, Circle)]
    return [rows.count(y) for y in sorted(set(rows), reverse=True)]


def test_the_regime_networks_are_drawn_as_they_are_built():
    import torch

    from varlib.models.regime import network

    regimes = vl.RegimeNetwork().regimes
    linear = network.FeedForward(1, regimes).layers[::2]
    assert layers("ff") == [linear[0].in_features, *(layer.out_features for layer in linear)]
    assert layers("lstm")[-2:] == [network.Recurrent(1, regimes).lstm.hidden_size, regimes]
    x = torch.zeros(1, 400, 1, dtype=torch.float64, requires_grad=True)
    cnn = network.Convolutional(1, regimes).double()
    cnn(x)[0][0, -1, 0].backward()
    seen = int(x.grad.count_nonzero())
    assert f"{len(cnn.layers) - 3} more layers, to reach {seen} days" in words("cnn")
    assert f"{vl.RegimeNetwork().paths:,} paths" in words("regime")


def test_the_other_networks_are_drawn_as_they_are_built():
    from varlib.models import mdn, shared_lstm
    from varlib.models.bigan.network import build
    from varlib.models.mdn.network import MixtureNetwork

    built = MixtureNetwork(1, vl.MixtureLSTM().components, False, True, np.random.default_rng(0))
    assert layers("mdn") == [len(built.gates) // 4, len(built.dense), len(built.head)]
    assert f"{mdn.LAGS} days" in words("mdn")

    generator = [m for m in build(1)[0] if hasattr(m, "in_features")]
    assert f"{generator[0].in_features} numbers" in words("bigan")
    assert f"$G$\n{len(generator) - 1} × {generator[0].out_features} units" in words("bigan")

    deep = vl.DeepVaR()
    assert words("deepvar").count(f"{deep.cells} cells") == deep.layers
    assert f"of {deep.context} days" in words("deepvar")
    assert f"{deep.members} networks" in words("deepvar")

    assert layers("shared_lstm") == [vl.SharedLSTM().neurons]
    assert f"{shared_lstm.LAGS} days of variance" in words("shared_lstm")

    stored = next(iter(vl.PooledNetwork().fit(None, 1, 0).networks.values()))[0]
    assert layers("pooled") == [stored[0].shape[1] - 1, *map(len, stored)]


@pytest.mark.parametrize("name", diagrams.DRAWINGS)
def test_labels_are_on_the_sheet_apart_and_legible_on_a_phone(name):
    pen = drawn(name)
    figure = pen.finish()
    renderer = FigureCanvasAgg(figure).get_renderer()
    texts = [text for text in pen.ax.texts if text.get_text()]
    boxes = [text.get_window_extent(renderer) for text in texts]
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    column = 327  # pixels, on a phone of 375
    assert min(text.get_size() for text in texts) / 72 / figure.get_figwidth() * column > 10


def test_drawing_loads_neither_torch_nor_numba():
    script = (
        "import sys; from varlib import diagrams\n"
        "for draw in diagrams.DRAWINGS.values(): draw(diagrams.Pen())\n"
        "diagrams.show('hmm'); assert not {'torch', 'numba'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)


def test_an_unknown_name_is_refused_with_the_choices():
    with pytest.raises(vl.InputError, match="shared_lstm"):
        diagrams.show("transformer")
