"""Writes estimates as they come: as a table, CSV or JSON lines."""

from __future__ import annotations

import json
from typing import Any

from geotde_ros.estimate import NO_TRACK, Estimate
from geotde_ros.geometry.directions import to_angles
from geotde_ros.io.records import record

FORMATS = ("table", "csv", "jsonl")


def header(name: str, estimate: Estimate) -> str | None:
    if name == "table":
        return (
            "  time/s  azimuth  elevation      ±      x/m      y/m      z/m"
            "  range  confidence  track"
        )
    return ",".join(_columns(estimate)) if name == "csv" else None


def line(name: str, estimate: Estimate) -> str:
    if name == "jsonl":
        return json.dumps(record(estimate))
    if name == "csv":
        cells = _columns(estimate).values()
        return ",".join(each if isinstance(each, str) else json.dumps(each) for each in cells)
    if not estimate.inlier:
        return f"{estimate.time:8.2f}{'-':>9}{'-':>11}{estimate.confidence:53.2f}"
    azimuth, elevation = to_angles(estimate.direction)
    return (
        f"{estimate.time:8.2f}{azimuth:8.1f}°{elevation:10.1f}°{estimate.angular_uncertainty:6.1f}°"
        + "".join(f"{each:9.2f}" for each in estimate.position)
        + f"{'known' if estimate.range_known else 'guess':>7}{estimate.confidence:12.2f}"
        + f"{'-' if estimate.track_id == NO_TRACK else estimate.track_id:>7}"
    )


def _columns(estimate: Estimate) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    for name, value in record(estimate, angles=True).items():
        if name in ("direction", "position"):
            columns.update(
                {f"{name}_{axis}": each for axis, each in zip("xyz", value, strict=True)}
            )
        elif name == "delays":
            columns.update({f"delay_1_{index}": each for index, each in enumerate(value, 2)})
        else:
            columns[name] = " ".join(map(str, value)) if isinstance(value, list) else value
    return columns
