"""Fills a tf2 buffer with only what lies between some frames, in batches."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Sequence
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Quaternion, Transform, TransformStamped, Vector3
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage
from tf2_ros import Buffer

from geotde_ros.ros import compat
from geotde_ros.ros.tf_links import Link, read_links

_SPACING = 20_000_000  # ns; interpolating over so long errs by under 0.1° at 30 rad/s²
_JUMP = 500_000_000  # ns back in one link's stamps that mean that time has started again
_JUMP_WINDOW = 1.0  # s within which the jumps of TF and of the audio are the same one


class TfListener:
    """Hears /tf_static always, and /tf between `start` and `stop`.

    Messages of /tf wait with DDS until `update`, and are only searched for the names of the links
    that connect `frames`. Static links are among those, so one that begins to move is noticed.
    """

    def __init__(self, node: Any, frames: Sequence[str]) -> None:
        self.buffer = Buffer()
        self.revision = 0
        """Changes whenever a look-up between `frames` may have."""
        self._node, self._frames = node, frames
        self._parents: dict[str, str] = {}
        self._needed = self._find_needed()
        self._waiting: deque[Link] = deque()
        self._fixed: dict[str, Link] = {}
        self._stored: dict[str, int] = {}  # each moving link's last stamp in the buffer
        self._tf_jumped: float | None = None
        self._audio_jumped = -math.inf
        self._moving: Any = None
        latched = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._static = compat.subscribe(
            node, TFMessage, "/tf_static", self._on_static, latched, raw=True
        )

    def start(self) -> None:
        if len(set(self._frames)) == 1:  # nothing that TF says could matter
            return
        self._moving = compat.subscribe(
            self._node,
            TFMessage,
            "/tf",
            self._on_moving,
            compat.DEEPEST_QUEUE,
            compat.Gate(shut=True),
            raw=True,
        )

    def stop(self) -> None:
        if self._moving is not None:
            self._node.destroy_subscription(self._moving)
            self._moving = None
        self._waiting.clear()
        self._clear()

    def close(self) -> None:
        self.stop()
        self._node.destroy_subscription(self._static)

    def connects(self, first: str, second: str) -> bool:
        """Return whether links between the two frames have been heard, at whatever time."""
        return bool(self._ancestry(first) & self._ancestry(second))

    def audio_jumped(self) -> None:
        """Note that the audio's time has started again, as when a bag loops."""
        self._audio_jumped = time.monotonic()

    def update(self) -> None:
        """Store what has come on /tf."""
        if self._moving is None:
            return
        for data, info in compat.waiting_messages(self._moving):
            self._on_moving(data, info)
        passed_over: dict[str, Link] = {}
        while self._waiting:
            link = self._waiting[0]
            step = link.stamp - self._stored[link.child] if link.child in self._stored else math.inf
            if step < -_JUMP:
                if not self._audio_has_followed():
                    break
                # tf2 ignores what is much older than its newest.
                self._clear()
                passed_over.clear()
                continue
            self._waiting.popleft()
            if step < 0:
                self._store(link)
            elif step < _SPACING:
                passed_over[link.child] = link
            else:
                # The last pose before a pause in the stamps is needed to interpolate over it.
                before = passed_over.pop(link.child, None)
                if before is not None and link.stamp - before.stamp > _SPACING:
                    self._store(before)
                self._store(link)
        for link in passed_over.values():
            self._store(link)

    def _audio_has_followed(self) -> bool:
        """Whether to cross a jump in TF: frames from before it still need the old transforms."""
        now = time.monotonic()
        self._tf_jumped = self._tf_jumped or now
        return now - self._audio_jumped < _JUMP_WINDOW or now - self._tf_jumped > _JUMP_WINDOW

    def _clear(self) -> None:
        self.buffer.clear()
        for link in self._fixed.values():  # since Lyrical, those go too
            self.buffer.set_transform_static(_message(link), "/tf_static")
        self._stored.clear()
        self._tf_jumped, self._audio_jumped = None, -math.inf
        self.revision += 1

    def _on_static(self, data: bytes, _: Any) -> None:
        for link in read_links(data, None):
            self.buffer.set_transform_static(_message(link), "/tf_static")
            self._parents[link.child], self._fixed[link.child] = link.parent, link
        self._needed = self._find_needed()
        self.revision += 1

    def _on_moving(self, data: bytes, _: Any) -> None:
        for link in read_links(data, self._needed):
            self._waiting.append(link)
            if self._parents.get(link.child) != link.parent:
                self._parents[link.child] = link.parent
                self._needed = self._find_needed()

    def _store(self, link: Link) -> None:
        self.buffer.set_transform(_message(link), "/tf")
        self._fixed.pop(link.child, None)
        self._stored[link.child] = max(link.stamp, self._stored.get(link.child, link.stamp))
        self.revision += 1

    def _find_needed(self) -> set[bytes] | None:
        """Return the frames whose links connect ours; None, for any, while some are missing."""
        chains = [self._ancestry(frame) for frame in self._frames]
        shared = set.intersection(*chains)
        if not shared:
            return None
        return {frame.encode() for frame in set.union(*chains) - shared}

    def _ancestry(self, frame: str) -> set[str]:
        chain = {frame}
        while frame in self._parents and (frame := self._parents[frame]) not in chain:
            chain.add(frame)
        return chain


def _message(link: Link) -> Any:
    seconds, nanoseconds = divmod(link.stamp, 10**9)
    x, y, z, *turn = link.pose
    return TransformStamped(
        header=Header(stamp=Time(sec=seconds, nanosec=nanoseconds), frame_id=link.parent),
        child_frame_id=link.child,
        transform=Transform(
            translation=Vector3(x=x, y=y, z=z),
            rotation=Quaternion(x=turn[0], y=turn[1], z=turn[2], w=turn[3]),
        ),
    )
