"""Fixes the array's turn, and a symmetric array's numbering, by talkers at stated places."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from geotde_ros.calibration.sources import SourceModel
from geotde_ros.geometry.directions import angle_between, unit
from geotde_ros.support.types import Floats, Indices

_SYMMETRIC = 0.03  # of the aperture, by which a drawing may miss its own image
_MOST_SYMMETRIES = 500
_CLEARLY = 10.0  # degrees by which another numbering must suit the talkers better
_AT_ODDS = 15.0  # degrees that may be left after the turn


@dataclass(frozen=True)
class Turn:
    """What was fitted as microphone `order[m]` is microphone m, at `matrix` times its position."""

    matrix: Floats
    order: Indices
    degrees: float
    """Of the rotation that is left after the renumbering."""
    mirror_open: bool
    """Whether a mirrored numbering suits the talkers as well."""
    error: float
    """Degrees to within which the talkers that fix it were heard."""


def find_turn(model: SourceModel, heard: Floats, stated: Floats, errors: Floats) -> Turn:
    """Bring the (N, 3) places of talkers, `heard` to within `errors` degrees, to the `stated`."""
    stated = _directions(model, stated)
    options, weights = [], (errors.min() / errors[:, None]) ** 2
    for symmetry, order in _symmetries(model):
        seen = _directions(model, heard @ symmetry.T)
        rotation = np.eye(3) if model.line else _rotation(seen, stated, weights, model.side)
        before, after = (
            (angle_between(x, stated) - 2 * errors).max() for x in (seen, seen @ rotation.T)
        )
        mirrored = not model.line and np.linalg.det(symmetry) < 0
        renumbered = (order != np.arange(len(order))).any()
        options.append((mirrored, before + _CLEARLY * renumbered, after, symmetry, rotation, order))
    # A turn never makes up for a mirror, so only what is left after it can show one.
    proper, mirror = (
        min((each for each in options if each[0] == hand), key=lambda each: each[1], default=None)
        for hand in (False, True)
    )
    assert proper  # the identity is one
    _, _, left, symmetry, rotation, order = (
        mirror if mirror and mirror[2] < proper[2] - _CLEARLY else proper
    )
    if left > _AT_ODDS:
        raise ValueError(
            f"the talkers were heard {left:.0f}° or more from their stated places, however the "
            "array is turned: check the places and the times of --talker"
        )
    degrees = float(np.degrees(np.arccos(np.clip((np.trace(rotation) - 1) / 2, -1, 1))))
    undecided = bool(mirror and abs(mirror[2] - proper[2]) <= _CLEARLY)
    needed = np.sort(errors)[: 1 if model.line or model.side is not None else 2]
    return Turn(rotation @ symmetry, order, degrees, undecided, float(needed.max()))


def _directions(model: SourceModel, places: Floats) -> Floats:
    """Return as much of each direction as the array can tell well."""
    if model.line:
        axis, across, _ = np.linalg.svd(model.positions)[2]
        cosines = (unit(places) @ axis)[:, None]
        return cosines * axis + np.sqrt(np.maximum(1 - cosines**2, 0)) * across
    if model.side is not None:
        level = places - np.outer(places @ model.side, model.side)
        if (np.linalg.norm(level, axis=1) < 0.3 * np.linalg.norm(places, axis=1)).any():
            raise ValueError("a talker straight over a flat array cannot show its turn")
        return unit(level)
    return unit(places)


def _rotation(start: Floats, end: Floats, weights: Floats, axis: Floats | None) -> Floats:
    """Return the least rotation, about `axis` if any, that aligns unit vectors (Kabsch)."""
    start = start * weights
    if np.linalg.matrix_rank(end, 0.2) < 2:  # talkers in line with the array count as one
        start, end = (unit(np.sign(end @ end[0]) @ each)[None] for each in (start, end))
    # The identity's small share keeps the array from turning about a lone talker's direction.
    kept = 1e-6 * np.eye(3) + (0 if axis is None else 10 * len(end) * np.outer(axis, axis))
    left, _, right = np.linalg.svd(end.T @ start + kept)
    return np.asarray(left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right)


def _symmetries(model: SourceModel) -> Iterator[tuple[Floats, Indices]]:
    """Yield each orthogonal matrix that maps the drawing onto itself, and whence each point."""
    positions, slack = model.positions, _SYMMETRIC * model.aperture
    spacing = np.linalg.norm(positions[:, None] - positions, axis=2)

    def extended(order: list[int]) -> Iterator[Indices]:
        if len(order) == len(positions):
            yield np.array(order)
            return
        suits = (np.abs(spacing[:, order] - spacing[len(order), : len(order)]) <= slack).all(1)
        suits &= np.abs(np.sort(spacing, 1) - np.sort(spacing[len(order)])).max(1) <= slack
        for each in np.setdiff1d(np.flatnonzero(suits), order).tolist():
            yield from extended([*order, each])

    # A flat array's sources stay on their side of it.
    side = np.zeros((3, 3)) if model.side is None else np.outer(model.side, model.side)
    for order in itertools.islice(extended([]), _MOST_SYMMETRIES):
        kept = model.aperture**2 * (side + 1e-9 * np.eye(3))
        left, _, right = np.linalg.svd(positions.T @ positions[order] + kept)
        yield left @ right, order
