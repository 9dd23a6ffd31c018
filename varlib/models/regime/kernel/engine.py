"""The compiled engine. `train`, `logits` and `simulate` do what those of `regime.network` do."""

from typing import Any

import numpy as np

from varlib.models.compiled import kernel
from varlib.models.compiled.simd import LANES, TILE, WIDE
from varlib.models.regime.kernel import layered, lstm, mixture, paths
from varlib.models.regime.kernel.tape import plan, zeros
from varlib.models.regime.shapes import Shape, Training


class Network:
    """A tape and its weights: 16 LSTMs, or one FF or CNN. Spare lanes repeat the fits given."""

    def __init__(self, shape: Shape, xs: np.ndarray, thetas: np.ndarray) -> None:
        self.shape, self.days = shape, xs.shape[1]
        self.recurrent = shape.kind == "lstm"
        self.stride = fits_at_once(shape)
        self.plan = plan(shape, self.days, self.stride)
        last = self.plan.left + -(-self.days // TILE) * TILE  # later columns would add only zeros
        self.columns = (self.plan.left, self.plan.stop if self.recurrent else last)
        lanes = np.arange(self.stride) % len(xs)
        spare = 4 * int(self.plan.taps[:, 2].max()) + 64  # the passes read past the end
        self.theta = zeros(shape.size + spare, self.stride)
        self.theta[: shape.size] = thetas[lanes].T
        self.tape = zeros(self.plan.rows, self.plan.width)
        self.tape[0] = 1
        self.signals()[1 : 1 + shape.assets] = xs[lanes].T

    def signals(self) -> np.ndarray:
        """A view of the tape by row, day and fit."""
        days = self.tape[:, self.plan.left : self.plan.left + self.days * self.stride]
        return days.reshape(self.plan.rows, self.days, self.stride)

    def forward(self) -> None:
        p = self.plan
        if self.recurrent:
            lstm.forward(self.tape, self.theta, p.layers, p.taps, *self.columns, LANES)
        else:
            layered.forward(self.tape, self.theta, p.layers, p.taps, *self.columns)


class Trainer(Network):
    """A network with what training adds: the loss, its gradient and the optimiser's memory."""

    def __init__(
        self, shape: Shape, xs: np.ndarray, thetas: np.ndarray, settings: Training
    ) -> None:
        super().__init__(shape, xs, thetas)
        self.settings, self.means = settings, shape.offset("means")
        self.gradient, self.momentum, self.norm = (zeros(shape.size, self.stride) for _ in range(3))
        self.losses = zeros(LANES)
        # With a triangular factor, the optimiser moves `logs` and `theta` holds their exponentials.
        places = shape.part(np.arange(shape.size), "factors")[
            : None if settings.factor == "log" else 0
        ]
        self.diagonal = places.diagonal(axis1=1, axis2=2).flatten()
        self.above = places[(..., *np.triu_indices(shape.assets, 1))].flatten()
        self.logs = np.log(self.theta[self.diagonal].astype(float)).astype(np.float32)
        work = mixture.workspace(shape, self.plan, self.days, self.stride, settings.lookahead)
        sizes = (self.means, self.plan.left, self.days, settings.lookahead)
        self._mixture = (*work, *sizes, mixture.BALANCES.index(settings.balance))

    def evaluate(self) -> None:
        """Set `losses`, and add the gradient to `gradient`, which `step` has left at zero."""
        p, state = self.plan, (self.tape, self.theta, self.gradient)
        self.forward()
        mixture.loss_gradient(*state, self.losses, *self._mixture)
        passes = lstm if self.recurrent else layered
        passes.backward(*state, p.layers, p.mirrors, p.taps, p.patches, p.ends, *self.columns)

    def step(self, number: int) -> None:
        rate = self.settings.learning_rate / (1 - 0.9**number)
        state = (self.theta, self.gradient, self.momentum, self.norm)
        clip, decay = float(self.settings.clip or 0), float(self.settings.weight_decay)
        _step(*state, self.logs, self.diagonal, self.above, rate, clip, decay, self.means)


@kernel
def _step(
    theta: Any,
    gradient: Any,
    momentum: Any,
    norm: Any,
    logs: Any,
    diagonal: Any,
    above: Any,
    rate: float,
    clip: float,
    decay: float,
    means: int,
) -> None:
    """One step of the optimiser. A `clip` of 0 leaves the gradient as it is."""
    _to_logs(theta, gradient, logs, diagonal, above)
    if clip > 0:
        _clip(gradient, clip)
    _adamax(theta, gradient, momentum, norm, rate, decay, means * theta.shape[1])
    _from_logs(theta, logs, diagonal)


@kernel
def _to_logs(theta: Any, gradient: Any, logs: Any, diagonal: Any, above: Any) -> None:
    """Put the logarithms, and the gradient in them, in the place of the factors' diagonals."""
    for fit in range(theta.shape[1]):
        for i, at in enumerate(diagonal):
            gradient[at, fit] *= theta[at, fit]
            theta[at, fit] = logs[i, fit]
        for at in above:
            gradient[at, fit] = 0.0


@kernel
def _from_logs(theta: Any, logs: Any, diagonal: Any) -> None:
    for fit in range(theta.shape[1]):
        for i, at in enumerate(diagonal):
            logs[i, fit] = theta[at, fit]
            theta[at, fit] = np.exp(np.float64(logs[i, fit]))


@kernel
def _clip(gradient: Any, limit: float) -> None:
    """torch's `clip_grad_norm_`, for each fit."""
    for fit in range(gradient.shape[1]):
        squares = 0.0
        for i in range(len(gradient)):
            value = np.float64(gradient[i, fit])
            squares += value * value
        share = np.float32(min(1.0, limit / (np.sqrt(squares) + 1e-6)))
        for i in range(len(gradient)):
            gradient[i, fit] *= share


@kernel
def _adamax(
    theta: Any, gradient: Any, momentum: Any, norm: Any, rate: float, decay: float, decayed: int
) -> None:
    """One step of torch's Adamax. The first `decayed` parameters have weight decay."""
    x, dx, m, u = theta.ravel(), gradient.ravel(), momentum.ravel(), norm.ravel()
    single = np.float32
    for i in range(len(dx)):
        g = dx[i] + single(decay if i < decayed else 0.0) * x[i]
        m[i] += single(0.1) * (g - m[i])
        u[i] = max(single(0.999) * u[i], abs(g) + single(1e-8))
        moved = x[i] - single(rate) * m[i] / u[i]
        # Decay drives unused weights towards subnormal numbers, on which CPUs are very slow.
        x[i] = single(0.0) if abs(moved) < single(1e-12) else moved
        dx[i] = 0.0


def fits_at_once(shape: Shape) -> int:
    """How many fits share a tape."""
    return LANES if shape.kind == "lstm" else 1


def train(
    shape: Shape, xs: np.ndarray, thetas: np.ndarray, settings: Training, every: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each fit's parameters and loss after 0, `every`, ... and all of the epochs."""
    trails, losses, size = [], [], fits_at_once(shape)
    for first in range(0, len(xs), size):
        trainer = Trainer(shape, xs[first : first + size], thetas[first : first + size], settings)
        kept, values = [], []
        for epoch in range(settings.epochs + 1):
            trainer.evaluate()
            if epoch % every == 0 or epoch == settings.epochs:
                kept.append(trainer.theta[: shape.size].T.copy())
                values.append(trainer.losses[:size].copy())
            trainer.step(epoch + 1)
        trails.append(np.stack(kept, axis=1))
        losses.append(np.stack(values, axis=1))
    return np.concatenate(trails)[: len(xs)], np.concatenate(losses)[: len(xs)]


def logits(shape: Shape, theta: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The network's output on each day."""
    network = Network(shape, x[None], theta[None])
    network.forward()
    return network.signals()[-shape.regimes :, :, 0].T.copy()


def simulate(
    shape: Shape, theta: np.ndarray, x: np.ndarray, uniforms: np.ndarray, normals: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The last real day's logits, and the sum of each simulated path's returns (asset, path)."""
    network = Network(shape, x[None], theta[None])
    network.forward()
    blocks, horizon, _ = uniforms.shape
    p = plan(shape, horizon, WIDE)
    history = network.signals()[:, -(p.left // WIDE) :, 0]
    tape = zeros(p.rows, p.width)
    tape[:, p.left - history.shape[1] * WIDE : p.left] = history.repeat(WIDE, axis=1)
    tape[0] = 1
    totals, regimes = zeros(shape.assets, blocks * WIDE), theta[shape.offset("means") :].copy()
    layout = (*mixture.counters(shape), p.layers, p.taps, p.left, network.recurrent)
    paths.simulate(tape, network.theta, regimes, *layout, uniforms, normals, totals)
    return history[-shape.regimes :, -1], totals
