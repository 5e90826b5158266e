"""How much each time-frequency bin is to be believed: above the noise, and ahead of its echoes."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from geotde_ros.spectra.stft import Stft
from geotde_ros.support.network import load_network, sigmoid
from geotde_ros.support.types import Complexes, Floats

HISTORY = 12
"""Windows before the frame that the features look at."""
NETWORKS = tuple(Path(__file__).with_name(f"{each}_weights.json") for each in ("stream", "cut"))
_PEDESTAL = np.float32(0.3)  # added to the power over the floor, so that its logarithm stays tame
_DYNAMIC_RANGE = 3e-4  # bins this far below the mean may hold only a louder bin's leakage


def likelihood_scale(microphones: int) -> float:
    """Return the log-likelihood for a unit of mass × ρ; the weights are fitted to make it so."""
    return float(4.0 * (microphones / 4) ** 0.7)


def flat_floor(power: Floats) -> float:
    """Guess the level of white noise under a frame's mean power in each bin."""
    rank = int(0.3 * len(power))
    return float(np.partition(power, rank)[rank])


def bin_features(
    stft: Stft,
    power: Floats,
    before: Floats | None,
    floor: Floats | float,
    phases: Complexes,
) -> Floats:
    """Describe each bin as (features, windows, bins), by nothing that depends on the input level.

    `power` is (windows, bins), `before` the HISTORY windows ahead of it if they are known, and
    `phases` (M, windows, bins) the spectra at unit magnitude.
    """
    count, bins = power.shape
    floor = np.maximum(floor, _DYNAMIC_RANGE * np.add.reduce(power, None) / power.size)
    if before is None:
        before = np.repeat((power[:1] + power[min(1, count - 1)]) / 2, HISTORY, 0)
        known = np.minimum(np.arange(count) / 4, 0.8)[:, None]
        known[-1] = 1.5  # the last window holds the cut's artificial end
    else:
        known = np.ones((1, 1))
    over_floor = np.minimum(np.concatenate([before, power, power[-1:]]) / floor, 1e6)
    snr = over_floor.astype(np.float32) + _PEDESTAL
    threes = snr[:-2] + snr[1:-1] + snr[2:]
    past = threes[1 : count + 1] + threes[4 : count + 4] + threes[7 : count + 7]
    snr = snr[HISTORY - 2 :]
    level, broad = np.log(snr), np.log(_mean_of_seven(snr))
    now = level[2:-1]

    features = np.empty((13, count, bins), np.float32)
    features[0] = now
    np.subtract(now, level[1:-2], out=features[1])
    np.subtract(now, level[:-3], out=features[2])
    np.subtract(now, level[3:], out=features[3])
    np.subtract(now, np.log(past / 9), out=features[4])
    features[5] = broad[2:-1]
    np.subtract(broad[2:-1], broad[:-3], out=features[6])
    features[7] = np.log(np.add.reduce(snr[2:-1]) / count)
    features[8] = np.log(stft.frequencies / 1000)
    features[9] = math.log(stft.aperture / 0.2)
    features[10] = known
    # A lone plane wave looks the same from bin to bin and window to window; echoes do not.
    conjugate = phases.conj()
    across = _discord(phases[..., 2:], conjugate[..., :-2])
    across = np.concatenate([across[:, [0, 0]], across, across[:, [-1, -1]]], 1)
    np.add(across[:, 2:], across[:, :-2], out=features[11])
    along = _discord(phases[:, 1:], conjugate[:, :-1]) if count > 1 else features[11] / 2
    along = np.concatenate([along[:1], along, along[-1:]])
    np.add(along[1 : count + 1], along[:count], out=features[12])
    features[12] /= stft.diffuse_discord
    np.log(np.maximum(features[11:], np.float32(0.003)), out=features[11:])
    return features


def _mean_of_seven(values: Floats) -> Floats:
    """Smooth over the bins; scipy's filter takes longer to set up than this to run."""
    wide = np.concatenate([values[:, :1]] * 3 + [values] + [values[:, -1:]] * 3, 1)
    threes = wide[:, :-2] + wide[:, 1:-1] + wide[:, 2:]
    return (threes[:, :-4] + values + threes[:, 4:]) * np.float32(1 / 7)


def _discord(phases: Complexes, conjugates: Complexes) -> Floats:
    """Return 0 where two bins' phases differ alike at every microphone, and 1 for chance."""
    count = len(phases)
    total = np.abs(np.add.reduce(phases * conjugates))
    return (count * count - total * total) / (count * (count - 1))


def bin_weights(features: Floats, *, alone: bool) -> tuple[Floats, Floats]:
    """Return each (window, bin)'s weight, and the share of it that is diffuse echo, 0 to 1."""
    outputs = sigmoid(load_network(NETWORKS[alone])(features.reshape(len(features), -1)))
    weights, echo = outputs.reshape(2, *features.shape[1:]) * ceilings(features)
    return weights, echo


def ceilings(features: Floats) -> Floats:
    """Return what physics allows of the two, whatever the network says.

    An empty bin has no weight, and one that agrees with its neighbours in time has no echo.
    """
    allowed = np.exp(features[::12])
    allowed[0] -= 0.999 * _PEDESTAL
    return np.minimum(allowed, 1, out=allowed)
