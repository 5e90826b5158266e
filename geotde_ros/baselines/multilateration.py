"""n-mult, t-mult and f-mult: the point nearest to every pair's hyperboloid, drawn to a radius."""

from __future__ import annotations

import numpy as np

from geotde_ros.baselines.newton import descend
from geotde_ros.geometry.directions import spread_directions
from geotde_ros.support.types import Floats

_DIRECTIONS = 200
_PULL = 1.0  # λ over the aperture to the fourth; the paper gives no value


class Multilateration:
    """H̃ for (M, 3) microphones about the origin and each pair's path difference `lags`.

    The paper prints the penalty as (‖S‖² - r)² and calls r the radius; so here it is r².
    """

    def __init__(self, microphones: Floats, lags: Floats, radius: float) -> None:
        first, second = np.triu_indices(len(microphones), 1)
        self._foci, self._baselines = microphones[first], microphones[second] - microphones[first]
        self._squares = 4 * lags**2  # p²
        self._offsets = lags**2 + (self._foci**2).sum(1) - (microphones[second] ** 2).sum(1)  # q
        self._radius = radius
        self._pull = _PULL * float((self._baselines**2).sum(1).max()) ** 2

    def value(self, points: Floats) -> Floats:
        excess = (points**2).sum(1) - self._radius**2
        return (self._hyperboloids(points)[0] ** 2).sum(1) + self._pull * excess**2

    def derivatives(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the gradient and Hessian of Appendix C, with the penalty's added."""
        h, linear, from_foci = self._hyperboloids(points)
        slopes = 4 * linear[..., None] * self._baselines - 2 * self._squares[:, None] * from_foci
        bends = 8 * self._baselines[:, :, None] * self._baselines[:, None, :]
        bends = bends - 2 * self._squares[:, None, None] * np.eye(3)
        excess = ((points**2).sum(1) - self._radius**2)[:, None]
        gradient = 2 * np.einsum("np,npk->nk", h, slopes) + 4 * self._pull * excess * points
        hessian = 2 * (slopes.swapaxes(1, 2) @ slopes + np.einsum("np,pjk->njk", h, bends))
        hessian += (
            4
            * self._pull
            * (excess[..., None] * np.eye(3) + 2 * points[:, :, None] * points[:, None, :])
        )
        return gradient, hessian

    def solve(self) -> Floats:
        starts = self._radius * spread_directions(_DIRECTIONS)
        ends = descend(
            self.value, self.derivatives, starts, longest=self._radius / 3, iterations=40
        )
        return np.asarray(ends[self.value(ends).argmin()])

    def _hyperboloids(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """Return h = (2⟨S, M_n - M_m⟩ + q)² - p²‖S - M_m‖², which is 0 on both sheets."""
        linear = 2 * points @ self._baselines.T + self._offsets
        from_foci = points[:, None, :] - self._foci
        return linear**2 - self._squares * (from_foci**2).sum(2), linear, from_foci
