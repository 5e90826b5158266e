"""Keeps the `MicArray` in step with TF, rebuilding it only when its shape changes."""

from __future__ import annotations

import time
from typing import Any

import numpy as np

from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.poses import RESHAPED, Placement, fit_pose
from geotde_ros.ros.parameters import Parameters
from geotde_ros.ros.problems import ERROR, PASSING, WARN, Problems
from geotde_ros.ros.transforms import LATEST, Transforms

_TF_PATIENCE = 0.7  # s; discovery alone takes about so long


class Geometry:
    def __init__(self, node: Any, parameters: Parameters, problems: Problems) -> None:
        self._parameters, self._problems = parameters, problems
        self._transforms = Transforms(
            node, parameters["array_frame"], parameters["microphone_frames"]
        )
        self.array_frame = self._transforms.array_frame
        self.tracking_frame = parameters["tracking_frame"].lstrip("/") or self.array_frame
        self.array: MicArray | None = None
        self.builds = 0
        self._pose = np.eye(4)
        self._moving = False
        self._started = time.monotonic()

    def close(self) -> None:
        self._transforms.close()

    def time_jumped(self) -> None:
        if self._moving or self.tracking_frame != self.array_frame:
            self._transforms.start_over()

    def poll(self) -> None:
        """Call a few times a second."""
        found = self._transforms.microphones(LATEST)
        if found is None:
            missing = self._transforms.missing()
            if missing and self.array is None and time.monotonic() > self._started + _TF_PATIENCE:
                self._problems.report(
                    "geometry",
                    WARN,
                    f"waiting for TF from {self.array_frame} to {', '.join(missing)}: run "
                    "robot_state_publisher, or correct array_frame and microphone_frames",
                )
            return
        positions, self._moving = found
        if self.array is not None:
            self._pose, miss = fit_pose(self.array.positions, positions)
            if miss < RESHAPED:
                return
        try:
            self.array = MicArray(positions, self._parameters["speed_of_sound"])
        except ValueError as error:
            self.array = None
            self._problems.report("geometry", ERROR, f"bad geometry in TF: {error}")
            return
        self._pose = np.eye(4)
        self.builds += 1
        self._problems.clear("geometry")

    def place(self, stamp: int, *, patient: bool) -> Placement | None:
        """Return the placement at `stamp`; if `patient`, None while TF may yet catch up."""
        assert self.array is not None
        if self._moving:
            found = self._transforms.microphones(stamp)
            if found is not None:
                self._pose = fit_pose(self.array.positions, found[0])[0]
            elif patient:
                return None
            else:
                self._problems.report(
                    "microphones late",
                    WARN,
                    "TF of the microphones is late, so their last known pose is used: raise "
                    "tf_timeout, or set array_frame to a frame that moves with them",
                    PASSING,
                )
        if self.tracking_frame == self.array_frame:
            return Placement(self._pose, self._pose)
        pose = self._transforms.array_in(self.tracking_frame, stamp)
        if pose is not None:
            return Placement(self._pose, pose @ self._pose)
        connected = self._transforms.array_in(self.tracking_frame, LATEST) is not None
        if patient and connected:
            return None
        self._problems.report(
            "tracking",
            WARN,
            f"no tracks: TF from {self.tracking_frame} to {self.array_frame} is "
            + (
                "late for the audio's stamps; raise tf_timeout, or put both on one clock"
                if connected
                else "missing; publish it, or correct tracking_frame"
            ),
            PASSING,
        )
        return Placement(self._pose, None)
