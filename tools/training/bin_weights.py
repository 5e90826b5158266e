"""Fits the bins' weights so that the weighted correlations are the source's log-likelihood."""

from __future__ import annotations

from typing import Any

import numpy as np

from geotde_ros.spectra import weights
from tools.training.bin_examples import Example
from tools.training.fitting import Trainee, fit, torch

_LAYERS, _EPOCHS = (24, 12, 2), 5
_START = -3.5  # most bins deserve little weight


def fit_bin_weights(examples: list[Example], *, alone: bool) -> None:
    """Fit the network for frames in a stream, or for cuts that stand `alone`."""
    sample = np.vstack(
        [each.features[:, 0].reshape(len(each.features), -1).T[::9] for each in examples]
    )
    network = Trainee(sample.astype(float), _LAYERS)
    network.biases[-1] += _START

    def loss(example: Example) -> Any:
        scores = _scores(network, example)
        if alone:
            return _surprise(scores, example.worth)
        averaged = example.averaging @ scores
        return _surprise(scores, example.worth) / 2 + _surprise(averaged, example.worth)

    batches = [Example(*map(torch.from_numpy, each)) for each in examples]
    fit([network], batches, loss, epochs=_EPOCHS)
    network.store(weights.CUT_NETWORK if alone else weights.STREAM_NETWORK, weights.INPUTS)


def _surprise(scores: Any, worth: Any) -> Any:
    return -torch.logsumexp(scores.log_softmax(1) + worth, 1).mean()


def _scores(network: Trainee, example: Example) -> Any:
    """Return each frame's log-likelihood at each candidate, as the localizer makes it."""
    features = example.features.float()
    allowed = torch.from_numpy(weights.ceilings(features.numpy())).clamp(min=0)
    weight, echo = allowed * network(features.flatten(1))[0].sigmoid().view(allowed.shape)
    phases = torch.view_as_complex(example.phases.float())
    first, second = np.triu_indices(phases.shape[2], 1)
    products = phases[:, :, second] * phases[:, :, first].conj()
    parts = torch.cat([products.real, products.imag], 2)
    noise = torch.cat([example.noise.real, example.noise.imag], 2)
    diffuse = torch.cat([example.diffuse, 0 * example.diffuse], 1)
    cross = (parts * weight[:, :, None]).sum(3) - noise * weight.sum(2, keepdim=True)
    cross = cross - diffuse * (weight * echo).sum(2, keepdim=True)
    turns = example.wavenumbers[:, None, None] * example.lags
    steering = torch.cat([turns.cos(), -turns.sin()], 1).flatten(0, 1)
    return weights.likelihood_scale(phases.shape[2]) / len(first) * cross.flatten(1) @ steering
