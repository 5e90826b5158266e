"""Streams PCM and float WAV or RF64, from a file or a pipe, with no extra library."""

from __future__ import annotations

import re
import struct
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from geotde_ros.io.audio.pcm import PcmDecoder, SampleFormat
from geotde_ros.io.audio.sound import SoundFile, warn_truncated
from geotde_ros.io.audio.source import ByteSource
from geotde_ros.support.types import Floats

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_WIDTHS = {_PCM: (1, 2, 3, 4), _FLOAT: (4, 8)}
_MAGIC = re.compile(rb"(RIFF|RF64|BW64)....WAVE", re.DOTALL)
_CHUNK_NAME = re.compile(rb"[A-Za-z_][\w ]{3}")
_WRAP = 1 << 32  # bytes at which a length starts again from 0
_ENDLESS = 0x7FF00000  # a length from here up is a recorder's guess, made before it began
_MOST_METADATA, _MOST_CHUNKS = 1 << 26, 1000
_MOST_PADDING = 4096  # zeros with which recorders fill a disk's last block


@dataclass(frozen=True)
class _Header:
    coding: int
    channels: int
    rate: int
    stride: int
    bits: int
    start: int = 0
    size: int = 0
    """Bytes of audio, as stated."""


def open_wav(source: ByteSource) -> SoundFile | None:
    """Return None, with nothing taken from `source`, unless it is PCM or float WAV."""
    if not _MAGIC.match(source.peek(12)):
        return None
    header = _read_header(source)
    width, odd = divmod(header.stride, header.channels)
    if odd or width not in _WIDTHS.get(header.coding, ()):
        return None
    source.skip(header.start)
    size = source.left or 0
    if size > header.size and not _audio_follows(source, header.size):
        size = header.size
    kind = "f" if header.coding == _FLOAT else "u" if width == 1 else "i"
    blocks = _blocks(source, header, SampleFormat(kind, 8 * width, width))
    if (kind, width) == ("i", 4):
        blocks = _left_justified(blocks, header.bits)
    return SoundFile(header.rate, header.channels, size // header.stride, blocks)


def _read_header(source: ByteSource) -> _Header:
    offset, layout, long_size = 12, b"", b""
    for _ in range(_MOST_CHUNKS):
        if offset > _MOST_METADATA or len(head := source.peek(8, offset)) < 8:
            break
        name, size = struct.unpack("<4sI", head)
        offset += 8
        if name == b"fmt ":
            layout = source.peek(min(size, 40), offset)
        elif name == b"ds64":
            long_size = source.peek(8, offset + 8)
        elif name == b"data" and len(layout) >= 16:
            coding, channels, rate, _, stride, bits = struct.unpack("<HHIIHH", layout[:16])
            if coding == _EXTENSIBLE:
                bits, _, coding = struct.unpack("<HIH", layout.ljust(26, b"\0")[18:26])
            if not (channels and rate):
                raise ValueError(
                    f"cannot read {source.name}: its header gives {channels} channels at {rate} Hz"
                )
            if long_size and size == _WRAP - 1:
                size = int.from_bytes(long_size, "little")
            return _Header(coding, channels, rate, stride, bits, offset, size)
        offset += size + _padding(source, offset + size, size)
    raise ValueError(f"cannot read {source.name}: its WAV header is incomplete")


def _padding(source: ByteSource, end: int, size: int) -> int:
    """A chunk of odd size is followed by one more byte, which some writers forget."""
    return int(size % 2 and end <= _MOST_METADATA and not _chunk_size(source, end))


def _chunk_size(source: ByteSource, offset: int) -> int:
    """Return the size of the chunk or ID3 tag at `offset`, with its head; 0 if there is none."""
    head = source.peek(10, offset)
    size = 8 + int.from_bytes(head[4:8], "little")
    if re.match(rb"ID3[\2-\4]\0", head):
        return 10 + sum(each << 7 * place for place, each in enumerate(head[:5:-1]))
    if head.startswith(b"TAG") and len(source.peek(129, offset)) == 128:
        return 128
    plausible = size <= _MOST_METADATA or head.startswith(b"data")
    return size if _CHUNK_NAME.match(head) and plausible else 0


def _audio_follows(source: ByteSource, offset: int) -> bool:
    """Whether what lies at the stated end is more samples, and not metadata or padding."""
    rest = source.peek(12, offset)
    if _MAGIC.match(rest) or _chunk_size(source, offset) or _chunk_size(source, offset + 1):
        return False
    rest = source.peek(_MOST_PADDING, offset)
    return len(rest) == _MOST_PADDING or any(rest)


def _blocks(source: ByteSource, header: _Header, sample_format: SampleFormat) -> Iterator[Floats]:
    decoder = PcmDecoder(sample_format, header.channels)
    size, done, beyond = header.size, 0, False
    while True:
        end = done + size
        for piece in source.pieces(size):
            done += len(piece)
            yield decoder.decode(piece)
        seconds = done / header.stride / header.rate
        guessed = source.left is None and not 0 < header.size < _ENDLESS
        if done < end:
            if not (beyond or guessed):
                warn_truncated(source.name, seconds)
            return
        if _audio_follows(source, 0):
            if not (beyond or guessed):
                warnings.warn(
                    f"{source.name} holds audio beyond the {seconds:.2f} s that its header states, "
                    "as when a recorder is killed or passes 4 GiB; reading all of it",
                    stacklevel=1,
                )
            size, beyond = _WRAP, True
        elif sequel := _sequel(source, header):
            size, beyond = sequel.size, False
            decoder.restart()
        else:
            return


def _sequel(source: ByteSource, header: _Header) -> _Header | None:
    """Pass over the metadata after the audio; return the header of more, if one follows.

    arecord writes a new header into a pipe after every 2 GiB.
    """
    for _ in range(_MOST_CHUNKS):
        if _MAGIC.match(source.peek(12)):
            sequel = _read_header(source)
            if replace(sequel, start=header.start, size=header.size) != header:
                break
            source.skip(sequel.start)
            return sequel
        if source.peek(4) == b"data":
            break
        if not (size := _chunk_size(source, 0) or int(source.peek(1) == b"\0")):
            break
        source.skip(size)
    if any(source.peek(_MOST_PADDING)):
        text = f"{source.name} goes on after its audio with something else, which is not read"
        warnings.warn(text, stacklevel=1)
    return None


def _left_justified(blocks: Iterator[Floats], bits: int) -> Iterator[Floats]:
    """Mend ALSA's S24_LE, which has 24 bits in the low bytes of four where WAV wants the high.

    No field tells them apart. The top byte is then zero or the sign in every sample.
    """
    low = False
    for block in blocks:
        words = (block * 2.0**31).astype(np.int32)
        least, most = int(words.min(initial=0)), int(words.max(initial=0))
        if least < -(1 << 23) or most >= (1 << 23 if least < 0 else 1 << 24):
            yield block
            break
        wraps = np.abs(np.diff(words, axis=0)).max(initial=0) > 1 << 23 and least == 0
        low = low or bool(wraps or (bits == 24 and (words & 0xFF).any()))
        yield (words << 8) / 2.0**31 if low else block
    yield from blocks
