"""Copies the audio and TF of a bag file that rosbags cannot read into one that it can.

Such a file was cut short, has no index, has its end in a write-ahead log, or merely holds a type
whose definition the recorder did not find.
"""

from __future__ import annotations

import io
import shutil
import sqlite3
import struct
import zlib
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import IO

from geotde_ros.io.audio.bag_types import READ_TYPES
from geotde_ros.io.audio.compression import decompress

_MCAP, _SQLITE = b"\x89MCAP0\r\n", b"SQLite format 3"
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _DATA_END = 0x02, 0x03, 0x04, 0x05, 0x06, 0x0F
_TABLES = """
PRAGMA journal_mode=OFF; PRAGMA synchronous=OFF;
CREATE TABLE topics(id INTEGER PRIMARY KEY, name, type, serialization_format DEFAULT 'cdr');
CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id INTEGER, timestamp INTEGER, data BLOB);
CREATE INDEX timestamp_idx ON messages(timestamp);
"""


def sqlite_logs(path: Path) -> list[Path]:
    """Return the files beside a database that hold changes to it."""
    logs = [path.with_name(path.name + each) for each in ("-wal", "-journal")]
    return [each for each in logs if each.is_file() and each.stat().st_size]


def salvage(path: Path, copy: Path) -> bool:
    """Write the SQLite bag `copy`; return whether `path` was whole."""
    with path.open("rb") as file, closing(sqlite3.connect(copy)) as database, database:
        magic = file.read(len(_SQLITE))
        database.executescript(_TABLES)
        target = _Target(database)
        if magic.startswith(_MCAP):
            file.seek(len(_MCAP))
            _copy_records(file, path.stat().st_size, target, {})
        elif magic == _SQLITE:
            _copy_rows(path, copy.with_suffix(".logged"), target)
        else:
            raise ValueError("it is neither MCAP nor SQLite" if magic else "it is empty")
    return target.whole and target.ended


class _Target:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database, self._wanted = database, set[int]()
        self.whole, self.ended = True, False

    def add_topic(self, number: int, name: str, kind: str) -> None:
        command = "INSERT OR IGNORE INTO topics(id, name, type) VALUES (?, ?, ?)"
        self._database.execute(command, (number, str(name), str(kind)))
        if kind in READ_TYPES:
            self._wanted.add(number)

    def add_message(self, topic: int, time: int, data: bytes) -> None:
        if topic in self._wanted and isinstance(time, int):
            self._database.execute(
                "INSERT INTO messages VALUES (NULL, ?, ?, ?)", (topic, time, data)
            )


def _copy_records(file: IO[bytes], size: int, target: _Target, schemas: dict[int, str]) -> None:
    for opcode, content, complete in _records(file, size):
        target.whole &= complete
        try:
            if opcode == _CHUNK:
                (length, checksum), method = (
                    struct.unpack_from("<QI", content, 16),
                    _string(content, 28),
                )
                records = content[40 + len(method) :]
                records = decompress(records, method) if method else records
                target.whole &= len(records) == length
                if len(records) == length and checksum not in (0, zlib.crc32(records)):
                    target.whole, records = False, b""
                _copy_records(io.BytesIO(records), len(records), target, schemas)
            elif complete and opcode == _MESSAGE:
                topic, _, time = struct.unpack_from("<HIq", content)
                target.add_message(topic, time, content[22:])
            elif complete and opcode == _SCHEMA:
                schemas[struct.unpack_from("<H", content)[0]] = _string(content, 2)
            elif complete and opcode == _CHANNEL:
                topic, schema = struct.unpack_from("<HH", content)
                target.add_topic(topic, _string(content, 4), schemas.get(schema, ""))
        except (struct.error, RecursionError):
            target.whole = False
        if opcode in (_DATA_END, _FOOTER):
            target.ended = True
            return


def _records(file: IO[bytes], size: int) -> Iterator[tuple[int, bytes, bool]]:
    """Yield each MCAP record's opcode, its content, and whether all of that is there."""
    while len(head := file.read(9)) == 9 and head[0]:
        opcode, length = struct.unpack("<BQ", head)
        held = min(length, size - file.tell(), 1 << 30)
        yield opcode, file.read(held), held == length
        if held < length:
            return


def _string(content: bytes, offset: int) -> str:
    (length,) = struct.unpack_from("<I", content, offset)
    return content[offset + 4 : offset + 4 + length].decode(errors="replace")


def _copy_rows(path: Path, scratch: Path, target: _Target) -> None:
    uri = f"{path.resolve().as_uri()}?immutable=1"
    if logs := sqlite_logs(path):  # SQLite applies them by writing, so it gets copies
        for each in (path, *logs):
            shutil.copyfile(each, f"{scratch}{each.name[len(path.name) :]}")
        uri = scratch.as_uri()
    with closing(sqlite3.connect(uri, uri=True)) as source:
        source.execute("PRAGMA writable_schema=ON")  # lets SQLite open a file that is too short
        for each in source.execute("SELECT id, name, type FROM topics").fetchall():
            target.add_topic(*each)
        try:
            for row in source.execute("SELECT topic_id, timestamp, data FROM messages"):
                target.add_message(*row)
            target.ended = True
        except sqlite3.DatabaseError:
            target.whole = False
    scratch.unlink(missing_ok=True)
