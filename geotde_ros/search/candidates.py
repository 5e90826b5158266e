"""The points that the search chooses among, evenly spaced in delay rather than in space."""

from __future__ import annotations

import numpy as np

from geotde_ros.geometry.directions import spread_directions
from geotde_ros.geometry.region import USUAL_RANGE, Region
from geotde_ros.spectra.stft import Stft
from geotde_ros.support.types import Floats

_ROOM_APERTURE = 3.0  # m; from here up the array is taken to span the room
_WIDEST_STEP = 0.12  # radians; the middle of the likely places needs some points
_MOST_POINTS, _MOST_LAGS = 120_000, 12_000_000  # these bound set-up time and memory


def finest_spacing(stft: Stft) -> float:
    """Return the step in path difference, in metres, at which no peak of ρ slips through."""
    return 2 * np.pi / float(stft.wavenumbers[-1]) / 3


def candidate_points(stft: Stft, region: Region) -> tuple[Floats, float]:
    """Return (N, 3) points, and the step in path difference between neighbours."""
    most = min(_MOST_POINTS, _MOST_LAGS // len(stft.first))
    box = region.box
    open_room = box is None and stft.aperture >= _ROOM_APERTURE and region.axis is None
    if open_room:
        box = _room_around(stft.microphones)
    spacing = finest_spacing(stft)
    if region.spread and box is not None:
        while _grid_shape(box, spacing).prod() > most:
            spacing *= 1.05
        points = _grid(box, _grid_shape(box, spacing))
        if open_room:  # a source beyond it would otherwise be taken for one at its wall
            beyond = _on_shells(stft, region, float(np.abs(box).max()), spacing / 2, most // 2)[0]
            points = np.vstack([points, beyond])
    else:
        points, spacing = _on_shells(stft, region, region.nearest, spacing, most)
        if box is not None:
            points = np.vstack([_slide_into(box, points), _grid(box, np.full(3, 12))])
            points = points[np.unique(points.round(4), axis=0, return_index=True)[1]]
    points = points[region.contains(points) & (np.linalg.norm(points, axis=1) >= region.nearest)]
    if not len(points):
        raise ValueError("search_volume lies wholly outside half_space, or inside the array")
    return points, spacing


def _room_around(microphones: Floats) -> Floats:
    """Return the microphones' box, grown most where it is thin: they may all be overhead."""
    low, high = microphones.min(0), microphones.max(0)
    margin = np.maximum(0.6, 2.2 - (high - low) / 2)
    return np.array([low - margin, high + margin])


def _grid_shape(box: Floats, spacing: float) -> Floats:
    # Among the microphones, a step changes a path difference by up to twice its length.
    return np.ceil((box[1] - box[0]) / (spacing / 2)) + 1


def _grid(box: Floats, shape: Floats) -> Floats:
    axes = [np.linspace(box[0, axis], box[1, axis], int(shape[axis])) for axis in range(3)]
    return np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, 3)


def _shells(stft: Stft, region: Region, spacing: float, nearest: float) -> list[tuple[float, int]]:
    """Return the radius and point count of spheres whose wavefronts bulge `spacing` apart."""
    size = region.radius
    farthest = min(spacing / 2, np.hypot(USUAL_RANGE, size) - USUAL_RANGE)
    bulges = np.arange(farthest, np.hypot(nearest, size) - nearest, spacing)
    shells = []
    for bulge in bulges if len(bulges) else [farthest]:
        radius = float((size**2 - bulge**2) / (2 * bulge))
        step = min(_WIDEST_STEP, spacing / min(stft.aperture, 2 * radius))
        count = 4 * np.pi / step**2 if region.axis is None else 3 * np.pi / step
        shells.append((radius, round(count)))
    return shells


def _on_shells(
    stft: Stft, region: Region, nearest: float, spacing: float, most: int
) -> tuple[Floats, float]:
    """Return at most `most` points from `nearest` out, and the spacing that this allows."""
    shells = _shells(stft, region, spacing, nearest)
    while sum(count for _, count in shells) > most:
        spacing *= 1.05
        shells = _shells(stft, region, spacing, nearest)
    return np.vstack([radius * _directions(region, count) for radius, count in shells]), spacing


def _directions(region: Region, count: int) -> Floats:
    if region.axis is None:
        return spread_directions(count)
    angles = np.linspace(0, np.pi, count)[:, None]
    return region.fold(np.cos(angles) * region.axis + np.sin(angles) * region.side)


def _slide_into(box: Floats, points: Floats) -> Floats:
    """Move points along their rays from the centroid into `box`; drop those whose rays miss it."""
    crossings = box[:, None, :] / np.where(points == 0, 1e-12, points)
    enter, leave = np.maximum(crossings.min(0).max(1), 0), crossings.max(0).min(1)
    return (points * np.minimum(np.maximum(1.0, enter), leave)[:, None])[enter <= leave]
