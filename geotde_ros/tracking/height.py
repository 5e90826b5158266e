"""What the least and greatest height of the sources say of a ray, or of a place."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from geotde_ros.tracking.triangulation import Bearing, Place

_WORST_ERROR = 0.27  # of the range, with the source at either limit and the ray 2σ off
_LEAST_SPREAD = 0.03  # m
_VAGUEST = math.radians(3.5)  # a vaguer ray that is steep is often the ceiling's echo
_GATE = 2.5  # standard deviations


def place_at_height(bearing: Bearing, heights: Sequence[float]) -> Place | None:
    """Return None unless the elevation decides the range."""
    direction, (middle, spread) = bearing.direction, _prior(heights)
    rise, slope = middle - bearing.origin[2], direction[2]
    if rise * slope <= 0 or bearing.spreads[0] > _VAGUEST:
        return None
    across = bearing.error.axes * bearing.spreads[:, None]
    by_height, by_slope = (heights[1] - heights[0]) / 2 / rise, math.hypot(*across[:, 2]) / slope
    if math.hypot(by_height, 2 * by_slope) > _WORST_ERROR:
        return None
    distance = rise / slope
    # An error of the ray slides the point along the level, and one of the height along the ray.
    slides = 1.25 * distance * (across - np.outer(across[:, 2], direction / slope))
    shifts = np.vstack([slides, 1.15 * spread / slope * direction])
    return Place(bearing.origin + distance * direction, shifts.T @ shifts)


def held_to_height(place: Place, heights: Sequence[float]) -> Place | None:
    """Return `place` after a Kalman update with `heights`, if any; None if they rule it out."""
    if not heights:
        return place
    z, column, (middle, spread) = place.point[2], place.covariance[2], _prior(heights)
    if max(heights[0] - z, z - heights[1]) > _GATE * math.sqrt(column[2]):
        return None
    gain = column / (column[2] + spread**2)
    return Place(place.point + gain * (middle - z), place.covariance - np.outer(gain, column))


def _prior(heights: Sequence[float]) -> tuple[float, float]:
    """Return the mean and standard deviation of a z between the least and the greatest."""
    low, high = heights
    return (low + high) / 2, math.hypot((high - low) / math.sqrt(12), _LEAST_SPREAD)
