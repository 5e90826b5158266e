"""One source as one frame has measured it: the tracker's input."""

from __future__ import annotations

import math
from dataclasses import dataclass

from scipy.special import expit

from geotde_ros.geometry.directions import angle_between
from geotde_ros.geometry.region import Region
from geotde_ros.search.method import Solution
from geotde_ros.support.types import Floats
from geotde_ros.tracking.detector import Detection

KNOWN_RANGE_SPREAD = 0.12
"""The range counts as known if its standard deviation is below this share of it."""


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
    """Total weight × ρ, which ranks the sources."""
    solution: Solution
    capped: bool
    level: float
    """dBFS."""


def measure(
    detection: Detection, solution: Solution, region: Region, ceiling: float
) -> Measurement:
    """Rate a method's `solution`; `ceiling` is the most confidence that the microphones allow."""
    peak, rating = detection.peak, detection.trust
    point, confidence = peak.point, 0.0 if detection.excluded else rating.confidence * ceiling
    uncertainty, range_error, age = rating.uncertainty, peak.range_spread, detection.age
    if solution.point is None:
        # With no source, the nearest plane wave is still a better thing to show than nothing.
        point = region.plane_wave[:, 1:] @ solution.delays
        confidence, uncertainty, range_error = 0.0, 180.0, math.inf
    elif solution.point is not point:
        # The confidence model knows only the peak: trust another answer as far as the two agree.
        point, age = solution.point, 0.0
        apart = float(angle_between(point, peak.point))
        allowed = bool(region.contains(point[None])[0]) and not region.excludes(point)
        confidence *= allowed * float(expit((30 - apart) / (0.4 * uncertainty + 0.1)))
        uncertainty = math.hypot(apart, uncertainty)
        range_error = max(range_error, math.dist(point, peak.point) / math.hypot(*peak.point))
    return Measurement(
        point,
        confidence,
        math.radians(uncertainty),
        range_error if range_error < KNOWN_RANGE_SPREAD else None,
        age,
        detection.strength,
        solution,
        solution.capped if solution.delays is not None else detection.capped,
        detection.level,
    )
