"""What the parameters and the array file together say of the array. Free of ROS."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from geotde_ros.geometry.array import MicArray
from geotde_ros.io.arrays.files import read_layout
from geotde_ros.io.arrays.frames import FrameChoice
from geotde_ros.io.arrays.layout import Layout
from geotde_ros.io.audio.stream import AudioFormat, microphone_channels, stated_format
from geotde_ros.ros.node_settings import ARRAY_FRAME, MICROPHONE_FRAMES
from geotde_ros.support import limits
from geotde_ros.support.types import Floats

_IN_ARRAY_FILES = (
    "channels",
    "channel_delays",
    "speed_of_sound",
    "sample_rate",
    "channel_count",
    "sample_format",
)


@dataclass(frozen=True)
class ArrayConfig:
    array_frame: str
    tracking_frame: str
    """`array_frame`, if no other is given."""
    positions: Floats | None
    """(M, 3) in `array_frame`; None if TF is to tell."""
    names: list[str]
    """The microphones', which are their frames if TF is to tell."""
    channels: list[int]
    channels_stated: bool
    channel_delays: tuple[float, ...]
    speed_of_sound: float
    audio_format: AudioFormat | None
    """What to assume until the driver says otherwise."""
    device_channels: int | None
    """How many channels the board has, if its file says."""

    def array(self, positions: Floats) -> MicArray:
        return MicArray(positions, self.speed_of_sound, self.channel_delays or None)


def configure_array(parameters: Mapping[str, Any], given: Collection[str]) -> ArrayConfig:
    """Check the node's `parameters`; the array file fills in those not `given`, or unset."""
    values = dict(parameters)
    # tf2 refuses the leading slash of ROS 1.
    frame, layout = values["array_frame"].lstrip("/"), None
    names = [each.lstrip("/") for each in values["microphone_frames"]]
    if not frame:
        raise ValueError("array_frame must not be empty")
    if values["array"]:
        layout = read_layout(os.path.expanduser(values["array"]), _choice(frame, names))
        frame = layout.frame or frame
        names = list(layout.names) or [f"mic_{i + 1}" for i in range(len(layout.positions))]
        _fill_in(values, given, layout)
    else:
        _check_frames(names)
    delays = values["channel_delays"]
    if delays and len(delays) != len(names):
        raise ValueError(f"channel_delays has {len(delays)} numbers for {len(names)} microphones")
    channels = microphone_channels(values["channels"], len(names))
    config = ArrayConfig(
        array_frame=frame,
        tracking_frame=values["tracking_frame"].lstrip("/") or frame,
        positions=layout.positions if layout else None,
        names=names,
        channels=channels,
        channels_stated=bool(values["channels"]),
        channel_delays=delays,
        speed_of_sound=values["speed_of_sound"],
        audio_format=stated_format(values, channels),
        device_channels=layout.channel_count if layout else None,
    )
    if layout is not None:
        config.array(layout.positions)  # raises if they make no array
    return config


def _choice(frame: str, names: list[str]) -> FrameChoice:
    """For a URDF: frames that are left at their defaults are found by their names."""
    return FrameChoice(
        () if names == MICROPHONE_FRAMES.default else names,
        "" if frame == ARRAY_FRAME.default else frame,
    )


def _fill_in(values: dict[str, Any], given: Collection[str], layout: Layout) -> None:
    for name in _IN_ARRAY_FILES:
        if getattr(layout, name) and not (name in given and values[name]):
            values[name] = getattr(layout, name)


def _check_frames(names: list[str]) -> None:
    least, most = limits.MIN_MICROPHONES, limits.MAX_MICROPHONES
    if not least <= len(names) <= most or not all(names):
        raise ValueError(f"microphone_frames must name {least} to {most} frames")
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"microphone_frames names {name} twice")
