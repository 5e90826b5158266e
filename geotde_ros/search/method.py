"""The interface behind which the setting `method` chooses how a frame's delays are found."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

from geotde_ros.geometry.array import MicArray
from geotde_ros.search import criterion
from geotde_ros.search.refinement import Peak
from geotde_ros.support.types import Floats


@dataclass(frozen=True)
class Solution:
    point: Floats | None
    """S, as an offset from the microphones' centroid; None if no source has these delays."""
    cost: float
    """J."""
    delays: Floats | None = None
    """t, to be reported as they are. None lets the tracker smooth the point, and takes its own."""
    capped: bool = False


class Method(Protocol):
    """Built once, from a `MicArray` and the sample rate."""

    def solve(self, frame: Floats, peak: Peak) -> Solution:
        """Locate the source in (samples, M); `peak` is that of the weighted cross-spectra."""


class WeightedPeak:
    """bnb: the peak that branch and bound found is the answer."""

    def __init__(self, array: MicArray, rate: float) -> None:
        self._microphones = len(array)

    def solve(self, frame: Floats, peak: Peak) -> Solution:
        cost = criterion.cost(peak.correlations.clip(0, 1), self._microphones)
        return Solution(peak.point, float(cost))
