"""The shared-dynamics network: its size, its inputs, and the compiled code against torch."""

import numpy as np
import pytest
import torch

import varlib as vl
from varlib.models import har
from varlib.models.shared_lstm import sequences
from varlib.models.shared_lstm.kernel import FLOOR, sweep
from varlib.models.shared_lstm.network import SharedNetwork, losses
from varlib.models.shared_lstm.training import Network, train

LEVELS = np.array(har.LEVELS)


def samples(count, days=60):
    rng = np.random.default_rng(1)
    x = rng.gamma(2, 0.5, (count, days, 2)).astype(np.float32)
    y = np.column_stack([rng.gamma(3, 0.3, (count, 2)), np.tile(rng.normal(size=(count, 1)), 3)])
    return x, y


def start(neurons=10):
    return Network.random(neurons, 5, np.random.default_rng(0))


def test_it_has_the_papers_575_parameters():
    network = start(vl.SharedLSTM().neurons)
    assert (network.gates.size, network.head.size) == (520, 55)
    assert sum(p.numel() for p in SharedNetwork(network.gates, network.head).parameters()) == 575


def test_the_input_is_equation_3():
    r, rv = np.arange(70.0) * (-1) ** np.arange(70), np.arange(70.0) + 100
    x = sequences(r, rv)
    assert x[65, :, 0].tolist() == list(range(106, 166))
    assert x[65, :, 1].tolist() == [0] * 50 + [0, 57, 0, 59, 0, 61, 0, 63, 0, 65]
    assert np.isnan(x[58]).any() and not np.isnan(x[59]).any()


def test_the_neurons_are_those_of_torchs_own_lstm():
    network, (x, _) = start(), samples(21)
    peer, gates = torch.nn.LSTM(2, 10, batch_first=True), torch.tensor(network.gates)
    parts = {"weight_hh": gates[:, :10], "weight_ih": gates[:, 10:12], "bias_ih": gates[:, 12]}
    parts["bias_hh"] = torch.zeros(40)
    peer.load_state_dict({f"{name}_l0": part for name, part in parts.items()})
    expected = peer(torch.tensor(x))[0][:, -1].detach()
    np.testing.assert_allclose(network.states(x), expected, atol=2e-5)


@pytest.mark.parametrize("warm_up", [True, False])
@pytest.mark.parametrize(("neurons", "outputs"), [(10, [0, 1, 2, 3, 4]), (5, [0]), (17, [3])])
def test_outputs_losses_and_gradient_equal_autograds(neurons, outputs, warm_up):
    network = Network.random(neurons, len(outputs), np.random.default_rng(0))
    (x, y), rows, levels = samples(50), np.arange(49, 12, -1), LEVELS[outputs]
    y, weights = np.ascontiguousarray(y[:, outputs]), 1.0 + np.array(outputs)
    network.head[0, -1] = FLOOR - np.median(network.outputs(x)[:, 0]) + 0.01  # both branches
    reference = SharedNetwork(network.gates, network.head)
    forecast = reference(torch.tensor(x[rows]))
    expected = losses(torch.tensor(y[rows]), forecast, levels, warm_up)
    (expected @ torch.tensor(weights)).backward()
    means, *gradient = sweep(network.gates, network.head, x, y, levels, rows, weights, warm_up)
    np.testing.assert_allclose(network.outputs(x[rows]), forecast.detach(), atol=2e-5)
    np.testing.assert_allclose(means, expected.detach(), rtol=1e-3)
    for ours, theirs in zip(gradient, reference.parameters(), strict=True):
        np.testing.assert_allclose(ours, theirs.grad, atol=1e-3 * float(theirs.grad.abs().max()))


def test_training_follows_the_papers_recipe_written_in_torch():
    """25 epochs of squared error, then QLIKE, and inverse-loss weights after the 50th."""
    network, (x, y), cut = start(3), samples(60, days=3), 40
    network.head[:2, -1] = 1
    reference, rng = SharedNetwork(network.gates, network.head), np.random.default_rng(2)
    optimiser = torch.optim.Adam(reference.parameters(), 0.003, eps=1e-7)
    weights, expected = torch.ones(5, dtype=torch.float64), []

    def loss(rows, warm_up=False):
        return losses(torch.tensor(y[rows]), reference(torch.tensor(x[rows])), LEVELS, warm_up)

    for epoch in range(1, 57):
        for batch in np.split(rng.permutation(cut), 4):
            optimiser.zero_grad()
            (weights @ loss(batch, epoch <= 25)).backward()
            optimiser.step()
        if epoch == 50:
            weights = 1 / loss(slice(cut)).detach()
        expected.append(loss(slice(cut, None)).detach().numpy())
    history = train(network, x, y, LEVELS, cut, 0.003, 56, 50, np.random.default_rng(2))
    np.testing.assert_allclose(history, expected, rtol=5e-3)


def test_it_stops_after_its_patience_and_keeps_the_best_epoch():
    x, y = samples(80, days=5)
    model = vl.SharedLSTM(patience=7, learning_rate=0.02)
    trained = model.estimate(x, y, np.arange(60), np.arange(60, 80), seed=0, outputs=[3])
    history, error = trained.history[:, 0], y[60:, 3] - trained.predict(x[60:])[:, 0]
    assert len(history) == 50 + history[49:].argmin() + 7
    assert np.maximum(0.05 * error, -0.95 * error).mean() == pytest.approx(history[-8], rel=1e-5)


def test_an_input_scale_is_the_same_as_dividing_the_inputs():
    (x, y), rows = samples(80, days=5), (np.arange(60), np.arange(60, 80))
    scaled = vl.SharedLSTM(epochs=50, input_scale=8).estimate(x, y, *rows, seed=0)
    divided = vl.SharedLSTM(epochs=50).estimate(x / 8, y, *rows, seed=0)
    np.testing.assert_allclose(scaled.predict(x), divided.predict(x / 8), rtol=1e-5)


@pytest.mark.parametrize(
    "setting",
    [{"neurons": 0}, {"epochs": 10}, {"patience": 1.5}, {"learning_rate": "0.1"}]
    + [{"input_scale": scale} for scale in (0, "10", np.nan)],
)
def test_bad_settings_are_named(setting):
    with pytest.raises(vl.InputError, match=next(iter(setting))):
        vl.SharedLSTM(**setting)
