"""Reads the tree of links from a URDF, with every joint at zero."""

from __future__ import annotations

from xml.etree import ElementTree

import numpy as np
from scipy.spatial.transform import Rotation

from geotde_ros.geometry.poses import pose_from
from geotde_ros.io.arrays.frames import Tree
from geotde_ros.io.arrays.text import number
from geotde_ros.support.types import Floats


def parse_urdf(text: str) -> Tree:
    try:
        robot = ElementTree.fromstring(text.strip())
    except ElementTree.ParseError as error:
        raise ValueError(f"is not valid XML: {error}") from None
    if any("xacro" in each.tag or "${" in "".join(each.attrib.values()) for each in robot.iter()):
        raise ValueError("is a xacro file; expand it first: xacro FILE > robot.urdf")
    tree: Tree = {}
    for joint in robot.findall("{*}joint"):
        parent, child = (joint.find(f"{{*}}{tag}[@link]") for tag in ("parent", "child"))
        if parent is None or child is None:
            raise ValueError(f"joint {joint.get('name')} needs a parent and a child link")
        if child.attrib["link"] in tree:
            raise ValueError(f"link {child.attrib['link']} is the child of two joints")
        rotation = Rotation.from_euler("xyz", _origin(joint, "rpy")).as_matrix()
        tree[child.attrib["link"]] = (
            parent.attrib["link"],
            pose_from(rotation, _origin(joint, "xyz")),
        )
    return tree


def _origin(joint: ElementTree.Element, attribute: str) -> Floats:
    origin = joint.find("{*}origin")
    text = "0 0 0" if origin is None else origin.get(attribute, "0 0 0")
    values = [number(each) for each in text.split()]
    if len(values) != 3 or None in values:
        raise ValueError(f"{attribute} of joint {joint.get('name')} is not three numbers: {text!r}")
    return np.array(values)
