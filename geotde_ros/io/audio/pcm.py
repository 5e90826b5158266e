"""Decodes headerless interleaved PCM, in GStreamer's and ALSA's sample formats."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from geotde_ros.support.types import Floats

# GStreamer joins the byte order on (S24LE); ALSA sets it off (S24_LE). The two disagree on S24.
_INTEGER = re.compile(r"([SU])(8|16|24|32)(_32|_3|_)?(LE|BE)?")
_FLOAT = re.compile(r"(?:F|FLOAT)(32|64)?_?(LE|BE)?")


@dataclass(frozen=True)
class SampleFormat:
    kind: str
    """NumPy's letter: i, u or f."""
    bits: int
    width: int
    """Bytes a sample, padding included."""
    big_endian: bool = False

    @classmethod
    def parse(cls, name: str) -> SampleFormat:
        """Read a name such as S16LE, s24_3le or FLOAT_LE; without a byte order it is little."""
        text = name.strip().upper()
        if (match := _FLOAT.fullmatch(text)) and text != "F":
            bits = int(match[1] or 32)
            return cls("f", bits, bits // 8, match[2] == "BE")
        match = _INTEGER.fullmatch(text)
        if match and (match[2] == "24" or match[3] in (None, "_")):
            bits = int(match[2])
            width = 4 if bits == 24 and match[3] in ("_32", "_") else bits // 8
            return cls("i" if match[1] == "S" else "u", bits, width, match[4] == "BE")
        raise ValueError(
            f"unknown sample format {name[:40]!r}: set the driver's sample_format to one such as "
            "S16LE, S24LE, S24_32LE, S32LE or F32LE"
        )

    def decode(self, data: bytes | memoryview) -> Floats:
        """Return whole samples as floats, with full scale at ±1."""
        order = ">" if self.big_endian else "<"
        if self.kind == "f":
            with np.errstate(invalid="ignore"):  # a signalling NaN is only a NaN
                return np.frombuffer(data, f"{order}f{self.width}").astype(float)
        if self.width == 3:
            octets = np.frombuffer(data, np.uint8).reshape(-1, 3).astype(np.uint32)
            low, middle, high = octets.T[::-1] if self.big_endian else octets.T
            words = low | middle << 8 | high << 16
        else:
            words = np.frombuffer(data, f"{order}u{self.width}").astype(np.uint32)
        # Shifting to the top drops the padding, which drivers fill with zeros or with the sign.
        words <<= np.uint32(32 - self.bits)
        if self.kind == "u":
            words ^= np.uint32(1 << 31)
        return words.view(np.int32) / 2.0**31


@dataclass(frozen=True)
class AudioFormat:
    """What a driver says of its audio, not yet checked."""

    channels: int
    rate: int
    sample_format: str
    coding: str = "wave"

    def __str__(self) -> str:
        return f"{self.channels} channels, {self.rate} Hz, {self.sample_format}"

    @property
    def byte_rate(self) -> int:
        return self.channels * self.rate * SampleFormat.parse(self.sample_format).width


class PcmDecoder:
    """Turns chunks of any size into (samples, channels), keeping what a chunk cuts in two."""

    def __init__(self, sample_format: SampleFormat, channels: int) -> None:
        self._format, self._channels = sample_format, channels
        self.stride = sample_format.width * channels
        """Bytes of one sample in every channel."""
        self._rest = b""

    @property
    def pending(self) -> int:
        """How many bytes wait for the rest of their sample."""
        return len(self._rest)

    def decode(self, data: bytes) -> Floats:
        data = self._rest + data
        whole = len(data) - len(data) % self.stride
        self._rest = data[whole:]
        return self._format.decode(memoryview(data)[:whole]).reshape(-1, self._channels)

    def restart(self, offset: int = 0) -> None:
        """Forget what is pending: the next chunk begins `offset` bytes into a sample."""
        self._rest = bytes(offset)
