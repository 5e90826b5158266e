"""What RViz shows: the microphones, and each source with its uncertainty and its trail."""

from __future__ import annotations

import itertools
import math
from collections import deque
from typing import Any

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Quaternion, Vector3
from scipy.spatial.transform import Rotation
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from geotde_ros.estimate import NO_TRACK, Estimate
from geotde_ros.geometry.poses import moved
from geotde_ros.io.records import track_colour
from geotde_ros.ros.messages import Result, ambiguity_axis, facing
from geotde_ros.ros.messages import point as point
from geotde_ros.support.types import Floats

_SOURCE_LIFETIME = Duration(nanosec=400_000_000)
_ARRAY_LIFETIME = Duration(sec=3)
_ARRAY_PERIOD = 10**9  # ns
_TRAIL = 2 * 10**9  # ns
_ABOVE = np.array([0.0, 0.0, 0.22])  # m
_GREY = (0.9, 0.9, 0.9)
_NUMBERS_RADIUS = 0.25  # m; nearer together, they could not be read
_ELLIPSOID = math.sqrt(7.815)  # deviations that hold 95% in three dimensions
_WIDEST_CONE = math.radians(60)

# Shapes about the x axis, 1 long and 1 in radius; each marker's pose and scale place them.
_TURNS = np.linspace(0, 2 * np.pi, 25)
_CIRCLE = [point(np.array([1.0, np.cos(each), np.sin(each)])) for each in _TURNS]
_CONE = [
    corner
    for first, second in itertools.pairwise(_CIRCLE)
    for corner in (point(np.zeros(3)), second, first)
]


class Markers:
    def __init__(self) -> None:
        self._trails: dict[int, deque[tuple[int, Any]]] = {}
        self._shown: tuple[int, Floats] | None = None  # when the microphones last were, and where

    def build(self, result: Result) -> Any:
        pose = result.placement.in_array_frame
        markers = self._microphones(result, moved(pose, result.microphones))
        for rank, estimate in enumerate(result.in_array_frame):
            if estimate.inlier:
                # Those without a track must not replace one another.
                number = -1 - rank if estimate.track_id == NO_TRACK else estimate.track_id
                origin = moved(pose, result.origin(rank))
                markers += _source(result.header(), number, estimate, origin)
                # Standing still it is a long spindle, and about a line it would fill the view.
                moves = result.tracking_frame != result.array_frame
                if estimate.range_known or (moves and estimate.ambiguity != "cone"):
                    markers.append(_ellipsoid(result.header(), number, estimate))
                axis = pose[:3, :3] @ ambiguity_axis(result, estimate)
                if estimate.ambiguity == "cone" and axis.any():
                    markers.append(_ring(result.header(), number, estimate, origin, axis))
        return MarkerArray(markers=markers + self._trail_markers(result))

    def _microphones(self, result: Result, positions: Floats) -> list[Any]:
        if self._shown is not None:
            stamp, shown = self._shown
            if 0 <= result.stamp - stamp < _ARRAY_PERIOD and np.array_equal(shown, positions):
                return []
        self._shown = result.stamp, positions
        # With no stamp RViz uses the latest TF, so the array shows even if the clocks disagree.
        header = Header(frame_id=result.array_frame)
        markers = [_marker(header, "microphones", 0, Marker.SPHERE_LIST, [0.025] * 3, _GREY)]
        markers[0].points = [point(each) for each in positions]
        offsets = positions - positions.mean(0)
        spread = max(_NUMBERS_RADIUS / np.linalg.norm(offsets, axis=1).max(initial=1e-6), 1.0)
        for number, place in enumerate(positions.mean(0) + spread * offsets, 1):
            markers.append(_text(header, "microphone numbers", number, str(number), place, _GREY))
        for marker in markers:
            marker.lifetime = _ARRAY_LIFETIME
        return markers

    def _trail_markers(self, result: Result) -> list[Any]:
        """In the tracking frame, where a standing talker leaves none."""
        for track in result.tracks or ():
            if track.track_id != NO_TRACK:
                trail = self._trails.setdefault(track.track_id, deque())
                trail.append((result.stamp, point(track.position)))
        markers = []
        for number, trail in list(self._trails.items()):
            while trail and not 0 <= result.stamp - trail[0][0] < _TRAIL:
                trail.popleft()
            if not trail:
                del self._trails[number]
            elif len(trail) > 1 and result.tracks is not None:
                header, colour = result.header(result.tracking_frame), track_colour(number)
                markers.append(_line(header, "trail", number, 0.02, colour, 0.6))
                markers[-1].points = [place for _, place in trail]
        return markers


