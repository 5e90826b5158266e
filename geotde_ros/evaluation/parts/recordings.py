"""Recordings with a known truth, and measured delays; docs/results.md gives their formats."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import numpy as np

from geotde_ros.estimate import Estimate
from geotde_ros.evaluation.runner import Plan
from geotde_ros.evaluation.scoring import Score
from geotde_ros.evaluation.tables import Table, literal, median, percent
from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.directions import angle_between, to_angles
from geotde_ros.io.arrays.text import read_text
from geotde_ros.io.audio.files import open_sound_file
from geotde_ros.localizer import Localizer

_SCORES = ("direction", "azimuth", "position", "position x, y")


def tables(plan: Plan) -> list[Table]:
    found = [_recordings(plan.recordings)] if plan.recordings else []
    return found + ([_delays(plan.delays, plan.random("delays"))] if plan.delays else [])


def score_recordings(path: Path) -> tuple[str, Score]:
    """Return what a manifest scores, and how each frame between start_s and end_s fared."""
    result: Score = {"inlier": [], "error": [], "range": []}
    try:
        manifest = json.loads(read_text(path))
        array, kind = MicArray(manifest["mics_m"]), manifest.get("score", "direction")
        if kind not in _SCORES:
            raise ValueError(f"score must be one of: {'; '.join(_SCORES)}")
        for clip in manifest["clips"]:
            sound = open_sound_file(path.parent / clip["file"])
            localizer = Localizer(array, sound.rate)
            for estimate in (each for block in sound.blocks for each in localizer.push(block)):
                if clip.get("start_s", 0) <= estimate.time <= clip.get("end_s", np.inf):
                    _add(result, kind, clip, estimate, array)
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        missing = "it lacks " if isinstance(error, KeyError) else ""
        raise ValueError(f"{path}: {missing}{error}") from None
    return kind, result


def _add(
    result: Score, kind: str, clip: dict[str, Any], estimate: Estimate, array: MicArray
) -> None:
    result["inlier"].append(estimate.inlier)
    if not estimate.inlier:
        return
    error: Any
    if kind == "direction":
        error = angle_between(estimate.direction, clip["direction"])
    elif kind == "azimuth":
        error = abs(
            (to_angles(estimate.direction)[0] - to_angles(clip["direction"])[0] + 180) % 360 - 180
        )
    else:
        error = np.linalg.norm(
            (estimate.position - clip["position_m"])[: 3 if kind == "position" else 2]
        )
    result["error"].append(float(error))
    if estimate.range_known and clip.get("range_m"):
        ratio = np.linalg.norm(estimate.position - array.centroid) / clip["range_m"]
        result["range"].append(abs(ratio - 1) <= 0.25)


def _recordings(folder: Path) -> Table:
    rows = []
    for path in sorted(folder.rglob("manifest.json")):
        kind, each = score_recordings(path)
        error = (
            median(each["error"], " m", 2) if kind.startswith("position") else median(each["error"])
        )
        counts = len(each["inlier"]), len(each["error"])
        name = literal(path.resolve().parent.name)
        rows.append([name, kind, *counts, error, len(each["range"]), percent(each["range"])])
    if not rows:
        raise ValueError(f"there is no manifest.json under {folder}")
    header = [
        "Set",
        "Scored",
        "Frames",
        "Inliers",
        "Their median error",
        "Range known",
        "and within 25%",
    ]
    return Table("Recordings", "Default settings, each file as a stream.", header, rows)


def delay_errors(path: Path, rng: np.random.Generator) -> tuple[list[float], int]:
    """Return L's errors in degrees over random wide quadruples, and how many were tried."""
    try:
        data = json.loads(read_text(path))
        microphones = np.array(data["mics_m"], float)
        truths = np.array([each["direction"] for each in data["items"]], float)
        arrivals = np.array([[0, *each["delays_s"]] for each in data["items"]], float)
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is not a file of measured delays: {error!r}") from None
    quadruples = [rng.choice(len(microphones), 4, replace=False) for _ in range(400)]
    quadruples.sort(
        key=lambda each: -abs(np.linalg.det(microphones[each[1:]] - microphones[each[0]]))
    )
    errors = []
    for chosen in quadruples[:20]:
        array = MicArray(microphones[chosen], data.get("sound_speed_mps", 343.0))
        for truth, times in zip(truths, arrivals[:, chosen], strict=True):
            for point in array.locate(times[1:] - times[0])[:1]:
                errors.append(float(angle_between(point - array.centroid, truth)))
    return errors, 20 * len(truths)


def _delays(path: Path, rng: np.random.Generator) -> Table:
    errors, tried = delay_errors(path, rng)
    return Table(
        "Measured delays through the closed form",
        "`MicArray.locate` on the 20 widest of 400 random sets of four microphones. "
        "A far source's delays lie on the edge of the feasible set, and noise pushes many out.",
        ["File", "Sets of delays", "With a source", "Median error"],
        [[literal(path.name), tried, percent(np.arange(tried) < len(errors)), median(errors)]],
    )
