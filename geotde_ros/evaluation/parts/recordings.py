"""Recordings with a known truth, and measured delays; docs/results.md gives their formats."""

from __future__ import annotations

import json
from pathlib import Path

import numpy as np

from geotde_ros.evaluation.manifests import score_recordings
from geotde_ros.evaluation.runner import Plan
from geotde_ros.evaluation.tables import Table, literal, median, percent
from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.directions import angle_between
from geotde_ros.io.arrays.text import read_text


def tables(plan: Plan) -> list[Table]:
    found = [_recordings(plan.recordings)] if plan.recordings else []
    return found + ([_delays(plan.delays, plan.random("delays"))] if plan.delays else [])


def _recordings(folder: Path) -> Table:
    rows = []
    for path in sorted(folder.rglob("manifest.json")):
        kind, each = score_recordings(path, with_music=True)
        unit = (" m", 2) if kind.startswith("position") else ("°", 1)
        music = f"{median(each['music'])}, {percent(np.greater(each['music'], 30))}"
        rows.append(
            [
                literal(path.resolve().parent.name),
                kind,
                f"{sum(each['placed'])} of {len(each['placed'])}",
                f"{len(each['error'])} of {len(each['inlier'])}",
                f"{median(each['error'], *unit)}, {percent(each['wrong'])}",
                music if each["music"] else "-",
                f"{percent(each['range'])} of {len(each['range'])}" if each["range"] else "-",
            ]
        )
    if not rows:
        raise ValueError(f"there is no manifest.json under {folder}")
    header = [
        "Set",
        "Scored",
        "Clips placed",
        "Inliers",
        "Their median error, wrong",
        "NormMUSIC's, on the same frames",
        "Known ranges within 25%",
    ]
    note = (
        "Default settings, each file as a stream. Wrong: over 30° or 1 m off. A clip is placed if "
        "it has inliers, and most are right. NormMUSIC uses 16 ms windows and 500–4,000 Hz."
    )
    return Table("Recordings", note, header, rows)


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
