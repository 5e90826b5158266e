"""Picks the microphones out of a tree of frames, such as a URDF or a bag holds."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geotde_ros.geometry.poses import inverse
from geotde_ros.io.arrays.layout import Layout
from geotde_ros.io.names import numerical
from geotde_ros.support.types import Floats

Tree = dict[str, tuple[str, Floats]]
"""Each frame's parent, and its pose there."""

_MICROPHONE = re.compile(r"(?<![a-z])mic(rophone)?(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class FrameChoice:
    microphone_frames: Sequence[str] = ()
    """Unset: the leaves with "mic" or "microphone" in their names, in numerical order."""
    array_frame: str = ""
    """Unset: the nearest frame that they all hang from."""


def layout_from_tree(tree: Tree, choice: FrameChoice) -> tuple[Layout, set[str]]:
    """Return the microphones, and the frames whose poses went into their positions."""
    parents = {parent for parent, _ in tree.values()}
    names = [name.lstrip("/") for name in choice.microphone_frames] or sorted(
        (frame for frame in tree if _MICROPHONE.search(frame) and frame not in parents),
        key=numerical,
    )
    if not names:
        raise ValueError(
            "no frame is named like a microphone; name them with --microphone-frames, from: "
            + (", ".join(sorted(tree)) or "(there are no frames)")
        )
    frame = choice.array_frame.lstrip("/") or _common_frame(tree, names)
    poses, used = poses_in(tree, names, frame)
    return Layout(np.array(poses)[:, :3, 3], tuple(names), frame=frame), used


def poses_in(tree: Tree, frames: list[str], reference: str) -> tuple[list[Floats], set[str]]:
    """Return the poses of `frames` in `reference`, and the frames whose poses went into them."""
    common = _common_frame(tree, [*frames, reference])
    chains = [_ancestry(tree, each) for each in (*frames, reference)]
    chains = [each[: each.index(common)] for each in chains]
    *poses, origin = (_compose(tree, each) for each in chains)
    return [inverse(origin) @ each for each in poses], {frame for each in chains for frame in each}


def _common_frame(tree: Tree, wanted: list[str]) -> str:
    parents = {parent for parent, _ in tree.values()}
    if missing := [name for name in wanted if name not in tree and name not in parents]:
        raise ValueError(f"there is no frame {', '.join(missing)}")
    chains = [_ancestry(tree, name) for name in wanted]
    common = next((frame for frame in chains[0] if all(frame in each for each in chains)), None)
    if common is None:
        raise ValueError(f"the frames {', '.join(wanted)} are not all connected")
    return common


def _ancestry(tree: Tree, frame: str) -> list[str]:
    frames = [frame]
    while frames[-1] in tree:
        frames.append(tree[frames[-1]][0])
        if frames[-1] in frames[:-1]:
            raise ValueError(f"the frames form a loop at {frames[-1]}")
    return frames


def _compose(tree: Tree, chain: list[str]) -> Floats:
    pose = np.eye(4)
    for frame in chain:
        pose = tree[frame][1] @ pose
    return pose
