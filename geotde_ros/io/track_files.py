"""A folder of mono WAV files, one for each track, all as long as the recording."""

from __future__ import annotations

import os
import re
import struct
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from geotde_ros.io.output import replacing
from geotde_ros.support.types import Floats

_HEADER = struct.Struct("<4sI4s4sIHHIIHH4sI")
_MOST_BYTES = 2**32 - _HEADER.size
_PCM, _FLOAT = 1, 3


def track_name(track_id: int) -> str:
    return f"track_{track_id}"


def track_files(folder: Path) -> list[Path]:
    """Return the files in `folder` that are named like a track's."""
    named = folder.glob("track_*.wav")
    return sorted(each for each in named if re.fullmatch(r"track_\d+", each.stem))


def pcm16(samples: Floats) -> Floats:
    """Return 16-bit samples, clipped at full scale."""
    return np.clip(np.rint(samples * 32768), -32768, 32767).astype("<i2")


class TrackFiles:
    """Writes drafts, which take their names when `stack` closes with no error.

    What is never written is a hole in the file: silence, which takes no time and mostly no disk.
    """

    def __init__(self, folder: Path, stack: ExitStack, *, floats: bool) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            cause = "it is a file" if folder.is_file() else error.strerror
            raise ValueError(f"cannot make the folder {folder}: {cause}") from None
        if not os.access(folder, os.W_OK):
            raise ValueError(f"cannot write in the folder {folder}")
        self._folder, self._stack, self._floats = folder, stack, floats
        self._width = 4 if floats else 2
        self._drafts: dict[int, tuple[Path, int]] = {}
        self.peak = 0.0
        """The largest sample so far."""

    def path(self, track_id: int) -> Path:
        return self._folder / f"{track_name(track_id)}.wav"

    def write(self, track_id: int, rate: int, start: int, samples: Floats) -> None:
        """Put `samples` into a track's file, from its sample `start` on."""
        if track_id not in self._drafts:
            self._drafts[track_id] = self._stack.enter_context(replacing(self.path(track_id))), rate
        self._size(start + len(samples))
        self.peak = max(self.peak, float(np.abs(samples).max()))
        with self._drafts[track_id][0].open("r+b") as file:
            file.seek(_HEADER.size + start * self._width)
            file.write((samples.astype("<f4") if self._floats else pcm16(samples)).tobytes())

    def finish(self, seconds: float) -> None:
        """Make every file `seconds` long, and give it its header."""
        kind, width = _FLOAT if self._floats else _PCM, self._width
        for draft, rate in self._drafts.values():
            size = self._size(round(seconds * rate))
            riff = b"RIFF", _HEADER.size - 8 + size, b"WAVE"
            form = b"fmt ", 16, kind, 1, rate, rate * width, width, 8 * width
            with draft.open("r+b") as file:
                file.write(_HEADER.pack(*riff, *form, b"data", size))
                file.truncate(_HEADER.size + size)

    def _size(self, samples: int) -> int:
        if samples * self._width > _MOST_BYTES:
            raise ValueError("a track would pass the 4 GiB that WAV can hold: split the recording")
        return samples * self._width
