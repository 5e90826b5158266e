"""Places each source for a given rig, robustly, with a weak prior on where people stand."""

from __future__ import annotations

import numpy as np

from geotde_ros.calibration.places import Places
from geotde_ros.calibration.rig import Rig
from geotde_ros.geometry.directions import spread_directions, unit
from geotde_ros.geometry.region import SPREAD_APERTURE
from geotde_ros.geometry.shape import flat_side, line_axis
from geotde_ros.support.types import Floats

_OUTLIER = 3.5  # standard deviations at which a residual has a quarter of its weight
_INVERSE_RANGE = 0.6, 0.5  # 1/m: mean and standard deviation
_LEVEL = 0.9, 0.1  # the same for the cosine of the elevation over a flat array
# m at which the loss begins: wide enough for a late channel, and too narrow for most echoes
_WIDEST = 0.016, 0.06
_STARTS = 12
_LIFT = 0.25  # sine of an elevation


def robust_loss(residuals: Floats, deviations: Floats) -> Floats:
    """Return Geman and McClure's loss, which is the squared standard score while that is small."""
    squares = (residuals / deviations) ** 2
    return squares / (1 + squares / _OUTLIER**2)


def robust_weights(residuals: Floats, deviations: Floats) -> Floats:
    return 1 / (deviations * (1 + (residuals / deviations / _OUTLIER) ** 2)) ** 2


