"""Streams sound files block by block: PCM WAV directly, everything else through soundfile."""

from __future__ import annotations

import struct
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from geotde_ros.io.audio.pcm import PcmDecoder, SampleFormat
from geotde_ros.support.extras import require
from geotde_ros.support.types import Floats

_BLOCK = 4096  # samples
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE


@dataclass(frozen=True)
class SoundFile:
    rate: int
    channels: int
    length: int
    """Samples a channel."""
    blocks: Iterator[Floats]
    """(samples, channels) with full scale at ±1; can be read once."""

    def check_channels(self, channels: Sequence[int], *, chosen: bool) -> None:
        """Unless the `channels` were `chosen`, a file with more is refused, not guessed at."""
        if self.channels <= max(channels):
            raise ValueError(
                f"too few channels: the recording has {self.channels}, "
                f"and the {len(channels)} microphones need {max(channels) + 1}"
            )
        if self.channels > len(channels) and not chosen:
            raise ValueError(
                f"the recording has {self.channels} channels for {len(channels)} microphones: say "
                "which is whose, from 0, with --channels or with `channels:` in the array file"
            )


def open_sound_file(path: Path) -> SoundFile:
    """Open `path`. A file that is cut short yields what it holds, with a warning."""
    try:
        with path.open("rb") as file:
            wav = _open_wav(path, file)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    return wav or _open_with_soundfile(path)


def _warn_truncated(path: Path, samples: int, rate: int) -> None:
    warnings.warn(
        f"{path} is truncated or damaged; using the {samples / rate:.2f} s that can be read",
        stacklevel=1,
    )


def _open_wav(path: Path, file: BinaryIO) -> SoundFile | None:
    """Return None unless this is plain PCM or float WAV, which must open without any extra."""
    head = file.read(12)
    if not head:
        raise ValueError(f"cannot read {path}: it is empty")
    if head[:4] != b"RIFF" or head[8:] != b"WAVE":
        return None
    layout = b""
    while len(header := file.read(8)) == 8:
        name, size = struct.unpack("<4sI", header)
        if name == b"data":
            break
        start = file.tell()
        layout = file.read(min(size, 40)) if name == b"fmt " else layout
        file.seek(start + size + size % 2)
    if len(header) < 8 or len(layout) < 16:
        raise ValueError(f"cannot read {path}: its WAV header is incomplete")
    coding, channels, rate, _, stride = struct.unpack("<HHIIH", layout[:14])
    if coding == _EXTENSIBLE:
        coding = int.from_bytes(layout[24:26], "little")
    if not (channels and rate):
        raise ValueError(f"cannot read {path}: its header gives {channels} channels at {rate} Hz")
    width = stride // channels
    if width not in {_PCM: (1, 2, 3, 4), _FLOAT: (4, 8)}.get(coding, ()):
        return None
    kind = "f" if coding == _FLOAT else "u" if width == 1 else "i"
    decoder = PcmDecoder(SampleFormat(kind, 8 * width, width), channels)
    start = file.tell()
    held = path.stat().st_size - start
    # A recorder that was killed leaves a length of 0, or one that it never reached.
    if size > held or (size == 0 and held):
        size = held
        _warn_truncated(path, size // decoder.stride, rate)

    def blocks() -> Iterator[Floats]:
        with path.open("rb") as data:
            data.seek(start)
            for left in range(size, 0, -_BLOCK * decoder.stride):
                yield decoder.decode(data.read(min(left, _BLOCK * decoder.stride)))

    return SoundFile(rate, channels, size // decoder.stride, blocks())


def _open_with_soundfile(path: Path) -> SoundFile:
    soundfile = require("soundfile", f"reading {path}, which is not a PCM WAV file,")
    try:
        file = soundfile.SoundFile(str(path))
    except (RuntimeError, TypeError) as error:
        raise ValueError(f"cannot read {path} as a sound file: {error}") from None
    return SoundFile(file.samplerate, file.channels, file.frames, _soundfile_blocks(path, file))


def _soundfile_blocks(path: Path, file: Any) -> Iterator[Floats]:
    done = 0
    with file:
        # libsndfile shortens some formats to what is there, and says so only in its log.
        damaged = "(should be" in file.extra_info or "end-of-stream" in file.extra_info.lower()
        failed = False
        while not failed:
            block = np.full((_BLOCK, file.channels), np.nan)
            try:
                block = file.read(out=block)
            except RuntimeError:  # what was decoded before the damage is still good
                block, failed = block[~np.isnan(block).any(1)], True
            if not len(block):
                break
            done += len(block)
            yield block
        if damaged or failed or done < file.frames:
            _warn_truncated(path, done, file.samplerate)
