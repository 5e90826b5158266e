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
_JITTER = 0.1  # of each feature's spread, for the same reason
_FINEST = 0.2  # degrees; no claim of less error is rewarded


def fit_confidence(rows: Floats) -> None:
    """`rows` are of `peak_examples.ROW`."""
    rows = np.random.default_rng(0).permutation(rows)
    features, errors, biased = rows["features"], rows["error"].copy(), rows["biased"]
    _fit_bias(rows[biased & (errors < 1.5 * TOLERANCE)])
    errors[biased] = _errors_without_bias(rows[biased])
    network = Trainee(features, (48, 24, 2), _MEMBERS)

    def loss(batch: Any) -> Any:
        logit, log_spread = network(batch[:-1], _JITTER).unbind(1)
        error, right = batch[-1], (batch[-1] < TOLERANCE).float()
        surprise = torch.nn.functional.softplus(logit) - right * logit
        # Gauss's likelihood, whose best spread is the root mean square.
        misfit = (error**2 + _FINEST**2) * (-2 * log_spread).exp() / 2 + log_spread
        return (surprise + 0.15 * right * misfit).mean()

    network.biases[-1][:, 1] += 2
    network.fit(_batches(features, errors), loss, epochs=20, decay=0.03)
    network.store(CONFIDENCE_NETWORK, Features._fields)


def _fit_bias(rows: Floats) -> None:
    named = Features(*rows["features"].T)
    network = Trainee(rows["features"], (32, 16, 1))

    def loss(batch: Any) -> Any:
        scale, found, true = batch[-3:]
        corrected = found - scale * network(batch[:-3], _JITTER)[0, 0]
        return torch.nn.functional.smooth_l1_loss(corrected, true, beta=0.08)

    columns = (
        bias_scale(named.off_plane, named.correlation),
        named.off_plane,
        rows["true_off_plane"],
    )
    network.fit(_batches(rows["features"], *columns), loss, epochs=12, decay=0.1)
    network.store(BIAS_NETWORK, Features._fields)


def _errors_without_bias(rows: Floats) -> Floats:
    named, true = Features(*rows["features"].T), rows["true_off_plane"]
    [bias] = load_network(BIAS_NETWORK, Features._fields)(rows["features"].T)
    found = np.clip(
        named.off_plane - bias * bias_scale(named.off_plane, named.correlation), 0, np.pi / 2
    )
    cosines = np.cos(found) * np.cos(true) * rows["in_plane_cosine"] + np.sin(found) * np.sin(true)
    return np.degrees(np.arccos(np.clip(cosines, -1, 1)))


def _batches(*columns: Any) -> list[Any]:
    table = torch.tensor(np.column_stack(columns)).float()
    return [each.T.contiguous() for each in table.split(512)]
