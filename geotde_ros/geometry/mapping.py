"""The paper's closed form: ℬ, Δ and the roots from which L chooses.

Delays are path differences ν·t_{1,m} in metres, (..., M-1), and points are taken from M_1.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import qr

from geotde_ros.support.types import Floats, Mask

FLAT = 1e-4  # extents below this share of the array's largest are rounding, not shape
_INFINITY = 1e13  # apertures


class Mapping:
    """Inverts M_L once."""

    def __init__(self, positions: Floats) -> None:
        self._baselines = positions[1:] - positions[0]
        self.spacing = np.linalg.norm(positions[:, None] - positions, axis=-1)
        _, extents, axes = np.linalg.svd(positions - positions.mean(0))
        rank = int((extents > FLAT * extents[0]).sum())
        self.missing_dimensions = len(axes) - rank
        # A planar array is solved within its plane; the height over it follows from the range.
        self.normal: Floats | None = axes[-1] if rank < len(axes) else None
        self.chosen = np.sort(qr(self._baselines.T, mode="r", pivoting=True)[1][:rank])
        """The rows of M that make M_L: pivoting picks the best conditioned."""
        self.inverse = np.linalg.pinv(2.0 * self._baselines[self.chosen])  # the paper omits the 2

    def within_bounds(self, paths: Floats, slack: float = 0.0) -> Mask:
        """ℬ: no pair's path difference is longer than its baseline."""
        arrivals = np.concatenate([np.zeros_like(paths[..., :1]), paths], -1)
        first, second = np.triu_indices(len(self.spacing), 1)
        between = np.abs(arrivals[..., second] - arrivals[..., first])
        return np.asarray((between <= self.spacing[first, second] + slack).all(-1))

    def line(self, paths: Floats) -> tuple[Floats, Floats]:
        """Return A and B of the line S = A w + B."""
        p, q = (each[..., self.chosen] for each in self._system(paths))
        return -p @ self.inverse.T, -q @ self.inverse.T

    def discriminant(self, paths: Floats) -> Floats:
        """Δ."""
        a, b = self.line(paths)
        return (a * b).sum(-1) ** 2 - (b * b).sum(-1) * ((a * a).sum(-1) - 1.0)

    def roots(self, paths: Floats) -> Floats:
        """Return (..., 2, N): S at both roots w, genuine or not; where Δ < 0, as if it were 0."""
        a, b = self.line(paths)
        leading, half_linear, constant = (a * a).sum(-1) - 1.0, (a * b).sum(-1), (b * b).sum(-1)
        root = np.sqrt(np.maximum(half_linear**2 - leading * constant, 0.0))
        # This form survives ‖A‖ → 1, where one root goes to infinity.
        stable = -(half_linear + np.copysign(root, half_linear))
        with np.errstate(divide="ignore", invalid="ignore"):
            w = np.stack([constant / stable, stable / leading], -1)
        limit = _INFINITY * self.spacing.max()
        return (
            a[..., None, :] * np.clip(np.nan_to_num(w), -limit, limit)[..., None] + b[..., None, :]
        )

    def mirror_images(self, paths: Floats) -> list[Floats]:
        """Return S on both sides of a planar array, with w from ℰ = 0 if that tells it."""
        assert self.normal is not None
        a, b = self.line(paths)
        p, q = self._system(paths)
        slope, offset = 2.0 * self._baselines @ a + p, 2.0 * self._baselines @ b + q
        if np.linalg.norm(slope) < 1e-11 * self.spacing.max():
            return []
        w = -(slope @ offset) / (slope @ slope)
        foot = a * w + b
        height = np.sqrt(max(w * w - foot @ foot, 0.0))
        return [foot + height * self.normal, foot - height * self.normal]

    def _system(self, paths: Floats) -> tuple[Floats, Floats]:
        """Return P and Q."""
        return 2.0 * paths, paths**2 - (self._baselines**2).sum(-1)
