"""One frame from samples to estimates: hear, detect, track, report."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from geotde_ros.estimate import Estimate
from geotde_ros.geometry import poses
from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.region import Region
from geotde_ros.settings import Settings
from geotde_ros.spectra.front_end import FrontEnd
from geotde_ros.spectra.polarity import Polarity
from geotde_ros.spectra.stft import Stft
from geotde_ros.spectra.weighted import Bins
from geotde_ros.support.types import Floats
from geotde_ros.tracking.detector import Detection, Detector, Past
from geotde_ros.tracking.report import Report
from geotde_ros.tracking.tracker import Measurement, Tracker


@dataclass
class Memory:
    """All that a stream carries from one frame to the next."""

    listener: FrontEnd
    tracker: Tracker
    polarity: Polarity | None
    detections: list[Detection] = field(default_factory=list)
    start: int = 0
    pose: Floats | None = None
    """The last that was known."""
    adrift: bool = False
    """Whether the present pose is unknown."""


class Estimator:
    """Holds what depends on the array and the rate alone."""

    def __init__(self, array: MicArray, rate: float, settings: Settings) -> None:
        self.stft = Stft(array, rate, settings)
        self._array, self._region = array, Region(array, settings)
        self._detector = Detector(self.stft, self._region)
        self._baseline = None
        if settings.method != "bnb":
            from geotde_ros.baselines.methods import Baseline  # a robot never needs to load these

            self._baseline = Baseline(settings.method, array, rate)

    def new_memory(self) -> Memory:
        polarity = Polarity(self.stft) if self._region.spread else None
        return Memory(FrontEnd(self.stft), Tracker(self._region), polarity)

    def alone(self, frame: Floats, settings: Settings, memory: Memory | None = None) -> Estimate:
        """Estimate from `frame` and nothing else; a new `memory` may be given to look into."""
        memory = memory or self.new_memory()
        report = self._detect(memory, 0, frame, Past(), settings, steady=True, sources=1)
        return self._best(report, frame, memory.detections)

    def step(
        self, memory: Memory, start: int, frame: Floats, pose: Floats | None, settings: Settings
    ) -> list[Estimate]:
        """Estimate from the frame of a stream that begins at sample `start`."""
        elapsed, memory.start = (start - memory.start) / self.stft.rate, start
        self._follow_motion(memory, pose, elapsed)
        past = Past(memory.detections, elapsed, () if memory.adrift else memory.tracker.tracks)
        steady, sources = settings.keep_steady_sources, settings.max_sources
        report = self._detect(memory, start, frame, past, settings, steady=steady, sources=sources)
        if self._baseline is not None:
            return [self._with_identity(memory, self._best(report, frame, memory.detections))]
        inliers = [each for each in memory.detections if report.trusts(each)]
        if not inliers:
            return [self._best(report, frame, memory.detections)]
        if memory.adrift:
            return [report.detection(each) for each in inliers]
        tracks = memory.tracker.update([report.sighting(each) for each in inliers])
        return [report.detection(inliers[index], track) for index, track in tracks]

    def _detect(
        self,
        memory: Memory,
        start: int,
        frame: Floats,
        past: Past,
        settings: Settings,
        *,
        steady: bool,
        sources: int,
    ) -> Report:
        """Put the frame's detections into `memory`."""
        listener, polarity, ceiling = memory.listener, memory.polarity, 0.0
        frame = frame if polarity is None else frame * polarity.signs
        hearing, memory.detections = listener.hear(frame, keep_steady=steady), []
        if hearing is not None:
            bins = Bins(self.stft, hearing, None if steady else listener.background)
            memory.detections = self._detector.detect(bins, past, sources, settings.max_cells)
            if polarity is not None:
                polarity.update(bins.whole)
            ceiling = self._region.most_confidence(hearing.used)
        time = (start + len(frame) / 2) / self.stft.rate
        return Report(self._array, self._region, settings, time, listener.faulty, ceiling)

    def _follow_motion(self, memory: Memory, pose: Floats | None, elapsed: float) -> None:
        """Bring what is remembered into the array's present pose, if that is known."""
        motion, was_adrift = None, memory.adrift
        memory.adrift = pose is not None and math.isnan(pose[0, 0])
        if pose is not None and not memory.adrift:
            if memory.pose is not None and not np.array_equal(pose, memory.pose):
                motion = poses.inverse(pose) @ memory.pose
            memory.pose = pose
        if motion is not None and not was_adrift:
            memory.detections = [self._detector.follow(each, motion) for each in memory.detections]
        memory.tracker.advance(elapsed, motion)

    def _best(self, report: Report, frame: Floats, detections: list[Detection]) -> Estimate:
        if not detections:
            return report.nothing()
        best = max(detections, key=report.confidence)
        if self._baseline is None:
            return report.detection(best)
        return report.baseline(self._baseline.solve(frame), best)

    def _with_identity(self, memory: Memory, estimate: Estimate) -> Estimate:
        """The paper's methods get a track's identity, but their results stay as they are."""
        if not estimate.inlier or memory.adrift:
            return estimate
        point, spread = estimate.position - self._array.centroid, estimate.angular_uncertainty
        [(_, track)] = memory.tracker.update([Measurement(point, math.radians(spread), None, 0, 1)])
        return replace(estimate, track_id=track.identity)
