"""The last few seconds of one track of one array, and the bearing that they agree on."""

from __future__ import annotations

import math

import numpy as np

from geotde_ros.geometry.directions import unit
from geotde_ros.support.types import Floats
from geotde_ros.tracking.triangulation import Bearing

MEMORY = 4.0
"""Seconds for which a frame is kept."""
_FORGETTING = 2.0  # s in which its weight falls to 1/e
_LEVEL_RANGE = 35.0  # dB below the loudest frame; lower levels are all alike
_TREND = 0.3  # a source moves if a steady turn leaves less than this share of the variance
_SCATTER = 1.3  # bearings that scatter, as between two talkers, are biased too
_WANDER = math.radians(1.5)  # a second, by which a bearing grows unsure while nothing is heard
_SHARED, _AVERAGED = 0.8, 2.5  # of a frame's standard deviation: what stays, and what averages out
_STEP, _SETTLED = math.radians(10), 3  # a step is so wide, and so many frames agree after it


class Trace:
    """`bearing` is smoothed; `times` and `levels` are those of its frames."""

    def __init__(self, array: int, bearing: Bearing, level: float) -> None:
        self.array, self.begun = array, bearing.time
        self.times, self.levels = np.zeros(0), np.zeros(0)
        self._bearings: list[Bearing] = []
        self.add(bearing, level)

    @property
    def heard(self) -> float:
        return float(self.times[-1])

    def shift(self, seconds: float) -> None:
        """Follow a correction of the time base."""
        self.times, self.begun = self.times + seconds, self.begun + seconds

    def add(self, bearing: Bearing, level: float) -> None:
        start, end = np.searchsorted(self.times, [bearing.time - MEMORY, bearing.time])
        start += _before_step([*self._bearings[start:end], bearing])
        self._bearings = [*self._bearings[start:end], bearing]
        self.times = np.append(self.times[start:end], bearing.time)
        floor = self.levels.max(initial=level) - _LEVEL_RANGE
        self.levels = np.append(self.levels[start:end], max(level, floor))
        gaps = np.sort(np.diff(self.times))
        self.period = float(gaps[len(gaps) // 4]) if len(gaps) else math.inf
        self.bearing, self._turn_rate = _smoothed(self._bearings, self.times)

    def bearing_at(self, time: float) -> Bearing:
        """Return the bearing, less sure by as much as the source may have moved until `time`."""
        wandered = (time - self.heard) * math.hypot(_WANDER, self._turn_rate)
        return self.bearing.changed(
            self.bearing.direction, np.hypot(self.bearing.spreads, wandered)
        )


def _before_step(bearings: list[Bearing]) -> int:
    """Return how many precede a step, as when a track passes to the talker beside its own."""
    angles = np.array([each.direction for each in bearings]) @ bearings[-1].error.axes[0]
    if len(angles) < 2 * _SETTLED:
        return 0
    earlier, latest = angles[: -_SETTLED - 2], angles[-_SETTLED:]
    step = abs(np.median(earlier) - latest.mean())
    scatter = max(1.48 * np.median(np.abs(earlier - np.median(earlier))), np.ptp(latest))
    return len(angles) - _SETTLED if step > max(_STEP, 3 * scatter) else 0


def _smoothed(bearings: list[Bearing], times: Floats) -> tuple[Bearing, float]:
    """Return their weighted mean, or the end of their trend, and its radians a second."""
    directions = np.array([each.direction for each in bearings])
    spreads = np.array([each.spreads for each in bearings])
    weights = np.exp((times - times[-1]) / _FORGETTING) / spreads[:, 0] ** 2
    weights /= weights.sum()
    mean, spread, elapsed = weights @ directions, weights @ spreads, times - weights @ times
    slope = (weights * elapsed) @ directions / (weights @ elapsed**2 + 1e-9)

    across = bearings[-1].error.axes[0]
    misses, rate = (directions - mean) @ across, float(slope @ across)
    standing, moving = weights @ misses**2, weights @ (misses - rate * elapsed) ** 2
    moves = moving + (spread[0] / 2) ** 2 < _TREND * standing
    expected = spread[0] * math.hypot(_SHARED, _AVERAGED / math.sqrt(len(times)))
    spread[0] = math.hypot(expected, _SCATTER * math.sqrt(moving if moves else standing))
    return bearings[-1].changed(unit(mean + moves * elapsed[-1] * slope), spread), moves * rate
