"""A bag's audio as chunks: of one topic, or interleaved from a topic for each channel."""

from __future__ import annotations

import re
import warnings
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from geotde_ros.io.audio.arrivals import due_times
from geotde_ros.io.audio.bag_topics import AudioTopics
from geotde_ros.io.audio.bags import Bag
from geotde_ros.io.audio.messages import read_audio, read_info
from geotde_ros.io.audio.pcm import AudioFormat
from geotde_ros.io.audio.recordings import RecordedChunk
from geotde_ros.io.audio.stream import check_format
from geotde_ros.io.audio.timeline import Chunk


def bag_chunks(
    bag: Bag, wanted: Sequence[str], channels: Sequence[int], stated: AudioFormat | None
) -> Iterator[RecordedChunk]:
    """`wanted` names the topics, if any; `stated` is the format to assume if the bag tells none."""
    topics = AudioTopics(bag)
    chosen = topics.choose(wanted, len(channels))
    if len(chosen) == 1:
        return _with_losses(bag, topics, chosen[0], stated, single=False)
    if not wanted:
        numbers = [int(re.findall(r"\d+", each)[-1]) for each in chosen]
        if max(channels) >= len(chosen) and set(channels) <= set(numbers):
            # Only the microphones' topics were recorded; they keep their numbers.
            by_number = dict(zip(numbers, chosen, strict=True))
            chosen = [by_number.get(each, chosen[0]) for each in range(max(channels) + 1)]
        taken = ", ".join(chosen[each] for each in channels if each < len(chosen))
        warnings.warn(f"{bag.path} has a topic for each channel; taking {taken}", stacklevel=1)
    return _interleaved([_with_losses(bag, topics, t, stated, single=True) for t in chosen], chosen)


def _chunks(
    bag: Bag, topics: AudioTopics, topic: str, stated: AudioFormat | None, single: bool
) -> Iterator[RecordedChunk]:
    info = topics.info_topic(topic, guess=stated is None)
    # The first audio_info may have been recorded seconds after the audio that it describes.
    audio, total, done = topics.first_format(info) or stated, bag.count(topic), 0
    for name, received, message in bag.messages([topic, info] if info else [topic]):
        if name != topic:
            audio = read_info(message)
            continue
        data, stamp, told = read_audio(message)
        audio, done = told or audio, done + 1
        if audio is None:
            raise ValueError(
                f"{bag.path} has no audio_info for {topic}: give --sample-rate, --channel-count "
                "and --sample-format, or a preset as --array"
            )
        if data:
            own = replace(audio, channels=1) if single and not told else audio
            if done == 1 or min(own.channels, own.rate) < 1:
                check_format(own, [0])
            yield RecordedChunk(Chunk(data, stamp, received), own, done / total)


def _with_losses(
    bag: Bag, topics: AudioTopics, topic: str, stated: AudioFormat | None, *, single: bool
) -> Iterator[RecordedChunk]:
    """Unstamped audio is read twice: what a late message means, only the later ones tell."""
    received, lengths = array("q"), array("d")
    for each in _chunks(bag, topics, topic, stated, single):
        if each.chunk.stamp:
            yield from _chunks(bag, topics, topic, stated, single)
            return
        received.append(each.chunk.arrival)
        lengths.append(len(each.chunk.data) / each.format.byte_rate)
    origin = received[0] if received else 0
    due, missed = due_times((np.array(received) - origin) / 1e9, np.array(lengths))
    chunks = _chunks(bag, topics, topic, stated, single)
    for each, time, lost in zip(chunks, due, missed, strict=True):
        chunk = replace(each.chunk, arrival=origin + round(time * 1e9), missed=int(lost))
        yield replace(each, chunk=chunk)


def _interleaved(
    streams: list[Iterator[RecordedChunk]], topics: list[str]
) -> Iterator[RecordedChunk]:
    """Join the messages of one moment; a moment that any topic lacks is lost."""
    heads = [next(each, None) for each in streams]
    last, dropped = 0, False
    while len(parts := [each for each in heads if each]) == len(streams):
        audio, size = parts[0].format, len(parts[0].chunk.data)
        times = [each.chunk.stamp or each.chunk.arrival for each in parts]
        period = size / audio.byte_rate * 1e9
        behind = [time < max(times) - period / 2 for time in times]
        if not any(behind):
            stride = audio.byte_rate // audio.rate
            if size % stride or any((e.format, len(e.chunk.data)) != (audio, size) for e in parts):
                raise ValueError(
                    f"cannot join {', '.join(topics)} as channels: their messages differ in "
                    "format or size; choose one with --topic"
                )
            columns = [np.frombuffer(each.chunk.data, "u1").reshape(-1, stride) for each in parts]
            broken = dropped or any(each.chunk.missed for each in parts)
            missed = max(round((times[0] - last) / period) - 1, 1) if broken and last else 0
            chunk = replace(parts[0].chunk, data=np.hstack(columns).tobytes(), missed=missed)
            joined = replace(audio, channels=audio.channels * len(parts))
            yield RecordedChunk(chunk, joined, parts[0].done)
            last = times[0]
        dropped = any(behind)
        for index, stream in enumerate(streams):
            if behind[index] or not dropped:
                heads[index] = next(stream, None)
    if any(each.done < 0.95 for each in parts):
        ended = topics[heads.index(None)]
        warnings.warn(f"{ended} ends before the other channels, whose rest is lost", stacklevel=1)
