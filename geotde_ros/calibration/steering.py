"""Tells the direct sound from its echoes across a room, where an echo is often the stronger.

Only the direct sounds of all microphones meet in one point. A steered response power (SRP-PHAT),
blurred by as much as the positions may be off, finds it.
"""

from __future__ import annotations

import itertools

import numpy as np
from scipy.ndimage import maximum_filter1d

from geotde_ros.calibration.arrivals import Arrivals, Correlator
from geotde_ros.calibration.rig import Rig
from geotde_ros.support.types import Floats, Indices

_MARGIN = 1.8  # m around the microphones in which a source may be
_POINTS, _KEPT, _MOST_PAIRS = 12_000, 30, 66
_AROUND = np.array(list(itertools.product([-1 / 3, 0, 1 / 3], repeat=3)))


def steered_arrivals(correlator: Correlator, rig: Rig, speed: float, tolerance: float) -> Arrivals:
    """Measure the arrivals, preferring those within `tolerance` metres of what `rig` allows."""
    low, high = rig.positions.min(0) - _MARGIN, rig.positions.max(0) + _MARGIN
    spacing = float(np.prod(high - low) / _POINTS) ** (1 / 3)
    axes = [np.arange(a, b, spacing) for a, b in zip(low, high, strict=True)]
    grid = np.stack(np.meshgrid(*axes), -1).reshape(-1, 3)
    pairs = np.transpose(np.triu_indices(len(rig), 1))
    first, second = np.random.default_rng(0).permutation(pairs)[:_MOST_PAIRS].T

    def cells(points: Floats, lags: Floats) -> Indices:
        paths = rig.paths(points) / speed
        steps = (paths[:, second] - paths[:, first] - lags[0]) / (lags[1] - lags[0])
        return np.clip(np.rint(steps), 0, len(lags) - 1).astype(int) + len(lags) * np.arange(
            len(first)
        )

    found, coarse = [], None
    for start in correlator.starts:
        lags, tables = correlator.pair_tables(start, first, second)
        coarse = cells(grid, lags) if coarse is None else coarse
        points, size = grid, spacing
        for level in range(3):
            width = 2 * np.hypot(tolerance, 0.7 * size) / speed / (lags[1] - lags[0])
            blurred = maximum_filter1d(tables, int(width) | 1).ravel()
            best = points[np.argsort(-blurred[cells(points, lags) if level else coarse].sum(1))]
            points, size = (best[:_KEPT, None] + size * _AROUND).reshape(-1, 3), size / 3
        found.append(best[0])
    return correlator.arrivals(rig.paths(np.array(found)) / speed, tolerance / speed)
