"""The level of each channel of a stream, for a person to watch."""

from __future__ import annotations

import numpy as np

from geotde_ros.support.types import Floats

SILENCE = -120.0  # dBFS


class LevelMeter:
    def __init__(self) -> None:
        self._energy, self._peaks, self._count = np.zeros(0), np.zeros(0), 0

    def add(self, samples: Floats) -> None:
        """Take the next (samples, channels)."""
        if not self._count or samples.shape[1] != len(self._energy):
            self._energy, self._peaks = np.zeros((2, samples.shape[1]))
            self._count = 0
        if len(samples) and np.isfinite(samples).all():
            self._energy += samples.var(0) * len(samples)
            self._peaks = np.maximum(self._peaks, np.abs(samples).max(0))
            self._count += len(samples)

    def read(self) -> tuple[Floats, Floats]:
        """Return each channel's level in dBFS and its peak, since the last reading."""
        if self._count:
            self._energy, self._count = self._energy / self._count, 0
        return 10 * np.log10(np.maximum(self._energy, 10 ** (SILENCE / 10))), self._peaks
