"""Reads messages from ROS 2 bags, MCAP or SQLite, through rosbags and without ROS."""

from __future__ import annotations

import tempfile
import warnings
from collections.abc import Collection, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from geotde_ros.io.audio import salvage
from geotde_ros.io.names import numerical
from geotde_ros.support.extras import require

_STORAGE = (".mcap", ".db3")
# Bags from before Iron hold no definitions.
_DRIVERS_MESSAGES = {
    "AudioData": "uint8[] data",
    "AudioDataStamped": "std_msgs/Header header\nAudioData audio",
    "AudioInfo": "uint8 channels\nuint32 sample_rate\nstring sample_format\n"
    "uint32 bitrate\nstring coding_format",
}
_OTHER_MESSAGES = {
    "AudioData": "\n".join(
        f"{t}[] {t}_data" for t in ("float32", "int32", "int16", "int8", "uint8")
    ),
    "AudioInfo": "int32 format\nint32 channels\nint32 rate\nint32 chunk",
    "Audio": "AudioData audio_data\nAudioInfo info",
    "AudioStamped": "std_msgs/Header header\nAudio audio",
}


def is_bag(path: Path) -> bool:
    return path.is_dir() or path.suffix in _STORAGE or path.name == "metadata.yaml"


class Bag:
    """A bag's folder or one of its files. What it opens, `stack` closes."""

    def __init__(self, path: Path, stack: ExitStack) -> None:
        self.path = path = path.parent if path.name == "metadata.yaml" else path
        rosbag2 = require("rosbags.rosbag2", "reading a bag")
        if not path.exists():
            raise ValueError(f"cannot read {path}: No such file or directory")
        # File by file, so that a bag which lost its metadata.yaml opens too.
        files = (
            [each for each in path.iterdir() if each.suffix in _STORAGE]
            if path.is_dir()
            else [path]
        )
        files.sort(key=lambda each: numerical(each.name))
        metadata = path / "metadata.yaml"
        if metadata.is_file() and b"zstd" in metadata.read_bytes():
            files = [path]  # only the metadata says how it was compressed
        if not files:
            raise ValueError(f"{path} is not a bag: it holds no .mcap or .db3 file")
        self._readers = []
        for file in files:
            try:
                self._readers.append(stack.enter_context(rosbag2.Reader(_whole(file, stack))))
            except Exception as error:  # rosbags lets its back ends' errors through
                if not self._readers:
                    raise ValueError(f"cannot read {file} as a bag: {error}") from None
                _warn_truncated(file)
        connections = [each for reader in self._readers for each in reader.connections]
        self.topics: dict[str, str] = {c.topic: c.msgtype.rpartition("/")[2] for c in connections}
        """Each topic's type, without its package."""
        self._counts = [(each.topic, each.msgcount) for each in connections]

    def count(self, topic: str) -> int:
        return sum(count for name, count in self._counts if name == topic)

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, int, Any]]:
        """Yield the topic, the nanoseconds of receipt and the message, in the order recorded."""
        store = _type_store(other=any(self.topics.get(t) == "AudioStamped" for t in topics))
        for reader in self._readers:
            chosen = [each for each in reader.connections if each.topic in topics]
            try:
                for connection, received, raw in reader.messages(chosen) if chosen else ():
                    yield connection.topic, received, store.deserialize_cdr(raw, connection.msgtype)
            except Exception:  # as above
                _warn_truncated(self.path)


def _warn_truncated(path: Path) -> None:
    warnings.warn(f"{path} is truncated or damaged; using what can be read", stacklevel=1)


def _whole(file: Path, stack: ExitStack) -> Path:
    """Return `file`, or a temporary copy of the part of it that can be read."""
    if not file.is_file() or not salvage.is_truncated(file):
        return file
    copy = Path(stack.enter_context(tempfile.TemporaryDirectory())) / file.name
    salvage.copy_what_is_whole(file, copy)
    _warn_truncated(file)
    return copy


def _type_store(*, other: bool) -> Any:
    typesys = require("rosbags.typesys", "reading a bag")
    store = typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)
    for name, fields in (_OTHER_MESSAGES if other else _DRIVERS_MESSAGES).items():
        store.register(typesys.get_types_from_msg(fields, f"audio_common_msgs/msg/{name}"))
    return store
