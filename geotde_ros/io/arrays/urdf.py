"""Reads the microphones from a URDF, with every joint at zero."""

from __future__ import annotations

import difflib
from xml.etree.ElementTree import Element

import numpy as np
from scipy.spatial.transform import Rotation

from geotde_ros.geometry.poses import pose_from
from geotde_ros.io.arrays.frame_names import is_microphone
from geotde_ros.io.arrays.frames import FrameChoice, Tree, chains, layout_from_tree, parents_in
from geotde_ros.io.arrays.layout import Layout
from geotde_ros.io.arrays.markup import tag
from geotde_ros.io.arrays.text import listed, number, shown

MAX_JOINTS = 5000
_ORIGIN = {"xyz": "0 0 0", "rpy": "0 0 0", "quat_xyzw": "0 0 0 1"}
_JOINT = "origin parent child axis limit dynamics calibration mimic safety_controller".split()  # noqa: SIM905


def is_urdf(root: Element) -> bool:
    return tag(root) == "robot" or bool(_children(root, "joint"))


def parse_urdf(robot: Element, choice: FrameChoice, notes: list[str]) -> Layout:
    if any("xacro" in each.tag or "${" in "".join(each.attrib.values()) for each in robot.iter()):
        raise ValueError("is a xacro file; expand it first: xacro FILE > robot.urdf")
    joints = _joints(robot)
    tree = _tree(joints)
    layout, used = layout_from_tree(tree, choice, notes)
    for frame in sorted(used):
        _note_unknown(joints[frame], notes)
    between = (joints[frame] for frame in chains(parents_in(tree), layout.names)[1])
    if loose := [each.get("name", "") for each in between if each.get("type", "fixed") != "fixed"]:
        notes.append(
            f"joints between the microphones can move, and are taken at zero: {listed(loose)}"
        )
    jointed = {*tree, *parents_in(tree).values()}
    links = [each.get("name", "") for each in _children(robot, "link")[: 2 * MAX_JOINTS]]
    lost = [name for name in links if name not in jointed and is_microphone(name)]
    if lost and not choice.microphone_frames:
        notes.append(f"no joint places {listed(lost)}, which is left out")
    return layout


def _children(element: Element, name: str) -> list[Element]:
    return [each for each in element if tag(each) == name]


def _joints(robot: Element) -> dict[str, Element]:
    """Return each joint by its child link."""
    found = _children(robot, "joint")
    if len(found) > MAX_JOINTS:
        raise ValueError(f"has {len(found):,} joints, past the limit of {MAX_JOINTS:,}")
    joints: dict[str, Element] = {}
    for joint in found:
        if (child := _link(joint, "child")) in joints:
            raise ValueError(f"link {shown(child)} is the child of two joints")
        joints[child] = joint
    return joints


def _link(joint: Element, end: str) -> str:
    for each in _children(joint, end):
        if "link" in each.attrib:
            return each.attrib["link"]
    raise ValueError(f"joint {_name(joint)} needs a parent and a child link")


def _tree(joints: dict[str, Element]) -> Tree:
    if not joints:
        return {}
    shifts, angles, quaternions = (
        np.array([_origin(joint, attribute) for joint in joints.values()]) for attribute in _ORIGIN
    )
    if not np.abs(quaternions).max(1).all():
        raise ValueError("a joint's quat_xyzw is zero, which is no rotation")
    rotations = (Rotation.from_euler("xyz", angles) * Rotation.from_quat(quaternions)).as_matrix()
    return {
        child: (_link(joint, "parent"), pose_from(rotation, shift))
        for (child, joint), rotation, shift in zip(joints.items(), rotations, shifts, strict=True)
    }


def _origin(joint: Element, attribute: str) -> list[float | None]:
    default = _ORIGIN[attribute]
    text = next((each.get(attribute, default) for each in _children(joint, "origin")), default)
    values = [number(each) for each in text.split(maxsplit=4)]
    if len(values) != len(default.split()) or None in values:
        count = len(default.split())
        raise ValueError(
            f"{attribute} of joint {_name(joint)} is not {count} numbers: {shown(text)}"
        )
    return values


def _note_unknown(joint: Element, notes: list[str]) -> None:
    """A mistyped origin would leave a microphone at its parent's place."""
    origins = _children(joint, "origin")
    if len(origins) > 1:
        notes.append(f"joint {_name(joint)} has several origins, and only the first is used")
    given = [(tag(each), _JOINT) for each in joint[:20]]
    given += [(name, list(_ORIGIN)) for each in origins[:1] for name in list(each.attrib)[:20]]
    for name, known in given:
        if name not in known and len(notes) < 20:
            nearest = difflib.get_close_matches(name[:40], known, 1, 0)[0]
            notes.append(
                f"{shown(name)} in joint {_name(joint)} is unknown, and is not used; "
                f"the nearest known name is {nearest!r}"
            )


def _name(joint: Element) -> str:
    return shown(joint.get("name", ""))
