"""Separates the tracks' voices, and publishes them as mono audio."""

from __future__ import annotations

from array import array as typed_array
from typing import Any

import numpy as np
from audio_common_msgs import msg as audio_messages
from rclpy.qos import DurabilityPolicy, QoSProfile

from geotde_ros.estimate import NO_TRACK, Estimate
from geotde_ros.geometry.array import MicArray
from geotde_ros.io.audio.stream import Frame
from geotde_ros.io.track_files import pcm16, track_name
from geotde_ros.ros import compat, messages
from geotde_ros.separation.mixer import Voices
from geotde_ros.separation.separator import Separator
from geotde_ros.support.types import Floats

_DEPTH = 200
_LONGEST_FILL = 1.0  # s of lost audio that silence stands in for; the stamps show any more
_INFO_PERIOD = 1.0  # s of audio; a volatile subscriber misses what was latched
_INT16 = 8  # PortAudio's number for it, as mgonzs13/audio_common has it


class VoiceOutputs:
    """Call `start` with each new `Localizer`, and `publish` after each of its frames."""

    def __init__(self, node: Any) -> None:
        self._node = node
        kind = getattr(
            audio_messages, "AudioDataStamped" if compat.HAS_AUDIO_INFO else "AudioStamped"
        )
        self._dominant = compat.advertise(node, kind, "sound_source/audio", _DEPTH)
        self._tracks = compat.advertise(node, kind, "sound_source/voices", _DEPTH)
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._info = compat.HAS_AUDIO_INFO and compat.advertise(
            node, audio_messages.AudioInfo, "sound_source/audio_info", latched
        )
        self._separator: Separator | None = None

    def close(self) -> None:
        for publisher in filter(None, (self._dominant, self._tracks, self._info)):
            self._node.destroy_publisher(publisher)

    def start(self, array: MicArray, rate: int, frame_duration: float) -> None:
        self.flush()
        self._separator, self._rate = Separator(array, rate, frame_duration), rate
        self._position = self._info_due = 0  # samples
        self._origin = 0  # the stamp of sample 0, as the latest frame has it

    def flush(self) -> None:
        """Publish what is held back, faded out. If more audio comes, it fades in."""
        if self._separator is not None and self._node.context.ok():
            self._send(self._separator.flush())

    def publish(
        self, frame: Frame, skipped: int | None, estimates: list[Estimate], pose: Floats | None
    ) -> None:
        """Take what the localizer was given for one frame, and what it made of it."""
        assert self._separator is not None
        if skipped is not None:
            self._pass_over(self._separator.skip(skipped), skipped)
        centre = self._position + len(frame.samples) / 2
        self._origin = frame.stamp - round(centre / self._rate * 1e9)
        if self._info and self._position >= self._info_due:
            self._info_due = self._position + round(_INFO_PERIOD * self._rate)
            self._info.publish(
                audio_messages.AudioInfo(
                    channels=1,
                    sample_rate=self._rate,
                    sample_format="S16LE",
                    bitrate=16 * self._rate,
                    coding_format="wave",
                )
            )
        self._position += len(frame.samples)
        self._send(self._separator.push(frame.samples, estimates, pose=pose))

    def _pass_over(self, rest: list[Voices], lost: int) -> None:
        self._send(rest)
        if rest and lost:
            silence, last = np.zeros(min(lost, round(_LONGEST_FILL * self._rate))), rest[-1]
            tracks = dict.fromkeys(last.tracks, silence)
            self._send([Voices(self._position, silence, last.dominant_id, tracks)])
        self._position += lost

    def _send(self, pieces: list[Voices]) -> None:
        for piece in pieces:
            stamp = self._origin + round(piece.start / self._rate * 1e9)
            self._dominant.publish(self._message(stamp, piece.dominant_id, piece.dominant))
            if self._tracks.get_subscription_count():
                for track_id, samples in piece.tracks.items():
                    self._tracks.publish(self._message(stamp, track_id, samples))

    def _message(self, stamp: int, track_id: int, samples: Floats) -> Any:
        header = messages.header(stamp, "" if track_id == NO_TRACK else track_name(track_id))
        data = pcm16(samples).tobytes()
        if compat.HAS_AUDIO_INFO:
            audio = audio_messages.AudioData(data=typed_array("B", data))
            return audio_messages.AudioDataStamped(header=header, audio=audio)
        message = audio_messages.AudioStamped(header=header)
        message.audio.audio_data.int16_data = typed_array("h", data)
        message.audio.info = audio_messages.AudioInfo(
            format=_INT16, channels=1, rate=self._rate, chunk=len(samples)
        )
        return message
