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
    rotation = pose[:3, :3]
    return replace(
        estimate,
        direction=rotation @ estimate.direction,
        position=moved(pose, estimate.position),
        covariance=rotation @ estimate.covariance @ rotation.T,
    )


def record(
    estimate: Estimate, *, angles: bool = False, stamp: float | None = None
) -> dict[str, Any]:
    """Return every field as JSON has it, with `angles` also azimuth and elevation in degrees.

    What was added after the first release comes last, so that no stored column moves.
    """
    values: dict[str, Any] = {}
    for each in fields(estimate):
        if each.name == "ambiguity" and angles:
            values["azimuth"], values["elevation"] = to_angles(estimate.direction)
        values[each.name] = getattr(estimate, each.name)
        if each.name == "ambiguity" and stamp is not None:
            values["stamp"] = stamp
    return {name: np.asarray(value).tolist() for name, value in values.items()}


def track_colour(track_id: int) -> tuple[float, float, float]:
    """Return red, green and blue; steps of the golden angle keep successive tracks apart."""
    return colorsys.hsv_to_rgb((0.58 + 0.382 * track_id) % 1, 0.8, 0.85)
