"""The hidden Markov model, and the regime networks of Arimond et al."""

import numpy as np

from varlib.diagrams.pen import CALM, DATA, FORECAST, LEARNT, PLAIN, WILD, Pen, Point, sizes
from varlib.plots import FAINT, GOOD


def hmm(pen: Pen) -> tuple[str, str]:
    for k, x, side, name, colour in ((1, 28, -1, "Bull", CALM), (2, 72, 1, "Bear", WILD)):
        pen.dot(x, 13, 7.5, name, {"fc": "white", "ec": colour})
        pen.arrow((x + 6.5 * side, 9), (x + 6.5 * side, 17), bend=-1.9 * side, colour=GOOD)
        pen.text(x + 19 * side, 13, f"$A_{{{k}{k}}}$")
        start, end, y = x - 7 * side, x - 37 * side, 13 + 3 * side
        pen.arrow((start, y), (end, y), bend=-0.2, colour=GOOD)
        pen.text(50, 13 + 9 * side, f"$A_{{{k}{3 - k}}}$")
        pen.arrow((x, 20.5), (x, 25 if k == 1 else 32))
        pen.density(x, 39, 38, 13 if k == 1 else 5.5, (1, 0, 0.07 * k**1.2, colour), var=False)
        pen.text(x, 43, rf"$x_t \sim \mathcal{{N}}(\mu_{k}, \Sigma_{k})$")
    pen.line([2, 98], [49, 49], FAINT, 0.8)
    pen.note(2, 53, "Each evening, the filter:", "left")
    pen.box(11, 63, 18, 8, r"$\phi(t-1)$", DATA)
    pen.box(40, 63, 28, 11, "Weigh by\n" r"$\mathcal{N}(x_t \mid \mu_j, \Sigma_j)$", LEARNT)
    pen.box(70, 63, 20, 11, "Move on\nby $A_{jk}$", LEARNT)
    pen.box(92, 63, 12, 8, r"$\phi(t)$", FORECAST)
    for x in (20, 54, 80):
        pen.arrow((x, 63), (x + 6, 63))
    pen.box(40, 76, 32, 6, "Today's returns $x_t$", DATA)
    pen.arrow((40, 73), (40, 68.5))
    return (
        "The hidden Markov model. The regime, which we never see, switches with the fixed "
        "probabilities A, and each regime has its own normal distribution. The filter turns "
        "yesterday's regime probabilities φ and today's returns into new ones.",
        "Two circles, bull and bear, with arrows to each other and to themselves. Bull gives a "
        "narrow bell curve and bear a wide one. Below, the two steps of the filter.",
    )


def regime(pen: Pen) -> tuple[str, str]:
    paths, days = sizes("regime/model").paths, 5
    pen.box(17, 14, 30, 13, "", DATA)
    pen.returns(17, 14, 26, 11)
    pen.text(17, 4, r"Returns $\dots, x_{t-1}, x_t$")
    pen.box(51, 14, 24, 13, "Network $f$", LEARNT)
    pen.text(84, 4, r"Probabilities $\phi(t)$")
    for y, name, share, colour in ((11, "Bull", 13, CALM), (17, "Bear", 7, WILD)):
        pen.text(80, y, name, "right")
        pen.line([82, 82 + share], [y, y], colour, 11, solid_capstyle="butt")
    pen.arrow((32, 14), (39, 14))
    pen.arrow((63, 14), (70, 14))
    pen.arrow((84, 21), (84, 28))
    pen.density(76, 43, 44, 16, (0.65, 0.02, 0.08, CALM), (0.35, -0.03, 0.17, WILD), var=False)
    pen.text(76, 48, r"Mixture of $\mathcal{N}(\mu_k, \Sigma_k)$")
    pen.arrow((58, 37), (32, 37))
    pen.box(17, 37, 30, 10, "Draw a regime,\nthen $x_{t+1}$", PLAIN)
    pen.arrow((9, 32), (9, 20.5))
    pen.note(11, 26.5, "Feed it back", "left")
    pen.arrow((17, 42), (17, 57))
    pen.note(2, 65, f"Add up {days} days,\non each of\n{paths:,} paths", "left")
    rng = np.random.default_rng(4)
    steps = rng.normal(size=(days, 70)) * rng.choice([1.1, 2.5], 70, p=[0.65, 0.35])
    walks = np.vstack([np.zeros(70), steps.cumsum(axis=0)])
    walks = 65 + 14 * walks / abs(walks).max()
    pen.line(np.linspace(30, 74, days + 1), walks, DATA["ec"], 0.5, alpha=0.6)
    worst = np.sort(walks[-1])[-2]
    pen.line([74, 86], [worst, worst], FORECAST["ec"], 1.6)
    pen.box(91, worst, 10, 5, "VaR", FORECAST)
    pen.bottom = 77
    pen.note(77, 63, "The week's\nreturn", "left")
    return (
        "A regime network. The network sets only the probabilities φ; the regimes' own means and "
        "covariances are the same every day. A week is simulated a day at a time, and its VaR is "
        "a quantile of the paths.",
        "A loop from past returns to a network, two regime probabilities, a mixture of two bell "
        "curves and a drawn return, which joins the past. A fan of simulated paths gives the VaR.",
    )


def _probabilities(pen: Pen, x: float, below: list[Point]) -> None:
    """The top of each regime network: a linear layer and a softmax."""
    count = sizes("regime/model").regimes
    top = [(x + 10 * (k - (count - 1) / 2), 6.0) for k in range(count)]
    for k, at in enumerate(top):
        pen.dot(*at, 3.8, rf"$\phi_{k + 1}$", FORECAST)
    pen.wires(below, top, GOOD)
    pen.note(2, 6, "Softmax", "left")


