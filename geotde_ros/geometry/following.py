"""Keeps a `MicArray` in step with microphones that move, as TF tells of them live or in a bag."""

from __future__ import annotations

import numpy as np

from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.poses import RESHAPED, Placement, fit_level_pose, fit_pose
from geotde_ros.geometry.shape import line_axis
from geotde_ros.support.types import Floats


class ArrayFollower:
    """Follows a rigid motion with `pose`, and rebuilds `array` only when its shape changes.

    A new `MicArray` needs a new `Localizer`, which loses the tracks and the noise floor.
    """

    def __init__(self, array: MicArray) -> None:
        self.array = array
        self.pose: Floats = np.eye(4)
        """Of the `MicArray`'s own coordinates, in the array frame."""

    def follow(self, positions: Floats) -> bool:
        """Take the microphones' (M, 3) positions in the array frame; return whether it rebuilt.

        Positions that make no array raise a ValueError, and change nothing.
        """
        if np.isfinite(positions).all() and fit_pose(self.array.positions, positions)[1] < RESHAPED:
            self.move(positions)
            return False
        self.array = MicArray(positions, self.array.speed_of_sound, self.array.channel_delays)
        self.pose = np.eye(4)
        return True

    def move(self, positions: Floats) -> None:
        """Fit the pose to `positions`, and keep the array whatever their shape."""
        points = self.array.positions
        if line_axis(points) is not None:
            self.pose = fit_level_pose(points, positions)
        else:
            self.pose = fit_pose(points, positions)[0]

    def placement(self, array_frame_pose: Floats | None) -> Placement:
        """Return where the array is, given the array frame's pose in the tracking frame.

        That is the identity where the two frames are one, and None where TF does not tell.
        """
        tracked = None if array_frame_pose is None else array_frame_pose @ self.pose
        return Placement(self.pose, tracked)
