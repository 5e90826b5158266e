"""Branch and bound for the feasible delays of least J."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from geotde_ros.geometry.region import Region
from geotde_ros.search import criterion
from geotde_ros.search.candidates import candidate_points, finest_spacing
from geotde_ros.search.cells import Cells
from geotde_ros.search.consensus import APART, find_consensus
from geotde_ros.search.correlations import LagGrid, range_maxima
from geotde_ros.spectra.cross_spectra import CrossSpectra
from geotde_ros.spectra.stft import Stft
from geotde_ros.spectra.weights import likelihood_scale
from geotde_ros.support.types import Floats, Indices

RIVAL_SHARE = 0.5
"""Cells are kept down to this share of the best Σρ². Below 0.6 none can hold a lesser J (see
`contending_match`); the margin finds the runner-up, which tells how far to trust the winner."""
_CAUTION = 0.6  # neighbouring frames and bins are not independent
_PROBES = 24  # cells tried at their middle, for an early best point
_SLACK = 0.3  # of the spacing: how far a point's lags are from those of a source near it
_CACHED = 30_000  # lags looked up at once; more would not stay in the cache
_BEAM = 48  # cells of a sparse grid that are split further
_CORNERS = np.array(list(itertools.product([-1.0, 1.0], repeat=3)))


@dataclass(frozen=True)
class SearchResult:
    least: Floats
    """The candidate point of least J."""
    point: Floats
    """The answer: the same, unless the peak is weak or the candidates are sparse."""
    vague: bool
    """Whether that is the middle of many likely places, and so no peak to refine."""
    rival: float
    """The best Σρ² more than 30° or a metre away, as a share of that; at least RIVAL_SHARE."""
    share: float
    """`Consensus.share`."""
    capped: bool


class BranchAndBound:
    """Built once for an array and a region."""

    def __init__(self, stft: Stft, region: Region) -> None:
        self._region, self._microphones = region, len(stft.microphones)
        points, self._spacing = candidate_points(stft, region)
        self._finest = 1.5 * finest_spacing(stft)
        self._sparse = self._spacing > self._finest
        self.grid = LagGrid(stft, self._spacing / 12)
        self.cells = Cells(stft, self.grid, points)
        self._places = region.places(self.cells.points).T.astype(np.float32, order="C")

    def find(self, spectra: CrossSpectra, max_cells: int) -> SearchResult:
        """Search all candidates, unless `max_cells` stops it first."""
        squares = self.grid.squares(spectra)
        widened = self._widened(squares)
        points, capped = self._survivors(widened, max_cells)
        matches = self._matches(widened, points)
        match = float(matches.max())
        best = self._least_cost(widened, points, matches, match)
        places = self._places.take(points, 1)
        away = ((places - places[:, best, None]) ** 2).sum(0) > APART**2
        # Where points reach for a peak, every one of them gathers some noise.
        chance = float(widened.mean()) * len(spectra.values) if self._sparse else 0.0
        rival = (float((matches * away).max()) - chance) / max(match - chance, 1e-20)
        point = least = self.cells.points[points[best]]
        roots = np.sqrt(matches / len(spectra.values))
        scale = _CAUTION * likelihood_scale(self._microphones) * spectra.weight
        scale /= 1.02 - min(float(roots[best]) ** 2, 1.0)  # the less noise, the more a misfit says
        consensus = find_consensus(places, scale * roots, best)
        vague = consensus.direction is not None and not self._region.spread
        if self._sparse and not vague:
            beam = points[np.argsort(-matches)[:_BEAM]]
            point = self._close_in(self.cells.points[beam], squares)
        elif not self._region.spread:
            point = self.cells.points[points[consensus.point]]
            if consensus.direction is not None:
                point = self._region.confine(consensus.direction * np.linalg.norm(point))
        return SearchResult(
            least, point, vague, max(rival, RIVAL_SHARE), float(consensus.share), capped
        )

    def best_match(self, spectra: CrossSpectra, max_cells: int) -> Floats:
        """Return the candidate of greatest Σρ² alone, for a side question."""
        widened = self._widened(self.grid.squares(spectra))
        points = self._survivors(widened, max_cells)[0]
        return self.cells.points[points[self._matches(widened, points).argmax()]]

    def _widened(self, squares: Floats) -> Floats:
        """Where points are too sparse to land on a peak, each reaches for it."""
        return self.grid.widened(squares, _SLACK * self._spacing) if self._sparse else squares

    def bounds(self, maxima: Floats, level: int, cells: Indices) -> Floats:
        """Return for each cell a Σρ² that none of its points exceeds."""
        runs, parts = self.cells.levels[level].runs, []
        for part in self._batches(cells):
            ends = maxima.take(runs.take(part, 1))
            parts.append(np.einsum("np->n", np.maximum(ends[0], ends[1], out=ends[0])))
        return np.concatenate(parts)

    def _matches(self, squares: Floats, points: Indices) -> Floats:
        """Return Σρ² at each point."""
        values = (squares.take(self.cells.lags.take(part, 0)) for part in self._batches(points))
        return np.concatenate([np.einsum("np->n", each) for each in values])

    def _batches(self, rows: Indices) -> list[Indices]:
        size = max(1, _CACHED // self.cells.lags.shape[1])
        return [rows[start : start + size] for start in range(0, len(rows), size)]

    def _survivors(self, squares: Floats, max_cells: int) -> tuple[Indices, bool]:
        """Descend a level at a time; return the points not ruled out, and whether any was cut."""
        levels = self.cells.levels
        maxima = range_maxima(squares, self.cells.depth)
        cells = np.arange(levels[0].runs.shape[1])
        best, capped = 0.0, False
        for index, level in enumerate(levels):
            max_cells -= len(cells)
            bounds = self.bounds(maxima, index, cells)
            order = (-bounds).argsort()
            middles = cells[order[:_PROBES]] * level.points_a_cell + level.points_a_cell // 2
            best = max(best, float(self._matches(squares, middles).max()))
            kept = max(1, int(np.count_nonzero(bounds > RIVAL_SHARE * best)))
            affordable = max(1, max_cells // (len(levels) - index) // level.branches)
            capped |= kept > affordable
            parents = cells[order[: min(kept, affordable)]]
            cells = (parents[:, None] * level.branches + np.arange(level.branches)).ravel()
        return cells, capped

    def _least_cost(self, squares: Floats, points: Indices, matches: Floats, match: float) -> int:
        """Return the row of least J, taking determinants only where the bounds allow one."""
        count = self._microphones
        rows = (matches > criterion.contending_match(match, count)).nonzero()[0]
        if len(rows) < 2:
            return int(matches.argmax())
        loaded = criterion.loading(count) * np.sqrt(
            squares.take(self.cells.lags.take(points[rows], 0))
        )
        return int(rows[criterion.cost(loaded, count).argmin()])

    def _close_in(self, points: Floats, squares: Floats) -> Floats:
        """Split the best cells of a sparse grid again and again, and return the best point."""
        spacing = self._spacing
        while spacing > self._finest:
            spacing /= 2
            # Far out, a longer step makes the same change of delay, and more so along the ray.
            distances = np.linalg.norm(points, axis=1)[:, None, None] + 1e-9
            reach = np.maximum(1.0, distances / self._region.radius)
            steps = reach * (spacing / 4 * _CORNERS)
            outward = (steps * points[:, None]).sum(2, keepdims=True) / distances**2
            farther = np.exp(np.clip(2 * (reach - 1) * outward, -0.5, 0.5))
            points = self._region.confine(((points[:, None] + steps) * farther).reshape(-1, 3))
            widened = self.grid.widened(squares, _SLACK * spacing)
            matches = np.einsum("np->n", widened.take(self.grid.indices(points)))
            points = points[np.argsort(-matches)[:_BEAM]]
        return points[0]
