"""Finds channels that are copies of another, or upside down."""

from __future__ import annotations

import numpy as np

from geotde_ros.core.criterion import correlation_matrix
from geotde_ros.core.types import Floats


def duplicates(products: Floats) -> list[tuple[int, int]]:
    """Return the pairs that hold one signal; two real microphones differ at least by their hiss."""
    sizes = np.sqrt(np.diag(products))
    likeness = np.abs(products) / (np.outer(sizes, sizes) + 1e-300)
    return [(int(m), int(n)) for m, n in np.argwhere(np.triu(likeness > 1 - 1e-6, 1))]


def inverted(correlations: Floats, count: int) -> list[int]:
    """Return the fewer channels, whose correlations with the others peak downward."""
    high, low = correlations.max(2), correlations.min(2)
    votes = correlation_matrix((high + low).sum(0) / (np.maximum(high, -low).sum(0) + 1e-20), count)
    np.fill_diagonal(votes, 0)
    signs = np.where(np.linalg.eigh(votes)[1][:, -1] < 0, -1, 1)
    support = (votes * np.outer(signs, signs)).sum(1) / (count - 1)
    signs *= 1 if signs[support > 0.1].sum() + 0.5 * signs[0] > 0 else -1
    return np.flatnonzero((signs < 0) & (support > 0.1)).tolist()
