"""Draws a calibration: how the microphones moved, where the talker was, and the errors left."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from geotde_ros.calibration.fitting import Calibration
from geotde_ros.calibration.report import next_places
from geotde_ros.geometry.directions import to_angles
from geotde_ros.io.output import check_writable
from geotde_ros.io.plots import new_figure, save_figure

_GIVEN, _FITTED, _NEXT = "0.55", "tab:blue", "tab:orange"


class CalibrationPlot:
    def __init__(self, path: Path) -> None:
        self._path, self._figure = path, new_figure(9, 7)
        if (path.suffix[1:].lower() or "png") not in self._figure.canvas.get_supported_filetypes():
            raise ValueError(f"cannot plot to {path}: use a name that ends in .png, .svg or .pdf")
        check_writable(path)

    def save(self, result: Calibration) -> None:
        (above, beside), (places, errors) = self._figure.subplots(2, 2)
        _microphones(above, result, 1, "Microphones from above")
        _microphones(beside, result, 2, "From the side")
        above.legend(fontsize="small")
        _places(places, result)
        for values, colour, name in (
            (result.errors_before, _GIVEN, "as given"),
            (result.errors_after, _FITTED, "fitted without that place"),
        ):
            errors.plot(1 + np.arange(len(values)), 1000 * values, "o", c=colour, label=name)
        errors.set(title="Error of the arrivals", xlabel="place", ylabel="mm", ylim=(0, None))
        errors.xaxis.get_major_locator().set_params(integer=True)
        errors.legend(fontsize="small")
        save_figure(self._figure, self._path)


def _microphones(axes: Any, result: Calibration, up: int, title: str) -> None:
    given, fitted = (1000 * x.positions[:, [0, up]] for x in (result.given, result.array))
    spread = 2000 * np.nan_to_num(result.position_errors)
    axes.plot(*np.stack([given, fitted]).transpose(2, 0, 1), c=_GIVEN, lw=0.8)
    axes.plot(*given.T, "o", c=_GIVEN, mfc="none", label="given")
    axes.errorbar(*fitted.T, spread, spread, ".", c=_FITTED, lw=0.8, label="fitted, ±2σ")
    for index, point in enumerate(given):
        axes.annotate(index, point, xytext=(5, 5), textcoords="offset points", fontsize="small")
    axes.set(title=title, xlabel="x (mm)", ylabel=f"{'xyz'[up]} (mm)")
    axes.margins(0.15)
    axes.set_aspect("equal", "datalim")


def _places(axes: Any, result: Calibration) -> None:
    shown = (result.sources, "o", _FITTED, "heard"), (next_places(result), "x", _NEXT, "stand next")
    for points, marker, colour, name in shown:
        level = (points + result.array.centroid).T[:2]
        if len(points):
            axes.plot(
                *(level if result.model.spread else to_angles(points)), marker, c=colour, label=name
            )
    if result.model.spread:
        axes.set(xlabel="x (m)", ylabel="y (m)")
    else:
        axes.set(xlabel="azimuth (°)", ylabel="elevation (°)", xlim=(-190, 190), ylim=(-90, 90))
        axes.set_xticks(range(-180, 181, 90))
    axes.set_title("Places of the talker")
    axes.legend(fontsize="small")
