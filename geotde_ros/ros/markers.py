"""What RViz shows: the microphones, and a point and a ray for each source."""

from __future__ import annotations

from typing import Any

from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from geotde_ros.estimate import Estimate
from geotde_ros.io.records import track_colour
from geotde_ros.support.types import Floats

_SOURCE_LIFETIME = Duration(nanosec=400_000_000)
_ARRAY_LIFETIME = Duration(sec=3)


def point(position: Floats) -> Any:
    x, y, z = map(float, position)
    return Point(x=x, y=y, z=z)


def marker_array(header: Any, microphones: Floats, estimates: list[Estimate]) -> Any:
    # With no stamp RViz uses the latest TF, so the array shows even if the clocks disagree.
    array = _marker(Header(frame_id=header.frame_id), "microphones", Marker.SPHERE_LIST, 0.025)
    array.color, array.lifetime = ColorRGBA(r=0.9, g=0.9, b=0.9, a=1.0), _ARRAY_LIFETIME
    array.points = [point(each) for each in microphones]
    markers = [array]
    for estimate in estimates:
        if not estimate.inlier:
            continue
        source = _marker(header, "source", Marker.SPHERE, 0.15)
        source.pose.position = point(estimate.position)
        ray = _marker(header, "ray", Marker.LINE_LIST, 0.015)
        ray.points = [point(microphones.mean(0)), point(estimate.position)]
        red, green, blue = track_colour(estimate.track_id)
        # A point whose range is a guess is see-through.
        for marker, alpha in ((source, 1.0 if estimate.range_known else 0.5), (ray, 1.0)):
            marker.id, marker.lifetime = estimate.track_id, _SOURCE_LIFETIME
            marker.color = ColorRGBA(r=red, g=green, b=blue, a=alpha)
            markers.append(marker)
    return MarkerArray(markers=markers)


def _marker(header: Any, namespace: str, kind: int, size: float) -> Any:
    # RViz warns of a line that has more than a width.
    other = 0.0 if kind == Marker.LINE_LIST else size
    return Marker(header=header, ns=namespace, type=kind, scale=Vector3(x=size, y=other, z=other))
