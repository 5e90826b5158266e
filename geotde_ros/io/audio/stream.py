"""From a driver's messages to stamped frames of the microphones' channels."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from geotde_ros.io.audio.byte_rate import ByteRate
from geotde_ros.io.audio.levels import LevelMeter
from geotde_ros.io.audio.mono import MonoTest, mono_fault
from geotde_ros.io.audio.pcm import AudioFormat, PcmDecoder, SampleFormat
from geotde_ros.io.audio.timeline import Chunk, Placed, Timeline
from geotde_ros.spectra.framing import Framer
from geotde_ros.support import limits
from geotde_ros.support.types import Floats

_UNCODED = ("", "wave", "wav", "pcm", "raw")


@dataclass(frozen=True)
class Frame:
    samples: Floats
    """(samples, M)"""
    skipped: int | None
    """Samples passed over since the last frame; None if it follows on."""
    stamp: int
    """Nanoseconds at its centre."""


@dataclass
class StreamCounts:
    gaps: int = 0
    lost_seconds: float = 0.0
    time_jumps: int = 0
    doubtful_alignments: int = 0


def microphone_channels(channels: Sequence[float], microphones: int) -> list[int]:
    """Check the channel of each microphone; with none given they are 0, 1, 2 and so on."""
    if not len(channels):
        return list(range(microphones))
    if any(each != int(each) or not 0 <= each < limits.MAX_CHANNELS for each in channels):
        raise ValueError(f"channels must be whole numbers from 0 to {limits.MAX_CHANNELS - 1}")
    if len(channels) != microphones:
        raise ValueError(f"channels names {len(channels)} channels for {microphones} microphones")
    if len(set(channels)) < len(channels):
        raise ValueError("channels names one channel twice")
    return [int(each) for each in channels]


def check_format(audio: AudioFormat, channels: Sequence[int]) -> SampleFormat:
    """Return how to decode `audio`, or raise a ValueError with the driver setting to change."""
    needed, faults = max(channels) + 1, []
    if audio.coding.strip().lower() not in _UNCODED:
        faults.append(
            f"audio is compressed ({audio.coding[:20]}), which destroys the delays: "
            "let geotde_ros open the device, or start audio_capture with format:=wave"
        )
    if audio.channels < needed:
        faults.append(
            f"too few channels: the audio has {audio.channels} and the microphones need {needed}; "
            "publish all of the device's channels, as geotde_ros does when given the device "
            "(audio_capture mixes them at any other count, and reorders 6 or 8)"
        )
    if audio.channels > limits.MAX_CHANNELS:
        faults.append(f"{audio.channels} channels are over the limit of {limits.MAX_CHANNELS}")
    if faults:
        raise ValueError("; ".join(faults))
    limits.check_sample_rate(audio.rate)
    return SampleFormat.parse(audio.sample_format)


def spare_channels(count: int, microphones: int, option: str = "channels") -> str:
    """Return the warning for audio with more channels than microphones and none chosen, or ""."""
    if count <= microphones:
        return ""
    return (
        f"the audio has {count} channels for {microphones} microphones, and the first "
        f"{microphones} are taken, which is wrong for many boards: say which is whose with {option}"
    )


def stated_format(values: Mapping[str, Any], channels: Sequence[int]) -> AudioFormat | None:
    """Return the format that the values of `FORMAT_SETTINGS` state, if they state one."""
    SampleFormat.parse(values["sample_format"])
    if not values["sample_rate"]:
        return None
    count = values["channel_count"] or max(channels) + 1
    audio = AudioFormat(count, values["sample_rate"], values["sample_format"])
    check_format(audio, channels)
    return audio


def stated_values(values: Mapping[str, Any], layout: Any) -> tuple[int, int, str]:
    """Return the channel count, rate and sample format: as set, else the array's, else 0 or ""."""
    count, rate, sample_format = (
        values.get(name) or getattr(layout, name, None)
        for name in ("channel_count", "sample_rate", "sample_format")
    )
    if rate:
        limits.check_sample_rate(rate)
    SampleFormat.parse(sample_format or "S16LE")
    return count or 0, rate or 0, sample_format or ""


