"""Matrix products that stay on the calling thread."""

from __future__ import annotations

import numpy as np

from geotde_ros.support.types import Floats

# OpenBLAS hands larger products to worker threads, which then spin on the robot's other cores.
# Limiting its threads instead would reach into the rest of the caller's process.
MOST_REAL, MOST_COMPLEX = 250_000, 30_000  # multiplications


def product(left: Floats, right: Floats) -> Floats:
    """Return `left @ right` for matrices or stacks of them, a few rows at a time if large."""
    most = MOST_COMPLEX if left.dtype.kind == "c" else MOST_REAL
    rows = max(2, most // (right.shape[-2] * right.shape[-1]))
    if rows >= left.shape[-2]:
        return left @ right
    starts = range(0, left.shape[-2], rows)
    return np.concatenate([left[..., start : start + rows, :] @ right for start in starts], -2)


def leading_eigenvector(matrix: Floats) -> Floats:
    """Return it at any scale, for a symmetric matrix. Older LAPACK builds would wake threads."""
    power = matrix + (np.abs(matrix).sum(1).max() + 1e-9) * np.eye(len(matrix))
    for _ in range(10):
        power = product(power, power) / np.trace(power) ** 2
    return np.asarray(power[np.diag(power).argmax()])
