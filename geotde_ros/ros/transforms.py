"""The microphones' positions and the array's pose, from TF, without ever blocking."""

from __future__ import annotations

from typing import Any

import numpy as np
from rclpy.time import Time
from tf2_ros import Buffer, TransformException, TransformListener

from geotde_ros.geometry.poses import pose_of_transform
from geotde_ros.io.audio.messages import nanoseconds
from geotde_ros.support.types import Floats

LATEST = 0


class Transforms:
    def __init__(self, node: Any, array_frame: str, microphone_frames: list[str]) -> None:
        # tf2 refuses the leading slash of ROS 1.
        self.array_frame = array_frame.lstrip("/")
        self._frames = [frame.lstrip("/") for frame in microphone_frames]
        if not self.array_frame or not all(self._frames):
            raise ValueError("array_frame and microphone_frames must not be empty")
        for frame in {each for each in self._frames if self._frames.count(each) > 1}:
            raise ValueError(f"microphone_frames names {frame} twice")
        self._node = node
        self._listen()

    def close(self) -> None:
        self._listener.unregister()

    def start_over(self) -> None:
        """Forget the past; tf2 would ignore transforms older than it, as a looping bag's are."""
        self.close()
        self._listen()

    def missing(self) -> list[str]:
        """Return the microphone frames that TF cannot place in the array's frame."""
        return [each for each in self._frames if not self._look_up(self.array_frame, each, LATEST)]

    def microphones(self, stamp: int) -> tuple[Floats, bool] | None:
        """Return their (M, 3) positions at one instant, and whether TF may move them."""
        found = [self._look_up(self.array_frame, frame, stamp) for frame in self._frames]
        if not all(found):
            return None
        stamps = {nanoseconds(each.header.stamp) for each in found} - {0}
        if stamp == LATEST and len(stamps) > 1:
            return self.microphones(min(stamps))
        shifts = [each.transform.translation for each in found]
        return np.array([[each.x, each.y, each.z] for each in shifts]), bool(stamps)

    def array_in(self, frame: str, stamp: int) -> Floats | None:
        """Return the pose of the array's frame in `frame`."""
        found = self._look_up(frame, self.array_frame, stamp)
        return pose_of_transform(found.transform) if found else None

    def _listen(self) -> None:
        self._buffer = Buffer()
        self._listener = TransformListener(self._buffer, self._node)

    def _look_up(self, target: str, source: str, stamp: int) -> Any:
        try:
            return self._buffer.lookup_transform(target, source, Time(nanoseconds=max(stamp, 0)))
        except TransformException:
            return None
