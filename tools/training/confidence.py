"""Fits the echo bias, then confidence and angular uncertainty, to how the detector really fares."""

from __future__ import annotations

from typing import Any

import numpy as np

from geotde_ros.support.network import load_network
from geotde_ros.support.types import Floats, Mask
from geotde_ros.tracking.confidence import (
    BIAS_NETWORK,
    CONFIDENCE_INPUTS,
    CONFIDENCE_NETWORK,
    LEAST_UPDATE,
    MEMORY_NETWORK,
    MEMORY_SIZE,
    TOLERANCE,
    bias_scale,
)
from geotde_ros.tracking.features import Features
from tools.training.fitting import Trainee, fit, torch

_MEMBERS = 3  # single fits agree on simulated rooms but not on real ones
# Noise on the features, as a share of their spread, for the same reason. Real arrays of room
# size are the least like their simulation.
_JITTER, _JITTER_WHEN_SPREAD = 0.15, 0.2
_WITHIN_TWO_SIGMA = 0.98  # as for Gaussian errors in two dimensions
_FINEST = 0.2  # degrees; no claim of less error is rewarded


def fit_confidence(rows: Floats) -> None:
    """`rows` are of `peak_examples.ROW`."""
    rng, lineages = np.random.default_rng(0), rows["first"].cumsum() - 1
    rows = rows[rng.permutation(lineages[-1] + 1)[lineages].argsort(kind="stable")]
    features, errors, biased = rows["features"], rows["error"].copy(), rows["biased"]
    _fit_bias(rng.permutation(rows[biased & (errors < 1.5 * TOLERANCE)]))
    errors[biased] = _errors_without_bias(rows[biased])
    named = Features(*features.T)
    spread, several = named.aperture > np.log(2), np.greater(named.interferers, 0)
    weights = np.where(errors < TOLERANCE, 1.0, _cost_if_false(rows, spread, several))
    weights *= (1 + spread) * (1 + several)  # the rarer kinds count double
    memory = Trainee(features, (32, 2 * MEMORY_SIZE), _MEMBERS)
    sample = np.hstack([features, rng.uniform(-1, 1, (len(rows), MEMORY_SIZE))])
    network = Trainee(sample, (64, 32, 2), _MEMBERS)

    def loss(batch: Any) -> Any:
        first, error, weight, jitter = batch[-4:]
        inputs = batch[:-4] + jitter * memory.scale * _noise(len(memory.scale), first)
        known = torch.cat([inputs.expand(_MEMBERS, -1, -1), _remembered(memory(inputs), first)], 1)
        logit, log_spread = network(known).unbind(1)
        right = (error < TOLERANCE).float()
        surprise = torch.nn.functional.softplus(logit) - right * logit
        excess = ((error + _FINEST) / 2).log() - log_spread
        pinball = torch.maximum(_WITHIN_TWO_SIGMA * excess, (_WITHIN_TWO_SIGMA - 1) * excess)
        return (weight * surprise + 1.5 * right * pinball).mean()

    network.biases[-1][:, 1] += 2
    columns = rows["first"], errors, weights, np.where(spread, _JITTER_WHEN_SPREAD, _JITTER)
    fit([memory, network], _batches(features, *columns), loss, epochs=16, decay=0.1)
    memory.store(MEMORY_NETWORK, Features._fields)
    network.store(CONFIDENCE_NETWORK, CONFIDENCE_INPUTS)


def _cost_if_false(rows: Floats, spread: Mask, several: Mask) -> Floats:
    """Return what a false report costs, against a missed one."""
    named, stale = Features(*rows["features"].T), rows["stale"]
    costs = [  # the first that applies
        (stale & several, 0.05),  # under another voice, it is hard to hear that one has stopped
        (stale, 0.35),  # the source was there a moment ago
        (several, 0.6),
        (spread & (rows["miss"] < 1), 0.05),  # false, yet far better than nothing
        (spread, 0.2),
        (rows["behind"], 2.5),  # the source has moved on
    ]
    # These two are rare, but where one occurs it is all that the robot hears.
    interference = np.abs(named.undelayed) < 3
    standing_wave = (named.occupied_bins < 1.5) & (named.warm_up != 1.5)
    usual = np.select([case for case, _ in costs], [cost for _, cost in costs], 1.4)
    return usual * np.where(~stale & (interference | standing_wave), 5, 1)


def _noise(count: int, first: Any) -> Any:
    """Return (count, rows) of unit variance. Half lasts a lineage, so no memory can average it."""
    lasting, passing = torch.randn(2, count, len(first))
    return (lasting[:, first.cumsum(0).long() - 1] + passing) / 2**0.5


def _remembered(outputs: Any, first: Any) -> Any:
    """Return the memory after each row, as `rate` updates it, by a prefix scan over 64 rows."""
    values, gates = outputs.chunk(2, 1)
    shares = LEAST_UPDATE + (1 - LEAST_UPDATE) * gates.sigmoid()
    memory, kept = shares * values.tanh(), (1 - shares) * (1 - first)
    for reach in (1, 2, 4, 8, 16, 32):
        memory = memory + kept * torch.nn.functional.pad(memory, (reach, 0))[..., :-reach]
        kept = kept * torch.nn.functional.pad(kept, (reach, 0))[..., :-reach]
    return memory


def _fit_bias(rows: Floats) -> None:
    named = Features(*rows["features"].T)
    network = Trainee(rows["features"], (32, 16, 1), _MEMBERS)

    def loss(batch: Any) -> Any:
        inputs, (scale, found, true) = batch[:-3], batch[-3:]
        inputs = inputs + 0.1 * network.scale * torch.randn_like(inputs)
        corrected = found - scale * network(inputs)[:, 0]
        return torch.nn.functional.smooth_l1_loss(corrected, true.expand_as(corrected), beta=0.15)

    columns = (
        bias_scale(named.off_plane, named.correlation),
        named.off_plane,
        rows["true_off_plane"],
    )
    fit([network], _batches(rows["features"], *columns), loss, epochs=12, decay=0.1)
    network.store(BIAS_NETWORK, Features._fields)


def _errors_without_bias(rows: Floats) -> Floats:
    named, true = Features(*rows["features"].T), rows["true_off_plane"]
    [bias] = load_network(BIAS_NETWORK, Features._fields)(rows["features"].T).mean(0)
    found = np.clip(
        named.off_plane - bias * bias_scale(named.off_plane, named.correlation), 0, np.pi / 2
    )
    cosines = np.cos(found) * np.cos(true) * rows["in_plane_cosine"] + np.sin(found) * np.sin(true)
    return np.degrees(np.arccos(np.clip(cosines, -1, 1)))


def _batches(*columns: Any) -> list[Any]:
    table = torch.tensor(np.column_stack(columns)).float()
    return [each.T.contiguous() for each in table.split(512)]
