"""The paper's nine methods, each behind the interface `Method`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from geotde_ros.baselines import grids, local
from geotde_ros.baselines.branch_and_bound import PaperSearch
from geotde_ros.baselines.constraints import Constraints
from geotde_ros.baselines.criterion import PlainCriterion
from geotde_ros.baselines.multilateration import Multilateration
from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.shape import flat_side
from geotde_ros.search.method import Solution
from geotde_ros.search.refinement import Peak
from geotde_ros.support.types import Floats


class Minimum(NamedTuple):
    paths: Floats
    """ν·t, in metres."""
    capped: bool = False
    point: Floats | None = None
    """S, if the method has its own; otherwise it is L(t)."""


class Baseline(ABC):
    """Works on the plain correlations of one frame, and so has no use for bnb's peak."""

    def __init__(self, array: MicArray, rate: float) -> None:
        if flat_side(array.positions) is not None:
            raise ValueError("this method needs four or more non-coplanar microphones; use bnb")
        self.array, self.rate = MicArray(array.positions, array.speed_of_sound), rate
        self.constraints = Constraints(self.array, rate)
        self._lateness = array.channel_delays - array.channel_delays[0]

    @abstractmethod
    def minimise(self, criterion: PlainCriterion) -> Minimum: ...

    def solve(self, frame: Floats, peak: Peak | None = None) -> Solution:
        array = self.array
        criterion = PlainCriterion(array, self.rate, self._aligned(frame))
        paths, capped, point = self.minimise(criterion)
        point = self.constraints.source(paths) if point is None else point
        offset = None if point is None else point - array.centroid
        delays = paths / array.speed_of_sound + self._lateness[1:]
        return Solution(offset, float(criterion.cost(paths)), delays, capped)

    def _aligned(self, frame: Floats) -> Floats:
        """Take the channels' own delays out."""
        if not self._lateness.any():
            return frame
        frequencies = np.fft.rfftfreq(len(frame), 1 / self.rate)
        turns = np.exp(2j * np.pi * np.outer(frequencies, self._lateness))
        return np.fft.irfft(np.fft.rfft(frame, axis=0) * turns, len(frame), axis=0)


class PaperBranchAndBound(Baseline):
    def __init__(self, array: MicArray, rate: float) -> None:
        super().__init__(array, rate)
        self._search = PaperSearch(self.constraints)

    def minimise(self, criterion: PlainCriterion) -> Minimum:
        return Minimum(*self._search.search(criterion))


class _OnDenseGrid(Baseline):
    def __init__(self, array: MicArray, rate: float) -> None:
        super().__init__(array, rate)
        self.bounded, self.feasible = grids.dense_grids(self.constraints)


class Unconstrained(_OnDenseGrid):
    def minimise(self, criterion: PlainCriterion) -> Minimum:
        return Minimum(local.unconstrained(criterion, self.constraints, self.bounded))


class DenseLogBarrier(_OnDenseGrid):
    def minimise(self, criterion: PlainCriterion) -> Minimum:
        return Minimum(local.log_barrier(criterion, self.constraints, self.feasible))


class DirectMinimum(_OnDenseGrid):
    def minimise(self, criterion: PlainCriterion) -> Minimum:
        return Minimum(self.feasible[criterion.cost(self.feasible).argmin()])


class SparseLogBarrier(Baseline):
    def minimise(self, criterion: PlainCriterion) -> Minimum:
        starts = grids.sparse_grid(criterion, self.constraints)
        return Minimum(local.log_barrier(criterion, self.constraints, starts))


class PairwiseIndependent(Baseline):
    def minimise(self, criterion: PlainCriterion) -> Minimum:
        return Minimum(criterion.peaks(1)[0, : len(self.array) - 1])


class RegularizedMultilateration(Baseline):
    """Finds the point first, drawn to `radius` metres, and the delays from it."""

    def __init__(self, array: MicArray, rate: float, radius: float) -> None:
        super().__init__(array, rate)
        self._radius = radius

    def minimise(self, criterion: PlainCriterion) -> Minimum:
        array, lags = self.array, criterion.peaks(1)[0]
        offset = Multilateration(array.positions - array.centroid, lags, self._radius).solve()
        point = array.centroid + offset
        return Minimum(array.delays(point) * array.speed_of_sound, point=point)


BASELINES: dict[str, Callable[[MicArray, float], Baseline]] = {
    "bnb-paper": PaperBranchAndBound,
    "unc": Unconstrained,
    "d-lb": DenseLogBarrier,
    "s-lb": SparseLogBarrier,
    "dm": DirectMinimum,
    "pi": PairwiseIndependent,
    "n-mult": partial(RegularizedMultilateration, radius=0.9),
    "t-mult": partial(RegularizedMultilateration, radius=1.7),
    "f-mult": partial(RegularizedMultilateration, radius=2.5),
}
"""To add a method, add it here, and its name to `settings.METHODS`."""
