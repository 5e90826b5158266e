"""One peak of one frame, with all that is kept of it for the next."""

from __future__ import annotations

from dataclasses import dataclass, field

from geotde_ros.search.branch_and_bound import SearchResult
from geotde_ros.search.refinement import Peak
from geotde_ros.spectra.cross_spectra import CrossSpectra
from geotde_ros.support.types import Floats


@dataclass(frozen=True)
class Continuity:
    """How a peak follows on from that of the frame before."""

    lineage: object = field(default_factory=object)
    """Shared by the detections that come from one recursive average, wherever its peak goes."""
    interval: float = 0.0
    """Seconds since the average was last added to; 0 if it is new."""
    duration: float = 0.0
    """Seconds for which it has stayed one source."""
    age: float = 0.0
    """Seconds by which the accumulated cross-spectra lag behind the frame."""
    velocity: Floats | None = None
    """Of its `Region.place`, a second."""
    unsearched: float = 0.0
    """The share of the accumulated weight that has come since the last global search."""
    jump_score: float = 0.0
    """By how much another place fits this frame alone better, as a log-likelihood."""


@dataclass(frozen=True)
class Interferers:
    """How a peak stands to the other sources of its frame."""

    count: int = 0
    separation: float = 2.0
    """From the nearest, as `Region.separation`."""
    trailing: float = 0.0
    """The share of its bins in which another was louder a moment before, as for an echo."""


@dataclass(frozen=True, eq=False)
class Detection:
    time: float
    peak: Peak
    search: SearchResult
    accumulated: CrossSpectra
    """The recursive average that has this peak."""
    fresh: CrossSpectra
    """This frame's part of it."""
    strength: float
    """The log-likelihood of the peak against chance."""
    mean_square: float
    """Of its sound in this frame."""
    own_weights: Floats
    """(windows, bins): those of the frame's bins that agree with it."""
    levels: Floats
    """(bins,): the recent greatest levels of the bins that are its own."""
    continuity: Continuity
    interferers: Interferers
    excluded: bool
