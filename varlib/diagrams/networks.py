"""DeepVaR, the BiGAN, the mixture density network, the shared LSTM and the pooled network."""

import numpy as np
import pandas as pd

from varlib.diagrams.pen import CALM, DATA, FORECAST, LEARNT, PLAIN, WILD, Pen, sizes
from varlib.plots import FAINT, GOOD


def deepvar(pen: Pen) -> tuple[str, str]:
    size = sizes("deepvar/model")
    pen.density(28, 21, 52, 17, (0.6, 0, 0.07, "none"), (0.4, 0, 0.17, "none"), var=True)
    pen.note(28, 25, f"{size.members} networks, pooled")
    for back in (2, 1, 0):
        pen.box(76 + 1.2 * back, 15 - 1.2 * back, 34, 11, "", FORECAST)
    pen.text(76, 15, "Student's t\n" r"$r_{t+1} \sim \mu + \sigma\, T_\nu$")
    pen.arrow((59, 15), (46, 15))
    heads = [(66.0, 31.0), (76.0, 31.0), (86.0, 31.0)]
    for (x, y), name in zip(heads, "abc", strict=True):
        pen.dot(x, y, 3, f"${name}$", LEARNT)
        pen.arrow((x, y - 3), (x, 20.5))
    pen.wires([(76, 39.5)], heads, GOOD)
    xs, bottom = (28, 56, 76), 43 + 11.5 * (size.layers - 1)
    days = (f"$r_{{t-{size.context - 1}}}$", "$r_{t-1}$", "$r_t$")
    for layer, y in enumerate(np.linspace(bottom, 43, size.layers)):
        pen.chain(xs, y, "LSTM", () if layer else days)
        pen.note(2, y, f"{size.cells} cells", "left")
    pen.note(2, bottom + 11, "And lags,\nall ÷ $s_t$", "left")
    y = bottom + 22
    pen.line([21.5, 21.5, 82.5, 82.5], np.array([15.5, 17, 17, 15.5]) + bottom)
    pen.line([52, 52], [bottom + 17, y])
    pen.box(52, y, 61, 6, f"Scale $s_t$: mean $|r|$ of {size.context} days", PLAIN)
    pen.arrow((82.5, y), (96, y), (96, 25), (90, 25), (90, 20.5))
    return (
        "DeepVaR. An LSTM turns scaled returns into three numbers, a, b and c, which set the tail "
        "ν, the mean μ and the width σ of a Student's t. The scale s goes round the network and "
        "multiplies μ and σ, so the VaR follows volatility even before any training.",
        f"{size.layers} layers of LSTM cells over {size.context} days lead to three numbers and a "
        "Student's t distribution. A second path takes the scale of the returns straight to it.",
    )


def bigan(pen: Pen) -> tuple[str, str]:
    size, paths = sizes("bigan/network"), sizes("bigan/model").paths
    noise = f"Noise $z$\n{size.LATENT} numbers"
    rows = (
        (13, "A real day's\nreturns $r$", "Encoder $E$", "$r,\\ E(r)$"),
        (35, noise, "Generator $G$", "$G(z),\\ z$"),
    )
    for y, given, network, pair in rows:
        pen.box(13, y, 22, 11, given, DATA)
        pen.box(43, y, 26, 11, f"{network}\n2 × {size.WIDTH} units", LEARNT)
        pen.box(70, y, 16, 7, pair, PLAIN)
        pen.arrow((24, y), (30, y))
        pen.arrow((56, y), (62, y))
        out = -1 if y < 24 else 1
        pen.arrow((13, y + 5.5 * out), (13, y + 9 * out), (70, y + 9 * out), (70, y + 3.5 * out))
        pen.arrow((78, y), (88, y), (88, 24 + 5 * out))
    pen.box(83, 24, 31, 10, f"Discriminator $D$\n{size.WIDTH} units", LEARNT)
    pen.note(65, 24, "Which pair is the real one?", "right")
    pen.line([2, 98], [49, 49], FAINT, 0.8)
    pen.note(2, 53, "After training:", "left")
    pen.box(13, 66, 22, 11, f"{paths:,}\ndraws of $z$", DATA)
    pen.box(37, 66, 14, 11, "$G$", LEARNT)
    pen.arrow((24, 66), (30, 66))
    pen.arrow((44, 66), (50, 66))
    x = np.linspace(-1, 1, 23)
    heights = 17 * (1 + 7 * x**2) ** -2.0 + 0.3
    pen.ax.bar(75 + 22 * x, -heights, 1.7, 73, color=FAINT)
    pen.var(60, 73)
    pen.note(75, 77, "Made-up days $G(z)$")
    return (
        "The BiGAN. The generator turns noise into a day's returns, and the encoder turns a real "
        "day into noise. Both learn to fool the discriminator, which sees the pairs. The VaR is a "
        "quantile of made-up days: yesterday's return is no input to it.",
        "Real returns pass through an encoder, and noise through a generator. Both pairs go to a "
        "discriminator. Below, the trained generator alone fills a histogram, with its VaR marked.",
    )


