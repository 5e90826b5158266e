"""Writes estimates as they come: as a table, CSV or JSON lines."""

from __future__ import annotations

import json
from itertools import combinations_with_replacement
from typing import Any

from geotde_ros.estimate import NO_TRACK, Estimate
from geotde_ros.geometry.directions import to_angles
from geotde_ros.io.records import record

FORMATS = ("table", "csv", "jsonl")


def header(name: str, estimate: Estimate, stamp: float | None = None) -> str | None:
    if name == "table":
        return (
            "  time/s  azimuth  elevation      ±      x/m      y/m      z/m"
            "  range  confidence  track" + f"{'stamp/s':>16}" * (stamp is not None)
        )
    return ",".join(_columns(estimate, stamp)) if name == "csv" else None


def line(name: str, estimate: Estimate, stamp: float | None = None) -> str:
    if name == "jsonl":
        return json.dumps(record(estimate, stamp=stamp))
    if name == "csv":
        cells = _columns(estimate, stamp).values()
        return ",".join(each if isinstance(each, str) else json.dumps(each) for each in cells)
    return _row(estimate) if stamp is None else f"{_row(estimate):88}{stamp:16.3f}"


def _row(estimate: Estimate) -> str:
    if not estimate.inlier:
        return f"{estimate.time:8.2f}{'-':>9}{'-':>11}{estimate.confidence:53.2f}"
    azimuth, elevation = to_angles(estimate.direction)
    return (
        f"{estimate.time:8.2f}{azimuth:8.1f}°{elevation:10.1f}°{estimate.angular_uncertainty:6.1f}°"
        + "".join(f"{each:9.2f}" for each in estimate.position)
        + f"{'known' if estimate.range_known else 'guess':>7}{estimate.confidence:12.2f}"
        + f"{'-' if estimate.track_id == NO_TRACK else estimate.track_id:>7}"
    )


def _columns(estimate: Estimate, stamp: float | None) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    for name, value in record(estimate, angles=True, stamp=stamp).items():
        if name in ("direction", "position"):
            columns.update(
                {f"{name}_{axis}": each for axis, each in zip("xyz", value, strict=True)}
            )
        elif name == "covariance":
            for row, column in combinations_with_replacement(range(3), 2):
                columns[f"{name}_{'xyz'[row]}{'xyz'[column]}"] = value[row][column]
        elif name == "delays":
            columns.update({f"delay_1_{index}": each for index, each in enumerate(value, 2)})
        else:
            columns[name] = " ".join(map(str, value)) if isinstance(value, list) else value
    return columns
