"""Fits the bins' weights so that the weighted correlations are the source's log-likelihood."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.directions import spread_directions, unit
from geotde_ros.geometry.region import Region
from geotde_ros.settings import Settings
from geotde_ros.simulation.scenes import Scene
from geotde_ros.simulation.sounds import Speech
from geotde_ros.spectra.front_end import FrontEnd
from geotde_ros.spectra.stft import Stft
from geotde_ros.spectra.weights import NETWORKS, ceilings, likelihood_scale
from geotde_ros.support.types import Floats
from tools.training import examples as training
from tools.training.fitting import Trainee, store, torch

_SCENES, _FRAMES, _EPOCHS = 3 * training.STAGES, 20, 5
_MOST_MICROPHONES = 5  # of a larger array, so many make the loss
_CARRIED = 0.75
_START = -3.5  # most bins deserve little weight


class _Example(NamedTuple):
    features: Any
    """(frames, windows, bins, features)"""
    heeded: Any
    """(frames, bins, windows): False in a tone's standing wave, where a rule decides."""
    phases: Any
    """(frames, bins, M, windows, real and imaginary)"""
    background: Any
    """(frames, bins, pairs): the coherence to take away."""
    nearness: Any
    """(frames, candidates): the logarithm of how good an answer each is."""
    carry: Any
    """(frames, frames): how a stream's evidence adds up."""
    lags: Any
    """(pairs, candidates): path differences."""
    diffuse: Any
    wavenumbers: Any


def train_weights(speech: Speech, cache: Path, *, alone: bool) -> None:
    """Fit the network for frames in a stream, or for cuts that stand `alone`."""
    examples = []
    for index in range(_SCENES):
        rng = np.random.default_rng([1, alone, index])
        stage = training.training_stage(index % training.STAGES, cache)
        if example := _example(rng, training.training_scene(rng, stage, speech), alone=alone):
            examples.append(example)
    sample = np.vstack([each.features[0].flatten(0, 1)[::9] for each in examples])
    network = Trainee(sample.astype(float), hidden=16, outputs=2)

    def loss(example: _Example) -> Any:
        scores = _scores(network, example)
        surprise = _surprise(scores, example.nearness)
        return (
            surprise
            if alone
            else surprise / 2 + _surprise(example.carry @ scores, example.nearness)
        )

    network.fit(examples, loss, epochs=_EPOCHS)
    store(NETWORKS[alone], network.arrays(_START))


def _surprise(scores: Any, nearness: Any) -> Any:
    return -torch.logsumexp(scores.log_softmax(1) + nearness, 1).mean()


def _scores(network: Trainee, example: _Example) -> Any:
    """Return each frame's log-likelihood at each candidate, as `Bins` and `Search` make it."""
    allowed = torch.tensor(ceilings(example.features.numpy().T.astype(np.float32))).clamp(min=0)
    outputs = torch.sigmoid(network(example.features) + _START).permute(3, 0, 2, 1)
    weights, echo = outputs * allowed.permute(0, 3, 1, 2)
    weights = weights * example.heeded
    phases = torch.view_as_complex(example.phases.float())
    first, second = np.triu_indices(phases.shape[2], 1)
    products = torch.view_as_real(phases[:, :, second] * phases[:, :, first].conj())
    cross = torch.view_as_complex((weights[:, :, None, None] @ products)[:, :, :, 0])
    cross = cross - example.background * weights.sum(2, keepdim=True)
    cross = cross - example.diffuse * (weights * echo).sum(2, keepdim=True)
    turns = example.wavenumbers[:, None, None] * example.lags
    steering = torch.stack([turns.cos(), -turns.sin()], 2).flatten(0, 2)
    scale = likelihood_scale(phases.shape[2]) / len(first)
    return scale * torch.view_as_real(cross).flatten(1) @ steering


def _candidates(rng: np.random.Generator, region: Region, truth: Floats) -> tuple[Floats, Floats]:
    """Return places to choose among, and the logarithm of each one's worth in each slot."""
    if region.spread:
        others = rng.uniform(-1, 1, (400, 3)) * region.radius * [0.8, 0.8, 0.4]
    else:
        others = 2 * spread_directions(400)
    # Near misses make a bias of a few degrees count.
    ends = truth[[0, -1], None]
    misses = ends + 0.05 * np.linalg.norm(ends, axis=2, keepdims=True) * spread_directions(4)
    others = np.vstack([*misses, others])
    places = np.vstack([*ends, others[region.contains(others)]])
    if region.spread:
        return places, -np.linalg.norm(places - truth[:, None], axis=2) / 0.15
    off = np.linalg.norm(unit(places) - unit(truth)[:, None], axis=2)
    return places, np.logaddexp(-off / 0.02, -0.7 - off / 0.18)


def _example(rng: np.random.Generator, scene: Scene, *, alone: bool) -> _Example | None:
    array, settings = MicArray(training.misplaced(rng, scene.microphones)), Settings()
    stft, truth = Stft(array, scene.rate, settings), scene.positions[:, 0]
    chosen = np.sort(rng.permutation(len(array))[:_MOST_MICROPHONES])
    pairs = np.isin(stft.first, chosen) & np.isin(stft.second, chosen)
    places, nearness = _candidates(rng, Region(array, settings), truth)
    frames = scene.audio.reshape(len(truth), -1, len(array))
    slots = np.flatnonzero(scene.power[1:, 0] > 0.03) + 1
    if len(slots) < 4:
        return None
    slots = slots[rng.integers(max(1, len(slots) - _FRAMES)) :][:_FRAMES]
    listener, steady, columns = FrontEnd(stft), alone or rng.random() < 0.1, []
    for slot in slots if alone else range(slots[-1] + 1):
        frame = frames[slot]
        if alone:
            listener, frame = FrontEnd(stft), training.drowned(rng, frame)
        hearing = listener.hear(frame, keep_steady=steady)
        if hearing is None:
            return None
        phases, background = hearing.phases, listener.background
        if not steady:
            products = phases[stft.second] * phases[stft.first].conj()
            background.learn(hearing.power, products.mean(1))
        if slot in slots:
            noise = (
                background.coherence[pairs] * background.share(hearing.power) * background.learnt
            )
            features = hearing.features.transpose(1, 2, 0).astype(np.float16)
            parts = phases[chosen].transpose(2, 0, 1)[..., None].view(np.float32).astype(np.float16)
            heeded = np.ones(features.shape[:2], bool)
            heeded = heeded if hearing.ringing is None else ~hearing.ringing.spoilt
            columns.append((features, heeded.T, parts, noise.T, nearness[slot].astype(np.float32)))

    age, ranges = slots[:, None] - slots, stft.ranges(places).T
    carry = _CARRIED ** np.abs(age) * ((age >= 0) & (truth[slots][:, None] == truth[slots]).all(2))
    lags = ranges[stft.second[pairs]] - ranges[stft.first[pairs]]
    shared = (carry, lags, stft.diffuse[pairs].T, stft.wavenumbers)
    return _Example(
        *(torch.tensor(np.array(column)) for column in zip(*columns, strict=True)),
        *(torch.tensor(each).float() for each in shared),
    )
