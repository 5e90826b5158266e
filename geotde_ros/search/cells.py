"""Nested cells of candidate points, each with the interval of lags that it spans for each pair.

Every candidate is a place where a source can be, so its delays meet ℬ, Δ and ℰ by construction,
and the cells are three-dimensional for any number of microphones.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from geotde_ros.search.correlations import LagGrid, covering_runs
from geotde_ros.spectra.stft import Stft
from geotde_ros.support.products import product
from geotde_ros.support.types import Floats, Indices

_BRANCHES = 8
_FEW_CELLS, _FEW_LAGS = 256, 8_000  # so few are bounded faster than they are branched
_CHUNK = 4096  # points; keeps the set-up's memory small


@dataclass(frozen=True)
class Level:
    runs: Indices
    """(2, cells, pairs): the cells' lag intervals, as `covering_runs`."""
    points_a_cell: int
    branches: int
    """Cell c splits into cells, or at last points, c × branches and the following."""


class Cells:
    """The tree, which depends on geometry alone. `levels` runs from coarse to fine."""

    def __init__(self, stft: Stft, grid: LagGrid, points: Floats) -> None:
        halvings = max(0, int(np.log2(len(points) / _BRANCHES)))
        smallest = -(-len(points) >> halvings)
        # Some points stand twice, so that every cell of a level holds equally many.
        points = points[np.linspace(0, len(points) - 1, smallest << halvings).round().astype(int)]
        self.points = points[_order_by_halving(_delay_coordinates(stft, points), halvings)]
        self.lags = np.empty((len(points), len(stft.first)), np.int32)
        for start in range(0, len(points), _CHUNK):
            self.lags[start : start + _CHUNK] = grid.indices(self.points[start : start + _CHUNK])

        self.levels: list[Level] = []
        low = high = self.lags
        branches = smallest
        while not self.levels or (len(low) > _FEW_CELLS and low.size > _FEW_LAGS):
            low = low.reshape(-1, branches, low.shape[1]).min(1)
            high = high.reshape(-1, branches, high.shape[1]).max(1)
            runs = covering_runs(low, high, grid.size).astype(np.int32)
            self.levels.insert(0, Level(runs, len(points) // len(low), branches))
            branches = _BRANCHES
        self.depth = int(self.levels[0].runs.max()) // grid.size + 1
        """How many rows of `range_maxima` the widest interval needs."""


def _delay_coordinates(stft: Stft, points: Floats) -> Floats:
    """Return the points' arrival times along the (at most four) axes in which they vary most."""
    ranges = np.vstack([stft.ranges(part) for part in np.array_split(points, 16)])
    ranges -= ranges.mean(1, keepdims=True)
    sample = ranges[:: 1 + len(ranges) // 500]
    axes = np.linalg.eigh(np.einsum("nm,nk->mk", sample, sample))[1][:, -4:]
    return product(ranges, axes).T.astype(np.float32)


def _order_by_halving(coordinates: Floats, halvings: int) -> Indices:
    """Order the points of (axes, N) `coordinates` as a k-d tree does, halving the widest side."""
    order = np.arange(coordinates.shape[1])[None]
    for _ in range(halvings):
        grouped = coordinates[:, order]
        widest = grouped[np.ptp(grouped, axis=2).argmax(0), np.arange(len(order))]
        halves = np.argpartition(widest, order.shape[1] // 2, axis=1)
        order = np.take_along_axis(order, halves, 1).reshape(2 * len(order), -1)
    return order.ravel()
