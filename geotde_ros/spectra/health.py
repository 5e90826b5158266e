"""Finds microphones that are dead or only hiss, from the signals alone."""

from __future__ import annotations

import numpy as np

from geotde_ros.support.types import Floats, Mask

_INFORMATIVE = 0.3  # similarity of the better microphones from which a frame says something
_CHANCE = 0.12  # similarity that hiss stays within; a standing wave may go farther below 0
_LOST, _SUSPECT = 0.12, 0.3  # a microphone's similarity, as a share of theirs
_MEMORY = 0.6  # share kept from look to look, so that one odd frame drops no microphone
_DEAD_FRAMES = 3  # a shorter dropout is no fault
_REST = 3  # frames not looked at after one in which all was well


class Health:
    """Watches how alike the channels' spectrograms are, which needs no geometry and no gain."""

    def __init__(self, channels: int) -> None:
        self._similarity: Floats | None = None
        self._flat_frames = np.full(channels, _DEAD_FRAMES - 1)
        self._rest = 0
        self.hissing: Mask = np.zeros(channels, dtype=bool)

    @property
    def faulty(self) -> tuple[int, ...]:
        return tuple((self.hissing | (self._flat_frames >= _DEAD_FRAMES)).nonzero()[0].tolist())

    def update(self, magnitudes: Floats, flat: Mask) -> None:
        """Take a frame's (M, windows, bins) magnitudes, and which channels did not vary at all."""
        self._flat_frames = (self._flat_frames + 1) * flat
        self._rest -= 1
        if self._rest >= 0 or magnitudes.shape[1] < 2:
            return
        self._rest = 0
        now = _similarity(magnitudes)
        reference = np.sort(now)[-2]
        if reference < _INFORMATIVE or now[~flat].min() < -_CHANCE:
            self._rest = 0 if self.hissing.any() else 1
            return
        # A flat channel has no similarity to judge: it starts afresh when it returns.
        now = np.where(flat, 1.0, np.minimum(now / reference, 1.0))
        before = now if self._similarity is None else self._similarity
        self._similarity = _MEMORY * before + (1 - _MEMORY) * now
        self.hissing = self._similarity < np.where(self.hissing, _SUSPECT, _LOST)
        if now.min() > _SUSPECT and not self.hissing.any():
            self._rest = _REST


def _similarity(magnitudes: Floats) -> Floats:
    """Return how each channel's changes over time correlate with the sum of the others'."""
    # Uncompressed, a beep's few bins would decide, and in a room they swell and fade unalike.
    roots = np.sqrt(magnitudes)
    changes = (roots - roots.mean(1, keepdims=True)).reshape(len(roots), -1)
    changes /= np.sqrt(np.einsum("mk,mk->m", changes, changes))[:, None] + 1e-20
    with_all = np.einsum("mk,k->m", changes, changes.sum(0))
    return (with_all - 1) / np.sqrt(np.maximum(with_all.sum() + 1 - 2 * with_all, 1e-3))
