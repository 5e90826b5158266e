"""Learns the steady noise: its floor, and its coherence between the microphones."""

from __future__ import annotations

import math

import numpy as np

from geotde_ros.support.types import Complexes, Floats

_WINDOW = 2.0  # s; the floor is the least power within it, so a longer sound becomes noise
_WARM_UP = 1.5  # s for which a sound that is there from the start still counts as a source
_MEAN_OVER_LEAST = 1.5  # the minimum's bias
_QUIET = 3.0  # power up to this multiple of the floor is the noise's own
_STRAY = 0.02  # share of the bins that noise alone may lift above that
# Over the noise's mean power: what a tone, a click and a faint hiss reach, and chance does not.
_NEW_IN_A_BIN, _NEW_IN_A_WINDOW, _NEW_IN_A_FRAME = 3.0, 1.7, 1.2


class NoiseModel:
    """The floor by minimum statistics, and the mean power and coherence heard at that floor."""

    def __init__(self, pairs: int, bins: int, frame_duration: float) -> None:
        self._recent = np.full((max(2, round(_WINDOW / frame_duration)), bins), np.inf)
        self._warm_up = max(2, round(_WARM_UP / frame_duration))
        self._frames = 0
        self._count = np.zeros(bins)
        self._mean = np.zeros(bins)
        self._coherence = np.zeros((pairs, bins), np.complex64)
        self.floor = np.full(bins, np.inf)

    @property
    def progress(self) -> float:
        """How much of the warm-up has passed; over 1 once the noise is learnt."""
        return self._frames / self._warm_up

    def follow(self, power: Floats) -> None:
        """Move the floor on by a frame's mean power in each bin."""
        self._recent[self._frames % len(self._recent)] = power
        self._frames += 1
        floor = _MEAN_OVER_LEAST * self._recent.min(0)
        # A floor that jumps is another noise, of which the old one's averages say nothing.
        self._count *= (np.minimum(floor, self.floor) / np.maximum(floor, self.floor)) ** 2
        self.floor = floor

    def explains(self, power: Floats) -> bool:
        """Return whether a frame's (windows, bins) `power` holds nothing but this noise."""
        ratios = power / np.maximum(self._mean, self.floor / _MEAN_OVER_LEAST)
        windows, bins = ratios.shape
        by_window = ratios.sum(1)
        return bool(
            by_window.sum() < _NEW_IN_A_FRAME * ratios.size
            and by_window.max() < _NEW_IN_A_WINDOW * bins
            and ratios.sum(0).max() < _NEW_IN_A_BIN * windows
        )

    def purity(self, power: Floats) -> Floats | None:
        """Return how much each bin of a frame can teach of the noise; None if next to nothing."""
        quiet = power < _QUIET * self.floor
        # A talker is in the quiet bins too, so frames with any loud ones count for little.
        worth = math.exp(-(1 - np.count_nonzero(quiet) / len(quiet)) / _STRAY)
        return quiet * worth if worth > 0.01 else None

    def learn(self, purity: Floats, power: Floats, coherence: Complexes) -> None:
        """Average in a frame's (bins,) `power` and (pairs, bins) `coherence`."""
        self._count = np.minimum(self._count + purity, len(self._recent))
        step = purity / np.maximum(self._count, 1.0)
        self._mean += step * (power - self._mean)
        self._coherence += step.astype(np.float32) * (coherence - self._coherence)

    def coherence_in(self, power: Floats) -> Complexes:
        """Return the (pairs, bins) coherence that the noise gives a frame of this power."""
        return self._coherence * np.minimum(1.0, 0.7 * _QUIET * self.floor / power).astype("f4")
