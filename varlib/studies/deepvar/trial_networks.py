"""The parts of BiGAN's trials that need torch."""

from collections.abc import Iterator
from copy import deepcopy
from itertools import cycle

import numpy as np
import torch
from numpy.random import Generator
from torch.nn.functional import softplus

from varlib.models.bigan.network import BATCH_SIZE, LATENT, build

LEVEL, DRAWS = 0.01, 10_000


def quantiles(generator: torch.nn.Module, reading: str, days: int, rng: Generator) -> np.ndarray:
    """The quantile of each generated column, and for a small sample a new one for each day."""
    size = (DRAWS, LATENT)
    noise = rng.standard_normal(size) if reading == "Normal noise" else rng.uniform(-1, 1, size)
    generator = deepcopy(generator).train(reading == "Batch statistics")
    sample = generator(torch.from_numpy(noise)).detach().numpy()
    if reading.endswith("draws"):
        draws = int(reading.split()[0].replace(",", ""))
        return np.quantile(sample[rng.integers(DRAWS, size=(draws, days))], LEVEL, axis=0)
    return np.quantile(-sample if reading == "Other tail" else sample, LEVEL, axis=0)


def keras_loop(returns: np.ndarray, rng: Generator) -> Iterator[torch.nn.Module]:
    """Training as in the cited repository's `train_on_batch` version.

    The batches come in the order of the days. The discriminator takes two steps, and meets the
    other networks as they are when they predict, with the running means of their batch norms.
    """
    generator, encoder, judge = (net.double() for net in build(returns.shape[1], rng))
    forger = torch.nn.ModuleList([generator, encoder])
    for layer in forger.modules():
        if isinstance(layer, torch.nn.BatchNorm1d):
            layer.momentum = 0.01
    optimisers: dict[torch.nn.Module, torch.optim.Optimizer] = {
        net: torch.optim.RMSprop(net.parameters(), rate, alpha=0.9, eps=1e-7, foreach=True)
        for net, rate in ((judge, 2e-4), (forger, 4e-4))
    }

    def pairs(x: torch.Tensor, z: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        return torch.cat([x, encoder(x)], dim=1), torch.cat([generator(z), z], dim=1)

    def step(net: torch.nn.Module, losses: torch.Tensor) -> None:
        net.zero_grad()
        losses.mean().backward(inputs=[*net.parameters()])
        torch.nn.utils.clip_grad_value_(net.parameters(), 1.0, foreach=True)
        optimisers[net].step()

    for batch in cycle(torch.tensor(returns).split(BATCH_SIZE)):
        yield generator
        noise = torch.from_numpy(rng.uniform(-1, 1, (len(batch), LATENT)))
        forger.eval()
        with torch.no_grad():
            real, fake = pairs(batch, noise)
        step(judge, softplus(-judge(real)))
        step(judge, softplus(judge(fake)))
        forger.train()
        real, fake = pairs(batch, noise)
        step(forger, softplus(judge(real)) + softplus(-judge(fake)))
