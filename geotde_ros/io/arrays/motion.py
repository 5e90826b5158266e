"""Follows the array through a bag's TF in step with its audio, as the node does live."""

from __future__ import annotations

import warnings

import numpy as np

from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.following import ArrayFollower
from geotde_ros.geometry.poses import Placement
from geotde_ros.io.arrays.frames import FrameChoice, Tree, chains, poses_in
from geotde_ros.io.arrays.transforms import RecordedTransforms


class RecordedMotion:
    """`microphones` names no frames if they stand still in its array frame."""

    def __init__(
        self,
        tf: RecordedTransforms,
        array: MicArray,
        microphones: FrameChoice,
        tracking_frame: str,
    ) -> None:
        self._follower = ArrayFollower(array)
        self._microphones, self._tracking_frame = microphones, tracking_frame
        ends = [*microphones.microphone_frames, microphones.array_frame, tracking_frame]
        frames = _frames_between(tf, [frame for frame in ends if frame])
        self._static = {frame: tf.static[frame] for frame in frames if frame in tf.static}
        self._histories = tf.histories(frames)
        tf.report_flaws(frames)

    @property
    def array(self) -> MicArray:
        """Rebuilt when the microphones move against each other."""
        return self._follower.array

    def place(self, stamp: int) -> Placement:
        known = {frame: history.at(stamp) for frame, history in self._histories.items()}
        tree = self._static | {frame: link for frame, link in known.items() if link}
        array_frame = self._microphones.array_frame
        if self._microphones.microphone_frames:
            self._follow(tree)
        if self._tracking_frame in ("", array_frame):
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
        choice = self._microphones
        try:
            poses, _ = poses_in(tree, choice.microphone_frames, choice.array_frame)
        except ValueError:
            text = "TF of the microphones is missing at times, so their last known pose is used"
            warnings.warn(text, stacklevel=1)
        else:
            self._follower.follow(np.array(poses)[:, :3, 3])


def _frames_between(tf: RecordedTransforms, ends: list[str]) -> set[str]:
    """Return the frames whose poses may be needed to relate `ends` to each other."""
    parents: dict[str, set[str]] = {}
    waiting = list(ends)
    while waiting:
        if (frame := waiting.pop()) not in parents:
            parents[frame] = tf.parents_of(frame)
            waiting += parents[frame]
    try:
        only = {frame: parent for frame, each in parents.items() if each for [parent] in [each]}
        return set(chains(only, ends)[1])
    except ValueError:  # a frame changes its parent, or the ends are not all connected
        return set(parents)
