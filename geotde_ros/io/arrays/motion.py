"""Follows the array through a bag's TF in step with its audio, as the node does live."""

from __future__ import annotations

import warnings
from collections import deque
from itertools import islice

import numpy as np

from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.following import ArrayFollower
from geotde_ros.geometry.poses import Placement, pose_between
from geotde_ros.io.arrays.frames import FrameChoice, Tree, layout_from_tree, poses_in
from geotde_ros.io.arrays.recorded import links, static_tree
from geotde_ros.io.audio.bags import Bag
from geotde_ros.support.types import Floats

_AHEAD = 10**9  # ns for which TF is read ahead, since its publishers lag by different amounts
_BATCH = 50  # transforms, whose median stamp tells how far that is: some may be on another clock
_MOST_KEPT = 10_000  # of one frame


class RecordedMotion:
    """Reads `bag`, which nothing else may be reading, once and forward.

    `microphones` names no frames if they stand still in its array frame.
    """

    def __init__(
        self, bag: Bag, array: MicArray, microphones: FrameChoice, tracking_frame: str
    ) -> None:
        self._follower = ArrayFollower(array)
        self._microphones, self._tracking_frame = microphones, tracking_frame
        self._static, self._links = static_tree(bag), links(bag, static=False)
        self._recent: dict[str, deque[tuple[int, str, Floats]]] = {}
        self._reached = 0

    @property
    def array(self) -> MicArray:
        """Rebuilt when the microphones move against each other."""
        return self._follower.array

    def place(self, stamp: int) -> Placement:
        tree, array_frame = self._tree_at(stamp), self._microphones.array_frame
        if self._microphones.microphone_frames:
            self._follow(tree)
        if not self._tracking_frame:
            return self._follower.placement(np.eye(4))
        try:
            [pose], _ = poses_in(tree, [array_frame], self._tracking_frame)
        except ValueError:
            warnings.warn(
                f"no tracks where TF from {self._tracking_frame} to {array_frame} is missing at "
                "the audio's stamps; if that is everywhere, correct --tracking-frame",
                stacklevel=1,
            )
            return self._follower.placement(None)
        return self._follower.placement(pose)

    def _follow(self, tree: Tree) -> None:
        try:
            positions = layout_from_tree(tree, self._microphones)[0].positions
        except ValueError:
            text = "TF of the microphones is missing at times, so their last known pose is used"
            warnings.warn(text, stacklevel=1)
            return
        self._follower.follow(positions)

    def _tree_at(self, stamp: int) -> Tree:
        """Return the static frames, and the moving ones that are known on both sides of `stamp`."""
        while self._reached < stamp + _AHEAD and (batch := list(islice(self._links, _BATCH))):
            self._reached = sorted(time for _, _, time, _ in batch)[len(batch) // 2]
            for child, parent, time, pose in batch:
                history = self._recent.setdefault(child, deque(maxlen=_MOST_KEPT))
                if not history or time > history[-1][0]:
                    history.append((time, parent, pose))
                _drop_before(history, stamp)
        tree = dict(self._static)
        for child, history in self._recent.items():
            _drop_before(history, stamp)
            (start, parent, first), (end, _, second) = history[0], history[len(history) > 1]
            if start <= stamp <= end:
                share = (stamp - start) / max(end - start, 1)
                tree[child] = (parent, pose_between(first, second, share))
        return tree


def _drop_before(history: deque[tuple[int, str, Floats]], stamp: int) -> None:
    while len(history) > 1 and history[1][0] <= stamp:
        history.popleft()
