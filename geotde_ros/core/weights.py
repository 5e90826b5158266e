"""How much each time-frequency bin is to be believed: above the noise, and ahead of its echoes."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import uniform_filter1d

from geotde_ros.core.analysis import Analysis
from geotde_ros.core.network import load_network, sigmoid
from geotde_ros.core.types import Complexes, Floats

HISTORY = 12
"""Windows before the frame that the features look at."""
_DYNAMIC_RANGE = 3e-4  # bins this far below the mean may hold only a louder bin's leakage


def flat_floor(power: Floats) -> float:
    """Guess the level of white noise under a frame's mean power in each bin."""
    rank = int(0.3 * len(power))
    return float(np.partition(power, rank)[rank])


def bin_features(
    analysis: Analysis,
    power: Floats,
    before: Floats | None,
    floor: Floats | float,
    phases: Complexes,
) -> Floats:
    """Describe each bin as (windows, features, bins), by nothing that depends on the input level.

    `power` is (windows, bins), `before` the HISTORY windows ahead of it if they are known, and
    `phases` (M, windows, bins) the spectra at unit magnitude.
    """
    count, bins = power.shape
    earlier = np.broadcast_to(power[:2].mean(0), (HISTORY, bins)) if before is None else before
    floor = np.maximum(floor, _DYNAMIC_RANGE * power.mean())
    over_floor = np.minimum(np.concatenate([earlier, power, power[-1:]]) / floor, 1e6)
    running = np.cumsum(over_floor, 0)
    snr = over_floor[HISTORY - 2 :].astype(np.float32) + 0.3
    level, broad = np.log(snr), np.log(uniform_filter1d(snr, 7, mode="nearest"))
    now = level[2:-1]

    features = np.empty((count, 13, bins), np.float32)
    features[:, 0] = now
    features[:, 1] = now - level[1:-2]
    features[:, 2] = now - level[:-3]
    features[:, 3] = now - level[3:]
    past = (running[HISTORY - 3 : -4] - running[:count]) / (HISTORY - 3) + 0.3
    features[:, 4] = now - np.log(past.astype(np.float32))
    features[:, 5] = broad[2:-1]
    features[:, 6] = broad[2:-1] - broad[:-3]
    features[:, 7] = np.log(snr[2:-1].mean(0))
    features[:, 8] = np.log(analysis.frequencies / 1000)
    features[:, 9] = np.log(analysis.aperture / 0.2)
    features[:, 10] = 1 if before is not None else np.minimum(np.arange(count) / 4, 0.8)[:, None]
    # A lone plane wave looks the same from bin to bin and window to window; echoes do not.
    conjugate = phases.conj()
    across = _discord(phases[..., 2:], conjugate[..., :-2])
    features[:, 11, 2:], features[:, 11, :2] = across, across[:, :1]
    features[:, 11, :-2] += across
    features[:, 11, -2:] += across[:, -1:]
    along = _discord(phases[:, 1:], conjugate[:, :-1]) if count > 1 else features[:, 11] / 2
    features[1:, 12], features[0, 12] = along[: count - 1], along[0]
    features[:-1, 12] += along[: count - 1]
    features[-1, 12] += along[-1]
    features[:, 11:] = np.log(features[:, 11:] + 0.01)
    return features


def _discord(phases: Complexes, conjugates: Complexes) -> Floats:
    """Return 0 where two bins' phases differ alike at every microphone, and 1 for chance."""
    count = len(phases)
    total = np.abs(np.add.reduce(phases * conjugates))
    return (count * count - total * total) / (count * (count - 1))


def bin_weights(features: Floats) -> tuple[Floats, Floats]:
    """Return each (window, bin)'s weight, and the share of it that is diffuse echo, 0 to 1."""
    outputs = sigmoid(load_network("weights")(features))
    return outputs[:, 0], outputs[:, 1]
