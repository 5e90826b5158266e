"""Reads the messages of both audio_common packages, whether rclpy or a bag reader made them."""

from __future__ import annotations

from typing import Any

import numpy as np

from geotde_ros.io.audio.stream import AudioFormat

AUDIO_TYPES = ("AudioDataStamped", "AudioStamped", "AudioData")
"""The message types that carry audio, best first."""

# mgonzs13/audio_common names formats by PortAudio's numbers, and has a field for each.
_PORTAUDIO = {
    1: ("float32_data", "<f4", "F32LE"),
    2: ("int32_data", "<i4", "S32LE"),
    8: ("int16_data", "<i2", "S16LE"),
    16: ("int8_data", "i1", "S8"),
    32: ("uint8_data", "u1", "U8"),
}


def nanoseconds(stamp: Any) -> int:
    return int(stamp.sec) * 10**9 + int(stamp.nanosec)


def read_info(message: Any) -> AudioFormat:
    """Read an `AudioInfo` of ros-drivers/audio_common."""
    return AudioFormat(
        int(message.channels),
        int(message.sample_rate),
        message.sample_format,
        message.coding_format,
    )


def read_audio(message: Any) -> tuple[bytes, int, AudioFormat | None]:
    """Return a message's bytes, its stamp (0 for none), and its format if it tells."""
    if not hasattr(message, "header"):
        return bytes(message.data), 0, None
    stamp, audio = nanoseconds(message.header.stamp), message.audio
    if not hasattr(audio, "info"):
        return bytes(audio.data), stamp, None
    if audio.info.format not in _PORTAUDIO:
        raise ValueError(
            f"unknown sample format {audio.info.format}: set the driver's to 1, 2, 8, 16 or 32"
        )
    field, dtype, name = _PORTAUDIO[audio.info.format]
    data = np.asarray(getattr(audio.audio_data, field), dtype).tobytes()
    return data, stamp, AudioFormat(int(audio.info.channels), int(audio.info.rate), name)
