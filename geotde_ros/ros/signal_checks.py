"""Names what is wrong with the sound itself."""

from __future__ import annotations

import numpy as np

from geotde_ros.calibration.monitor import MisfitMonitor
from geotde_ros.estimate import Estimate
from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.region import Region
from geotde_ros.io.audio.stream import clipped_channels
from geotde_ros.ros.array_config import ArrayConfig
from geotde_ros.ros.diagnostics import ERROR, TRANSIENT, WARN, Diagnostics
from geotde_ros.settings import Settings
from geotde_ros.support.types import Floats

_MUTE_FRAMES = 20


class SignalChecks:
    def __init__(
        self,
        array: MicArray,
        rate: int,
        settings: Settings,
        config: ArrayConfig,
        diagnostics: Diagnostics,
    ) -> None:
        self._diagnostics, self._region = diagnostics, Region(array, settings)
        self._names = [
            f"{name} (channel {channel})"
            for name, channel in zip(config.names, config.channels, strict=True)
        ]
        self._mute_frames = 0
        self._faulty: tuple[int, ...] | None = None
        self._misfit = MisfitMonitor(array, rate, settings)

    def interrupt(self) -> None:
        """Note that audio was lost before the next frame."""
        self._misfit.interrupt()

    def update(self, samples: Floats, estimates: list[Estimate]) -> None:
        """Take a frame's (samples, M), and what the localizer made of it."""
        self._check_samples(samples)
        self._misfit.update(samples, estimates)
        self._diagnostics.show("misfit", WARN, self._misfit.problem)
        if estimates[0].faulty_microphones != self._faulty:
            self._faulty = estimates[0].faulty_microphones
            self._report_microphones(self._faulty)

    def _check_samples(self, samples: Floats) -> None:
        report = self._diagnostics.report
        if not np.isfinite(samples).all():
            text = "audio holds NaN or infinity: check the driver and sample_format"
            report("not finite", WARN, text, TRANSIENT)
        elif clipped_channels(samples):
            report("clipping", WARN, "audio is clipping: lower the capture gain", TRANSIENT)
        self._mute_frames = 0 if (samples != samples[0]).any() else self._mute_frames + 1
        if self._mute_frames >= _MUTE_FRAMES:
            text = "audio is digital silence: unmute the device, or pick another"
            report("mute", WARN, text, TRANSIENT)

    def _report_microphones(self, faulty: tuple[int, ...]) -> None:
        if not faulty:
            self._diagnostics.clear("microphones")
            return
        names = ", ".join(self._names[index] for index in faulty)
        enough = self._region.most_confidence(~np.isin(range(len(self._names)), faulty)) == 1
        self._diagnostics.report(
            "microphones",
            WARN if enough else ERROR,
            f"microphone dead or only hissing, and left out: {names}; check its wiring and channels"
            + ("" if enough else "; too few remain for a direction"),
        )
