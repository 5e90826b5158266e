"""Turns a frame's measurements and tracks into `Estimate`s."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from geotde_ros.estimate import NO_TRACK, SILENT_LEVEL, Estimate
from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.region import Region
from geotde_ros.search.method import Solution
from geotde_ros.settings import Settings
from geotde_ros.support.types import Floats
from geotde_ros.tracking.measurement import TYPICAL_ERROR, Measurement
from geotde_ros.tracking.ranging import Ranging
from geotde_ros.tracking.tracker import Track

_RANGE_CONFIDENCE = 0.5  # a wrong peak has a range too
_AHEAD = np.array([1.0, 0.0, 0.0])


@dataclass(frozen=True)
class Report:
    """What all estimates of one frame share."""

    array: MicArray
    region: Region
    settings: Settings
    ranging: Ranging
    time: float
    faulty: tuple[int, ...]

    def is_inlier(self, measurement: Measurement) -> bool:
        return measurement.confidence > 0 and measurement.confidence >= self.settings.min_confidence

    def best(self, measurements: list[Measurement]) -> Estimate:
        """Return the likeliest source, outside any track, or an estimate that says nothing."""
        if measurements:
            return self.estimate(max(measurements, key=lambda each: each.confidence))
        silence = Solution(None, 1.0, np.zeros(len(self.array) - 1))
        return self.estimate(
            Measurement(_AHEAD, 0.0, math.pi, None, 0.0, 0.0, silence, False, SILENT_LEVEL)
        )

    def estimate(self, measurement: Measurement, track: Track | None = None) -> Estimate:
        centroid, offset = self.array.centroid, measurement.point
        delays = measurement.solution.delays
        ranged = (
            measurement.range_spread is not None and measurement.confidence >= _RANGE_CONFIDENCE
        )
        if delays is None:
            if track is not None:
                scale = 1.0 if ranged else math.hypot(*offset) / track.range
                offset = self.region.confine(scale * track.point)
            delays = self.array.delays(centroid + offset)
        position = self._only_source(delays) if ranged else None
        offset = offset if position is None else position - centroid
        distance = math.hypot(*offset)
        direction = offset / distance if distance > 1e-12 else _AHEAD.copy()
        # Among the microphones, even a rough place is better than any nominal range.
        among = self.region.is_among(offset)
        if position is None and not (among and measurement.confidence >= _RANGE_CONFIDENCE):
            distance = self.settings.nominal_range
        estimate = Estimate(
            time=self.time,
            direction=direction,
            position=centroid + distance * direction,
            range_known=position is not None,
            delays=delays,
            cost=min(max(measurement.solution.cost, 0.0), 1.0),
            inlier=self.is_inlier(measurement),
            confidence=measurement.confidence,
            track_id=NO_TRACK if track is None else track.identity,
            angular_uncertainty=min(
                math.degrees(measurement.angular_spread) / TYPICAL_ERROR, 180.0
            ),
            capped=measurement.capped,
            faulty_microphones=self.faulty,
            ambiguity=self.region.ambiguity,
            level=measurement.level,
        )
        return self.ranging.refine(estimate, measurement)

    def _only_source(self, delays: Floats) -> Floats | None:
        """Return L(delays), unless the region holds no source with these delays, or two."""
        centroid = self.array.centroid
        points = [
            point
            for point in self.array.locate(delays)
            if math.dist(self.region.confine(point - centroid), point - centroid) < 1e-4
        ]
        return points[0] if points and math.dist(points[0], points[-1]) < 1e-3 else None
