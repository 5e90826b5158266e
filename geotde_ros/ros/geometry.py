"""Where the microphones are at each stamp, from the array file or from TF."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.following import ArrayFollower
from geotde_ros.geometry.poses import Placement
from geotde_ros.ros.array_config import ArrayConfig
from geotde_ros.ros.diagnostics import ERROR, TRANSIENT, WARN, Diagnostics
from geotde_ros.ros.tf_listener import TfListener
from geotde_ros.ros.transforms import LATEST, Transforms
from geotde_ros.support.types import Floats

_LATE_FOR = 150_000_000  # ns of audio; a bag's TF begins a little after its audio, and ends before


class Geometry:
    def __init__(self, node: Any, config: ArrayConfig, diagnostics: Diagnostics) -> None:
        self._config, self._diagnostics = config, diagnostics
        self._follower: ArrayFollower | None = None
        self.builds = 0
        self._moving = False  # whether TF may move the microphones in the array frame
        self._polled = -1  # the listener's revision
        self._last_stamp = -math.inf
        self._late_since: dict[str, int] = {}
        microphones = config.names if config.positions is None else []
        frames = [config.array_frame, config.tracking_frame, *microphones]
        self._listener = TfListener(node, frames)
        self._transforms = Transforms(self._listener.buffer, config.array_frame, microphones)
        self.start, self.stop = self._listener.start, self._listener.stop
        self.update, self.close = self._listener.update, self._listener.close
        if config.positions is not None:
            self._follow(config.positions)

    @property
    def array(self) -> MicArray | None:
        return self._follower.array if self._follower else None

    def poll(self) -> None:
        """Call a few times a second, to notice that the microphones have moved."""
        self.update()
        if self._config.positions is not None or self._polled == self._listener.revision:
            return
        self._polled = self._listener.revision
        found = self._transforms.microphones(LATEST)
        if found is not None:
            positions, self._moving = found
            self._follow(positions)
        elif self._follower is None and (missing := self._transforms.missing()):
            self._diagnostics.report_missing(
                "geometry",
                f"waiting for TF from {self._config.array_frame} to {', '.join(missing)}: run "
                "robot_state_publisher, correct array_frame and microphone_frames, or set array",
            )

    def place(self, stamp: int, *, wait: bool) -> Placement | None:
        """Return the placement at `stamp`; with `wait`, None while TF may yet catch up."""
        assert self._follower is not None
        if stamp < self._last_stamp:
            self._listener.audio_jumped()
            self._late_since.clear()
        self._last_stamp = stamp
        self.update()
        if self._moving:
            found = self._transforms.microphones(stamp)
            if found is not None:
                self._follower.move(found[0])
                self._late_since.pop("microphones late", None)
            elif wait:
                return None
            else:
                self._report_late(
                    "microphones late",
                    stamp,
                    "TF of the microphones is late, so their last known pose is used: raise "
                    "tf_timeout, or set array_frame to a frame that moves with them",
                )
        if self._config.tracking_frame == self._config.array_frame:
            return self._follower.placement(np.eye(4))
        return self._place_in_tracking_frame(self._follower, stamp, wait)

    def _place_in_tracking_frame(
        self, follower: ArrayFollower, stamp: int, wait: bool
    ) -> Placement | None:
        frame = self._config.tracking_frame
        fault = f"no tracks: TF from {frame} to {self._config.array_frame} is"
        pose = self._transforms.array_in(frame, stamp)
        if pose is not None:
            self._late_since.pop("tracking late", None)
        elif not self._listener.connects(frame, self._config.array_frame):
            cure = "publish it, or correct tracking_frame"
            self._diagnostics.report_missing("tracking", f"{fault} missing; {cure}")
            return follower.placement(None)
        elif wait:
            return None
        else:
            cure = "raise tf_timeout, or put both on one clock"
            self._report_late(
                "tracking late", stamp, f"{fault} late for the audio's stamps; {cure}"
            )
        self._diagnostics.clear("tracking")
        return follower.placement(pose)

    def _report_late(self, key: str, stamp: int, text: str) -> None:
        if stamp - self._late_since.setdefault(key, stamp) > _LATE_FOR:
            self._diagnostics.report(key, WARN, text, TRANSIENT)

    def _follow(self, positions: Floats) -> None:
        try:
            if self._follower is None:
                self._follower = ArrayFollower(self._config.array(positions))
            elif not self._follower.follow(positions):
                return
        except ValueError as error:
            self._follower = None
            self._diagnostics.report("geometry", ERROR, f"bad geometry in TF: {error}")
            return
        self.builds += 1
        self._diagnostics.clear("geometry")
