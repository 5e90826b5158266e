"""Holds whichever tf2_ros is installed, the sandbox's or the real one, to plain matrix algebra."""

import numpy as np
import pytest
from rclpy.time import Time
from robot import transform
from scipy.linalg import expm
from tf2_ros import Buffer, TransformException

PARENTS = {"base": "odom", "neck": "base", "head": "neck", "ear": "head", "wheel": "base"}


def matrix(position, turn):
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = expm(np.cross(np.eye(3), turn)), position
    return pose


def quaternion(turn):
    size = np.linalg.norm(turn)
    return [*(np.sin(size / 2) * turn / size), np.cos(size / 2)]


def looked_up(buffer, target, source, seconds):
    found = buffer.lookup_transform(target, source, Time(seconds=seconds)).transform
    t, q = found.translation, found.rotation
    axis = np.array([q.x, q.y, q.z])
    size = 2 * np.arctan2(np.linalg.norm(axis), q.w)
    return matrix([t.x, t.y, t.z], axis * size / (np.linalg.norm(axis) or 1))


@pytest.mark.parametrize("seed", range(5))
def test_lookups_compose_interpolate_and_never_extrapolate(seed):
    rng, buffer = np.random.default_rng(seed), Buffer()
    starts = {frame: rng.normal(size=(2, 3)) for frame in PARENTS}

    def link(frame, seconds):
        # Moving frames slide evenly, and turn evenly about one axis.
        return starts[frame] * (1 + 0.2 * seconds * (frame in ("base", "head")))

    def in_odom(frame, seconds):
        if frame == "odom":
            return np.eye(4)
        return in_odom(PARENTS[frame], seconds) @ matrix(*link(frame, seconds))

    for frame, parent in PARENTS.items():
        for seconds in {"base": (3, 1, 2), "head": (1, 2, 2.5)}.get(frame, (0,)):
            position, turn = link(frame, seconds)
            message = transform(parent, frame, position, quaternion(turn), round(seconds * 1e9))
            (buffer.set_transform if seconds else buffer.set_transform_static)(message, "test")

    for target, source in [("odom", "ear"), ("ear", "wheel"), ("wheel", "head")]:
        for asked, meant in [(1.25, 1.25), (2, 2), (0, 2.5)]:
            expected = np.linalg.inv(in_odom(target, meant)) @ in_odom(source, meant)
            np.testing.assert_allclose(
                looked_up(buffer, target, source, asked), expected, atol=1e-7
            )
    np.testing.assert_allclose(
        looked_up(buffer, "head", "ear", 99), matrix(*starts["ear"]), atol=1e-9
    )
    for source, seconds in [("ear", 2.75), ("ear", 0.5), ("nowhere", 0)]:
        with pytest.raises(TransformException):
            looked_up(buffer, "odom", source, seconds)
