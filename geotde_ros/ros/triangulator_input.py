"""What the triangulator is given: its settings, and the localizers' clouds of tracks."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np

from geotde_ros.estimate import Ambiguity
from geotde_ros.geometry.directions import unit
from geotde_ros.geometry.poses import moved
from geotde_ros.ros.messages import AMBIGUITIES, TRACK_POINT
from geotde_ros.settings import SETTINGS, Settings
from geotde_ros.support.setting import Setting
from geotde_ros.support.types import Floats
from geotde_ros.tracking.crossing import Observation

_SHARED = ("source_height", "nominal_range")
TRIANGULATOR_SETTINGS = (
    Setting(
        "track_topics",
        ["left/sound_source/tracks", "right/sound_source/tracks"],
        "The topic sound_source/tracks of each localizer; two or more.",
    ),
    Setting("tracking_frame", "map", "The frame in which the bearings are crossed."),
    *(replace(each, live=False) for each in SETTINGS if each.name in _SHARED),
)


def check_settings(values: Mapping[str, Any]) -> None:
    topics = values["track_topics"]
    if len(topics) < 2 or len(set(topics)) < len(topics) or not all(topics):
        raise ValueError(f"track_topics must name two or more different topics, not {topics}")
    if not values["tracking_frame"]:
        raise ValueError("tracking_frame must name a frame in which TF places every array")
    Settings(**{name: values[name] for name in _SHARED})


def observations(cloud: Any, pose: Floats) -> list[Observation]:
    """Return the tracks of a PointCloud2, moved by `pose`."""
    return [_observation(each, pose) for each in _points(cloud)]


def _points(cloud: Any) -> Any:
    names, offsets = TRACK_POINT.names or (), {each.name: each.offset for each in cloud.fields}
    if missing := [name for name in names if name not in offsets]:
        raise ValueError(f"no field {missing[0]}: it is not from a localizer of this version")
    if len(cloud.data) < cloud.width * cloud.height * cloud.point_step:
        raise ValueError("the cloud holds less data than its size says")
    layout: Any = {
        "names": names,
        "formats": [TRACK_POINT[name] for name in names],
        "offsets": [offsets[name] for name in names],
        "itemsize": cloud.point_step,
    }
    return np.frombuffer(bytes(cloud.data), np.dtype(layout), cloud.width * cloud.height)


def _observation(point: Any, pose: Floats) -> Observation:
    position, origin, axis = (
        np.array([point[prefix + name] for name in "xyz"], float)
        for prefix in ("", "origin_", "axis_")
    )
    kind = int(point["ambiguity"])
    valid = np.isfinite(point.tolist()).all() and (position != origin).any()
    if not (valid and kind < len(AMBIGUITIES) and (kind == 0 or axis.any())):
        raise ValueError("a track has a number that is not finite, or no ray or axis")
    return Observation(
        int(point["id"]),
        moved(pose, origin),
        moved(pose, position),
        float(point["angular_uncertainty"]),
        float(point["confidence"]),
        float(point["level"]),
        cast(Ambiguity, AMBIGUITIES[kind]),
        pose[:3, :3] @ unit(axis),
    )
