"""The microphones' positions and the array's pose, from TF, without ever blocking."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from rclpy.time import Time
from tf2_ros import TransformException

from geotde_ros.geometry.poses import pose_of_transform
from geotde_ros.io.audio.messages import nanoseconds
from geotde_ros.support.types import Floats

LATEST = 0


class Transforms:
    """Looks up `microphone_frames` in `array_frame`, and that in others, in a tf2 `buffer`."""

    def __init__(self, buffer: Any, array_frame: str, microphone_frames: Sequence[str]) -> None:
        self._buffer, self._array_frame, self._frames = buffer, array_frame, microphone_frames

    def missing(self) -> list[str]:
        """Return the microphone frames that TF cannot place in the array's frame."""
        return [each for each in self._frames if not self._look_up(self._array_frame, each, LATEST)]

    def microphones(self, stamp: int) -> tuple[Floats, bool] | None:
        """Return their (M, 3) positions at one instant, and whether TF may move them."""
        found = [self._look_up(self._array_frame, frame, stamp) for frame in self._frames]
        if not all(found):
            return None
        stamps = {nanoseconds(each.header.stamp) for each in found} - {0}
        if stamp == LATEST and len(stamps) > 1:
            return self.microphones(min(stamps))
        shifts = [each.transform.translation for each in found]
        return np.array([[each.x, each.y, each.z] for each in shifts]), bool(stamps)

    def array_in(self, frame: str, stamp: int) -> Floats | None:
        """Return the pose of the array's frame in `frame`."""
        found = self._look_up(frame, self._array_frame, stamp)
        return pose_of_transform(found.transform) if found else None

    def _look_up(self, target: str, source: str, stamp: int) -> Any:
        try:
            return self._buffer.lookup_transform(target, source, Time(nanoseconds=max(stamp, 0)))
        except TransformException:
            return None
