"""Branch and bound for the feasible delays of least J."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from geotde_ros.core import criterion
from geotde_ros.core.analysis import Analysis
from geotde_ros.core.candidates import candidate_points, finest_spacing
from geotde_ros.core.cells import Cells
from geotde_ros.core.correlations import LagGrid, range_maxima
from geotde_ros.core.directions import unit
from geotde_ros.core.evidence import Evidence
from geotde_ros.core.region import Region
from geotde_ros.core.types import Floats, Indices

RIVAL_SHARE = 0.5
"""Cells are kept down to this share of the best Σρ². Below 0.61, `least_cost` already exceeds
the best point's J; the margin finds the runner-up, which tells how far to trust the winner."""
_RIVAL_COSINE = np.cos(np.radians(30))
_PROBES = 24  # cells tried at their middle, for an early best point
_SLACK = 0.3  # of the spacing: how far a point's lags are from those of a source near it
_STENCIL = np.array(list(itertools.product(np.arange(-2.0, 3.0), repeat=3)))


@dataclass(frozen=True)
class Found:
    point: Floats
    rival: float
    """The best Σρ² more than 30° away, as a share of the point's; at least RIVAL_SHARE."""
    capped: bool


class Search:
    """Built once for an array and a region."""

    def __init__(self, analysis: Analysis, region: Region) -> None:
        self._region, self._microphones = region, len(analysis.microphones)
        points, self._spacing = candidate_points(analysis, region)
        self._finest = finest_spacing(analysis)
        self.grid = LagGrid(analysis, self._spacing / 12)
        self.cells = Cells(analysis, self.grid, points)
        self._directions = unit(self.cells.points).astype(np.float32)

    def find(self, evidence: Evidence, max_cells: int) -> Found:
        """Return the candidate point of least J, unless `max_cells` stops the search first."""
        squares = self.grid.squares(evidence)
        widened = self._widened(squares, self._spacing)
        points, capped = self._survivors(widened, max_cells)
        values = widened.take(self.cells.lags.take(points, 0))
        matches = np.einsum("np->n", values)
        best = points[self._least_cost(values, matches)]
        cosines = np.einsum("nk,k->n", self._directions.take(points, 0), self._directions[best])
        rival = matches.max(where=cosines < _RIVAL_COSINE, initial=0) / (matches.max() + 1e-20)
        point = self._close_in(self.cells.points[best], squares)
        return Found(point, max(float(rival), RIVAL_SHARE), capped)

    def bounds(self, maxima: Floats, level: int, cells: Indices) -> Floats:
        """Return for each cell a Σρ² that none of its points exceeds."""
        ends = maxima.take(self.cells.levels[level].runs.take(cells, 1))
        return np.asarray(np.einsum("np->n", np.maximum(ends[0], ends[1], out=ends[0])))

    def _survivors(self, squares: Floats, max_cells: int) -> tuple[Indices, bool]:
        """Descend a level at a time; return the points not ruled out, and whether any was cut."""
        levels = self.cells.levels
        maxima = range_maxima(squares, self.cells.depth)
        cells = np.arange(levels[0].runs.shape[1])
        best, capped = 0.0, False
        for index, level in enumerate(levels):
            max_cells -= len(cells)
            bounds = self.bounds(maxima, index, cells)
            order = np.argsort(-bounds)
            middles = cells[order[:_PROBES]] * level.points_a_cell + level.points_a_cell // 2
            best = max(best, squares.take(self.cells.lags.take(middles, 0)).sum(1).max())
            kept = max(1, np.count_nonzero(bounds > RIVAL_SHARE * best))
            affordable = max(1, max_cells // (len(levels) - index) // level.branches)
            capped |= kept > affordable
            parents = cells[order[: min(kept, affordable)]]
            cells = (parents[:, None] * level.branches + np.arange(level.branches)).ravel()
        return cells, bool(capped)

    def _least_cost(self, squares: Floats, matches: Floats) -> int:
        """Return the row of least J, taking determinants only where the bound allows one."""
        count = self._microphones
        loading = criterion.loading(count)
        leader = matches.argmax()
        ceiling = criterion.cost(loading * np.sqrt(squares[leader]), count)
        rows = np.flatnonzero(criterion.least_cost(matches, count) < ceiling)
        if len(rows) < 2:
            return int(leader)
        return int(rows[criterion.cost(loading * np.sqrt(squares[rows]), count).argmin()])

    def _widened(self, squares: Floats, spacing: float) -> Floats:
        """Where points are too sparse to land on a peak, let each reach for it."""
        sparse = spacing > 1.5 * self._finest
        return self.grid.widened(squares, _SLACK * spacing) if sparse else squares

    def _close_in(self, point: Floats, squares: Floats) -> Floats:
        """From a sparse grid's point, search ever finer grids around it."""
        spacing = self._spacing
        while spacing > 1.5 * self._finest:
            spacing /= 2
            # Far out, a longer step makes the same change of delay.
            distance = np.linalg.norm(point)
            stretch = max(1.0, distance / self._region.radius)
            outward = (_STENCIL @ unit(point))[:, None] * unit(point)
            steps = stretch * (_STENCIL + max(min(stretch, distance / spacing / 8) - 1, 0) * outward)
            points = self._region.confine(point + spacing / 2 * steps)
            values = self._widened(squares, spacing).take(self.grid.indices(points))
            point = points[values.sum(1).argmax()]
        return point