def _source(header: Any, number: int, estimate: Estimate, origin: Floats) -> list[Any]:
    colour = track_colour(estimate.track_id)
    # A point whose range is a guess is see-through.
    alpha = 1.0 if estimate.range_known else 0.5
    source = _marker(header, "source", number, Marker.SPHERE, [0.15] * 3, colour, alpha)
    source.pose.position = point(estimate.position)
    ray = _line(header, "ray", number, 0.015, colour)
    ray.type, ray.points = Marker.LINE_LIST, [point(origin), point(estimate.position)]
    name = "untracked" if estimate.track_id == NO_TRACK else str(estimate.track_id)
    label = _text(header, "label", number, name, estimate.position + _ABOVE, colour, size=0.2)

    distance = float(np.linalg.norm(estimate.position - origin))
    radius = distance * math.tan(min(2 * math.radians(estimate.angular_uncertainty), _WIDEST_CONE))
    size = [distance, radius, radius]
    cone = _marker(header, "cone", number, Marker.TRIANGLE_LIST, size, colour, 0.5)
    # Colours of its own keep RViz from shading it black; their alpha multiplies the marker's.
    cone.points, cone.colors = _CONE, [cone.color] * len(_CONE)
    cone.pose.position, cone.pose.orientation = point(origin), facing(estimate.direction)
    return [source, ray, label, cone]


def _ring(header: Any, number: int, estimate: Estimate, origin: Floats, axis: Floats) -> Any:
    """The places about a line of microphones that all sound the same to it."""
    centre = origin + (estimate.position - origin) @ axis * axis
    across = estimate.position - centre
    third = np.cross(axis, across)
    ring = _line(header, "ambiguity", number, 0.008, track_colour(estimate.track_id), 0.6)
    ring.points = [point(centre + np.cos(each) * across + np.sin(each) * third) for each in _TURNS]
    return ring


def _ellipsoid(header: Any, number: int, estimate: Estimate) -> Any:
    colour, alpha = track_colour(estimate.track_id), 0.3 if estimate.range_known else 0.12
    variances, axes = np.linalg.eigh(estimate.covariance)
    diameters = np.maximum(2 * _ELLIPSOID * np.sqrt(np.abs(variances)), 0.001)
    marker = _marker(header, "ellipsoid", number, Marker.SPHERE, diameters, colour, alpha)
    x, y, z, w = Rotation.from_matrix(axes * np.linalg.det(axes)).as_quat().tolist()
    marker.pose.position = point(estimate.position)
    marker.pose.orientation = Quaternion(x=x, y=y, z=z, w=w)
    return marker


def _text(
    header: Any,
    namespace: str,
    number: int,
    text: str,
    place: Floats,
    colour: tuple[float, ...],
    size: float = 0.1,
) -> Any:
    # RViz warns of text that has more than a height.
    marker = _marker(header, namespace, number, Marker.TEXT_VIEW_FACING, [0, 0, size], colour)
    marker.text, marker.pose.position = text, point(place)
    return marker


def _line(
    header: Any,
    namespace: str,
    number: int,
    width: float,
    colour: tuple[float, ...],
    alpha: float = 1.0,
) -> Any:
    # And of a line that has more than a width.
    return _marker(header, namespace, number, Marker.LINE_STRIP, [width, 0, 0], colour, alpha)


def _marker(
    header: Any,
    namespace: str,
    number: int,
    kind: int,
    size: Any,
    colour: tuple[float, ...],
    alpha: float = 1.0,
) -> Any:
    (x, y, z), (red, green, blue) = map(float, size), colour
    return Marker(
        header=header,
        ns=namespace,
        id=number,
        type=kind,
        scale=Vector3(x=x, y=y, z=z),
        color=ColorRGBA(r=red, g=green, b=blue, a=alpha),
        lifetime=_SOURCE_LIFETIME,
    )
