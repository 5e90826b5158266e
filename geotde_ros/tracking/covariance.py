"""How far a direction may be off about each axis, and the covariance of a position from that."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from geotde_ros.estimate import Ambiguity
from geotde_ros.geometry.region import Region
from geotde_ros.support.types import Floats

UP = np.array([0.0, 0.0, 1.0])
_USUAL_RANGE, _RANGE_SPREAD = 2.5, 1.4  # m: sources in a room, before any is measured
_CONE_SPREAD = 0.45  # radians by which a source lies off the ray that is reported for a line
LEAST_SPREAD = math.radians(0.5)  # microphones and their mount are never placed better
_ON_NORMAL = 0.4  # the share of each angle, for a flat array
_TAILS = 1.5  # one frame's errors have longer tails than a Gaussian's
# Shares of the angular spread: that of the better angle, and that of the other.
_SHARES = {"none": (0.6, 0.7), "mirror": (0.25, 1.2), "cone": (0.8, 0.0)}


@dataclass(frozen=True)
class AngularError:
    """A direction's errors: in azimuth and elevation, or for a line across and around its cone."""

    axes: Floats
    """(2, 3): unit vectors across the direction, the better measured first."""
    spreads: Floats
    """(2,): the standard deviation along each, in radians."""


def symmetry_axis(region: Region) -> Floats:
    """Return a line's axis, a flat array's normal, or else the array's z."""
    if region.axis is not None:
        return region.axis
    return region.side if region.flat and region.side is not None else UP


def angular_error(
    direction: Floats, angular_spread: float, ambiguity: Ambiguity, axis: Floats
) -> AngularError:
    """Split `angular_spread`, the root mean square in radians, about the `symmetry_axis`."""
    (x, y, z), (a, b, c) = direction.tolist(), axis.tolist()
    u, v, w = b * z - c * y, c * x - a * z, a * y - b * x
    sine = math.hypot(u, v, w)
    if sine < 1e-6:
        u, v, w = (-y, x, 0.0) if abs(z) < 0.9 else (0.0, -z, y)
    size = math.hypot(u, v, w)
    around = u, v, w = u / size, v / size, w / size
    toward = y * w - z * v, z * u - x * w, x * v - y * u
    first, second = (share * angular_spread for share in _SHARES[ambiguity])
    if ambiguity == "cone":
        around, toward, second = toward, around, max(_CONE_SPREAD * sine, first)
    elif ambiguity == "mirror":
        # Near the normal the two angles are measured alike.
        alike = _ON_NORMAL * angular_spread
        first, second = (alike + (each - alike) * sine**4 for each in (first, second))
    spreads = math.hypot(first, LEAST_SPREAD), math.hypot(second, LEAST_SPREAD)
    return AngularError(np.array([around, toward]), np.array(spreads))


def ray_covariance(
    direction: Floats, distance: float, error: AngularError, range_spread: float | None
) -> Floats:
    """Return the covariance about the point at `distance`; `range_spread` is a share of that.

    With no range, the point is only a stand-in: the covariance is then the mean square of its
    distance from a source anywhere in a room, and as wide as the ray is at that source.
    """
    if range_spread is None:
        along = math.hypot(max(_RANGE_SPREAD, distance / 2), distance - _USUAL_RANGE)
        distance = _reach(distance)
    else:
        along = range_spread * distance
    first, second = (_TAILS * distance * each for each in error.spreads.tolist())
    axes = np.concatenate([error.axes, direction[None]])
    return np.asarray((axes.T * (first * first, second * second, along * along)) @ axes)


def cone_covariance(
    direction: Floats, distance: float, axis: Floats, *, front_only: bool
) -> Floats:
    """Return what to add for a line, so that the ellipsoid holds the cone, or its front half."""
    toward = axis - (cosine := float(direction @ axis)) * direction
    shifts = np.array([2 * cosine * toward, 1.4 * (1 - cosine**2) * direction])
    shifts *= (0.15 if front_only else 0.5) * _reach(distance)
    return np.asarray(shifts.T @ shifts)


def _reach(nominal_range: float) -> float:
    """Return the root-mean-square range of a source whose range is not known."""
    return math.hypot(max(nominal_range, _USUAL_RANGE), _RANGE_SPREAD)
