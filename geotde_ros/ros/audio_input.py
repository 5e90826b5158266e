"""From the audio topics to a queue of frames, naming whatever is wrong on the way."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from geotde_ros.io.audio.messages import read_audio
from geotde_ros.io.audio.stream import (
    AudioFormat,
    AudioStream,
    Frame,
    StreamCounts,
    check_format,
)
from geotde_ros.io.audio.timeline import Chunk
from geotde_ros.ros.array_config import ArrayConfig
from geotde_ros.ros.audio_topics import AudioTopics
from geotde_ros.ros.clock import NodeClock
from geotde_ros.ros.diagnostics import ERROR, STALE, TRANSIENT, Diagnostics
from geotde_ros.ros.parameters import Parameters
from geotde_ros.ros.stream_checks import StreamChecks

_STALE_AFTER = 1.0  # s, or three messages' time if that is longer
_FORMAT_PATIENCE = 0.5  # s of audio kept in case audio_info is just behind it


@dataclass(frozen=True)
class Queued:
    frame: Frame
    rate: int
    since: float
    """When it was complete, by `time.monotonic`."""


class AudioInput:
    """Calls `on_frames` when `queue` may hold something. Hears audio only after `start`."""

    def __init__(
        self,
        node: Any,
        parameters: Parameters,
        config: ArrayConfig,
        clock: NodeClock,
        diagnostics: Diagnostics,
        on_frames: Callable[[], None],
    ) -> None:
        self._node, self._parameters, self._diagnostics = node, parameters, diagnostics
        self._config, self._clock = config, clock
        self.format = config.audio_format
        self.queue: deque[Queued] = deque()
        self.counts = StreamCounts()
        self._checks = StreamChecks(config, self.counts, diagnostics)
        self._early: deque[tuple[float, Chunk]] = deque()
        self._stream: AudioStream | None = None
        self._source = ""
        self._last_heard, self._interval = 0.0, 0.0
        self.topics = AudioTopics(
            node,
            diagnostics,
            parameters["frame_duration"],
            self._on_info,
            self._on_audio,
            on_frames,
        )

    @property
    def stale(self) -> bool:
        """Whether audio has come, and has stopped."""
        silence = time.monotonic() - self._last_heard
        return bool(self._source) and silence >= max(_STALE_AFTER, 3 * self._interval)

    def start(self) -> None:
        self.topics.match_publishers()
        text = f"no audio yet on {self.topics.describe()}: start the driver, or remap the topic"
        self._diagnostics.report_missing("silence", text)

    def stop(self) -> None:
        self.topics.unsubscribe()
        self._source, self._stream = "", None
        self.queue.clear()
        self._early.clear()

    def poll(self) -> None:
        """Call a few times a second."""
        self.topics.match_publishers()
        self._checks.poll(self._stream)
        if not self.stale:
            return
        if self._stream is not None:
            self._enqueue(self._stream, self._stream.flush())
        topic = self._node.resolve_topic_name(self._source)
        text = f"audio is stale: nothing more on {topic}; check the driver and its device"
        self._diagnostics.report("silence", STALE, text)

    def _on_info(self, audio: AudioFormat) -> None:
        if audio == self.format:
            return
        self.format, self._stream = audio, None
        try:
            check_format(audio, self._config.channels)
            self._diagnostics.clear("format")
            while self._early:
                self._feed(audio, self._early.popleft()[1])
        except ValueError as error:
            self._diagnostics.report("format", ERROR, str(error))

    def _on_audio(self, message: Any, missed: int, source: str) -> None:
        if source != self._source:
            self._source, self._stream = source, None
        try:
            data, stamp, audio = read_audio(message)
            if audio is not None:
                self._on_info(audio)
            if not data:
                return
            now = self._last_heard = time.monotonic()
            self._diagnostics.clear("silence")
            own = self._parameters["stamp_source"] == "audio"
            chunk = Chunk(data, stamp * own, self._clock.now(), missed)
            if self.format is None:
                self._await_format(now, chunk)
            else:
                self._feed(self.format, chunk)
        except ValueError as error:
            self._stream = None
            self._diagnostics.report("message", ERROR, str(error), TRANSIENT)

    def _await_format(self, now: float, chunk: Chunk) -> None:
        self._early.append((now, chunk))
        while self._early[0][0] < now - _FORMAT_PATIENCE:
            self._early.popleft()
            self._diagnostics.report_missing(
                "format",
                f"audio format unknown: nothing on {self._node.resolve_topic_name('audio_info')}; "
                "remap it, or set the parameters sample_rate, channel_count and sample_format",
            )

    def _feed(self, audio: AudioFormat, chunk: Chunk) -> None:
        if self._stream is None:
            duration = self._parameters["frame_duration"]
            self._stream = AudioStream(audio, self._config.channels, duration, self.counts)
            self._checks.start(audio)
        frames = self._stream.feed(chunk)
        self._interval = self._stream.seconds(chunk.data)
        self._enqueue(self._stream, frames)
        # Audio without stamps is timed by its arrival, and so must be taken as it comes.
        if frames and chunk.stamp:
            self.topics.defer(len(frames), self._interval)
        self._checks.update(self._stream, chunk, bool(frames))

    def _enqueue(self, stream: AudioStream, frames: list[Frame]) -> None:
        self.queue.extend(Queued(frame, stream.format.rate, time.monotonic()) for frame in frames)
