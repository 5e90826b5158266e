"""Checks what callers hand to a `Localizer`."""

from __future__ import annotations

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from geotde_ros.geometry import poses
from geotde_ros.support.types import Floats


def block(samples: ArrayLike, microphones: int) -> Floats:
    try:
        given = np.asarray(samples)
    except ValueError:
        raise ValueError("samples must have equally many channels in every row") from None
    if given.dtype.kind not in "iuf":
        raise ValueError(f"samples must be real numbers, not {given.dtype}")
    if given.shape == (0,):
        return np.zeros((0, microphones))
    if given.ndim != 2 or given.shape[1] != microphones:
        swapped = given.ndim == 2 and given.shape[0] == microphones
        raise ValueError(
            f"samples must have shape (samples, {microphones}), a channel for each microphone, "
            f"not {given.shape}" + ("; transpose them" if swapped else "")
        )
    if given.dtype.kind == "f" or given.dtype.itemsize == 8:
        return np.asarray(given, dtype=float)
    return given * 2.0 ** (1 - 8 * given.dtype.itemsize)  # PCM's full scale, for `level`


def frame(samples: ArrayLike, microphones: int, shortest: int) -> Floats:
    checked = block(samples, microphones)
    if len(checked) < shortest:
        raise ValueError(f"the frame is too short: {len(checked)} samples, and {shortest} needed")
    if not np.isfinite(checked).all():
        raise ValueError("the frame holds samples that are not finite (NaN or infinity)")
    return checked


def count(samples: int) -> int:
    if not isinstance(samples, Integral) or samples < 0:
        raise ValueError(f"the number of samples must be a whole number, 0 or more: {samples!r}")
    return int(samples)


def pose(matrix: ArrayLike, centroid: Floats) -> Floats:
    """Return the pose of the microphones' centroid, from that of their coordinates."""
    try:
        given = np.asarray(matrix, dtype=float)
    except (TypeError, ValueError):
        given = np.zeros(0)
    if given.shape != (4, 4):
        raise ValueError("pose must be a 4 × 4 matrix of numbers")
    if not np.isfinite(given).all():
        return np.full((4, 4), np.nan)
    rotation = given[:3, :3]
    if np.abs(rotation @ rotation.T - np.eye(3)).max() > 1e-3 or np.linalg.det(rotation) < 0:
        raise ValueError("pose must be a rotation and a translation, with no scaling or mirroring")
    return poses.pose_from(rotation, poses.moved(given, centroid))
