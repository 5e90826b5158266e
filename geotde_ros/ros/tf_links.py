"""Reads chosen transforms out of a serialized `TFMessage`. Free of ROS.

rclpy takes about 30 µs to build each transform of a message, and a robot's /tf carries thousands
a second, of which the microphones depend on a few at most.
"""

from __future__ import annotations

import struct
from collections.abc import Collection, Iterator
from typing import NamedTuple


class Link(NamedTuple):
    """The pose of the frame `child` in the frame `parent` at one time."""

    stamp: int
    parent: str
    child: str
    pose: tuple[float, ...]
    """x, y, z, then the quaternion's x, y, z, w."""


_LAYOUTS = [[struct.Struct(order + each) for each in ("I", "iII", "7d")] for order in "><"]
_START = 4  # bytes of encapsulation; alignment counts from their end


def read_links(data: bytes, children: Collection[bytes] | None) -> Iterator[Link]:
    """Yield the transforms of the frames `children`, or all of them, from a message in CDR."""
    if children is not None and not any(each in data for each in children):
        return
    word, header, numbers = _LAYOUTS[data[1] & 1]
    alignment = 8 if data[1] < 2 else 4  # CDR's second version aligns doubles as words
    offset = _START + word.size
    for _ in range(word.unpack_from(data, _START)[0]):
        seconds, nanoseconds, parent_size = header.unpack_from(data, offset)
        parent_start = offset + header.size
        child_start = parent_start + parent_size + -parent_size % 4 + word.size
        child_end = child_start + word.unpack_from(data, child_start - word.size)[0]
        pose_start = child_end + (_START - child_end) % alignment
        offset = pose_start + numbers.size
        # Names end in a zero byte, and tf2 drops the leading slash of ROS 1.
        child = data[child_start : child_end - 1].removeprefix(b"/")
        if children is None or child in children:
            parent = data[parent_start : parent_start + parent_size - 1].removeprefix(b"/")
            yield Link(
                seconds * 10**9 + nanoseconds,
                parent.decode(errors="replace"),
                child.decode(errors="replace"),
                numbers.unpack_from(data, pose_start),
            )
