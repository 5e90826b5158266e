"""From the audio topics to a queue of frames, naming whatever is wrong on the way."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from geotde_ros.io.audio.messages import read_audio
from geotde_ros.io.audio.pace import Pace
from geotde_ros.io.audio.stream import (
    AudioFormat,
    AudioStream,
    Frame,
    StreamCounts,
    check_format,
    microphone_channels,
    stated_format,
)
from geotde_ros.io.audio.timeline import Chunk
from geotde_ros.ros.audio_topics import AudioTopics
from geotde_ros.ros.parameters import Parameters
from geotde_ros.ros.problems import ERROR, PASSING, STALE, WARN, Problems

_STALE_AFTER = 1.0  # s, or three messages' time if that is longer
_STARTING = 1.5  # s more for a driver that starts with the node
_FORMAT_PATIENCE = 0.5  # s of audio kept in case audio_info is just behind it
_OTHER_CLOCK = 30.0  # s between a stamp and the node's clock


@dataclass(frozen=True)
class Queued:
    frame: Frame
    stream: AudioStream
    since: float
    """When it was complete, by `time.monotonic`."""


class AudioInput:
    """Calls `on_frames` when `queue` may hold something. Deaf until `start`."""

    def __init__(
        self, node: Any, parameters: Parameters, problems: Problems, on_frames: Callable[[], None]
    ) -> None:
        self._node, self._parameters, self._problems = node, parameters, problems
        count = len(parameters["microphone_frames"])
        self.channels = microphone_channels(parameters["channels"], count)
        self.format = stated_format(parameters.values, self.channels)
        self.queue: deque[Queued] = deque()
        self.counts = StreamCounts()
        self._early: deque[tuple[float, Chunk]] = deque()
        self._stream: AudioStream | None = None
        self._pace = Pace(parameters["frame_duration"])
        self._source = ""
        self._listening = False
        self._last_heard, self._interval = 0.0, 0.0
        self.topics = AudioTopics(node, problems, self._on_info, self._on_audio, on_frames)

    def start(self) -> None:
        self._listening, self._last_heard = True, time.monotonic() + _STARTING

    def stop(self) -> None:
        self._listening, self._stream = False, None
        self.queue.clear()
        self._early.clear()

    def poll(self) -> None:
        """Call a few times a second."""
        self.topics.match_publishers()
        silence = time.monotonic() - self._last_heard
        if not self._listening or silence < max(_STALE_AFTER, 3 * self._interval):
            return
        if self._stream is not None:
            self._enqueue(self._stream, self._stream.flush())
        if self._source:
            topic = self._node.resolve_topic_name(self._source)
            text = f"audio is stale: nothing more on {topic}; check the driver and its device"
        else:
            text = f"no audio yet on {self.topics.describe()}: start the driver, or remap the topic"
        self._problems.report("silence", STALE if self._source else WARN, text)

    def _on_info(self, audio: AudioFormat) -> None:
        if audio == self.format:
            return
        self.format, self._stream = audio, None
        try:
            check_format(audio, self.channels)
            self._problems.clear("format")
            while self._early:
                self._feed(audio, self._early.popleft()[1])
        except ValueError as error:
            self._problems.report("format", ERROR, str(error))

    def _on_audio(self, message: Any, missed: int, source: str) -> None:
        if not self._listening:
            return
        if source != self._source:
            self._source, self._stream = source, None
        try:
            data, stamp, audio = read_audio(message)
            if audio is not None:
                self._on_info(audio)
            if not data:
                return
            now = self._last_heard = time.monotonic()
            self._problems.clear("silence")
            own = self._parameters["stamp_source"] == "audio"
            chunk = Chunk(data, stamp * own, self._node.get_clock().now().nanoseconds, missed)
            if self.format is None:
                self._await_format(now, chunk)
            else:
                self._feed(self.format, chunk)
        except ValueError as error:
            self._stream = None
            self._problems.report("message", ERROR, str(error), PASSING)

    def _await_format(self, now: float, chunk: Chunk) -> None:
        self._early.append((now, chunk))
        while self._early[0][0] < now - _FORMAT_PATIENCE:
            self._early.popleft()
            self._problems.report(
                "format",
                WARN,
                f"audio format unknown: nothing on {self._node.resolve_topic_name('audio_info')}; "
                "remap it, or set the parameters sample_rate, channel_count and sample_format",
            )

    def _feed(self, audio: AudioFormat, chunk: Chunk) -> None:
        if self._stream is None:
            duration = self._parameters["frame_duration"]
            self._stream = AudioStream(audio, self.channels, duration, self.counts)
        before = replace(self.counts)
        frames = self._stream.feed(chunk)
        self._interval = self._stream.seconds(chunk.data)
        self._enqueue(self._stream, frames)
        # Audio without stamps is timed by its arrival, and so must be taken as it comes.
        if frames and chunk.stamp:
            lull = self._pace.lull(time.monotonic(), len(frames))
            if lull > 2 * self._interval:
                self.topics.doze(lull)
        if self.counts != before:
            self._report_breaks(before)
        if frames and chunk.stamp and abs(chunk.stamp - chunk.arrival) > _OTHER_CLOCK * 1e9:
            self._problems.report(
                "clock",
                WARN,
                "audio stamps are on another clock than the node's, and so are the results: "
                "match use_sim_time, or set stamp_source to arrival",
                PASSING,
            )

    def _enqueue(self, stream: AudioStream, frames: list[Frame]) -> None:
        self.queue.extend(Queued(frame, stream, time.monotonic()) for frame in frames)

    def _report_breaks(self, before: StreamCounts) -> None:
        if self.counts.gaps > before.gaps:
            self._problems.report(
                "gap",
                WARN,
                "audio was lost on the way: lighten the load or the network; if it never stops, "
                "the rate or channel count is less than stated",
                PASSING,
            )
        if self.counts.time_jumps > before.time_jumps:
            text = "audio stamps jumped back, as when a bag loops; carrying on from there"
            self._problems.report("jump", WARN, text, PASSING)
        if self.counts.doubtful_alignments > before.doubtful_alignments:
            self._problems.report(
                "alignment",
                ERROR,
                "channels may be misaligned: audio was lost from messages that split samples; "
                "make the driver send whole samples, and restart it and this node",
            )
