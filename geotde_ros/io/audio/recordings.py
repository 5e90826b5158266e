"""A sound file, a bag or a device as the frames that the node would cut from it."""

from __future__ import annotations

import warnings
from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from geotde_ros.io.audio.levels import LevelMeter
from geotde_ros.io.audio.pcm import AudioFormat
from geotde_ros.io.audio.sound import SoundFile
from geotde_ros.io.audio.stream import AudioStream, Frame, StreamCounts, spare_channels
from geotde_ros.io.audio.timeline import Chunk

_OTHER_CLOCK = 30 * 10**9  # ns between a stamp and the time of receipt
_LOOK_EVERY = 25  # chunks, at the byte rate


@dataclass(frozen=True)
class RecordedChunk:
    chunk: Chunk
    format: AudioFormat
    done: float = 0.0
    """The share of the recording that has been read."""


@dataclass(frozen=True)
class RecordedFrame:
    frame: Frame
    rate: int
    done: float
    stamp: int | None = None
    """Nanoseconds at its centre on the recorder's clock; None for a file, which has no clock."""
    whole: bool = True
    """False of the samples that are left after the last whole frame."""


@dataclass(frozen=True)
class Framing:
    """What is to be cut from the audio."""

    duration: float
    channels: Sequence[int] | None
    """The microphones'; None for every channel, with nothing withheld."""
    chosen: bool = True
    """Whether anyone said which the microphones' are."""
    channel_count: int | None = None
    """Of the board for which they were chosen."""
    meter: LevelMeter | None = None


def file_chunks(sound: SoundFile) -> Iterator[RecordedChunk]:
    audio, start = AudioFormat(sound.channels, sound.rate, "F64LE"), 0
    for block in sound.blocks:
        stamp = round(start / sound.rate * 1e9) or 1  # 0 would mean that there is none
        start += len(block)
        chunk = Chunk(block.astype("<f8", copy=False).tobytes(), stamp, 0)
        yield RecordedChunk(chunk, audio, start / sound.length if sound.length else 0.0)


def first_seconds(chunks: Iterable[RecordedChunk], seconds: float) -> Iterator[RecordedChunk]:
    left = seconds
    for each in chunks:
        audio, data = each.format, each.chunk.data
        most = round(left * audio.rate) * (audio.byte_rate // audio.rate)
        left -= len(data) / audio.byte_rate
        done = max(each.done, 1 - left / seconds)
        yield RecordedChunk(replace(each.chunk, data=data[:most]), audio, done)
        if len(data) >= most:
            return


def recorded_frames(
    name: str, chunks: Iterable[RecordedChunk], framing: Framing
) -> Generator[RecordedFrame, None, None]:
    """Yield the whole frames and then what is left, and warn of all that is amiss on the way."""
    counts, stream, last, told = StreamCounts(), None, None, set[str]()

    def tell(kind: str, text: str) -> None:
        if text and kind not in told:
            told.add(kind)
            warnings.warn(f"{name}: {text}", stacklevel=1)

    def recorded(frames: list[Frame], *, whole: bool = True) -> Iterator[RecordedFrame]:
        assert stream and last
        tell("fault", stream.fault)
        chunk = last.chunk
        shift = chunk.arrival - round(stream.seconds(chunk.data) * 1e9) - chunk.stamp
        if not (chunk.stamp and chunk.arrival and abs(shift) > _OTHER_CLOCK):
            shift = 0
        tell("clock", _OTHER_CLOCK_TEXT * bool(shift))
        for frame in frames:
            stamp = frame.stamp + shift if chunk.arrival else None
            yield RecordedFrame(frame, stream.format.rate, last.done, stamp, whole)

    for number, each in enumerate(chunks):
        if stream is None or stream.format != each.format:
            yield from recorded(stream.flush()) if stream else ()
            stream = AudioStream(
                each.format, framing.channels, framing.duration, counts, framing.meter
            )
            tell("channels", _doubt_of_channels(each.format.channels, framing))
        last = each
        yield from recorded(stream.feed(each.chunk))
        if number % _LOOK_EVERY == 0:
            tell("rate", stream.doubt)
    if stream:
        yield from recorded(stream.flush())
        yield from recorded(stream.rest(), whole=False)
        tell("rate", stream.doubt)
    if counts.gaps:
        text = f"{name} lacks {counts.lost_seconds:.2f} s of audio, in {counts.gaps} gap"
        warnings.warn(text + "s" * (counts.gaps > 1), stacklevel=1)
    tell("jumps", "the audio's stamps jump back" * bool(counts.time_jumps))
    tell("alignment", _MISALIGNED_TEXT * bool(counts.doubtful_alignments))


_OTHER_CLOCK_TEXT = (
    "the audio's headers are on another clock than the bag's; `stamp` goes by the times of receipt"
)
_MISALIGNED_TEXT = "audio was lost from messages that split samples, so channels may be misaligned"


def _doubt_of_channels(count: int, framing: Framing) -> str:
    if framing.channels is None:
        return ""
    if not framing.chosen:
        return spare_channels(count, len(framing.channels), "--channels")
    if framing.channel_count not in (None, count):
        return (
            f"the audio has {count} channels where the array's board has {framing.channel_count}: "
            "check which are the microphones', and name them with --channels"
        )
    return ""
