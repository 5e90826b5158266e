"""Names what is wrong with the sound itself."""

from __future__ import annotations

import numpy as np

from geotde_ros.estimate import Estimate
from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.region import Region
from geotde_ros.io.audio.stream import clipped_channels
from geotde_ros.ros.problems import ERROR, PASSING, WARN, Problems
from geotde_ros.settings import Settings
from geotde_ros.support.types import Floats

_MUTE_FRAMES = 20


class Symptoms:
    def __init__(
        self, problems: Problems, frames: list[str], channels: list[int], settings: Settings
    ) -> None:
        self._problems, self._settings = problems, settings
        self._names = [f"{f} (channel {c})" for f, c in zip(frames, channels, strict=True)]
        self._mute_frames = 0

    def check(self, samples: Floats, estimate: Estimate, array: MicArray) -> None:
        problems = self._problems
        if not np.isfinite(samples).all():
            text = "audio holds NaN or infinity: check the driver and sample_format"
            problems.report("not finite", WARN, text, PASSING)
        elif clipped_channels(samples):
            problems.report("clipping", WARN, "audio is clipping: lower the capture gain", PASSING)

        self._mute_frames = 0 if (samples != samples[0]).any() else self._mute_frames + 1
        if self._mute_frames >= _MUTE_FRAMES:
            text = "audio is digital silence: unmute the device, or pick another"
            problems.report("mute", WARN, text, PASSING)

        if not estimate.faulty_microphones:
            problems.clear("microphones")
            return
        names = ", ".join(self._names[index] for index in estimate.faulty_microphones)
        working = ~np.isin(range(len(self._names)), estimate.faulty_microphones)
        enough = Region(array, self._settings).most_confidence(working) == 1
        problems.report(
            "microphones",
            WARN if enough else ERROR,
            f"microphone dead or only hissing, and left out: {names}; check its wiring and channels"
            + ("" if enough else "; too few remain for a direction"),
        )
