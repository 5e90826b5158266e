"""The paper's constraints ℬ, Δ and ℰ on path differences, with the derivatives of Appendix B."""

from __future__ import annotations

import numpy as np

from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.mapping import Mapping
from geotde_ros.support.types import Floats, Mask

_EXACT = 5e-8  # of the aperture


class Constraints:
    def __init__(self, array: MicArray, rate: float) -> None:
        self.array, self._speed = array, array.speed_of_sound
        self._mapping = Mapping(array.positions)
        self.chosen = self._mapping.chosen
        self.bounded = self._mapping.within_bounds
        self.discriminant = self._mapping.discriminant
        self.limits = np.linalg.norm(array.positions[1:] - array.positions[0], axis=1)
        """The greatest path difference of each microphone to the first."""
        self.sample = self._speed / rate
        """The path that sound travels in one sample."""

    def feasible(self, paths: Floats, slack: float | None = None) -> Mask:
        """Return which of (N, M-1) meet ℬ, have a genuine root and, to `slack` metres, meet ℰ."""
        allowed = self.bounded(paths) & (self.discriminant(paths) >= 0)
        errors = np.abs(self._implied(paths[allowed]) - paths[allowed])
        genuine = errors[:, self.chosen].max(1) < _EXACT * self.array.aperture
        allowed[allowed] = genuine & (errors.max(1) <= (slack or self.sample))
        return allowed

    def completed(self, paths: Floats) -> Floats:
        """Return (N, M-1) `paths` with the entries outside M_L set so that ℰ = 0."""
        completed = self._implied(paths)
        completed[:, self.chosen] = paths[:, self.chosen]
        return completed

    def _implied(self, paths: Floats) -> Floats:
        """Return the delays of the root that gives M_L's back; of two, that fits the others."""
        roots = self.array.positions[0] + self._mapping.roots(paths)
        implied = self._speed * self.array.delays(roots)
        errors = np.abs(implied - paths[:, None])
        best = (1e3 * errors[..., self.chosen].max(2) + errors.max(2)).argmin(1)
        return np.asarray(implied[np.arange(len(paths)), best])

    def source(self, paths: Floats) -> Floats | None:
        """Return L of one set of path differences: the farther source, or None."""
        tolerance = 0.0 if len(self.array) == 4 else 2 * self.sample / self._speed
        return next(iter(self.array.locate(paths / self._speed, tolerance=tolerance)), None)

    def derivatives(self, paths: Floats) -> tuple[Floats, Floats]:
        """Return Δ's gradient and Hessian at (N, M-1) path differences.

        The paper's D and E lack a transpose: both need M_L⁻ᵀ.
        """
        a, b = self._mapping.line(paths)
        slope_a = np.zeros((3, paths.shape[1]))
        slope_a[:, self.chosen] = -2 * self._mapping.inverse  # J_A; J_B is J_A diag(t)
        gram, eye = slope_a.T @ slope_a, np.eye(paths.shape[1])
        on_a, on_b = a @ slope_a, b @ slope_a
        ab, bb, aa = ((x * y).sum(1)[:, None] for x, y in ((a, b), (b, b), (a, a)))
        mixed, along_b = on_b + paths * on_a, paths * on_b
        gradient = 2 * (ab * mixed - (aa - 1) * along_b - bb * on_a)

        def outer(left: Floats, right: Floats) -> Floats:
            return left[:, :, None] * right[:, None, :]

        hessian = (
            outer(mixed, mixed)
            + ab[..., None]
            * (gram * (paths[:, :, None] + paths[:, None, :]) + on_a[..., None] * eye)
            - 2 * (outer(along_b, on_a) + outer(on_a, along_b))
            - (aa - 1)[..., None] * (on_b[..., None] * eye + gram * outer(paths, paths))
            - bb[..., None] * gram
        )
        return gradient, 2 * hessian
