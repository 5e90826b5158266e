"""Estimates as other programs get them: moved to another frame, as plain data, in a colour."""

from __future__ import annotations

import colorsys
from dataclasses import fields, replace
from typing import Any

import numpy as np

from geotde_ros.estimate import Estimate
from geotde_ros.geometry.directions import to_angles
from geotde_ros.geometry.poses import moved
from geotde_ros.support.types import Floats


def moved_estimate(estimate: Estimate, pose: Floats) -> Estimate:
    direction = pose[:3, :3] @ estimate.direction
    return replace(estimate, direction=direction, position=moved(pose, estimate.position))


def record(estimate: Estimate, *, angles: bool = False) -> dict[str, Any]:
    """Return every field as JSON has it, with `angles` also azimuth and elevation in degrees."""
    values = {each.name: getattr(estimate, each.name) for each in fields(estimate)}
    if angles:
        values["azimuth"], values["elevation"] = to_angles(estimate.direction)
    return {name: np.asarray(value).tolist() for name, value in values.items()}


def track_colour(track_id: int) -> tuple[float, float, float]:
    """Return red, green and blue; steps of the golden angle keep successive tracks apart."""
    return colorsys.hsv_to_rgb((0.58 + 0.382 * track_id) % 1, 0.8, 0.85)