class SourceModel:
    """Where sources can be around microphones drawn at (M, 3) `positions` from their centroid.

    `half_space` points to their side of a flat array. Such an array cannot tell a source's
    elevation from an error of its own; `level` assumes that talkers are at much the same one.
    """

    DAMPING = 10.0
    """Holds back steps where the delays stand still, as they do in a flat array's plane."""

    def __init__(
        self, positions: Floats, half_space: tuple[float, ...] = (), *, level: bool = False
    ) -> None:
        self.positions, self.half_space = positions, half_space
        self.aperture = float(np.linalg.norm(positions[:, None] - positions, axis=2).max())
        self.radius = float(np.linalg.norm(positions, axis=1).max())
        self.spread = self.aperture >= SPREAD_APERTURE
        self.line = line_axis(positions) is not None
        self.side = None if self.line else flat_side(positions)
        if self.side is not None and half_space and self.side @ half_space < 0:
            self.side = -self.side
        self.flat = not self.spread and (self.line or self.side is not None)
        """Whether a source off the array's plane or line can make up for delays that are short."""
        self.level = level and self.flat and not self.line
        self.floor = float(np.hypot(0.0004, 0.0003 * self.aperture))
        """Metres by which even a clear arrival is off."""
        self.tolerance = float(np.hypot(0.0015, min(0.012 * self.aperture, 0.03)))
        """Metres by which the arrivals at a sound rig may be off, for echoes and its own body."""
        self._nearest = 0.01 if self.spread else 1.5 * self.radius
        radii = self.radius * np.array([0.1, 0.25, 0.4, 0.55, 0.7, 0.9, 1.2, 2, 4])
        toward = spread_directions(300)
        if self.side is not None:
            toward = toward[toward @ self.side > 0.03]
        self.grid = np.vstack([each * toward for each in (radii if self.spread else [1.6])])

    def widths(self) -> list[float]:
        """Return the metres that are added to every error as a fit goes on."""
        widths = np.clip(0.1 * self.aperture, *_WIDEST) / 2.0 ** np.arange(10)
        return [*widths[widths > self.floor].tolist(), 0.0]

    def deviations(self, places: Places, width: float) -> Floats:
        return np.hypot(places.errors, np.hypot(self.floor, width))

    def redundancy(self, places: Places) -> Floats:
        """Return how many of each place's arrivals its instant and its coordinates leave over."""
        return np.maximum(places.heard.sum(1) - (3 + self.spread - self.line), 0)

    def scaled(self, places: Places, residuals: Floats) -> Floats:
        """Return the residuals' sizes, made up for the share that the sources absorb."""
        share = np.maximum(self.redundancy(places), 1) / places.heard.sum(1)
        return np.abs(residuals) * places.heard / np.sqrt(share)[:, None]

    def is_surrounded(self, sources: Floats) -> bool:
        """Return whether this is a flat array that lies level, with sources on all sides."""
        if not self.flat or self.side is None or abs(self.side[2]) < 0.9:
            return False
        azimuths = np.sort(np.arctan2(sources[:, 1], sources[:, 0]))
        return bool(np.diff(azimuths, append=azimuths[0] + 2 * np.pi).max() < np.radians(160))

    def search(self, places: Places, rig: Rig, width: float) -> tuple[Floats, Floats]:
        """Return each place's source, and its residuals, from the best points of a grid."""
        modelled, starts, count = rig.paths(self.grid), [], _STARTS if self.spread else 2
        for paths, heard, time in zip(places.paths, places.heard, places.times, strict=True):
            residuals = (paths - time * rig.drifts - modelled)[:, heard]
            residuals -= np.median(residuals, 1, keepdims=True)
            costs = np.log1p((residuals / (0.03 * self.aperture)) ** 2).sum(1)
            starts.append(self.grid[np.argpartition(costs, count)[:count]])
        repeated, sources = places.rows(np.arange(len(places)).repeat(count)), np.vstack(starts)
        for each in [each for each in self.widths()[::2] if each > width]:
            sources = self.improve(repeated, rig, sources, each, 3)[0]
        sources, residuals = self.improve(repeated, rig, sources, width, 4)
        costs = self.costs(sources, residuals, self.deviations(repeated, width))
        best = costs.reshape(-1, count).argmin(1) + count * np.arange(len(places))
        return sources[best], residuals[best]

    def improve(
        self, places: Places, rig: Rig, sources: Floats, width: float, steps: int
    ) -> tuple[Floats, Floats]:
        """Return better sources, and their residuals."""
        deviations = self.deviations(places, width)
        residuals = places.paths - rig.paths(sources, places.times)
        # Each place's instant starts as a median: the arrival that is nearest to the others.
        apart = np.abs(residuals[:, :, None] - residuals[:, None]) @ places.heard[..., None]
        instants = residuals[np.arange(len(sources)), apart[..., 0].argmin(1), None]
        residuals = residuals - instants
        costs, damping = self.costs(sources, residuals, deviations), np.full(len(sources), 1.0)
        for _ in range(steps):
            weights = robust_weights(residuals, deviations)
            _, matrices, gradients = self.normal_equations(
                rig, sources, residuals, weights, self.DAMPING * damping[:, None, None]
            )
            step = np.linalg.solve(matrices, gradients[..., None])[..., 0]
            moved = self._moved(sources, step[:, :3])
            left = places.paths - rig.paths(moved, places.times)
            shifted = (weights * left).sum(1, keepdims=True) / weights.sum(1, keepdims=True)
            tried = self.costs(moved, left - shifted, deviations)
            better = tried < costs
            sources = np.where(better[:, None], moved, sources)
            residuals = np.where(better[:, None], left - shifted, residuals)
            costs, damping = np.minimum(tried, costs), np.where(better, damping, 30 * damping)
        return sources, residuals

    def costs(self, sources: Floats, residuals: Floats, deviations: Floats) -> Floats:
        scores = self._prior(sources)[0]
        return np.asarray(robust_loss(residuals, deviations).sum(1) + (scores**2).sum(1))

    def normal_equations(
        self, rig: Rig, sources: Floats, residuals: Floats, weights: Floats, damping: Floats | float
    ) -> tuple[Floats, Floats, Floats]:
        """Return each place's slopes, matrix and gradient, by its relative move and its instant."""
        slopes = np.ones((*residuals.shape, 4))
        slopes[..., :3] = rig.source_slopes(sources) * self._unit(sources)[..., None]
        weighted = (slopes * weights[..., None]).swapaxes(1, 2)
        matrices, gradients = weighted @ slopes, (weighted @ residuals[..., None])[..., 0]
        scores, pulls = self._prior(sources)
        matrices[:, :3, :3] += pulls.swapaxes(1, 2) @ pulls + damping * np.eye(3)
        gradients[:, :3] -= (scores[:, None] @ pulls)[:, 0]
        return slopes, matrices, gradients

    def off_the_plane(self, rig: Rig, sources: Floats) -> Floats:
        """Lift the sources that lie in a flat array's plane or along a line.

        They are there for want of a longer delay, and would pass for knowledge of the array's size.
        """
        if self.spread or flat_side(rig.positions) is None:
            return sources
        normal = np.linalg.svd(rig.positions)[2][2]
        heights = unit(sources) @ normal
        lift = np.where(heights < 0, -1, 1) * np.maximum(_LIFT - np.abs(heights), 0)
        return sources + lift[:, None] * self._unit(sources) * normal

    def _unit(self, sources: Floats) -> Floats:
        """Return the (K, 1) metres in which each source's moves are counted."""
        return np.sqrt((sources**2).sum(1, keepdims=True) + self.radius**2)

    def _moved(self, sources: Floats, steps: Floats) -> Floats:
        steps = steps / np.maximum(2 * np.linalg.norm(steps, axis=1, keepdims=True), 1)
        moved = sources + steps * self._unit(sources)
        if not self.spread:  # direction and range are known so unequally that they move apart
            ranges = np.linalg.norm(sources, axis=1) * np.exp((steps * unit(sources)).sum(1))
            across = steps - unit(sources) * (steps * unit(sources)).sum(1, keepdims=True)
            moved = unit(unit(sources) + across) * np.clip(ranges, self._nearest, 100)[:, None]
        if self.side is not None:
            moved = moved - 2 * np.minimum(moved @ self.side, 0)[:, None] * self.side
        return moved

    def _prior(self, sources: Floats) -> tuple[Floats, Floats]:
        """Return the (K, P) standard scores, and their (K, P, 3) slopes by a relative move."""
        inverse = 1 / self._unit(sources)
        scores = (inverse - _INVERSE_RANGE[0]) / _INVERSE_RANGE[1]
        pulls = (-sources * inverse**2 / _INVERSE_RANGE[1])[:, None]
        if self.level and self.side is not None:
            toward = unit(sources)
            sines = (toward @ self.side)[:, None]
            cosines = np.sqrt(np.maximum(1 - sines**2, 1e-4))
            pull = -sines / cosines * (self.side - sines * toward) / _LEVEL[1]
            scores = np.hstack([scores, (cosines - _LEVEL[0]) / _LEVEL[1]])
            pulls = np.hstack([pulls, pull[:, None]])
        return scores, pulls
