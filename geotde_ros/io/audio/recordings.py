"""A sound file or a bag as the frames that the node would cut from it."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from geotde_ros.io.audio.bags import Bag
from geotde_ros.io.audio.files import open_sound_file
from geotde_ros.io.audio.messages import AUDIO_TYPES, read_audio, read_info
from geotde_ros.io.audio.stream import AudioFormat, AudioStream, Frame, StreamCounts
from geotde_ros.io.audio.timeline import Chunk
from geotde_ros.spectra.framing import Framer
from geotde_ros.support import limits


@dataclass(frozen=True)
class RecordedFrame:
    frame: Frame
    rate: int
    done: float
    """The share of the recording that has been read."""


def file_frames(
    path: Path, channels: Sequence[int], duration: float, *, chosen: bool
) -> Iterator[RecordedFrame]:
    sound = open_sound_file(path)
    limits.check_sample_rate(sound.rate)
    sound.check_channels(channels, chosen=chosen)
    length = round(duration * sound.rate)
    framer = Framer(length, len(channels))
    for block in sound.blocks:
        for start, samples in framer.push(block[:, channels]):
            frame = Frame(samples, None, round((start + length / 2) / sound.rate * 1e9))
            yield RecordedFrame(frame, sound.rate, (start + length) / max(sound.length, 1))


def audio_topic(bag: Bag, wanted: str) -> str:
    """Return the topic to read; of a driver's twin topics, the stamped one."""
    topics = {t: kind for t, kind in bag.topics.items() if kind in AUDIO_TYPES and bag.count(t)}
    best = min(topics.values(), key=AUDIO_TYPES.index, default="")
    candidates = [topic for topic, kind in topics.items() if kind == best]
    if wanted:
        candidates = [topic for topic in topics if topic.strip("/") == wanted.strip("/")]
    if len(candidates) != 1:
        listed = ", ".join(sorted(topics))
        problem = f"choose one with --topic: {listed}" if topics else "it has no audio topic"
        raise ValueError(f"cannot tell which audio to read from {bag.path}; {problem}")
    return candidates[0]


def bag_frames(
    bag: Bag, topic: str, channels: Sequence[int], duration: float, audio: AudioFormat | None
) -> Iterator[RecordedFrame]:
    """`audio` is the format to assume if the bag does not tell."""
    infos = [each for each, kind in bag.topics.items() if kind == "AudioInfo"]
    beside = [each for each in infos if each.rpartition("/")[0] == topic.rpartition("/")[0]]
    infos = [] if bag.topics[topic] == "AudioStamped" else beside or infos * (len(infos) == 1)
    # The first audio_info may have been recorded seconds after the audio that it describes.
    audio = next((read_info(message) for _, _, message in bag.messages(infos)), audio)
    counts, total, done = StreamCounts(), bag.count(topic), 0
    stream: AudioStream | None = None

    def recorded(source: AudioStream, frames: list[Frame]) -> list[RecordedFrame]:
        return [RecordedFrame(frame, source.format.rate, done / total) for frame in frames]

    for name, received, message in bag.messages([topic, *infos]):
        if name != topic:
            audio = read_info(message)
            continue
        data, stamp, told = read_audio(message)
        audio, done = told or audio, done + 1
        if audio is None:
            raise ValueError(
                f"{bag.path} has no audio_info for {topic}: "
                "give --sample-rate, --channel-count and --sample-format"
            )
        if stream is None or stream.format != audio:
            yield from recorded(stream, stream.flush()) if stream else []
            stream = AudioStream(audio, channels, duration, counts)
        yield from recorded(stream, stream.feed(Chunk(data, stamp, received)))
    yield from recorded(stream, stream.flush()) if stream else []
    if counts.gaps:
        text = f"{bag.path} lacks {counts.lost_seconds:.2f} s of audio, in {counts.gaps} gaps"
        warnings.warn(text, stacklevel=1)
