"""Damped Newton descent from many starting points at once."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from geotde_ros.support.types import Floats

_HALVINGS = 12


def descend(
    value: Callable[[Floats], Floats],
    derivatives: Callable[[Floats], tuple[Floats, Floats]],
    starts: Floats,
    *,
    longest: float,
    iterations: int,
) -> Floats:
    """Move each row of `starts` to a local minimum of `value`, which is inf where it may not go.

    Steps are at most `longest`, and a start is done when they are a thousandth of that.
    """
    points, values = starts.copy(), value(starts)
    moving = np.flatnonzero(np.isfinite(values))
    for _ in range(iterations):
        if not len(moving):
            break
        gradients, hessians = derivatives(points[moving])
        # Where the Hessian is indefinite, its absolute value still points downhill.
        bends, axes = np.linalg.eigh(hessians)
        bends = np.abs(bends) + 1e-9 * np.abs(bends).max(1, keepdims=True) + 1e-200
        steps = -np.einsum("nij,nj->ni", axes, np.einsum("nji,nj->ni", axes, gradients) / bends)
        lengths = np.linalg.norm(steps, axis=1)
        steps /= np.maximum(1, lengths / longest)[:, None]
        trying = np.arange(len(moving))
        for _ in range(_HALVINGS):
            rows = moving[trying]
            tried = value(points[rows] + steps[trying])
            better = tried < values[rows]
            points[rows[better]] += steps[trying[better]]
            values[rows[better]] = tried[better]
            if not len(trying := trying[~better]):
                break
            steps[trying] /= 2
        lengths[trying] = 0
        moving = moving[lengths > 1e-3 * longest]
    return points
