"""The covariance of a position, from the errors of its direction and range."""

from __future__ import annotations

import numpy as np

from geotde_ros.support.types import Floats


def position_covariance(
    direction: Floats, distance: float, angular_spread: float, range_spread: float | None
) -> Floats:
    """`angular_spread` is in radians over both axes; an unknown range is 100% unsure."""
    along = np.outer(direction, direction)
    radial = 1.0 if range_spread is None else range_spread
    return distance**2 * (angular_spread**2 / 2 * (np.eye(3) - along) + radial**2 * along)
