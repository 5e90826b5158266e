"""Pictures of directions over time, and the one way in which pictures are saved."""

from __future__ import annotations

from array import array
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geotde_ros.geometry.directions import to_angles
from geotde_ros.io.output import check_writable, replacing
from geotde_ros.io.records import track_colour
from geotde_ros.support.extras import require

_MOST_IN_LEGEND = 8


def new_figure(width: float, height: float) -> Any:
    return require("matplotlib.figure", "plotting").Figure((width, height), constrained_layout=True)


def check_picture(figure: Any, path: Path) -> None:
    """Refuse now what would fail only after the whole recording."""
    kinds = figure.canvas.get_supported_filetypes()
    if (path.suffix[1:].lower() or "png") not in kinds or str(path) == "-":
        raise ValueError(f"cannot plot to {path}: use a name that ends in .png, .svg or .pdf")
    check_writable(path)


def save_figure(figure: Any, path: Path) -> None:
    with replacing(path) as draft:
        figure.savefig(draft, dpi=110, format=path.suffix[1:].lower() or "png")


class DirectionPlot:
    """Azimuth and elevation over time, a colour for each track."""

    def __init__(self, path: Path, title: str) -> None:
        self._path, self._figure = path, new_figure(9, 4.6)
        title = "".join(each if each.isprintable() else "\ufffd" for each in title)
        self._title = title.replace("$", r"\$")  # a file name is not mathematics
        check_picture(self._figure, path)
        self._found, self._truth = array("f"), array("f")

    def add(self, time: float, direction: ArrayLike, track_id: int) -> None:
        self._found.extend([time, *map(float, to_angles(direction)), track_id])

    def add_truth(self, time: float, direction: ArrayLike) -> None:
        self._truth.extend([time, *map(float, to_angles(direction))])

    def save(self, duration: float) -> None:
        found, truth = np.reshape(self._found, (-1, 4)), np.reshape(self._truth, (-1, 3))
        colours = [track_colour(int(each)) for each in found[:, 3]]
        top, bottom = self._figure.subplots(2, sharex=True, gridspec_kw={"height_ratios": [2, 1]})
        for axes, column, name, limit in ((top, 1, "azimuth", 180), (bottom, 2, "elevation", 90)):
            axes.scatter(truth[:, 0], truth[:, column], s=3, c="0.15", lw=0, zorder=3)
            axes.scatter(found[:, 0], found[:, column], s=30, c=colours or None, lw=0, zorder=2)
            axes.set(ylabel=f"{name} (°)", ylim=(-1.06 * limit, 1.06 * limit), xlim=(0, duration))
            axes.set_yticks(range(-limit, limit + 1, limit // 2))
            axes.grid(color="0.92")
            axes.set_axisbelow(True)
        tracks, sizes = np.unique(found[:, 3].astype(int), return_counts=True)
        for track in sorted(tracks[np.argsort(-sizes)[:_MOST_IN_LEGEND]]):
            top.scatter([], [], s=30, color=track_colour(track), lw=0, label=f"track {track}")
        if len(truth):
            top.scatter([], [], s=5, c="0.15", lw=0, label="truth")
        if len(found) or len(truth):
            top.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        top.set_title(self._title + ("" if len(found) else ": no source found"), loc="left")
        bottom.set_xlabel("time (s)")
        save_figure(self._figure, self._path)
