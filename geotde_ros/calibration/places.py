"""Merges the pieces that came from one place.

They share their echoes, and so their errors: it is places that count as independent evidence.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from geotde_ros.calibration.arrivals import Arrivals
from geotde_ros.geometry.array import MicArray
from geotde_ros.support.types import Floats, Indices, Mask

_MOST = 120


@dataclass(frozen=True)
class Places:
    """The arrivals from K places, as lengths of path."""

    paths: Floats
    """(K, M) metres."""
    errors: Floats
    """(K, M) standard errors in metres; infinite where nothing was heard."""
    times: Floats
    pieces: Indices
    """(K,) how many pieces each stands for."""

    def __len__(self) -> int:
        return len(self.times)

    @property
    def heard(self) -> Mask:
        return np.isfinite(self.errors)

    @property
    def noise(self) -> Floats:
        """(K,) metres: the usual standard error at each place."""
        return np.asarray(np.nanmedian(np.where(self.heard, self.errors, np.nan), 1))

    def rows(self, chosen: Indices | Mask) -> Places:
        parts = self.paths, self.errors, self.times, self.pieces
        return Places(*(each[chosen] for each in parts))

    def channels(self, order: Indices) -> Places:
        some = Places(self.paths[:, order], self.errors[:, order], self.times, self.pieces)
        return some.rows(some.heard.sum(1) >= 2)

    def centred_paths(self, offsets: Floats) -> np.ma.MaskedArray[Any, Any]:
        """Return the paths that were heard, less `offsets`, from each place's median."""
        paths = np.ma.array(self.paths - offsets, mask=~self.heard)
        return paths - np.ma.median(paths, 1)[:, None]

    def count_distinct(self, aperture: float) -> int:
        """Return how many of the places are some 20° apart, for an array of that aperture."""
        paths, count = self.centred_paths(np.zeros(1))[np.argsort(-self.pieces)], 0
        while len(paths):
            paths = paths[np.ma.std(paths - paths[0], 1).filled(0) > 0.1 * aperture]
            count += 1
        return count

    def usual_paths(self, offsets: Floats) -> Floats:
        """Return (M,) by how much each channel is late at the median place."""
        return np.asarray(np.ma.median(self.centred_paths(offsets), 0).filled(0.0))


def merged_places(arrivals: Arrivals, array: MicArray, scale: float = 1.0) -> Places:
    """Merge the pieces whose arrivals agree, the clearest first, at `scale` times the array."""
    speed, ones = array.speed_of_sound, np.ones(len(arrivals), int)
    pieces = Places(speed * arrivals.delays, speed * arrivals.errors, arrivals.times, ones)
    paths = np.where(pieces.heard, pieces.paths, np.nan)
    noise = pieces.noise + 1e-5
    radii = np.hypot(np.clip(0.025 * scale * array.aperture, 0.002, 0.02), noise)
    merged: list[tuple[Floats, Floats, float, int]] = []
    left, columns = np.argsort(noise), np.arange(paths.shape[1])
    while len(left) and len(merged) < _MOST:
        apart = np.ma.masked_invalid(paths[left] - paths[left[0]])
        instants = np.ma.median(apart, 1).filled(np.inf)[:, None]
        agrees = (np.abs(apart - instants) < 2 * radii[left, None]).filled(False)
        same = agrees.sum(1) >= 0.8 * np.maximum(apart.count(1), 2)
        members = left[same]
        aligned = np.ma.masked_invalid(paths[members] - instants[same])
        # Where a channel took an echo in some pieces, the earlier middle value is the direct sound.
        middle = np.ma.sort(aligned, 0)[np.maximum(aligned.count(0) - 1, 0) // 2, columns]
        used = (np.abs(aligned - middle) < 3 * radii[members, None]).filled(False)
        weights = noise[members] ** -2
        shares = used * weights[:, None]
        mean = (shares * aligned.filled(0)).sum(0) / (shares.sum(0) + 1e-30)
        best = np.where(used, pieces.errors[members], np.inf).min(0)
        time = np.average(pieces.times[members], weights=weights)
        merged.append((mean, best, time, len(members)))
        left = left[~same]
    merged.sort(key=lambda each: each[2])
    return Places(*map(np.array, zip(*merged, strict=True))) if merged else pieces
