"""The three networks of the BiGAN, and their training.

The sizes, the rates and the training step are those of the GradientTape version of
github.com/hamaadshah/market_risk_gan_tensorflow, which Fatouros et al. cite. That code uses Keras,
so the starting weights and the other constants are Keras's too.

Two things make a seed give the same network on any CPU. The arithmetic is in double precision, so
differences in rounding stay small, and the random numbers are NumPy's, as torch's vary by CPU.
"""

from collections.abc import Iterator
from itertools import count, islice

import numpy as np
import torch
from numpy.random import Generator, default_rng
from torch import Tensor, nn
from torch.nn.functional import softplus

LATENT, WIDTH, BATCH_SIZE = 10, 100, 100


def build(assets: int, rng: Generator | None = None) -> tuple[nn.Module, nn.Module, nn.Module]:
    """The generator (noise to returns), the encoder (back again) and the judge of such pairs."""
    rng = _or_seeded_by_torch(rng)
    generator = nn.Sequential(
        *(_dense(LATENT, WIDTH, rng), nn.ELU(), _norm()),
        *(_dense(WIDTH, WIDTH, rng), nn.ELU(), _norm()),
        _dense(WIDTH, assets, rng),
    )
    encoder = nn.Sequential(
        *(_dense(assets, WIDTH, rng), nn.LeakyReLU(0.2), _norm()),
        *(_dense(WIDTH, WIDTH, rng), nn.LeakyReLU(0.2)),
        *(_dense(WIDTH, LATENT, rng), nn.Tanh()),
    )
    discriminator = nn.Sequential(
        *(_dense(assets + LATENT, WIDTH, rng), nn.LeakyReLU(0.2), _DropHalf(rng)),
        _dense(WIDTH, 1, rng),
    )
    return generator, encoder, discriminator


def train(
    returns: np.ndarray, epochs: int, steps: int | None = None, rng: Generator | None = None
) -> nn.Module:
    """Train on standardised returns, one row per day, and return the generator."""
    steps = steps or epochs * max(len(returns) // BATCH_SIZE, 1)
    *_, generator = islice(training(returns, _or_seeded_by_torch(rng)), steps + 1)
    return generator.eval()


def training(returns: np.ndarray, rng: Generator) -> Iterator[nn.Module]:
    """The generator as it starts, and then after each batch, without end."""
    days = torch.tensor(returns, dtype=torch.float64)
    generator, encoder, discriminator = (net.double() for net in build(days.shape[1], rng))
    judge, forger = [*discriminator.parameters()], [*generator.parameters(), *encoder.parameters()]
    groups = [{"params": judge, "lr": 2e-4}, {"params": forger, "lr": 4e-4}]
    optimiser = torch.optim.RMSprop(groups, alpha=0.9, eps=1e-7, foreach=True)
    per_epoch = max(len(days) // BATCH_SIZE, 1)
    batches = (b for _ in count() for b in days[rng.permutation(len(days))].tensor_split(per_epoch))
    yield generator
    for batch in batches:
        noise = _noise(len(batch), rng).double()
        real = torch.cat([batch, encoder(batch)], dim=1)
        fake = torch.cat([generator(noise), noise], dim=1)
        optimiser.zero_grad()
        # The cross-entropy of a logit is softplus(-logit) if it is labelled real.
        judged = softplus(-discriminator(real.detach())) + softplus(discriminator(fake.detach()))
        forged = softplus(discriminator(real)) + softplus(-discriminator(fake))
        (judged.mean() / 2).backward(inputs=judge)
        forged.mean().backward(inputs=forger)
        nn.utils.clip_grad_value_(judge + forger, 1.0, foreach=True)
        optimiser.step()
        yield generator


@torch.no_grad()
def generate(generator: nn.Module, days: int, rng: Generator | None = None) -> np.ndarray:
    """Standardised returns, one row per day."""
    noise = _noise(days, _or_seeded_by_torch(rng))
    return generator(noise.to(next(generator.parameters()).dtype)).numpy()


class _DropHalf(nn.Module):
    """Dropout at a rate of 0.5, which takes one random bit for each output."""

    def __init__(self, rng: Generator) -> None:
        super().__init__()
        self.rng = rng

    def forward(self, x: Tensor) -> Tensor:
        if not self.training:
            return x
        return x * torch.from_numpy(2.0 * self.rng.integers(0, 2, x.shape, bool)).to(x.dtype)


def _or_seeded_by_torch(rng: Generator | None) -> Generator:
    return rng or default_rng(int(torch.randint(2**31, ())))


def _noise(rows: int, rng: Generator) -> Tensor:
    return torch.from_numpy(rng.random((rows, LATENT)) * 2 - 1)


def _dense(inputs: int, outputs: int, rng: Generator) -> nn.Linear:
    """A layer with Glorot's uniform weights and no bias to start with."""
    layer, limit = nn.Linear(inputs, outputs), np.sqrt(6 / (inputs + outputs))
    layer.weight.data.copy_(torch.from_numpy((rng.random((outputs, inputs)) * 2 - 1) * limit))
    nn.init.zeros_(layer.bias)
    return layer


def _norm() -> nn.BatchNorm1d:
    """The cited step runs each network twice, and so moves the running means twice by 1%."""
    return nn.BatchNorm1d(WIDTH, eps=1e-3, momentum=1 - 0.99**2)
