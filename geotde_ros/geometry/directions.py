"""Unit vectors and the angles of REP 103: azimuth from +x toward +y, elevation toward +z."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from geotde_ros.support.types import Floats


def unit(vectors: ArrayLike) -> Floats:
    """Scale each vector along the last axis to length 1; a zero vector stays zero."""
    vectors = np.asarray(vectors, dtype=float)
    return vectors / np.maximum(np.sqrt((vectors * vectors).sum(-1, keepdims=True)), 1e-300)


def from_angles(azimuth: ArrayLike, elevation: ArrayLike) -> Floats:
    """Return the unit vectors, (..., 3), for angles in degrees."""
    around, up = np.broadcast_arrays(np.radians(azimuth), np.radians(elevation))
    return np.stack([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)], -1)


def to_angles(directions: ArrayLike) -> tuple[Floats, Floats]:
    """Return azimuth (-180 to 180) and elevation in degrees of vectors (..., 3)."""
    x, y, z = np.moveaxis(np.asarray(directions, dtype=float), -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def angle_between(first: ArrayLike, second: ArrayLike) -> Floats:
    """Return the angle in degrees between vectors along the last axis."""
    return np.degrees(np.arccos(np.clip((unit(first) * unit(second)).sum(-1), -1.0, 1.0)))


def spread_directions(count: int) -> Floats:
    """Return `count` unit vectors spread evenly over the sphere (a Fibonacci lattice)."""
    index = np.arange(count) + 0.5
    z = 1.0 - 2.0 * index / count
    around = np.pi * (3.0 - np.sqrt(5.0)) * index
    ring = np.sqrt(1.0 - z * z)
    return np.stack([ring * np.cos(around), ring * np.sin(around), z], -1)
