"""Reads the microphones' positions from a bag's TF."""

from __future__ import annotations

import warnings

import numpy as np

from geotde_ros.audio.bags import Bag
from geotde_ros.core.poses import RESHAPED, pose_of_transform
from geotde_ros.layout.frames import FrameChoice, Tree, layout_from_tree
from geotde_ros.layout.layout import Layout


def recorded_layout(bag: Bag, choice: FrameChoice) -> Layout:
    """Use each frame's first pose; /tf, which may be long, is read only if /tf_static is short."""
    topics = [topic for topic, kind in bag.topics.items() if kind == "TFMessage"]
    try:
        return _read(bag, [each for each in topics if each.endswith("static")], choice)
    except ValueError:
        pass
    try:
        return _read(bag, topics, choice)
    except ValueError as error:
        raise ValueError(f"no array in the TF of {bag.path}: {error}; or give --array") from None


def _read(bag: Bag, topics: list[str], choice: FrameChoice) -> Layout:
    tree: Tree = {}
    moving = set()
    for _, _, message in bag.messages(topics):
        for each in message.transforms:
            child, pose = each.child_frame_id.lstrip("/"), pose_of_transform(each.transform)
            first = tree.setdefault(child, (each.header.frame_id.lstrip("/"), pose))[1]
            if np.abs(pose - first).max() > RESHAPED:
                moving.add(child)
    layout, used = layout_from_tree(tree, choice)
    if moved := ", ".join(sorted(moving & used)):
        warnings.warn(f"TF moves {moved} during the bag; using the first pose", stacklevel=1)
    return layout
