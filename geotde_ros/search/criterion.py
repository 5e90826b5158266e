"""The criterion J = det R, and its bounds."""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from geotde_ros.support.types import Floats, Indices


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
    entries = np.empty((*correlations.shape[:-1], correlations.shape[-1] + 1))
    entries[..., 0], entries[..., 1:] = 1.0, correlations
    return entries.take(_layout(microphones), -1)


def cost(correlations: Floats, microphones: int) -> Floats:
    """Return J for (..., pairs) correlations ρ."""
    return np.asarray(np.linalg.det(correlation_matrix(correlations, microphones)))


def contending_match(match: float, microphones: int) -> float:
    """Return the Σρ² below which the loaded J exceeds that of any point with Σρ² = `match`.

    With R = I + A and 0 ≤ ρ ≤ 1, log J = Σ (-1)^(k+1) tr(A^k)/k, and ‖A‖² = 2α² Σρ² < 1/4.
    No odd term is negative and tr(A^k) ≤ ‖A‖^k, so log J ≥ ½ log(1 - ‖A‖²). From above,
    log(1 + λ) ≤ λ - λ²/2 + λ³/3 gives log J ≤ -‖A‖²/2 + ‖A‖³/3. The result is where the lower
    bound meets the upper, and is never below 0.6 `match`.
    """
    scale = 2.0 * loading(microphones) ** 2
    norm = math.sqrt(scale * match)
    return -math.expm1(-(norm**2) + 2 * norm**3 / 3) / scale
