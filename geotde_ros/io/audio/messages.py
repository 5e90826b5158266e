"""Reads the audio messages of each driver, whether rclpy or a bag reader made them."""

from __future__ import annotations

from typing import Any

import numpy as np

from geotde_ros.io.audio.pcm import AudioFormat, SampleFormat

AUDIO_TYPES = ("AudioDataStamped", "AudioStamped", "AudioData")
"""The message types of the two audio_common_msgs packages that carry audio, best first."""
OTHER_AUDIO_TYPES = ("audio_utils_msgs/msg/AudioFrame", "naoqi_bridge_msgs/msg/AudioBuffer")
"""Those of odas_ros, and of NAO and Pepper. Both are stamped and state their format."""

# mgonzs13/audio_common names formats by PortAudio's numbers, and has a field for each.
_PORTAUDIO = {
    1: ("float32_data", "<f4", "F32LE"),
    2: ("int32_data", "<i4", "S32LE"),
    8: ("int16_data", "<i2", "S16LE"),
    16: ("int8_data", "i1", "S8"),
    32: ("uint8_data", "u1", "U8"),
}
_AUDIO_UTILS = {"float": "F32LE", "double": "F64LE"} | {
    f"{sign}_{size}": sign[0].upper() + name
    for sign in ("signed", "unsigned")
    for size, name in {8: "8", 16: "16LE", 24: "24LE", "padded_24": "24_32LE", 32: "32LE"}.items()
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
    """Return a message's bytes, the stamp of its first sample or 0, and its format if it tells."""
    stamp = nanoseconds(message.header.stamp) if hasattr(message, "header") else 0
    if hasattr(message, "sampling_frequency"):
        return _stamped_at_end(bytes(message.data), stamp, _audio_frame_format(message))
    if hasattr(message, "frequency"):
        order = message.channel_map if hasattr(message, "channel_map") else message.channelMap
        audio = AudioFormat(len(order), int(message.frequency), "S16LE")
        return _stamped_at_end(np.asarray(message.data, "<i2").tobytes(), stamp, audio)
    content = getattr(message, "audio", message)
    if not hasattr(content, "info"):
        return bytes(content.data), stamp, None
    if content.info.format not in _PORTAUDIO:
        raise ValueError(
            f"unknown sample format {content.info.format}: set the driver's to 1, 2, 8, 16 or 32"
        )
    field, dtype, name = _PORTAUDIO[content.info.format]
    data = np.asarray(getattr(content.audio_data, field), dtype).tobytes()
    return data, stamp, AudioFormat(int(content.info.channels), int(content.info.rate), name)


def _audio_frame_format(message: Any) -> AudioFormat:
    if message.format not in _AUDIO_UTILS:
        raise ValueError(
            f"unknown sample format {message.format[:40]!r}: "
            f"set the driver's to one of {', '.join(_AUDIO_UTILS)}"
        )
    name = _AUDIO_UTILS[message.format]
    audio = AudioFormat(int(message.channel_count), int(message.sampling_frequency), name)
    stated = int(message.frame_sample_count) * audio.channels * SampleFormat.parse(name).width
    if stated and stated != len(message.data):
        raise ValueError(
            f"an AudioFrame holds {len(message.data)} bytes where its {message.frame_sample_count} "
            f"samples of {audio} make {stated}: check the driver's format and channel_count"
        )
    return audio


def _stamped_at_end(data: bytes, stamp: int, audio: AudioFormat) -> tuple[bytes, int, AudioFormat]:
    """The drivers of `OTHER_AUDIO_TYPES` stamp a buffer when it is full."""
    if stamp and audio.byte_rate:
        stamp = stamp - round(len(data) / audio.byte_rate * 1e9) or 1
    return data, stamp, audio
