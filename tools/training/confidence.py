"""Fits the echo bias, then confidence and angular uncertainty, to how the detector really fares."""

from __future__ import annotations

from typing import Any

import numpy as np

from geotde_ros.support.network import load_network
from geotde_ros.support.types import Floats
from geotde_ros.tracking.confidence import BIAS_NETWORK, CONFIDENCE_NETWORK, TOLERANCE, bias_scale
from geotde_ros.tracking.features import Features
from tools.training.fitting import Trainee, torch

_MEMBERS = 3  # single fits agree on simulated rooms but not on real ones
# Noise on the features, as a share of their spread, for the same reason. Real arrays of room
# size are the least like their simulation.
_JITTER, _JITTER_WHEN_SPREAD = 0.1, 0.3
_WITHIN_TWO_SIGMA = 0.98  # as for Gaussian errors in two dimensions
_FINEST = 0.2  # degrees; no claim of less error is rewarded


def fit_confidence(rows: Floats) -> None:
    """`rows` are of `peak_examples.ROW`."""
    rows = np.random.default_rng(0).permutation(rows)
    features, errors, biased = rows["features"], rows["error"].copy(), rows["biased"]
    _fit_bias(rows[biased & (errors < 1.5 * TOLERANCE)])
    errors[biased] = _errors_without_bias(rows[biased])
    named = Features(*features.T)
    spread, several, stale = named.aperture > np.log(2), named.interferers > 0, rows["stale"]
    # What a false report costs, against a missed one; the first that applies.
    costs = [
        (errors < TOLERANCE, 1.0),
        (stale & several, 0.1),  # under another voice, it is hard to hear that one has stopped
        (stale, 0.3),  # the source was there a moment ago
        (several, 1.4),
        (spread, 0.18),  # half a metre off is already false, yet far better than nothing
    ]
    weights = np.select([case for case, _ in costs], [cost for _, cost in costs], 1.7)
    weights *= (1 + spread) * (1 + several)  # the rarer kinds count double
    network = Trainee(features, (64, 32, 2), _MEMBERS)

    def loss(batch: Any) -> Any:
        error, weight, jitter = batch[-3:]
        logit, log_spread = network(batch[:-3], jitter).unbind(1)
        right = (error < TOLERANCE).float()
        surprise = torch.nn.functional.softplus(logit) - right * logit
        excess = ((error + _FINEST) / 2).log() - log_spread
        pinball = torch.maximum(_WITHIN_TWO_SIGMA * excess, (_WITHIN_TWO_SIGMA - 1) * excess)
        return (weight * surprise + 1.5 * right * pinball).mean()

    network.biases[-1][:, 1] += 2
    columns = errors, weights, np.where(spread, _JITTER_WHEN_SPREAD, _JITTER)
    network.fit(_batches(features, *columns), loss, epochs=24, decay=0.03)
    network.store(CONFIDENCE_NETWORK, Features._fields)


def _fit_bias(rows: Floats) -> None:
    named = Features(*rows["features"].T)
    network = Trainee(rows["features"], (32, 16, 1), _MEMBERS)

    def loss(batch: Any) -> Any:
        scale, found, true = batch[-3:]
        corrected = found - scale * network(batch[:-3], _JITTER)[:, 0]
        return torch.nn.functional.smooth_l1_loss(corrected, true.expand_as(corrected), beta=0.08)

    columns = (
        bias_scale(named.off_plane, named.correlation),
        named.off_plane,
        rows["true_off_plane"],
    )
    network.fit(_batches(rows["features"], *columns), loss, epochs=12, decay=0.1)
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
