"""Reads the microphones' positions from a bag's TF."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from geotde_ros.geometry.poses import RESHAPED, pose_of_transform
from geotde_ros.io.arrays.frames import FrameChoice, Tree, layout_from_tree
from geotde_ros.io.arrays.layout import Layout
from geotde_ros.io.audio.bags import Bag
from geotde_ros.io.audio.messages import nanoseconds
from geotde_ros.support.types import Floats


def links(bag: Bag, *, static: bool) -> Iterator[tuple[str, str, int, Floats]]:
    """Yield the child, parent, stamp and pose of each transform on /tf_static, or on /tf."""
    topics = [t for t, kind in bag.topics.items() if kind == "TFMessage"]
    for _, _, message in bag.messages([t for t in topics if t.endswith("static") == static]):
        for each in message.transforms:
            try:
                pose = pose_of_transform(each.transform)
            except ValueError:  # tf2 too ignores a rotation that is none
                continue
            if np.isfinite(pose).all():
                child, parent = each.child_frame_id.lstrip("/"), each.header.frame_id.lstrip("/")
                yield child, parent, nanoseconds(each.header.stamp), pose


def static_tree(bag: Bag) -> Tree:
    return {child: (parent, pose) for child, parent, _, pose in links(bag, static=True)}


def recorded_layout(bag: Bag, choice: FrameChoice) -> tuple[Layout, bool]:
    """Return the microphones at their first pose, and whether TF moves them later."""
    tree = static_tree(bag)
    try:
        return layout_from_tree(tree, choice)[0], False
    except ValueError:  # only then is /tf read, which may be long
        pass
    moving = set()
    for child, parent, _, pose in links(bag, static=False):
        if np.abs(pose - tree.setdefault(child, (parent, pose))[1]).max() > RESHAPED:
            moving.add(child)
    try:
        layout, used = layout_from_tree(tree, choice)
    except ValueError as error:
        raise ValueError(f"no array in the TF of {bag.path}: {error}; or give --array") from None
    return layout, bool(moving & used)
