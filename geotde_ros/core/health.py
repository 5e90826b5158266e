"""Finds microphones that are dead or only hiss, from the signals alone."""

from __future__ import annotations

import numpy as np

from geotde_ros.core.types import Floats, Mask

_TELLING = 0.3  # likeness of the better microphones from which a frame says something
_LOST, _BACK = 0.12, 0.3  # a microphone's likeness, as a share of theirs
_MEMORY = 0.7
_DEAD_FRAMES = 3


class Health:
    """Watches how alike the channels' spectrograms are, which needs no geometry and no gain."""

    def __init__(self, channels: int) -> None:
        self._usual: Floats | None = None
        self._likeness: Floats | None = None
        self._flat_frames = np.full(channels, _DEAD_FRAMES - 1)
        self.hissing: Mask = np.zeros(channels, dtype=bool)

    @property
    def dead(self) -> Mask:
        return self._flat_frames >= _DEAD_FRAMES

    def update(self, magnitudes: Floats, flat: Mask) -> None:
        """Take a frame's (M, windows, bins) magnitudes, and which channels did not vary at all."""
        self._flat_frames = np.where(flat, self._flat_frames + 1, 0)
        mean = magnitudes.mean(1, keepdims=True)
        self._usual = mean if self._usual is None else 0.5 * (self._usual + mean)
        changes = (magnitudes - self._usual).reshape(len(flat), -1)
        changes /= np.sqrt(np.einsum("mk,mk->m", changes, changes))[:, None] + 1e-20
        total = changes.sum(0)
        with_total = np.einsum("mk,k->m", changes, total)
        # The correlation of each channel with the sum of the others.
        others = np.sqrt(np.maximum(with_total.sum() - 2 * with_total + 1, 1e-3))
        likeness = np.where(flat, 0.0, (with_total - 1) / others)
        if np.sort(likeness)[-2] < _TELLING:
            return
        if self._likeness is not None:
            likeness = _MEMORY * self._likeness + (1 - _MEMORY) * likeness
        reference = np.sort(likeness)[-2]
        # A flat channel has no likeness to judge: it starts afresh when it returns.
        self._likeness = np.where(flat, reference, likeness)
        self.hissing = self._likeness < np.where(self.hissing, _BACK, _LOST) * reference
