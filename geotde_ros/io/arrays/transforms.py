"""Reads a bag's TF once, and gives the pose of a frame at any stamp."""

from __future__ import annotations

import struct
import tempfile
import warnings
import weakref
from collections.abc import Collection, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from geotde_ros.geometry.poses import RESHAPED, pose_between, pose_of_numbers, transform_numbers
from geotde_ros.io.arrays.frames import Tree
from geotde_ros.io.audio.bags import Bag
from geotde_ros.io.audio.messages import nanoseconds
from geotde_ros.support.types import Floats

_PACKED = struct.Struct("<qq7d")
_RECORD = np.dtype([("link", "<i8"), ("stamp", "<i8"), ("numbers", "<f8", 7)])
_CHUNK = 50_000 * _PACKED.size
_TF2_MEMORY = 10 * 10**9  # ns; tf2 ignores a transform that is so much older than the newest


class History:
    """One frame's poses over time."""

    def __init__(self, records: Any, links: list[tuple[str, str]]) -> None:
        stamps = records["stamp"]
        current = stamps >= np.maximum.accumulate(stamps) - _TF2_MEMORY
        if not current.all():
            frame = links[records["link"][0]][0]
            text = f"the TF of {frame} jumps back in time; as in tf2, what is older is ignored"
            warnings.warn(text, stacklevel=1)
        self._stamps, order = np.unique(stamps[current], return_index=True)
        self._records, self._links = records[current][order], links

    @property
    def moves(self) -> bool:
        numbers, links = self._records["numbers"], self._records["link"]
        return bool(np.abs(numbers - numbers[0]).max() > RESHAPED / 2 or (links != links[0]).any())

    def at(self, stamp: int) -> tuple[str, Floats] | None:
        """Return the parent and the pose there, if they are known on both sides of `stamp`."""
        if not self._stamps[0] <= stamp <= self._stamps[-1]:
            return None
        index = int(np.searchsorted(self._stamps, stamp, "right")) - 1
        before, after = self._records[index : index + 2][[0, -1]]
        pose = pose_of_numbers(before["numbers"])
        if before["link"] == after["link"] and (before["numbers"] != after["numbers"]).any():
            share = (stamp - before["stamp"]) / (after["stamp"] - before["stamp"])
            pose = pose_between(pose, pose_of_numbers(after["numbers"]), share)
        return self._links[before["link"]][1], pose


class RecordedTransforms:
    """Reads /tf_static and /tf, each when first needed.

    Which frames matter is known only once all are, so /tf waits in a temporary file.
    """

    def __init__(self, bag: Bag) -> None:
        self.path, self._bag = bag.path, bag
        self._flaws: dict[str, str] = {}
        self._links: dict[tuple[str, str], int] = {}  # a number for each child and parent
        self._histories: dict[str, History] = {}

    @cached_property
    def static(self) -> Tree:
        tree: Tree = {}
        for child, parent, _, numbers in self._read(static=True):
            pose = pose_of_numbers(numbers)
            old_parent, old_pose = tree.get(child, (parent, pose))
            if old_parent != parent or np.abs(pose - old_pose).max() > RESHAPED:
                self._flaws[child] = "is given several static poses; the last is used"
            tree[child] = (parent, pose)
        return tree

    @cached_property
    def first(self) -> Tree:
        """The frames of /tf, each at its first pose."""
        self._spool = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._spool.close)
        tree: Tree = {}
        for child, parent, stamp, numbers in self._read(static=False):
            link = self._links.setdefault((child, parent), len(self._links))
            self._spool.write(_PACKED.pack(link, stamp, *numbers))
            if child not in tree:
                tree[child] = (parent, pose_of_numbers(numbers))
        return tree

    def parents_of(self, frame: str) -> set[str]:
        """Return every parent that `frame` has at some time."""
        parents = {self.static[frame][0]} if frame in self.static else set()
        if frame in self.first:
            parents |= {parent for child, parent in self._links if child == frame}
        return parents

    def histories(self, frames: Collection[str]) -> dict[str, History]:
        """Return the history of each of `frames` that is on /tf."""
        moving = [frame for frame in frames if frame in self.first]
        links = list(self._links)
        for frame in set(moving) - set(self._histories):
            own = [index for index, (child, _) in enumerate(links) if child == frame]
            self._spool.seek(0)
            chunks = iter(lambda: self._spool.read(_CHUNK), b"")
            records = (np.frombuffer(chunk, _RECORD) for chunk in chunks)
            kept = [each[np.isin(each["link"], own)] for each in records]
            self._histories[frame] = History(np.concatenate(kept), links)
        return {frame: self._histories[frame] for frame in moving}

    def report_flaws(self, frames: Collection[str]) -> None:
        for frame in sorted(self._flaws.keys() & frames):
            warnings.warn(f"in {self.path}, {frame} {self._flaws.pop(frame)}", stacklevel=1)

    @property
    def flawed_frames(self) -> list[str]:
        return list(self._flaws)

    def _read(self, *, static: bool) -> Iterator[tuple[str, str, int, tuple[float, ...]]]:
        """Yield the child, parent, stamp and numbers of each transform on /tf_static, or on /tf."""
        topics = [topic for topic, kind in self._bag.topics.items() if kind.lower() == "tfmessage"]
        topics = [topic for topic in topics if topic.endswith("static") == static]
        for _, _, message in self._bag.messages(topics):
            for each in message.transforms:
                child, parent = each.child_frame_id.lstrip("/"), each.header.frame_id.lstrip("/")
                try:
                    numbers = transform_numbers(each.transform)
                except ValueError:
                    self._flaws[child] = "has transforms that are no poses; they are ignored"
                else:
                    yield child, parent, nanoseconds(each.header.stamp), numbers
