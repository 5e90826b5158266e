"""Describes each time-frequency bin to the weighting. No feature depends on the input level."""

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
    FALL = 2  # to the next window
    RISE_OVER_PAST = 3  # over nine earlier windows: what echoes are left
    RISE_OVER_SLOW = 4  # over the frames before: a tone that rings on is a standing wave
    BROADBAND_RISE = 5  # over all bins and two windows, as for a clap
    FRAME_LEVEL = 6  # over all windows
    INCOHERENCE = 7  # a lone plane wave looks the same from window to window
    LEVEL_SPREAD = 8  # and is as loud at every microphone
    FREQUENCY = 9
    APERTURE = 10
    MICROPHONES = 11
    CONTEXT = 12  # how much is known of what surrounds the window, and of the floor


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
    level = np.log(snr[HISTORY - 2 :])
    now = features[BinFeature.LEVEL] = level[2:-1]
    features[BinFeature.RISE] = now - level[1:-2]
    features[BinFeature.FALL] = now - level[3:]
    features[BinFeature.RISE_OVER_PAST] = now - np.log(past / 9)
    features[BinFeature.RISE_OVER_SLOW] = now - np.log(slow)
    broadband = level.sum(1, keepdims=True) / bins
    features[BinFeature.BROADBAND_RISE] = broadband[2:-1] - broadband[:-3]
    features[BinFeature.FRAME_LEVEL] = np.log(snr[HISTORY:-1].sum(0) / count)


def _describe_wavefront(
    features: Floats, stft: Stft, phases: Complexes, magnitudes: Floats
) -> None:
    count, windows = phases.shape[:2]
    features[BinFeature.INCOHERENCE] = 1
    if windows > 1:
        # 0 where the phase turns alike at every microphone, and 1 for chance.
        agreement = np.abs((phases[:, 1:] * phases[:, :-1].conj()).sum(0)) ** 2
        steps = (count * count - agreement) / (count * (count - 1) * stft.diffuse_incoherence)
        steps = np.concatenate([steps[:1], steps, steps[-1:]])
        features[BinFeature.INCOHERENCE] = steps[1:] + steps[:-1]
    squares = count * np.einsum("mtf,mtf->tf", magnitudes, magnitudes)
    features[BinFeature.LEVEL_SPREAD] = 1 - magnitudes.sum(0) ** 2 / (squares + np.float32(1e-30))
    rows = features[BinFeature.INCOHERENCE : BinFeature.LEVEL_SPREAD + 1]
    np.log(np.maximum(rows, np.float32(0.003)), out=rows)
