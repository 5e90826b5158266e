"""What happens to each frame: localize it, publish the result, and check the signal."""

from __future__ import annotations

from typing import Any

from geotde_ros.estimate import Estimate
from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.poses import Placement
from geotde_ros.io.audio.stream import Frame
from geotde_ros.localizer import Localizer
from geotde_ros.ros.array_config import ArrayConfig
from geotde_ros.ros.diagnostics import ERROR, Diagnostics
from geotde_ros.ros.messages import Result
from geotde_ros.ros.outputs import Outputs
from geotde_ros.ros.signal_checks import SignalChecks
from geotde_ros.settings import Settings


class FrameProcessor:
    """For one array and one sample rate. If the settings do not suit them, it only says so."""

    def __init__(
        self,
        array: MicArray,
        rate: int,
        settings: Settings,
        config: ArrayConfig,
        outputs: Outputs,
        diagnostics: Diagnostics,
    ) -> None:
        self.array, self.rate = array, rate
        self._config, self._outputs, self._diagnostics = config, outputs, diagnostics
        self._localizer: Localizer | None = None
        try:
            with diagnostics.reporting_warnings("settings"):
                self._localizer = Localizer(array, rate, **vars(settings))
        except ValueError as error:
            diagnostics.report("settings", ERROR, f"cannot localize: {error}")
            return
        self._checks = SignalChecks(array, rate, settings, config, diagnostics)
        if outputs.voices is not None:
            outputs.voices.start(array, rate, settings.frame_duration)

    def adjust(self, changes: dict[str, Any]) -> None:
        if self._localizer is not None:
            self._localizer.adjust(**changes)

    def process(self, frame: Frame, skipped: int | None, placement: Placement) -> list[Estimate]:
        """Return the frame's estimates; `skipped` samples, if not None, were lost before it."""
        if self._localizer is None:
            return []
        if skipped is not None:
            self._localizer.skip(skipped)
            self._checks.interrupt()
        estimates = self._localizer.push(frame.samples, pose=placement.tracking_pose)
        names = self._config.array_frame, self._config.tracking_frame, self._outputs.node_name
        self._outputs.publish(
            Result(frame.stamp, estimates, self.array.positions, placement, *names)
        )
        if self._outputs.voices is not None:
            self._outputs.voices.publish(frame, skipped, estimates, placement.tracking_pose)
        self._checks.update(frame.samples, estimates)
        return estimates
