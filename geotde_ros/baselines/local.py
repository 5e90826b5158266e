"""unc, d-lb and s-lb: local searches of J, without the constraints or behind a log-barrier."""

from __future__ import annotations

from functools import partial

import numpy as np

from geotde_ros.baselines.constraints import Constraints
from geotde_ros.baselines.criterion import PlainCriterion
from geotde_ros.baselines.newton import descend
from geotde_ros.support.types import Floats

_BARRIERS = (1e-2, 1e-3, 1e-4, 1e-6)  # μ, as shares of the least J at the starts


def unconstrained(criterion: PlainCriterion, constraints: Constraints, starts: Floats) -> Floats:
    """Return the best local minimum of J from `starts`, feasible or not."""
    ends = descend(
        criterion.cost, criterion.derivatives, starts, longest=constraints.sample, iterations=30
    )
    return np.asarray(ends[criterion.cost(ends).argmin()])


def log_barrier(criterion: PlainCriterion, constraints: Constraints, starts: Floats) -> Floats:
    """Return the best local minimum of J - μ log Δ in ℬ, as μ goes to 0."""
    points = starts.copy()
    # An interior-point method must start inside; toward the origin is inside.
    for _ in range(40):
        outside = ~(constraints.bounded(points) & (constraints.discriminant(points) > 0))
        points[outside] *= 0.97
    scale = max(float(criterion.cost(points).min()), 1e-12)
    for share in _BARRIERS:
        value = partial(_barred, criterion, constraints, share * scale)
        derivatives = partial(_barred_derivatives, criterion, constraints, share * scale)
        points = descend(value, derivatives, points, longest=constraints.sample, iterations=10)
    # ℰ is tested at the end, as bnb-paper tests it.
    costs = criterion.cost(points) + 10.0 * ~constraints.feasible(points, 2 * constraints.sample)
    return np.asarray(points[costs.argmin()])


def _barred(
    criterion: PlainCriterion, constraints: Constraints, mu: float, paths: Floats
) -> Floats:
    delta = constraints.discriminant(paths)
    inside = (delta > 0) & constraints.bounded(paths)
    return np.where(inside, criterion.cost(paths) - mu * np.log(np.where(inside, delta, 1)), np.inf)


def _barred_derivatives(
    criterion: PlainCriterion, constraints: Constraints, mu: float, paths: Floats
) -> tuple[Floats, Floats]:
    gradient, hessian = criterion.derivatives(paths)
    slope, bend = constraints.derivatives(paths)
    delta = constraints.discriminant(paths)[:, None]
    slope = slope / delta
    bend = bend / delta[:, None] - slope[:, :, None] * slope[:, None, :]
    return gradient - mu * slope, hessian - mu * bend