class AudioStream:
    """Audio of one format. No frame spans lost audio, or is of one channel posing as several.

    With `channels` None, frames hold every channel and none is withheld.
    """

    def __init__(
        self,
        audio: AudioFormat,
        channels: Sequence[int] | None,
        duration: float,
        counts: StreamCounts,
        meter: LevelMeter | None = None,
    ) -> None:
        self._decoder = PcmDecoder(check_format(audio, channels or [0]), audio.channels)
        self.format, self._counts, self._meter = audio, counts, meter
        self._channels = list(channels or range(audio.channels))
        self._length = round(duration * audio.rate)
        if self._length * len(self._channels) > limits.MAX_FRAME_SAMPLES:
            raise ValueError(
                f"frames of {duration:g} s from {len(self._channels)} channels at {audio.rate} Hz "
                f"are over the limit of {limits.MAX_FRAME_SAMPLES:,} samples: "
                "shorten frame_duration"
            )
        self._timeline = Timeline(audio.rate * self._decoder.stride)
        self._framer = Framer(self._length, len(self._channels))
        self._position = 0  # samples so far, the lost ones too
        self._frame_end = 0
        self._anchor = 0, 0.0  # a stamp, and the position that has it
        self._broken = True
        self._size = 0  # of the last message
        self._uneven = False  # whether messages both split samples and differ in size
        self._byte_rate, self._mono = ByteRate(audio), MonoTest(audio.channels if channels else 1)
        self.fault = ""
        """Why frames are being withheld, if they are."""

    @property
    def doubt(self) -> str:
        """How the byte rate disagrees with the format, if it does. Frames come all the same."""
        return self._byte_rate.disagreement

    def seconds(self, data: bytes) -> float:
        return len(data) / self._decoder.stride / self.format.rate

    def feed(self, chunk: Chunk) -> list[Frame]:
        """Return the frames that `chunk` completes."""
        if len(chunk.data) > limits.MAX_MESSAGE_BYTES:
            raise ValueError(
                f"an audio message is over the limit of {limits.MAX_MESSAGE_BYTES >> 20} MiB: "
                "make the driver's buffers shorter"
            )
        if chunk.data:
            self._byte_rate.add(chunk)
        return [frame for placed in self._timeline.add(chunk) for frame in self._cut(placed)]

    def flush(self) -> list[Frame]:
        """Return the frames that were waiting for later stamps."""
        return [frame for placed in self._timeline.flush() for frame in self._cut(placed)]

    def rest(self) -> list[Frame]:
        """Return the unfinished frame, if there is one, as short as it is. Ends the stream."""
        frames = self._frames(self._framer.push(np.zeros((self._length - 1, len(self._channels)))))
        held = self._position - (self._frame_end - self._length)
        return [replace(each, samples=each.samples[:held]) for each in frames]

    def _cut(self, placed: Placed) -> list[Frame]:
        decoder = self._decoder
        spoilt = False
        if placed.gap is not None:
            spoilt = self._pass_over(placed.gap)
        self._uneven |= bool(decoder.pending and self._size != len(placed.data))
        self._size = len(placed.data)
        self._anchor = placed.start, self._position + decoder.pending / decoder.stride
        samples = decoder.decode(placed.data)
        self._mono.add(samples)
        if self._meter:
            self._meter.add(samples)
        samples = samples[:, self._channels]
        self._position += len(samples)
        if spoilt and len(samples):
            samples = samples[1:]
            self._framer.skip(1)
        cut = list(self._framer.push(samples))
        if cut:
            # The byte rate alone would condemn a bag that is played slowly.
            mono = self._mono.is_mono(suspected=self._byte_rate.suggests_mono)
            self.fault = mono_fault(self.format.channels) if mono else ""
        return self._frames(cut)

    def _frames(self, cut: Iterable[tuple[int, Floats]]) -> list[Frame]:
        if self.fault:
            self._broken = True
            return []
        frames, (time, position) = [], self._anchor
        for start, frame in cut:
            stamp = time + round((start + self._length / 2 - position) / self.format.rate * 1e9)
            frames.append(Frame(frame, start - self._frame_end if self._broken else None, stamp))
            self._frame_end, self._broken = start + self._length, False
        return frames

    def _pass_over(self, seconds: float) -> bool:
        """Skip lost audio; return whether the next chunk begins in the middle of a sample."""
        counts, decoder = self._counts, self._decoder
        counts.gaps += seconds > 0
        counts.time_jumps += seconds == 0
        counts.lost_seconds += seconds
        samples, offset = round(seconds * self.format.rate), 0
        if seconds and (decoder.pending or self._size % decoder.stride):
            # Only if the lost messages were as long as the last is it known where samples begin.
            messages = round(samples * decoder.stride / self._size)
            offset = (decoder.pending + messages * self._size) % decoder.stride
        counts.doubtful_alignments += bool(seconds and self._uneven)
        decoder.restart(offset)
        self._framer.skip(samples)
        self._position += samples
        self._broken = True
        return offset > 0


def clipped_channels(samples: Floats) -> list[int]:
    """Return the channels of (samples, channels) that sit at full scale for several samples."""
    sizes = np.abs(samples.T, order="C")
    peaks = sizes.max(1, initial=0.0)
    loud = np.flatnonzero((peaks > 0.99) & np.isfinite(peaks))
    return [int(each) for each in loud if (sizes[each] > 0.9999 * peaks[each]).sum() >= 4]
