"""Whether microphones keep to a plane or a line, as far as sound in a room can tell."""

from __future__ import annotations

import numpy as np

from geotde_ros.support.types import Floats


def flat_side(positions: Floats) -> Floats | None:
    """Return the normal on the default side of a flat array, or None if the array has depth.

    A line's is level, so that its sources are reported in front of it.
    """
    axis = line_axis(positions)
    if axis is not None:
        level = np.cross(axis, [0.0, 0.0, 1.0])
        front = level if np.linalg.norm(level) > 0.2 else np.eye(3)[0] - axis[0] * axis
        return _forward(front / np.linalg.norm(front), (0, 1))
    axes, (length, _, thickness) = _principal_axes(positions)
    # Thinner than this, a source and its mirror image sound alike in a room.
    if thickness > min(max(0.02, 0.01 * length), 0.15 * length):
        return None
    return _forward(axes[2], (2, 0, 1))


def line_axis(positions: Floats) -> Floats | None:
    """Return the axis of a pair or a line, or None if the array has width."""
    axes, (length, *widths) = _principal_axes(positions)
    # So narrow a width may as well be an error of measurement.
    if max(widths) > min(max(0.006, 0.02 * length), 0.08 * length):
        return None
    return _forward(axes[0], (1, 0, 2))


def _principal_axes(positions: Floats) -> tuple[Floats, Floats]:
    centred = positions - positions.mean(0)
    axes = np.linalg.svd(centred)[2]
    return axes, np.ptp(centred @ axes.T, axis=0)


def _forward(vector: Floats, preferred: tuple[int, ...]) -> Floats:
    """Return ±`vector`, positive along the first of the `preferred` axes that it has much of."""
    return vector * np.sign(next(vector[axis] for axis in preferred if abs(vector[axis]) > 0.2))
