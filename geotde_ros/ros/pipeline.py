"""All that the node holds while configured: it takes frames, calls the localizer and publishes."""

from __future__ import annotations

import time
import traceback
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from rclpy.clock import Clock, ClockType

from geotde_ros.estimate import Estimate
from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.poses import Placement
from geotde_ros.localizer import Localizer
from geotde_ros.ros.audio_input import AudioInput, Queued
from geotde_ros.ros.geometry import Geometry
from geotde_ros.ros.outputs import Outputs
from geotde_ros.ros.parameters import Parameters
from geotde_ros.ros.problems import ERROR, PASSING, WARN, Problems
from geotde_ros.ros.symptoms import Symptoms
from geotde_ros.settings import SETTINGS, Settings
from geotde_ros.support import limits

_POLLS_A_SECOND = 4
_TURN = 0.02  # s of work, after which services and TF get theirs
_RETRY = 0.003  # s


class Pipeline:
    def __init__(self, node: Any, parameters: Parameters) -> None:
        self._node, self._parameters = node, parameters
        self._settings = {each.name: parameters[each.name] for each in SETTINGS}
        settings = Settings(**self._settings)
        if not 3 <= len(parameters["microphone_frames"]) <= limits.MAX_MICROPHONES:
            raise ValueError(f"microphone_frames must name 3 to {limits.MAX_MICROPHONES} frames")
        self._problems = Problems(node.get_logger())
        self._localizer: Localizer | None = None
        self._built_for: tuple[MicArray, int] | None = None
        self._latest: Estimate | None = None
        self._active = False
        self._skipped: int | None = None
        self._polls = self._frames = self._dropped = self._time_jumps = 0
        with ExitStack() as stack:  # frees what was made if a later part refuses
            self._geometry = Geometry(node, parameters, self._problems)
            stack.callback(self._geometry.close)
            self._input = AudioInput(node, parameters, self._problems, self._guarded(self._work))
            stack.callback(self._input.topics.close)
            self._outputs = Outputs(node, self._geometry.array_frame, self._geometry.tracking_frame)
            stack.callback(self._outputs.close)
            # A steady clock, since health must be told while simulated time stands still.
            clock = Clock(clock_type=ClockType.STEADY_TIME)
            poll = node.create_timer(1 / _POLLS_A_SECOND, self._guarded(self._poll), clock=clock)
            stack.callback(node.destroy_timer, poll)
            self._retry = node.create_timer(_RETRY, self._guarded(self._work), clock=clock)
            stack.callback(node.destroy_timer, self._retry)
            self._retry.cancel()
            self.close = stack.pop_all().close
        self._symptoms = Symptoms(
            self._problems, parameters["microphone_frames"], self._input.channels, settings
        )

    def start(self) -> None:
        self._active = True
        self._input.start()
        if self._localizer is not None:
            self._localizer.reset()

    def stop(self) -> None:
        self._active = False
        self._input.stop()

    def adjust(self, changes: dict[str, Any]) -> None:
        settings = {name: value for name, value in changes.items() if name in self._settings}
        self._settings.update(settings)
        if self._localizer is not None:
            self._localizer.adjust(**settings)

    def _guarded(self, action: Callable[[], None]) -> Callable[[], None]:
        def run() -> None:
            try:
                action()
            except Exception:  # a robot is better served by a diagnostic than by a dead node
                if not self._node.context.ok():
                    return
                where = " ".join(traceback.format_exc(limit=-1).split()[5:])
                self._problems.report("internal", ERROR, f"internal error: {where}", PASSING)
                self._built_for = None

        return run

    def _poll(self) -> None:
        self._polls += 1
        self._geometry.poll()
        self._input.poll()
        self._work()
        if self._active and self._polls % _POLLS_A_SECOND == 0:
            counts = self._input.counts
            self._outputs.health(
                *self._problems.summary(),
                self._latest,
                frames=self._frames,
                dropped_frames=self._dropped,
                gaps=counts.gaps,
                lost_seconds=counts.lost_seconds,
                time_jumps=counts.time_jumps,
                geometry_builds=self._geometry.builds,
                audio=str(self._input.format or "unknown"),
            )

    def _work(self) -> None:
        queue, end = self._input.queue, time.monotonic() + _TURN
        if queue and self._geometry.array is None:
            self._geometry.poll()
        while queue and time.monotonic() < end and self._take(queue[0]):
            self._input.topics.drain()
        if queue and self._geometry.array is not None:
            self._retry.reset()
        elif not self._retry.is_canceled():
            self._retry.cancel()

    def _take(self, queued: Queued) -> bool:
        """Process or drop the oldest frame; return False if it should wait for TF."""
        parameters, array = self._parameters, self._geometry.array
        waited = time.monotonic() - queued.since
        if self._time_jumps != self._input.counts.time_jumps:
            self._time_jumps = self._input.counts.time_jumps
            self._geometry.time_jumped()
        placement = None
        if waited <= parameters["max_latency"]:
            if array is None:
                return False
            patient = waited < min(parameters["tf_timeout"], parameters["max_latency"] / 2)
            placement = self._geometry.place(queued.frame.stamp, patient=patient)
            if placement is None:
                return False
        self._input.queue.popleft()
        frame = queued.frame
        if frame.skipped is not None:
            self._skipped = (self._skipped or 0) + frame.skipped
        if array is not None and placement is not None:
            self._localize(array, queued, placement)
            return True
        self._skipped = (self._skipped or 0) + len(frame.samples)
        if array is not None:
            self._dropped += 1
            self._problems.report(
                "overload",
                WARN,
                "overloaded, so old audio is dropped: free some CPU, or lower max_cells, "
                "max_frequency or max_sources",
                PASSING,
            )
        return True

    def _localize(self, array: MicArray, queued: Queued, placement: Placement) -> None:
        frame, rate = queued.frame, queued.stream.format.rate
        if self._built_for != (array, rate):
            self._built_for, self._localizer = (array, rate), None
            try:
                self._localizer = Localizer(array, rate, **self._settings)
                self._problems.clear("settings")
            except ValueError as error:
                self._problems.report("settings", ERROR, f"cannot localize: {error}")
        if self._localizer is None:
            return
        if self._skipped is not None:
            self._localizer.skip(self._skipped)
            self._skipped = None
        estimates = self._localizer.push(frame.samples, pose=placement.tracking_pose)
        self._outputs.frame(frame.stamp, estimates, array, placement)
        self._frames, self._latest = self._frames + 1, estimates[0]
        self._symptoms.check(frame.samples, estimates[0], array)
