"""Rigid motions as 4 × 4 matrices."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from geotde_ros.support.types import Floats

RESHAPED = 0.0005
"""A microphone that misses the best-fitting pose by this many metres has moved on its own."""


@dataclass(frozen=True)
class Placement:
    """Where the array is at one stamp; both poses are of the `MicArray`'s own coordinates."""

    in_array_frame: Floats
    in_tracking_frame: Floats | None
    """None if TF does not tell."""

    @property
    def tracking_pose(self) -> Floats:
        """As `Localizer.push` takes it."""
        return np.full((4, 4), np.nan) if self.in_tracking_frame is None else self.in_tracking_frame


def pose_from(rotation: Floats, translation: Floats) -> Floats:
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = rotation, translation
    return pose


def pose_of_transform(transform: Any) -> Floats:
    """Read anything with the fields of a geometry_msgs Transform."""
    return pose_of_numbers(transform_numbers(transform))


def transform_numbers(transform: Any) -> tuple[float, ...]:
    """Return a Transform's translation x, y, z and quaternion x, y, z, w, if they make a pose."""
    q, t = transform.rotation, transform.translation
    numbers = (t.x, t.y, t.z, q.x, q.y, q.z, q.w)
    if not (math.isfinite(sum(numbers)) and math.hypot(*numbers[3:]) > 1e-9):
        raise ValueError(f"the transform {numbers} is no pose")
    return numbers


def pose_of_numbers(numbers: ArrayLike) -> Floats:
    """Return the pose of seven numbers, ordered as by `transform_numbers`."""
    values = np.array(numbers, dtype=float)
    return pose_from(Rotation.from_quat(values[3:]).as_matrix(), values[:3])


def pose_between(first: Floats, second: Floats, share: float) -> Floats:
    """Interpolate as tf2 does: along a line, and about one axis."""
    turn = Rotation.from_matrix(first[:3, :3].T @ second[:3, :3]).as_rotvec()
    rotation = first[:3, :3] @ Rotation.from_rotvec(share * turn).as_matrix()
    return pose_from(rotation, (1 - share) * first[:3, 3] + share * second[:3, 3])


def inverse(pose: Floats) -> Floats:
    return pose_from(pose[:3, :3].T, -pose[:3, 3] @ pose[:3, :3])


def moved(pose: Floats, points: Floats) -> Floats:
    """Apply `pose` to (..., 3) points."""
    return points @ pose[:3, :3].T + pose[:3, 3]


def fit_pose(points: Floats, targets: Floats) -> tuple[Floats, float]:
    """Return the pose that takes (N, 3) points nearest to `targets`, and the worst miss."""
    left, _, right = np.linalg.svd((targets - targets.mean(0)).T @ (points - points.mean(0)))
    left[:, 2] *= np.sign(np.linalg.det(left @ right))  # a mirror image is not a motion
    rotation = left @ right
    pose = pose_from(rotation, targets.mean(0) - rotation @ points.mean(0))
    return pose, float(np.linalg.norm(moved(pose, points) - targets, axis=1).max())


def fit_level_pose(points: Floats, targets: Floats) -> Floats:
    """Return the pose that takes points on a line to `targets`, and keeps their upper side up.

    A line's positions leave its turn about its own axis open. Keeping it level makes its front
    turn with it when it pans, even by half a turn.
    """
    centred = points - points.mean(0)
    axis = np.linalg.svd(centred)[2][0]
    turned = (centred @ axis) @ (targets - targets.mean(0))
    length = np.linalg.norm(turned)
    rotation = _level_axes(turned / length) @ _level_axes(axis).T if length else np.eye(3)
    return pose_from(rotation, targets.mean(0) - rotation @ points.mean(0))


def _level_axes(axis: Floats) -> Floats:
    """Return right-handed columns: `axis`, a level normal to it, and the normal that points up."""
    level = np.cross([0.0, 0.0, 1.0], axis)
    if np.linalg.norm(level) < 1e-6:  # an upright line has no upper side
        level = np.cross(axis, np.cross([1.0, 0.0, 0.0], axis))
    level /= np.linalg.norm(level)
    return np.column_stack([axis, level, np.cross(axis, level)])
