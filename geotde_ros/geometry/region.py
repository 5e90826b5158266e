"""Where sources are looked for: the half-space, the search volume and the excluded cones."""

from __future__ import annotations

import math

import numpy as np

from geotde_ros.estimate import Ambiguity
from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.directions import from_angles, unit
from geotde_ros.geometry.shape import flat_side, line_axis
from geotde_ros.settings import Settings
from geotde_ros.support.types import Floats, Mask

SPREAD_APERTURE = 1.0
"""From this aperture in metres up, a source may be among the microphones."""
USUAL_RANGE = 2.0
"""Metres at which a source is assumed to be until its delays say otherwise."""
FARTHEST = 100.0
"""Sources beyond this many metres are all alike."""
_UNIT_PLACE = 2.0  # m among the microphones that count as much as a radian outside them


class Region:
    """The places where a source can be, as offsets from the microphones' centroid.

    Of the places that an array cannot tell apart, only one belongs to it: see `fold`.
    """

    def __init__(self, array: MicArray, settings: Settings) -> None:
        self._microphones = centred = array.positions - array.centroid
        self.radius = float(np.linalg.norm(centred, axis=1).max())
        self.spread = array.aperture >= SPREAD_APERTURE
        self.nearest = 1e-3 if self.spread else 1.5 * self.radius
        self._among = self.spread * self.radius + 1e-9
        self._ball = max(1.0, self._among / _UNIT_PLACE)
        self.axis = line_axis(centred)
        """That of a pair or a line; otherwise None."""
        normal = flat_side(centred)
        self.flat = normal is not None
        """Whether the array has no depth; true of a line too."""
        self.ambiguity: Ambiguity = (
            "cone" if self.axis is not None else "mirror" if self.flat else "none"
        )
        self.plane_wave = -np.linalg.pinv(centred, 0.2 if self.flat else 1e-9)
        """(3, M): from arrivals to the direction of the nearest plane wave."""
        box = np.reshape(settings.search_volume, (-1, 3)) - array.centroid
        self.side = self._choose_side(normal, unit(settings.half_space), box)
        self.box: Floats | None = box if len(box) and self.axis is None else None
        cones = np.reshape(settings.excluded_directions, (-1, 3))
        self._cone_axes = from_angles(cones[:, 0], cones[:, 1])
        self._cone_cosines = np.cos(np.radians(cones[:, 2]))

    def _choose_side(self, normal: Floats | None, wanted: Floats, box: Floats) -> Floats | None:
        if normal is None:
            return wanted if len(wanted) else None
        if not len(wanted):
            return -normal if len(box) and box.mean(0) @ normal < -1e-6 else normal
        # Any other dividing plane would leave both mirror images of some sources.
        sides = [normal] if self.axis is None else [normal, np.cross(self.axis, normal)]
        for side in sides:
            if abs(side @ wanted) >= 0.1:
                return side * np.sign(side @ wanted)
        shape = "in the plane of this flat array" if self.axis is None else "along this line"
        raise ValueError(
            f"half_space lies {shape}, so it picks neither side; "
            f"use {(normal.round(2) + 0).tolist()} or its opposite"
        )

    def contains(self, points: Floats) -> Mask:
        """Return which of the (N, 3) points are in the half-space and the volume."""
        inside = np.ones(len(points), dtype=bool)
        if self.side is not None:
            inside &= (points * self.side).sum(1) >= -1e-9
        if self.box is not None:
            inside &= ((points >= self.box[0] - 1e-9) & (points <= self.box[1] + 1e-9)).all(1)
        return inside

    def fold(self, points: Floats) -> Floats:
        """Mirror (..., 3) points into the half-space, or turn them about a line to its front."""
        side, axis = self.side, self.axis
        if side is None:
            return points
        if axis is None:
            return points - 2.0 * np.minimum(points @ side, 0.0)[..., None] * side
        along, up = (points @ axis)[..., None], np.cross(axis, side)
        across = np.linalg.norm(points - along * axis, axis=-1, keepdims=True)
        # Of a tilted line's cone, take the ray that is nearest to level.
        rise = np.clip(-along * axis[2] / up[2], -across, across) if abs(up[2]) > 0.5 else 0.0
        return along * axis + rise * up + np.sqrt(across**2 - rise**2) * side

    def confine(self, points: Floats) -> Floats:
        """Return (..., 3) points moved into the half-space and the volume."""
        points = self.fold(points)
        return points if self.box is None else np.clip(points, self.box[0], self.box[1])

    def is_among(self, points: Floats) -> Mask:
        """Return which of the (..., 3) points are among microphones that are spread out."""
        reach = 1.5 * self.radius if self.spread and self.axis is None else 0.0
        return np.asarray((points * points).sum(-1) < reach * reach)

    def on_edge(self, point: Floats) -> bool:
        """Return whether `point` touches a side of the volume; a plane given as one has none."""
        if self.box is None:
            return False
        return bool(((np.abs(point - self.box) < 1e-6) & (self.box[0] < self.box[1])).any())

    def off_plane(self, point: Floats) -> float:
        """Return the angle in radians of `point` from a flat array's plane, or a line's axis."""
        along, across = self.components(point)
        return math.atan2(math.hypot(*across), math.hypot(*along))

    def at_off_plane(self, point: Floats, angle: float) -> Floats:
        """Return `point`, turned to that angle."""
        assert self.side is not None
        along = unit(self.components(point)[0])
        return math.hypot(*point) * unit(math.cos(angle) * along + math.sin(angle) * self.side)

    def components(self, point: Floats) -> tuple[Floats, Floats]:
        """Return the parts of `point` within the microphones' span, and out of it."""
        if self.axis is not None:
            along = (point @ self.axis) * self.axis
        else:
            along = point - (point @ self.side) * self.side if self.flat else point
        return along, point - along

    def place(self, point: Floats) -> Floats:
        """Map a point into a ball, where distance is about as hard to hear everywhere.

        Outside the array that leaves its direction, and among the microphones its position.
        """
        return point * (self._ball / math.hypot(*point.tolist(), self._among))

    def places(self, points: Floats) -> Floats:
        """Return the `place` of each of (N, 3) points."""
        return (
            points * (self._ball / np.hypot(np.linalg.norm(points, axis=1), self._among))[:, None]
        )

    def separation(self, first: Floats, second: Floats) -> float:
        """Return the distance between two points' places: for a small array, about their angle."""
        return math.dist(self.place(first).tolist(), self.place(second).tolist())

    def most_confidence(self, used: Mask) -> float:
        """Return how sure of a direction the `used` microphones can be at best."""
        if used.all():
            return 1.0
        left = self._microphones[used]
        if len(left) < 2 or line_axis(left) is not None:
            return float(len(left) >= 2 and self.axis is not None)
        normal = flat_side(left)
        mirrored = normal is not None and (self.side is None or abs(normal @ self.side) < 0.95)
        return 0.5 if mirrored else 1.0

    def excludes(self, point: Floats) -> bool:
        """Return whether `point` lies in one of the excluded cones."""
        return len(self._cone_axes) > 0 and bool(self.in_cones(point))

    def in_cones(self, points: Floats) -> Mask:
        """Return which of the (..., 3) points lie in an excluded cone."""
        return (unit(points) @ self._cone_axes.T >= self._cone_cosines).any(-1)
