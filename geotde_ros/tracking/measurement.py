"""One source as one frame has measured it: the tracker's input."""

from __future__ import annotations

import math
from dataclasses import dataclass

from scipy.special import expit

from geotde_ros.estimate import SILENT_LEVEL
from geotde_ros.geometry.directions import angle_between
from geotde_ros.geometry.region import Region
from geotde_ros.search.method import Solution
from geotde_ros.spectra.weighted import WeightedSpectra
from geotde_ros.support.types import Floats
from geotde_ros.tracking.confidence import TOLERANCE, Rating
from geotde_ros.tracking.detection import Detection

TYPICAL_ERROR = 0.6
"""The filters' σ as a share of `angular_uncertainty`, which also covers the errors' long tails."""
KNOWN_RANGE_SPREAD = 0.12
"""The range counts as known if its standard deviation is below this share of it."""
_CLOSE_RIVAL = 0.6  # as `SearchResult.rival`
_DECIDED = 0.9  # the probability of the peak against it, by the search or by the confidence model


@dataclass(frozen=True, eq=False)
class Measurement:
    point: Floats
    """Offset from the microphones' centroid."""
    confidence: float
    angular_spread: float
    """Root-mean-square error of the direction, in radians."""
    range_spread: float | None
    """As a share of the range; None where the range is not known."""
    age: float
    """Seconds by which the accumulated cross-spectra lag behind the frame."""
    strength: float
    """Ranks the sources."""
    solution: Solution
    capped: bool
    level: float
    """dBFS."""


def measure(
    detection: Detection,
    rating: Rating,
    solution: Solution,
    spectra: WeightedSpectra,
    region: Region,
) -> Measurement:
    """Give a method's `solution` the rating of the detection that it was asked about."""
    peak, point, uncertainty = detection.peak, rating.point, rating.uncertainty
    confidence = rating.confidence * region.most_confidence(spectra.bins.used)
    range_error = _range_error(detection, rating, region)
    age, capped = detection.continuity.age, detection.search.capped
    if solution.point is None:
        # With no source, the nearest plane wave is still a better thing to show than nothing.
        point = region.plane_wave[:, 1:] @ solution.delays
        confidence, uncertainty, range_error = 0.0, 180.0, math.inf
    elif solution.point is not peak.point:
        # The confidence model knows only the peak: trust another answer as far as the two agree.
        point, age, capped = solution.point, 0.0, solution.capped
        apart = float(angle_between(point, peak.point))
        confidence *= float(expit((TOLERANCE - apart) / (0.4 * uncertainty + 0.1)))
        confidence *= bool(region.contains(point[None])[0])
        uncertainty = math.hypot(apart, uncertainty)
        range_error = max(range_error, math.dist(point, peak.point) / math.hypot(*peak.point))
    return Measurement(
        point,
        0.0 if detection.excluded or region.excludes(point) else confidence,
        TYPICAL_ERROR * math.radians(uncertainty),
        range_error if range_error < KNOWN_RANGE_SPREAD else None,
        age,
        detection.strength,
        solution,
        capped,
        10 * math.log10(max(detection.mean_square, 10 ** (SILENT_LEVEL / 10))),
    )


def _range_error(detection: Detection, rating: Rating, region: Region) -> float:
    """Return the peak's `range_spread`, or infinity where its sharpness proves nothing."""
    peak, search = detection.peak, detection.search
    # Among the microphones the grid is sparse, which makes the search's share too doubtful.
    probability = max(search.share, rating.confidence * bool(region.is_among(peak.point)))
    contested = search.rival > _CLOSE_RIVAL and probability < _DECIDED
    # The edge of the volume would stop a source beyond it too.
    return math.inf if contested or region.on_edge(peak.point) else peak.range_spread
