"""Small Hermitian matrices, one for each frequency bin, handled all at once.

A matrix is packed: axis 0 runs along the rows of its upper triangle, and the bins come last.
Eliminating across the bins is several times faster than LAPACK, which takes them one by one.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from geotde_ros.support.types import Complexes, Floats, Indices

TINY = 1e-30
"""Keeps a quotient of two powers finite, in single precision."""


@cache
def triangle(size: int) -> tuple[Indices, Indices]:
    """Return the row and the column of each packed entry."""
    rows, columns = np.triu_indices(size)
    return rows, columns


@cache
def diagonal(size: int) -> Indices:
    """Return where the diagonal is among the packed entries."""
    return np.flatnonzero(np.equal(*triangle(size)))


def power(values: Complexes) -> Floats:
    return np.abs(values) ** 2


def outer(vectors: Complexes) -> Complexes:
    """Return v vᴴ, packed, for (M, ...) vectors."""
    rows, columns = triangle(len(vectors))
    return vectors[rows] * vectors.conj()[columns]


def mean_diagonal(matrices: Complexes, size: int) -> Floats:
    return matrices[diagonal(size)].real.sum(0) / size


def weighted_sums(matrices: Complexes, weights: Floats) -> Complexes:
    """Sum (entries, windows, bins) with (windows, classes, bins) to (entries, classes, bins)."""
    # With the bins first and complex numbers as pairs of reals, each bin is one real product.
    pairs = np.ascontiguousarray(matrices.T).view(np.float32)
    return np.ascontiguousarray((np.ascontiguousarray(weights.T) @ pairs).view(np.complex64).T)


def whiten(matrices: Complexes, vectors: Complexes) -> tuple[Complexes, Floats]:
    """Return L⁻¹v and L's diagonal, where L Lᴴ is the matrix (Cholesky).

    `matrices` are (entries, ...) and positive definite, and `vectors` (M, count, ...), or
    broadcast to that. For any two of the vectors, uᴴ R⁻¹ v is the inner product of the results.
    """
    size, rest = len(vectors), matrices.copy()
    white = np.empty((*vectors.shape[:2], *matrices.shape[1:]), np.complex64)
    white[:] = vectors
    pivots = np.empty((size, *matrices.shape[1:]), np.float32)
    for index in range(size):
        row, rest = rest[: size - index], rest[size - index :]
        pivots[index] = np.sqrt(np.maximum(row[0].real, TINY))
        scale = (1 / pivots[index]).astype(np.complex64)
        column = row[1:].conj() * scale
        white[index] *= scale
        white[index + 1 :] -= column[:, None] * white[index]
        rest -= outer(column)
    return white, pivots
