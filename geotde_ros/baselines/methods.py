"""Every baseline behind one interface, chosen by name."""

from __future__ import annotations

from geotde_ros.baselines import grids, local
from geotde_ros.baselines.branch_and_bound import PaperSearch
from geotde_ros.baselines.constraints import Constraints
from geotde_ros.baselines.criterion import PlainCriterion
from geotde_ros.baselines.multilateration import Multilateration
from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.region import flat_side
from geotde_ros.support.types import Floats
from geotde_ros.tracking.report import Solution

_RADII = {"n-mult": 0.9, "t-mult": 1.7, "f-mult": 2.5}  # m


class Baseline:
    def __init__(self, name: str, array: MicArray, rate: float) -> None:
        if flat_side(array.positions) is not None:
            raise ValueError(f"method {name} needs four or more non-coplanar microphones; use bnb")
        self._name, self._array, self._rate = name, array, rate
        self._constraints = Constraints(array, rate)
        if name == "bnb-paper":
            self._search = PaperSearch(self._constraints)
        elif name in ("unc", "d-lb", "dm"):
            unconstrained, constrained = grids.dense_grids(self._constraints)
            self._grid = unconstrained if name == "unc" else constrained

    def solve(self, frame: Floats) -> Solution:
        array, constraints = self._array, self._constraints
        criterion = PlainCriterion(array, self._rate, frame)
        point, capped = None, False
        if self._name in _RADII:
            centred, lags = array.positions - array.centroid, criterion.peaks(1)[0]
            point = array.centroid + Multilateration(centred, lags, _RADII[self._name]).solve()
            paths = array.delays(point) * array.speed_of_sound
        elif self._name == "bnb-paper":
            paths, capped = self._search.search(criterion)
        else:
            paths = self._local_paths(criterion)
        cost = min(max(float(criterion.cost(paths)), 0.0), 1.0)
        point = constraints.source(paths) if point is None else point
        return Solution(paths / array.speed_of_sound, cost, point, capped)

    def _local_paths(self, criterion: PlainCriterion) -> Floats:
        constraints = self._constraints
        if self._name == "pi":
            return criterion.peaks(1)[0, : len(self._array) - 1]
        if self._name == "dm":
            return self._grid[criterion.cost(self._grid).argmin()]
        if self._name == "unc":
            return local.unconstrained(criterion, constraints, self._grid)
        sparse = self._name == "s-lb"
        starts = grids.sparse_grid(criterion, constraints) if sparse else self._grid
        return local.log_barrier(criterion, constraints, starts)