def ff(pen: Pen) -> tuple[str, str]:
    size = sizes("regime/shapes")
    bottom = 19 + 13 * len(size.FF_UNITS)
    below = days = pen.units(59, bottom, size.FF_DAYS, 70, DATA)
    pen.note(2, bottom, f"{size.FF_DAYS} days", "left")
    pen.text(days[0][0], bottom + 5, f"$x_{{t-{size.FF_DAYS - 1}}}$")
    pen.text(days[-1][0], bottom + 5, "$x_t$")
    for layer, count in enumerate(size.FF_UNITS, 1):
        y = bottom - 13 * layer
        row = pen.units(59, y, count, min(78, 4.2 * count), LEARNT)
        pen.wires(below, row)
        pen.note(2, y, f"{count} tanh", "left")
        below = row
    _probabilities(pen, 59, below)
    return (
        f"The feed-forward network (FF). It reads every asset's last {size.FF_DAYS} returns at "
        "once, and knows nothing of earlier days.",
        f"A row of {size.FF_DAYS} days, fully connected through layers of "
        f"{', '.join(map(str, size.FF_UNITS))} units to the regime probabilities.",
    )


def cnn(pen: Pen) -> tuple[str, str]:
    size = sizes("regime/shapes")
    taps, gaps = size.CNN_KERNEL, size.CNN_DILATIONS
    drawn, reach = (1 + (taps - 1) * sum(part) for part in (gaps[:3], gaps))
    xs, ys = np.linspace(90, 24, drawn), (67, 56, 45, 34)  # from today backwards
    used = {0}
    for layer in (3, 2, 1, 0):
        for day, x in enumerate(xs):
            look = (LEARNT if layer else DATA) if day in used else {"fc": "white", "ec": FAINT}
            pen.dot(x, ys[layer], 1.6, "", look)
        if layer:
            gap = gaps[layer - 1]
            pen.note(2, ys[layer], f"Gap {gap}", "left")
            for day in used:
                read = [(xs[day + tap * gap], ys[layer - 1]) for tap in range(taps)]
                pen.wires(read, [(xs[day], ys[layer])], GOOD)
            used = {day + tap * gap for day in used for tap in range(taps)}
    pen.note(2, ys[0], "Days", "left")
    pen.text(xs[-1], 72, f"$x_{{t-{drawn - 1}}}$")
    pen.text(xs[0], 72, "$x_t$")
    pen.note(2, 21, f"Gaps\n{gaps[3]} to {gaps[-1]}", "left")
    pen.box(58, 21, 72, 8, f"{len(gaps) - 3} more layers, to reach {reach} days", LEARNT)
    pen.arrow((xs[0], 32.4), (xs[0], 25), colour=GOOD)
    _probabilities(pen, 88, [(88, 17)])
    return (
        f"The convolutional network (CNN). Each unit holds {size.CNN_CHANNELS} channels and reads "
        f"{taps} units below it, none from a later day. A layer uses the same weights on every "
        f"day. The gap, or dilation, doubles with each layer, so {len(gaps)} layers see {reach} "
        "days.",
        f"A tree of connections over a row of days. Each unit reads {taps} below it: neighbours "
        "in the first layer, every second unit in the next, and every fourth in the third.",
    )


def lstm(pen: Pen) -> tuple[str, str]:
    units = sizes("regime/shapes").LSTM_UNITS
    _probabilities(pen, 85, pen.units(85, 16, units, 22, LEARNT))
    pen.note(72, 16, f"$h_t$: {units} numbers", "right")
    pen.chain((11, 39, 62, 85), 26, "LSTM", ("$x_1$", "$x_{t-2}$", "$x_{t-1}$", "$x_t$"))
    pen.arrow((85, 22.5), (85, 18))

    pen.note(2, 46, "Inside the cell:", "left")
    pen.box(51, 69, 72, 38, "", {"fc": "#F5F9FD", "ec": GOOD, "zorder": 0})
    pen.text(2, 56, "$s_{t-1}$", "left")
    pen.arrow((10, 56), (92, 56), colour=GOOD)
    pen.text(93, 56, "$s_t$", "left")
    pen.text(2, 84, "$h_{t-1}$", "left")
    pen.line([10, 73], [84, 84])
    pen.box(24, 94, 13, 6, "$x_t$", DATA)
    pen.arrow((24, 91), (24, 84))
    for x, name in ((24, "Keep $f$"), (40, "Add $i$"), (56, r"New $\tilde s$"), (73, "Show $o$")):
        pen.box(x, 76.5, 14.5, 6.5, name, LEARNT)
        pen.arrow((x, 84), (x, 79.7))
    pen.arrow((24, 73), (24, 58.2))
    pen.arrow((40, 73), (40, 66), (45.8, 66))
    pen.arrow((56, 73), (56, 66), (50.2, 66))
    pen.arrow((48, 64), (48, 58.2))
    pen.arrow((73, 73), (73, 68.2))
    pen.arrow((73, 56), (73, 63.8))
    pen.note(75, 60, "tanh", "left")
    pen.arrow((75, 66), (92, 66), colour=GOOD)
    pen.text(93, 66, "$h_t$", "left")
    for x, y, sign in ((24, 56, "×"), (48, 56, "+"), (48, 66, "×"), (73, 66, "×")):
        pen.dot(x, y, 2.2, sign, PLAIN)
    return (
        "The LSTM. One cell reads the days in turn, and hands on a memory s and an output h, of "
        f"{units} numbers each. Three gates between 0 and 1 say how much of the memory to keep, "
        "how much new content to add, and how much to show.",
        "A chain of identical cells, one for each day, ends in the regime probabilities. Below, "
        "one cell is opened: the memory runs along the top, and gates multiply and add to it.",
    )