def mdn(pen: Pen) -> tuple[str, str]:
    size, model = sizes("mdn/network"), sizes("mdn/model")
    pen.density(66, 21, 60, 18, (0.65, 0.02, 0.08, CALM), (0.35, -0.03, 0.17, WILD), var=True)
    pen.note(2, 12, "Mixture\n$p(y \\mid x)$", "left")
    dense = pen.units(66, 46, size.DENSE, 56, LEARNT)
    for x, name in ((44, "pi"), (66, "mu"), (88, "sigma")):
        heads = [
            (x + 8.5 * (k - (model.components - 1) / 2), 32.0) for k in range(model.components)
        ]
        for k, at in enumerate(heads):
            look = {"fc": "white", "ec": WILD if k else CALM}
            pen.dot(*at, 3.6, f"$\\{name}_{k + 1}$", look)
        pen.wires(dense, heads)
        pen.arrow((x, 28), (x, 23))
    pen.wires(pen.units(66, 57, size.NEURONS, 4.5 * size.NEURONS, LEARNT), dense)
    pen.note(2, 32, "Weights, means\nand volatilities", "left")
    pen.note(2, 46, f"{size.DENSE} ReLU units", "left")
    pen.note(2, 57, f"{size.NEURONS} LSTM neurons", "left")
    pen.arrow((66, 63.5), (66, 59))
    pen.chain((15, 45, 66), 67, "LSTM", (f"$x_{{t-{model.LAGS - 1}}}$", "$x_{t-1}$", "$x_t$"))
    pen.note(76, 78, f"{model.LAGS} days of\nevery stock", "left")
    return (
        "The mixture density network. A regime network sets only the weights of its mixture. This "
        "one sets the weights π, the means μ and the volatilities σ anew each day.",
        f"An LSTM of {size.NEURONS} neurons reads {model.LAGS} days, and feeds {size.DENSE} dense "
        "units. They give the weights, means and volatilities of a mixture, with its VaR marked.",
    )


