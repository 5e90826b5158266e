"""The public estimator: frames in, estimates out."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geotde_ros.audio.framing import Framer
from geotde_ros.core import checks, limits, poses
from geotde_ros.core.analysis import Analysis
from geotde_ros.core.array import MicArray
from geotde_ros.core.bins import Bins
from geotde_ros.core.detector import Detection, Detector
from geotde_ros.core.estimate import Estimate
from geotde_ros.core.listener import Hearing, Listener
from geotde_ros.core.region import Region
from geotde_ros.core.report import Report
from geotde_ros.core.settings import SETTINGS, Settings
from geotde_ros.core.tracker import Sighting, Tracker
from geotde_ros.core.types import Floats


class Localizer:
    """Tells where sound comes from. `settings` are those of docs/reference.md, by keyword.

    >>> from geotde_ros import MicArray
    >>> array = MicArray([[0, 0, 0], [0.343, 0, 0], [0, 0.343, 0], [0, 0, 0.343]])
    >>> noise = np.random.default_rng(0).normal(size=1616)
    >>> frame = np.stack([noise[:-16], noise[16:], noise[:-16], noise[:-16]], axis=1)
    >>> Localizer(array, 16_000).locate(frame).direction.round().astype(int).tolist()
    [1, 0, 0]
    """

    def __init__(self, array: MicArray, sample_rate: float, **settings: Any) -> None:
        if not isinstance(array, MicArray) or array.positions.shape[1] != 3:
            raise ValueError("array must be a MicArray with x, y and z for each microphone")
        limits.check_sample_rate(sample_rate)
        self._array, self._settings = array, Settings().changed(**settings)
        self._analysis = Analysis(array, float(sample_rate), self._settings)
        self._region = Region(array, self._settings)
        self._detector = Detector(self._analysis, self._region)
        self._baseline = None
        if self._settings.method != "bnb":
            from geotde_ros.baselines.methods import Baseline  # most users never need these

            self._baseline = Baseline(self._settings.method, array, float(sample_rate))
        self.reset()

    def locate(self, frame: ArrayLike) -> Estimate:
        """Return the dominant source in (samples, channels), of any length. Keeps no state."""
        samples = checks.frame(frame, len(self._array), self._analysis.window_length)
        listener = Listener(self._analysis)
        hearing = listener.hear(samples, keep_steady=True)
        detections = []
        if hearing is not None:
            bins = Bins(self._analysis, hearing, None)
            detections = self._detector.detect(bins, [], 0.0, 1, self._settings.max_cells)
        return self._best(self._report(len(samples) / 2, listener, hearing), samples, detections)

    def push(self, samples: ArrayLike, *, pose: ArrayLike | None = None) -> list[Estimate]:
        """Take the next (samples, channels) of a stream; return the frames now complete.

        A frame gives one estimate for each inlier, the dominant first, or else one non-inlier.
        If the array moves, give its 4 × 4 `pose` in a fixed frame at the centre of the frame that
        this block completes: tracks then stay put in that frame, while the estimates remain in
        the microphones' coordinates. A pose of NaN is unknown, and leaves the frame untracked.
        """
        block = checks.block(samples, len(self._array))
        if pose is not None:
            self._pose = checks.pose(pose, self._array.centroid)
        return [each for start, frame in self._framer.push(block) for each in self._step(start, frame)]

    def skip(self, samples: int) -> None:
        """Note that so many samples of the stream were lost, so that no frame spans the gap."""
        self._framer.skip(checks.count(samples))
        self._listener.interrupt()

    def reset(self) -> None:
        """Forget the stream: the next sample is a first one."""
        self._framer = Framer(self._analysis.frame_length, len(self._array))
        self._listener = Listener(self._analysis)
        self._tracker = Tracker(self._region)
        self._detections: list[Detection] = []
        self._last_start = -self._analysis.frame_length
        self._pose: Floats | None = None
        self._last_pose: Floats | None = None
        self._adrift = False

    def adjust(self, **settings: Any) -> None:
        """Change settings in mid-stream; only those marked live in docs/reference.md can be."""
        changed = self._settings.changed(**settings)
        for each in SETTINGS:
            if not each.live and getattr(changed, each.name) != getattr(self._settings, each.name):
                raise ValueError(f"{each.name} cannot change in mid-stream; make a new Localizer")
        self._settings = changed

    def _step(self, start: int, frame: Floats) -> list[Estimate]:
        settings, listener = self._settings, self._listener
        elapsed, self._last_start = (start - self._last_start) / self._analysis.rate, start
        self._follow_motion(elapsed)
        hearing = listener.hear(frame, keep_steady=settings.keep_steady_sources)
        earlier, self._detections = self._detections, []
        if hearing is not None:
            background = None if settings.keep_steady_sources else listener.background
            bins = Bins(self._analysis, hearing, background)
            self._detections = self._detector.detect(
                bins, earlier, elapsed, settings.max_sources, settings.max_cells
            )
        report = self._report(start + len(frame) / 2, listener, hearing)
        inliers = [each for each in self._detections if report.trusts(each)]
        if self._baseline is not None:
            return [self._tracked_baseline(self._best(report, frame, self._detections))]
        if not inliers:
            return [self._best(report, frame, self._detections)]
        if self._adrift:
            return [report.detection(each) for each in inliers]
        tracks = self._tracker.update([report.sighting(each) for each in inliers])
        return [report.detection(inliers[index], track) for index, track in tracks]

    def _follow_motion(self, elapsed: float) -> None:
        """Bring what is remembered into the array's present pose, if that is known."""
        pose, motion, was_adrift = self._pose, None, self._adrift
        self._adrift = pose is not None and bool(np.isnan(pose).any())
        if pose is not None and not self._adrift:
            if self._last_pose is not None:
                motion = poses.inverse(pose) @ self._last_pose
            self._last_pose = pose
        if motion is not None and not was_adrift:
            self._detections = [self._detector.follow(each, motion) for each in self._detections]
        self._tracker.advance(elapsed, motion)

    def _report(self, centre: float, listener: Listener, hearing: Hearing | None) -> Report:
        ceiling = 0.0 if hearing is None else self._region.most_confidence(hearing.used)
        time = centre / self._analysis.rate
        return Report(self._array, self._region, self._settings, time, listener.faulty, ceiling)

    def _best(self, report: Report, frame: Floats, detections: list[Detection]) -> Estimate:
        if not detections:
            return report.nothing()
        best = max(detections, key=report.confidence)
        if self._baseline is None:
            return report.detection(best)
        return report.baseline(self._baseline.solve(frame), best)

    def _tracked_baseline(self, estimate: Estimate) -> Estimate:
        """The paper's methods get an identity, but their results stay as they are."""
        if not estimate.inlier or self._adrift:
            return estimate
        point, spread = estimate.position - self._array.centroid, estimate.angular_uncertainty
        [(_, track)] = self._tracker.update([Sighting(point, math.radians(spread), None, 0.0, 1.0)])
        return replace(estimate, track_id=track.identity)
