"""Describes each time-frequency bin to the weighting, by nothing that depends on the input level."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from geotde_ros.spectra.stft import Stft
from geotde_ros.support.types import Complexes, Floats

HISTORY = 12
"""Windows before the frame that the features look at."""
PEDESTAL = np.float32(0.3)
"""Added to the power over the floor, so that its logarithm stays tame."""
_DYNAMIC_RANGE = 3e-4  # bins this far below the mean may hold only a louder bin's leakage


class BinFeature(IntEnum):
    """The rows of `bin_features`. Levels are logarithms of the power over the noise floor."""

    LEVEL = 0
    RISE = 1  # since the window before: the direct sound comes first
    RISE_OVER_TWO = 2
    FALL = 3  # to the next window
    RISE_OVER_PAST = 4  # over the nine windows before those: what echoes are left
    RISE_OVER_SLOW = 5  # over the frames before: a tone that rings on is a standing wave
    BAND_LEVEL = 6  # over seven bins
    BAND_RISE = 7
    BROADBAND_RISE = 8  # over all bins, as for a clap
    FRAME_LEVEL = 9  # over all windows
    INCOHERENCE_IN_FREQUENCY = 10  # a lone plane wave looks the same from bin to bin
    INCOHERENCE_IN_TIME = 11  # and from window to window
    LEVEL_SPREAD = 12  # and is as loud at every microphone
    FREQUENCY = 13
    APERTURE = 14
    MICROPHONES = 15
    CONTEXT = 16  # how much is known of what surrounds the window, and of the floor


@dataclass(frozen=True)
class PowerContext:
    """What a frame's power is measured against."""

    floor: Floats
    """(bins,)"""
    floor_learnt: bool
    before: Floats | None
    """(HISTORY, bins) windows ahead of the frame, if they are known."""
    slow: Floats
    """(bins,) recursive average of the earlier frames."""


def bin_features(
    stft: Stft, phases: Complexes, magnitudes: Floats, power: Floats, context: PowerContext
) -> Floats:
    """Return (features, windows, bins).

    `phases` and `magnitudes` are (M, windows, bins), at equal gains; `power` is (windows, bins).
    """
    features = np.empty((len(BinFeature), *power.shape), np.float32)
    _describe_levels(features, power, context)
    _describe_wavefront(features, stft, phases, magnitudes)
    features[BinFeature.FREQUENCY] = np.log(stft.frequencies / 1000)
    features[BinFeature.APERTURE] = math.log(stft.aperture / 0.2)
    features[BinFeature.MICROPHONES] = 1 / len(phases)
    features[BinFeature.CONTEXT] = context.floor_learnt
    if context.before is None:
        features[BinFeature.CONTEXT] = np.minimum(np.arange(len(power)) / 4, 0.8)[:, None]
        features[BinFeature.CONTEXT, -1] = 1.5  # the last window holds the cut's artificial end
    return features


def _describe_levels(features: Floats, power: Floats, context: PowerContext) -> None:
    (count, bins), before = power.shape, context.before
    floor = np.maximum(context.floor, _DYNAMIC_RANGE * power.sum() / power.size)
    if before is None:
        before = np.repeat(power[:2].mean(0, keepdims=True), HISTORY, 0)
    rows = np.concatenate([[context.slow], before, power, power[-1:]])
    snr = np.minimum(rows / floor, 1e6).astype(np.float32) + PEDESTAL
    slow, snr = snr[0], snr[1:]
    threes = snr[:-2] + snr[1:-1] + snr[2:]
    past = threes[1 : count + 1] + threes[4 : count + 4] + threes[7 : count + 7]
    snr = snr[HISTORY - 2 :]
    level, band = np.log(snr), np.log(_mean_of_seven(snr))
    now = features[BinFeature.LEVEL] = level[2:-1]
    features[BinFeature.RISE] = now - level[1:-2]
    features[BinFeature.RISE_OVER_TWO] = rise = now - level[:-3]
    features[BinFeature.FALL] = now - level[3:]
    features[BinFeature.RISE_OVER_PAST] = now - np.log(past / 9)
    features[BinFeature.RISE_OVER_SLOW] = now - np.log(slow)
    features[BinFeature.BAND_LEVEL] = band[2:-1]
    features[BinFeature.BAND_RISE] = band[2:-1] - band[:-3]
    features[BinFeature.BROADBAND_RISE] = rise.sum(1, keepdims=True) / bins
    features[BinFeature.FRAME_LEVEL] = np.log(snr[2:-1].sum(0) / count)


def _describe_wavefront(
    features: Floats, stft: Stft, phases: Complexes, magnitudes: Floats
) -> None:
    conjugate = phases.conj()
    across = _incoherence(phases[..., 2:], conjugate[..., :-2])
    across = np.concatenate([across[:, :1]] * 2 + [across] + [across[:, -1:]] * 2, 1)
    across = features[BinFeature.INCOHERENCE_IN_FREQUENCY] = across[:, 2:] + across[:, :-2]
    along = _incoherence(phases[:, 1:], conjugate[:, :-1]) if len(across) > 1 else across / 2
    along = np.concatenate([along[:1], along, along[-1:]])[: len(across) + 1]
    features[BinFeature.INCOHERENCE_IN_TIME] = (along[1:] + along[:-1]) / stft.diffuse_incoherence
    squares = len(magnitudes) * np.einsum("mtf,mtf->tf", magnitudes, magnitudes)
    features[BinFeature.LEVEL_SPREAD] = 1 - magnitudes.sum(0) ** 2 / (squares + np.float32(1e-30))
    rows = features[BinFeature.INCOHERENCE_IN_FREQUENCY : BinFeature.LEVEL_SPREAD + 1]
    np.log(np.maximum(rows, np.float32(0.003)), out=rows)


def _mean_of_seven(values: Floats) -> Floats:
    """Smooth over the bins; scipy's filter takes longer to set up than this to run."""
    wide = np.concatenate([values[:, :1]] * 3 + [values] + [values[:, -1:]] * 3, 1)
    threes = wide[:, :-2] + wide[:, 1:-1] + wide[:, 2:]
    return (threes[:, :-4] + values + threes[:, 4:]) * np.float32(1 / 7)


def _incoherence(phases: Complexes, conjugates: Complexes) -> Floats:
    """Return 0 where two bins' phases differ alike at every microphone, and 1 for chance."""
    count = len(phases)
    return (count * count - np.abs((phases * conjugates).sum(0)) ** 2) / (count * (count - 1))
