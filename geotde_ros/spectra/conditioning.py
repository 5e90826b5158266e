"""Brings a frame's channels to one scale, and joins it to the end of the frame before."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from geotde_ros.spectra.stft import Stft
from geotde_ros.support.types import Floats, Mask

_LOUDEST, _FAINTEST = 1e100, 1e-100  # beyond these a sample's square is no number
_GLITCH = 10.0  # times a frame's own swing; the end of the frame before is held to it


@dataclass(frozen=True)
class Channels:
    samples: Floats
    """(M, samples) in single precision, with no offset, and divided by `scale`."""
    scale: Floats
    """(M,) peak-to-peak swings; infinite in a `flat` channel."""
    flat: Mask
    """(M,): constant, or not numbers."""
    broken: bool
    """Whether any is not numbers."""


class Conditioner:
    def __init__(self, stft: Stft) -> None:
        self._stft = stft
        self._tail: Floats | None = None

    def interrupt(self) -> None:
        self._tail = None

    def condition(self, frame: Floats) -> Channels:
        """Take (samples, M)."""
        stft, samples = self._stft, np.array(frame.T, float, order="C")
        with np.errstate(invalid="ignore", over="ignore"):
            swings = samples.max(1) - samples.min(1)
        broken = ~(swings < _LOUDEST)  # true of NaN too
        flat = broken | (swings < _FAINTEST)
        if swings[0] == swings[-1] and (samples == samples[0]).all():
            flat[:] = True  # copies of one channel would look like a source with no delays
        samples[broken] = 0.0
        scale = np.where(flat, np.inf, swings)
        offsets = samples.sum(1, keepdims=True) / len(frame)
        tail, self._tail = self._tail, samples[:, stft.hop - stft.window_length :]
        if tail is None:
            scaled = stft.padded((samples - offsets) / scale[:, None])
        else:
            scaled = (np.concatenate([tail, samples], 1) - offsets) * (1 / scale[:, None])
            start = scaled[:, : tail.shape[1]]
            np.minimum(np.maximum(start, -_GLITCH), _GLITCH, out=start)
        return Channels(scaled.astype(np.float32), scale, flat, bool(broken.any()))
