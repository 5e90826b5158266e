"""Reads messages from bags of ROS 2, MCAP or SQLite, and of ROS 1, through rosbags."""

from __future__ import annotations

import re
import sqlite3
import tempfile
import warnings
from collections.abc import Collection, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from geotde_ros.io.audio import bag_types, compression
from geotde_ros.io.audio.salvage import salvage, sqlite_logs
from geotde_ros.io.names import numerical
from geotde_ros.support.extras import require

_STORAGE = re.compile(r"(.*\.(mcap|db3|bag))(\.zstd?|\.active)?", re.IGNORECASE | re.DOTALL)
_LIKE_STORAGE = re.compile(r"(.*\.(?:mcap|db3|bag))\.", re.IGNORECASE)


def is_bag(path: Path) -> bool:
    if path.is_dir():
        return any(is_bag(each) for each in path.iterdir() if not each.is_dir())
    return bool(_STORAGE.fullmatch(path.name)) or path.name == "metadata.yaml"


class Bag:
    """A bag's folder or one of its files. What it opens, `stack` closes."""

    def __init__(self, path: Path, stack: ExitStack) -> None:
        self.path = path = path.parent if path.name == "metadata.yaml" else path
        self._stack = stack
        self._rosbag2 = require("rosbags.rosbag2", "reading a bag")
        if not path.exists():
            raise ValueError(f"cannot read {path}: No such file or directory")
        self._readers, failures = [], []
        for file in _storage_files(path) if path.is_dir() else [path]:
            try:
                self._readers.append(self._open(file))
            except (ValueError, sqlite3.Error) as error:
                failures.append(f"cannot read {file} as a bag: {error}")
        if not self._readers:
            raise ValueError(failures[0])
        for text in failures:
            warnings.warn(f"{text}; using the other files", stacklevel=1)
        connections = [each for reader in self._readers for each in reader.connections]
        self.topics: dict[str, str] = {
            str(each.topic): bag_types.short_name(each.msgtype) for each in connections
        }
        """Each topic's type; without its package if it is one that can be read."""
        self._counts = [(each.topic, each.msgcount) for each in connections]

    def count(self, topic: str) -> int:
        return sum(count for name, count in self._counts if name == topic)

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, int, Any]]:
        """Yield the topic, the nanoseconds of receipt and the message, in the order recorded.

        Several of these may be under way at once.
        """
        for index in range(len(self._readers)):
            for connection, received, raw in self._raw_messages(index, topics):
                if (message := self._deserialized(connection, raw)) is not None:
                    yield connection.topic, received, message

    def _raw_messages(
        self, index: int, topics: Collection[str]
    ) -> Iterator[tuple[Any, int, bytes]]:
        """rosbags stops at the first damage; what lies behind that comes from a salvaged copy."""
        start, first = None, self._readers[index]
        for _ in range(2):
            reader = self._readers[index]
            chosen = [each for each in reader.connections if each.topic in topics]
            try:
                for each in reader.messages(chosen, start) if chosen else ():
                    start = each[1] + 1
                    yield each
                return
            except Exception:  # rosbags lets its back ends' errors through
                _warn_truncated(self.path)
                if self._readers[index] is first:
                    with suppress(ValueError, sqlite3.Error):
                        self._readers[index] = self._salvaged(first.path)[0]

    def _deserialized(self, connection: Any, raw: bytes) -> Any:
        try:
            if hasattr(connection.ext, "callerid"):
                return bag_types.ros1_deserializer(connection.msgtype, connection.msgdef.data)(raw)
            if raw[:4] == compression.ZSTD_MAGIC:
                raw = compression.decompress(raw, "zstd")
            return bag_types.ros2_deserializer(connection.msgtype)(raw)
        except Exception:  # as above
            warnings.warn(
                f"{self.path}: messages on {connection.topic} are damaged, or are not the usual "
                f"{connection.msgtype}, and are left out",
                stacklevel=1,
            )
            return None

    def _open(self, file: Path) -> Any:
        name, named = file, _STORAGE.fullmatch(file.name)
        assert named
        if file.suffix.lower().startswith(".zst"):
            file = self._scratch() / named[1]
            with name.open("rb") as source, file.open("wb") as target:
                target.writelines(compression.decompressed_pieces(source, "zstd"))
        if named[2].lower() == "bag":
            try:
                return self._stack.enter_context(
                    require("rosbags.rosbag1", "reading a bag").Reader(file)
                )
            except Exception as error:  # as above
                advice = "; `rosbag reindex` mends one whose recorder was killed"
                raise ValueError(f"{str(error).rstrip('.')}{advice}") from None
        with suppress(Exception), ExitStack() as attempt:  # as above
            opened = attempt.enter_context(self._rosbag2.Reader(file))
            if _is_indexed(opened) and not sqlite_logs(file):
                self._stack.push(attempt.pop_all())
                return opened
        opened, whole = self._salvaged(file)
        if not whole:
            _warn_truncated(name)
        return opened

    def _salvaged(self, file: Path) -> tuple[Any, bool]:
        copy = self._scratch() / "salvaged.db3"
        whole = salvage(file, copy)
        return self._stack.enter_context(self._rosbag2.Reader(copy)), whole

    def _scratch(self) -> Path:
        return Path(self._stack.enter_context(tempfile.TemporaryDirectory()))


def _storage_files(folder: Path) -> list[Path]:
    """Go by the files, so that a bag without its metadata.yaml opens too."""
    files: dict[str, Path] = {}
    names = sorted(each.name for each in folder.iterdir() if not each.name.startswith("."))
    for named in filter(None, map(_STORAGE.fullmatch, names)):
        # A recorder that was killed while compressing leaves both; the plain one is whole.
        files.setdefault(named[1], folder / named[0])
    packed = [
        name for name in names if (like := _LIKE_STORAGE.match(name)) and like[1] not in files
    ]
    unknown = f"{', '.join(packed)} is in an unknown compression: unpack it"
    if not files:
        but = f"; {unknown}" if packed else ""
        raise ValueError(f"{folder} is not a bag: it holds no .mcap, .db3 or .bag file{but}")
    if packed:
        warnings.warn(f"{folder}: {unknown}", stacklevel=1)
    if (metadata := folder / "metadata.yaml").is_file():
        listed = set(re.findall(r"[^\s/'\"\[,]+\.(?:mcap|db3)\b", metadata.read_text("latin-1")))
        if len(listed) > len(files) + len(packed):  # by number, since they may have been renamed
            missing = ", ".join(sorted(listed - files.keys()))
            warnings.warn(f"{folder} lacks {missing}, which its metadata.yaml lists", stacklevel=1)
    return [files[name] for name in sorted(files, key=numerical)]


def _is_indexed(reader: Any) -> bool:
    """Without an index rosbags reads an MCAP file only in part, and only once at a time."""
    chunks = getattr(reader.storage, "chunks", None)
    return chunks is None or (bool(chunks) and all(c.message_index_offsets for c in chunks))


def _warn_truncated(path: Path) -> None:
    warnings.warn(f"{path} is truncated or damaged; using what can be read", stacklevel=1)
