"""Where sources are looked for: the half-space, the search volume and the excluded cones."""

from __future__ import annotations

import math

import numpy as np

from geotde_ros.geometry.array import MicArray, is_collinear, refuse_collinear
from geotde_ros.geometry.directions import from_angles, unit
from geotde_ros.settings import Settings
from geotde_ros.support.types import Floats, Mask

SPREAD_APERTURE = 1.0
"""From this aperture in metres up, a source may be among the microphones."""
USUAL_RANGE = 2.0
"""Metres at which a source is assumed to be until its delays say otherwise."""
_UNIT_PLACE = 2.0  # m among the microphones that count as much as a radian outside them
FARTHEST = 100.0
"""Sources beyond this many metres are all alike."""


def flat_side(positions: Floats) -> Floats | None:
    """Return the normal on the default side of a flat array, or None if the array has depth."""
    centred = positions - positions.mean(0)
    axes = np.linalg.svd(centred)[2]
    length, _, thickness = np.ptp(centred @ axes.T, axis=0)
    # Thinner than this, a source and its mirror image sound alike in a room.
    if thickness > min(max(0.02, 0.01 * length), 0.15 * length):
        return None
    leading = next(axes[2, axis] for axis in (2, 0, 1) if abs(axes[2, axis]) > 0.2)
    return axes[2] * np.sign(leading)


class Region:
    """The places where a source can be, as offsets from the microphones' centroid."""

    def __init__(self, array: MicArray, settings: Settings) -> None:
        refuse_collinear(array.positions)
        self.radius = float(np.linalg.norm(array.positions - array.centroid, axis=1).max())
        self.spread = array.aperture >= SPREAD_APERTURE
        self.nearest = 1e-3 if self.spread else 1.5 * self.radius
        self.box: Floats | None = None
        if settings.search_volume:
            self.box = np.reshape(settings.search_volume, (2, 3)) - array.centroid
        normal = flat_side(array.positions)
        self.flat = normal is not None
        centred = array.positions - array.centroid
        self.plane_wave = -np.linalg.pinv(centred, 0.2 if self.flat else 1e-9)
        """(3, M): from arrivals to the direction of the nearest plane wave."""
        self.side = self._choose_side(normal, settings)
        self._microphones = array.positions
        cones = np.reshape(settings.excluded_directions, (-1, 3))
        self._cone_axes = from_angles(cones[:, 0], cones[:, 1])
        self._cone_cosines = np.cos(np.radians(cones[:, 2]))

    def _choose_side(self, normal: Floats | None, settings: Settings) -> Floats | None:
        if settings.half_space:
            side = unit(settings.half_space)
            if normal is None:
                return side
            if abs(side @ normal) < 0.1:
                raise ValueError(
                    "half_space lies in the plane of this flat array, so it picks neither side; "
                    f"use {normal.round(2).tolist()} or its opposite"
                )
            # Any other dividing plane would leave both mirror images of some sources.
            return normal * np.sign(side @ normal)
        if normal is not None and self.box is not None and self.box.mean(0) @ normal < -1e-6:
            return -normal
        return normal

    def contains(self, points: Floats) -> Mask:
        """Return which of the (N, 3) points are in the half-space and the volume."""
        inside = np.ones(len(points), dtype=bool)
        if self.side is not None:
            inside &= (points * self.side).sum(1) >= 0
        if self.box is not None:
            inside &= ((points >= self.box[0] - 1e-9) & (points <= self.box[1] + 1e-9)).all(1)
        return inside

    def confine(self, points: Floats) -> Floats:
        """Return (..., 3) points moved into the half-space and the volume."""
        if self.side is not None:
            points = points - 2.0 * np.minimum(points @ self.side, 0.0)[..., None] * self.side
        return points if self.box is None else np.clip(points, self.box[0], self.box[1])

    def place(self, point: Floats) -> Floats:
        """Map a point into a ball, where distance is about as hard to hear everywhere.

        Outside the array that leaves its direction, and among the microphones its position.
        """
        size = self.spread * self.radius + 1e-9
        return point * (max(1.0, size / _UNIT_PLACE) / math.hypot(*point.tolist(), size))

    def separation(self, first: Floats, second: Floats) -> float:
        """Return the distance between two points' places: for a small array, about their angle."""
        return math.dist(self.place(first).tolist(), self.place(second).tolist())

    def most_confidence(self, used: Mask) -> float:
        """Return how sure of a direction the `used` microphones can be at best."""
        if np.count_nonzero(used) == len(used):
            return 1.0
        left = self._microphones[used]
        if is_collinear(left):
            return 0.0
        normal = flat_side(left)
        mirrored = normal is not None and (self.side is None or abs(normal @ self.side) < 0.95)
        return 0.5 if mirrored else 1.0

    def excludes(self, point: Floats) -> bool:
        """Return whether `point` lies in one of the excluded cones."""
        cones = len(self._cone_axes)
        return bool(cones and (self._cone_axes @ unit(point) >= self._cone_cosines).any())
