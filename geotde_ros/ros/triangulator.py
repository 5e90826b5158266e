"""A node that crosses the bearings of several localizers, and publishes places as they would."""

from __future__ import annotations

import itertools
import math
import time
from functools import partial
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import PointCloud2

from geotde_ros.estimate import NO_TRACK, Estimate
from geotde_ros.geometry.poses import Placement
from geotde_ros.io.audio.messages import nanoseconds
from geotde_ros.ros import compat
from geotde_ros.ros.clock import NodeClock
from geotde_ros.ros.diagnostics import ERROR, TRANSIENT, WARN, Diagnostics
from geotde_ros.ros.messages import Result
from geotde_ros.ros.outputs import Outputs
from geotde_ros.ros.parameters import Parameters
from geotde_ros.ros.tf_listener import TfListener
from geotde_ros.ros.transforms import LATEST, Transforms
from geotde_ros.ros.triangulator_input import TRIANGULATOR_SETTINGS, check_settings, observations
from geotde_ros.support.types import Floats
from geotde_ros.tracking.crossing import Crossing

_DROPPED = 2.5  # s with no frame; the longest frame is 2 s
_LEAST_BASELINE = 0.2  # m
_UNMOVED = Placement(np.eye(4), np.eye(4))
_NOTHING = Estimate(
    time=0.0,
    direction=np.array([1.0, 0.0, 0.0]),
    position=np.zeros(3),
    range_known=False,
    delays=np.zeros(0),
    cost=1.0,
    inlier=False,
    confidence=0.0,
    track_id=NO_TRACK,
    angular_uncertainty=180.0,
    capped=False,
    faulty_microphones=(),
)


class TriangulatorNode(Node):
    def __init__(self, **options: Any) -> None:
        super().__init__("triangulator", **options)
        settings = Parameters(self, TRIANGULATOR_SETTINGS, self._refuse_changes)
        settings.check()
        check_settings(settings.values)
        self._frame = settings["tracking_frame"]
        self._topics = [self.resolve_topic_name(each) for each in settings["track_topics"]]
        if self.resolve_topic_name("sound_source/tracks") in self._topics:
            raise ValueError("track_topics names this node's own output: give it another namespace")
        self._crossing = Crossing(settings["source_height"], settings["nominal_range"])
        self._diagnostics, self._node_clock = Diagnostics(self.get_logger()), NodeClock(self)
        self._outputs = Outputs(self, self._frame)
        self._listeners: dict[str, TfListener] = {}
        self._arrivals = [-math.inf] * len(self._topics)
        self._origins: dict[int, Floats] = {}
        # Best effort hears any publisher, and a bad link holds nothing up.
        qos = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
        for array, topic in enumerate(settings["track_topics"]):
            compat.subscribe(self, PointCloud2, topic, partial(self._on_tracks, array), qos)
        compat.stopped_timer(self, 1.0, self._report).reset()

    def _refuse_changes(self, changes: dict[str, Any]) -> None:
        if changes and hasattr(self, "_crossing"):
            raise ValueError(f"the triangulator reads {min(changes)} once, at start")

    def _on_tracks(self, array: int, cloud: Any, _: Any) -> None:
        arrival = self._arrivals[array] = time.monotonic()
        try:
            heard = observations(cloud, self._pose_of(cloud.header.frame_id))
        except LookupError as error:
            self._diagnostics.report_missing(f"tf {array}", f"{self._topics[array]}: {error}")
            return
        except ValueError as error:
            text = f"{self._topics[array]}: {error}"
            self._diagnostics.report(f"input {array}", ERROR, text, TRANSIENT)
            return
        self._diagnostics.clear(f"tf {array}")
        if heard:
            self._origins[array] = heard[0].origin
        found = self._crossing.push(array, nanoseconds(cloud.header.stamp) / 1e9, arrival, heard)
        if found is not None:
            self._publish(found)

    def _pose_of(self, frame: str) -> Floats:
        """Return the latest pose of `frame`, since an array's stamps may be on any clock."""
        if frame == self._frame:
            return np.eye(4)
        if frame not in self._listeners:
            self._listeners[frame] = TfListener(self, [frame, self._frame])
            self._listeners[frame].start()
        self._listeners[frame].update()
        pose = Transforms(self._listeners[frame].buffer, frame, ()).array_in(self._frame, LATEST)
        if pose is None:
            raise LookupError(f"TF from {self._frame} to {frame} is missing")
        return pose

    def _publish(self, found: list[tuple[Estimate, Floats]]) -> None:
        arrays = [origin for _, origin in sorted(self._origins.items())] or [np.zeros(3)]
        found = found or [(_NOTHING, arrays[0])]
        self._outputs.publish(
            Result(
                self._node_clock.now(),
                [estimate for estimate, _ in found],
                np.array(arrays),
                _UNMOVED,
                self._frame,
                self._frame,
                self._outputs.node_name,
                np.array([origin for _, origin in found]),
            )
        )

    def _report(self) -> None:
        alive = [time.monotonic() - each < _DROPPED for each in self._arrivals]
        for array, topic in enumerate(self._topics):
            if alive[array]:
                self._diagnostics.clear(f"dropped {array}")
            else:
                self._origins.pop(array, None)
                self._diagnostics.report_missing(f"dropped {array}", f"nothing comes on {topic}")
        together = [
            f"{self._topics[a]} and {self._topics[b]} come from one place: give each array its "
            "own array_frame, and place those in TF"
            for a, b in itertools.combinations(sorted(self._origins), 2)
            if math.dist(self._origins[a], self._origins[b]) < _LEAST_BASELINE
        ]
        self._diagnostics.show("baseline", WARN, " | ".join(together))
        summary = self._diagnostics.summary()
        self._outputs.publish_health(self._node_clock.now(), *summary, arrays=sum(alive))
