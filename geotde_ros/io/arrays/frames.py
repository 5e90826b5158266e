"""Places the microphones in a tree of frames, such as a URDF or a bag holds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from geotde_ros.geometry.poses import inverse
from geotde_ros.io.arrays.frame_names import microphone_frames
from geotde_ros.io.arrays.layout import Layout, check_count
from geotde_ros.io.arrays.text import listed
from geotde_ros.support.types import Floats

Tree = dict[str, tuple[str, Floats]]
"""Each frame's parent, and its pose there."""


@dataclass(frozen=True)
class FrameChoice:
    microphone_frames: Sequence[str] = ()
    """Unset: the frames that are named like microphones, in numerical order."""
    array_frame: str = ""
    """Unset: the nearest frame that they all hang from."""


def layout_from_tree(tree: Tree, choice: FrameChoice, notes: list[str]) -> tuple[Layout, set[str]]:
    """Return the microphones, and the frames whose poses went into their positions."""
    parents = parents_in(tree)
    names = [name.lstrip("/") for name in choice.microphone_frames]
    names = names or microphone_frames(parents, notes)
    if not names:
        raise ValueError(
            "no frame is named like a microphone; name them with --microphone-frames, from: "
            + (listed(sorted(tree), 200) or "(there are no frames)")
        )
    check_count(len(names))
    frame = choice.array_frame.lstrip("/") or chains(parents, names)[0]
    poses, used = poses_in(tree, names, frame)
    return Layout(np.array(poses)[:, :3, 3], tuple(names), frame=frame), used


def poses_in(tree: Tree, frames: Sequence[str], reference: str) -> tuple[list[Floats], set[str]]:
    """Return the poses of `frames` in `reference`, and the frames whose poses went into them."""
    common, below = chains(parents_in(tree), [*frames, reference])
    poses = {common: np.eye(4)}
    for frame in below:
        parent, pose = tree[frame]
        poses[frame] = poses[parent] @ pose
    origin = inverse(poses[reference])
    return [origin @ poses[frame] for frame in frames], set(below)


def parents_in(tree: Tree) -> dict[str, str]:
    return {child: parent for child, (parent, _) in tree.items()}


def chains(parents: Mapping[str, str], frames: Sequence[str]) -> tuple[str, list[str]]:
    """Return the nearest frame that `frames` all hang from, and those between, parents first."""
    known = {*parents, *parents.values()}
    if missing := [name for name in frames if name not in known]:
        raise ValueError(f"there is no frame {listed(missing)}")
    lines = [_ancestry(parents, name)[::-1] for name in frames]
    shared = sum(len(set(level)) == 1 for level in zip(*lines, strict=False))
    if not shared:
        raise ValueError(f"the frames {listed(frames)} are not all connected")
    below = dict.fromkeys(frame for line in lines for frame in line[shared:])
    return lines[0][shared - 1], list(below)


def _ancestry(parents: Mapping[str, str], frame: str) -> list[str]:
    frames = [frame]
    while frame in parents:
        frames.append(frame := parents[frame])
        if len(frames) > len(parents) + 1:
            raise ValueError(f"the frames form a loop at {frame}")
    return frames
