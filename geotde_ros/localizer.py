"""The estimator: its stages in order, from frames of samples to estimates."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import ArrayLike

from geotde_ros import arguments
from geotde_ros.baselines.methods import BASELINES
from geotde_ros.estimate import Estimate
from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.feasibility import futile_settings
from geotde_ros.geometry.region import Region
from geotde_ros.search.method import Method, WeightedPeak
from geotde_ros.settings import SETTINGS, Settings
from geotde_ros.spectra.framing import Framer
from geotde_ros.spectra.front_end import FrontEnd
from geotde_ros.spectra.stft import Stft
from geotde_ros.spectra.weighted import WeightedSpectra
from geotde_ros.support import limits
from geotde_ros.support.types import Floats
from geotde_ros.tracking.confidence import Rating, rate
from geotde_ros.tracking.detection import Detection
from geotde_ros.tracking.detector import Detector
from geotde_ros.tracking.ego_motion import EgoMotion
from geotde_ros.tracking.features import describe
from geotde_ros.tracking.measurement import Measurement, measure
from geotde_ros.tracking.ranging import Ranging
from geotde_ros.tracking.report import Report
from geotde_ros.tracking.tracker import Tracker

_METHODS: dict[str, Callable[[MicArray, float], Method]] = {"bnb": WeightedPeak, **BASELINES}


@dataclass
class _Stream:
    """All that is kept from one frame to the next."""

    framer: Framer
    front_end: FrontEnd
    tracker: Tracker
    ranging: Ranging
    motion: EgoMotion = field(default_factory=EgoMotion)
    detections: list[Detection] = field(default_factory=list)
    ratings: dict[object, Rating] = field(default_factory=dict)
    """Of those detections, by their lineage."""
    microphones: int = 0
    """How many were in use for them."""
    pose: Floats | None = None
    time: float = 0.0
    """Of the latest frame's centre."""


class Localizer:
    """Tells where sound comes from. `settings` are those of docs/reference.md, by keyword.

    >>> import numpy as np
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
        self._stft = Stft(array, float(sample_rate), self._settings)
        self._region = Region(array, self._settings)
        self._detector = Detector(self._stft, self._region)
        self._method = _METHODS[self._settings.method](array, float(sample_rate))
        self._stream = self._new_stream()
        for message in futile_settings(array, self._region, self._settings):
            warnings.warn(message, stacklevel=2)

    def _step(self, stream: _Stream, frame: Floats, start: int) -> list[Estimate]:
        """The algorithm, for the frame of a stream that begins at sample `start`."""
        settings, motion = self._settings, stream.motion
        time = (start + len(frame) / 2) / self._stft.rate

        # Predict: bring what is known to this time, and to the array's present pose.
        elapsed, stream.time = time - stream.time, time
        motion.update(stream.pose)
        stream.tracker.advance(elapsed, motion.step)
        stream.ranging.advance(elapsed, motion)
        stream.detections = self._detector.follow(
            stream.detections, time, motion.step, resumed=motion.resumed
        )

        # Measure: samples → weighted cross-spectra → peaks → confidence.
        spectra = stream.front_end.process(frame, keep_steady=settings.keep_steady_sources)
        measurements = self._measure(stream, frame, spectra, settings.max_sources)

        # Update the tracks, and report.
        report = self._report(stream)
        inliers = [each for each in measurements if report.is_inlier(each)]
        if not inliers:
            return [report.best(measurements)]
        if motion.unknown:
            return [report.estimate(each) for each in inliers]
        return [report.estimate(inliers[i], track) for i, track in stream.tracker.update(inliers)]

    def _measure(
        self, stream: _Stream, frame: Floats, spectra: WeightedSpectra | None, sources: int
    ) -> list[Measurement]:
        if spectra is None:
            return []
        region, measurements = self._region, []
        if spectra.microphones > stream.microphones:
            stream.detections = []  # fewer microphones may have settled on a mirror image
        stream.microphones = spectra.microphones
        stream.detections = self._detector.detect(
            spectra, stream.detections, stream.time, sources, self._settings.max_cells
        )
        earlier, stream.ratings = stream.ratings, {}
        for each in stream.detections:
            features, lineage = describe(each, spectra, self._stft, region), each.continuity.lineage
            rating = rate(each.peak.point, features, earlier.get(lineage), region)
            stream.ratings[lineage] = rating
            solution = self._method.solve(frame, each.peak)
            measurements.append(measure(each, rating, solution, spectra, region))
        return measurements

    def locate(self, frame: ArrayLike) -> Estimate:
        """Return the dominant source in (samples, channels), of any length. Keeps no state."""
        samples = arguments.frame(frame, len(self._array), self._stft.window_length)
        stream = self._new_stream()
        stream.time = len(samples) / 2 / self._stft.rate
        spectra = stream.front_end.process(samples, keep_steady=True)
        return self._report(stream).best(self._measure(stream, samples, spectra, sources=1))

    def push(self, samples: ArrayLike, *, pose: ArrayLike | None = None) -> list[Estimate]:
        """Take the next (samples, channels) of a stream; return the frames now complete.

        A frame gives one estimate for each inlier, the dominant first, or else one non-inlier.
        If the array moves, give its 4 × 4 `pose` in a fixed frame at the centre of the frame that
        this block completes: tracks then stay put in that frame, while the estimates remain in
        the microphones' coordinates. A pose of NaN is unknown, and leaves the frame untracked.
        """
        block, stream = arguments.block(samples, len(self._array)), self._stream
        if pose is not None:
            stream.pose = arguments.pose(pose, self._array.centroid)
        frames = stream.framer.push(block)
        return [each for start, frame in frames for each in self._step(stream, frame, start)]

    def skip(self, samples: int) -> None:
        """Note that so many samples of the stream were lost, so that no frame spans the gap."""
        self._stream.framer.skip(arguments.count(samples))
        self._stream.front_end.interrupt()

    def reset(self) -> None:
        """Forget the stream: the next sample is a first one."""
        self._stream = self._new_stream()

    def adjust(self, **settings: Any) -> None:
        """Change settings in mid-stream; only those marked live in docs/reference.md can be."""
        changed = self._settings.changed(**settings)
        for each in SETTINGS:
            if not each.live and getattr(changed, each.name) != getattr(self._settings, each.name):
                raise ValueError(f"{each.name} cannot change in mid-stream; make a new Localizer")
        self._settings = changed

    def _new_stream(self) -> _Stream:
        return _Stream(
            Framer(self._stft.frame_length, len(self._array)),
            FrontEnd(self._stft, correct_polarity=self._region.spread),
            Tracker(self._region),
            Ranging(self._array, self._region, self._settings),
        )

    def _report(self, stream: _Stream) -> Report:
        faulty = stream.front_end.faulty
        return Report(
            self._array, self._region, self._settings, stream.ranging, stream.time, faulty
        )
