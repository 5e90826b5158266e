"""The messages that one frame's result becomes. Each function returns None for no message."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import Point, PointStamped, Pose, PoseWithCovarianceStamped, Quaternion
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header

from geotde_ros.estimate import Estimate
from geotde_ros.geometry.directions import to_angles
from geotde_ros.geometry.poses import Placement, moved
from geotde_ros.geometry.shape import flat_side, line_axis
from geotde_ros.io.records import moved_estimate, record
from geotde_ros.ros.diagnostics import OK
from geotde_ros.support.types import Floats

AMBIGUITIES = ("none", "mirror", "cone")
"""In the order of their numbers in the tracks' field `ambiguity`."""
TRACK_POINT = np.dtype(
    [
        *((name, "<f4") for name in ("x", "y", "z")),
        ("id", "<u4"),
        *((name, "<f4") for name in ("confidence", "angular_uncertainty")),
        *((name, "<u4") for name in ("range_known", "ambiguity")),
        ("level", "<f4"),
        *((f"{vector}_{axis}", "<f4") for vector in ("origin", "axis") for axis in "xyz"),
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


@dataclass(frozen=True)
class Result:
    """One frame's estimates, and what it takes to place them on the robot."""

    stamp: int
    """Nanoseconds at the frame's centre."""
    estimates: list[Estimate]
    """As `Localizer.push` gives them: in the microphones' coordinates, the dominant first."""
    microphones: Floats
    """(M, 3), in those coordinates."""
    placement: Placement
    array_frame: str
    tracking_frame: str
    node_name: str
    """With its namespace."""
    origins: Floats | None = None
    """(estimates, 3): where each one's ray starts, if not at the microphones' centroid."""

    def origin(self, rank: int) -> Floats:
        return self.microphones.mean(0) if self.origins is None else self.origins[rank]

    @cached_property
    def in_array_frame(self) -> list[Estimate]:
        return [moved_estimate(each, self.placement.in_array_frame) for each in self.estimates]

    @cached_property
    def tracks(self) -> list[Estimate] | None:
        """The inliers in the tracking frame; None if TF does not tell."""
        pose = self.placement.in_tracking_frame
        if pose is None:
            return None
        return [moved_estimate(each, pose) for each in self.estimates if each.inlier]

    def header(self, frame: str | None = None) -> Any:
        return header(self.stamp, frame or self.array_frame)


def source_point(result: Result) -> Any:
    if not result.estimates[0].inlier:
        return None
    return PointStamped(header=result.header(), point=point(result.in_array_frame[0].position))


def source_pose(result: Result) -> Any:
    if not result.estimates[0].inlier:
        return None
    source, message = result.in_array_frame[0], PoseWithCovarianceStamped(header=result.header())
    message.pose.pose = Pose(position=point(source.position), orientation=facing(source.direction))
    # The angular uncertainty is shared by the two axes across the ray.
    covariance = np.eye(6) * math.radians(source.angular_uncertainty) ** 2 / 2
    covariance[:3, :3] = source.covariance
    message.pose.covariance = covariance.ravel()
    return message


def estimates(result: Result) -> Any:
    statuses = [
        status(
            f"{result.node_name}: source {rank}",
            result.array_frame,
            OK,
            "inlier" if each.inlier else "outlier",
            _json_values(each),
        )
        for rank, each in enumerate(result.in_array_frame)
    ]
    return DiagnosticArray(header=result.header(), status=statuses)


def _json_values(estimate: Estimate) -> dict[str, str]:
    values = {"inlier": estimate.inlier, "J": estimate.cost, **record(estimate, angles=True)}
    return {key: json.dumps(value) for key, value in values.items()}


def tracks(result: Result) -> Any:
    pose = result.placement.in_tracking_frame
    if pose is None or result.tracks is None:
        return None
    rows = [
        (
            *(*each.position, each.track_id, each.confidence, each.angular_uncertainty),
            *(each.range_known, AMBIGUITIES.index(each.ambiguity), each.level),
            *moved(pose, result.origin(rank)),
            *pose[:3, :3] @ ambiguity_axis(result, each),
        )
        for rank, each in enumerate(result.tracks)  # the inliers come first
    ]
    return PointCloud2(
        header=result.header(result.tracking_frame),
        height=1,
        width=len(rows),
        fields=_TRACK_FIELDS,
        point_step=TRACK_POINT.itemsize,
        row_step=TRACK_POINT.itemsize * len(rows),
        data=np.array(rows, TRACK_POINT).tobytes(),
        is_dense=True,
    )


def ambiguity_axis(result: Result, estimate: Estimate) -> Floats:
    """Return a flat array's normal or a line's axis in the microphones' coordinates, or zeros."""
    find = {"mirror": flat_side, "cone": line_axis}.get(estimate.ambiguity)
    axis = find(result.microphones) if find and result.origins is None else None
    return np.zeros(3) if axis is None else axis


def status(name: str, hardware: str, level: int, message: str, values: dict[str, Any]) -> Any:
    """Text among the `values` goes as it is, and all else as JSON."""
    pairs = [
        KeyValue(key=key, value=value if isinstance(value, str) else json.dumps(value))
        for key, value in values.items()
    ]
    return DiagnosticStatus(
        level=bytes([level]), name=name, message=message, hardware_id=hardware, values=pairs
    )


def header(stamp: int, frame: str = "") -> Any:
    seconds, nanoseconds = divmod(max(stamp, 0), 10**9)
    return Header(stamp=Time(sec=seconds, nanosec=nanoseconds), frame_id=frame)


def point(position: Floats) -> Any:
    x, y, z = map(float, position)
    return Point(x=x, y=y, z=z)


def facing(direction: Floats) -> Any:
    """Return the orientation whose x axis is `direction`, and whose y axis is level."""
    yaw, rise = np.radians(to_angles(direction)) / 2
    return Quaternion(
        x=math.sin(yaw) * math.sin(rise),
        y=-math.cos(yaw) * math.sin(rise),
        z=math.sin(yaw) * math.cos(rise),
        w=math.cos(yaw) * math.cos(rise),
    )
