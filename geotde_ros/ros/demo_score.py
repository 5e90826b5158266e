"""Prints the demo's estimates beside the truth, and sums them up."""

from __future__ import annotations

from collections import deque
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geotde_ros.geometry.directions import angle_between, to_angles
from geotde_ros.io.plots import DirectionPlot
from geotde_ros.support.types import Floats


class DemoScore:
    def __init__(self, centroid: Floats, plot: DirectionPlot | None) -> None:
        self._centroid, self._plot = centroid, plot
        self._truths: deque[tuple[int, Floats]] = deque(maxlen=500)
        self._errors: list[float] = []
        self._directions: dict[int, list[list[float]]] = {}
        self._time, self._found = 0.0, 0
        self.frames = 0

    def add_truth(self, stamp: int, points: ArrayLike) -> None:
        self._truths.append((stamp, np.asarray(points) - self._centroid))

    def add_frame(self, stamp: int, estimates: list[dict[str, Any]]) -> None:
        if not self.frames:
            print(
                f"{'time/s':>7}{'true az, el':>18}{'estimated':>18}{'error':>8}  confidence  track"
            )
        self.frames, self._time = self.frames + 1, estimates[0]["time"]
        self._found += estimates[0]["inlier"]
        truths = min(
            self._truths, key=lambda each: abs(each[0] - stamp), default=(0, np.zeros((0, 3)))
        )[1]
        if self._plot:
            for truth in truths:
                self._plot.add_truth(self._time, truth)
        for each in estimates:
            errors = angle_between(truths, each["direction"])
            true = _angles(truths[errors.argmin()]) if len(errors) else "-"
            found, error, track = "-", "", ""
            if each["inlier"]:
                found, track = _angles(each["direction"]), each["track_id"]
                self._directions.setdefault(each["track_id"], []).append(each["direction"])
                if len(errors):
                    self._errors.append(errors.min())
                    error = f"{errors.min():.1f}°"
                if self._plot:
                    self._plot.add(self._time, each["direction"], each["track_id"])
            line = f"{self._time:7.2f}{true:>18}{found:>18}{error:>8}"
            print(f"{line}{each['confidence']:12.2f}{track:>7}", flush=True)

    def summarize(self) -> None:
        print(f"\nSummary: a source in {self._found} of {self.frames} frames.")
        if self._errors:
            median, high = np.quantile(self._errors, [0.5, 0.95])
            print(f"Median error {median:.1f}°; 95% are within {high:.1f}°.")
        for track, directions in self._directions.items():
            where = "" if self._errors else f", median az, el {_angles(np.median(directions, 0))}"
            print(f"Track {track}: {len(directions)} frames{where}")
        if self._plot:
            self._plot.save(self._time + 0.1)


def _angles(direction: ArrayLike) -> str:
    azimuth, elevation = to_angles(direction)
    return f"{azimuth:.1f}°, {elevation:5.1f}°"
