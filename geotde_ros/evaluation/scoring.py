"""Plays a scene to a localizer, and compares what it says with the truth."""

from __future__ import annotations

from typing import Any

import numpy as np

from geotde_ros.estimate import Estimate
from geotde_ros.evaluation.tables import percent
from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.directions import angle_between
from geotde_ros.localizer import Localizer
from geotde_ros.simulation.scenes import Scene, slot_length

Score = dict[str, list[Any]]
"""Lists of what was seen, slot by slot or report by report, that add up over scenes."""


def play(scene: Scene, *, with_poses: bool = False, **settings: Any) -> list[list[Estimate]]:
    """Return the estimates of each slot."""
    localizer = Localizer(MicArray(scene.microphones), scene.rate, **settings)
    slots = scene.audio.reshape(-1, slot_length(scene.rate), len(scene.microphones))
    poses = scene.poses if with_poses and scene.poses is not None else [None] * len(slots)
    return [localizer.push(slot, pose=pose) for slot, pose in zip(slots, poses, strict=True)]


def score(scene: Scene, played: list[list[Estimate]], within: float) -> Score:
    """A report is wrong if over 30° from where every talker is now, or if nobody has begun."""
    names = ("hit", "wrong", "error", "uncertainty", "miss", "range", "second", "id", "forecast")
    result: Score = {name: [] for name in names}
    begun = np.cumsum(scene.power, 0) > 0
    for slot, estimates in enumerate(played):
        places = scene.positions[slot]
        errors = np.array([angle_between(each.direction, places) for each in estimates])
        errors[:, ~begun[slot]] = 180.0
        inliers = np.array([each.inlier for each in estimates])
        result["hit"] += (errors[inliers] < within).any(0)[scene.speaking[slot]].tolist()
        result["second"].append(bool(inliers.sum() > 1))
        # In a pause, right and wrong depend on where one says that a sound ends.
        if scene.speaking[slot].any() or not begun[slot].any():
            result["forecast"].append([estimates[0].confidence, errors[0].min() < 30])
        for estimate, angles in zip(estimates, errors, strict=True):
            if not estimate.inlier:
                continue
            place = places[angles.argmin()]
            result["wrong"].append(angles.min() > 30)
            result["error"].append(angles.min())
            result["uncertainty"].append(estimate.angular_uncertainty)
            result["id"].append(estimate.track_id)
            if estimate.range_known:
                result["miss"].append(np.linalg.norm(estimate.position - place))
                ratio = np.linalg.norm(estimate.position) / np.linalg.norm(place)
                result["range"].append(abs(ratio - 1) <= 0.25)
    return result


def pooled(scores: list[Score], name: str) -> list[Any]:
    return [value for each in scores for value in each[name]]


def within_two_sigma(scores: list[Score]) -> str:
    return percent(np.array(pooled(scores, "error")) <= 2 * np.array(pooled(scores, "uncertainty")))
