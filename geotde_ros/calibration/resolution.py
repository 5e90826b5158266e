"""What geometry alone says of an array's accuracy, its reach and its ambiguities."""

from __future__ import annotations

import numpy as np

from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.directions import spread_directions, unit
from geotde_ros.geometry.region import Region
from geotde_ros.search.refinement import misplacement
from geotde_ros.support.types import Floats
from geotde_ros.tracking.measurement import KNOWN_RANGE_SPREAD

PATH_ERROR = 0.003
"""Metres by which each microphone's arrival is off, for speech in an ordinary room."""


def angular_errors(array: MicArray, directions: Floats) -> Floats:
    """Return the root-mean-square error in degrees for far sources in (..., 3) directions."""
    centred = array.positions - array.centroid
    across = np.eye(3) - directions[..., :, None] * directions[..., None, :]
    information = np.linalg.eigvalsh(across @ (centred.T @ centred) @ across)[..., 1:]
    # Even where delays stand still, as at a flat array's horizon, their curvature sets a limit.
    floor = PATH_ERROR * np.sqrt(information[..., 1:]) / 2
    return np.degrees(PATH_ERROR * np.sqrt((1 / np.maximum(information, floor)).sum(-1)))


def cone_errors(array: MicArray, axis: Floats, angles: Floats) -> Floats:
    """Return the same for a line, of the angle to its `axis`, at `angles` degrees."""
    length = np.linalg.norm((array.positions - array.centroid) @ axis)
    information = np.maximum((length * np.sin(np.radians(angles))) ** 2, PATH_ERROR * length / 2)
    return np.degrees(PATH_ERROR / np.sqrt(information))


def measurable_range(array: MicArray, region: Region) -> float:
    """Return up to how many metres a clean source's range is known in half the directions."""
    if region.axis is not None and len(array) < 3:
        return 0.0
    directions = _directions(region, 200)
    reach = 0.0
    for distance in np.geomspace(1.5 * region.radius, 100, 80):
        slopes = unit(distance * directions[:, None] + array.centroid - array.positions)
        slopes -= slopes.mean(1, keepdims=True)
        # Three microphones say nothing of range, and would make this singular.
        slack = 1e-13 * (slopes**2).sum((1, 2))[:, None, None] * np.eye(3)
        covariance = np.linalg.inv(slopes.swapaxes(1, 2) @ slopes + slack)
        spread = np.sqrt(np.einsum("ni,nij,nj->n", directions, covariance, directions))
        if np.median(spread) * misplacement(array.aperture) > KNOWN_RANGE_SPREAD * distance:
            break
        reach = float(distance)
    return reach


def twin_share(array: MicArray, region: Region, distance: float) -> float:
    """Return the share of sources at `distance` whose delays a second point has too."""
    points = array.centroid + distance * _directions(region, 400)
    found = [np.reshape(array.locate(array.delays(point)), (-1, 3)) for point in points]
    return float(np.mean([region.contains(each - array.centroid).sum() > 1 for each in found]))


def aliasing_frequency(array: MicArray) -> float:
    """Return the frequency above which a pure tone may fit more than one direction."""
    spacing = np.linalg.norm(array.positions[:, None] - array.positions, axis=2)
    return float(array.speed_of_sound / (2 * np.sort(spacing, 1)[:, 1].max()))


def _directions(region: Region, count: int) -> Floats:
    directions = spread_directions(count)
    return directions if region.side is None else directions[directions @ region.side > 0]
