"""The array's own motion from frame to frame."""

from __future__ import annotations

import math

import numpy as np

from geotde_ros.geometry import poses
from geotde_ros.support.types import Floats


class EgoMotion:
    """Takes poses of the microphones' centroid in a fixed frame; NaN is an unknown pose."""

    def __init__(self) -> None:
        self.pose: Floats | None = None
        """The last that was known; None if none was ever given."""
        self.unknown = False
        """Whether the present pose is unknown."""
        self.step: Floats | None = None
        """4 × 4 from the coordinates of the pose known before to the present; None at rest."""
        self.resumed = False
        """Whether that step spans frames of unknown pose."""

    def update(self, pose: Floats | None) -> None:
        unknown = pose is not None and math.isnan(pose[0, 0])
        self.step, self.resumed, self.unknown = None, self.unknown and not unknown, unknown
        if pose is None or self.unknown:
            return
        if self.pose is not None and not np.array_equal(pose, self.pose):
            self.step = poses.inverse(pose) @ self.pose
        self.pose = pose
