"""Prints the driving demo's positions beside the truth, and draws them on a map."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from geotde_ros.geometry.poses import moved
from geotde_ros.io.plots import check_picture, new_figure, save_figure
from geotde_ros.io.records import track_colour
from geotde_ros.simulation.driving import DrivingRobot
from geotde_ros.support.types import Floats

_ELLIPSE = np.sqrt(5.991)  # deviations that hold 95% in the plane
_ELLIPSE_EVERY = 1.5  # s


class _Fix(NamedTuple):
    time: float
    track_id: int
    robot: Floats
    position: Floats
    covariance: Floats
    range_known: bool
    error: float


class DemoMap:
    """All is in the plane of the fixed frame."""

    def __init__(self, robot: DrivingRobot, picture: Path | None) -> None:
        self._robot, self._picture = robot, picture
        if picture:
            self._figure = new_figure(10, 4.6)
            check_picture(self._figure, picture)
        self._fixes: list[_Fix] = []
        self.frames = 0

    def add_frame(self, stamp: int, estimates: list[dict[str, Any]]) -> None:
        if not self.frames:
            print(f"{'time/s':>7}{'robot x, y':>16}{'talker':>16}{'error/m':>9}  range    track")
        self.frames += 1
        pose = self._robot.pose(estimates[0]["time"])
        robot = moved(pose, self._robot.microphones.mean(0))[:2]
        for each in (each for each in estimates if each["inlier"]):
            position = moved(pose, np.array(each["position"]))[:2]
            covariance = pose[:2, :3] @ each["covariance"] @ pose[:2, :3].T
            error = np.linalg.norm(self._robot.places[:, :2] - position, axis=1).min()
            time, track, known = each["time"], each["track_id"], each["range_known"]
            self._fixes.append(_Fix(time, track, robot, position, covariance, known, error))
            places = "".join(f"{x:9.2f},{y:6.2f}" for x, y in (robot, position))
            kind = "known" if known else "guessed"
            print(f"{time:7.2f}{places}{error:9.2f}  {kind:<8}{track:6}", flush=True)

    def summarize(self) -> None:
        known = [each for each in self._fixes if each.range_known]
        print(f"\nSummary: {len(self._fixes)} positions in {self.frames} frames.")
        if known:
            print(f"The range is known for {len(known)} of them, from {known[0].time:.1f} s on.")
            print(f"Median error {np.median([each.error for each in known]):.2f} m in the plane.")
        if self._picture:
            floor, errors = self._figure.subplots(1, 2, gridspec_kw={"width_ratios": [3, 2]})
            self._draw_map(floor)
            self._draw_errors(errors)
            save_figure(self._figure, self._picture)

    def _draw_map(self, axes: Any) -> None:
        path = np.reshape([each.robot for each in self._fixes], (-1, 2))
        axes.plot(*path.T, color="0.3", lw=2, label="robot")
        circle = np.linspace(0, 2 * np.pi, 100)
        drawn: dict[int, float] = {}
        for fix in self._fixes:
            colour = track_colour(fix.track_id)
            axes.plot(*fix.position, ".", color=colour, alpha=1.0 if fix.range_known else 0.3)
            if fix.time >= drawn.get(fix.track_id, -np.inf) + _ELLIPSE_EVERY:
                drawn[fix.track_id] = fix.time
                variances, directions = np.linalg.eigh(fix.covariance)
                radii = _ELLIPSE * np.sqrt(np.abs(variances)) * directions
                outline = fix.position[:, None] + radii @ [np.cos(circle), np.sin(circle)]
                axes.plot(*outline, color=colour, lw=0.8, alpha=0.7)
                axes.plot(*fix.robot, "o", color="0.3", ms=5)
        axes.plot([], [], ".-", color=track_colour(0), lw=0.8, label="estimate, 95% ellipse")
        axes.plot(*self._robot.places[:, :2].T, "k+", ms=12, label="talker")
        axes.set(xlabel="x (m)", ylabel="y (m)", xlim=(-3.5, 3.5), ylim=(-2.8, 3.4), aspect="equal")
        axes.set_title("A robot drives past standing talkers", loc="left")
        axes.legend(loc="lower right", frameon=False)

    def _draw_errors(self, axes: Any) -> None:
        for known, alpha, label in ((False, 0.3, "range guessed"), (True, 1.0, "range known")):
            fixes = [each for each in self._fixes if each.range_known == known]
            colours = [track_colour(each.track_id) for each in fixes] or None
            times, errors = [each.time for each in fixes], [each.error for each in fixes]
            axes.scatter(times, errors, s=14, c=colours, alpha=alpha, lw=0, label=label)
        axes.set(xlabel="time (s)", ylabel="error in the plane (m)", ylim=(0, None))
        axes.legend(frameon=False)
