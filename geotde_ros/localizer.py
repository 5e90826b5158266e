"""The public estimator: frames in, estimates out."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from geotde_ros import arguments as checks
from geotde_ros.estimate import Estimate
from geotde_ros.estimator import Estimator
from geotde_ros.geometry.array import MicArray
from geotde_ros.settings import SETTINGS, Settings
from geotde_ros.spectra.framing import Framer
from geotde_ros.support import limits
from geotde_ros.support.types import Floats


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
        self._estimator = Estimator(array, float(sample_rate), self._settings)
        self._pose: Floats | None
        self.reset()

    def locate(self, frame: ArrayLike) -> Estimate:
        """Return the dominant source in (samples, channels), of any length. Keeps no state."""
        samples = checks.frame(frame, len(self._array), self._estimator.stft.window_length)
        return self._estimator.alone(samples, self._settings)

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
        estimates = []
        for start, frame in self._framer.push(block):
            estimates += self._estimator.step(
                self._memory, start, frame, self._pose, self._settings
            )
        return estimates

    def skip(self, samples: int) -> None:
        """Note that so many samples of the stream were lost, so that no frame spans the gap."""
        self._framer.skip(checks.count(samples))
        self._memory.listener.interrupt()

    def reset(self) -> None:
        """Forget the stream: the next sample is a first one."""
        self._framer = Framer(self._estimator.stft.frame_length, len(self._array))
        self._memory = self._estimator.new_memory()
        self._pose = None

    def adjust(self, **settings: Any) -> None:
        """Change settings in mid-stream; only those marked live in docs/reference.md can be."""
        changed = self._settings.changed(**settings)
        for each in SETTINGS:
            if not each.live and getattr(changed, each.name) != getattr(self._settings, each.name):
                raise ValueError(f"{each.name} cannot change in mid-stream; make a new Localizer")
        self._settings = changed
