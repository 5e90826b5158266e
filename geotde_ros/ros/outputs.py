"""The node's publishers, and the messages that estimates become."""

from __future__ import annotations

import json
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import PointStamped
from rclpy.time import Time
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from geotde_ros.estimate import Estimate
from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.poses import Placement, moved
from geotde_ros.io.records import moved_estimate, record
from geotde_ros.ros import compat, markers
from geotde_ros.ros.problems import OK

_DEPTH = 200
TRACK_POINT = np.dtype(
    [
        *((name, "<f4") for name in ("x", "y", "z")),
        ("id", "<u4"),
        *((name, "<f4") for name in ("confidence", "angular_uncertainty")),
        ("range_known", "<u4"),
    ]
)
_TRACK_FIELDS = [
    PointField(
        name=name,
        offset=4 * index,
        datatype=PointField.FLOAT32 if TRACK_POINT[name].kind == "f" else PointField.UINT32,
        count=1,
    )
    for index, name in enumerate(TRACK_POINT.names or ())
]


class Outputs:
    def __init__(self, node: Any, array_frame: str, tracking_frame: str) -> None:
        self._node, self._array_frame, self._tracking_frame = node, array_frame, tracking_frame
        self._name = f"{node.get_namespace().rstrip('/')}/{node.get_name()}"
        self._publishers: list[Any] = []
        self._point = self._advertise(PointStamped, "sound_source")
        self._details = self._advertise(DiagnosticArray, "sound_source/diagnostics")
        self._tracks = self._advertise(PointCloud2, "sound_source/tracks")
        self._markers = self._advertise(MarkerArray, "sound_source/markers")
        self._health = self._advertise(DiagnosticArray, "/diagnostics")

    def close(self) -> None:
        for publisher in self._publishers:
            self._node.destroy_lifecycle_publisher(publisher)

    def frame(
        self, nanoseconds: int, estimates: list[Estimate], array: MicArray, placement: Placement
    ) -> None:
        """Publish one frame's estimates, which come with the dominant first."""
        stamp = Time(nanoseconds=max(nanoseconds, 0)).to_msg()
        header = Header(stamp=stamp, frame_id=self._array_frame)
        here = [moved_estimate(each, placement.in_array_frame) for each in estimates]
        if here[0].inlier:
            self._point.publish(PointStamped(header=header, point=markers.point(here[0].position)))
        statuses = [
            self._status(
                f"source {rank}", OK, "inlier" if each.inlier else "outlier", _values(each)
            )
            for rank, each in enumerate(here)
        ]
        self._details.publish(DiagnosticArray(header=header, status=statuses))
        pose = placement.in_tracking_frame
        if pose is not None and self._tracks.get_subscription_count():
            tracks = [moved_estimate(each, pose) for each in estimates if each.inlier]
            self._tracks.publish(_cloud(Header(stamp=stamp, frame_id=self._tracking_frame), tracks))
        if self._markers.get_subscription_count():
            microphones = moved(placement.in_array_frame, array.positions)
            self._markers.publish(markers.marker_array(header, microphones, here))

    def health(self, level: int, message: str, latest: Estimate | None, **counts: Any) -> None:
        values = {"inlier": bool(latest and latest.inlier), "J": latest.cost if latest else 1.0}
        status = self._status("health", level, message, {**values, **counts})
        header = Header(stamp=self._node.get_clock().now().to_msg())
        self._health.publish(DiagnosticArray(header=header, status=[status]))

    def _advertise(self, kind: Any, topic: str) -> Any:
        quiet = compat.events.PublisherEventCallbacks(use_default_callbacks=False)
        self._publishers.append(
            self._node.create_lifecycle_publisher(kind, topic, _DEPTH, event_callbacks=quiet)
        )
        return self._publishers[-1]

    def _status(self, name: str, level: int, message: str, values: dict[str, Any]) -> Any:
        return DiagnosticStatus(
            level=bytes([level]),
            name=f"{self._name}: {name}",
            message=message,
            hardware_id=self._array_frame,
            values=[
                KeyValue(key=key, value=value if isinstance(value, str) else json.dumps(value))
                for key, value in values.items()
            ],
        )


def _values(estimate: Estimate) -> dict[str, Any]:
    return {"inlier": estimate.inlier, "J": estimate.cost, **record(estimate, angles=True)}


def _cloud(header: Any, tracks: list[Estimate]) -> Any:
    rows = [
        (*each.position, each.track_id, each.confidence, each.angular_uncertainty, each.range_known)
        for each in tracks
    ]
    return PointCloud2(
        header=header,
        height=1,
        width=len(rows),
        fields=_TRACK_FIELDS,
        point_step=TRACK_POINT.itemsize,
        row_step=TRACK_POINT.itemsize * len(rows),
        data=np.array(rows, TRACK_POINT).tobytes(),
        is_dense=True,
    )
