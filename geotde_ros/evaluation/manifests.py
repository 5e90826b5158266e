"""Plays the clips of a manifest to the localizer, and scores them as it says."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from geotde_ros.estimate import Estimate
from geotde_ros.evaluation.contenders import library_method
from geotde_ros.evaluation.scoring import Score
from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.directions import angle_between, to_angles
from geotde_ros.io.arrays.text import read_text
from geotde_ros.io.audio.files import open_sound_file
from geotde_ros.localizer import Localizer
from geotde_ros.simulation.scenes import slot_length
from geotde_ros.support.types import Floats

_SCORES = (
    "direction",
    "azimuth",
    "position",
    "position x, y",
    *(f"angle to the {each} axis" for each in "xyz"),
)


def score_recordings(path: Path, *, with_music: bool = False) -> tuple[str, Score]:
    """Return what a manifest scores, and how each frame between start_s and end_s fared."""
    result: Score = {name: [] for name in ("inlier", "error", "wrong", "range", "placed", "music")}
    try:
        manifest = json.loads(read_text(path))
        array, kind = MicArray(manifest["mics_m"]), manifest.get("score", "direction")
        if kind not in _SCORES:
            raise ValueError(f"score must be one of: {'; '.join(_SCORES)}")
        for clip in manifest["clips"]:
            _score_clip(result, path.parent, clip, array, kind, with_music)
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        missing = "it lacks " if isinstance(error, KeyError) else ""
        raise ValueError(f"{path}: {missing}{error}") from None
    return kind, result


def _score_clip(
    result: Score, folder: Path, clip: dict[str, Any], array: MicArray, kind: str, with_music: bool
) -> None:
    sound = open_sound_file(folder / clip["file"])
    samples, length = np.vstack(list(sound.blocks)), slot_length(sound.rate)
    estimates = Localizer(array, sound.rate).push(samples)
    scored = [
        each
        for each in estimates
        if clip.get("start_s", 0) <= each.time <= clip.get("end_s", np.inf)
    ]
    inliers, by_position = [each for each in scored if each.inlier], kind.startswith("position")
    errors = [
        _miss(kind, each, clip) if by_position else _angle(kind, each.direction, clip)
        for each in inliers
    ]
    wrong = [error > (1 if by_position else 30) for error in errors]
    result["inlier"] += [each.inlier for each in scored]
    result["error"] += errors
    result["wrong"] += wrong
    result["placed"].append(2 * sum(wrong) < len(wrong))
    if clip.get("range_m"):
        ranges = [
            np.linalg.norm(each.position - array.centroid) for each in inliers if each.range_known
        ]
        result["range"] += [abs(each / clip["range_m"] - 1) <= 0.25 for each in ranges]
    if with_music and not by_position:
        music = library_method("NormMUSIC", array, sound.rate, 256, (500, 4000))
        for start in (round(each.time * sound.rate - length / 2) for each in inliers):
            result["music"].append(_angle(kind, music(samples[start : start + length]), clip))


def _miss(kind: str, estimate: Estimate, clip: dict[str, Any]) -> float:
    return float(
        np.linalg.norm((estimate.position - clip["position_m"])[: 3 if kind == "position" else 2])
    )


def _angle(kind: str, found: Floats | None, clip: dict[str, Any]) -> float:
    true = clip["direction"]
    if found is None:
        return 180.0
    if kind == "azimuth":
        return float(abs((to_angles(found)[0] - to_angles(true)[0] + 180) % 360 - 180))
    if name := re.search("the (.) axis", kind):
        axis = np.eye(3)["xyz".index(name[1])]
        return float(abs(angle_between(found, axis) - angle_between(true, axis)))
    return float(angle_between(found, true))
