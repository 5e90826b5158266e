"""Opens the audio that the command line names: files, a pipe, a bag or a sound card."""

from __future__ import annotations

import argparse
import signal
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from geotde_ros.cli.options import given
from geotde_ros.io.arrays.layout import Layout
from geotde_ros.io.audio.bag_audio import bag_chunks
from geotde_ros.io.audio.bags import Bag, is_bag
from geotde_ros.io.audio.capture import captured_chunks
from geotde_ros.io.audio.device import DeviceRequest
from geotde_ros.io.audio.files import open_sound_file, side_by_side, sound_files_in
from geotde_ros.io.audio.pcm import AudioFormat
from geotde_ros.io.audio.recordings import Framing, RecordedChunk, file_chunks, first_seconds
from geotde_ros.io.audio.source import STANDARD_INPUT, is_pipe
from geotde_ros.io.audio.stream import stated_values
from geotde_ros.io.audio.stream_settings import FORMAT_SETTINGS
from geotde_ros.support import limits
from geotde_ros.support.setting import Setting

DURATION = Setting("duration", 0.0, "Stop after so much audio; 0 for never.", "s", (0.0, 1e9))
_ARCHIVES = (".gz", ".tgz", ".tar", ".bz2", ".xz", ".lz4", ".zip", ".7z")


@dataclass(frozen=True)
class AudioSource:
    name: str
    """Empty if the command line names no audio."""
    files: list[Path]
    bag: Bag | None = None
    live: bool = False


def find_audio(arguments: argparse.Namespace, stack: ExitStack) -> AudioSource:
    named = arguments.recording or []
    paths = [named] if isinstance(named, Path) else list(named)
    if arguments.device:
        if paths:
            raise ValueError("give a recording or --device, not both")
        return AudioSource(arguments.device, [], live=True)
    if packed := [each for each in paths if each.suffix.lower() in _ARCHIVES and each.is_file()]:
        raise ValueError(f"{packed[0]} is compressed, and not by its recorder: unpack it first")
    name = ", ".join("standard input" if p == STANDARD_INPUT else str(p) for p in paths)
    if len(paths) > 1 and any(each.is_dir() or is_bag(each) for each in paths):
        raise ValueError("name one bag or folder, or else a sound file for each microphone")
    if len(paths) != 1 or is_pipe(paths[0]) or not (paths[0].is_dir() or is_bag(paths[0])):
        return AudioSource(name, paths, live=any(map(is_pipe, paths)))
    if not is_bag(paths[0]) and len(files := sound_files_in(paths[0])) > 1:
        warnings.warn(f"taking {', '.join(each.name for each in files)} as channels", stacklevel=1)
        return AudioSource(name, files)
    bag = Bag(paths[0], stack)
    return AudioSource(name, list(bag.path.iterdir()) if bag.path.is_dir() else paths, bag)


def audio_chunks(
    source: AudioSource,
    arguments: argparse.Namespace,
    layout: Layout,
    channels: Sequence[int],
    framing: Framing,
) -> Iterator[RecordedChunk]:
    """An option overrides what the array says of the format, and the audio's own word both."""
    options = given(arguments, FORMAT_SETTINGS)
    count, rate, sample_format = stated_values(options, layout)
    least, seconds = max(channels) + 1, given(arguments, [DURATION]).get("duration")
    stated = AudioFormat(count or least, rate, sample_format or "S16LE") if rate else None
    if arguments.topic and not source.bag:
        warnings.warn("--topic is of no use without a bag", stacklevel=1)
    if arguments.device:
        request = DeviceRequest(arguments.device, count, rate, sample_format, least)
        chunks = captured_chunks(request, seconds)
    elif source.bag:
        chunks = bag_chunks(source.bag, arguments.topic or [], channels, stated)
    else:
        raw = stated if count or len(source.files) > 1 else None
        chunks = _file_chunks(source.files, raw, framing, sure="sample_rate" in options)
    if source.live:
        chunks = _until_interrupted(chunks)
    chunks = _held_against(options, chunks, source)
    return first_seconds(chunks, seconds) if seconds else chunks


def _file_chunks(
    paths: list[Path], raw: AudioFormat | None, framing: Framing, *, sure: bool
) -> Iterator[RecordedChunk]:
    if raw and len(paths) > 1:
        raw = replace(raw, channels=1)
    sounds = [open_sound_file(each, raw, sure=sure) for each in paths]
    sound = side_by_side(paths, sounds) if len(sounds) > 1 else sounds[0]
    limits.check_sample_rate(sound.rate)
    if framing.channels is not None:
        sound.check_channels(framing.channels, chosen=framing.chosen)
    yield from file_chunks(sound)


def _held_against(
    options: dict[str, Any], chunks: Iterator[RecordedChunk], source: AudioSource
) -> Iterator[RecordedChunk]:
    """Name the options that the audio's own word overrides."""
    for each in chunks:
        own = {"sample_rate": each.format.rate, "channel_count": each.format.channels}
        for name in own.keys() & options.keys():
            if options[name] not in (0, 1, own[name]):  # 1 is of each file or topic
                option = f"--{name.replace('_', '-')} {options[name]}"
                warnings.warn(f"{option} is not used: {source.name} has {own[name]}", stacklevel=1)
        yield each
        break
    yield from chunks


def _until_interrupted(chunks: Iterator[RecordedChunk]) -> Iterator[RecordedChunk]:
    """Ctrl-C is how live audio ends, so the results and pictures so far are kept."""
    if threading.current_thread() is not threading.main_thread():
        yield from chunks
        return
    waiting, stopped = False, False

    def interrupt(*_: Any) -> None:
        nonlocal stopped
        again, stopped = stopped, True
        if waiting or again:
            raise KeyboardInterrupt

    before = {each: signal.signal(each, interrupt) for each in (signal.SIGINT, signal.SIGTERM)}
    try:
        while True:
            waiting = True
            chunk = None if stopped else next(chunks, None)
            waiting = False
            if chunk is None:
                return
            yield chunk
    except KeyboardInterrupt:
        return
    finally:
        for each, handler in before.items():
            signal.signal(each, handler)
