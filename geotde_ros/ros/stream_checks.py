"""Names what is wrong with the audio as a stream: its format, its losses and its stamps."""

from __future__ import annotations

from dataclasses import replace

from geotde_ros.io.audio.stream import AudioFormat, AudioStream, StreamCounts, spare_channels
from geotde_ros.io.audio.timeline import Chunk
from geotde_ros.ros.array_config import ArrayConfig
from geotde_ros.ros.diagnostics import ERROR, TRANSIENT, WARN, Diagnostics

_OTHER_CLOCK = 30.0  # s between a stamp and the node's clock


class StreamChecks:
    def __init__(self, config: ArrayConfig, counts: StreamCounts, diagnostics: Diagnostics) -> None:
        self._config, self._counts, self._diagnostics = config, counts, diagnostics
        self._reported = replace(counts)

    def start(self, audio: AudioFormat) -> None:
        """Check the format of a stream that begins."""
        config, text = self._config, ""
        if config.device_channels not in (None, audio.channels):
            text = (
                f"the audio has {audio.channels} channels, but this board has "
                f"{config.device_channels}: a driver that is asked for another number mixes them"
            )
        elif not config.channels_stated and config.device_channels is None:
            text = spare_channels(audio.channels, len(config.channels))
        self._diagnostics.show("channels", WARN, text)

    def poll(self, stream: AudioStream | None) -> None:
        self._diagnostics.show("posing", ERROR, stream.fault if stream else "")
        self._diagnostics.show("byte rate", WARN, stream.doubt if stream else "")

    def update(self, stream: AudioStream, chunk: Chunk, framed: bool) -> None:
        """Call after feeding `chunk`; `framed` if that completed a frame."""
        if self._counts != self._reported:
            self._report_breaks(self._counts, self._reported, stream)
            self._reported = replace(self._counts)
        if framed:
            self._check_clock(chunk)

    def _check_clock(self, chunk: Chunk) -> None:
        if not chunk.arrival:
            text = "no /clock yet, though use_sim_time is set: publish it, or unset that"
            self._diagnostics.report_missing("no clock", text)
            return
        self._diagnostics.clear("no clock")
        if chunk.stamp and abs(chunk.stamp - chunk.arrival) > _OTHER_CLOCK * 1e9:
            self._diagnostics.report(
                "clock",
                WARN,
                "audio stamps are on another clock than the node's, and so are the results: "
                "match use_sim_time, or set stamp_source to arrival",
                TRANSIENT,
            )

    def _report_breaks(self, now: StreamCounts, before: StreamCounts, stream: AudioStream) -> None:
        # Audio of fewer bytes than stated seems to be lost all the time.
        if now.gaps > before.gaps and not (stream.fault or stream.doubt):
            self._diagnostics.report(
                "gap",
                WARN,
                "audio was lost on the way: lighten the load or the network; if it never stops, "
                "the rate or channel count is less than stated",
                TRANSIENT,
            )
        if now.time_jumps > before.time_jumps:
            text = "audio stamps jumped back, as when a bag loops; carrying on from there"
            self._diagnostics.report("jump", WARN, text, TRANSIENT)
        if now.doubtful_alignments > before.doubtful_alignments:
            self._diagnostics.report(
                "alignment",
                ERROR,
                "channels may be misaligned: audio was lost from messages that split samples; "
                "make the driver send whole samples, and restart it and this node",
            )
