"""Learns the steady noise: its level, and how it relates the microphones."""

from __future__ import annotations

import math

import numpy as np

from geotde_ros.support.types import Complexes, Floats

_WINDOW = 2.0  # s; the floor is the least power within it
_WARM_UP = 1.5  # s before anything counts as steady
_MEAN_OVER_LEAST = 1.5
_QUIET = 3.0  # power up to this multiple of the floor is the background's own
_STRAY = 0.02  # share of the bins that noise alone may lift above that


class NoiseModel:
    """The noise floor by minimum statistics, and the mean cross-spectra heard at that floor."""

    def __init__(self, pairs: int, bins: int, frame_duration: float) -> None:
        self._recent = np.full((max(2, round(_WINDOW / frame_duration)), bins), np.inf)
        self._warm_up = max(2, round(_WARM_UP / frame_duration))
        self._frames = 0
        self._count = np.zeros(bins)
        self.floor = np.full(bins, np.inf)
        self.coherence = np.zeros((pairs, bins), np.complex64)

    @property
    def learnt(self) -> bool:
        return self._frames > self._warm_up

    def follow(self, power: Floats) -> None:
        """Move the floor on by a frame's mean power in each bin."""
        self._recent[self._frames % len(self._recent)] = power
        self._frames += 1
        floor = _MEAN_OVER_LEAST * np.minimum.reduce(self._recent)
        # A floor that jumps is another noise, of which the old one's coherence says nothing.
        kept = (np.minimum(floor, self.floor) / np.maximum(floor, self.floor)) ** 2
        self._count *= kept
        self.floor = floor

    def learn(self, power: Floats, coherence: Complexes) -> bool:
        """Average in a frame's (pairs, bins) coherence; return whether all of it was quiet."""
        quiet = power < _QUIET * self.floor
        loud = 1 - np.count_nonzero(quiet) / len(quiet)
        # A talker is in the quiet bins too, so frames with any loud ones count for little.
        worth = quiet * math.exp(-loud / _STRAY)
        self._count = np.minimum(self._count + worth, len(self._recent))
        step = (worth / np.maximum(self._count, 1.0)).astype(np.float32)
        self.coherence += step * (coherence - self.coherence)
        return bool(loud < _STRAY / 2)

    def share(self, power: Floats) -> Floats:
        """Return how much of a frame's coherence in each bin is put down to the background."""
        return np.minimum(1.0, 0.7 * _QUIET * self.floor / power).astype(np.float32)
