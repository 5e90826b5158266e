"""The criterion J = det R, and a lower bound on it."""

from __future__ import annotations

from functools import cache

import numpy as np

from geotde_ros.core.types import Floats, Indices


def loading(microphones: int) -> float:
    """Return α, by which the search scales R's off-diagonal entries.

    Unscaled, R is singular wherever two channels match, and J is blind to all the others.
    """
    return 0.5 / microphones


@cache
def _layout(microphones: int) -> Indices:
    """Return where each entry of R stands in (1, ρ of each pair)."""
    first, second = np.triu_indices(microphones, 1)
    layout = np.zeros((microphones, microphones), dtype=np.intp)
    layout[first, second] = layout[second, first] = 1 + np.arange(len(first))
    return layout


def correlation_matrix(correlations: Floats, microphones: int) -> Floats:
    """Return R, (..., M, M), from the (..., pairs) correlations ρ."""
    ones = np.ones((*correlations.shape[:-1], 1))
    return np.concatenate([ones, correlations], -1)[..., _layout(microphones)]


def cost(correlations: Floats, microphones: int) -> Floats:
    """Return J for (..., pairs) correlations ρ."""
    return np.asarray(np.linalg.det(correlation_matrix(correlations, microphones)))


def least_cost(match: Floats, microphones: int) -> Floats:
    """Bound the loaded J from below, for any 0 ≤ ρ ≤ 1 whose squares sum to at most `match`.

    With R = I + A, log J = Σ (-1)^(k+1) tr(A^k)/k. The odd terms are not negative, as A is not,
    and tr(A^k) ≤ ‖A‖^k bounds the even ones, which sum to ½ log(1 - ‖A‖²).
    """
    return np.sqrt(1.0 - 2.0 * loading(microphones) ** 2 * np.asarray(match, dtype=float))
