"""Turns what was found in a frame into `Estimate`s."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from geotde_ros.estimate import NO_TRACK, Estimate
from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.directions import angle_between
from geotde_ros.geometry.region import Region
from geotde_ros.search import criterion
from geotde_ros.settings import Settings
from geotde_ros.support.network import sigmoid
from geotde_ros.support.types import Floats
from geotde_ros.tracking.detector import Detection
from geotde_ros.tracking.tracker import Measurement, Track

KNOWN_RANGE_SPREAD = 0.12
"""The range counts as known if its standard deviation is below this share of it."""
_RANGE_CONFIDENCE = 0.8  # a wrong peak has a range too
_AHEAD = np.array([1.0, 0.0, 0.0])


@dataclass(frozen=True)
class Solution:
    """The result of one of the paper's other methods."""

    delays: Floats
    cost: float
    point: Floats | None
    """In the microphones' coordinates; None if no source has these delays."""
    capped: bool = False


@dataclass(frozen=True)
class Report:
    """What all estimates of one frame share."""

    array: MicArray
    region: Region
    settings: Settings
    time: float
    faulty: tuple[int, ...]
    ceiling: float
    """The most confidence that the working microphones allow."""

    def confidence(self, detection: Detection) -> float:
        return 0.0 if detection.excluded else detection.trust.confidence * self.ceiling

    def trusts(self, detection: Detection) -> bool:
        return self._is_inlier(self.confidence(detection))

    def sighting(self, detection: Detection) -> Measurement:
        peak = detection.peak
        return Measurement(
            peak.point,
            math.radians(detection.trust.uncertainty),
            peak.range_spread if peak.range_spread < KNOWN_RANGE_SPREAD else None,
            detection.age,
            detection.strength,
        )

    def nothing(self) -> Estimate:
        """Return the estimate of a frame that holds no signal."""
        return self._estimate(_AHEAD, None, np.zeros(len(self.array) - 1), 1.0, 0.0, 180.0, False)

    def detection(self, detection: Detection, track: Track | None = None) -> Estimate:
        peak, confidence = detection.peak, self.confidence(detection)
        measurable = peak.range_spread < KNOWN_RANGE_SPREAD and confidence >= _RANGE_CONFIDENCE
        offset = peak.point
        if track is not None:
            scale = 1.0 if measurable else math.hypot(*offset.tolist()) / track.range
            offset = self.region.confine(scale * track.point)
        delays = self.array.delays(self.array.centroid + offset)
        cost = criterion.cost(np.minimum(np.maximum(peak.correlations, 0), 1), len(self.array))
        return self._estimate(
            offset,
            self._only_source(delays) if measurable else None,
            delays,
            min(max(float(cost), 0.0), 1.0),
            confidence,
            detection.trust.uncertainty,
            detection.capped,
            NO_TRACK if track is None else track.identity,
        )

    def baseline(self, solution: Solution, detection: Detection) -> Estimate:
        """The paper's methods cannot judge themselves: trust them as far as they agree with bnb."""
        confidence, uncertainty, known = 0.0, 180.0, None
        # With no source, the nearest plane wave is still a better thing to show than nothing.
        offset = self.region.plane_wave[:, 1:] @ solution.delays
        if solution.point is not None:
            offset = solution.point - self.array.centroid
            apart = float(angle_between(offset, detection.peak.point))
            uncertainty = math.hypot(apart, detection.trust.uncertainty)
            agreement = float(sigmoid((30 - apart) / (0.4 * detection.trust.uncertainty + 0.1)))
            allowed = self.region.contains(offset[None])[0] and not self.region.excludes(offset)
            confidence = self.confidence(detection) * agreement * bool(allowed)
            miss = math.dist(offset, detection.peak.point) / math.hypot(*detection.peak.point)
            if max(miss, detection.peak.range_spread) < KNOWN_RANGE_SPREAD:
                known = self._only_source(solution.delays)
        return self._estimate(
            offset, known, solution.delays, solution.cost, confidence, uncertainty, solution.capped
        )

    def _is_inlier(self, confidence: float) -> bool:
        return confidence > 0 and confidence >= self.settings.min_confidence

    def _only_source(self, delays: Floats) -> Floats | None:
        """Return L(delays), unless the region holds no source with these delays, or two."""
        centroid = self.array.centroid
        points = [
            point
            for point in self.array.locate(delays)
            if math.dist(self.region.confine(point - centroid), point - centroid) < 1e-4
        ]
        return points[0] if points and math.dist(points[0], points[-1]) < 1e-3 else None

    def _estimate(
        self,
        offset: Floats,
        position: Floats | None,
        delays: Floats,
        cost: float,
        confidence: float,
        uncertainty: float,
        capped: bool,
        track_id: int = NO_TRACK,
    ) -> Estimate:
        centroid = self.array.centroid
        offset = offset if position is None else position - centroid
        distance = math.sqrt(offset @ offset)
        direction = offset / distance if distance > 1e-12 else _AHEAD.copy()
        return Estimate(
            time=self.time,
            direction=direction,
            position=centroid + self.settings.nominal_range * direction
            if position is None
            else position,
            range_known=position is not None,
            delays=delays,
            cost=cost,
            inlier=self._is_inlier(confidence),
            confidence=confidence,
            track_id=track_id,
            angular_uncertainty=uncertainty,
            capped=capped,
            faulty_microphones=self.faulty,
        )