def shared_lstm(pen: Pen) -> tuple[str, str]:
    size, levels = sizes("shared_lstm/model"), sizes("har").QUANTILES
    names = ["$RV$", "$r^2$", *(f"VaR {level:.0%}" for level in levels)]
    heads = [(x, 17.0) for x in np.linspace(11, 89, len(names))]
    for (x, _), name in zip(heads, names, strict=True):
        pen.box(x, 14, 17.5, 7, name, FORECAST)
    for left, right, loss in ((2.5, 39, "QLIKE"), (41.5, 97.5, "Tick loss")):
        pen.line([left, left, right, right], [9, 7.5, 7.5, 9])
        pen.note((left + right) / 2, 4, loss)
    pen.wires(pen.units(60, 35, size.neurons, 48, LEARNT), heads, GOOD)
    pen.text(2, 27, r"$\hat Y_t = W H_t + b$", "left")
    pen.note(2, 35, f"$H_t$: {size.neurons} neurons", "left")
    pen.arrow((88, 44.5), (88, 41), (60, 41), (60, 37))
    xs, lags = (11, 42, 65, 88), [f"t-{size.LAGS - 1}", "t-2", "t-1", "t"]
    pen.chain(xs, 48, "$s,\\ h$")
    for x, lag in zip(xs, lags, strict=True):
        fall = "0" if x == xs[0] and size.RETURN_LAGS < size.LAGS else f"$RM_{{{lag}}}$"
        pen.box(x, 61.5, 16, 11, f"$RV_{{{lag}}}$\n{fall}", DATA)
    pen.note(50, 72, f"{size.LAGS} days of variance, and the last {size.RETURN_LAGS} days' falls")
    return (
        f"The shared LSTM. One LSTM sums up the past in {size.neurons} neurons H, and each of the "
        f"{len(names)} forecasts is a linear equation in them. All {len(names)} losses train the "
        "same LSTM: these are the shared dynamics.",
        f"A chain of LSTM cells over {size.LAGS} days ends in {size.neurons} neurons, each joined "
        "to every output: realised variance, the squared return, and the VaR at three levels.",
    )


def pooled(pen: Pen) -> tuple[str, str]:
    from varlib.models.pooled import features, shapes

    past = pd.Series(np.sin(np.arange(300)), pd.date_range("2000", periods=300))
    inputs = features.describe(past, np.array([0]), np.array([299]))[0].shape[1]
    edges = 88 - 62 * np.r_[0, shapes.GAPS.cumsum()] / shapes.GAPS.sum()
    for level, start, end in zip(shapes.LEVELS, edges[:-1], edges[1:], strict=True):
        pen.arrow((start, 21), (end, 21), bend=0.5, colour=GOOD)
        pen.line([end, end], [20, 22.5])
        if level in (0.1, 0.01, 0.001):
            pen.note(end, 25.5, f"{100 * level:g}%")
    pen.line([24, 90], [21, 21], width=0.8)
    pen.note(88, 25.5, "0")
    pen.note(2, 21, "Quantiles\n$q$, in steps", "left")
    pen.box(57, 6, 36, 7.5, r"VaR $= s_t \sqrt{h}\ q$", FORECAST)
    pen.arrow((57, 16), (57, 9.8))
    pen.arrow((60, 32.5), (60, 25))
    counts = [inputs, *shapes.HIDDEN, shapes.OUTPUTS]
    names = ["inputs $x_t$", *["units"] * len(shapes.HIDDEN), "outputs $o$"]
    below: list[tuple[float, float]] = []
    for count, name, y in zip(counts, names, np.linspace(64, 35, len(counts)), strict=True):
        row = pen.units(60, y, count, min(66, 2.2 * count), LEARNT if below else DATA)
        if below:
            pen.wires(below, row)
        pen.note(2, y, f"{count} {name}", "left")
        below = row
    pen.box(57, 74, 62, 6.5, "Divide by the market's own scale $s_t$", PLAIN)
    pen.arrow((57, 71), (57, 66))
    pen.arrow((88, 74), (97, 74), (97, 6), (75, 6))
    for seed, (x, name, height) in enumerate(
        ((34, "Gilts", 4), (57, "Nikkei", 8), (80, "Wheat", 12))
    ):
        pen.returns(x, 88, 19, height, seed)
        pen.arrow((x, 82), (x, 77.3))
        pen.note(x, 96, name)
    pen.note(2, 88, "Any\nmarket", "left")
    return (
        "The pooled network. Nothing that it reads has a unit: the scale s goes round it, so the "
        f"same weights serve every market. It gives {len(shapes.LEVELS)} quantiles at each of "
        f"{len(shapes.HORIZONS)} horizons h, each a step below the last. The returns are "
        "sketches.",
        f"Markets of different volatility are scaled into {inputs} features, which pass through "
        "the hidden layers to a ladder of quantiles. The scale goes straight to the VaR.",
    )
