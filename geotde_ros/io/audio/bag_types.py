"""The message types that are read from bags, and how each is deserialized."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import Any

from geotde_ros.support.extras import require

_HEADER = "std_msgs/Header header\n"
_FRAME = (
    _HEADER + "string format\nuint32 channel_count\nuint32 sampling_frequency\n"
    "uint32 frame_sample_count\nuint8[] data"
)
# Bags from before Iron hold no definitions, and a recorder does not always find one.
_DEFINITIONS = {
    "audio_common_msgs/msg/AudioData": "uint8[] data",
    "audio_common_msgs/msg/AudioDataStamped": _HEADER + "AudioData audio",
    "audio_common_msgs/msg/AudioInfo": "uint8 channels\nuint32 sample_rate\n"
    "string sample_format\nuint32 bitrate\nstring coding_format",
    "audio_utils_msgs/msg/AudioFrame": _FRAME,
    "audio_utils/msg/AudioFrame": _FRAME,
    "naoqi_bridge_msgs/msg/AudioBuffer": _HEADER
    + "uint16 frequency\nuint8[] channel_map\nint16[] data",
}
# mgonzs13/audio_common gives some of the same names to other fields.
_STAMPED = "audio_common_msgs/msg/AudioStamped"
_STAMPED_DEFINITIONS = {
    "audio_common_msgs/msg/AudioData": "\n".join(
        f"{t}[] {t}_data" for t in ("float32", "int32", "int16", "int8", "uint8")
    ),
    "audio_common_msgs/msg/AudioInfo": "int32 format\nint32 channels\nint32 rate\nint32 chunk",
    "audio_common_msgs/msg/Audio": "AudioData audio_data\nAudioInfo info",
    _STAMPED: _HEADER + "Audio audio",
}
READ_TYPES = {*_DEFINITIONS, _STAMPED, "tf2_msgs/msg/TFMessage", "tf/msg/tfMessage"}


def short_name(name: str) -> str:
    """Return the name without its package, if the type is one that is read."""
    return name.rpartition("/")[2] if name in READ_TYPES else str(name)


def ros2_deserializer(name: str) -> Callable[[bytes], Any]:
    return partial(_ros2_store(name == _STAMPED).deserialize_cdr, typename=name)


@cache
def ros1_deserializer(name: str, definition: str) -> Callable[[bytes], Any]:
    """A ROS 1 bag always holds its definitions."""
    store = _store("EMPTY", {name: definition})
    return partial(store.deserialize_ros1, typename=name)


@cache
def _ros2_store(stamped: bool) -> Any:
    return _store("ROS2_HUMBLE", _STAMPED_DEFINITIONS if stamped else _DEFINITIONS)


def _store(base: str, definitions: dict[str, str]) -> Any:
    typesys = require("rosbags.typesys", "reading a bag")
    store = typesys.get_typestore(typesys.Stores[base])
    for name, fields in definitions.items():
        store.register(typesys.get_types_from_msg(fields, name))
    return store
