"""Streams FLAC, Ogg and whatever else libsndfile decodes."""

from __future__ import annotations

import os
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from geotde_ros.io.audio.sound import SoundFile, warn_truncated
from geotde_ros.io.audio.source import STANDARD_INPUT, ByteSource
from geotde_ros.support.extras import require
from geotde_ros.support.types import Floats

_BLOCK = 4096  # samples
# Where Vorbis, and Opus with mapping family 1, keep each channel of a WAV file.
_SURROUND = {
    3: [0, 2, 1],
    5: [0, 2, 1, 3, 4],
    6: [0, 2, 1, 5, 3, 4],
    7: [0, 2, 1, 6, 5, 3, 4],
    8: [0, 2, 1, 7, 5, 6, 3, 4],
}
_WIDTHS = {
    "PCM_S8": 1,
    "PCM_U8": 1,
    "ULAW": 1,
    "ALAW": 1,
    "PCM_16": 2,
    "PCM_24": 3,
    "PCM_32": 4,
    "FLOAT": 4,
    "DOUBLE": 8,
}
_MOST_METADATA = 1 << 13  # bytes
_OGG_PAGE = 1 << 16  # bytes at most
_UNKNOWN_LENGTH = 1 << 62


def open_encoded(source: ByteSource) -> SoundFile:
    soundfile = require("soundfile", f"reading {source.name}, which is not a PCM WAV file,")
    name, copy = source.name, None
    if source.left is None or source.path == STANDARD_INPUT:  # libsndfile must seek
        copy = tempfile.NamedTemporaryFile()  # noqa: SIM115 (lasts as long as the blocks)
        copy.writelines(source.pieces())
        copy.flush()
        source = ByteSource(Path(copy.name))
    try:
        file = soundfile.SoundFile(os.fsencode(source.path))
    except (RuntimeError, TypeError) as error:
        reason = str(getattr(error, "error_string", error)).rstrip(".")
        raise ValueError(
            f"cannot read {name} as a sound file ({reason}): convert "
            "it to WAV or, if it is raw PCM, give --sample-rate and --channel-count"
        ) from None
    length = file.frames * (file.frames < _UNKNOWN_LENGTH)
    held = length * file.channels * _WIDTHS.get(file.subtype, 0)
    if held and file.format != "FLAC" and (source.left or 0) > held + _MOST_METADATA:
        warnings.warn(
            f"{name} is much longer than the {length / file.samplerate:.2f} s that its header "
            "states; unless the rest is metadata, audio beyond that is not read",
            stacklevel=1,
        )
    order = _ogg_order(name, source, file.channels) if file.format == "OGG" else None
    blocks = _blocks(name, file, length, copy)
    blocks = (each[:, order] for each in blocks) if order else blocks
    return SoundFile(file.samplerate, file.channels, length, blocks)


def _ogg_order(name: str, source: ByteSource, channels: int) -> list[int] | None:
    """Return the channels in the order that they had before encoding, if that differs."""
    head, tail = (
        source.peek(_OGG_PAGE),
        source.peek(_OGG_PAGE, max((source.left or 0) - _OGG_PAGE, 0)),
    )
    serial = tail[tail.rfind(b"OggS\0") :][14:18]
    if len(serial) == 4 and serial != head[14:18]:
        warnings.warn(f"{name} holds several Ogg streams; only the first is read", stacklevel=1)
    opus = head.find(b"OpusHead", 0, 300)
    if channels not in _SURROUND or (opus >= 0 and head[opus + 18] != 1):
        return None
    order = _SURROUND[channels]
    if b"libsndfile" in head:
        order, text = [], "is taken as stored, since libsndfile wrote it and reorders nothing"
    else:
        text = (
            f"is put back as most encoders found it (stored channels {' '.join(map(str, order))})"
        )
    warnings.warn(
        f"{name}: Ogg keeps {channels} channels in surround order, and the channel order {text}; "
        "confirm it with `geotde check`, and prefer WAV or FLAC"
        + ", since encoders also keep only the bass of channel 3"
        * (channels > 5 and bool(order)),
        stacklevel=1,
    )
    return order


def _blocks(name: str, file: Any, length: int, copy: Any) -> Iterator[Floats]:
    done = 0
    with file:
        # libsndfile shortens some formats to what is there, and says so only in its log.
        damaged = "(should be" in file.extra_info or "end-of-stream" in file.extra_info.lower()
        failed = False
        while not failed:
            block = np.full((_BLOCK, file.channels), np.nan)
            try:
                block = file.read(out=block)
            except RuntimeError as error:  # what was decoded before the damage is still good
                block, failed = block[~np.isnan(block).any(1)], True
                # FLAC from a pipe states no length, and always ends so.
                damaged |= bool(length) or "seek" not in str(error)
            if not len(block):
                break
            done += len(block)
            yield block
        if damaged or done < length:
            warn_truncated(name, done / file.samplerate)
    if copy:
        copy.close()
