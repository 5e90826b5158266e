"""A tree of frames over time, which interpolates and never extrapolates."""

from __future__ import annotations

import bisect
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import TransformStamped
from scipy.spatial.transform import Rotation

_CACHE_NANOSECONDS = 10 * 10**9


class TransformException(Exception):
    """The frames are unknown or unconnected, or the time is outside what is stored."""


class _Link(NamedTuple):
    stamp: int
    parent: str
    translation: Any
    rotation: Any


class Buffer:
    def __init__(self) -> None:
        self._links: dict[str, list[_Link]] = {}
        self._static: set[str] = set()

    def clear(self) -> None:
        """Forget the static links too, as Lyrical does; earlier releases keep them."""
        self._links, self._static = {}, set()

    def set_transform(self, transform: Any, authority: str) -> None:
        self._store(transform, static=False)

    def set_transform_static(self, transform: Any, authority: str) -> None:
        self._store(transform, static=True)

    def lookup_transform(self, target_frame: str, source_frame: str, time: Any) -> Any:
        """Return the pose of `source_frame` in `target_frame`; time 0 is the latest in common."""
        up, down = self._ancestry(source_frame), self._ancestry(target_frame)
        common = next((frame for frame in up if frame in down), None)
        if common is None:
            raise TransformException(f"'{target_frame}' and '{source_frame}' are not connected")
        up, down = up[: up.index(common)], down[: down.index(common)]
        moving = [self._links[frame][-1].stamp for frame in up + down if frame not in self._static]
        stamp = time.nanoseconds or min(moving, default=0)
        source_translation, source_rotation = self._compose(up, stamp)
        target_translation, target_rotation = self._compose(down, stamp)

        result = TransformStamped(child_frame_id=source_frame)
        result.header.frame_id = target_frame
        result.header.stamp.sec, result.header.stamp.nanosec = divmod(stamp, 10**9)
        t, q, back = result.transform.translation, result.transform.rotation, target_rotation.inv()
        t.x, t.y, t.z = back.apply(source_translation - target_translation).tolist()
        q.x, q.y, q.z, q.w = (back * source_rotation).as_quat().tolist()
        return result

    def _store(self, message: Any, *, static: bool) -> None:
        t, q = message.transform.translation, message.transform.rotation
        child, parent = message.child_frame_id.lstrip("/"), message.header.frame_id.lstrip("/")
        translation, quaternion = np.array([t.x, t.y, t.z]), np.array([q.x, q.y, q.z, q.w])
        usable = np.isfinite(translation).all() and abs(quaternion @ quaternion - 1) < 0.01
        if not (usable and child and parent and child != parent):
            return
        stamp = message.header.stamp.sec * 10**9 + message.header.stamp.nanosec
        if static or child in self._static:
            self._links.pop(child, None)
        (self._static.add if static else self._static.discard)(child)
        history = self._links.setdefault(child, [])
        link = _Link(stamp, parent, translation, Rotation.from_quat(quaternion))
        bisect.insort(history, link, key=lambda each: each.stamp)
        while history[0].stamp < history[-1].stamp - _CACHE_NANOSECONDS:
            del history[0]

    def _ancestry(self, frame: str) -> list[str]:
        if frame not in self._links and all(h[-1].parent != frame for h in self._links.values()):
            raise TransformException(f"frame '{frame}' does not exist")
        frames = [frame]
        while frames[-1] in self._links:
            frames.append(self._links[frames[-1]][-1].parent)
            if frames[-1] in frames[:-1]:
                raise TransformException("the tree of frames has a loop")
        return frames

    def _compose(self, frames: list[str], stamp: int) -> tuple[Any, Any]:
        translation, rotation = np.zeros(3), Rotation.identity()
        for frame in frames:
            shift, turn = self._at(frame, stamp)
            translation, rotation = turn.apply(translation) + shift, turn * rotation
        return translation, rotation

    def _at(self, frame: str, stamp: int) -> tuple[Any, Any]:
        history = self._links[frame]
        if frame in self._static:
            return history[0].translation, history[0].rotation
        if not history[0].stamp <= stamp <= history[-1].stamp:
            side = "future" if stamp > history[-1].stamp else "past"
            raise TransformException(f"Lookup would require extrapolation into the {side}")
        index = bisect.bisect_left(history, stamp, key=lambda each: each.stamp)
        before, after = history[index - 1], history[index]
        if after.stamp == stamp:
            return after.translation, after.rotation
        share = (stamp - before.stamp) / (after.stamp - before.stamp)
        turn = (before.rotation.inv() * after.rotation).as_rotvec()
        return (
            before.translation + share * (after.translation - before.translation),
            before.rotation * Rotation.from_rotvec(share * turn),
        )
