"""All that the node holds while configured, and when each frame gets its turn."""

from __future__ import annotations

import time
import traceback
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from geotde_ros.estimate import Estimate
from geotde_ros.geometry.array import MicArray
from geotde_ros.geometry.poses import Placement
from geotde_ros.ros import compat
from geotde_ros.ros.array_config import configure_array
from geotde_ros.ros.audio_input import AudioInput, Queued
from geotde_ros.ros.clock import NodeClock
from geotde_ros.ros.diagnostics import ERROR, TRANSIENT, WARN, Diagnostics
from geotde_ros.ros.geometry import Geometry
from geotde_ros.ros.outputs import Outputs
from geotde_ros.ros.parameters import Parameters
from geotde_ros.ros.processor import FrameProcessor
from geotde_ros.settings import SETTINGS, Settings

_POLL = 0.25  # s, at most
_TURN = 0.02  # s of work, after which services get theirs
_RETRY = 0.003  # s


class Pipeline:
    """Between `stop` and `start` it has no timer running, and hears neither audio nor /tf."""

    def __init__(self, node: Any, parameters: Parameters, clock: NodeClock) -> None:
        self._node, self._parameters, self._clock = node, parameters, clock
        self._settings = Settings(**{each.name: parameters[each.name] for each in SETTINGS})
        self._diagnostics = diagnostics = Diagnostics(node.get_logger())
        with diagnostics.reporting_warnings("array"):
            self._config = config = configure_array(parameters.values, parameters.given)
        self._processor: FrameProcessor | None = None
        self._latest: Estimate | None = None
        self._skipped: int | None = None
        self._frames = self._dropped = 0
        self._polled = self._health_due = 0.0
        with ExitStack() as stack:  # frees what was made if a later part refuses
            self._geometry = Geometry(node, config, diagnostics)
            stack.callback(self._geometry.close)
            work = self._guarded(self._work)
            self._input = AudioInput(node, parameters, config, clock, diagnostics, work)
            stack.callback(self._input.topics.close)
            self._outputs = Outputs(node, config.array_frame, separate=parameters["separate"])
            stack.callback(self._outputs.close)
            self._poller = compat.stopped_timer(node, _POLL, self._guarded(self._poll))
            stack.callback(node.destroy_timer, self._poller)
            self._retry = compat.stopped_timer(node, _RETRY, work)
            stack.callback(node.destroy_timer, self._retry)
            self.close = stack.pop_all().close

    def start(self) -> None:
        self._diagnostics.start_up()
        self._geometry.start()
        self._input.start()
        self._poller.reset()
        self._health_due = time.monotonic() + 1

    def stop(self) -> None:
        self._poller.cancel()
        self._retry.cancel()
        self._input.stop()
        self._geometry.stop()
        self._outputs.flush()
        self._processor = self._skipped = None

    def adjust(self, changes: dict[str, Any]) -> None:
        changes = {name: value for name, value in changes.items() if hasattr(self._settings, name)}
        self._settings = self._settings.changed(**changes)
        if self._processor is not None:
            self._processor.adjust(changes)

    def _guarded(self, action: Callable[[], None]) -> Callable[[], None]:
        def run() -> None:
            try:
                action()
            except Exception:  # a robot is better served by a diagnostic than by a dead node
                if not self._node.context.ok():
                    return
                where = " ".join(traceback.format_exc(limit=-1).split()[5:])
                self._diagnostics.report("internal", ERROR, f"internal error: {where}", TRANSIENT)
                self._processor = None

        return run

    def _work(self) -> None:
        queue, end = self._input.queue, time.monotonic() + _TURN
        if self._geometry.array is None:
            self._geometry.poll()
        elif not queue:
            self._geometry.update()  # now, so that little is left to do when a frame is complete
        frames = self._frames
        while queue and time.monotonic() < end and self._take(queue[0]):
            self._input.topics.drain()
        # Just after a frame, a poll delays none, and needs no turn of the executor.
        if self._frames > frames and time.monotonic() > self._polled + _POLL / 2:
            self._poll()
        if queue and self._geometry.array is not None:
            self._retry.reset()
        elif not self._retry.is_canceled():
            self._retry.cancel()

    def _poll(self) -> None:
        now = self._polled = time.monotonic()
        self._poller.reset()
        self._geometry.poll()
        self._input.poll()
        if now > self._health_due - _POLL / 2:
            self._health_due = max(self._health_due, now - _POLL) + 1
            self._publish_health()
        if self._input.queue:
            self._retry.reset()
        elif self._input.stale:
            self._outputs.flush()

    def _publish_health(self) -> None:
        counts, latest = self._input.counts, self._latest
        self._outputs.publish_health(
            self._clock.now(),
            *self._diagnostics.summary(),
            inlier=bool(latest and latest.inlier),
            J=latest.cost if latest else 1.0,
            frames=self._frames,
            dropped_frames=self._dropped,
            gaps=counts.gaps,
            lost_seconds=counts.lost_seconds,
            time_jumps=counts.time_jumps,
            geometry_builds=self._geometry.builds,
            audio=str(self._input.format or "unknown"),
        )

    def _take(self, queued: Queued) -> bool:
        """Process or drop the oldest frame; return False if it should wait for TF."""
        parameters, array = self._parameters, self._geometry.array
        waited = time.monotonic() - queued.since
        placement = None
        if waited <= parameters["max_latency"]:
            if array is None:
                return False
            wait = waited < min(parameters["tf_timeout"], parameters["max_latency"] / 2)
            placement = self._geometry.place(queued.frame.stamp, wait=wait)
            if placement is None:
                return False
        self._input.queue.popleft()
        frame = queued.frame
        if frame.skipped is not None:
            self._skipped = (self._skipped or 0) + frame.skipped
        if array is not None and placement is not None:
            self._process(array, queued, placement)
            return True
        self._skipped = (self._skipped or 0) + len(frame.samples)
        if array is not None:
            self._dropped += 1
            self._diagnostics.report(
                "overload",
                WARN,
                "overloaded, so old audio is dropped: free some CPU, or lower max_cells, "
                "max_frequency or max_sources",
                TRANSIENT,
            )
        return True

    def _process(self, array: MicArray, queued: Queued, placement: Placement) -> None:
        processor, rate = self._processor, queued.rate
        if processor is None or processor.array is not array or processor.rate != rate:
            processor = self._processor = FrameProcessor(
                array, rate, self._settings, self._config, self._outputs, self._diagnostics
            )
        skipped, self._skipped = self._skipped, None
        if estimates := processor.process(queued.frame, skipped, placement):
            self._frames, self._latest = self._frames + 1, estimates[0]
