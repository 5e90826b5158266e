"""Cuts blocks of any size into frames of one size."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from geotde_ros.support.types import Floats


class Framer:
    """Holds at most one unfinished frame of `length` samples by `channels`."""

    def __init__(self, length: int, channels: int) -> None:
        self._frame = np.empty((length, channels))
        self._held = 0
        self._start = 0

    def push(self, samples: Floats) -> Iterator[tuple[int, Floats]]:
        """Yield (index of its first sample, frame) for each frame that `samples` completes."""
        length = len(self._frame)
        while len(samples):
            taken = min(length - self._held, len(samples))
            self._frame[self._held : self._held + taken] = samples[:taken]
            self._held += taken
            samples = samples[taken:]
            if self._held == length:
                start, self._start, self._held = self._start, self._start + length, 0
                yield start, self._frame.copy()

    def skip(self, count: int) -> None:
        """Pass over `count` lost samples, dropping the unfinished frame so none spans the gap."""
        self._start += self._held + count
        self._held = 0
