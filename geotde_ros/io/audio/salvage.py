"""Recovers what a bag file holds up to where it was cut short."""

from __future__ import annotations

import sqlite3
import struct
from contextlib import closing, suppress
from pathlib import Path

_MCAP, _SQLITE = b"\x89MCAP0\r\n", b"SQLite format 3"
_DATA_END, _FOOTER = 0x0F, 0x02
_ENDING = struct.pack("<BQI", _DATA_END, 4, 0) + struct.pack("<BQQQI", _FOOTER, 20, 0, 0, 0) + _MCAP


def is_truncated(path: Path) -> bool:
    with path.open("rb") as file:
        header = file.read(32)
        if header.startswith(_MCAP):
            file.seek(-len(_MCAP), 2)
            return file.read() != _MCAP
    page, pages = int.from_bytes(header[16:18], "big"), int.from_bytes(header[28:32], "big")
    return (
        header.startswith(_SQLITE) and (65536 if page == 1 else page) * pages > path.stat().st_size
    )


def copy_what_is_whole(path: Path, copy: Path) -> None:
    (_copy_records if path.suffix == ".mcap" else _copy_rows)(path, copy)


def _copy_records(path: Path, copy: Path) -> None:
    """Write the complete MCAP records, and the ending of a file that has no index."""
    size = path.stat().st_size
    with path.open("rb") as source, copy.open("wb") as target:
        target.write(source.read(len(_MCAP)))
        while len(head := source.read(9)) == 9:
            opcode, length = struct.unpack("<BQ", head)
            if opcode in (0, _DATA_END) or length > size - source.tell():
                break
            target.write(head + source.read(length))
        target.write(_ENDING)


def _copy_rows(path: Path, copy: Path) -> None:
    uri = f"{path.resolve().as_uri()}?immutable=1"
    with (
        closing(sqlite3.connect(uri, uri=True)) as source,
        closing(sqlite3.connect(copy)) as target,
    ):
        source.execute("PRAGMA writable_schema=ON")  # lets SQLite open a file that is too short
        for name, sql in source.execute("SELECT name, sql FROM sqlite_master WHERE type='table'"):
            table = '"' + name.replace('"', '""') + '"'
            target.execute(sql)
            with suppress(sqlite3.DatabaseError):
                for row in source.execute(f"SELECT * FROM {table}"):
                    target.execute(f"INSERT INTO {table} VALUES ({','.join('?' * len(row))})", row)
        target.commit()
